"""Assumptions that contradict each other, so that a claim is about no problem at all."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import sympy

from ..solvers.exact import Exact
from .claim import Claim
from .classes import Property
from .description import text_of
from .ranges import follows
from .unknowns import cocoercive

_FLOORS = {
    "strongly_convex": "strongly convex",
    "strongly_monotone": "strongly monotone",
    "pl": "PL",
}


class _Need(NamedTuple):
    """What the constants must meet for a class to have a member, and what follows if they fail."""

    condition: Any
    words: str


def empty_class(claim: Claim, pinned: Mapping[str, Any]) -> str:
    """A sentence that names assumptions which nothing meets together, or "" if none is found.

    They must clash at all values that the claim allows: strongly_convex(mu, or_zero=True) and
    lipschitz(G) do not, unless mu > 0 is written or pinned.
    """
    given = [c for c in claim.conditions if c is not sympy.false]
    given += [claim.expand(a.constant) > 0 for a in claim.assume if not a.may_be_zero]
    given += [
        sympy.Eq(symbol, sympy.Rational(str(Exact(pinned[symbol.name]).rational())))
        for symbol in (*claim.constants, *claim.parameters)
        if symbol.name in pinned
    ]
    for need in _needs(claim):
        condition = claim.expand(need.condition)
        if condition is sympy.true:
            continue
        others = [c for c in given if c != condition]
        if condition is sympy.false or (
            follows(sympy.Not(condition), others) and not follows(sympy.false, others)
        ):
            return f"the assumptions contradict each other: {need.words}"
    return ""


def _needs(claim: Claim) -> Iterator[_Need]:
    of_f = [a for a in claim.assume if a.scope != "regulariser"]
    yield from _between_curvatures("f", of_f, "smooth")
    if not claim.has_regulariser:  # with one, the slopes are bounded on its domain alone
        yield from _beside_slopes("f", of_f)
    for name, unknown in claim.unknowns.items():
        ceiling = "lipschitz" if unknown.kind == "operator" else "smooth"
        yield from _between_curvatures(name, unknown.properties, ceiling)
        if unknown.kind == "function":
            yield from _beside_slopes(name, unknown.properties)
        if any(claim.expand(condition) is sympy.false for condition in unknown.conditions()):
            yield _Need(sympy.false, f"it cannot be that {unknown.describe(name)}")


def _beside_slopes(owner: str, properties: Sequence[Property]) -> Iterator[_Need]:
    """Either floor makes the gradient grow without end, away from the minimisers."""
    if any(given.name == "lipschitz" for given in properties):
        for floor in (given for given in properties if given.name in _FLOORS):
            nothing = "no function but a constant" if floor.name == "pl" else "no function"
            yield _Need(
                floor.constant <= 0,
                f"{owner} is {_FLOORS[floor.name]} and Lipschitz, and {nothing} is both on the "
                "whole space"
                + (". Keep x in a set, with regulariser(indicator)" if owner == "f" else ""),
            )


def _between_curvatures(
    owner: str, properties: Sequence[Property], ceiling: str
) -> Iterator[_Need]:
    floors = (given for given in properties if given.name in _FLOORS)
    for floor, other in product(floors, properties):
        low = floor.constant
        opening = f"{owner} is {_FLOORS[floor.name]} with the constant {text_of(low)}, which needs"
        if other.own and other.own.function is cocoercive.__wrapped__:
            beta = other.constants[0]
            words = f"{opening} a constant of cocoercivity at most {text_of(1 / low)}"
            yield _Need(low * beta <= 1, f"{words}, and it has {text_of(beta)}")
        elif other.name == ceiling and not (low.is_Symbol and other.constant.is_Symbol):
            # Between two symbols, mu ≤ L is one of the claim's conditions.
            kind = "smoothness" if ceiling == "smooth" else "Lipschitz"
            words = f"{opening} a {kind} constant at least as large"
            yield _Need(low <= other.constant, f"{words}, and it has {text_of(other.constant)}")
