"""Internal: what can be decided about a claim without a search over instances."""

from __future__ import annotations

from typing import Any

from ...bounds.claim import Claim, Complexity, LowerOrder
from ...bounds.statement import Inequality, SameLaw, Statement
from ..evidence.findings import Findings
from ..evidence.witness import Malformed
from ..tracing.run import Values
from .complexity import decide_complexity, derive_complexity
from .conditions import contradiction, missing_condition
from .counter_model import replay_counter_model
from .inequality import decide_inequality
from .laws import decide_same_law, replay_different_laws
from .lower_order import decide_lower_order
from .units import unit_problems

__all__ = ["contradiction", "decide", "examine", "replay", "unit_problems"]


def examine(claim: Claim, findings: Findings, pinned: Values) -> None:
    """Checks a claim's units and conditions, and derives its complexity."""
    findings.warnings += unit_problems(claim)
    if reason := contradiction(claim, pinned) or missing_condition(claim, pinned):
        findings.doubt(reason)
    findings.complexity |= derive_complexity(claim)
    if findings.complexity.get("agrees") is False:
        findings.warnings.append(findings.complexity["summary"])


def decide(statement: Statement, findings: Findings, pinned: Values, seconds: float) -> None:
    """Checks a statement that needs no instances. `seconds` scales z3's count of steps."""
    if isinstance(statement, Inequality):
        decide_inequality(statement, findings, pinned, seconds)
    elif isinstance(statement, SameLaw):
        decide_same_law(statement, findings, pinned)
    elif isinstance(statement, Complexity):
        decide_complexity(statement, findings, pinned)
    elif isinstance(statement, LowerOrder):
        decide_lower_order(statement, findings, pinned)
    else:
        raise TypeError(f"{statement!r} is not for the symbolic engine to decide")


def replay(statement: Statement, document: dict[str, Any]) -> list[str]:
    """Rechecks a witness and puts it into words. Raises OutsideClass if it does not hold up."""
    kind = document["kind"]
    if isinstance(statement, Inequality) and kind == "counter-model":
        return replay_counter_model(statement, document)
    if isinstance(statement, SameLaw) and kind == "different-laws":
        return replay_different_laws(statement, document)
    raise Malformed(f"a witness of kind {str(kind)[:30]!r} cannot refute {statement.id}")
