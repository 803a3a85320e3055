"""Linear dependence among normal forms, by Gaussian elimination over the box."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence

from ..checker.algebra import Vector
from ..checker.box import Number
from ..checker.rational_functions import RationalFunction
from ..checker.reals import ONE

Entries = Mapping[Hashable, Number]


def is_divisor(weight: Number) -> bool:
    """Whether it vanishes nowhere on the box."""
    return not isinstance(weight, RationalFunction) or weight.sign()[1]


def dependent(rows: Sequence[Entries]) -> dict[int, dict[int, Number]]:
    """Each row that is a combination of earlier ones, with their weights, by their places."""
    pivots: list[tuple[Hashable, Vector, Vector]] = []
    found = {}
    for place, entries in enumerate(rows):
        rest, taken = Vector(entries.items()), Vector()
        for key, row, origin in pivots:
            if key in rest.terms:
                weight = rest[key] / row[key]
                rest, taken = rest - row * weight, taken + origin * weight
        if not rest.terms:
            found[place] = dict(taken.terms)
        elif keys := [key for key, weight in rest.terms.items() if is_divisor(weight)]:
            pivots.append((keys[0], rest, Vector([(place, ONE)]) - taken))
    return found
