"""Adversarial piecewise quadratics of one variable."""

from __future__ import annotations

from collections.abc import Sequence

from ..exact import Exact
from ..problems.base import Instance
from ..problems.piecewise import Piecewise, Spline
from .shape import SMALL, Pick, Shape, disagreement, numbers

_WIDTHS = numbers(1, "1/2", "1/3", "1/5", "1/7", "1/10", "1/20", "1/50")


def _solved(name: str, shape: Shape, splines: Sequence[Spline]) -> Instance | None:
    problem = Piecewise(splines)
    x = problem.minimiser(shape.regulariser)
    return None if x is None else Instance.solved_at(name, problem, shape.regulariser, x)


def huber(pick: Pick, shape: Shape) -> Instance | None:
    """Steep near the minimiser and as flat as allowed outside: gradient descent's worst case."""
    width, flat = pick(_WIDTHS), max(shape.floor, shape.low, Exact(0))
    splines = [
        Spline.smooth([-width, width], [flat, shape.L, flat], slope)
        for slope in disagreement(pick, shape, 1)[:, 0]
    ]
    return _solved("Huber", shape, splines)


def switching_curvatures(pick: Pick, shape: Shape) -> Instance | None:
    """Each component switches between the ends of the curvature range at its own knots."""
    ends, splines = [shape.L, shape.low, max(shape.floor, shape.low, Exact(0))], []
    for slope in disagreement(pick, shape, 1)[:, 0]:
        knots = sorted({pick(SMALL), pick(_WIDTHS)})
        splines.append(Spline.smooth(knots, [pick(ends) for _ in range(len(knots) + 1)], slope))
    return _solved("switching curvatures", shape, splines)


def pl_not_convex(pick: Pick, shape: Shape) -> Instance | None:
    """A bowl with a concave shoulder on each side, on which the slope stays away from zero."""
    inner = pick(_WIDTHS)
    outer = inner * pick(numbers("3/2", "5/4", "19/10"))
    L = shape.L
    splines = [
        Spline.smooth([-outer, -inner, inner, outer], [L, -L, L, -L, L], slope)
        for slope in disagreement(pick, shape, 1)[:, 0]
    ]
    return _solved("PL but not convex", shape, splines)


def kinks(pick: Pick, shape: Shape) -> Instance | None:
    """Absolute, hinge and linear losses, with slopes that may be very unequal."""
    zero, splines = Exact(0), []
    for _ in range(shape.n):
        slope = shape.L * pick(numbers(1, "1/2", "1/10", "1/100"))
        left, right = pick([(-1, 1), (0, 1), (-1, 0), (1, 1), (-1, -1)])
        splines.append(Spline([pick(SMALL)], [(zero, left * slope), (zero, right * slope)]))
    return _solved("absolute and hinge losses", shape, splines)
