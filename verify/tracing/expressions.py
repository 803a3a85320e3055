"""A claim's expressions as terms, and the names that are left for bound variables."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping
from fractions import Fraction
from functools import partial, reduce
from itertools import count
from typing import Any

import sympy

from ...bounds.symbols import Enclosed, Iterate, MaxOver
from ...solvers.errors import Unsupported
from ...solvers.exact import Exact
from ..checker.terms import COUNT, INDEX, NUMBER, Sort, Term, apply, constant, symbol
from .arithmetic import FALSE, ONE, TRUE, ZERO, add, divide, multiply, negate, power, subtract

_FUNCTIONS = {
    sympy.log: "log",
    sympy.exp: "exp",
    sympy.Abs: "abs",
    sympy.ceiling: "ceil",
    sympy.floor: "floor",
    sympy.Mod: "modulo",
}
_FOLDS = {sympy.Max: "max", sympy.Min: "min", sympy.And: "and", sympy.Or: "or"}
_RELATIONS = {"<": "less", "<=": "at_most", "==": "equal", "!=": "unequal"}
_LETTERS = {INDEX: "j", COUNT: "s", NUMBER: "u"}


class Variables:
    """Names of the forms j, j2, j3, … that none of the claim's symbols has."""

    def __init__(self, taken: Collection[str]) -> None:
        self._taken = taken

    def stem(self, letter: str) -> str:
        stems = (letter * length for length in count(1))
        return next(s for s in stems if not any(re.fullmatch(rf"{s}\d*", t) for t in self._taken))

    def of_sort(self, sort: Sort) -> Iterator[Term]:
        return (symbol(name, sort) for name in numbered(self.stem(_LETTERS[sort])))

    def first_outside(self, sort: Sort, in_use: Collection[Term]) -> Term:
        return next(variable for variable in self.of_sort(sort) if variable not in in_use)


def numbered(stem: str) -> Iterator[str]:
    yield stem
    yield from (f"{stem}{k}" for k in count(2))


def rational(value: Any) -> Term:
    exact = Exact(value)
    if not exact.is_rational:
        raise Unsupported("this has an irrational coefficient that is known only by its digits")
    return constant(Fraction(int(exact.raw.p), int(exact.raw.q)))


class Expressions:
    """Translates everything that `evaluate` knows, with the same meaning."""

    def __init__(self, symbols: Mapping[Any, Term], variables: Variables) -> None:
        self._symbols, self._variables = symbols, variables
        self._enclosed: dict[Term, Any] = {}

    def term(self, expression: Any, given: Mapping[Any, Term] | None = None) -> Term:
        return self._term(expression, {**self._symbols, **(given or {})})

    def _term(self, node: Any, known: Mapping[Any, Term]) -> Term:
        term = partial(self._term, known=known)
        if node.is_Symbol:
            if node not in known:
                raise Unsupported(f"`{node}` is no parameter, constant or measure of the claim")
            return known[node]
        if node in (sympy.true, sympy.false):
            return TRUE if node else FALSE
        if node.is_Rational or node.is_Float:
            return rational(float(node) if node.is_Float else Fraction(node.p, node.q))
        if node is sympy.E:
            return apply("exp", 1)
        if node.is_Relational:
            sides = node.args[::-1] if ">" in node.rel_op else node.args
            return apply(_RELATIONS[node.rel_op.replace(">", "<")], *map(term, sides))
        if node.is_Add:
            return self._sum(node, known)
        if node.is_Mul or (node.is_Pow and _is_divisor(node)):
            return self._product(node, known)
        if node.is_Pow:
            return power(term(node.base), term(node.exp))
        if node.func in _FUNCTIONS:
            return apply(_FUNCTIONS[node.func], *map(term, node.args))
        if node.func in _FOLDS:
            parts = sorted(node.args, key=sympy.default_sort_key)
            return reduce(partial(apply, _FOLDS[node.func]), map(term, parts))
        if node.func is sympy.Piecewise:
            made = apply("divide", 1, 0)  # where no case applies, it has no value
            for value, test in (case.args for case in reversed(node.args)):
                is_last = test is sympy.true
                made = term(value) if is_last else apply("cond", term(test), term(value), made)
            return made
        if node.func is Enclosed:
            made = apply("between", *map(term, node.args[:2]))
            if self._enclosed.setdefault(made, node) != node:
                raise Unsupported("two irrational numbers are too close to tell apart")
            return made
        return self._binder(node, known)

    def _sum(self, node: Any, known: Mapping[Any, Term]) -> Term:
        total = ZERO
        for part in sorted(node.args, key=lambda part: (_is_negated(part), bool(part.is_Number))):
            if _is_negated(part):
                total = subtract(total, self._product(part, known, sign=-1))
            else:
                total = add(total, self._term(part, known))
        return total

    def _product(self, node: Any, known: Mapping[Any, Term], sign: int = 1) -> Term:
        top, bottom = ONE, ONE
        for part in sympy.Mul.make_args(node):
            if part.is_Rational:
                sign *= -1 if part.p < 0 else 1
                top, bottom = multiply(top, abs(part.p)), multiply(bottom, part.q)
            elif part.is_Pow and _is_divisor(part):
                base, exponent = self._term(part.base, known), self._term(-part.exp, known)
                bottom = multiply(bottom, power(base, exponent))
            else:
                top = multiply(top, self._term(part, known))
        return divide(top if sign > 0 else negate(top), bottom)

    def _binder(self, node: Any, known: Mapping[Any, Term]) -> Term:
        if node.func in (sympy.Sum, sympy.Product):
            op = "sum_over" if node.func is sympy.Sum else "product_over"
            *inner, (index, first, last) = node.limits
            body = node.func(node.function, *inner) if inner else node.function
        elif node.func in (MaxOver, Iterate):
            op = "max_over" if node.func is MaxOver else "iterate"
            body, index, first, last = node.args
        elif node.func is sympy.harmonic and len(node.args) == 1:
            op, index, first, last = "sum_over", sympy.Dummy(), sympy.S.One, node.args[0]
            body = 1 / index
        else:
            raise Unsupported(f"a program cannot hold {node}")
        in_use = frozenset[Term]().union(*(term.free for term in known.values()))
        variable = self._variables.first_outside(NUMBER if op == "iterate" else COUNT, in_use)
        inside = self._term(body, {**known, index: variable})
        return apply(op, inside, variable, self._term(first, known), self._term(last, known))


def _is_divisor(node: Any) -> bool:
    return bool(node.exp.is_Rational and node.exp < 0)


def _is_negated(node: Any) -> bool:
    lead = sympy.Mul.make_args(node)[0]
    return bool(lead.is_Rational and lead < 0)
