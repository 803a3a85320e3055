"""Rounds the solver's multipliers to rationals that the checker may accept as a certificate."""

from __future__ import annotations

import contextlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from flint import fmpq

from ...solvers.errors import OutsideClass, Unsupported
from ...solvers.exact import Exact
from ..evidence.certificate import unweighted, weighted
from ..sdp.elimination import Linear
from ..sdp.rounding import roundings
from .point import Point
from .program import Program
from .solve import Solution, solve


def certify(point: Point) -> dict[str, Any] | None:
    """A checked certificate for the bound at this point, or None. A tight bound leaves no room."""
    point = replace(point, is_named=True)
    program, at = point.program, (point.claim, point.values, point.order)
    if point.trace.tape.basis.has_irrational or point.bound is None or program.eliminated:
        return None
    if point.trace.is_tightened:
        return None
    try:
        document = unweighted(*at)
        best = solve(program, point.scale, use_symmetry=False)
    except Unsupported:
        return None
    room = min(point.level - best.value, abs(best.value) + 1e-3 * point.scale)
    for share in (0.02, 1e-4) if room > 0 else ():
        # Rewarding the trace lifts the dual matrix off zero, so that it survives rounding.
        lift = share * room / max(np.trace(best.gram), 1)
        try:
            lifted = solve(program, point.scale, use_symmetry=False, trace_weight=lift)
        except Unsupported:
            continue
        for multipliers in _rational_multipliers(program, lifted, lift):
            named = {k: m for k, m in zip(program.names[1:], multipliers[1:], strict=True) if m}
            with contextlib.suppress(Unsupported, OutsideClass):
                return weighted(*at, document, named)
    return None


def _rational_multipliers(
    program: Program, solution: Solution, lift: float
) -> Iterator[list[fmpq]]:
    """Multipliers of the right signs, much nearer than `lift`, under which all values cancel."""
    powers = np.log10(program.units[0] / program.units).round().astype(int).tolist()
    units = [fmpq(10) ** power for power in powers]
    equations = (
        {k: weight * units[k] for k, weight in equation.items() if weight}
        for equation in (*_value_equations(program), *_shift_equations(program, solution))
    )
    # What rounding leaves over goes to the multipliers that are farthest from a wrong sign.
    room = np.where(program.is_equation, np.inf, solution.multipliers)
    digits = int(np.ceil(-np.log10(lift)))
    denominators = [10 ** max(digits + more, 0) for more in (4, 6)]
    near = np.where(room > 0, solution.multipliers, 0)
    for exact in roundings(near, equations, room.item, denominators):
        if all(exact[k] >= 0 for k in np.flatnonzero(~program.is_equation)):
            yield [multiplier * unit for multiplier, unit in zip(exact, units, strict=True)]


def _value_equations(program: Program) -> Iterable[Linear]:
    """For each function value, its weights in the objective and the constraints."""
    equations: dict[int, dict[int, fmpq]] = defaultdict(dict)
    for k, form in enumerate(program.forms):
        for leaf, weight in form.values.items():
            equations[leaf][k] = weight
    return equations.values()


def _shift_equations(program: Program, solution: Solution) -> Iterator[Linear]:
    """The solver fixed some vectors at 0. A noise's equations with those make up for any shift."""
    orthogonal = {
        (min(u.terms), min(v.terms)): k
        for k, name in enumerate(program.names)
        if name.endswith(" unbiased")
        for _, u, v in program.forms[k].products
    }
    fixed = np.setdiff1d(range(program.size), solution.reduction.kept)
    if not orthogonal or program.invariances.shape[1] != len(fixed):
        return
    sizes = np.array([10.0 ** program.sizes.vectors[leaf] for leaf in program.leaves])
    shifts = program.invariances * sizes[:, None]
    for place, shift in zip(fixed, (shifts @ np.linalg.inv(shifts[fixed])).T, strict=True):
        moves = dict(
            zip(program.leaves, (Exact(round(move, 9)).raw for move in shift), strict=True)
        )
        for noise, leaf in orthogonal:
            if leaf == program.leaves[place]:
                yield {k: moves[b] for (a, b), k in orthogonal.items() if a == noise}
