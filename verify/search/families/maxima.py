"""The largest of many linear functions: where subgradient methods do worst."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ....solvers.exact import Exact
from ....solvers.problems.maximum import Change, Maximum
from ...space.variables import short
from .shape import Draft, Shape


def _maximum(name: str, shape: Shape, changes: list[Change], start: np.ndarray) -> Draft:
    """The last piece is 0, which is the least value."""
    kinds = Maximum(len(start), changes, {len(changes) - 1: Exact(1)})
    return Draft(name, kinds, [shape.sizes[0]], shape.regulariser(len(start)), start, [shape.G])


def sum_of_entries(shape: Shape) -> Draft:
    """|x₁ + … + x_d|, in many coordinates."""
    side = shape.variables.nearest("dimension", (2, 3, 4, 6, 10, 16))
    d, zero = side * side, 0 * shape.G
    changes: list[Change] = [
        (dict.fromkeys(range(d), k * shape.G / side), zero) for k in (1, -2, 1)
    ]
    return _maximum("a sum of coordinates", shape, changes, np.full(d, shape.distance() / side))


def largest_entry(shape: Shape) -> Draft:
    """An update can mend only one coordinate, and there is one more than there are updates."""
    d, G, zero = shape.horizon() * shape.sizes[0] + 1, shape.G, 0 * shape.G
    changes: list[Change] = []
    for k in range(d):
        changes += [({k - 1: G, k: G} if k else {k: G}, zero), ({k: -2 * G}, zero)]
    entry = shape.distance()
    if shape.assumes("regulariser", "diameter"):
        entry = entry * shape.variables.number(short(0.99 / math.sqrt(d), 3))
    return _maximum("largest coordinate", shape, [*changes, ({d - 1: G}, zero)], np.full(d, entry))


def staircase(shape: Shape) -> Draft:
    """Each update is pushed along a new axis, and what is left of all those pushes adds up."""
    variables, steps, whole = shape.variables, shape.horizon() * shape.sizes[0], 10**5
    rise, offset = (
        10 ** variables.decades(*variable)
        for variable in (("rise", -1, 0, -0.3), ("offset", -0.3, 1, 0.1))
    )
    unit, room = shape.G / whole, whole**2
    changes: list[Change] = []
    kept: dict[int, Any] = {}
    turn: dict[int, Any] = {}
    for k in range(steps):
        push = math.isqrt(room)
        pull = int(push * (min(rise / (steps - 1 - k + offset), 1) if k < steps - 1 else 1))
        changes.append((turn | {k: -push * unit}, 0 * unit))
        room, turn, kept[k] = room - pull**2, {k: (push + pull) * unit}, -pull * unit
    start = np.full(steps + 1, 0 * unit)
    start[-1] = shape.distance()
    return _maximum("staircase", shape, [*changes, (turn, 0 * unit), (kept, 0 * unit)], start)
