"""Search variables: the named choices that make a case, and the moves that vary a few of them."""

from __future__ import annotations

import functools
import math
import random
from collections.abc import Sequence
from enum import Enum, auto
from typing import Any, NamedTuple, TypeVar

from ...solvers.exact import Exact

Option = TypeVar("Option")


class Range(NamedTuple):
    """Of a size, in powers of ten. A choice among so many options has `low` None."""

    low: float | None
    high: float
    usual: float


@functools.lru_cache(maxsize=4096)
def exactly(text: str) -> Exact:
    return Exact(text)


def short(number: float, digits: int = 2) -> Exact:
    return exactly(f"{number:.{digits - 1}e}")


def numbers(*texts: str | int) -> list[Exact]:
    return [Exact(text) for text in texts]


class Prior(Enum):
    """How a variable gets its first value."""

    USUAL = auto()  # the first option, or the usual size
    SIMPLE = auto()  # at random, with the earlier options likelier
    UNIFORM = auto()


class Variables:
    """The variables of one case. `known` has their values, and `ranges` lists those that were read.

    With `is_coarse`, a size has one digit and is drawn nearer to the usual, as suits short runs.
    """

    def __init__(
        self,
        known: dict[str, float],
        rng: random.Random,
        prior: Prior = Prior.UNIFORM,
        is_exact: bool = False,
        is_coarse: bool = False,
    ) -> None:
        self.known, self.rng, self.prior = dict(known), rng, prior
        self.is_exact, self.is_coarse = is_exact, is_coarse
        self.ranges: dict[str, Range] = {}

    def decades(self, name: str, low: float, high: float, usual: float = 0.0) -> float:
        """A real number between `low` and `high`, which most callers take as a power of ten."""
        if name not in self.known:
            is_usual = self.prior is Prior.USUAL or self.rng.random() < 0.25
            spread = 0 if is_usual else self.rng.random() ** (1 if self.is_coarse else 0.5)
            self.known[name] = usual + spread * (self.rng.uniform(low, high) - usual)
        self.ranges[name] = Range(low, high, usual)
        self.known[name] = min(max(self.known[name], low), high)
        return self.known[name]

    def size(self, name: str, low: float, high: float, usual: float = 0.0) -> Any:
        """A short number between those powers of ten."""
        size = 10 ** self.decades(name, low, high, usual)
        text = f"{size:.0e}" if self.is_coarse else f"{size:.1e}"
        return exactly(text) if self.is_exact else float(text)

    def choice(self, name: str, options: Sequence[Option]) -> Option:
        """One of the options, of which the simplest should come first."""
        count = len(options)
        if count > 1:
            self.ranges[name] = Range(None, count, 0)
        if self.prior is Prior.UNIFORM:
            drawn = self.rng.randrange(5040)  # it stays uniform if the count changes
        elif self.prior is Prior.SIMPLE:
            drawn = min(self.rng.randrange(count), self.rng.randrange(count))
        else:
            drawn = 0
        return options[int(self.known.setdefault(name, drawn)) % count]

    def nearest(self, name: str, options: Sequence[int], usual: float = 0.0) -> int:
        """One of some rising whole numbers."""
        if len(options) == 1:
            return options[0]
        low, high = (math.log10(max(k, 0.5)) for k in (options[0], options[-1]))
        wanted = self.decades(name, low, high, min(max(usual, low), high))
        return min(options, key=lambda k: abs(math.log10(max(k, 0.5)) - wanted))

    def number(self, value: Any) -> Any:
        """A whole number or an exact one, in the kind that is being built."""
        return Exact(value) if self.is_exact else float(getattr(value, "raw", value))

    @property
    def sizes(self) -> list[str]:
        """The names of those that were read, and are not choices."""
        return [name for name, within in self.ranges.items() if within.low is not None]

    def plainer(self, name: str) -> list[float]:
        """Values to try in place of this variable's, to simplify a counterexample."""
        if name not in self.ranges:  # an earlier simplification has left it unread
            return []
        value, within = self.known[name], self.ranges[name]
        if within.low is None:
            return [0]
        return [within.usual, round(value), math.log10(float(f"{10**value:.0e}"))]


def varied(variables: Variables) -> dict[str, float]:
    """One to three variables changed. Sizes move together, as T and a step of 1/√T must."""
    rng, known = variables.rng, dict(variables.known)
    stride = rng.choice((0.03, 0.1, 0.2, 0.4, 0.8, 1.5))
    names = list(variables.ranges)
    for name in rng.sample(names, min(len(names), rng.choice((1, 1, 1, 2, 2, 3)))):
        low, high, usual = variables.ranges[name]
        if low is None:
            known[name] += rng.randrange(1, int(high))
        elif rng.random() < 0.12:
            known[name] = rng.choice((low, high, usual, rng.uniform(low, high)))
        else:
            way = 1 if known[name] <= low else -1 if known[name] >= high else rng.choice((1, -1))
            known[name] += stride * way * rng.choice((1, 1, 0.5))
    return known


def extrapolated(before: Variables, after: Variables, times: float = 1.0) -> dict[str, float]:
    """The sizes moved on, by so many times the way that they have just come."""
    sizes = [name for name in after.sizes if name in before.ranges]
    moves = {name: after.known[name] - before.known[name] for name in sizes}
    return after.known | {name: after.known[name] + times * move for name, move in moves.items()}


def redrawn(variables: Variables, steps: float) -> dict[str, float]:
    """Two sizes drawn afresh. A parameter may be tied to n, or to a run of so many steps.

    Half of the time all else goes back to the usual, as few errors need many extreme values.
    """
    rng, known = variables.rng, dict(variables.known)
    if rng.random() < 0.5:
        known |= {
            k: r.usual
            for k, r in variables.ranges.items()
            if r.low is not None or rng.random() < 0.8
        }
    sizes = variables.sizes
    sizes += [name for name in sizes if name == "n" or name.startswith("the ")]
    for name in sorted({*rng.sample(sizes, min(rng.choice((2, 3)), len(sizes)))}):
        low, high, usual = variables.ranges[name]
        known[name] = usual + rng.random() ** 0.3 * (rng.uniform(low or 0, high) - usual)
        if name.startswith("the ") and rng.random() < 0.7:
            far = min(math.log10(steps), 6)
            tied = rng.choice((far, far, far / 2, known.get("n", far) + 1))
            known |= {name: rng.uniform(-0.5, 1) - tied, f"{name} end": 0}
    return known
