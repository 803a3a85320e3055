"""Translates sympy expressions into JavaScript, which `arithmetic.js` supports."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from typing import Any

import sympy

from ...bounds.symbols import Enclosed, Iterate, MaxOver
from ...solvers.errors import RatecheckError

Scope = Mapping[str, str]  # the variables of the open loops, each with its JavaScript name

_CALLS = {
    sympy.log: "log",
    sympy.exp: "Math.exp",
    sympy.Max: "Math.max",
    sympy.Min: "Math.min",
    sympy.Abs: "Math.abs",
    sympy.ceiling: "ceiling",
    sympy.floor: "floor",
    sympy.Mod: "mod",
    sympy.harmonic: "harmonic",
}
_OPERATORS = {sympy.Add: " + ", sympy.And: " && ", sympy.Or: " || "}
_RELATIONS = {"<=": "atMost", "<": "below", "==": "equal", "!=": "unequal"}


def literal(value: Any) -> str:
    """JSON that cannot end the script element around it."""
    return json.dumps(value, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")


class Formulas:
    """The page's formulas, by number. Each makes a function of the symbols' values."""

    def __init__(self) -> None:
        self._numbers: dict[Any, int] = {}

    def add(self, expression: Any) -> int:
        return self._numbers.setdefault(expression, len(self._numbers))

    def source(self) -> str:
        return "[\n" + ",\n".join(_Function(e).source() for e in self._numbers) + "\n]"


class _Function:
    def __init__(self, expression: Any) -> None:
        self.expression = expression
        names = sorted({symbol.name for symbol in expression.free_symbols})
        self.inputs = {name: f"s{number}" for number, name in enumerate(names)}
        self.loops: list[list[str]] = []  # for each, the inputs that its partial results rest on

    def source(self) -> str:
        body = self.code(self.expression, {})
        made = [f"const loop{k} = new Loop(meter);" for k in range(len(self.loops))]
        lines = [f"const {local} = v[{literal(name)}];" for name, local in self.inputs.items()]
        lines += [f"loop{k}.restOn([{', '.join(used)}]);" for k, used in enumerate(self.loops)]
        return (
            f"(meter) => {{{' '.join(made)} return (v) => {{{' '.join(lines)} return {body};}};}}"
        )

    def code(self, node: Any, scope: Scope) -> str:
        if node.is_Symbol:
            return scope.get(node.name) or self.inputs[node.name]
        if node in (sympy.true, sympy.false):
            return literal(bool(node))
        if node.is_Rational or node.is_Float or node is sympy.E or isinstance(node, Enclosed):
            return f"({float(node)!r})".replace("inf", "Infinity")
        if isinstance(node, sympy.Sum | sympy.Product | MaxOver | Iterate):
            return self._loop(node, scope)
        if isinstance(node, sympy.Piecewise):
            cases = (f"{self.code(c, scope)} ? {self.code(e, scope)} : " for e, c in node.args)
            return f"({''.join(cases)}NaN)"
        if node.is_Relational:
            return self._relation(node, scope)
        if node.is_Mul:
            return self._product(node, scope)
        if node.is_Pow:
            return self._power(node.base, node.exp, scope)
        if node.func is sympy.log and (excess := _over_one(node.args[0])) is not None:
            return f"logOnePlus({self.code(excess, scope)})"
        parts = [self.code(argument, scope) for argument in node.args]
        if node.func in _OPERATORS:
            return f"({_OPERATORS[node.func].join(parts)})"
        if node.func in _CALLS:
            return f"{_CALLS[node.func]}({', '.join(parts)})"
        raise RatecheckError(f"the explorer cannot evaluate `{node}`")

    def _product(self, node: Any, scope: Scope) -> str:
        """One division at the end keeps quotients of whole numbers exact."""
        above: list[Any] = []
        below: list[Any] = []
        for factor in node.args:
            if factor.is_Pow and factor.exp.is_Rational and factor.exp < 0:
                below.append(sympy.Pow(factor.base, -factor.exp))
            elif factor.is_Rational and 1 < factor.q < 2**53:
                above.append(sympy.Integer(factor.p))
                below.append(sympy.Integer(factor.q))
            else:
                above.append(factor)
        top, bottom = (" * ".join(self.code(f, scope) for f in side) for side in (above, below))
        return f"divide({top or 1}, {bottom})" if below else f"({top})"

    def _power(self, base: Any, exponent: Any, scope: Scope) -> str:
        if exponent == -1:
            return f"divide(1, {self.code(base, scope)})"
        if exponent == sympy.S.Half:
            return f"Math.sqrt({self.code(base, scope)})"
        if not exponent.is_Number and (excess := _over_one(base)) is not None:
            return f"powerOfOnePlus({self.code(excess, scope)}, {self.code(exponent, scope)})"
        return f"power({self.code(base, scope)}, {self.code(exponent, scope)})"

    def _relation(self, node: Any, scope: Scope) -> str:
        node = node.reversed if node.rel_op in (">", ">=") else node
        right = self.code(node.rhs, scope)
        grows = isinstance(node.lhs, sympy.Sum) and node.lhs.function.is_nonnegative
        if grows and node.rel_op in ("<", "<="):
            # Once such a sum has passed the limit, its other terms cannot bring it back.
            left = self._loop(node.lhs, scope, stop=right)
        else:
            left = self.code(node.lhs, scope)
        return f"{_RELATIONS[node.rel_op]}({left}, {right})"

    def _loop(self, node: Any, scope: Scope, stop: str = "Infinity") -> str:
        if isinstance(node, MaxOver | Iterate):
            body, variable, first, last = node.args
        else:
            *inner, (variable, first, last) = node.limits
            body = node.func(node.function, *inner) if inner else node.function
        local = f"k{len(self.loops)}"
        loop = f"loop{len(self.loops)}"
        used = _names([body]) - {variable.name}
        # Terms that ignore the open loops are summed once, and each range is a difference.
        is_range = isinstance(node, sympy.Sum) and bool(scope) and not used & scope.keys()
        used |= set() if is_range else _names([first])
        self.loops.append([self.inputs[name] for name in sorted(used - scope.keys())])
        term = f"({local}) => {self.code(body, {**scope, variable.name: local})}"
        ends = f"{self.code(first, scope)}, {self.code(last, scope)}"
        if is_range:
            return f"{loop}.range({ends}, {term})"
        outer = [scope[name] for name in sorted(used & scope.keys())]
        key = "null" if scope and len(outer) == len(scope) else ' + "," + '.join(outer) or "0"
        if isinstance(node, Iterate):
            return f"{loop}.iterate({key}, {ends}, {term})"
        if isinstance(node, sympy.Sum):
            return f"{loop}.sum({key}, {ends}, {term}, {stop})"
        return f"{loop}.{'max' if isinstance(node, MaxOver) else 'product'}({key}, {ends}, {term})"


def _names(expressions: Iterable[Any]) -> set[str]:
    return {symbol.name for expression in expressions for symbol in expression.free_symbols}


def _over_one(node: Any) -> Any:
    """x, if the node is 1 + x. A rate within 1e-16 of 1 would otherwise round to it."""
    if node.is_Add and sympy.S.One in node.args:
        return sympy.Add(*(term for term in node.args if term is not sympy.S.One))
    return None
