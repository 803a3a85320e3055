"""Batch sizes that grow from 1 and use up a budget of samples."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Schedule:
    """The size of batch t, from t = 1. The last size repeats."""

    sizes: tuple[int, ...]

    def __call__(self, t: int) -> int:
        return self.sizes[min(t, len(self.sizes)) - 1]

    def __str__(self) -> str:
        return f"{len(self.sizes)} batches of {self.sizes[0]} to {self.sizes[-1]}"


def growing(count: int, budget: int, largest: int, linear: bool = False) -> Schedule:
    """`count` batches that grow as fast as the budget allows, geometrically unless `linear`."""
    k = np.arange(min(count, budget))

    def sizes(rate: float) -> np.ndarray:
        wanted = 1 + rate * k if linear else np.exp(np.minimum(rate * k, 50))
        return np.minimum(np.round(wanted), largest)

    slow, fast = 0.0, float(largest)
    for _ in range(60):
        rate = (slow + fast) / 2
        slow, fast = (rate, fast) if sizes(rate).sum() <= budget else (slow, rate)
    return Schedule(tuple(map(int, sizes(slow))))
