"""What solving one point costs, and the ratio that it gives."""

from __future__ import annotations

import math

from .point import Point
from .program import Program
from .solve import ACCEPTED_ERROR, SolverFailed, solve


def modelled_seconds(point: Point) -> float:
    """The time to build and solve the program, fitted on the catalogue."""
    unknowns, size = point.trace.unknowns, point.trace.size
    listed = [*unknowns.components, getattr(unknowns.regulariser, "samples", {})]
    pairs = sum(len(samples) ** 2 for samples in listed)
    symmetry = math.factorial(min(unknowns.n, 5)) if point.order.is_random else 1
    entries = (size**2 / 2 + 0.9 * pairs) / symmetry
    return 0.008 + pairs * (7e-5 + 2e-7 * size) + 3.4e-7 * entries**2


def worst_ratio(point: Point) -> tuple[float, float, bool]:
    """The worst case over the bound, its error, and False if it is only a lower limit."""
    bound = point.level

    def accurate(program: Program) -> tuple[float, float]:
        solution = solve(program, point.scale)
        ratio, error = solution.value / bound, solution.error / bound
        # Far from 1, a rough answer still says on which side the ratio lies.
        if error > max(ACCEPTED_ERROR, min(abs(ratio - 1) / 100, 1e-3 * max(ratio, 1))):
            raise SolverFailed("its answer is too inaccurate")
        return ratio, error

    try:
        return *accurate(point.program), True
    except SolverFailed:
        # An unbounded worst case often shows only as a failure. A cap makes it finite.
        ratio, error = accurate(Program(point.trace, point.classes, point.values, 1e4))
        if ratio <= 1.01:
            raise
        return ratio, error, False
