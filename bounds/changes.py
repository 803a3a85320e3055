"""A claim with another bound or step limit, and values for its symbols, all given as text."""

from __future__ import annotations

import difflib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import sympy

from ..solvers.errors import RatecheckError
from ..solvers.exact import Exact
from . import notation
from .claim import Claim, Complexity, LowerOrder
from .coherence import NEEDS_ORDER
from .description import text_of
from .evaluate import names_in, whole
from .parse import is_code, parse_expression, parse_number
from .statement import Inequality, Statement
from .symbols import KNOWN, R2, V0, L, T, gap0, kappa, mu, n, sigma2, step
from .written import Written

_OPTIONS = {"bound": "--bound", "max_step": "--max-step"}
_LARGEST = 10**100  # beyond it, squares and products overflow the floats of a search


def _meanings(statement: Statement) -> dict[str, Any]:
    """Letters that the statement does not use take their usual meanings."""
    own = {symbol.name: symbol for symbol in symbols_of(statement)}
    if isinstance(statement, Claim):
        own |= {symbol.name: symbol for symbol in statement.measures}
        own |= {symbol.name: statement.signed(symbol) for symbol in statement.definitions}
    names = {name: meaning.symbol for name, meaning in KNOWN.items()} | {"V0": V0}
    squares = {k[:-1]: s for k, s in own.items() if k.endswith("2") and len(k) > 3}  # as zeta2 is
    squares = {"R": R2, "R0": R2, "sigma": own.get("noise2", sigma2)} | squares
    names |= {name: sympy.sqrt(square) for name, square in squares.items()}
    names |= dict.fromkeys(("alpha", "gamma", "eta"), own.get("step", step))
    names |= dict.fromkeys(("Delta", "Delta0"), gap0)
    names |= {"k": T, "t": T}
    if isinstance(statement, Claim):
        names["K"] = sympy.ceiling(T / n)
    return names | {name: symbol for name, symbol in own.items() if name != "t"}


def readings(statement: Statement, changes: Mapping[str, str]) -> list[str]:
    """How each change that a user has just typed is read. It refuses one that is ambiguous."""
    for text in changes.values():
        parse_expression(text, _meanings(statement))
    return _readings(statement, changes)


def _parsed(statement: Statement, text: str) -> Any:
    """In the symbols that claims are written in. Stored evidence keeps the reading that it had."""
    expression = parse_expression(text, _meanings(statement), is_settled=True)
    written = {name: Written.of(meaning.symbol) for name, meaning in KNOWN.items()}
    if isinstance(statement, Claim | Inequality):
        own = statement.ranges.by_name.items()
        written |= {name: s for name, s in own if name not in KNOWN or s != KNOWN[name].symbol}
    return expression.xreplace({s: written.get(s.name, s) for s in expression.free_symbols})


def _readings(statement: Statement, changes: Mapping[str, str]) -> list[str]:
    """How each change was read, unless it is plain code, and what still limits the step."""
    found = []
    for name, text in changes.items():
        expression = parse_expression(text, _meanings(statement), is_settled=True)
        names = {symbol.name for symbol in expression.free_symbols}
        if not is_code(text, names):
            found.append(f"{_OPTIONS[name]} is read as {expression}")
        if name == "max_step":
            found += [
                f"--max-step keeps the condition {text_of(c)}" for c in _still_on_step(statement)
            ]
    return found


def _still_on_step(statement: Statement) -> list[Any]:
    """The conditions on the step that a new limit does not replace."""
    if not isinstance(statement, Claim | Inequality):
        return []
    names = {"step"}
    if isinstance(statement, Claim):
        names |= {s.name for s in statement.definitions if _has_step(statement.expand(s))}
    given = statement.restrictions if isinstance(statement, Claim) else statement.conditions
    return [c for c in given if names & names_in(c) and _step_limit(c) is None]


def _has_step(expression: Any) -> bool:
    return "step" in names_in(expression)


