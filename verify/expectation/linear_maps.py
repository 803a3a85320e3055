"""Vectors that are affine maps of unknown coordinates, and scalars that are quadratic forms.

Coordinate 0 is the constant 1. On quadratics, a method run on these gives its own matrix.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, cast

import numpy as np

from ...solvers.errors import Unsupported
from ...solvers.exact import Exact, Scalar, exact_array, to_float
from ...solvers.problems.base import Instance, Optimum
from ...solvers.problems.maps import solved
from ...solvers.problems.quadratic import Quadratics
from ...solvers.regularisers import ElasticNet
from ...solvers.vectors import Abstract, InPlaceOfArray, Table


def widened(matrix: np.ndarray, columns: int, rows: int | None = None) -> np.ndarray:
    shape = (len(matrix) if rows is None else rows, columns)
    if matrix.shape == shape:
        return matrix
    wide = np.full(shape, 0 * matrix.flat[0])
    wide[: len(matrix), : matrix.shape[1]] = matrix
    return wide


def _like(matrix: np.ndarray, scalar: Scalar) -> Scalar:
    return scalar if matrix.dtype == object else to_float(scalar)


class Affine(InPlaceOfArray):
    def __init__(self, matrix: np.ndarray) -> None:
        self.matrix = matrix

    @property
    def key(self) -> Hashable:
        return self.matrix.shape  # states are compared only once their vectors are fresh ones

    def __add__(self, other: Any) -> Any:
        if isinstance(other, Table):
            return NotImplemented
        if not isinstance(other, Affine):
            return self if isinstance(other, int) and other == 0 else self._refuse()
        width = max(self.matrix.shape[1], other.matrix.shape[1])
        return Affine(widened(self.matrix, width) + widened(other.matrix, width))

    def scaled(self, scalar: Scalar) -> Affine:
        return Affine(self.matrix * _like(self.matrix, scalar))

    def __matmul__(self, other: Any) -> Quadratic:
        width = max(self.matrix.shape[1], other.matrix.shape[1])
        return Quadratic(widened(self.matrix, width).T @ widened(other.matrix, width))


class Quadratic(Abstract):
    def __init__(self, matrix: np.ndarray) -> None:
        self.matrix = matrix

    def __add__(self, other: Any) -> Quadratic:
        if not isinstance(other, Quadratic):
            other = Quadratic(np.array([[0 * self.matrix[0, 0] + _like(self.matrix, other)]]))
        size = max(len(self.matrix), len(other.matrix))
        return Quadratic(widened(self.matrix, size, size) + widened(other.matrix, size, size))

    def scaled(self, scalar: Scalar) -> Quadratic:
        return Quadratic(self.matrix * _like(self.matrix, scalar))


class Coordinates:
    """Hands out fresh unknown vectors. It also serves as a method's `free`."""

    def __init__(self, n: int, d: int, exact: bool, used: int = 1) -> None:
        self.n, self.d, self.exact, self.used = n, d, exact, used
        self.parts: dict[str, tuple[int, tuple[int, ...]]] = {}

    def fresh(self) -> Affine:
        block = np.eye(self.d, self.used + self.d, self.used)
        self.used += self.d
        return Affine(exact_array(block.astype(int)) if self.exact else block)

    def vector(self, name: str) -> Affine:
        self.parts[name] = self.used, (self.d,)
        return self.fresh()

    point = vector

    def table(self, name: str) -> Table:
        self.parts[name] = self.used, (self.n, self.d)
        return Table([self.fresh() for _ in range(self.n)])

    def flatten(self, start: Any) -> np.ndarray:
        one = np.array([Exact(1) if self.exact else 1.0])
        parts = [start[name] if self.exact else to_float(start[name]) for name in self.parts]
        return np.concatenate([one, *(part.ravel() for part in parts)])

    def unflatten(self, flat: np.ndarray) -> dict[str, np.ndarray]:
        return {
            name: flat[first : first + np.prod(shape)].reshape(shape)
            for name, (first, shape) in self.parts.items()
        }


class MappedQuadratics:
    """A quadratic problem's oracle, on affine maps."""

    def __init__(self, problem: Quadratics) -> None:
        self.problem, self.n, self.d = problem, problem.n, problem.d
        self.groups = problem.groups
        self._mean = problem.hessians.sum(axis=0) / self.n, problem.linear.sum(axis=0) / self.n

    def _grad(self, hessian: np.ndarray, linear: np.ndarray, x: Affine) -> Affine:
        matrix = hessian @ x.matrix
        matrix[:, 0] += linear
        return Affine(matrix)

    def grad(self, i: int, x: Affine) -> Affine:
        return self._grad(self.problem.hessians[i], self.problem.linear[i], x)

    def prox_of(self, i: int, x: Affine, step: Scalar) -> Affine:
        right, step = x.matrix.copy(), _like(x.matrix, step)
        right[:, 0] -= step * self.problem.linear[i]
        return Affine(solved(np.eye(self.d, dtype=int) + step * self.problem.hessians[i], right))

    def infimum(self, i: int) -> Scalar:
        return self.problem.infimum(i)

    def full_grad(self, x: Affine) -> Affine:
        return self._grad(*self._mean, x)

    def batch_grad(self, batch: Sequence[int], x: Affine) -> Affine:
        return sum(self.grad(i, x) for i in batch) / len(batch)  # type: ignore[return-value]

    def grads(self, x: Affine) -> Table:
        return Table([self.grad(i, x) for i in range(self.n)])

    def residual(self, x: Affine, regulariser: ElasticNet) -> Affine:
        return regulariser.least_norm(x, self.full_grad(x))

    def value(self, i: int, x: Affine) -> Quadratic:
        return self._grad(self.problem.hessians[i] / 2, self.problem.linear[i], x) @ x

    def full_value(self, x: Affine) -> Quadratic:
        return self._grad(self._mean[0] / 2, self._mean[1], x) @ x


def mapped(instance: Instance) -> Instance:
    """The instance on affine maps, if every step on it is affine."""
    r = instance.regulariser
    is_plain = isinstance(instance.problem, Quadratics) and not instance.others
    if not is_plain or not isinstance(r, ElasticNet) or r.l1 != 0:
        raise Unsupported("the instance is not quadratic")
    problem: Any = MappedQuadratics(cast(Quadratics, instance.problem))
    x_star: Any = Affine(instance.optimum.x[:, None])
    return Instance(instance.name, problem, r, Optimum(x_star, instance.optimum.value))


def map_vectors(value: Any, change: Callable[[Affine], Affine]) -> Any:
    """A state with `change` applied to each of its vectors, in a fixed order."""
    if isinstance(value, Affine):
        return change(value)
    if isinstance(value, Table):
        return Table([change(row) for row in value.rows])
    if isinstance(value, Mapping):
        return {name: map_vectors(entry, change) for name, entry in value.items()}
    if isinstance(value, tuple):
        return tuple(map_vectors(entry, change) for entry in value)
    if isinstance(value, Quadratic | np.ndarray):
        raise Unsupported("the state is not linear in the start")
    return value


def stacked(state: Any, width: int, exact: bool) -> np.ndarray:
    """The matrix that gives (1, the state's vectors) from the coordinates."""
    rows = [exact_array([[1]]) if exact else np.ones((1, 1))]

    def collect(vector: Affine) -> Affine:
        rows.append(vector.matrix)
        return vector

    map_vectors(state, collect)
    return np.vstack([widened(row, width) for row in rows])
