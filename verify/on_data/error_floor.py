"""How large a metric can be on data for no better reason than rounding and the optimum's error."""

from __future__ import annotations

import contextlib
import functools
import math
from dataclasses import replace
from typing import Any

import numpy as np

from ...bounds.claim import Claim
from ...solvers.errors import MethodError, OutsideClass
from ...solvers.exact import to_float
from ...solvers.method import State
from ...solvers.vectors import Table
from ..expectation.monte_carlo import Noise, sample_run
from ..tracing.run import Case, Plan, Run

_EPSILON = float(np.finfo(float).eps)


def error_floor(claim: Claim, case: Case, plan: Plan) -> Noise:
    if claim.metric.units is None:
        return _measured(claim, case, plan)
    return functools.cache(functools.partial(_from_units, claim, case))


def _rounding(case: Case, horizon: int) -> float:
    """How far rounding can have moved an iterate."""
    largest = max(float(abs(part).max()) for part in case.start.values())
    size = float(np.linalg.norm(case.instance.optimum.x)) + largest
    return 8 * _EPSILON * size * case.instance.problem.n * (horizon + 2)


def _value_error(case: Case) -> float:
    return case.instance.optimum.value_error + 64 * _EPSILON * abs(case.instance.optimum.value)


def _from_units(claim: Claim, case: Case, horizon: int) -> float:
    units, values = claim.metric.units, case.values
    assert units is not None
    uses_x_star = units.value == 0 or "R2" in map(str, claim.measured)
    error = _rounding(case, horizon) + (case.instance.optimum.x_error if uses_x_star else 0)
    slope = to_float(values["L"]) * error if "L" in values else to_float(values.get("G", 1))
    if units == (1, 0):
        return slope * error + _value_error(case)
    rows = values["n"] if any(part.ndim == 2 for part in case.start.values()) else 1
    return rows * (slope * error) ** units.value * error**units.length


def _measured(claim: Claim, case: Case, plan: Plan) -> Noise:
    """For a metric of unknown units: how much it changes when each state and x* are shaken."""
    optimum, function, rng = case.instance.optimum, claim.metric.function, np.random.default_rng(0)
    if not math.isfinite(optimum.x_error):
        return lambda horizon: math.inf

    def shaken(value: Any, error: float) -> Any:
        if isinstance(value, Table):
            return Table(shaken(value.rows, error))
        if not isinstance(value, np.ndarray) or value.dtype != float:
            return value
        return value + rng.choice([-2.0, 2.0], value.shape) * error

    moved = replace(
        optimum, x=shaken(optimum.x, optimum.x_error), value=optimum.value - 2 * _value_error(case)
    )
    run = Run.of(claim, case, exact=False)
    other = Run.of(claim, replace(case, instance=replace(case.instance, optimum=moved)), False)
    changes: list[float] = []

    def observe(state: State) -> None:
        update = len(changes)
        changes.append(0.0)
        if function in plan.needed.get(update, ()):
            near = {name: shaken(part, _rounding(case, update)) for name, part in state.items()}
            with contextlib.suppress(OutsideClass, MethodError):
                here = run.measure(function, state, update)
                changes[-1] = abs(other.measure(function, near, update) - here)

    sample_run(run, plan, rng, observe)

    def floor(horizon: int) -> float:
        # Neighbours count too, in case one shake happened to change little.
        window = plan.windows[horizon][claim.full_metric]
        return max(changes[max(window.start - 1, 0) : window.stop + 1], default=math.inf)

    return floor
