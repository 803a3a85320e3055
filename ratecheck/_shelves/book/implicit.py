"""Proximal, mirror and Frank–Wolfe steps, and operators, with noise."""

from typing import Any

import ratecheck as rc
from ratecheck.symbols import R2, V0, D, G, L, Max, T, mu, n, sigma2, step

noise2, B0, b = rc.symbol("noise2"), rc.symbol("B0", or_zero=True), rc.symbol("b", integer=True)
DERIVED = "A model derived these constants afresh, and they may not be the source's."
STRONG_EACH = [rc.each(rc.strongly_convex(mu), rc.smooth(L))]
NOISY_OPERATOR = rc.noisy_gradient(rc.unbiased, rc.variance(noise2), of="M")

stochastic_proximal_point = rc.Claim(
    id="book.stochastic_proximal_point",
    title="The stochastic proximal point method, with any step",
    source="After Richtárik, Sadiev and Demidovich, 2024",
    method=rc.Method(
        lambda f, x, order, step: f.prox_of(order.next(), x, step), name="proximal step"
    ),
    order=rc.iid,
    assume=STRONG_EACH,
    metric=rc.squared_distance,
    bound=R2 / (1 + step * mu) ** (2 * T) + step * sigma2 / (mu * (2 + step * mu)),
    notes=DERIVED + " L only makes the components differentiable, and may be as large as you like.",
)


def point_saga_step(f: Any, x: Any, h: Any, order: Any, step: float) -> Any:
    i, table = order.next(), h.copy()
    z = x + step * (h[i] - h.mean())
    table[i] = (z - (x := f.prox_of(i, z, step))) / step
    return {"x": x, "h": table}


def point_saga_potential(
    f: Any, x: Any, h: Any, x_star: Any, step: float, mu: float, L: float
) -> Any:
    return (1 + step * mu) * rc.sq(x - x_star) + (step**2 + step / L) * rc.sq(h - f.grads(x_star))


point_saga = rc.Claim(
    id="book.point_saga",
    title="Point-SAGA converges linearly, with any step",
    source="After Defazio, 2016",
    method=rc.Method(point_saga_step, lambda free: {"x": free.point("x"), "h": free.table("h")}),
    order=rc.iid,
    assume=STRONG_EACH,
    metric=point_saga_potential,
    bound=Max(1 / (1 + step * mu), 1 - 1 / (n * (1 + step * L))) ** T * V0,
    notes=DERIVED,
)

sgda = rc.Claim(
    id="book.sgda",
    title="Stochastic descent–ascent on a strongly monotone operator",
    source="Folklore; compare Loizou et al., 2021",
    method=rc.Method(lambda g, x, step: x - step * g(x), name="noisy forward step"),
    unknowns={"M": rc.operator(rc.strongly_monotone(mu), rc.lipschitz(L)), "g": NOISY_OPERATOR},
    when=[step <= mu / L**2],
    metric=rc.squared_distance,
    bound=(1 - step * mu) ** T * R2 + step * noise2 / mu,
    notes=DERIVED,
)


def with_mean(free: Any) -> Any:
    return dict.fromkeys(("x", "mean"), free.point("x"))


def extragradient(f: Any, g: Any, x: Any, mean: Any, step: float, t: int) -> Any:
    w = f.prox(x - step * g(x), step)
    return {"x": f.prox(x - step * g(w), step), "mean": mean + (w - mean) / t}


def saddle_gap(f: Any, M: Any, pick: Any, mean: Any) -> Any:
    """The adversary takes the maximum over the set."""
    return M(u := pick.point(f, mean)) @ (mean - u)


stochastic_extragradient = rc.Claim(
    id="book.stochastic_extragradient",
    title="The gap of the stochastic extragradient method's average",
    source="After Juditsky, Nemirovski and Tauvel, 2011",
    method=rc.Method(extragradient, with_mean),
    assume=[rc.regulariser(rc.diameter(D))],
    unknowns={
        "M": rc.operator(rc.monotone, rc.lipschitz(L)),
        "g": NOISY_OPERATOR,
        "pick": rc.adversary(),
    },
    when=[step <= 1 / (rc.sqrt(3) * L), T >= 1],
    metric=saddle_gap,
    bound=D**2 / (step * T) + 7 * step * noise2 / 2,
    notes=DERIVED,
)


def towards_a_corner(f: Any, g: Any, pick: Any, x: Any, b: int, t: int) -> Any:
    corner = pick.minimiser(f, way := sum(g(x) for _ in range(b)) / b, x - way)
    return x + 2 * (corner - x) / (t + 1)


stochastic_frank_wolfe = rc.Claim(
    id="book.stochastic_frank_wolfe",
    title="The Frank–Wolfe method with the mean of b noisy gradients",
    source="After Hazan and Luo, 2016",
    method=towards_a_corner,
    assume=[rc.each(rc.convex, rc.smooth(L)), rc.regulariser(rc.diameter(D))],
    unknowns={"g": rc.noisy_gradient(rc.unbiased, rc.variance(noise2)), "pick": rc.adversary()},
    when=[T >= 1],
    metric=rc.gap,
    bound=2 * L * D**2 / (T + 2) + D * rc.sqrt(noise2 / b),
    notes=DERIVED,
)


def mirror_step(f: Any, g: Any, h: Any, pick: Any, x: Any, mean: Any, step: float, t: int) -> Any:
    way = step * g(x)
    pick.assume_subgradient(f, y := pick(x - way), h.grad(x) - way - h.grad(y))
    return {"x": y, "mean": mean + (x - mean) / t}


stochastic_mirror_descent = rc.Claim(
    id="book.stochastic_mirror_descent",
    title="The average of stochastic mirror descent",
    source="After Nemirovski, Juditsky, Lan and Shapiro, 2009",
    method=rc.Method(mirror_step, with_mean),
    assume=[rc.each(rc.convex, rc.lipschitz(G)), rc.regulariser(rc.indicator)],
    unknowns={
        "g": rc.noisy_gradient(rc.unbiased, rc.second_moment(G)),
        "h": rc.function(rc.strongly_convex(1), rc.auxiliary),
        "pick": rc.adversary(),
    },
    when=[T >= 1],
    metric=rc.Metric(lambda f, mean, f_star: f.objective(mean) - f_star, "F(x̄) − F*"),
    measures={B0: lambda h, x, x_star: h.value(x_star) - h.value(x) - h.grad(x) @ (x_star - x)},
    bound=B0 / (step * T) + step * G**2 / 2,
    notes=DERIVED + " The norm here is Euclidean, and the mirror map h is any.",
)
