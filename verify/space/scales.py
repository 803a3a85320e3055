"""The length and the height of a problem, from which every symbol gets a natural size.

Searches work in these units, so that no verdict changes when f or x is rescaled.
"""

from __future__ import annotations

import contextlib
import math
from typing import Any

import sympy

from ...bounds.claim import Claim
from ...bounds.evaluate import UNDEFINED, evaluate
from ...bounds.symbols import CURVATURE, KNOWN, PURE, SQUARED_LENGTH, Units, step
from ...solvers.exact import to_float
from ..tracing.run import Values

_LOWER_BOUNDS = ("strongly_convex", "strongly_monotone", "pl")


def _with_units(claim: Claim) -> list[tuple[Any, Units]]:
    """Expressions of known units, those that say most about the problem's size first."""
    # A lower bound on the curvature can be far below the curvatures that a run meets.
    properties = (p for unknown in claim.unknowns.values() for p in unknown.properties)
    lower = {p.constant for p in properties if p.name in _LOWER_BOUNDS}
    constants = sorted(claim.units_of_constants, key=lambda pair: pair[0] in lower)
    steepest = [claim.assumption("each", name) for name in ("smooth", "lipschitz")]
    first = next((a.constant for a in steepest if a), None)
    measures = [
        (symbol, metric.units or KNOWN[symbol.name].units)
        for symbol, metric in claim.measured.items()
        if metric.units or symbol.name in claim.known
    ]
    lead = [pair for pair in constants if pair[0] is first][:1]
    lengths = [pair for pair in constants if pair[1].value == 0]
    return [*lead, *measures, *lengths, *constants, (step, KNOWN["step"].units)]


def scales_of(claim: Claim, values: Values) -> tuple[float, float]:
    """A typical distance and a typical difference of values. Either is 1 if nothing sets it."""
    return all_scales(claim, values)[0]


def all_scales(claim: Claim, values: Values) -> list[tuple[float, float]]:
    """Those that each constant or measure gives together with the first, as they may differ."""
    known: list[tuple[Units, float]] = []
    for expression, units in _with_units(claim):
        with contextlib.suppress(*UNDEFINED, KeyError):
            if 1e-250 < (size := to_float(evaluate(claim.expand(expression), values))) < 1e250:
                known.append((units, math.log(size)))
    defaults = [(SQUARED_LENGTH, 0.0), (CURVATURE, 0.0)]
    a, first = (known or defaults)[0]

    def independent(rows: list[tuple[Units, float]]) -> list[tuple[Units, float]]:
        return [(b, log) for b, log in rows if a.value * b.length != a.length * b.value]

    found = []
    for b, second in independent(known) or independent(defaults)[:1]:
        determinant = a.value * b.length - a.length * b.value
        logs = (a.value * second - b.value * first), (b.length * first - a.length * second)
        length, height = (_from_log(log / determinant) for log in logs)
        found.append((length, height))
    return found


def _from_log(log: float) -> float:
    return float(f"{math.exp(min(max(log, -300), 300)):.12g}")


def units_of(claim: Claim, symbol: sympy.Symbol) -> Units:
    usual = KNOWN[symbol.name].units if symbol.name in claim.known else PURE
    return next((units for expression, units in _with_units(claim) if expression == symbol), usual)


def natural_size(claim: Claim, symbol: sympy.Symbol, values: Values) -> float:
    if (units := units_of(claim, symbol)) == PURE:
        return 1.0
    length, height = scales_of(claim, values)
    return _from_log(units.value * math.log(height) + units.length * math.log(length))
