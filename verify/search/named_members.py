"""Members for a claim's named unknowns: affine maps, and noise on two points.

They are proposed from the classes' constants, and the inequalities then accept them or not.
"""

from __future__ import annotations

import contextlib
from dataclasses import replace
from typing import Any

import numpy as np

from ...bounds.claim import Claim
from ...bounds.classes import INDEX
from ...bounds.description import text_of
from ...bounds.evaluate import UNDEFINED, evaluate
from ...bounds.unknowns import Unknown
from ...solvers.errors import OutsideClass
from ...solvers.exact import Exact, exact_array, rounded
from ...solvers.families.shape import Pick, numbers
from ...solvers.problems.base import Instance
from ...solvers.problems.maps import AffineMap, TwoPoints
from ...solvers.problems.quadratic import Quadratics
from ..evidence.checking import require_in_classes
from ..evidence.membership import constants_for
from ..space.scales import scales_of
from ..tracing.run import Case
from ..tracing.values import broken_condition

_MONOTONE = {"monotone", "strongly_monotone"}


def has_members(claim: Claim) -> bool:
    """No affine map has a bounded domain. Such a class is left to the worst-case engine."""
    named = {p.name for unknown in claim.unknowns.values() for p in unknown.properties}
    return not named & {"indicator", "diameter"}


def with_members(claim: Claim, pick: Pick, case: Case) -> Case:
    """Raises OutsideClass unless the whole instance is in the claim's classes."""
    case = _flattened(claim, case)
    x, (length, height) = case.instance.optimum.x, scales_of(claim, case.values)
    curvature, slope = rounded(height / length**2, 0, 2), rounded(height / length, 0, 2)
    axes = exact_array(np.eye(len(x), dtype=int))
    maps = [name for name, unknown in claim.unknowns.items() if unknown.is_term]
    pulls = [pick(numbers(0, 0, 1, "1/10")) * slope for _ in maps[1:]]
    pull_of = dict(zip(maps, [*pulls, -sum(pulls, Exact(0))], strict=False))
    others: dict[str, Any] = {}
    for name, unknown in claim.members.items():
        try:
            has = {
                p.name: evaluate(claim.expand(p.constant), case.values) for p in unknown.properties
            }
        except UNDEFINED:
            raise OutsideClass(unknown.describe(name)) from None
        if unknown.kind == "noise":
            size = rounded(has["variance"].sqrt(), -1, 3) if "variance" in has else slope
            size = pick(numbers("1/2", 100, 0)) if unknown.scaling == "free" else size
            ways = axes if unknown.scaling in ("fixed", "sized", "steady") else axes[:1]
            others[name] = TwoPoints(
                pick([*ways, -axes[0]]) * size, unknown.is_biased, unknown.scaling
            )
        else:
            matrix = _matrix(
                pick, unknown, has, [curvature, *_own_sizes(claim, unknown, case)], len(x)
            )
            offset = axes[0] * pull_of.get(name, 0) - matrix @ x
            others[name] = AffineMap(matrix, offset, unknown.kind == "function", unknown.is_term)
    case = replace(case, instance=case.instance.with_others(others))
    require_in_classes(claim, case)
    return case


def _flattened(claim: Claim, case: Case) -> Case:
    """Where components or blocks have constants of their own, quadratics are scaled to fit them."""
    instance, values, n = case.instance, case.values, case.values["n"]
    rules = [a.more[0] for a in claim.assume if a.name == "smooth_at"]
    rules += [u.smoothness for u in claim.oracles.values() if u.smoothness is not None]
    if not rules or not isinstance(problem := instance.problem, Quadratics):
        return case
    high, x = problem.curvature().each.high, instance.optimum.x
    limits = [
        evaluate(claim.expand(rules[0]), values | {INDEX.name: i}).rational(-1) for i in range(n)
    ]
    shares = [limit / high.rational(1) if limit < high else Exact(1) for limit in limits]
    hessians = problem.hessians * np.array(shares)[:, None, None]
    flatter = Quadratics(hessians, problem.linear + (problem.hessians - hessians) @ x)
    instance = Instance.solved_at(instance.name, flatter, instance.regulariser, x)
    values = values | constants_for(claim, instance, values)
    if (
        broken := broken_condition(claim, {k: v for k, v in values.items() if k != "T"})
    ) is not None:
        raise OutsideClass(text_of(broken))
    return replace(case, instance=instance, values=values)


def _own_sizes(claim: Claim, unknown: Unknown, case: Case) -> list[Exact]:
    """An author's constant is likely to be a curvature, or the inverse of one."""
    sizes = []
    for constant in (c for p in unknown.properties if p.own for c in p.own.constants):
        with contextlib.suppress(*UNDEFINED):
            size = evaluate(claim.expand(constant), case.values).rational()
            sizes += [1 / size, size]
    return sizes


def _matrix(
    pick: Pick, unknown: Unknown, has: dict[str, Exact], sizes: list[Exact], d: int
) -> np.ndarray:
    is_operator, zero = unknown.kind == "operator", Exact(0)
    low = has.get("strongly_convex", has.get("strongly_monotone", zero)).rational(1)
    high = has.get("lipschitz" if is_operator else "smooth")
    high = zero if "lipschitz" in has and not is_operator else high
    size = (
        high.rational(-1)
        if high is not None
        else max(pick(sizes[::-1]) * pick(numbers(1, 1, "1/2", "1/10", 10, 1000)), low)
    )
    options = [size, low, (low + size) / 2] + [-size] * (is_operator and not has.keys() & _MONOTONE)
    diagonal = [pick(options) for _ in range(d)]
    matrix = exact_array(np.diag(np.array(diagonal, dtype=object)))
    if is_operator and d > 1 and pick([True, False]):  # a rotation of the first two coordinates
        straight = matrix[1, 1] = matrix[0, 0]
        room = max(size * size - straight * straight, zero)
        turn = pick([rounded(room.sqrt(), -1, 3), straight if high is None else zero])
        matrix[0, 1], matrix[1, 0] = turn, -turn
    return matrix
