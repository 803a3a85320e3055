"""One bad order of a single shuffle. It comes back in every epoch, so a rate must hold for it too.

Its chance may be 2⁻ⁿ, which no sample shows, and which some thousand epochs make up for.
"""

from __future__ import annotations

import contextlib
import math
from dataclasses import replace
from itertools import product

import numpy as np

from ...solvers.errors import MethodError, OutsideClass, Undecided, Unsupported
from ..evidence.counterexample import record_refutation
from ..evidence.exact_check import long_run_comparison
from ..evidence.findings import Findings
from ..tracing.run import Shortcuts
from .confirmation import Refuted
from .families import Family
from .families.line import steep_and_flat
from .hill_climbing import RISE, Climber
from .large_cases import LargeCases, Limits
from .measurement import Measurement

_FAMILY, _SIZES = Family(steep_and_flat, interpolates=True), (101, 1025, 4097)
_EPOCHS, _LONGEST = 15, 10**9  # those that are run in floats, and those of a counterexample


def _rates(found: Measurement) -> tuple[float, float] | None:
    """The logarithms of the factors by which an epoch changes the metric and the bound."""
    if len(found.horizons) < 3 or not found.ratios[-3:].all():
        return None
    slopes = np.diff(np.log([found.metric[-3:], found.bound[-3:]])) / np.diff(found.horizons[-3:])
    is_steady = abs(slopes[:, 1] - slopes[:, 0]) <= 0.01 * abs(slopes[:, 1])
    # A bound that falls ever more slowly is outrun only by a metric that grows.
    bound_rate = min(slopes[1, 1], 0) if is_steady[1] else 0
    return (slopes[0, 1], bound_rate) if is_steady[0] else None


def _horizon(found: Measurement) -> float:
    """Where this order alone would break the bound."""
    if (rates := _rates(found)) is None or rates[0] <= rates[1] + 1e-6:
        return math.inf
    counts = found.candidate.draft.counts
    chance = sum(math.lgamma(count + 1) for count in counts) - math.lgamma(sum(counts) + 1)
    shortfall = max(1 - chance - math.log(found.ratios[-1]), 0)
    return found.horizons[-1] + shortfall / (rates[0] - rates[1])


def _promise(found: Measurement) -> float:
    """Below 1, how near the two rates are. Above it, how soon the bound is broken."""
    if (horizon := _horizon(found)) < _LONGEST:
        return 1 + _LONGEST / horizon
    metric, bound = _rates(found) or (0, 0)
    return min(bound / metric, 1) if metric < 0 else 0


def _best_at(n: int, climber: Climber, seconds: float) -> Measurement | None:
    claim, limits = climber.cases.claim, Limits(8e6, n, 1e3, _EPOCHS)
    known = {f"the {symbol}": 0 if symbol.name == "step" else -0.15 for symbol in claim.parameters}
    known |= {f"{name} end": 0 for name in known} | {"n": math.log10(n), "anchor": 0, "share": 0.5}
    starts = (
        climber.attempt(_FAMILY, known | {"kappa": kappa, "steep first": way}, limits)
        for kappa, way in product((0.3, 0.6, 1.2, 2), (0, 1))
    )
    best = max(filter(None, starts), key=_promise, default=None)
    return best and climber.climb(best, limits, seconds, _promise, 0, held=("n", "anchor"))


def _confirm(found: Measurement, cases: LargeCases, findings: Findings) -> None:
    horizon = _horizon(found)
    unit = 10 ** max(math.floor(math.log10(horizon)) - 2, 0)
    case = cases.case_of(found.candidate, found.values | {"T": math.ceil(horizon / unit) * unit})
    with contextlib.suppress(OutsideClass, Undecided, Unsupported, MethodError):
        checked = long_run_comparison(
            cases.claim, replace(case, shortcuts=Shortcuts(worst_permutation=True))
        )
        if checked.comparison.violated():
            record_refutation(cases.claim, checked, findings)
    if findings.refutation:
        raise Refuted


def try_worst_permutations(
    cases: LargeCases, findings: Findings, seed: int, seconds: float
) -> None:
    """For a linear method that takes whole epochs. Raises Refuted. It spends so long on each n."""
    climber, promises = Climber(cases, seed), [0.0]
    for n in _SIZES:
        found = _best_at(n, climber, seconds)
        promises.append(_promise(found) if found else 0)
        if found and promises[-1] > 1:
            _confirm(found, cases, findings)
        if promises[-1] < RISE * promises[-2]:
            break
