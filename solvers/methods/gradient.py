"""Gradient and subgradient methods with no variance reduction."""

from collections.abc import Sequence

from ..acceleration import accelerated
from ..exact import Scalar
from ..method import Free, Method, State
from ..oracle import Oracle
from ..orders import Draws
from ..vectors import Vector


@accelerated
def sgd_pass(f: Oracle, x: Vector, order: Sequence[int], steps: Sequence[Scalar]) -> Vector:
    """Proximal (sub)gradient steps on the given components, each with its own step size."""
    for i, step in zip(order, steps, strict=True):
        x = f.prox(x - step * f.grad(i, x), step)
    return x


@accelerated
def even_pass(f: Oracle, x: Vector, order: Sequence[int], step: Scalar) -> Vector:
    """With one step size the loop is plain, so the prover can follow it."""
    for i in order:
        x = f.prox(x - step * f.grad(i, x), step)
    return x


def _sgd_epoch(f: Oracle, x: Vector, order: Draws, step: Scalar) -> Vector:
    return even_pass(f, x, order.epoch(), step)


def _gd_step(f: Oracle, x: Vector, step: Scalar) -> Vector:
    return f.prox(x - step * f.full_grad(x), step)


def _subgradient_step(f: Oracle, x: Vector, order: Draws, eta: Scalar) -> Vector:
    return sgd_pass(f, x, order.take(1), [eta])


def _start_suffix(free: Free) -> State:
    x = free.point("x")
    return {"x": x, "suffix": 0 * x}


def _suffix_step(
    f: Oracle, x: Vector, suffix: Vector, order: Draws, eta: Scalar, t: int, T: int
) -> State:
    x = _subgradient_step(f, x, order, eta)
    return {"x": x, "suffix": suffix + x / f.n if t > T - f.n else suffix}


def _hybrid_step(f: Oracle, x: Vector, order: Draws, eta: Scalar, size: int) -> Vector:
    return f.prox(x - eta * f.batch_grad(order.batch(size), x), eta)


def _hybrid_step_with_repeats(f: Oracle, x: Vector, order: Draws, eta: Scalar, size: int) -> Vector:
    return f.prox(x - eta * f.batch_grad(order.take(size), x), eta)


shuffled_sgd = Method(_sgd_epoch, name="shuffled SGD")
prox_gd = Method(_gd_step, name="proximal gradient descent")
prox_subgradient = Method(_subgradient_step, name="the proximal subgradient method")
suffix_subgradient = Method(_suffix_step, _start_suffix, "the proximal subgradient method")
hybrid_sgd = Method(_hybrid_step, name="hybrid SGD")
hybrid_sgd_with_repeats = Method(_hybrid_step_with_repeats, name="hybrid SGD")
