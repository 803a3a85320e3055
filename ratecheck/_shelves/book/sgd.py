"""SGD and its plainest relatives."""

from typing import Any

import ratecheck as rc
from ratecheck.symbols import R2, D, Eq, G, L, T, delta, gap0, mu, n, sigma2, step, t

b, Lf, Lb = rc.symbol("b", integer=True), rc.symbol("Lf"), rc.symbol("Lb")
DERIVED = "A model derived these constants afresh, and they may not be the source's."
CONVEX = [rc.each(rc.convex, rc.smooth(L))]
STRONG = [CONVEX, rc.average(rc.strongly_convex(mu))]
gap_of_mean = rc.Metric(
    lambda f, mean, f_star: f.objective(mean) - f_star, "F(x̄) − F*", r"F(\bar x) - F^\star"
)


def sgd(f: Any, x: Any, order: Any, step: float) -> Any:
    return f.prox(x - step * f.grad(order.next(), x), step)


def averaged_sgd(f: Any, x: Any, mean: Any, order: Any, step: float, t: int) -> Any:
    return {"x": sgd(f, x, order, step), "mean": mean + (x - mean) / t}


averaged = rc.Method(averaged_sgd, lambda free: dict.fromkeys(("x", "mean"), free.point("x")))

sgd_convex_avg = rc.Claim(
    id="book.sgd_convex_avg",
    title="The average of SGD on smooth convex components",
    source="After Garrigos and Gower, 2023",
    method=averaged,
    order=rc.iid,
    assume=CONVEX,
    when=[step <= 1 / (4 * L), T >= 1],
    metric=gap_of_mean,
    bound=R2 / (step * T) + 2 * step * sigma2,
    notes=DERIVED,
)

prox_sgd = rc.Claim(
    id="book.prox_sgd",
    title="Proximal SGD reaches a neighbourhood at a linear rate",
    source="After Gorbunov, Hanzely and Richtárik, 2020",
    method=sgd,
    order=rc.iid,
    assume=[STRONG, rc.regulariser(rc.convex)],
    when=[step <= 1 / (2 * L)],
    metric=rc.squared_distance,
    bound=(1 - step * mu) ** T * R2 + 2 * step * sigma2 / mu,
    notes=DERIVED,
)

sgd_pl = rc.Claim(
    id="book.sgd_pl",
    title="SGD under the Polyak–Łojasiewicz inequality",
    source="After Gower, Sebbouh and Loizou, 2021",
    method=sgd,
    order=rc.iid,
    assume=[CONVEX, rc.average(rc.pl(mu))],
    when=[step <= mu / (2 * L**2)],
    metric=rc.gap,
    bound=(1 - step * mu) ** T * gap0 + step * L * sigma2 / mu,
    notes=DERIVED,
)


def batch_step(f: Any, x: Any, order: Any, step: float, b: Any) -> Any:
    return x - step * f.batch_grad(order.batch(b), x)


minibatch_sgd = rc.Claim(
    id="book.minibatch_sgd",
    title="SGD on uniform subsets of size b",
    source="After Gower et al., 2019",
    method=batch_step,
    order=rc.iid,
    assume=STRONG,
    when=[step <= 1 / (2 * L), n >= 2, b <= n],
    metric=rc.squared_distance,
    bound=(1 - step * mu) ** T * R2 + 2 * step * sigma2 * (n - b) / (mu * b * (n - 1)),
    notes=DERIVED,
)

sgd_b_nice = rc.Claim(
    id="book.sgd_b_nice",
    title="SGD on uniform subsets, with the longer step that a smoother average allows",
    source="After Gower et al., 2019",
    method=batch_step,
    order=rc.iid,
    assume=[STRONG, rc.average(rc.smooth(Lf))],
    when=[n >= 2, b <= n, Lf <= L, step <= 1 / (2 * Lb)],
    define={Lb: (n * (b - 1) * Lf + (n - b) * L) / (b * (n - 1))},
    metric=rc.squared_distance,
    bound=(1 - step * mu) ** T * R2 + 2 * step * sigma2 * (n - b) / (mu * b * (n - 1)),
    notes=DERIVED,
)


