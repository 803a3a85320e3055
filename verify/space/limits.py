"""How large the sizes that a user fixes may be."""

from __future__ import annotations

from ...bounds.claim import Claim
from ...bounds.statement import Statement
from ...solvers.errors import RatecheckError
from ..tracing.run import Values

_LARGEST = {"n": 100_000, "T": 10_000_000}
_MOST_COMPONENTS, _MOST_STEPS = 2000, 20_000  # in a run of the method's own code


def require_searchable(statement: Statement, pinned: Values) -> None:
    for name, most in _LARGEST.items():
        if isinstance(statement, Claim) and pinned.get(name, 0) > most:
            raise RatecheckError(
                f"this {name} is too large: {name} is at most {most:,} in a search. `prove` "
                f"takes any size, and left open, {name} is searched as far as the method allows"
            )


def is_within_runs(pinned: Values) -> bool:
    count = pinned.get("n", 1)
    return count <= _MOST_COMPONENTS and count * pinned.get("T", 1) <= _MOST_STEPS
