"""Rational functions of a theorem's parameters, whose signs are decided on a whole box at once."""

from __future__ import annotations

import ast
import contextlib
import math
import operator
from collections import Counter
from fractions import Fraction
from functools import lru_cache, partialmethod, reduce
from itertools import product
from operator import or_
from typing import Any

from .algebra import Arithmetic
from .expressions import paid_for, parsed, value_of, whole
from .reals import ONE, ZERO, Rejected, fraction, power, require, root, surely
from .work import MOST_AT_ONCE, require_few, spend

BITS = 64  # a monomial is one integer, with so many bits for the power of each variable
Factor = tuple[tuple[int, int], ...]  # a polynomial: its monomials, with whole coefficients
Range = tuple[bool, bool, bool]  # a variable is at least 0. Is it at most 1? Can it be 0? Can it be 1?


def degree(monomial: int, k: int) -> int:
    return monomial >> BITS * k & (1 << BITS) - 1


def expanded(scale: int, factors: dict[Factor, int]) -> Counter[int]:
    total, products = Counter({0: scale}), 0
    for factor in (factor for factor, count in factors.items() for _ in range(count)):
        longest = max(abs(weight) for _, weight in factor).bit_length() + max(map(abs, total.values())).bit_length()
        count = len(total) * len(factor) * (1 + (longest >> 10) ** 2)
        require_few(products := products + count)
        spend(2 + count // 2)
        pairs, total = product(total.items(), factor), Counter()
        for (a, u), (b, v) in pairs:
            total[a + b] += u * v
    return total


@lru_cache(maxsize=4096)
def sign_of(factor: Factor, ranges: tuple[Range, ...], extra: int = 0) -> tuple[int, bool, int]:
    """Its sign on the box, or 0, whether it never vanishes, and the work: by its Bernstein coefficients."""
    terms, corners, work = dict(factor), [], len(factor)
    for k, (is_bounded, has_zero, has_one) in enumerate(ranges):
        if not (top := max(degree(monomial, k) for monomial in terms)):
            continue
        if is_bounded:  # w^a becomes w^a·(w + (1 − w))^(top − a), written out
            top, before, terms = top + extra, terms, Counter()
            count = sum(top - degree(monomial, k) + 1 for monomial in before) * (1 + top // 50)
            if work + count > 4 * MOST_AT_ONCE:
                return 0, False, work
            work += count
            for monomial, weight in before.items():
                for j in range(top - degree(monomial, k) + 1):
                    terms[monomial + (j << BITS * k)] += weight * math.comb(top - degree(monomial, k), j)
        corners += [c for c in [[(k, 0)] * has_zero + [(k, top)] * (is_bounded and has_one)] if c]
    alive = [monomial for monomial, weight in terms.items() if weight]
    if len({terms[monomial] > 0 for monomial in alive}) > 1:
        return (0, False, work) if extra or len(terms) > 300 else sign_of(factor, ranges, 4)
    at_corners = {tuple(degree(m, ends[0][0]) for ends in corners) for m in alive}
    is_strict = all(tuple(a for _, a in at) in at_corners for at in product(*corners))
    return 1 if terms[alive[0]] > 0 else -1, is_strict, work


class Ratio(Arithmetic):
    """scale·Π factorᵏ, which is no constant. A comparison holds on the whole box, or raises."""

    def __init__(self, ranges: list[Range], scale: Fraction, factors: dict[Factor, int]) -> None:
        self.ranges, self.scale, self.factors = ranges, scale, factors

    def made(self, scale: Fraction, *parts: dict[Factor, int]) -> Any:
        factors = {f: k for part in parts for f in part if (k := sum(p.get(f, 0) for p in parts))}
        spend(4 + sum(map(len, factors)) // 8)
        return Ratio(self.ranges, paid_for(scale), factors) if scale and factors else scale

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, Ratio):
            return self.made(self.scale * other.scale, self.factors, other.factors)
        return self.made(self.scale * other, self.factors) if isinstance(other, int | Fraction) else NotImplemented

    def __add__(self, other: Any) -> Any:
        if not isinstance(other, int | Fraction | Ratio) or not other:
            return self if isinstance(other, int | Fraction) else NotImplemented
        pair = self, other if isinstance(other, Ratio) else Ratio(self.ranges, Fraction(other), {})
        common = {f: min(x.factors.get(f, 0) for x in pair) for f in pair[0].factors | pair[1].factors}
        bottom, total = math.lcm(*(x.scale.denominator for x in pair)), Counter[int]()
        for x in pair:
            total.update(expanded(int(x.scale * bottom), {f: x.factors.get(f, 0) - k for f, k in common.items()}))
        if not (terms := sorted(term for term in total.items() if term[1])):
            return ZERO
        spend(len(terms) * (1 + len(self.ranges) // 8))
        present = reduce(or_, (monomial for monomial, _ in terms))  # no degree is above its own
        used = [k for k in range(len(self.ranges)) if degree(present, k)]
        require(all(degree(present, k) < 1024 for k in used), "degrees stay low")
        content = math.gcd(*(weight for _, weight in terms)) * (1 if terms[0][1] > 0 else -1)
        shared = {k: min(degree(monomial, k) for monomial, _ in terms) for k in used}
        shift = sum(count << BITS * k for k, count in shared.items())
        rest = tuple((monomial - shift, weight // content) for monomial, weight in terms)
        variables: dict[Factor, int] = {((1 << BITS * k, 1),): count for k, count in shared.items()}
        return self.made(Fraction(content, bottom), common, variables, {rest: int(len(rest) > 1)})

    __radd__, __rmul__ = __add__, __mul__

    def __rtruediv__(self, other: Any) -> Any:
        require(self.sign()[1], "no divisor vanishes anywhere")
        return self.made(1 / self.scale, {f: -k for f, k in self.factors.items()}) * other

    def sign(self) -> tuple[int, bool]:
        signs, ranges = [], tuple(self.ranges)
        for factor, count in self.factors.items():
            sign, is_strict, work = sign_of(factor, ranges)
            spend(work + len(ranges) * len(factor), once_for=(factor, len(ranges)))
            signs.append((sign, is_strict, count))
        sign = math.prod(sign ** (k % 2) for sign, _, k in signs) * (1 if self.scale > 0 else -1)
        return sign, all(is_strict for _, is_strict, _ in signs)

    def _compare(self, relation: Any, other: Any) -> bool:
        if isinstance(other, float):  # the only floats are the infinities
            return bool(relation(0, other))
        if not isinstance(difference := self - other, Ratio):
            return bool(relation(difference, 0))
        sign, is_strict = difference.sign()
        require(sign and (is_strict or relation(sign, 0) == relation(0, 0)), "a sign is the same everywhere")
        return bool(relation(sign, 0))

    __lt__, __le__ = partialmethod(_compare, operator.lt), partialmethod(_compare, operator.le)
    __gt__, __ge__ = partialmethod(_compare, operator.gt), partialmethod(_compare, operator.ge)
    __eq__, __hash__ = partialmethod(_compare, operator.eq), object.__hash__


# A symbol is low + size·shape(w). Each shape: its formula, whether w ≤ 1, whether shape(w) ≤ 1, and whether it falls.
SHAPES = {"linear": ("w", 1, 1, 0), "square": ("w**2", 1, 1, 0), "odds": ("1/(1 + w**2)", 0, 1, 1)}
SHAPES |= {"dome": ("1 - w**2", 1, 1, 1), "ray": ("w", 0, 0, 0), "ray square": ("w**2", 0, 0, 0)}
SHAPES |= {"inverse": ("1/w - 1", 1, 0, 1), "inverse square": ("1/w**2 - 1", 1, 0, 1)}


def without_abs(condition: ast.expr) -> list[Any]:
    """An upper limit on |x| is one on x and on −x."""
    match condition:
        case ast.Compare(ast.Call(ast.Name("abs"), [x]), [ast.Lt() | ast.LtE() as op], [limit]):
            return [condition, *(ast.Compare(side, [op], [limit]) for side in (x, ast.UnaryOp(ast.USub(), x)))]
    return [condition]


class Domain:
    """Symbols as functions of variables w, which together reach every value that meets the conditions."""

    def __init__(self, conditions: list[str]) -> None:
        self.conditions, self.ranges, self.roots = conditions, list[Range](), list[tuple[Any, Any]]()
        self.names: dict[str, Any] = {"call sqrt": self.root, "call **": self.power, "call max": self.largest}
        self.names["call abs"] = lambda x: self.largest(x, -x)
        self.names["call min"] = lambda *numbers: -self.largest(*(-x for x in numbers))
        self.names["call log"] = self.log
        self.hints, self.logs = list[int](), list[tuple[Any, Any]]([(ONE, ZERO)])
        self.signs: list[Any] = []  # not negative where the conditions hold, though the box is wider

    def log(self, x: Any) -> Any:
        """All that is used of it is that it is not negative."""
        require(x >= 1, "a logarithm is of a number that is at least 1")
        if all(x - known for known, _ in self.logs):
            self.logs.append((x, self.variable(0, 1, 0, name=f"_log{len(self.logs)}")))
        return next(found for known, found in self.logs if not x - known)

    def largest(self, *numbers: Any) -> Any:
        """If it is not always the same, it is the one that the next hint names, plus anything."""

        def is_above(x: Any, other: Any) -> bool:
            return surely(operator.ge, x, other) or any(not x - other - sign for sign in self.signs)

        clear = [x for x in numbers if all(is_above(x, other) for other in numbers)]
        require(clear or self.hints, "the same number is the largest everywhere")
        return clear[0] if clear else numbers[self.hints.pop(0)] + self.variable(0, 1, 0)

    def variable(self, *within: Any, name: str = "") -> Ratio:
        self.ranges.append((bool(within[0]), bool(within[1]), bool(within[2])))
        made = Ratio(self.ranges, ONE, {((1 << BITS * (len(self.ranges) - 1), 1),): 1})
        self.names |= {f"w.{name}": made} if name else {}
        return made

    def root(self, x: Any) -> Any:
        """Where it is not rational, it is a new variable between two limits."""
        require(x >= 0, "a root is real")
        if known := [found for square, found in self.roots if not square - x]:
            return known[0]
        x = x if isinstance(x, Ratio) else Ratio(self.ranges, x, {})
        even, odd = (x.made(ONE, {f: k // (2 - i) for f, k in x.factors.items() if k % 2 == i}) for i in (0, 1))
        (top, bottom), odd = abs(x.scale).as_integer_ratio(), odd if x.scale > 0 else -odd
        if not isinstance(found := root(abs(x.scale)), Fraction):
            share = self.variable(1, 1, 1, name=f"_root{len(self.roots)}")
            found = (math.isqrt(top * bottom * 10**12) + share) / (10**6 * bottom)
        if isinstance(odd, Ratio):  # the root of a number lies between it and 1
            found *= 1 + (odd - 1) * self.variable(1, 1, 1, name=f"_between{len(self.roots)}")
        self.roots.append((x * ONE, found * (even if even >= 0 else -even)))
        return self.roots[-1][1]

    def power(self, base: Any, exponent: Fraction) -> Any:
        is_whole = exponent.denominator == 1
        return power(base, exponent) if is_whole else power(self.root(base), Fraction(whole(2 * exponent)))

    def above_tangent(self, base: Any, exponent: Any) -> Any:
        """A power, of e if there is no base, as what Bernoulli's inequality gives, plus anything."""
        if base is None or not exponent:
            return 1 + exponent + (self.variable(0, 1, 0) if exponent else 0)
        require(base >= 0, "a base is not negative")
        base, exponent = (base, exponent) if exponent >= 0 else (1 / base, -exponent)
        least = 1 + exponent * (base - 1) if exponent >= 1 else base / (base + exponent * (1 - base))
        return least + self.variable(0, 1, 0)

    def limits(self, symbol: str) -> list[tuple[int, Any, bool]]:
        """From each condition that is linear in the symbol: the side, the limit, and whether it is strict."""
        found, trial = [], self.variable(0, 0, 0) - self.variable(0, 0, 0)  # it has either sign
        symbols = {name: value for name, value in self.names.items() if "." not in name}
        texts = (text for text in self.conditions if symbol in text or not symbol.isascii())
        for condition in (part for text in texts for part in without_abs(parsed(text))):
            with contextlib.suppress(Rejected, LookupError, TypeError, ArithmeticError, AttributeError):
                (op,), (right,) = condition.ops, condition.comparators
                side = {ast.Gt: 1, ast.GtE: 1, ast.Lt: -1, ast.LtE: -1}[type(op)]
                text = ast.unparse(ast.BinOp(condition.left, ast.Sub(), right))
                at_trial, at_zero, at_one = (value_of(text, symbols | {symbol: s}) for s in (trial, ZERO, ONE))
                if not at_trial - at_zero - (slope := at_one - at_zero) * trial:
                    found.append((side if slope > 0 else -side, -at_zero / slope, isinstance(op, ast.Gt | ast.Lt)))
        return found

    def add(self, symbol: str, shape: str, low: str, size: str = "0") -> None:
        """With the shape "at", the symbol has one value, and the proof says nothing of others."""
        require(symbol not in self.names and "." not in symbol and symbol[0] != "_", "each symbol has one range")
        least, span, limits = value_of(low, self.names), value_of(size, self.names), self.limits(symbol)
        if shape == "at":
            self.names[symbol] = fraction(low)
            return
        (formula, is_bounded, has_top, falls), is_reached = SHAPES[shape], [False, False]
        way = 1 if has_top or span > 0 else -1  # a ray with a negative size goes down from its limit
        for side, end in ((way, least), (-1, least + span))[: 1 + has_top]:
            rooms = [(side * (limit - end), strict) for s, limit, strict in limits if s == side]
            gaps = [strict or surely(operator.gt, room, 0) for room, strict in rooms if surely(operator.ge, room, 0)]
            require(gaps, f"the range of {symbol} holds every value that the conditions allow")
            is_reached[(side != way) != falls] = not any(gaps)
        require((has_top or way * span > 0) and (is_bounded or not is_reached[1]), f"the range of {symbol} is whole")
        self.names[symbol] = least + span * value_of(
            formula, {"w": self.variable(is_bounded, *is_reached, name=symbol)}
        )
