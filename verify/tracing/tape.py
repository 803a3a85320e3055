"""The checker's steps, taken on our own symbolic vectors and written down as they are taken."""

from __future__ import annotations

from typing import Any, NamedTuple

from ...solvers.errors import Unsupported
from ..checker.classes import Model, Results
from ..checker.reals import Rejected
from ..checker.symbolic_oracle import SymbolicOracle
from .symbolic_vectors import ONE, Basis, Form, Symbolic, TooLarge


class Origin(NamedTuple):
    """Where an unknown vector or value comes from. This is what lets a symmetry act on it."""

    step: str
    name: str
    point: Symbolic


class Step(NamedTuple):
    results: range
    kind: str
    arguments: tuple[Any, ...]


class Tape(SymbolicOracle):
    """With `is_centred`, x* and the values there are 0, which covers only part of the class.

    Without `is_general` the steps need only make sense on one instance, whose domain is known.
    """

    def __init__(
        self, model: Model, basis: Basis, limit: int, is_centred: bool, is_general: bool
    ) -> None:
        super().__init__(model)
        self.basis, self.limit = basis, limit
        self.is_centred, self.is_general = is_centred, is_general
        self.zero, self.nothing = Symbolic(basis, {}), Form(basis)
        self.is_tilted = False  # the samples leave out each component's gradient at x*
        self.origins: list[Origin] = []
        self.steps: list[Step] = []
        self.spans: list[tuple[Symbolic, tuple[Symbolic, ...]]] = []
        basis.least = lambda forms: self.take("least", "", *forms)[0][1]

    def take(self, kind: str, *arguments: Any) -> Results:
        first = self.count
        try:
            results = getattr(self, kind)(*arguments)
        except Rejected as need:
            raise Unsupported(f"it needs that {need}") from None
        self.steps.append(Step(range(first, self.count), kind, arguments))
        return results

    def leaf(self, k: int) -> Symbolic:
        return Symbolic(self.basis, {k: ONE})

    def fresh(self, step: str, name: str, x: Any) -> tuple[Symbolic, Form]:
        if self.count >= self.limit:
            raise TooLarge(f"its Gram matrix has more than {self.limit} rows")
        self.origins.append(Origin(step, name, x))
        vector = self.zero if self.is_centred and step == "solution" else self.leaf(self.count)
        vector = self.zero if self.is_tilted and step == "optimal" else vector
        is_zero = self.is_centred and step == "optimal"
        return vector, self.nothing if is_zero else Form(self.basis, values={self.count: ONE})

    def require_inside(self, name: str, x: Any) -> None:
        if self.is_general and not self.is_inside(name, x):
            raise Unsupported(
                f"it asks about a point that may be outside the set, and {name} is finite, and "
                "gradients are bounded, only on the domain"
            )

    def is_inside(self, name: str, x: Symbolic) -> bool:
        try:
            super().require_inside(name, x)
        except Rejected:
            return False
        return True

    def assume_spanned(self, name: str, x: Symbolic, *directions: Symbolic) -> Results:
        self.spans.append((x, directions))
        return []

    def spread(self, name: str, x: Symbolic, size: Any = 1) -> Results:
        """The one vector of a noise on two points. No certificate may use it."""
        spread = self.new("spread", name, x)[0]
        if (variance := self.model.noises[name].has.get("variance")) is not None:
            self.limits.append(
                (f"{name} {self.count - 1} spread", variance * size - spread @ spread)
            )
        return [(spread, None)]
