"""Hypothesis strategies for the adversarial instances and for orders, to use in your own tests."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import hypothesis
import numpy as np
from hypothesis import strategies as st

from .bounds.claim import Claim
from .bounds.metrics import gap
from .solvers.errors import OutsideClass, RatecheckError, Undecided
from .solvers.exact import to_float
from .solvers.method import stand_still
from .solvers.oracle import Oracle
from .solvers.orders import Order, cyclic, rr
from .verify.search.small_cases import SmallCases, small_variables
from .verify.space.region import Region

__all__ = ["Example", "instances", "orders"]


@dataclass(frozen=True, eq=False, repr=False)
class Example:
    """A problem of the class with its solution, a starting point `x`, and its `constants`."""

    f: Oracle
    x: np.ndarray
    x_star: np.ndarray
    f_star: Any
    constants: dict[str, Any]
    words: str

    def __repr__(self) -> str:
        return f"Example({self.words}; x = {self.x}, {self.constants})"


def instances(
    *assume: Any, n: int | None = None, exact: bool = False
) -> st.SearchStrategy[Example]:
    """Instances that meet the assumptions, as in instances(each(convex, smooth(L))).

    With `exact`, numbers are rationals that are never rounded.
    """
    claim = Claim(
        id="instances", method=stand_still, order=cyclic, assume=assume, metric=gap, bound=0
    )
    cases = SmallCases(Region(claim, {} if n is None else {"n": n}))

    @st.composite
    def example(draw: st.DrawFn) -> Example:
        try:
            case = cases.draw(small_variables(draw(st.randoms(use_true_random=False))))
        except (OutsideClass, Undecided):
            hypothesis.reject()
        keep: Any = (lambda value: value) if exact else to_float
        instance = case.instance if exact else case.instance.to_float()
        lines = [*case.instance.problem.describe(), case.instance.regulariser.describe()]
        return Example(
            Oracle(instance.problem, instance.regulariser),
            keep(case.start["x"]),
            instance.optimum.x,
            instance.optimum.value,
            {symbol.name: keep(case.values[symbol.name]) for symbol in claim.constants},
            "; ".join(lines),
        )

    return example()


def orders(n: int, order: Order = rr, *, epochs: int = 1) -> st.SearchStrategy[list[list[int]]]:
    """One list of n indices for each epoch, as the given kind of order could produce them."""
    if n < 1 or epochs < 0 or not isinstance(order, Order):
        raise RatecheckError("orders(…) needs n ≥ 1, an order such as rr, and epochs ≥ 0")
    if order.kind in ("cyclic", "so"):
        return st.permutations(range(n)).map(lambda once: [list(once) for _ in range(epochs)])
    draws = st.lists(st.integers(0, n - 1), min_size=n, max_size=n)
    epoch = draws if order.kind == "iid" else st.permutations(range(n))
    return st.lists(epoch, min_size=epochs, max_size=epochs)
