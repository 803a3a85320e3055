"""Douglas–Rachford splitting on two operators, each with its class and its resolvent."""

import ratecheck as rc
from ratecheck.symbols import R2, T


def douglas_rachford(A, B, w, step):
    x = B.resolvent(w, step)
    return {"w": w + A.resolvent(2 * x - w, step) - x, "before": w}


def start(free):
    return dict.fromkeys(["w", "before"], free.vector("w"))


residual = rc.Claim(
    id="douglas_rachford",
    title="The fixed-point residual falls like 1/T, with the exact constant of Gu and Yang",
    method=rc.Method(douglas_rachford, start),
    unknowns={"A": rc.operator(rc.monotone), "B": rc.operator(rc.monotone)},
    when=[T >= 2],
    metric=rc.Metric(lambda w, before: rc.sq(w - before), "‖w − w⁻‖²"),
    measures={R2: lambda B, w, x_star, step: rc.sq(w - x_star - step * B(x_star))},
    bound=(1 - 1 / T) ** (T - 1) / T * R2,
)
