"""One seeded run of a method on data, for looking at."""

from __future__ import annotations

import html
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...bounds.claim import Claim
from ...solvers.errors import OutsideClass, RatecheckError
from ...solvers.exact import to_float
from ...solvers.method import State
from ..expectation.comparison import compare
from ..expectation.monte_carlo import sample_run
from ..space.region import Region
from ..tracing.run import Plan, Run, Values, horizons_of
from .data_cases import Data, case_on


@dataclass(frozen=True, repr=False, eq=False)
class Trajectory:
    """The metric after each admissible horizon. `state` is the method's last state."""

    horizons: list[int]
    metric: list[float]
    bound: list[float] | None  # None for a method that was run with no claim
    gradients: list[int]  # component gradients spent so far
    values: dict[str, float]
    state: State

    def __str__(self) -> str:
        count = len(self.horizons)
        lines = [", ".join(f"{name} = {value:.6g}" for name, value in self.values.items())]
        lines.append(
            f"{'T':>6}{'gradients':>12}{'metric':>14}" + (f"{'bound':>14}" if self.bound else "")
        )
        for k in sorted({round(j * (count - 1) / 10) for j in range(11)}):
            bound = f"{self.bound[k]:14.6g}" if self.bound else ""
            lines.append(f"{self.horizons[k]:6}{self.gradients[k]:12}{self.metric[k]:14.6g}{bound}")
        return "\n".join(lines)

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(str(self))}</pre>"


def run_once(
    claim: Claim, data: Data, last: int, pinned: Values, start: Mapping[str, Any], seed: int
) -> Trajectory:
    """Parameters that are not pinned take the most extreme values that the conditions allow."""
    try:
        case = case_on(Region(claim, pinned | {"T": last}), data)
    except OutsideClass as reason:
        raise RatecheckError(
            f"{claim.id} does not apply: {reason}. To run the method all the same, pass "
            "claim.method"
        ) from None
    given = {name: np.array(part, dtype=float) for name, part in start.items()}
    for name, part in given.items():
        if name not in case.start or part.shape != case.start[name].shape:
            shapes = ", ".join(f"{k} of shape {v.shape}" for k, v in case.start.items())
            raise RatecheckError(
                f"the start takes {shapes}, and was given {name} of shape {part.shape}"
            )
    case = replace(case, start={**case.start, **given})
    measured = {symbol.name for symbol in claim.measured}
    values = {name: value for name, value in case.values.items() if name not in measured}
    run, plan = Run.of(claim, case, exact=False), Plan(claim, values, horizons_of(claim, last))
    spent, final = [], {}

    def observe(state: State) -> None:
        spent.append(run.gradients)
        final.update(state)

    (series, stopped), _ = sample_run(run, plan, np.random.default_rng(seed), observe)
    comparisons = compare(plan, values, series, exact=False)
    if stopped is not None or not comparisons:
        cause = stopped or "no horizon up to T meets the conditions"
        raise RatecheckError(f"the run stopped after {max(len(spent) - 1, 0)} updates: {cause}")
    return Trajectory(
        [c.horizon for c in comparisons],
        [c.metric for c in comparisons],
        [c.bound for c in comparisons],
        [spent[plan.windows[c.horizon][claim.full_metric][-1]] for c in comparisons],
        {k: to_float(v) for k, v in (values | comparisons[0].measured).items() if k != "slopes"},
        final,
    )
