"""Pools: many runs of a method, held as one by the moments and the ranges of what varies."""

from __future__ import annotations

import math
import operator
from collections.abc import Collection
from dataclasses import dataclass
from fractions import Fraction
from functools import partialmethod
from itertools import combinations_with_replacement, product
from typing import Any

from .algebra import Arithmetic, Polynomial, Vector
from .reals import ONE, ZERO, Interval, extreme, power, require, root, shortened, surely

Hull = list[tuple[Any, Any]] | None  # the range of each variable of a pool, if those are kept


class Pooled(Arithmetic):
    """scale·p^degree, for a polynomial p in a pool's variables. A comparison holds for all its runs, or raises."""

    def __init__(self, p: Polynomial, hull: Hull, scale: Any = ONE, degree: int = 1) -> None:
        self.p, self.hull, self.scale, self.degree = p, hull, scale, degree

    @property
    def expanded(self) -> Polynomial:
        require(
            self.degree > 0 and self.degree * max(map(len, self.p.terms)) <= 2,
            "what is pooled stays quadratic",
        )
        p = self.p if self.degree == 1 else self.p * self.p
        return p if self.scale is ONE else p * self.scale

    def _of(self, p: Polynomial) -> Any:
        return Pooled(p, self.hull) if p.terms.keys() - {()} else p[()]

    def __add__(self, other: Any) -> Any:
        if isinstance(other, Pooled):
            return self._of(self.expanded + other.expanded)
        return (
            self
            if isinstance(other, int | Fraction) and other == 0
            else self._of(self.expanded + other)
        )

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, Pooled) and other.p is not self.p:
            return self._of(self.expanded * other.expanded)
        if isinstance(other, Pooled):
            scale, degree = self.scale * other.scale, self.degree + other.degree
            return Pooled(self.p, self.hull, scale, degree) if degree else scale
        if isinstance(other, int | Fraction) and other == 0:
            return ZERO
        is_number = isinstance(other, int | Fraction | Interval)
        return (
            Pooled(self.p, self.hull, self.scale * other, self.degree)
            if is_number
            else NotImplemented
        )

    __radd__, __rmul__ = __add__, __mul__

    def __rtruediv__(self, other: Any) -> Any:
        require(self != 0, "no divisor may be 0")
        return Pooled(self.p, self.hull, 1 / self.scale, -self.degree) * other

    def root(self) -> Any:
        require(self.degree == 2, "a root of what is pooled is that of a square")
        return Pooled(
            self.p, self.hull, root(self.scale) * (1 if Pooled(self.p, self.hull) >= 0 else -1)
        )

    def range(self) -> tuple[Any, Any]:
        require(self.hull is not None, "the ranges of what is pooled are kept")
        hull, low, high = self.hull or [], ZERO, ZERO
        for key, weight in self.p.terms.items():
            corners = [
                math.prod(corner, start=weight) for corner in product(*(hull[k] for k in key))
            ]
            low, high = low + extreme(min, *corners), high + extreme(max, *corners)
        is_monotone = self.degree == 1 or surely(lambda: low > 0 or high < 0)
        require(is_monotone or self.degree > 0, "no divisor may be 0")
        reached = [self.scale * power(end, self.degree) for end in (low, high)] + [ZERO] * (
            not is_monotone
        )
        return extreme(min, *reached), extreme(max, *reached)

    def _compare(self, relation: Any, other: Any) -> bool:
        if isinstance(other, float | Pooled):  # the only floats are the infinities
            return bool(
                relation(0, other) if isinstance(other, float) else relation(self - other, 0)
            )
        low, high = self.range()
        is_alike = (
            low > other or high < other
            if relation is operator.eq
            else relation(low, other) == relation(high, other)
        )
        require(is_alike, "a comparison goes the same way for all the runs of a pool")
        return bool(relation(low, other))

    __lt__, __le__ = partialmethod(_compare, operator.lt), partialmethod(_compare, operator.le)
    __gt__, __ge__ = partialmethod(_compare, operator.gt), partialmethod(_compare, operator.ge)
    __eq__ = partialmethod(_compare, operator.eq)

    def __bool__(self) -> bool:
        return self != 0


