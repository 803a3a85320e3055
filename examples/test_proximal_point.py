"""The proximal point method on a convex function, with its tight rate (Taylor et al., 2017)."""

import ratecheck as rc
from ratecheck.symbols import R2, T, step


def proximal_point(h, x, step):
    return h.prox(x, step)


tight_rate = rc.Claim(
    id="proximal_point",
    title="The proximal point method converges like 1/T, with any step",
    method=proximal_point,
    unknowns={"h": rc.function(rc.convex)},
    when=[T >= 1],
    metric=rc.gap,
    bound=R2 / (4 * step * T),
)
