"""The functions and operators of a problem, which answer a traced method with terms."""

from __future__ import annotations

from typing import Any

from ...solvers.vectors import Vector
from ..checker.terms import Term
from .arithmetic import value_of
from .trace import active
from .traced import Number, Traced, index_term, number_term, vector_term


def traced_vector(op: str, *operands: Term, name: str = "") -> Vector:
    return active().vector(active().build(op, *operands, name=name))


def step_term(step: Any, may_be_zero: bool = False) -> Term:
    known = value_of(term := number_term(step))
    if known is not None and (known < 0 or (known == 0 and not may_be_zero)):
        raise ValueError("the step of a prox or a resolvent must be positive")
    return term


class Member(Traced):
    def __init__(self, label: str) -> None:
        self.label = label

    def _gradient(self, x: Any) -> Vector:
        return traced_vector("gradient", vector_term(x), name=self.label)

    def _prox(self, x: Any, step: Any) -> Vector:
        return traced_vector(
            "prox", vector_term(x), step_term(step, self.label == "r"), name=self.label
        )


class Function(Member):
    grad, prox = Member._gradient, Member._prox

    def value(self, x: Any) -> Number:
        return Number(active().build("value", vector_term(x), name=self.label))


class Operator(Member):
    __call__, resolvent = Member._gradient, Member._prox


class Problem(Traced):
    """The components, and their mean f."""

    def _point(self, x: Vector) -> Term:
        return vector_term(x)

    def grad(self, i: Any, x: Vector) -> Vector:
        return traced_vector("component_gradient", index_term(i), self._point(x))

    def value(self, i: Any, x: Vector) -> Number:
        return Number(active().build("component_value", index_term(i), self._point(x)))

    def prox_of(self, i: Any, x: Vector, step: Any) -> Vector:
        return traced_vector("component_prox", index_term(i), self._point(x), step_term(step))

    def infimum(self, i: Any) -> Number:
        return Number(active().build("component_infimum", index_term(i)))

    def full_grad(self, x: Vector) -> Vector:
        return traced_vector("gradient", self._point(x), name="f")

    def full_value(self, x: Vector) -> Number:
        return Number(active().build("value", self._point(x), name="f"))

    def residual(self, x: Vector, regulariser: Any = None) -> Vector:
        """The regulariser is the claim's own."""
        return traced_vector("residual", self._point(x))
