"""The expectation engine: both sides along one generated case, by the best of its three forms."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np

from ...bounds.claim import Claim
from ...solvers.errors import MethodError, OutsideClass, Unsupported
from ..tracing.draws import TooMuchWork
from ..tracing.run import Case, Plan, Run
from .comparison import Comparison, compare
from .moments import Moments
from .monte_carlo import Sampler
from .rounding import rounding_noise
from .tree import enumerate_orders
from .worst_start import worst_start_of

ENUMERATION, MOMENTS, SAMPLING = "enumeration", "second moments", "sampling"
_SAMPLES = 6


@dataclass(frozen=True)
class Trial:
    case: Case
    comparisons: list[Comparison]
    form: str
    work: int
    noise: float
    stopped: Exception | None = None


def by_enumeration(claim: Claim, case: Case, plan: Plan, work: int) -> Trial:
    exact = claim.relation == "=="
    run = Run.of(claim, case, exact)
    series, stopped = enumerate_orders(run, plan, work)
    comparisons = compare(plan, case.values, series, exact)
    noise = 0 if exact else rounding_noise(claim, case, series)
    spent = run.f.gradients * (3 if exact else 1)
    return Trial(case, comparisons, ENUMERATION, spent, noise, stopped)


def by_moments(claim: Claim, case: Case, plan: Plan, work: int, worst: bool) -> Trial | None:
    """On a quadratic, from the given start or from the worst one. None if that is not possible."""
    try:
        moments = Moments(claim, case, False, work)
        forms, stopped = moments.forms(plan)
        start = worst_start_of(claim, case, plan, moments, forms) if worst else None
    except (Unsupported, OutsideClass, MethodError, np.linalg.LinAlgError):
        return None
    case = case if start is None else replace(case, start=start)
    flat = moments.coordinates.flatten(case.start)
    series = {key: float(flat @ form @ flat) for key, form in forms.items()}
    # Terms of a form can cancel, so its rounding error follows their size.
    noise = 1e-14 * max(
        (abs(flat) @ abs(f) @ abs(flat) for f in list(forms.values())[:3]), default=0
    )
    comparisons = compare(plan, case.values, series, exact=False)
    stopped = stopped if isinstance(stopped, Unsupported) else None
    noise += rounding_noise(claim, case, series)
    return Trial(case, comparisons, MOMENTS, moments.run.f.gradients, noise, stopped)


def by_sampling(claim: Claim, case: Case, plan: Plan, noise: float, seed: int) -> Trial:
    """Means that keep to the bound, and at most one that is far enough above it to follow up."""
    sampler = Sampler(claim, case, plan, seed, lambda horizon: noise)
    sampler.sample(_SAMPLES)
    suspect = sampler.pursue(40)
    comparisons = sampler.settled()
    if suspect is not None:
        first = min(h for h in sampler.samples if h == suspect or sampler.is_suspect(h, 5))
        comparisons = [*(c for c in comparisons if c.horizon < first), sampler.estimate(first)]
    return Trial(case, comparisons, SAMPLING, sampler.run.f.gradients, noise, sampler.stopped)


def expect(claim: Claim, case: Case, plan: Plan, work: int, worst: bool, seed: int) -> Trial:
    if claim.relation == "==":
        return by_enumeration(claim, case, plan, work)
    moments = by_moments(claim, case, plan, 2 * work, True) if worst else None
    if moments is not None and moments.comparisons:
        return moments
    trial = by_enumeration(claim, case, plan, work)
    if not isinstance(trial.stopped, TooMuchWork):
        return trial
    longer = None if worst else by_moments(claim, case, plan, 2 * work, False)
    if longer is not None and len(longer.comparisons) > len(trial.comparisons):
        return replace(longer, work=longer.work + trial.work)
    if any(not comparison.idle for comparison in trial.comparisons):
        return trial
    affordable = [h for h in plan.windows if h * case.values["n"] <= work // _SAMPLES]
    plan = Plan(claim, case.values, affordable or list(plan.windows)[:2])
    sampled = by_sampling(claim, case, plan, trial.noise, seed)
    return replace(sampled, work=sampled.work + trial.work)


def worst_order(
    claim: Claim, trial: Trial, plan: Plan, work: int, worst: bool, score: Callable[[Trial], float]
) -> Trial:
    """The trial in its worst fixed order: of all up to n = 4, and beyond that of its rotations."""
    case, n = trial.case, trial.case.values["n"]
    visit = tuple(case.order.permutation(n))
    rotations = (visit[k:] + visit[:k] for k in range(0, n, max(n // 6, 1)))
    groups = case.instance.problem.groups()
    # Orders that only exchange identical components give the same run.
    distinct = {
        tuple(groups[i] for i in o): o for o in (permutations(visit) if n <= 4 else rotations)
    }
    others = [
        expect(claim, replace(case, order=case.order.fixed(other)), plan, work, worst, 0)
        for pattern, other in distinct.items()
        if pattern != tuple(groups[i] for i in visit)
    ]
    return replace(max([trial, *others], key=score), work=sum(t.work for t in (trial, *others)))
