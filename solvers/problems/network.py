"""A classifier with one hidden layer of tanh units: the d-30-c network."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..errors import RatecheckError
from .base import Curvature, Range
from .softmax import Classifier, score_slopes


class Network(Classifier):
    """x holds each layer's weights and then its biases.

    Two classes get one output, against a fixed score of 0, which makes the loss logistic.
    """

    def __init__(self, rows: Any, labels: Any, l2: float = 0.0, hidden: int = 30) -> None:
        super().__init__(rows, labels, l2)
        if hidden < 1:
            raise RatecheckError(f"a network needs at least one hidden unit, not {hidden}")
        self.hidden, self.outputs = hidden, 1 if self.classes == 2 else self.classes
        self.d = (self.features + 1) * hidden + (hidden + 1) * self.outputs

    def random_start(self, rng: np.random.Generator) -> np.ndarray:
        x = rng.standard_normal(self.d)
        for layer in self._layers(x):
            layer /= math.sqrt(len(layer))
            layer[-1] = 0
        return x

    def _layers(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Views of x. The last row of each holds the biases."""
        split = (self.features + 1) * self.hidden
        return x[:split].reshape(-1, self.hidden), x[split:].reshape(-1, self.outputs)

    def _forward(self, rows: Any, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        first, second = self._layers(x)
        units = np.tanh(rows @ first[:-1] + first[-1])
        scores = np.zeros((len(units), self.classes))
        scores[:, -self.outputs :] = units @ second[:-1] + second[-1]
        return units, scores

    def scores(self, rows: Any, x: np.ndarray) -> np.ndarray:
        return self._forward(rows, x)[1]

    def _loss_grad(self, rows: Any, labels: np.ndarray, x: np.ndarray) -> np.ndarray:
        units, scores = self._forward(rows, x)
        outer = score_slopes(scores, labels)[:, -self.outputs :]
        inner = outer @ self._layers(x)[1][:-1].T * (1 - units * units)
        parts = (rows.T @ inner, inner.sum(axis=0), units.T @ outer, outer.sum(axis=0))
        return np.concatenate(parts, axis=None)

    def curvature(self) -> Curvature:
        unbounded = Range(-math.inf, math.inf)  # the Hessian grows with the second layer's weights
        return Curvature(unbounded, unbounded)
