"""Monotone inclusions, and fixed points."""

from typing import Any

import ratecheck as rc
from ratecheck.symbols import R2, V0, L, Piecewise, T, mu, step, theta

alpha, beta, gamma = map(rc.symbol, ("alpha", "beta", "gamma"))
MONOTONE, STRONG = rc.operator(rc.monotone), rc.operator(rc.strongly_monotone(mu))
LIPSCHITZ, COCOERCIVE = rc.operator(rc.monotone, rc.lipschitz(L)), rc.operator(rc.cocoercive(beta))
# The map x − R(x) is non-expansive exactly if R is ½-cocoercive. Its fixed points are R's zeros.
NONEXPANSIVE = {"R": rc.operator(rc.cocoercive(0.5))}
residual = rc.Metric(lambda R, x: rc.sq(R(x)), "‖R(x)‖²", r"\|R(x)\|^2")
half_residual = rc.Metric(lambda R, x: rc.sq(R(x)) / 4, "‖R(x)‖²/4", r"\|R(x)\|^2/4")
last_move = rc.Metric(lambda x, before: rc.sq(x - before), "the last move, squared")
apart = rc.Metric(lambda w, v: rc.sq(w - v), "‖w − v‖²", r"\|w - v\|^2")


def alike(*names: str) -> Any:
    return lambda free: dict.fromkeys(names, free.vector("x"))


def halpern(R: Any, x: Any, anchor: Any, t: int) -> Any:
    return (anchor + t * (x - R(x))) / (t + 1)


halpern_iteration = rc.Claim(
    id="pep.halpern_iteration",
    title="Halpern's iteration for a non-expansive map",
    source="Halpern, 1967; Lieder, 2021",
    method=rc.Method(halpern, alike("x", "anchor")),
    unknowns=NONEXPANSIVE,
    metric=residual,
    bound=4 * R2 / (T + 1) ** 2,
    notes="Tight.",
)


@rc.own_class(exact=True)
def left_by_a_contraction(a: Any, b: Any, gamma: float) -> Any:
    """x − R(x) is (1/gamma)-Lipschitz."""
    return rc.sq(a.x - b.x) / gamma**2 - rc.sq(a.x - a.gradient - b.x + b.gradient)


def contractive_halpern(R: Any, x: Any, anchor: Any, gamma: float, t: int) -> Any:
    weight = sum(gamma ** (2 * i) for i in range(t + 1))
    return anchor / weight + (1 - 1 / weight) * (x - R(x))


optimal_contractive_halpern_iteration = rc.Claim(
    id="pep.optimal_contractive_halpern_iteration",
    title="The optimal Halpern iteration for a contraction",
    source="Park and Ryu, 2022",
    method=rc.Method(contractive_halpern, alike("x", "anchor")),
    unknowns={"R": rc.operator(left_by_a_contraction(gamma))},
    when=[gamma > 1],
    metric=residual,
    bound=((1 + 1 / gamma) * (gamma - 1) / (gamma ** (T + 1) - 1)) ** 2 * R2,
    notes="Tight.",
)


def relaxed_step(R: Any, x: Any, share: float) -> Any:
    return x - share * R(x)


krasnoselskii_mann_constant_step_sizes = rc.Claim(
    id="pep.krasnoselskii_mann_constant_step_sizes",
    title="The Krasnoselskii–Mann iteration with a constant step",
    source="Lieder, 2018",
    method=relaxed_step,
    unknowns=NONEXPANSIVE,
    when=[step >= 1 / 2, step <= 1, T >= 1],
    settings={"share": step},
    metric=half_residual,
    bound=R2
    * Piecewise(
        (
            (T / (T + 1)) ** T / (4 * (T + 1) * step * (1 - step)),
            (2 * step - 1) ** 2 <= T / (T + 1),
        ),
        ((2 * step - 1) ** (2 * T), True),
    ),
    notes="Tight, on numerical evidence.",
)

krasnoselskii_mann_increasing_step_sizes = rc.Claim(
    id="pep.krasnoselskii_mann_increasing_step_sizes",
    title="The Krasnoselskii–Mann iteration with steps that grow to 1",
    source="Lieder, 2018",
    method=rc.Method(lambda R, x, t: relaxed_step(R, x, t / (t + 1)), name="relaxed step"),
    unknowns=NONEXPANSIVE,
    metric=half_residual,
    expected="no-bound",
)


def resolvent_step(A: Any, x: Any, alpha: float) -> Any:
    return {"x": A.resolvent(x, alpha), "before": x}


