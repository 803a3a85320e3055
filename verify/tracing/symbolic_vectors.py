"""Vectors as exact combinations of unknown ones, and scalars linear in their Gram matrix."""

from __future__ import annotations

from collections.abc import Hashable
from functools import cached_property
from typing import Any

from flint import fmpq

from ...solvers.errors import Unsupported
from ...solvers.exact import Exact
from ...solvers.vectors import Abstract, AbstractVector, Table

_ONE, _ZERO = fmpq(1), fmpq(0)


class TooLarge(Unsupported):
    pass


class Basis:
    """The unknown vectors of one program."""

    def __init__(self, limit: int) -> None:
        self.size, self.values, self.limit = 0, 0, limit
        self.is_rounded = False  # an irrational coefficient was replaced by a rational next to it

    def vector(self) -> Symbolic:
        self.size += 1
        if self.size > self.limit:
            raise TooLarge(f"its Gram matrix has more than {self.limit} rows")
        return Symbolic(self, {self.size - 1: _ONE})

    def value(self) -> Form:
        self.values += 1
        return Form(self, values={self.values - 1: _ONE})

    def coefficient(self, scalar: Any) -> Any:
        if type(scalar) is int:
            return fmpq(scalar)
        number = scalar if type(scalar) is Exact else Exact(scalar)
        self.is_rounded |= not number.is_rational
        return number.rational().raw


def _added(left: dict[int, Any], right: dict[int, Any]) -> dict[int, Any]:
    total = dict(left)
    for leaf, weight in right.items():
        weight = total.pop(leaf, _ZERO) + weight
        if weight:
            total[leaf] = weight
    return total


def _scaled(terms: dict[int, Any], factor: Any) -> dict[int, Any]:
    return {leaf: weight * factor for leaf, weight in terms.items()} if factor else {}


def key_of(terms: dict[int, Any]) -> Hashable:
    return tuple(sorted((leaf, str(weight)) for leaf, weight in terms.items()))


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
        return Form(self.basis, [(_ONE, self, other)] if self.terms and other.terms else [])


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

    def __neg__(self) -> Form:
        products = [(-weight, u, v) for weight, u, v in self.products]
        values = {leaf: -weight for leaf, weight in self.values.items()}
        return Form(self.basis, products, values, -self.constant)

    def scaled(self, scalar: Any) -> Form:
        factor = self.basis.coefficient(scalar)
        products = [(weight * factor, u, v) for weight, u, v in self.products if factor]
        return Form(self.basis, products, _scaled(self.values, factor), self.constant * factor)


class Overestimate(Symbolic):
    """Marks the squared norm of a `NoShorter` within a form."""


class NoShorter(AbstractVector):
    """Stands in for a vector that may be shorter, so only its squared norm may be taken."""

    def __init__(self, vector: Symbolic) -> None:
        self.vector = vector

    def __add__(self, other: Any) -> Any:
        raise Unsupported("only the squared norm of the residual is known")

    def scaled(self, scalar: Any) -> NoShorter:
        return NoShorter(self.vector.scaled(scalar))

    def __matmul__(self, other: Any) -> Form:
        if not isinstance(other, NoShorter) or other.vector.key != self.vector.key:
            return self + other
        marked = Overestimate(self.vector.basis, self.vector.terms)
        return marked @ marked
