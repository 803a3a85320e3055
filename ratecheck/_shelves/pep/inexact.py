"""Gradients and proxes that are only nearly right."""

from typing import Any

import ratecheck as rc
from ratecheck.symbols import R2, V0, Eq, G, L, Max, T, eps, gap0, mu, sigma, step

R = rc.symbol("R")
epsilon, zeta = (rc.symbol(name, or_zero=True) for name in ("epsilon", "zeta"))
INEXACT = {"g": rc.noisy_gradient(rc.relative_error(epsilon))}
ANY, CONVEX = rc.adversary(), rc.function(rc.convex)
high, low = (1 + epsilon) * L, (1 - epsilon) * mu


def at_rest(free: Any) -> Any:
    return dict.fromkeys(("x", "y"), free.point("x"))


inexact_gradient_descent = rc.Claim(
    id="pep.inexact_gradient_descent",
    title="Gradient descent with a relative error in each gradient",
    source="de Klerk, Glineur and Taylor, 2020; Gannot, 2021",
    method=rc.Method(lambda g, x, eta: x - eta * g(x), name="inexact gradient step"),
    assume=[rc.each(rc.strongly_convex(mu), rc.smooth(L))],
    unknowns=INEXACT,
    when=[epsilon < 1],
    settings={"eta": 2 / (high + low)},
    metric=rc.gap,
    bound=((high - low) / (high + low)) ** (2 * T) * gap0,
    notes="Tight.",
)


def inexact_nesterov(g: Any, x: Any, y: Any, L: float, t: int) -> Any:
    ahead = y - g(y) / L
    return {"x": ahead, "y": ahead + (t - 1) / (t + 2) * (ahead - x)}


inexact_accelerated_gradient = rc.Claim(
    id="pep.inexact_accelerated_gradient",
    title="Nesterov's method with a relative error in each gradient",
    source="Taylor, Hendrickx and Glineur, 2017",
    method=rc.Method(inexact_nesterov, at_rest),
    assume=[rc.each(rc.convex, rc.smooth(L))],
    unknowns=INEXACT,
    when=[epsilon <= 1 / 2, T >= 1],
    metric=rc.gap,
    expected="no-bound",
)


def near_subgradient(f: Any, pick: Any, x: Any, step: float, G: float, eps: float) -> Any:
    g = f.full_grad(w := pick(x))
    pick.assume(G**2 - rc.sq(g))
    pick.assume(eps - f.full_value(x) + f.full_value(w) + g @ (x - w))
    return x - step * g


def gap_with_short_subgradient(
    f: Any, pick: Any, x: Any, f_star: Any, G: float, t: int, T: int
) -> Any:
    if t == T:
        pick.assume(G**2 - rc.sq(f.full_grad(x)))
    return f.full_value(x) - f_star


epsilon_subgradient_method = rc.Claim(
    id="pep.epsilon_subgradient_method",
    title="The best iterate of the ε-subgradient method",
    source="Millán and Machado, 2019",
    method=near_subgradient,
    assume=[rc.each(rc.convex)],
    unknowns={"pick": ANY},
    when=[Eq(R2, R**2)],
    metric=rc.Metric(gap_with_short_subgradient, "F(x) − F*", r"F(x) - F^\star").best_over(0, T),
    bound=R**2 / (2 * (T + 1) * step) + eps + step * G**2 / 2,
)


def inexact_prox(h: Any, pick: Any, x: Any, step: float, sigma: float) -> Any:
    y = pick(x)
    pick.assume(sigma**2 * rc.sq(y - x) - rc.sq(y - x + step * h.grad(y)))
    return y


relatively_inexact_proximal_point_algorithm = rc.Claim(
    id="pep.relatively_inexact_proximal_point_algorithm",
    title="The proximal point method with a relative error",
    source="Barré, Taylor and Bach, 2020",
    method=inexact_prox,
    unknowns={"h": CONVEX, "pick": ANY},
    when=[sigma < 1, T >= 1],
    metric=rc.gap,
    bound=(1 + sigma) * R2 / (4 * step * T ** rc.sqrt(1 - sigma**2)),
    notes="They give this bound on numerical evidence.",
)


def inexact_fista(f: Any, h: Any, pick: Any, x: Any, y: Any, A: Any, L: float, zeta: float) -> Any:
    size = (1 - zeta**2) / L
    gain = (size + rc.sqrt(size**2 + 4 * size * A)) / 2
    z = x + gain / (A + gain) * (y - x)
    w = pick(ahead := pick(z))
    way = h.grad(w) + f.full_grad(z)
    excess = h.value(ahead) - h.value(w) - h.grad(w) @ (ahead - w)
    pick.assume(zeta**2 * rc.sq(way / L) - rc.sq(ahead - z + way / L) - 2 * excess / L)
    return {"x": ahead, "y": y - gain * way, "A": A + gain}


accelerated_inexact_forward_backward = rc.Claim(
    id="pep.accelerated_inexact_forward_backward",
    title="The accelerated forward–backward method with an inexact prox",
    source="Barré, Taylor and Bach, 2021",
    method=rc.Method(inexact_fista, lambda free: at_rest(free) | {"A": 0}),
    assume=[rc.each(rc.convex, rc.smooth(L))],
    unknowns={"h": CONVEX, "pick": ANY},
    when=[zeta < 1, T >= 1],
    metric=rc.gap,
    bound=2 * L * R2 / ((1 - zeta**2) * T**2),
)


def inexact_splitting(f: Any, pick: Any, z: Any, step: float, sigma: float) -> Any:
    push = step * f.full_grad(x := pick(z))
    y = f.prox(x - push, step)
    pick.assume(sigma**2 * rc.sq(y - z + push) - rc.sq(x - z + push))
    return {"z": z + y - x}


def to_the_fixed_point(f: Any, z: Any, x_star: Any, step: float) -> Any:
    return rc.sq(z - x_star - step * f.full_grad(x_star))


flat = (1 - sigma + step * mu * sigma) / (1 - sigma + step * mu)
steep = (sigma + (1 - sigma) * step * L) / (1 + (1 - sigma) * step * L)

partially_inexact_douglas_rachford_splitting = rc.Claim(
    id="pep.partially_inexact_douglas_rachford_splitting",
    title="Douglas–Rachford splitting with one inexact prox",
    source="Eckstein and Yao, 2018; Barré, Taylor and Bach, 2020",
    method=rc.Method(inexact_splitting, lambda free: {"z": free.vector("z")}),
    assume=[rc.each(rc.strongly_convex(mu), rc.smooth(L)), rc.regulariser(rc.convex)],
    unknowns={"pick": ANY},
    when=[sigma < 1],
    metric=to_the_fixed_point,
    bound=Max(flat, steep) ** (2 * T) * V0,
    notes="Tight.",
)
