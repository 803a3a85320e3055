"""Standard theorems, written with the public names as a user would, and with no hint.

Those of stochastic methods restate known results, with constants that a model derived afresh.
"""

from dataclasses import replace

import ratecheck as rc
from ratecheck.symbols import R2, V0, D, Eq, G, L, Min, T, gap0, mu, n, step

noise2 = rc.symbol("noise2")
SMOOTH, CONVEX = [rc.each(rc.smooth(L))], [rc.each(rc.convex, rc.smooth(L))]
STRONG_EACH = [rc.each(rc.strongly_convex(mu), rc.smooth(L))]
STRONG = [*CONVEX, rc.average(rc.strongly_convex(mu))]
LIPSCHITZ = [rc.each(rc.convex, rc.lipschitz(G)), rc.regulariser(rc.indicator)]
PROXIMAL = rc.regulariser(rc.convex)
NOISY = {"unknowns": {"g": rc.noisy_gradient(rc.unbiased, rc.variance(noise2))}}
DRAWN = {"order": rc.iid}
distance, gap = rc.squared_distance, rc.gap
mean_gradient = rc.squared_gradient.mean_over(0, T - 1)
SHELF = rc.catalogue(shelves=True)
PROVED = "sgd_convex_avg prox_sgd sgd_pl sgd_nonconvex heavy_ball saga lsvrg page"
CLAIMS = [replace(SHELF[f"book.{name}"], id=name) for name in PROVED.split()]


def theorem(name, method, assume, when, metric, bound, **fields):
    fields |= {"method": method, "assume": assume, "when": when, "metric": metric, "bound": bound}
    CLAIMS.append(rc.Claim(id=name, **fields))


def twice(name):
    return lambda free: dict.fromkeys(("x", name), free.point("x"))


def gd(f, x, step):
    return f.prox(x - step * f.full_grad(x), step)


theorem("gd.convex", gd, CONVEX, [step <= 1 / L], gap, R2 / (2 * step * T))
theorem("gd.strong", gd, STRONG_EACH, [step <= 1 / L], distance, (1 - step * mu) ** T * R2)
theorem("gd.strong_gap", gd, STRONG_EACH, [Eq(step, 1 / L)], gap, (1 - mu / L) ** T * gap0)
best_rate = ((L - mu) / (L + mu)) ** (2 * T)
theorem("gd.best_step", gd, STRONG_EACH, [Eq(step, 2 / (L + mu))], distance, best_rate * R2)
pl = [*SMOOTH, rc.average(rc.pl(mu))]
theorem("gd.pl", gd, pl, [step <= 1 / L], gap, (1 - step * mu) ** T * gap0)
theorem("gd.nonconvex", gd, SMOOTH, [step <= 1 / L], mean_gradient, 2 * gap0 / (step * T))
theorem("gd.gradient", gd, CONVEX, [Eq(step, 1 / L)], rc.squared_gradient, L**2 * R2 / (T + 1) ** 2)
theorem("gd.proximal", gd, [CONVEX, PROXIMAL], [step <= 1 / L], gap, R2 / (2 * step * T))


def nesterov(f, x, before, step, t):
    y = x + (t - 2) / (t + 1) * (x - before)
    return {"x": f.prox(y - step * f.full_grad(y), step), "before": x}


def three_sequences(f, x, z, step, t):
    share = 2 / (t + 1)
    z = z - step / share * f.full_grad((1 - share) * x + share * z)
    return {"x": (1 - share) * x + share * z, "z": z}


def constant_momentum(f, x, before, L, mu):
    y = x + (rc.sqrt(L) - rc.sqrt(mu)) / (rc.sqrt(L) + rc.sqrt(mu)) * (x - before)
    return {"x": y - f.full_grad(y) / L, "before": x}


accelerated, fast = rc.Method(nesterov, twice("before")), 2 * R2 / (step * (T + 1) ** 2)
theorem("nesterov", accelerated, CONVEX, [step <= 1 / L, T >= 1], gap, fast)
theorem("fista", accelerated, [CONVEX, PROXIMAL], [step <= 1 / L, T >= 1], gap, fast)
similar = rc.Method(three_sequences, twice("z"))
theorem("nesterov.triangles", similar, CONVEX, [step <= 1 / L, T >= 1], gap, fast)
momentum = rc.Method(constant_momentum, twice("before"))
linear = (1 - rc.sqrt(mu / L)) ** T * (gap0 + mu * R2 / 2)
theorem("nesterov.strong", momentum, STRONG_EACH, [], gap, linear)


