"""How the highest ratio grows with T, n and kappa, and where it would cross 1."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from ...solvers.exact import to_float
from ..evidence.results import Growth
from .measurement import Measurement

_LEAST_EXPONENT = 0.04


class Peak(NamedTuple):
    ratio: float
    size: float
    found: Measurement
    may_be_rounding: bool


class Envelope:
    """For each direction and family, the highest ratio within each power of ten."""

    def __init__(self) -> None:
        self.peaks: dict[tuple[str, Hashable], dict[int, Peak]] = {}

    def add(self, found: Measurement) -> None:
        ratios, values = np.where(found.is_corner, 0, found.ratios), found.values
        if not ratios[top := ratios.argmax()] > 0:
            return
        seen = [("n", values["n"], top)]
        if "kappa" in found.variables.ranges:
            seen.append(("kappa", 10 ** found.variables.known["kappa"], top))
        if found.horizons[-1] > 0:
            decades = np.floor(np.log10(np.maximum(found.horizons, 1)) + 0.5)
            order = np.lexsort((ratios, decades))
            lasts = order[np.append(np.diff(decades[order]) > 0, True)]
            seen += [("T", found.horizons[k], k) for k in lasts if found.horizons[k]]
        for direction, size, k in seen:
            own = self.peaks.setdefault((direction, found.family), {})
            decade = math.floor(math.log10(size) + 0.5)
            if ratios[k] > (own[decade].ratio if decade in own else 0):
                is_faint = bool(found.is_faint[k])
                own[decade] = Peak(float(ratios[k]), to_float(size), found, is_faint)

    def series(self, direction: str, family: Hashable) -> list[Peak]:
        return [peak for _, peak in sorted(self.peaks.get((direction, family), {}).items())]

    def exponent(self, direction: str, family: Hashable) -> float | None:
        """Of the last three peaks, if they rise steadily above all the others."""
        peaks = self.series(direction, family)
        if len(peaks) < 3 or peaks[-1].ratio < max(peak.ratio for peak in peaks):
            return None
        ratios, sizes = np.log([peak[:2] for peak in peaks[-3:]]).T
        earlier, later = np.diff(ratios) / np.diff(sizes)
        is_steady = min(earlier, later) > _LEAST_EXPONENT and later > 0.55 * earlier
        return float(np.polyfit(sizes, ratios, 1)[0]) if is_steady else None

    def crossing(self, direction: str, family: Hashable) -> float:
        if (exponent := self.exponent(direction, family)) is None:
            return math.inf
        ratio, size, *_ = self.series(direction, family)[-1]
        return size * 10 ** min(-math.log10(ratio) / exponent, 200)

    def growth(self, direction: str, rising: list[Hashable]) -> Growth | None:
        """The family of those `rising` that would cross first, or else the highest of all."""
        fit: tuple[float | None, float | None]
        if rising:
            family = min(rising, key=lambda family: self.crossing(direction, family))
            peaks, fit = (
                self.series(direction, family),
                (self.exponent(direction, family), self.crossing(direction, family)),
            )
        else:
            highest: dict[int, Peak] = {}
            for (own, _), by_decade in self.peaks.items():
                for decade, peak in by_decade.items() if own == direction else ():
                    highest[decade] = max(highest.get(decade, peak), peak, key=lambda p: p.ratio)
            peaks, fit = [peak for _, peak in sorted(highest.items())], (None, None)
        sizes, ratios = [peak.size for peak in peaks], [peak.ratio for peak in peaks]
        return Growth(direction, sizes, ratios, *fit) if len(peaks) > 1 else None
