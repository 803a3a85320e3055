"""The ground truth of a convex problem in floats: cvxpy's optimum, polished, with error bounds."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.linalg import norm
from scipy import linalg
from scipy.optimize import approx_fprime

from ..errors import RatecheckError
from ..problems.base import Optimum, Problem
from ..problems.linear import LOSSES, LinearModel
from ..regularisers import NO_REGULARISER, Ball, Box, Regulariser
from .accuracy import general_optimum, linear_optimum
from .newton import polish
from .objective import DENSE_LIMIT, EPSILON, Objective, on_used_columns, smoothed
from .separation import separation
from .span import null_space

_START_ROWS, _START_VALUES = 500, 20_000  # the most data that cvxpy is given
_SOLVER_TOLERANCE = 1e-10
_MULTIPLIER_STEPS = 60


class NoMinimiser(RatecheckError):
    """The objective keeps falling along some ray."""


def solve(problem: Problem, regulariser: Regulariser = NO_REGULARISER) -> Optimum:
    """Minimise f + r. `x_error` bounds the distance to the nearest minimiser, and is infinite
    where no bound is known. Of many minimisers of a smooth f with no r, x is the shortest."""
    problem, regulariser = problem.to_float(), regulariser.to_float()
    if isinstance(regulariser, Box) and np.any(regulariser.low > regulariser.high):
        raise NoMinimiser("the box is empty: a lower end lies above its upper end. Swap them.")
    if not isinstance(problem, LinearModel):
        return _solve_general(problem, regulariser)
    if cause := separation(problem, regulariser):
        raise NoMinimiser(
            f"the logistic loss has no minimiser on this data: {cause}, so the loss keeps falling "
            "as x grows. Add a regulariser, such as --l2 0.001."
        )
    model, restricted, used = on_used_columns(problem, regulariser)
    found = _solve_linear(model, restricted)
    # Only the penalties act on a coordinate that no row uses.
    x = regulariser.prox(np.zeros(problem.d), 1.0)
    x[used] = 0
    idle = problem.l2 * float(x @ x) / 2
    x[used] = found.x
    return Optimum(x, found.value + idle, found.x_error, found.value_error + 4 * EPSILON * idle)


def _solve_linear(model: LinearModel, regulariser: Regulariser) -> Optimum:
    x, flat = _start(model, regulariser), None
    if _prefers_short(model, regulariser) and model.d <= DENSE_LIMIT:
        flat = null_space(model.rows)
    if not LOSSES[model.loss].is_smooth:
        return linear_optimum(model, regulariser, *_by_multipliers(model, regulariser, x, flat))
    if model.loss == "huber":  # on large misses it is nearly a kink, so blunt it at first
        sharpness = 1 / _typical_miss(model, x)
        while sharpness < 0.25:
            x = polish(smoothed(model, np.zeros(model.n), sharpness), regulariser, x, flat)
            sharpness *= 4
    return linear_optimum(model, regulariser, polish(Objective.of(model), regulariser, x, flat))


def _prefers_short(model: LinearModel, regulariser: Regulariser) -> bool:
    """Whether there may be many minimisers, the shortest of which lies in the span of the rows."""
    return model.l2 == 0 and (regulariser.is_zero or isinstance(regulariser, Ball))


def _typical_miss(model: LinearModel, x: np.ndarray) -> float:
    return float(np.mean(abs(model.rows @ x - model.targets) + 1e-3 * abs(model.targets))) or 1.0


def _by_multipliers(
    model: LinearModel, regulariser: Regulariser, x: np.ndarray, flat: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """A minimiser for a loss with a kink, and the slopes that prove it. Each round is smooth."""
    slopes, size = np.zeros(model.n), _typical_miss(model, x)
    best, sharpness = (math.inf, x, slopes), 1 / size
    for _ in range(_MULTIPLIER_STEPS):
        objective = smoothed(model, slopes, sharpness)
        x = polish(objective, regulariser, x, flat)
        previous, slopes = slopes, objective.loss.slope(model.rows @ x, model.targets)
        miss = float(abs(slopes - previous).max()) / sharpness
        best = min(best, (miss, x, slopes), key=lambda entry: entry[0])
        if miss <= 16 * EPSILON * (abs(model.rows) @ abs(x) + abs(model.targets)).max():
            break
        sharpness = min(4 * sharpness, 1e6 / size)
    # Sharpness magnifies rounding in the slopes, and a blunt last round takes that out.
    objective = smoothed(model, best[2], 1 / size)
    x = polish(objective, regulariser, best[1], flat)
    return x, objective.loss.slope(model.rows @ x, model.targets)


def _start(model: LinearModel, regulariser: Regulariser) -> np.ndarray:
    """cvxpy's optimum on a fixed subsample, unless the origin is better."""
    origin = regulariser.prox(np.zeros(model.d), 1.0)
    count = max(1, min(model.n, _START_ROWS, _START_VALUES * model.n // max(model.rows.size, 1)))
    part = model.subset(np.sort(np.random.default_rng(0).permutation(model.n)[:count]))
    if count < model.n:  # a part may be separable, or leave directions open
        part = part.with_l2(max(model.l2, 1e-4 * float(np.mean(part.row_norms**2))))
    part, restricted, used = on_used_columns(part, regulariser)
    unregularised_and_wide = _prefers_short(model, regulariser) and model.d > DENSE_LIMIT
    if unregularised_and_wide or (solution := _cvxpy_minimiser(part, restricted)[0]) is None:
        return origin  # from which conjugate gradients reach the shortest minimiser
    x = origin.copy()
    x[used] = solution
    return min(x, origin, key=lambda point: model.full_value(point) + regulariser.value(point))


def _cvxpy_minimiser(problem: Problem, regulariser: Regulariser) -> tuple[np.ndarray | None, str]:
    import cvxpy as cp

    x = cp.Variable(problem.d)
    penalty, constraints = (0, []) if regulariser.is_zero else regulariser.cvxpy(x)
    program = cp.Problem(cp.Minimize(problem.cvxpy(x) + penalty), constraints)
    tolerances = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), _SOLVER_TOLERANCE)
    try:
        with warnings.catch_warnings(action="ignore"):  # the status tells of an inaccurate solve
            program.solve(solver=cp.CLARABEL, **tolerances)
    except cp.DCPError:
        raise RatecheckError("the cvxpy form is not convex; give the minimiser") from None
    except cp.SolverError:
        return None, "the solver failed"
    if x.value is None or not np.isfinite(x.value).all():
        return None, program.status
    # A step of length zero only projects, since the solver may stop just outside the set.
    return regulariser.prox(np.asarray(x.value, dtype=float), 0.0), program.status


