"""What solving one point costs, and the worst case that it gives."""

from __future__ import annotations

import contextlib
import math
from typing import NamedTuple

import numpy as np

from .point import Point
from .program import Program
from .solve import ACCEPTED_ERROR, Infeasible, SolverFailed, solve

_CAP, _RESCALINGS = 1e4, 10  # so a worst case up to about 1e40 times its natural size is finite


def modelled_seconds(point: Point) -> float:
    """The time to build and solve the program, fitted on the catalogue."""
    size, n = point.trace.size, point.values["n"]
    pairs = sum(len(samples) ** 2 for samples in point.trace.tape.samples.values())
    symmetry = math.factorial(min(n, 5)) if point.order.is_random else 1
    entries = (size**2 / 2 + 0.9 * pairs) / symmetry
    return 0.008 + pairs * (7e-5 + 2e-7 * size) + 3.4e-7 * entries**2


class Worst(NamedTuple):
    """`ratio` is above 1 where the bound is broken, even if that is not positive."""

    point: Point
    value: float | None  # None if it has no finite limit
    ratio: float
    is_above: bool


def worst_of(point: Point) -> Worst:
    """As accurate as it takes to tell on which side of the bound the worst case lies."""
    level, unit = point.level, point.program.units[0]
    yardstick = abs(level) or 1.0

    def accurate(program: Program) -> Worst:
        value, error = program.constants[0], 0.0
        if not program.forms[0].is_constant:
            solution = solve(program, point.scale)
            value, error = solution.value, solution.error / yardstick
        ratio = float(1 + (value - level) / yardstick)
        if error > max(ACCEPTED_ERROR, min(abs(ratio - 1) / 100, 1e-3 * max(ratio, 1))):
            raise SolverFailed("its answer is too inaccurate")
        return Worst(point, float(value * unit), ratio, ratio - 1 > max(1e-6, 3 * error))

    try:
        return accurate(point.program)
    except Infeasible:
        raise
    except SolverFailed:
        # A very large worst case often shows only as a failure. A cap makes it small.
        capped = accurate(point.capped(_CAP))
        if capped.ratio <= 1.01:
            raise
        with contextlib.suppress(SolverFailed):
            return capped._replace(value=largest_value(point))
        return capped


def largest_value(point: Point) -> float | None:
    """The worst case to five digits, or None if it outgrows every cap.

    Where the solver fails, each unknown is given the size that it has in a capped solution.
    """
    program, scale, rises = point.program, point.scale, []
    if program.forms[0].is_constant:
        return float(program.forms[0].constant)
    for _ in range(_RESCALINGS):
        try:
            return _to_five_digits(program, scale)
        except Infeasible:
            raise
        except SolverFailed as error:
            failure = error
        capped = point.capped(_CAP, program.sizes)
        try:
            rough = solve(capped, scale)
            shrink = (
                -1e-3 * abs(rough.value) / max(np.trace(rough.gram), 1)
            )  # leaves none idly large
            rough = solve(capped, max(abs(rough.value), 1e-6), trace_weight=shrink)
        except SolverFailed:
            break
        rises.append(rough.value * capped.units[0])
        program = point.capped(0, capped.sizes_in(rough.gram, rough.values))
        scale = min(max(abs(rises[-1]) / program.units[0], 1e-6), 1e4)
    if len(rises) > 2 and rises[-1] > 3 * abs(rises[-2]) > 9 * abs(rises[-3]):
        return None
    raise failure


def _to_five_digits(program: Program, scale: float) -> float:
    for _ in range(2):
        solution = solve(program, scale)
        if solution.error <= 5 * ACCEPTED_ERROR * max(abs(solution.value), 1e-4):
            return float(solution.value * program.units[0])
        scale = max(abs(solution.value), 1e-6)
    raise SolverFailed(
        f"the solver reached {solution.value:.3g} with an error of {solution.error:.1g}"
    )
