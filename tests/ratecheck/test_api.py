import math
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given

import ratecheck as rc
from ratecheck.symbols import R2, Eq, L, T, mu, n, p, sigma2, step, t


def descend(f, x, step):
    return x - step * f.full_grad(x)


def claim_about(method, **changes):
    fields = {
        "id": "mine",
        "assume": [rc.each(rc.strongly_convex(mu), rc.smooth(L))],
        "when": [step <= 1 / L],
        "metric": rc.squared_distance,
        "bound": (1 - step * mu) ** T * R2,
    }
    return rc.Claim(method=method, **fields | changes)


def check(claim, **options):
    return rc.check(claim, **{"budget": 0.6, "out": None} | options)


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    return rc.data(rng.standard_normal((30, 3)), rng.standard_normal(30), l2=0.5)


def test_every_public_name_exists_and_importing_is_light():
    assert all(getattr(rc, name) is not None for name in rc.__all__)
    probe = "import sys, ratecheck._pytest_plugin, ratecheck._cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", probe], text=True).split()
    assert not {"numpy", "sympy", "scipy", "hypothesis"} & set(loaded)


def test_a_coin_and_a_symbol_of_ones_own():
    def lazy(f, x, coin, step, p):
        return descend(f, x, step) if coin(p) else x

    share = rc.symbol("share")
    when = [step <= 1 / L, p <= 1, share <= 1]
    true = claim_about(lazy, when=when, bound=(1 - share * p * step * mu) ** T * R2)
    assert check(true).verdict == "holds"
    assert check(replace(true, bound=(1 - share * step * mu) ** T * R2)).verdict == "refuted"


def test_a_step_schedule():
    def sgd(f, x, order, eta):
        return x - eta * f.grad(order.next(), x)

    fields = {
        "order": rc.iid,
        "settings": {"eta": step / rc.sqrt(t)},
        "when": [Eq(step, 1 / (2 * L))],
    }
    true = claim_about(sgd, **fields, bound=R2 + 2 * step**2 * T * sigma2)
    assert check(true).verdict == "holds"
    assert check(replace(true, bound=R2)).verdict == "refuted"


def test_results_print_and_render_as_text():
    result = check(claim_about(descend, id="a.b", bound=R2 / 2))
    assert repr(result).startswith("a.b: refuted (exact)")
    assert "&lt;b&gt;" in replace(result, reason="<b>")._repr_html_()


def mutating(f, x, step):
    x -= step * f.full_grad(x)
    return x


def raising(f, x, step):
    return x - step * f.gradient(x)


def returning_nan(f, x, step):
    return x * math.nan


def returning_nothing(f, x, step):
    f.full_grad(x)


def asking_too_much(f, x, step, momentum):
    return x


def rounding(f, x, step):
    return x + math.sqrt(step**2) * f.full_grad(x)


@pytest.mark.parametrize(
    ("method", "offset", "message"),
    [
        (mutating, 1, "in place"),
        (raising, 1, "AttributeError"),
        (returning_nan, 0, "NaN"),
        (returning_nothing, 0, "returned NoneType"),
        (asking_too_much, 0, "nothing binds the argument `momentum`"),
        (rounding, 1, "ratecheck.sqrt"),
    ],
)
def test_a_faulty_method_is_inconclusive_and_its_line_is_named(method, offset, message):
    result = check(claim_about(method), L=1)
    assert result.verdict == "inconclusive"
    assert f"test_api.py:{method.__code__.co_firstlineno + offset}" in result.reason
    assert message in result.reason


def test_a_diverging_method_is_refuted_and_its_line_is_named():
    def exploding(f, x, step):
        return x - 1000 * step * f.full_grad(x)

    result = check(claim_about(exploding))
    assert result.verdict == "refuted"
    assert f"test_api.py:{exploding.__code__.co_firstlineno}" in result.warnings[0]
    assert "diverge" in result.warnings[0]


