"""The trajectory engine: draws cases, compares both sides along each, and confirms violations."""

from __future__ import annotations

import contextlib
from collections import Counter
from collections.abc import Sequence
from typing import Any

from numpy.random import default_rng

from ...bounds.claim import Claim
from ...bounds.evaluate import has_loops
from ...solvers.errors import MethodError, OutsideClass, Undecided, Unsupported
from ...solvers.families.shape import Pick
from ...solvers.orders import SampledDraws
from ..evidence.counterexample import (
    divergence_warnings,
    refutation_from,
    simplified,
    values_in_words,
)
from ..evidence.exact_check import REPLAY_WORK, Checked, exact_comparison
from ..evidence.findings import Findings, counted
from ..expectation.comparison import Comparison
from ..expectation.purity import require_pure
from ..expectation.trials import SAMPLING, Trial, by_sampling, expect, worst_order
from ..space.cases import Cases, Extreme
from ..tracing.run import Case, Plan, Run, horizons_of
from .choosing import BROKEN, Enough, climb, scatter

WORK_PER_SECOND = 30_000  # oracle calls; budgets count work, so that a seed fixes the result
_CASE_WORK, _OVERHEAD = 400, 90
_CLIMBING = 0.4  # Hypothesis's share of the budget
_MOST_ERRORS, _PURITY_PROBES = 5, 6


