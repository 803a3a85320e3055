"""Solves linear matrix inequalities exactly, even if they have no interior, by facial reduction.

While the best least eigenvalue is 0, the dual solution exposes directions that every solution
annihilates. They are rounded to short rationals and added as exact equations. What is left has an
interior, so a solution of it can be rounded.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import scipy.linalg
from flint import fmpq

from .least_eigenvalue import maximise_least_eigenvalue
from .rounding import roundings

_ZERO, _INSIDE, _MOST_ROUNDS = 1e-9, 1e-8, 12
LEEWAY = 1e-6  # with no interior the margin is 0, which floats may miss by this much


@dataclass
class System:
    """Linear forms in some unknowns, of which the first is 1, and what is asked of those forms.

    Each block is a square array of the forms' numbers, and must be positive semidefinite.
    """

    forms: np.ndarray  # one in each row; exact solutions need whole numbers
    norms: np.ndarray  # each form is divided by its own in floats; those of one block are the same
    blocks: list[np.ndarray]  # the first holds only the form that is the first unknown
    equations: list[int]  # the forms that must be 0
    labels: list[str]  # of the blocks, for `bottleneck`; an empty one is never named


class _KernelVector(NamedTuple):
    pivot: int
    entries: list[int]


class _Solution(NamedTuple):
    margin: float
    point: np.ndarray  # in the coordinates that the equations leave
    exposing: dict[int, np.ndarray]  # by block


def _axes(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The singular values, and all the right singular vectors."""
    square = scipy.linalg.qr(rows, mode="r", check_finite=False)[0][: rows.shape[1]]
    try:
        return scipy.linalg.svd(square, check_finite=False)[1:]
    except np.linalg.LinAlgError:  # the quick driver can fail to converge
        return scipy.linalg.svd(square, lapack_driver="gesvd")[1:]


def _rational_span(vectors: np.ndarray, tolerance: float) -> list[_KernelVector]:
    """The span of the rows in echelon form, with only those vectors that are near short ones."""
    rows, pivots = vectors.copy(), []
    for i in range(len(rows)):
        pivots.append(int(np.argmax(abs(rows[i]) * (1 + 1e-2 * np.arange(rows.shape[1])))))
        pivot_row = rows[i] / rows[i, pivots[-1]]
        rows -= np.outer(rows[:, pivots[-1]], pivot_row)
        rows[i] = pivot_row
    tries = (1, 30 * tolerance), (12, 3 * tolerance), (100, tolerance / 100), (5000, 1e-10)
    found = []
    for pivot, row in zip(pivots, rows.tolist(), strict=True):
        for bottom, within in tries:
            near = [Fraction(entry).limit_denominator(bottom) for entry in row]
            if all(abs(float(a) - b) < within for a, b in zip(near, row, strict=True)):
                common = math.lcm(*(entry.denominator for entry in near))
                found.append(_KernelVector(pivot, [int(entry * common) for entry in near]))
                break
    return found


