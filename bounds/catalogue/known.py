"""Tempting claims that the literature has shown false. Each is credited to those who did so.

The statements and their constants are ours, and no counterexample is written down here.
"""

from functools import partial
from typing import Any

from sympy import Eq, log, sqrt

from ...solvers.elementwise import clip, sign, top_k
from ...solvers.exact import sqrt as root
from ...solvers.method import Free, Method, State
from ...solvers.oracle import Oracle
from ...solvers.orders import Draws, cyclic, iid, rr
from ...solvers.vectors import Table, Vector
from ..claim import Claim
from ..classes import (
    convex,
    diameter,
    each,
    indicator,
    lipschitz,
    monotone,
    regulariser,
    smooth,
    strongly_convex,
)
from ..metrics import gap, metric, squared_distance
from ..notation import R2, D, G, L, T, delta, kappa, mu, n, sigma2, step, t
from ..statement import Paper
from ..symbols import VALUE
from ..unknowns import operator

_Tempting = partial(Claim, expected="refuted")
_CONDITIONED = [each(strongly_convex(mu), smooth(L))]
_BOUNDED = [each(convex, lipschitz(G)), regulariser(indicator, diameter(D))]
_OF_SGD = (1 - step * mu) ** T * R2 + 2 * step * sigma2 / mu
_MOMENTUM = (sqrt(kappa) - 1) / (sqrt(kappa) + 1)


def _by(authors: str, title: str) -> Any:
    return Paper(authors, title).at("who give such a counterexample")


@metric("F(x̄) − F*", r"F(\bar x) - F^\star", VALUE)
def _gap_of_mean(f: Oracle, mean: Vector, f_star: Any) -> Any:
    return f.objective(mean) - f_star


def _at_rest(free: Free) -> State:
    return dict.fromkeys(("x", "before"), free.point("x"))


def _with_mean(free: Free) -> State:
    return dict.fromkeys(("x", "mean"), free.point("x"))


def _with_moments(free: Free) -> State:
    state = _with_mean(free)
    return state | dict.fromkeys(("first", "second"), 0 * state["x"])


def gradient_descent(f: Oracle, x: Vector, step: Any) -> Vector:
    return x - step * f.full_grad(x)


def stochastic_gradient(f: Oracle, x: Vector, order: Draws, step: Any) -> Vector:
    return x - step * f.grad(order.next(), x)


def shuffled_epoch(f: Oracle, x: Vector, order: Draws, step: Any) -> Vector:
    for i in order:
        x = x - step * f.grad(i, x)
    return x


def heavy_ball(f: Oracle, x: Vector, before: Vector, eta: Any, beta: Any) -> State:
    return {"x": x + beta * (x - before) - eta * f.full_grad(x), "before": x}


def stochastic_nesterov(
    f: Oracle, x: Vector, before: Vector, order: Draws, L: Any, beta: Any
) -> State:
    y = x + beta * (x - before)
    return {"x": y - f.grad(order.next(), y) / L, "before": x}


def adam(
    f: Oracle,
    x: Vector,
    mean: Vector,
    first: Vector,
    second: Vector,
    order: Draws,
    eta: Any,
    G: Any,
    t: Any,
) -> State:
    g = f.grad(order.next(), x)
    first, second = (first + 4 * g) / 5, (second + 9 * g * g) / 10
    moved = f.prox(x - eta * first / (root(second) + G / 10**8), eta)
    return {"x": moved, "mean": mean + (x - mean) / t, "first": first, "second": second}


def sign_descent(f: Oracle, x: Vector, mean: Vector, order: Draws, eta: Any, t: Any) -> State:
    moved = f.prox(x - eta * sign(f.grad(order.next(), x)), eta)
    return {"x": moved, "mean": mean + (x - mean) / t}


def top_1_on_each_node(f: Oracle, x: Vector, step: Any) -> Vector:
    return x - step * Table([top_k(g, 1) for g in f.grads(x)]).mean()


def clipped_gradient(f: Oracle, x: Vector, order: Draws, step: Any, radius: Any) -> Vector:
    return x - step * clip(f.grad(order.next(), x), radius)


def two_local_steps(f: Oracle, x: Vector, step: Any) -> Vector:
    halfway = [x - step * g for g in f.grads(x)]
    return Table([y - step * f.grad(i, y) for i, y in enumerate(halfway)]).mean()


def forward_step(A: Any, x: Vector, step: Any) -> Vector:
    return x - step * A(x)


