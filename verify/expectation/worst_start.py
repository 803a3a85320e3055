"""The worst start on a quadratic instance, which is an eigenvector."""

from __future__ import annotations

import numpy as np
import scipy.linalg

from ...bounds.claim import Claim
from ...solvers.errors import Unsupported
from ...solvers.exact import Exact, exact_array, to_float
from ..tracing.run import Case, Plan, Series
from .comparison import compare
from .moments import Moments


def worst_start_of(
    claim: Claim, case: Case, plan: Plan, moments: Moments, forms: Series
) -> dict[str, np.ndarray] | None:
    """The top eigenvector at the horizon where it comes closest to the bound."""
    if not claim.measured or claim.relation != "<=":
        return None
    yardstick = next(iter(claim.measured.values()))
    best, best_ratio, x_star = None, -np.inf, case.instance.optimum.x
    distance = max((abs(to_float(part - x_star)).max() for part in case.start.values()), default=0)
    length = 1e4 ** round(np.log10(distance) / 4) if distance else 1.0
    reached = [h for h in plan.windows if plan.mean(forms, h, claim.full_metric) is not None]
    for horizon in sorted({*reached[:3], *reached[-1:]}):
        metric, size = (plan.mean(forms, horizon, m) for m in (claim.full_metric, yardstick))
        if metric is None or size is None:
            continue
        flat = _top_direction(metric, size, length)
        series = {key: float(flat @ form @ flat) for key, form in forms.items()}
        for comparison in compare(Plan(claim, case.values, [horizon]), case.values, series, False):
            ratio = comparison.ratio or 0
            score = ratio if comparison.violated() or not comparison.corner else ratio - 1
            if score > best_ratio and abs(flat[1:]).max() < 1e6 * length:
                best, best_ratio = flat, score
    if best is None:
        return None
    unit = Exact(10) ** round(np.log10(length) - 4)
    short = exact_array([1, *np.round(best[1:] / to_float(unit)).astype(int)]) * unit
    return moments.coordinates.unflatten(short)


def _top_direction(metric: np.ndarray, size: np.ndarray, length: float) -> np.ndarray:
    """The start with the most `metric` for its `size`, both forms over (1, the start).

    It lies `length` from where the size is least, along the top generalised eigenvector.
    """
    curvature = size[1:, 1:]
    values, axes = np.linalg.eigh(curvature)
    axes = axes[:, values > 1e-10 * values.max(initial=0)]
    if not axes.size:
        raise Unsupported("the size of the start does not depend on it")
    reduced = axes.T @ curvature @ axes
    _, directions = scipy.linalg.eigh(axes.T @ metric[1:, 1:] @ axes, reduced)
    direction = axes @ directions[:, -1]
    centre = -axes @ np.linalg.solve(reduced, axes.T @ size[1:, 0])
    return np.concatenate([[1], centre + length * direction / direction[abs(direction).argmax()]])
