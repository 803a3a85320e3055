"""Finite sums."""

from typing import Any

import ratecheck as rc
from ratecheck.symbols import R2, V0, Abs, Eq, L, Max, mu, n, sigma2, step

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


def point_saga_step(f: Any, x: Any, g: Any, order: Any, step: float) -> Any:
    j, table = order.next(), g.copy()
    z = x + step * (g[j] - g.mean())
    table[j] = (z - (x := f.prox_of(j, z, step))) / step
    return {"x": x, "g": table}


def point_saga_potential(f: Any, x: Any, g: Any, x_star: Any, mu: float, L: float) -> Any:
    return rc.sq(x - x_star) + rc.sq(g - f.grads(x_star)) / (f.n * mu * L)


point_saga = rc.Claim(
    id="pep.point_saga",
    title="One step of Point-SAGA contracts its potential",
    source="Defazio, 2016",
    method=rc.Method(point_saga_step, lambda free: {"x": free.point("x"), "g": free.table("g")}),
    order=rc.iid,
    assume=STRONG,
    when=[Eq(step, (rc.sqrt((n - 1) ** 2 + 4 * n * L / mu) - (n - 1)) / (2 * L * n))],
    metric=rc.Metric(point_saga_potential).at(1),
    bound=V0 / (1 + step * mu),
)
