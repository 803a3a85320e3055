"""The second moments of a state that moves by random affine maps.

Write the state as z = (1, x₁, …, x_m). Its second moments are the means of the products zⱼ·zₖ with
j ≤ k. If an update takes z to M·z, they change by a linear map, and a quadratic metric is a
weighted sum of them. Entries are floats or exact numbers, and leading axes are batches.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np


@cache
def _pairs(size: int) -> tuple[np.ndarray, ...]:
    return np.triu_indices(size)


def products(z: np.ndarray) -> np.ndarray:
    """The second moments of a state that is not random."""
    j, k = _pairs(z.shape[-1])
    return z[..., j] * z[..., k]


def packed(matrix: np.ndarray) -> np.ndarray:
    """The second moments, from the symmetric matrix E[z·zᵀ]."""
    j, k = _pairs(matrix.shape[-1])
    return matrix[..., j, k]


def unpacked(moments: np.ndarray) -> np.ndarray:
    """The symmetric matrix E[z·zᵀ], from the second moments."""
    size = math.isqrt(2 * moments.shape[-1])
    j, k = _pairs(size)
    matrix = np.empty((*moments.shape[:-1], size, size), moments.dtype)
    matrix[..., j, k] = matrix[..., k, j] = moments
    return matrix


def weights_of(form: np.ndarray) -> np.ndarray:
    """The weights of the second moments in the mean of zᵀ·form·z."""
    j, k = _pairs(form.shape[-1])
    return np.where(j < k, form[..., j, k] + form[..., k, j], form[..., j, k])


def form_of(weights: np.ndarray) -> np.ndarray:
    """The symmetric form that has these weights."""
    matrix = unpacked(weights)
    return np.where(np.eye(matrix.shape[-1], dtype=bool), matrix, matrix / 2)


def operator_of(maps: np.ndarray) -> np.ndarray:
    """The matrix that takes the second moments of z to those of M·z, for each map M."""
    (j, k), (a, b) = _pairs(maps.shape[-2]), _pairs(maps.shape[-1])
    left, right = maps[..., j, :], maps[..., k, :]
    straight = left[..., a] * right[..., b]
    return np.where(a < b, straight + left[..., b] * right[..., a], straight)


def after(times: np.ndarray, operator: np.ndarray, first: np.ndarray) -> np.ndarray:
    """A column for each time: that power of the operator, times `first`."""
    columns = np.tile(first[:, None], len(times))
    for bit in (times >> np.arange(int(times.max()).bit_length())[:, None]) & 1:
        columns, operator = np.where(bit, operator @ columns, columns), operator @ operator
    return columns


def shuffled(first: np.ndarray, second: np.ndarray, n: int, k: int) -> np.ndarray:
    """The mean, over all their orders, of a product of n − k operators `first` and k `second`.

    Independent draws, given that k are of the second kind, are a uniform shuffle. So the mean is
    the coefficient of zᵏ in a matrix polynomial, which is read off at the roots of unity.
    """
    roots = n + 1 + n % 2  # odd, and above the degree; half of them are conjugates
    z = np.exp(2j * np.pi * np.arange(roots // 2 + 1) / roots).reshape(-1, *[1] * first.ndim)
    terms = (np.linalg.matrix_power(((n - k) * first + k * z * second) / n, n) * z**-k).real
    coefficient = 2 * terms.sum(axis=0) - terms[0]
    return coefficient / coefficient[..., :1, :1]
