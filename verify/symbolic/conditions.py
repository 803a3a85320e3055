"""Finds conditions that nothing can meet."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import sympy

from ...bounds.claim import Claim
from ...bounds.description import text_of
from ...bounds.reals import Reals
from ...bounds.symbols import kappa
from ...solvers.exact import Exact
from ..tracing.run import Values

_EFFORT, _SECONDS = 100_000, 10


def contradiction(claim: Claim, pinned: Values) -> str:
    """A sentence that names conditions which z3 proves cannot all hold, or "" if it finds none."""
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
    # Conditions that sympy saw through are put back as written, so that they can be named.
    written = [c for c in claim.restrictions if claim.expand(c) is sympy.false]
    if written:
        return f"nothing can meet the condition {text_of(written[0])}, given the definitions"
    return clash([*claim.conditions, *extra, *positive], fixed)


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
