"""Variance reduction."""

from typing import Any

import ratecheck as rc
from ratecheck.symbols import R2, V0, Eq, L, Max, T, gap0, mu, n, p, step

m = rc.symbol("m", integer=True)
DERIVED = "A model derived these constants afresh, and they may not be the source's."
CONVEX = [rc.each(rc.convex, rc.smooth(L))]
STRONG = [CONVEX, rc.average(rc.strongly_convex(mu))]
STRONG_EACH = [rc.each(rc.strongly_convex(mu), rc.smooth(L))]


def saga_step(f: Any, x: Any, h: Any, order: Any, step: float) -> Any:
    i, table = order.next(), h.copy()
    table[i] = f.grad(i, x)
    return {"x": x - step * (table[i] - h[i] + h.mean()), "h": table}


saga = rc.Claim(
    id="book.saga",
    title="SAGA converges linearly",
    source="Defazio, Bach and Lacoste-Julien, 2014, Corollary 1",
    method=rc.Method(saga_step, lambda f, free: {"x": (x := free.point("x")), "h": f.grads(x)}),
    order=rc.iid,
    assume=STRONG_EACH,
    when=[Eq(step, 1 / (2 * (mu * n + L)))],
    metric=rc.squared_distance,
    bound=(1 - mu / (2 * (mu * n + L))) ** T * (R2 + n * gap0 / (mu * n + L)),
)


def svrg_epoch(f: Any, x: Any, order: Any, step: float, m: int) -> Any:
    u, total, full = x, x, f.full_grad(x)
    for i in order.take(m - 1):
        u = u - step * (f.grad(i, u) - f.grad(i, x) + full)
        total = total + u
    return total / m


svrg = rc.Claim(
    id="book.svrg",
    title="An epoch of SVRG contracts the gap",
    source="After Johnson and Zhang, 2013",
    method=svrg_epoch,
    order=rc.iid,
    assume=STRONG,
    when=[step < 1 / (2 * L)],
    metric=rc.gap,
    bound=((1 / (mu * step * m) + 2 * L * step) / (1 - 2 * L * step)) ** T * gap0,
    notes=DERIVED,
)


def loopless_svrg(f: Any, x: Any, w: Any, order: Any, coin: Any, step: float, p: float) -> Any:
    i = order.next()
    ahead = x - step * (f.grad(i, x) - f.grad(i, w) + f.full_grad(w))
    return {"x": ahead, "w": x if coin(p) else w}


def anchored_distance(f: Any, x: Any, w: Any, x_star: Any, step: float, p: float) -> Any:
    spread = sum(rc.sq(f.grad(j, w) - f.grad(j, x_star)) for j in range(f.n)) / f.n
    return rc.sq(x - x_star) + 4 * step**2 / p * spread


lsvrg = rc.Claim(
    id="book.lsvrg",
    title="Loopless SVRG converges linearly",
    source="After Kovalev, Horváth and Richtárik, 2020",
    method=rc.Method(loopless_svrg, lambda free: {"x": free.point("x"), "w": free.point("w")}),
    order=rc.iid,
    assume=STRONG,
    when=[step <= 1 / (6 * L), p <= 1],
    metric=anchored_distance,
    bound=Max(1 - step * mu, 1 - p / 2) ** T * V0,
    notes=DERIVED,
)


def sarah_epoch(f: Any, x: Any, order: Any, coin: Any, step: float, m: int) -> Any:
    """It stops after 0 to m steps, uniformly."""
    before, v = x, f.full_grad(x)
    for k in range(m):
        if coin(1 / (m + 1 - k)):
            break
        if k > 0:
            i = order.next()
            v = v + f.grad(i, x) - f.grad(i, before)
        before, x = x, x - step * v
    return x


sarah = rc.Claim(
    id="book.sarah",
    title="An epoch of SARAH contracts the gradient",
    source="After Nguyen, Liu, Scheinberg and Takáč, 2017",
    method=sarah_epoch,
    order=rc.iid,
    assume=STRONG,
    when=[step <= 1 / L],
    metric=rc.squared_gradient,
    bound=(1 / (mu * step * (m + 1)) + step * L / (2 - step * L)) ** T * V0,
    notes=DERIVED,
)


def page_step(f: Any, x: Any, v: Any, order: Any, coin: Any, step: float, p: float) -> Any:
    y = x - step * v
    if coin(p):
        return {"x": y, "v": f.full_grad(y)}
    i = order.next()
    return {"x": y, "v": v + f.grad(i, y) - f.grad(i, x)}


page = rc.Claim(
    id="book.page",
    title="PAGE on non-convex components",
    source="After Li, Bao, Zhang and Richtárik, 2021",
    method=rc.Method(page_step, lambda f, free: {"x": (x := free.point("x")), "v": f.full_grad(x)}),
    order=rc.iid,
    assume=[rc.each(rc.smooth(L))],
    when=[p <= 1, step <= 1 / (L * (1 + rc.sqrt((1 - p) / p)))],
    metric=rc.squared_gradient.mean_over(0, T - 1),
    bound=2 * gap0 / (step * T),
    notes=DERIVED,
)
