"""Proximal steps, projections, and the splitting of several functions."""

from typing import Any

from sympy import Sum

import ratecheck as rc
from ratecheck.symbols import R2, V0, Eq, L, Max, T, mu, step, theta

A0, L1, L3, V, alpha, mu1 = map(rc.symbol, ("A0", "L1", "L3", "V", "alpha", "mu1"))
k = rc.symbol("k", integer=True)
CONVEX, SMOOTH = rc.function(rc.convex), rc.function(rc.convex, rc.smooth(L))
STRONG = rc.function(rc.strongly_convex(mu), rc.smooth(L))
SETS = {"C": rc.function(rc.indicator), "E": rc.function(rc.indicator)}
apart = rc.Metric(lambda w, v: rc.sq(w - v), "‖w − v‖²", r"\|w - v\|^2")


def anywhere(free: Any) -> Any:
    return {"x": free.vector("x")}


def two_runs(free: Any) -> Any:
    return {"w": free.vector("w"), "v": free.vector("v")}


proximal_point = rc.Claim(
    id="pep.proximal_point",
    title="The proximal point method",
    source="Taylor, Hendrickx and Glineur, 2017",
    method=rc.Method(lambda h, x, step: h.prox(x, step), name="proximal point"),
    unknowns={"h": CONVEX},
    when=[T >= 1],
    metric=rc.gap,
    bound=R2 / (4 * step * T),
    notes="Tight.",
)


def accelerated_prox(h: Any, x: Any, v: Any, A: Any, step: float, t: int) -> Any:
    size = step * t
    share = (rc.sqrt((A * size) ** 2 + 4 * A * size) - A * size) / 2
    y = (1 - share) * x + share * v
    ahead = h.prox(y, size)
    return {"x": ahead, "v": v + (ahead - y) / share, "A": (1 - share) * A}


accelerated_proximal_point = rc.Claim(
    id="pep.accelerated_proximal_point",
    title="The accelerated proximal point method, with steps that grow as t",
    source="Güler, 1992",
    method=rc.Method(
        accelerated_prox, lambda free, A0: dict.fromkeys(("x", "v"), free.point("x")) | {"A": A0}
    ),
    unknowns={"h": CONVEX},
    when=[T >= 1],
    metric=rc.gap,
    measures={V: lambda h, x, x_star, f_star, A0: h.value(x) - f_star + A0 * rc.sq(x - x_star) / 2},
    bound=4 * V / (A0 * step * Sum(rc.sqrt(k), (k, 1, T)) ** 2),
)


def reflected(first: Any, second: Any, w: Any, alpha: float) -> Any:
    """The two points of a Douglas–Rachford step."""
    x = first.prox(w, alpha)
    return x, second.prox(2 * x - w, alpha)


def douglas_rachford(g: Any, h: Any, w: Any, alpha: float, theta: float) -> Any:
    x, y = reflected(g, h, w, alpha)
    return {"w": w + theta * (y - x), "x": y}


douglas_rachford_splitting = rc.Claim(
    id="pep.douglas_rachford_splitting",
    title="The gap of Douglas–Rachford splitting",
    source="Lions and Mercier, 1979",
    method=rc.Method(douglas_rachford, lambda free: dict.fromkeys(("w", "x"), free.vector("w"))),
    unknowns={"g": SMOOTH, "h": CONVEX},
    when=[T >= 1, theta < 2, alpha <= 10 / L],
    metric=rc.gap,
    measures={R2: lambda g, w, x_star, alpha: rc.sq(g.prox(w, alpha) - x_star)},
    expected="no-bound",
)


def accelerated_splitting(g: Any, h: Any, u: Any, w: Any, alpha: float, L: float, t: int) -> Any:
    x, y = reflected(g, h, u, alpha)
    ahead = u + (1 - alpha * L) / (1 + alpha * L) * (y - x)
    return {"u": ahead + max(t - 2, 0) / (t + 1) * (ahead - w), "w": ahead, "x": y}


