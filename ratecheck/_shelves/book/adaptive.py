"""Steps that depend on what the method has seen."""

from typing import Any

import ratecheck as rc
from ratecheck.symbols import R2, D, G, L, Min, T, mu, step

dinf = rc.symbol("dinf", or_zero=True)
DERIVED = "A model derived these constants afresh, and they may not be the source's."


def capped_polyak(f: Any, x: Any, order: Any, step: float) -> Any:
    i = order.next()
    g, twice = f.grad(i, x), 2 * (f.value(i, x) - f.infimum(i))
    return x - (twice / rc.sq(g) if twice < step * rc.sq(g) and rc.sq(g) > 0 else step) * g


stochastic_polyak = rc.Claim(
    id="book.stochastic_polyak",
    title="SGD with Polyak's step, capped",
    source="After Loizou, Vaswani, Laradji and Lacoste-Julien, 2021",
    method=capped_polyak,
    order=rc.iid,
    assume=[rc.each(rc.convex, rc.smooth(L)), rc.average(rc.strongly_convex(mu))],
    metric=rc.squared_distance,
    measures={dinf: lambda f, f_star: f_star - sum(f.infimum(i) for i in range(f.n)) / f.n},
    bound=(1 - mu * Min(1 / L, step)) ** T * R2 + 2 * step * dinf / (mu * Min(1 / L, step)),
    notes=DERIVED,
)


def adagrad(f: Any, g: Any, x: Any, mean: Any, total: Any, D: float, t: int) -> Any:
    total = total + rc.sq(way := g(x))
    ahead = f.prox(x - D / rc.sqrt(2 * total) * way, 1) if total > 0 else x
    return {"x": ahead, "mean": mean + (x - mean) / t, "total": total}


adagrad_norm = rc.Claim(
    id="book.adagrad_norm",
    title="The average of AdaGrad-Norm",
    source="After Streeter and McMahan, 2010; Levy, 2017",
    method=rc.Method(adagrad, lambda free: {"x": (x := free.point("x")), "mean": x, "total": 0}),
    assume=[rc.each(rc.convex, rc.lipschitz(G)), rc.regulariser(rc.diameter(D))],
    unknowns={"g": rc.noisy_gradient(rc.unbiased, rc.second_moment(G))},
    when=[T >= 1, D > 0],
    metric=rc.Metric(lambda f, mean, f_star: f.objective(mean) - f_star, "F(x̄) − F*"),
    bound=rc.sqrt(2) * D * G / rc.sqrt(T),
    notes=DERIVED,
)
