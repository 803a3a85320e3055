"""Undoes the map onto the box, so that a number is written in the claim's own symbols."""

from __future__ import annotations

import functools
import operator
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import sympy

from ..checker.box import Box, Number, ParameterRange, variable_for
from ..checker.ratios import Ratio, degree
from ..checker.reals import Rejected, require
from ..checker.terms import Term, apply, constant
from .polynomials import place_of

_MOST_OPERATIONS = 150
# From a parameter's share of its range, (value − low)/size, back to its variable.
_INVERSES = {
    "linear": lambda share: share,
    "ray": lambda share: share,
    "square": sympy.sqrt,
    "ray square": sympy.sqrt,
    "dome": lambda share: sympy.sqrt(factored(1 - share)),
    "odds": lambda share: sympy.sqrt(factored(1 / share - 1)),
    "inverse": lambda share: 1 / (share + 1),
    "inverse square": lambda share: 1 / sympy.sqrt(factored(share + 1)),
}


def factored(value: Any) -> Any:
    """Raises Rejected if it is too long to be worth reading, as sympy could take minutes."""
    require(sympy.count_ops(value) <= _MOST_OPERATIONS, "a formula is short enough to read")
    return sympy.factor(value)


class InParameters:
    """`values` has each variable of the box in sympy's symbols, by its place."""

    def __init__(self, box: Box, ranges: Iterable[ParameterRange]) -> None:
        self._box, self.values, self._terms = box, dict[int, Any](), dict[Any, Term]()
        for own in (own for own in ranges if own.shape != "at"):
            low, size = self.of(box.value(own.low)), self.of(box.value(own.size))
            is_positive = box.is_nonnegative(box.values[own.parameter])
            name = sympy.Symbol(own.parameter.name, **{"positive" if is_positive else "real": True})
            self._terms[name] = own.parameter
            value = _INVERSES[own.shape]((name - low) / size) if size else sympy.S.Zero
            self.values[place_of(box.values[variable_for(own.parameter.name)])] = value

    def _variable(self, place: int) -> Any:
        require(place in self.values, "a number is a formula in the parameters")
        return self.values[place]

    def of(self, x: Number) -> Any:
        if not isinstance(x, Ratio):
            return sympy.Rational(*Fraction(x).as_integer_ratio())
        found = self.of(x.scale)
        for factor, power in x.factors.items():
            terms = (
                weight
                * sympy.Mul(
                    *(self._variable(k) ** d for k in range(len(x.ranges)) if (d := degree(m, k)))
                )
                for m, weight in factor
            )
            found *= factored(sympy.Add(*terms)) ** power
        return found

    def term(self, x: Number) -> Term:
        return self._term(self.of(x))

    def numerator(self, x: Number) -> Term:
        return self._term(sympy.expand(sympy.numer(self.of(x))))

    def _term(self, value: Any) -> Term:
        if value.is_Rational:
            return constant(Fraction(int(value.p), int(value.q)))
        if value in self._terms:
            return self._terms[value]
        parts = [self._term(part) for part in value.args]
        if value.is_Add or value.is_Mul:
            return functools.reduce(operator.add if value.is_Add else operator.mul, parts)
        if value.is_Pow:
            return apply("sqrt", parts[0]) if value.exp == sympy.S.Half else parts[0] ** parts[1]
        raise Rejected("a number is a formula in the parameters")