def _step_limit(condition: Any) -> Any:
    """The limit that the condition puts on the step from above, if it does."""
    if condition.rel_op in ("==", "!=") or _has_step(condition.gts):
        return None
    own = next((s for s in condition.lts.free_symbols if s.name == "step"), None)
    if own is None or _has_step(factor := condition.lts / own) or factor.could_extract_minus_sign():
        return None
    return condition.gts / factor


def changed(statement: Statement, changes: Mapping[str, str]) -> Statement:
    """`changes` maps "bound" and "max_step" to expressions. The result is expected to hold."""
    result: Any = statement
    for name, text in changes.items():
        expression = _parsed(statement, text)
        result = (_with_bound if name == "bound" else with_step_limit)(result, expression)
    options = " and ".join(f"{_OPTIONS[name]} {text}" for name, text in changes.items())
    notes = f"This is not the source's statement: it was changed with {options}."
    notes += "".join(f" {reading}." for reading in _readings(statement, changes))
    title = f"{statement.title or statement.id} (changed)"
    return replace(result, title=title, expected="holds", repair="", notes=notes)


def _with_bound(statement: Statement, bound: Any) -> Statement:
    if isinstance(statement, Claim):
        # A symbol that only the old bound named is still an argument of the method.
        named = statement.run_symbols & statement.full_bound.free_symbols
        named = {symbol for symbol in named if symbol.name not in names_in(bound)}
        kept = {
            s.name: s for s in named if s.name in statement.asked_names - statement.known.keys()
        }
        used = set().union(*(c.free_symbols for c in statement.conditions))
        kept = {name: s for name, s in kept.items() if s not in used}
        settings = kept | dict(statement.settings)
        return replace(statement, bound=bound, stated_order=None, settings=settings)
    bound = _over_own_symbols(statement, bound)
    if isinstance(statement, Inequality | LowerOrder):
        return replace(statement, bound=bound)
    if isinstance(statement, Complexity):
        return replace(statement, stated_order=replace(statement.stated_order, order=bound))
    raise RatecheckError(f"{statement.id} has no bound to replace")


def _over_own_symbols(statement: Statement, expression: Any) -> Any:
    own = {symbol.name for symbol in symbols_of(statement)}
    if "kappa" not in own:
        expression = expression.xreplace({notation.kappa: notation.L / notation.mu})
    if stray := sorted(names_in(expression) - own):
        raise RatecheckError(f"{statement.id}: nothing binds the symbol `{stray[0]}`")
    return expression


def step_limits(statement: Claim | Inequality) -> dict[Any, Any]:
    """Each condition that limits the step from above, with that limit."""
    return {c: limit for c in statement.when if (limit := _step_limit(c)) is not None}


def with_step_limit(statement: Statement, limit: Any) -> Statement:
    if _has_step(limit):
        raise RatecheckError("the limit on the step cannot itself contain `step`")
    if isinstance(statement, LowerOrder):
        return replace(statement, largest_step=_over_own_symbols(statement, limit))
    if isinstance(statement, Claim | Inequality):
        is_replaced = step_limits(statement) or step in getattr(statement, "definitions", ())
        for condition in () if is_replaced else _still_on_step(statement):
            if condition.rel_op in ("==", "!=") or str(condition.gts) != "step":  # a floor may stay
                raise RatecheckError(
                    f"{statement.id}: the condition {text_of(condition)} would stay beside the "
                    "new limit. Write it as step <= …"
                )
        kept = [c for c in statement.when if c not in step_limits(statement)]
        if isinstance(statement, Inequality) and any(map(_has_step, symbols_of(statement))):
            limit = _over_own_symbols(statement, limit)
            return replace(statement, when=[notation.step <= limit, *kept])
        if isinstance(statement, Claim) and any(
            map(_has_step, (*statement.parameters, *statement.definitions))
        ):
            kept = [c for c in kept if not (c.rel_op == "==" and str(c.lhs) == "step")]
            define = {s: value for s, value in statement.define.items() if s.name != "step"}
            when = [notation.step <= limit, *kept]
            return replace(statement, when=when, define=define, stated_order=None)
    raise RatecheckError(f"{statement.id} has no free step to limit")


