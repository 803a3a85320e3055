"""Facts about a method that no formula states, read off a few updates on a tiny problem."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...bounds.claim import Claim
from ...bounds.evaluate import UNDEFINED
from ...bounds.symbols import PURE, n
from ...solvers.errors import OutsideClass, RatecheckError, Unsupported
from ...solvers.exact import Exact
from ...solvers.method import State, arguments_of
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


def _values(claim: Claim, variant: int, c: int, s: int) -> Values:
    values: Values = {}
    for symbol in claim.symbols:
        units = claim.known[symbol.name].units if symbol.name in claim.known else PURE
        size = Exact(2 + variant) if symbol.name == "L" else Exact(1, 4 + variant)
        if variant == 2 and symbol in claim.parameters and symbol.name != "step":
            size = Exact(5, 2)  # a batch size is rounded up, which hides any change below 1
        scaled = size * Exact(c) ** units.value * Exact(s) ** units.length
        values[symbol.name] = 1 + variant if symbol.is_integer else scaled
    return values


def _states(
    claim: Claim, size: int, variant: int = 0, c: int = 1, s: int = 1
) -> Iterator[tuple[int, State]]:
    """Gradients spent and the state after each update, on c·f(x/s) with the symbols' own units."""
    # Long enough to meet what a method does only once an epoch.
    rng, updates = np.random.default_rng(1), size + 2
    hessians = np.array([np.diag(row) for row in rng.uniform(1, 2, (size, 2))])
    linear = rng.standard_normal((size, 2))
    problem = Quadratics(hessians * c / s**2, (linear - linear.mean(axis=0)) * c / s)
    instance = Instance.solved_at("probe", problem, NO_REGULARISER, np.zeros(2))
    order, values = claim.order or cyclic, _values(claim, variant, c, s) | {"n": size, "T": updates}
    run = Run(claim, values, order, instance, _RandomStart(size, s), exact=False)
    draws, state = SampledDraws(order, size, rng), run.start()
    for update in range(1, updates + 1):
        state = run.advance(state, update, draws)
        yield run.gradients, state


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
            plain = [_arrays(state) for _, state in _states(claim, size)]
            scaled = [_arrays(state) for _, state in _states(claim, size, 0, c, s)]
            return any(
                not np.array_equal(first, last) and np.allclose(s * last, other, 1e-9, 0)
                for first, last, other in zip(plain[0], plain[-1], scaled[-1], strict=True)
            )
    except _CANNOT_RUN:
        return False


def gradients_per_update(claim: Claim) -> Any:
    """a·n + b, if every update costs that whatever the parameters. Otherwise None."""
    if "coin" in arguments_of(claim.method.update):
        return None
    costs = {}
    for variant, size in enumerate((4, 6, 11) if claim.order else (1, 1, 1)):
        try:
            with np.errstate(all="ignore"):
                spent = [0, *(gradients for gradients, _ in _states(claim, size, variant))]
        except _CANNOT_RUN:
            return None
        costs[variant] = size, set(np.diff(spent).tolist())
    (small, first), (middle, second) = costs[0], costs[1]
    slope = (min(second) - min(first)) // max(middle - small, 1)
    offset = min(first) - slope * small
    fits = all(found == {slope * size + offset} for size, found in costs.values())
    return slope * n + offset if fits and (slope or offset) else None
