"""The best rate of a Lyapunov function at many steps. Found in floats, it proves nothing."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import sympy

from ..bounds.claim import Claim
from ..bounds.symbols import T, step
from ..solvers.errors import Unsupported
from .proof.effort import Effort, OutOfEffort
from .proof.prover import task_for
from .proof.rates import Rates, start_measures
from .tracing.run import Values

WITHIN = 0.01  # how closely 1 − q is bisected, as a share of it
_FAINTEST = 3e-6  # a rate of exactly 1 can pass for one a little under it
_BELOW, _BEYOND = 30, 1000  # how far the steps may go from the marked ones, as factors
_MOST_SPLITS, _FLAT = 7, 0.01


@dataclass(frozen=True)
class Curve:
    """By rising step, the least rate, or None where no invariant contracts."""

    points: list[tuple[float, float | None]]
    is_cut: bool  # the budget ran out


class Sweep:
    """A claim's method, classes, metric and start, whatever its bound and its limits.

    Claims with the same `key` have the same curve. Raises Unsupported if the prover is lost.
    """

    def __init__(self, claim: Claim, values: Values) -> None:
        self._measures = start_measures(claim)
        if not self._measures:
            raise Unsupported("its bound has no measure of the start")
        start = sympy.Add(*(s for s in claim.measured if s.name in self._measures))
        when = [c for c in claim.restrictions if c.has(T) and not c.has(step)]
        # A method is given only the symbols that its claim mentions.
        needed = [s for s in claim.parameters if s in claim.run_symbols and s.name in values]
        when += [sympy.Le(s, sympy.Rational(str(values[s.name])), evaluate=False) for s in needed]
        self._claim = replace(
            claim, bound=start, when=when, define=claim.definitions, stated_order=None
        )
        task = task_for(self._claim, values, Effort(0))
        used = {symbol.name for symbol in self._claim.symbols}
        self._values = {name: value for name, value in values.items() if name in used}
        self.key = json.dumps([task.program, task.hint, self._values], sort_keys=True, default=str)

    def curve(self, marked: Sequence[float], effort: Effort) -> Curve:
        """From well below the `marked` steps, through them, and on until nothing contracts."""
        found: dict[float, float | None] = {}
        try:
            for size in _steps(marked, found):
                pinned = {**self._values, "step": Fraction(str(size))}
                found[size] = self._least(pinned, _guess(found, size), effort)
        except OutOfEffort:
            return Curve(sorted(found.items()), True)
        return Curve(sorted(found.items()), False)

    def _least(self, pinned: Values, guess: float | None, effort: Effort) -> float | None:
        rates = Rates(self._claim, self._measures, pinned, effort)
        least = rates.least(steps=11) if guess is None else rates.least_near(guess, WITHIN)
        return least if least is not None and 1 - least > _FAINTEST else None


def _short(size: float) -> float:
    """Three digits, rounded down so that a limit stays admissible."""
    unit = 10.0 ** (math.floor(math.log10(size)) - 2)
    return float(f"{math.floor(size / unit + 1e-9) * unit:.3g}")


def _steps(marked: Sequence[float], found: dict[float, float | None]) -> Iterator[float]:
    """Coarse first, so that a curve that is cut short is still of use. It watches `found`."""
    low, high = min(marked) / _BELOW, max(marked) * _BEYOND
    decades = range(math.floor(math.log10(low)) - 1, math.ceil(math.log10(high)))
    grid = [float(f"{digit}e{k}") for k in decades for digit in (1, 2, 5)]
    grid = [size for size in grid if low / 2.5 < size <= high]
    own = [*map(_short, marked)]
    spaced = [size for size in grid if all(abs(math.log(size / x)) > 0.15 for x in own)]
    for size in sorted({*spaced, *own}):
        yield size
        if found[size] is None and size >= max(own):
            break
    for _ in range(_MOST_SPLITS):
        if (middle := _split(found)) is None:
            return
        yield middle


def _split(found: dict[float, float | None]) -> float | None:
    """A step beside the sharpest bend, as measured by the triangle it makes on log axes."""
    gaps = [1 - rate for rate in found.values() if rate is not None]
    if not gaps:
        return None
    floor = math.log(min(gaps) / 2)
    plane = [
        (math.log(size), floor if rate is None else math.log(1 - rate))
        for size, rate in sorted(found.items())
    ]
    bends = []
    for (a, p), (b, q), (c, r) in zip(plane, plane[1:], plane[2:], strict=False):
        area = abs((b - a) * (r - p) - (c - a) * (q - p)) / 2
        # Nothing is to be learnt between two steps that do not contract.
        is_left = q == r == floor or (b - a > c - b and not p == q == floor)
        middle = _short(math.exp((a + b) / 2 if is_left else (b + c) / 2))
        if area > _FLAT and middle not in found:
            bends.append((area, middle))
    return max(bends)[1] if bends else None


def _guess(found: dict[float, float | None], size: float) -> float | None:
    """From the line through the two nearest rates, on log axes."""
    known = [(math.log(x / size), math.log(1 - q)) for x, q in found.items() if q is not None]
    if not known:
        return None
    (a, p), *others = sorted(known, key=lambda point: abs(point[0]))
    # Two close points give a poor slope. At small steps, 1 − q grows as the step does.
    slope = next(((q - p) / (b - a) for b, q in others if abs(b - a) > abs(a) / 3), 1.0)
    return 1 - math.exp(min(p - slope * a, 0))
