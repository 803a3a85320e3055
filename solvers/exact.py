"""Exact scalars: rationals, and rigorous balls once a root or logarithm is irrational."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from fractions import Fraction
from numbers import Integral, Rational
from typing import Any

import numpy as np
from flint import arb, ctx, fmpq

from .errors import Undecided

Scalar = Any  # a float, an Exact, or a scalar of the symbolic engines

ctx.prec = max(ctx.prec, 256)
_MAX_EXACT_BITS = 200_000  # larger powers become balls, so that no power can hang
_EXACT_RUN: ContextVar[bool | None] = ContextVar("exact_run", default=None)
_LOOSE_FLOATS: ContextVar[bool] = ContextVar("loose_floats", default=False)
_ROUNDED: ContextVar[tuple[set[float], bool, int] | None] = ContextVar("rounded", default=None)


def _lift(value: Any) -> Any:
    if type(value) is Exact:
        return value.raw
    if isinstance(value, int | Integral):
        return fmpq(int(value))
    if isinstance(value, fmpq | arb):
        return value
    if hasattr(value, "exactly"):  # a float that remembers what it rounds
        return value.exactly.raw
    if isinstance(value, float | np.floating):
        # A float such as 0.1 or 1 - 1/3 means the simple fraction that rounds to it.
        simple = Fraction(float(value)).limit_denominator(10**6)
        if math.fabs(float(simple) - value) <= 2 * math.ulp(value):
            return _lift(simple)
        seen, is_loose, side = (_EXACT_RUN.get() and _ROUNDED.get()) or (set(), False, 0)
        seen.add(float(value))
        if is_loose or _LOOSE_FLOATS.get():
            return arb(float(value), 16 * math.ulp(value))
        value = Fraction(repr(nudged(float(value), side) if side else float(value)))
    if isinstance(value, Rational):
        return fmpq(int(value.numerator), int(value.denominator))
    return None


def is_rounded(value: float) -> bool:
    """Whether it uses nearly all the digits of a float, unlike a decimal that someone wrote."""
    return float(f"{value:.12e}") != value


def nudged(value: float, side: int) -> float:
    """A rounded float, moved well past its rounding. Floats move unequally, lest that cancel."""
    return value + side * (16 + hash(value) % 61) * math.ulp(value) if is_rounded(value) else value


def _arithmetic(apply: Callable[[Any, Any], Any]) -> Callable[[Exact, Any], Any]:
    def method(self: Exact, other: Any) -> Any:
        raw = other.raw if type(other) is Exact else _lift(other)
        if raw is None:
            return NotImplemented
        result = Exact.__new__(Exact)
        result.raw = apply(self.raw, raw)
        return result

    return method


def _comparison(compare: Callable[[Any, Any], bool]) -> Callable[[Exact, Any], Any]:
    def method(self: Exact, other: Any) -> Any:
        if isinstance(other, float) and math.isinf(other):
            return compare(0, other)
        raw = _lift(other)
        if raw is None:
            return NotImplemented
        if type(self.raw) is fmpq and type(raw) is fmpq:
            return compare(self.raw, raw)
        difference = arb(self.raw) - arb(raw)
        if difference > 0 or difference < 0 or difference.is_zero():
            return compare(difference, 0)
        raise Undecided("two numbers agree to 70 digits, and may or may not be equal")

    return method


def _divide(top: Any, bottom: Any) -> Any:
    if type(bottom) is arb and bottom.contains(0):
        raise ZeroDivisionError("division by zero")
    return top / bottom


def _whole_part(top: Any, bottom: Any) -> Any:
    return fmpq(math.floor(Exact(_divide(top, bottom))))


class Exact:
    """A real number that is never rounded.

    It has no `__float__` on purpose: `math.sqrt(x)` fails, where it would silently round.
    """

    __slots__ = ("raw",)
    raw: Any

    def __init__(self, value: Any, denominator: int = 1) -> None:
        raw = _lift(Fraction(value) if isinstance(value, str) else value)
        if raw is None:
            raise TypeError(f"{value!r} is not a number")
        self.raw = raw if denominator == 1 else raw / denominator

    __add__ = __radd__ = _arithmetic(operator.add)
    __mul__ = __rmul__ = _arithmetic(lambda a, b: fmpq(0) if a == 0 or b == 0 else a * b)
    __sub__ = _arithmetic(operator.sub)
    __rsub__ = _arithmetic(lambda a, b: b - a)
    __truediv__ = _arithmetic(_divide)
    __rtruediv__ = _arithmetic(lambda a, b: _divide(b, a))
    __floordiv__ = _arithmetic(_whole_part)
    __rfloordiv__ = _arithmetic(lambda a, b: _whole_part(b, a))
    __mod__ = _arithmetic(lambda a, b: a - b * _whole_part(a, b))
    __rmod__ = _arithmetic(lambda a, b: b - a * _whole_part(b, a))
    __lt__ = _comparison(operator.lt)
    __le__ = _comparison(operator.le)
    __gt__ = _comparison(operator.gt)
    __ge__ = _comparison(operator.ge)
    __eq__ = _comparison(operator.eq)

    def __hash__(self) -> int:
        return hash(self.raw if self.is_rational else repr(self))

    def __bool__(self) -> bool:
        return self != 0

    def __neg__(self) -> Exact:
        return Exact(-self.raw)

    def __abs__(self) -> Exact:
        return Exact(abs(self.raw))

    def __pow__(self, exponent: Any) -> Exact:
        if _lift(exponent) is None and hasattr(exponent, "__rpow__"):
            return NotImplemented
        power = Exact(exponent)
        if self.is_rational and power.is_rational:
            top, bottom = int(power.raw.p), int(power.raw.q)
            small = self.raw.height_bits() * abs(top) <= _MAX_EXACT_BITS
            if bottom == 1 and (small or self.raw in (0, 1)):
                return Exact(self.raw**top)
            if bottom == 2 and small:
                return self.sqrt() ** top
        elif power.is_rational and power.raw.q == 1 and power > 0 and self.raw.contains(0):
            size = abs(self.raw).upper() ** arb(power.raw)  # arb gives no power of a ball around 0
            return _finite(arb(0, size.upper()))
        return _finite(arb(self.raw) ** arb(power.raw))

    def __rpow__(self, base: Any) -> Exact:
        return Exact(base) ** self

    def __floor__(self) -> int:
        if self.is_rational:
            return int(self.raw.floor())
        whole = self.raw.floor().unique_fmpz() if abs(self.raw) < 1e60 else None
        if whole is None:
            raise Undecided("a number is too large, or too close to a whole one, to round")
        return int(whole)

    def __ceil__(self) -> int:
        return -math.floor(-self)

    def sqrt(self) -> Exact:
        if self.is_rational and self.raw.p.is_square() and self.raw.q.is_square():
            return Exact(fmpq(self.raw.p.isqrt(), self.raw.q.isqrt()))
        return _finite(arb(self.raw).sqrt())

    def log(self) -> Exact:
        return Exact(0) if self.raw == 1 else _finite(arb(self.raw).log())

    def exp(self) -> Exact:
        return Exact(1) if self.raw == 0 else _finite(arb(self.raw).exp())

    @property
    def is_rational(self) -> bool:
        return type(self.raw) is fmpq

    def rational(self, side: int = 0) -> Exact:
        """The number itself, or its ball's lower end (-1), middle (0) or upper end (1)."""
        if self.is_rational:
            return self
        end = (self.raw.mid(), self.raw.upper(), self.raw.lower())[side]
        mantissa, exponent = end.man_exp()
        if abs(exponent) > _MAX_EXACT_BITS:
            raise OverflowError("a number is too large or too small to write down")
        return Exact(fmpq(mantissa) * fmpq(2) ** int(exponent))

    def __repr__(self) -> str:
        return str(self.raw) if self.is_rational else self.raw.str(70)

    def __reduce__(self) -> tuple[Any, ...]:
        raw = self.rational().raw
        if not self.is_rational:
            return _ball, (self.rational(), (self.rational(1) - self.rational(-1)))
        return Exact, (int(raw.p), int(raw.q))


