"""Finds conditions that nothing can meet, and those that leave the bound without a value."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import sympy

from ...bounds.claim import Claim
from ...bounds.description import text_of
from ...bounds.evaluate import UNDEFINED, evaluate, is_true, names_in
from ...bounds.reals import Reals
from ...bounds.symbols import R2, Iterate, MaxOver, T, gap0, kappa, sigma2
from ...solvers.exact import Exact
from ..tracing.run import Values

_EFFORT, _SECONDS = 100_000, 10
_FIRST_HORIZON = 3


def contradiction(claim: Claim, pinned: Values) -> str:
    """A sentence that names conditions which z3 proves cannot all hold, or "" if it finds none."""
    # Conditions that sympy saw through are put back as written, so that they can be named.
    written = [c for c in claim.restrictions if claim.expand(c) is sympy.false]
    if written:
        return f"nothing can meet the condition {text_of(written[0])}, given the definitions"
    return clash(*_given(claim, pinned))


def missing_condition(claim: Claim, pinned: Values) -> str:
    """A sentence that names values at which the bound is no real number, or "" if none is found.

    To skip them would add a condition to the claim. Only the first few horizons are skipped, as
    papers do with log(log(T)).
    """
    for part in _roots_and_logs(claim.full_bound):
        argument = part.args[0]
        if argument.is_nonnegative or argument.free_symbols & claim.measured.keys():
            continue
        given, fixed = _given(claim, pinned)
        given += [argument < 0, T >= _FIRST_HORIZON] if part.has(T) else [argument < 0]
        reals = Reals(fixed, _EFFORT, _SECONDS)
        answer = reals.solve([reals.holds(c) for c in given if c is not sympy.true])
        unseen = dict.fromkeys(set().union(*map(names_in, (part, *given))), 1)
        values = {**unseen, **fixed, **answer.model}
        is_allowed = answer.status == "sat" and all(is_true(c, values) for c in given)
        if is_allowed and not _has_value(part, values):
            at = ", ".join(f"{name} = {values[name]}" for name in sorted(names_in(part)))
            return (
                f"the bound has {text_of(part)}, which is no real number at {at}. The "
                f"conditions allow that, so add one that keeps {text_of(argument)} above 0"
            )
    return ""


def _roots_and_logs(expression: Any) -> Iterator[Any]:
    """Those that are always evaluated, and so lie in no case and no loop."""
    if isinstance(expression, sympy.Piecewise | sympy.Sum | sympy.Product | Iterate | MaxOver):
        return
    for part in expression.args:
        yield from _roots_and_logs(part)
    is_root = expression.is_Pow and not expression.exp.is_integer
    if (is_root or isinstance(expression, sympy.log)) and expression.free_symbols:
        yield expression


def _has_value(expression: Any, values: Values) -> bool:
    try:
        evaluate(expression, values)
    except UNDEFINED:
        return False
    return True


def _between_measures(claim: Claim) -> Iterator[Any]:
    """What the class of f says of the usual measures of the start, where f is the only term."""
    if claim.has_regulariser or claim.unknowns or claim.measures:
        return
    for assumption in claim.assume if gap0 in claim.measured else ():
        if assumption.name == "smooth":
            yield gap0 <= claim.expand(assumption.constant) * R2 / 2
        elif assumption.name == "strongly_convex":
            yield gap0 >= claim.expand(assumption.constant) * R2 / 2
    if sigma2 in claim.measured and claim.order is None:
        yield sympy.Eq(sigma2, 0)


def _given(claim: Claim, pinned: Values) -> tuple[list[Any], Values]:
    """All that is known of the symbols: as conditions, and as values."""
    positive = [
        sympy.Gt(claim.expand(assumption.constant), 0)
        for assumption in claim.assume
        if not assumption.may_be_zero
    ]
    # A pinned R2 is an upper limit, and a pinned definition is an equation between the others.
    extra = [
        (sympy.Le if symbol in claim.measured else sympy.Eq)(
            claim.expand(symbol), sympy.Rational(str(Exact(pinned[symbol.name]).rational()))
        )
        for symbol in dict.fromkeys([kappa, *claim.definitions, *claim.measured])
        if symbol.name in pinned
    ]
    measured = {symbol.name for symbol in claim.measured}
    fixed = {name: value for name, value in pinned.items() if name not in measured}
    is_on_measures = any(c.free_symbols & claim.measured.keys() for c in claim.conditions)
    of_class = _between_measures(claim) if is_on_measures else ()
    return [*claim.conditions, *extra, *positive, *of_class], fixed


def clash(conditions: Sequence[Any], pinned: Values) -> str:
    """Names a set of the conditions that cannot hold together, and from which none can go."""
    kept = [condition for condition in dict.fromkeys(conditions) if condition is not sympy.true]
    if not kept or not _impossible(kept, pinned):
        return ""
    for condition in kept[::-1]:
        if _impossible(rest := [other for other in kept if other is not condition], pinned):
            kept = rest
    names = {symbol.name for condition in kept for symbol in condition.free_symbols}
    pins = {name: value for name, value in pinned.items() if name in names}
    for name in list(pins):
        if _impossible(kept, fewer := {k: v for k, v in pins.items() if k != name}):
            pins = fewer
    listed = " and ".join(map(text_of, kept))
    given = ", ".join(f"{name} = {value}" for name, value in pins.items())
    noun = "conditions" if len(kept) > 1 else "condition"
    return f"nothing can meet the {noun} {listed}" + (f", with {given}" if given else "")


def _impossible(conditions: Sequence[Any], pinned: Values) -> bool:
    reals = Reals(pinned, _EFFORT, _SECONDS)
    return reals.solve([reals.holds(condition) for condition in conditions]).status == "unsat"
