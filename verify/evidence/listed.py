"""Unknowns known only at a few points: what a worst case turns into. Only the checker runs them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

from ...solvers.errors import Unsupported
from ...solvers.problems.base import Instance, Problem
from ...solvers.problems.wording import shown
from ...solvers.regularisers import Regulariser
from ...solvers.vectors import Vector
from ..checker.classes import Sample


def _refuse(*arguments: Any, **named: Any) -> NoReturn:
    raise Unsupported("listed points are run by the checker alone")


def _lines(name: str, samples: Sequence[Sample], slope: str | None) -> list[str]:
    def point(x: Vector) -> str:
        return shown(x) if len(x) > 1 else f"({shown(x)})"

    if slope is None:
        return [f"{name}{point(s.x)} ∋ {shown(s.gradient)}" for s in samples]
    return [f"{name}{point(s.x)} = {shown(s.value)}, {slope} {shown(s.gradient)}" for s in samples]


class ListedSum(Problem):
    """With no samples, it stands for a claim that has no f."""

    def __init__(self, d: int, samples: list[list[Sample]]) -> None:
        self.n, self.d, self.samples = max(len(samples), 1), d, samples

    value = grad = curvature = _refuse

    def describe(self) -> list[str]:
        lines = ["any members of the classes through these points, which meet their conditions:"]
        for i, samples in enumerate(self.samples):
            lines += _lines(f"f{i + 1}", samples, "gradient")
        return lines


class ListedRegulariser(Regulariser):
    def __init__(self, samples: list[Sample], is_indicator: bool) -> None:
        self.samples, self._slope = samples, "normal" if is_indicator else "subgradient"

    prox = least_norm = cvxpy = value = _refuse

    def describe(self) -> str:
        return "\n".join(_lines("r", self.samples, self._slope))


@dataclass(frozen=True)
class ListedMap:
    samples: list[Sample]
    is_function: bool

    def describe(self, name: str) -> list[str]:
        return _lines(name, self.samples, "subgradient" if self.is_function else None)


@dataclass(frozen=True)
class ListedErrors(ListedMap):
    """Each sample has a source's argument, and as its gradient the error there."""

    is_biased: bool

    def describe(self, name: str) -> list[str]:
        sign = "" if self.is_biased else "± "
        return [f"{name} adds {sign}{shown(s.gradient)} at {shown(s.x)}" for s in self.samples]


def is_listed(instance: Instance) -> bool:
    parts = (
        getattr(instance.problem, "kinds", instance.problem),
        instance.regulariser,
        *instance.others.values(),
    )
    return any(isinstance(part, ListedSum | ListedRegulariser | ListedMap) for part in parts)
