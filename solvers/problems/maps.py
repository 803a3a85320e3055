"""Concrete members for a claim's named unknowns, on floats or exact numbers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..errors import OutsideClass
from ..exact import Exact, Scalar, to_float
from ..orders import Draws
from ..vectors import Vector
from .wording import shown


@dataclass(frozen=True, eq=False)
class AffineMap:
    """x ↦ matrix·x + offset: an operator, or the gradient of a quadratic that vanishes at 0."""

    matrix: np.ndarray
    offset: np.ndarray
    is_function: bool

    def grad(self, x: Vector) -> Vector:
        return self.matrix @ x + self.offset

    def value(self, x: Vector) -> Scalar:
        return (self.matrix @ x / 2 + self.offset) @ x

    def prox(self, x: Vector, step: Scalar) -> Vector:
        """A monotone matrix makes every pivot positive."""
        rows = np.column_stack(
            [np.eye(len(x), dtype=int) + self.matrix * step, x - step * self.offset]
        )
        for k in range(len(x)):
            if not rows[k, k] > 0:
                raise OutsideClass("a map whose resolvent is taken is monotone")
            lead = rows[k] / rows[k, k]
            rows = rows - np.outer(rows[:, k], lead)
            rows[k] = lead
        return rows[:, -1].copy()

    def describe(self, name: str) -> list[str]:
        rows = "; ".join(", ".join(map(shown, row)) for row in self.matrix)
        formula = "xᵀMx/2 + bᵀx" if self.is_function else "Mx + b"
        return [f"{name}(x) = {formula}, with M = [{rows}] and b = {shown(self.offset)}"]

    def to_float(self) -> AffineMap:
        return AffineMap(to_float(self.matrix), to_float(self.offset), self.is_function)


@dataclass(frozen=True, eq=False)
class TwoPoints:
    """A noise that is `spread` or its negative, each with probability 1/2. If biased, the first."""

    spread: Vector
    is_biased: bool
    is_function = False

    def error(self, x: Vector, draws: Draws) -> Vector:
        return self.spread if self.is_biased or draws.coin(Exact(1, 2)) else -self.spread

    def describe(self, name: str) -> list[str]:
        if self.is_biased:
            return [f"{name}(x) = ∇f(x) + {shown(self.spread)}"]
        return [f"{name}(x) = ∇f(x) ± {shown(self.spread)}, with either sign equally likely"]

    def to_float(self) -> TwoPoints:
        return TwoPoints(to_float(self.spread), self.is_biased)
