"""Quadratic components, on floats or exact numbers."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..exact import Scalar, sqrt, to_float
from ..regularisers import Regulariser
from ..spectra import eigenvalue_ranges, rank, spectrum
from ..vectors import Vector
from .base import Curvature, Prediction, Problem, Range
from .maps import AffineMap, solved
from .wording import by_group, first_equal, polynomial


class Quadratics(Problem):
    """fᵢ(x) = xᵀAᵢx/2 + bᵢᵀx, with `hessians` of shape (n, d, d) and `linear` of shape (n, d)."""

    is_quadratic = True

    def __init__(self, hessians: np.ndarray, linear: np.ndarray) -> None:
        self.hessians, self.linear = hessians, linear
        self.n, self.d = linear.shape
        if hessians.shape != (self.n, self.d, self.d):
            raise ValueError("the Hessians do not match the linear terms in shape")
        if not np.array_equal(hessians, hessians.transpose(0, 2, 1)):
            raise ValueError("a Hessian is not symmetric")
        self._mean_hessian = hessians.sum(axis=0) / self.n
        self._mean_linear = linear.sum(axis=0) / self.n

    def value(self, i: int, x: Vector) -> Scalar:
        return (self.hessians[i] @ x / 2 + self.linear[i]) @ x

    def grad(self, i: int, x: Vector) -> Vector:
        return self.hessians[i] @ x + self.linear[i]

    def full_value(self, x: Vector) -> Scalar:
        return (self._mean_hessian @ x / 2 + self._mean_linear) @ x

    def full_grad(self, x: Vector) -> Vector:
        return self._mean_hessian @ x + self._mean_linear

    def prox_of(self, i: int, x: Vector, step: Scalar) -> Vector:
        return AffineMap(self.hessians[i], self.linear[i], True).prox(x, step)

    def infimum(self, i: int) -> Scalar:
        return self.value(i, solved(self.hessians[i], -self.linear[i]))

    def hessian(self, x: Vector) -> np.ndarray:
        return self._mean_hessian

    @cached_property
    def _groups(self) -> tuple[int, ...]:
        return first_equal(
            (*hessian.flat, *b) for hessian, b in zip(self.hessians, self.linear, strict=True)
        )

    def groups(self) -> tuple[int, ...]:
        return self._groups

    @cached_property
    def _curvature(self) -> Curvature:
        ranges = [spectrum(self.hessians[i]) for i in set(self._groups)]
        each = Range(min(r.low for r in ranges), max(r.high for r in ranges))
        return Curvature(each, spectrum(self._mean_hessian))

    def curvature(self) -> Curvature:
        return self._curvature

    def _largest_norm(self, matrix: np.ndarray, offset: Vector, domain: Regulariser) -> Scalar:
        stretch, reach = max(map(abs, spectrum(matrix))), domain.reach(self.d)
        if stretch == 0:
            return sqrt(offset @ offset)
        return math.inf if reach == math.inf else stretch * reach + sqrt(offset @ offset)

    def lipschitz(self, domain: Regulariser) -> Sequence[Scalar]:
        bounds = {
            i: self._largest_norm(self.hessians[i], self.linear[i], domain)
            for i in set(self._groups)
        }
        return [bounds[i] for i in self._groups]

    def deviation(self, domain: Regulariser) -> Scalar:
        return _largest(
            self._largest_norm(
                self.hessians[i] - self._mean_hessian, self.linear[i] - self._mean_linear, domain
            )
            for i in set(self._groups)
        )

    def pl_constant(self) -> Scalar:
        # With a minimiser, a convex quadratic is PL with its least non-zero eigenvalue.
        hessian = self._mean_hessian
        if rank(np.vstack([hessian, self._mean_linear])) > rank(hessian):
            return 0
        return max(_least_non_zero(self._mean_hessian), 0)

    def cvxpy(self, x: Any) -> Any:
        import cvxpy as cp

        hessian = cp.psd_wrap(to_float(self._mean_hessian))
        return cp.quad_form(x, hessian) / 2 + to_float(self._mean_linear) @ x

    def describe(self) -> list[str]:
        names = ["x"] if self.d == 1 else [f"x{k + 1}" for k in range(self.d)]

        def formula(i: int) -> str:
            matrix = self.hessians[i]
            terms = [(matrix[j, j] / 2, f"{names[j]}²") for j in range(self.d)]
            terms += [
                (matrix[j, k], f"{names[j]}·{names[k]}") for k in range(self.d) for j in range(k)
            ]
            return polynomial([*terms, *zip(self.linear[i], names, strict=True)])

        return by_group(self._groups, formula)

    def repeated(self, n: int) -> Quadratics:
        """n components with the same average: copies of each, and for the rest that average."""
        parts = (self.hessians, self._mean_hessian), (self.linear, self._mean_linear)
        copies, rest = divmod(n, self.n)
        return Quadratics(
            *(np.array([*own.repeat(copies, 0), *[mean] * rest]) for own, mean in parts)
        )

    def stretched(self, length: Scalar) -> Quadratics:
        return Quadratics(self.hessians, self.linear * length)

    def to_float(self) -> Quadratics:
        return Quadratics(to_float(self.hessians), to_float(self.linear))


class LeastSquares(Quadratics):
    """fᵢ(x) = (aᵢᵀx − bᵢ)²/2, less its constant: a 1-strongly convex loss of a prediction."""

    def __init__(self, rows: np.ndarray, targets: np.ndarray) -> None:
        if targets.shape != rows.shape[:1]:
            raise ValueError("there must be one target for each row")
        self.rows, self.targets = rows, targets
        super().__init__(rows[:, :, None] * rows[:, None, :], -rows * targets[:, None])

    def repeated(self, n: int) -> Quadratics:
        if n % self.n:
            return super().repeated(n)
        return LeastSquares(self.rows.repeat(n // self.n, 0), self.targets.repeat(n // self.n))

    def stretched(self, length: Scalar) -> LeastSquares:
        return LeastSquares(self.rows, self.targets * length)

    def prediction(self) -> Prediction | None:
        least = _least_non_zero(self.rows.T @ self.rows)
        return Prediction(1, sqrt(least)) if least > 0 else None

    def describe(self) -> list[str]:
        rows = "; ".join(", ".join(map(str, row)) for row in self.rows)
        return [*super().describe(), f"(least squares, with the rows of A = [{rows}])"]


def _least_non_zero(matrix: np.ndarray) -> Scalar:
    return next((r.low for r in eigenvalue_ranges(matrix) if r != (0, 0)), 0)


def _largest(bounds: Iterable[Scalar]) -> Scalar:
    # Equal balls cannot be compared, but their rational upper ends can.
    return max(bound.rational(1) if hasattr(bound, "rational") else bound for bound in bounds)
