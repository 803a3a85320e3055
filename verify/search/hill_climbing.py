"""Tries cases, varies the best of each family, and keeps what it has seen."""

from __future__ import annotations

import math
import random
from collections import Counter
from collections.abc import Callable
from functools import partial

import numpy as np

from ...solvers.errors import OutsideClass, Undecided, Unsupported
from ..space.variables import Prior, Variables, extrapolated, redrawn, varied
from ..tracing import heartbeat
from .families import Family
from .growth import Envelope
from .large_cases import LargeCases, Limits
from .measurement import Measurement, Measurer, OutOfWork

DIRECTIONS = ("T", "n", "kappa")
RISE = 1.1  # a smaller gain may be chance
_SECONDS_LOST = 0.02
Objective = Callable[[Measurement], float]


class Climber:
    """Hill climbing over the search variables of each family.

    `on_violation` gets each case that breaks the bound, and answers in its place.
    """

    def __init__(self, cases: LargeCases, seed: int) -> None:
        self.cases, self.rng = cases, random.Random(seed)
        self.measurer, self.envelope = Measurer(cases, seed % 1000), Envelope()
        self.on_violation: Callable[[Measurement], Measurement | None] | None = None
        self.best: dict[Family, Measurement] = {}
        self.best_by: dict[Objective, dict[Family, Measurement]] = {
            highest_exact_ratio: {},
            highest_ratio: {},
        }
        self.tried, self.farthest = 0, {"n": 1, "T": 0}
        self.ceiling = math.inf  # of the measurer's seconds, as one costly case overruns its share
        self.dropped: Counter[str] = Counter()  # cases that could not be traced, by the reason
        self._drawn: dict[Family, Variables] = {}

    def until(self, seconds: float, act: Callable[[], object]) -> None:
        end = self.measurer.seconds + seconds
        while self.measurer.seconds < end:
            act()

    def scatter(self, family: Family, limits: Limits) -> None:
        is_fresh = family not in self._drawn or self.rng.random() < 0.5
        known = {} if is_fresh else redrawn(self._drawn[family], limits.work / 500)
        if found := self.attempt(family, known, limits):
            self._drawn[family] = found.variables

    def attempt(
        self, family: Family, known: dict[str, float], limits: Limits, prior: Prior = Prior.UNIFORM
    ) -> Measurement | None:
        heartbeat.beat()
        self.measurer.seconds += 2e-3 if self.cases.space.repairs else 2e-4
        if self.measurer.seconds > self.ceiling:
            return None
        variables = Variables(known, self.rng, prior)
        try:
            found = self.measurer.measure(self.cases.at(family, variables, limits))
        except OutOfWork:
            if (decades := variables.known.get("T", 0)) <= 1:
                return None
            return self.attempt(family, variables.known | {"T": min(decades - 0.7, 4)}, limits)
        except (OutsideClass, Undecided, ArithmeticError):
            return None
        except Unsupported as reason:
            if not self.tried:  # otherwise cases of fewer components can still be traced
                raise
            self.dropped[str(reason)] += 1
            self.measurer.seconds += _SECONDS_LOST
            return None
        self.tried += 1
        if self.on_violation is not None and found.broken.any():
            return self.on_violation(found)
        self._note(found)
        return found

    def retry(
        self, found: Measurement, changes: dict[str, float], limits: Limits | None = None
    ) -> Measurement | None:
        """The same case with some variables changed, or under other limits."""
        return self.attempt(found.family, found.variables.known | changes, limits or found.limits)

    def _note(self, found: Measurement) -> None:
        family, telling = found.family, found.horizons[found.ratios > 0]
        if not len(telling):
            return
        self.envelope.add(found)
        self.farthest["n"] = max(self.farthest["n"], found.values["n"])
        self.farthest["T"] = max(self.farthest["T"], int(telling[-1]))
        if family not in self.best or found.score > self.best[family].score:
            self.best[family] = found
        for objective, own in self.best_by.items():
            if objective(found) > (objective(own[family]) if family in own else 0):
                own[family] = found

    def climb(
        self,
        best: Measurement,
        limits: Limits,
        seconds: float,
        objective: Objective = lambda found: found.score,
        redraws: float = 0.25,
        held: tuple[str, ...] = (),
    ) -> Measurement:
        """A move that pays is repeated, twice as far. The `held` variables stay as they are."""
        family, end = best.family, self.measurer.seconds + seconds
        while best.variables.ranges and self.measurer.seconds < end:
            variables, is_redrawn = best.variables, self.rng.random() < redraws
            known = (
                redrawn(variables, best.sizes[-1] * limits.work / best.limits.work)
                if is_redrawn
                else varied(variables)
            ) | {name: variables.known[name] for name in held}
            while found := self.attempt(family, known, limits):
                if not objective(found) >= objective(best):
                    break
                is_better = objective(found) > objective(best) * 1.001
                best, known = found, extrapolated(best.variables, found.variables, 2)
                if not is_better:
                    break
        return best

    def go_on(self, family: Family, limits: Limits, seconds: float) -> None:
        """Goes on under larger limits: first along the lines of the peaks, then by climbing."""
        if (best := self.best.get(family)) is None:
            return self.until(seconds, partial(self.scatter, family, limits))
        end, variables = self.measurer.seconds + seconds, best.variables
        moves = [variables.known]
        for direction in DIRECTIONS:
            peaks = self.envelope.series(direction, family)
            if len(peaks) > 1 and peaks[-1].ratio > RISE * peaks[-2].ratio:
                last = [peak.found.variables for peak in peaks[-2:]]
                moves.append(extrapolated(last[0], last[1]))
                if direction in variables.ranges:
                    moves.append(variables.known | {direction: variables.known[direction] + 1})
        for known in moves:
            if self.measurer.seconds < end:
                self.attempt(family, known, limits)
        self.climb(self.best[family], limits, 0.35 * seconds, redraws=1)
        for name in variables.sizes:
            for way in (-0.5, 0.5):
                while self.measurer.seconds < end:
                    best = self.best[family]
                    found = self.retry(
                        best, {name: best.variables.known.get(name, 0) + way}, limits
                    )
                    if not found or found.score < 1.02 * best.score:
                        break
        self.climb(self.best[family], limits, end - self.measurer.seconds)


def highest_ratio(found: Measurement) -> float:
    """The highest ratio, be it at T = 0."""
    return float(found.ratios.max())


def highest_exact_ratio(found: Measurement) -> float:
    """A sample misleads where the metric has both signs."""
    return float(np.where(found.is_sampled, 0, found.ratios).max())


def pace(found: Measurement) -> float:
    """How nearly the metric falls as slowly as a linear rate does. Early ratios are all near 1."""
    has_fallen = (found.falls > 1) & (found.falls < math.inf)
    return float((found.ratios[has_fallen] ** (1 / found.falls[has_fallen])).max(initial=0))


def peak_ratio(found: Measurement) -> float:
    """The highest ratio outside the corners, where little has happened."""
    return float(np.where(found.is_corner, 0, found.ratios).max())
