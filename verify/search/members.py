"""Members for a claim's named unknowns: affine maps, and noise on two points.

They are proposed from the classes' constants, and the inequalities then accept them or not.
"""

from __future__ import annotations

import contextlib
from dataclasses import replace
from typing import Any

import numpy as np

from ...bounds.claim import Claim
from ...bounds.classes import INDEX, Property
from ...bounds.description import text_of
from ...bounds.evaluate import UNDEFINED, evaluate
from ...bounds.unknowns import SAMPLES, Unknown
from ...solvers.errors import OutsideClass
from ...solvers.exact import Exact, exact_array, rounded, to_float
from ...solvers.method import arguments_of, called_with
from ...solvers.problems.base import Instance
from ...solvers.problems.maps import AffineMap, TwoPoints
from ...solvers.problems.quadratic import Quadratics
from ..checker.classes import Sample
from ..evidence.checking import require_in_classes
from ..evidence.membership import constants_for
from ..space.scales import scales_of
from ..space.variables import Variables, numbers, short
from ..tracing.run import Case, Values
from ..tracing.values import broken_condition

Coefficients = tuple[Exact, Exact]  # a and b of the map a·I + b·J; a noise has its spread as a
_MONOTONE = {"monotone", "strongly_monotone"}


def has_members(claim: Claim) -> bool:
    """No affine map has a bounded domain. Such a class is left to the worst-case engine."""
    named = {p.name for unknown in claim.unknowns.values() for p in unknown.properties}
    return not named & {"indicator", "diameter"}


def _constants(claim: Claim, name: str, values: Values) -> dict[str, Exact]:
    """Those of an unknown's class, by the name of their property."""
    unknown = claim.members[name]
    try:
        return {p.name: evaluate(claim.expand(p.constant), values) for p in unknown.properties}
    except UNDEFINED:
        raise OutsideClass(unknown.describe(name)) from None


def _spectrum(unknown: Unknown, has: dict[str, Exact]) -> tuple[Exact, Exact | None]:
    """The least eigenvalue that its class allows, and the largest norm if there is one."""
    is_operator, zero = unknown.kind == "operator", Exact(0)
    if "diameter" in has:
        raise OutsideClass("the domain is bounded")
    if "indicator" in has or ("lipschitz" in has and not is_operator):
        return zero, zero
    low = has.get("strongly_convex", has.get("strongly_monotone", zero)).rational(1)
    high = has.get("lipschitz" if is_operator else "smooth")
    return low, None if high is None else high.rational(-1)


def coefficients_of(claim: Claim, values: Values, variables: Variables) -> dict[str, Coefficients]:
    """For a large case, where each map is a multiple of the identity, rotated in the plane."""
    found = {}
    for name, unknown in claim.members.items():
        has = _constants(claim, name, values)
        try:
            found[name] = (_noise if unknown.kind == "noise" else _map)(
                name, unknown, has, variables
            )
            is_met = all(_meets(claim, p, values, found[name]) for p in unknown.properties if p.own)
        except UNDEFINED:
            is_met = False
        if not is_met:
            raise OutsideClass(unknown.describe(name))
    return found


def _noise(
    name: str, unknown: Unknown, has: dict[str, Exact], variables: Variables
) -> Coefficients:
    size = rounded(has.get("variance", Exact(1)).sqrt(), -1, 4)
    if unknown.scaling == "free":
        size = short(10 ** variables.decades(f"{name} size", -4, 4))
    return size * (variables.choice(f"{name} sign", (1, -1)) if unknown.is_biased else 1), Exact(0)


def _map(name: str, unknown: Unknown, has: dict[str, Exact], variables: Variables) -> Coefficients:
    (low, top), zero = _spectrum(unknown, has), Exact(0)
    if top == 0:
        return zero, zero
    if top is None:
        top = low + short(10 ** variables.decades(f"{name} size", -6, 6))
    share = variables.choice(f"{name} straight", (zero, None, None, Exact(1)))
    if share is None:
        share = short(10 ** variables.decades(f"{name} share", -9, 0, -1))
    a = low + (top - low) * share
    may_rotate = unknown.kind == "operator" and a < top
    if not may_rotate or not variables.choice(f"{name} turns", (True, False)):
        return a, zero
    room = rounded((top * top - a * a).sqrt(), -1, 4)
    return a, room * short(10 ** variables.decades(f"{name} turn", -6, 0))


