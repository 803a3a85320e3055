"""Values for a claim's symbols: their domains, their conditions, and what follows from them."""

from __future__ import annotations

from collections.abc import Sequence

from ...bounds.claim import Claim
from ...bounds.classes import Assumption
from ...bounds.evaluate import UNDEFINED, evaluate, is_true, names_in
from ...bounds.symbols import T, n
from ...solvers.errors import OutsideClass
from ...solvers.exact import Exact
from .run import Values


def with_slopes(slopes: Sequence[Exact]) -> Values:
    """The components' Lipschitz constants, with their mean and root mean square."""
    mean_square = sum(slope * slope for slope in slopes) / Exact(len(slopes))
    return {
        "slopes": tuple(slopes),
        "G1": sum(slopes) / Exact(len(slopes)),
        "G2": mean_square.sqrt(),
    }


def constant_of(assumption: Assumption, values: Values) -> Exact:
    try:
        constant = evaluate(assumption.constant, values)
    except UNDEFINED:
        raise OutsideClass(assumption.describe()) from None
    if constant < 0 or (constant == 0 and not assumption.may_be_zero):
        raise OutsideClass(f"{assumption.describe()}, with {assumption.constant} > 0")
    return constant


def broken_condition(claim: Claim, values: Values) -> object | None:
    """The first condition that fails, among those whose symbols all have values."""
    for condition in claim.conditions:
        if names_in(condition) <= values.keys() and not is_true(condition, values):
            return condition
    return None


def declared_values(claim: Claim, given: Values) -> Values:
    """The symbols that a case may choose, each in its domain. The rest are recomputed."""
    values = {"T": given.get("T", 0)}
    for symbol in {*claim.constants, *claim.parameters} | (claim.symbols & {n, T}):
        value = given.get(symbol.name)
        if value is None or (type(value) is int) != bool(symbol.is_integer):
            kind = "whole number" if symbol.is_integer else "value"
            raise OutsideClass(f"{symbol} has a {kind}")
        if (symbol.is_positive and value <= 0) or (symbol.is_nonnegative and value < 0):
            raise OutsideClass(f"{symbol} {'>' if symbol.is_positive else '≥'} 0")
        values[symbol.name] = value
    if lipschitz := claim.assumption("each", "lipschitz"):
        slopes = given.get("slopes") or [constant_of(lipschitz, values)] * values["n"]
        if len(slopes) != values["n"] or min(slopes) <= 0:
            raise OutsideClass("each component has a positive Lipschitz constant")
        values |= with_slopes(slopes)
    return values
