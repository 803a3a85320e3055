"""Makes a small exact instance of a family's draft: a regulariser, a minimiser and a start."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...bounds.claim import Claim
from ...solvers.errors import OutsideClass
from ...solvers.exact import Exact, exact_array, rounded
from ...solvers.problems.base import Instance
from ...solvers.problems.piecewise import Piecewise, Spline
from ...solvers.problems.quadratic import LeastSquares, Quadratics
from ...solvers.regularisers import NO_REGULARISER, Ball, Box, ElasticNet, Regulariser
from ..space.variables import Variables, numbers
from ..tracing.run import Values
from .families import Build
from .families.shape import SMALL, Shape

DISTINCT_COMPONENTS = 6  # larger instances repeat their components
_RADII = numbers(1, 2, "1/2", 10, "1/10", 100)
_LONGEST = 1e4  # the horizon up to which the families' features should matter


def build_instance(
    claim: Claim, build: Build, variables: Variables, values: Values, length: Exact
) -> Instance:
    """It is built at unit length, and then stretched. `values` has n, T, L, G, mu, and maybe D."""
    n, mu = values["n"], values["mu"]
    L = values["L"] if claim.assumption("each", "smooth") else values["G"] / length
    distinct = n if n <= DISTINCT_COMPONENTS else 3 if n % 6 == 3 else 2
    shape = Shape(
        claim,
        variables,
        [distinct],
        L=L,
        G=L,
        mu=mu,
        length=Exact(1),
        horizon=lambda: values["T"],
        longest=_LONGEST,
        interpolates=n == 1 or variables.choice("interpolates", (True, False, False, False)),
        is_small=True,
    )
    options = _regularisers(shape, values["D"] / length if "D" in values else None)
    regulariser, draft = variables.choice("regulariser", options), build(shape)
    problem, x = _moved(draft.kinds, shape, regulariser)
    if x is None or not problem.is_minimiser(x, regulariser):
        raise OutsideClass("there is a minimiser")
    instance = Instance.solved_at(draft.name, problem, regulariser, x)
    if distinct < n:
        instance = replace(instance, problem=problem.repeated(n))
    return instance if length == 1 else instance.stretched(length)


def _regularisers(shape: Shape, width: Exact | None) -> list[Regulariser]:
    """Those that the claim allows. One that is listed twice is likelier."""
    claim, zero, one = shape.claim, Exact(0), Exact(1)
    if not claim.has_regulariser:
        return [NO_REGULARISER]
    if width is None:
        boxes, ball = [Box(-one, one), Box(zero, one), Box(-10 * one, 10 * one)], Ball(2 * one)
    else:
        boxes = [Box(-width / 2, width / 2), Box(zero, width), Box(zero, width / 2)]
        ball = Ball(width / 2)
    strong: list[Regulariser] = [ElasticNet(zero, shape.mu), ElasticNet(shape.L / 2, shape.mu)]
    strongly_convex = claim.assumption("regulariser", "strongly_convex")
    must_be_strong = strongly_convex is not None and not strongly_convex.may_be_zero
    if claim.assumption("regulariser", "diameter"):
        bounded: list[Regulariser] = [] if must_be_strong else [*boxes, ball]
        if not claim.is_constrained:
            bounded += [replace(box, l2=shape.mu) for box in boxes]
        return bounded
    if claim.is_constrained:
        return [NO_REGULARISER, NO_REGULARISER, *boxes, ball]
    if must_be_strong:
        return strong
    return [*[NO_REGULARISER] * 5, ElasticNet(shape.L, zero), *strong, *boxes, ball]


def _moved(
    kinds: Quadratics | Piecewise, shape: Shape, regulariser: Regulariser
) -> tuple[Quadratics | Piecewise, np.ndarray | None]:
    """The components, shifted and tilted to suit the regulariser, and their minimiser if any."""
    if isinstance(kinds, LeastSquares):  # with a linear term they would be least squares no more
        return kinds, exact_array([0] * kinds.d)
    x, gradient = _stationary_point(shape, regulariser, kinds.d)
    if isinstance(kinds, Piecewise) and kinds.is_quadratic:  # in this form it has exact moments
        curvatures, slopes = np.array([spline.pieces[0] for spline in kinds.splines]).T
        kinds = Quadratics(curvatures[:, None, None], slopes[:, None])
    if isinstance(kinds, Quadratics):
        tilt = gradient if shape.claim.has_sum else 0 * gradient
        return Quadratics(kinds.hessians, kinds.linear + tilt - kinds.hessians @ x), x
    moved = Piecewise(
        [
            Spline(
                [knot + x[0] for knot in spline.knots],
                [(c, slope + gradient[0] - c * x[0]) for c, slope in spline.pieces],
            )
            for spline in kinds.splines
        ]
    )
    return moved, moved.minimiser(regulariser)


def _stationary_point(shape: Shape, r: Regulariser, d: int) -> tuple[np.ndarray, np.ndarray]:
    """A point to make the minimiser, and the gradient that f must have there."""
    x, gradient, choice = exact_array([0] * d), exact_array([0] * d), shape.variables.choice
    if isinstance(r, ElasticNet) and not r.is_zero:
        for k in range(d):
            x[k] = choice(f"minimiser {k}", numbers(0, 1))
            share = 1 if x[k] else choice(f"l1 subgradient {k}", numbers(0, "1/2", 1))
            gradient[k] = -r.l1 * share - r.l2 * x[k]
    elif r.is_zero:  # a method that favours the origin must not get away with it
        x[0] = choice("shift", numbers(0, 0, 0, 0, 0, 1, -30))
    elif isinstance(r, Box | Ball) and choice("on the boundary", (False, True)):
        x[0] = r.high if isinstance(r, Box) else r.radius
        multiplier = shape.L * choice("multiplier", numbers(1, 0, 10, 100))
        gradient[0] = -multiplier - r.strong_convexity * x[0]
    return x, gradient


def build_start(
    variables: Variables, instance: Instance, parts: dict[str, str], length: Exact
) -> dict[str, np.ndarray]:
    """Each free part of the start, near the minimiser."""
    radius, n, d = (
        variables.choice("radius", _RADII) * length,
        instance.problem.n,
        instance.problem.d,
    )

    def near_optimum(name: str) -> np.ndarray:
        offset = [variables.choice(f"start {name} {k}", [*SMALL[1:], SMALL[0]]) for k in range(d)]
        return instance.optimum.x + exact_array(offset) * radius

    start = {}
    for name, kind in parts.items():
        if kind == "table":
            rows = [near_optimum(f"{name} {i}") for i in range(min(n, DISTINCT_COMPONENTS))]
            start[name] = np.array([rows[i % len(rows)] for i in range(n)])
        else:
            x = near_optimum(name)
            start[name] = _inside(x, instance.regulariser) if kind == "point" else x
    return start


def _inside(x: np.ndarray, regulariser: Regulariser) -> np.ndarray:
    if regulariser.contains(x):
        return x
    if isinstance(regulariser, Ball):
        return x * rounded(regulariser.radius / (x @ x).sqrt(), -1, 2)
    return regulariser.prox(x, 0)
