"""The unknowns that a claim names beside f and r, and classes that its author writes."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import sympy

from ..solvers.errors import RatecheckError
from ..solvers.method import arguments_of
from .classes import UNITS, Own, Property, as_expression, require_among
from .symbols import CURVATURE, Units

SAMPLES = ("a", "b", "star")
_WORDS = {
    "convex": "convex",
    "strongly_convex": "{}-strongly convex",
    "smooth": "{}-smooth",
    "lipschitz": "{}-Lipschitz",
    "indicator": "the indicator of a convex set",
    "diameter": "finite only on a set of diameter at most {}",
    "monotone": "monotone",
    "strongly_monotone": "{}-strongly monotone",
    "unbiased": "unbiased",
    "variance": "of variance at most {}",
}
_NOUNS = {"function": "the function", "operator": "the operator", "noise": "the noisy gradient"}


@dataclass(frozen=True)
class Unknown:
    kind: Literal["function", "operator", "noise"]
    properties: tuple[Property, ...]

    @property
    def is_biased(self) -> bool:
        return all(given.name != "unbiased" for given in self.properties)

    def describe(self, name: str) -> str:
        words = [
            p.own_words() if p.own else _WORDS[p.name].format(p.constant) for p in self.properties
        ]
        return f"{_NOUNS[self.kind]} {name} is {' and '.join(words)}"

    def units(self) -> list[tuple[Any, Units]]:
        """An operator has the units of a gradient, so its Lipschitz constant is a curvature."""
        return [
            (p.constant, CURVATURE if self.kind == "operator" else UNITS[p.name])
            for p in self.properties
            if p.name in UNITS
        ]

    def conditions(self) -> list[Any]:
        """What the constants must meet for the class to have a member."""
        has = {p.name: p.constant for p in self.properties}
        signs = [p.constant >= 0 if p.may_be_zero else p.constant > 0 for p in self.properties]
        pairs = (("strongly_convex", "smooth"), ("strongly_monotone", "lipschitz"))
        return signs + [
            sympy.Le(has[low], has[high]) for low, high in pairs if {low, high} <= {*has}
        ]


def _unknown(kind: Any, owner: str, properties: tuple[Property, ...], allowed: str) -> Unknown:
    require_among(owner, properties, allowed.split())
    properties = tuple(dict.fromkeys(properties))
    names = [p.name for p in properties if not p.own]
    if not properties or len(set(names)) < len(names):
        raise RatecheckError(f"{owner}(…) takes at least one property, and each only once")
    return Unknown(kind, properties)


def function(*properties: Property) -> Unknown:
    """A further term of the objective. A method gets its `grad`, `value` and `prox`."""
    allowed = "convex strongly_convex smooth lipschitz indicator diameter own"
    made = _unknown("function", "function", properties, allowed)
    names = {p.name for p in properties}
    if names & {"indicator", "diameter"} and names & {"smooth", "lipschitz"}:
        raise RatecheckError("a function that is smooth or Lipschitz is finite everywhere")
    if not names & {"convex", "strongly_convex", "smooth", "indicator", "diameter", "own"}:
        raise RatecheckError("function(…) must be convex or smooth, or in a class of your own")
    return made


def operator(*properties: Property) -> Unknown:
    """An operator A, in the problem 0 ∈ A(x) + …. A method gets A(x) and `A.resolvent`."""
    return _unknown("operator", "operator", properties, "monotone strongly_monotone lipschitz own")


def noisy_gradient(*properties: Property) -> Unknown:
    """An oracle g: each call g(x) gives ∇f(x) plus a fresh error."""
    return _unknown("noise", "noisy_gradient", properties, "unbiased variance")


def own_class(inequality: Callable[..., Any] | None = None, /, *, exact: bool = False) -> Any:
    """Makes a property of a function that gives a quantity which must not be negative.

    It asks for any two samples `a` and `b`, and the sample `star` at x*, each with its `x`,
    `gradient` and `value`. Its other arguments are constants, and the property is called with them.
    `exact` asserts that all samples which meet the inequality belong to a member of the class.
    """
    if inequality is None:
        return functools.partial(own_class, exact=exact)
    if not callable(inequality) or "a" not in arguments_of(inequality):
        raise RatecheckError("own_class takes a function of the samples `a`, `b` and `star`")
    names = [name for name in arguments_of(inequality) if name not in SAMPLES]

    @functools.wraps(inequality)
    def with_constants(*constants: Any) -> Property:
        if len(constants) != len(names):
            raise RatecheckError(f"{inequality.__name__}(…) takes the constants {', '.join(names)}")
        given = tuple(as_expression(c, f"`{k}`") for k, c in zip(names, constants, strict=True))
        return Property("own", own=Own(inequality, given, exact))

    return with_constants if names else with_constants()


@own_class(exact=True)
def cocoercive(a: Any, b: Any, beta: Any) -> Any:
    """⟨A(x) − A(y), x − y⟩ ≥ beta·‖A(x) − A(y)‖². Kirszbraun's theorem extends any samples."""
    turn = a.gradient - b.gradient
    return turn @ (a.x - b.x) - beta * (turn @ turn)
