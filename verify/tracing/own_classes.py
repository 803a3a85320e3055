"""The inequality of a class that a user wrote, where its constants are symbols."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from ...bounds.unknowns import SAMPLES
from ...solvers.errors import Unsupported
from ...solvers.method import arguments_of, called_with, location_of, user_line
from ..checker.syntax import Texts
from ..checker.terms import VECTOR, Term, symbol
from .hook import HOOK
from .paths import Scope, general, joined
from .purity import require_pure
from .traced import Number, TracedVector, number_term

_LETTERS = "abs"
_VALUES = {symbol(f"F{letter}") for letter in _LETTERS}


class _Sample(NamedTuple):
    x: TracedVector
    gradient: TracedVector
    value: Number


def inequality_text(function: Any, constants: Sequence[Term], has_values: bool) -> str:
    """In the parameters, and in xa, ga and Fa, xb, gb and Fb, and xs, gs and Fs at x*."""
    require_pure([function])
    names = [name for name in arguments_of(function) if name not in SAMPLES]
    arguments: dict[str, Any] = dict(zip(names, map(Number, constants), strict=True))
    used = {part.name for constant in constants for part in constant.free}
    for name, letter in zip(SAMPLES, _LETTERS, strict=True):
        x, gradient, value = (kind + letter for kind in "xgF")
        if clashes := used & {x, gradient, value}:
            raise Unsupported(f"a constant of a class of the claim's own is called {min(clashes)}")
        point, slope = TracedVector(symbol(x, VECTOR)), TracedVector(symbol(gradient, VECTOR))
        arguments[name] = _Sample(point, slope, Number(symbol(value)))
    scope = general().scope = Scope(None, ())
    try:
        results = [
            (answers, number_term(called_with(HOOK.callee(function), arguments)))
            for answers in scope.paths()
        ]
    except Exception as error:
        raise Unsupported(f"{error} ({user_line(error, function)})") from None
    if (term := joined(results)).free & _VALUES and not has_values:
        raise Unsupported(f"{location_of(function)}: an operator has no `value`")
    if (texts := Texts([term], shortest_defined=math.inf)).definitions:
        raise Unsupported(f"{location_of(function)}: the inequality is too long")
    return texts[term]
