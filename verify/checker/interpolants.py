"""A member of a class that is given only by some samples, through which it can be interpolated."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from .algebra import Vector
from .classes import Class, Sample
from .reals import ZERO, Interval, Rejected, require

NEAR = Fraction(1, 10**40)


class GivenSample(NamedTuple):
    """It lies near the listed sample of this `number`. Those on one `piece` share a quadratic."""

    number: int
    piece: Hashable
    sample: Sample


class Interpolant:
    """Any member of an exact class through the listed samples, which must meet its constraints.

    An irrational point can only be listed nearly. Near a sample, the member is therefore taken to
    be the flattest quadratic of the class, and the samples that this gives are checked as well.
    """

    def __init__(self, own: Class, listed: Sequence[Sample]) -> None:
        self.own, self.listed = own, listed
        self.given: dict[Hashable, GivenSample] = {}

    def _near(self, x: Vector, step: Any, takes_first: bool) -> tuple[int, Vector]:
        """A listed sample whose point + step·gradient is x, or nearly, and what is left over."""
        # A number that varies along a run stands for many samples, whose pairs would go unchecked.
        is_plain = all(isinstance(z, int | Fraction | Interval) for z in (step, *x.terms.values()))
        require(is_plain, "a listed member is asked about one point at a time")
        numbers = range(len(self.listed))
        for k in numbers if takes_first else reversed(numbers):
            apart = x - self.listed[k].x - step * self.listed[k].gradient
            if all(-NEAR < entry < NEAR for entry in apart.terms.values()):
                return k, apart
        raise Rejected("each unknown is listed at every point that the run asks for")

    def sample(self, x: Vector, takes_first: bool = False) -> Sample:
        """Where several are listed at x, the oracle gives the last, and x* takes the first."""
        (k, move), low = self._near(x, 0, takes_first), self.own.low or ZERO
        _, gradient, value = self.listed[k]
        found = Sample(x, gradient + low * move, value + (gradient + low / 2 * move) @ move)
        return self.given.setdefault((k, move.key), GivenSample(k, k, found)).sample

    def gradient(self, x: Vector) -> Any:
        """What the oracle gives. For an indicator that is 0, whatever normal is listed."""
        listed = self.sample(x).gradient
        return Vector() if "indicator" in self.own.has else listed

    def prox(self, x: Vector, step: Any) -> Sample:
        """The listed point, with the subgradient that makes it the prox exactly."""
        require(self.own.is_convex, "a map whose resolvent is taken is monotone")
        k, apart = self._near(x, step, False)
        found = self.listed[k]._replace(gradient=self.listed[k].gradient + apart / step)
        piece = object() if apart.terms else k
        return self.given.setdefault((piece, apart.key), GivenSample(k, piece, found)).sample

    def all_samples(self) -> list[GivenSample]:
        """Those that it has given, and the listed ones near which it has given none."""
        used = {given.number for given in self.given.values()}
        unused = [GivenSample(k, k, s) for k, s in enumerate(self.listed) if k not in used]
        return [*unused, *self.given.values()]
