"""Nesterov's accelerated method: state beyond x, and a coefficient that changes with t."""

import ratecheck as rc
from ratecheck.symbols import R2, L, T, step


def start(free):
    x = free.point("x")
    return {"x": x, "y": x}


def accelerate(f, x, y, step, t):
    ahead = f.prox(y - step * f.full_grad(y), step)
    return {"x": ahead, "y": ahead + (ahead - x) * (t - 1) / (t + 2)}


accelerated_rate = rc.Claim(
    id="nesterov",
    title="The accelerated proximal gradient method converges like 1/T²",
    method=rc.Method(accelerate, start),
    assume=[rc.each(rc.convex, rc.smooth(L)), rc.regulariser(rc.convex)],
    when=[step <= 1 / L, T >= 1],
    metric=rc.gap,
    bound=2 * R2 / (step * (T + 1) ** 2),
)
