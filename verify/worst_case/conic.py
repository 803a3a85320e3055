"""Some rows of a program over its reduced unknowns: semidefinite blocks, and free values."""

from __future__ import annotations

import functools
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sparse

from .program import Program, Terms, dense
from .symmetry import Reduction

Blocks = list[np.ndarray]


class Answer(NamedTuple):
    blocks: Blocks
    values: np.ndarray
    multipliers: np.ndarray


class _WrittenOut:
    """Each row as a matrix in each block."""

    def __init__(self, matrices: Blocks) -> None:
        self.matrices = matrices
        self._flat = [a.reshape(len(a), -1) for a in matrices]

    def norms(self) -> np.ndarray:
        return sum(np.einsum("ij,ij->i", a, a) for a in self._flat)  # type: ignore[return-value]

    def apply(self, blocks: Blocks) -> np.ndarray:
        return sum(a @ x.ravel() for a, x in zip(self._flat, blocks, strict=True))  # type: ignore[return-value]

    def adjoint(self, y: np.ndarray) -> Blocks:
        return [
            (y @ a).reshape(m.shape[1:]) for a, m in zip(self._flat, self.matrices, strict=True)
        ]

    def schur(self, roots: Blocks) -> np.ndarray:
        """The products of all rows, in the metric root·rootᵀ on both sides."""
        parts = []
        for a, root in zip(self.matrices, roots, strict=True):
            size = len(root)
            whole = (root.T @ (a.reshape(-1, size) @ root).reshape(a.shape)).reshape(len(a), -1)
            positions, factors = triangle(size)
            parts.append(whole.take(positions, axis=1))
            parts[-1] *= factors
        flat = np.hstack(parts)
        return flat @ flat.T


class _LowRank:
    """Each row as a few products of vectors, so that the cost follows their number."""

    def __init__(self, terms: Terms) -> None:
        self._weights, self._left, self._right = sparse.csr_array(terms.weights), *terms[1:]

    def norms(self) -> np.ndarray:
        lengths = np.linalg.norm(self._left, axis=1) * np.linalg.norm(self._right, axis=1)
        return (self._weights * self._weights) @ lengths**2

    def apply(self, blocks: Blocks) -> np.ndarray:
        return self._weights @ np.einsum("ij,ij->i", self._left @ blocks[0], self._right)

    def adjoint(self, y: np.ndarray) -> Blocks:
        half = self._left.T @ (self._right * (self._weights.T @ y)[:, None])
        return [(half + half.T) / 2]

    def schur(self, roots: Blocks) -> np.ndarray:
        u, v = self._left @ roots[0], self._right @ roots[0]
        table, mixed = u @ u.T, u @ v.T
        table *= v @ v.T
        table += mixed * mixed.T
        return self._weights @ (self._weights @ table).T / 2

    @functools.cached_property
    def matrices(self) -> Blocks:
        return [_outer(Terms(self._weights, self._left, self._right))]


@functools.cache
def triangle(size: int) -> tuple[np.ndarray, np.ndarray]:
    """The flat positions of a triangle in Clarabel's order, and the factors that keep products."""
    rows, columns = np.nonzero(np.tri(size, dtype=bool))
    return rows * size + columns, np.where(rows == columns, 1.0, np.sqrt(2))


def _outer(terms: Terms) -> np.ndarray:
    size = terms.left.shape[1]
    products = (terms.left[:, :, None] * terms.right[:, None, :]).reshape(-1, size * size)
    half = (terms.weights @ products).reshape(-1, size, size)
    return (half + half.transpose(0, 2, 1)) / 2


def _is_cheaper_written_out(rows: int, terms: int, size: int) -> bool:
    """By the multiplications in a Schur complement. Passing over a table counts as 300."""
    return size <= 20 or rows * size**2 * (6 * size + rows / 2) < terms**2 * (6 * size + 300)