def symbols_of(statement: Statement) -> set[sympy.Symbol]:
    parts: Sequence[Any] = ()
    if isinstance(statement, Claim):
        return statement.symbols
    if isinstance(statement, Inequality):
        parts = [*statement.conclusions, *statement.conditions]
    elif isinstance(statement, Complexity):
        parts = [statement.stated_order.order, kappa, *statement.of.symbols]
    elif isinstance(statement, LowerOrder):
        parts = [statement.bound, statement.largest_step]
    return set().union(*(part.free_symbols for part in parts))


def parse_assignments(texts: Sequence[str]) -> dict[str, Exact]:
    """NAME=VALUE pairs. One text may hold several, with spaces or commas between them."""
    values = {}
    for text in texts:
        for pair in text.replace(",", " ").split() if text.count("=") > 1 else [text]:
            name, equals, value = pair.partition("=")
            if not equals or not name.strip():
                raise RatecheckError(f"--set takes NAME=VALUE, as in n=2, and not {pair[:40]!r}")
            values[name.strip()] = parse_number(value)
    return values


def pins_for(statements: Sequence[Statement], given: Mapping[str, Any]) -> list[dict[str, Any]]:
    """For each statement, the given values of the symbols that it leaves open."""
    available = [_open_symbols(statement) for statement in statements]
    names = sorted(set().union(*available))
    for name in given.keys() - set(names):
        near = difflib.get_close_matches(name, names, n=1)
        hint = f"Did you mean {near[0]}?" if near else f"These can: {', '.join(names) or 'none'}"
        raise RatecheckError(f"`{name[:40]}` is not a symbol that can be set here. {hint}")
    pins = [{k: _in_domain(own[k], v) for k, v in given.items() if k in own} for own in available]
    if given.get("n", 1) != 1 and all(isinstance(s, Claim) and not s.order for s in statements):
        raise RatecheckError(f"{statements[0].id} has n = 1. {NEEDS_ORDER}")
    return [_with_ratio_resolved(pinned) for pinned in pins]


def _open_symbols(statement: Statement) -> dict[str, sympy.Symbol]:
    symbols = symbols_of(statement)
    if isinstance(statement, Claim):
        symbols = {*statement.constants, *statement.parameters, *statement.measured, n}
        symbols |= {T} & statement.symbols
    return {s.name: s for s in symbols | ({kappa} if {L, mu} <= symbols else set())}


def _in_domain(symbol: sympy.Symbol, given: Any) -> Any:
    try:
        value: Any = Exact(given)
        value = whole(value) if symbol.is_integer else value
    except (TypeError, ValueError, OverflowError):
        kind = "whole" if symbol.is_integer else "finite"
        raise RatecheckError(f"{symbol} must be a {kind} number, and is {given}") from None
    if (symbol.is_positive and value <= 0) or (symbol.is_nonnegative and value < 0):
        limit = "positive" if symbol.is_positive else "at least 0"
        raise RatecheckError(f"{symbol} must be {limit}, and is {given}")
    if value != 0 and not Exact(1, _LARGEST) <= abs(value) <= _LARGEST:
        raise RatecheckError(f"{symbol} must lie between 1e-100 and 1e100")
    return value


def _with_ratio_resolved(pinned: dict[str, Any]) -> dict[str, Any]:
    if "kappa" not in pinned or not pinned.keys() & {"L", "mu"}:
        return pinned
    ratio = pinned.pop("kappa")
    smoothness = pinned["L"] if "L" in pinned else pinned["mu"] * ratio
    if pinned.get("mu", smoothness / ratio) != smoothness / ratio:
        raise RatecheckError("kappa is L/mu, and the three values given do not agree")
    return pinned | {"L": smoothness, "mu": smoothness / ratio}
