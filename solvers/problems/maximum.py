"""The largest of many affine functions: where subgradient methods do worst."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ..exact import Scalar, sqrt, to_float
from ..regularisers import Regulariser
from ..vectors import Vector
from .base import Curvature, Problem, Range
from .wording import shown

Change = tuple[Mapping[int, Scalar], Scalar]  # of the slope, by coordinate, and of the constant
_MOST_SHOWN = 4


class Maximum(Problem):
    """One function. Each piece is given by its change from the one before, which is often short.

    The first largest piece gives the subgradient. `weights` mix pieces into the one at x*.
    """

    n = 1

    def __init__(self, d: int, changes: Sequence[Change], weights: Mapping[int, Scalar]) -> None:
        if not changes or any(not 0 <= k < d for slope, _ in changes for k in slope):
            raise ValueError("a maximum needs pieces, with as many coordinates as x")
        self.d, self.changes, self.weights = d, changes, weights

    def _largest(self, x: Vector) -> tuple[int, Scalar]:
        best, top, lead = 0, 0 * x[0], 0 * x[0]
        for k, (slope, constant) in enumerate(self.changes):
            lead = lead + sum(x[j] * weight for j, weight in slope.items()) + constant
            if k == 0 or lead > 0:
                best, top, lead = k, top + lead, 0 * lead
        return best, top

    def pieces(self) -> Iterator[tuple[np.ndarray, Scalar]]:
        level = 0 * self.changes[0][1]
        slope = np.full(self.d, level)
        for change, constant in self.changes:
            slope, level = slope.copy(), level + constant
            for j, weight in change.items():
                slope[j] += weight
            yield slope, level

    def value(self, i: int, x: Vector) -> Scalar:
        return self._largest(x)[1]

    def grad(self, i: int, x: Vector) -> Vector:
        gradient = 0 * x
        for slope, _ in self.changes[: self._largest(x)[0] + 1]:
            for j, weight in slope.items():
                gradient[j] += weight
        return gradient

    def curvature(self) -> Curvature:
        return Curvature(Range(0, math.inf), Range(0, math.inf))

    def lipschitz(self, domain: Regulariser) -> Sequence[Scalar]:
        return [sqrt(max(slope @ slope for slope, _ in self.pieces()))]

    def describe(self) -> list[str]:
        count = len(self.changes)
        lines = [
            f"f1 is the largest of {count} affine functions of {self.d} variables, and the first "
            "that is largest gives the subgradient. Their slopes and constants:"
        ]
        for k, (slope, constant) in enumerate(self.pieces()):
            if k < _MOST_SHOWN:
                lines.append(f"  {shown(slope)}, {shown(constant)}")
            else:
                return [*lines, f"  … and {count - k} more, in the witness"]
        return lines

    def to_float(self) -> Maximum:
        changes = [
            ({k: to_float(weight) for k, weight in slope.items()}, to_float(constant))
            for slope, constant in self.changes
        ]
        return Maximum(self.d, changes, self.weights)
