"""The metrics, and the one-step methods, that the claims about Prox-DFinito are stated with."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from ...solvers.elementwise import minimum
from ...solvers.errors import OutsideClass
from ...solvers.exact import Scalar
from ...solvers.method import Free, Method, State, stand_still
from ...solvers.methods.dfinito import (
    block_operators,
    by_importance,
    damped_epoch,
    damped_pass,
    finito_pass,
    fixed_point,
    start_table,
)
from ...solvers.oracle import Oracle
from ...solvers.orders import Draws
from ...solvers.vectors import Table, Vector, sq
from ..metrics import Metric, metric
from ..symbols import PURE, SQUARED_LENGTH, SQUARED_SLOPE

Visit = Sequence[int] | np.ndarray


def _error(f: Oracle, z: Table, x_star: Vector, step: Scalar) -> Table:
    return z - fixed_point(f, x_star, step)


@metric("‖z − z*‖² in the π-norm", r"\|z - z^\star\|_\pi^2", SQUARED_LENGTH)
def ordered_error(f: Oracle, z: Table, x_star: Vector, step: Scalar, permutation: Visit) -> Scalar:
    return _error(f, z, x_star, step).order_norm(permutation)


@metric("‖z − z*‖²", r"\|z - z^\star\|^2", SQUARED_LENGTH)
def plain_error(f: Oracle, z: Table, x_star: Vector, step: Scalar) -> Scalar:
    return sq(_error(f, z, x_star, step))


@metric("the squared move of z, in the π-norm", r"\|z - z^{-}\|_\pi^2", SQUARED_LENGTH)
def ordered_move(z: Table, before: Table, permutation: Visit) -> Scalar:
    return (z - before).order_norm(permutation)


@metric("the squared move of z", r"\|z - z^{-}\|^2", SQUARED_LENGTH)
def plain_move(z: Table, before: Table) -> Scalar:
    return sq(z - before)


@metric("‖u − v‖² in the π-norm", r"\|u - v\|_\pi^2", SQUARED_LENGTH)
def ordered_apart(u: Table, v: Table, permutation: Visit) -> Scalar:
    return (u - v).order_norm(permutation)


@metric("‖u − v‖²", r"\|u - v\|^2", SQUARED_LENGTH)
def plain_apart(u: Table, v: Table) -> Scalar:
    return sq(u - v)


@metric("‖x − x*‖²", r"\|x - x^\star\|^2", SQUARED_LENGTH)
def distance(f: Oracle, z: Table, x_star: Vector, step: Scalar) -> Scalar:
    return sq(f.prox(z.mean(), step) - x_star)


@metric("residual", r"\min_{g \in \partial r(x)} \|\nabla F(x) + g\|^2", SQUARED_SLOPE)
def residual(f: Oracle, z: Table, step: Scalar) -> Scalar:
    return sq(f.residual(f.prox(z.mean(), step)))


def _two_tables(free: Free) -> State:
    return {"u": free.table("u"), "v": free.table("v")}


def _one_table_twice(free: Free) -> State:
    z = free.table("z")
    return {"u": z, "v": z}


def _operator(f: Oracle, u: Table, v: Table, order: Draws, step: Scalar) -> State:
    visit = order.epoch()
    return {"u": finito_pass(f, u, visit, step), "v": finito_pass(f, v, visit, step)}


def _damped(f: Oracle, u: Table, v: Table, order: Draws, step: Scalar, theta: Scalar) -> State:
    visit = order.epoch()
    return {"u": damped_pass(f, u, visit, step, theta), "v": damped_pass(f, v, visit, step, theta)}


def _block(f: Oracle, u: Table, v: Table, order: Draws, step: Scalar) -> State:
    i = order.take(1)
    return {"u": block_operators(f, u, i, step), "v": block_operators(f, v, i, step)}


def _beside_recursion(
    f: Oracle, u: Table, v: Table, order: Draws, step: Scalar, theta: Scalar
) -> State:
    visit = order.epoch()
    recursion = (1 - theta) * v + theta * block_operators(f, v, visit, step)
    return {"u": damped_epoch(f, u, visit, step, theta), "v": recursion}


def _beside_algorithm_3(
    f: Oracle, u: Table, v: Table, order: Draws, step: Scalar, theta: Scalar
) -> State:
    visit = order.epoch()
    return {"u": damped_epoch(f, u, visit, step, theta), "v": damped_pass(f, v, visit, step, theta)}


epoch_operator = Method(_operator, _two_tables, "the epoch operator, on two tables")
damped_operator = Method(_damped, _two_tables, "the damped epoch, on two tables")
block_operator = Method(_block, _two_tables, "one block operator, on two tables")
beside_recursion = Method(_beside_recursion, _one_table_twice, "Algorithm 1 and the recursion")
beside_algorithm_3 = Method(_beside_algorithm_3, _one_table_twice, "Algorithms 1 and 3")
any_table = Method(stand_still, start_table, "a table z")


@metric("‖u − v‖² in the h-norm, from the Mᵢh-norm", r"\|u - v\|_h^2", SQUARED_LENGTH)
def weighted_apart(u: Table, v: Table, weight: Scalar, permutation: Visit, t: int) -> Scalar:
    """h is `weight` at the updated row i and 1 elsewhere: other weights cancel on both sides."""
    norms, i = (u - v).squared_norms(), permutation[0]
    everything = np.sum(norms)
    return everything - norms[i] + weight * (norms[i] if t else everything / len(u))


@metric("the defect in Proposition 3", r"\text{defect}", SQUARED_LENGTH)
def fixed_point_defect(f: Oracle, z: Table, x_star: Vector, step: Scalar) -> Scalar:
    """z* is fixed and gives x*. Conversely, the mean move of any z is step times a subgradient."""
    z_star, x = fixed_point(f, x_star, step), f.prox(z.mean(), step)
    forward = sum(sq(block_operators(f, z_star, [i], step) - z_star) for i in range(f.n))
    moves = Table(z[i] - block_operators(f, z, [i], step)[i] for i in range(f.n))
    converse = moves.mean() - (step * f.full_grad(x) + z.mean() - x)
    return forward + sq(f.prox(z_star.mean(), step) - x_star) + sq(converse)


@metric("‖z‖²/n (side 0) or ‖z‖² in the π-norm (side 1)", r"\|z\|^2/n,\ \|z\|_\pi^2", None)
def smaller_norm(z: Table, permutation: Visit, side: int) -> Scalar:
    return z.order_norm(permutation) if side else sq(z) / len(z)


@metric("‖z‖² in the π-norm (side 0) or ‖z‖² (side 1)", r"\|z\|_\pi^2,\ \|z\|^2", None)
def larger_norm(z: Table, permutation: Visit, side: int) -> Scalar:
    return sq(z) if side else z.order_norm(permutation)


@metric("‖z − z*‖² in the optimal order's norm", r"\|z - z^\star\|_{\pi^\star}^2", SQUARED_LENGTH)
def optimally_ordered_error(f: Oracle, z: Table, x_star: Vector, step: Scalar) -> Scalar:
    error = _error(f, z, x_star, step)
    return error.order_norm(by_importance(error.squared_norms()))


@metric("‖z − z*‖² at epoch k0, in the optimal norm", r"\|z^{k_0} - z^\star\|_{\pi^\star}^2", None)
def error_at_restart(
    f: Oracle, first: Table, restart: Table, visit: Visit, x_star: Vector, step: Scalar
) -> Scalar:
    importance = np.asarray(_error(f, first, x_star, step).squared_norms())[np.asarray(visit)]
    if len(visit) > 1 and not reduce(minimum, importance[:-1] - importance[1:]) > 0:
        raise OutsideClass("the order has settled on the optimal one, with distinct importances")
    return _error(f, restart, x_star, step).order_norm(visit)


settled_at = Metric(lambda since: since, "the epoch of the last change of order", "k_0", PURE)
