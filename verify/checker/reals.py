"""Numbers: fractions, and intervals rounded outward once a number is irrational."""

from __future__ import annotations

import contextlib
import math
import operator
import re
from collections.abc import Callable, Iterator
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from functools import partialmethod
from typing import Any

ZERO, ONE = Fraction(0), Fraction(1)
USUAL_DIGITS = 100
DOWN = Context(USUAL_DIGITS, ROUND_FLOOR, -(10**9), 10**9)
UP = Context(USUAL_DIGITS, ROUND_CEILING, -(10**9), 10**9)


class Rejected(Exception):
    """Something that the evidence needs is not so, or cannot be shown. It names that thing."""


class Indistinguishable(Rejected):
    """Two intervals that are compared overlap. More digits might separate them."""


class UnsupportedEvidence(Exception):
    """The evidence is of a kind or a size on which this checker gives no verdict."""


def require(truth: object, what: str) -> None:
    if not truth:
        raise Rejected(what)


def surely(test: Callable[..., object], *arguments: Any) -> bool:
    """Whether the test can be decided, and holds."""
    with contextlib.suppress(Rejected):
        return bool(test(*arguments))
    return False


def fraction(text: object) -> Fraction:
    """Reads a whole number, a fraction or a decimal."""
    is_fraction = re.fullmatch(r"-?[0-9]{1,4000}([/.][0-9]{1,4000})?", str(text))
    require(is_fraction, 'each number is a fraction such as "-3/4"')
    return Fraction(str(text))


@contextlib.contextmanager
def precision(digits: int) -> Iterator[None]:
    """Within it, the ends of intervals have so many digits."""
    DOWN.prec = UP.prec = digits
    try:
        yield
    finally:
        DOWN.prec = UP.prec = USUAL_DIGITS


def ends(x: Any) -> tuple[Decimal, Decimal]:
    """Two decimals between which the number lies."""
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
        """Each of the four operations is least and largest at ends of its operands."""
        if not isinstance(other, int | Fraction | Interval):
            return NotImplemented
        left, right = (other, self) if is_reflected else (self, other)
        (a, b), (c, d) = ends(left), ends(right)
        require(name != "divide" or c > 0 or d < 0, "no divisor may be 0")
        down, up = getattr(DOWN, name), getattr(UP, name)
        low = min(down(a, c), down(a, d), down(b, c), down(b, d))
        high = max(up(a, c), up(a, d), up(b, c), up(b, d))
        return ZERO if low == high == 0 else Interval(low, high)

    def _compare(self, relation: Any, other: Any) -> Any:
        if not isinstance(other, int | float | Fraction | Interval):
            return NotImplemented
        low, high = ends(other)
        if not (self.high < low or high < self.low or self.low == self.high == low == high):
            raise Indistinguishable("two numbers that are compared can be told apart")
        return bool(relation(self.low, low))

    __add__ = __radd__ = partialmethod(_apply, "add", False)
    __mul__ = __rmul__ = partialmethod(_apply, "multiply", False)
    __sub__ = partialmethod(_apply, "subtract", False)
    __rsub__ = partialmethod(_apply, "subtract", True)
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


def extreme(choose: Callable[..., Any], *numbers: Any) -> Any:
    """The max or the min. Intervals that overlap give one that holds the answer."""
    try:
        return choose(numbers)
    except Rejected:
        lows, highs = zip(*map(ends, numbers), strict=True)
        return Interval(choose(lows), choose(highs))


def floored(x: Any) -> Any:
    """The floor. It is an interval if x is one that reaches across a whole number."""
    try:
        return Fraction(math.floor(x))
    except Rejected:
        return Interval(*(end.to_integral_value(ROUND_FLOOR) for end in ends(x)))


def clip(x: Any, low: Any, high: Any) -> Any:
    return extreme(min, extreme(max, x, low), high)


def increasing(name: str, x: Any) -> Interval:
    """Encloses "sqrt", "ln" or "exp" of x. `decimal` rounds them to the nearest, so one step
    outward is enough."""
    low, high = (getattr(DOWN, name)(end) for end in ends(x))
    require(low.is_finite() and high.is_finite(), "a root, power or logarithm is finite")
    return Interval(DOWN.next_minus(low), UP.next_plus(high))


def root(x: Any) -> Any:
    """The square root, as a fraction if it is one."""
    if isinstance(x, int | Fraction):
        near = Fraction(math.isqrt(x.numerator), math.isqrt(x.denominator))
        if near * near == x:
            return near
    return increasing("sqrt", x)


def shortened(x: Any, bits: int = 4000) -> Any:
    """Turns a fraction of more than so many bits into an interval, and leaves all else."""
    if isinstance(x, Fraction) and max(abs(x.numerator), x.denominator).bit_length() > bits:
        return Interval(*ends(x))
    return x


def power(base: Any, exponent: Any) -> Any:
    """Whole and half exponents go by squaring, and others through the logarithm."""
    if isinstance(exponent, Interval) or exponent.denominator > 2:
        if isinstance(base, Fraction) and base in (0, 1) and exponent > 0:
            return base
        return increasing("exp", increasing("ln", base) * exponent)
    if exponent.denominator == 2:
        base = root(base)
    count, result = abs(exponent.numerator), ONE
    base = shortened(base, 20_000 // max(count, 1) + 1)  # else its power would be, at more cost
    for bit in bin(count)[2:]:
        result = shortened(result * result * (base if bit == "1" else 1), 20_000)
    return result if exponent >= 0 else 1 / result
