"""Hybrid SGD without replacement: Zhou, Yuan and Feng, NeurIPS 2018. T counts iterations."""

from dataclasses import replace
from typing import Any

from sympy import Max, Piecewise, Sum, Symbol, ceiling, floor

from ...solvers.exact import Scalar
from ...solvers.method import Method, State
from ...solvers.methods.gradient import hybrid_sgd
from ...solvers.oracle import Oracle
from ...solvers.orders import Draws, rr
from ...solvers.vectors import Vector, sq
from ..claim import Claim, Complexity
from ..classes import (
    average,
    convex,
    diameter,
    each,
    inactive,
    indicator,
    near_average,
    of_prediction,
    regulariser,
    singular_value,
    smooth,
    stationary,
    strongly_convex,
)
from ..metrics import gap, metric, squared_distance, squared_gradient
from ..notation import R2, D, G, L, T, batch, eps, gap0, kappa, mu, n, sigma, step, t, tau
from ..statement import Paper, StatedOrder
from ..symbols import SQUARED_SLOPE, symbol

alpha = symbol("alpha")  # strong convexity of the loss in its prediction

PAPER = Paper(
    "Zhou, Yuan and Feng, NeurIPS 2018",
    "New Insight into Hybrid Stochastic Gradient Descent: Beyond With-Replacement Sampling and "
    "Convexity",
    {"L": r"\ell", "mu": r"\rho", "step": r"\eta", "R2": "R^2", "gap0": r"\Delta_0", "batch": "s"},
)
BASE = [each(smooth(L), near_average(G)), regulariser(indicator)]
zeta, _k = Symbol("zeta", real=True), Symbol("k", integer=True, positive=True)
geometric = Max(1, ceiling(tau / zeta ** (t - 1)))

_UNIFORM_OUTPUT = (
    "The output is drawn uniformly from all the iterates, and the start alone then adds 1/T of "
    "the initial error, so no linear rate is possible. The repair is to return the last iterate."
)
_UNPROVED = (
    "The proof rests on Lemma 1, whose counterexample uses other batch sizes than these. So this "
    "is unproved, and not known to be false."
)


def _theorem(number: int, eta: Any, size: Any, when: list[Any], **fields: Any) -> Claim:
    """As printed. All the batches together use each sample at most once."""
    return Claim(
        id=f"hsgd.thm{number}",
        source=PAPER.at(f"Theorem {number}"),
        method=hybrid_sgd,
        order=rr,
        settings={"eta": eta, "size": size},
        when=[T >= 1, *when, Sum(size.xreplace({t: _k}), (_k, 1, T)) <= n],
        expected="refuted",
        repair=f"hsgd.thm{number}.repaired",
        **fields,
    )


def _repaired(claim: Claim, title: str, notes: str = _UNPROVED, **changes: Any) -> Claim:
    return replace(
        claim, id=claim.repair, title=title, expected="holds", repair="", notes=notes, **changes
    )


least_tau1 = G**2 / R2 * Max(324 / mu**2, 432 / L**2)
least_tau2, least_tau5 = 6 * G**2 / (mu * gap0), 24 * G**2 / (mu * gap0)
thm1 = _theorem(
    1,
    mu / L**2,
    geometric,
    [tau >= least_tau1, zeta > 0],
    title="A linear rate in distance, for an output drawn from all the iterates",
    assume=[BASE, average(strongly_convex(mu))],
    define={zeta: 1 - mu / (18 * L**2)},
    metric=squared_distance.mean_over(0, T - 1),
    bound=(1 - mu**2 / (18 * L**2)) ** T * R2,
    notes=_UNIFORM_OUTPUT,
)
thm1_zeta = replace(
    thm1,
    id="hsgd.thm1.zeta",
    title="Theorem 1 for the last iterate, with the printed batch growth",
    metric=squared_distance,
    notes="The printed growth factor lacks a square on mu, so it changes when f is rescaled: for "
    "large L the batch barely grows. The paper's proof uses the right factor.",
)
thm1_repaired = _repaired(
    thm1_zeta,
    "Theorem 1 for the last iterate, with the batch growth of its proof",
    define={zeta: 1 - mu**2 / (18 * L**2)},
)
thm2 = _theorem(
    2,
    1 / L,
    geometric,
    [tau >= least_tau2],
    title="A linear rate in value, for an output drawn from all the iterates",
    assume=[BASE, average(strongly_convex(mu))],
    define={zeta: 1 - mu / (2 * L)},
    metric=gap.mean_over(0, T - 1),
    bound=zeta**T * gap0,
    notes=_UNIFORM_OUTPUT,
)
thm2_repaired = _repaired(thm2, "Theorem 2 for the last iterate", metric=gap)
thm3 = _theorem(
    3,
    1 / (2 * L),
    t**2,
    [],
    title="A 1/T rate on a convex average and a bounded set",
    assume=[BASE, average(convex), regulariser(diameter(D))],
    metric=gap.mean_over(floor(T / 2), T - 1),
    bound=(4 * L * D**2 + 24 * G * D) / T + 48 * G**2 / (L * T**2),
    notes="With T = 1 the output is the start, whose gap the bound does not control. This is an "
    "edge case: the repair only asks for T ≥ 2.",
)
thm3_repaired = _repaired(thm3, "Theorem 3 for T ≥ 2", when=[T >= 2, *thm3.when[1:]])
thm4 = _theorem(
    4,
    1 / (2 * L),
    t,
    [],
    title="Small gradients without convexity, on a bounded set",
    assume=[BASE, regulariser(diameter(D))],
    metric=squared_gradient.mean_over(floor(T / 2), T - 1),
    bound=(4 * L**2 * D**2 + 35 * G**2) / T,
    notes="When the minimiser lies on the boundary the gradient need not vanish there. The repair "
    "asks that the constraint plays no part.",
)
thm4_repaired = _repaired(
    thm4,
    "Theorem 4 when the constraint is never active",
    assume=[thm4.assume, average(stationary), regulariser(inactive)],
)
thm5 = _theorem(
    5,
    1 / L,
    geometric,
    [tau >= least_tau5, zeta > 0],
    title="A linear rate for strongly convex losses of a linear prediction",
    assume=[BASE, each(of_prediction(alpha)), average(singular_value(sigma))],
    define={mu: alpha * sigma, zeta: 1 - mu / (2 * L)},
    metric=gap.mean_over(0, T - 1),
    bound=zeta**T * gap0,
    notes=_UNIFORM_OUTPUT,
)
thm5_mu = replace(
    thm5,
    id="hsgd.thm5.mu",
    title="Theorem 5 for the last iterate, with the printed mu",
    metric=gap,
    notes="The printed mu = α·σ(A) has the wrong units: with small rows it overstates the "
    "curvature, and can even make the rate negative. The repair takes mu = α·σ(A)²/n, and needs "
    "the projection to be inactive.",
)
thm5_repaired = _repaired(
    thm5_mu,
    "Theorem 5 for the last iterate, with mu = α·σ(A)²/n and no active projection",
    assume=[thm5.assume, regulariser(inactive)],
    define={**thm5.define, mu: alpha * sigma**2 / n},
)


