"""The linear map from block-diagonal matrices to the constraints' values, held in two ways."""

from __future__ import annotations

import functools
import math
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sparse

# A block is a symmetric matrix (k, k), or a stack (count, k, k) of them that is handled at once.
Blocks = list[np.ndarray]


def inner(left: Blocks, right: Blocks) -> float:
    """The trace inner product."""
    return float(sum(map(np.vdot, left, right)))


@functools.cache
def triangle(size: int) -> tuple[np.ndarray, np.ndarray]:
    """The flat positions of the lower triangle, and the factors that keep inner products."""
    rows, columns = np.nonzero(np.tri(size, dtype=bool))
    return rows * size + columns, np.where(rows == columns, 1.0, np.sqrt(2))


def packed(block: np.ndarray) -> np.ndarray:
    """The triangles of matrices (…, k, k, m), as one column for each of the m."""
    size, count = block.shape[-2:]
    positions, factors = triangle(size)
    entries = block.reshape(math.prod(block.shape[:-3]), size * size, count).take(positions, axis=1)
    entries *= factors[:, None]
    return entries.reshape(len(entries) * len(positions), count)


class Dense:
    """A matrix Aᵢ for each constraint in each block. The last axis of `matrices` is i."""

    def __init__(self, matrices: Blocks) -> None:
        self.matrices = [np.ascontiguousarray(a) for a in matrices]
        self._flat = [a.reshape(np.prod(a.shape[:-1]), a.shape[-1]) for a in self.matrices]

    def squared_norms(self) -> np.ndarray:
        return np.sum([np.einsum("ij,ij->j", a, a) for a in self._flat], axis=0)

    def scaled(self, kept: slice, factors: np.ndarray) -> Dense:
        """Some of the constraints, each times its factor."""
        return Dense([a[..., kept] * factors for a in self.matrices])

    def apply(self, blocks: Blocks) -> np.ndarray:
        """⟨Aᵢ, X⟩ for each i."""
        parts = (x.ravel() @ a for a, x in zip(self._flat, blocks, strict=True))
        return functools.reduce(np.add, parts)

    def adjoint(self, y: np.ndarray) -> Blocks:
        """Σ yᵢ·Aᵢ."""
        pairs = zip(self._flat, self.matrices, strict=True)
        return [(flat @ y).reshape(a.shape[:-1]) for flat, a in pairs]

    def schur(self, roots: Blocks) -> np.ndarray:
        """The Schur complement ⟨RᵀAᵢR, RᵀAⱼR⟩."""
        count = self._flat[0].shape[1]
        lengths = [root.size // root.shape[-1] * (root.shape[-1] + 1) // 2 for root in roots]
        whole, start = np.empty((sum(lengths), count)), 0
        for a, root, length in zip(self.matrices, roots, lengths, strict=True):
            size = root.shape[-1]
            into = whole[start : start + length].reshape(-1, size * (size + 1) // 2, count)
            _pack_scaled(a.reshape(-1, size, size * count), root.reshape(-1, size, size), into)
            start += length
        return whole.T @ whole


def _pack_scaled(matrices: np.ndarray, roots: np.ndarray, into: np.ndarray) -> None:
    """Writes the triangles of RᵀAᵢR. With i last, that takes a few wide products, not many tiny."""
    size = roots.shape[-1]
    if size == 1:
        np.multiply(matrices, roots * roots, out=into)
        return
    turned = np.ascontiguousarray(roots.mT) * 2**0.25
    half = (turned @ matrices).reshape(len(roots), size, size, -1)
    for row in range(size):
        start = row * (row + 1) // 2
        np.matmul(turned[:, : row + 1], half[:, row], out=into[:, start : start + row + 1])
    into[:, triangle(size)[1] == 1] /= np.sqrt(2)  # only entries off the diagonal count twice


class Products(NamedTuple):
    """Matrices Aᵢ = Σₜ weights[i, t]·leftₜ·rightₜᵀ, made symmetric."""

    weights: Any  # a dense or a sparse matrix
    left: np.ndarray
    right: np.ndarray

    def matrices(self) -> np.ndarray:
        """All of them, with i as the last axis."""
        size = self.left.shape[1]
        outer = (self.left[:, :, None] * self.right[:, None, :]).reshape(-1, size * size)
        half = (self.weights @ outer).reshape(-1, size, size)
        return (half + half.mT).T / 2


class LowRank:
    """One block, with the methods of `Dense` at a cost that follows the number of products."""

    def __init__(self, products: Products) -> None:
        self._weights = sparse.csr_array(products.weights)
        self._left, self._right = products.left, products.right

    @functools.cached_property
    def matrices(self) -> Blocks:
        return [Products(self._weights, self._left, self._right).matrices()]

    def squared_norms(self) -> np.ndarray:
        """An estimate, which takes a constraint's products to be orthogonal."""
        lengths = np.linalg.norm(self._left, axis=1) * np.linalg.norm(self._right, axis=1)
        return (self._weights * self._weights) @ lengths**2

    def scaled(self, kept: slice, factors: np.ndarray) -> LowRank:
        weights = self._weights[kept] * factors[:, None]
        return LowRank(Products(weights, self._left, self._right))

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


Constraints = Dense | LowRank


def constraints_of(products: Products) -> Constraints:
    """The form whose Schur complement takes fewer multiplications."""
    (count, terms), size = products.weights.shape, products.left.shape[1]
    dense = count * size**2 * (6 * size + count / 2)
    low_rank = terms**2 * (6 * size + 300)  # the passes over its table cost as much as 300
    return Dense([products.matrices()]) if size <= 20 or dense < low_rank else LowRank(products)
