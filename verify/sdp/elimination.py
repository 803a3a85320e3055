"""Gaussian elimination on sparse equations in rationals."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping

from flint import fmpq

Linear = Mapping[int, fmpq]  # the weights of some unknowns, none of them 0


def eliminate(
    equations: Iterable[Linear], priority: Callable[[int], float] | None = None
) -> dict[int, Linear]:
    """Solves equations Σ weight·unknown = 0. Each pivot is given by free unknowns and earlier ones.

    An equation is solved for its unknown of highest `priority`, or else for the one that is in
    the fewest equations. The unknown 0 becomes a pivot only if the equations force it to vanish.
    """
    left = [dict(equation) for equation in equations]
    holders: dict[int, set[int]] = defaultdict(set)
    for i, equation in enumerate(left):
        for k in equation:
            holders[k].add(i)

    def rank(k: int) -> tuple[bool, float, int]:
        return k != 0, priority(k) if priority else -len(holders[k]), k

    solved: dict[int, Linear] = {}
    queue = sorted((len(equation), i) for i, equation in enumerate(left))
    while queue:  # the shortest first, which keeps the others sparse
        length, i = heapq.heappop(queue)
        if not (equation := left[i]) or len(equation) != length:
            continue
        pivot, left[i] = max(equation, key=rank), {}
        lead = -equation.pop(pivot)
        solved[pivot] = rest = {k: weight / lead for k, weight in equation.items()}
        for j in holders[pivot]:
            if factor := (other := left[j]).pop(pivot, None):
                for k, weight in rest.items():
                    if k not in other:
                        other[k] = factor * weight
                        holders[k].add(j)
                    elif total := other[k] + factor * weight:
                        other[k] = total
                    else:
                        del other[k]
                heapq.heappush(queue, (len(other), j))
    return dict(reversed(solved.items()))