def _ball(middle: Exact, radius: Exact) -> Exact:
    return Exact(arb(middle.raw) + arb(0, radius.raw))


def _finite(ball: Any) -> Exact:
    if not ball.is_finite():
        raise ValueError("a root, power or logarithm has no finite real value")
    return Exact(ball)


@contextmanager
def exact_arithmetic(enabled: bool = True, loose_floats: bool = False) -> Iterator[None]:
    """Make `sqrt`, `log` and `exp` of plain numbers exact, as in `step / sqrt(t)`.

    With `loose_floats`, a float that is no simple fraction stands for any number near it.
    """
    tokens = _EXACT_RUN.set(enabled), _LOOSE_FLOATS.set(loose_floats)
    try:
        yield
    finally:
        _EXACT_RUN.reset(tokens[0])
        _LOOSE_FLOATS.reset(tokens[1])


@contextmanager
def rounded_floats(loose: bool = False, side: int = 0) -> Iterator[set[float]]:
    """Collects the floats of exact runs that are no simple fraction, such as 2 ** 0.5.

    If `loose`, each stands for any number near it. With a `side`, each is `nudged` that way.
    """
    token = _ROUNDED.set((seen := set[float](), loose, side))
    try:
        yield seen
    finally:
        _ROUNDED.reset(token)


