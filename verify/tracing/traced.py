"""Numbers, vectors, indices and tables that make a term of whatever is done to them."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from functools import partialmethod
from numbers import Real
from typing import Any, NoReturn

from ...bounds.elementary import Irrational
from ...solvers.errors import Unsupported
from ...solvers.exact import Exact
from ...solvers.vectors import AbstractVector, Table
from ..checker.program import SIZE, Law
from ..checker.terms import COUNT, INDEX, Term, apply, subterms
from . import arithmetic
from .arithmetic import ZERO, ZERO_VECTOR, add, cond, divide, multiply, subtract, value_of
from .expressions import rational
from .paths import active

LABELS = "labels"
Operation = Callable[[Term, Term], Term]


class Traced:
    """What a method is handed. It has no text or hash, as those would not be the real ones."""

    __array_ufunc__ = None

    def held(self) -> tuple[Any, ...]:
        """Those of the method's own objects that it leads to."""
        return ()

    def __repr__(self) -> NoReturn:
        raise Unsupported("this makes text of a value that stands for every run")

    def __format__(self, style: str) -> NoReturn:
        self.__repr__()

    def __hash__(self) -> NoReturn:
        raise Unsupported("this puts a value that stands for every run in a set, or makes it a key")

    def __array__(self, *arguments: Any, **options: Any) -> NoReturn:
        raise Unsupported("this hands NumPy a value that stands for every run")


def is_number(value: Any) -> bool:
    return isinstance(value, Number | Real | Exact)


def number_term(value: Any) -> Term:
    if isinstance(value, Number):
        return value.term
    if isinstance(value, Irrational):
        return active().expressions.term(value.expression)
    if not is_number(value):
        raise Unsupported("this needs a number")
    if isinstance(value, float) and not math.isfinite(value):
        raise Unsupported(f"this computes with {value}")
    return rational(value)


def _is_zero(value: Any) -> bool:
    return is_number(value) and number_term(value) is ZERO


def _modulo(top: Term, bottom: Term) -> Term:
    return apply("modulo", top, bottom)


def _quotient(top: Term, bottom: Term) -> Term:
    return arithmetic.floor(divide(top, bottom))


def _known_answer(op: str, left: Term, right: Term) -> bool | None:
    """That of a comparison which goes one way in every run."""
    a, b = value_of(left), value_of(right)
    if left is right:
        return op == "equal"
    if a is not None and b is not None:
        return op == "less" and a < b
    if left.sort is COUNT and right.sort is COUNT:
        above, below = active().lowest(right - left), active().lowest(left - right)
        if above > 0:
            return op == "less"
        if below > 0 or (below == 0 and op == "less"):
            return False
    return None


class Number(Traced):
    def __init__(self, term: Term) -> None:
        self.term = term

    def _binary(self, operation: Operation, is_reflected: bool, other: Any) -> Any:
        if not is_number(other):
            return NotImplemented
        operands = self.term, number_term(other)
        return Number(operation(*(operands[::-1] if is_reflected else operands)))

    def _unary(self, op: str) -> Number:
        return Number(apply(op, self.term))

    def _test(self, op: str, is_reflected: bool, is_negated: bool, other: Any) -> Any:
        if isinstance(other, float) and math.isinf(other):
            return (op == "less" and (other > 0) != is_reflected) != is_negated
        if other is None or isinstance(other, str | tuple | list | Index):
            return NotImplemented
        left, right = self.term, number_term(other)
        if is_reflected:
            left, right = right, left
        answer = _known_answer(op, left, right)
        return (active().decide(apply(op, left, right)) if answer is None else answer) != is_negated

    __add__ = partialmethod(_binary, add, False)
    __radd__ = partialmethod(_binary, add, True)
    __sub__ = partialmethod(_binary, subtract, False)
    __rsub__ = partialmethod(_binary, subtract, True)
    __mul__ = partialmethod(_binary, multiply, False)
    __rmul__ = partialmethod(_binary, multiply, True)
    __truediv__ = partialmethod(_binary, divide, False)
    __rtruediv__ = partialmethod(_binary, divide, True)
    __floordiv__ = partialmethod(_binary, _quotient, False)
    __rfloordiv__ = partialmethod(_binary, _quotient, True)
    __mod__ = partialmethod(_binary, _modulo, False)
    __rmod__ = partialmethod(_binary, _modulo, True)
    __pow__ = partialmethod(_binary, arithmetic.power, False)
    __rpow__ = partialmethod(_binary, arithmetic.power, True)
    __lt__ = partialmethod(_test, "less", False, False)
    __gt__ = partialmethod(_test, "less", True, False)
    __ge__ = partialmethod(_test, "less", False, True)
    __le__ = partialmethod(_test, "less", True, True)
    __eq__ = partialmethod(_test, "equal", False, False)
    __ne__ = partialmethod(_test, "equal", False, True)
    __hash__ = Traced.__hash__
    __abs__, __ceil__ = partialmethod(_unary, "abs"), partialmethod(_unary, "ceil")
    sqrt, log = partialmethod(_unary, "sqrt"), partialmethod(_unary, "log")
    exp, sign = partialmethod(_unary, "exp"), partialmethod(_unary, "sign")

    def extreme(self, op: str, other: Any) -> Number:
        return Number(apply(op, self.term, number_term(other)))

    def __neg__(self) -> Number:
        return Number(arithmetic.negate(self.term))

    def __pos__(self) -> Number:
        return self

    def __floor__(self) -> Number:
        return Number(arithmetic.floor(self.term))

    def __bool__(self) -> bool:
        return bool(self != 0)

    def __index__(self) -> int:
        if self.term.op == "number" and self.term.sort is COUNT:
            return int(self.term.name)
        raise Unsupported(
            "this needs a plain int or float, and gets a number that differs between runs"
        )


