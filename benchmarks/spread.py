"""How the benchmarks time two sides, and give a figure that varies."""

import time
from statistics import median
from typing import NamedTuple


def spread(values):
    return f"{median(values):.3g} ({min(values):.3g} to {max(values):.3g})"


class Times(NamedTuple):
    ours: list[float]
    theirs: list[float]

    @property
    def ratios(self):
        return [theirs / ours for ours, theirs in zip(self.ours, self.theirs, strict=True)]

    def row(self):
        return f"{median(self.ours):.3g} | {median(self.theirs):.3g} | {spread(self.ratios)}"


def cpu_seconds(function):
    started = time.process_time()
    function()
    return time.process_time() - started


def paired(ours, theirs, pairs=5):
    """CPU times, with the two sides taking turns. Warm both up first."""
    runs = [(cpu_seconds(ours), cpu_seconds(theirs)) for _ in range(pairs)]
    return Times(*map(list, zip(*runs, strict=True)))
