"""The compiled loops of softmax regression and of the network. They check no index.

exp and tanh are written out as polynomials, which the compiler runs on several numbers at once.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from ..compiling import OPTIONS, kernel

Array = np.ndarray

SGD, SVRG, SAGA = range(3)
_FAST = {"reassoc", "contract", "nsz"}
_helper = register_jitable(forceinline=True, fastmath=_FAST, **OPTIONS)
_kernel = functools.partial(kernel, fastmath=_FAST)
_SERIES = tuple(1 / math.factorial(k) for k in range(14, 1, -1))
_HALVINGS, _FLOOR = 6, -40.0  # below the floor, exp is lost in rounding beside 1


class Model(NamedTuple):
    """Component i is the rows from firsts[i] to firsts[i + 1]. Softmax has no `hidden` units."""

    entries: Array
    columns: Array
    starts: Array
    labels: Array
    firsts: Array
    features: int
    hidden: int
    outputs: int
    classes: int
    l2: float


@_helper
def _expm1(z: float) -> float:
    """For z ≤ 0. A NaN stays one."""
    z = (_FLOOR if z < _FLOOR else z) * 0.5**_HALVINGS
    total = 0.0
    for coefficient in _SERIES:
        total = total * z + coefficient
    total = (total * z + 1) * z
    for _ in range(_HALVINGS):
        total *= total + 2
    return total


@_helper
def _add_scaled(to: Array, at: int, weight: float, source: Array, start: int, count: int) -> None:
    for k in range(np.uintp(count)):
        to[np.uintp(at) + k] += weight * source[np.uintp(start) + k]


@_helper
def _scores(model: Model, row: int, x: Array, units: Array, scores: Array) -> None:
    hidden, outputs, width = model.hidden, model.outputs, model.hidden or model.outputs
    first = units if hidden else scores
    scores[:] = 0
    units[:] = 0
    for entry in range(model.starts[row], model.starts[row + 1]):
        _add_scaled(first, 0, model.entries[entry], x, model.columns[entry] * width, width)
    if not hidden:
        return
    _add_scaled(units, 0, 1.0, x, model.features * hidden, hidden)
    for j in range(len(units)):
        less = _expm1(-2 * abs(units[j]))
        units[j] = math.copysign(less / (less + 2), units[j])
    second = x[(model.features + 1) * hidden :]
    if outputs == 1:
        total = second[hidden]
        for j in range(hidden):
            total += units[j] * second[j]
        scores[0] = total
        return
    for j in range(hidden):
        _add_scaled(scores, 0, units[j], second, j * outputs, outputs)
    _add_scaled(scores, 0, 1.0, second, hidden * outputs, outputs)


@_helper
def _exponentials(model: Model, scores: Array) -> tuple[float, float]:
    """Replaces each score by exp(score − the top one). Returns the top one, and their sum."""
    top = scores[0]
    for k in range(model.classes):
        top = max(top, scores[k])
    total = 0.0
    for k in range(len(scores)):
        scores[k] = 1 + _expm1(scores[k] - top)
    for k in range(model.classes):
        total += scores[k]
    return top, total


@_helper
def _label(model: Model, row: int) -> int:
    """A single output is the score of class 1, and comes first."""
    return 1 - model.labels[row] if model.outputs == 1 else model.labels[row]


@_helper
def _add_row(model: Model, row: int, x: Array, weight: float, to: Array, room: Array) -> None:
    hidden, outputs, width = model.hidden, model.outputs, model.hidden or model.outputs
    units, slopes = room[0, : _padded(hidden)], room[1, : _padded(model.classes)]
    _scores(model, row, x, units, slopes)
    share = weight / _exponentials(model, slopes)[1]
    for k in range(len(slopes)):
        slopes[k] *= share
    slopes[_label(model, row)] -= weight
    if hidden:
        split = (model.features + 1) * hidden
        second, to_second = x[split:], to[split:]
        _add_scaled(to_second, hidden * outputs, 1.0, slopes, 0, outputs)
        if outputs == 1:
            _add_scaled(to_second, 0, slopes[0], units, 0, hidden)
            for j in range(hidden):
                units[j] = slopes[0] * second[j] * (1 - units[j] * units[j])
        else:
            for j in range(hidden):
                _add_scaled(to_second, j * outputs, units[j], slopes, 0, outputs)
                total = 0.0
                for k in range(np.uintp(outputs)):
                    total += slopes[k] * second[np.uintp(j * outputs) + k]
                units[j] = total * (1 - units[j] * units[j])
        _add_scaled(to, model.features * hidden, 1.0, units, 0, hidden)
    first = units if hidden else slopes
    for entry in range(model.starts[row], model.starts[row + 1]):
        _add_scaled(to, model.columns[entry] * width, model.entries[entry], first, 0, width)


@_helper
def _padded(count: int) -> int:
    """The slow functions then need no scalar remainder."""
    return count if count < 3 else (count + 7) // 8 * 8


@_kernel
def add_gradient(model: Model, i: int, x: Array, weight: float, to: Array, room: Array) -> None:
    """Adds weight·∇fᵢ(x), but for the l2 term."""
    weight *= (len(model.firsts) - 1) / len(model.labels)
    for row in range(model.firsts[i], model.firsts[i + 1]):
        _add_row(model, row, x, weight, to, room)


@_helper
def _l2_of(model: Model, i: int) -> float:
    count = model.firsts[i + 1] - model.firsts[i]
    return model.l2 * count * (len(model.firsts) - 1) / len(model.labels)


@_kernel
def mean_gradient(model: Model, batch: Array, x: Array, to: Array, room: Array) -> None:
    l2 = 0.0
    for i in batch:
        add_gradient(model, i, x, 1 / len(batch), to, room)
        l2 += _l2_of(model, i)
    _add_scaled(to, 0, l2 / len(batch), x, 0, len(x))


@_kernel
def mean_loss(model: Model, x: Array, room: Array) -> float:
    units, scores = room[0, : _padded(model.hidden)], room[1, : _padded(model.classes)]
    loss = 0.0
    for row in range(len(model.labels)):
        _scores(model, row, x, units, scores)
        right = scores[_label(model, row)]
        top, total = _exponentials(model, scores)
        loss += math.log(total) + (top - right)
    return loss / len(model.labels)


@_kernel
def steps(
    model: Model,
    kind: int,
    x: Array,
    order: Array,
    sizes: Array,
    kept: Array,
    mean: Array,
    fresh: Array,
    room: Array,
) -> None:
    """`kept` is SVRG's anchor or SAGA's table, and `mean` the gradient that goes with it."""
    d, n = len(x), len(model.firsts) - 1
    for position, i in enumerate(order):
        step, l2 = sizes[position], _l2_of(model, i)
        for k in range(d):
            fresh[k] = l2 * x[k]
        add_gradient(model, i, x, 1.0, fresh, room)
        if kind == SVRG:
            add_gradient(model, i, kept, -1.0, fresh, room)
            for k in range(d):
                fresh[k] += mean[k] - l2 * kept[k]
        if kind == SAGA:
            old = kept[i * d : (i + 1) * d]
            for k in range(d):
                change, old[k] = fresh[k] - old[k], fresh[k]
                fresh[k] = change + mean[k]
                mean[k] += change / n
        _add_scaled(x, 0, -step, fresh, 0, d)