def variable(k: int, hull: Hull) -> Pooled:
    return Pooled(Polynomial([((k,), ONE)]), hull)


@dataclass
class Pool:
    """Runs with the same place in the order, and the same values but for those that are Pooled.

    `moments[j, k]` sums probability·zⱼ·zₖ over the runs, where z₀ = 1 and the others are the variables.
    """

    names: dict[str, Any]
    place: Any
    moments: Vector
    hull: Hull
    key: Any = None  # the place and the values, once it is merged

    @classmethod
    def of(cls, key: Any, moments: Vector, hull: Hull) -> Pool:
        def filled(part: Any) -> Any:
            if isinstance(part, frozenset):
                return Vector((k, filled(entry)) for k, entry in part)
            return variable(int(part), hull) if isinstance(part, str) else part

        return cls({name: filled(part) for name, part in key[1]}, key[0], moments, hull, key)

    @property
    def work(self) -> int:
        """Of finding the moments of its values."""
        parts = (
            z
            for x in self.names.values()
            for z in (x.terms.values() if isinstance(x, Vector) else [x])
        )
        terms = 1 + sum(len(z.p.terms) for z in parts if isinstance(z, Pooled))
        return 3 * min(len(self.moments.terms), terms) ** 2

    def share(self, chance: Any) -> Pool:
        return Pool(dict(self.names), self.place, self.moments * chance, self.hull)

    def extended(self, mean: Any, square: Any, within: tuple[Any, Any]) -> Pooled:
        """A new variable in this range, with this mean and mean square in each of the runs."""
        require(self.hull is not None, "the ranges of what is pooled are kept")
        hull = self.hull or []
        moments = [((j, len(hull)), self.total(variable(j, hull) * mean)) for j in range(len(hull))]
        self.moments += Vector([*moments, ((len(hull), len(hull)), self.total(square))])
        hull.append(within)
        return variable(len(hull) - 1, hull)

    def total(self, number: Any) -> Any:
        """The sum of probability·number over the runs."""
        terms = number.expanded.terms if isinstance(number, Pooled) else {(): number}
        require(all(len(key) <= 2 for key in terms), "what is pooled stays quadratic")
        return sum((w * self.moments[(0, 0, *sorted(key))[-2:]] for key, w in terms.items()), ZERO)


def merged(pools: list[Pool], d: int, pooled: Collection[str] = ()) -> list[Pool]:
    """Each value that varies, or is named in `pooled`, becomes a variable. Pools that then agree are joined."""
    found: dict[Any, Pool] = {}
    for pool in pools:
        varying: list[Any] = [ONE]

        def outline(value: Any, is_pooled: bool, varying: list[Any] = varying) -> Any:
            if isinstance(value, Vector):
                return frozenset(
                    (k, outline(value[k], is_pooled))
                    for k in (range(d) if is_pooled else sorted(value.terms))
                )
            if not is_pooled and not isinstance(value, Pooled):
                return shortened(value)
            varying.append(value)
            return str(len(varying) - 1)

        key = (
            pool.place,
            tuple((name, outline(value, name in pooled)) for name, value in pool.names.items()),
        )
        pairs = combinations_with_replacement(range(len(varying)), 2)
        moments = Vector(((j, k), pool.total(varying[j] * varying[k])) for j, k in pairs)
        hull = pool.hull and [z.range() if isinstance(z, Pooled) else (z, z) for z in varying]
        if other := found.get(key):
            ranges = zip(hull or (), other.hull or (), strict=True)
            moments, hull = (
                moments + other.moments,
                hull and [(extreme(min, a, c), extreme(max, b, e)) for (a, b), (c, e) in ranges],
            )
        moments = Vector((pair, shortened(total)) for pair, total in moments.terms.items())
        found[key] = Pool(
            {}, None, moments, hull and [(shortened(low), shortened(high)) for low, high in hull]
        )
    return [Pool.of(key, pool.moments, pool.hull) for key, pool in found.items()]
