"""Solves a system with no matrices in it, in which every square is of a vector named beforehand.

That is a sparse linear program. It reaches larger boxes than a semidefinite one, and a vertex of it
uses few inequalities.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from flint import fmpq
from scipy.optimize import linprog
from scipy.sparse import csr_array, diags_array

from ..sdp.rounding import roundings
from .effort import Effort
from .system import Assembly

_ZERO = 1e-11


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
        self.contributions: np.ndarray | None = None  # of each unknown, if there is a solution
        if answer.status == 0:
            self.contributions = abs(answer.x) / abs(answer.x).max()
            self._unknowns = np.where(self.contributions > _ZERO, answer.x / sizes, 0)

    def solutions(self) -> Iterator[list[fmpq]]:
        """The exact vertex, which is the one solution that has its zeros."""
        if self.contributions is None:
            return
        is_kept = (self._unknowns[self._j] != 0) & np.isin(self._i, self._equations)
        rows: dict[int, dict[int, fmpq]] = {}
        for i, j, weight in zip(
            *(part[is_kept].tolist() for part in (self._i, self._j, self._weights)), strict=True
        ):
            rows.setdefault(i, {})[j] = fmpq(weight)
        self._effort.spend(2e-5 * is_kept.sum())
        for exact in roundings(self._unknowns, rows.values()):
            if all(exact[k] >= 0 for k in np.flatnonzero(self._is_signed)):
                yield exact
                return
