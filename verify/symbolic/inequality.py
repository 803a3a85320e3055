"""Decides a scalar inequality for all parameter values, or finds a counter-model."""

from __future__ import annotations

import sympy

from ...bounds.description import text_of
from ...bounds.reals import Reals
from ...bounds.statement import Inequality
from ...bounds.symbols import L, mu
from ...solvers.exact import Exact
from ...solvers.problems.wording import shown
from ..evidence.findings import Findings
from ..tracing.run import Values
from .conditions import clash
from .counter_model import Scalars, confirmed, refutation_from
from .scalar_search import search

_EFFORT = 2_000_000  # z3's steps for each second of the budget
_LEAST_SECONDS, _MOST_SECONDS = 3, 2000


def decide_inequality(
    statement: Inequality, findings: Findings, pinned: Values, seconds: float
) -> None:
    scalars = Scalars(statement)
    names = {symbol.name for symbol in scalars.symbols}
    if "kappa" in pinned and "kappa" not in names and {"L", "mu"} <= names:
        scalars.when.append(sympy.Eq(L, sympy.Rational(str(Exact(pinned["kappa"]))) * mu))
    pinned = {name: value for name, value in pinned.items() if name in names}
    if reason := clash(scalars.when, pinned):
        findings.tried.append("z3 on the conditions")
        findings.doubt(reason)
        return
    found = search(scalars, pinned)
    findings.tried.append(
        f"z3 over the real numbers, and a numerical search of {found.admissible} admissible points"
    )
    values = next(filter(None, (confirmed(scalars, v, pinned) for v in found.leads)), None)
    obstacle = ""
    if values is None:
        values, obstacle = _ask_z3(scalars, pinned, seconds, found.admissible > 0)
    if values is not None:
        findings.refutation = refutation_from(scalars, values)
        return
    findings.tested += found.admissible
    for corner, ratio in found.ratios.items():
        # Rounding can lift an equality just above 1.
        findings.note_ratio(min(ratio, 1.0), corner and len(found.ratios) > 1)
    if obstacle:
        findings.doubt(f"{obstacle}, and a numerical search found no counter-model")
    else:
        given = ", ".join(f"{name} = {shown(value)}" for name, value in pinned.items())
        pins = f", with {given}" if given else ""
        findings.proved = f"z3 decided it for all parameter values{pins}"


def _ask_z3(
    scalars: Scalars, pinned: Values, seconds: float, seen_admissible: bool
) -> tuple[Values | None, str]:
    """A counter-model, or else what stood in the way of a proof. Neither, if there is one."""
    obstacle, budget = "", min(max(seconds, _LEAST_SECONDS), _MOST_SECONDS)
    for conclusion in scalars.conclusions:
        # The clock is only a backstop, set far enough that a busy machine changes no verdict.
        reals = Reals(pinned, int(_EFFORT * budget), 7 * budget)
        given, term = [reals.holds(c) for c in scalars.when], reals.term(conclusion)
        answer = reals.solve([*given, term.defined, reals.z3.Not(term.value)])
        if answer.status == "sat":
            if (values := confirmed(scalars, answer.model, pinned)) is not None:
                return values, ""
            obstacle = "z3 found a violation that could not be confirmed in rational numbers"
        elif answer.status == "unknown":
            obstacle = "z3 reached its limit"
        elif (gap := reals.solve([*given, reals.z3.Not(term.defined)])).status != "unsat":
            where = ", ".join(f"{name} = {shown(value)}" for name, value in gap.model.items())
            place = f" at {where}" if where else ""
            obstacle = f"{text_of(conclusion)} may have no value{place}"
        elif not seen_admissible and (reals.opaque or reals.solve(given).status != "sat"):
            obstacle = "no values that meet the conditions were found"
            continue
        else:
            continue
        if reals.opaque:
            obstacle = f"z3 cannot reason fully about {text_of(reals.opaque[0])}"
    return None, obstacle
