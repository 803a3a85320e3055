"""A class of your own is one inequality between two samples: here, cocoercive operators."""

import ratecheck as rc
from ratecheck.symbols import R2, T, step

beta = rc.symbol("beta")


@rc.own_class(exact=True)  # such samples always extend to an operator, by Kirszbraun's theorem
def cocoercive(a, b, beta):
    turn = a.gradient - b.gradient
    return turn @ (a.x - b.x) - beta * rc.sq(turn)


def forward_step(A, x, step):
    return x - step * A(x)


residual = rc.Claim(
    id="forward.cocoercive",
    method=forward_step,
    unknowns={"A": rc.operator(cocoercive(beta))},
    when=[step < 2 * beta],
    metric=rc.Metric(lambda A, x: rc.sq(A(x)), "‖A(x)‖²"),
    bound=R2 / (step * (2 * beta - step) * (T + 1)),
)