class _Whole:
    """Any smooth problem. Without a `hessian` of its own, differences of gradients stand in."""

    def __init__(self, problem: Problem, x: np.ndarray) -> None:
        self.gradient: Any = problem.full_grad
        self.matrix: Callable[[np.ndarray], np.ndarray] = getattr(problem, "hessian", self._guess)
        diagonal = abs(self.matrix(x).diagonal())
        self.scale = np.where(diagonal > 0, diagonal, diagonal.max() or 1.0)

    def hessian(self, x: np.ndarray, free: np.ndarray) -> tuple[Any, np.ndarray]:
        block = self.matrix(x)[np.ix_(free, free)]
        return block, abs(block.diagonal())

    def _guess(self, x: np.ndarray) -> np.ndarray:
        jacobian = np.atleast_2d(approx_fprime(x, self.gradient, 1e-7 * (norm(x) or 1.0)))
        return (jacobian + jacobian.T) / 2


def _solve_general(problem: Problem, regulariser: Regulariser) -> Optimum:
    curvature = problem.curvature().average
    if curvature.low < -64 * EPSILON * min(abs(curvature.high), 1e300):
        raise RatecheckError("cvxpy cannot solve a problem that is not convex; give its minimiser")
    x, status = _cvxpy_minimiser(problem, regulariser)
    is_smooth = math.isfinite(curvature.high)
    bounded = (
        curvature.low + regulariser.strong_convexity > 0 or regulariser.reach(problem.d) < math.inf
    )
    if status.startswith("unbounded") and not bounded:
        raise NoMinimiser(
            "the objective is unbounded below. Add a squared ℓ2 regulariser, a box or a ball."
        )
    if x is None and not is_smooth:
        raise RatecheckError(f"cvxpy found no minimiser ({status}). Rescale the problem.")
    x = regulariser.prox(np.zeros(problem.d), 1.0) if x is None else x
    if not is_smooth:
        value = abs(problem.full_value(x) + regulariser.value(x))
        gap = 1000 * _SOLVER_TOLERANCE * (1 + value) if status == "optimal" else math.inf
        return general_optimum(problem, regulariser, x, None, gap)
    whole = _Whole(problem, x)
    flat = None
    if regulariser.is_zero and curvature.low <= 0 and hasattr(problem, "hessian"):
        flat = _flat_directions(problem, whole.matrix(x), x)
    x = polish(whole, regulariser, x, flat)
    return general_optimum(problem, regulariser, x, whole.matrix(x))


def _flat_directions(problem: Problem, hessian: np.ndarray, x: np.ndarray) -> np.ndarray | None:
    """The Hessian's null space, if x can shed its part in it and f does not rise."""
    basis = linalg.null_space(hessian)
    value = problem.full_value(x)
    rise = problem.full_value(x - basis @ (basis.T @ x)) - value
    return basis if rise <= 64 * EPSILON * (abs(value) + norm(hessian) * (x @ x)) else None
