"""Problems with a structure of their own."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..exact import Exact, Scalar, sqrt, to_float
from ..regularisers import Box, ElasticNet, Regulariser
from ..vectors import Vector
from .base import Curvature, Problem, Range


class MaxCoordinate(Problem):
    """Every fᵢ is slope·max(x). The subgradient resists: it picks the first largest coordinate."""

    def __init__(self, n: int, d: int, slope: Scalar) -> None:
        if not slope > 0:
            raise ValueError("the slope must be positive")
        self.n, self.d, self.slope = n, d, slope

    def value(self, i: int, x: Vector) -> Scalar:
        return self.slope * max(x)

    def grad(self, i: int, x: Vector) -> Vector:
        gradient = 0 * x
        gradient[np.argmax(x)] = self.slope
        return gradient

    def curvature(self) -> Curvature:
        return Curvature(Range(0, math.inf), Range(0, math.inf))

    def lipschitz(self, domain: Regulariser) -> Sequence[Scalar]:
        return [self.slope] * self.n

    def groups(self) -> tuple[int, ...]:
        return (0,) * self.n

    def is_minimiser(self, x: Vector, regulariser: Regulariser) -> bool:
        if not isinstance(regulariser, ElasticNet) or regulariser.l1 != 0:
            return False
        return all(regulariser.l2 * entry == -self.slope / self.d for entry in x)

    def cvxpy(self, x: Any) -> Any:
        import cvxpy as cp

        return to_float(self.slope) * cp.max(x)

    def describe(self) -> list[str]:
        return [
            f"each of the {self.n} components is {self.slope}·max(x1, …, x{self.d}), "
            "with the first largest coordinate as its subgradient"
        ]

    def to_float(self) -> MaxCoordinate:
        return MaxCoordinate(self.n, self.d, to_float(self.slope))


class Remembering(Problem):
    """fᵢ(x, y) = −xᵢ + xᵢ·y. With y held at 0, the iterate records which samples were drawn."""

    def __init__(self, n: int) -> None:
        self.n, self.d = n, n + 1

    def value(self, i: int, x: Vector) -> Scalar:
        return x[i] * (x[-1] - 1)

    def grad(self, i: int, x: Vector) -> Vector:
        return self.batch_grad([i], x)

    def batch_grad(self, batch: Sequence[int], x: Vector) -> Vector:
        gradient = np.full(self.d, 0 * x[0])
        for i in batch:
            gradient[i] += (x[-1] - 1) / len(batch)
            gradient[-1] += x[i] / len(batch)
        return gradient

    def curvature(self) -> Curvature:
        return Curvature(Range(-1, 1), Range(-1, 1))

    def _side(self, domain: Regulariser) -> Scalar | None:
        """s, if the domain is [0, s]ⁿ × {0}."""
        if not isinstance(domain, Box) or domain.l2 != 0:
            return None
        low, high = domain.ends(self.d)
        is_cube = not any(low) and high[-1] == 0 and len(set(high[:-1])) == 1
        return high[0] if is_cube else None

    def deviation(self, domain: Regulariser) -> Scalar:
        side, rest = self._side(domain), Exact(self.n - 1, self.n)
        return math.inf if side is None else sqrt(rest + (side * rest) ** 2)

    def is_minimiser(self, x: Vector, regulariser: Regulariser) -> bool:
        side = self._side(regulariser)
        return side is not None and x[-1] == 0 and all(x[:-1] == side)

    def is_symmetric(self, regulariser: Regulariser, points: Sequence[Vector]) -> bool:
        return self._side(regulariser) is not None and _are_even(points)

    def describe(self) -> list[str]:
        return [f"fi(x, y) = −xi + xi·y for i = 1…{self.n}, with x in R^{self.n} and y last"]


class Simplex(Problem):
    """fᵢ = size·(‖(x, y)‖²/2 + xᵢ − mean(x)): n equal bowls, pulled towards a simplex's corners."""

    def __init__(self, n: int, size: Scalar) -> None:
        if not size > 0:
            raise ValueError("the size must be positive")
        self.n, self.d, self.size = n, n + 1, size

    def value(self, i: int, x: Vector) -> Scalar:
        return self.full_value(x) + self.size * (x[i] - x[:-1].sum() / self.n)

    def full_value(self, x: Vector) -> Scalar:
        return self.size * (x @ x) / 2

    def grad(self, i: int, x: Vector) -> Vector:
        gradient = x * self.size
        gradient[:-1] -= self.size / self.n
        gradient[i] += self.size
        return gradient

    def full_grad(self, x: Vector) -> Vector:
        return x * self.size

    def curvature(self) -> Curvature:
        return Curvature(Range(self.size, self.size), Range(self.size, self.size))

    def deviation(self, domain: Regulariser) -> Scalar:
        return self.size

    def is_symmetric(self, regulariser: Regulariser, points: Sequence[Vector]) -> bool:
        return regulariser.is_zero and _are_even(points)

    def describe(self) -> list[str]:
        return [
            f"fi(x, y) = {self.size}·(‖x‖²/2 + y²/2 + xi − mean(x)) for i = 1…{self.n}, with x in "
            f"R^{self.n} and y last"
        ]

    def to_float(self) -> Simplex:
        return Simplex(self.n, to_float(self.size))


def _are_even(points: Sequence[Vector]) -> bool:
    return all(x.ndim == 1 and len(set(x[:-1])) == 1 for x in points)


class Merged(Problem):
    """The average of a problem's components, as a single function."""

    n = 1

    def __init__(self, parts: Problem) -> None:
        self.parts, self.d = parts, parts.d

    def value(self, i: int, x: Vector) -> Scalar:
        return self.parts.full_value(x)

    def grad(self, i: int, x: Vector) -> Vector:
        return self.parts.full_grad(x)

    def curvature(self) -> Curvature:
        average = self.parts.curvature().average
        return Curvature(average, average)

    def lipschitz(self, domain: Regulariser) -> Sequence[Scalar]:
        return [np.mean(self.parts.lipschitz(domain))]

    def deviation(self, domain: Regulariser) -> Scalar:
        return 0

    def pl_constant(self) -> Scalar:
        return self.parts.pl_constant()