def test_the_worst_case_engine_steps_aside_for_a_branch():
    def careful(f, x, step):
        gradient = f.full_grad(x)
        return x if rc.sq(gradient) == 0 else x - step * gradient

    result = check(claim_about(careful))
    assert (result.verdict, result.evidence) == ("holds", "tested")
    line = f"test_api.py:{careful.__code__.co_firstlineno + 2}"
    assert any("branches on a vector's value" in text and line in text for text in result.tried)


def test_contradicting_conditions_are_named_with_their_line():
    claim = claim_about(descend, when=[step <= 1 / L, step >= 2 / mu])
    result = check(claim)
    assert result.verdict == "inconclusive"
    assert "step ≥ 2/mu" in result.reason and "test_api.py:" in result.reason


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"bound": rc.symbol("c") * R2}, "nothing binds the symbol `c`"),
        ({"assume": [rc.each(rc.smooth(L))]}, "nothing binds the symbol `mu`"),
        ({"bound": "R2"}, "must be a number or an expression"),
        ({"when": [False]}, r"write Eq\(step"),
        ({"assume": [rc.convex]}, r"takes each\("),
        ({"id": "../x"}, "cannot be a claim's id"),
        ({"bound": R2 / t}, "`t` belongs in `settings`"),
    ],
)
def test_a_faulty_claim_is_refused(changes, message):
    with pytest.raises(rc.RatecheckError, match=message):
        claim_about(descend, **changes)


def test_running_a_claim_or_a_bare_method(data):
    run = rc.run("svrg.thm7", data, T=5)
    assert run.horizons == list(range(6)) and run.gradients == [90 * k for k in range(6)]
    assert run.bound[-1] == pytest.approx(rc.evaluate("svrg.thm7", **run.values))
    assert run.metric[-1] == pytest.approx(rc.sq(run.state["x"] - data.optimum.x))
    bare = rc.run(descend, data, T=1, step=0.1, start=[1, 2, 3])
    x = np.array([1.0, 2, 3])
    assert bare.state["x"] == pytest.approx(x - 0.1 * data.problem.full_grad(x))
    assert bare.bound is None and "gradients" in str(bare)
    with pytest.raises(rc.RatecheckError, match="needs a value for step"):
        rc.run(descend, data, T=1)


def test_evaluating_a_bound():
    assert rc.evaluate("classic.gd", L=2, R2=3, step=0.5, T=1) == 1
    with pytest.raises(rc.RatecheckError, match="needs a value for R2, T"):
        rc.evaluate("classic.gd", L=2, step=0.5)


def own_problem(**changes):
    centres = np.array([[1.0, 0], [0, 3], [-2, 1]])
    fields = {
        "value": lambda i, x: np.logaddexp(x - centres[i], centres[i] - x).sum() + x @ x / 2,
        "grad": lambda i, x: np.tanh(x - centres[i]) + x,
    }
    return rc.problem(n=3, d=2, **fields | {"L": 2, "mu": 1} | changes)


def test_a_problem_of_ones_own():
    assert check("svrg.thm7", data=own_problem()).verdict == "holds"
    wrong = claim_about(descend, order=rc.cyclic, bound=R2 / (10 * n) ** T)
    assert check(wrong, data=own_problem()).evidence == "numeric"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"L": 1.2}, "not L-smooth"),
        ({"mu": 1.9}, "less convex"),
        ({"G": 1}, "longer than G"),
        ({"mu": 0}, "give `minimiser`"),
        ({"mu": 0, "minimiser": [5, 5]}, "does not minimise"),
        ({"grad": lambda i, x: 1.0}, "shape"),
    ],
)
def test_wrong_declarations_are_caught_before_they_cause_an_alarm(changes, message):
    with pytest.raises(rc.RatecheckError, match=message):
        own_problem(**changes)


@given(*(rc.strategies.orders(4, order, epochs=3) for order in (rc.so, rc.rr, rc.iid)))
def test_order_strategies(once, reshuffled, independent):
    assert once[0] == once[1] == once[2]
    assert all(sorted(epoch) == [0, 1, 2, 3] for epoch in once + reshuffled)
    assert [len(epoch) for epoch in independent] == [4, 4, 4]
