"""Piecewise quadratics of one variable: Huber, hinge, absolute, non-convex and PL functions.

In one dimension every constant, and the global minimum, can be computed exactly.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import groupby, pairwise
from typing import Any

import numpy as np

from ..errors import OutsideClass
from ..exact import Exact, Scalar, to_float
from ..regularisers import NO_REGULARISER, Ball, Box, Regulariser
from ..vectors import Vector
from .base import Curvature, Problem, Range
from .wording import by_group, first_equal, polynomial

Piece = tuple[Scalar, Scalar]  # the derivative on a piece is curvature·x + slope


class Spline:
    """A continuous piecewise quadratic that vanishes at 0. At a kink it takes the right slope."""

    def __init__(self, knots: Sequence[Scalar], pieces: Sequence[Piece]) -> None:
        if len(pieces) != len(knots) + 1 or any(a >= b for a, b in pairwise(knots)):
            raise ValueError("a spline needs increasing knots, and one more piece than knots")
        self.knots, self.pieces = tuple(knots), tuple((c, b) for c, b in pieces)
        offsets = [0 * pieces[0][0]]
        for knot, ((c, b), (c_next, b_next)) in zip(knots, pairwise(pieces), strict=True):
            offsets.append(offsets[-1] + ((c - c_next) * knot / 2 + b - b_next) * knot)
        self.offsets = [offset - offsets[bisect_right(self.knots, 0)] for offset in offsets]

    @classmethod
    def smooth(cls, knots: Sequence[Scalar], curvatures: Sequence[Scalar], slope: Scalar) -> Spline:
        """The differentiable spline with these curvatures, and this slope at 0."""
        slopes = [0 * slope]
        for knot, (c, c_next) in zip(knots, pairwise(curvatures), strict=True):
            slopes.append(slopes[-1] + (c - c_next) * knot)
        shift = slope - slopes[bisect_right(knots, 0)]
        return cls(knots, [(c, b + shift) for c, b in zip(curvatures, slopes, strict=True)])

    @classmethod
    def combination(cls, terms: Sequence[tuple[Scalar, Spline]]) -> Spline:
        knots = sorted({knot for _, spline in terms for knot in spline.knots})
        pieces = []
        for left in (-math.inf, *knots):
            parts = [(w, s.pieces[bisect_right(s.knots, left)]) for w, s in terms]
            pieces.append((sum(w * c for w, (c, _) in parts), sum(w * b for w, (_, b) in parts)))
        return cls(knots, pieces)

    def value(self, x: Scalar) -> Scalar:
        k = bisect_right(self.knots, x)
        c, b = self.pieces[k]
        return (c * x / 2 + b) * x + self.offsets[k]

    def slope(self, x: Scalar) -> Scalar:
        c, b = self.pieces[bisect_right(self.knots, x)]
        return c * x + b

    def within(self, low: Scalar = -math.inf, high: Scalar = math.inf) -> Iterator[tuple]:
        """(left, right, curvature, slope) for each piece that meets [low, high]."""
        ends = pairwise((-math.inf, *self.knots, math.inf))
        for (left, right), (c, b) in zip(ends, self.pieces, strict=True):
            if left <= high and right >= low:
                yield max(left, low), min(right, high), c, b

    def curvature(self) -> Range:
        seen = [c for c, _ in self.pieces]
        for knot, ((c, b), (c_next, b_next)) in zip(self.knots, pairwise(self.pieces), strict=True):
            jump = (c_next - c) * knot + b_next - b
            if jump != 0:
                seen.append(math.inf if jump > 0 else -math.inf)
        return Range(min(seen), max(seen))

    def steepest(self, low: Scalar, high: Scalar) -> Scalar:
        return max(
            abs(b) if c == 0 else math.inf if abs(end) == math.inf else abs(c * end + b)
            for *ends, c, b in self.within(low, high)
            for end in ends
        )

    def minimiser(self, low: Scalar, high: Scalar) -> Scalar | None:
        """The global minimiser on [low, high] nearest to 0, or None if there is none."""
        candidates = [min(max(0 * self.offsets[0], low), high)]
        for left, right, c, b in self.within(low, high):
            falls_left = left == -math.inf and (c < 0 or (c == 0 and b > 0))
            if falls_left or (right == math.inf and (c < 0 or (c == 0 and b < 0))):
                return None
            candidates += [end for end in (left, right) if abs(end) != math.inf]
            if c > 0 and left < -b / c < right:
                candidates.append(-b / c)
        return min(candidates, key=lambda x: (self.value(x), abs(x)))

    def pl_constant(self) -> Scalar:
        best = self.minimiser(-math.inf, math.inf)
        if best is None:
            return 0
        least, ratios = self.value(best), []
        for left, right, c, b in self.within():
            # On a piece the ratio is monotone in f, so it is least at an end or a flat point.
            points = [left, right] + ([-b / c] if c != 0 and left < -b / c < right else [])
            for x in points:
                if abs(x) == math.inf:
                    is_floor = c == b == 0 and self.value(_finite(left, right)) == least
                    ratios += [] if is_floor else [c]
                elif self.value(x) > least:
                    ratios.append((c * x + b) ** 2 / (2 * (self.value(x) - least)))
        return min(ratios, default=0)

    def describe(self) -> str:
        formulas = [
            (polynomial([(c / 2, "x²"), (b, "x"), (offset, "")]), left, right)
            for (left, right, c, b), offset in zip(self.within(), self.offsets, strict=True)
        ]
        parts = []
        for formula, equal in groupby(formulas, key=lambda piece: piece[0]):
            run = list(equal)
            left, right = run[0][1], run[-1][2]
            where = f"x < {right}" if left == -math.inf else f"{left} ≤ x < {right}"
            where = f"x ≥ {left}" if right == math.inf else where
            parts.append(f"{formula} for {where}" if len(run) < len(formulas) else formula)
        return ";  ".join(parts)


def _finite(left: Scalar, right: Scalar) -> Scalar:
    return next((end for end in (left, right) if abs(end) != math.inf), 0)


def _interval(domain: Regulariser) -> tuple[Scalar, Scalar]:
    if isinstance(domain, Box):
        low, high = domain.ends(1)
        return low[0], high[0]
    return (-domain.radius, domain.radius) if isinstance(domain, Ball) else (-math.inf, math.inf)


class Piecewise(Problem):
    """One spline for each component."""

    d = 1

    def __init__(self, splines: Sequence[Spline]) -> None:
        self.splines, self.n = tuple(splines), len(splines)

    @cached_property
    def average(self) -> Spline:
        one = self.splines[0].offsets[0] * 0 + 1
        counts = Counter(self.splines)
        return Spline.combination([(one * k / self.n, spline) for spline, k in counts.items()])

    def value(self, i: int, x: Vector) -> Scalar:
        return self.splines[i].value(x[0])

    def grad(self, i: int, x: Vector) -> Vector:
        return np.array([self.splines[i].slope(x[0])])

    def full_value(self, x: Vector) -> Scalar:
        return self.average.value(x[0])

    def full_grad(self, x: Vector) -> Vector:
        return np.array([self.average.slope(x[0])])

    @property
    def is_quadratic(self) -> bool:  # type: ignore[override]
        return not any(spline.knots for spline in self.splines)

    def prox_of(self, i: int, x: Vector, step: Scalar) -> Vector:
        spline = self.splines[i]
        # In floats, rounding alone would put a kink at each knot.
        low = spline.curvature().low if x.dtype == object else min(c for c, _ in spline.pieces)
        if low < 0:
            raise OutsideClass("a function whose prox is taken is convex")
        ends = ((a, (x[0] - step * b) / (1 + step * c), z) for a, z, c, b in spline.within())
        return np.array([sum(min(max(y, a), z) for a, y, z in ends) - sum(spline.knots)])

    def infimum(self, i: int) -> Scalar:
        if (best := self.splines[i].minimiser(-math.inf, math.inf)) is None:
            raise OutsideClass("a component is bounded below")
        return self.splines[i].value(best)

    def residual(self, x: Vector, regulariser: Regulariser) -> Vector:
        """At a kink, every slope between those of the two sides is a subgradient."""
        slopes = [c * x[0] + b for *_, c, b in self.average.within(x[0], x[0])]
        low, high = (regulariser.least_norm(x, np.array([end(slopes)])) for end in (min, max))
        return low if low[0] > 0 else high if high[0] < 0 else 0 * low

    def stretched(self, length: Scalar) -> Piecewise:
        made = {
            s: Spline([k * length for k in s.knots], [(c, b * length) for c, b in s.pieces])
            for s in self.splines
        }
        return Piecewise([made[spline] for spline in self.splines])

    def groups(self) -> tuple[int, ...]:
        return first_equal((spline.knots, spline.pieces) for spline in self.splines)

    def curvature(self) -> Curvature:
        ranges = [spline.curvature() for spline in set(self.splines)]
        each = Range(min(r.low for r in ranges), max(r.high for r in ranges))
        return Curvature(each, self.average.curvature())

    def lipschitz(self, domain: Regulariser) -> Sequence[Scalar]:
        return [spline.steepest(*_interval(domain)) for spline in self.splines]

    def deviation(self, domain: Regulariser) -> Scalar:
        return max(
            Spline.combination([(1, spline), (-1, self.average)]).steepest(*_interval(domain))
            for spline in set(self.splines)
        )

    def pl_constant(self) -> Scalar:
        return self.average.pl_constant()

    def _objective(self, regulariser: Regulariser) -> Spline:
        l1, l2 = getattr(regulariser, "l1", 0), regulariser.strong_convexity
        if l1 == l2 == 0:
            return self.average
        penalty = Spline([Exact(0)], [(Exact(l2), Exact(-l1)), (Exact(l2), Exact(l1))])
        return Spline.combination([(1, self.average), (1, penalty)])

    def minimiser(self, regulariser: Regulariser = NO_REGULARISER) -> np.ndarray | None:
        best = self._objective(regulariser).minimiser(*_interval(regulariser))
        return None if best is None else np.array([best])

    def is_minimiser(self, x: Vector, regulariser: Regulariser) -> bool:
        best, objective = self.minimiser(regulariser), self._objective(regulariser)
        if best is None or not regulariser.contains(x):
            return False
        return bool(objective.value(x[0]) == objective.value(best[0]))

    def cvxpy(self, x: Any) -> Any:
        """A convex f is the cheapest way to split x into one stretch for each piece."""
        import cvxpy as cp
        from cvxpy.transforms.partial_optimize import partial_optimize

        spline, pieces = self.average, []
        lengths = cp.Variable(len(spline.pieces))
        anchor = to_float(_finite(-math.inf, spline.knots[0] if spline.knots else math.inf))
        limits = [x[0] == anchor + cp.sum(lengths)]
        for k, (left, right, c, b) in enumerate(spline.within()):
            left, right, c, b = map(to_float, (left, right, c, b))
            origin = left if k else anchor
            pieces.append(c * cp.square(lengths[k]) / 2 + (c * origin + b) * lengths[k])
            limits += [lengths[k] >= left - origin] if left != -math.inf else []
            limits += [lengths[k] <= right - origin] if right != math.inf else []
        inner = cp.Problem(cp.Minimize(to_float(spline.value(anchor)) + cp.sum(pieces)), limits)
        return partial_optimize(inner, opt_vars=[lengths])

    def describe(self) -> list[str]:
        return by_group(self.groups(), lambda i: self.splines[i].describe())

    def repeated(self, n: int) -> Piecewise:
        copies = [spline for spline in self.splines for _ in range(n // self.n)]
        return Piecewise(copies + [self.average] * (n % self.n))

    def to_float(self) -> Piecewise:
        return Piecewise(
            [
                Spline(
                    [to_float(knot) for knot in spline.knots],
                    [(to_float(c), to_float(b)) for c, b in spline.pieces],
                )
                for spline in self.splines
            ]
        )
