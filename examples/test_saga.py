"""SAGA (Defazio, Bach and Lacoste-Julien, 2014): a table, and a Lyapunov function as the metric."""

import ratecheck as rc
from ratecheck.symbols import V0, Eq, L, mu, n, step

c = rc.symbol("c")


def start(free):
    return {"x": free.point("x"), "phi": free.table("phi")}


def saga(f, x, phi, order, step):
    j = order.next()
    stored = rc.Table(f.grad(i, phi[i]) for i in range(f.n))
    phi = phi.copy()
    phi[j] = x
    return {"x": x - step * (f.grad(j, x) - stored[j] + stored.mean()), "phi": phi}


def lyapunov(f, x, phi, x_star, c):
    def divergence(i):
        return f.value(i, phi[i]) - f.value(i, x_star) - f.grad(i, x_star) @ (phi[i] - x_star)

    return sum(divergence(i) for i in range(f.n)) / f.n + c * rc.sq(x - x_star)


contraction = rc.Claim(
    id="saga.lyapunov",
    title="One step of SAGA contracts its Lyapunov function",
    method=rc.Method(saga, start),
    order=rc.iid,
    assume=[rc.each(rc.strongly_convex(mu), rc.smooth(L))],
    when=[Eq(step, 1 / (2 * (mu * n + L)))],
    define={c: 1 / (2 * step * (1 - step * mu) * n)},
    metric=rc.Metric(lyapunov).at(1),
    bound=(1 - step * mu) * V0,  # V0 is the metric's own value at the start
)
