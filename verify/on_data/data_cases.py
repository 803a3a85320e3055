"""Real data with their optimum, and the case that a claim makes of them."""

from __future__ import annotations

import functools
import itertools
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...bounds.claim import Claim
from ...solvers.errors import OutsideClass, RatecheckError
from ...solvers.exact import to_float
from ...solvers.memory import require_table_fits
from ...solvers.orders import cyclic
from ...solvers.problems.base import Instance, Optimum, Problem
from ...solvers.problems.special import Merged
from ...solvers.regularisers import NO_REGULARISER, Ball, ElasticNet, Regulariser
from ..evidence.membership import constants_for, needs_checker
from ..space.region import Region
from ..tracing.run import Case, Values
from ..tracing.values import broken_condition

_TABLE_COPIES = 7


@dataclass(frozen=True, eq=False, repr=False)
class Data:
    """A float problem, and the regulariser that composite claims add. `optimum` is that of both."""

    name: str
    problem: Problem
    optimum: Optimum
    composite: Instance | None = None
    _without_regulariser: Optimum | str | None = None  # or why there is none

    def __repr__(self) -> str:
        size = f"n = {self.problem.n}, d = {self.problem.d}"
        return f"<Data {self.name}: {size}, f* = {self.optimum.value:.12g}>"

    @classmethod
    def of_model(cls, source: str, model: Any, l1: float = 0.0) -> Data:
        from ...solvers.optimum import NoMinimiser, solve

        if not 0 <= l1 < math.inf:
            raise RatecheckError("l1 must be a finite number, at least 0")
        name, penalty = f"{source} ({model.loss})", ElasticNet(float(l1), 0.0)
        if not l1:
            return cls(name, model, solve(model))
        composite = Instance(name, model, penalty, solve(model, penalty))
        try:
            plain: Optimum | str = solve(model)
        except NoMinimiser:
            plain = "there is a minimiser, which these data have only with the l1 term"
        return cls(name, model, composite.optimum, composite, plain)


@functools.cache
def bundled_data() -> tuple[Data, ...]:
    from ...solvers.data import load, to_problem

    sets = (("diabetes", "ridge", 0.5), ("breast_cancer", "logistic", 0.1))
    return tuple(
        Data.of_model(name, to_problem(load(name, normalize=True), loss, l2))
        for name, loss, l2 in sets
    )


def _instance(claim: Claim, data: Data) -> Instance:
    """The data in the form that the claim asks for. None of these forms moves the minimiser."""
    problem: Any = data.problem
    regulariser: Regulariser = NO_REGULARISER
    optimum, is_set = (
        data._without_regulariser or data.optimum,
        claim.assumption("regulariser", "indicator"),
    )
    if claim.has_regulariser and not is_set and data.composite is not None:
        regulariser, optimum = data.composite.regulariser, data.composite.optimum
    if isinstance(optimum, str):
        raise OutsideClass(optimum)
    if is_set:
        regulariser = Ball(2 * float(np.linalg.norm(optimum.x)) or 1.0)
    # Subgradients are bounded only if the squared norm moves from the components into r.
    wants_l2 = claim.assumption("each", "lipschitz") or claim.assumption(
        "regulariser", "strongly_convex"
    )
    l2 = getattr(problem, "l2", 0) if wants_l2 and claim.has_regulariser else 0
    if l2 and isinstance(regulariser, ElasticNet):
        problem, regulariser = problem.with_l2(0.0), replace(regulariser, l2=regulariser.l2 + l2)
    single = broken_condition(claim, {"n": problem.n}) is not None
    if single and broken_condition(claim, {"n": 1}) is None:
        problem = Merged(problem)
    return Instance(data.name, problem, regulariser, optimum)


def case_on(region: Region, data: Data, variant: int = 0, seed: int = 0) -> Case:
    """Raises OutsideClass with a clause that says what rules the data out."""
    claim = region.claim
    if needs_checker(claim):
        raise OutsideClass("it has unknowns or classes of its own, which data cannot stand for")
    try:
        instance = _instance(claim, data)
        values = constants_for(claim, instance, region.pinned, digits=9)
        region.require_pins(values, region.pinned)
    except OutsideClass as assumption:
        raise OutsideClass(f"it assumes that {assumption}") from None
    order = claim.order or cyclic
    if variant and not order.is_random and not order.given:
        order = order.fixed(np.random.default_rng(seed).permutation(instance.problem.n).tolist())
    # A run that depends on its horizon checks only that one.
    horizons = [(20, 6)[variant], 1] if claim.depends_on_horizon else [1 + 2 * variant]
    for horizon in [region.pinned["T"]] if "T" in region.pinned else horizons:
        try:
            return _admissible(region, Case(instance, {}, values | {"T": horizon}, order), variant)
        except OutsideClass as condition:
            reason = unmet(claim, values, condition)
    raise OutsideClass(reason)


def unmet(claim: Claim, values: Values, condition: object) -> str:
    names = ["n", *(symbol.name for symbol in claim.constants)]
    shown = {name: to_float(values[name]) for name in names}
    if shown.get("mu") and "L" in shown:
        shown["kappa"] = shown["L"] / shown["mu"]
    here = ", ".join(f"{name} = {value:.6g}" for name, value in shown.items())
    return f"it needs that {condition}, and here {here}"


def _admissible(region: Region, case: Case, variant: int) -> Case:
    """The case with the most extreme parameters that its conditions allow."""
    reasons = []
    # On ill-conditioned data only a minute value of a parameter, such as delta, may be admissible.
    attempts = [*itertools.product(range(2), range(8)), *((0, -k) for k in range(3, 31))]
    for attempt, others in attempts:

        def choose(symbol: Any, within: Any, step_at: int = attempt, k: int = others) -> Any:
            if symbol.name != "step" and k < 0:
                return within.at(10.0**k)
            index = variant + (step_at if symbol.name == "step" else k)
            return within.at(within.positions[index % len(within.positions)])

        try:
            filled = replace(
                case, values=region.space.fill(case.values, region.space.early, choose)
            )
            return region.completed(replace(filled, start=_start(region, filled, variant)), choose)
        except OutsideClass as reason:
            reasons.append(reason)
    raise reasons[0]


def _start(region: Region, case: Case, variant: int) -> dict[str, np.ndarray]:
    """The first free part at the origin. The others at x*, or in the second variant elsewhere."""
    problem, x_star = case.instance.problem, case.instance.optimum.x
    rng, start = np.random.default_rng(variant), {}
    for k, (name, kind) in enumerate(region.parts(case).items()):
        x = x_star * (0 if k == 0 else 1)
        if variant or not (x_star.any() or k):
            direction = rng.standard_normal(problem.d)
            x = x + direction / np.linalg.norm(direction) * (np.linalg.norm(x_star) or 1.0) / 2
        if not case.instance.regulariser.contains(x):
            x = case.instance.regulariser.prox(x, 1.0)
        if kind == "table":
            require_table_fits(problem.n, problem.d, _TABLE_COPIES)
        start[name] = np.broadcast_to(x, (problem.n, problem.d)) if kind == "table" else x
    return start
