"""No claim holds by skipping values that its conditions allow, or by allowing none."""

import pytest
from ratecheck.verify.symbolic.conditions import contradiction, missing_condition

import ratecheck as rc
from ratecheck.symbols import R2, L, Piecewise, T, gap0, mu, sigma2, step


def descent(bound, *when):
    return rc.Claim(
        id="descent",
        method=lambda f, x, step: x - step * f.full_grad(x),
        assume=[rc.each(rc.strongly_convex(mu), rc.smooth(L))],
        when=list(when),
        metric=rc.squared_distance,
        bound=bound,
    )


@pytest.mark.parametrize(
    "factor", [rc.sqrt(1 - step * L), rc.log(2 - step * L) ** 2, rc.sqrt(100 - T)], ids=str
)
def test_a_bound_that_is_not_real_where_the_method_diverges_does_not_hold(factor):
    result = rc.check(descent(R2 * (1 + factor), step <= 3 / L), budget=1, out=None)
    assert result.verdict == "inconclusive"
    assert "is no real number at" in result.reason


@pytest.mark.parametrize(
    "factor",
    [
        rc.sqrt(1 - step * L),
        (1 - step * mu) ** (T / 2),
        (1 - 3 * step * L) ** T,
        rc.log(rc.log(T)),
        rc.sqrt(T - 1),
        Piecewise((rc.sqrt(1 - 2 * step * L), 2 * step * L <= 1), (1, True)),
    ],
    ids=str,
)
def test_a_bound_that_is_real_after_the_first_horizons_needs_no_condition(factor):
    assert missing_condition(descent(R2 * factor, step <= 1 / L), {}) == ""


@pytest.mark.parametrize("condition", [gap0 > L * R2, 3 * gap0 < mu * R2, sigma2 > 0], ids=str)
def test_a_start_that_the_class_rules_out_proves_nothing(condition):
    result = rc.check(descent(R2, step <= 1 / L, condition), budget=1, out=None)
    assert result.verdict == "inconclusive"
    assert "nothing can meet" in result.reason


def test_a_start_that_the_class_allows_is_no_contradiction():
    assert contradiction(descent(R2, step <= 1 / L, 2 * gap0 >= L * R2, R2 > 0), {}) == ""
