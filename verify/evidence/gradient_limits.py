"""Holds an exact run to the claim's limits on gradients at points outside the domain of r.

An instance is admitted if it meets those limits on the domain. A method or a metric may also ask
about other points, and the claim says nothing of a function that is steeper there.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ...bounds.claim import Claim
from ...solvers.errors import OutsideClass, Undecided
from ...solvers.exact import Exact, Scalar
from ...solvers.problems.base import Problem
from ...solvers.regularisers import NO_REGULARISER, Regulariser
from ...solvers.vectors import Table, Vector
from ..tracing.run import Case
from ..tracing.values import constant_of


class _LimitedProblem:
    """Answers as the problem does, and raises OutsideClass where a limit fails.

    `slopes` limits each component's gradients, and `deviation` their distance from that of f.
    """

    def __init__(
        self,
        problem: Problem,
        domain: Regulariser,
        slopes: Sequence[Exact] | None,
        deviation: Exact | None,
    ) -> None:
        self._problem, self._domain = problem, domain
        self._slopes, self._deviation = slopes, deviation

    def __getattr__(self, name: str) -> Any:
        return getattr(self._problem, name)

    def _require_limits(self, indices: Iterable[int], x: Vector) -> None:
        with suppress(Undecided):
            if self._domain.contains(x):
                return
        mean = None if self._deviation is None else self._problem.full_grad(x)
        for i in set(indices):
            gradient = self._problem.grad(i, x)
            if self._slopes is not None and not gradient @ gradient <= self._slopes[i] ** 2:
                raise OutsideClass(f"f{i + 1} has the property lipschitz wherever it is asked")
            if self._deviation is not None:
                apart = gradient - mean
                if not apart @ apart <= self._deviation**2:
                    raise OutsideClass(
                        f"f{i + 1} has the property near_average wherever it is asked"
                    )

    def grad(self, i: int, x: Vector) -> Vector:
        self._require_limits([i], x)
        return self._problem.grad(i, x)

    def value(self, i: int, x: Vector) -> Scalar:
        self._require_limits([i], x)
        return self._problem.value(i, x)

    def prox_of(self, i: int, x: Vector, step: Scalar) -> Vector:
        self._require_limits([i], point := self._problem.prox_of(i, x, step))
        return point

    def batch_grad(self, batch: Sequence[int], x: Vector) -> Vector:
        self._require_limits(batch, x)
        return self._problem.batch_grad(batch, x)

    def grads(self, x: Vector) -> Table:
        self._require_limits(range(self._problem.n), x)
        return self._problem.grads(x)

    def full_grad(self, x: Vector) -> Vector:
        self._require_limits(range(self._problem.n), x)
        return self._problem.full_grad(x)

    def full_value(self, x: Vector) -> Scalar:
        self._require_limits(range(self._problem.n), x)
        return self._problem.full_value(x)


def _is_within(fact: Scalar, limit: Exact) -> bool:
    with suppress(Undecided):
        return bool(fact != float("inf") and fact <= limit)
    return False


def _least_in_group(slopes: Sequence[Exact], groups: Sequence[int]) -> list[Exact]:
    """A run asks the first of some equal components in place of them all."""
    least: dict[int, Exact] = {}
    for group, slope in zip(groups, slopes, strict=True):
        least[group] = min(least.get(group, slope), slope)
    return [least[group] for group in groups]


def with_gradient_limits(claim: Claim, case: Case) -> Case:
    """The case, on a problem that checks each limit which it is not known to meet everywhere."""
    problem, slopes, deviation = case.instance.problem, None, None
    if not claim.has_regulariser:
        return case
    if assumed := claim.assumption("each", "lipschitz"):
        limits = case.values.get("slopes") or [constant_of(assumed, case.values)] * problem.n
        if not all(map(_is_within, problem.lipschitz(NO_REGULARISER), limits)):
            slopes = _least_in_group(limits, problem.groups())
    if assumed := claim.assumption("each", "near_average"):
        limit = constant_of(assumed, case.values)
        if not _is_within(problem.deviation(NO_REGULARISER), limit):
            deviation = limit
    if slopes is None and deviation is None:
        return case
    limited: Any = _LimitedProblem(problem, case.instance.regulariser, slopes, deviation)
    return replace(case, instance=replace(case.instance, problem=limited))
