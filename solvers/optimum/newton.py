"""Newton's method with active sets: from near a minimiser of f + r to machine precision."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from numpy.linalg import norm
from scipy import linalg
from scipy.optimize import brentq
from scipy.sparse.linalg import LinearOperator, cg

from ..regularisers import Ball, Box, ElasticNet, Regulariser
from .objective import EPSILON

_NEWTON_STEPS = 200


class Smooth(Protocol):
    @property
    def scale(self) -> np.ndarray: ...
    def gradient(self, x: np.ndarray) -> np.ndarray: ...
    def hessian(self, x: np.ndarray, free: np.ndarray) -> tuple[Any, np.ndarray]: ...


def polish(
    smooth: Smooth, regulariser: Regulariser, x: np.ndarray, flat: np.ndarray | None
) -> np.ndarray:
    """Damped Newton steps, until rounding stops them. They never move along `flat` directions."""
    flat = np.zeros((len(x), 0)) if flat is None else flat
    x = x - flat @ (flat.T @ x)
    if not regulariser.is_zero and (total := smooth.scale.sum()) > 0:
        # Interior-point solvers stop a hair off each kink and bound. A proximal step lands on it.
        x = regulariser.prox(x - smooth.gradient(x) / total, 1 / total)
    weights = 1 / np.sqrt(np.where(smooth.scale > 0, smooth.scale, 1.0))
    best, least, idle, damping = x, math.inf, 0, 1e-6
    for _ in range(_NEWTON_STEPS):
        gradient = smooth.gradient(x)
        if isinstance(regulariser, Ball) and _leans_on_sphere(regulariser, x, gradient):
            x = x * (regulariser.radius / norm(x))
            gradient = smooth.gradient(x)
        residual = regulariser.least_norm(x, gradient)
        size = norm(residual * weights)
        stalled = size > least / 2 and least < 1e3 * EPSILON * norm(x / weights)
        idle = idle + 1 if stalled else 0
        if size < least:
            best, least = x, float(size)
        if size == 0 or idle == 2:
            break
        goal, tilt = _newton_goal(smooth, regulariser, x, gradient, residual, damping)
        goal = goal - flat @ (flat.T @ (goal - x))
        length = _step_length(smooth, tilt, x, goal)
        damping = max(damping / 30, 1e-40) if length > 0.3 else min(damping * 5, 1.0)
        moved = regulariser.prox(goal if length == 1 else x + length * (goal - x), 0.0)
        if np.array_equal(moved, x):
            break
        x = moved
    return best


def _leans_on_sphere(ball: Ball, x: np.ndarray, gradient: np.ndarray) -> bool:
    """A point a hair inside would pass for stationary, so it must be moved onto the sphere."""
    return bool(norm(x) > (1 - 1e-9) * ball.radius and gradient @ x < 0)


def _newton_goal(
    smooth: Smooth,
    regulariser: Regulariser,
    x: np.ndarray,
    gradient: np.ndarray,
    residual: np.ndarray,
    damping: float,
) -> tuple[np.ndarray, Callable[[np.ndarray], np.ndarray]]:
    """Where the quadratic model is least, and the gradient of r on the way there."""
    low, high = np.full(len(x), -math.inf), np.full(len(x), math.inf)
    pull, l2 = np.zeros(len(x)), regulariser.strong_convexity
    if isinstance(regulariser, Box):
        low, high = regulariser.ends(len(x))
    elif isinstance(regulariser, ElasticNet) and regulariser.l1 > 0:  # linear on each orthant
        signs = np.where(x != 0, np.sign(x), -np.sign(residual))
        low[signs >= 0], high[signs <= 0], pull = 0, 0, regulariser.l1 * signs
    free = np.flatnonzero(((low < x) & (x < high)) | ((residual != 0) & (low < high)))
    if not len(free):
        return x, np.zeros_like
    hessian, diagonal = smooth.hessian(x, free)
    shift = l2 + damping * smooth.scale[free] + 64 * EPSILON * diagonal
    if isinstance(hessian, LinearOperator) and regulariser.is_zero:
        shift = np.full(len(free), shift.min())  # an even shift keeps x in the span of the rows
    slope = (gradient + pull + l2 * x)[free]
    goal = x.copy()
    if isinstance(regulariser, Ball):
        goal, l2 = _least_in_ball(hessian, shift, slope, x, regulariser.radius)
    else:
        goal[free] = _least_in_box(hessian, shift, slope, x[free], low[free], high[free])
    return goal, lambda y: pull + l2 * y


def _least_in_ball(
    hessian: Any, shift: np.ndarray, slope: np.ndarray, x: np.ndarray, radius: float
) -> tuple[np.ndarray, float]:
    """The model's minimiser, and the multiplier of the constraint."""

    def point(multiplier: float) -> np.ndarray:
        everything = np.arange(len(x))
        return x - _solve_block(hessian, shift + multiplier, everything, slope + multiplier * x)

    if norm(inner := point(0.0)) <= radius or radius == 0:
        return inner, 0.0
    most = 2 * norm(hessian @ x + shift * x - slope) / radius
    multiplier = brentq(lambda m: 1 / radius - 1 / norm(point(m)), 0, most, xtol=1e-300, disp=False)
    outer = point(multiplier)
    return outer * (radius / norm(outer)), multiplier


