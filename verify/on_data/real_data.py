"""Checks a claim along runs on real data, in floats, above the optimum's error floor."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...bounds.claim import Claim
from ...bounds.description import text_of
from ...bounds.evaluate import has_loops
from ...solvers.errors import MethodError, OutsideClass, RatecheckError
from ..evidence.findings import Findings, Refutation, curve_of
from ..evidence.words import values_in_words
from ..expectation.monte_carlo import Sampler, sample_run
from ..expectation.purity import require_pure
from ..space.region import Region
from ..tracing.run import Case, Plan, Run, horizons_of
from ..tracing.values import broken_condition
from .data_cases import Data, case_on, unmet
from .error_floor import error_floor

_RUNS, _LONGEST, _EVERY_HORIZON = 4, 2000, 30


def _horizons(claim: Claim, case: Case, seconds: float) -> list[int]:
    """As many updates as the budget allows, by a cost model, so that a seed fixes the result."""
    problem: Any = case.instance.problem
    run = Run.of(claim, case, exact=False)
    first = next((p for h in range(3) if (p := Plan(claim, case.values, [h + 1])).windows), None)
    if first is not None:
        sample_run(run, first, np.random.default_rng(0))
    rows = getattr(problem, "parts", problem).n / problem.n
    tables = sum(part.ndim == 2 for part in case.start.values())
    per_gradient = rows * (problem.d + 30) * (1e-9 + 1.5e-8 * tables)
    updates = max(first.updates if first else 1, 1)
    per_update = 1e-4 + (run.gradients * per_gradient + 1.5e-5 * run.f.single_calls) / updates
    per_metric = 1e-4 + problem.n * per_gradient
    longest = (
        40
        if has_loops(claim.full_bound)
        else 200
        if any(map(has_loops, claim.conditions))
        else _LONGEST
    )
    longest = min(longest, 200) if claim.metric.first != claim.metric.last else longest
    dense = int(min(seconds / (per_update + per_metric), _EVERY_HORIZON))
    last = int(min(seconds / 2 / per_update, longest)) if dense == _EVERY_HORIZON else 0
    sparse = np.geomspace(_EVERY_HORIZON, max(last, _EVERY_HORIZON), 12).astype(int).tolist()
    is_affordable = problem.n * per_update <= 4 * seconds
    epoch = [problem.n] if is_affordable and not Plan(claim, case.values, [1]).windows else []
    return sorted({*range(max(dense, 2) + 1), *(sparse if last else ()), *epoch})


class DataCheck:
    def __init__(self, region: Region, findings: Findings, seed: int, seconds: float) -> None:
        self.claim, self.region, self.findings = region.claim, region, findings
        self.seed, self.seconds = seed, seconds
        self.final_ratios: list[float] = []
        self.is_telling = False  # whether some run went far enough for the bound to promise much

    def run(self, data: Data, variants: Sequence[int]) -> str:
        """Returns the assumption that rules the data out, or "" if they were tried."""
        reasons = []
        for variant in variants:
            case = None
            try:
                case = case_on(self.region, data, variant, self.seed)
                self._check(case, self.seconds / len(variants))
            except OutsideClass as reason:
                reasons.append(unmet(self.claim, case.values, reason) if case else str(reason))
            except RatecheckError as error:
                self.findings.doubt(f"On {data.name}: {error}")
            if self.findings.refutation or self.findings.doubts:
                return ""
        return reasons[0] if len(reasons) == len(variants) else ""

    def _check(self, case: Case, seconds: float) -> None:
        claim, name = self.claim, case.instance.name
        runs = _RUNS if case.order.is_random and case.values["n"] > 1 else 2
        if "T" in self.region.pinned or len(horizons_of(claim, 1)) == 1:
            horizons = list(horizons_of(claim, case.values["T"], True))
        else:
            horizons = _horizons(claim, case, seconds / runs)
        plan = Plan(claim, case.values, horizons)
        require_pure(claim, case, min(plan.updates, 1), 1)
        noise = error_floor(claim, case, plan)
        sampler = Sampler(claim, case, plan, self.seed, noise)
        sampler.sample(runs)
        suspect = sampler.pursue(200)
        if suspect is not None:
            return self._report(sampler, suspect)
        if isinstance(sampler.stopped, MethodError):
            raise sampler.stopped
        only_start = horizons == [0]
        reached = [c for c in sampler.settled() if only_start or not c.idle]
        if not any(only_start or not sampler.estimate(h).idle for h in sampler.samples):
            failed = broken_condition(claim, case.values | {"T": max(horizons[1:2], default=1)})
            raise sampler.stopped or OutsideClass(
                text_of(failed) if failed is not None else "a longer run"
            )
        kept = [c for c in reached if c.above_floor(noise(c.horizon))]
        if not kept:
            self.findings.rejected[f"on {name} both sides are below the optimum's error floor"] += 1
            return None
        self.findings.tested += 1
        self.findings.counts["data run"] += 1
        for comparison in kept:
            self.findings.note_ratio(comparison.ratio, comparison.corner)
        self.final_ratios.append(kept[-1].ratio or 1.0)
        # A bound that ends above where the metric began was never put to the test.
        is_slack = claim.relation == "<=" and kept[-1].bound >= 0.9 * kept[0].metric
        if len(horizons) == 1 or not (is_slack or kept[-1].corner):
            self.is_telling = True
        fixed = values_in_words(claim, {k: v for k, v in case.values.items() if k != "T"})
        self.findings.data_curves.append(curve_of(f"{name}: {fixed}", kept))
        how = (
            f"{len(sampler.samples[kept[-1].horizon])} sampled runs"
            if sampler.is_random
            else "1 run"
        )
        floor = (
            ", where it meets the error floor" if kept[-1].horizon < max(sampler.samples) else ""
        )
        until = f" to T = {kept[-1].horizon}" if not only_start else ""
        self.findings.tried.append(f"{name}: {how}{until}{floor}, with {fixed}")
        return None

    def _report(self, sampler: Sampler, horizon: int) -> None:
        estimate, case = sampler.estimate(horizon), sampler.case
        runs = len(sampler.samples[horizon])
        at = values_in_words(self.claim, case.values | {"T": horizon})
        words = [
            f"On {case.instance.name}, with {at}:",
            f"{'the mean of ' * sampler.is_random}{self.claim.metric.title} is "
            f"{estimate.metric:.6g}{f' over {runs} runs' * sampler.is_random}, against a bound "
            f"of {estimate.bound:.6g}. The error floor is {sampler.noise(horizon):.1g}.",
        ]
        if not sampler.is_broken(horizon):
            self.findings.doubt(" ".join([*words, "Sampling could not rule out chance."]))
            return
        if sampler.is_random:
            words.append("The chance of this under the claim is below 1e-9.")
        words.append("This is a floating-point result on data, and has no exact witness.")
        self.findings.tried.append(f"{case.instance.name}, with {at}")
        self.findings.counts["data run"] += 1
        run = curve_of(case.instance.name, [sampler.estimate(h) for h in sampler.samples])
        self.findings.data_curves.append(run)
        evidence = "statistical" if sampler.is_random else "numeric"
        self.findings.refutation = Refutation(evidence, estimate.ratio, words)
