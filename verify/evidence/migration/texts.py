"""The expressions of schema 2, as terms.

Schema 2 writes a vector in numbered leaves. The leaf 2k is the same for all components and
outcomes, and the leaf 2k + 1 is a deviation with mean 0. A `Vector` keeps that form beside its
term, since it decides which samples are one, and so how the later ones are numbered.
"""

from __future__ import annotations

import ast
import operator
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache
from typing import Any

from ...checker.algebra import Combination
from ...checker.box import Box, Number
from ...checker.reals import Rejected, require
from ...checker.syntax import Vocabulary
from ...checker.terms import Term, constant, symbol
from ...tracing.substitution import substituted

Names = Mapping[str, Any]  # each is a Term, a Vector, or a function of these
_ARITHMETIC: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}


class Role(Enum):
    """Where a leaf stands in a vector or a table."""

    DRAWN = auto()  # in every row alike. A deviation is that of the drawn component, or of a noise
    ROW = auto()  # a deviation that differs from row to row
    ONLY = auto()  # in the drawn row alone
    NOISE = auto()  # a deviation with mean 0 both over the rows and over a noise


@dataclass(frozen=True, eq=False)
class Vector:
    """A vector, or a table by its row. The keys of `leaves` are a leaf's number and its role."""

    term: Term
    leaves: Combination

    @property
    def varies(self) -> bool:
        return any(number % 2 for number, _ in self.leaves.terms)

    def is_same(self, other: Vector) -> bool:
        return not (self.leaves - other.leaves).terms


def with_roles(leaves: Combination, role_of: Callable[[int], Role]) -> Combination:
    return Combination(((k, role_of(k)), weight) for (k, _), weight in leaves.terms.items())


def symbols_named(symbols: Iterable[Term]) -> dict[str, Term]:
    return {own.name: own for own in symbols}


@lru_cache(maxsize=4096)
def parsed(text: str) -> ast.expr:
    return ast.parse(text, mode="eval").body


def read(text: str, names: Names, box: Box | None = None) -> Any:
    """The text's value. The `box` gives the numbers by which vectors are scaled."""
    require(isinstance(text, str), "an expression is a text")
    return _Reader(names, box).value(parsed(text))


@dataclass(frozen=True)
class _Reader:
    names: Names
    box: Box | None

    def value(self, tree: ast.expr) -> Any:
        match tree:
            case ast.Constant(value=int(number)):
                return constant(int(number))
            case ast.Name(name) | ast.Constant(str(name)):
                return self._named(name)
            case ast.Attribute(ast.Name(owner), name):
                return self._named(f"{owner}.{name}")
            case ast.UnaryOp(ast.USub(), operand):
                x = self.value(operand)
                return Vector(-x.term, -x.leaves) if isinstance(x, Vector) else -x
            case ast.BinOp(left, ast.MatMult(), right):
                return self._named("@")(self.value(left), self.value(right))
            case ast.BinOp(left, sign, right) if type(sign) in _ARITHMETIC:
                return self._arithmetic(
                    _ARITHMETIC[type(sign)], self.value(left), self.value(right)
                )
            case ast.Call(ast.Attribute() as oracle, arguments, []):
                return self.value(oracle)(*map(self.value, arguments))
        return self._number(tree)

    def _named(self, name: str) -> Any:
        if name not in self.names:
            raise Rejected(f"the name {name!a} in the file has a meaning for the claim")
        return self.names[name]

    def _arithmetic(self, op: Callable[[Any, Any], Any], a: Any, b: Any) -> Any:
        if isinstance(a, Term) and isinstance(b, Term):
            return op(a, b)
        term = op(*(x if isinstance(x, Term) else x.term for x in (a, b)))
        return Vector(term, op(self._in_leaves(a), self._in_leaves(b)))

    def _in_leaves(self, x: Term | Vector) -> Combination | Number:
        if isinstance(x, Vector):
            return x.leaves
        if self.box is None:
            raise Rejected("a number of the file has no vector in it")
        return self.box.value(x)

    def _number(self, tree: ast.expr) -> Term:
        """Functions and tests of numbers are written as the grammar writes them."""
        terms = {name: x for name, x in self.names.items() if isinstance(x, Term)}
        term = Vocabulary({name: x.sort for name, x in terms.items()}, {}).term(ast.unparse(tree))
        meanings = {symbol(own.name, own.sort): terms[own.name] for own in term.free}
        return substituted(term, {old: new for old, new in meanings.items() if old is not new})
