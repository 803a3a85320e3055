"""Scatters cases over each family, climbs from the best, and goes farther while the ratio rises."""

from __future__ import annotations

import contextlib
import math
import random
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ...bounds.claim import Claim
from ...bounds.evaluate import charged
from ...solvers.errors import MethodError, OutsideClass, Undecided, Unsupported
from ..evidence.counterexample import record_refutation
from ..evidence.exact_check import FAR_WORK, far_comparison
from ..evidence.findings import Findings, counted
from ..evidence.words import values_in_words
from ..expectation.comparison import Comparison
from ..space.region import Region
from ..tracing import heartbeat
from .families import Family, families_for, kinks, parabolas
from .genes import Genes, leapt, onward, varied
from .growth import Envelope
from .points import Point, Points, Reach
from .ratios import Measurer, OutOfReach, Ratios

_REACHES = [
    Reach(8e4, 101, 1e8),
    Reach(8e5, 1025, 1e8),
    Reach(8e6, 10_001, 1e8),
    Reach(6e7, 10_001, 1e12, 1e12),
]
_DIRECTIONS = ("T", "n", "kappa")
_IN_SIGHT = (4, 2.5, 0)  # powers of ten to the crossing, for which the next reach is tried
_RISE, _MOST_CHECKS, _RESERVE = 1.1, 16, 1.2
Worth = Callable[[Ratios], float]


class _Refuted(Exception):
    pass


def obstacle(claim: Claim) -> str | None:
    """Why no family serves for the claim, if none does."""
    if claim.relation != "<=" or claim.construction is not None:
        return "it searches whole classes for upper bounds only"
    is_named = any(unknown.kind != "noise" for unknown in claim.unknowns.values())
    if is_named or any(
        a.own or a.name in ("of_prediction", "singular_value") for a in claim.assume
    ):
        return "it has no family of instances for this class"
    return None