monotone_proximal_point = rc.Claim(
    id="pep.monotone_proximal_point",
    title="The proximal point method for a monotone operator",
    source="Gu and Yang, 2020",
    method=rc.Method(resolvent_step, alike("x", "before")),
    unknowns={"A": MONOTONE},
    when=[T >= 2],
    settings={"alpha": alpha},
    metric=last_move,
    bound=(1 - 1 / T) ** (T - 1) * R2 / T,
    notes="Tight.",
)


def accelerated_resolvent(A: Any, x: Any, y: Any, before: Any, alpha: float, t: int) -> Any:
    ahead = A.resolvent(y, alpha)
    return {"x": ahead, "y": ahead + (t - 1) / (t + 1) * (ahead - 2 * x + before), "before": y}


monotone_accelerated_proximal_point = rc.Claim(
    id="pep.monotone_accelerated_proximal_point",
    title="The accelerated proximal point method for a monotone operator",
    source="Kim, 2021",
    method=rc.Method(accelerated_resolvent, alike("x", "y", "before")),
    unknowns={"A": MONOTONE},
    when=[T >= 1],
    settings={"alpha": alpha},
    metric=last_move,
    bound=R2 / T**2,
    notes="Tight.",
)


def optimal_resolvent(A: Any, x: Any, y: Any, before: Any, mu: float, t: int) -> Any:
    ahead, r = A.resolvent(y, 1), 1 + 2 * mu
    earlier, now, later = (sum(r ** (2 * i) for i in range(k)) for k in (t - 1, t, t + 1))
    push = (now - 1) * (ahead - x) - 2 * mu * now * (y - ahead) + r * earlier * (before - x)
    return {"x": ahead, "y": ahead + push / later, "before": y}


optimal_strongly_monotone_proximal_point = rc.Claim(
    id="pep.optimal_strongly_monotone_proximal_point",
    title="The optimal proximal point method for a strongly monotone operator",
    source="Park and Ryu, 2022",
    method=rc.Method(optimal_resolvent, alike("x", "y", "before")),
    unknowns={"A": STRONG},
    when=[T >= 1],
    metric=last_move,
    bound=(2 * mu / ((1 + 2 * mu) ** T - 1)) ** 2 * R2,
    notes="Tight.",
)


def projected_start(free: Any, C: Any) -> Any:
    s = free.vector("s")
    return {"s": s} | dict.fromkeys(("x", "u", "before"), C.prox(s, 1))


def optimistic(A: Any, C: Any, x: Any, u: Any, step: float) -> Any:
    ahead = C.prox(u - step * A(x), 1)
    return {"x": ahead, "u": ahead + step * (A(x) - A(ahead)), "before": x}


def past_gradient(A: Any, C: Any, x: Any, u: Any, step: float) -> Any:
    ahead = C.prox(x - step * A(u), 1)
    return {"x": C.prox(x - step * A(ahead), 1), "u": ahead, "before": x}


BEFORE_PROJECTING = {R2: lambda s, x_star: rc.sq(s - x_star)}

optimistic_gradient = rc.Claim(
    id="pep.optimistic_gradient",
    title="The optimistic gradient method for a variational inequality",
    source="Hsieh, Iutzeler, Malick and Mertikopoulos, 2019; Gorbunov, Taylor and Gidel, 2022",
    method=rc.Method(optimistic, projected_start),
    unknowns={"A": LIPSCHITZ, "C": rc.function(rc.indicator)},
    when=[step <= 1 / (4 * L), T >= 1],
    metric=last_move,
    measures=BEFORE_PROJECTING,
    expected="no-bound",
)

optimistic_gradient_refined_cocoercive = rc.Claim(
    id="pep.optimistic_gradient_refined_cocoercive",
    title="The optimistic gradient method for a cocoercive operator",
    source="Rubbens, Hendrickx and Taylor, 2025",
    method=rc.Method(optimistic, projected_start),
    unknowns={"A": COCOERCIVE, "C": rc.function(rc.indicator)},
    when=[step <= beta / 4, T >= 1],
    metric=last_move,
    measures=BEFORE_PROJECTING,
    notes="The conditions on pairs of points are exact here, so those on triples add nothing.",
    expected="no-bound",
)

past_extragradient = rc.Claim(
    id="pep.past_extragradient",
    title="The past extragradient method for a variational inequality",
    source="Popov, 1980; Gorbunov, Taylor and Gidel, 2022",
    method=rc.Method(past_gradient, projected_start),
    unknowns={"A": LIPSCHITZ, "C": rc.function(rc.indicator)},
    when=[step <= 1 / (4 * L), T >= 1],
    metric=last_move,
    measures=BEFORE_PROJECTING,
    expected="no-bound",
)


