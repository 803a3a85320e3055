"""Eigenvalues of symmetric matrices, enclosed on the safe side."""

from __future__ import annotations

import numpy as np
from flint import fmpq_mat

from .exact import Exact
from .problems.base import Range


def eigenvalue_ranges(matrix: np.ndarray) -> list[Range]:
    """An interval around each distinct eigenvalue, in increasing order. Zero is exact."""
    if matrix.dtype != object:
        values = np.linalg.eigvalsh(matrix)
        slack = 4 * len(matrix) * np.finfo(float).eps * abs(values).max()
        return [Range(v - slack, v + slack) if abs(v) > slack else Range(0.0, 0.0) for v in values]
    if np.count_nonzero(matrix) == np.count_nonzero(matrix.diagonal()):
        return [Range(value, value) for value in sorted(matrix.diagonal())]
    ranges = []
    polynomial = fmpq_mat([[entry.raw for entry in row] for row in matrix]).charpoly()
    for factor, _ in polynomial.factor()[1]:
        if factor.degree() == 1:
            roots = [Exact(-factor[0] / factor[1])]
        else:
            roots = [Exact(root.real) for root, _ in factor.complex_roots()]
        ranges += [Range(root.rational(-1), root.rational(1)) for root in roots]
    return sorted(ranges)


def spectrum(matrix: np.ndarray) -> Range:
    ranges = eigenvalue_ranges(matrix)
    return Range(ranges[0].low, ranges[-1].high)


def rank(matrix: np.ndarray) -> int:
    if matrix.dtype != object:
        return int(np.linalg.matrix_rank(matrix))
    return int(fmpq_mat([[entry.raw for entry in row] for row in matrix]).rank())