class FacialReduction:
    """Solves one system. It tells `spend` the modelled seconds of its work, which may raise.

    After a failure, `bottleneck` is the label of the blocks that were most in the way.
    """

    def __init__(
        self, system: System, spend: Callable[[float], None], leeway: float = LEEWAY
    ) -> None:
        self.bottleneck = ""
        self._system, self._spend, self._leeway = system, spend, leeway
        self._blocks, self._equations = list(system.blocks), [system.forms[system.equations]]
        self._whole = (system.forms / system.norms[:, None]).astype(float)
        sizes = np.linalg.norm(self._whole, axis=0)  # a long fraction can make one tiny
        self._sizes = np.where(sizes > 0, sizes, 1e-12)
        # The unknowns and the forms, in the coordinates that the equations leave.
        self._unknowns = np.diag(1 / self._sizes)
        self._forms = self._whole * self._unknowns.diagonal()
        self._restrict(self._forms[system.equations])

    def contributions(self) -> np.ndarray | None:
        """How much each unknown adds to a solution, or None if there seems to be none."""
        if (solution := self._solve()) is None:
            return None
        sizes = abs(self._unknowns @ solution.point) * self._sizes
        return sizes / sizes.max()

    def solutions(self) -> Iterator[list[fmpq]]:
        """Rational unknowns, the shortest first. Only floats have tested the blocks' signs."""
        if (unknowns := self._relative_interior()) is None:
            return
        matrix = np.concatenate(self._equations)
        unique = dict.fromkeys(map(tuple, matrix[(matrix != 0).any(axis=1)].tolist()))
        self._spend(len(unique) * len(unknowns) * 1e-6)
        equations = ({k: fmpq(weight) for k, weight in enumerate(row) if weight} for row in unique)
        # The early unknowns are rounded, since those are the ones that people read.
        for exact in roundings(unknowns, equations, priority=float):
            values = self._whole @ np.array(list(map(float, exact)))
            floor = -1e-13 * abs(values).max()
            stacks = map(self._stacked, self._by_size())
            if all(np.linalg.eigvalsh(values[stack]).min() >= floor for stack in stacks):
                yield exact

    def _relative_interior(self) -> np.ndarray | None:
        """Unknowns at which every block that is left is positive definite."""
        for _ in range(_MOST_ROUNDS):
            if (solution := self._solve()) is None:
                return None
            if solution.margin > _INSIDE:
                unknowns = self._unknowns @ solution.point
                return unknowns / unknowns[0]
            top, kernels = max(map(np.trace, solution.exposing.values())), {}
            for index, exposing in solution.exposing.items():
                sizes, axes = np.linalg.eigh(exposing)
                kernels[index] = _rational_span(axes[:, sizes > 1e-3 * top].T, 1e-3)
            if not self._reduce(kernels):
                return None
        return None

    def _restrict(self, equations: np.ndarray) -> None:
        """Changes to coordinates in which these forms vanish."""
        height, width = self._forms.shape
        self._spend(1e-3 + 1e-10 * (height + 8 * width) * width**2)
        equations = equations[abs(equations).max(axis=1, initial=0) > _ZERO]
        if len(equations):
            sizes, axes = _axes(equations / np.linalg.norm(equations, axis=1, keepdims=True))
            null = axes[(sizes > _ZERO).sum() :].T
            self._unknowns, self._forms = self._unknowns @ null, self._forms @ null

    def _reduce(self, kernels: dict[int, list[_KernelVector]]) -> bool:
        """Makes each block annihilate its vectors, and drops their pivots. False if none."""
        equations, exact = [], self._system.forms
        for index, kernel in kernels.items():
            if kernel:
                block, vectors = self._blocks[index], [vector.entries for vector in kernel]
                equations += [np.array(v, float) @ self._forms[block] for v in vectors]
                self._equations += [np.array(v, exact.dtype) @ exact[block] for v in vectors]
                pivots = {vector.pivot for vector in kernel}
                kept = [k for k in range(len(block)) if k not in pivots]
                self._blocks[index] = block[kept][:, kept]
        if equations:
            self._restrict(np.concatenate(equations))
        return bool(equations)

    def _by_size(self) -> list[list[int]]:
        """The numbers of the blocks that are left, in groups of one size."""
        groups = defaultdict(list)
        for index, block in enumerate(self._blocks):
            groups[len(block)].append(index)
        return [group for size, group in groups.items() if size]

    def _stacked(self, group: list[int]) -> np.ndarray:
        return np.array([self._blocks[index] for index in group])

    def _zero_diagonals(self) -> dict[int, list[_KernelVector]]:
        """A semidefinite block with a zero on its diagonal annihilates that unit vector."""
        is_zero, kernels = abs(self._forms).max(axis=1) < _ZERO, defaultdict(list)
        for group in self._by_size():
            diagonals = self._stacked(group).diagonal(axis1=1, axis2=2)
            units = np.eye(diagonals.shape[1], dtype=int).tolist()
            for i, k in np.argwhere(is_zero[diagonals]).tolist():
                kernels[group[i]].append(_KernelVector(k, units[k]))
        return kernels

    def _common_kernels(self) -> dict[int, list[_KernelVector]]:
        """The vectors that a block annihilates whatever the unknowns are."""
        kernels = {}
        for group in self._by_size():
            if (stack := self._stacked(group)).shape[1] > 1:
                entries = self._forms[stack].reshape(*stack.shape[:2], -1)
                sizes, axes = np.linalg.eigh(entries @ entries.mT)
                is_null = sizes < 1e-14 * sizes[:, -1:]
                for i in np.flatnonzero(is_null[:, 0]):
                    kernels[group[i]] = _rational_span(axes[i][:, is_null[i]].T, 1e-6)
        return kernels

    def _presolve(self) -> None:
        """Makes the reductions that need no solver."""
        while self._forms.shape[1]:
            self._spend(2e-5 * len(self._blocks))
            if not self._reduce(self._zero_diagonals() or self._common_kernels()):
                return

    def _frame(self, stacks: list[np.ndarray]) -> np.ndarray | None:
        """Coordinates in which the blocks are orthonormal, and only the first has a trace."""
        used, counts = np.unique(np.concatenate(stacks, axis=None), return_counts=True)
        self._spend(len(used) * self._forms.shape[1] ** 2 * 3e-10)
        sizes, axes = _axes(self._forms[used] * np.sqrt(counts)[:, None])
        frame = axes[: len(sizes)][sizes > _ZERO].T / sizes[sizes > _ZERO]
        diagonal = np.concatenate([stack.diagonal(axis1=1, axis2=2) for stack in stacks], axis=None)
        traces = self._forms[diagonal].sum(axis=0) @ frame
        if np.linalg.norm(traces) < _ZERO:
            return None
        return frame @ scipy.linalg.qr(traces[:, None])[0]

    def _solve(self) -> _Solution | None:
        """The point with the largest least eigenvalue, or None if there seems to be no solution."""
        self._presolve()
        if not len(self._blocks[0]) or not self._forms.shape[1]:
            return None
        groups = self._by_size()
        stacks = list(map(self._stacked, groups))
        if (frame := self._frame(stacks)) is None:
            return None
        forms, seconds = self._forms @ frame, _seconds_of_step(stacks, frame.shape[1])
        margin, weights, duals = maximise_least_eigenvalue(
            [forms[stack] for stack in stacks], 0.05, lambda: self._spend(seconds)
        )
        exposing: dict[int, np.ndarray] = {}
        traces: dict[str, float] = defaultdict(float)
        for group, stack in zip(groups, duals, strict=True):
            exposing |= dict(zip(group, stack, strict=True))
            for index, trace in zip(group, stack.trace(axis1=1, axis2=2).tolist(), strict=True):
                traces[self._system.labels[index]] += trace
        self.bottleneck = max(traces.keys() - {""}, key=lambda k: (traces[k], k), default="")
        first = forms[self._blocks[0][0, 0]] @ weights
        if margin > _INSIDE or (margin > -self._leeway and first > 1e-3):
            return _Solution(margin, frame @ weights, exposing)
        return None


def _seconds_of_step(stacks: list[np.ndarray], unknowns: int) -> float:
    """The modelled time of one step of the interior-point method."""
    entries = sum(stack.size for stack in stacks)
    matrices = sum(len(stack) for stack in stacks if stack.shape[-1] > 1)
    return 4e-4 * len(stacks) + unknowns * (entries * (5e-9 + 2e-11 * unknowns) + 5e-7 * matrices)
