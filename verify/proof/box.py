"""The search on one box of parameters, for one start of the induction."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

from ..checker.induction import Induction
from ..checker.reals import Rejected, require
from . import attempt as _a
from .attempt import Attempt
from .domains import FAILURES, Entries, Program
from .faces import Effort
from .goals import Goals
from .polynomials import Ring
from .templates import Template, Templates
from .translation import shifts_of

Case = dict[str, Any]


@dataclass
class Failure:
    """How far a search came: 0 if it could state no goal, 1 if a point failed, 2 if none did."""

    stage: int
    detail: str  # what could not be shown, or the goal that is most to blame
    point: Mapping[str, float] | None = None


class Box:
    """Raises one of FAILURES if the goals cannot be stated on it."""

    def __init__(self, program: Program, hint: str | None, conditions: list[str], entries: Entries, hints: list[int], begins: int, effort: Effort) -> None:
        self._conditions, self._effort, self._tried = conditions, effort, set[str]()
        self._case: Case = {"domain": [[*entry] for entry in entries], "hints": hints, "begins": begins}
        self._case |= {"inside": [], "marks": [], "epoch": "1", "factor": "1", "scale": "1", "weights": {}}
        self._induction = induction = Induction(program, self._case, conditions)
        self._shifts = shifts = shifts_of(program, induction.names)
        require(begins or not shifts or shifts.holds_at_zero, "the start moves with x* as later states do")
        self._keep_inside(Templates(induction, shifts, hint).domains())
        self._templates = Templates(induction, shifts, hint)
        rates = dict.fromkeys(Ring(induction.domain).text_of(rate) for *_, rate in induction.kept)
        self._factors = [rate for rate in rates if rate != "1"] or ["1"]
        moving = {rate for _, name, rate in induction.kept if "now." in program["measures"].get(name, "")}
        if hints or len(self._factors) > 1 or (1 in [r for r in moving if not r - 1] and self._factors != ["1"]):
            self._case["weights"] = self._signs()
        effort.spend(0.05)

    def _keep_inside(self, candidates: list[tuple[str, str]]) -> None:
        """As many points as stay within their domains."""
        for count in range(len(candidates), 0, -1):
            for inside in combinations(candidates[:6], count):
                self._case["inside"] = [[*pair] for pair in inside]
                with contextlib.suppress(*FAILURES):
                    list(self._induction.goals())
                    return
        self._case["inside"] = []

    def _signs(self) -> dict[str, Any]:
        """Proofs that the measures of the start are not negative, where those can be had."""
        self._case["weights"] = {f"sign {name}": None for name in self._induction.program["measures"]}
        nothing = Template({"invariant": [], "inner": [], "tally": []}, [])
        goals, found = Goals(self._induction, nothing, self._shifts, self._effort, 0), {}
        for goal in (goal for goal in goals.goals if goal.name.startswith("sign")):
            attempt = Attempt(self._induction, goals, [goal], self._effort)
            if attempt.screen() and (writer := next(attempt.solutions(), None)):
                found |= writer.weights()
        return found

    def search(self, level: int) -> Case | Failure | None:
        """None if this level brings nothing new."""
        template, failure = self._templates.at(level), None
        if str(template) in self._tried:
            return None
        self._tried.add(str(template))
        for factor in self._factors:
            self._case |= {"factor": factor, "epoch": factor, "marks": template.marks}
            goals = Goals(self._induction, template, self._shifts, self._effort, min(level, 1))
            listed = [goal for goal in goals.goals if not goal.name.startswith("sign")]
            attempt = Attempt(self._induction, goals, listed, self._effort)
            passed = attempt.screen()
            if _a.LOG: print("  screen", level, self._induction.begins, self._conditions[len(self._induction.program["conditions"]):], factor, len(template.forms["invariant"]), passed, attempt.point, attempt.blame, round(self._effort.left, 1))
            for writer in attempt.solutions() if passed else ():
                try:
                    case = self._case | writer.invariants() | {"scale": writer.scale()}
                    case["weights"] = case["weights"] | writer.weights()
                    Induction(self._induction.program, case, self._conditions).check()
                    return case
                except Rejected as need:
                    if _a.LOG: print("   check failed", need)
            failure = Failure(1 + passed, attempt.blame, attempt.values())
        return failure
