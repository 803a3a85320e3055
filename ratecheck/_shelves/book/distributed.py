"""A node for each component: compression, local steps and gossip."""

from typing import Any

import ratecheck as rc
from ratecheck.symbols import R2, V0, Eq, L, Max, Min, T, gap0, kappa, mu, n, p, sigma2, step, tau

alpha, omega, lam2 = rc.symbol("alpha"), *(rc.symbol(k, or_zero=True) for k in ("omega", "lam2"))
DERIVED = "A model derived these constants afresh, and they may not be the source's."
CONVEX = [rc.each(rc.convex, rc.smooth(L))]
STRONG = [CONVEX, rc.average(rc.strongly_convex(mu))]
STRONG_EACH = [rc.each(rc.strongly_convex(mu), rc.smooth(L))]
UNBIASED = {"Q": rc.compressor(rc.unbiased, rc.relative_variance(omega))}

dcgd = rc.Claim(
    id="book.dcgd",
    title="Distributed gradient descent with unbiased compression",
    source="After Khirirat, Feyzmahdavian and Johansson, 2018; Gorbunov et al., 2020",
    method=rc.Method(lambda f, Q, x, step: x - step * Q(f.grads(x)).mean(), name="compressed step"),
    order=rc.cyclic,
    assume=STRONG,
    unknowns=UNBIASED,
    when=[step <= 1 / (L * (1 + 2 * omega / n))],
    metric=rc.squared_distance,
    bound=(1 - step * mu) ** T * R2 + 2 * step * omega * sigma2 / (n * mu),
    notes=DERIVED,
)


def diana_step(f: Any, Q: Any, x: Any, h: Any, step: float, omega: float) -> Any:
    sent = Q(f.grads(x) - h)
    return {"x": x - step * (h + sent).mean(), "h": h + sent / (1 + omega)}


def diana_potential(f: Any, x: Any, h: Any, x_star: Any, step: float, omega: float) -> Any:
    spread = rc.sq(h - f.grads(x_star)) / f.n
    return rc.sq(x - x_star) + 4 * omega * (1 + omega) * step**2 / f.n * spread


diana = rc.Claim(
    id="book.diana",
    title="DIANA compresses differences, and converges linearly",
    source="After Mishchenko et al., 2019; Horváth et al., 2019",
    method=rc.Method(diana_step, lambda free: {"x": free.point("x"), "h": free.table("h")}),
    order=rc.cyclic,
    assume=STRONG,
    unknowns=UNBIASED,
    when=[step <= 1 / (L * (1 + 6 * omega / n))],
    metric=diana_potential,
    bound=Max(1 - step * mu, 1 - 1 / (2 * (1 + omega))) ** T * V0,
    notes=DERIVED,
)


def error_feedback(f: Any, C: Any, x: Any, h: Any, step: float) -> Any:
    x = x - step * h.mean()
    return {"x": x, "h": h + C(f.grads(x) - h)}


ef21 = rc.Claim(
    id="book.ef21",
    title="EF21, error feedback with a contractive compressor",
    source="After Richtárik, Sokolov and Fatkhullin, 2021",
    method=rc.Method(
        error_feedback, lambda f, free: {"x": (x := free.point("x")), "h": f.grads(x)}
    ),
    order=rc.cyclic,
    assume=[rc.each(rc.smooth(L))],
    unknowns={"C": rc.compressor(rc.contractive(alpha))},
    when=[alpha <= 1, step <= (1 - rc.sqrt(1 - alpha)) / L, T >= 1],
    metric=rc.squared_gradient.mean_over(0, T - 1),
    bound=2 * gap0 / (step * T),
    notes=DERIVED,
)


def local_steps(f: Any, nodes: Any, mean: Any, step: float, tau: int, t: int) -> Any:
    mean = mean + (nodes.mean() - mean) / t
    nodes = nodes - step * f.grads(nodes)
    return {"nodes": 0 * nodes + nodes.mean() if t % tau == 0 else nodes, "mean": mean}


def on_every_node(f: Any, free: Any) -> Any:
    x = free.point("x")
    return {"x": x, "mean": x, "nodes": rc.Table([x] * f.n)}


local_gd = rc.Claim(
    id="book.local_gd",
    title="Local gradient descent, with an average after every tau steps",
    source="After Khaled, Mishchenko and Richtárik, 2019",
    method=rc.Method(local_steps, on_every_node),
    order=rc.cyclic,
    assume=CONVEX,
    when=[tau >= 1, Eq(rc.symbols.floor(tau) - tau, 0), step <= 1 / (4 * L * tau), T >= 1],
    metric=rc.Metric(lambda f, mean, f_star: f.objective(mean) - f_star, "F(x̄) − F*"),
    bound=2 * R2 / (step * T) + 4 * step**2 * L * tau * (tau - 1) * sigma2,
    notes=DERIVED,
)


def prox_skip(f: Any, u: Any, h: Any, coin: Any, step: float, p: float) -> Any:
    v = u - step * (f.grads(u) - h)
    if not coin(p):
        return {"u": v}
    return {"u": 0 * v + v.mean(), "h": h + p / step * (v.mean() - v)}


def with_shifts(free: Any) -> Any:
    h = free.table("h")
    return {"u": free.table("u"), "h": h - h.mean()}


def shifted_distance(f: Any, u: Any, h: Any, x_star: Any, step: float, p: float) -> Any:
    return (rc.sq(u - x_star) + (step / p) ** 2 * rc.sq(h - f.grads(x_star))) / f.n


proxskip = rc.Claim(
    id="book.proxskip",
    title="ProxSkip communicates only with probability p",
    source="After Mishchenko, Malinovsky, Stich and Richtárik, 2022",
    method=rc.Method(prox_skip, with_shifts),
    order=rc.cyclic,
    assume=STRONG_EACH,
    when=[step <= 1 / L, p <= 1],
    metric=shifted_distance,
    bound=(1 - Min(step * mu, p**2)) ** T * V0,
    notes=DERIVED,
)


decentralised_gd = rc.Claim(
    id="book.decentralised_gd",
    title="Decentralised gradient descent, with one round of gossip at each step",
    source="After Yuan, Ling and Yin, 2016",
    method=rc.Method(
        lambda f, W, nodes, step: {"nodes": W(nodes) - step * f.grads(nodes)},
        on_every_node,
        "gossip and descend",
    ),
    order=rc.cyclic,
    assume=STRONG_EACH,
    unknowns={"W": rc.gossip(lam2)},
    when=[lam2 < 1, step <= (1 - lam2) / (L + mu)],
    metric=rc.Metric(lambda f, nodes, x_star: rc.sq(nodes - x_star) / f.n, "mean of ‖uⱼ − x*‖²"),
    bound=((1 - step * mu) ** T * rc.sqrt(R2) + 2 * step * rc.sqrt(kappa * sigma2) / (1 - lam2))
    ** 2,
    notes=DERIVED,
)
