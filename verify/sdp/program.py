"""The form of semidefinite program that both solvers take, and the error of an answer to it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...solvers.errors import Unsupported
from .constraints import Blocks, Constraints, inner


class SolverFailed(Unsupported):
    pass


class Infeasible(SolverFailed):
    pass


class Unbounded(SolverFailed):
    pass


class Answer(NamedTuple):
    blocks: Blocks  # X
    free: np.ndarray  # f
    multipliers: np.ndarray  # y


class Sdp(NamedTuple):
    """Maximise ⟨C, X⟩ + c·f over X ⪰ 0 and any f, where A(X) + B·f + b ≥ 0, or = 0 in an equation.

    Its dual minimises b·y, where Z = −C − Aᵀ(y) ⪰ 0, Bᵀy = −c, and y ≥ 0 for the inequalities.
    """

    cost: Blocks  # C
    free_cost: np.ndarray  # c
    constraints: Constraints  # A
    free_weights: np.ndarray  # B
    constants: np.ndarray  # b
    is_equation: np.ndarray

    def objective(self, blocks: Blocks, free: np.ndarray) -> float:
        return inner(self.cost, blocks) + float(self.free_cost @ free)

    def slacks(self, blocks: Blocks, free: np.ndarray) -> np.ndarray:
        """A(X) + B·f + b."""
        return self.constraints.apply(blocks) + self.free_weights @ free + self.constants

    def dual_blocks(self, y: np.ndarray) -> Blocks:
        """−C − Aᵀ(y)."""
        return [-c - a for c, a in zip(self.cost, self.constraints.adjoint(y), strict=True)]

    def error(self, answer: Answer, expected_size: float) -> float:
        """How far the objective can be off, to first order, for a pair that is nearly feasible."""
        blocks, free, y = answer
        slacks, residual = self.slacks(blocks, free), self.free_cost + y @ self.free_weights
        error = abs(self.objective(blocks, free) - self.constants @ y)
        error += abs(residual @ free) + abs(residual).max(initial=0)
        # Far beyond its expected size, a variable may have stalled, and residuals cancel by chance.
        error += abs(residual) @ np.maximum(abs(free) - expected_size, 0)
        error += np.where(self.is_equation, abs(slacks), np.maximum(-slacks, 0)) @ abs(y)
        error += np.where(self.is_equation, 0, np.maximum(-y, 0)) @ abs(slacks)
        for x, z in zip(blocks, self.dual_blocks(y), strict=True):
            error += _negative_part(x, z)[0] + sum(_negative_part(z, x))
        return float(error)


def _negative_part(block: np.ndarray, other: np.ndarray) -> tuple[float, float]:
    """The negative eigenvalues' sizes: their sum weighted by `other`, and the largest."""
    eigenvalues, axes = np.linalg.eigh(block)
    sizes = np.maximum(-eigenvalues, 0)
    return np.vdot(sizes, abs((axes * (other @ axes)).sum(axis=-2))), sizes.max()