def two_runs(free: Any) -> Any:
    return {"w": free.vector("w"), "v": free.vector("v")}


def split(
    A: Any, B: Any, z: Any, alpha: float, theta: float, forward: Any = lambda x: 0 * x
) -> Any:
    x = B.resolvent(z, alpha)
    return z + theta * (A.resolvent(2 * x - z - alpha * forward(x), alpha) - x)


def douglas_rachford_twice(A: Any, B: Any, w: Any, v: Any, alpha: float, theta: float) -> Any:
    return {"w": split(A, B, w, alpha, theta), "v": split(A, B, v, alpha, theta)}


def davis_yin_twice(A: Any, B: Any, h: Any, w: Any, v: Any, alpha: float, theta: float) -> Any:
    return {"w": split(A, B, w, alpha, theta, h.grad), "v": split(A, B, v, alpha, theta, h.grad)}


inner, outer = 2 * (theta - 1) * alpha * mu + theta - 2, theta - 2 * alpha * mu - 2
spread = rc.sqrt((inner**2 + (alpha * L * outer) ** 2) / ((alpha * L) ** 2 + 1))

monotone_douglas_rachford_splitting = rc.Claim(
    id="pep.monotone_douglas_rachford_splitting",
    title="One Douglas–Rachford step, with a Lipschitz and a strongly monotone operator",
    source="Ryu, Taylor, Bergeling and Giselsson, 2020, Theorem 4.3",
    method=rc.Method(douglas_rachford_twice, two_runs),
    unknowns={"A": LIPSCHITZ, "B": STRONG},
    when=[
        theta < 2,
        spread * ((alpha * L) ** 2 + 1) + alpha * mu * (inner - (alpha * L) ** 2 * outer) >= 0,
    ],
    metric=apart.at(1),
    bound=((theta + spread) / (2 * (alpha * mu + 1))) ** 2 * V0,
    notes="Tight. It is the first of their three regimes.",
)

m, b, r = alpha * mu, beta / alpha, 2 - theta


def is_led_by(u: Any, v: Any) -> Any:
    """The regime in which u alone sets the rate."""
    room = v - u - u * v
    return (room > 0) & (theta * (v + u * v - u - u**2 - 2 * u**2 * v) <= 2 * (u + 1) * room)


both = m**2 + b**2 + m + b
is_led_by_both = (m * b > m + b) & (
    theta * (both + m * b * (m + b - 2 * m * b)) >= 2 * (both + m * b * (1 - m * b))
)
mixed = r * (r * m * (b + 1) + theta * b * (1 - m)) * (r * b * (m + 1) + theta * m * (1 - b))
contraction = Piecewise(
    ((1 - theta * b / (b + 1)) ** 2, is_led_by(b, m)),
    ((1 - theta * m / (m + 1)) ** 2, is_led_by(m, b)),
    ((1 - theta * (1 + m * b) / ((m + 1) * (b + 1))) ** 2, is_led_by_both),
    ((1 - theta) ** 2, theta * (2 * m * b + m + b) >= 2 * (m * b + m + b)),
    (mixed / (4 * m * b * (2 * m * b * (1 - theta) + r * (m + b + 1))), True),
)

douglas_rachford_splitting_2 = rc.Claim(
    id="pep.douglas_rachford_splitting_2",
    title="One Douglas–Rachford step, with a cocoercive and a strongly monotone operator",
    source="Ryu, Taylor, Bergeling and Giselsson, 2020, Theorem 4.1",
    method=rc.Method(douglas_rachford_twice, two_runs),
    unknowns={"A": COCOERCIVE, "B": STRONG},
    when=[theta < 2],
    metric=apart.at(1),
    measures={R2: apart.at(0)},
    bound=contraction * R2,
    notes="Tight, in each of its five regimes.",
)

monotone_three_operator_splitting = rc.Claim(
    id="pep.monotone_three_operator_splitting",
    title="One step of three-operator splitting",
    source="Davis and Yin, 2017",
    method=rc.Method(davis_yin_twice, two_runs),
    unknowns={
        "A": MONOTONE,
        "B": COCOERCIVE,
        "h": rc.function(rc.strongly_convex(mu), rc.smooth(L)),
    },
    when=[alpha <= 1 / L, theta <= 3 / 2],
    metric=apart.at(1),
    measures={R2: apart.at(0)},
    expected="no-bound",
)