def _least_in_box(
    hessian: Any,
    shift: np.ndarray,
    slope: np.ndarray,
    x: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
) -> np.ndarray:
    """Active-set descent on the model: coordinates that reach an end stay there."""

    def model(y: np.ndarray) -> float:
        return (y - x) @ (slope + (hessian @ (y - x) + shift * (y - x)) / 2)

    y, moving = x, np.arange(len(x))
    for _ in range(min(len(x), 30)):
        step, tilted = np.zeros(len(x)), slope + hessian @ (y - x) + shift * (y - x)
        step[moving] = -_solve_block(hessian, shift, moving, tilted[moving])
        ends = np.where(step > 0, high, low)
        with np.errstate(over="ignore"):
            room = np.divide(ends - y, step, out=np.full(len(x), math.inf), where=step != 0)
        if room.min() >= 1:
            return np.clip(y + step, low, high)
        # Going as far as the first end is always a descent. Going further may fix many at once.
        lengths = [room.min(), *(4.0**-k for k in range(8) if 4.0**-k > room.min())]
        y = min(
            (np.where(room <= t, ends, y + t * step).clip(low, high) for t in lengths), key=model
        )
        moving = moving[(y != ends)[moving]]
    return y


def _solve_block(hessian: Any, shift: np.ndarray, block: np.ndarray, right: np.ndarray) -> Any:
    if isinstance(hessian, LinearOperator):
        padded = np.zeros(len(shift))

        def product(vector: np.ndarray) -> np.ndarray:
            padded[block] = vector
            return hessian.matvec(padded)[block] + shift[block] * vector

        system = LinearOperator((len(block), len(block)), product, dtype=float)
        return cg(system, right, rtol=1e-6, maxiter=1000)[0]
    system = hessian[np.ix_(block, block)] + np.diag(shift[block])
    try:
        return linalg.cho_solve(linalg.cho_factor(system), right)
    except linalg.LinAlgError:
        return linalg.lstsq(system, right)[0]


def _step_length(
    smooth: Smooth, tilt: Callable[[np.ndarray], np.ndarray], x: np.ndarray, goal: np.ndarray
) -> float:
    """Judged by slopes, since values stop telling points apart at half the digits."""

    def slope(length: float) -> float:
        y = x + length * (goal - x)
        return (smooth.gradient(y) + tilt(y)) @ (goal - x)

    # Slopes only rise, so these two bound the change in value from above.
    if (last := slope(1)) <= 0 or slope(0.5) + last <= 0 or slope(0) >= 0:
        return 1.0
    return brentq(slope, 0, 1, xtol=1e-300, rtol=1e-3, disp=False)
