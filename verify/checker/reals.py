"""Numbers: fractions, and intervals rounded outward once a number is irrational."""

from __future__ import annotations

import contextlib
import math
import operator
import re
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from functools import partialmethod
from typing import Any

ZERO, ONE = Fraction(0), Fraction(1)
DOWN, UP = (Context(100, rounding, -(10**9), 10**9) for rounding in (ROUND_FLOOR, ROUND_CEILING))


class Rejected(Exception):
    """Something that the evidence needs is not so, or cannot be shown. It names that thing."""


class UnsupportedEvidence(Exception):
    """The evidence is of a kind that this checker does not judge."""


def require(truth: Any, what: str) -> None:
    if not truth:
        raise Rejected(what)


def surely(test: Any, *arguments: Any) -> bool:
    with contextlib.suppress(Rejected):
        return bool(test(*arguments))
    return False


def fraction(text: Any) -> Fraction:
    is_fraction = re.fullmatch(r"-?[0-9]{1,4000}([/.][0-9]{1,4000})?", str(text))
    require(is_fraction, 'each number is a fraction such as "-3/4"')
    return Fraction(str(text))


def ends(x: Any) -> tuple[Decimal, Decimal]:
    if isinstance(x, Interval):
        return x.low, x.high
    require(isinstance(x, int | float | Fraction), "only a single number is enclosed")
    top, bottom = (x, 1) if x in (math.inf, -math.inf) else (x.numerator, x.denominator)
    return DOWN.divide(Decimal(top), bottom), UP.divide(Decimal(top), bottom)


class Interval:
    """One real number, known to lie between two decimals. A comparison is certain, or raises."""

    def __init__(self, low: Decimal, high: Decimal) -> None:
        require(low <= high, "an interval's ends are in order")
        self.low, self.high = low, high

    def _apply(self, name: str, is_reflected: bool, other: Any) -> Any:
        if not isinstance(other, int | Fraction | Interval):
            return NotImplemented
        left, right = (ends(other), ends(self)) if is_reflected else (ends(self), ends(other))
        require(name != "divide" or right[0] > 0 or right[1] < 0, "no divisor may be 0")
        down, up, ((a, b), (c, d)) = getattr(DOWN, name), getattr(UP, name), (left, right)
        low, high = (
            min(down(a, c), down(a, d), down(b, c), down(b, d)),
            max(up(a, c), up(a, d), up(b, c), up(b, d)),
        )
        return ZERO if low == high == 0 else Interval(low, high)

    def _compare(self, relation: Any, other: Any) -> Any:
        if not isinstance(other, int | float | Fraction | Interval):
            return NotImplemented
        low, high = ends(other)
        is_clear = self.high < low or high < self.low or self.low == self.high == low == high
        require(is_clear, "two numbers that are compared can be told apart")
        return bool(relation(self.low, low))

    __add__ = __radd__ = partialmethod(_apply, "add", False)
    __mul__ = __rmul__ = partialmethod(_apply, "multiply", False)
    __sub__, __rsub__ = (
        partialmethod(_apply, "subtract", False),
        partialmethod(_apply, "subtract", True),
    )
    __truediv__ = partialmethod(_apply, "divide", False)
    __rtruediv__ = partialmethod(_apply, "divide", True)
    __lt__, __le__ = partialmethod(_compare, operator.lt), partialmethod(_compare, operator.le)
    __gt__, __ge__ = partialmethod(_compare, operator.gt), partialmethod(_compare, operator.ge)
    __eq__ = partialmethod(_compare, operator.eq)
    __hash__ = object.__hash__

    def __bool__(self) -> bool:
        return self != 0

    def __neg__(self) -> Interval:
        return Interval(self.high.copy_negate(), self.low.copy_negate())

    def __floor__(self) -> int:
        require(-1e60 < self.low <= self.high < 1e60, "a number that is rounded is below 1e60")
        require(math.floor(self.low) == math.floor(self.high), "a number can be rounded")
        return math.floor(self.low)


def between(low: Any, high: Any) -> Interval:
    return Interval(ends(low)[0], ends(high)[1])


def extreme(choose: Any, *numbers: Any) -> Any:
    """max or min. Intervals that overlap give one that holds the answer."""
    try:
        return choose(numbers)
    except Rejected:
        return Interval(*map(choose, zip(*map(ends, numbers), strict=True)))


def floored(x: Any) -> Any:
    """An interval, if x is one that reaches across a whole number."""
    try:
        return Fraction(math.floor(x))
    except Rejected:
        return Interval(*(end.to_integral_value(ROUND_FLOOR) for end in ends(x)))


def clip(x: Any, low: Any, high: Any) -> Any:
    return extreme(min, extreme(max, x, low), high)


def increasing(name: str, x: Any) -> Interval:
    """`decimal` rounds sqrt, ln and exp to the nearest, so one step outward encloses them."""
    low, high = (getattr(DOWN, name)(end) for end in ends(x))
    require(low.is_finite() and high.is_finite(), "a root, power or logarithm is finite")
    return Interval(DOWN.next_minus(low), UP.next_plus(high))


def root(x: Any) -> Any:
    if isinstance(x, int | Fraction):
        near = Fraction(math.isqrt(x.numerator), math.isqrt(x.denominator))
        if near * near == x:
            return near
    return increasing("sqrt", x)


def shortened(x: Any, bits: int = 4000) -> Any:
    is_long = isinstance(x, Fraction) and max(abs(x.numerator), x.denominator).bit_length() > bits
    return Interval(*ends(x)) if is_long else x


def power(base: Any, exponent: Any) -> Any:
    if isinstance(exponent, Interval) or exponent.denominator > 2:
        if isinstance(base, Fraction) and base in (0, 1) and exponent > 0:
            return base
        return increasing("exp", increasing("ln", base) * exponent)
    base, result = root(base) if exponent.denominator == 2 else base, ONE
    base = shortened(
        base, 20_000 // max(abs(exponent.numerator), 1) + 1
    )  # else its power would be, at more cost
    for bit in bin(abs(exponent.numerator))[2:]:
        result = shortened(result * result * (base if bit == "1" else 1), 20_000)
    return result if exponent >= 0 else 1 / result
