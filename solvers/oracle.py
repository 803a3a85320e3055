"""The one thing that a method may ask about its problem."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from .exact import Scalar
from .orders import Batch
from .regularisers import NO_REGULARISER
from .vectors import Table, Vector


class Oracle:
    """Gradients, values and the proximal map of min f + r, with f the mean of n functions.

    `others` are the further functions of the objective, if a claim names any.
    `gradients` counts component gradients: a full gradient counts n.
    """

    def __init__(
        self, problem: Any, regulariser: Any = NO_REGULARISER, others: Sequence[Any] = ()
    ) -> None:
        self.problem, self.regulariser, self.others = problem, regulariser, others
        self.n: int = problem.n
        self.gradients = 0
        self.single_calls = 0  # those made one at a time, which are the slow ones on large data

    def grad(self, i: int, x: Vector) -> Vector:
        """∇fᵢ(x), or a subgradient."""
        self.gradients += 1
        self.single_calls += 1
        return self.problem.grad(i, x)

    def batch_grad(self, batch: Batch | Sequence[int], x: Vector) -> Vector:
        """The mean of ∇fᵢ(x) over the batch."""
        self.gradients += len(batch)
        return self.problem.batch_grad(batch.indices if isinstance(batch, Batch) else batch, x)

    def full_grad(self, x: Vector) -> Vector:
        """∇f(x)."""
        self.gradients += self.n
        return self.problem.full_grad(x)

    def grads(self, x: Vector | Table) -> Table:
        """The table of every ∇fᵢ(x). Given a table, each is taken at its own row."""
        self.gradients += self.n
        if isinstance(x, Table):
            return Table([self.problem.grad(i, x[i]) for i in range(self.n)])
        return self.problem.grads(x)

    def value(self, i: int, x: Vector) -> Scalar:
        """fᵢ(x)."""
        return self.problem.value(i, x)

    def full_value(self, x: Vector) -> Scalar:
        """f(x)."""
        return self.problem.full_value(x)

    def objective(self, x: Vector) -> Scalar:
        """f(x) + r(x), and the value of every other function."""
        value = self.problem.full_value(x) + self.regulariser.value(x)
        return sum((other.value(x) for other in self.others), value)

    def prox(self, x: Vector, step: Scalar) -> Vector:
        """The proximal map of step·r: a projection where r is a constraint."""
        if step < 0:
            raise ValueError("a proximal step cannot be negative")
        return self.regulariser.prox(x, step)

    def prox_of(self, i: int, x: Vector, step: Scalar) -> Vector:
        """The proximal map of step·fᵢ."""
        if not step > 0:
            raise ValueError("the step of a prox must be positive")
        self.gradients += 1
        self.single_calls += 1
        return self.problem.prox_of(i, x, step)

    def infimum(self, i: int) -> Scalar:
        """The least value of fᵢ."""
        return self.problem.infimum(i)

    def residual(self, x: Vector) -> Vector:
        """The shortest vector in ∇f(x) + ∂r(x)."""
        if self.others:
            raise TypeError("f.residual is that of f + r, and this claim names further terms")
        self.gradients += self.n
        return self.problem.residual(x, self.regulariser)
