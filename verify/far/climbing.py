"""Tries cases, varies the best of each family, and keeps what it has seen."""

from __future__ import annotations

import math
import random
from collections import Counter
from collections.abc import Callable
from functools import partial

import numpy as np

from ...solvers.errors import OutsideClass, Undecided, Unsupported
from ..tracing import heartbeat
from .families import Family
from .genes import Genes, leapt, onward, varied
from .growth import Envelope
from .points import Points, Reach
from .ratios import Measurer, OutOfReach, Ratios

DIRECTIONS = ("T", "n", "kappa")
RISE = 1.1  # a smaller gain may be chance
_SECONDS_LOST = 0.02
Worth = Callable[[Ratios], float]


class Climber:
    """`on_violation` gets each case that breaks the bound, and answers in its place."""

    def __init__(self, points: Points, seed: int) -> None:
        self.points, self.rng = points, random.Random(seed)
        self.measurer, self.envelope = Measurer(points, seed % 1000), Envelope()
        self.on_violation: Callable[[Ratios], Ratios | None] | None = None
        self.best: dict[Family, Ratios] = {}
        self.summits: dict[Worth, dict[Family, Ratios]] = {exact_summit: {}, summit: {}}
        self.tried, self.farthest = 0, {"n": 1, "T": 0}
        self.ceiling = math.inf  # of the measurer's seconds, as one costly case overruns its share
        self.dropped: Counter[str] = Counter()  # cases that could not be traced, by the reason
        self._drawn: dict[Family, Genes] = {}

    def until(self, seconds: float, act: Callable[[], object]) -> None:
        end = self.measurer.seconds + seconds
        while self.measurer.seconds < end:
            act()

    def scatter(self, family: Family, reach: Reach) -> None:
        is_fresh = family not in self._drawn or self.rng.random() < 0.5
        known = {} if is_fresh else leapt(self._drawn[family], reach.work / 500)
        if found := self.attempt(family, known, reach):
            self._drawn[family] = found.point.genes

    def attempt(
        self, family: Family, known: dict[str, float], reach: Reach, is_usual: bool = False
    ) -> Ratios | None:
        heartbeat.beat()
        self.measurer.seconds += 2e-3 if self.points.space.repairs else 2e-4
        if self.measurer.seconds > self.ceiling:
            return None
        genes = Genes(known, self.rng, is_usual=is_usual)
        try:
            found = self.measurer.measure(self.points.at(family, genes, reach))
        except OutOfReach:
            is_long = genes.known.get("T", 0) > 1
            return (
                self.attempt(family, genes.known | {"T": min(genes.known["T"] - 0.7, 4)}, reach)
                if is_long
                else None
            )
        except (OutsideClass, Undecided, ArithmeticError):
            return None
        except Unsupported as reason:
            if not self.tried:
                raise
            self.dropped[str(reason)] += 1
            self.measurer.seconds += (
                _SECONDS_LOST  # other cases, of fewer components, were followed
            )
            return None
        self.tried += 1
        if self.on_violation is not None and found.broken.any():
            return self.on_violation(found)
        self._note(found)
        return found

    def _note(self, found: Ratios) -> None:
        family, telling = found.point.family, found.horizons[found.ratios > 0]
        if not len(telling):
            return
        self.envelope.add(found)
        self.farthest["n"] = max(self.farthest["n"], found.values["n"])
        self.farthest["T"] = max(self.farthest["T"], int(telling[-1]))
        if family not in self.best or found.score > self.best[family].score:
            self.best[family] = found
        for worth, own in self.summits.items():
            if worth(found) > (worth(own[family]) if family in own else 0):
                own[family] = found

    def climb(
        self,
        family: Family,
        reach: Reach,
        seconds: float,
        start: Ratios | None = None,
        worth: Worth = lambda found: found.score,
        leaps: float = 0.25,
        held: tuple[str, ...] = (),
    ) -> Ratios | None:
        """A move that pays is repeated, twice as far. The `held` genes stay as they are."""
        best, end = start or self.best.get(family), self.measurer.seconds + seconds
        while best is not None and best.point.genes.ranges and self.measurer.seconds < end:
            genes, is_leap = best.point.genes, self.rng.random() < leaps
            known = (
                leapt(genes, best.sizes[-1] * reach.work / best.point.reach.work)
                if is_leap
                else varied(genes)
            ) | {name: genes.known[name] for name in held}
            while (found := self.attempt(family, known, reach)) and worth(found) >= worth(best):
                is_better, known = (
                    worth(found) > worth(best) * 1.001,
                    onward(best.point.genes, found.point.genes, 2),
                )
                best = found
                if not is_better:
                    break
        return best

    def go_on(self, family: Family, reach: Reach, seconds: float) -> None:
        """With more reach: first along the lines that the peaks have followed, then by climbing."""
        if (best := self.best.get(family)) is None:
            return self.until(seconds, partial(self.scatter, family, reach))
        end, genes = self.measurer.seconds + seconds, best.point.genes
        moves = [genes.known]
        for direction in DIRECTIONS:
            peaks = self.envelope.series(direction, family)
            if len(peaks) > 1 and peaks[-1].ratio > RISE * peaks[-2].ratio:
                last = [peak.found.point.genes for peak in peaks[-2:]]
                moves.append(onward(last[0], last[1]))
                moves += (
                    [genes.known | {direction: genes.known[direction] + 1}]
                    if direction in genes.ranges
                    else []
                )
        for known in moves:
            if self.measurer.seconds < end:
                self.attempt(family, known, reach)
        self.climb(family, reach, 0.35 * seconds, leaps=1)
        sizes = [name for name, within in genes.ranges.items() if within.low is not None]
        for name in sizes:
            for way in (-0.5, 0.5):
                while self.measurer.seconds < end:
                    best = self.best[family]
                    known = best.point.genes.known
                    found = self.attempt(family, known | {name: known.get(name, 0) + way}, reach)
                    if not found or found.score < 1.02 * best.score:
                        break
        self.climb(family, reach, end - self.measurer.seconds)


def summit(found: Ratios) -> float:
    """The highest ratio, be it at T = 0."""
    return float(found.ratios.max())


def exact_summit(found: Ratios) -> float:
    """A sample misleads where the metric has both signs."""
    return float(np.where(found.is_sampled, 0, found.ratios).max())


def pace(found: Ratios) -> float:
    """How nearly the metric falls as slowly as a linear rate does. Early ratios are all near 1."""
    has_fallen = (found.falls > 1) & (found.falls < math.inf)
    return float((found.ratios[has_fallen] ** (1 / found.falls[has_fallen])).max(initial=0))


def highest(found: Ratios) -> float:
    return float(np.where(found.is_corner, 0, found.ratios).max())
