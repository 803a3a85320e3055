"""The units of a method's step, read off a few updates on a tiny problem and on a scaled one."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...bounds.claim import Claim
from ...bounds.evaluate import UNDEFINED
from ...bounds.symbols import PURE
from ...solvers.errors import OutsideClass, RatecheckError, Unsupported
from ...solvers.exact import Exact
from ...solvers.method import State
from ...solvers.orders import SampledDraws, cyclic
from ...solvers.problems.base import Instance
from ...solvers.problems.quadratic import Quadratics
from ...solvers.regularisers import NO_REGULARISER
from ...solvers.vectors import Table
from ..tracing.run import Run, Values

_CANNOT_RUN = (RatecheckError, Unsupported, OutsideClass, KeyError, *UNDEFINED)


class _RandomStart:
    def __init__(self, size: int, length: float) -> None:
        self._rng, self._size, self._length = np.random.default_rng(0), size, length

    def vector(self, name: str) -> np.ndarray:
        return self._length * self._rng.standard_normal(2)

    point = vector

    def table(self, name: str) -> Table:
        return Table(self._length * self._rng.standard_normal((self._size, 2)))


def _values(claim: Claim, c: int, s: int) -> Values:
    values: Values = {}
    for symbol in claim.symbols:
        units = claim.known[symbol.name].units if symbol.name in claim.known else PURE
        size = Exact(2) if symbol.name == "L" else Exact(1, 4)
        scaled = size * Exact(c) ** units.value * Exact(s) ** units.length
        values[symbol.name] = 1 if symbol.is_integer else scaled
    return values


def _states(claim: Claim, size: int, c: int = 1, s: int = 1) -> Iterator[State]:
    """The state after each update, on c·f(x/s) with the symbols' own units."""
    # Long enough to meet what a method does only once an epoch.
    rng, updates = np.random.default_rng(1), size + 2
    hessians = np.array([np.diag(row) for row in rng.uniform(1, 2, (size, 2))])
    linear = rng.standard_normal((size, 2))
    problem = Quadratics(hessians * c / s**2, (linear - linear.mean(axis=0)) * c / s)
    instance = Instance.solved_at("probe", problem, NO_REGULARISER, np.zeros(2))
    order, values = claim.order or cyclic, _values(claim, c, s) | {"n": size, "T": updates}
    run = Run(claim, values, order, instance, _RandomStart(size, s), exact=False)
    draws, state = SampledDraws(order, size, rng), run.start()
    for update in range(1, updates + 1):
        state = run.advance(state, update, draws)
        yield state


def _arrays(state: State) -> list[np.ndarray]:
    fields = (value.rows if isinstance(value, Table) else value for value in state.values())
    return [value for value in fields if isinstance(value, np.ndarray) and value.dtype == float]


def takes_a_usual_step(claim: Claim) -> bool:
    """Whether the iterates scale with x when `step` scales like 1/L.

    They do not if the method normalises its gradient, or divides `step` by L itself.
    """
    size, c, s = 4 if claim.order else 1, 3, 2
    try:
        with np.errstate(all="ignore"):
            plain = [_arrays(state) for state in _states(claim, size)]
            scaled = [_arrays(state) for state in _states(claim, size, c, s)]
            return any(
                not np.array_equal(first, last) and np.allclose(s * last, other, 1e-9, 0)
                for first, last, other in zip(plain[0], plain[-1], scaled[-1], strict=True)
            )
    except _CANNOT_RUN:
        return False
