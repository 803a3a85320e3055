"""Fits how the ratio grows along a line through the sizes, and looks where it would cross 1."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from itertools import pairwise, product

from .climbing import DIRECTIONS, RISE, Climber, Worth, highest
from .genes import Genes
from .growth import Peak
from .points import Reach
from .ratios import Ratios

Line = dict[str, float]  # by gene, the powers of ten that it moves in one stride
_BEYOND = 1.3  # the ratio to aim for, so that a violation is clear
_NEARLY = 0.3  # from this ratio on, it goes on for as long as that rises
_LEAST_SLOPE, _MOST_JUMPS, _FARTHEST_CROSSING = 0.15, 4, 1e12


def _lines(genes: Genes) -> Iterator[Line]:
    """Sizes grow and parameters shrink, alone or together, as T does with a step of 1/√T."""
    sizes = [name for name in ("n", "kappa", "T") if name in genes.ranges]
    own = [k for k, within in genes.ranges.items() if k[:4] == "the " and within.low is not None]
    for size in sizes:
        yield {size: 1}
    if {"T", "kappa"} <= {*sizes}:
        yield {"T": 1, "kappa": 1}
    for parameter in own:
        yield {parameter: -1}
        yield from ({size: 1, parameter: -pace} for size in sizes for pace in (1, 0.5))


def _line_through(peaks: list[Peak]) -> Line:
    """For each power of ten of their size, the genes that have moved the same way throughout."""
    genes, decades = (
        [p.found.point.genes for p in peaks],
        math.log10(peaks[-1].size / peaks[0].size),
    )
    line = {}
    for name in (k for k, within in genes[-1].ranges.items() if within.low is not None):
        if all(name in own.ranges for own in genes):
            moves = [b.known[name] - a.known[name] for a, b in pairwise(genes)]
            if min(moves) >= 0 or max(moves) <= 0:
                line[name] = round(2 * sum(moves) / decades) / 2
    return line


class Aim:
    """`reach_of` says how far out a case may be taken."""

    def __init__(self, climber: Climber, reach_of: Callable[[Ratios], Reach]) -> None:
        self.climber, self.reach_of = climber, reach_of

    def run(self, near: Reach, seconds: float) -> None:
        measurer, followed = self.climber.measurer, list[Ratios]()
        end = measurer.seconds + seconds
        for worth, by_family in self.climber.summits.items():
            for start in sorted(by_family.values(), key=worth, reverse=True)[:2]:
                if measurer.seconds < end and not any(start is other for other in followed):
                    followed.append(start)
                    top = self._polished(start, worth, near, 0.1 * seconds)
                    for line in _lines(top.point.genes):
                        if measurer.seconds < end:
                            self.follow(top, worth, line)

    def go_past_the_edge(self, farthest: Reach, seconds: float) -> None:
        """Follows the two rising ratios that would cross first, each for so long."""
        envelope = self.climber.envelope
        ways = [*product(DIRECTIONS, self.climber.best)]
        for direction, family in sorted(ways, key=lambda way: envelope.crossing(*way))[:2]:
            slope, peaks = envelope.exponent(direction, family), envelope.series(direction, family)
            if slope is not None and envelope.crossing(direction, family) < _FARTHEST_CROSSING:
                edge = peaks[-1].found
                lines, reach = [_line_through(peaks[-3:])], edge.point.reach
                if direction in edge.point.genes.ranges:  # the others may have moved by chance
                    lines.append({direction: 1})
                if self.climber.points.ties_n and "n" in edge.point.genes.ranges:
                    lines.append(lines[0] | {"n": math.inf})
                work = farthest.work if highest(edge) > _NEARLY else reach.work
                reach = farthest._replace(work=work) if reach.T else reach
                self._stride(edge, lines, slope, reach, seconds)

    def _stride(
        self, found: Ratios, lines: list[Line], slope: float, reach: Reach, seconds: float
    ) -> None:
        """Up to a power of ten at a time along the best line, with a short climb after each."""
        climber, end = self.climber, self.climber.measurer.seconds + seconds
        while climber.measurer.seconds < end or highest(found) > _NEARLY:
            strides = min(max(math.log10(_BEYOND / highest(found)) / slope, 0.3), 1)
            moved = filter(None, [self._moved(found, line, strides, reach) for line in lines])
            after = max(moved, key=highest, default=None)
            after = after and climber.climb(found.point.family, reach, seconds / 8, after, highest)
            if not after or highest(after) < RISE * highest(found):
                return
            found = after

    def _polished(self, found: Ratios, worth: Worth, near: Reach, seconds: float) -> Ratios:
        """Its shape is improved at a small size, where that is cheap."""
        climber, family, known = self.climber, found.point.family, found.point.genes.known
        reach = near._replace(n=min(near.n, found.values["n"]))
        small = climber.attempt(family, known, reach)
        better = small and climber.climb(family, reach, seconds, small, worth, 0.1)
        if not small or not better or worth(better) < RISE * worth(small):
            return found
        sizes = {name: known[name] for name in ("n",) if name in known}
        large = climber.attempt(family, better.point.genes.known | sizes, found.point.reach)
        return max(found, better, large or found, key=worth)

    def follow(self, found: Ratios, worth: Worth, line: Line) -> None:
        """A stride back costs less than one ahead, so that comes first."""
        reach, genes = self.reach_of(found), found.point.genes
        ends = [(genes.ranges[k], genes.known[k] - pace) for k, pace in line.items()]
        if all((within.low or 0) <= end <= within.high for within, end in ends):
            before = self._moved(found, line, -1, found.point.reach)
            if before and worth(found) < RISE * worth(before):
                return
        strides = min(max(math.log10(_BEYOND / worth(found)), 0.35), 1)
        for _ in range(_MOST_JUMPS):
            after = self._moved(found, line, strides, reach)
            if not after and strides > 1:  # it may have been out of reach
                after = self._moved(found, line, strides := strides - 0.4, reach)
            if not after or not worth(after) > worth(found) * 10 ** (_LEAST_SLOPE * strides):
                return
            slope = math.log10(worth(after) / worth(found)) / strides
            found, strides = after, max(math.log10(_BEYOND / worth(after)) / slope, 0.3)

    def _moved(self, found: Ratios, line: Line, strides: float, reach: Reach) -> Ratios | None:
        """Where a condition then asks for more components, it gets them."""
        family, known = found.point.family, found.point.genes.known
        known = known | {name: known[name] + strides * pace for name, pace in line.items()}
        may_grow = strides > 0 and "n" in found.point.genes.ranges and self.climber.points.ties_n
        while not (moved := self.climber.attempt(family, known, reach)) and may_grow:
            may_grow = known["n"] + 0.5 < math.log10(reach.n)
            known["n"] += 0.5
        return moved
