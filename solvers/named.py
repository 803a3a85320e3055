"""What a method receives for each unknown that its claim names."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from .exact import Scalar
from .oracle import Oracle
from .orders import Draws
from .vectors import Vector


def _require_positive(step: Scalar) -> None:
    if not step > 0:
        raise ValueError("the step of a prox or a resolvent must be positive")


class _Handle:
    def __init__(self, member: Any, named: Named) -> None:
        self._member, self._named = member, named

    def _counted(self) -> Any:
        self._named.f.gradients += 1
        return self._member


class Function(_Handle):
    def grad(self, x: Vector) -> Vector:
        """The gradient, or a subgradient. That of an indicator is 0."""
        return self._counted().grad(x)

    def value(self, x: Vector) -> Scalar:
        """h(x)."""
        return self._member.value(x)

    def prox(self, x: Vector, step: Scalar) -> Vector:
        """The proximal map of step·h."""
        _require_positive(step)
        return self._counted().prox(x, step)


class Operator(_Handle):
    def __call__(self, x: Vector) -> Vector:
        """The operator's value, or one of them."""
        return self._counted().grad(x)

    def resolvent(self, x: Vector, step: Scalar) -> Vector:
        """The point y with x ∈ y + step·A(y)."""
        _require_positive(step)
        return self._counted().prox(x, step)


class _NoValue:
    def value(self, x: Vector) -> Scalar:
        raise TypeError("a problem with an operator has no objective, and so no gap")


class Named:
    """The named unknowns of one run."""

    f: Oracle

    def __init__(
        self, unknowns: Mapping[str, Any], members: Mapping[str, Any], lookup: Callable[[str], Any]
    ) -> None:
        self._unknowns, self._members, self._lookup = unknowns, members, lookup
        self.handles: dict[str, Any] = {}
        self.draws: Draws | None = None

    def handle(self, name: str) -> Any:
        if name not in self.handles:
            unknown, member = self._unknowns[name], self._members[name]
            self.handles[name] = (
                unknown.handle(
                    name, unknown, self._members, self.f, self._lookup, lambda: self.draws
                )
                if unknown.kind == "noise"
                else (Function if unknown.kind == "function" else Operator)(member, self)
            )
        return self.handles[name]

    def terms(self) -> list[Any]:
        """Those that add to the objective."""
        return [
            self._members[name] if unknown.kind == "function" else _NoValue()
            for name, unknown in self._unknowns.items()
            if unknown.is_term
        ]

    @contextmanager
    def drawing(self, draws: Draws) -> Iterator[None]:
        self.draws = draws
        try:
            yield
        finally:
            self.draws = None


class OracleWithoutSum(Oracle):
    """For a claim that assumes nothing of f. A gradient of 0 would hide a slip."""

    def _refuse(self, *arguments: Any) -> Any:
        raise TypeError(
            "this claim has no f to ask. Use its unknowns, or put f's class in `assume`"
        )

    grad = batch_grad = full_grad = grads = value = full_value = residual = _refuse  # type: ignore[assignment]
    prox_of = infimum = _refuse  # type: ignore[assignment]
