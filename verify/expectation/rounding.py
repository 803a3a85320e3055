"""How large a metric can be in floats for no better reason than rounding."""

from __future__ import annotations

import numpy as np

from ...bounds.claim import Claim
from ...bounds.symbols import SQUARED_LENGTH, SQUARED_SLOPE, VALUE, Units
from ...solvers.exact import to_float
from ..tracing.run import Case, Series


def _size(units: Units, slope: float, length: float) -> float:
    return slope**units.value * length ** (units.value + units.length) if length else 0.0


def rounding_noise(claim: Claim, case: Case, series: Series) -> float:
    """A generous floor, in the instance's own units. A violation above it is rechecked exactly."""
    problem, optimum = case.instance.problem, case.instance.optimum
    maps = [member for member in case.instance.others.values() if hasattr(member, "matrix")]
    bends = [problem.curvature().each.high, *(abs(member.matrix).max() for member in maps)]
    curvature = max((c for c in map(to_float, bends) if c < np.inf), default=0)
    # Even from x*, components that pull apart leave rounding behind when they cancel.
    pulls = [problem.grad(i, optimum.x) for i in range(min(problem.n, 6))]
    pulls += [member.grad(optimum.x) for member in maps]
    pull = max(float(np.linalg.norm(to_float(gradient))) for gradient in pulls)
    start = max((abs(to_float(x - optimum.x)).max() for x in case.start.values()), default=0)
    offset = float(np.linalg.norm(to_float(optimum.x)))
    length = max(offset, pull / curvature if curvature else start)
    largest = max(map(abs, list(series.values())[:3]), default=0)
    options = [claim.metric.units] if claim.metric.units else [SQUARED_LENGTH, VALUE, SQUARED_SLOPE]
    # A metric of unknown units is taken to have those that explain its size.
    far = max(length, start)
    sizes = {units: _size(units, max(pull, curvature * far), far) for units in options}
    likely = [
        units for units, size in sizes.items() if size / 1e6 < largest < size * 1e6
    ] or options
    floor = max(_size(units, max(pull, curvature * length), length) for units in likely)
    return (
        1e-22 * largest
        + 1e-14 * (floor + abs(to_float(optimum.value)) * (VALUE in likely))
        + 1e-250
    )
