"""Rational functions of a theorem's parameters, whose signs are decided on a whole box at once."""

from __future__ import annotations

import ast
import contextlib
import math
import operator
from collections import Counter
from fractions import Fraction
from functools import lru_cache, partialmethod
from itertools import product
from typing import Any

from .expressions import parsed, value_of, whole
from .reals import ONE, ZERO, Rejected, power, require, root, surely

BITS = 64  # a monomial is one integer, with so many bits for the power of each variable
Factor = tuple[tuple[int, int], ...]  # a polynomial: its monomials, with whole coefficients
Range = tuple[bool, bool, bool]  # a variable is at least 0. Is it at most 1? Can it be 0? Can it be 1?


def degree(monomial: int, k: int) -> int:
    return monomial >> BITS * k & (1 << BITS) - 1


def expanded(scale: int, factors: dict[Factor, int]) -> Counter[int]:
    total = Counter({0: scale})
    for factor in (factor for factor, count in factors.items() for _ in range(count)):
        pairs, total = product(total.items(), factor), Counter()
        for (a, u), (b, v) in pairs:
            total[a + b] += u * v
    return total


@lru_cache(maxsize=4096)
def sign_of(factor: Factor, ranges: tuple[Range, ...], extra: int = 0) -> tuple[int, bool]:
    """Its sign on the box, or 0, and whether it never vanishes: by its Bernstein coefficients."""
    terms, corners = dict(factor), []
    for k, (is_bounded, has_zero, has_one) in enumerate(ranges):
        if not (top := max(degree(monomial, k) for monomial in terms)):
            continue
        if is_bounded:  # w^a becomes w^a·(w + (1 − w))^(top − a), written out
            top, before, terms = top + extra, terms, Counter()
            for monomial, weight in before.items():
                for j in range(top - degree(monomial, k) + 1):
                    terms[monomial + (j << BITS * k)] += weight * math.comb(top - degree(monomial, k), j)
        corners += [c for c in [[(k, 0)] * has_zero + [(k, top)] * (is_bounded and has_one)] if c]
    alive = [monomial for monomial, weight in terms.items() if weight]
    if len({terms[monomial] > 0 for monomial in alive}) > 1:
        return (0, False) if extra or len(terms) > 300 else sign_of(factor, ranges, 4)
    is_strict = all(any(all(degree(m, k) == a for k, a in at) for m in alive) for at in product(*corners))
    return 1 if terms[alive[0]] > 0 else -1, is_strict


