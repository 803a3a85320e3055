"""The worst case at one parameter point that the user names."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from ...bounds.changes import pins_for
from ...bounds.claim import Claim
from ...bounds.description import text_of
from ...bounds.evaluate import is_true
from ...bounds.statement import Statement
from ...bounds.symbols import T
from ...solvers.errors import OutsideClass, RatecheckError, Undecided, Unsupported
from ...solvers.exact import Exact, to_float
from ...solvers.orders import cyclic
from ..evidence.membership import constant_of, with_slopes
from ..evidence.results import WorstCase
from ..expectation.comparison import is_corner
from ..tracing.run import Values
from ..tracing.symbolic_vectors import TooLarge
from .point import Point
from .program import Program
from .ratio import modelled_seconds
from .solve import ACCEPTED_ERROR, SolverFailed, Unbounded, solve

MAX_ROWS, MAX_SECONDS = 500, 3000  # the model overrates large programs, which go to SCS


def worst_case(claim: Statement, given: Mapping[str, Any]) -> WorstCase:
    """Measured symbols such as R2 are 1 unless given, and so is L or G."""
    if not isinstance(claim, Claim):
        raise RatecheckError(
            f"{claim.id} is not a bound on a method's run, so it has no worst case"
        )
    values = _completed(claim, given)
    try:
        point = Point.traced(claim, values, claim.order or cyclic, MAX_ROWS)
        if modelled_seconds(point) > MAX_SECONDS:
            raise TooLarge(f"its Gram matrix has {point.trace.size} rows and too little symmetry")
        if point.classes.high is not None and point.classes.average_low > point.classes.high:
            raise OutsideClass("the strong convexity is at most the smoothness")
        value = _solved(point)
    except TooLarge as reason:
        raise RatecheckError(
            f"the program for {_size(claim, values)} is too large to finish: {reason}. Lower n or T"
        ) from None
    except OutsideClass as premise:
        raise RatecheckError(f"there is no worst case here: it needs that {premise}") from None
    except (Unsupported, Undecided) as reason:
        raise RatecheckError(
            f"the worst-case engine cannot answer for {claim.id}: {reason}"
        ) from None
    bound = None if point.bound is None else to_float(point.bound)
    known = [c for c in claim.conditions if all(s.name in point.values for s in c.free_symbols)]
    return WorstCase(
        claim.id,
        point.numbers(),
        value,
        bound,
        value / bound if value is not None and bound is not None and bound > 0 else None,
        relaxed=point.is_relaxed,
        corner=bound is not None and is_corner(claim, point.values, bound),
        outside_conditions=[text_of(c) for c in known if not is_true(c, point.values)],
        size=point.trace.size,
        missing=sorted(s.name for s in claim.full_bound.free_symbols if s.name not in point.values),
    )


def _solved(point: Point) -> float | None:
    if point.trace.metric.is_constant:
        return float(point.trace.metric.constant)
    try:
        return _accurate(point.program, point.scale)
    except Unbounded:
        return None
    except SolverFailed:
        # An unbounded worst case often shows only as a failure. It grows with any cap on the sizes.
        capped = [Program(point.trace, point.classes, point.values, cap) for cap in (1e2, 1e4)]
        small, large = (_accurate(program, point.scale) for program in capped)
        if large > 3 * abs(small):
            return None
        raise


def _accurate(program: Program, scale: float) -> float:
    for _ in range(2):
        solution = solve(program, scale)
        if solution.error <= 5 * ACCEPTED_ERROR * max(abs(solution.value), 1e-4):
            return float(solution.value * program.units[0])
        scale = max(abs(solution.value), 1e-6)
    raise SolverFailed(
        f"the solver reached {solution.value:.3g} with an error of {solution.error:.1g}"
    )


def _completed(claim: Claim, given: Mapping[str, Any]) -> Values:
    values: Values = {"T": 0} if T not in claim.symbols else {}
    values |= {symbol.name: Exact(1) for symbol in claim.measured}
    constants = {symbol.name for symbol in claim.constants}
    values |= {name: Exact(1) for name in ("L", "G") if name in constants}
    values |= {"n": 1} if claim.order is None else {}
    values |= pins_for([claim], given)[0]
    if "kappa" in values:
        values["mu"] = values["L"] / values.pop("kappa")
    derived = {"G1", "G2", "t"}
    if missing := sorted({"n", "T", *map(str, claim.run_symbols)} - values.keys() - derived):
        example = " ".join(f"--set {name}=…" for name in missing)
        raise RatecheckError(f"{claim.id} needs a value for {', '.join(missing)}: {example}")
    if values["n"] > MAX_ROWS:
        raise RatecheckError(
            f"the program for n = {values['n']} is too large to finish: its Gram matrix has more "
            f"than {MAX_ROWS} rows. Lower n"
        )
    if lipschitz := claim.assumption("each", "lipschitz"):
        try:
            values |= with_slopes([constant_of(lipschitz, values)] * values["n"])
        except OutsideClass as premise:
            raise RatecheckError(f"{claim.id} needs that {premise}") from None
    return values


def _size(claim: Claim, values: Values) -> str:
    size = f"n = {values['n']} and T = {values['T']}"
    if claim.order is None or claim.order.kind not in ("rr", "so") or values["n"] == 1:
        return size
    digits = math.lgamma(values["n"] + 1) / math.log(10)
    orders = str(math.factorial(values["n"])) if digits < 7 else f"about 1e{digits:.0f}"
    return f"{size} ({orders} orders in an epoch)"
