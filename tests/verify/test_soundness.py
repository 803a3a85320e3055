"""Ways in which a false claim could pass, or a true one be refuted, that are shut."""

import json
import math
import random
from pathlib import Path

import numpy as np
import pytest

import ratecheck as rc
from ratecheck.symbols import R2, V0, G, L, T, mu, step

STORED = Path(__file__).parent / "stored" / "1"


def descend(f, x, step):
    return x - step * f.full_grad(x)


def claim(**changes):
    fields = {
        "id": "mine",
        "method": descend,
        "assume": [rc.each(rc.convex, rc.smooth(L))],
        "when": [step <= 1 / L],
        "metric": rc.squared_distance,
        "bound": R2,
    }
    return rc.Claim(**fields | changes)


def check(subject, **options):
    return rc.check(subject, **{"budget": 1, "out": None, "L": 1} | options)


def test_a_method_that_favours_the_origin_has_no_finite_worst_case():
    decaying = claim(method=lambda f, x, step: 0.99 * x - step * f.full_grad(x))
    assert rc.worst_case(decaying, T=1, step=1).worst_case is None
    assert check(decaying).evidence == "exact"


def test_a_value_with_no_optimum_subtracted_is_unbounded():
    result = check(claim(metric=lambda f, x: f.full_value(x), bound=L * R2))
    assert (result.verdict, result.evidence) == ("refuted", "exact")


def test_a_forgotten_projection_does_not_hold():
    assume = [rc.each(rc.convex, rc.smooth(L)), rc.regulariser(rc.indicator)]
    unprojected = claim(assume=assume, when=[step <= 1 / L, T >= 1], metric=rc.gap, bound=R2 / step)
    assert "f.prox" in check(unprojected).reason
    with pytest.raises(rc.RatecheckError, match="may be outside the set"):
        rc.worst_case(unprojected, T=1, step=1)


def test_gradients_are_bounded_only_on_the_domain():
    assume = [rc.each(rc.convex, rc.lipschitz(G)), rc.regulariser(rc.indicator)]
    outside = claim(assume=assume, when=[], metric=rc.squared_gradient, bound=G**2)
    with pytest.raises(rc.RatecheckError, match="only on the domain"):
        rc.worst_case(outside, T=1, step=1)


def test_the_overestimated_residual_does_not_limit_the_start():
    def residual(f, x, step):
        return rc.sq(f.residual(f.prox(x, step)))

    assume = [rc.each(rc.convex, rc.smooth(L)), rc.regulariser(rc.convex)]
    found = rc.worst_case(claim(assume=assume, metric=residual, bound=V0), T=1, step=1)
    assert (found.worst_case, found.relaxed) == (None, True)


def test_a_pole_of_the_bound_is_pointed_out():
    result = check(claim(when=[step <= 2 / L], bound=2 * R2 / (2 - step * L)))
    assert any("has no value" in warning for warning in result.warnings)


def test_a_methods_own_rounding_breaks_no_identity():
    def there_and_back(x, t):
        return x * math.sqrt(t + 1) * (1 / math.sqrt(t + 1)) * (1 - 1 / 3) * 1.5

    assert check(claim(method=there_and_back, when=[], relation="==")).verdict == "holds"


def own_randomness(f, x, step):
    return x - step * random.random() * f.full_grad(x)


def hidden_state(f, x, step, calls=[]):  # noqa: B006
    calls.append(None)
    return x - step / len(calls) * f.full_grad(x)


def walks_a_batch(f, x, order, step):
    for i in order.batch(f.n):
        x = x - step * f.grad(i, x)
    return x


def changes_a_dict(f, x, memo, step):
    memo["x"] = x
    return x


@pytest.mark.parametrize(
    ("method", "message"),
    [
        (own_randomness, "gave different results"),
        (hidden_state, "gave different results"),
        (walks_a_batch, "order.take"),
        (rc.Method(changes_a_dict, lambda free: {"x": free.point("x"), "memo": {}}), "in place"),
    ],
)
def test_a_method_whose_expectation_would_be_wrong_is_inconclusive(method, message):
    result = check(claim(method=method, order=rc.rr))
    assert result.verdict == "inconclusive"
    assert message in result.reason


@pytest.mark.parametrize(
    "metric",
    [
        lambda x, x_star: rc.sqrt(rc.sq(x - x_star)),
        lambda f, x: rc.sqrt(rc.sq(f.full_grad(x))),
        lambda f, x, f_star: 1e6 * (f.objective(x) - f_star),
    ],
)
@pytest.mark.parametrize("l2", [1, 10])
def test_a_metric_of_unknown_units_has_an_error_floor_on_data(metric, l2):
    rng = np.random.default_rng(0)
    data = rc.data(rng.standard_normal((40, 3)), rng.standard_normal(40), l2=l2)
    fields = {"assume": [rc.each(rc.strongly_convex(mu), rc.smooth(L))], "metric": metric}
    true, false = (claim(**fields, bound=(1 - step * mu) ** (k * T) * V0) for k in (1, 9))
    assert rc.check(true, data=data, budget=0.1, out=None).verdict == "holds"
    assert rc.check(false, data=data, budget=0.1, out=None).verdict == "refuted"


def test_one_assumption_cannot_have_two_constants():
    with pytest.raises(rc.RatecheckError, match="two constants"):
        claim(assume=[rc.each(rc.smooth(L)), rc.each(rc.smooth(L / 2))])


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        (
            "constrained",
            {"regulariser": {"kind": "box", "low": [-1, -1], "high": [1, 1]}},
            "length",
        ),
        (
            "least-squares",
            {"problem": {"kind": "least squares", "rows": [[1] * 40] * 200, "targets": [0] * 200}},
            "Hessians",
        ),
    ],
)
def test_misshapen_or_oversized_instances_are_rejected(name, changes, message, tmp_path):
    document = json.loads((STORED / f"{name}.json").read_text(encoding="utf-8"))
    document["instance"] |= changes
    (tmp_path / "w.json").write_text(json.dumps(document))
    answer = rc.replay(tmp_path / "w.json")
    assert not answer and message in answer.words[0]


def test_roots_of_plain_numbers_stay_exact():
    root = rc.sqrt(2)
    young = rc.Inequality(id="young", left=(2 * root / 2) * step, bound=1 + step**2 / 2)
    assert rc.check(young, out=None).evidence == "proved"
    scaled = claim(method=lambda x: x * root / rc.sqrt(2) * (root**2 / 2), when=[], relation="==")
    assert check(scaled).verdict == "holds"
    with pytest.raises(rc.RatecheckError, match="rounded number"):
        rc.Inequality(id="young", left=math.sqrt(2) * step, bound=1 + step**2 / 2)


@pytest.mark.parametrize(
    ("method", "message"),
    [
        (lambda f, x, step: x - step * f.grad(0, x), "about a single function"),
        (lambda f, x, step: {"X": descend(f, x, step)}, "`X`, which is not a field"),
        (lambda f, x: x - step * f.full_grad(x), "not among the function's arguments"),
        (lambda f, x, step, coin: descend(f, x, step) if coin else x, "coin(p)"),
    ],
)
def test_slips_that_would_change_the_claim_are_inconclusive(method, message):
    result = check(claim(method=method))
    assert result.verdict == "inconclusive"
    assert message in result.reason and "test_soundness.py:" in result.reason


def test_a_metric_with_the_wrong_sign_gets_a_warning():
    upside_down = claim(metric=lambda f, x, f_star: f_star - f.objective(x), bound=L * R2)
    assert "Check its sign" in rc.check(upside_down, budget=0.5, out=None).warnings[0]