class Search:
    """With `refuting` off it only measures, and goes on above the bound."""

    def __init__(self, cases: Cases, findings: Findings, seed: int, refuting: bool = True) -> None:
        self.claim: Claim = cases.claim
        self.cases, self.findings, self.seed, self.refuting = cases, findings, seed, refuting
        self.allowance, self.rounds = 0.0, 0
        self.best: Checked | None = None
        self.weak: Checked | None = None  # a bound that is not even positive convinces less
        self.forms: Counter[str] = Counter()
        self.families: set[str] = set()
        self.sizes: list[tuple[int, int]] = []
        self.errors = self.probes = 0
        self.highest = 0.0  # among the cases with a fixed order of several components

    def explore(self, seconds: float) -> None:
        """One round of search. Each further round draws new cases."""
        if not self.cases.shapes:
            self.findings.rejected.update(sorted(self.cases.failed_conditions))
        elif self.cases.families:
            self._explore(seconds)
        self._conclude(self.best and self._with_fewer_components(self.best))

    def _with_fewer_components(self, found: Checked) -> Checked:
        """Shrinking seldom gets past n, which changes the meaning of every later choice."""
        fewer = sorted({n for n, _ in self.cases.shapes if n < found.case.values["n"]})
        for n in fewer[:3]:
            again = Search(Cases(self.claim, self.cases.pinned | {"n": n}), Findings(), self.seed)
            again._explore(0.6)
            if again.best is not None:
                return again.best
        return found

    def try_large(self) -> None:
        """Only methods that take a few components at a time can afford the large instances."""
        if self.claim.relation != "<=" or has_loops(self.claim.full_bound):
            return
        for case in self.cases.large():
            if not (plan := self._plan(case)).windows:
                continue
            with contextlib.suppress(OutsideClass, MethodError):
                run = Run.of(self.claim, case, exact=False)
                with run.arithmetic():
                    run.advance(run.start(), 1, SampledDraws(case.order, run.f.n, default_rng(0)))
                if not 0 < run.gradients < run.f.n / 10:
                    return
                trial = by_sampling(self.claim, case, plan, 1e-20, self.seed)
                if self._judge(trial, REPLAY_WORK):
                    return self._conclude(self.best)

    def _conclude(self, found: Checked | None) -> None:
        if found is not None:
            small = simplified(self.claim, found) if found.case.values["n"] <= 32 else found
            self.findings.refutation = refutation_from(self.claim, small)
            self.findings.warnings += divergence_warnings(self.claim, small)

    def report(self) -> None:
        if self.findings.refutation is None or self.findings.refutation.document is None:
            self._conclude(self.weak)
        if self.sizes:
            self.findings.counts["instance"] += len(self.sizes)
            largest, longest = map(max, zip(*self.sizes, strict=True))
            forms = ", ".join(f"{count} by {form}" for form, count in self.forms.most_common())
            self.findings.tried.insert(
                0,
                f"{counted(len(self.sizes), 'generated instance')} of {len(self.families)} "
                f"famil{'y' if len(self.families) == 1 else 'ies'}, up to "
                f"n = {largest}{f' and T = {longest}' if longest else ''} ({forms})",
            )

    def _explore(self, seconds: float) -> None:
        seed, self.rounds = self.seed + self.rounds * 2**64, self.rounds + 1
        self.allowance = _CLIMBING * seconds * WORK_PER_SECOND
        climb(self._attempt, seed, max(20, int(self.allowance / 250)))
        if self.best is None:
            self.allowance += (1 - _CLIMBING) * seconds * WORK_PER_SECOND
            with contextlib.suppress(Enough):
                for at in self.cases.extremes() if self.rounds == 1 else ():
                    if self._attempt(lambda options: options[0], at) == BROKEN:
                        return
            scatter(self._attempt, seed)

    def _attempt(self, pick: Pick, at: Extreme | None = None) -> float | None:
        if self.allowance <= 0 or self.errors >= _MOST_ERRORS:
            raise Enough
        self.allowance -= _OVERHEAD
        try:
            case = self.cases.draw(pick, at)
            worst = (
                at is not None or pick([False, True, True])
            ) and not self.cases.depends_on_start
            worst = worst and self.claim.construction is None and "R2" not in self.cases.pinned
            plan = self._plan(case)
            if not plan.windows:
                raise OutsideClass("the conditions on the horizon")
            if self.probes < _PURITY_PROBES and plan.updates:
                self.probes += case.values["n"] > 1 or self.claim.order is None
                require_pure(self.claim, case, min(plan.updates, 2), 2)
            trial = expect(self.claim, case, plan, _CASE_WORK, worst, self.seed)
            if (
                self.highest + 1e-6 < _score(trial) <= 1
                and case.order.kind == "cyclic"
                and case.values["n"] > 1
            ):
                trial = worst_order(self.claim, trial, plan, _CASE_WORK, worst, _score)
                self.highest = _score(trial)
        except (OutsideClass, Undecided) as reason:
            self.findings.rejected[str(reason)] += 1
            return None
        except MethodError as error:
            self._note_error(error, None)
            return None
        self.allowance -= trial.work + 3 * len(plan.windows)
        if plan.undefined and not any("has no value" in w for w in self.findings.warnings):
            where = values_in_words(self.claim, case.values | {"T": plan.undefined[0]})
            self.findings.warnings.append(
                f"The bound has no value at {where}, which the conditions allow. Such points were "
                "skipped."
            )
        if self._judge(trial, _CASE_WORK * 25):
            return BROKEN
        return _score(trial)

    def _plan(self, case: Case) -> Plan:
        last, pinned = case.values["T"], "T" in self.cases.pinned
        if has_loops(self.claim.full_bound) and not pinned and not self.claim.depends_on_horizon:
            last = min(last, 12)  # explicit bounds cost more than the run itself
        return Plan(self.claim, case.values, horizons_of(self.claim, last, pinned))

    def _judge(self, trial: Trial, exact_work: int) -> bool:
        """Records a trial. True if it holds a confirmed violation."""
        suspects = [c for c in trial.comparisons if self.refuting and c.violated(trial.noise)]
        for suspect in _most_telling(suspects):
            checked = self._confirm(trial, suspect, exact_work)
            if (
                checked is not None
                and checked.comparison.ratio is None
                and self.claim.relation != "=="
            ):
                self.weak = self.weak or checked
            elif checked is not None:
                if self.best is None:
                    self.allowance = 1.5 * WORK_PER_SECOND  # for shrinking
                    self._note(trial, [], suspect.horizon)
                self.best = min(self.best or checked, checked, key=_size)
                return True
        if isinstance(trial.stopped, MethodError) and not suspects:
            self._note_error(trial.stopped, trial.case)
        kept = [c for c in trial.comparisons if c.above_floor(trial.noise)]
        kept = [c for c in kept if not c.violated() or not self.refuting]
        kept = trial.comparisons if self.claim.relation == "==" else kept
        if all(comparison.idle for comparison in kept) and self.cases.pinned.get("T") != 0:
            if isinstance(trial.stopped, OutsideClass):
                self.findings.rejected[str(trial.stopped)] += 1
        elif kept:
            self._note(trial, kept, kept[-1].horizon)
        return False

    def _confirm(self, trial: Trial, suspect: Comparison, work: int) -> Checked | None:
        case = trial.case.with_values(T=suspect.horizon)
        self.allowance -= 10 * _OVERHEAD if self.best is None else _OVERHEAD
        try:
            if self.best is None and case.values["n"] <= 32:
                require_pure(
                    self.claim, case, Plan(self.claim, case.values, [suspect.horizon]).updates, 12
                )
        except MethodError as error:
            self._note_error(error, None)
            return None
        try:
            checked = exact_comparison(self.claim, case, work)
        except OutsideClass:
            return None  # floats missed an assumption by a hair
        except (Unsupported, Undecided, MethodError) as error:
            self.findings.doubt(
                f"At {values_in_words(self.claim, case.values)} ({case.instance.name}) the metric "
                f"is {suspect.metric:.6g} against a bound of {suspect.bound:.6g}, but this could "
                f"not be confirmed exactly: {error}"
            )
            return None
        return checked if checked.comparison.violated() else None

    def _note(self, trial: Trial, comparisons: Sequence[Comparison], horizon: int) -> None:
        case = trial.case
        self.findings.tested += 1
        self.forms[trial.form] += 1
        self.families.add(case.instance.name)
        self.sizes.append((case.values["n"], horizon))
        if trial.form != SAMPLING and comparisons:
            for comparison in comparisons:
                self.findings.note_ratio(comparison.ratio, comparison.corner)
            if self.claim.relation != "==" and not comparisons[-1].corner:
                fixed = {name: value for name, value in case.values.items() if name != "T"}
                label = f"{case.instance.name}: {values_in_words(self.claim, fixed)}"
                self.findings.offer_curve(case.instance.name, label, comparisons)

    def _note_error(self, error: MethodError, case: Case | None) -> None:
        self.errors += 1
        if self.errors == 1:
            where = f" (at {values_in_words(self.claim, case.values)})" if case else ""
            self.findings.doubt(f"{error}{where}")


def _score(trial: Trial) -> float:
    """The highest ratio outside the corners."""
    ratios = [c.ratio for c in trial.comparisons if not c.corner and c.above_floor(trial.noise)]
    return min(max((ratio or 0.0 for ratio in ratios), default=0.0), 2.0)


def _most_telling(suspects: Sequence[Comparison]) -> list[Comparison]:
    """The earliest violation after a real update, and failing that any."""
    clear = [c for c in suspects if c.ratio is not None and not c.idle]
    return list({c.horizon: c for c in (*clear[:1], *suspects[:1])}.values())


def _size(checked: Checked) -> tuple[Any, ...]:
    case = checked.case
    problem = case.instance.problem
    text = str([problem.describe(), case.values, case.start])
    plain = case.instance.regulariser.is_zero
    return checked.comparison.idle, not plain, problem.n * problem.d, case.values["T"], len(text)
