"""Exact expectations on quadratics at any horizon, by propagating second moments."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np

from ...bounds.claim import Claim
from ...solvers.errors import MethodError, OutsideClass, Unsupported
from ..tracing.run import Case, Plan, Series
from .linear_maps import Quadratic, widened
from .second_moments import form_of, operator_of, weights_of
from .transitions import Node, Transitions, typed
from .tree import Outcome


class Moments:
    """The metrics of a run on a quadratic instance, as quadratic forms in the start."""

    def __init__(self, claim: Claim, case: Case, exact: bool, work: int) -> None:
        self.steps, self.exact = Transitions(claim, case, exact, work), exact
        self.run, self.coordinates = self.steps.run, self.steps.coordinates

    def forms(self, plan: Plan, start: np.ndarray | None = None) -> Outcome:
        """Each expectation as a symmetric matrix over (1, the start), or over `start` alone."""
        matrix = self.steps.start_matrix
        matrix = matrix if start is None else matrix @ start[:, None]
        level = {self.steps.first.key: (self.steps.first, operator_of(matrix))}
        series: Series = {}
        try:
            with self.run.arithmetic():
                for update in range(plan.updates + 1):
                    level = self._advance(level, update) if update else level
                    for function in plan.needed.get(update, ()):
                        weights: Any = sum(
                            self._weights(function, node, update) @ moments
                            for node, moments in level.values()
                        )
                        series[function, update] = form_of(weights)
        except (Unsupported, OutsideClass, MethodError, FloatingPointError) as error:
            return Outcome(series, error)
        return Outcome(series)

    def _advance(self, level: dict[Hashable, Any], update: int) -> dict[Hashable, Any]:
        following: dict[Hashable, Any] = {}
        for node, moments in level.values():
            for reached, operator in self.steps.of(node, update):
                self.steps.spend(
                    1 + operator.size * moments.shape[1] // (10 if self.exact else 10**5)
                )
                earlier = following.get(reached.key, (0, 0))[1]
                following[reached.key] = reached, earlier + operator @ moments
        return following

    def _weights(self, function: Any, node: Node, update: int) -> np.ndarray:
        zero = Quadratic(typed(np.zeros((1, 1)), self.exact))
        value = zero + self.run.measure(function, node.state, update)
        return weights_of(widened(value.matrix, node.size, node.size))

    def expectations(self, plan: Plan, start: Any) -> Outcome:
        series, stopped = self.forms(plan, self.coordinates.flatten(start))
        return Outcome({key: form[0, 0] for key, form in series.items()}, stopped)
