"""Indices and tables, for any number of components."""

from __future__ import annotations

from collections.abc import Callable
from functools import partialmethod
from typing import Any, NoReturn

from ...solvers.errors import Unsupported
from ...solvers.vectors import Table
from ..checker.program import SIZE
from ..checker.terms import INDEX, Term, apply
from .arithmetic import add, cond, divide, instantiated, multiply, subtract
from .paths import general
from .traced import Index, Number, Traced, TracedVector, index_term, number_term, vector_term


class Component(Index):
    """It can be compared with another, and with a label."""

    def __eq__(self, other: Any) -> bool:
        trace = general()
        given = other.term if isinstance(other, Index) else trace.labelled(number_term(other))
        if given is None:
            return bool(Number(trace.label_of(self.term)) == other)
        return trace.decide(apply("equal", self.term, given))

    __hash__ = Traced.__hash__


def row_of(table: Term, index: Term) -> Term:
    if table.op == "table":
        return instantiated(table.operands[0], table.operands[1], index)
    return apply("row", table, index)


def over_components(op: str, body: Callable[[Term], Term], *parts: Term) -> Term:
    """The table, or the mean, of a body that is made of these parts and of a component."""
    in_use = frozenset[Term]().union(*(part.free for part in parts))
    j = general().variables.first_outside(INDEX, in_use)
    return bound_over_components(op, body(j), j)


def bound_over_components(op: str, body: Term, j: Term) -> Term:
    if op == "mean" and j not in body.free:
        return body
    is_row = body.op == "row" and body.operands[1] is j and j not in body.operands[0].free
    return body.operands[0] if op == "table" and is_row else apply(op, body, j)


class Rows(Traced, Table):
    """A table with a row for each component. One that has other names cannot be changed."""

    def __init__(self, term: Term, is_writable: bool = True) -> None:
        self.term, self.is_writable = term, is_writable

    def _refuse(self, *arguments: Any) -> NoReturn:
        raise Unsupported("this takes a table apart, other than by a loop, a sum or a row")

    __len__ = __iter__ = __eq__ = squared_norms = _refuse
    __hash__ = Traced.__hash__
    rows = property(_refuse)

    def _combined(
        self, operation: Callable[[Term, Term], Term], is_reflected: bool, other: Any
    ) -> Rows:
        given = other.term if isinstance(other, Rows) else vector_term(other)

        def row(j: Term) -> Term:
            operands = row_of(self.term, j), row_of(given, j) if isinstance(other, Rows) else given
            return operation(*(operands[::-1] if is_reflected else operands))

        return Rows(over_components("table", row, self.term, given))

    __add__ = partialmethod(_combined, add, False)
    __radd__ = partialmethod(_combined, add, True)
    __sub__ = partialmethod(_combined, subtract, False)
    __rsub__ = partialmethod(_combined, subtract, True)

    def _each(self, op: str, change: Callable[[Term], Term], *parts: Term) -> Term:
        return over_components(op, lambda j: change(row_of(self.term, j)), self.term, *parts)

    def __mul__(self, scalar: Any) -> Rows:
        factor = number_term(scalar)
        return Rows(self._each("table", lambda row: multiply(factor, row), factor))

    __rmul__ = __mul__

    def __truediv__(self, scalar: Any) -> Rows:
        divisor = number_term(scalar)
        return Rows(self._each("table", lambda row: divide(row, divisor), divisor))

    def __getitem__(self, i: Any) -> TracedVector:
        return TracedVector(row_of(self.term, index_term(i)))

    def __setitem__(self, i: Any, row: Any) -> None:
        if not self.is_writable:
            raise Unsupported(
                "this changes a table that may have other names. Write `table = table.copy()` first"
            )
        index, new, old = index_term(i), vector_term(row), self.term
        self.term = over_components(
            "table", lambda j: cond(apply("equal", index, j), new, row_of(old, j)), index, new, old
        )

    def copy(self) -> Rows:
        return Rows(self.term)

    def mean(self) -> TracedVector:
        return TracedVector(self._each("mean", lambda row: row))

    def squared_norm(self) -> Number:
        return Number(multiply(SIZE, self._each("mean", lambda row: row @ row)))

    def order_norm(self, visit: Any) -> Number:
        if (order := getattr(visit, "permutation", None)) is None:
            raise Unsupported("this weighs a table's rows by another order than the method's")

        def weighted(j: Term) -> Term:
            row = row_of(self.term, j)
            return apply("rank", order, j) * (row @ row)

        return Number(over_components("mean", weighted, self.term, order))
