"""Vectors as exact combinations of unknown ones, and scalars linear in their Gram matrix."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

from flint import arb, fmpq

from ...solvers.errors import Unsupported
from ...solvers.exact import Exact
from ...solvers.vectors import Abstract, AbstractVector, Table
from ..checker.reals import Interval

ONE, _ZERO = fmpq(1), fmpq(0)


class TooLarge(Unsupported):
    pass


class Basis:
    """The coefficients of one trace. With `rounds`, a rational stands in for an irrational one."""

    def __init__(self, rounds: bool) -> None:
        self.rounds, self.has_irrational = rounds, False
        self.least: Callable[[list[Form]], Form] | None = None  # a tape provides it

    def coefficient(self, scalar: Any) -> Any:
        if type(scalar) is int:
            return fmpq(scalar)
        if type(scalar) is Fraction:
            return fmpq(scalar.numerator, scalar.denominator)
        number = scalar if type(scalar) is Exact else exact_of(scalar)
        self.has_irrational |= not number.is_rational
        return number.rational().raw if self.rounds else number.raw


def exact_of(number: Any) -> Exact:
    """Any number, and those of the checker too."""
    if not isinstance(number, Interval):
        return Exact(number)
    return Exact(arb(str(number.low)).union(arb(str(number.high))))


def _added(left: dict[int, Any], right: dict[int, Any]) -> dict[int, Any]:
    total = left | right
    for leaf in left.keys() & right.keys():
        weight = total[leaf] = left[leaf] + right[leaf]
        if weight == 0:
            del total[leaf]
    return total


def _scaled(terms: dict[int, Any], factor: Any) -> dict[int, Any]:
    return {} if factor == 0 else {leaf: weight * factor for leaf, weight in terms.items()}


def key_of(terms: dict[int, Any]) -> Hashable:
    """Two balls may hold different numbers, so a vector with one is only ever equal to itself."""
    if arb in map(type, terms.values()):
        return object()
    return tuple(sorted([(leaf, int(w.p), int(w.q)) for leaf, w in terms.items()]))


class Symbolic(AbstractVector):
    def __init__(self, basis: Basis, terms: dict[int, Any]) -> None:
        self.basis, self.terms = basis, terms

    @cached_property
    def key(self) -> Hashable:
        return key_of(self.terms)

    def __add__(self, other: Any) -> Any:
        if isinstance(other, Symbolic):
            return Symbolic(self.basis, _added(self.terms, other.terms))
        if isinstance(other, Table):
            return NotImplemented
        return self if isinstance(other, int) and other == 0 else self._refuse()

    def __neg__(self) -> Symbolic:
        return Symbolic(self.basis, {leaf: -weight for leaf, weight in self.terms.items()})

    def scaled(self, scalar: Any) -> Symbolic:
        return Symbolic(self.basis, _scaled(self.terms, self.basis.coefficient(scalar)))

    def __matmul__(self, other: Any) -> Form:
        if not isinstance(other, Symbolic):
            self._refuse()
        return Form(self.basis, [(ONE, self, other)] if self.terms and other.terms else [])


class Form(Abstract):
    """A constant, plus weighted inner products, plus a combination of function values."""

    def __init__(
        self,
        basis: Basis,
        products: list[tuple[Any, Symbolic, Symbolic]] | None = None,
        values: dict[int, Any] | None = None,
        constant: Any = _ZERO,
    ) -> None:
        self.basis, self.constant = basis, constant
        self.products, self.values = products or [], values or {}

    @property
    def is_constant(self) -> bool:
        return not self.products and not self.values

    def __add__(self, other: Any) -> Form:
        if isinstance(other, Symbolic):
            self._refuse()
        if not isinstance(other, Form):
            other = Form(self.basis, constant=self.basis.coefficient(other))
        products, values = self.products + other.products, _added(self.values, other.values)
        return Form(self.basis, products, values, self.constant + other.constant)

    def least_among(self, values: Sequence[Any]) -> Any:
        forms = [Form(self.basis) + value for value in values]
        return self.basis.least(forms) if self.basis.least else self._refuse()

    def __neg__(self) -> Form:
        products = [(-weight, u, v) for weight, u, v in self.products]
        values = {leaf: -weight for leaf, weight in self.values.items()}
        return Form(self.basis, products, values, -self.constant)

    def scaled(self, scalar: Any) -> Form:
        factor = self.basis.coefficient(scalar)
        products = [] if factor == 0 else [(w * factor, u, v) for w, u, v in self.products]
        return Form(self.basis, products, _scaled(self.values, factor), self.constant * factor)
