"""Rounds the solver's multipliers to rationals that the checker may accept as a certificate."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from flint import fmpq

from ...solvers.errors import OutsideClass, Unsupported
from ...solvers.exact import Exact
from ..evidence.certificate import unweighted, weighted
from ..tracing.symbolic_vectors import Form
from .point import Point
from .program import Program
from .solve import solve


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
            dual = solve(program, point.scale, use_symmetry=False, trace_weight=lift).multipliers
            unit = 10 ** int(np.ceil(-np.log10(lift)) + 4)
            powers = np.log10(program.units[0] / program.units).round().astype(int).tolist()
            multipliers = [
                fmpq(round((value if is_free else max(value, 0)) * unit), unit) * fmpq(10) ** power
                for value, power, is_free in zip(dual, powers, program.is_equation, strict=True)
            ]
            _cancel_values(program.forms, multipliers)
            _cancel_shifts(program, ~np.isin(range(program.size), best.reduction.kept), multipliers)
            named = {k: m for k, m in zip(program.names[1:], multipliers[1:], strict=True) if m}
            return weighted(*at, document, named)
        except (Unsupported, OutsideClass):
            continue
    return None


def _value_terms(forms: Sequence[Form], multipliers: Sequence[Any]) -> dict[int, Any]:
    total: dict[int, Any] = defaultdict(fmpq)
    for form, multiplier in zip(forms, multipliers, strict=True):
        for leaf, weight in form.values.items():
            total[leaf] += multiplier * weight
    return total


def _cancel_values(forms: Sequence[Form], multipliers: list[Any]) -> None:
    """Passes what rounding left of each function value on to earlier ones, until none is left."""
    outlets: dict[tuple[int, bool], int] = {}
    for k in sorted(range(1, len(forms)), key=lambda k: -len(forms[k].values)):
        if forms[k].values:
            leaf = max(forms[k].values)
            outlets[leaf, forms[k].values[leaf] < 0] = k
    left = _value_terms(forms, multipliers)
    for leaf in sorted(left, reverse=True):
        if left[leaf] and (leaf, left[leaf] > 0) in outlets:
            k = outlets[leaf, left[leaf] > 0]
            extra = -left[leaf] / forms[k].values[leaf]
            multipliers[k] += extra
            for other, weight in forms[k].values.items():
                left[other] += extra * weight


def _cancel_shifts(program: Program, is_fixed: np.ndarray, multipliers: list[Any]) -> None:
    """The solver fixed some vectors at 0. A noise's equations with those make up for any shift."""
    rows = {
        (min(u.terms), min(v.terms)): k
        for k, name in enumerate(program.names)
        for _, u, v in (program.forms[k].products if name.endswith(" unbiased") else ())
    }
    sizes = np.array([10.0 ** program.sizes.vectors[leaf] for leaf in program.leaves])
    shifts = program.invariances * sizes[:, None] if rows else None
    if shifts is None or shifts.shape[1] != is_fixed.sum():
        return
    shifts = shifts @ np.linalg.inv(shifts[is_fixed])
    for fixed, shift in zip(np.array(program.leaves)[is_fixed].tolist(), shifts.T, strict=True):
        moves = {
            leaf: Exact(round(move, 9)).raw
            for leaf, move in zip(program.leaves, shift, strict=True)
        }
        for (noise, leaf), k in rows.items():
            if leaf == fixed:
                others = (
                    multipliers[j] * moves[b] for (a, b), j in rows.items() if a == noise and j != k
                )
                multipliers[k] = -sum(others, fmpq(0))