CLAIMS = [
    _Tempting(
        id="known.heavy_ball",
        title="Polyak's tuning accelerates on every smooth, strongly convex function",
        source=_by(
            "Lessard, Recht and Packard, 2016",
            "Analysis and design of optimization algorithms via integral quadratic constraints",
        ),
        method=Method(heavy_ball, _at_rest),
        assume=_CONDITIONED,
        settings={"eta": 4 / (sqrt(L) + sqrt(mu)) ** 2, "beta": _MOMENTUM**2},
        metric=squared_distance,
        bound=50 * kappa * R2 * (1 - 1 / (3 * sqrt(kappa))) ** T,
        notes="It does on quadratics. Where the curvature changes, it can fall into a cycle.",
    ),
    _Tempting(
        id="known.adam",
        title="Adam converges on convex problems",
        source=_by("Reddi, Kale and Kumar, 2018", "On the convergence of Adam and beyond"),
        method=Method(adam, _with_moments),
        order=cyclic,
        assume=_BOUNDED,
        when=[T >= 1],
        settings={"eta": D / sqrt(t)},
        metric=_gap_of_mean,
        bound=n * G * D / sqrt(T),
        notes="A rare, large gradient is scaled down and soon forgotten, so the small ones win.",
    ),
    _Tempting(
        id="known.sign_sgd",
        title="Descent along the signs of stochastic gradients converges",
        source=_by(
            "Karimireddy, Rebjock, Stich and Jaggi, 2019",
            "Error feedback fixes SignSGD and other gradient compression schemes",
        ),
        method=Method(sign_descent, _with_mean),
        order=iid,
        assume=_BOUNDED,
        when=[T >= 1],
        settings={"eta": D / sqrt(T)},
        metric=_gap_of_mean,
        bound=2 * G * D / sqrt(T),
        notes="Signs follow the majority of the components, which need not agree with their mean.",
    ),
    _Tempting(
        id="known.top_1",
        title="Distributed descent survives Top-1 compression",
        source=_by(
            "Beznosikov, Horváth, Richtárik and Safaryan, 2020",
            "On biased compression for distributed learning",
        ),
        method=top_1_on_each_node,
        order=cyclic,
        assume=_CONDITIONED,
        when=[step <= 1 / (2 * L)],
        metric=squared_distance,
        bound=20 * (R2 + kappa * sigma2 / mu**2),
        notes="Each node keeps a coordinate that points uphill for the sum, and the run diverges.",
    ),
    _Tempting(
        id="known.clipped_sgd",
        title="Clipping above the noise costs SGD nothing",
        source=_by(
            "Koloskova, Hendrikx and Stich, 2023",
            "Revisiting gradient clipping: stochastic bias and tight convergence guarantees",
        ),
        method=clipped_gradient,
        order=iid,
        assume=_CONDITIONED,
        when=[step <= 1 / (2 * L)],
        settings={"radius": 3 * sqrt(sigma2) / 2 + 2 * L * sqrt(R2)},
        metric=squared_distance,
        bound=_OF_SGD,
        notes="A rare gradient is always clipped. That leaves a bias, however short the step.",
    ),
    _Tempting(
        id="known.stochastic_nesterov",
        title="Nesterov's tuning is stable on a finite sum",
        source=_by(
            "Assran and Rabbat, 2020",
            "On the convergence of Nesterov's accelerated gradient method in stochastic settings",
        ),
        method=Method(stochastic_nesterov, _at_rest),
        order=iid,
        assume=_CONDITIONED,
        settings={"beta": _MOMENTUM},
        metric=squared_distance,
        bound=50 * kappa * (R2 + sigma2 / mu**2),
        notes="Switching between a flat and a steep component makes the momentum grow.",
    ),
    _Tempting(
        id="known.last_iterate",
        title="The last iterate of the subgradient method is as good as the average",
        source=_by(
            "Harvey, Liaw, Plan and Randhawa, 2019",
            "Tight analyses for non-smooth stochastic gradient descent",
        ),
        method=gradient_descent,
        assume=[each(convex, lipschitz(G))],
        when=[T >= 1],
        metric=gap,
        bound=2 * (R2 / (step * T) + step * G**2),
        notes="It loses a factor log T, on a maximum of about T linear functions.",
    ),
    _Tempting(
        id="known.exponential_tail",
        title="A bounded variance gives SGD an exponential tail",
        source=_by(
            "Sadiev et al., 2023",
            "High-probability bounds for stochastic optimization and variational inequalities",
        ),
        method=stochastic_gradient,
        order=iid,
        assume=_CONDITIONED,
        when=[step <= 1 / (2 * L), delta < 1],
        metric=squared_distance.exceeds(3 * log(3 / delta) * _OF_SGD),
        bound=delta,
        notes="Markov's inequality cannot be improved: one rare component is enough.",
    ),
    _Tempting(
        id="known.reshuffling_floor",
        title="The noise floor of random reshuffling does not grow with n",
        source=_by("Safran and Shamir, 2020", "How good is SGD with random shuffling?"),
        method=shuffled_epoch,
        order=rr,
        assume=_CONDITIONED,
        when=[step <= 1 / L],
        metric=squared_distance,
        bound=(1 - step * mu) ** T * R2 + 10 * kappa * step**2 * sigma2,
        notes="Within an epoch, the errors add up like a random walk of n steps.",
    ),
    _Tempting(
        id="known.local_steps",
        title="Federated averaging converges to the minimiser",
        source=_by(
            "Pathak and Wainwright, 2020",
            "FedSplit: an algorithmic framework for fast federated optimization",
        ),
        method=two_local_steps,
        order=cyclic,
        assume=_CONDITIONED,
        when=[step <= 1 / (2 * L)],
        metric=squared_distance,
        bound=(1 - step * mu) ** T * (R2 + 10 * sigma2 / mu**2),
        notes="With local steps, its fixed point is not a minimiser of the sum.",
    ),
    _Tempting(
        id="known.descent_is_fast",
        title="Plain gradient descent has the accelerated rate",
        source=_by(
            "Drori and Teboulle, 2014",
            "Performance of first-order methods for smooth convex minimization: a novel approach",
        ),
        method=gradient_descent,
        assume=[each(convex, smooth(L))],
        when=[Eq(step, 1 / L)],
        metric=gap,
        bound=100 * L * R2 / (T + 1) ** 2,
        notes="Its worst case is exactly L·R2/(4T + 2).",
    ),
    _Tempting(
        id="known.descent_ascent",
        title="Gradient descent-ascent stays bounded on a monotone problem",
        source=_by(
            "Mescheder, Geiger and Nowozin, 2018",
            "Which training methods for GANs do actually converge?",
        ),
        method=forward_step,
        unknowns={"A": operator(monotone, lipschitz(L))},
        when=[step <= 1 / (2 * L)],
        metric=squared_distance,
        bound=10 * R2,
        notes="On a rotation, each step leads outward.",
    ),
]
