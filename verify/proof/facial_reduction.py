"""Solves linear matrix inequalities exactly, although tight bounds leave them no interior.

While the best margin is 0, the dual solution shows directions that every solution annihilates.
They are rounded to small rationals and added as exact equations. What is left can be rounded.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np
import scipy.linalg
from flint import fmpq

from .effort import Effort
from .interior import Widest, widest
from .rounding import rounded

_ZERO, _MOST_ROUNDS = 1e-9, 12
LEEWAY = 1e-6  # a tight bound has the margin 0, which floats may miss by this much


@dataclass
class System:
    """Whole-number rows over the unknowns, of which the first is 1. A block's cells are rows."""

    rows: np.ndarray
    norms: np.ndarray  # each row is divided by its own in floats; those of one block are the same
    blocks: list[np.ndarray]  # the first is the one cell that holds the first unknown
    equations: list[int]
    owners: list[str] = field(default_factory=list)  # the goal of each block


def _axes(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The singular values, and all the right singular vectors."""
    square = scipy.linalg.qr(rows, mode="r", check_finite=False)[0][: rows.shape[1]]
    try:
        return scipy.linalg.svd(square, check_finite=False)[1:]
    except np.linalg.LinAlgError:  # the quick driver can fail to converge
        return scipy.linalg.svd(square, lapack_driver="gesvd")[1:]


def _rational_rows(vectors: np.ndarray, tolerance: float) -> list[tuple[int, list[int]]]:
    """The span of the rows as whole vectors with pivots, or as much of it as is clean."""
    rows, pivots = vectors.copy(), []
    for i in range(len(rows)):
        pivots.append(int(np.argmax(abs(rows[i]) * (1 + 1e-2 * np.arange(rows.shape[1])))))
        rows[i] /= rows[i, pivots[-1]]
        rows -= np.outer(rows[:, pivots[-1]] * (np.arange(len(rows)) != i), rows[i])
    found = []
    for pivot, row in zip(pivots, rows, strict=True):
        for bottom, within in (
            (1, 30 * tolerance),
            (12, 3 * tolerance),
            (100, tolerance / 100),
            (5000, 1e-10),
        ):
            near = [Fraction(entry).limit_denominator(bottom) for entry in row]
            if abs(np.array(near, dtype=float) - row).max() < within:
                common = math.lcm(*(entry.denominator for entry in near))
                found.append((pivot, [int(entry * common) for entry in near]))
                break
    return found


class FacialReduction:
    def __init__(self, system: System, effort: Effort, leeway: float = LEEWAY) -> None:
        self.leeway = leeway
        self.system, self.effort, self.blocks = system, effort, list(system.blocks)
        self.rows = system.rows
        self.floats = (self.rows / system.norms[:, None]).astype(float)
        sizes = np.linalg.norm(self.floats, axis=0)  # a long fraction can make one tiny
        self._sizes = np.where(sizes > 0, sizes, 1e-12)
        self.basis = np.diag(1 / self._sizes)
        self.floats = self.floats * self.basis.diagonal()
        self.equations = [self.rows[system.equations]]
        self.blame = ""
        self._restrict(self.floats[system.equations])

    def _restrict(self, rows: np.ndarray) -> None:
        self.effort.spend(
            1e-3 + 1e-10 * (len(self.floats) + 8 * self.floats.shape[1]) * self.floats.shape[1] ** 2
        )
        rows = rows[abs(rows).max(axis=1, initial=0) > _ZERO]
        if len(rows):
            sizes, axes = _axes(rows / np.linalg.norm(rows, axis=1, keepdims=True))
            null = axes[(sizes > _ZERO).sum() :].T
            self.basis, self.floats = self.basis @ null, self.floats @ null

    def _impose(self, kernels: dict[int, list[tuple[int, list[int]]]]) -> bool:
        """Each block annihilates its vectors, so their pivots can go. False if there were none."""
        rows = []
        for index, found in kernels.items():
            cells = self.blocks[index]
            for _, vector in found:
                rows.append(np.tensordot(self.floats[cells], np.array(vector, dtype=float), (1, 0)))
                self.equations.append(
                    np.tensordot(self.rows[cells], np.array(vector, dtype=self.rows.dtype), (1, 0))
                )
            kept = [k for k in range(len(cells)) if k not in dict(found)]
            self.blocks[index] = cells[np.ix_(kept, kept)]
        if rows:
            self._restrict(np.concatenate(rows))
        return bool(rows)

    def _presolve(self) -> None:
        """A zero on the diagonal empties its row. A direction that no unknown reaches can go."""
        while self.floats.shape[1]:
            is_zero, kernels = abs(self.floats).max(axis=1) < _ZERO, dict[int, Any]()
            for index, cells in enumerate(self.blocks):
                if len(zeros := np.flatnonzero(is_zero[cells.diagonal()])):
                    kernels[index] = [(k, np.eye(len(cells), dtype=int)[k].tolist()) for k in zeros]
            for index, cells in enumerate(self.blocks if not kernels else ()):
                if len(cells) > 1:
                    stacked = self.floats[cells].reshape(len(cells), -1)
                    sizes, axes = np.linalg.eigh(stacked @ stacked.T)
                    kernels[index] = _rational_rows(axes[:, sizes < 1e-14 * sizes[-1]].T, 1e-6)
            self.effort.spend(2e-5 * len(self.blocks))
            if not self._impose(kernels):
                return

    def _solve(self) -> tuple[Widest, np.ndarray, dict[int, np.ndarray]] | None:
        self._presolve()
        groups: dict[int, list[int]] = {}
        for index, block in enumerate(self.blocks):
            groups.setdefault(len(block), []).append(index)
        groups.pop(0, None)
        if not len(self.blocks[0]) or not self.floats.shape[1]:
            return None
        cells = [np.array([self.blocks[index] for index in group]) for group in groups.values()]
        used, counts = np.unique(
            np.concatenate([part.ravel() for part in cells]), return_counts=True
        )
        self.effort.spend(len(used) * self.floats.shape[1] ** 2 * 3e-10)
        weighted = self.floats[used] * np.sqrt(counts)[:, None]
        sizes, axes = _axes(weighted)
        frame = axes[: len(sizes)][sizes > _ZERO].T / sizes[sizes > _ZERO]
        traces = (
            sum(
                self.floats[np.diagonal(part, axis1=1, axis2=2).ravel()].sum(axis=0)
                for part in cells
            )
            @ frame
        )
        if np.linalg.norm(traces) < _ZERO:
            return None
        frame = frame @ scipy.linalg.qr(traces[:, None])[0]
        orthonormal = np.ascontiguousarray((self.floats @ frame).T)
        basis = [orthonormal[:, part] for part in cells]
        entries, count = sum(part.size for part in cells), frame.shape[1]
        matrices = sum(len(part) for part in cells if part.shape[-1] > 1)
        each = 4e-4 * len(cells) + count * (entries * (5e-9 + 2e-11 * count) + 5e-7 * matrices)
        answer = widest(basis, 0.05, lambda: self.effort.spend(each))
        duals = {
            i: x
            for group, xs in zip(groups.values(), answer.duals, strict=True)
            for i, x in zip(group, xs, strict=True)
        }
        return answer, frame @ answer.weights, duals

    def shares(self) -> np.ndarray | None:
        """If there seems to be a solution: how much each unknown adds to it."""
        if (solved := self._solve()) is None or not self._is_hopeful(*solved):
            return None
        shares = abs(self.basis @ solved[1]) * self._sizes
        return shares / shares.max()

    def _is_hopeful(self, answer: Widest, point: np.ndarray, duals: dict[int, np.ndarray]) -> bool:
        shares: dict[str, float] = {}
        for index, dual in duals.items():
            shares[self.system.owners[index]] = shares.get(self.system.owners[index], 0) + np.trace(
                dual
            )
        self.blame = max(shares.keys() - {""}, key=lambda owner: (shares[owner], owner), default="")
        first = self.floats[self.blocks[0][0, 0]] @ point
        return answer.margin > 1e-8 or (answer.margin > -self.leeway and first > 1e-3)

    def _interior(self) -> np.ndarray | None:
        """Unknowns at which every block that is left is positive definite."""
        for _ in range(_MOST_ROUNDS):
            if (solved := self._solve()) is None or not self._is_hopeful(*solved):
                return None
            answer, point, duals = solved
            if answer.margin > 1e-8:
                unknowns = self.basis @ point
                return unknowns / unknowns[0]
            top, kernels = max(np.trace(dual) for dual in duals.values()), {}
            for index, dual in duals.items():
                sizes, axes = np.linalg.eigh(dual)
                kernels[index] = _rational_rows(axes[:, sizes > 1e-3 * top].T, 1e-3)
            if not self._impose(kernels):
                return None
        return None

    def solutions(self) -> Iterator[list[fmpq]]:
        if (unknowns := self._interior()) is None:
            return
        floats = (self.rows / self.system.norms[:, None]).astype(float)

        def is_semidefinite(near: np.ndarray) -> bool:
            values = floats @ near
            floor = -1e-13 * abs(values).max()
            return all(np.linalg.eigvalsh(values[c]).min() >= floor for c in self.blocks if len(c))

        yield from rounded(np.concatenate(self.equations), unknowns, is_semidefinite, self.effort)
