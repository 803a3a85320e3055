"""SGD on a smooth function that need not be convex (Ghadimi and Lan, 2013): a noisy gradient."""

import ratecheck as rc
from ratecheck.symbols import L, T, gap0, step

noise2 = rc.symbol("noise2")


def sgd(g, x, step):
    return x - step * g(x)


small_gradients = rc.Claim(
    id="book.sgd_nonconvex",
    title="The mean squared gradient falls to a floor that the step sets",
    method=sgd,
    assume=[rc.each(rc.smooth(L))],
    unknowns={"g": rc.noisy_gradient(rc.unbiased, rc.variance(noise2))},
    when=[step <= 1 / L, T >= 1],
    metric=rc.squared_gradient.mean_over(0, T - 1),
    bound=2 * gap0 / (step * T) + L * step * noise2,
)
