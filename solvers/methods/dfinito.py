"""Prox-DFinito (Huang, Yuan, Mao and Yin, NeurIPS 2021). One update is one epoch."""

from collections.abc import Iterable, Sequence

import numpy as np

from ..acceleration import accelerated
from ..exact import Scalar
from ..method import Free, Method, State
from ..oracle import Oracle
from ..orders import Draws
from ..vectors import Table, Vector


@accelerated
def finito_pass(f: Oracle, z: Table, order: Sequence[int], step: Scalar) -> Table:
    """The undamped inner loop of Algorithm 1."""
    z, mean = z.copy(), z.mean()
    for i in order:
        x = f.prox(mean, step)
        fresh = x - step * f.grad(i, x)
        mean = mean + (fresh - z[i]) / f.n
        z[i] = fresh
    return z


@accelerated
def damped_pass(f: Oracle, z: Table, order: Sequence[int], step: Scalar, theta: Scalar) -> Table:
    """An epoch of Algorithm 3, which damps as it goes and so needs no second table."""
    z, mean = z.copy(), z.mean()
    for i in order:
        x = f.prox(mean, step)
        move = x - step * f.grad(i, x) - z[i]
        mean = mean + move / f.n
        z[i] = z[i] + theta * move
    return z


@accelerated
def damped_epoch(f: Oracle, z: Table, order: Sequence[int], step: Scalar, theta: Scalar) -> Table:
    """An epoch of Algorithm 1."""
    return (1 - theta) * z + theta * finito_pass(f, z, order, step)


def block_operators(f: Oracle, z: Table, order: Iterable[int], step: Scalar) -> Table:
    """The paper's operators Tᵢ applied in turn, each averaging the whole table afresh."""
    z = z.copy()
    for i in order:
        x = f.prox(z.mean(), step)
        z[i] = x - step * f.grad(i, x)
    return z


def fixed_point(f: Oracle, x_star: Vector, step: Scalar) -> Table:
    return x_star - step * f.grads(x_star)


def by_importance(importance: Sequence[Scalar] | np.ndarray) -> np.ndarray:
    """The indices from most to least important: the optimal cyclic order, given ‖zᵢ⁰ − zᵢ*‖²."""
    return np.argsort(-np.asarray(importance), kind="stable")


def start_table(free: Free) -> State:
    return {"z": free.table("z")}


def _epoch(f: Oracle, z: Table, order: Draws, step: Scalar, theta: Scalar) -> State:
    return {"z": damped_epoch(f, z, order.epoch(), step, theta)}


def _start_with_move(free: Free) -> State:
    z = free.table("z")
    return {"z": z, "before": z}


def _epoch_with_move(f: Oracle, z: Table, order: Draws, step: Scalar, theta: Scalar) -> State:
    return _epoch(f, z, order, step, theta) | {"before": z}


def _start_adaptive(free: Free) -> State:
    z = free.table("z")
    importance = np.asarray((z - z.mean()).squared_norms())
    visit = by_importance(importance)
    return {"z": z, "first": z, "importance": importance, "visit": visit, "since": 0, "restart": z}


def _adaptive_epoch(
    f: Oracle,
    z: Table,
    first: Table,
    importance: np.ndarray,
    visit: Sequence[int],
    step: Scalar,
    theta: Scalar,
    weight: Scalar,
    t: int,
) -> State:
    """Algorithm 2. `since` and `restart` record when, and where, the order last changed."""
    z = damped_epoch(f, z, visit, step, theta)
    importance = (1 - weight) * importance + weight * np.asarray((first - z).squared_norms())
    state = {"z": z, "importance": importance, "visit": by_importance(importance)}
    return state if np.array_equal(state["visit"], visit) else state | {"since": t, "restart": z}


dfinito = Method(_epoch, start_table, "Prox-DFinito")
dfinito_with_move = Method(_epoch_with_move, _start_with_move, "Prox-DFinito")
adaptive_dfinito = Method(
    _adaptive_epoch, _start_adaptive, "Prox-DFinito with adaptive importance reshuffling"
)
