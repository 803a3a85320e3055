"""Expressions: Python's syntax, read by walking the tree, so that nothing in a file can run."""

from __future__ import annotations

import ast
import contextlib
import math
import operator
from fractions import Fraction
from functools import lru_cache, partial
from typing import Any

from .reals import (
    ONE,
    ZERO,
    Rejected,
    UnsupportedEvidence,
    between,
    extreme,
    floored,
    increasing,
    power,
    require,
    root,
    shortened,
)
from .work import spend

OPERATORS: dict[type, Any] = {
    **{ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul},
    **{ast.Div: operator.truediv, ast.MatMult: operator.matmul, ast.Eq: operator.eq},
    **{ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt, ast.GtE: operator.ge},
    **{ast.NotEq: operator.ne, ast.Mod: lambda a, b: a - b * math.floor(a / b)},
}
FUNCTIONS: dict[str, Any] = {
    "sqrt": root,
    "log": lambda x: ZERO if isinstance(x, Fraction) and x == 1 else increasing("ln", x),
    "exp": lambda x: ONE if isinstance(x, Fraction) and x == 0 else increasing("exp", x),
    "min": partial(extreme, min),
    "max": partial(extreme, max),
    "abs": lambda x: extreme(max, x, -x),
    "sign": lambda x: Fraction((x > 0) - (x < 0)),
    "floor": floored,
    "ceil": lambda x: -floored(-x),
    "between": between,  # an irrational number
}
LOOPS = {"sum_over": operator.add, "product_over": operator.mul, "max_over": FUNCTIONS["max"]}


def whole(x: Any) -> int:
    require(x == math.floor(x), "a count is a whole number")
    return math.floor(x)


@lru_cache(maxsize=4096)
def parsed(text: str) -> ast.expr:
    return ast.parse(text, mode="eval").body


def names_in(text: str) -> set[str]:
    return {node.id for node in ast.walk(parsed(text)) if isinstance(node, ast.Name)}


def references(text: str) -> set[str]:
    """The names that it looks up, such as L and now.x, however they are spelt."""
    found, left = set[str](), list[ast.AST]([parsed(text)])
    while left:
        match left.pop():
            case ast.Attribute(ast.Name(owner), name):
                found.add(f"{owner}.{name}")
            case ast.Name(id=name) | ast.Constant(value=str(name)):
                found.add(name)
            case ast.Call(ast.Name(), arguments):
                left += arguments
            case node:
                left += ast.iter_child_nodes(node)
    return found


def paid_for(x: Any) -> Any:
    """Arithmetic on a fraction costs the square of its length."""
    spend(
        8
        + (
            ((x.numerator.bit_length() + x.denominator.bit_length()) >> 11) ** 2
            if type(x) is Fraction
            else 0
        )
    )
    return x


def is_level_over(term: Any, indices: Any) -> bool:
    with contextlib.suppress(Rejected, ArithmeticError):
        return isinstance(term(indices), Fraction)
    return False


def value_of(text: str, names: dict[str, Any]) -> Any:
    """A name in quotes is a name too, since a symbol may be called lambda."""
    terms_left = 1_000_000

    def indices(first: Any, last: Any) -> range:
        nonlocal terms_left
        terms_left -= max(whole(last) - whole(first) + 1, 0)
        if terms_left < 0:
            raise UnsupportedEvidence("an expression has more than a million terms")
        spend(4 * max(whole(last) - whole(first) + 1, 0))
        return range(whole(first), whole(last) + 1)

    def is_long(first: ast.expr, last: ast.expr, known: dict[str, Any]) -> bool:
        """Not beside an oracle, which would take a stretch of indices for one number."""
        asks = any(
            isinstance(n, ast.Call) and isinstance(n.func, ast.Attribute)
            for n in ast.walk(parsed(text))
        )
        return not asks and whole(walk(last, known)) - whole(walk(first, known)) >= 1000

    def long_sum(term: Any, first: int, last: int) -> Any:
        """Equal terms are taken in ever longer stretches. Past a million terms, so are any whose indices
        differ by a thousandth, which one interval encloses."""
        total, before, stride, is_enclosed = ZERO, None, 1, last - first >= 1_000_000
        while first <= last:
            indices(1, 10 if is_enclosed else 1)  # it costs as much as so many terms
            near = first + abs(first) // 1000 * is_enclosed
            end = min(max(first + stride - 1, near), last)
            if end > near and not is_level_over(term, between(first, end)):
                stride //= 2
                continue
            value = term(Fraction(first) if end == first else between(first, end))
            is_level = (
                isinstance(value, Fraction) and isinstance(before, Fraction) and value == before
            )
            total, first = shortened(total + value * (end - first + 1)), end + 1
            before, stride = value, 2 * stride if is_level else 1
        return total

    def holds(test: ast.expr, known: dict[str, Any]) -> bool:
        require(isinstance(truth := walk(test, known), bool), "a test is a comparison")
        return bool(truth)

    def walk(node: ast.expr, known: dict[str, Any]) -> Any:
        match node:
            case ast.Constant(value=int(number)):
                return Fraction(number)
            case ast.Name(id=name) | ast.Constant(value=str(name)):
                return known[name]
            case ast.Attribute(ast.Name(owner), name):
                return known[f"{owner}.{name}"]
            case ast.BinOp(left, ast.Pow(), right):
                return paid_for(known.get("call **", power)(walk(left, known), walk(right, known)))
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return -walk(operand, known)
            case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]):
                operands = walk(left, known), walk(right, known)
                require(
                    all(hasattr(x, "__truediv__") for x in operands),
                    "only numbers and vectors are operands",
                )
                return paid_for(OPERATORS[type(op)](*operands))
            case ast.BoolOp(op, parts):
                return (all if isinstance(op, ast.And) else any)(
                    holds(part, known) for part in parts
                )
            case ast.IfExp(test, body, otherwise):
                return walk(body if holds(test, known) else otherwise, known)
            case ast.Call(ast.Name("iterate"), [body, ast.Constant(str(name)), start, count], []):
                value = walk(start, known)
                for _ in indices(1, walk(count, known)):
                    value = shortened(walk(body, known | {name: value}))
                return value
            case ast.Call(ast.Name("sum_over"), [body, ast.Constant(str(name)), a, b], []) if (
                is_long(a, b, known)
            ):
                return long_sum(
                    lambda k: walk(body, known | {name: k}),
                    *(whole(walk(x, known)) for x in (a, b)),
                )
            case ast.Call(ast.Name(loop), [body, ast.Constant(str(name)), a, b], []) if (
                loop in LOOPS
            ):
                total = {"sum_over": ZERO, "product_over": ONE}.get(loop)
                for k in indices(walk(a, known), walk(b, known)):
                    term = walk(body, known | {name: Fraction(k)})
                    total = term if total is None else shortened(LOOPS[loop](total, term))
                return total
            case ast.Call(ast.Name(name), arguments, []):
                spend(200 if name in ("log", "exp", "sqrt") else 8)
                return known.get(f"call {name}", FUNCTIONS[name])(
                    *(walk(part, known) for part in arguments)
                )
            case ast.Call(ast.Attribute() as oracle, arguments, []):
                return walk(oracle, known)(*(walk(part, known) for part in arguments))
        raise ValueError(ast.unparse(node))

    return walk(parsed(text), names)