def stochastic_heavy_ball(f: Any, x: Any, before: Any, order: Any, step: float, t: int) -> Any:
    move = (t - 1) / (t + 2) * (x - before) - 2 * step / (t + 2) * f.grad(order.next(), x)
    return {"x": x + move, "before": x}


heavy_ball = rc.Claim(
    id="book.heavy_ball",
    title="The last iterate of the stochastic heavy ball method",
    source="After Sebbouh, Gower and Defazio, 2021",
    method=rc.Method(
        stochastic_heavy_ball, lambda free: dict.fromkeys(("x", "before"), free.point("x"))
    ),
    order=rc.iid,
    assume=CONVEX,
    when=[step <= 1 / (4 * L), T >= 1],
    metric=rc.gap,
    bound=R2 / (step * (T + 1)) + 2 * step * sigma2,
    notes=DERIVED,
)

projected_subgradient = rc.Claim(
    id="book.projected_subgradient",
    title="The average of the projected stochastic subgradient method",
    source="After Nemirovski, Juditsky, Lan and Shapiro, 2009",
    method=averaged,
    order=rc.iid,
    assume=[rc.each(rc.convex, rc.lipschitz(G)), rc.regulariser(rc.indicator)],
    when=[T >= 1],
    metric=gap_of_mean,
    bound=R2 / (2 * step * T) + step * G**2 / 2,
    notes=DERIVED,
)


def epoch(f: Any, x: Any, order: Any, step: float) -> Any:
    for i in order:
        x = x - step * f.grad(i, x)
    return x


random_reshuffling = rc.Claim(
    id="book.random_reshuffling",
    title="Random reshuffling on strongly convex components",
    source="After Mishchenko, Khaled and Richtárik, 2020",
    method=epoch,
    order=rc.rr,
    assume=[rc.each(rc.strongly_convex(mu), rc.smooth(L))],
    when=[step <= 1 / L],
    metric=rc.squared_distance,
    bound=(1 - step * mu) ** (n * T) * R2 + step**2 * L * n * sigma2 / (2 * mu),
    notes=DERIVED,
)

sgd_high_probability = rc.Claim(
    id="book.sgd_high_probability",
    title="The average of projected SGD, with high probability",
    source="After Nemirovski, Juditsky, Lan and Shapiro, 2009",
    method=averaged,
    order=rc.iid,
    assume=[rc.each(rc.convex, rc.lipschitz(G)), rc.regulariser(rc.diameter(D))],
    when=[delta < 1, T >= 1],
    metric=gap_of_mean.with_probability(1 - delta),
    bound=R2 / (2 * step * T) + step * G**2 / 2 + G * D * rc.sqrt(2 * rc.log(1 / delta) / T),
    notes=DERIVED + " The subgradients are those of a drawn component, and so are surely short.",
)


def online_descent(f: Any, x: Any, regret: Any, order: Any, eta: float, x_star: Any) -> Any:
    i = order.next()
    loss = f.value(i, x) - f.value(i, x_star)
    return {"x": f.prox(x - eta * f.grad(i, x), eta), "regret": regret + loss}


ogd = rc.Claim(
    id="book.ogd",
    title="The regret of online gradient descent with decreasing steps",
    source="Zinkevich, 2003; Hazan, 2016, Theorem 3.1",
    method=rc.Method(online_descent, lambda free: {"x": free.point("x"), "regret": 0}),
    order=rc.cyclic,
    assume=[rc.each(rc.convex, rc.lipschitz(G)), rc.regulariser(rc.diameter(D))],
    when=[Eq(n, T)],
    settings={"eta": D / (G * rc.sqrt(t))},
    metric=rc.Metric(lambda regret: regret, "regret"),
    bound=3 * G * D * rc.sqrt(T) / 2,
    notes="The n = T components are the losses, and x* is the best fixed point.",
)
