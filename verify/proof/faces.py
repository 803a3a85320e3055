"""Solves linear matrix inequalities exactly, although tight bounds leave them no interior.

While the best margin is 0, the dual solution shows directions that every solution annihilates.
They are rounded to small rationals and added as exact equations. What is left can be rounded.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np
import scipy.linalg
from flint import fmpq, fmpq_mat

from .interior import Widest, widest

_ZERO, _MOST_ROUNDS = 1e-9, 12


import os; _DEBUG = os.environ.get('D')
@dataclass
class System:
    """Whole-number rows over the unknowns, of which the first is 1. A block's cells are rows."""

    rows: np.ndarray
    norms: np.ndarray  # each row is divided by its own in floats; those of one block are the same
    blocks: list[np.ndarray]  # the first is the one cell that holds the first unknown
    equations: list[int]
    owners: list[str] = field(default_factory=list)  # the goal of each block


class Effort:
    """Modelled seconds, so that the result does not depend on the machine."""

    def __init__(self, seconds: float) -> None:
        self.left = seconds

    def spend(self, seconds: float) -> None:
        self.left -= seconds
        if self.left < 0:
            raise OutOfEffort


class OutOfEffort(Exception):
    pass


def _null(rows: np.ndarray) -> np.ndarray:
    tall = (
        scipy.linalg.qr(rows, mode="r")[0][: rows.shape[1]] if len(rows) > rows.shape[1] else rows
    )
    _, sizes, axes = scipy.linalg.svd(tall, lapack_driver="gesvd")
    return axes[(sizes > _ZERO).sum() :].T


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


class Faces:
    def __init__(self, system: System, effort: Effort) -> None:
        self.system, self.effort, self.blocks = system, effort, list(system.blocks)
        self.rows = system.rows
        self.floats = (self.rows / system.norms[:, None]).astype(float)
        self.basis = np.diag(1 / np.maximum(np.linalg.norm(self.floats, axis=0), 1e-12))
        self.floats = self.floats * self.basis.diagonal()
        self.equations = [self.rows[system.equations]]
        self.blame = ""
        self._restrict(self.floats[system.equations])

    def _restrict(self, rows: np.ndarray) -> None:
        self.effort.spend(1e-3 + 1e-10 * self.floats.size * self.floats.shape[1])
        rows = rows[abs(rows).max(axis=1, initial=0) > _ZERO]
        if len(rows):
            null = _null(rows / np.linalg.norm(rows, axis=1, keepdims=True))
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
            is_zero, kernels = abs(self.floats).max(axis=1) < _ZERO, {}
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
        for index, cells in enumerate(self.blocks):
            groups.setdefault(len(cells), []).append(index)
        groups.pop(0, None)
        if not len(self.blocks[0]) or not self.floats.shape[1]:
            return None
        cells = [np.array([self.blocks[index] for index in group]) for group in groups.values()]
        used, counts = np.unique(
            np.concatenate([part.ravel() for part in cells]), return_counts=True
        )
        self.effort.spend(len(used) * self.floats.shape[1] ** 2 * 3e-10)
        weighted = self.floats[used] * np.sqrt(counts)[:, None]
        _, sizes, axes = scipy.linalg.svd(
            scipy.linalg.qr(weighted, mode="r")[0][: weighted.shape[1]],
            full_matrices=False,
            lapack_driver="gesvd",
        )
        frame = axes[sizes > _ZERO].T / sizes[sizes > _ZERO]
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
        answer = widest(basis, 0.05)
        entries = sum(part.size for part in cells)
        self.effort.spend(
            answer.steps
            * (4e-4 * len(cells) + entries * frame.shape[1] * (1.5e-8 + 3e-11 * frame.shape[1]))
        )
        duals = {
            i: x
            for group, xs in zip(groups.values(), answer.duals, strict=True)
            for i, x in zip(group, xs, strict=True)
        }
        return answer, frame @ answer.weights, duals

    def seems_feasible(self) -> bool:
        solved = self._solve()
        return solved is not None and self._is_hopeful(*solved)

    def _is_hopeful(self, answer: Widest, point: np.ndarray, duals: dict[int, np.ndarray]) -> bool:
        shares: dict[str, float] = {}
        for index, dual in duals.items():
            shares[self.system.owners[index]] = shares.get(self.system.owners[index], 0) + np.trace(
                dual
            )
        self.blame = max(shares.keys() - {""}, key=lambda owner: (shares[owner], owner), default="")
        first = self.floats[self.blocks[0][0, 0]] @ point
        if _DEBUG: print('      margin', answer.margin, first, answer.steps, self.floats.shape)
        return answer.margin > 1e-8 or (answer.margin > -1e-6 and first > 1e-3)

    def interior(self) -> np.ndarray | None:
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

    def rounded(self, unknowns: np.ndarray) -> Iterator[list[fmpq]]:
        """Exact solutions near these that keep the blocks definite, the shortest first."""
        rows = [row for part in self.equations for row in part.tolist() if any(row)]
        size, unique = len(unknowns), list(dict.fromkeys(map(tuple, rows)))
        self.effort.spend(len(unique) * size * 1.5e-6)
        reduced, rank = fmpq_mat(
            [[int(v) for v in row[::-1]] for row in unique] or [[0] * size]
        ).rref()
        solved = {}
        for row in fmpq_mat(rank, size, reduced.entries()[: rank * size]).tolist():
            (pivot, _), *rest = ((size - 1 - j, value) for j, value in enumerate(row) if value)
            solved[pivot] = rest
        floats = (self.rows / self.system.norms[:, None]).astype(float)
        for bottom in (1, 2, 4, 12, 2**6, 2**10, 2**16, 2**24, 2**36) if 0 not in solved else ():
            exact = [fmpq(round(value * bottom), bottom) for value in unknowns]
            for pivot, rest in solved.items():
                exact[pivot] = -sum((exact[j] * value for j, value in rest), fmpq(0))
            values = floats @ np.array(list(map(float, exact)))
            floor = -1e-13 * abs(values).max()
            if all(
                np.linalg.eigvalsh(values[cells]).min() >= floor
                for cells in self.blocks
                if len(cells)
            ):
                yield exact
