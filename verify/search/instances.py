"""Builds an instance for a claim's classes from the families, and a start on it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...bounds.claim import Claim
from ...solvers.errors import OutsideClass
from ...solvers.exact import Exact, exact_array, rounded
from ...solvers.families import FAMILIES
from ...solvers.families.shape import SMALL, Family, Pick, Shape, numbers, plant
from ...solvers.problems.base import Instance
from ...solvers.problems.quadratic import Quadratics
from ...solvers.regularisers import NO_REGULARISER, Ball, Box, ElasticNet, Regulariser
from ..evidence.witness import no_sum
from ..tracing.run import Values

DISTINCT_COMPONENTS = 6  # larger instances repeat their components
_RADII = numbers(1, 2, "1/2", 10, "1/10", 100)


def families_for(claim: Claim) -> list[Family]:
    def assumes(name: str) -> bool:
        return claim.assumption("each", name) is not None

    if not claim.has_sum:
        return [Family(_without_sum)]
    return [
        family
        for family in FAMILIES
        if (family.smooth or not assumes("smooth"))
        and (family.convex_components or not assumes("convex"))
        and (family.strongly_convex_components or not assumes("strongly_convex"))
        and (family.quadratic or not assumes("quadratic"))
        and (family.prediction or not assumes("of_prediction"))
    ]


def _without_sum(pick: Pick, shape: Shape) -> Instance:
    problem: Quadratics = no_sum(pick([1, 2, 2]))
    return Instance.solved_at(
        "affine maps", problem, shape.regulariser, plant(pick, shape, problem.d)[0]
    )


def build_instance(
    claim: Claim, pick: Pick, n: int, nominal: Values, length: Exact, families: list[Family]
) -> Instance:
    """It is built at unit length, and then stretched. `nominal` has L, G, mu, and D if given."""
    is_smooth, zero = claim.assumption("each", "smooth") is not None, Exact(0)
    L, mu = nominal["L"] if is_smooth else nominal["G"] / length, nominal["mu"]
    convex = claim.assumption("each", "convex")
    low = mu if claim.assumption("each", "strongly_convex") else zero if convex else -L
    strong = claim.assumption("average", "strongly_convex") or claim.assumption("average", "pl")
    distinct = n if n <= DISTINCT_COMPONENTS else 3 if n % 6 == 3 else 2
    regulariser = _regulariser(
        claim, pick, L, mu, nominal["D"] / length if "D" in nominal else None
    )
    shape = Shape(distinct, L, mu, low, mu if strong else zero, regulariser)
    instance = pick(families).build(pick, shape)
    if instance is None or not instance.problem.is_minimiser(instance.optimum.x, regulariser):
        raise OutsideClass("there is a minimiser")
    instance = instance if length == 1 else instance.stretched(length)
    if distinct == n:
        return instance
    return replace(instance, problem=instance.problem.repeated(n))


def _regulariser(claim: Claim, pick: Pick, L: Exact, mu: Exact, width: Exact | None) -> Regulariser:
    zero, one = Exact(0), Exact(1)
    if not claim.has_regulariser:
        return NO_REGULARISER
    sets: list[Regulariser] = [
        Box(-one, one),
        Box(zero, one),
        Box(-10 * one, 10 * one),
        Ball(2 * one),
    ]
    if width is not None:
        sets = [Box(-width / 2, width / 2), Box(zero, width), Box(zero, width / 2), Ball(width / 2)]
    strong: list[Regulariser] = [ElasticNet(zero, mu), ElasticNet(L / 2, mu)]
    strong_on_sets: list[Regulariser] = [
        replace(box, l2=mu) for box in sets if isinstance(box, Box)
    ]
    strongly_convex = claim.assumption("regulariser", "strongly_convex")
    must_be_strong = strongly_convex is not None and not strongly_convex.may_be_zero
    if claim.assumption("regulariser", "diameter"):
        return pick(sets * (not must_be_strong) + strong_on_sets * (not claim.is_constrained))
    if claim.is_constrained:
        return pick([NO_REGULARISER, NO_REGULARISER, *sets])
    if must_be_strong:
        return pick(strong)
    return pick([*[NO_REGULARISER] * 5, ElasticNet(L, zero), *strong, *sets])


def build_start(
    pick: Pick, instance: Instance, parts: dict[str, str], length: Exact
) -> dict[str, np.ndarray]:
    radius, n, d = pick(_RADII) * length, instance.problem.n, instance.problem.d

    def near_optimum() -> np.ndarray:
        offset = [pick([*SMALL[1:], SMALL[0]]) for _ in range(d)]
        return instance.optimum.x + exact_array(offset) * radius

    start = {}
    for name, kind in parts.items():
        if kind == "table":
            rows = [near_optimum() for _ in range(min(n, DISTINCT_COMPONENTS))]
            start[name] = np.array([rows[i % len(rows)] for i in range(n)])
        else:
            x = near_optimum()
            start[name] = _inside(x, instance.regulariser) if kind == "point" else x
    return start


def _inside(x: np.ndarray, regulariser: Regulariser) -> np.ndarray:
    if regulariser.contains(x):
        return x
    if isinstance(regulariser, Ball):
        return x * rounded(regulariser.radius / (x @ x).sqrt(), -1, 2)
    return regulariser.prox(x, 0)
