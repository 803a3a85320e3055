"""The horizon and the gradient count that a bound gives, set against the order a paper states."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from typing import Any

import sympy

from ...bounds.claim import Claim, Complexity
from ...bounds.description import Writer, text_of
from ...bounds.evaluate import UNDEFINED, evaluate, has_loops, is_true
from ...bounds.statement import StatedOrder
from ...bounds.symbols import T, eps, step, t
from ...solvers.exact import Exact
from ..evidence.findings import Findings
from ..tracing.cost import counts_of
from ..tracing.run import Values
from .closed_forms import Horizon, horizon_for, tuned
from .rays import Measured, measure, meets, point_on, rays_over

_RAYS, _RAYS_BY_BISECTION = 70, 7
_LARGEST_HORIZON_BITS = 2048


def derive_complexity(claim: Claim) -> dict[str, Any]:
    return _Derivation(claim, claim.stated_order, {}).report


def decide_complexity(statement: Complexity, findings: Findings, pinned: Values) -> None:
    """A hidden constant absorbs any one point, so a wrong order is a doubt and has no witness."""
    derivation = _Derivation(statement.of, statement.stated_order, pinned)
    findings.complexity |= derivation.report
    findings.tried.append(
        f"the order that follows from {statement.of.id}, along {len(derivation.measured)} rays"
    )
    if derivation.report.get("agrees"):
        findings.tested += len(derivation.measured)
    else:
        findings.doubt(derivation.report.get("summary", "the claim has no rate to derive it from"))


class _Derivation:
    def __init__(self, claim: Claim, stated: StatedOrder | None, pinned: Values) -> None:
        self.claim, self.pinned, self.bound = claim, pinned, claim.full_bound
        self.report: dict[str, Any] = {}
        self.measured: list[Measured] = []
        if claim.relation != "<=" or T not in self.bound.free_symbols:
            return
        # The accuracy needs a name of its own if the claim has a parameter eps.
        self.eps = sympy.Symbol("accuracy", positive=True) if eps in claim.symbols else eps
        self.cost = None if stated is None else stated.gradients
        if stated is None or self.cost is not None:
            self._from_bound()
        if stated is not None:
            self._show("stated", stated.order)
            self.stated, self.order = stated, claim.expand(sympy.sympify(stated.order, strict=True))
            self.at = _resolved(claim, stated.at)
            self.report["agrees"] = None
            if self.cost is None:
                self._compare_bound()
            else:
                self._compare_count()

    def _show(self, key: str, expression: Any, tilde: bool = False) -> None:
        formula = Writer(self.claim).formula(expression)
        self.report[key] = {
            "text": f"Õ({formula.text})" if tilde else formula.text,
            "latex": rf"\tilde O\left({formula.latex}\right)" if tilde else formula.latex,
        }

    def _show_costs(self, horizon: Any, floors: Iterable[Any], tilde: bool = False) -> str:
        self._show("horizon", horizon, tilde)
        if self.cost is not None:
            self._show("gradients", self.claim.expand(self.cost).xreplace({T: horizon}), tilde)
        elif (each := counts_of(self.claim).gradients) and not each.has(t, T):
            self._show("gradients", each * horizon, tilde)
        return " and ".join(f"{self.eps} > {text_of(floor)}" for floor in floors)

    def _from_bound(self) -> None:
        if horizon := horizon_for(self.bound, T, self.eps):
            proviso = self._show_costs(*horizon)
            updates, proviso = self.report["horizon"]["text"], proviso and f", if {proviso}"
            self.report["summary"] = f"The bound is at most {self.eps} once T ≥ {updates}{proviso}."
        if best := tuned(self.bound, step):
            self._show("best_step", best.step)

    def _completed(self, values: Values) -> Values:
        return values | {symbol.name: evaluate(value, values) for symbol, value in self.at.items()}

    def _names(self, *expressions: Any) -> list[str]:
        parts = [self.order, self.bound, *self.at.values(), *self.claim.conditions, *expressions]
        symbols = set(self.stated.growing).union(*(part.free_symbols for part in parts))
        return sorted(symbol.name for symbol in symbols)

    def _growing(self, *more: sympy.Symbol) -> list[str]:
        symbols = dict.fromkeys([*self.stated.growing, *more])
        return [s.name for s in symbols if s.name not in self.pinned and s not in self.at]

    def _admissible(self, values: Values, free: sympy.Symbol) -> bool:
        conditions = [c for c in self.claim.conditions if free not in c.free_symbols]
        return all(meets(c, values) for c in conditions if not has_loops(c))

    def _compare_count(self) -> None:
        cost = self.claim.expand(self.cost)
        horizon = horizon_for(self.bound, T, eps, offsets=False)

        def sides(point: Values) -> tuple[Exact | float, Exact] | None:
            values = self._completed(point)
            if not self._admissible(values, T):
                return None
            updates = _updates(self.bound, horizon, values)
            count = math.inf if updates is None else evaluate(cost, values | {"T": updates})
            return count, evaluate(self.order, values)

        if not has_loops(self.bound):
            rays = rays_over(self._growing(eps), _RAYS if horizon else _RAYS_BY_BISECTION)
            self.measured = measure(rays, self._names(cost, eps), self.pinned, sides)
        self._conclude("The gradient count")

    def _compare_bound(self) -> None:
        form = self.bound
        if self.stated.envelope is not None:
            envelope = self.claim.expand(self.stated.envelope)
            where = self._below_bound(envelope)
            if where and has_loops(form):
                self.report["summary"] = (
                    f"The orders were not compared: the closed form is below the bound at {where}."
                )
                return
            form = form if where else envelope
        if step in form.free_symbols and step not in self.at:
            if not (best := tuned(form, step)):
                self.report["summary"] = "The orders were not compared: no best step was found."
                return
            self._show("best_step", best.step)
            self.at, form = self.at | {step: best.step.xreplace(self.at)}, best.bound

        def sides(point: Values) -> tuple[Exact, Exact] | None:
            values = self._completed(point)
            if not self._admissible(values, eps):
                return None
            return evaluate(form, values), evaluate(self.order, values)

        if not has_loops(form):
            rays = rays_over(self._growing(), _RAYS)
            self.measured = measure(rays, self._names(form), self.pinned, sides)
        is_tuned = "best_step" in self.report
        self._conclude("The bound, with the best step," if is_tuned else "The bound")
        if self.report["agrees"]:
            self._invert_order()

    def _invert_order(self) -> None:
        """With a step tuned to T, the horizon comes from the order, and is only an order."""
        updates = self.at.get(T, T)
        order = self.order.xreplace(self.at)
        for count in sorted(updates.free_symbols - self.claim.symbols, key=str) or [T]:
            if horizon := horizon_for(order, count, self.eps, offsets=False):
                total = updates.xreplace({count: horizon.value})
                proviso = self._show_costs(total, horizon.floors, tilde=True)
                if proviso:
                    self.report["summary"] += f" The horizon needs {proviso}."

    def _below_bound(self, envelope: Any) -> str:
        """A small point at which the envelope is not above the explicit bound, in words."""
        growing, names = self._growing()[:2], self._names(envelope)
        sizes = itertools.product((1, 2, 5), (1, 3, 8))
        # Each of the two terms of a bound is the larger at one of these steps.
        for size, small in itertools.product(sizes, (Exact(1, 1000), Exact(1000))):
            chosen = dict(zip(growing, size, strict=False))
            point = point_on({}, 0, names, {"step": small, "mu": 1 / small} | chosen)
            try:
                values = self._completed(point)
                above, bound = (evaluate(e, values, exact=False) for e in (envelope, self.bound))
            except UNDEFINED:
                continue
            if above < bound * (1 - 1e-9) and all(
                is_true(c, values) for c in self.claim.conditions
            ):
                return ", ".join(f"{name} = {value}" for name, value in chosen.items())
        return ""

    def _conclude(self, subject: str) -> None:
        if not self.measured:
            self.report["summary"] = "The orders were not compared: no ray was admissible."
            return
        logs = self.stated.up_to_logs
        order = f"{'Õ' if logs else 'O'}({text_of(self.stated.order)})"
        worst = max(self.measured, key=lambda ray: round(ray.excess(logs), 3))
        best = min(self.measured, key=lambda ray: round(ray.excess(logs), 3))
        agrees = self.report["agrees"] = worst.excess(logs) <= 0
        if agrees and best.excess(logs) == 0:
            summary = f"has the stated order {order}, along all {len(self.measured)} rays tried"
        else:
            ray = best if agrees else worst
            summary = (
                f"{'is within' if agrees else 'outgrows'} the stated order {order}: with "
                f"{ray.where} it is {ray.derived}, and the stated order is {ray.stated}"
            )
        self.report["summary"] = f"{subject} {summary}."


def _resolved(claim: Claim, at: Any) -> dict[sympy.Symbol, Any]:
    """The fixed values, written out so that none refers to another."""
    values = {s: claim.expand(sympy.sympify(value, strict=True)) for s, value in at.items()}
    for _ in values:
        values = {symbol: value.xreplace(values) for symbol, value in values.items()}
    return values


def _updates(bound: Any, horizon: Horizon | None, values: Values) -> Exact | None:
    """The real T at which the bound reaches eps, or None if it never does."""

    def reached(updates: Any) -> bool:
        return bool(evaluate(bound, values | {"T": updates}) <= values["eps"])

    if horizon is not None:
        if any(evaluate(floor, values) >= values["eps"] for floor in horizon.floors):
            return None
        updates = evaluate(horizon.value, values)
        # A rate above 1 gives a negative horizon, as does a start that is accurate already.
        return updates if updates > 0 else Exact(1) if reached(1) else None
    low, high = Exact(0), Exact(_LARGEST_HORIZON_BITS)
    if not reached(2**high):
        return None
    for _ in range(24):
        middle = (low + high) / 2
        low, high = (low, middle) if reached(2**middle) else (middle, high)
    return 2**high
