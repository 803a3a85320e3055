"""Steps that are given by a condition, and not by a formula."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...solvers.exact import Scalar
from ...solvers.sources import Handle
from ...solvers.vectors import Vector
from ..unknowns import Composite, Unknown, source


def _quantity(quantity: Scalar) -> Scalar:
    """False would count as 0, which meets either kind of assumption."""
    if isinstance(quantity, bool | np.bool_):
        raise TypeError("an assumption takes a quantity, such as b - a, and not a test a <= b")
    return quantity


class Choices(Handle):
    """`h` is a named function or operator, or `f`, which stands for r as it does in `f.prox`."""

    def __call__(self, near: Vector) -> Vector:
        """Any vector. In a counterexample, the same `near` always gets the same answer."""
        return near + self._error(near)

    def assume(self, quantity: Scalar) -> None:
        """The claim is about the runs on which this is not negative."""
        self._sources[self._name].assume(_quantity(quantity))

    def assume_zero(self, quantity: Scalar) -> None:
        """The claim is about the runs on which this is 0."""
        self._sources[self._name].assume_zero(_quantity(quantity))

    def assume_subgradient(self, h: Any, x: Vector, gradient: Vector) -> None:
        """The vector is a subgradient of h at x: for a set, a normal."""
        member = h.regulariser if h is self._f else getattr(h, "_member", h)
        self._sources[self._name].assume_subgradient(member, x, gradient)

    def point(self, h: Any, near: Vector) -> Vector:
        """Any point at which h has a subgradient: for a set, any of its points."""
        return (h.prox if hasattr(h, "prox") else h.resolvent)(self(near), 1)

    def minimiser(self, h: Any, linear: Vector, near: Vector) -> Vector:
        """Any minimiser of h(y) + ⟨linear, y⟩: for a set, a linear minimisation."""
        self.assume_subgradient(h, y := self(near), -linear)
        return y

    def line_search(self, gradient: Callable[[Vector], Vector], x: Vector, *ways: Vector) -> Vector:
        """A point of x + span(ways) whose gradient is orthogonal to them: an exact search."""
        move = (y := self(x)) - x
        self._sources[self._name].assume_spanned(move, *ways)
        for way in (move, *ways):
            self.assume_zero(gradient(y) @ way)
        return y


@dataclass(frozen=True)
class Adversary(Composite):
    noun, handle = "an adversary", Choices

    def describe(self, name: str) -> str:
        return f"the adversary {name} makes any choices that meet what the method assumes of them"

    def members(self) -> dict[str, Unknown]:
        return {"": source("free")}


def adversary() -> Unknown:
    """Chooses vectors as badly as it can, within the conditions that the method puts on them."""
    return Adversary("noise", ())
