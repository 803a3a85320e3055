"""The expected gap on a line with two kinds of quadratic component, for many steps at once.

A step is x → a·x + b, so it acts linearly on (x², x, 1). Nothing is sampled: the mean over all
orders of an epoch is one coefficient of a matrix polynomial. The general second moments of
`verify.moments` give the same numbers, but not for a thousand components.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...solvers.constructions import Setup
from ...solvers.errors import Unsupported
from ...solvers.exact import Exact, exact_arithmetic, to_float
from ...solvers.method import Driver, Method
from ...solvers.oracle import Oracle
from ...solvers.orders import Order, SampledDraws, cyclic
from ...solvers.problems.quadratic import Quadratics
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
        x = self.start
        with np.errstate(all="ignore"):
            epoch, squares = self._epoch(steps), []
            for T in horizons:
                if self.order.kind == "so":  # every epoch is x → a·x + b with the same random b
                    a, mean, square = epoch[:, 1, 1], epoch[:, 1, 2], epoch[:, 0, 2]
                    left, sums = a**T * x, np.where(a == 1, T, (1 - a**T) / (1 - a))
                    squares.append(left**2 + 2 * left * sums * mean + sums**2 * square)
                else:
                    squares.append(np.linalg.matrix_power(epoch, T)[:, 0] @ [x * x, x, 1])
            return np.nan_to_num(np.array(squares), nan=np.inf) * (self.mean_curvature / 2)

    def _epoch(self, steps: np.ndarray) -> np.ndarray:
        a, b = 1 - np.outer(self.curvatures, steps), -np.outer(self.slopes, steps)
        zero = 0 * a
        rows = [[a * a, 2 * a * b, b * b], [zero, a, b], [zero, zero, zero + 1]]
        maps = np.array(rows).transpose(2, 3, 0, 1)
        n, k = self.n, self.seconds
        if not self.order.is_random or k == n:
            total = np.eye(3)
            for kind in self.kinds:
                total = maps[kind] @ total
            return total
        if self.order.kind == "iid":
            return np.linalg.matrix_power(((n - k) * maps[0] + k * maps[1]) / n, n)
        # Independent draws, given that k are of the second kind, are a uniform arrangement. The
        # coefficient of zᵏ is read off at the roots of unity, of which half are conjugates.
        roots = n + 1 + n % 2  # odd, and above the degree
        z = np.exp(2j * np.pi * np.arange(roots // 2 + 1) / roots)[:, None, None, None]
        powers = np.linalg.matrix_power(((n - k) * maps[0] + k * z * maps[1]) / n, n)
        terms = (powers * z**-k).real
        coefficient = 2 * terms.sum(axis=0) - terms[0]
        return coefficient / coefficient[:, 2:, 2:]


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
