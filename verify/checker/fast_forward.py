"""Skips updates where the one state is a polynomial in their number, as down a linear piece."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

from .algebra import Vector
from .box import UNIT_INTERVAL, Box
from .interpreter import Interpreter, States
from .moments import MomentState, certain
from .rational_functions import RationalFunction
from .reals import ONE, Rejected, require

_MOST_DEGREE, _MOST_ENTRIES = 5, 64


class Progress(NamedTuple):
    """The states after some steps, and what those steps added to the sums of some metrics."""

    states: States
    sums: Vector


Advance = Callable[[States], Progress]  # takes one step


def along_polynomial(
    advance: Callable[[Vector], Vector], x: Vector, count: int
) -> tuple[Vector, int]:
    """A later point, and how many steps after x it lies, which is at most `count`.

    The first few points suggest a polynomial p with p(0) = x. It is followed over each range on
    which advance(p(k)) = p(k + 1) for every real k.
    """
    points, differences = [x], list[Vector]()
    with contextlib.suppress(Rejected):
        for _ in range(_MOST_DEGREE + 1):
            points.append(advance(points[-1]))
        while any(point.terms for point in points):
            differences.append(points[0])
            points = [after - before for before, after in pairwise(points)]
    if not points or not differences:
        return x, 0

    def p(k: Any) -> Vector:
        """By Newton's formula of forward differences."""
        total, binomial = Vector(), ONE
        for j, difference in enumerate(differences):
            total, binomial = total + difference * binomial, binomial * (k - j) / (j + 1)
        return total

    def is_followed(first: int, last: int) -> bool:
        k = first + (last - first) * Box(()).variable(UNIT_INTERVAL)
        with contextlib.suppress(Rejected, TypeError, AttributeError, ArithmeticError):
            return not (advance(p(k)) - p(k + 1)).terms
        return False

    done, stride = 0, count
    while (stride := min(stride, count - done)) > 8:
        if is_followed(done, done + stride - 1):
            done += stride
        else:
            stride //= 2
    return p(done), done


def fast_forward(
    interpreter: Interpreter, advance: Advance, count: int, only: MomentState
) -> tuple[Progress, int]:
    """Skips up to `count` updates, and says how many. The state, t and the sums make one vector."""
    is_vector = {name: isinstance(value, Vector) for name, value in only.names.items()}

    def packed(progress: Progress) -> Vector:
        require(len(progress.states) == 1, "one state is fast-forwarded")
        [state] = progress.states
        is_alike = {k: isinstance(value, Vector) for k, value in state.names.items()} == is_vector
        is_certain = state.moments.key == certain().key
        require(is_alike and is_certain and state.place == only.place, "it keeps its shape")
        parts: dict[Any, Any] = {("t",): interpreter.known["t"]}
        parts |= {("sum", name): total for name, total in progress.sums.terms.items()}
        for name, value in state.names.items():
            entries = value.terms if is_vector[name] else {0: value}
            parts |= {("field", name, k): entry for k, entry in entries.items()}
        is_exact = all(isinstance(z, Fraction | RationalFunction) for z in parts.values())
        require(is_exact, "what is fast-forwarded is exact")
        return Vector(parts.items())

    def unpacked(x: Vector) -> Progress:
        interpreter.known["t"] = x["t",]
        names = {}
        for name in is_vector:
            entries = Vector((k, x["field", name, k]) for k in range(interpreter.d))
            names[name] = entries if is_vector[name] else entries[0]
        sums = Vector((key[1], total) for key, total in x.terms.items() if key[0] == "sum")
        return Progress([MomentState(names, only.place, only.moments, None)], sums)

    def step(x: Vector) -> Vector:
        before = unpacked(x)
        after = advance(before.states)
        return packed(Progress(after.states, before.sums + after.sums))

    unmoved = Progress([only], Vector())
    if len(is_vector) * interpreter.d > _MOST_ENTRIES:
        return unmoved, 0
    try:
        x = packed(unmoved)
    except Rejected:
        return unmoved, 0
    x, done = along_polynomial(step, x, count)
    states, sums = unpacked(x)
    return Progress(interpreter.merged(states), sums), done
