"""Rational functions in lowest terms, on flint's polynomials."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from flint import fmpq, fmpq_mpoly_ctx

from ..checker.algebra import Arithmetic
from ..checker.reals import require
from ..checker.work import spend
from .polynomials import Polynomial

_MOST_PRODUCTS = 400_000


class Quantity(Arithmetic):
    """`top`/`bottom`, where the bottom is monic and has no factor of the top."""

    def __init__(self, top: Polynomial, bottom: Polynomial | None = None) -> None:
        bottom = top.context().constant(1) if bottom is None else bottom
        require(bool(bottom), "no divisor is 0")
        if not bottom.is_one():
            spend(len(top) + len(bottom))
            common = top.gcd(bottom)
            common *= (bottom / common).leading_coefficient()
            top, bottom = top / common, bottom / common
        self.top, self.bottom = top, bottom

    def _like(self, other: Quantity | Fraction | int) -> Quantity:
        if not isinstance(other, Quantity):
            return Quantity(self.top.context().constant(fmpq(other.numerator, other.denominator)))
        products = self.length * other.length
        require(products <= _MOST_PRODUCTS, "a formula is short enough to read")
        spend(4 + products // 16)
        return other

    def __add__(self, other: Quantity | Fraction | int) -> Quantity:
        other = self._like(other)
        if self.bottom == other.bottom:
            return Quantity(self.top + other.top, self.bottom)
        common = self.bottom.gcd(other.bottom)
        mine, theirs = self.bottom / common, other.bottom / common
        return Quantity(self.top * theirs + other.top * mine, self.bottom * theirs)

    def __mul__(self, other: Quantity | Fraction | int) -> Quantity:
        other = self._like(other)
        return Quantity(self.top * other.top, self.bottom * other.bottom)

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, other: Quantity | Fraction | int) -> Quantity:
        other = self._like(other)
        return Quantity(self.top * other.bottom, self.bottom * other.top)

    def __rtruediv__(self, other: Fraction | int) -> Quantity:
        return self._like(other) / self

    def __pow__(self, power: int) -> Quantity:
        found = self._like(1)
        for _ in range(abs(power)):
            found *= self
        return found if power >= 0 else 1 / found

    def __bool__(self) -> bool:
        return bool(self.top)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, int):
            return bool(self.bottom.is_one() and self.top == other)
        return isinstance(other, Quantity) and (self.top, self.bottom) == (other.top, other.bottom)

    def __hash__(self) -> int:
        return hash((str(self.top), str(self.bottom)))

    @property
    def length(self) -> int:
        """How many terms it has, above and below."""
        return len(self.top) + len(self.bottom)

    @property
    def variables(self) -> list[int]:
        pairs = zip(self.top.degrees(), self.bottom.degrees(), strict=True)
        return [k for k, degrees in enumerate(pairs) if max(degrees) > 0]

    def at(self, variable: int, value: int) -> Quantity:
        return Quantity(self.top.subs({variable: value}), self.bottom.subs({variable: value}))

    def factors(self) -> tuple[fmpq, list[tuple[Polynomial, int]]]:
        """A number, and the irreducible factors with their powers."""
        spend(40 * self.length)
        (above, tops), (below, bottoms) = self.top.factor(), self.bottom.factor()
        return above / below, [(f, int(k)) for f, k in tops] + [(f, -int(k)) for f, k in bottoms]

    def composed(self, values: Sequence[Quantity]) -> Quantity:
        """With these values, of which there is at least one, for its `variables`."""
        used, ring = self.variables, values[0].top.context()
        above, below = self.top.degrees(), self.bottom.degrees()
        highest = [max(above[k], below[k]) for k in used]
        pairs = fmpq_mpoly_ctx.get(("h", 2 * len(used)), "lex")
        parts = [value.top for value in values] + [value.bottom for value in values]

        def cleared(polynomial: Polynomial) -> Polynomial:
            terms = {}
            for powers, weight in polynomial.terms():
                own = [powers[k] for k in used]
                terms[(*own, *(a - b for a, b in zip(highest, own, strict=True)))] = weight
            return pairs.from_dict(terms).compose(*parts, ctx=ring)

        spend(20 * self.length)
        return Quantity(cleared(self.top), cleared(self.bottom))
