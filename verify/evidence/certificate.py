"""Certificates as documents. The checker decides on them, and this puts its answer into words."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from ...bounds.claim import Claim
from ...bounds.description import text_of
from ...solvers.errors import OutsideClass
from ...solvers.exact import rounded, to_float
from ...solvers.orders import Order
from ...solvers.problems.wording import shown
from ..checker.algebra import Form
from ..checker.certificates import Certificate
from ..checker.program import Json
from ..checker.symbolic_oracle import SymbolicOracle
from ..checker.unrolled import answers_to
from ..tracing.program import program_of
from ..tracing.run import Values
from ..tracing.symbolic_vectors import exact_of
from ..tracing.values import broken_condition, declared_values
from .checking import checker_errors, run_checker
from .witness import (
    Malformed,
    number,
    read_order,
    read_values,
    whole_names,
    write_order,
    write_values,
)
from .words import order_in_words, values_in_words


def unweighted(claim: Claim, values: Values, order: Order) -> Json:
    """A certificate but for its multipliers. `values` holds a level for each measure."""
    return {
        "kind": "certificate",
        "words": [],
        "values": write_values(values),
        "order": write_order(order),
        "multipliers": {},
        "program": program_of(claim, values, order, is_general=True),
    }


def weighted(
    claim: Claim, values: Values, order: Order, document: Json, named: Mapping[str, Any]
) -> Json:
    """The certificate with these multipliers. Raises OutsideClass unless the checker accepts it."""
    document = document | {"multipliers": {name: str(weight) for name, weight in named.items()}}
    limit, bound, known = run_checker(document)
    starts = " and ".join(
        f"{s} {'=' if s in claim.used_by_run or named.get(f'{s} limit', 0) < 0 else '≤'} "
        + shown(exact_of(known[s.name]))
        for s in claim.measured
    )
    scope = f", from every start with {starts}" if starts else ""
    if not order.is_random and values["n"] > 1 and (visit := order_in_words(order, values["n"])):
        scope += f", in the order {visit}"
    words = [
        f"At {values_in_words(claim, values)}, for every problem of the class in any "
        f"dimension{scope}:",
        f"the metric is at most {to_float(rounded(exact_of(limit), 1, 7)):.7g}, and the claim's "
        f"bound is {to_float(exact_of(bound)):.7g}.",
        f"The proof is a weighted sum of {len(named)} inequalities, checked in rationals.",
    ]
    return document | {"words": words}


def rebuilt(claim: Claim, stored: Json) -> Json:
    """The stored multipliers, checked against a fresh trace of the claim."""
    given = read_values(stored["values"], whole_names(claim))
    values = declared_values(claim, given) | {s.name: given[s.name] for s in claim.measured}
    if (broken := broken_condition(claim, values)) is not None:
        raise OutsideClass(text_of(broken))
    if not isinstance(stored["multipliers"], dict):
        raise Malformed("the multipliers are not listed by name")
    order = read_order(claim, stored["order"], values["n"])
    document = unweighted(claim, values, order)
    named: dict[str, Any] = {name: number(weight) for name, weight in stored["multipliers"].items()}
    if stored["schema"] == 1:
        named |= _on_residuals(document)
    return weighted(claim, values, order, document, named)


def _on_residuals(document: Json) -> dict[str, Fraction]:
    """Schema 1 put its upper limit in a residual's place. That is one more weighted inequality."""
    with checker_errors():
        own = Certificate.read(document)
        residuals = [call.results[0] for call in own.run.calls if call.kind == "residual"]
        if not residuals:
            return {}
        answers = answers_to(own.run.calls, SymbolicOracle(own.point.model(own.statement.classes)))
        metric = Form() + own.run.metric.value(answers, own.point.numbers)
    return {f"residual {k}": metric[k, k] for k in residuals}
