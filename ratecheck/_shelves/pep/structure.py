"""Coordinates, quadratics and linear maps."""

from typing import Any

import ratecheck as rc
from ratecheck.symbols import R2, V0, Abs, L, Max, Min, T, mu, step

d, k = (rc.symbol(name, integer=True) for name in "dk")
ratio, Lg, mug, LM = map(rc.symbol, ("ratio", "Lg", "mug", "LM"))
QUADRATIC = [rc.each(rc.quadratic, rc.strongly_convex(mu), rc.smooth(L))]
contraction = Max(Abs(1 - step * mu), Abs(1 - step * L))


def random_block(f: Any, P: Any, x: Any, coin: Any, step: float, d: int) -> Any:
    return x - step * P(coin.choice([1] * d), f.full_grad(x))


def potential(f: Any, x: Any, x_star: Any, f_star: Any, weight: float, L: float) -> Any:
    return weight * (f.full_value(x) - f_star) + L * rc.sq(x - x_star) / 2


randomized_coordinate_descent_smooth_convex = rc.Claim(
    id="pep.randomized_coordinate_descent_smooth_convex",
    title="The k-th step of random coordinate descent keeps a potential down",
    source="Taylor and Bach, 2019",
    method=random_block,
    assume=[rc.each(rc.convex, rc.smooth(L))],
    unknowns={"P": rc.blocks(d)},
    when=[step <= 1 / L],
    settings={"weight": 1 + (k - 1 + rc.symbols.t) * step * L / d},
    metric=rc.Metric(potential).at(1),
    bound=V0,
    notes="Tight.",
)

randomized_coordinate_descent_smooth_strongly_convex = rc.Claim(
    id="pep.randomized_coordinate_descent_smooth_strongly_convex",
    title="One step of random coordinate descent on a strongly convex function",
    source="Taylor and Bach, 2019",
    method=random_block,
    assume=[rc.each(rc.strongly_convex(mu), rc.smooth(L))],
    unknowns={"P": rc.blocks(d)},
    when=[step <= 2 / L],
    metric=rc.squared_distance.at(1),
    bound=(d - 1 + contraction**2) / d * R2,
    notes="Tight.",
)


def next_block(f: Any, P: Any, x: Any, L: float, ratio: float, d: int, t: int) -> Any:
    i = (t - 1) % d
    return x - P(i, f.full_grad(x)) / (L * ratio**i)


cyclic_coordinate_descent = rc.Claim(
    id="pep.cyclic_coordinate_descent",
    title="Cyclic coordinate descent, one block at each update",
    source="Shi and Liu, 2016",
    method=next_block,
    assume=[rc.each(rc.convex)],
    unknowns={"P": rc.blocks(d, rc.smooth_at(lambda i: L * ratio**i))},
    when=[d >= 2, d <= 3, ratio >= 1, ratio <= 3, T >= d],
    metric=rc.gap,
    expected="no-bound",
)


def gradient_step(f: Any, x: Any, step: float) -> Any:
    return f.prox(x - step * f.full_grad(x), step)


bend = Max(mu / L, Min(1, 1 / (L * step * (2 * T + 1))))

gradient_descent_quadratics = rc.Claim(
    id="pep.gradient_descent_quadratics",
    title="Gradient descent on a quadratic",
    source="Bousselmi, Hendrickx and Glineur, 2023",
    method=gradient_step,
    assume=QUADRATIC,
    when=[step <= 2 / L],
    metric=rc.gap,
    bound=L * R2 * Max(bend * (1 - bend * L * step) ** (2 * T), (1 - L * step) ** (2 * T)) / 2,
    notes="Tight.",
)

proximal_gradient_quadratics = rc.Claim(
    id="pep.proximal_gradient_quadratics",
    title="The proximal gradient method on a quadratic",
    source="Taylor, Hendrickx and Glineur, 2018",
    method=gradient_step,
    assume=[QUADRATIC, rc.regulariser(rc.convex)],
    metric=rc.squared_distance,
    bound=contraction ** (2 * T) * R2,
    notes="Tight.",
)


def composed_gap(g: Any, M: Any, pick: Any, x: Any, x_star: Any) -> Any:
    pick.assume(-rc.sq(M.T(g.grad(M(x_star)))))
    return g.value(M(x)) - g.value(M(x_star))


q, h = mug / Lg, Lg * LM**2 * step

gradient_descent_lc = rc.Claim(
    id="pep.gradient_descent_lc",
    title="Gradient descent on g(Mx), for a matrix of bounded norm",
    source="Bousselmi, Hendrickx and Glineur, 2023",
    method=rc.Method(lambda g, M, x, step: x - step * M.T(g.grad(M(x))), name="gradient step"),
    unknowns={
        "g": rc.function(rc.strongly_convex(mug), rc.smooth(Lg), rc.auxiliary),
        "M": rc.linear_map(LM),
        "pick": rc.adversary(),
    },
    when=[h <= 1, (1 - q) * (1 - q * h) ** (2 * T + 1) <= 1 - (2 * T + 1) * q * h, mug < Lg],
    metric=rc.Metric(composed_gap, "g(Mx) − g(Mx*)"),
    bound=Lg * LM**2 * R2 * Max(q / (q - 1 + (1 - q * h) ** (-2 * T)), (1 - h) ** (2 * T)) / 2,
    notes="Tight, on numerical evidence. It is their conjecture, for the steps below a threshold.",
)
