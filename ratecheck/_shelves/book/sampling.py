"""Draws that follow the constants of the components, or of the coordinates.

The first two have the constants L1 ≤ L2, and all the others L. For up to three, that is any.
"""

from typing import Any

import ratecheck as rc
from ratecheck.symbols import R2, V0, Eq, L, Max, Piecewise, T, gap0, mu, n, p, sigma2, step, theta

L1, L2, Lbar, Lmin, smin2, fro2 = map(rc.symbol, ("L1", "L2", "Lbar", "Lmin", "smin2", "fro2"))
d = rc.symbol("d", integer=True)
DERIVED = "A model derived these constants afresh, and they may not be the source's."
THREE = " The first two constants are L1 and L2, and all others L."
uneven = rc.smooth_at(lambda i: Piecewise((L1, i < 1), (L2, i < 2), (L, True)))
UNEVEN = [rc.each(rc.convex, rc.smooth(L), uneven), rc.average(rc.strongly_convex(mu))]
IN_ORDER = [L1 <= L2, L2 <= L, mu <= Lbar]
MEANS = {Lbar: (L1 + L2 + (n - 2) * L) / n, Lmin: L1}


def drawn(coin: Any, count: int, L1: float, L2: float, L: float) -> Any:
    """An index with a chance in proportion to its constant, and that constant."""
    sizes = [L1, L2, *[L] * (count - 2)]
    return (i := coin.choice(sizes)), sizes[i]


def weighted_step(f: Any, x: Any, coin: Any, reach: float, L1: float, L2: float, L: float) -> Any:
    i, size = drawn(coin, f.n, L1, L2, L)
    return x - reach / size * f.grad(i, x)


sgd_importance = rc.Claim(
    id="book.sgd_importance",
    title="SGD with importance sampling",
    source="After Needell, Srebro and Ward, 2014",
    method=weighted_step,
    order=rc.iid,
    assume=UNEVEN,
    when=[*IN_ORDER, n >= 2, step <= 1 / (2 * Lbar)],
    define=MEANS,
    settings={"reach": step * Lbar},
    metric=rc.squared_distance,
    bound=(1 - step * mu) ** T * R2 + 2 * step * Lbar * sigma2 / (Lmin * mu),
    notes=DERIVED + THREE,
)

kaczmarz = rc.Claim(
    id="book.kaczmarz",
    title="The randomised Kaczmarz method, on any convex components that share their minimiser",
    source="After Strohmer and Vershynin, 2009",
    method=weighted_step,
    order=rc.iid,
    assume=UNEVEN,
    when=[*IN_ORDER, n >= 2, Eq(sigma2, 0)],
    define=MEANS | {smin2: n * mu, fro2: n * Lbar},
    settings={"reach": 1},
    metric=rc.squared_distance,
    bound=(1 - smin2 / fro2) ** T * R2,
    notes=DERIVED + " A row a gives the component (aᵀx − y)²/2, with the constant ‖a‖²." + THREE,
)


def katyusha(
    f: Any,
    y: Any,
    z: Any,
    w: Any,
    coin: Any,
    theta: float,
    p: float,
    mu: float,
    Lbar: float,
    L1: float,
    L2: float,
    L: float,
) -> Any:
    (i, size), c = drawn(coin, f.n, L1, L2, L), 3 * theta * Lbar
    x = theta * z + w / 2 + (1 - 2 * theta) / 2 * y
    g = f.full_grad(w) + Lbar / size * (f.grad(i, x) - f.grad(i, w))
    ahead = (mu * x + c * z - g) / (mu + c)
    return {"z": ahead, "y": x + theta * (ahead - z), "w": y if coin(p) else w}


def katyusha_potential(
    f: Any,
    y: Any,
    z: Any,
    w: Any,
    x_star: Any,
    f_star: Any,
    theta: float,
    p: float,
    mu: float,
    Lbar: float,
) -> Any:
    gaps = f.objective(y) - f_star + (1 + theta) * (f.objective(w) - f_star) / (2 * p)
    return (mu + 3 * theta * Lbar) * rc.sq(z - x_star) / 2 + gaps / theta


loopless_katyusha = rc.Claim(
    id="book.loopless_katyusha",
    title="Loopless Katyusha with importance sampling",
    source="After Kovalev, Horváth and Richtárik, 2020; Qian, Qu and Richtárik, 2021",
    method=rc.Method(katyusha, lambda free: {name: free.point(name) for name in "yzw"}),
    order=rc.iid,
    assume=UNEVEN,
    when=[*IN_ORDER, n >= 2, theta <= 1 / 2, p <= 1],
    define=MEANS,
    metric=katyusha_potential,
    bound=Max(
        3 * theta * Lbar / (mu + 3 * theta * Lbar), 1 - theta / 2, 1 - p * theta / (1 + theta)
    )
    ** T
    * V0,
    notes=DERIVED + THREE,
)


def coordinate_step(
    f: Any, P: Any, x: Any, coin: Any, d: int, L1: float, L2: float, L: float
) -> Any:
    j, size = drawn(coin, d, L1, L2, L)
    return x - P(j, f.full_grad(x)) / size


coordinate_descent = rc.Claim(
    id="book.coordinate_descent",
    title="Random coordinate descent, on blocks of any dimension",
    source="After Nesterov, 2012",
    method=coordinate_step,
    assume=[rc.each(rc.strongly_convex(mu))],
    unknowns={"P": rc.blocks(d, uneven)},
    when=[mu <= L1, L1 <= L2, L2 <= L, d >= 2],
    define={Lbar: (L1 + L2 + (d - 2) * L) / d, Lmin: L1},
    metric=rc.gap,
    bound=(1 - mu / (d * Lbar)) ** T * gap0,
    notes=DERIVED + THREE,
)
