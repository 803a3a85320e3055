"""The interface of a finite sum f = (f₁ + … + fₙ)/n, and an instance built on one."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..errors import OutsideClass, RatecheckError
from ..exact import Scalar, to_float
from ..regularisers import Regulariser
from ..vectors import Table, Vector


class Range(NamedTuple):
    """Curvature lies between `low` and `high`. A kink makes `high` infinite."""

    low: Scalar
    high: Scalar


class Curvature(NamedTuple):
    each: Range
    average: Range


class Prediction(NamedTuple):
    """For fᵢ(x) = hᵢ(aᵢᵀx): hᵢ's strong convexity, and A's least non-zero singular value."""

    alpha: Scalar
    sigma: Scalar


class Problem(ABC):
    """n functions of d variables. Every constant errs on the safe side; infinite means none."""

    n: int
    d: int
    compiled = False  # whether the compiled kernels can stand in for the plain passes
    is_quadratic = False

    @abstractmethod
    def value(self, i: int, x: Vector) -> Scalar: ...

    @abstractmethod
    def grad(self, i: int, x: Vector) -> Vector:
        """The gradient of fᵢ, or a subgradient that is a fixed function of i and x."""

    @abstractmethod
    def curvature(self) -> Curvature: ...

    def full_value(self, x: Vector) -> Scalar:
        return sum(self.value(i, x) for i in range(self.n)) / self.n

    def full_grad(self, x: Vector) -> Vector:
        return self.batch_grad(range(self.n), x)

    def batch_grad(self, batch: Sequence[int], x: Vector) -> Vector:
        return sum(self.grad(i, x) for i in batch) / len(batch)

    def grads(self, x: Vector) -> Table:
        return Table(self.grad(i, x) for i in range(self.n))

    def residual(self, x: Vector, regulariser: Regulariser) -> Vector:
        """The shortest subgradient of f + r."""
        if self.curvature().average.high == math.inf:
            raise OutsideClass("f is smooth, or its kinks are known")
        return regulariser.least_norm(x, self.full_grad(x))

    def prox_of(self, i: int, x: Vector, step: Scalar) -> Vector:
        raise OutsideClass("the prox of a component is known")

    def infimum(self, i: int) -> Scalar:
        raise OutsideClass("the least value of a component is known")

    def stretched(self, length: Scalar) -> Problem:
        """The problem length²·f(x/length), which has the same curvatures."""
        raise NotImplementedError

    def lipschitz(self, domain: Regulariser) -> Sequence[Scalar]:
        """For each i, a bound on the norm of fᵢ's subgradients on the domain."""
        return [math.inf] * self.n

    def deviation(self, domain: Regulariser) -> Scalar:
        """A bound on ‖∇fᵢ − ∇f‖ over all i and the domain."""
        return math.inf

    def pl_constant(self) -> Scalar:
        """A mu with ‖∇f‖² ≥ 2·mu·(f − f*), or 0."""
        return max(self.curvature().average.low, 0)

    def prediction(self) -> Prediction | None:
        return None

    def groups(self) -> tuple[int, ...]:
        """For each component, the first one that is the very same function."""
        return tuple(range(self.n))

    def is_minimiser(self, x: Vector, regulariser: Regulariser) -> bool:
        """Whether x provably minimises f + r. Meant for exact numbers."""
        if self.curvature().average.low < 0 or not regulariser.contains(x):
            return False
        return not any(regulariser.least_norm(x, self.full_grad(x)))

    def is_symmetric(self, regulariser: Regulariser, points: Sequence[Vector]) -> bool:
        """Whether every relabelling of the components is a rotation that fixes r and the points."""
        return False

    def cvxpy(self, x: Any) -> Any:
        """f as a cvxpy expression."""
        raise RatecheckError(f"{type(self).__name__} has no cvxpy form; give its minimiser")

    def describe(self) -> list[str]:
        return [f"{type(self).__name__} with n = {self.n} and d = {self.d}"]

    def to_float(self) -> Problem:
        return self


@dataclass(frozen=True, eq=False)
class Optimum:
    """A minimiser of f + r and its value, with bounds on their errors."""

    x: np.ndarray
    value: Scalar
    x_error: float = 0.0
    value_error: float = 0.0


@dataclass(frozen=True, eq=False)
class Instance:
    """A problem to minimise, with its solution. `others` stand for a claim's named unknowns."""

    name: str
    problem: Problem
    regulariser: Regulariser
    optimum: Optimum
    others: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def solved_at(
        cls, name: str, problem: Problem, regulariser: Regulariser, x: np.ndarray
    ) -> Instance:
        value = problem.full_value(x) + regulariser.value(x)
        return cls(name, problem, regulariser, Optimum(x, value))

    def to_float(self) -> Instance:
        if self.optimum.x.dtype != object:
            return self
        optimum = Optimum(to_float(self.optimum.x), to_float(self.optimum.value))
        others = {name: member.to_float() for name, member in self.others.items()}
        problem, regulariser = self.problem.to_float(), self.regulariser.to_float()
        return Instance(self.name, problem, regulariser, optimum, others)

    def stretched(self, length: Scalar) -> Instance:
        problem, regulariser = self.problem.stretched(length), self.regulariser.stretched(length)
        return Instance.solved_at(self.name, problem, regulariser, self.optimum.x * length)

    def with_others(self, others: Mapping[str, Any]) -> Instance:
        """x* must be a solution with them too."""
        x, functions = self.optimum.x, [m for m in others.values() if m.is_function and m.is_term]
        value = sum((member.value(x) for member in functions), self.optimum.value)
        return Instance(self.name, self.problem, self.regulariser, Optimum(x, value), others)
