"""Function classes: what a claim assumes, and the fact about an instance that decides each."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import sympy

from ..solvers.errors import RatecheckError
from ..solvers.exact import Scalar
from ..solvers.problems.base import Instance, Range

Scope = Literal["each", "average", "regulariser"]


@dataclass(frozen=True)
class Property:
    name: str
    constant: sympy.Expr = sympy.S.Zero
    may_be_zero: bool = True


@dataclass(frozen=True)
class Assumption:
    scope: Scope
    name: str
    constant: sympy.Expr
    may_be_zero: bool

    @property
    def rule(self) -> Rule:
        return RULES[self.scope, self.name]

    def describe(self) -> str:
        return self.rule.words.format(self.constant)


class Rule(NamedTuple):
    """The constant must be at least the fact (side 1), or at most it (side -1).

    A property with no constant has the constant 0.
    """

    words: str
    side: int
    fact: Callable[[Instance], Scalar]


def _steepness(curvature: Range) -> Scalar:
    return max(curvature.high, -curvature.low)


def _prediction(instance: Instance, field: str) -> Scalar:
    return getattr(instance.problem.prediction(), field, 0)


def _gradient_at_optimum(instance: Instance) -> Scalar:
    gradient = instance.problem.full_grad(instance.optimum.x)
    # In floats the optimum is only approximate, so ask whether it is well inside the set.
    if gradient.dtype != object:
        return 0 if instance.regulariser.contains(instance.optimum.x * (1 + 1e-6)) else 1
    return gradient @ gradient


def _each(instance: Instance) -> Range:
    return instance.problem.curvature().each


def _average(instance: Instance) -> Range:
    return instance.problem.curvature().average


RULES: dict[tuple[str, str], Rule] = {
    ("each", "convex"): Rule("each fᵢ is convex", -1, lambda i: _each(i).low),
    ("each", "smooth"): Rule("each fᵢ is {}-smooth", 1, lambda i: _steepness(_each(i))),
    ("each", "strongly_convex"): Rule("each fᵢ is {}-strongly convex", -1, lambda i: _each(i).low),
    ("each", "lipschitz"): Rule(
        "each fᵢ has subgradients of norm at most Gᵢ ≤ {} on the domain",
        1,
        lambda i: max(i.problem.lipschitz(i.regulariser)),
    ),
    ("each", "near_average"): Rule(
        "‖∇fᵢ − ∇f‖ ≤ {} on the domain", 1, lambda i: i.problem.deviation(i.regulariser)
    ),
    ("each", "of_prediction"): Rule(
        "each fᵢ is an {}-strongly convex loss of aᵢᵀx", -1, lambda i: _prediction(i, "alpha")
    ),
    ("average", "singular_value"): Rule(
        "the least non-zero singular value of the data is at least {}",
        -1,
        lambda i: _prediction(i, "sigma"),
    ),
    ("average", "convex"): Rule("f is convex", -1, lambda i: _average(i).low),
    ("average", "strongly_convex"): Rule("f is {}-strongly convex", -1, lambda i: _average(i).low),
    ("average", "pl"): Rule(
        "f meets the PL inequality with {}", -1, lambda i: i.problem.pl_constant()
    ),
    ("average", "stationary"): Rule("∇f vanishes at the minimiser", 1, _gradient_at_optimum),
    ("regulariser", "convex"): Rule("r is convex", -1, lambda i: 0),
    ("regulariser", "strongly_convex"): Rule(
        "r is {}-strongly convex", -1, lambda i: i.regulariser.strong_convexity
    ),
    ("regulariser", "indicator"): Rule(
        "x is kept in a convex set", 1, lambda i: 0 if i.regulariser.is_indicator else 1
    ),
    ("regulariser", "diameter"): Rule(
        "the set's diameter is at most {}", 1, lambda i: i.regulariser.diameter(i.problem.d)
    ),
    # This one is about the run, which the oracle watches.
    ("regulariser", "inactive"): Rule("the projection is never active", 1, lambda i: 0),
}

convex, indicator = Property("convex"), Property("indicator")
stationary, inactive = Property("stationary"), Property("inactive")


def _with_constant(name: str, constant: Any, may_be_zero: bool) -> Property:
    return Property(name, as_expression(constant, f"the constant of {name}"), may_be_zero)


def smooth(constant: Any) -> Property:
    """The gradient is Lipschitz with this constant."""
    return _with_constant("smooth", constant, False)


def strongly_convex(constant: Any, *, or_zero: bool = False) -> Property:
    """Strongly convex with this constant, which must be positive unless `or_zero`."""
    return _with_constant("strongly_convex", constant, or_zero)


def lipschitz(constant: Any) -> Property:
    """Subgradients are bounded by this constant on the regulariser's domain."""
    return _with_constant("lipschitz", constant, False)


def pl(constant: Any) -> Property:
    """The Polyak–Łojasiewicz inequality ‖∇f‖² ≥ 2·constant·(f − f*)."""
    return _with_constant("pl", constant, False)


def near_average(constant: Any) -> Property:
    """‖∇fᵢ − ∇f‖ is at most this constant on the regulariser's domain."""
    return _with_constant("near_average", constant, True)


def diameter(constant: Any) -> Property:
    """The constraint set has at most this diameter."""
    return _with_constant("diameter", constant, True)


def of_prediction(constant: Any) -> Property:
    return _with_constant("of_prediction", constant, False)


def singular_value(constant: Any) -> Property:
    return _with_constant("singular_value", constant, False)


def _scoped(scope: Scope, properties: tuple[Property, ...]) -> tuple[Assumption, ...]:
    for given in properties:
        if not isinstance(given, Property) or (scope, given.name) not in RULES:
            name = getattr(given, "name", getattr(given, "__name__", given))
            allowed = ", ".join(name for where, name in RULES if where == scope)
            raise RatecheckError(
                f"{scope}(…) cannot take `{name}`. It takes {allowed}; those with a constant are "
                "called with it, as in smooth(L)"
            )
    return tuple(Assumption(scope, p.name, p.constant, p.may_be_zero) for p in properties)


def each(*properties: Property) -> tuple[Assumption, ...]:
    """Every component fᵢ has these properties."""
    return _scoped("each", properties)


def average(*properties: Property) -> tuple[Assumption, ...]:
    """The average f has these properties."""
    return _scoped("average", properties)


def regulariser(*properties: Property) -> tuple[Assumption, ...]:
    """There is a regulariser r with these properties. Without this assumption r = 0."""
    return _scoped("regulariser", properties)


def as_expression(value: Any, what: str) -> sympy.Expr:
    """A number or a sympy expression. Text is refused, because sympy would run it as code."""
    if isinstance(value, sympy.Expr):
        return value
    if isinstance(value, int | float) and not isinstance(value, bool):
        return sympy.S.One * value
    raise RatecheckError(f"{what} must be a number or an expression in symbols, not {value!r}")
