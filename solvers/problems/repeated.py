"""A finite sum of many components, of only a few kinds."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate

from ..exact import Scalar
from ..regularisers import Regulariser
from ..vectors import Vector
from .base import Curvature, Problem


class Repeated(Problem):
    """The components of `kinds`, in turn, each so many times."""

    def __init__(self, kinds: Problem, counts: Sequence[int]) -> None:
        if len(counts) != kinds.n or min(counts) < 1:
            raise ValueError("each kind of component needs a positive count")
        self.kinds, self.counts, self.n, self.d = kinds, tuple(counts), sum(counts), kinds.d
        self._ends, self.is_quadratic = list(accumulate(counts)), kinds.is_quadratic

    def _kind(self, i: int) -> int:
        return bisect_right(self._ends, range(self.n)[i])

    def value(self, i: int, x: Vector) -> Scalar:
        return self.kinds.value(self._kind(i), x)

    def grad(self, i: int, x: Vector) -> Vector:
        return self.kinds.grad(self._kind(i), x)

    def prox_of(self, i: int, x: Vector, step: Scalar) -> Vector:
        return self.kinds.prox_of(self._kind(i), x, step)

    def infimum(self, i: int) -> Scalar:
        return self.kinds.infimum(self._kind(i))

    def full_value(self, x: Vector) -> Scalar:
        return sum(self.kinds.value(k, x) * count for k, count in enumerate(self.counts)) / self.n

    def full_grad(self, x: Vector) -> Vector:
        return sum(self.kinds.grad(k, x) * count for k, count in enumerate(self.counts)) / self.n

    def curvature(self) -> Curvature:
        each = self.kinds.curvature().each
        return Curvature(each, each)

    def lipschitz(self, domain: Regulariser) -> Sequence[Scalar]:
        pairs = zip(self.kinds.lipschitz(domain), self.counts, strict=True)
        return [limit for limit, count in pairs for _ in range(count)]

    def groups(self) -> tuple[int, ...]:
        spans = zip(self._ends, self.counts, strict=True)
        return tuple(end - count for end, count in spans for _ in range(count))

    def describe(self) -> list[str]:
        if max(self.counts) == 1:
            return self.kinds.describe()
        shares = ", ".join(f"{count} of f{k + 1}" for k, count in enumerate(self.counts))
        return [*self.kinds.describe(), f"The {self.n} components are, in turn, {shares}"]

    def to_float(self) -> Repeated:
        return Repeated(self.kinds.to_float(), self.counts)
