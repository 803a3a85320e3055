"""What a claim measures. A metric is written once, against the oracle, like a method."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import sympy

from ..solvers.exact import Scalar
from ..solvers.method import title_of
from ..solvers.oracle import Oracle
from ..solvers.vectors import Vector, sq
from . import symbols
from .classes import as_expression
from .symbols import SQUARED_LENGTH, SQUARED_SLOPE, VALUE, T, Units


@dataclass(frozen=True)
class Metric:
    """A scalar function of the state, averaged over the states after `first`, …, `last` updates.

    It asks for its arguments by name, as a method does, and also for `x_star` and `f_star`.
    Metrics that compare in reports share a `name`.
    """

    function: Callable[..., Scalar]
    name: str = ""
    latex: str = ""
    units: Units | None = None
    first: sympy.Expr = T
    last: sympy.Expr = T

    def at(self, updates: Any) -> Metric:
        """This metric after the given number of updates, in place of T."""
        return self.mean_over(updates, updates)

    def mean_over(self, first: Any, last: Any) -> Metric:
        """The mean of this metric over the states after `first`, …, `last` updates."""
        first, last = (as_expression(end, "a number of updates") for end in (first, last))
        return replace(self, first=first, last=last)

    @property
    def title(self) -> str:
        return self.name or title_of(self.function, "the metric")

    def describe(self) -> str:
        if self.first != self.last:
            return f"mean of {self.title} over updates {self.first} to {self.last}"
        if self.last == 0:
            return f"{self.title} at the start"
        return f"{self.title} after {self.last} update{'s' * (self.last != 1)}"


def metric(name: str, latex: str, units: Units | None) -> Callable[[Callable[..., Any]], Metric]:
    return lambda function: Metric(function, name, latex, units)


@metric("‖x − x*‖²", r"\|x - x^\star\|^2", SQUARED_LENGTH)
def squared_distance(x: Vector, x_star: Vector) -> Scalar:
    return sq(x - x_star)


@metric("F(x) − F*", r"F(x) - F^\star", VALUE)
def gap(f: Oracle, x: Vector, f_star: Scalar) -> Scalar:
    return f.objective(x) - f_star


@metric("‖∇f(x)‖²", r"\|\nabla f(x)\|^2", SQUARED_SLOPE)
def squared_gradient(f: Oracle, x: Vector) -> Scalar:
    return sq(f.full_grad(x))


@metric("mean of ‖∇fᵢ(x*)‖²", r"\frac{1}{n}\sum_i \|\nabla f_i(x^\star)\|^2", SQUARED_SLOPE)
def noise_at_optimum(f: Oracle, x_star: Vector) -> Scalar:
    return sq(f.grads(x_star)) / f.n


DEFAULT_MEASURES = {
    symbols.R2: squared_distance.at(0),
    symbols.gap0: gap.at(0),
    symbols.sigma2: noise_at_optimum.at(0),
}
