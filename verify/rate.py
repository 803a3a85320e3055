"""The best linear rate that can be proved for a claim's method, whatever its own bound."""

from __future__ import annotations

import html
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ..bounds.changes import step_limits
from ..bounds.claim import Claim
from ..bounds.description import text_of
from ..bounds.emptiness import empty_class
from ..bounds.evaluate import is_true, names_in
from ..bounds.symbols import T
from ..solvers.errors import RatecheckError, Unsupported
from .proof.effort import Effort, OutOfEffort
from .proof.prover import prove
from .proof.rates import Rates, start_measures
from .selection import Selected
from .tracing.run import Values

Store = Callable[[Selected, dict[str, Any]], str | None]


@dataclass(frozen=True, repr=False)
class Rate:
    """metric ≤ constant·rateᵀ·(the start's measure). With no proof, `reason` says why."""

    id: str
    rate: float | None
    certificates: list[str] = field(default_factory=list)
    constant: float | None = None
    bound: str | None = None  # the proved one, exactly, as `--bound` takes it
    reason: str = ""

    def __str__(self) -> str:
        if self.rate is None:
            return f"{self.id}: no linear rate was proved. {self.reason}."
        lines = [
            f"{self.id}: the rate {self.rate:.7g} is proved.",
            f"The metric is at most {self.bound}.",
        ]
        return "\n  ".join(lines + [f"The proof is in {path}" for path in self.certificates])

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(str(self))}</pre>"


def rate(selected: Selected, pinned: Values, seconds: float, store: Store) -> Rate:
    claim, effort = selected.statement, Effort(seconds)
    if (
        not isinstance(claim, Claim)
        or claim.relation != "<="
        or {claim.metric.first, claim.metric.last} != {T}
    ):
        raise RatecheckError(
            f"{claim.id} does not bound a metric after T updates, so it has no rate"
        )
    try:
        measures = start_measures(claim) or ["R2"]
        start = f"({' + '.join(measures)})" if len(measures) > 1 else measures[0]
        bare = _changed(selected, start, pinned).statement
        assert isinstance(bare, Claim)
        if missing := [str(s) for s in (*bare.constants, *bare.parameters) if s.name not in pinned]:
            raise RatecheckError(f"{claim.id}: a rate needs a value for {', '.join(missing)}")
        for condition in (c for c in bare.conditions if names_in(c) <= pinned.keys()):
            if not is_true(condition, pinned):
                raise RatecheckError(f"{claim.id}: these values break {text_of(condition)}")
        if reason := empty_class(bare, pinned):
            raise RatecheckError(f"{claim.id}: {reason}")
        rates = Rates(bare, measures, pinned, effort)
        if (least := rates.least()) is None:
            return Rate(claim.id, None, reason="No quadratic Lyapunov function contracts")
        for q, constant in rates.candidates(least):
            changed = _changed(selected, f"{constant}*({q})**T*{start}".removeprefix("1*"), pinned)
            assert isinstance(changed.statement, Claim)
            if document := prove(changed.statement, pinned, effort, rates.level).document:
                paths = [*filter(None, [store(changed, document)])]
                return Rate(claim.id, float(q), paths, constant, changed.changes["bound"])
    except Unsupported as need:
        return Rate(claim.id, None, reason=f"The prover cannot follow this claim: {need}")
    except OutOfEffort:
        return Rate(claim.id, None, reason="The budget ran out")
    seeming = f"An invariant seems to contract by {least:.6g}"
    return Rate(claim.id, None, reason=f"{seeming}, but no exact proof was found from the start")


def _changed(selected: Selected, bound: str, pinned: Values) -> Selected:
    """The claim's limit on the step belongs to its own bound, and goes with it."""
    claim = selected.statement
    is_limited = "step" in pinned and isinstance(claim, Claim) and bool(step_limits(claim))
    limit = {"max_step": str(pinned["step"])} if is_limited else {}
    return selected.with_changes({"bound": bound} | limit)
