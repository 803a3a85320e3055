"""The interpolation conditions, written once for symbolic and for exact vectors.

Points, gradients and values belong to some function of a class exactly when every pair of them
meets that class's inequality (Taylor, Hendrickx and Glineur, 2017).
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

from ...bounds.claim import Claim
from ...solvers.errors import Unsupported
from ...solvers.exact import Exact, Scalar
from ...solvers.vectors import Vector
from ..evidence.membership import constant_of
from ..tracing.run import Values


class Sample(NamedTuple):
    x: Vector
    gradient: Vector
    value: Scalar


Named = tuple[str, Scalar]  # a quantity that must not be negative


def between(
    name: str, samples: Sequence[Sample], low: Exact, high: Exact | None
) -> Iterator[Named]:
    """For curvature in [low, high]. `high` is None for a function that may have kinks."""
    is_curved, half_low = low != 0, low / 2
    turn_weight = None if high is None or high == low else 1 / (2 * (high - low))
    for (j, a), (k, b) in combinations(enumerate(samples), 2):
        move, rise = a.x - b.x, a.value - b.value
        least = half_low * (move @ move) if is_curved else 0
        if high is not None:
            turn = a.gradient - b.gradient - low * move if is_curved else a.gradient - b.gradient
            if turn_weight is None:
                yield f"{name} {j},{k} linear", -(turn @ turn)
            else:
                least = turn_weight * (turn @ turn) + least
        spare = -least
        yield f"{name} {j},{k}", rise - b.gradient @ move + spare
        yield f"{name} {k},{j}", a.gradient @ move - rise + spare


@dataclass(frozen=True)
class Classes:
    """The classes of a claim at a parameter point, in the terms of the inequalities."""

    low: Exact
    high: Exact | None
    average_low: Exact
    pl: Exact | None
    slopes: Sequence[Exact] | None
    deviation: Exact | None
    regulariser_low: Exact
    diameter: Exact | None
    is_indicator: bool
    is_inactive: bool
    is_stationary: bool

    @classmethod
    def of(cls, claim: Claim, values: Values) -> Classes:
        def constant(scope: str, name: str) -> Exact | None:
            assumption = claim.assumption(scope, name)
            return None if assumption is None else constant_of(assumption, values)

        def lowest(scope: str, *floors: Exact | None) -> Exact | None:
            known = (constant(scope, "convex"), constant(scope, "strongly_convex"), *floors)
            return max((floor for floor in known if floor is not None), default=None)

        if claim.assumption("each", "of_prediction") or claim.assumption(
            "average", "singular_value"
        ):
            raise Unsupported("losses of a linear prediction have no interpolation conditions")
        high = constant("each", "smooth")
        low = lowest("each", None if high is None else -high)
        if low is None:
            raise Unsupported("the components must be smooth or convex")
        average_low = lowest("average", low) or Exact(0)
        return cls(
            low=average_low if values["n"] == 1 else low,
            high=high,
            average_low=average_low,
            pl=constant("average", "pl"),
            slopes=values.get("slopes"),
            deviation=constant("each", "near_average") if values["n"] > 1 else None,
            regulariser_low=lowest("regulariser") or Exact(0),
            diameter=constant("regulariser", "diameter"),
            is_indicator=claim.is_constrained,
            is_inactive=claim.assumption("regulariser", "inactive") is not None,
            is_stationary=claim.assumption("average", "stationary") is not None,
        )

    def is_relaxed(self, n: int, has_regulariser: bool) -> bool:
        """Whether points can meet every inequality and yet belong to no problem of the class."""
        non_convex = self.low < 0 and (n > 1 or has_regulariser or self.is_stationary)
        return bool(
            self.average_low > self.low
            or (self.pl is not None and self.pl > self.low)
            or self.deviation is not None
            or (self.slopes is not None and self.low != 0)
            or non_convex
        )

    @property
    def needs_average(self) -> bool:
        return (
            self.low < 0
            or self.average_low > self.low
            or bool(self.pl)
            or self.deviation is not None
        )

    def on_components(self, components: Sequence[Sequence[Sample]]) -> Iterator[Named]:
        for i, samples in enumerate(components):
            yield from between(f"f{i + 1}", samples, self.low, self.high)
            for j, sample in enumerate(samples if self.slopes else ()):
                assert self.slopes is not None
                yield f"f{i + 1} {j} slope", self.slopes[i] ** 2 - sample.gradient @ sample.gradient

    def on_regulariser(self, samples: Sequence[Sample]) -> Iterator[Named]:
        if self.diameter is not None:
            for (j, a), (k, b) in combinations(enumerate(samples), 2):
                yield f"r {j},{k} diameter", self.diameter**2 - (a.x - b.x) @ (a.x - b.x)
        yield from between("r", samples, self.regulariser_low, None)

    def on_average(self, rows: Sequence[Sequence[Sample]], least: Scalar | None) -> Iterator[Named]:
        """`rows` holds all the components at each of some points. `least` is min f, if known."""
        means = [mean_sample(row) for row in rows]
        if self.average_low > self.low:
            yield from between("f", means, self.average_low, self.high)
        for j, (row, mean) in enumerate(zip(rows, means, strict=True)):
            steepness = mean.gradient @ mean.gradient
            if least is not None and self.average_low < 0 and self.high is not None:
                yield f"f {j} minimum", mean.value - least - steepness / (2 * self.high)
            if least is not None and self.pl is not None and self.pl > self.low:
                yield f"f {j} PL", steepness - 2 * self.pl * (mean.value - least)
            for i, sample in enumerate(row if self.deviation is not None else ()):
                assert self.deviation is not None
                apart = sample.gradient - mean.gradient
                yield f"f{i + 1} {j} deviation", self.deviation**2 - apart @ apart


def mean_sample(row: Sequence[Sample]) -> Sample:
    n = len(row)
    return Sample(row[0].x, sum(s.gradient for s in row) / n, sum(s.value for s in row) / n)
