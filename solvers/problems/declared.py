"""A user's own problem: two functions, and constants that are declared and then spot-checked."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.linalg import norm

from ..errors import RatecheckError
from ..method import user_line
from ..regularisers import Regulariser
from .base import Curvature, Optimum, Problem, Range

_PROBES, _SLACK = 300, 1e-7
_EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True, eq=False)
class Declared(Problem):
    """Each fᵢ has curvature in [low, high], and subgradients of norm at most `slope`."""

    n: int
    d: int
    value_of: Callable[[int, np.ndarray], float]
    grad_of: Callable[[int, np.ndarray], np.ndarray]
    low: float
    high: float
    slope: float

    def value(self, i: int, x: np.ndarray) -> float:
        return float(self._call(self.value_of, i, x, ()))

    def grad(self, i: int, x: np.ndarray) -> np.ndarray:
        return self._call(self.grad_of, i, x, (self.d,))

    def _call(self, function: Any, i: int, x: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
        try:
            with np.errstate(all="ignore"):
                answer = np.array(function(i, x.copy()), dtype=float)
            if answer.shape != shape:
                raise ValueError(f"the result has the shape {answer.shape}, and not {shape}")
        except Exception as error:
            place = user_line(error, function)
            raise RatecheckError(f"{place}: {type(error).__name__}: {error}") from error
        return answer

    def curvature(self) -> Curvature:
        return Curvature(Range(self.low, self.high), Range(self.low, self.high))

    def lipschitz(self, domain: Regulariser) -> Sequence[float]:
        return [self.slope] * self.n

    def optimum(self, minimiser: Any = None) -> Optimum:
        """A given minimiser is probed and then trusted. Strong convexity bounds its error."""
        rng = np.random.default_rng(0)
        x = np.zeros(self.d) if minimiser is None else np.array(minimiser, dtype=float).ravel()
        if x.shape != (self.d,) or not np.isfinite(x).all():
            raise RatecheckError(f"the minimiser must be {self.d} finite numbers")
        self._probe_constants(x, rng)
        is_smooth = math.isfinite(self.high)
        if minimiser is None:
            if not (is_smooth and self.low > 0):
                raise RatecheckError(
                    "give `minimiser`, or else L and mu > 0 so that it can be found"
                )
            x = self._descend(x)
        value = self.full_value(x)
        rounding = 16 * _EPSILON * (1 + abs(value))
        terms = np.mean([norm(self.grad(i, x)) for i in range(self.n)])
        residual = float(norm(self.full_grad(x)) + 4 * _EPSILON * terms) if is_smooth else 0.0
        if is_smooth and self.low > 0:
            return Optimum(x, value, residual / self.low, rounding + residual**2 / (2 * self.low))
        lowest = min(self.full_value(self._near(x, rng)) for _ in range(30))
        if lowest < value - rounding or residual > _SLACK * (terms + self.high * (1 + norm(x))):
            raise RatecheckError("`minimiser` does not minimise the mean of the components")
        return Optimum(x, value, 1e-7 * (1 + float(norm(x))), rounding + residual * (1 + norm(x)))

    def _descend(self, x: np.ndarray) -> np.ndarray:
        from scipy.optimize import minimize

        options = {"ftol": 0, "gtol": 0, "maxiter": 2000}
        x = minimize(self.full_value, x, jac=self.full_grad, method="L-BFGS-B", options=options).x
        for _ in range(50):  # gradients still guide where differences of values are rounding
            x = x - self.full_grad(x) / self.high
        return x

    def _near(self, x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return x + rng.standard_normal(self.d) * (1 + norm(x)) * 10 ** rng.uniform(-3, 0.5)

    def _probe_constants(self, centre: np.ndarray, rng: np.random.Generator) -> None:
        """A wrong constant would make a true claim look false."""
        for i in rng.integers(self.n, size=_PROBES).tolist():
            x = self._near(centre, rng)
            y = self._near(x, rng)
            (at_x, at_y), gradient = (self.value(i, x), self.value(i, y)), self.grad(i, x)
            move, turn = y - x, self.grad(i, y) - gradient
            bend, squared = at_y - at_x - gradient @ move, move @ move
            slack = _SLACK * (abs(at_x) + abs(at_y) + norm(gradient) * norm(move))
            faults = {
                "a value or a gradient is not finite": not np.isfinite(bend + norm(turn)),
                "it is not L-smooth": norm(turn)
                > self.high * norm(move) + _SLACK * norm(gradient) + _SLACK * norm(turn)
                or bend > self.high * squared / 2 + slack,
                "it is less convex than declared": bend < self.low * squared / 2 - slack,
                "a subgradient is longer than G": norm(gradient) > self.slope * (1 + _SLACK),
            }
            if fault := next((words for words, is_so in faults.items() if is_so), None):
                raise RatecheckError(
                    f"component {i} does not fit the declared constants: {fault}. Check them, and "
                    "that `grad` is the gradient of `value`"
                )
