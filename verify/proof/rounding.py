"""From a solution in floats to one in small rationals that meets the equations exactly."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
from flint import fmpq, fmpq_mat, fmpz_mat

from .effort import Effort

_DENOMINATORS = (1, 2, 4, 12, 2**6, 2**10, 2**16, 2**24, 2**36)


def _near(unknowns: np.ndarray) -> Iterator[list[fmpq]]:
    for bottom in _DENOMINATORS:
        yield [fmpq(round(value * bottom), bottom) for value in unknowns]
    if any(0 < abs(value) < 1 / _DENOMINATORS[-1] for value in unknowns):
        # Beside a long fraction, an unknown that matters can be tiny.
        yield [fmpq(*float(value).as_integer_ratio()) for value in unknowns]


def rounded(
    equations: np.ndarray,
    unknowns: np.ndarray,
    is_good: Callable[[np.ndarray], bool],
    effort: Effort,
) -> Iterator[list[fmpq]]:
    """The shortest first. The early unknowns are rounded, and the later ones follow from them."""
    size, unique = (
        len(unknowns),
        dict.fromkeys(map(tuple, equations[(equations != 0).any(axis=1)].tolist())),
    )
    effort.spend(len(unique) * size * 1e-6)
    reduced, rank = fmpq_mat(fmpz_mat([row[::-1] for row in unique] or [(0,) * size])).rref()
    solved = {}
    for row in ([reduced[i, j] for j in range(size)] for i in range(rank)):
        (pivot, _), *rest = ((size - 1 - j, value) for j, value in enumerate(row) if value)
        solved[pivot] = rest
    earlier = None
    for exact in _near(unknowns) if 0 not in solved else ():
        for pivot, rest in solved.items():
            exact[pivot] = -sum((exact[j] * value for j, value in rest), fmpq(0))
        if exact != earlier and is_good(np.array(list(map(float, exact)))):
            yield (earlier := exact)
