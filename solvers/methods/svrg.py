"""Shuffled SVRG (Malinovsky, Sailanbayev and Richtárik, UAI 2023). One update is one epoch."""

from collections.abc import Callable, Sequence

from ..acceleration import accelerated
from ..exact import Scalar
from ..method import Free, Method, State
from ..oracle import Oracle
from ..orders import Draws
from ..vectors import Vector


@accelerated
def svrg_pass(f: Oracle, x: Vector, anchor: Vector, order: Sequence[int], step: Scalar) -> Vector:
    full = f.full_grad(anchor)
    for i in order:
        x = x - step * (f.grad(i, x) - f.grad(i, anchor) + full)
    return x


def _epoch(f: Oracle, x: Vector, order: Draws, step: Scalar) -> Vector:
    return svrg_pass(f, x, x, order.epoch(), step)


def _start_average(free: Free) -> State:
    x = free.point("x")
    return {"x": x, "average": x}


def _averaged_epoch(
    f: Oracle, x: Vector, average: Vector, order: Draws, step: Scalar, t: int
) -> State:
    x = _epoch(f, x, order, step)
    return {"x": x, "average": (average * (t - 1) + x) / t}


def _start_with_anchor(free: Free) -> State:
    return {"x": free.point("x"), "y": free.point("y")}


def _epoch_with_coin(
    f: Oracle, x: Vector, y: Vector, order: Draws, coin: Callable, step: Scalar, p: Scalar
) -> State:
    # The anchor moves to where this epoch started, as in the paper's Algorithm 2.
    return {"x": svrg_pass(f, x, y, order.epoch(), step), "y": x if coin(p) else y}


svrg = Method(_epoch, name="shuffled SVRG")
averaged_svrg = Method(_averaged_epoch, _start_average, "shuffled SVRG")
rr_vr = Method(_epoch_with_coin, _start_with_anchor, "shuffled SVRG with a random anchor")
