"""Runs a method on symbolic vectors over the whole tree of orders, and collects what it asks."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

from ...bounds.claim import Claim
from ...solvers.errors import MethodError, OutsideClass, Unsupported
from ...solvers.orders import Order
from ..expectation.tree import Groups, TooMuchWork, levels, record
from ..tracing.run import Plan, Run, Values
from ..tracing.symbolic_vectors import Form, Overestimate, Symbolic, TooLarge
from .unknowns import Unknowns

Placement = Literal["if asked", "anywhere", "at zero"]


@dataclass(frozen=True)
class Trace:
    unknowns: Unknowns
    metric: Form
    measured: dict[str, Form]

    @property
    def size(self) -> int:
        return self.unknowns.basis.size


def trace(
    claim: Claim, values: Values, order: Order, limit: int, optimum: Placement = "if asked"
) -> Trace:
    """The metric and the measures at the horizon T. Raises TooLarge beyond `limit` rows.

    A witness needs an `optimum` "anywhere", and reads best with one "at zero". That covers only
    part of the class, so it can refute and not confirm.
    """
    if claim.construction is not None or claim.relation != "<=":
        raise Unsupported("it searches whole classes for upper bounds only")
    horizon = values["T"]
    if values["n"] > limit or horizon > 10 * limit:
        raise TooLarge(f"its Gram matrix has more than {limit} rows")
    unknowns = Unknowns(claim, values, limit, is_centred=optimum == "at zero")
    classes = unknowns.classes
    if optimum != "if asked" or classes.is_stationary or classes.pl is not None:
        unknowns.optimum  # noqa: B018 (asking for it adds it)
    run = Run(claim, values, order, unknowns, unknowns, exact=True)
    plan = Plan(claim, values, [horizon], admissible_only=False)
    if not plan.windows:
        raise OutsideClass("the metric has a value at this horizon")

    def walk() -> Iterator[list[Any]]:
        for level in levels(run, Groups(range(values["n"])), plan.updates, 100 * limit):
            # What is assumed of the average can only be imposed where every component is known.
            for _, state, _ in level if classes.needs_average else ():
                if isinstance(state.get("x"), Symbolic):
                    unknowns.full_grad(state["x"])
            yield level

    series, stopped = record(run, plan, walk())
    if isinstance(stopped, MethodError):
        raise Unsupported(f"it cannot run this on symbolic vectors: {stopped}")
    if isinstance(stopped, TooMuchWork):
        raise TooLarge(f"its tree of orders takes more than {100 * limit} oracle calls")
    if stopped is not None:
        raise stopped
    forms = {
        name: unknowns.nothing + plan.mean(series, horizon, metric)
        for name, metric in (("", claim.metric), *((s.name, m) for s, m in claim.measured.items()))
    }
    for name, form in forms.items():
        if any(type(u) is Overestimate and (name or w < 0) for w, u, _ in form.products):
            raise Unsupported(
                "the residual is only bounded above, so it may only add to the metric"
            )
    return Trace(unknowns, forms.pop(""), forms)