class Arrow(Traced, AbstractVector):
    """A whole vector, of any dimension."""

    def __init__(self, term: Term) -> None:
        self.term = term

    @property
    def key(self) -> Hashable:
        return self.term

    def _refuse(self, *arguments: Any) -> NoReturn:
        raise Unsupported("this takes a vector's coordinates, or treats it as a number")

    __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __bool__ = __float__ = __abs__ = _refuse
    __pow__ = __rtruediv__ = __getitem__ = __len__ = sqrt = log = exp = sign = extreme = _refuse
    __hash__ = Traced.__hash__

    def _binary(self, operation: Operation, is_reflected: bool, other: Any) -> Any:
        if isinstance(other, Table):
            return NotImplemented
        if not isinstance(other, Arrow) and not _is_zero(other):
            self._refuse()
        operands = self.term, vector_term(other)
        return Arrow(operation(*(operands[::-1] if is_reflected else operands)))

    __add__ = partialmethod(_binary, add, False)
    __radd__ = partialmethod(_binary, add, True)
    __sub__ = partialmethod(_binary, subtract, False)
    __rsub__ = partialmethod(_binary, subtract, True)

    def _in_place(self, other: Any) -> NoReturn:
        raise Unsupported("an array's other names would see this change. Write `y = y - …`")

    __iadd__ = __isub__ = __imul__ = __itruediv__ = _in_place

    def __neg__(self) -> Arrow:
        return Arrow(arithmetic.negate(self.term))

    def scaled(self, scalar: Any) -> Arrow:
        return Arrow(multiply(number_term(scalar), self.term))

    def __truediv__(self, scalar: Any) -> Arrow:
        return Arrow(divide(self.term, number_term(scalar)))

    def __matmul__(self, other: Any) -> Number:
        return Number(self.term @ vector_term(other))


def vector_term(value: Any) -> Term:
    """The number 0, with which a sum begins, serves as a vector too."""
    if isinstance(value, Arrow):
        return value.term
    if not _is_zero(value):
        raise Unsupported("this needs a vector that is built from the method's own")
    return ZERO_VECTOR


class Index(Traced):
    """A component."""

    def __init__(self, term: Term) -> None:
        self.term = term

    def __eq__(self, other: Any) -> bool:
        given = other.term if isinstance(other, Index) else _labelled(number_term(other))
        if given is None:
            return bool(Number(label_of_index(self.term)) == other)
        return self.term is given or active().decide(apply("equal", self.term, given))

    def _refuse(self, *arguments: Any) -> NoReturn:
        raise Unsupported("this looks at a component's index")

    __index__ = __bool__ = __lt__ = __le__ = __gt__ = __ge__ = __mod__ = _refuse
    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = _refuse
    __hash__ = Traced.__hash__


def _labels() -> Term:
    """The components as 0, 1, 2, … number them. What holds for any order holds for that one."""
    return active().order(LABELS, Law.ORDER)


def label_of_index(index: Term) -> Term:
    return subtract(apply("rank", _labels(), index), 1)


def _labelled(label: Term) -> Term | None:
    """The component, if the number is plainly its label."""
    indices = (part.operands[1] for part in subterms([label]) if part.op == "rank")
    return next((index for index in indices if label is label_of_index(index)), None)


def index_of_label(label: Term) -> Term:
    if (index := _labelled(label)) is not None:
        return index
    return apply("visit", _labels(), wrapped(label, SIZE))


def wrapped(position: Term, length: Term) -> Term:
    """The place of an item. A negative position counts from the end."""
    place = arithmetic.floor(position)
    return place if active().lowest(place) >= 0 else apply("modulo", place, length)


def index_term(value: Any) -> Term:
    return value.term if isinstance(value, Index) else index_of_label(number_term(value))


def row_of(table: Term, index: Term) -> Term:
    if table.op == "table":
        return arithmetic.instantiated(table.operands[0], table.operands[1], index)
    return apply("row", table, index)


def over_components(op: str, body: Callable[[Term], Term], *parts: Term) -> Term:
    """The table, or the mean, of a body that is made of these parts and of a component."""
    in_use = frozenset[Term]().union(*(part.free for part in parts))
    j = active().variables.first_outside(INDEX, in_use)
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

    def _combined(self, operation: Operation, is_reflected: bool, other: Any) -> Rows:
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

    def __getitem__(self, i: Any) -> Arrow:
        return Arrow(row_of(self.term, index_term(i)))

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

    def mean(self) -> Arrow:
        return Arrow(self._each("mean", lambda row: row))

    def squared_norm(self) -> Number:
        return Number(multiply(SIZE, self._each("mean", lambda row: row @ row)))

    def order_norm(self, visit: Any) -> Number:
        if (order := getattr(visit, "permutation", None)) is None:
            raise Unsupported("this weighs a table's rows by another order than the method's")

        def weighted(j: Term) -> Term:
            row = row_of(self.term, j)
            return apply("rank", order, j) * (row @ row)

        return Number(over_components("mean", weighted, self.term, order))
