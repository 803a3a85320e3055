"""A claim means what its author wrote, or is refused with the cause."""

from dataclasses import replace

import ratecheck as rc
from ratecheck.symbols import R2, Eq, L, T, step


def descent(**changes):
    claim = rc.Claim(
        id="descent",
        method=lambda f, x, step: x - step * f.full_grad(x),
        assume=[rc.each(rc.convex, rc.smooth(L))],
        when=[step <= 1 / L],
        metric=rc.squared_distance,
        bound=R2,
    )
    return replace(claim, **changes)


def test_cocoercive_samples_need_not_be_those_of_a_convex_function():
    tight = descent(
        assume=[rc.each(rc.convex, rc.cocoercive(1))],
        when=[Eq(step, 1)],
        metric=rc.gap,
        bound=R2 / (4 * T + 2),
    )
    samples = [(0, 0, 0), (0.5, 0.5, 0.25), (1, 0.5, 0.5)]
    listed = [dict(zip(("x", "gradient", "value"), s, strict=True)) for s in samples]
    instance = {"functions": [{"samples": listed}], "minimiser": 0, "start": 1}
    assert rc.refute(tight, instance, out=None, T=1).verdict == "not-applicable"
