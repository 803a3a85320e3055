"""A problem with a start, a measure of error and a budget of gradients."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from ...solvers.errors import RatecheckError
from ...solvers.memory import require_table_fits
from ...solvers.optimum import solve
from ...solvers.problems.base import Optimum, Problem
from ...solvers.vectors import Table, sq

DISTANCE = "‖x − x*‖² / ‖x⁰ − x*‖²"
GRADIENT = "‖∇f(x)‖² / ‖∇f(x⁰)‖²"
GAP = "(f(x) − f*) / (f(x⁰) − f*)"
_SQUARED_FLOOR, _GAP_FLOOR = 1e-20, 1e-12  # well above rounding


@dataclass(frozen=True, eq=False)
class Task:
    """`error` is divided by its value at the start, and counts as converged at `floor`.

    A pass is n gradients. With `strict`, an update that overdraws the budget does not count.
    """

    title: str
    problem: Problem
    start: np.ndarray
    error: Callable[[np.ndarray], float]
    measure: str
    passes: float
    floor: float = _SQUARED_FLOOR
    z: np.ndarray | None = None  # Finito's first table, if its rows differ from the start
    strict: bool = False

    def __post_init__(self) -> None:
        if not self.error(self.start) > 0:
            raise RatecheckError(
                f"{self.title}: the start is optimal, so there is nothing to compare. "
                "Try another --target"
            )
        if not self.floor < 0.01:
            raise RatecheckError(
                f"{self.title}: the optimum could not be computed accurately enough to measure "
                "against. If the features differ widely in scale, add --normalize"
            )

    def point(self, name: str) -> np.ndarray:
        return self.start.copy()

    vector = point

    def table(self, name: str) -> Table:
        require_table_fits(self.problem.n, self.problem.d, 4)  # a damped epoch holds four
        return Table(np.tile(self.start, (self.problem.n, 1)) if self.z is None else self.z.copy())


def distance_task(
    title: str, problem: Problem, passes: float, optimum: Optimum | None = None
) -> Task:
    best = optimum or solve(problem)
    floor = max(_SQUARED_FLOOR, _share((10 * best.x_error) ** 2, sq(best.x)))
    return Task(title, problem, 0 * best.x, lambda x: sq(x - best.x), DISTANCE, passes, floor)


def gradient_task(title: str, problem: Problem, passes: float, z: np.ndarray | None = None) -> Task:
    start = np.zeros(problem.d) if z is None else z.mean(axis=0)
    return Task(title, problem, start, lambda x: sq(problem.full_grad(x)), GRADIENT, passes, z=z)


def gap_task(title: str, problem: Problem, passes: float) -> Task:
    """For a strongly convex problem, whose gradient bounds the error of f*."""
    start = np.zeros(problem.d)
    x = descend(problem, start, 5000)
    least = problem.full_value(x)
    doubt = sq(problem.full_grad(x)) / (2 * problem.curvature().average.low)
    floor = max(_GAP_FLOOR, _share(10 * doubt, problem.full_value(start) - least))

    def gap(x: np.ndarray) -> float:
        return problem.full_value(x) - least

    return Task(title, problem, start, gap, GAP, passes, floor, strict=passes == 1)


def descend(problem: Problem, start: np.ndarray, iterations: int) -> np.ndarray:
    """L-BFGS, for the problems that are too large for cvxpy or not convex."""
    options = {"maxiter": iterations, "ftol": 0, "gtol": 1e-11}
    return minimize(
        problem.full_value, start, jac=problem.full_grad, method="L-BFGS-B", options=options
    ).x


def _share(part: float, whole: float) -> float:
    return part / whole if whole > 0 else np.inf
