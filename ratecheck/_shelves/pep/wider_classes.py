"""Gradient methods without smoothness, or without convexity."""

from typing import Any

import ratecheck as rc
from ratecheck.symbols import R2, G, L, Max, Piecewise, T, gap0, mu, step

alpha = rc.symbol("alpha")


@rc.own_class(exact=True)
def of_quadratic_growth(a: Any, star: Any, L: float) -> Any:
    """f − f* ≤ L·dist(x, argmin)²/2, as its interpolation condition."""
    return star.value - a.value - a.gradient @ (star.x - a.x) - rc.sq(a.gradient) / (2 * L)


GROWTH = {"h": rc.function(rc.convex, of_quadratic_growth(L))}


def subgradient_step(h: Any, x: Any, eta: float) -> Any:
    return x - eta * h.grad(x)


subgradient_method = rc.Claim(
    id="pep.subgradient_method",
    title="The best iterate of the subgradient method",
    source="Nesterov, 2003",
    method=rc.Method(lambda f, x, step: x - step * f.full_grad(x), name="subgradient step"),
    assume=[rc.each(rc.convex, rc.lipschitz(G))],
    metric=rc.gap.best_over(0, T),
    bound=(R2 + (T + 1) * step**2 * G**2) / (2 * (T + 1) * step),
    notes="Tight at step = √(R2/(T + 1))/G.",
)

gradient_descent_qg_convex = rc.Claim(
    id="pep.gradient_descent_qg_convex",
    title="The subgradient method under quadratic upper growth",
    source="Goujaud, Taylor and Dieuleveut, 2022",
    method=subgradient_step,
    unknowns=GROWTH,
    when=[step < 1 / L],
    settings={"eta": step},
    metric=rc.gap,
    bound=L * R2 * Max(1 / (2 * T * L * step + 1), L * step) / 2,
    notes="Tight, on numerical evidence.",
)


def next_divisor(u: Any) -> Any:
    return u / 2 + rc.sqrt(u * u / 4 + 2)


def decreasing_step(h: Any, x: Any, u: Any, L: float) -> Any:
    return {"x": subgradient_step(h, x, 1 / (L * next_divisor(u))), "u": next_divisor(u)}


gradient_descent_qg_convex_decreasing = rc.Claim(
    id="pep.gradient_descent_qg_convex_decreasing",
    title="Decreasing steps under quadratic upper growth",
    source="Goujaud, Taylor and Dieuleveut, 2022",
    method=rc.Method(decreasing_step, lambda free: {"x": free.point("x"), "u": 1}),
    unknowns=GROWTH,
    metric=rc.gap,
    bound=L * R2 / (2 * rc.recursion(next_divisor, 1, T)),
    notes="Tight, on numerical evidence. It is a conjecture of theirs.",
)


def heavy_ball(h: Any, x: Any, before: Any, L: float, t: int) -> Any:
    return {"x": x - h.grad(x) / (L * (t + 1)) + (t - 1) / (t + 1) * (x - before), "before": x}


heavy_ball_momentum_qg_convex = rc.Claim(
    id="pep.heavy_ball_momentum_qg_convex",
    title="The heavy ball method under quadratic upper growth",
    source="Goujaud, Taylor and Dieuleveut, 2022",
    method=rc.Method(heavy_ball, lambda free: dict.fromkeys(("x", "before"), free.point("x"))),
    unknowns=GROWTH,
    metric=rc.gap,
    bound=L * R2 / (2 * (T + 1)),
    notes="Tight.",
)


@rc.own_class
def of_restricted_secant(a: Any, star: Any, mu: float) -> Any:
    return a.gradient @ (a.x - star.x) - mu * rc.sq(a.x - star.x)


@rc.own_class
def of_bounded_error(a: Any, star: Any, L: float) -> Any:
    return L * L * rc.sq(a.x - star.x) - rc.sq(a.gradient)


subgradient_method_rsi_eb = rc.Claim(
    id="pep.subgradient_method_rsi_eb",
    title="Descent under a restricted secant inequality and an error bound",
    source="Guille-Escuret, Goujaud, Ibrahim and Mitliagkas, 2022",
    method=rc.Method(lambda A, x, step: x - step * A(x), name="forward step"),
    unknowns={"A": rc.operator(of_restricted_secant(mu), of_bounded_error(L))},
    when=[mu > 0, mu <= L],
    metric=rc.squared_distance,
    bound=(1 - 2 * step * mu + step**2 * L**2) ** T * R2,
    notes="Tight.",
)

