"""Solves a system with no matrices in it, in which every square is of a vector named beforehand.

That is a sparse linear program. It reaches larger boxes than a semidefinite one, and a vertex of it
uses few inequalities.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from flint import fmpq
from scipy.optimize import linprog
from scipy.sparse import csr_array, diags_array

from .effort import Effort
from .system import Assembly


class Vertex:
    def __init__(self, assembly: Assembly, effort: Effort) -> None:
        self._effort, width = effort, assembly.width
        self._i, self._j, self._weights = assembly.entries()
        whole = csr_array(
            (self._weights.astype(float), (self._i, self._j)), (assembly.height, width)
        )
        self._is_signed = np.zeros(width, dtype=bool)
        self._is_signed[whole[[int(cells[0, 0]) for cells in assembly.blocks]].indices] = True
        self._equations = np.array(assembly.equations)
        matrix = diags_array(1 / assembly.norms[self._equations]) @ whole[self._equations]
        sizes = abs(matrix).max(axis=0).toarray().ravel()
        sizes = np.where(sizes > 0, sizes, 1e-12)
        bounds = np.column_stack([np.where(self._is_signed, 0, -np.inf), np.full(width, np.inf)])
        bounds[0] = sizes[0]
        effort.spend(5e-3 + 6e-6 * matrix.nnz)
        answer = linprog(
            self._is_signed.astype(float),
            A_eq=matrix @ diags_array(1 / sizes),
            b_eq=np.zeros(matrix.shape[0]),
            bounds=bounds,
            method="highs-ipm",
            options={"maxiter": 20_000},
        )
        self.shares = abs(answer.x) / abs(answer.x).max() if answer.status == 0 else None
        self._unknowns = answer.x / sizes if answer.status == 0 else sizes

    def solutions(self) -> Iterator[list[fmpq]]:
        """A vertex is the one solution that has its zeros."""
        if self.shares is None:
            return
        is_kept = (self.shares[self._j] > 1e-11) & np.isin(self._i, self._equations)
        rows: dict[int, dict[int, fmpq]] = {}
        for i, j, weight in zip(
            *(part[is_kept].tolist() for part in (self._i, self._j, self._weights)), strict=True
        ):
            rows.setdefault(i, {})[j] = fmpq(weight)
        self._effort.spend(2e-5 * is_kept.sum())
        found = _solved(list(rows.values()), self._unknowns)
        if found and all(value >= 0 for k, value in found.items() if self._is_signed[k]):
            yield [found.get(k, fmpq(0)) for k in range(len(self.shares))]


def _solved(rows: list[dict[int, fmpq]], guess: np.ndarray) -> dict[int, fmpq] | None:
    """By elimination, the shortest equation first. The unknown 0 is 1; a free one is guessed."""
    holding: dict[int, set[int]] = {}
    for i, row in enumerate(rows):
        for k in row:
            holding.setdefault(k, set()).add(i)
    queue, pivots = sorted((len(row), i) for i, row in enumerate(rows)), []
    while queue:
        length, i = heapq.heappop(queue)
        if not (row := rows[i]) or len(row) != length:
            continue
        if row.keys() == {0}:
            return None
        pivot, rows[i] = min(row.keys() - {0}, key=lambda k: (len(holding[k]), -k)), {}
        pivots.append((pivot, row))
        for j in sorted(holding[pivot]):
            if pivot in (other := rows[j]):
                factor = other[pivot] / row[pivot]
                for k, weight in row.items():
                    holding[k].add(j)
                    other[k] = other.get(k, 0) - factor * weight
                    if not other[k]:
                        del other[k]
                heapq.heappush(queue, (len(other), j))
    found = {
        k: fmpq(*Fraction(guess[k]).limit_denominator(10**6).as_integer_ratio()) for k in holding
    }
    found[0] = fmpq(1)
    for pivot, row in pivots[::-1]:
        found[pivot] = (
            -sum((found[k] * w for k, w in row.items() if k != pivot), fmpq(0)) / row[pivot]
        )
    return found
