"""Small instances with x* = 0, in floats or exactly, whose knots, slopes and weights are variables.

They have the shapes that worst cases show at small sizes, for any size.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ...bounds.claim import Claim
from ...bounds.metrics import Exceeds
from ...solvers.errors import OutsideClass
from ...solvers.exact import Exact, to_float
from ...solvers.problems.maximum import Change, Maximum
from ...solvers.problems.piecewise import Piecewise, Spline
from ...solvers.problems.quadratic import LeastSquares, Quadratics
from ...solvers.regularisers import NO_REGULARISER, Ball, Box, ElasticNet, Regulariser
from ..space.variables import Variables, short
from .members import dimension_for

_MOST_STATES = 3000  # within a shuffled epoch of two groups, as each has to be checked
MOST_LISTED = 10**5  # where each component has a constant, or a place in a remembered shuffle
MOST_MIXED, _MOST_HALVED = 10**8 + 1, 10**12  # more than the first are all alike, or in two halves
OF_DATA = ("of_prediction", "singular_value")  # only least squares are known to have these


@dataclass(frozen=True)
class Shape:
    """What the class allows. Each curvature is from `low` to L, and their mean at least `floor`."""

    claim: Claim
    variables: Variables
    sizes: Sequence[int]  # for n
    horizon: Callable[[], int]
    has_epochs: bool
    L: Any
    G: Any
    mu: Any
    low: Any
    floor: Any
    length: Any  # of the start, or half the diameter
    longest: float  # no horizon lies beyond it
    interpolates: bool  # the components agree at x*
    starts_at_solution: bool  # the run starts at x*

    def assumes(self, scope: str, name: str) -> bool:
        return self.claim.assumption(scope, name) is not None


class Draft(NamedTuple):
    name: str
    kinds: Any
    counts: list[int]
    regulariser: Regulariser
    start: np.ndarray
    steepest: list[Any] | None = None  # by kind, where it is known without looking


def _counts(shape: Shape) -> list[int]:
    """A rare kind and a common one."""
    n, order = shape.variables.nearest("n", shape.sizes, 0.7), shape.claim.order
    if n == 1 or order is None or n > (MOST_LISTED if order.kind == "so" else _MOST_HALVED):
        return [n if order else 1]
    rare = shape.variables.choice("rare", [1, 1, n // 2, max(n // 10, 1)])
    if n > MOST_MIXED and rare < n // 2:
        return [n]
    if order.kind in ("rr", "so") and shape.has_epochs:
        rare = min(rare, max(_MOST_STATES // n, 1))
    return [rare, n - rare]


def _gradients(shape: Shape, counts: list[int], unit: Any) -> list[Any]:
    """Gradients at x*, whose mean is 0."""
    if len(counts) == 1 or shape.interpolates:
        return [0 * unit] * len(counts)
    size = unit if shape.starts_at_solution else unit * shape.variables.size("noise", -5, 4)
    if shape.assumes("regulariser", "inactive") and shape.assumes("regulariser", "diameter"):
        size = min(size, unit * 9 / 10)  # not even the rarest run may reach the edge
    size = size * shape.variables.choice("pull", (1, -1)) / math.isqrt(math.prod(counts))
    return [size * counts[1], -size * counts[0]]


def _curvatures(shape: Shape, counts: list[int], name: str, usual: Sequence[str]) -> list[Any]:
    variables, low, high = shape.variables, shape.low, shape.L

    def chosen(own: str, options: Sequence[str]) -> Any:
        if (word := variables.choice(own, options)) == "between":
            return min(
                max(low, shape.floor) + high * variables.size(f"{own} size", -9, 0, -1), high
            )
        return {"high": high, "low": low}.get(word)

    common = chosen(name, usual)
    if len(counts) == 1:
        return [max(common, shape.floor)]
    is_even = shape.assumes("each", "near_average")
    rare = chosen(
        f"rare {name}", ["same"] if is_even else ["same", "same", "high", "low", "between"]
    )
    if rare is None:
        return [max(common, shape.floor)] * 2
    common = max(common, (shape.floor * sum(counts) - rare * counts[0]) / counts[1])
    if common > high:
        raise OutsideClass("f is as convex as its class asks")
    return [rare, common]


def _regulariser(shape: Shape, d: int) -> Regulariser:
    l2 = shape.mu if shape.assumes("regulariser", "strongly_convex") else 0 * shape.mu
    if not shape.assumes("regulariser", "diameter"):
        return ElasticNet(0 * l2, l2) if l2 else NO_REGULARISER
    side = shape.length / math.ceil(math.sqrt(d))
    return Ball(shape.length) if d > 1 and not l2 else Box(-side, side, l2)


def _distance(shape: Shape) -> Any:
    if shape.starts_at_solution:
        return 0 * shape.length
    is_bounded = shape.assumes("regulariser", "diameter")
    return shape.length * shape.variables.size("start", -3, 0) if is_bounded else shape.length


def _on_the_line(name: str, shape: Shape, splines: list[Spline], counts: list[int]) -> Draft:
    if len(counts) > 1 and splines[0].pieces == splines[1].pieces:
        splines, counts = splines[:1], [sum(counts)]
    elif len(counts) > 1 and shape.claim.order and not shape.claim.order.is_random:
        way = shape.variables.choice("rare first", (1, -1))
        splines, counts = splines[::way], counts[::way]
    start = np.array([_distance(shape)])
    return Draft(name, Piecewise(splines), counts, _regulariser(shape, 1), start)


def _smooth(name: str, shape: Shape, knots: list[Any], shapes: Sequence[Sequence[str]]) -> Draft:
    counts = _counts(shape)
    pieces = [_curvatures(shape, counts, f"curvature {own[0]}", own[1:]) for own in shapes]
    gradients = _gradients(shape, counts, shape.L * shape.length)
    splines = [
        Spline.smooth(knots, own, gradient)
        for *own, gradient in zip(*pieces, gradients, strict=True)
    ]
    return _on_the_line(name, shape, splines, counts)


def parabolas(shape: Shape) -> Draft:
    return _smooth("parabolas", shape, [], [("a", "high", "low", "between")])


def ends_of_parabolas() -> Iterator[dict[str, float]]:
    """Variables for one component, and for a hundred of which many are steep and the rest flat."""
    for kappa, common in product((0, 2), (0, 1)):
        known = {"kappa": kappa, "curvature a": common, "rare": 2.0, "rare curvature a": 3 - common}
        yield from (known | {"n": n} for n in (0, 2))


def steep_and_flat(shape: Shape) -> Draft:
    """Two large groups of parabolas, for a run that visits one and then the other."""
    n, zero = shape.variables.nearest("n", shape.sizes), 0 * shape.L
    steep = round(n * round(shape.variables.decades("share", 0.1, 0.9, 0.5), 1))
    if not 0 < steep < n:
        raise OutsideClass("there are two components")
    flat = max(shape.low, (shape.floor * n - shape.L * steep) / (n - steep))
    way = shape.variables.choice("steep first", (1, -1))
    splines = [Spline([], [(curvature, zero)]) for curvature in (shape.L, flat)]
    return _on_the_line("parabolas", shape, splines[::way], [steep, n - steep][::way])


def equal_rows(shape: Shape) -> Draft:
    """Least squares in one variable."""
    row = shape.variables.number(short(math.sqrt(to_float(shape.L)) * 0.95))
    row = row * shape.variables.size("row", -4, 0)
    counts = (
        [shape.variables.nearest("n", shape.sizes, 0.7)] if shape.interpolates else _counts(shape)
    )
    targets, start = _gradients(shape, counts, row * shape.length), [_distance(shape)]
    kinds = LeastSquares(np.array([[row]] * len(counts)), np.array(targets))
    return Draft("equal rows", kinds, counts, _regulariser(shape, 1), np.array(start))


def huber(shape: Shape) -> Draft:
    """Steep near the minimiser and flat outside, or the reverse."""
    width = shape.length * shape.variables.size("width", 2 - math.log10(shape.longest), 0.5, -1)
    outside, inside = ("a", "low", "low", "low", "high"), ("b", "high", "high", "high", "low")
    return _smooth("Huber", shape, [-width, width], [outside, inside, outside])


def zigzag(shape: Shape) -> Draft:
    """One flat stretch between steep ones, where momentum can be caught in a cycle."""
    variables = shape.variables
    near = shape.length * variables.size("knot", -2, 0.5, -0.5) * variables.choice("side", (1, -1))
    knots = sorted([near, near * (1 + variables.size("stretch", -1.5, 1.5))])
    steep, flat = ("high", "high", "high", "low"), ("low", "low", "low", "high")
    return _smooth("zigzag", shape, knots, [("a", *steep), ("b", *flat), ("c", *steep)])


def kinks(shape: Shape) -> Draft:
    """Absolute and hinge losses, each with a linear term. One of them may be much the steepest."""
    variables, counts = shape.variables, _counts(shape)
    one, left = variables.number(1), variables.size("left slope", -5, 5)
    widths = [one, variables.size("common width", -5, 1)] if len(counts) > 1 else [one]
    gradients = _gradients(
        shape, counts, one * variables.size("noise", -2, 4) if shape.starts_at_solution else one
    )
    slopes = [
        (gradient - w * left, gradient + w) for gradient, w in zip(gradients, widths, strict=True)
    ]
    unit = shape.G / max(abs(slope) for pair in slopes for slope in pair)
    splines = [Spline([0 * one], [(shape.floor, s * unit) for s in pair]) for pair in slopes]
    return _on_the_line("absolute and hinge losses", shape, splines, counts)


def slopes(shape: Shape) -> Draft:
    """Linear functions on an interval. The rare one points to x*, and the others away from it."""
    variables, counts = shape.variables, _counts(shape)
    steep = shape.G
    if not shape.assumes("each", "lipschitz"):  # across a bounded set, T steps need a slope of 1/T
        steep = steep * variables.size(
            "slope", -8 if shape.assumes("regulariser", "diameter") else -3, 3
        )
    gradients = [steep] * len(counts)
    if len(counts) > 1 and not shape.interpolates:
        share = variables.size("against", -3, 0, -0.3)
        share = 1 - share if variables.choice("cancel", (False, True)) else share
        gradients[1] = -steep * share * counts[0] / counts[1]
    draft = _on_the_line(
        "slopes", shape, [Spline([], [(shape.floor, b)]) for b in gradients], counts
    )
    box = Box(0 * shape.length, 2 * shape.length, draft.regulariser.strong_convexity)
    return draft._replace(regulariser=box, start=2 * draft.start)


def tilted(shape: Shape) -> Draft:
    """Each is steep along one direction, which is no axis. They may be turns of one another."""
    variables, d = shape.variables, shape.variables.choice("dimension", (3, 2))
    is_rotated = d in shape.sizes and variables.choice("rotated", (True, True, False))
    counts = [1] * d if is_rotated else _counts(shape)

    def direction(name: str) -> np.ndarray:
        sizes = [variables.size(f"{name} {k}", -1.3, 0, -0.2) for k in range(1, d)]
        signed = [
            size * variables.choice(f"{name} {k} sign", (-1, 1)) for k, size in enumerate(sizes)
        ]
        return np.roll([variables.number(1), *signed], variables.choice(f"{name} axis", range(d)))

    axes = [
        np.roll(direction("a"), k) if is_rotated else direction("ab"[k]) for k in range(len(counts))
    ]
    flat = np.eye(d, dtype=int) * shape.floor
    hessians = [flat + np.outer(a, a) * ((shape.L - shape.floor) / (a @ a)) for a in axes]
    gradients = (
        [0 * shape.L] * d if is_rotated else _gradients(shape, counts, shape.L * shape.length)
    )
    linear = np.outer(np.array(gradients), direction("pull") if any(gradients) else axes[0])
    way = axes[0] * 0 + 1 if is_rotated else direction("start")
    start = way * (_distance(shape) / (3 if shape.assumes("regulariser", "diameter") else 1))
    kinds = Quadratics(np.array(hessians), linear)
    return Draft("tilted bowls", kinds, counts, _regulariser(shape, d), start)


def plane(shape: Shape) -> Draft:
    """For a claim with operators: f is a round bowl, or there is none."""
    d, one, counts = dimension_for(shape.claim), shape.variables.number(1), [shape.sizes[0]]
    bend = _curvatures(shape, counts, "curvature a", ("high", "low", "between"))[0]
    axes = np.eye(d, dtype=int) * one
    kinds = Quadratics(axes[None] * (bend if shape.claim.has_sum else 0), 0 * axes[:1])
    domain = _regulariser(shape, d)
    if isinstance(domain, Ball) and shape.variables.choice("cornered", (False, True)):
        domain = Box(0 * shape.length, shape.length)  # there, noise moves an average away from x*
    return Draft("linear maps", kinds, counts, domain, axes[0] * _distance(shape))


def _maximum(name: str, shape: Shape, changes: list[Change], start: np.ndarray) -> Draft:
    """The last piece is 0, which is the least value."""
    kinds = Maximum(len(start), changes, {len(changes) - 1: Exact(1)})
    return Draft(name, kinds, [shape.sizes[0]], _regulariser(shape, len(start)), start, [shape.G])


def all_entries(shape: Shape) -> Draft:
    """The same in every coordinate, of which there may be many: a round bowl, or |x₁ + … + x_d|."""
    side = shape.variables.nearest(
        "dimension", (2, 3, 4, 6, 10, 16)[: 4 if shape.assumes("each", "smooth") else 6]
    )
    d, counts, zero = side * side, [shape.sizes[0]], 0 * shape.G
    start = np.full(d, _distance(shape) / side)
    if shape.assumes("each", "smooth"):
        bend = _curvatures(shape, counts, "curvature a", ("high", "low", "between"))[0]
        kinds = Quadratics(np.eye(d, dtype=int)[None] * bend, 0 * start[None])
        return Draft("a round bowl", kinds, counts, _regulariser(shape, d), start)
    changes: list[Change] = [
        (dict.fromkeys(range(d), k * shape.G / side), zero) for k in (1, -2, 1)
    ]
    return _maximum("a sum of coordinates", shape, changes, start)


def largest_entry(shape: Shape) -> Draft:
    """An update can mend only one coordinate, and there is one more than there are updates."""
    d, G, zero = shape.horizon() * shape.sizes[0] + 1, shape.G, 0 * shape.G
    changes: list[Change] = []
    for k in range(d):
        changes += [({k - 1: G, k: G} if k else {k: G}, zero), ({k: -2 * G}, zero)]
    entry = _distance(shape)
    if shape.assumes("regulariser", "diameter"):
        entry = entry * shape.variables.number(short(0.99 / math.sqrt(d), 3))
    return _maximum("largest coordinate", shape, [*changes, ({d - 1: G}, zero)], np.full(d, entry))


def staircase(shape: Shape) -> Draft:
    """Each update is pushed along a new axis, and what is left of all those pushes adds up."""
    variables, steps, whole = shape.variables, shape.horizon() * shape.sizes[0], 10**5
    rise, offset = (
        10 ** variables.decades(*variable)
        for variable in (("rise", -1, 0, -0.3), ("offset", -0.3, 1, 0.1))
    )
    unit, room = shape.G / whole, whole**2
    changes: list[Change] = []
    kept: dict[int, Any] = {}
    turn: dict[int, Any] = {}
    for k in range(steps):
        push = math.isqrt(room)
        pull = int(push * (min(rise / (steps - 1 - k + offset), 1) if k < steps - 1 else 1))
        changes.append((turn | {k: -push * unit}, 0 * unit))
        room, turn, kept[k] = room - pull**2, {k: (push + pull) * unit}, -pull * unit
    start = np.full(steps + 1, 0 * unit)
    start[-1] = _distance(shape)
    return _maximum("staircase", shape, [*changes, (turn, 0 * unit), (kept, 0 * unit)], start)


class Family(NamedTuple):
    build: Callable[[Shape], Draft]
    interpolates: bool = False
    starts_at_solution: bool = False

    @property
    def is_high_dimensional(self) -> bool:
        """Whether its dimension grows with the horizon."""
        return self.build in (largest_entry, staircase)


def families_for(claim: Claim, is_linear: bool, has_coordinates: bool) -> list[Family]:
    def assumes(name: str, scope: str = "each") -> bool:
        return claim.assumption(scope, name) is not None

    if any(assumption.name in OF_DATA for assumption in claim.assume):
        return [Family(equal_rows, True), Family(equal_rows)]
    kinds = {unknown.kind for unknown in claim.unknowns.values()}
    has_noise = claim.order is not None or "noise" in kinds
    if "operator" in kinds or not claim.has_sum:
        return [Family(plane, True), *[Family(plane, starts_at_solution=True)] * ("noise" in kinds)]
    solved = [(False, True)] * (4 if isinstance(claim.metric.function, Exceeds) else 1)
    regimes = [(True, False), *solved, (False, False)] if has_noise else [(True, False)]
    found = []
    if assumes("smooth") or not assumes("lipschitz") or assumes("diameter", "regulariser"):
        found += [Family(parabolas, *regime) for regime in regimes]
    if assumes("quadratic"):
        return found
    if assumes("smooth"):
        found += [Family(huber, True), Family(zigzag, True), *[Family(huber)] * has_noise]
        if not is_linear and not assumes("lipschitz") and not assumes("near_average"):
            found += [
                *[Family(tilted, True)] * (5 if has_coordinates else 1),
                *[Family(tilted)] * has_noise,
            ]
    else:
        found += [Family(kinks, *regime) for regime in regimes]
    is_flat = not any(
        a.name in ("strongly_convex", "pl") and a.scope != "regulariser" for a in claim.assume
    )
    if has_coordinates and (not assumes("lipschitz") if assumes("smooth") else is_flat):
        found.append(Family(all_entries, True))
    found += [Family(largest_entry), Family(staircase)] * (is_flat and not assumes("smooth"))
    is_free = assumes("stationary", "average") or assumes("inactive", "regulariser")
    if claim.has_regulariser and not is_free and not assumes("pl", "average"):
        found += [Family(slopes, *regime) for regime in dict.fromkeys(regimes)]
    return found