def _step_with_error(f: Oracle, x: Vector, order: Draws, eta: Scalar, size: int) -> State:
    estimate = f.batch_grad(order.batch(size), x)
    return {"x": f.prox(x - eta * estimate, eta), "before": x, "estimate": estimate}


@metric("‖g − ∇f(x)‖² for the last batch", r"\|g^k - \nabla f(x^k)\|^2", SQUARED_SLOPE)
def batch_error(f: Oracle, before: Vector, estimate: Vector) -> Scalar:
    return sq(estimate - f.full_grad(before))


lemma1 = Claim(
    id="hsgd.lemma1",
    title="A batch drawn from the remaining samples has error at most 24G²/s",
    source=PAPER.at("Lemma 1"),
    method=Method(_step_with_error, name="hybrid SGD"),
    order=rr,
    assume=BASE,
    settings={"eta": step, "size": Piecewise((1, t <= T), (batch, True))},
    when=[batch <= n - T],
    metric=batch_error.at(T + 1),
    bound=24 * G**2 / batch,
    expected="refuted",
    repair="hsgd.lemma1.repaired",
    notes="Checked for T batches of one sample and then one larger batch. The iterate can record "
    "which samples are gone, so the rest are a biased sample at that point. The theorems use "
    "other batch sizes, but their proofs cite this lemma.",
)


def _cost(name: str, label: str, of: Claim, order: Any, gradients: Any, **at: Any) -> Complexity:
    fixed = {symbol: at[symbol.name] for symbol in (tau, alpha, sigma) if symbol.name in at}
    growing = [L, G, D] if D in of.symbols else [L, G]
    return Complexity(
        id=f"hsgd.{name}",
        title=f"The gradient count that follows from {of.id}",
        source=PAPER.at(label),
        of=of,
        stated_order=StatedOrder(order=order, growing=growing, at=fixed, gradients=gradients),
        notes="The paper leaves out factors of mu, so orders are compared with mu = 1.",
    )


# Rounding each batch up adds at most one gradient for each iteration.
geometric_total = tau * (zeta**-T - 1) / (1 / zeta - 1) + T

CLAIMS = [
    *(thm1, thm1_zeta, thm1_repaired, thm2, thm2_repaired, thm3, thm3_repaired),
    *(thm4, thm4_repaired, thm5, thm5_mu, thm5_repaired, lemma1),
    _repaired(
        lemma1,
        "Lemma 1 at a point that does not depend on the earlier batches",
        "The earlier batches are drawn, but do not move the point.",
        settings={**lemma1.settings, "eta": 0},
    ),
    _cost(
        "cor1", "Corollary 1", thm1_repaired, kappa**2 * G**2 / eps, geometric_total, tau=least_tau1
    ),
    _cost(
        "thm2.cost", "Theorem 2", thm2_repaired, kappa * G**2 / eps, geometric_total, tau=least_tau2
    ),
    _cost(
        "cor2",
        "Corollary 2",
        thm3_repaired,
        (6 * G * D + L * D**2) ** 3 / eps**3,
        T * (T + 1) * (2 * T + 1) / 6,
    ),
    _cost(
        "cor3",
        "Corollary 3",
        thm4_repaired,
        (4 * L**2 * D**2 + 35 * G**2) ** 2 / eps**2,
        T * (T + 1) / 2,
    ),
    _cost(
        "cor4",
        "Corollary 4",
        thm5_repaired,
        L * G**2 / (mu**2 * eps),
        geometric_total,
        tau=least_tau5,
        alpha=n,
        sigma=1,
    ),
]
