"""A linear model as Newton's method sees it: smooth, and on the columns that the data uses."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from ..problems import rows as matrix
from ..problems.linear import LOSSES, LinearModel
from ..problems.losses import Loss
from ..regularisers import Box, Regulariser

DENSE_LIMIT = 1500  # the side of the largest square matrix that is formed
EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True, eq=False)
class Objective:
    model: LinearModel
    loss: Loss

    @classmethod
    def of(cls, model: LinearModel) -> Objective:
        return cls(model, LOSSES[model.loss])

    def gradient(self, x: np.ndarray) -> np.ndarray:
        model = self.model
        slopes = self.loss.slope(model.rows @ x, model.targets)
        return model.rows.T @ slopes / model.n + model.l2 * x

    def hessian(self, x: np.ndarray, free: np.ndarray) -> tuple[Any, np.ndarray]:
        """Its block on the free coordinates, as an operator if that is large, and its diagonal."""
        model = self.model
        bends = self.loss.bend(model.rows @ x, model.targets)
        bent = np.flatnonzero(bends)
        root = matrix.scaled(model.rows[bent][:, free], np.sqrt(bends[bent] / model.n))
        diagonal = squared_columns(root) + model.l2
        if len(free) <= DENSE_LIMIT:
            return gram(root) + model.l2 * np.eye(len(free)), diagonal
        shape, back = (len(free), len(free)), root.T
        product = LinearOperator(shape, lambda v: back @ (root @ v) + model.l2 * v, dtype=float)
        return product, diagonal

    @cached_property
    def scale(self) -> np.ndarray:
        """The largest curvature along each coordinate."""
        return self.loss.max_bend * squared_columns(self.model.rows) / self.model.n + self.model.l2


def smoothed(model: LinearModel, slopes: np.ndarray, sharpness: float) -> Objective:
    """The augmented Lagrangian of a loss with a kink at t = b, around estimates of its slopes."""
    low, high = slope_range(model)

    def unclipped(t: np.ndarray, b: np.ndarray) -> np.ndarray:
        return slopes + sharpness * (t - b)

    loss = replace(
        LOSSES[model.loss],
        slope=lambda t, b: np.clip(unclipped(t, b), low, high),
        bend=lambda t, b: sharpness * ((low <= unclipped(t, b)) & (unclipped(t, b) <= high)),
        max_bend=sharpness,
    )
    return Objective(model, loss)


def slope_range(model: LinearModel) -> tuple[np.ndarray, np.ndarray]:
    """The slopes left and right of the kink."""
    slope, b = LOSSES[model.loss].slope, model.targets
    return slope(b - 1 - abs(b), b), slope(b + 1 + abs(b), b)


def on_used_columns(
    model: LinearModel, regulariser: Regulariser
) -> tuple[LinearModel, Regulariser, np.ndarray]:
    """The same problem without its columns of zeros, and the columns that are left."""
    rows = model.rows
    used = np.unique(rows.indices) if sparse.issparse(rows) else np.flatnonzero(rows.any(axis=0))
    used = used if len(used) else np.arange(1)
    if len(used) == model.d:
        return model, regulariser, used
    if isinstance(regulariser, Box):
        regulariser = Box(*(end[used] for end in regulariser.ends(model.d)))
    return LinearModel(rows[:, used], model.targets, model.loss, model.l2), regulariser, used


def gram(rows: Any) -> np.ndarray:
    if sparse.issparse(rows) and rows.nnz > 0.2 * rows.shape[0] * rows.shape[1]:
        rows = rows.toarray()  # BLAS is far faster, and this takes at most a few times the memory
    return matrix.gram_of(rows)


def squared_columns(rows: Any) -> np.ndarray:
    if sparse.issparse(rows):
        return np.asarray(rows.power(2).sum(axis=0)).ravel()
    return np.einsum("ij,ij->j", rows, rows)
