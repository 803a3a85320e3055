"""The choices that make a case, by name, so that a search can vary a few and keep the rest."""

from __future__ import annotations

import functools
import math
import random
from collections.abc import Sequence
from typing import Any, NamedTuple

from ...solvers.exact import Exact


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


class Variables:
    """One that has no value gets a random one when it is first read, or the usual one."""

    def __init__(
        self,
        known: dict[str, float],
        rng: random.Random,
        is_exact: bool = False,
        is_usual: bool = False,
    ) -> None:
        self.known, self.rng, self.is_exact, self._is_usual = dict(known), rng, is_exact, is_usual
        self.ranges: dict[str, Range] = {}

    def decades(self, name: str, low: float, high: float, usual: float = 0.0) -> float:
        if name not in self.known:
            spread = 0 if self._is_usual or self.rng.random() < 0.25 else self.rng.random() ** 0.5
            self.known[name] = usual + spread * (self.rng.uniform(low, high) - usual)
        self.ranges[name] = Range(low, high, usual)
        self.known[name] = min(max(self.known[name], low), high)
        return self.known[name]

    def size(self, name: str, low: float, high: float, usual: float = 0.0) -> Any:
        """A number of two digits."""
        text = f"{10 ** self.decades(name, low, high, usual):.1e}"
        return exactly(text) if self.is_exact else float(text)

    def choice(self, name: str, options: Sequence[Any]) -> Any:
        if len(options) > 1:
            self.ranges[name] = Range(None, len(options), 0)
        drawn = 0 if self._is_usual else self.rng.randrange(5040)
        return options[int(self.known.setdefault(name, drawn)) % len(options)]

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
    sizes = [
        k for k, within in after.ranges.items() if within.low is not None and k in before.ranges
    ]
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
    sizes = [name for name, within in variables.ranges.items() if within.low is not None]
    sizes += [name for name in sizes if name == "n" or name.startswith("the ")]
    for name in sorted({*rng.sample(sizes, min(rng.choice((2, 3)), len(sizes)))}):
        low, high, usual = variables.ranges[name]
        known[name] = usual + rng.random() ** 0.3 * (rng.uniform(low or 0, high) - usual)
        if name.startswith("the ") and rng.random() < 0.7:
            far = min(math.log10(steps), 6)
            tied = rng.choice((far, far, far / 2, known.get("n", far) + 1))
            known |= {name: rng.uniform(-0.5, 1) - tied, f"{name} end": 0}
    return known
