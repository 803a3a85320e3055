"""Finite sums, and sequences of losses."""

from typing import Any

import ratecheck as rc
from ratecheck.symbols import R2, V0, Abs, D, Eq, G, L, Max, T, mu, n, sigma2, step

R, v = rc.symbol("R"), rc.symbol("v")
STRONG = [rc.each(rc.strongly_convex(mu), rc.smooth(L))]


def stochastic_gradient(f: Any, x: Any, order: Any, step: float) -> Any:
    return x - step * f.grad(order.next(), x)


sgd = rc.Claim(
    id="pep.sgd",
    title="One step of SGD on strongly convex components",
    source="Taylor, Hendrickx and Glineur, 2017",
    method=stochastic_gradient,
    order=rc.iid,
    assume=STRONG,
    when=[Eq(R2, R**2), Eq(sigma2, v**2)],
    metric=rc.squared_distance.at(1),
    bound=(
        step * R * (L - mu) / 2 + rc.sqrt((1 - step * (L + mu) / 2) ** 2 * R**2 + step**2 * v**2)
    )
    ** 2,
    notes="Tight, on numerical evidence.",
)

sgd_overparametrized = rc.Claim(
    id="pep.sgd_overparametrized",
    title="One step of SGD where all components share their minimiser",
    source="Taylor, Hendrickx and Glineur, 2017",
    method=stochastic_gradient,
    order=rc.iid,
    assume=STRONG,
    when=[Eq(sigma2, 0)],
    metric=rc.squared_distance.at(1),
    bound=Max(Abs(1 - step * mu), Abs(1 - step * L)) ** 2 * R2,
    notes="Tight, on numerical evidence.",
)


def saga_step(f: Any, x: Any, points: Any, order: Any, step: float) -> Any:
    j, stored = order.next(), rc.Table(f.grad(i, points[i]) for i in range(f.n))
    points = points.copy()
    points[j] = x
    return {
        "x": f.prox(x - step * (f.grad(j, x) - stored[j] + stored.mean()), step),
        "points": points,
    }


def saga_potential(f: Any, x: Any, points: Any, x_star: Any, step: float, mu: float) -> Any:
    at_solution = f.full_value(x_star)
    above = (f.value(i, p) - f.grad(i, x_star) @ (p - x_star) for i, p in enumerate(points))
    return sum(above) / f.n - at_solution + rc.sq(x - x_star) / (2 * step * f.n * (1 - step * mu))


saga = rc.Claim(
    id="pep.saga",
    title="One step of proximal SAGA contracts its potential",
    source="Defazio, Bach and Lacoste-Julien, 2014",
    method=rc.Method(
        saga_step, lambda free: {"x": free.vector("x"), "points": free.table("points")}
    ),
    order=rc.iid,
    assume=[STRONG, rc.regulariser(rc.convex)],
    when=[Eq(step, 1 / (2 * (mu * n + L)))],
    metric=rc.Metric(saga_potential).at(1),
    bound=(1 - step * mu) * V0,
    notes="Tight, on numerical evidence.",
)


def online_step(f: Any, x: Any, regret: Any, order: Any, eta: float, x_star: Any) -> Any:
    i = order.next()
    regret = regret + f.value(i, x) - f.value(i, x_star)
    return {"x": f.prox(x - eta * f.grad(i, x), eta), "regret": regret}


online_gradient_descent = rc.Claim(
    id="pep.online_gradient_descent",
    title="The regret of online gradient descent",
    source="Zinkevich, 2003",
    method=rc.Method(online_step, lambda free: {"x": free.point("x"), "regret": 0}),
    order=rc.cyclic,
    assume=[rc.each(rc.convex, rc.lipschitz(G)), rc.regulariser(rc.diameter(D))],
    when=[Eq(n, T)],
    settings={"eta": D / (G * rc.sqrt(T))},
    metric=rc.Metric(lambda regret: regret, "regret"),
    bound=G * D * rc.sqrt(T),
    notes="Tight. The n = T components are the losses, and x* is the best fixed point.",
)
