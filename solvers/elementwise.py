"""What adaptive methods do to a vector, for floats, exact numbers and traced ones alike."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .exact import Scalar, sqrt
from .vectors import Vector, sq


def each_entry(apply: Callable[..., Scalar], on_floats: Callable[..., Any], *operands: Any) -> Any:
    """`apply` on numbers, and on each coordinate of vectors."""
    if not any(isinstance(operand, np.ndarray) for operand in operands):
        return apply(*operands)
    if all(np.asarray(operand).dtype != object for operand in operands):
        return on_floats(*operands)
    return np.frompyfunc(apply, len(operands), 1)(*operands)


def _sign(x: Scalar) -> Scalar:
    return x.sign() if hasattr(x, "sign") else 0 * x + (1 if x > 0 else -1 if x < 0 else 0)


def _extreme(choose: Callable[..., Scalar]) -> Callable[[Scalar, Scalar], Scalar]:
    def of_two(a: Scalar, b: Scalar) -> Scalar:
        a, b = (b, a) if hasattr(b, "extreme") else (a, b)
        return (
            a.extreme(choose.__name__, b) if hasattr(a, "extreme") else choose(a, b) + 0 * (a + b)
        )

    return of_two


def sign(x: Any) -> Any:
    """1, 0 or −1, of a number or of each coordinate."""
    return each_entry(_sign, np.sign, x)


def maximum(a: Any, b: Any) -> Any:
    """The larger of two numbers, or in each coordinate."""
    return each_entry(_extreme(max), np.maximum, a, b)


def minimum(a: Any, b: Any) -> Any:
    """The smaller of two numbers, or in each coordinate."""
    return each_entry(_extreme(min), np.minimum, a, b)


def norm(x: Vector) -> Scalar:
    """The Euclidean length of a vector."""
    return sqrt(sq(x))


def clip(x: Vector, radius: Scalar) -> Vector:
    """The vector, shortened to this length if it is longer."""
    return x * (radius / norm(x)) if sq(x) > radius * radius else x


def top_k(x: Vector, k: int) -> Vector:
    """The vector with all but its k largest coordinates set to 0. Of equal ones, the first wins."""
    sizes, kept = abs(x), 0 * x
    if k >= len(x):
        return x
    left = list(range(len(x)))
    for _ in range(k):
        left.remove(j := max(left, key=sizes.__getitem__))
        kept[j] = x[j]
    return kept
