"""The metrics, and the one-step methods, that the last-iterate lemmas are stated with."""

from collections.abc import Sequence

from ...solvers.exact import Scalar
from ...solvers.method import Free, Method, State
from ...solvers.methods.gradient import sgd_pass
from ...solvers.oracle import Oracle
from ...solvers.orders import Draws
from ...solvers.vectors import Vector, sq
from ..metrics import metric
from ..statement import Permutation
from ..symbols import SLOPE, SQUARED_LENGTH, VALUE


def omega(f: Oracle, i: int, x: Vector) -> Scalar:
    return f.value(i, x) - f.full_value(x)


def _start_remembering(free: Free) -> State:
    x = free.point("x")
    return {"x": x, "kept": x}


def _remembering_step(f: Oracle, x: Vector, order: Draws, eta: Scalar, t: int, s: int) -> State:
    i = order.next()
    return {"x": sgd_pass(f, x, [i], [eta]), "chosen": i} | ({"kept": x} if t == s else {})


def _start_with_reference(free: Free) -> State:
    x = free.point("x")
    return {"x": x, "before": x, "y": free.point("y")}


def _single_step(f: Oracle, x: Vector, order: Draws, step: Scalar) -> Vector:
    return sgd_pass(f, x, order.take(1), [step])


def _start_pair(free: Free) -> State:
    return {name: free.vector(name) for name in ("x", "y", "g", "h")}


def _paired_steps(f: Oracle, x: Vector, y: Vector, g: Vector, h: Vector, step: Scalar) -> State:
    return {"x": f.prox(x - step * g, step), "y": f.prox(y - step * h, step)}


remembering = Method(_remembering_step, _start_remembering, "the proximal subgradient method")
single_step = Method(_single_step, _start_with_reference, "one proximal subgradient step")
paired_steps = Method(_paired_steps, _start_pair, "two proximal steps")


@metric("Ω of step T at the point of step s, with either sign", r"\pm\Omega_T(x_s)", VALUE)
def bias(f: Oracle, chosen: int, kept: Vector, side: int) -> Scalar:
    return (2 * side - 1) * omega(f, chosen, kept)


@metric("F(x̄) − F* for the mean of the last n points", r"F(\bar x) - F^\star", VALUE)
def suffix_gap(f: Oracle, suffix: Vector, f_star: Scalar) -> Scalar:
    return f.objective(suffix) - f_star


@metric(
    "F(x⁺) − F(y) + Ω(x) − Ω(y) + (1 + mu·η)‖y − x⁺‖²/(2η)",
    r"F(x^+) - F(y) + \Omega(x) - \Omega(y) + \frac{1 + \mu\eta}{2\eta}\|y - x^+\|^2",
    VALUE,
)
def progress(
    f: Oracle,
    x: Vector,
    before: Vector,
    y: Vector,
    permutation: Sequence[int],
    step: Scalar,
    mu: Scalar,
) -> Scalar:
    i = permutation[0]
    change = f.objective(x) - f.objective(y) + omega(f, i, before) - omega(f, i, y)
    return change + (1 + mu * step) * sq(y - x) / (2 * step)


@metric("‖y − x‖²", r"\|y - x\|^2", SQUARED_LENGTH)
def reference_distance(x: Vector, y: Vector) -> Scalar:
    return sq(y - x)


@metric("Gᵢ of the chosen component", "G_i", SLOPE)
def chosen_lipschitz(slopes: Sequence[Scalar], permutation: Sequence[int]) -> Scalar:
    return slopes[permutation[0]]


@metric("‖x − y − η(g − h)‖²", r"\|x - y - \eta(g - h)\|^2", SQUARED_LENGTH)
def distance_before_prox(x: Vector, y: Vector, g: Vector, h: Vector, step: Scalar) -> Scalar:
    return sq(x - y - step * (g - h))


def swapped(permutation: Permutation, j: int, k: int) -> Permutation:
    entries = list(permutation)
    entries[j], entries[k] = entries[k], entries[j]
    return tuple(entries)


def placed(permutation: Permutation, i: int, j: int) -> Permutation:
    """The permutation with i exchanged into position j."""
    return swapped(permutation, j, permutation.index(i))
