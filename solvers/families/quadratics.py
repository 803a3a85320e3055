"""Adversarial quadratics, each with an exactly known minimiser."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..exact import Exact, exact_array
from ..problems.base import Instance
from ..problems.quadratic import LeastSquares, Quadratics
from .shape import Pick, Shape, disagreement, numbers, plant, small_vector

# Rational points of the unit circle keep a rotated Hessian's eigenvalues exact.
_ROTATIONS = [("1", "0"), ("0", "1"), ("3/5", "4/5"), ("4/5", "-3/5"), ("12/13", "5/13")]


def _planted(name: str, pick: Pick, shape: Shape, hessians: Sequence[np.ndarray]) -> Instance:
    stacked, d = np.array(hessians), len(hessians[0])
    x, gradient = plant(pick, shape, d)
    problem = Quadratics(stacked, disagreement(pick, shape, d) + gradient - stacked @ x)
    return Instance.solved_at(name, problem, shape.regulariser, x)


def _diagonal(entries: Sequence[Exact]) -> np.ndarray:
    return exact_array(np.diag(np.array(entries, dtype=object)))


def identical(pick: Pick, shape: Shape) -> Instance:
    """One Hessian for all, with its eigenvalues at the ends of the range."""
    flat = max(shape.floor, shape.low, Exact(0))
    ends = pick([[shape.L], [shape.mu], [flat], [shape.L, flat], [shape.L, shape.mu]])
    return _planted("identical Hessians", pick, shape, [_diagonal(ends)] * shape.n)


def both_ends(pick: Pick, shape: Shape) -> Instance:
    """One Hessian for all, with the largest and the least curvature side by side."""
    flat = max(shape.floor, shape.low, Exact(0))
    return _planted("identical Hessians", pick, shape, [_diagonal([shape.L, flat])] * shape.n)


def extreme_curvatures(pick: Pick, shape: Shape) -> Instance:
    """In one dimension, each curvature at an end of the range. The lower end may be negative."""
    options = [shape.L, shape.low, shape.mu, max(shape.low, Exact(0))]
    curvatures = [pick(options) for _ in range(shape.n)]
    shortfall = max(shape.floor, Exact(0)) * shape.n - sum(curvatures)
    for i in range(shape.n):
        lift = min(max(shortfall, 0), shape.L - curvatures[i])
        curvatures[i], shortfall = curvatures[i] + lift, shortfall - lift
    return _planted("extreme curvatures", pick, shape, [_diagonal([c]) for c in curvatures])


def non_commuting(pick: Pick, shape: Shape) -> Instance:
    """In the plane, Hessians with extreme eigenvalues along different axes."""
    lowest = pick([max(shape.low, Exact(0)), shape.mu, max(shape.low, -shape.L / 2)])
    hessians = []
    for _ in range(shape.n):
        cos, sin = numbers(*pick(_ROTATIONS))
        rotation = np.array([[cos, -sin], [sin, cos]])
        hessians.append(rotation @ _diagonal([shape.L, lowest]) @ rotation.T)
    return _planted("non-commuting Hessians", pick, shape, hessians)


def nesterov_chain(pick: Pick, shape: Shape) -> Instance:
    """Nesterov's worst quadratic. Each component holds the whole chain, or a share of its links."""
    d, split = pick([3, 5]), pick([False, True])
    base = max(shape.floor, shape.low, Exact(0))
    links = np.eye(d + 1, d, dtype=int) - np.eye(d + 1, d, k=-1, dtype=int)
    hessians = []
    for i in range(shape.n):
        own = links[i :: shape.n] if split else links
        hessians.append(exact_array(own.T @ own) * (shape.L - base) / 4 + _diagonal([base] * d))
    return _planted("Nesterov's chain", pick, shape, hessians)


def least_squares(pick: Pick, shape: Shape) -> Instance | None:
    """Rows of very different scales, often of deficient rank."""
    d, scale = pick([1, 2]), pick(numbers(1, "1/2", "3/10", "1/5", "1/10", 10))
    rows = np.array([small_vector(pick, d) for _ in range(shape.n)]) * scale
    targets = exact_array([0] * shape.n)
    if shape.n > 1 and pick([False, True]):
        rows[1] = rows[0]
        targets[0] = pick(numbers("1/100", "1/1000", 1)) * scale
        targets[1] = -targets[0]
    origin = exact_array([0] * d)
    if not shape.regulariser.contains(origin) or not rows.any():
        return None
    return Instance.solved_at(
        "least squares", LeastSquares(rows, targets), shape.regulariser, origin
    )
