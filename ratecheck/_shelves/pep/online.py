"""Sequences of losses, and linear minimisation. The n = T components are the losses."""

from typing import Any

import ratecheck as rc
from ratecheck.symbols import D, Eq, G, L, Min, T, n

LOSSES = [rc.each(rc.convex, rc.lipschitz(G)), rc.regulariser(rc.diameter(D))]
ANY = {"pick": rc.adversary()}
total = rc.Metric(lambda regret: regret, "regret")


def online_step(f: Any, x: Any, regret: Any, order: Any, eta: float, x_star: Any) -> Any:
    i = order.next()
    regret = regret + f.value(i, x) - f.value(i, x_star)
    return {"x": f.prox(x - eta * f.grad(i, x), eta), "regret": regret}


online_gradient_descent = rc.Claim(
    id="pep.online_gradient_descent",
    title="The regret of online gradient descent",
    source="Zinkevich, 2003",
    method=rc.Method(online_step, lambda free: {"x": free.point("x"), "regret": 0}),
    order=rc.cyclic,
    assume=LOSSES,
    when=[Eq(n, T)],
    settings={"eta": D / (G * rc.sqrt(T))},
    metric=total,
    bound=G * D * rc.sqrt(T),
    notes="Tight. The n = T components are the losses, and x* is the best fixed point.",
)


def follow(
    f: Any,
    pick: Any,
    x: Any,
    first: Any,
    seen: Any,
    regret: Any,
    order: Any,
    pull: float,
    x_star: Any,
) -> Any:
    seen = (*seen, i := order.next())
    regret = regret + f.value(i, x) - f.value(i, x_star)
    if len(seen) < f.n:
        x = pick.point(f, x)
        pick.assume_subgradient(f, x, pull * (first - x) - sum(f.grad(j, x) for j in seen))
    return {"x": x, "seen": seen, "regret": regret}


def with_no_history(free: Any) -> Any:
    x = free.point("x")
    return {"x": x, "first": x, "seen": (), "regret": 0}


online_follow_leader = rc.Claim(
    id="pep.online_follow_leader",
    title="The regret of following the leader",
    source="See Hazan, 2016",
    method=rc.Method(follow, with_no_history, "follow the leader"),
    order=rc.cyclic,
    assume=LOSSES,
    unknowns=ANY,
    when=[Eq(n, T)],
    settings={"pull": 0},
    metric=total,
    bound=G * D * T,
    notes="This bound holds for any method. The worst case, too, grows linearly in T.",
)

online_follow_regularized_leader = rc.Claim(
    id="pep.online_follow_regularized_leader",
    title="The regret of following the regularised leader",
    source="See Hazan, 2016; Orabona, 2025",
    method=rc.Method(follow, with_no_history, "follow the regularised leader"),
    order=rc.cyclic,
    assume=LOSSES,
    unknowns=ANY,
    when=[Eq(n, T)],
    settings={"pull": G * rc.sqrt(T) / D},
    metric=total,
    bound=G * D * rc.sqrt(T),
    notes="Tight, on numerical evidence.",
)


def online_corner(
    f: Any,
    pick: Any,
    x: Any,
    aim: Any,
    regret: Any,
    order: Any,
    eta: float,
    share: float,
    x_star: Any,
) -> Any:
    i = order.next()
    aim, regret = aim - eta * f.grad(i, x), regret + f.value(i, x) - f.value(i, x_star)
    return {"x": x + share * (pick.minimiser(f, x - aim, x) - x), "aim": aim, "regret": regret}


online_frank_wolfe = rc.Claim(
    id="pep.online_frank_wolfe",
    title="The regret of online Frank–Wolfe",
    source="Weibel, Gaillard, Koolen and Taylor, 2025",
    method=rc.Method(
        online_corner, lambda free: {"x": (x := free.point("x")), "aim": x, "regret": 0}
    ),
    order=rc.cyclic,
    assume=LOSSES,
    unknowns=ANY,
    when=[Eq(n, T)],
    settings={"eta": D / (2 * G) * (3 / T) ** 0.75, "share": Min(1, rc.sqrt(3 / T))},
    metric=total,
    bound=4 * G * D * (T / 3) ** 0.75,
)


def towards_a_corner(f: Any, pick: Any, x: Any, t: int) -> Any:
    return x + 2 / (t + 1) * (pick.minimiser(f, f.full_grad(x), x) - x)


frank_wolfe = rc.Claim(
    id="pep.frank_wolfe",
    title="The Frank–Wolfe method",
    source="Frank and Wolfe, 1956; Jaggi, 2013",
    method=towards_a_corner,
    assume=[rc.each(rc.convex, rc.smooth(L)), rc.regulariser(rc.diameter(D))],
    unknowns=ANY,
    when=[T >= 1],
    metric=rc.gap,
    bound=2 * L * D**2 / (T + 2),
)
