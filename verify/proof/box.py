"""The search on one box of parameters, for one start of the induction."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Mapping
from fractions import Fraction
from itertools import combinations, islice
from typing import Any, NamedTuple

from ..checker.expressions import value_of
from ..checker.induction import Induction
from ..checker.reals import Rejected, require
from . import equalities
from .domains import FAILURES, Program
from .effort import Effort
from .goals import SCALE, Goals
from .ladder import Ladder
from .polynomials import Ring
from .screening import Screen
from .templates import Template, Templates
from .translation import shifts_of
from .writing import NOTHING

Case = dict[str, Any]
_NO_FORMS: dict[str, list[Any]] = {"invariant": [], "inner": [], "tally": []}
_log = logging.getLogger(__name__)


class Task(NamedTuple):
    program: Program
    hint: str | None
    pinned: Mapping[str, str]
    effort: Effort
    speeds: tuple[str, ...] = ()  # each multiple of T in an exponent, but for small whole ones
    only_screens: bool = False  # then a template that passes at some points counts as a proof
    level: int | None = None  # if given, only that template is tried, and in full


class Failure(NamedTuple):
    """How far a search came: 0 if it could state no goal, 1 if a point failed, 2 if none did."""

    stage: int
    detail: str  # what could not be shown, or the goal that is most to blame
    point: Mapping[str, Fraction] | None = None


class Box:
    """`case` has the domain, the hints and the start. Raises one of FAILURES if they fail."""

    def __init__(self, task: Task, conditions: list[str], case: Case) -> None:
        self._task, self._conditions, self._screens = task, conditions, dict[str, Screen | None]()
        case = case | {name: [] for name in ("equal", "inside", "uniform", "guards", "marks")}
        case |= {"speeds": [*task.speeds]} if task.speeds else {}
        self._case = case = case | {"epoch": "1", "factor": "1", "scale": "1", "weights": {}}
        self.induction = induction = Induction(program := task.program, case, conditions)
        task.effort.spend(0.05)
        shifts = shifts_of(program, induction.names)
        require(
            case["begins"] or not shifts or shifts.holds_at_zero, "the start is like later states"
        )
        self._keep("inside", Templates(induction, shifts, None, {}).domains(), 0)
        working = self._find_equalities()
        self._templates = Templates(induction, shifts, task.hint, working)
        if case.get("signs"):
            case["squared"] = self._templates.squared
        if working and program["order"] in ("rr", "so"):
            case["uniform"] = self._templates.rows
            case["guards"] = self._templates.guards() * (program["order"] == "rr")
        rates = [Ring(induction.domain).text_of(rate) for *_, rate in induction.kept]
        self._factors = list(dict.fromkeys(rate for rate in rates if rate != "1")) or ["1"]
        weights = (Ring(induction.domain).text_of(weight) for weight, *_ in induction.kept)
        self._grows = induction.is_mean or any("w.T" in weight for weight in weights)
        measures = (program["measures"].get(name, "") for _, name, _ in induction.kept)
        moving = {rate for rate, text in zip(rates, measures, strict=True) if "now." in text}
        is_rounded_down = case["hints"] or task.speeds
        if is_rounded_down or len(moving | {*self._factors}) > 1:  # then some term is dropped
            case["weights"] = {f"sign {name}": None for name in program["measures"]}
        self._is_settled = not case["weights"] and not case["guards"]

    def _keep(self, part: str, candidates: list[Any], least: int) -> bool:
        """As many of these as the checker confirms. False if that is fewer than `least`."""
        for count in range(len(candidates), max(least - 1, 0), -1):
            for kept in islice(combinations(candidates, count), 8):
                self._case[part] = [[*pair] for pair in kept]
                with contextlib.suppress(*FAILURES):
                    list(self.induction.goals())
                    return True
        self._case[part] = []
        return not least

    def _find_equalities(self) -> dict[str, str]:
        for of_state in (equalities.of_state(self.induction), []):
            self._case["equal"] = of_state
            of_epoch, working = equalities.of_epoch(self.induction)
            if self._keep("equal", of_state + of_epoch, len(of_state + of_epoch)):
                break
        return working

    def _settle_apart(self) -> bool:
        """Proves the guards and the signs of the measures, or gives them up. True if all stand."""
        effort, found = self._task.effort, {}
        goals = Goals(self.induction, Template(_NO_FORMS, []), effort, 0)
        apart = [goal for goal in goals.goals if goal.is_apart]
        for goal in apart:
            if SCALE not in goal.forms:
                found[goal.name] = NOTHING
            elif (screen := Screen(goals, [goal], effort)).first_failure() is None:
                writer = next(Ladder(screen).solutions(self.induction.domain.names), None)
                found |= writer.weights() if writer else {}
        if any(goal.name.startswith("guard") and goal.name not in found for goal in apart):
            self._case["guards"] = []
            found = {name: weights for name, weights in found.items() if name.startswith("sign")}
        self._case["weights"], self._is_settled = found, True
        return len(found) == len(apart)

    def _is_valid(self, case: Case) -> bool:
        try:
            Induction(self._task.program, case, self._conditions).check()
        except Rejected as need:
            _log.debug("the checker needs that %s", need)
            return False
        return True

    def _by_equalities(self) -> Case | None:
        """They may leave nothing to show, as when two methods are the same."""
        names = (name for name, _ in self.induction.goals() if not name.startswith("guard"))
        case = self._case | _NO_FORMS | {"guards": [], "weights": dict.fromkeys(names, NOTHING)}
        return case if self._is_valid(case) else None

    @staticmethod
    def _choices(template: Template, factor: str) -> Case:
        return {
            "factor": factor,
            "epoch": (factor if template.marks else "1")
            + f"*{template.pace}" * (template.pace != "1"),
            "marks": template.marks,
        }

    def screen(self, template: Template, factor: str, level: int, without: str = "") -> Screen:
        require(value_of(factor, self.induction.names) >= 0, "the rate is not negative")
        self._case |= self._choices(template, factor)
        goals = Goals(self.induction, template, self._task.effort, level)
        listed = [goal for goal in goals.goals if not goal.is_apart and goal.name != without]
        return Screen(goals, listed, self._task.effort)

    def screen_at(self, level: int, without: str = "") -> Screen:
        return self.screen(self._templates.at(level), self._factors[0], level, without)

    def search(self, level: int, only_plain: bool) -> Case | Failure | None:
        """None if this level brings nothing new, or needs more than the plain inequalities."""
        if not level and self._task.program["bound"] == "0" and (case := self._by_equalities()):
            return case
        template = self._templates.at(level)
        outcome = self._search(template, level, only_plain)
        is_stuck = isinstance(outcome, Failure) and outcome[:2] == (1, "inner")
        if is_stuck and template.marks and not level:
            return self._search(template._replace(epoch_degree=3), level, False) or outcome
        return outcome

    def _search(self, template: Template, level: int, only_plain: bool) -> Case | Failure | None:
        failure = None
        for factor in self._factors:
            if (key := str((template, factor, level > 1 and self._grows))) not in self._screens:
                self._screens[key] = self.screen(template, factor, level)
            if not (screen := self._screens[key]):
                continue
            point = screen.first_failure()
            _log.debug("level %d of %s: failed at %s", level, self._case["domain"], point)
            if point is None and self._task.only_screens:
                return self._case
            if point is None and only_plain and not screen.passes_plainly():
                continue
            self._screens[key] = None  # it gets no second try
            if point is not None:
                failure = Failure(1, screen.blame, screen.symbols_at(point, self.induction.names))
                continue
            self._task.effort.reward()
            if not self._is_settled and not self._settle_apart():
                self._screens.clear()
                return self.search(level, only_plain)
            if case := self._solved(screen, self._case | self._choices(template, factor)):
                return case
            failure = Failure(2, screen.blame)
        return failure

    def _solved(self, screen: Screen, outline: Case) -> Case | None:
        for writer in Ladder(screen, self._task.level is None).solutions(
            self.induction.domain.names
        ):
            case: Case = outline | writer.invariants() | {"scale": writer.scale()}
            if self._is_valid(case := case | {"weights": case["weights"] | writer.weights()}):
                return case
        return None
