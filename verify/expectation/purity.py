"""Checks that a method's update depends only on its arguments, as every expectation assumes."""

from __future__ import annotations

import contextlib
import copy

import numpy as np

from ...bounds.claim import Claim
from ...solvers.errors import MethodError, OutsideClass
from ...solvers.method import State, location_of
from ...solvers.orders import SampledDraws
from ..tracing.run import Case, Run
from .tree import fingerprint


def _digest(state: State) -> tuple[int, ...]:
    """One field at a time, as a table of real data is too large to keep copies of."""
    return tuple(hash(fingerprint(value, opaque=type)) for value in state.values())


def require_pure(claim: Claim, case: Case, updates: int, repeats: int) -> None:
    """Repeats each update from one state with the same draws. Raises MethodError if it differs."""
    run = Run.of(claim, case, exact=False)
    draws = SampledDraws(case.order, run.f.n, np.random.default_rng(0))
    with contextlib.suppress(OutsideClass), run.arithmetic():
        state = run.start()
        for update in range(1, updates + 1):
            seen = {
                _digest(run.advance(state, update, copy.deepcopy(draws))) for _ in range(repeats)
            }
            state = run.advance(state, update, draws)
            if seen != {_digest(state)}:
                raise MethodError(
                    f"{location_of(claim.method.update)}: the same arguments gave different "
                    "results. Take randomness only from `order` and `coin`, and keep whatever the "
                    "method remembers in its state, as vectors, tables, numbers or tuples"
                )
