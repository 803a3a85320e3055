"""The two sides of a claim at each horizon of a run."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ...bounds.claim import Claim
from ...bounds.evaluate import UNDEFINED, evaluate, is_true, names_in
from ...bounds.symbols import T
from ...solvers.exact import Exact, Scalar, to_float
from ..tracing.run import Plan, Series, Values

_CORNER = 0.1  # a bound within this share of its value at T = 0 has promised next to nothing
ROUNDING = 1e-9
_TIE_DIGITS = 30


@dataclass(frozen=True)
class Comparison:
    horizon: int
    metric: Scalar
    bound: Scalar
    relation: str
    measured: Values
    idle: bool = False  # the claim is about updates, and none was made
    corner: bool = False  # the ratio is near 1 for no better reason than that little happened

    @property
    def ratio(self) -> float | None:
        """Above 1 is a violation. None for an identity, or a bound that is not positive."""
        top, bottom = (
            (self.bound, self.metric) if self.relation == ">=" else (self.metric, self.bound)
        )
        if self.relation == "==" or not bottom > 0:
            return None
        ratio = to_float(top / bottom)
        return ratio if math.isfinite(ratio) else None

    def violated(self, noise: float = 0.0) -> bool:
        """Certainly, for exact numbers; for floats, by more than rounding and `noise`."""
        excess = self.metric - self.bound
        excess = {"<=": excess, ">=": -excess, "==": abs(excess)}[self.relation]
        if type(excess) is Exact:
            return bool(excess.raw > 0)
        size = min(abs(self.metric), abs(self.bound))
        return bool(excess > ROUNDING * size + 2 * math.sqrt(size * noise) + noise)

    @property
    def is_undecided(self) -> bool:
        """Whether the enclosures of exact sides leave it open if the claim is broken."""
        excess = self.metric - self.bound
        if type(excess) is not Exact or excess.is_rational or self.violated():
            return False
        raw = excess.raw
        return not {"<=": raw <= 0, ">=": raw >= 0, "==": raw == 0}[self.relation]

    @property
    def is_too_wide(self) -> bool:
        """Undecided, and not merely because the two sides agree to many digits."""
        if not self.is_undecided:
            return False
        sizes = [self.bound] if to_float(self.bound) else [self.bound, *self.measured.values()]
        width = abs(self.metric - self.bound).raw * 10**_TIE_DIGITS
        return not any(width < abs(Exact(size)).raw for size in sizes)

    def above_floor(self, noise: float) -> bool:
        """Whether the comparison is large enough, beside the noise, to mean something."""
        return bool(max(abs(to_float(self.metric)), abs(to_float(self.bound))) > 1e4 * noise)


def compare(plan: Plan, values: Values, series: Series, exact: bool) -> list[Comparison]:
    """One comparison for each admissible horizon that the run reached."""
    claim, comparisons = plan.claim, []
    on_run = [c for c in claim.conditions if any(s.name in names_in(c) for s in claim.measured)]
    on_run += claim.measure_signs
    for horizon, windows in plan.windows.items():
        metric = plan.mean(series, horizon, claim.full_metric)
        measured = {s.name: plan.mean(series, horizon, m) for s, m in claim.measured.items()}
        if metric is None or any(value is None for value in measured.values()):
            continue
        # A measure known exactly from the start keeps conditions on their boundary decidable.
        here = (values | measured if exact else measured | values) | {"T": horizon}
        if not all(is_true(condition, here) for condition in on_run):
            continue
        try:
            bound = evaluate(claim.full_bound, here, exact=exact)
        except UNDEFINED as error:
            is_degenerate = horizon == 0 or not all(map(to_float, measured.values()))
            if not is_degenerate and isinstance(error, ValueError | ZeroDivisionError):
                plan.undefined.append(horizon)
            continue
        if not exact and not math.isfinite(bound):
            continue
        idle = T in claim.symbols and windows[claim.full_metric].stop == 1 and horizon == 0
        comparisons.append(
            Comparison(
                horizon,
                Exact(metric) if exact else float(metric),
                bound,
                claim.relation,
                measured,
                idle,
                idle or is_corner(claim, here, to_float(bound)),
            )
        )
    return comparisons


def is_corner(claim: Claim, values: Values, bound: float) -> bool:
    """Whether a rate has barely left its starting value, as when the step, mu or T go to 0."""
    if "T" not in names_in(claim.full_bound) or claim.full_metric.last != T:
        return False
    try:
        at_start = evaluate(claim.full_bound, values | {"T": 0}, exact=False)
    except UNDEFINED:
        return False
    return bool(abs(bound - at_start) <= _CORNER * abs(at_start))