accelerated_douglas_rachford_splitting = rc.Claim(
    id="pep.accelerated_douglas_rachford_splitting",
    title="The gap of accelerated Douglas–Rachford splitting",
    source="Patrinos, Stella and Bemporad, 2014",
    method=rc.Method(
        accelerated_splitting, lambda free: dict.fromkeys(("u", "w", "x"), free.vector("w"))
    ),
    unknowns={"g": STRONG, "h": CONVEX},
    when=[T >= 1, alpha < 1 / L],
    metric=rc.gap,
    measures={R2: lambda g, w, x_star, alpha: rc.sq(w - x_star - alpha * g.grad(x_star))},
    notes="Their bound is for a quadratic g only.",
    expected="no-bound",
)


def douglas_rachford_twice(g: Any, h: Any, w: Any, v: Any, alpha: float, theta: float) -> Any:
    runs = {"w": w, "v": v}
    return {name: douglas_rachford(h, g, z, alpha, theta)["w"] for name, z in runs.items()}


douglas_rachford_splitting_contraction = rc.Claim(
    id="pep.douglas_rachford_splitting_contraction",
    title="Two runs of Douglas–Rachford splitting draw together",
    source="Giselsson and Boyd, 2016",
    method=rc.Method(douglas_rachford_twice, two_runs),
    unknowns={"g": STRONG, "h": CONVEX},
    when=[Eq(theta - 1, 0)],
    metric=apart,
    bound=Max(1 / (1 + alpha * mu), alpha * L / (1 + alpha * L)) ** (2 * T) * V0,
    notes="Tight.",
)


def davis_yin_twice(g: Any, h: Any, e: Any, w: Any, v: Any, alpha: float, theta: float) -> Any:
    def advanced(z: Any) -> Any:
        x = h.prox(z, alpha)
        return z + theta * (g.prox(2 * x - z - alpha * e.grad(x), alpha) - x)

    return {"w": advanced(w), "v": advanced(v)}


three_operator_splitting = rc.Claim(
    id="pep.three_operator_splitting",
    title="Two runs of three-operator splitting, on functions",
    source="Davis and Yin, 2017",
    method=rc.Method(davis_yin_twice, two_runs),
    unknowns={
        "g": rc.function(rc.strongly_convex(mu1), rc.smooth(L1)),
        "h": CONVEX,
        "e": rc.function(rc.convex, rc.smooth(L3)),
    },
    when=[alpha <= 1 / L3, theta <= 3 / 2],
    metric=apart,
    measures={R2: apart.at(0)},
    expected="no-bound",
)

to_the_first_set = rc.Metric(lambda C, x: rc.sq(x - C.prox(x, 1)), "dist(x, C)²")

alternate_projections = rc.Claim(
    id="pep.alternate_projections",
    title="Alternating projections on two convex sets",
    source="von Neumann, 1949; Taylor, Hendrickx and Glineur, 2017",
    method=rc.Method(lambda C, E, x: E.prox(C.prox(x, 1), 1), anywhere, "alternating projections"),
    unknowns=SETS,
    when=[T >= 1],
    metric=to_the_first_set,
    bound=(1 - 1 / (2 * T)) ** (2 * T - 1) * R2 / (2 * T),
    notes="Tight, on numerical evidence.",
)

averaged_projections = rc.Claim(
    id="pep.averaged_projections",
    title="Averaged projections on two convex sets",
    source="Classical",
    method=rc.Method(
        lambda C, E, x: (C.prox(x, 1) + E.prox(x, 1)) / 2, anywhere, "averaged projections"
    ),
    unknowns=SETS,
    when=[T >= 1],
    metric=rc.Metric(
        lambda C, E, x: rc.sq(C.prox(x, 1) - E.prox(x, 1)),
        "the squared gap between the projections",
    ),
    expected="no-bound",
)


def dykstra_step(C: Any, E: Any, x: Any, p: Any, q: Any) -> Any:
    y = C.prox(x + p, 1)
    ahead = E.prox(y + q, 1)
    return {"x": ahead, "p": x + p - y, "q": y + q - ahead}


dykstra = rc.Claim(
    id="pep.dykstra",
    title="Dykstra's projections on two convex sets",
    source="Boyle and Dykstra, 1986",
    method=rc.Method(
        dykstra_step, lambda free: {"x": (x := free.vector("x")), "p": 0 * x, "q": 0 * x}
    ),
    unknowns=SETS,
    when=[T >= 1],
    metric=to_the_first_set,
    expected="no-bound",
)
