"""The ground truth of a convex problem in floats: cvxpy's optimum, polished, with error bounds."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from numpy.linalg import norm
from scipy import linalg, sparse
from scipy.optimize import approx_fprime, brentq
from scipy.sparse.linalg import LinearOperator, cg

from .data.accuracy import general_optimum, linear_optimum
from .data.objective import DENSE_LIMIT, EPSILON, Objective, null_space, on_used_columns, smoothed
from .data.separation import separation
from .errors import RatecheckError
from .problems.base import Optimum, Problem
from .problems.linear import LOSSES, LinearModel
from .regularisers import NO_REGULARISER, Ball, Box, ElasticNet, Regulariser

_START_ROWS, _START_VALUES = 500, 20_000  # the most data that cvxpy is given
_SOLVER_TOLERANCE = 1e-10
_NEWTON_STEPS, _MULTIPLIER_STEPS = 200, 60


class NoMinimiser(RatecheckError):
    """The objective keeps falling along some ray."""


class Smooth(Protocol):
    @property
    def scale(self) -> np.ndarray: ...
    def gradient(self, x: np.ndarray) -> np.ndarray: ...
    def hessian(self, x: np.ndarray, free: np.ndarray) -> tuple[Any, np.ndarray]: ...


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
    x = _start(model, regulariser)
    flat = None
    if model.l2 == 0 and regulariser.is_zero and model.d <= DENSE_LIMIT:
        flat = null_space(model.rows)
    if LOSSES[model.loss].is_smooth:
        x = _polish(Objective.of(model), regulariser, x, flat)
        return linear_optimum(model, regulariser, x)
    # The method of multipliers: each round is a smooth problem, and the slopes converge too.
    slopes, best = np.zeros(model.n), (math.inf, x, np.zeros(model.n))
    size = float(np.mean(abs(model.rows @ x - model.targets) + 1e-3 * abs(model.targets))) or 1.0
    sharpness = 1 / size
    for _ in range(_MULTIPLIER_STEPS):
        objective = smoothed(model, slopes, sharpness)
        x = _polish(objective, regulariser, x, flat)
        moved = objective.loss.slope(model.rows @ x, model.targets) - slopes
        slopes = slopes + moved
        miss = float(abs(moved).max()) / sharpness
        best = min(best, (miss, x, slopes), key=lambda entry: entry[0])
        if miss <= 16 * EPSILON * (abs(model.rows) @ abs(x) + abs(model.targets)).max():
            break
        sharpness = min(4 * sharpness, 1e6 / size)
    # Sharpness magnifies rounding in the slopes, and a blunt last round takes that out.
    objective = smoothed(model, best[2], 1 / size)
    x = _polish(objective, regulariser, best[1], flat)
    return linear_optimum(
        model, regulariser, x, objective.loss.slope(model.rows @ x, model.targets)
    )


def _start(model: LinearModel, regulariser: Regulariser) -> np.ndarray:
    """cvxpy's optimum on a fixed subsample, unless the origin is better."""
    origin = regulariser.prox(np.zeros(model.d), 1.0)
    count = max(1, min(model.n, _START_ROWS, _START_VALUES * model.n // max(model.rows.size, 1)))
    part = model.subset(np.sort(np.random.default_rng(0).permutation(model.n)[:count]))
    if count < model.n:  # a part may be separable, or leave directions open
        part = part.with_l2(max(model.l2, 1e-4 * float(np.mean(part.row_norms**2))))
    part, restricted, used = on_used_columns(part, regulariser)
    unregularised_and_wide = model.l2 == 0 and regulariser.is_zero and model.d > DENSE_LIMIT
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
        raise RatecheckError(
            "the problem is not convex, so cvxpy cannot solve it; give its minimiser"
        )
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
    x = _polish(whole, regulariser, x, flat)
    return general_optimum(problem, regulariser, x, whole.matrix(x))


def _flat_directions(problem: Problem, hessian: np.ndarray, x: np.ndarray) -> np.ndarray | None:
    """The Hessian's null space, if x can shed its part in it and f does not rise."""
    basis = linalg.null_space(hessian)
    value = problem.full_value(x)
    rise = problem.full_value(x - basis @ (basis.T @ x)) - value
    return basis if rise <= 64 * EPSILON * (abs(value) + norm(hessian) * (x @ x)) else None


def _polish(
    smooth: Smooth, regulariser: Regulariser, x: np.ndarray, flat: np.ndarray | None
) -> np.ndarray:
    """Damped Newton steps, until rounding stops them. They never move along `flat` directions."""
    flat = np.zeros((len(x), 0)) if flat is None else flat
    x = x - flat @ (flat.T @ x)
    weights = 1 / np.sqrt(np.where(smooth.scale > 0, smooth.scale, 1.0))
    best, least, idle, damping = x, math.inf, 0, 1e-6
    for _ in range(_NEWTON_STEPS):
        gradient = smooth.gradient(x)
        residual = regulariser.least_norm(x, gradient)
        size = norm(residual * weights)
        stalled = size > least / 2 and least < 1e3 * EPSILON * norm(x / weights)
        idle = idle + 1 if stalled else 0
        if size < least:
            best, least = x, float(size)
        if size == 0 or idle == 2:
            break
        goal, tilt = _newton_goal(smooth, regulariser, x, gradient, residual, damping)
        goal = goal - flat @ (flat.T @ (goal - x))
        length = _step_length(lambda y, tilt=tilt: smooth.gradient(y) + tilt(y), x, goal)
        damping = max(damping / 30, 1e-40) if length > 0.3 else min(damping * 5, 1.0)
        moved = regulariser.prox(goal if length == 1 else x + length * (goal - x), 0.0)
        if np.array_equal(moved, x):
            break
        x = moved
    return best


def _newton_goal(
    smooth: Smooth,
    regulariser: Regulariser,
    x: np.ndarray,
    gradient: np.ndarray,
    residual: np.ndarray,
    damping: float,
) -> tuple[np.ndarray, Callable[[np.ndarray], np.ndarray]]:
    """Where the quadratic model is least, and the gradient of r on the way there."""
    low, high = np.full(len(x), -math.inf), np.full(len(x), math.inf)
    pull, l2 = np.zeros(len(x)), regulariser.strong_convexity
    if isinstance(regulariser, Box):
        low, high = regulariser.ends(len(x))
    elif isinstance(regulariser, ElasticNet) and regulariser.l1 > 0:  # linear on each orthant
        signs = np.where(x != 0, np.sign(x), -np.sign(residual))
        low[signs >= 0], high[signs <= 0], pull = 0, 0, regulariser.l1 * signs
    free = np.flatnonzero(((low < x) & (x < high)) | ((residual != 0) & (low < high)))
    hessian, diagonal = smooth.hessian(x, free)
    shift = l2 + damping * smooth.scale[free] + 64 * EPSILON * diagonal
    if isinstance(hessian, LinearOperator) and regulariser.is_zero:
        shift = np.full(len(free), shift.min())  # an even shift keeps x in the span of the rows
    slope = (gradient + pull + l2 * x)[free]
    goal = x.copy()
    if isinstance(regulariser, Ball):
        goal, l2 = _least_in_ball(hessian, shift, slope, x, regulariser.radius)
    else:
        goal[free] = _least_in_box(hessian, shift, slope, x[free], low[free], high[free])
    return goal, lambda y: pull + l2 * y


def _least_in_ball(
    hessian: Any, shift: np.ndarray, slope: np.ndarray, x: np.ndarray, radius: float
) -> tuple[np.ndarray, float]:
    """The model's minimiser, and the multiplier of the constraint."""

    def point(multiplier: float) -> np.ndarray:
        everything = np.arange(len(x))
        return x - _solve_block(hessian, shift + multiplier, everything, slope + multiplier * x)

    if norm(inner := point(0.0)) <= radius or radius == 0:
        return inner, 0.0
    most = 2 * norm(hessian @ x + shift * x - slope) / radius
    multiplier = brentq(lambda m: 1 / radius - 1 / norm(point(m)), 0, most, xtol=1e-300, disp=False)
    outer = point(multiplier)
    return outer * (radius / norm(outer)), multiplier


def _least_in_box(
    hessian: Any,
    shift: np.ndarray,
    slope: np.ndarray,
    x: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
) -> np.ndarray:
    """Active-set descent on the model: coordinates that reach an end stay there."""

    def model(y: np.ndarray) -> float:
        return (y - x) @ (slope + (hessian @ (y - x) + shift * (y - x)) / 2)

    y, moving = x, np.arange(len(x))
    for _ in range(min(len(x), 30)):
        step, tilted = np.zeros(len(x)), slope + hessian @ (y - x) + shift * (y - x)
        step[moving] = -_solve_block(hessian, shift, moving, tilted[moving])
        ends = np.where(step > 0, high, low)
        room = np.divide(ends - y, step, out=np.full(len(x), math.inf), where=step != 0)
        if room.min() >= 1:
            return np.clip(y + step, low, high)
        # Going as far as the first end is always a descent. Going further may fix many at once.
        lengths = [room.min(), *(4.0**-k for k in range(8) if 4.0**-k > room.min())]
        y = min((np.where(room <= t, ends, y + t * step) for t in lengths), key=model)
        moving = moving[(y != ends)[moving]]
    return y


def _solve_block(hessian: Any, shift: np.ndarray, block: np.ndarray, right: np.ndarray) -> Any:
    if isinstance(hessian, LinearOperator):
        pick = sparse.eye(len(shift), format="csr")[block]
        system = LinearOperator(
            (len(block), len(block)), lambda v: pick @ (hessian @ (pick.T @ v)) + shift[block] * v
        )
        return cg(system, right, rtol=1e-6, maxiter=1000)[0]
    system = hessian[np.ix_(block, block)] + np.diag(shift[block])
    try:
        return linalg.cho_solve(linalg.cho_factor(system), right)
    except linalg.LinAlgError:
        return linalg.lstsq(system, right)[0]


def _step_length(gradient: Callable[[np.ndarray], Any], x: np.ndarray, goal: np.ndarray) -> float:
    """Judged by slopes, since values stop telling points apart at half the digits."""

    def slope(length: float) -> float:
        return gradient(x + length * (goal - x)) @ (goal - x)

    # Slopes only rise, so these two bound the change in value from above.
    if (last := slope(1)) <= 0 or slope(0.5) + last <= 0 or slope(0) >= 0:
        return 1.0
    return brentq(slope, 0, 1, xtol=1e-300, rtol=1e-3, disp=False)
