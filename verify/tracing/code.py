"""Expressions, vectors and forms as the text that the checker reads."""

from __future__ import annotations

import functools
import keyword
from collections.abc import Callable, Iterable
from typing import Any

import sympy
from flint import fmpq

from ...bounds.symbols import Enclosed, Iterate, MaxOver
from ...solvers.exact import Exact, rounded
from .symbolic_vectors import Form, Symbolic

_LONGEST_SUM = 40  # a longer one is bracketed, as Python's parser nests every term
_FUNCTIONS = {
    sympy.log: "log",
    sympy.exp: "exp",
    sympy.Max: "max",
    sympy.Min: "min",
    sympy.Abs: "abs",
    sympy.ceiling: "ceil",
    sympy.floor: "floor",
}
_LOOPS = {sympy.Sum: "sum_over", sympy.Product: "product_over"}
_BINDINGS = {MaxOver: "max_over", Iterate: "iterate"}
Label = Callable[[int], str]


@functools.lru_cache(maxsize=4096, typed=True)
def code_of(node: Any) -> str:
    """Everything that `evaluate` knows, with the same meaning."""
    if node.is_Symbol:
        is_plain = node.name.isascii() and node.name.isidentifier()
        return node.name if is_plain and not keyword.iskeyword(node.name) else ascii(node.name)
    if node in (sympy.true, sympy.false):
        return "0 < 1" if node else "1 < 0"
    if node.is_Rational or node.is_Float:
        return str(Exact(float(node)) if node.is_Float else node)
    if node is sympy.E:
        return "exp(1)"
    if node.func in _LOOPS:
        text = code_of(node.function)
        for index, first, last in node.limits:
            text = f"{_LOOPS[node.func]}({text}, {index.name!a}, {code_of(first)}, {code_of(last)})"
        return text
    if node.func in _BINDINGS:
        body, _, first, last = map(code_of, node.args)
        return f"{_BINDINGS[node.func]}({body}, {node.args[1].name!a}, {first}, {last})"
    if node.func is sympy.Piecewise:
        text = "1/0"
        for case in node.args[::-1]:
            value = _bracketed(case.expr)
            text = (
                value if case.cond is sympy.true else f"{value} if {code_of(case.cond)} else {text}"
            )
        return text
    return _operation(node)


def _operation(node: Any) -> str:
    if node.is_Relational:
        return f"{_term(node.lhs)} {node.rel_op} {_term(node.rhs)}"
    if node.is_Add:
        return _joined(map(_term, node.args))
    if node.is_Mul:
        below = [1 / part for part in node.args if part.is_Pow and part.exp == -1]
        above = [part for part in node.args if not (part.is_Pow and part.exp == -1)]
        lead = [code_of(above.pop(0))] if above and above[0].is_Number else [] if above else ["1"]
        text = "/".join(["*".join([*lead, *map(_factor, above)]), *map(_bracketed, below)])
        return "-" + text[3:] if text.startswith("-1*") else text
    if node.is_Pow:
        if node.exp == sympy.S.Half:
            return f"sqrt({code_of(node.base)})"
        return (
            f"1/{_bracketed(node.base)}"
            if node.exp == -1
            else "**".join(map(_bracketed, node.args))
        )
    if node.func is sympy.harmonic:
        return f"sum_over(1/'#', '#', 1, {code_of(node.args[0])})"
    if signs := {sympy.Mod: " % ", sympy.And: " and ", sympy.Or: " or "}.get(node.func):
        return signs.join(map(_bracketed, node.args))
    if node.func is Enclosed:
        return f"between({code_of(node.args[0])}, {code_of(node.args[1])})"
    return f"{_FUNCTIONS[node.func]}({', '.join(map(code_of, node.args))})"


def _bracketed(node: Any) -> str:
    is_call = node.func in (*_FUNCTIONS, *_LOOPS, *_BINDINGS) or node.is_Symbol
    return code_of(node) if is_call or (node.is_Integer and node >= 0) else f"({code_of(node)})"


def _factor(node: Any) -> str:
    return code_of(node) if node.is_Pow else _bracketed(node)


def _term(node: Any) -> str:
    return _bracketed(node) if node.func in (sympy.Piecewise, sympy.Mod) else code_of(node)


def _joined(terms: Iterable[str]) -> str:
    listed = list(terms)
    if len(listed) > _LONGEST_SUM:
        starts = range(0, len(listed), _LONGEST_SUM)
        return _joined(f"({_joined(listed[k : k + _LONGEST_SUM])})" for k in starts)
    return " + ".join(listed).replace(" + -", " - ")


def number_code(value: Any) -> str:
    number = Exact(value)
    if number.is_rational:
        return str(number)
    return f"between({rounded(number, -1, 65)}, {rounded(number, 1, 65)})"


def _weighted(weight: Any, text: str) -> str:
    code = str(weight) if type(weight) is fmpq else number_code(weight)
    return text if code == "1" else f"-{text}" if code == "-1" else f"{code}*{text}"


def vector_code(x: Symbolic, label: Label = "v{}".format) -> str:
    return _joined(_weighted(x.terms[leaf], label(leaf)) for leaf in sorted(x.terms)) or "zero"


def form_code(form: Form, label: Label = "v{}".format, value: Label = "F{}".format) -> str:
    def factor(x: Symbolic) -> str:
        code = vector_code(x, label)
        return code if code.isidentifier() else f"({code})"

    terms = [_weighted(w, f"({factor(u)} @ {factor(v)})") for w, u, v in form.products]
    terms += [_weighted(form.values[leaf], value(leaf)) for leaf in sorted(form.values)]
    return _joined(terms if terms and form.constant == 0 else [*terms, number_code(form.constant)])
