"""The expected gap on a line with two kinds of quadratic component, for many steps at once."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from ...solvers.constructions import Setup
from ...solvers.errors import Unsupported
from ...solvers.exact import Exact, exact_arithmetic, to_float
from ...solvers.method import Driver, Method
from ...solvers.oracle import Oracle
from ...solvers.orders import Order, SampledDraws, cyclic
from ...solvers.problems.quadratic import Quadratics
from ..expectation.second_moments import after, operator_of, products, shuffled
from ..tracing.run import GivenStart, Values


class Line:
    """A construction, with x measured from its minimiser."""

    def __init__(self, setup: Setup, order: Order) -> None:
        instance, problem = setup.instance, setup.instance.problem
        if (
            not isinstance(problem, Quadratics)
            or problem.d != 1
            or not instance.regulariser.is_zero
        ):
            raise Unsupported("a construction is not an unconstrained quadratic on a line")
        if "x" not in setup.start or not problem.is_minimiser(
            instance.optimum.x, instance.regulariser
        ):
            raise Unsupported("a construction has no start x, or a wrong minimiser")
        sizes, x_star = Counter(problem.groups()), instance.optimum.x
        if len(sizes) > 2:
            raise Unsupported("a construction has more than two distinct components")
        firsts = [min(sizes), max(sizes)]
        self.order, self.n, self.seconds = order, problem.n, sizes[firsts[1]]
        self.kinds = [firsts.index(problem.groups()[i]) for i in order.permutation(problem.n)]
        self.curvatures = np.array([to_float(problem.hessians[i, 0, 0]) for i in firsts])
        self.slopes = np.array([to_float(problem.grad(i, x_star)[0]) for i in firsts])
        self.start = to_float((setup.start["x"] - x_star)[0])
        self.mean_curvature = to_float(problem.hessian(x_star)[0, 0])
        if order.kind == "so" and self.curvatures[0] != self.curvatures[1]:
            raise Unsupported("under a single shuffle the components must share their curvature")

    def gaps(self, steps: np.ndarray, horizons: Sequence[int]) -> np.ndarray:
        """E f(x) − f*, with a row for each horizon and a column for each step."""
        x, T = self.start, np.array(horizons)
        with np.errstate(all="ignore"):
            epoch = self._epoch(steps)  # on (1, x, x²)
            if self.order.kind == "so":  # every epoch is x → a·x + b with the same random b
                a, mean, square = epoch[:, 1, 1:2], epoch[:, 1, :1], epoch[:, 2, :1]
                left, sums = a**T * x, np.where(a == 1, T, (1 - a**T) / (1 - a))
                squares = left**2 + 2 * left * sums * mean + sums**2 * square
            else:
                squares = after(T, epoch, products(np.array([1, x])))[:, 2]
            return np.nan_to_num(squares.T, nan=np.inf) * (self.mean_curvature / 2)

    def _epoch(self, steps: np.ndarray) -> np.ndarray:
        a, b = 1 - np.outer(self.curvatures, steps), -np.outer(self.slopes, steps)
        by_kind = operator_of(np.array([[0 * a + 1, 0 * a], [b, a]]).transpose(2, 3, 0, 1))
        n, k = self.n, self.seconds
        if not self.order.is_random or k == n:
            return reduce(np.matmul, by_kind[self.kinds[::-1]])
        if self.order.kind == "iid":
            return np.linalg.matrix_power(((n - k) * by_kind[0] + k * by_kind[1]) / n, n)
        return shuffled(by_kind[0], by_kind[1], n, k)


def require_plain_passes(method: Method, setup: Setup, values: Values) -> None:
    """Checks exactly, on one small instance, that an update is one pass of plain gradient steps."""
    instance, step = setup.instance, Exact(1, 7) / values.get("mu", 1)
    problem = instance.problem
    known = values | {"n": problem.n, "step": step}
    driver = Driver(method, Oracle(problem), lambda name, t: known[name])
    visits = (*range(1, problem.n), 0)
    draws = SampledDraws(cyclic.fixed(visits), problem.n, np.random.default_rng(0))
    with exact_arithmetic():
        state = driver.start(GivenStart(setup.start, instance, exact=True))
        x: Any = setup.start["x"]
        for update in (1, 2):
            state = driver.advance(state, update, draws)
            for i in visits:
                x = x - step * problem.grad(i, x)
            if not np.array_equal(state.get("x", math.nan), x):
                raise Unsupported("the method is not one pass of plain gradient steps an epoch")
