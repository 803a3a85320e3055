"""Regularisers and constraint sets. Each works on floats and on exact numbers."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from .errors import OutsideDomain
from .exact import Scalar, sqrt, to_float
from .vectors import Vector

_FLOAT_SLACK = 1e-9  # a projected or averaged float may sit this far outside its set


class Regulariser(ABC):
    """A closed convex function r with a proximal map."""

    @abstractmethod
    def prox(self, x: Vector, step: Scalar) -> Vector: ...

    @abstractmethod
    def least_norm(self, x: Vector, gradient: Vector) -> Vector:
        """The shortest vector in gradient + ∂r(x)."""

    @abstractmethod
    def describe(self) -> str: ...

    @abstractmethod
    def cvxpy(self, x: Any) -> tuple[Any, list[Any]]:
        """The penalty and the constraints on a cvxpy variable."""

    def value(self, x: Vector) -> Scalar:
        _require_inside(self, x)
        return 0

    def contains(self, x: Vector) -> bool:
        return True

    @property
    def is_indicator(self) -> bool:
        return True

    @property
    def is_zero(self) -> bool:
        return False

    @property
    def strong_convexity(self) -> Scalar:
        return 0

    def reach(self, d: int) -> Scalar:
        """The largest norm of a point in the domain."""
        return math.inf

    def diameter(self, d: int) -> Scalar:
        return math.inf

    def stretched(self, length: Scalar) -> Self:
        """The regulariser length²·r(x/length)."""
        this: Any = self
        names = [field.name for field in fields(this) if field.name != "l2"]
        return replace(this, **{name: getattr(self, name) * length for name in names})

    def to_float(self) -> Self:
        this: Any = self
        return type(self)(*(to_float(getattr(self, field.name)) for field in fields(this)))


@dataclass(frozen=True)
class ElasticNet(Regulariser):
    """l1·‖x‖₁ + l2·‖x‖²/2. With one or both weights zero: ℓ1, squared ℓ2, or no regulariser."""

    l1: Scalar = 0
    l2: Scalar = 0

    def prox(self, x: Vector, step: Scalar) -> Vector:
        if self.l1 != 0:
            x = x - _clip(x, -step * self.l1, step * self.l1)
        return x / (1 + step * self.l2) if self.l2 != 0 else x

    def value(self, x: Vector) -> Scalar:
        smooth = self.l2 * (x @ x) / 2 if self.l2 != 0 else 0
        return smooth + self.l1 * abs(x).sum() if self.l1 != 0 else smooth

    def least_norm(self, x: Vector, gradient: Vector) -> Vector:
        smooth = gradient + self.l2 * x
        if self.l1 == 0:
            return smooth
        at_kink = smooth - _clip(smooth, -self.l1, self.l1)
        return np.where(x > 0, smooth + self.l1, np.where(x < 0, smooth - self.l1, at_kink))

    @property
    def is_zero(self) -> bool:
        return bool(self.l1 == 0 and self.l2 == 0)

    @property
    def is_indicator(self) -> bool:
        return self.is_zero

    @property
    def strong_convexity(self) -> Scalar:
        return self.l2

    def describe(self) -> str:
        weighted = ((self.l1, "‖x‖₁"), (self.l2, "‖x‖²/2"))
        terms = [f"{weight}·{norm}" for weight, norm in weighted if weight]
        return "r(x) = " + " + ".join(terms) if terms else "no regulariser"

    def cvxpy(self, x: Any) -> tuple[Any, list[Any]]:
        import cvxpy as cp

        return to_float(self.l1) * cp.norm1(x) + to_float(self.l2) * cp.sum_squares(x) / 2, []


NO_REGULARISER = ElasticNet()


@dataclass(frozen=True, eq=False)
class Box(Regulariser):
    """l2·‖x‖²/2 on low ≤ x ≤ high. Each end is a scalar, or an array over the coordinates."""

    low: Any
    high: Any
    l2: Scalar = 0

    def prox(self, x: Vector, step: Scalar) -> Vector:
        return _clip(x / (1 + step * self.l2) if self.l2 != 0 else x, self.low, self.high)

    def value(self, x: Vector) -> Scalar:
        return super().value(x) + (self.l2 * (x @ x) / 2 if self.l2 != 0 else 0)

    @property
    def is_indicator(self) -> bool:
        return bool(self.l2 == 0)

    @property
    def strong_convexity(self) -> Scalar:
        return self.l2

    def contains(self, x: Vector) -> bool:
        slack = 0 if x.dtype == object else _FLOAT_SLACK * (1 + abs(x))
        return bool(np.all(x >= self.low - slack) and np.all(x <= self.high + slack))

    def least_norm(self, x: Vector, gradient: Vector) -> Vector:
        _require_inside(self, x)
        gradient = gradient + self.l2 * x
        absorbed = ((x <= self.low) & (gradient > 0)) | ((x >= self.high) & (gradient < 0))
        return np.where(absorbed, 0 * gradient, gradient)

    def ends(self, d: int) -> tuple[np.ndarray, np.ndarray]:
        return np.broadcast_to(self.low, (d,)), np.broadcast_to(self.high, (d,))

    def reach(self, d: int) -> Scalar:
        corner = np.maximum(*map(abs, self.ends(d)))
        return sqrt(corner @ corner)

    def diameter(self, d: int) -> Scalar:
        low, high = self.ends(d)
        return sqrt((high - low) @ (high - low))

    def describe(self) -> str:
        return self._domain_in_words() + (f", where r(x) = {self.l2}·‖x‖²/2" if self.l2 else "")

    def _domain_in_words(self) -> str:
        if np.ndim(self.low) == np.ndim(self.high) == 0:
            return f"each coordinate is kept in [{self.low}, {self.high}]"
        sides = [
            f"[{low}, {high}]" for low, high in zip(*self.ends(np.size(self.high)), strict=True)
        ]
        runs = {side: sides.count(side) for side in sides}
        if len(sides) > 4 and sides == [side for side, k in runs.items() for _ in range(k)]:
            sides = [side if k == 1 else f"{side}^{k}" for side, k in runs.items()]
        return "x is kept in " + " × ".join(sides)

    def cvxpy(self, x: Any) -> tuple[Any, list[Any]]:
        import cvxpy as cp

        penalty = to_float(self.l2) * cp.sum_squares(x) / 2 if self.l2 else 0
        return penalty, [x >= to_float(self.low), x <= to_float(self.high)]


@dataclass(frozen=True)
class Ball(Regulariser):
    """The indicator of ‖x‖ ≤ radius."""

    radius: Scalar

    def prox(self, x: Vector, step: Scalar) -> Vector:
        squared = x @ x
        return x if squared <= self.radius**2 else x * (self.radius / sqrt(squared))

    def contains(self, x: Vector) -> bool:
        slack = 0 if x.dtype == object else _FLOAT_SLACK
        return bool(x @ x <= self.radius**2 * (1 + slack))

    def least_norm(self, x: Vector, gradient: Vector) -> Vector:
        _require_inside(self, x)
        if self.radius == 0:  # every direction is normal to a single point
            return 0 * gradient
        slack = 0 if x.dtype == object else _FLOAT_SLACK
        if x @ x < self.radius**2 * (1 - slack) or gradient @ x >= 0:
            return gradient
        return gradient - x * ((gradient @ x) / (x @ x))

    def reach(self, d: int) -> Scalar:
        return self.radius

    def diameter(self, d: int) -> Scalar:
        return 2 * self.radius

    def describe(self) -> str:
        return f"x is kept in the ball ‖x‖ ≤ {self.radius}"

    def cvxpy(self, x: Any) -> tuple[Any, list[Any]]:
        import cvxpy as cp

        return 0, [cp.norm2(x) <= to_float(self.radius)]


def _require_inside(regulariser: Regulariser, x: Vector) -> None:
    if not regulariser.contains(x):
        raise OutsideDomain("the objective is asked for at a point outside the constraint set")


def _clip(x: Vector, low: Any, high: Any) -> Vector:
    return np.minimum(np.maximum(x, low), high)
