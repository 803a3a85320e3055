"""What a report draws of a counterexample."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...bounds.claim import Claim
from ...solvers.exact import to_float
from ..expectation.comparison import Comparison
from ..expectation.trials import by_enumeration, by_moments
from ..tracing.run import Plan, horizons_of
from .exact_check import Checked
from .findings import curve_of
from .listed import ListedSum, is_listed
from .results import to_json
from .witness import MAX_COMPONENTS, MAX_HORIZON


def picture(claim: Claim, checked: Checked, earlier: Sequence[Comparison]) -> dict[str, Any]:
    """The two sides along the run, and in one dimension the graph of each function."""
    case, problem = checked.case, checked.case.instance.problem
    comparisons = [*earlier, checked.comparison]
    drawing: dict[str, Any] = {"functions": [], "marks": {}}
    if is_listed(case.instance):
        listed = problem.samples if isinstance(problem, ListedSum) and problem.d == 1 else []
        for i, samples in enumerate(listed):
            points = sorted((to_float(s.x[0]), to_float(s.value)) for s in samples)
            xs, values = map(list, zip(*points, strict=True))
            drawing["functions"].append(
                {"name": f"f{i + 1}", "x": xs, "y": values, "sampled": True}
            )
    elif not earlier and case.values["T"] <= MAX_HORIZON and case.values["n"] <= MAX_COMPONENTS:
        plan = Plan(claim, case.values, horizons_of(claim, case.values["T"]))
        trial = by_moments(claim, case, plan, 20_000, worst=False)
        earlier = (trial or by_enumeration(claim, case, plan, 5000)).comparisons
        comparisons[:0] = [c for c in earlier if c.horizon < checked.comparison.horizon]
    if problem.d == 1:
        marks = {"x*": to_float(case.instance.optimum.x[0])}
        marks |= {k: to_float(v[0]) for k, v in case.start.items() if v.ndim == 1}
        drawing["marks"] = marks
        if claim.has_sum and not is_listed(case.instance):
            drawing["functions"] = _graphs(
                getattr(problem, "kinds", problem).to_float(), list(marks.values())
            )
    return drawing | {"run": to_json(curve_of(case.instance.name, comparisons))}


def _graphs(problem: Any, marks: list[float]) -> list[dict[str, Any]]:
    margin = max(max(marks) - min(marks), 1e-9) / 2 if len(set(marks)) > 1 else 1
    xs = np.linspace(min(marks) - margin, max(marks) + margin, 61)
    return [
        {
            "name": f"f{i + 1}",
            "x": xs.round(9).tolist(),
            "y": [float(f"{problem.value(i, np.array([x])):.6g}") for x in xs],
            "sampled": False,
        }
        for i in sorted(set(problem.groups()))[:6]
    ]
