"""One parameter point of a claim, as a program and a bound."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

from ...bounds.claim import Claim
from ...bounds.evaluate import UNDEFINED, evaluate
from ...solvers.exact import Exact, to_float
from ...solvers.orders import Order
from ..tracing.run import Values
from .inequalities import Classes
from .interpolated import inner_classes
from .program import Program
from .trace import Placement, Trace, trace


@dataclass(frozen=True, eq=False)
class Point:
    """`values` holds an upper limit for each measured symbol, such as R2 = 1."""

    claim: Claim
    values: Values
    order: Order
    trace: Trace
    classes: Classes

    @classmethod
    def traced(
        cls, claim: Claim, values: Values, order: Order, limit: int, optimum: Placement = "if asked"
    ) -> Point:
        made = trace(claim, values, order, limit, optimum)
        known = {k: Exact(form.constant) for k, form in made.measured.items() if form.is_constant}
        return cls(claim, values | known, order, made, made.unknowns.classes)

    @cached_property
    def program(self) -> Program:
        return Program(self.trace, self.classes, self.values)

    @cached_property
    def bound(self) -> Exact | None:
        try:
            return evaluate(self.claim.full_bound, self.values)
        except (*UNDEFINED, KeyError):
            return None

    @property
    def is_relaxed(self) -> bool:
        return self.classes.is_relaxed(self.values["n"], self.claim.has_regulariser)

    def attainable(self) -> Point:
        """The point over a class with exact conditions. Raises Unsupported if there is none."""
        if not self.is_relaxed:
            return self
        inner = inner_classes(self.classes, self.values["n"], self.claim.has_regulariser)
        return replace(self, classes=inner)

    @property
    def level(self) -> float:
        """The bound, in the unit of the program's objective."""
        return float(to_float(self.bound) / self.program.units[0])

    @property
    def scale(self) -> float:
        """The size that the objective is expected to have."""
        return min(max(abs(self.level), 1e-4), 1e4) if self.bound else 1.0

    def numbers(self) -> dict[str, float]:
        """The values that name this point."""
        slopes = self.values.get("slopes", ())
        hidden = {"slopes"} | ({"G1", "G2"} if len(set(slopes)) == 1 else set())
        return {
            name: value if type(value) is int else to_float(value)
            for name, value in self.values.items()
            if name not in hidden
        }
