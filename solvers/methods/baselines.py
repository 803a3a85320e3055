"""The methods that the papers compare themselves with. One update takes `length` steps.

SVRG with replacement is `svrg` under the `iid` order, and RR-SAGA is `saga` under `rr`.
"""

from collections.abc import Callable, Sequence
from typing import Any

from ..acceleration import accelerated
from ..exact import Scalar
from ..memory import require_table_fits
from ..method import Free, Method, State
from ..oracle import Oracle
from ..orders import Draws
from ..vectors import Table, Vector
from .dfinito import finito_pass, start_table
from .gradient import sgd_pass
from .svrg import svrg_pass


@accelerated
def saga_table(f: Oracle, x: Vector) -> Table:
    """The table of every ∇fᵢ(x), for `saga_pass` alone: a kernel may keep it in a shorter form."""
    return f.grads(x)


@accelerated
def saga_pass(
    f: Oracle, x: Vector, table: Table, order: Sequence[int], step: Scalar
) -> tuple[Vector, Table]:
    """Defazio, Bach and Lacoste-Julien, 2014."""
    table, mean = table.copy(), table.mean()
    for i in order:
        fresh = f.grad(i, x)
        change = fresh - table[i]
        x = f.prox(x - step * (change + mean), step)
        mean = mean + change / f.n
        table[i] = fresh
    return x, table


def _start_saga(f: Oracle, free: Free) -> State:
    x = free.point("x")
    return {"x": x, "table": saga_table(f, x)}


def _start_cold_saga(f: Oracle, free: Free) -> State:
    x = free.point("x")
    require_table_fits(f.n, getattr(x, "size", 1), 2)
    return {"x": x, "table": Table([0 * x] * f.n)}


def _saga(f: Oracle, x: Vector, table: Table, order: Draws, step: Scalar, length: int) -> State:
    x, table = saga_pass(f, x, table, order.take(length), step)
    return {"x": x, "table": table}


def _finito(f: Oracle, z: Table, order: Draws, step: Scalar, length: int) -> State:
    return {"z": finito_pass(f, z, order.take(length), step)}


def _sgd(
    f: Oracle, x: Vector, order: Draws, step: Scalar, decay: Scalar, length: int, t: int
) -> Vector:
    steps = [step / (1 + decay * k) for k in range((t - 1) * length, t * length)]
    return sgd_pass(f, x, order.take(length), steps)


def _svrg(f: Oracle, x: Vector, order: Draws, step: Scalar, length: int) -> Vector:
    return svrg_pass(f, x, x, order.take(length), step)


def _loopless_svrg(
    f: Oracle, x: Vector, order: Draws, coin: Callable, step: Scalar, p: Scalar
) -> Vector:
    """Kovalev, Horváth and Richtárik, 2020, up to the next move of the anchor.

    The anchor moves to the newest iterate, where they move it to the one before.
    """
    length = 1
    while not coin(p):
        length += 1
    return _svrg(f, x, order, step, length)


def _start_avrg(free: Free) -> State:
    x = free.point("x")
    return {"x": x, "average": 0 * x}


def _avrg_epoch(f: Oracle, x: Vector, average: Vector, order: Draws, step: Scalar, t: int) -> State:
    """Ying, Yuan and Sayed, 2017: the last epoch's mean gradient stands in for the full one."""
    anchor, total = x, 0 * x
    for i in order:
        fresh = f.grad(i, x)
        x = x - step * (fresh if t == 1 else fresh - f.grad(i, anchor) + average)
        total = total + fresh
    return {"x": x, "average": total / f.n}


class _Subsample:
    """An oracle whose full gradient is that of one batch."""

    def __init__(self, f: Oracle, batch: Sequence[int]) -> None:
        self.grad = f.grad
        self.full_grad = lambda x: f.batch_grad(batch, x)
        self.problem = None  # no kernel knows this oracle


def _scsg_round(f: Oracle, x: Vector, order: Draws, step: Scalar, size: int) -> Vector:
    """Lei and Jordan, 2017: an epoch of SVRG on a subsample, whose `size` grows between rounds."""
    batch = order.take(size)
    subsample: Any = _Subsample(f, batch)
    return svrg_pass(subsample, x, x, batch, step)


saga = Method(_saga, _start_saga, "SAGA")
cold_saga = Method(_saga, _start_cold_saga, "SAGA from a table of zeros")
finito = Method(_finito, start_table, "Finito")
sgd = Method(_sgd, name="SGD")
looped_svrg = Method(_svrg, name="SVRG")
loopless_svrg = Method(_loopless_svrg, name="L-SVRG")
avrg = Method(_avrg_epoch, _start_avrg, "AVRG")
scsg = Method(_scsg_round, name="SCSG")
