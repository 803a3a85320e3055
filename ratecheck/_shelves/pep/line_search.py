"""Steps whose length the function decides."""

from typing import Any

import ratecheck as rc
from ratecheck.symbols import R2, L, T, gap0, mu, step

epsilon = rc.symbol("epsilon", or_zero=True)
STRONG = [rc.each(rc.strongly_convex(mu), rc.smooth(L))]
ANY = {"pick": rc.adversary()}
high, low = (1 + epsilon) * L, (1 - epsilon) * mu


def exact_search(f: Any, pick: Any, x: Any) -> Any:
    return pick.line_search(f.full_grad, x, f.full_grad(x))


gradient_exact_line_search = rc.Claim(
    id="pep.gradient_exact_line_search",
    title="Gradient descent with an exact line search",
    source="de Klerk, Glineur and Taylor, 2017",
    method=exact_search,
    assume=STRONG,
    unknowns=ANY,
    metric=rc.gap,
    bound=((L - mu) / (L + mu)) ** (2 * T) * gap0,
    notes="Tight.",
)

inexact_gradient_exact_line_search = rc.Claim(
    id="pep.inexact_gradient_exact_line_search",
    title="An exact line search along an inexact gradient",
    source="de Klerk, Glineur and Taylor, 2017",
    method=rc.Method(
        lambda f, g, pick, x: pick.line_search(f.full_grad, x, g(x)), name="exact search"
    ),
    assume=STRONG,
    unknowns=ANY | {"g": rc.noisy_gradient(rc.relative_error(epsilon))},
    when=[epsilon < 1],
    metric=rc.gap,
    bound=((high - low) / (high + low)) ** (2 * T) * gap0,
    notes="Tight.",
)


def span_search(h: Any, pick: Any, x: Any, ways: Any) -> Any:
    y = pick.line_search(h.grad, x, *ways, h.grad(x))
    return {"x": y, "ways": (*ways, h.grad(x), y - x)}


def next_weight(s: Any, factor: int = 4) -> Any:
    return (1 + rc.sqrt(1 + factor * s * s)) / 2


conjugate = rc.Method(span_search, lambda free: {"x": free.point("x"), "ways": ()})

conjugate_gradient = rc.Claim(
    id="pep.conjugate_gradient",
    title="Conjugate gradients, as an exact search over all earlier directions",
    source="Drori and Taylor, 2020; Drori, 2017",
    method=conjugate,
    unknowns=ANY | {"h": rc.function(rc.convex, rc.smooth(L))},
    when=[T >= 1],
    metric=rc.gap,
    bound=L * R2 / (2 * next_weight(rc.recursion(next_weight, 1, T - 1), 8) ** 2),
    notes="Tight.",
)


@rc.own_class(exact=True)
def of_quadratic_growth(a: Any, star: Any, L: float) -> Any:
    """f − f* ≤ L·dist(x, argmin)²/2, as its interpolation condition."""
    return star.value - a.value - a.gradient @ (star.x - a.x) - rc.sq(a.gradient) / (2 * L)


conjugate_gradient_qg_convex = rc.Claim(
    id="pep.conjugate_gradient_qg_convex",
    title="Conjugate gradients under quadratic upper growth",
    source="Goujaud, Taylor and Dieuleveut, 2022",
    method=conjugate,
    unknowns=ANY | {"h": rc.function(rc.convex, of_quadratic_growth(L))},
    metric=rc.gap,
    bound=L * R2 / (2 * (T + 1)),
    notes="Tight.",
)


def polyak_step(f: Any, pick: Any, x: Any, f_star: Any, step: float, reach: float) -> Any:
    """From those starts at which `step` is the one that Polyak's rule gives."""
    pick.assume_zero(rc.sq(f.full_grad(x)) - reach * (f.full_value(x) - f_star))
    return x - step * f.full_grad(x)


polyak_steps_in_distance_to_optimum = rc.Claim(
    id="pep.polyak_steps_in_distance_to_optimum",
    title="One Polyak step, measured by the distance",
    source="Barré, Taylor and d'Aspremont, 2020",
    method=polyak_step,
    assume=STRONG,
    unknowns=ANY,
    when=[step > 1 / L, step < 1 / mu],
    settings={"reach": 2 / step},
    metric=rc.squared_distance.at(1),
    bound=(step * L - 1) * (1 - step * mu) / (step * (L + mu) - 1) * R2,
    notes="Tight.",
)

polyak_steps_in_function_value = rc.Claim(
    id="pep.polyak_steps_in_function_value",
    title="One Polyak step, measured by the gap",
    source="Barré, Taylor and d'Aspremont, 2020",
    method=polyak_step,
    assume=STRONG,
    unknowns=ANY,
    when=[step > 1 / L, step < (2 * L - mu) / L**2],
    settings={"reach": 2 * L * (2 - L * step)},
    metric=rc.gap.at(1),
    bound=(step * L - 1) * (step * L * (3 - step * (L + mu)) - 1) * gap0,
    notes="Tight.",
)