def _meets(claim: Claim, given: Property, values: Values, coefficients: Coefficients) -> bool:
    """An author's inequality, at a few pairs of points. The checker tries them all."""
    assert given.own is not None
    names = [name for name in arguments_of(given.own.function) if name not in SAMPLES]
    constants = (evaluate(claim.expand(c), values, exact=False) for c in given.own.constants)
    arguments, (a, b) = dict(zip(names, constants, strict=True)), map(to_float, coefficients)
    points = np.array([[1.0, 0.0], [-0.5, 0.3], [0.0, 0.0]])
    samples = [Sample(x, np.array([[a, b], [-b, a]]) @ x, a * (x @ x) / 2) for x in points]
    pairs = ({"a": samples[j], "b": samples[k], "star": samples[2]} for j, k in ((0, 1), (0, 2)))
    slack = -1e-13 * (abs(a) + abs(b))
    return all(called_with(given.own.function, arguments | pair) >= slack for pair in pairs)


def exact_member(unknown: Unknown, coefficients: Coefficients, d: int) -> Any:
    a, b = coefficients
    matrix = exact_array(np.eye(d, dtype=int)) * a
    if unknown.kind == "noise":
        return TwoPoints(matrix[0], unknown.is_biased, unknown.scaling)
    if b:
        matrix[0, 1], matrix[1, 0] = b, -b
    return AffineMap(matrix, 0 * matrix[0], unknown.kind == "function", unknown.is_term)


def with_members(claim: Claim, variables: Variables, case: Case) -> Case:
    """For a small case, where maps may differ by coordinate, and need not vanish at x*.

    Raises OutsideClass unless the whole instance is in the claim's classes.
    """
    case, choice = _flattened(claim, case), variables.choice
    x, (length, height) = case.instance.optimum.x, scales_of(claim, case.values)
    curvature, slope = rounded(height / length**2, 0, 2), rounded(height / length, 0, 2)
    axes = exact_array(np.eye(len(x), dtype=int))
    terms = [name for name, unknown in claim.unknowns.items() if unknown.is_term]
    shares = [choice(f"{name} at x*", numbers(0, 0, 1, "1/10")) for name in terms[:-1]]
    share_of = dict(zip(terms, [*shares, -sum(shares, Exact(0))], strict=False))
    others: dict[str, TwoPoints | AffineMap] = {}
    for name, unknown in claim.members.items():
        has = _constants(claim, name, case.values)
        if unknown.kind == "noise":
            size = rounded(has["variance"].sqrt(), -1, 3) if "variance" in has else slope
            if unknown.scaling == "free":
                size = choice(f"{name} size", numbers("1/2", 100, 0))
            ways = axes if unknown.scaling in ("fixed", "sized", "steady") else axes[:1]
            spread = choice(f"{name} direction", [*ways, -axes[0]]) * size
            others[name] = TwoPoints(spread, unknown.is_biased, unknown.scaling)
        else:
            sizes = [curvature, *_own_sizes(claim, unknown, case)]
            matrix = _matrix(name, unknown, has, variables, sizes, len(x))
            offset = axes[0] * (share_of.get(name, 0) * slope) - matrix @ x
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
    name: str,
    unknown: Unknown,
    has: dict[str, Exact],
    variables: Variables,
    sizes: list[Exact],
    d: int,
) -> np.ndarray:
    (low, high), zero, choice = _spectrum(unknown, has), Exact(0), variables.choice
    is_operator, size = unknown.kind == "operator", high
    if size is None:
        factor = choice(f"{name} size", numbers(1, 1, "1/2", "1/10", 10, 1000))
        size = max(choice(f"{name} unit", sizes[::-1]) * factor, low)
    options = [size, low, (low + size) / 2]
    if is_operator and not has.keys() & _MONOTONE:
        options.append(-size)
    diagonal = [choice(f"{name} eigenvalue {k}", options) for k in range(d)]
    matrix = exact_array(np.diag(np.array(diagonal, dtype=object)))
    if is_operator and d > 1 and choice(f"{name} turns", (True, False)):
        straight = matrix[1, 1] = matrix[0, 0]
        room = rounded(max(size * size - straight * straight, zero).sqrt(), -1, 3)
        turn = choice(f"{name} turn", [room, straight if high is None else zero])
        matrix[0, 1], matrix[1, 0] = turn, -turn
    return matrix
