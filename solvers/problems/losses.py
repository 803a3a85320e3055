"""Losses of a prediction t against a target b. Each works on floats and on arrays."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit

Elementwise = Callable[[Any, Any], Any]


@dataclass(frozen=True)
class Loss:
    """`slope` and `bend` are the first two derivatives in t; at a kink, `slope` is zero."""

    value: Elementwise
    slope: Elementwise
    bend: Elementwise
    cvxpy: Callable[[Any, Any, np.ndarray], Any]  # of the cvxpy module, t and b
    min_bend: float = 0.0
    max_bend: float = math.inf
    max_slope: float = 1.0
    classifies: bool = False  # whether the targets are ±1

    @property
    def is_smooth(self) -> bool:
        return math.isfinite(self.max_bend)


def _huber(t: Any, b: Any) -> Any:
    distance = np.abs(t - b)
    inner = np.minimum(distance, 1.0)
    return inner * (distance - inner / 2)


LOSSES: dict[str, Loss] = {
    "ridge": Loss(
        value=lambda t, b: (t - b) ** 2 / 2,
        slope=lambda t, b: t - b,
        bend=lambda t, b: np.ones_like(t),
        cvxpy=lambda cp, t, b: cp.sum_squares(t - b) / 2,
        min_bend=1.0,
        max_bend=1.0,
        max_slope=math.inf,
    ),
    "logistic": Loss(
        value=lambda t, b: np.maximum(-b * t, 0.0) + np.log1p(np.exp(-np.abs(t))),
        slope=lambda t, b: -b * expit(-b * t),
        bend=lambda t, b: expit(t) * expit(-t),
        cvxpy=lambda cp, t, b: cp.sum(cp.logistic(cp.multiply(-b, t))),
        max_bend=0.25,
        classifies=True,
    ),
    "huber": Loss(
        value=_huber,
        slope=lambda t, b: np.minimum(np.maximum(t - b, -1.0), 1.0),
        bend=lambda t, b: 1.0 * (np.abs(t - b) <= 1),
        cvxpy=lambda cp, t, b: cp.sum(cp.huber(t - b, 1)) / 2,
        max_bend=1.0,
    ),
    "hinge": Loss(
        value=lambda t, b: np.maximum(1 - b * t, 0.0),
        slope=lambda t, b: -b * (b * t < 1),
        bend=lambda t, b: np.zeros_like(t),
        cvxpy=lambda cp, t, b: cp.sum(cp.pos(1 - cp.multiply(b, t))),
        classifies=True,
    ),
    "absolute": Loss(
        value=lambda t, b: np.abs(t - b),
        slope=lambda t, b: np.sign(t - b),
        bend=lambda t, b: np.zeros_like(t),
        cvxpy=lambda cp, t, b: cp.norm1(t - b),
    ),
}
