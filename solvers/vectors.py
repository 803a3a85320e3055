"""What a method may do with vectors, whatever they are made of.

A vector is a float array, an array of `Exact`, a symbolic vector or a linear map. All of them
support `+`, `-`, multiplication and division by a scalar, and the inner product `@`.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from .errors import Unsupported
from .exact import Exact, Scalar

Vector = Any
NOT_LINEAR = "this branches on a vector's value, or is not linear in it"
CHANGED_IN_PLACE = "an array's other names would see a change in place. Write `y = y - …`"


class Abstract:
    """Stands for many values at once, so it can be combined linearly but never looked at."""

    __array_ufunc__ = None  # makes NumPy scalars defer to our own operators

    def __add__(self, other: Any) -> Any:
        raise NotImplementedError

    def scaled(self, scalar: Any) -> Any:
        raise NotImplementedError

    def least_among(self, values: Sequence[Any]) -> Any:
        return self._refuse()

    def __mul__(self, scalar: Any) -> Any:
        if isinstance(scalar, Table):
            return NotImplemented
        if isinstance(scalar, Abstract | np.ndarray):
            self._refuse()
        return self.scaled(scalar)

    __rmul__ = __mul__

    def __radd__(self, other: Any) -> Any:
        return self + other

    def __neg__(self) -> Any:
        return self.scaled(-1)

    def __sub__(self, other: Any) -> Any:
        return NotImplemented if isinstance(other, Table) else self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __truediv__(self, scalar: Any) -> Any:
        return self * (Exact(1, scalar) if isinstance(scalar, int) else 1 / scalar)

    def _refuse(self, *arguments: Any) -> Any:
        raise Unsupported(NOT_LINEAR)

    __lt__ = __le__ = __gt__ = __ge__ = __bool__ = __float__ = __abs__ = __pow__ = _refuse
    __rtruediv__ = __getitem__ = __eq__ = sqrt = log = exp = sign = extreme = _refuse


class AbstractVector(Abstract):
    @property
    def key(self) -> Hashable:
        """The same for two vectors only if one can stand for the other."""
        raise NotImplementedError

    def __matmul__(self, other: Any) -> Any:
        raise NotImplementedError

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        """NumPy would take the vector for one number, so that np.size(x) is 1."""
        if function is np.zeros_like:
            return 0 * self
        if function in (np.dot, np.inner, np.vdot):
            return arguments[0] @ arguments[1]
        return self.copy() if function is np.copy else self._refuse()

    def __array__(self, *arguments: Any, **options: Any) -> Any:
        return self._refuse()

    def dot(self, other: Any) -> Any:
        return self @ other

    def copy(self) -> Any:
        return self


class InPlaceOfArray(AbstractVector):
    """What a method is handed where a direct run has an array.

    After `y -= g` an array's other names would see the change, so they may not be used again.
    """

    def copy(self) -> Any:
        made = object.__new__(type(self))
        made.__dict__.update(self.__dict__)
        return made

    def __radd__(self, other: Any) -> Any:
        return self.copy() + other  # 0 + g is a new array

    def _in_place(self, apply: Callable[[Any, Any], Any], other: Any) -> Any:
        result = apply(self.copy(), other)
        self.__dict__.clear()
        return result

    def __iadd__(self, other: Any) -> Any:
        return self._in_place(operator.add, other)

    def __isub__(self, other: Any) -> Any:
        return self._in_place(operator.sub, other)

    def __imul__(self, other: Any) -> Any:
        return self._in_place(operator.mul, other)

    def __itruediv__(self, other: Any) -> Any:
        return self._in_place(operator.truediv, other)

    def __getattr__(self, name: str) -> Any:
        if not self.__dict__:
            raise Unsupported(CHANGED_IN_PLACE)
        raise AttributeError(f"a vector has no attribute {name!r}", name=name, obj=self)


def is_vector(value: Any) -> bool:
    return isinstance(value, AbstractVector) or (
        isinstance(value, np.ndarray) and value.dtype.kind in "fO"
    )


class Table:
    """One vector per component, such as a table of gradients.

    Rows are read by value, so `old = z[i]; z[i] = new` means the same in every engine.
    """

    __array_ufunc__ = None

    def __init__(self, rows: Iterable[Vector] | np.ndarray) -> None:
        if not isinstance(rows, np.ndarray):
            listed = list(rows)
            if isinstance(listed[0], AbstractVector):
                rows = np.empty(len(listed), dtype=object)
                for i, row in enumerate(listed):
                    rows[i] = row
            else:
                rows = np.array(listed)
        self.rows: np.ndarray = rows

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[Vector]:
        return (row.copy() for row in self.rows)

    def __getitem__(self, i: int) -> Vector:
        return self.rows[i.__index__()].copy()

    def __setitem__(self, i: int, row: Vector) -> None:
        self.rows[i.__index__()] = row

    def _operand(self, other: Table | Vector) -> np.ndarray:
        return other.rows if isinstance(other, Table) else Table([other]).rows

    def __add__(self, other: Table | Vector) -> Table:
        return Table(self.rows + self._operand(other))

    __radd__ = __add__

    def __sub__(self, other: Table | Vector) -> Table:
        return Table(self.rows - self._operand(other))

    def __rsub__(self, other: Vector) -> Table:
        return Table(self._operand(other) - self.rows)

    def __mul__(self, scalar: Scalar) -> Table:
        return Table(self.rows * scalar)

    __rmul__ = __mul__

    def __truediv__(self, scalar: Scalar) -> Table:
        return Table(self.rows / scalar)

    def copy(self) -> Table:
        return Table(self.rows.copy())

    def mean(self) -> Vector:
        return self.rows.sum(axis=0) / len(self)

    def squared_norms(self) -> Sequence[Scalar]:
        if self.rows.dtype == float:
            return np.einsum("ij,ij->i", self.rows, self.rows)
        return [row @ row for row in self.rows]

    def squared_norm(self) -> Scalar:
        norms = self.squared_norms()
        return norms.sum() if isinstance(norms, np.ndarray) else sum(norms)

    def order_norm(self, visit: Sequence[int] | np.ndarray) -> Scalar:
        """The squared norm in which the k-th row visited counts k/n."""
        norms = self.squared_norms()
        if isinstance(norms, np.ndarray):
            return norms[np.asarray(visit)] @ np.arange(1, len(self) + 1) / len(self)
        return sum(norms[i] * (k + 1) for k, i in enumerate(visit)) / len(self)


def sq(value: Vector | Table) -> Scalar:
    """The squared norm of a vector, or the sum of those of a table's rows."""
    if isinstance(value, Table):
        return value.squared_norm()
    return value @ value
