"""Internal: compiled stand-ins for the `@accelerated` passes. Here are the linear models'.

Each has the name, signature, result and gradient count of its plain pass, and changes no input.
One that cannot take its arguments raises NoKernel before it counts a gradient.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..memory import require_table_fits
from ..oracle import Oracle
from ..problems.linear import LinearModel
from ..problems.rows import dense, scaled
from ..vectors import Table, Vector
from . import classifiers, loops, spare
from .operands import (
    NO_PROX,
    NOTHING,
    NoKernel,
    floats,
    indices,
    model_of,
    prox_of,
    read_only,
    scalar,
)

_NO_SLOPES = np.empty(0)


@dataclass(frozen=True, eq=False)
class SlopeTable:
    """The gradients slopeᵢ·aᵢ of a model without l2, as n numbers and the gradients' mean."""

    slopes: np.ndarray
    mean: np.ndarray

    def expanded(self, problem: LinearModel) -> Table:
        require_table_fits(problem.n, problem.d, 2)
        return Table(dense(scaled(problem.rows, self.slopes)))


def named(name: str, problem: Any) -> Any:
    own = vars(classifiers) if isinstance(problem, classifiers.Compiled) else globals()
    if name not in own:
        raise NoKernel
    return own[name]


def for_plain_pass(f: Oracle, arguments: Sequence[Any]) -> tuple[Any, ...]:
    """The arguments of a kernel that declined, with any table in the form that all passes read."""
    return tuple(a.expanded(f.problem) if isinstance(a, SlopeTable) else a for a in arguments)


def sgd_pass(f: Oracle, x: Vector, order: Sequence[int], steps: Sequence[float]) -> Vector:
    model, prox, visits = model_of(f), prox_of(f), indices(order, f.n)
    x, sizes = floats(x, f.problem.d).copy(), floats(steps, len(visits))
    drift = np.zeros(len(x))
    loops.corrected_steps(model, prox, x, visits, sizes, NOTHING, _NO_SLOPES, drift, False)
    f.gradients += len(visits)
    return x


def even_pass(f: Oracle, x: Vector, order: Sequence[int], step: float) -> Vector:
    return sgd_pass(f, x, order, [step] * len(order))


def svrg_pass(f: Oracle, x: Vector, anchor: Vector, order: Sequence[int], step: float) -> Vector:
    model, visits, anchor = model_of(f), indices(order, f.n), floats(anchor, f.problem.d)
    # Moves are summed apart from the anchor, so the theorems' tiny steps are not rounded away.
    move, sizes = floats(x, len(anchor)) - anchor, read_only(scalar(step))
    offsets, slopes, drift = _sweep(model, anchor)
    drift += model.l2 * anchor
    loops.corrected_steps(model, NO_PROX, move, visits, sizes, offsets, slopes, drift, False)
    f.gradients += f.n + 2 * len(visits)
    return anchor + move


def finito_pass(f: Oracle, z: Table, order: Sequence[int], step: float) -> Table:
    return _table_pass(f, np.zeros(f.problem.d), z, order, step, 1.0, saga=False)[1]


def damped_pass(f: Oracle, z: Table, order: Sequence[int], step: float, theta: float) -> Table:
    return _table_pass(f, np.zeros(f.problem.d), z, order, step, theta, saga=False)[1]


def damped_epoch(f: Oracle, z: Table, order: Sequence[int], step: float, theta: float) -> Table:
    # Damping as it goes gives the same table only if each row is visited exactly once.
    if len(order) != f.n or not np.bincount(indices(order, f.n), minlength=f.n).all():
        raise NoKernel
    return damped_pass(f, z, order, step, theta)


def saga_table(f: Oracle, x: Vector) -> SlopeTable:
    model, x = model_of(f), floats(x, f.problem.d)
    prox_of(f)  # the plain pass, which an unknown regulariser needs, takes only a whole table
    if model.l2 != 0:  # each gradient then holds the point where it was taken
        raise NoKernel
    f.gradients += f.n
    return SlopeTable(*_sweep(model, x)[1:])


def saga_pass(
    f: Oracle, x: Vector, table: Table | SlopeTable, order: Sequence[int], step: float
) -> tuple[Vector, Table | SlopeTable]:
    if isinstance(table, SlopeTable):
        return _saga_on_slopes(f, x, table, order, step)
    return _table_pass(f, x, table, order, step, 1.0, saga=True)


def _saga_on_slopes(
    f: Oracle, x: Vector, table: SlopeTable, order: Sequence[int], step: float
) -> tuple[Vector, SlopeTable]:
    model, prox, visits = model_of(f), prox_of(f), indices(order, f.n)
    if model.l2 != 0:
        raise NoKernel
    x, sizes = floats(x, f.problem.d).copy(), read_only(scalar(step))
    slopes, mean = floats(table.slopes, f.n).copy(), floats(table.mean, len(x)).copy()
    loops.corrected_steps(model, prox, x, visits, sizes, NOTHING, slopes, mean, True)
    f.gradients += len(visits)
    return x, SlopeTable(slopes, mean)


def _sweep(model: loops.Model, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Every prediction and slope at x, and the mean of slopeᵢ·aᵢ."""
    n = len(model.targets)
    predictions, slopes, total = np.empty(n), np.empty(n), np.zeros(len(x))
    loops.sweep(model, x, predictions, slopes, total)
    return read_only(predictions), slopes, total / n


def _table_pass(
    f: Oracle, x: Vector, table: Table, order: Sequence[int], step: float, theta: float, saga: bool
) -> tuple[Vector, Table]:
    n, d = f.n, f.problem.d
    require_table_fits(n, d, 2)
    model, prox, visits = model_of(f), prox_of(f), indices(order, n)
    x, step, theta = floats(x, d).copy(), scalar(step), scalar(theta)
    flat = spare.copy_of(floats(table.rows, n, d))
    rows = flat.reshape(n, d)
    loops.table_steps(model, prox, x, visits, step, theta, flat, np.ones(n) @ rows / n, saga)
    f.gradients += len(visits)
    return x, Table(rows)
