"""What solving one point costs, and the worst case that it gives."""

from __future__ import annotations

import contextlib
import math
from typing import NamedTuple

from ..sdp.program import Infeasible, SolverFailed
from .point import Point
from .program import Program
from .solve import ACCEPTED_ERROR, Solution, solve

_CAP = 1e4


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
    resolution: float = 0.0  # a value that is smaller in size cannot be told from 0


class RoughlyBelow(SolverFailed):
    """Too inaccurate to report, but below the bound by many times its error."""


def worst_of(point: Point) -> Worst:
    """As accurate as it takes to tell on which side of the bound the worst case lies."""
    level, unit = point.level, point.program.units[0]
    yardstick = abs(level) or 1.0

    def accurate(program: Program, is_careful: bool = False) -> Worst:
        value, error, resolution = program.constants[0], 0.0, 0.0
        if not program.forms[0].is_constant:
            solution = solve(program, point.scale, is_careful=is_careful)
            value, error = _unless_noise(solution), solution.error / yardstick
            resolution = float(max(10 * solution.error, 1e-7 * point.scale) * unit)
        ratio = float(1 + (value - level) / yardstick)
        if not math.isfinite(ratio + error):
            raise SolverFailed("its answer is not finite")
        if error > max(ACCEPTED_ERROR, min(abs(ratio - 1) / 100, 1e-3 * max(ratio, 1))):
            is_below = program is point.program and 20 * error < min(1 - ratio, 1)
            if not is_below and not is_careful and error < 1:  # as at a tight bound that is tiny
                return accurate(program, is_careful=True)
            raise (RoughlyBelow if is_below else SolverFailed)("its answer is too inaccurate")
        is_above = ratio - 1 > max(1e-6, 3 * error)
        return Worst(point, float(value * unit), ratio, is_above, resolution)

    try:
        return accurate(point.program)
    except (Infeasible, RoughlyBelow):
        raise
    except SolverFailed:
        # A very large worst case often shows only as a failure. A cap makes it small.
        capped = accurate(point.capped(_CAP))
        if capped.ratio <= 1.01:
            raise
        with contextlib.suppress(SolverFailed):
            if (value := largest_value(point)) is None:
                return capped._replace(value=None)
            ratio = float(1 + (value / unit - level) / yardstick)
            return Worst(point, value, ratio, ratio > 1.001)
        return capped


def _unless_noise(solution: Solution) -> float:
    """A solver's error must not make a squared distance negative."""
    return 0.0 if -10 * solution.error <= solution.value < 0 else solution.value


class _Inexact(SolverFailed):
    """The worst case is very likely above `reached`."""

    def __init__(self, solution: Solution, reached: float) -> None:
        value, error = solution.value, solution.error
        super().__init__(f"the solver reached {value:.3g} with an error of {error:.1g}")
        self.reached = reached


def largest_value(point: Point) -> float | None:
    """The worst case to five digits, or None if it has no finite limit."""
    if point.program.forms[0].is_constant:
        return float(point.program.forms[0].constant)
    rough, failure, reached = None, SolverFailed(), -math.inf
    for sizes in point.sizings:
        program = point.capped(0, sizes)
        try:
            value = _to_five_digits(
                program, point.scale if program.units[0] == point.program.units[0] else 1
            )
        except Infeasible:
            raise
        except SolverFailed as error:
            failure, reached = error, max(reached, getattr(error, "reached", -math.inf))
            continue
        if value < reached:  # these sizes hide a part of what other sizes came close to
            continue
        if abs(value) > 1e-3 * program.units[0]:
            return value
        rough = value  # it is small beside its unit, so other sizes may give more digits
    if rough is not None:
        return rough
    # An unbounded worst case often shows only as a failure. It grows with any cap on the sizes.
    largest = max(point.sizings, key=lambda sizes: max(sizes.vectors.values()))
    small, large = (_to_five_digits(point.capped(cap, largest), 1.0) for cap in (1e2, _CAP))
    if large > 3 * abs(small):
        # It is concave in the cap, so once it stops growing it has reached its limit.
        half = _to_five_digits(point.capped(_CAP / 2, largest), 1.0)
        return large if large - half <= 5 * ACCEPTED_ERROR * large else None
    raise failure


def _to_five_digits(program: Program, scale: float) -> float:
    for is_careful in (False, True):
        solution = solve(program, scale, is_careful=is_careful)
        if solution.error <= 5 * ACCEPTED_ERROR * max(abs(solution.value), 1e-4):
            return float(_unless_noise(solution) * program.units[0])
        scale = max(abs(solution.value), 1e-6)
    reached = (solution.value - 0.01 * abs(solution.value) - 100 * solution.error) * program.units[
        0
    ]
    raise _Inexact(solution, reached)