class Ratio:
    """scale·Π factorᵏ, which is no constant. A comparison holds on the whole box, or raises."""

    def __init__(self, ranges: list[Range], scale: Fraction, factors: dict[Factor, int]) -> None:
        self.ranges, self.scale, self.factors = ranges, scale, factors

    def made(self, scale: Fraction, *parts: dict[Factor, int]) -> Any:
        factors = {f: k for part in parts for f in part if (k := sum(p.get(f, 0) for p in parts))}
        return Ratio(self.ranges, scale, factors) if scale and factors else scale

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
        content = math.gcd(*(weight for _, weight in terms)) * (1 if terms[0][1] > 0 else -1)
        shared = {k: min(degree(monomial, k) for monomial, _ in terms) for k in range(len(self.ranges))}
        shift = sum(count << BITS * k for k, count in shared.items())
        rest = tuple((monomial - shift, weight // content) for monomial, weight in terms)
        variables: dict[Factor, int] = {((1 << BITS * k, 1),): count for k, count in shared.items()}
        return self.made(Fraction(content, bottom), common, variables, {rest: int(len(rest) > 1)})

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Any:
        return self * -1

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __truediv__(self, other: Any) -> Any:
        return self * (ONE / other)

    def __rtruediv__(self, other: Any) -> Any:
        require(self.sign()[1], "no divisor vanishes anywhere")
        return self.made(1 / self.scale, {f: -k for f, k in self.factors.items()}) * other

    def sign(self) -> tuple[int, bool]:
        signs = [(*sign_of(f, tuple(self.ranges)), k) for f, k in self.factors.items()]
        sign = math.prod(sign ** (k % 2) for sign, _, k in signs) * (1 if self.scale > 0 else -1)
        return sign, all(is_strict for _, is_strict, _ in signs)

    def _compare(self, relation: Any, other: Any) -> bool:
        if not isinstance(difference := self - other, Ratio):
            return bool(relation(difference, 0))
        sign, is_strict = difference.sign()
        require(sign and (is_strict or relation(sign, 0) == relation(0, 0)), "a sign is the same everywhere")
        return bool(relation(sign, 0))

    __lt__, __le__ = partialmethod(_compare, operator.lt), partialmethod(_compare, operator.le)
    __gt__, __ge__ = partialmethod(_compare, operator.gt), partialmethod(_compare, operator.ge)
    __eq__, __hash__ = partialmethod(_compare, operator.eq), object.__hash__


# A symbol is low + size·shape(w). Each shape: its formula, whether w ≤ 1, and whether shape(w) ≤ 1.
SHAPES = {"linear": ("w", True, True), "square": ("w**2", True, True), "odds": ("1/(1 + w**2)", False, True)}
SHAPES |= {"ray": ("w", False, False), "inverse": ("1/w - 1", True, False)}


class Domain:
    """Symbols as functions of variables w, which together reach every value that meets the conditions."""

    def __init__(self, conditions: list[str]) -> None:
        self.conditions, self.ranges, self.roots = conditions, list[Range](), list[tuple[Any, Any]]()
        self.names: dict[str, Any] = {"call sqrt": self.root, "call **": self.power}

    def variable(self, *within: bool) -> Ratio:
        self.ranges.append((within[0], within[1], within[2]))
        return Ratio(self.ranges, ONE, {((1 << BITS * (len(self.ranges) - 1), 1),): 1})

    def root(self, x: Any) -> Any:
        """Where it is not rational, it is a new variable between two limits."""
        require(x >= 0, "a root is real")
        if not any(surely(operator.eq, x, known) for known, _ in self.roots):
            scale, factors = (abs(x.scale), x.factors) if isinstance(x, Ratio) else (x, {})
            if not isinstance(found := root(scale), Fraction):
                below = math.isqrt(scale.numerator * scale.denominator * 10**4)
                found = (below + self.variable(True, True, True)) / (100 * scale.denominator)
            even = x.made(ONE, {f: k // 2 for f, k in factors.items() if k % 2 == 0}) if factors else ONE
            odd = (
                x.made(ONE, {f: k for f, k in factors.items() if k % 2}) * (1 if x.scale > 0 else -1)
                if factors
                else ONE
            )
            between = 1 + (odd - 1) * self.variable(True, True, True) if isinstance(odd, Ratio) else ONE  # of 1 and it
            self.roots.append((x, found * (even if even >= 0 else -even) * between))
        return next(found for known, found in self.roots if surely(operator.eq, x, known))

    def power(self, base: Any, exponent: Fraction) -> Any:
        return (
            power(base, exponent)
            if exponent.denominator == 1
            else power(self.root(base), Fraction(whole(2 * exponent)))
        )

    def limits(self, symbol: str) -> list[tuple[int, Any, bool]]:
        """From each condition that is linear in the symbol: the side, the limit, and whether it is strict."""
        found, trial = [], self.variable(False, False, False)
        for text in self.conditions:
            condition: Any = parsed(text)
            with contextlib.suppress(Rejected, LookupError, TypeError, ArithmeticError, AttributeError):
                (op,), (right,) = condition.ops, condition.comparators
                side = {ast.Gt: 1, ast.GtE: 1, ast.Lt: -1, ast.LtE: -1}[type(op)]
                text = ast.unparse(ast.BinOp(condition.left, ast.Sub(), right))
                at_zero, at_one, at_trial = (value_of(text, self.names | {symbol: s}) for s in (ZERO, ONE, trial))
                if not at_trial - at_zero - (slope := at_one - at_zero) * trial:
                    found.append((side if slope > 0 else -side, -at_zero / slope, isinstance(op, ast.Gt | ast.Lt)))
        return found

    def add(self, symbol: str, shape: str, low: str, size: str = "0") -> None:
        """With the shape "at", the symbol has one value, and the proof says nothing of others."""
        require(symbol not in self.names, "each symbol has one range")
        least, span, limits = value_of(low, self.names), value_of(size, self.names), self.limits(symbol)
        if shape == "at":
            self.names[symbol] = least
            return
        (formula, is_bounded, has_top), is_reached = SHAPES[shape], []
        for side, end in ((1, least), (-1, least + span))[: 1 + has_top]:
            rooms = [(side * (limit - end), strict) for s, limit, strict in limits if s == side]
            rooms = [strict or surely(operator.gt, room, 0) for room, strict in rooms if surely(operator.ge, room, 0)]
            require(rooms, f"the range of {symbol} holds every value that the conditions allow")
            is_reached.append(not any(rooms))
        require((has_top or span > 0) and (shape != "odds" or not is_reached[0]), f"the range of {symbol} is whole")
        at_ends = {"odds": is_reached[::-1], "inverse": [False, *is_reached]}.get(shape, [*is_reached, False])
        w = self.names[f"w.{symbol}"] = self.variable(is_bounded, *at_ends[:2])
        self.names[symbol] = least + span * value_of(formula, {"w": w})