def _by_orbit(terms: Terms, variable_of: np.ndarray) -> Any:
    """Each row over the orbits of the Gram matrix's entries."""
    left, right = sparse.csr_array(terms.left), sparse.csr_array(terms.right)
    # Pair each entry of a left vector with every entry of its right vector.
    term = np.repeat(np.arange(left.shape[0]), np.diff(left.indptr))
    repeats = np.diff(right.indptr)[term]
    from_left = np.repeat(np.arange(left.nnz), repeats)
    within = np.arange(repeats.sum()) - np.repeat(np.cumsum(repeats) - repeats, repeats)
    from_right = right.indptr[term[from_left]] + within
    variables = variable_of[left.indices[from_left], right.indices[from_right]]
    entries = left.data[from_left] * right.data[from_right]
    shape = left.shape[0], variable_of.max() + 1
    return terms.weights @ sparse.csr_array((entries, (term[from_left], variables)), shape=shape)


class Conic:
    """Maximise the first row, with the others not negative, or 0. Each of those has the norm 1."""

    def __init__(
        self,
        program: Program,
        reduction: Reduction,
        rows: np.ndarray,
        scale: float,
        margin: float,
        trace_weight: float,
    ) -> None:
        weights, left, right = program.terms(rows)
        terms = Terms(weights, left[:, reduction.kept], right[:, reduction.kept])
        self.rows: Any
        if symmetry := reduction.symmetry:
            means = _by_orbit(terms, symmetry.variable_of)
            self.rows = _WrittenOut(symmetry.in_blocks(means))
        elif _is_cheaper_written_out(weights.shape[0], weights.shape[1], len(reduction.kept)):
            self.rows = _WrittenOut([_outer(terms)])
        else:
            self.rows = _LowRank(terms)
        values = dense(program.values[rows]) @ reduction.to_values
        self.norms = np.sqrt(np.maximum(self.rows.norms() + (values * values).sum(axis=1), 1e-12))
        self.norms[0] = scale
        self.is_equation, self.sizes = program.is_equation[rows][1:], reduction.sizes
        self.values, self.value_cost = values[1:] / self.norms[1:, None], values[0] / scale
        self.constants = (program.constants[rows][1:] - margin * ~self.is_equation) / self.norms[1:]
        objective = self.rows.adjoint(np.eye(1, len(rows))[0])
        pairs = zip(objective, reduction.copies, strict=True)
        self.cost = [(c + trace_weight * copies * np.eye(len(c))) / scale for c, copies in pairs]

    def apply(self, blocks: Blocks) -> np.ndarray:
        return (self.rows.apply(blocks) / self.norms)[1:]

    def adjoint(self, y: np.ndarray) -> Blocks:
        return self.rows.adjoint(np.concatenate([[0], y]) / self.norms)

    def schur(self, roots: Blocks) -> np.ndarray:
        table = self.rows.schur(roots)[1:, 1:]
        table = table * (scales := 1 / self.norms[1:])
        table *= scales[:, None]
        return table

    def error(self, answer: Answer, expected_size: float) -> float:
        """How far the objective can be off, to first order, for a pair that is nearly feasible."""
        blocks, values, y = answer
        slack = self.apply(blocks) + self.values @ values + self.constants
        pairs = zip(self.cost, blocks, strict=True)
        objective = sum(np.vdot(c, x) for c, x in pairs) + self.value_cost @ values
        left = self.value_cost + y @ self.values
        error = abs(objective - self.constants @ y) + abs(left @ values) + abs(left).max(initial=0)
        # Far beyond its expected size, a variable may have stalled, and residuals cancel by chance.
        error += abs(left) @ np.maximum(abs(values) - expected_size, 0)
        error += np.where(self.is_equation, abs(slack), np.maximum(-slack, 0)) @ abs(y)
        error += np.where(self.is_equation, 0, np.maximum(-y, 0)) @ abs(slack)
        for primal, c, pull in zip(blocks, self.cost, self.adjoint(y), strict=True):
            for one, other, floor in ((primal, -c - pull, 0), (-c - pull, primal, 1)):
                eigenvalues, axes = np.linalg.eigh(one)
                along = abs(np.einsum("ji,ji->i", axes, other @ axes))
                error += np.maximum(-eigenvalues, 0) @ along + floor * max(-eigenvalues[0], 0)
        return float(error)
