"""The span of a matrix's rows: its rank, how firmly it is spanned, and what lies outside."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.linalg import norm
from scipy import sparse

from .objective import DENSE_LIMIT, EPSILON, gram, squared_columns

_FLAT = 1e-11  # a smaller singular value, among columns of length 1, counts as zero


@dataclass(frozen=True, eq=False)
class Span:
    """Of the matrix with each column divided by its length, so that units do not matter."""

    lengths: np.ndarray
    rank: int
    least: float  # the least squared singular value that is not zero; 0 if it is unknown
    distance: Callable[[np.ndarray], Any]  # from a vector to the span

    @classmethod
    def of(cls, rows: Any) -> Span:
        lengths, unit = _with_unit_columns(rows)
        unknown = cls(lengths, min(rows.shape), 0.0, norm)
        if min(rows.shape) > DENSE_LIMIT:
            return unknown
        is_wide = rows.shape[1] > DENSE_LIMIT
        tall = unit.T if is_wide else unit
        values, vectors = np.linalg.eigh(gram(tall))
        null = is_negligible(values)
        if not _is_flat(tall, vectors[:, null]).all():
            return unknown
        kept = vectors[:, ~null]

        def distance(vector: np.ndarray) -> Any:
            if not is_wide:
                return norm(vectors[:, null].T @ vector)
            return norm(vector - tall @ (kept @ (kept.T @ (unit @ vector) / values[~null])))

        return cls(lengths, kept.shape[1], float(values[~null].min(initial=math.inf)), distance)


def null_space(rows: Any) -> np.ndarray:
    """An orthonormal basis of the directions that change no prediction."""
    lengths, unit = _with_unit_columns(rows)
    values, vectors = np.linalg.eigh(gram(unit))
    candidates = vectors[:, is_negligible(values)]
    return np.linalg.qr(candidates[:, _is_flat(unit, candidates)] / lengths[:, None])[0]


def is_negligible(eigenvalues: np.ndarray) -> np.ndarray:
    return eigenvalues <= 8 * (len(eigenvalues) + 10) * EPSILON * eigenvalues.max(initial=0)


def _is_flat(rows: Any, directions: np.ndarray) -> np.ndarray:
    """Squaring hides singular values below 1e-8, so ask the rows themselves."""
    return np.array([norm(rows @ direction) for direction in directions.T]) <= _FLAT


def _with_unit_columns(rows: Any) -> tuple[np.ndarray, Any]:
    lengths = np.sqrt(squared_columns(rows))
    lengths[lengths == 0] = lengths.max() or 1.0
    return lengths, rows @ sparse.diags(1 / lengths) if sparse.issparse(rows) else rows / lengths
