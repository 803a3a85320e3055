"""Glides: where a run is a polynomial in the number of updates, as down a linear piece, it is skipped."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from itertools import pairwise
from typing import Any

from .algebra import Vector
from .box import UNIT_INTERVAL, Box
from .reals import ONE, Rejected

_DEGREE = 5


def glided(advance: Callable[[Vector], Vector], state: Vector, count: int) -> tuple[Vector, int]:
    """A later state, and how many updates on it lies, which is at most `count`.

    The first few states suggest p, with p(0) = state. It counts as far as advance(p(k)) = p(k + 1) for every real k.
    """
    rows, differences, done, stride = [state], list[Vector](), 0, count

    def p(k: Any) -> Vector:
        total, binomial = Vector(), ONE
        for j, difference in enumerate(differences):
            total, binomial = total + difference * binomial, binomial * (k - j) / (j + 1)
        return total

    def is_followed(first: int, last: int) -> bool:
        k = first + (last - first) * Box(()).variable(UNIT_INTERVAL)
        with contextlib.suppress(Rejected, TypeError, AttributeError, ArithmeticError):
            return not (advance(p(k)) - p(k + 1)).terms
        return False

    with contextlib.suppress(Rejected):
        for _ in range(_DEGREE + 1):
            rows.append(advance(rows[-1]))
        while any(row.terms for row in rows):
            differences.append(rows[0])
            rows = [after - before for before, after in pairwise(rows)]
    while rows and differences and (stride := min(stride, count - done)) > 8:
        done, stride = (
            (done + stride, stride) if is_followed(done, done + stride - 1) else (done, stride // 2)
        )
    return p(done) if done else state, done
