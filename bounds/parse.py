"""Reads expressions typed by users. It only walks a syntax tree, so nothing in one can run."""

from __future__ import annotations

import ast
import difflib
import math
import operator
import warnings
from collections.abc import Callable, Collection, Mapping
from fractions import Fraction
from typing import Any

import sympy

from ..solvers.errors import RatecheckError
from ..solvers.exact import Exact
from .evaluate import UNDEFINED, evaluate, require_supported
from .typed import Unclear, as_python

MAX_LENGTH, MAX_DEPTH, MAX_EXPONENT, MAX_BITS = 1000, 40, 1000, 1100

_OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}
# Left unevaluated: sympy's own simplification of these can take very long.
_LAZY = {
    "min": sympy.Min,
    "max": sympy.Max,
    "abs": sympy.Abs,
    "ceil": sympy.ceiling,
    "floor": sympy.floor,
    "harmonic": sympy.harmonic,
}
_EAGER = {"sqrt": sympy.sqrt, "log": sympy.log, "exp": sympy.exp}


class _Refused(Exception):
    pass


def parse_expression(
    text: str, symbols: Mapping[str, Any], *, is_settled: bool = False
) -> sympy.Expr:
    """Text that `is_settled` was accepted when it was typed, so it is not asked to be clearer."""
    shown = text if len(text) <= 60 else text[:57] + "…"
    try:
        if len(text) > MAX_LENGTH:
            raise _Refused(f"it is longer than {MAX_LENGTH} characters")
        try:
            source, doubts = as_python(text, symbols, (*_EAGER, *_LAZY))
            if doubts and not is_settled:
                raise doubts[0]
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                tree = ast.parse(source, mode="eval")
        except Unclear as reason:
            raise _Refused(reason) from None
        except RecursionError:
            raise _Refused("its parentheses or powers are nested too deep") from None
        except (SyntaxError, ValueError, MemoryError) as error:
            cause = getattr(error, "msg", "it is not an expression")
            raise _Refused(f"{cause}. An expression looks like L*R2/(2*T)") from None
        expression = _build(tree.body, source, symbols, 0)
        require_supported(expression)
    except _Refused as reason:
        raise RatecheckError(f"cannot read the expression {shown!r}: {reason}") from None
    return expression


def is_code(text: str, symbols: Collection[str]) -> bool:
    """Whether the text is Python, but for ^, and names nothing but these symbols and functions."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            nodes = [*ast.walk(ast.parse(" ".join(text.replace("^", "**").split()), mode="eval"))]
    except (SyntaxError, ValueError):
        return False
    called = {getattr(node.func, "id", "") for node in nodes if isinstance(node, ast.Call)}
    named = {node.id for node in nodes if isinstance(node, ast.Name)}
    return called <= {*_EAGER, *_LAZY} and named - called <= {*symbols}


def parse_number(text: str) -> Exact:
    """A rational written as a number, or as arithmetic on numbers."""
    try:
        value = evaluate(parse_expression(text, {}), {})
    except UNDEFINED:  # floats give it a value, and exact numbers cannot
        raise RatecheckError(f"{text!r} has no exact value; write it as a decimal") from None
    if not value.is_rational:
        raise RatecheckError(f"{text!r} is not a rational number; write it as a decimal")
    return value


def _build(node: ast.expr, source: str, symbols: Mapping[str, Any], depth: int) -> Any:
    if depth > MAX_DEPTH:
        raise _Refused(f"it is nested more than {MAX_DEPTH} deep")

    def build(child: ast.expr) -> Any:
        return _build(child, source, symbols, depth + 1)

    match node:
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            return _number(value, ast.get_source_segment(source, node) or "")
        case ast.Name(id=name):
            if name not in symbols:
                near = difflib.get_close_matches(name, symbols, n=1)
                known = f"The symbols are {', '.join(symbols)}" if symbols else "Give a number"
                hint = f"Did you mean {near[0]}?" if near else known
                raise _Refused(f"`{name}` is not a symbol. {hint}")
            return symbols[name]
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
            return -build(operand) if isinstance(sign, ast.USub) else build(operand)
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            operands = build(left), build(right)
            if isinstance(op, ast.Pow):
                _require_tame_exponent(operands[1])
            return _checked(_OPERATORS[type(op)](*operands))
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            return _checked(_call(name, [build(argument) for argument in arguments]))
    raise _Refused(
        f"`{ast.unparse(node)[:40]}` is not allowed. Use numbers, symbols, + - * / ** and "
        + ", ".join([*_EAGER, *_LAZY])
    )


def _number(value: float, written: str) -> Any:
    if isinstance(value, int):
        return _checked(sympy.Integer(value))
    if math.isinf(value) or abs(int(written.lower().partition("e")[2] or 0)) > 300:
        raise _Refused(f"{written} is too large or too small")
    return _checked(sympy.Rational(Fraction(written)))


def _call(name: str, arguments: list[Any]) -> Any:
    if name not in _EAGER and name not in _LAZY:
        raise _Refused(f"`{name}` is not a function. Use {', '.join([*_EAGER, *_LAZY])}")
    if len(arguments) < 2 if name in ("min", "max") else len(arguments) != 1:
        raise _Refused(
            f"{name} takes {'two or more' if name in ('min', 'max') else 'one'} argument"
        )
    if name == "exp":
        _require_tame_exponent(arguments[0])
    if name == "harmonic" and any(abs(x) > MAX_EXPONENT for x in arguments[0].atoms(sympy.Number)):
        raise _Refused(f"a number in harmonic(…) is above {MAX_EXPONENT}")
    return _EAGER[name](*arguments) if name in _EAGER else _LAZY[name](*arguments, evaluate=False)


def _require_tame_exponent(exponent: Any) -> None:
    for number in exponent.atoms(sympy.Rational):
        if abs(number) > MAX_EXPONENT or (number is exponent and number.q > MAX_EXPONENT):
            raise _Refused(f"an exponent, or its denominator, is above {MAX_EXPONENT}")


def _checked(expression: Any) -> Any:
    if expression.has(sympy.zoo, sympy.oo, sympy.nan, sympy.I, sympy.pi):
        raise _Refused("part of it has no finite real value")
    numbers = expression.atoms(sympy.Rational)
    if any(max(abs(x.p), x.q).bit_length() > MAX_BITS for x in numbers):
        raise _Refused("a number in it is too large or too small")
    for power in expression.atoms(sympy.Pow):
        _require_tame_exponent(power.exp)
    if not expression.free_symbols:
        try:
            finite = math.isfinite(evaluate(expression, {}, exact=False))
        except UNDEFINED:
            finite = False
        if not finite:
            raise _Refused("part of it is too large, or has no real value")
    return expression
