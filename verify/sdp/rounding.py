"""From a solution in floats to ones in short rationals that meet its equations exactly."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np
from flint import fmpq

from .elimination import Linear, eliminate

_DENOMINATORS = (1, 2, 4, 12, 2**6, 2**10, 2**16, 2**24, 2**36)


def _near(values: Sequence[float], denominators: Sequence[int]) -> Iterator[list[fmpq]]:
    for bottom in denominators:
        yield [fmpq(round(value * bottom), bottom) for value in values]
    if any(0 < abs(value) < 1 / denominators[-1] for value in values):
        # Beside a long fraction, an unknown that matters can be tiny.
        yield [fmpq(*value.as_integer_ratio()) for value in values]


def roundings(
    unknowns: np.ndarray,
    equations: Iterable[Linear],
    priority: Callable[[int], float] | None = None,
    denominators: Sequence[int] = _DENOMINATORS,
) -> Iterator[list[fmpq]]:
    """Exact solutions ever nearer to `unknowns`, of which the first is 1. There may be none.

    Those of low `priority` are rounded, and the equations give the others. The caller tests the
    inequalities.
    """
    solved = eliminate(equations, priority)
    if 0 in solved:
        return
    free = unknowns.astype(float)
    free[0], free[list(solved)] = 1, 0
    earlier = None
    for near in _near(free.tolist(), denominators):
        if near != earlier:
            earlier, exact = near, near.copy()
            for pivot, rest in solved.items():
                exact[pivot] = sum((exact[k] * weight for k, weight in rest.items()), fmpq(0))
            yield exact
