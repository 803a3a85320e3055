"""Members for a claim's named unknowns: multiples of the identity, turned in the plane."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...bounds.claim import Claim
from ...bounds.classes import Property
from ...bounds.evaluate import UNDEFINED, evaluate
from ...bounds.unknowns import SAMPLES, Unknown
from ...solvers.errors import OutsideClass
from ...solvers.exact import Exact, exact_array, rounded, to_float
from ...solvers.method import arguments_of, called_with
from ...solvers.problems.maps import AffineMap, TwoPoints
from ..checker.classes import Sample
from ..space.variables import Variables, short
from ..tracing.run import Values

Numbers = tuple[Exact, Exact]  # a and b of the map a·I + b·J; a noise has its spread as a


def dimension_for(claim: Claim) -> int:
    """An operator needs a plane to turn in."""
    return 2 if any(unknown.kind == "operator" for unknown in claim.unknowns.values()) else 1


def numbers_of(claim: Claim, values: Values, variables: Variables) -> dict[str, Numbers]:
    found = {}
    for name, unknown in claim.members.items():
        try:
            has = {p.name: evaluate(claim.expand(p.constant), values) for p in unknown.properties}
            if unknown.kind == "noise":
                size = rounded(has.get("variance", Exact(1)).sqrt(), -1, 4)
                if unknown.scaling == "free":
                    size = short(10 ** variables.decades(f"{name} size", -4, 4))
                sign = variables.choice(f"{name} sign", (1, -1)) if unknown.is_biased else 1
                found[name] = sign * size, Exact(0)
            else:
                found[name] = _map(name, unknown, has, variables)
            if not all(_meets(claim, p, values, found[name]) for p in unknown.properties if p.own):
                raise OutsideClass(unknown.describe(name))
        except UNDEFINED:
            raise OutsideClass(unknown.describe(name)) from None
    return found


def _map(name: str, unknown: Unknown, has: dict[str, Exact], variables: Variables) -> Numbers:
    is_operator, zero = unknown.kind == "operator", Exact(0)
    if "diameter" in has:
        raise OutsideClass("the domain is bounded")
    if "indicator" in has or ("lipschitz" in has and not is_operator):
        return zero, zero
    low = has.get("strongly_convex", has.get("strongly_monotone", zero)).rational(1)
    high = has.get("lipschitz" if is_operator else "smooth")
    top = (
        high.rational(-1)
        if high is not None
        else low + short(10 ** variables.decades(f"{name} size", -6, 6))
    )
    straight = variables.choice(f"{name} straight", ("low", "between", "between", "high"))
    share = {"low": zero, "high": Exact(1)}.get(straight)
    a = low + (top - low) * (
        short(10 ** variables.decades(f"{name} share", -9, 0, -1)) if share is None else share
    )
    if not is_operator or top <= a or not variables.choice(f"{name} turns", (True, False)):
        return a, zero
    room = rounded((top * top - a * a).sqrt(), -1, 4)
    return a, room * short(10 ** variables.decades(f"{name} turn", -6, 0))


def _meets(claim: Claim, given: Property, values: Values, numbers: Numbers) -> bool:
    """An author's inequality, at a few pairs of points. The checker tries them all."""
    assert given.own is not None
    names = [name for name in arguments_of(given.own.function) if name not in SAMPLES]
    constants = (evaluate(claim.expand(c), values, exact=False) for c in given.own.constants)
    arguments, (a, b) = dict(zip(names, constants, strict=True)), map(to_float, numbers)
    points = np.array([[1.0, 0.0], [-0.5, 0.3], [0.0, 0.0]])
    samples = [Sample(x, np.array([[a, b], [-b, a]]) @ x, a * (x @ x) / 2) for x in points]
    pairs = ({"a": samples[j], "b": samples[k], "star": samples[2]} for j, k in ((0, 1), (0, 2)))
    slack = -1e-13 * (abs(a) + abs(b))
    return all(called_with(given.own.function, arguments | pair) >= slack for pair in pairs)


def exact_member(unknown: Unknown, numbers: Numbers, d: int) -> Any:
    a, b = numbers
    matrix = exact_array(np.eye(d, dtype=int)) * a
    if unknown.kind == "noise":
        return TwoPoints(matrix[0], unknown.is_biased, unknown.scaling)
    if b:
        matrix[0, 1], matrix[1, 0] = b, -b
    return AffineMap(matrix, 0 * matrix[0], unknown.kind == "function", unknown.is_term)
