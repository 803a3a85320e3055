"""A data matrix A, dense or sparse: its checks, its rows and the spectrum of AᵀA."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..errors import RatecheckError

Rows = Any  # a C-ordered float array, or a CSR array with sorted, distinct columns in each row

EPSILON = float(np.finfo(float).eps)
MAX_GRAM_SIDE = 2000  # beyond this, no dense square matrix is formed


class Spectrum(NamedTuple):
    """Bounds on the eigenvalues of AᵀA. A lower bound is 0 where none better is known."""

    least: float
    least_nonzero: float
    largest: float


def checked_rows(rows: Any) -> Rows:
    try:
        if sparse.issparse(rows):
            rows = sparse.csr_array(rows, dtype=float)
            rows.check_format(full_check=True)  # the kernels trust every index
            if not rows.has_canonical_format:
                rows = rows.copy()
                rows.sum_duplicates()
        else:
            rows = np.ascontiguousarray(rows, dtype=float)
    except (TypeError, ValueError) as error:
        raise RatecheckError(f"the rows are not a matrix of numbers: {error}") from None
    if rows.ndim != 2 or 0 in rows.shape:
        raise RatecheckError(
            f"the rows must be a matrix with at least one row and column, not of shape {rows.shape}"
        )
    with np.errstate(over="ignore"):
        norms = squared_norms(rows)
        if not np.isfinite(norms.sum()):
            raise RatecheckError(
                f"row {np.argmax(norms) + 1} holds NaN, infinity or a number too large to square"
            )
    return rows


def checked_targets(targets: Any, n: int) -> np.ndarray:
    try:
        targets = np.ascontiguousarray(targets, dtype=float)
    except (TypeError, ValueError) as error:
        raise RatecheckError(f"the targets are not numbers: {error}") from None
    if targets.shape != (n,):
        raise RatecheckError(f"{n} rows need {n} targets, not an array of shape {targets.shape}")
    if not np.isfinite(targets).all():
        raise RatecheckError(f"target {np.argmin(np.isfinite(targets)) + 1} is NaN or infinite")
    return targets


def checked_l2(l2: float) -> float:
    if not 0 <= l2 < math.inf:
        raise RatecheckError(f"l2 must be a finite number, zero or above, not {l2}")
    return float(l2)


def squared_norms(rows: Rows) -> np.ndarray:
    if sparse.issparse(rows):
        return sparse.csr_array((rows.data**2, rows.indices, rows.indptr), rows.shape).sum(axis=1)
    return np.einsum("ij,ij->i", rows, rows)


def row_of(rows: Rows, i: int) -> tuple[Any, np.ndarray]:
    """Row i as an index into a vector, and the entries that stand there."""
    if type(rows) is np.ndarray:
        return slice(None), rows[i]
    start, stop = rows.indptr[:-1][i], rows.indptr[1:][i]
    return rows.indices[start:stop], rows.data[start:stop]


def dense(matrix: Rows) -> np.ndarray:
    return matrix.toarray() if sparse.issparse(matrix) else matrix


def scaled(rows: Rows, weights: np.ndarray) -> Rows:
    """Each row times its weight."""
    return sparse.diags_array(weights) @ rows if sparse.issparse(rows) else weights[:, None] * rows


def spectrum(rows: Rows) -> Spectrum:
    n, d = rows.shape
    rounding = 4 * (min(n, d) + math.sqrt(max(n, d))) * EPSILON
    tall = rows if n >= d else rows.T  # AAᵀ has the same non-zero eigenvalues
    tall = tall.tocsr() if sparse.issparse(tall) else tall
    if min(n, d) > MAX_GRAM_SIDE:
        return Spectrum(0.0, 0.0, _largest_by_lanczos(tall) * (1 + rounding))
    gram = gram_of(tall)
    eigenvalues = np.linalg.eigvalsh(gram)
    error = rounding * float(eigenvalues[-1])
    nonzero = eigenvalues[eigenvalues > error]
    # A column in tiny units looks like a null direction, until the columns are rescaled.
    resolved = len(nonzero) == len(gram) or len(nonzero) >= max(_rank(gram, rounding), 1)
    least_nonzero = float(nonzero[0]) - error if resolved else 0.0
    least = least_nonzero if len(nonzero) == d else 0.0
    return Spectrum(least, least_nonzero, float(eigenvalues[-1]) + error)


def gram_of(tall: Rows, weights: np.ndarray | None = None) -> np.ndarray:
    """AᵀA as a dense matrix, or Aᵀ·diag(weights)·A."""
    if not sparse.issparse(tall):
        return tall.T @ (tall if weights is None else scaled(tall, weights))
    # Blocks that stay in the cache keep the time linear in the number of rows.
    size = max(4096, 16 * tall.shape[1])
    gram = np.zeros((tall.shape[1],) * 2)
    for start in range(0, tall.shape[0], size):
        block = tall[start : start + size]
        weighted = block if weights is None else scaled(block, weights[start : start + size])
        gram += dense(block.T @ weighted)
    return gram


def _rank(gram: np.ndarray, rounding: float) -> int:
    lengths = np.sqrt(np.diag(gram))
    lengths[lengths == 0] = 1
    eigenvalues = np.linalg.eigvalsh(gram / lengths / lengths[:, None])
    return int((eigenvalues > rounding * eigenvalues[-1]).sum())


def _largest_by_lanczos(tall: Rows) -> float:
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

    side, trace = tall.shape[1], float(squared_norms(tall).sum())
    gram = LinearOperator((side, side), matvec=lambda v: tall.T @ (tall @ v), dtype=float)
    start = np.random.default_rng(0).standard_normal(side)
    try:
        (value,), vector = eigsh(gram, k=1, which="LA", v0=start, tol=1e-11, maxiter=300)
    except ArpackError:
        return trace
    # The estimate lies below the eigenvalue, by no more than its residual.
    return min(trace, float(value + np.linalg.norm(gram @ vector[:, 0] - value * vector[:, 0])))
