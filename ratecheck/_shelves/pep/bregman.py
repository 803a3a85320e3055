"""Mirror steps, and differences of convex functions."""

from typing import Any

import ratecheck as rc
from ratecheck.symbols import L, Piecewise, T, step

B0, V, L1, L2, mu1, mu2 = map(rc.symbol, ("B0", "V", "L1", "L2", "mu1", "mu2"))
alpha = rc.symbol("alpha", or_zero=True)
ANY, HELPER = rc.adversary(), rc.function(rc.convex, rc.auxiliary)
IN_A_SET = rc.regulariser(rc.indicator)


def divergence(h: Any, u: Any, v: Any) -> Any:
    return h.value(u) - h.value(v) - h.grad(v) @ (u - v)


def remembered(free: Any) -> Any:
    return dict.fromkeys(("x", "before", "first"), free.point("x"))


def no_lips(f: Any, g: Any, rest: Any, pick: Any, x: Any, step: float, L: float) -> Any:
    """It minimises g. The mirror map is (g + rest)/L, so that L times it, less g, is convex."""
    y = pick(x)
    turn = (g.grad(x) + rest.grad(x) - g.grad(y) - rest.grad(y)) / L
    pick.assume_subgradient(f, y, turn - step * g.grad(x))
    return {"x": y, "before": x}


def to_solution(g: Any, rest: Any, x: Any, x_star: Any, L: float) -> Any:
    return (divergence(g, x_star, x) + divergence(rest, x_star, x)) / L


def mirror_move(g: Any, rest: Any, x: Any, before: Any, L: float) -> Any:
    return (divergence(g, before, x) + divergence(rest, before, x)) / L


RELATIVELY_SMOOTH = {"g": rc.function(rc.convex), "rest": HELPER, "pick": ANY}

no_lips_in_function_value = rc.Claim(
    id="pep.no_lips_in_function_value",
    title="The gap of mirror descent under relative smoothness (NoLips)",
    source="Bauschke, Bolte and Teboulle, 2017; Dragomir, Taylor, d'Aspremont and Bolte, 2021",
    method=rc.Method(no_lips, remembered),
    assume=[IN_A_SET],
    unknowns=RELATIVELY_SMOOTH,
    when=[step <= 1 / L, T >= 1],
    metric=rc.gap,
    measures={B0: to_solution},
    bound=B0 / (step * T),
    notes="Tight.",
)

no_lips_in_bregman_divergence = rc.Claim(
    id="pep.no_lips_in_bregman_divergence",
    title="The least Bregman move of NoLips",
    source="Dragomir, Taylor, d'Aspremont and Bolte, 2021",
    method=rc.Method(no_lips, remembered),
    assume=[IN_A_SET],
    unknowns=RELATIVELY_SMOOTH,
    when=[step <= 1 / L, T >= 2],
    metric=rc.Metric(mirror_move).best_over(1, T),
    measures={B0: to_solution},
    bound=2 * B0 / (T * (T - 1)),
    notes="Tight, on numerical evidence.",
)


def nonconvex_no_lips(f: Any, g: Any, rest: Any, pick: Any, x: Any, step: float, L: float) -> Any:
    """It minimises g − rest, with the mirror map (g + rest)/L."""
    y = pick(x)
    turn = (g.grad(x) + rest.grad(x) - g.grad(y) - rest.grad(y)) / L
    pick.assume_subgradient(f, y, turn - step * (g.grad(x) - rest.grad(x)))
    return {"x": y, "before": x}


def decrease(g: Any, rest: Any, x: Any, first: Any) -> Any:
    return g.value(first) - rest.value(first) - g.value(x) + rest.value(x)


def reverse_move(g: Any, rest: Any, x: Any, before: Any, L: float) -> Any:
    return mirror_move(g, rest, before, x, L)


