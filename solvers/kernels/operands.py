"""A pass's arguments in the one form that the loops are compiled for, checked for their safety."""

from __future__ import annotations

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from ..exact import to_float
from ..oracle import Oracle
from ..problems.linear import LinearModel
from ..regularisers import Ball, Box, ElasticNet
from . import loops

_LOSS_CODES = {
    "ridge": loops.RIDGE,
    "logistic": loops.LOGISTIC,
    "huber": loops.HUBER,
    "hinge": loops.HINGE,
    "absolute": loops.ABSOLUTE,
}
_SPARSE_BELOW = 0.15  # a dense array with a smaller share of non-zeros runs faster compressed
_MODELS: WeakKeyDictionary[LinearModel, loops.Model] = WeakKeyDictionary()


class NoKernel(Exception):
    """The loops cannot take these arguments. The plain pass runs them, or says what is wrong."""


def read_only(values: Any, dtype: Any = float) -> np.ndarray:
    """A flat read-only view. Writable inputs get one too, or numba would compile for each kind."""
    view = np.ascontiguousarray(values, dtype=dtype).reshape(-1)
    view.setflags(write=False)
    return view


NOTHING = read_only(())
NO_PROX = loops.Prox(loops.SCALING, 0.0, 0.0, 0.0, NOTHING, NOTHING)


def model_of(f: Oracle) -> loops.Model:
    problem = f.problem
    # A subclass that changes the gradients or the prox must not be bypassed.
    if type(problem).grad is not LinearModel.grad or type(f).grad is not Oracle.grad:
        raise NoKernel
    if problem not in _MODELS:
        _MODELS[problem] = _packed(problem)
    return _MODELS[problem]


def _packed(problem: LinearModel) -> loops.Model:
    if problem.d >= 2**32:
        raise NoKernel
    rows = problem.rows
    if isinstance(rows, np.ndarray) and np.count_nonzero(rows) < _SPARSE_BELOW * rows.size:
        rows = sparse.csr_array(rows)
    dense = isinstance(rows, np.ndarray)
    return loops.Model(
        entries=read_only(rows if dense else rows.data),
        columns=read_only(() if dense else rows.indices, np.uint32),
        starts=read_only(np.arange(problem.n + 1) * problem.d if dense else rows.indptr, np.intp),
        targets=read_only(problem.targets),
        dense=dense,
        loss=_LOSS_CODES[problem.loss],
        l2=problem.l2,
    )


def prox_of(f: Oracle) -> loops.Prox:
    r = f.regulariser
    if type(f).prox is not Oracle.prox:
        raise NoKernel
    if type(r) is ElasticNet:
        kind = loops.SCALING if r.l1 == 0 else loops.ELASTIC_NET
        return loops.Prox(kind, scalar(r.l1), scalar(r.l2), 0.0, NOTHING, NOTHING)
    if type(r) is Ball:
        return loops.Prox(loops.BALL, 0.0, 0.0, scalar(r.radius), NOTHING, NOTHING)
    if type(r) is Box:
        low, high = (read_only(end) for end in r.to_float().ends(f.problem.d))
        return loops.Prox(loops.BOX, 0.0, 0.0, 0.0, low, high)
    raise NoKernel


def scalar(value: Any) -> float:
    if type(value) is float:
        return value
    if np.ndim(value) != 0:
        raise NoKernel
    return to_float(value)


def floats(values: Any, *shape: int) -> np.ndarray:
    array = np.asarray(values)
    if array.dtype.kind not in "fiu" or array.shape != shape:
        raise NoKernel
    return read_only(array)


def indices(order: Any, n: int) -> np.ndarray:
    if type(order) is range:
        order = np.arange(order.start, order.stop, order.step)
    elif not isinstance(order, np.ndarray):
        order = np.array(order)
    if order.ndim != 1 or order.size == 0 or order.dtype.kind not in "iu":
        raise NoKernel
    order = read_only(order, np.intp)
    if order.view(np.uintp).max() >= n:  # a negative index shows as a huge one
        raise NoKernel
    return order