def run_is_exact() -> bool | None:
    """Whether the method that is running now has exact numbers. None if none is running."""
    return _EXACT_RUN.get()


def _elementary(name: str) -> Callable[[Any], Any]:
    def function(value: Any) -> Any:
        if hasattr(value, "free_symbols"):
            import sympy

            return getattr(sympy, name)(value)
        if isinstance(value, np.ndarray):
            entries = np.frompyfunc(function, 1, 1) if value.dtype == object else getattr(np, name)
            return entries(value)
        if isinstance(value, int | float) and not _EXACT_RUN.get():
            return getattr(math, name)(value)
        return getattr(value if hasattr(value, name) else Exact(value), name)()

    function.__name__ = function.__qualname__ = name
    function.__doc__ = (
        f"`{name}` of a symbol, a number or each coordinate of a vector, keeping its kind."
    )
    return function


sqrt, log, exp = _elementary("sqrt"), _elementary("log"), _elementary("exp")


def to_float(value: Any) -> Any:
    """Round a scalar or an array. Numbers beyond the range of floats become infinite."""
    if isinstance(value, np.ndarray):
        if value.dtype != object:
            return value
        return np.array([to_float(entry) for entry in value.flat]).reshape(value.shape)
    if type(value) is not Exact:
        return float(value)
    try:
        return float(value.raw)
    except OverflowError:
        return math.inf if value.raw > 0 else -math.inf


def exact_array(values: Any) -> np.ndarray:
    source = np.asarray(values, dtype=object)
    return np.array([Exact(entry) for entry in source.flat], dtype=object).reshape(source.shape)


def rounded(value: Any, side: int = 0, digits: int = 6) -> Exact:
    """A short rational near `value`: not above it (side -1), or not below it (side 1)."""
    number = Exact(value).rational(side)
    if number.raw.height_bits() <= 3.4 * digits or number == 0:
        return number
    magnitude = math.floor(to_float(abs(number).log()) / math.log(10))
    unit = Exact(10) ** (magnitude - digits + 1)
    scaled = number / unit
    whole = (math.floor(scaled + 0.5), math.ceil(scaled), math.floor(scaled))[side]
    return unit * whole
