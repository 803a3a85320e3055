"""Linear models on data: fᵢ(x) = loss(aᵢᵀx, bᵢ) + l2·‖x‖²/2, in floats."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..errors import RatecheckError
from ..exact import to_float
from ..memory import require_table_fits
from ..regularisers import Regulariser
from ..vectors import Table
from . import rows as matrix
from .base import Curvature, Prediction, Problem, Range
from .losses import LOSSES

__all__ = ["LOSSES", "LinearModel"]


class LinearModel(Problem):
    """`rows` is a dense array or a sparse matrix, which stays sparse. `loss` is a key of LOSSES."""

    compiled = True

    def __init__(self, rows: Any, targets: Any, loss: str, l2: float = 0.0) -> None:
        if loss not in LOSSES:
            raise RatecheckError(f"unknown loss {loss!r}; choose from {', '.join(LOSSES)}")
        self.rows = matrix.checked_rows(rows)
        self.n, self.d = map(int, self.rows.shape)
        self.targets = matrix.checked_targets(targets, self.n)
        self.loss, self.l2 = loss, matrix.checked_l2(l2)
        if LOSSES[loss].classifies and (wrong := self.targets[abs(self.targets) != 1]).size:
            raise RatecheckError(f"the {loss} loss needs targets of −1 or 1, not {wrong[0]:g}")

    def subset(self, indices: Sequence[int] | np.ndarray) -> LinearModel:
        chosen = np.asarray(indices) if len(indices) else np.empty(0, int)
        return LinearModel(self.rows[chosen], self.targets[chosen], self.loss, self.l2)

    def with_l2(self, l2: float) -> LinearModel:
        model = LinearModel(self.rows, self.targets, self.loss, l2)
        if "spectrum" in vars(self):
            model.spectrum = self.spectrum
        return model

    def value(self, i: int, x: np.ndarray) -> float:
        columns, entries = matrix.row_of(self.rows, i)
        loss = LOSSES[self.loss].value(entries @ x[columns], self.targets[i])
        return float(loss + self._penalty(x))

    def grad(self, i: int, x: np.ndarray) -> np.ndarray:
        columns, entries = matrix.row_of(self.rows, i)
        gradient = self.l2 * x
        gradient[columns] += (
            LOSSES[self.loss].slope(entries @ x[columns], self.targets[i]) * entries
        )
        return gradient

    def slopes(self, x: np.ndarray) -> np.ndarray:
        """Each loss's derivative in its prediction, so that ∇fᵢ(x) = slopeᵢ·aᵢ + l2·x."""
        return LOSSES[self.loss].slope(self.rows @ x, self.targets)

    def full_value(self, x: np.ndarray) -> float:
        return float(LOSSES[self.loss].value(self.rows @ x, self.targets).mean() + self._penalty(x))

    def full_grad(self, x: np.ndarray) -> np.ndarray:
        return self.rows.T @ self.slopes(x) / self.n + self.l2 * x

    def batch_grad(self, batch: Sequence[int], x: np.ndarray) -> np.ndarray:
        if len(batch) == 1:
            return self.grad(batch[0], x)
        chosen = np.asarray(batch)
        rows = self.rows[chosen]
        slopes = LOSSES[self.loss].slope(rows @ x, self.targets[chosen])
        return rows.T @ slopes / len(chosen) + self.l2 * x

    def grads(self, x: np.ndarray) -> Table:
        require_table_fits(self.n, self.d, 1)
        table = matrix.dense(matrix.scaled(self.rows, self.slopes(x)))
        table += self.l2 * x
        return Table(table)

    def hessian(self, x: np.ndarray) -> np.ndarray:
        """The dense d × d Hessian of f, leaving out any kinks."""
        require_table_fits(self.d, self.d, 2)
        bends = LOSSES[self.loss].bend(self.rows @ x, self.targets)
        hessian = matrix.gram_of(self.rows, bends / self.n)
        hessian[np.diag_indices(self.d)] += self.l2
        return hessian

    def cvxpy(self, x: Any) -> Any:
        import cvxpy as cp

        mean = LOSSES[self.loss].cvxpy(cp, self.rows @ x, self.targets) / self.n
        return mean + self.l2 * cp.sum_squares(x) / 2 if self.l2 else mean

    def _penalty(self, x: np.ndarray) -> float:
        return self.l2 * float(x @ x) / 2 if self.l2 else 0.0

    @cached_property
    def spectrum(self) -> matrix.Spectrum:
        return matrix.spectrum(self.rows)

    @cached_property
    def row_norms(self) -> np.ndarray:
        """Each ‖aᵢ‖, rounded up."""
        return self._rounded_up(np.sqrt(matrix.squared_norms(self.rows)))

    def _rounded_up(self, norms: Any) -> Any:
        return norms * (1 + (4 + math.sqrt(self.d)) * matrix.EPSILON)

    @cached_property
    def _curvature(self) -> Curvature:
        loss = LOSSES[self.loss]
        if not loss.is_smooth:
            return Curvature(Range(self.l2, math.inf), Range(self.l2, math.inf))
        each = loss.max_bend * float(self.row_norms.max()) ** 2
        low = loss.min_bend * self.spectrum.least / self.n
        high = min(loss.max_bend * self.spectrum.largest / self.n, each)
        return Curvature(Range(self.l2, each + self.l2), Range(low + self.l2, high + self.l2))

    def curvature(self) -> Curvature:
        return self._curvature

    def _loss_lipschitz(self, reach: float) -> np.ndarray:
        """For each i, a bound on ‖slopeᵢ·aᵢ‖ over ‖x‖ ≤ reach."""
        loss, norms = LOSSES[self.loss], self.row_norms
        if math.isinf(reach):
            return np.where(norms > 0, loss.max_slope, 0.0) * norms
        if self.loss in ("ridge", "huber"):
            return np.minimum(norms * reach + abs(self.targets), loss.max_slope) * norms
        return loss.max_slope * norms

    def lipschitz(self, domain: Regulariser) -> Any:
        reach = self._rounded_up(to_float(domain.reach(self.d)))  # a projection may overshoot
        return self._loss_lipschitz(reach) + (self.l2 * reach if self.l2 else 0.0)

    def deviation(self, domain: Regulariser) -> float:
        if self.n == 1:
            return 0.0
        # The l2 terms cancel, and fᵢ's own share of the mean counts against it.
        bounds = self._loss_lipschitz(to_float(domain.reach(self.d)))
        largest = float(bounds.max())
        return largest if math.isinf(largest) else largest * (1 - 2 / self.n) + float(bounds.mean())

    def pl_constant(self) -> float:
        if self.loss == "ridge" and self.l2 == 0:
            return self.spectrum.least_nonzero / self.n
        return self.curvature().average.low

    def prediction(self) -> Prediction | None:
        if self.loss != "ridge" or self.l2 != 0 or self.spectrum.least_nonzero == 0:
            return None
        return Prediction(1.0, math.sqrt(self.spectrum.least_nonzero))

    def describe(self) -> list[str]:
        return [f"{self.loss} loss on {self.n} rows of {self.d} features, with l2 = {self.l2:g}"]
