"""Numbers, vectors and tables that only write down what is done to them.

None can be compared, counted or printed. So a method that runs on them does the same for every t,
every n and every parameter.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partialmethod
from typing import Any, NoReturn

from ...solvers.errors import Unsupported
from ...solvers.exact import Exact
from ...solvers.vectors import Abstract, AbstractVector, Table

_LONGEST = 20_000
EACH = "<each>"  # marks what belongs to the index of a sum, until that sum is taken


class Generic:
    """What the tracer hands to a method. It changes in no way that the trace does not show."""


def _kept_short(code: str) -> str:
    if len(code) > _LONGEST:
        raise Unsupported("one update is too long to write out")
    return code


class Number(Generic):
    __array_ufunc__ = None

    def __init__(self, code: str) -> None:
        self.code = _kept_short(code)

    def _apply(self, sign: str, is_reflected: bool, other: Any) -> Any:
        if isinstance(other, Abstract | Table):
            return NotImplemented
        left, right = (number_text(other), self.code)[:: 1 if is_reflected else -1]
        return Number(f"({left} {sign} {right})")

    __add__, __radd__ = partialmethod(_apply, "+", False), partialmethod(_apply, "+", True)
    __sub__, __rsub__ = partialmethod(_apply, "-", False), partialmethod(_apply, "-", True)
    __mul__, __rmul__ = partialmethod(_apply, "*", False), partialmethod(_apply, "*", True)
    __pow__, __truediv__ = partialmethod(_apply, "**", False), partialmethod(_apply, "/", False)
    __rtruediv__ = partialmethod(_apply, "/", True)

    def __neg__(self) -> Number:
        return Number(f"(-{self.code})")

    def sqrt(self) -> Number:
        return Number(f"sqrt({self.code})")

    def _refuse(self, *arguments: Any) -> NoReturn:
        raise Unsupported(
            "this treats some t, n or parameter apart from the others, or counts by it"
        )

    __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __bool__ = __hash__ = __index__ = _refuse
    __float__ = __mod__ = __rmod__ = __floordiv__ = __rfloordiv__ = __floor__ = __ceil__ = _refuse
    __repr__ = __format__ = __abs__ = __round__ = __rpow__ = log = exp = _refuse


def number_text(value: Any) -> str:
    if isinstance(value, Number):
        return value.code
    if not (number := Exact(value)).is_rational:
        raise Unsupported("this has an irrational coefficient")
    return str(number) if number.raw.q == 1 and number >= 0 else f"({number})"


class Index(Generic):
    """The drawn component, "fi", or the one that a sum or a table runs over, "fj"."""

    def __init__(self, owner: str, tables: list[Rows] | None = None) -> None:
        self.owner, self.tables = owner, tables  # within an epoch, those that it may change

    def _refuse(self, *arguments: Any) -> NoReturn:
        raise Unsupported("this looks at a component's index")

    __index__ = __eq__ = __lt__ = __gt__ = __hash__ = __bool__ = __repr__ = _refuse


def marked(i: Any) -> str:
    return EACH * (owner_of(i) == "fj") + owner_of(i)


def owner_of(i: Any) -> str:
    if not isinstance(i, Index) or i is FIXED_ORDER:
        raise Unsupported("this singles out a component")
    return i.owner


FIXED_ORDER = Index("the fixed order")


class Term(AbstractVector, Generic):
    def __init__(self, code: str) -> None:
        self.code = _kept_short(code)

    def __add__(self, other: Any) -> Any:
        if isinstance(other, Term):
            return Term(f"({self.code} + {other.code})")
        if isinstance(other, Table):
            return NotImplemented
        return self if isinstance(other, int) and other == 0 else self._refuse()

    def __sub__(self, other: Any) -> Any:
        return (
            Term(f"({self.code} - {other.code})")
            if isinstance(other, Term)
            else super().__sub__(other)
        )

    def _in_place(self, other: Any) -> NoReturn:
        raise Unsupported("an array's other names would see this change. Write `y = y - …`")

    __iadd__ = __isub__ = __imul__ = __itruediv__ = _in_place

    def scaled(self, scalar: Any) -> Term:
        return Term(f"({number_text(scalar)}*{self.code})")

    def __matmul__(self, other: Any) -> Value:
        return Value(f"({self.code} @ {other.code})") if isinstance(other, Term) else self._refuse()


class Value(Abstract, Generic):
    def __init__(self, code: str) -> None:
        self.code = _kept_short(code)

    def __add__(self, other: Any) -> Value:
        return Value(f"({self.code} + {value_text(other)})")

    def __sub__(self, other: Any) -> Value:
        return Value(f"({self.code} - {value_text(other)})")

    def scaled(self, scalar: Any) -> Value:
        return Value(f"({number_text(scalar)}*{self.code})")


def value_text(value: Any) -> str:
    return value.code if isinstance(value, Value) else number_text(value)


class Rows(Table, Generic):
    """A table of any length, by the expression for its generic row."""

    def __init__(self, row: Term, n: Any) -> None:
        if EACH in row.code:
            raise Unsupported("this makes a table from one component of a sum")
        self.row, self.n = row, n

    def _combined(self, other: Any, join: Callable[[Term, Term], Term]) -> Rows:
        return Rows(join(self.row, other.row if isinstance(other, Rows) else other), self.n)

    __add__ = __radd__ = partialmethod(_combined, join=lambda a, b: a + b)
    __sub__ = partialmethod(_combined, join=lambda a, b: a - b)
    __rsub__ = partialmethod(_combined, join=lambda a, b: b - a)

    def __mul__(self, scalar: Any) -> Rows:
        return Rows(self.row * scalar, self.n)

    __rmul__ = __mul__

    def __truediv__(self, scalar: Any) -> Rows:
        return Rows(self.row / scalar, self.n)

    def __getitem__(self, i: Any) -> Term:
        return Term(f"{EACH if owner_of(i) == 'fj' else 'rows.drawn'}({self.row.code})")

    def __setitem__(self, i: Any, row: Any) -> None:
        if owner_of(i) != "fi":
            raise Unsupported("this changes other rows than the drawn one")
        if i.tables is not None and not any(self is table for table in i.tables):
            raise Unsupported("an epoch changes a table that it does not hold in a plain variable")
        self.row = self.row + Term(f"rows.only({(row - self.row).code})")

    def _refuse(self, *arguments: Any) -> NoReturn:
        raise Unsupported("this goes through a table row by row")

    __len__ = __iter__ = squared_norms = _refuse

    def copy(self) -> Rows:
        return Rows(self.row, self.n)

    def mean(self) -> Term:
        return Term(f"rows.mean({self.row.code})")

    def squared_norm(self) -> Value:
        return self.n * (self.row @ self.row)

    def order_norm(self, visit: Any) -> Value:
        if visit is not FIXED_ORDER:
            raise Unsupported("this weighs a table's rows by another order than the method's")
        return self.n * Value(f"rows.ranked({self.row.code})")