class FarSearch:
    """With `refuting` off it only measures, as for a bound with a hidden constant."""

    def __init__(
        self, region: Region, findings: Findings, seed: int, refuting: bool = True
    ) -> None:
        self.claim, self.findings, self.refuting = region.claim, findings, refuting
        self.points, self.rng = Points(region), random.Random(seed)
        self.measurer, self.envelope = Measurer(self.points, seed % 1000), Envelope()
        self.reaches, self.best = _REACHES, dict[Family, Ratios]()
        self.tried, self.checks, self._false_alarms = 0, 0, 0.0
        self.farthest = {"n": 1, "T": 0}
        self._drawn: dict[Family, Genes] = {}
        self._is_pursuing, self._unconfirmed = False, ""

    def run(self, seconds: float) -> None:
        try:
            if (reason := obstacle(self.claim)) or not self.points.sizes:
                raise Unsupported(reason or "no n is admissible")
            with charged(self._pay):
                self._search(self._families(), seconds)
        except (Unsupported, MethodError) as error:
            self.findings.tried.append(f"No search far out: {error}")
        except _Refuted:
            self.findings.tried.append(f"A search far out, over {counted(self.tried, 'instance')}")
        self.findings.counts["instance"] += self.tried
        if self._unconfirmed:
            self.findings.doubt(self._unconfirmed)

    def _pay(self, terms: int) -> None:
        self.measurer.seconds += terms * 5e-6

    def _families(self) -> list[Family]:
        """A first trace shows what the start leaves free, and what kind of method this is."""
        first = Family(parabolas if self.claim.assumption("each", "smooth") else kinks)
        for attempt in range(200):
            with contextlib.suppress(OutsideClass, Undecided):
                reach = _REACHES[attempt // 50]._replace(n=4 * 8 ** (attempt // 30))
                self.points.learn_parts(point := self.points.at(first, Genes({}, self.rng), reach))
                machine = self.measurer.machine(point.values, 1)
                is_random = self.claim.order is not None and self.claim.order.is_random
                self.points.reads_index = machine.reads_index and is_random
                self.points.has_epochs = self._grows(point)
                if (
                    machine.draws <= 1
                    and "table" not in self.points.parts.values()
                    and not self.points.has_epochs
                ):
                    self.reaches = [r._replace(n=1e5 if r.n > 2000 else 10_001) for r in _REACHES]
                elif machine.looped.dimension:  # each component may add to the paths of an update
                    self.reaches = [r._replace(n=r.n**0.45) for r in _REACHES]
                self.points.is_linear = machine.is_linear and not machine.looped.dimension
                return families_for(
                    self.claim, self.points.is_linear, bool(machine.looped.dimension)
                )
        raise Unsupported("it found no admissible values")

    def _grows(self, point: Point) -> bool:
        """Whether the code of an update gets longer with n."""
        if len(self.points.sizes) == 1:
            return False
        sizes = [self.measurer.machine(point.values | {"n": n}, 1).size for n in (37, 65)]
        return sizes[1] > sizes[0]

    def _search(self, families: list[Family], seconds: float) -> None:
        self._plainest_first = list(dict.fromkeys(families))
        reach, share = self.reaches[0], 0.6 * seconds / len(families)
        for family in families:  # one may be listed more than once
            self._until(0.4 * share, partial(self._scatter, family, reach))
            self._climb(family, reach, 0.6 * share)
        families = list(dict.fromkeys(families))
        hopeful = [
            *self._leaders()[:2],
            *(f for f in families if f.is_tall or self._tends_to_rise(f)),
        ]
        hopeful = [*dict.fromkeys(hopeful), *[f for f in families if f.is_solved] * 2]
        hopeful = hopeful if self.best else families
        for level, reach in enumerate(self.reaches[1 : 2 if seconds < 0.5 else None]):
            share = (min(_RESERVE, seconds) if level else 0.5 * seconds) / max(len(hopeful), 1)
            before = {family: found.score for family, found in self.best.items()}
            for family in hopeful:
                self._go_on(family, reach, share)
            gains = {
                f: self.best[f].score / before.get(f, 1e-300) for f in hopeful if f in self.best
            }
            rising = [
                f for f in gains if gains[f] > _RISE and self._tends_to_rise(f, _IN_SIGHT[level])
            ]
            rising.sort(key=lambda family: self.best[family].score)
            hopeful = rising[-2:] if self.best else families
        self._conclude()

    def _leaders(self) -> list[Family]:
        return sorted(self.best, key=lambda family: -self.best[family].score)

    def _tends_to_rise(self, family: Family, decades: float = math.inf) -> bool:
        """Whether its last two peaks point to a crossing within so many powers of ten."""
        for direction in _DIRECTIONS:
            *earlier, last = self.envelope.series(direction, family) or [None]
            if last and earlier and last.ratio > _RISE * max(peak.ratio for peak in earlier):
                before = earlier[-2:][0]
                slope = math.log(last.ratio / before.ratio) / math.log(last.size / before.size)
                if -math.log10(last.ratio) < decades * slope:
                    return True
        return False

    def _until(self, seconds: float, act: Callable[[], object]) -> None:
        end = self.measurer.seconds + seconds
        while self.measurer.seconds < end:
            act()

    def _scatter(self, family: Family, reach: Reach) -> None:
        is_fresh = family not in self._drawn or self.rng.random() < 0.5
        known = {} if is_fresh else leapt(self._drawn[family], reach.work / 500)
        if found := self._try(family, known, reach):
            self._drawn[family] = found.point.genes

    def _try(self, family: Family, known: dict[str, float], reach: Reach) -> Ratios | None:
        heartbeat.beat()
        self.measurer.seconds += 2e-3 if self.points.space.repairs else 2e-4
        genes = Genes(known, self.rng)
        try:
            found = self.measurer.measure(self.points.at(family, genes, reach))
        except OutOfReach:
            is_long = genes.known.get("T", 0) > 1
            return (
                self._try(family, genes.known | {"T": min(genes.known["T"] - 0.7, 4)}, reach)
                if is_long
                else None
            )
        except (OutsideClass, Undecided, ArithmeticError):
            return None
        self.tried += 1
        if self.refuting and found.broken.any():
            return found if self._is_pursuing else self._follow_up(found)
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

    def _climb(
        self,
        family: Family,
        reach: Reach,
        seconds: float,
        start: Ratios | None = None,
        worth: Worth = lambda found: found.score,
        leaps: float = 0.25,
    ) -> Ratios | None:
        """A move that pays is repeated, twice as far."""
        best, end = start or self.best.get(family), self.measurer.seconds + seconds
        while best is not None and best.point.genes.ranges and self.measurer.seconds < end:
            genes, is_leap = best.point.genes, self.rng.random() < leaps
            known = (
                leapt(genes, best.sizes[-1] * reach.work / best.point.reach.work)
                if is_leap
                else varied(genes)
            )
            while (found := self._try(family, known, reach)) and worth(found) >= worth(best):
                is_better, known = (
                    worth(found) > worth(best) * 1.001,
                    onward(best.point.genes, found.point.genes, 2),
                )
                best = found
                if not is_better:
                    break
        return best

    def _go_on(self, family: Family, reach: Reach, seconds: float) -> None:
        """With more reach: first along the lines that the peaks have followed, then by climbing."""
        if (best := self.best.get(family)) is None:
            return self._until(seconds, partial(self._scatter, family, reach))
        end, genes = self.measurer.seconds + seconds, best.point.genes
        moves = [genes.known]
        for direction in _DIRECTIONS:
            peaks = self.envelope.series(direction, family)
            if len(peaks) > 1 and peaks[-1].ratio > _RISE * peaks[-2].ratio:
                last = [peak.found.point.genes for peak in peaks[-2:]]
                moves.append(onward(*last))
                moves += (
                    [genes.known | {direction: genes.known[direction] + 1}]
                    if direction in genes.ranges
                    else []
                )
        for known in moves:
            if self.measurer.seconds < end:
                self._try(family, known, reach)
        self._climb(family, reach, 0.35 * seconds, leaps=1)
        sizes = [name for name, within in genes.ranges.items() if within.low is not None]
        for name in sizes:
            for way in (-0.5, 0.5):
                while self.measurer.seconds < end:
                    best = self.best[family]
                    known = best.point.genes.known
                    found = self._try(family, known | {name: known.get(name, 0) + way}, reach)
                    if not found or found.score < 1.02 * best.score:
                        break
        self._climb(family, reach, end - self.measurer.seconds)

    def _follow_up(self, found: Ratios) -> None:
        """Raises _Refuted if the violation, or one near it, stands up to the checker."""
        if self.checks >= _MOST_CHECKS or self._false_alarms > _MOST_CHECKS:
            return
        if not (steady := self._resampled(found)):
            self._false_alarms += found.point.reach.work / _REACHES[1].work + 0.2
            return
        self._is_pursuing = True
        try:
            steady = self._plainest(self._in_a_plainer_family(steady))
            # A wider violation comes sooner, and is easier to enclose.
            for reach in (steady.point.reach, *self.reaches[1:2], *self.reaches[1:3]):
                if self.checks >= _MOST_CHECKS or self._settles(self._resampled(steady) or steady):
                    return
                steady = (
                    self._climb(steady.point.family, reach, 0.4, steady, _highest, 0.1) or steady
                )
            self.checks += 2
        finally:
            self._is_pursuing = False

    def _in_a_plainer_family(self, found: Ratios) -> Ratios:
        family, known, reach = found.point.family, found.point.genes.known, found.point.reach
        even, before = known | {"curvature a": 0, "rare curvature a": 0}, self._plainest_first
        before = before[: before.index(family) + 1]
        for other in dict.fromkeys([*before[:3], *(f for f in before if f.build is family.build)]):
            for genes in (known | {"n": 0}, known | {"rare curvature a": 0}, known, even):
                if (again := self._try(other, genes, reach)) and again.broken.any():
                    return self._resampled(again) or found
        return found

    def _resampled(self, found: Ratios) -> Ratios | None:
        if (found.broken & ~found.is_sampled).any():
            return found
        with contextlib.suppress(OutsideClass):
            longest = found.horizons[found.broken][:3][-1]
            point = replace(found.point, reach=found.point.reach._replace(T=longest))
            again = self.measurer.measure(point, 384, 1000 + self.tried)
            return replace(again, point=found.point) if again.broken.any() else None
        return None

    def _plainest(self, found: Ratios) -> Ratios:
        """A counterexample that is quick to check, with numbers that are easy to read."""
        family, reach = found.point.family, found.point.reach

        def ease(found: Ratios) -> float:
            if (k := _clearest(found)) is None:
                return 0.0
            return min(found.ratios[k], 1.5) ** 2 / (
                found.costs[k] + 50 * found.sizes[k] ** 0.5 + 1
            )

        best = self._climb(family, reach, 0.3, found, ease, 0.2) or found
        for name, (low, _, usual) in list(best.point.genes.ranges.items()):
            value = best.point.genes.known[name]
            plain = (
                [0] if low is None else [usual, round(value), math.log10(float(f"{10**value:.0e}"))]
            )
            for option in plain:
                other = self._try(family, best.point.genes.known | {name: option}, reach)
                if other and ease(other) > 0.7 * ease(best):
                    best = other
                    break
        return best

    def _settles(self, found: Ratios) -> bool:
        """Raises _Refuted, or says whether the checker could tell that this breaks nothing."""
        if (k := _clearest(found)) is None:
            return False
        claim, self.checks = self.claim, self.checks + 1
        case = self.points.case_of(found.point, found.values | {"T": int(found.horizons[k])})
        try:
            checked = far_comparison(claim, case, FAR_WORK)
        except (OutsideClass, Undecided):
            return True  # floats missed an assumption by a hair
        except (Unsupported, MethodError) as error:
            self.checks += 5 * ("too long" in str(error))
            self._unconfirmed = self._unconfirmed or (
                f"At {values_in_words(claim, case.values)} ({case.instance.name}) the metric is "
                f"about {found.metric[k]:.3g} against a bound of {found.bound[k]:.3g}, but this "
                f"could not be confirmed exactly: {error}"
            )
            return False
        if checked.comparison.violated():
            sides = (side[:k].tolist() for side in (found.horizons, found.metric, found.bound))
            earlier = [Comparison(*row, claim.relation, {}) for row in zip(*sides, strict=True)]
            record_refutation(claim, checked, self.findings, earlier)
        if self.findings.refutation:
            raise _Refuted
        return True

    def _conclude(self) -> None:
        findings = self.findings
        if not self.best:
            raise Unsupported("no admissible case was within its reach")
        for direction in _DIRECTIONS:
            rising = [family for family in self.best if self._still_rises(direction, family)]
            if growth := self.envelope.growth(direction, list(rising)):
                findings.growth.append(growth if self.refuting else replace(growth, crossing=None))
                findings.warnings += [growth.warning] if rising and self.refuting else []
        for found in self.best.values():
            if (exact := found.ratios[~found.is_sampled & ~found.is_corner]).any():
                findings.note_ratio(
                    min(float(exact.max()), 1 if self.refuting else math.inf), False
                )
        findings.tested += self.tried
        reach = ", ".join(
            f"{name} = {size:.3g}" for name, size in self.farthest.items() if size > 1
        )
        findings.tried.append(
            f"{counted(self.tried, 'instance')} of optimised shape"
            + f", out to {reach}" * bool(reach)
        )

    def _still_rises(self, direction: str, family: Family) -> bool:
        """The smaller sizes get a search of their own first, as it may be they that were missed."""
        if self.envelope.exponent(direction, family) is None:
            return False
        for peak in self.envelope.series(direction, family)[-2:-4:-1]:
            edge = self.envelope.series(direction, family)[-1].found.point
            cap = {direction: 3 * 10 ** math.floor(math.log10(peak.size) + 0.5)}
            reach = min(peak.found.point.reach, self.reaches[2])._replace(**cap)
            starts = [
                self._try(family, point.genes.known, reach) for point in (edge, peak.found.point)
            ]
            start = max(filter(None, starts), key=_highest, default=None)
            self._climb(family, reach, 0.06, start, _highest) if start else None
        return self.envelope.exponent(direction, family) is not None


def _highest(found: Ratios) -> float:
    return float(np.where(found.is_corner, 0, found.ratios).max())


def _clearest(found: Ratios) -> int | None:
    """The first horizon at which the bound is clearly broken."""
    if not found.broken.any():
        return None
    enough = min(1.05, (1 + found.ratios[found.broken].max()) / 2)
    return int(np.argmax(found.broken & (found.ratios >= enough)))
