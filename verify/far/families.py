"""Small instances with x* = 0, in floats or exactly, whose knots, slopes and weights are genes.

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
from .genes import Genes, short
from .members import dimension_for

_MOST_STATES = 3000  # within a shuffled epoch of two groups, as each has to be checked
MOST_LISTED = 10**5  # where each component has a constant, or a place in a remembered shuffle
MOST_MIXED, _MOST_HALVED = 10**8 + 1, 10**12  # more than the first are all alike, or in two halves
OF_DATA = ("of_prediction", "singular_value")  # only least squares are known to have these


@dataclass(frozen=True)
class Frame:
    """What the class allows. Each curvature is from `low` to L, and their mean at least `floor`."""

    claim: Claim
    genes: Genes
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
    is_quiet: bool  # the components agree at x*
    is_solved: bool  # the run starts at x*

    def assumes(self, scope: str, name: str) -> bool:
        return self.claim.assumption(scope, name) is not None


class Draft(NamedTuple):
    name: str
    kinds: Any
    counts: list[int]
    regulariser: Regulariser
    start: np.ndarray
    steepest: list[Any] | None = None  # by kind, where it is known without looking


def _counts(frame: Frame) -> list[int]:
    """A rare kind and a common one."""
    n, order = frame.genes.nearest("n", frame.sizes, 0.7), frame.claim.order
    if n == 1 or order is None or n > (MOST_LISTED if order.kind == "so" else _MOST_HALVED):
        return [n if order else 1]
    rare = frame.genes.choice("rare", [1, 1, n // 2, max(n // 10, 1)])
    if n > MOST_MIXED and rare < n // 2:
        return [n]
    if order.kind in ("rr", "so") and frame.has_epochs:
        rare = min(rare, max(_MOST_STATES // n, 1))
    return [rare, n - rare]


def _pulls(frame: Frame, counts: list[int], unit: Any) -> list[Any]:
    """Gradients at x*, whose mean is 0."""
    if len(counts) == 1 or frame.is_quiet:
        return [0 * unit] * len(counts)
    size = unit if frame.is_solved else unit * frame.genes.size("noise", -5, 4)
    if frame.assumes("regulariser", "inactive") and frame.assumes("regulariser", "diameter"):
        size = min(size, unit * 9 / 10)  # not even the rarest run may reach the edge
    size = size * frame.genes.choice("pull", (1, -1)) / math.isqrt(math.prod(counts))
    return [size * counts[1], -size * counts[0]]


def _curvatures(frame: Frame, counts: list[int], name: str, usual: Sequence[str]) -> list[Any]:
    genes, low, high = frame.genes, frame.low, frame.L

    def chosen(own: str, options: Sequence[str]) -> Any:
        if (word := genes.choice(own, options)) == "between":
            return min(max(low, frame.floor) + high * genes.size(f"{own} size", -9, 0, -1), high)
        return {"high": high, "low": low}.get(word)

    common = chosen(name, usual)
    if len(counts) == 1:
        return [max(common, frame.floor)]
    is_even = frame.assumes("each", "near_average")
    rare = chosen(
        f"rare {name}", ["same"] if is_even else ["same", "same", "high", "low", "between"]
    )
    if rare is None:
        return [max(common, frame.floor)] * 2
    common = max(common, (frame.floor * sum(counts) - rare * counts[0]) / counts[1])
    if common > high:
        raise OutsideClass("f is as convex as its class asks")
    return [rare, common]


def _regulariser(frame: Frame, d: int) -> Regulariser:
    l2 = frame.mu if frame.assumes("regulariser", "strongly_convex") else 0 * frame.mu
    if not frame.assumes("regulariser", "diameter"):
        return ElasticNet(0 * l2, l2) if l2 else NO_REGULARISER
    side = frame.length / math.ceil(math.sqrt(d))
    return Ball(frame.length) if d > 1 and not l2 else Box(-side, side, l2)


def _distance(frame: Frame) -> Any:
    if frame.is_solved:
        return 0 * frame.length
    is_bounded = frame.assumes("regulariser", "diameter")
    return frame.length * frame.genes.size("start", -3, 0) if is_bounded else frame.length


def _on_the_line(name: str, frame: Frame, splines: list[Spline], counts: list[int]) -> Draft:
    if len(counts) > 1 and splines[0].pieces == splines[1].pieces:
        splines, counts = splines[:1], [sum(counts)]
    elif len(counts) > 1 and frame.claim.order and not frame.claim.order.is_random:
        way = frame.genes.choice("rare first", (1, -1))
        splines, counts = splines[::way], counts[::way]
    start = np.array([_distance(frame)])
    return Draft(name, Piecewise(splines), counts, _regulariser(frame, 1), start)


def _smooth(name: str, frame: Frame, knots: list[Any], shapes: Sequence[Sequence[str]]) -> Draft:
    counts = _counts(frame)
    pieces = [_curvatures(frame, counts, f"curvature {own[0]}", own[1:]) for own in shapes]
    pulls = _pulls(frame, counts, frame.L * frame.length)
    splines = [Spline.smooth(knots, own, pull) for *own, pull in zip(*pieces, pulls, strict=True)]
    return _on_the_line(name, frame, splines, counts)


def parabolas(frame: Frame) -> Draft:
    return _smooth("parabolas", frame, [], [("a", "high", "low", "between")])


def ends_of_parabolas() -> Iterator[dict[str, float]]:
    """Genes for one component, and for a hundred of which many are steep and the rest flat."""
    for kappa, common in product((0, 2), (0, 1)):
        known = {"kappa": kappa, "curvature a": common, "rare": 2.0, "rare curvature a": 3 - common}
        yield from (known | {"n": n} for n in (0, 2))


def steep_and_flat(frame: Frame) -> Draft:
    """Two large groups of parabolas, for a run that visits one and then the other."""
    n, zero = frame.genes.nearest("n", frame.sizes), 0 * frame.L
    steep = round(n * round(frame.genes.decades("share", 0.1, 0.9, 0.5), 1))
    if not 0 < steep < n:
        raise OutsideClass("there are two components")
    flat = max(frame.low, (frame.floor * n - frame.L * steep) / (n - steep))
    way = frame.genes.choice("steep first", (1, -1))
    splines = [Spline([], [(curvature, zero)]) for curvature in (frame.L, flat)]
    return _on_the_line("parabolas", frame, splines[::way], [steep, n - steep][::way])


def equal_rows(frame: Frame) -> Draft:
    """Least squares in one variable."""
    row = frame.genes.number(short(math.sqrt(to_float(frame.L)) * 0.95))
    row = row * frame.genes.size("row", -4, 0)
    counts = [frame.genes.nearest("n", frame.sizes, 0.7)] if frame.is_quiet else _counts(frame)
    targets, start = _pulls(frame, counts, row * frame.length), [_distance(frame)]
    kinds = LeastSquares(np.array([[row]] * len(counts)), np.array(targets))
    return Draft("equal rows", kinds, counts, _regulariser(frame, 1), np.array(start))


def huber(frame: Frame) -> Draft:
    """Steep near the minimiser and flat outside, or the reverse."""
    width = frame.length * frame.genes.size("width", 2 - math.log10(frame.longest), 0.5, -1)
    outside, inside = ("a", "low", "low", "low", "high"), ("b", "high", "high", "high", "low")
    return _smooth("Huber", frame, [-width, width], [outside, inside, outside])


def zigzag(frame: Frame) -> Draft:
    """One flat stretch between steep ones, where momentum can be caught in a cycle."""
    genes = frame.genes
    near = frame.length * genes.size("knot", -2, 0.5, -0.5) * genes.choice("side", (1, -1))
    knots = sorted([near, near * (1 + genes.size("stretch", -1.5, 1.5))])
    steep, flat = ("high", "high", "high", "low"), ("low", "low", "low", "high")
    return _smooth("zigzag", frame, knots, [("a", *steep), ("b", *flat), ("c", *steep)])


def kinks(frame: Frame) -> Draft:
    """Absolute and hinge losses, each with a linear term. One of them may be much the steepest."""
    genes, counts = frame.genes, _counts(frame)
    one, lean = genes.number(1), genes.size("lean", -5, 5)
    widths = [one, genes.size("common width", -5, 1)] if len(counts) > 1 else [one]
    pulls = _pulls(frame, counts, one * genes.size("noise", -2, 4) if frame.is_solved else one)
    slopes = [(pull - w * lean, pull + w) for pull, w in zip(pulls, widths, strict=True)]
    unit = frame.G / max(abs(slope) for pair in slopes for slope in pair)
    splines = [Spline([0 * one], [(frame.floor, s * unit) for s in pair]) for pair in slopes]
    return _on_the_line("absolute and hinge losses", frame, splines, counts)


def slopes(frame: Frame) -> Draft:
    """Linear functions on an interval. The rare one points to x*, and the others away from it."""
    genes, counts = frame.genes, _counts(frame)
    steep = frame.G
    if not frame.assumes("each", "lipschitz"):  # across a bounded set, T steps need a slope of 1/T
        steep = steep * genes.size(
            "slope", -8 if frame.assumes("regulariser", "diameter") else -3, 3
        )
    pulls = [steep] * len(counts)
    if len(counts) > 1 and not frame.is_quiet:
        share = genes.size("against", -3, 0, -0.3)
        share = 1 - share if genes.choice("cancel", (False, True)) else share
        pulls[1] = -steep * share * counts[0] / counts[1]
    draft = _on_the_line("slopes", frame, [Spline([], [(frame.floor, b)]) for b in pulls], counts)
    box = Box(0 * frame.length, 2 * frame.length, draft.regulariser.strong_convexity)
    return draft._replace(regulariser=box, start=2 * draft.start)


def tilted(frame: Frame) -> Draft:
    """Each is steep along one direction, which is no axis. They may be turns of one another."""
    genes, d = frame.genes, frame.genes.choice("dimension", (3, 2))
    is_rotated = d in frame.sizes and genes.choice("rotated", (True, True, False))
    counts = [1] * d if is_rotated else _counts(frame)

    def direction(name: str) -> np.ndarray:
        sizes = [genes.size(f"{name} {k}", -1.3, 0, -0.2) for k in range(1, d)]
        signed = [size * genes.choice(f"{name} {k} sign", (-1, 1)) for k, size in enumerate(sizes)]
        return np.roll([genes.number(1), *signed], genes.choice(f"{name} axis", range(d)))

    axes = [
        np.roll(direction("a"), k) if is_rotated else direction("ab"[k]) for k in range(len(counts))
    ]
    flat = np.eye(d, dtype=int) * frame.floor
    hessians = [flat + np.outer(a, a) * ((frame.L - frame.floor) / (a @ a)) for a in axes]
    pulls = [0 * frame.L] * d if is_rotated else _pulls(frame, counts, frame.L * frame.length)
    linear = np.outer(np.array(pulls), direction("pull") if any(pulls) else axes[0])
    way = axes[0] * 0 + 1 if is_rotated else direction("start")
    start = way * (_distance(frame) / (3 if frame.assumes("regulariser", "diameter") else 1))
    kinds = Quadratics(np.array(hessians), linear)
    return Draft("tilted bowls", kinds, counts, _regulariser(frame, d), start)


def plane(frame: Frame) -> Draft:
    """For a claim with operators: f is a round bowl, or there is none."""
    d, one, counts = dimension_for(frame.claim), frame.genes.number(1), [frame.sizes[0]]
    bend = _curvatures(frame, counts, "curvature a", ("high", "low", "between"))[0]
    axes = np.eye(d, dtype=int) * one
    kinds = Quadratics(axes[None] * (bend if frame.claim.has_sum else 0), 0 * axes[:1])
    domain = _regulariser(frame, d)
    if isinstance(domain, Ball) and frame.genes.choice("cornered", (False, True)):
        domain = Box(0 * frame.length, frame.length)  # there, noise moves an average away from x*
    return Draft("linear maps", kinds, counts, domain, axes[0] * _distance(frame))


def _maximum(name: str, frame: Frame, changes: list[Change], start: np.ndarray) -> Draft:
    """The last piece is 0, which is the least value."""
    kinds = Maximum(len(start), changes, {len(changes) - 1: Exact(1)})
    return Draft(name, kinds, [frame.sizes[0]], _regulariser(frame, len(start)), start, [frame.G])


def all_entries(frame: Frame) -> Draft:
    """The same in every coordinate, of which there may be many: a round bowl, or |x₁ + … + x_d|."""
    side = frame.genes.nearest(
        "dimension", (2, 3, 4, 6, 10, 16)[: 4 if frame.assumes("each", "smooth") else 6]
    )
    d, counts, zero = side * side, [frame.sizes[0]], 0 * frame.G
    start = np.full(d, _distance(frame) / side)
    if frame.assumes("each", "smooth"):
        bend = _curvatures(frame, counts, "curvature a", ("high", "low", "between"))[0]
        kinds = Quadratics(np.eye(d, dtype=int)[None] * bend, 0 * start[None])
        return Draft("a round bowl", kinds, counts, _regulariser(frame, d), start)
    changes: list[Change] = [
        (dict.fromkeys(range(d), k * frame.G / side), zero) for k in (1, -2, 1)
    ]
    return _maximum("a sum of coordinates", frame, changes, start)


def largest_entry(frame: Frame) -> Draft:
    """An update can mend only one coordinate, and there is one more than there are updates."""
    d, G, zero = frame.horizon() * frame.sizes[0] + 1, frame.G, 0 * frame.G
    changes: list[Change] = []
    for k in range(d):
        changes += [({k - 1: G, k: G} if k else {k: G}, zero), ({k: -2 * G}, zero)]
    entry = _distance(frame)
    if frame.assumes("regulariser", "diameter"):
        entry = entry * frame.genes.number(short(0.99 / math.sqrt(d), 3))
    return _maximum("largest coordinate", frame, [*changes, ({d - 1: G}, zero)], np.full(d, entry))


def staircase(frame: Frame) -> Draft:
    """Each update is pushed along a new axis, and what is left of all those pushes adds up."""
    genes, steps, whole = frame.genes, frame.horizon() * frame.sizes[0], 10**5
    rise, offset = (
        10 ** genes.decades(*gene) for gene in (("rise", -1, 0, -0.3), ("offset", -0.3, 1, 0.1))
    )
    unit, room = frame.G / whole, whole**2
    changes: list[Change] = []
    kept: dict[int, Any] = {}
    turn: dict[int, Any] = {}
    for k in range(steps):
        push = math.isqrt(room)
        pull = int(push * (min(rise / (steps - 1 - k + offset), 1) if k < steps - 1 else 1))
        changes.append((turn | {k: -push * unit}, 0 * unit))
        room, turn, kept[k] = room - pull**2, {k: (push + pull) * unit}, -pull * unit
    start = np.full(steps + 1, 0 * unit)
    start[-1] = _distance(frame)
    return _maximum("staircase", frame, [*changes, (turn, 0 * unit), (kept, 0 * unit)], start)


class Family(NamedTuple):
    build: Callable[[Frame], Draft]
    is_quiet: bool = False
    is_solved: bool = False

    @property
    def is_tall(self) -> bool:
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
        return [Family(plane, True), *[Family(plane, is_solved=True)] * ("noise" in kinds)]
    solved = [(False, True)] * (4 if isinstance(claim.metric.function, Exceeds) else 1)
    moods = [(True, False), *solved, (False, False)] if has_noise else [(True, False)]
    found = []
    if assumes("smooth") or not assumes("lipschitz") or assumes("diameter", "regulariser"):
        found += [Family(parabolas, *mood) for mood in moods]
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
        found += [Family(kinks, *mood) for mood in moods]
    is_flat = not any(
        a.name in ("strongly_convex", "pl") and a.scope != "regulariser" for a in claim.assume
    )
    if has_coordinates and (not assumes("lipschitz") if assumes("smooth") else is_flat):
        found.append(Family(all_entries, True))
    found += [Family(largest_entry), Family(staircase)] * (is_flat and not assumes("smooth"))
    is_free = assumes("stationary", "average") or assumes("inactive", "regulariser")
    if claim.has_regulariser and not is_free and not assumes("pl", "average"):
        found += [Family(slopes, *mood) for mood in dict.fromkeys(moods)]
    return found