LOJASIEWICZ = [rc.each(rc.smooth(L)), rc.average(rc.pl(mu))]
h, m = L * step, mu * step
lojasiewicz_rate = Piecewise(
    (
        ((mu * (1 - h) + rc.sqrt(4 * L**2 - 2 * L * (L + mu) * (2 - h) * m)) / (2 * L + mu)) ** 2,
        h <= 1,
    ),
    (1 - m * (4 - h**2) / (2 + m), h**2 <= 3),
    ((h - 1) ** 2 / ((h - 1) ** 2 + m * (2 - h)), True),
)


def gradient_step(f: Any, x: Any, step: float) -> Any:
    return x - step * f.full_grad(x)


gradient_descent_quadratic_lojasiewicz_naive = rc.Claim(
    id="pep.gradient_descent_quadratic_lojasiewicz_naive",
    title="Gradient descent under the Polyak–Łojasiewicz inequality",
    source="Abbaszadehpeivasti, de Klerk and Zamani, 2023",
    method=gradient_step,
    assume=LOJASIEWICZ,
    when=[step < 2 / L],
    metric=rc.gap,
    bound=lojasiewicz_rate**T * gap0,
    notes="It is the value of a relaxation, which the class itself does not reach.",
)


@rc.own_class
def sharply_lojasiewicz(a: Any, b: Any, star: Any, L: float, mu: float, alpha: float) -> Any:
    """What smoothness and the PL inequality imply together, for any alpha in its range."""
    move, turn = a.x - b.x, a.gradient - b.gradient
    slack = b.value - a.value + (a.gradient + b.gradient) @ move / 2
    slack += rc.sq(turn) / (4 * L) - L * rc.sq(move) / 4
    first = (L + mu) * (a.value - star.value - rc.sq(a.gradient) / (2 * L))
    second = (L - mu) * (b.value - star.value + rc.sq(b.gradient) / (2 * L))
    weight = alpha / ((1 - alpha) * (2 * mu - (L + mu) * alpha))
    return -slack - weight * ((1 - alpha) ** 2 * first - second)


gradient_descent_quadratic_lojasiewicz_intermediate = rc.Claim(
    id="pep.gradient_descent_quadratic_lojasiewicz_intermediate",
    title="Gradient descent under PL, by a tighter relaxation",
    source="Rubbens, Hendrickx and Taylor, 2025",
    method=gradient_step,
    assume=[LOJASIEWICZ, rc.each(sharply_lojasiewicz(L, mu, alpha))],
    when=[step < 2 / L, alpha <= 2 * mu / (2 * L + mu)],
    metric=rc.gap,
    bound=lojasiewicz_rate**T * gap0,
)


def assume_semidefinite_pair(
    f: Any, pick: Any, x: Any, y: Any, f_star: Any, L: float, mu: float
) -> None:
    """Two 2 × 2 matrices are semidefinite, as they are those of some vectors' products."""
    (g, h), width = (f.full_grad(x), f.full_grad(y)), 2 * L + mu
    s = f.full_value(y) - f.full_value(x) + (g + h) @ (x - y) / 2
    s += rc.sq(g - h) / (4 * L) - L * rc.sq(x - y) / 4
    b = (L + mu) * (f.full_value(x) - f_star - rc.sq(g) / (2 * L))
    c = (L - mu) * (f.full_value(y) - f_star + rc.sq(h) / (2 * L))
    p, q, r, z = (pick(k * x + y) - k * x - y for k in range(2, 6))
    pick.assume_zero(rc.sq(p) + width * s)
    pick.assume_zero((2 * mu - L) * s - b + c - 4 * mu * (p @ q) / width - rc.sq(r))
    pick.assume_zero(p @ q - mu * rc.sq(q) / width - (L + mu) * s / 2 + b - r @ z)
    pick.assume_zero(rc.sq(q) - b - rc.sq(z))


def watched_step(
    f: Any, pick: Any, x: Any, seen: Any, f_star: Any, step: float, L: float, mu: float
) -> Any:
    ahead = gradient_step(f, x, step)
    for u in (x, ahead)[len(seen) > 1 :]:
        for pair in (pair for v in seen for pair in ((u, v), (v, u))):
            assume_semidefinite_pair(f, pick, pair[0], pair[1], f_star, L, mu)
        seen = (*seen, u)
    return {"x": ahead, "seen": seen}


gradient_descent_quadratic_lojasiewicz_expensive = rc.Claim(
    id="pep.gradient_descent_quadratic_lojasiewicz_expensive",
    title="Gradient descent under PL, by a relaxation with matrix inequalities",
    source="Rubbens, Hendrickx and Taylor, 2025",
    method=rc.Method(watched_step, lambda free, x_star: {"x": free.point("x"), "seen": (x_star,)}),
    assume=LOJASIEWICZ,
    unknowns={"pick": rc.adversary()},
    when=[step < 2 / L],
    metric=rc.gap,
    bound=lojasiewicz_rate**T * gap0,
)
