"""Mini-batches for methods that are written for single components."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..memory import require_table_fits
from ..vectors import Table
from .base import Curvature, Problem, Range


class Blocks(Problem):
    """The same f, as a mean over fixed random blocks of about `size` components."""

    def __init__(self, whole: Problem, size: int) -> None:
        self.whole, self.n, self.d = whole, math.ceil(whole.n / size), whole.d
        shuffled = np.random.default_rng(0).permutation(whole.n)  # files are often sorted by class
        self.blocks = [block.tolist() for block in np.array_split(shuffled, self.n)]
        self.weights = [len(block) * self.n / whole.n for block in self.blocks]

    def value(self, i: int, x: np.ndarray) -> float:
        return self.weights[i] * float(np.mean([self.whole.value(j, x) for j in self.blocks[i]]))

    def grad(self, i: int, x: np.ndarray) -> np.ndarray:
        return self.weights[i] * self.whole.batch_grad(self.blocks[i], x)

    def batch_grad(self, batch: Sequence[int], x: np.ndarray) -> np.ndarray:
        members = [j for i in batch for j in self.blocks[i]]
        weight = sum(self.weights[i] for i in batch) / len(batch)
        return weight * self.whole.batch_grad(members, x)

    def full_value(self, x: np.ndarray) -> float:
        return self.whole.full_value(x)

    def full_grad(self, x: np.ndarray) -> np.ndarray:
        return self.whole.full_grad(x)

    def grads(self, x: np.ndarray) -> Table:
        require_table_fits(self.n, self.d, 2)
        return super().grads(x)

    def curvature(self) -> Curvature:
        (low, high), average = self.whole.curvature()
        ends = [end * weight for end in (low, high) for weight in set(self.weights)]
        return Curvature(Range(min(ends), max(ends)), average)
