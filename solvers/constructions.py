"""Instances that the papers construct, each with the start that belongs to it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .exact import Exact, Scalar, exact_array, sqrt
from .problems.base import Instance
from .problems.quadratic import LeastSquares, Quadratics
from .problems.special import MaxCoordinate, Remembering, Simplex
from .regularisers import NO_REGULARISER, Box, ElasticNet


@dataclass(frozen=True)
class Setup:
    """An instance, and the free parts of the start by name. Tables are arrays of n rows."""

    instance: Instance
    start: dict[str, Any] = field(default_factory=dict)
    twin: Setup | None = None  # nearly the same run, with a symmetry that makes its evidence short


def heterogeneous_least_squares(
    n: int, L: Scalar, mu: Scalar, step: Scalar, beta: Scalar, d: int = 2, seed: int | None = None
) -> Setup:
    """Appendix I of Huang et al.: from z⁰ = 0, ‖zᵢ⁰ − zᵢ*‖² is proportional to betaⁱ.

    With no seed the numbers are exact, and `beta` should be a square. With one, the Hessians'
    axes and the directions are random floats, and the squared distances are n·betaⁱ.
    """
    if seed is None:
        curvatures = exact_array([[L if (i + k) % 2 else mu for k in range(d)] for i in range(n)])
        hessians = np.array([exact_array(np.diag(row)) for row in curvatures])
        directions = exact_array(np.eye(d, dtype=int)[np.arange(n) % d])
        shrink = sqrt(Exact(beta))
    else:
        rng = np.random.default_rng(seed)
        axes = np.linalg.qr(rng.standard_normal((n, d, d)))[0]
        curvatures = np.column_stack([[mu] * n, rng.uniform(mu, L, (n, d - 2)), [L] * n])
        hessians = (axes * curvatures[:, None, :]) @ axes.transpose(0, 2, 1)
        hessians = (hessians + hessians.transpose(0, 2, 1)) / 2
        directions = rng.standard_normal((n, d))
        directions *= np.sqrt(n) / np.linalg.norm(directions, axis=1, keepdims=True)
        shrink = np.sqrt(beta)
    z_star = np.array([-directions[i] * shrink**i for i in range(n)])
    x_star = z_star.sum(axis=0) / n
    problem = Quadratics(hessians, (x_star - z_star) / step - hessians @ x_star)
    instance = Instance.solved_at("heterogeneous least squares", problem, NO_REGULARISER, x_star)
    return Setup(instance, {"z": 0 * z_star})


def heterogeneity_dial(rows: np.ndarray, direction: np.ndarray, active: int) -> Setup:
    """Appendix J of Huang et al.: fᵢ = (aᵢᵀx)²/2, with ‖z⁰‖ shared among `active` rows.

    ρ = (active + 1)/(2n), so it goes from 1/n to order 1 as `active` goes from 1 to n.
    """
    problem = LeastSquares(rows, 0 * rows[:, 0])
    table = 0 * rows
    table[:active] = direction / sqrt(Exact(active) if rows.dtype == object else active)
    instance = Instance.solved_at("heterogeneity dial", problem, NO_REGULARISER, 0 * direction)
    return Setup(instance, {"z": table})


def resisting_max(n: int, T: int, G: Scalar, mu: Scalar) -> Setup:
    """Theorem D.1 of Liu and Zhou: T steps from 0 cannot touch the last of T + 1 coordinates."""
    x_star = exact_array([-G / (mu * (T + 1))] * (T + 1))
    problem, regulariser = MaxCoordinate(n, T + 1, G), ElasticNet(Exact(0), mu)
    return Setup(
        Instance.solved_at("resisting max", problem, regulariser, x_star), {"x": 0 * x_star}
    )


def two_halves(n: int, first: tuple, second: tuple, start: Scalar) -> Setup:
    """On the line, n/2 copies each of two quadratics (curvature, slope) whose slopes cancel."""
    curvatures, slopes = exact_array([first] * (n // 2) + [second] * (n // 2)).T
    problem = Quadratics(curvatures.reshape(n, 1, 1), slopes.reshape(n, 1))
    instance = Instance.solved_at("two halves", problem, NO_REGULARISER, exact_array([0]))
    return Setup(instance, {"x": exact_array([start])})


def safran_shamir_equal(n: int, mu: Scalar, G: Scalar) -> Setup:
    return two_halves(n, (mu, G / 2), (mu, -G / 2), 1)


def safran_shamir_reshuffled(n: int, mu: Scalar, G: Scalar) -> Setup:
    return two_halves(n, (mu, G / 2), (0, -G / 2), -1)


def safran_shamir_cyclic(n: int, mu: Scalar, G: Scalar) -> Setup:
    return two_halves(n, (0, G / 2), (2 * mu, -G / 2), 1)


def remembering(n: int) -> Setup:
    """Samples drawn without replacement leave a trace in the iterate."""
    corner = exact_array([1] * n + [0])
    instance = Instance.solved_at("remembering", Remembering(n), Box(0 * corner, corner), corner)
    return Setup(instance, {"x": 0 * corner})


def _simplex(n: int, size: Scalar, distance: int) -> Setup:
    origin = exact_array([0] * (n + 1))
    instance = Instance.solved_at("simplex", Simplex(n, size), NO_REGULARISER, origin)
    return Setup(instance, {"x": exact_array([0] * n + [distance])})


def large_setups() -> list[Setup]:
    """Instances whose effect needs hundreds of components, so that no small search meets them."""
    noise_floors = [
        replace(two_halves(128, (L, L), (L, -L), 32), twin=_simplex(128, L, 32))
        for L in (Exact(1), Exact(10**4), Exact(1, 10**4))
    ]
    return [*noise_floors, remembering(400)]
