"""Classifiers with the cross-entropy loss: what they share, and softmax regression."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..errors import RatecheckError
from ..memory import require_table_fits
from ..vectors import Table
from . import rows as matrix
from .base import Curvature, Problem, Range


class Classifier(Problem):
    """fᵢ(x) = the cross-entropy of row i's scores + l2·‖x‖²/2. Labels are 0, 1, 2 and so on."""

    def __init__(self, rows: Any, labels: Any, l2: float = 0.0) -> None:
        self.rows = matrix.checked_rows(rows)
        self.n, self.features = map(int, self.rows.shape)
        numbers = matrix.checked_targets(labels, self.n)
        distinct = np.unique(numbers)
        if len(distinct) < 2 or not np.array_equal(distinct, np.arange(len(distinct))):
            raise RatecheckError("the labels must be 0, 1, 2, … with no gap, and not all the same")
        self.labels, self.classes = numbers.astype(np.intp), len(distinct)
        self.l2 = matrix.checked_l2(l2)

    @abstractmethod
    def scores(self, rows: Any, x: np.ndarray) -> np.ndarray:
        """For each row, one score for each class."""

    @abstractmethod
    def _loss_grad(self, rows: Any, labels: np.ndarray, x: np.ndarray) -> np.ndarray:
        """The gradient of the rows' mean cross-entropy."""

    def _value(self, chosen: Any, x: np.ndarray) -> float:
        scores, labels = self.scores(self.rows[chosen], x), self.labels[chosen]
        scores = scores - scores.max(axis=1, keepdims=True)
        losses = np.log(np.exp(scores).sum(axis=1)) - scores[np.arange(len(labels)), labels]
        return float(losses.mean() + self.l2 * (x @ x) / 2)

    def _grad(self, chosen: Any, x: np.ndarray) -> np.ndarray:
        return self._loss_grad(self.rows[chosen], self.labels[chosen], x) + self.l2 * x

    def value(self, i: int, x: np.ndarray) -> float:
        return self._value([i], x)

    def full_value(self, x: np.ndarray) -> float:
        return self._value(slice(None), x)

    def grad(self, i: int, x: np.ndarray) -> np.ndarray:
        return self._grad(np.array([i]), x)

    def batch_grad(self, batch: Sequence[int], x: np.ndarray) -> np.ndarray:
        return self._grad(np.asarray(batch), x)

    def full_grad(self, x: np.ndarray) -> np.ndarray:
        return self._grad(slice(None), x)

    def grads(self, x: np.ndarray) -> Table:
        require_table_fits(self.n, self.d, 2)
        return super().grads(x)


def score_slopes(scores: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """The derivative of the mean cross-entropy in each score."""
    slopes = np.exp(scores - scores.max(axis=1, keepdims=True))
    slopes /= slopes.sum(axis=1, keepdims=True)
    slopes[np.arange(len(labels)), labels] -= 1
    return slopes / len(labels)


class Softmax(Classifier):
    """Softmax regression. x is the features × classes matrix of weights, row after row."""

    def __init__(self, rows: Any, labels: Any, l2: float = 0.0) -> None:
        super().__init__(rows, labels, l2)
        self.d = self.features * self.classes

    def scores(self, rows: Any, x: np.ndarray) -> np.ndarray:
        return rows @ x.reshape(self.features, self.classes)

    def _loss_grad(self, rows: Any, labels: np.ndarray, x: np.ndarray) -> np.ndarray:
        return (rows.T @ score_slopes(self.scores(rows, x), labels)).ravel()

    @cached_property
    def _curvature(self) -> Curvature:
        # In the scores, the cross-entropy's Hessian has no eigenvalue above 1/2.
        rounding = 1 + (4 + self.features) * matrix.EPSILON
        each = float(matrix.squared_norms(self.rows).max()) * rounding / 2
        average = min(matrix.spectrum(self.rows).largest / (2 * self.n), each)
        return Curvature(Range(self.l2, each + self.l2), Range(self.l2, average + self.l2))

    def curvature(self) -> Curvature:
        return self._curvature

    def cvxpy(self, x: Any) -> Any:
        import cvxpy as cp

        scores = self.rows @ cp.reshape(x, (self.features, self.classes), order="C")
        right = cp.sum(cp.multiply(scores, np.eye(self.classes)[self.labels]))
        loss = (cp.sum(cp.log_sum_exp(scores, axis=1)) - right) / self.n
        return loss + self.l2 * cp.sum_squares(x) / 2
