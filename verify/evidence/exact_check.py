"""Rechecks a case from nothing, with no rounding. Only this can call a counterexample exact."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ...bounds.claim import Claim
from ...bounds.description import text_of
from ...bounds.symbols import T, n
from ...solvers.errors import OutsideClass, Unsupported
from ...solvers.method import called_with
from ..expectation.comparison import Comparison, compare
from ..expectation.moments import Moments
from ..expectation.tree import Outcome, TooMuchWork, enumerate_orders, one_order_for_all
from ..tracing.run import Case, Plan, Run, Values, measured_at_start
from ..worst_case.interpolated import Interpolated, require_interpolable
from .membership import broken_condition, constant_of, require_member, with_slopes

REPLAY_WORK = 400_000  # oracle calls: about a minute


@dataclass(frozen=True)
class Checked:
    case: Case
    comparison: Comparison
    how: str  # how the expectation was taken


def exact_comparison(claim: Claim, case: Case, work: int = REPLAY_WORK) -> Checked:
    """Both sides at the case's horizon. Raises OutsideClass if the case is not admissible."""
    case = replace(case, values=declared_values(claim, case.values))
    if claim.construction is not None:
        setup = called_with(claim.construction, case.values)
        case = replace(case, instance=setup.instance, start=setup.start)
    instance, is_table = case.instance, isinstance(case.instance.problem, Interpolated)
    if not is_table:
        require_member(claim, instance, case.values)
        if not instance.problem.is_minimiser(instance.optimum.x, instance.regulariser):
            raise OutsideClass("the point given as x* is a minimiser")
    case = measured_at_start(claim, case)
    if (broken := broken_condition(claim, case.values)) is not None:
        raise OutsideClass(text_of(broken))
    work = min(work, 4 * REPLAY_WORK // instance.problem.d)
    plan = Plan(claim, case.values, [case.values["T"]])
    if plan.updates > work:
        raise TooMuchWork("the horizon is too long to replay")
    (series, stopped), how = _expectations(claim, case, plan, work)
    comparisons = compare(plan, case.values, series, exact=True)
    if not comparisons:
        raise stopped or OutsideClass("the conditions hold, and the bound has a value")
    if is_table:
        require_interpolable(claim, instance, case.values)
    return Checked(case, comparisons[0], how)


def declared_values(claim: Claim, given: Values) -> Values:
    """The symbols that a case may choose, each in its domain. The rest are recomputed."""
    values = {"T": given.get("T", 0)}
    for symbol in {*claim.constants, *claim.parameters} | (claim.symbols & {n, T}):
        value = given.get(symbol.name)
        if value is None or (type(value) is int) != bool(symbol.is_integer):
            kind = "whole number" if symbol.is_integer else "value"
            raise OutsideClass(f"{symbol} has a {kind}")
        if (symbol.is_positive and value <= 0) or (symbol.is_nonnegative and value < 0):
            raise OutsideClass(f"{symbol} {'>' if symbol.is_positive else '≥'} 0")
        values[symbol.name] = value
    if lipschitz := claim.assumption("each", "lipschitz"):
        slopes = given.get("slopes") or [constant_of(lipschitz, values)] * values["n"]
        if len(slopes) != values["n"] or min(slopes) <= 0:
            raise OutsideClass("each component has a positive Lipschitz constant")
        values |= with_slopes(slopes)
    return values


def _expectations(claim: Claim, case: Case, plan: Plan, work: int) -> tuple[Outcome, str]:
    instance = case.instance
    points = [instance.optimum.x, *case.start.values()]
    if case.order.is_random and instance.problem.is_symmetric(instance.regulariser, points):
        outcome = one_order_for_all(Run.of(claim, case, exact=True), plan, work)
        if outcome.stopped is None:
            return outcome, "from one order, since relabelling the components only rotates the run"
    for is_last, allowed in ((False, min(work, REPLAY_WORK // 100)), (True, work)):
        outcome = enumerate_orders(Run.of(claim, case, exact=True), plan, allowed)
        if not isinstance(outcome.stopped, TooMuchWork):
            break
        if not is_last:
            try:
                moments = Moments(claim, case, True, work // 2).expectations(plan, case.start)
            except Unsupported:
                continue
            if moments.stopped is None:
                return moments, "by propagating second moments, which is exact on quadratics"
    return outcome, "over every order" if case.order.is_random and instance.problem.n > 1 else ""
