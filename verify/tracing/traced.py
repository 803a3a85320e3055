"""Numbers, vectors and indices that make a term of whatever is done to them."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Hashable
from typing import Any, NoReturn

import sympy

from ...solvers.errors import Unsupported
from ...solvers.exact import Exact
from ...solvers.vectors import CHANGED_IN_PLACE, InPlaceOfArray, Table
from ..checker.terms import Term
from .arithmetic import ZERO
from .trace import active


class Traced:
    """What a method is handed. It has no text or hash, as those would not be the real ones."""

    def held(self) -> tuple[Any, ...]:
        """Those of the method's own objects that it leads to."""
        return ()

    def __repr__(self) -> str:
        raise Unsupported("this makes text of a value that stands for every run")

    def __format__(self, style: str) -> str:
        return repr(self)

    def __hash__(self) -> int:
        raise Unsupported("this puts a value that stands for every run in a set, or makes it a key")


def is_number(value: Any) -> bool:
    return isinstance(value, _NUMBERS)


def is_zero(value: Any) -> bool:
    return is_number(value) and number_term(value) is ZERO


def number_term(value: Any) -> Term:
    if isinstance(value, Number):
        return value.term
    if not is_number(value):
        raise Unsupported("this needs a number")
    if isinstance(value, float) and not math.isfinite(value):
        raise Unsupported(f"this computes with {value}")
    return active().constant(value)


def vector_term(value: Any) -> Term:
    return value.term if isinstance(value, TracedVector) else active().vector_from(value)


def index_term(value: Any) -> Term:
    return value.term if isinstance(value, Index) else active().component(value)


def _bound(method: Callable[..., Any], *first: Any) -> Callable[..., Any]:
    """As `partialmethod`, which is too slow to be called for each operation of a method."""
    return lambda self, *rest: method(self, *first, *rest)


class Number(Traced):
    def __init__(self, term: Term) -> None:
        self.term = term

    def __repr__(self) -> str:
        return "<a number>" if active().is_printable else super().__repr__()

    def _binary(self, op: str, is_reflected: bool, other: Any) -> Any:
        if not is_number(other):
            return NotImplemented
        if op == "add" and type(other) is int and other == 0:  # as a sum begins
            return self
        operands = self.term, number_term(other)
        return Number(active().build(op, *(operands[::-1] if is_reflected else operands)))

    def _unary(self, op: str) -> Number:
        return Number(active().build(op, self.term))

    def _test(self, op: str, is_reflected: bool, is_negated: bool, other: Any) -> Any:
        if isinstance(other, float) and math.isinf(other):
            return (op == "less" and (other > 0) != is_reflected) != is_negated
        if not is_number(other):
            if isinstance(other, numbers.Number | sympy.Basic):  # it may equal the real one
                raise Unsupported(f"this compares a number with a {type(other).__name__}")
            return NotImplemented
        return active().decide(self._binary(op, is_reflected, other).term) != is_negated

    __add__ = __radd__ = _bound(_binary, "add", False)
    __mul__ = __rmul__ = _bound(_binary, "multiply", False)
    __sub__ = _bound(_binary, "subtract", False)
    __rsub__ = _bound(_binary, "subtract", True)
    __truediv__ = _bound(_binary, "divide", False)
    __rtruediv__ = _bound(_binary, "divide", True)
    __mod__ = _bound(_binary, "modulo", False)
    __rmod__ = _bound(_binary, "modulo", True)
    __pow__ = _bound(_binary, "power", False)
    __rpow__ = _bound(_binary, "power", True)
    __lt__ = _bound(_test, "less", False, False)
    __gt__ = _bound(_test, "less", True, False)
    __ge__ = _bound(_test, "less", False, True)
    __le__ = _bound(_test, "less", True, True)
    __eq__ = _bound(_test, "equal", False, False)
    __ne__ = _bound(_test, "equal", False, True)
    __hash__ = Traced.__hash__
    __neg__, __abs__ = _bound(_unary, "negate"), _bound(_unary, "abs")
    __floor__, __ceil__ = _bound(_unary, "floor"), _bound(_unary, "ceil")
    sqrt, log = _bound(_unary, "sqrt"), _bound(_unary, "log")
    exp, sign = _bound(_unary, "exp"), _bound(_unary, "sign")

    def extreme(self, op: str, other: Any) -> Any:
        return self._binary(op, False, other)

    def __pos__(self) -> Number:
        return self

    def __floordiv__(self, other: Any) -> Any:
        return math.floor(self / other)

    def __rfloordiv__(self, other: Any) -> Any:
        return math.floor(other / self)

    def __bool__(self) -> bool:
        return bool(self != 0)

    def __index__(self) -> int:
        return active().plain_int(self.term)

    def __float__(self) -> NoReturn:
        raise Unsupported("this needs a float. Use ratecheck.sqrt, ratecheck.log and ratecheck.exp")

    def __int__(self) -> NoReturn:
        raise Unsupported("this rounds a number with int()")


_NUMBERS = Number | Exact | int | numbers.Real


class TracedVector(Traced, InPlaceOfArray):
    """A whole vector, of any dimension."""

    def __init__(self, term: Term) -> None:
        self.term = term

    @property
    def key(self) -> Hashable:
        return active().key(self.term)

    def __repr__(self) -> str:
        return "<a vector>" if active().is_printable else super().__repr__()

    def _refuse(self, *arguments: Any) -> NoReturn:
        raise Unsupported("this takes a vector's coordinates, or treats it as a number")

    __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __bool__ = __float__ = __abs__ = _refuse
    __pow__ = __rtruediv__ = __getitem__ = __len__ = sqrt = log = exp = sign = extreme = _refuse
    __hash__ = Traced.__hash__

    def _binary(self, op: str, other: Any) -> Any:
        if isinstance(other, TracedVector):
            return TracedVector(active().build(op, self.term, other.term))
        if isinstance(other, Table):
            return NotImplemented
        return self if is_zero(other) else self._refuse()

    __add__, __sub__ = _bound(_binary, "add"), _bound(_binary, "subtract")

    def _in_place(self, apply: Callable[[Any, Any], Any], other: Any) -> Any:
        if not active().follows_changes_in_place:
            raise Unsupported(CHANGED_IN_PLACE)
        return super()._in_place(apply, other)

    def __neg__(self) -> TracedVector:
        return TracedVector(active().build("negate", self.term))

    def scaled(self, scalar: Any) -> TracedVector:
        return TracedVector(active().build("multiply", self.term, number_term(scalar)))

    def __truediv__(self, scalar: Any) -> TracedVector:
        return TracedVector(active().build("divide", self.term, number_term(scalar)))

    def __matmul__(self, other: Any) -> Number:
        return Number(active().build("dot", self.term, vector_term(other)))


class Index(Traced):
    """A component, which the oracle can read. Each trace says what else can."""

    def __init__(self, term: Term) -> None:
        self._term = term

    @property
    def term(self) -> Term:
        return self._term

    def _refuse(self, *arguments: Any) -> Any:
        raise Unsupported("this looks at an index that stands for any component")

    __index__ = __bool__ = __eq__ = __lt__ = __le__ = __gt__ = __ge__ = __mod__ = _refuse
    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = _refuse
    __hash__ = Traced.__hash__
