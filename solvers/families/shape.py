"""What a family of instances is asked for, and the choices that all families share."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ..exact import Exact, exact_array
from ..problems.base import Instance
from ..regularisers import Ball, Box, ElasticNet, Regulariser


class Pick(Protocol):
    """Chooses one of the options. The simplest come first, so that shrinking finds them."""

    def __call__(self, options: Sequence[Any], /) -> Any: ...


@dataclass(frozen=True)
class Shape:
    """n components with curvature in [low, L], whose average should have at least `floor`.

    `mu` is a small curvature to play with, whether or not the class has one. For non-smooth
    families `L` is the scale of the slopes.
    """

    n: int
    L: Exact
    mu: Exact
    low: Exact
    floor: Exact
    regulariser: Regulariser


@dataclass(frozen=True)
class Family:
    """A kind of instance, and the class that it declares. Its constants are still computed."""

    build: Callable[[Pick, Shape], Instance | None]
    smooth: bool = True
    convex_components: bool = True
    strongly_convex_components: bool = True
    prediction: bool = False
    quadratic: bool = True


def numbers(*texts: str | int) -> list[Exact]:
    return [Exact(text) for text in texts]


SMALL = numbers(0, 1, -1, 2, -2, "1/2", "-1/2")


def small_vector(pick: Pick, d: int) -> np.ndarray:
    return exact_array([pick(SMALL) for _ in range(d)])


def plant(pick: Pick, shape: Shape, d: int) -> tuple[np.ndarray, np.ndarray]:
    """A point to make the minimiser, and the gradient that f must have there."""
    x, gradient = exact_array([0] * d), exact_array([0] * d)
    r = shape.regulariser
    if isinstance(r, ElasticNet) and not r.is_zero:
        for k in range(d):
            x[k] = pick(numbers(0, 1))
            gradient[k] = -r.l1 - r.l2 if x[k] else -r.l1 * pick(numbers(0, "1/2", 1))
    elif r.is_zero:  # a method that favours the origin must not get away with it
        x[0] = pick(numbers(0, 0, 0, 0, 0, 1, -30))
    elif isinstance(r, Box | Ball) and pick([False, True]):
        x[0] = r.high if isinstance(r, Box) else r.radius
        gradient[0] = -shape.L * pick(numbers(1, 0, 10, 100)) - r.strong_convexity * x[0]
    return x, gradient


def disagreement(pick: Pick, shape: Shape, d: int) -> np.ndarray:
    """n gradients that sum to zero: how the components pull apart at the minimiser."""
    size = shape.L * pick(numbers(0, 1, "1/10", 10, "1/1000"))
    if size == 0 or shape.n == 1:
        return exact_array(np.zeros((shape.n, d), int))
    if pick([True, False]):
        half = shape.n // 2
        signs = [1] * half + [-1] * half + [0] * (shape.n % 2)
        return np.outer(exact_array(signs), exact_array([1] + [0] * (d - 1))) * size
    rows = np.array([small_vector(pick, d) for _ in range(shape.n - 1)])
    return np.vstack([rows, -rows.sum(axis=0)]) * size