def sgd(f, x, order, step):
    return f.prox(x - step * f.grad(order.next(), x), step)


def averaged_sgd(f, x, mean, order, step, t):
    return {"x": sgd(f, x, order, step), "mean": mean + (x - mean) / t}


def summed_sgd(f, x, total, order, step):
    return {"x": sgd(f, x, order, step), "total": total + x}


def start_sum(free):
    return {"x": (x := free.point("x")), "total": 0 * x}


def spread_sgd(f, x, total, order, step, T):
    return {"x": sgd(f, x, order, step), "total": total + x / T}


def weighted_sgd(f, x, mean, order, mu, t):
    return {"x": sgd(f, x, order, 2 / (mu * (t + 1))), "mean": mean + 2 * (x - mean) / (t + 1)}


def gap_of_mean(f, mean, f_star):
    return f.objective(mean) - f_star


def gap_of_sum(f, total, T, f_star):
    return f.objective(total / T) - f_star


averaged, summed = rc.Method(averaged_sgd, twice("mean")), rc.Method(summed_sgd, start_sum)
kinked = R2 / (2 * step * T) + step * G**2 / 2
theorem("subgradient", averaged, LIPSCHITZ, [T >= 1], gap_of_mean, kinked, **DRAWN)
theorem("subgradient.summed", summed, LIPSCHITZ, [T >= 1], gap_of_sum, kinked, **DRAWN)
spread, output = (
    rc.Method(spread_sgd, start_sum),
    lambda f, total, f_star: gap_of_mean(f, total, f_star),
)
theorem("subgradient.spread", spread, LIPSCHITZ, [T >= 1], output, kinked, **DRAWN)
theorem("subgradient.mean_gap", gd, LIPSCHITZ, [], gap.mean_over(0, T - 1), kinked)
bounded = [LIPSCHITZ, rc.regulariser(rc.diameter(D))]
tuned = [Eq(step, D / (G * rc.sqrt(T))), D > 0]
root_rate = D * G / rc.sqrt(T)
theorem("subgradient.tuned", averaged, bounded, tuned, gap_of_mean, root_rate, **DRAWN)
weighted, curved = rc.Method(weighted_sgd, twice("mean")), rc.average(rc.strongly_convex(mu))
falling = 2 * G**2 / (mu * (T + 1))
theorem(
    "subgradient.strong", weighted, [LIPSCHITZ, curved], [T >= 1], gap_of_mean, falling, **DRAWN
)


def noisy_sgd(g, x, step):
    return x - step * g(x)


floor = (1 - step * mu) ** T * R2 + step * noise2 / mu
theorem("sgd_noisy", noisy_sgd, STRONG_EACH, [step <= 1 / L], distance, floor, **NOISY)


def saga_lyapunov(f, x, h, x_star, step):
    return rc.sq(x - x_star) + 4 * step**2 * rc.sq(h - f.grads(x_star))


short, bound = [step <= Min(1 / (6 * L), 1 / (2 * mu * n))], (1 - step * mu) ** T * V0
theorem("saga.lyapunov", SHELF["book.saga"].method, STRONG, short, saga_lyapunov, bound, **DRAWN)


def proximal_point(h, x, step):
    return h.prox(x, step)


def extragradient(A, x, step):
    return x - step * A(x - step * A(x))


def forward(A, x, step):
    return x - step * A(x)


convex = {"h": rc.function(rc.convex)}
theorem("proximal_point", proximal_point, [], [], gap, R2 / (2 * step * T), unknowns=convex)
monotone = {"A": rc.operator(rc.monotone, rc.lipschitz(L))}
residual = rc.Metric(lambda A, x: rc.sq(A(x))).mean_over(0, T - 1)
bound = R2 / (step**2 * (1 - step**2 * L**2) * T)
theorem("extragradient", extragradient, [], [step < 1 / L], residual, bound, unknowns=monotone)
strong = {"A": rc.operator(rc.strongly_monotone(mu), rc.lipschitz(L))}
bound = (1 - 2 * step * mu + step**2 * L**2) ** T * R2
theorem("forward", forward, [], [step <= 2 * mu / L**2], distance, bound, unknowns=strong)
