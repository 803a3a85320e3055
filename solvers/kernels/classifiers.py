"""Softmax regression and the network with compiled gradients and passes, by rows or by blocks."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ..memory import require_table_fits
from ..oracle import Oracle
from ..problems.base import Curvature, Problem
from ..problems.blocks import Blocks
from ..vectors import Table, Vector
from . import classifier_loops as loops
from .operands import NoKernel, floats, indices, read_only, scalar

_NOTHING = np.empty(0)


class Compiled(Problem):
    """The same components as `plain`, which is a Classifier or Blocks of one."""

    compiled = True

    def __init__(self, plain: Problem) -> None:
        self.plain, self.n, self.d = plain, plain.n, plain.d
        whole: Any = plain.whole if isinstance(plain, Blocks) else plain
        order, firsts = np.arange(whole.n), np.arange(whole.n + 1)
        if isinstance(plain, Blocks):
            order, firsts = np.concatenate(plain.blocks), np.cumsum([0, *map(len, plain.blocks)])
        rows, hidden = sparse.csr_array(whole.rows)[order], getattr(whole, "hidden", 0)
        self.model = loops.Model(
            entries=read_only(rows.data),
            columns=read_only(rows.indices, np.intp),
            starts=read_only(rows.indptr, np.intp),
            labels=read_only(whole.labels[order], np.intp),
            firsts=read_only(firsts, np.intp),
            features=whole.features,
            hidden=hidden,
            outputs=getattr(whole, "outputs", whole.classes),
            classes=whole.classes,
            l2=float(whole.l2),
        )
        self.room = np.zeros((2, max(hidden, whole.classes) + 8))

    def value(self, i: int, x: Vector) -> Any:
        return self.plain.value(i, x)

    def full_value(self, x: Vector) -> float:
        x = floats(x, self.d)
        return loops.mean_loss(self.model, x, self.room) + self.model.l2 * float(x @ x) / 2

    def grad(self, i: int, x: Vector) -> Vector:
        return self.batch_grad((i,), x)

    def batch_grad(self, batch: Sequence[int], x: Vector) -> Vector:
        found = np.zeros(self.d)
        loops.mean_gradient(self.model, indices(batch, self.n), floats(x, self.d), found, self.room)
        return found

    def curvature(self) -> Curvature:
        return self.plain.curvature()


def sgd_pass(f: Oracle, x: Vector, order: Sequence[int], steps: Sequence[float]) -> Vector:
    return _steps(f, loops.SGD, x, order, floats(steps, len(order)), _NOTHING, _NOTHING)


def even_pass(f: Oracle, x: Vector, order: Sequence[int], step: float) -> Vector:
    return sgd_pass(f, x, order, [step] * len(order))


def svrg_pass(f: Oracle, x: Vector, anchor: Vector, order: Sequence[int], step: float) -> Vector:
    anchor, sizes = floats(anchor, f.problem.d).copy(), np.full(len(order), scalar(step))
    x = _steps(f, loops.SVRG, x, order, sizes, anchor, f.problem.full_grad(anchor))
    f.gradients += f.n + len(order)
    return x


def saga_pass(
    f: Oracle, x: Vector, table: Table, order: Sequence[int], step: float
) -> tuple[Vector, Table]:
    require_table_fits(f.n, f.problem.d, 2)
    flat = floats(table.rows, f.n, f.problem.d).copy()
    rows, sizes = flat.reshape(f.n, -1), np.full(len(order), scalar(step))
    return _steps(f, loops.SAGA, x, order, sizes, flat, rows.mean(axis=0)), Table(rows)


def _steps(
    f: Oracle,
    kind: int,
    x: Vector,
    order: Sequence[int],
    sizes: np.ndarray,
    kept: np.ndarray,
    mean: np.ndarray,
) -> Vector:
    if type(f) is not Oracle or not f.regulariser.is_zero:
        raise NoKernel
    problem, visits, x = f.problem, indices(order, f.n), floats(x, f.problem.d).copy()
    fresh = np.empty(len(x))
    loops.steps(problem.model, kind, x, visits, read_only(sizes), kept, mean, fresh, problem.room)
    f.gradients += len(visits)
    return x