no_lips_1 = rc.Claim(
    id="pep.no_lips_1",
    title="NoLips on a non-convex function, by the divergence from the last point",
    source="Bolte, Sabach, Teboulle and Vaisbourd, 2018",
    method=rc.Method(nonconvex_no_lips, remembered),
    assume=[IN_A_SET],
    unknowns={"g": HELPER, "rest": HELPER, "pick": ANY},
    when=[step < 1 / L, T >= 1],
    metric=rc.Metric(reverse_move).best_over(1, T),
    measures={V: rc.Metric(decrease)},
    bound=step * V / (T * (1 - L * step)),
    notes="Tight.",
)

no_lips_2 = rc.Claim(
    id="pep.no_lips_2",
    title="NoLips on a non-convex function, by the divergence from the next point",
    source="Dragomir, Taylor, d'Aspremont and Bolte, 2021",
    method=rc.Method(nonconvex_no_lips, remembered),
    assume=[IN_A_SET],
    unknowns={"g": HELPER, "rest": HELPER, "pick": ANY},
    when=[step <= 1 / L, T >= 1],
    metric=rc.Metric(mirror_move).best_over(1, T),
    measures={V: rc.Metric(decrease)},
    bound=step * V / T,
    notes="Tight, on numerical evidence.",
)


def bregman_prox(g: Any, h: Any, pick: Any, x: Any, slope: Any, step: float) -> Any:
    slope = slope - step * g.grad(y := pick(x))
    pick.assume_subgradient(h, y, slope)
    return {"x": y, "slope": slope}


bregman_proximal_point = rc.Claim(
    id="pep.bregman_proximal_point",
    title="The Bregman proximal point method",
    source="Censor and Zenios, 1992",
    method=rc.Method(
        bregman_prox, lambda h, free: {"x": (x := free.point("x")), "slope": h.grad(x)}
    ),
    unknowns={"g": rc.function(rc.convex), "h": HELPER, "pick": ANY},
    when=[T >= 1],
    metric=rc.gap,
    measures={B0: lambda h, x, slope, x_star: h.value(x_star) - h.value(x) - slope @ (x_star - x)},
    bound=B0 / (step * T),
    notes="Tight, on numerical evidence.",
)


def boosted_dca(f1: Any, f2: Any, pick: Any, x: Any, alpha: float) -> Any:
    y = pick.minimiser(f1, -f2.grad(x), x)
    return y + alpha * (y - x)


def excess(f1: Any, f2: Any, x: Any, x_star: Any) -> Any:
    return f1.value(x) - f2.value(x) - f1.value(x_star) + f2.value(x_star)


def steepness(f1: Any, f2: Any, pick: Any, x: Any, x_star: Any, L1: float, mu2: float) -> Any:
    """With what holds if x* minimises f1 − f2."""
    size = rc.sq(f1.grad(x) - f2.grad(x))
    pick.assume(-rc.sq(f1.grad(x_star) - f2.grad(x_star)))
    pick.assume(excess(f1, f2, x, x_star) - size / (2 * (L1 - mu2)))
    return size


K = Piecewise((L2 * (L1 - mu1), L1 >= L2), (L1 * (L2 - mu2), True))
B = L1 + L2 + Piecewise((mu1 * (L1 / L2 - 3), L1 >= L2), (mu2 * (L2 / L1 - 3), True))

difference_of_convex_algorithm = rc.Claim(
    id="pep.difference_of_convex_algorithm",
    title="The best gradient of the difference-of-convex algorithm",
    source="Abbaszadehpeivasti, de Klerk and Zamani, 2021",
    method=boosted_dca,
    unknowns={
        "f1": rc.function(rc.strongly_convex(mu1), rc.smooth(L1), rc.auxiliary),
        "f2": rc.function(rc.strongly_convex(mu2), rc.smooth(L2), rc.auxiliary),
        "pick": ANY,
    },
    when=[alpha <= 0, mu2 < L1, mu1 < L2, T >= 1],
    metric=rc.Metric(steepness).best_over(0, T),
    measures={V: excess},
    bound=2 * K * V / (B * T + K / (L1 - mu2)),
    notes="Tight at some constants. The bound is for alpha = 0. `worst-case` takes any alpha.",
)
