"""SGD with an oracle that is known by its moments."""

from typing import Any

import ratecheck as rc
from ratecheck.symbols import R2, D, G, L, T, gap0, mu, sigma2, step

noise2, rho, lam, B, Les = map(rc.symbol, ("noise2", "rho", "lam", "B", "Les"))
A, C, beta, zeta2 = (rc.symbol(name, or_zero=True) for name in ("A", "C", "beta", "zeta2"))
DERIVED = "A model derived these constants afresh, and they may not be the source's."


def noisy_step(g: Any, x: Any, step: float) -> Any:
    return x - step * g(x)


sgd_nonconvex = rc.Claim(
    id="book.sgd_nonconvex",
    title="SGD with noise of bounded variance on a non-convex function",
    source="After Ghadimi and Lan, 2013",
    method=rc.Method(noisy_step, name="noisy gradient step"),
    assume=[rc.each(rc.smooth(L))],
    unknowns={"g": rc.noisy_gradient(rc.unbiased, rc.variance(noise2))},
    when=[step <= 1 / L, T >= 1],
    metric=rc.squared_gradient.mean_over(0, T - 1),
    bound=2 * gap0 / (step * T) + L * step * noise2,
    notes=DERIVED,
)


def weighted_sgd(f: Any, g: Any, x: Any, mean: Any, mu: float, t: int) -> Any:
    return {"x": f.prox(x - 2 * g(x) / (mu * (t + 1)), 1), "mean": mean + 2 * (x - mean) / (t + 1)}


sgd_second_moment = rc.Claim(
    id="book.sgd_second_moment",
    title="The weighted average of projected SGD on a strongly convex function",
    source="After Lacoste-Julien, Schmidt and Bach, 2012",
    method=rc.Method(weighted_sgd, lambda free: dict.fromkeys(("x", "mean"), free.point("x"))),
    assume=[rc.each(rc.strongly_convex(mu), rc.lipschitz(G)), rc.regulariser(rc.diameter(D))],
    unknowns={"g": rc.noisy_gradient(rc.unbiased, rc.second_moment(G))},
    when=[T >= 1],
    metric=rc.Metric(lambda f, mean, f_star: f.objective(mean) - f_star, "F(x̄) − F*"),
    bound=2 * G**2 / (mu * (T + 1)),
    notes=DERIVED,
)


def next_weight(s: Any) -> Any:
    return (1 + rc.sqrt(1 + 4 * s * s)) / 2


def accelerated_sgd(g: Any, x: Any, z: Any, s: Any, rho: float, L: float) -> Any:
    s = next_weight(s)
    y = x + (z - x) / s
    way = g(y) / (rho * L)
    return {"x": y - way, "z": z - s / rho * way, "s": s}


accelerated_strong_growth = rc.Claim(
    id="book.accelerated_strong_growth",
    title="Accelerated SGD under strong growth",
    source="After Vaswani, Bach and Schmidt, 2019",
    method=rc.Method(accelerated_sgd, lambda free: {"x": (x := free.point("x")), "z": x, "s": 0}),
    assume=[rc.each(rc.convex, rc.smooth(L))],
    unknowns={"g": rc.noisy_gradient(rc.unbiased, rc.strong_growth(rho))},
    when=[T >= 1, lam > 0],
    define={lam: rc.recursion(next_weight, 0, T)},
    metric=rc.gap,
    bound=rho**2 * L * R2 / (2 * lam**2),
    notes=DERIVED,
)

sgd_expected_smoothness = rc.Claim(
    id="book.sgd_expected_smoothness",
    title="SGD under expected smoothness",
    source="After Gower et al., 2019",
    method=noisy_step,
    assume=[rc.each(rc.strongly_convex(mu), rc.smooth(Les))],
    unknowns={"g": rc.noisy_gradient(rc.unbiased, rc.expected_smoothness(Les, sigma2))},
    when=[step <= 1 / (2 * Les)],
    metric=rc.squared_distance,
    bound=(1 - step * mu) ** T * R2 + 2 * step * sigma2 / mu,
    notes=DERIVED,
)

sgd_abc = rc.Claim(
    id="book.sgd_abc",
    title="The best gradient of SGD under the ABC condition",
    source="After Khaled and Richtárik, 2020",
    method=noisy_step,
    assume=[rc.each(rc.smooth(L))],
    unknowns={"g": rc.noisy_gradient(rc.unbiased, rc.abc(A, B, C))},
    when=[step <= 1 / (L * B), T >= 1],
    metric=rc.squared_gradient.best_over(0, T - 1),
    bound=L * C * step + 2 * (1 + L * A * step**2) ** T * gap0 / (step * T),
    notes=DERIVED,
)

sgd_biased = rc.Claim(
    id="book.sgd_biased",
    title="SGD with a biased oracle, under the Polyak–Łojasiewicz inequality",
    source="After Ajalloeian and Stich, 2020",
    method=noisy_step,
    assume=[rc.each(rc.smooth(L)), rc.average(rc.pl(mu))],
    unknowns={"g": rc.noisy_gradient(rc.bias(beta, zeta2), rc.variance(noise2))},
    when=[beta < 1, step <= 1 / L],
    metric=rc.gap,
    bound=(1 - step * mu * (1 - beta)) ** T * gap0
    + (zeta2 + step * L * noise2) / (2 * mu * (1 - beta)),
    notes=DERIVED,
)
