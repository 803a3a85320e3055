"""A claim means what its author wrote, or is refused with the cause."""

from dataclasses import replace

import pytest
from ratecheck.bounds.ranges import usual
from ratecheck.solvers.constructions import _simplex
from ratecheck.solvers.exact import Exact
from ratecheck.verify.evidence.exact_check import BY_SYMMETRY, exact_comparison
from ratecheck.verify.running.batch import Batch
from ratecheck.verify.selection import select
from ratecheck.verify.tracing.run import Case

import ratecheck as rc
from ratecheck.symbols import R2, V0, Eq, L, Max, Piecewise, T, delta, eps, floor, mu, step, t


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


def test_a_condition_may_tie_the_constant_of_a_noise_to_the_start():
    r2 = rc.symbol("r2")
    noisy = descent(
        method=lambda g, x, step: x - step * g(x),
        unknowns={"g": rc.noisy_gradient(rc.unbiased, rc.variance(r2))},
        when=[step <= 1 / L, r2 <= R2],
        bound=R2 * (1 + T * step**2),
    )
    instance = {"functions": [{"hessian": 0}], "others": {"g": {"spread": 1}}}
    given = {"out": None, "T": 1, "L": 1, "r2": 1}
    assert rc.refute(noisy, instance | {"start": 1}, **given).verdict == "holds"
    assert rc.refute(noisy, instance | {"start": 0.5}, **given).verdict == "not-applicable"
    assert rc.check(replace(noisy, bound=R2), budget=1, out=None).evidence == "exact"


def test_the_start_of_a_tail_is_not_its_indicator():
    markov = {"metric": rc.squared_distance.exceeds(eps), "bound": V0 / eps}
    for stated in (markov, {"metric": rc.squared_distance.exceeds(V0), "bound": 0}):
        with pytest.raises(rc.RatecheckError, match="V0 would be 0 or 1"):
            descent(**stated)
    said = descent(**markov, measures={V0: rc.squared_distance.at(0)})
    flat = {"functions": [{"hessian": 0}], "start": 2}
    assert rc.refute(said, flat, out=None, T=1, L=1, eps=2).verdict == "holds"


def test_a_level_is_known_at_the_start_and_is_for_one_update():
    with pytest.raises(rc.RatecheckError, match="measured after the start"):
        descent(metric=rc.gap.exceeds(eps), measures={eps: rc.gap.at(1)}, bound=0)
    with pytest.raises(rc.RatecheckError, match="after one update"):
        rc.gap.with_probability(1 - delta).best_over(0, T)


@pytest.mark.parametrize(
    "rule",
    [
        lambda s: 1 if s == 0 else s / 2,
        lambda s: s / 2 if L * s else 1,
        lambda s: 1 if floor(s / 2) != 0 else L,
        lambda s: 1 if rc.sqrt(s) in (0, 1) else L,
        lambda s: s if mu == 0 else s / 2,
    ],
)
def test_a_rule_takes_no_branch_on_a_symbol(rule):
    for make in (rc.smooth_at, lambda rule: rc.recursion(rule, 0, T)):
        with pytest.raises(rc.RatecheckError, match="one formula for every"):
            make(rule)


def test_cases_are_written_with_eq():
    for test in (False, True):
        with pytest.raises(rc.RatecheckError, match=r"Eq\(T, 0\)"):
            Piecewise((1, test), (2, True))
    halved = rc.recursion(lambda s: Piecewise((1, Eq(s, 0)), (Max(s, 0) / 2, True)), 0, T)
    assert rc.evaluate(descent(bound=R2 * halved), T=3, R2=1) == 0.25


def boost():
    return 5 if t == 1 else 1


@pytest.mark.parametrize(
    "method",
    [
        lambda f, x, step: x - step * f.full_grad(x) * (5 if t == 1 else 1),
        lambda f, x, step: x - step * f.full_grad(x) * boost(),
    ],
)
def test_a_method_that_forgets_to_ask_for_t_is_not_proved(method):
    result = rc.prove(descent(method=method), out=None)
    assert result.verdict == "inconclusive" and "`t` is a symbol here" in result.reason


def test_a_run_is_not_resumed_after_an_edit_of_a_package_elsewhere(tmp_path, monkeypatch):
    files = {
        "src/far_methods/__init__.py": "from .descent import update",
        "src/far_methods/descent.py": "from .sizes import C\nupdate = lambda x: C * x",
        "src/far_methods/sizes.py": "C = 1",
        "tests/claims.py": "import ratecheck as rc\nfrom far_methods import update\n"
        "claim = rc.Claim(id='c', method=update, metric=rc.gap, bound=1)",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.syspath_prepend(tmp_path / "src")
    chosen = select([str(tmp_path / "tests/claims.py")])
    before = Batch(chosen).key
    assert Batch(chosen).key == before
    (tmp_path / "src/far_methods/sizes.py").write_text("C = 10")
    assert Batch(chosen).key != before


@pytest.mark.parametrize(
    "stated",
    [
        {"method": lambda x: x * 0.5**0.5, "bound": R2 / 2**T},
        {
            "method": lambda x: x * 0.5**0.5,
            "metric": rc.squared_distance.exceeds(R2 / 2),
            "bound": 0,
        },
        {"method": lambda x: x * 0.5**0.5 * 0.5**0.5 - x / 2, "bound": 0},
        {"method": lambda x: x / rc.sqrt(rc.sqrt(2)), "bound": R2 * (1 / 2**0.5)},
    ],
)
def test_the_rounding_of_a_float_refutes_nothing(stated):
    bowl = {"functions": [{"hessian": 1}], "start": 1}
    result = rc.refute(descent(**stated), bowl, out=None, T=1)
    assert result.verdict == "inconclusive" and "rounding of floats" in result.reason
    if isinstance(stated["bound"], int):
        grown = descent(**stated | {"method": lambda x: x * 2**0.5})
        assert rc.refute(grown, bowl, out=None, T=1).evidence == "exact"


def test_one_order_stands_for_all_only_if_no_coordinate_is_read():
    def noise(f, x, order):
        return {"x": x, "error": f.grad(order.next(), x) - f.full_grad(x)}

    def at(metric):
        stated = {"order": rc.rr, "when": [Eq(T, 1)], "bound": 0}
        claim = descent(method=noise, metric=metric, **stated)
        setup = _simplex(4, Exact(1), 1)
        case = Case(setup.instance, setup.start, {"n": 4, "T": 1, "L": Exact(1)}, rc.rr)
        return exact_comparison(claim, case, plain=True)

    assert at(lambda error: error[0]).comparison.metric == 0
    assert at(lambda error: rc.sq(rc.clip(error, 0.5))).how == BY_SYMMETRY


def test_a_measure_of_the_start_is_not_silently_taken_at_the_end():
    own = rc.Metric(lambda x, x_star: rc.sq(x - x_star))
    for symbol, measure, metric in ((R2, own, rc.gap), (eps, rc.gap, own), (eps, own, own)):
        stated = {"metric": metric, "bound": symbol}
        with pytest.raises(rc.RatecheckError, match=r"\.at\(0\) for the start"):
            descent(**stated, measures={symbol: measure})
        assert (
            descent(**stated, measures={symbol: measure.at(T)}).measured[usual(symbol)].last
            == T.usual
        )


def test_piecewise_is_still_the_type_of_what_it_makes():
    assert isinstance(Piecewise((1, T < 1), (T, True)), Piecewise)


def test_a_handed_order_cannot_replace_one_that_the_claim_fixes():
    claim = descent(
        method=lambda f, x, order, step: x - step * f.grad(order.next(), x),
        order=rc.cyclic.fixed((1, 0)),
        metric=lambda f, x, x_star: rc.sq(f.grad(1, x)),
        when=[Eq(step, 1 / L), Eq(T, 1)],
        bound=L**2 * R2 / 100,
    )
    pair = [{"hessian": 1, "linear": 1}, {"hessian": 1, "linear": -1}]
    instance = {"functions": pair, "start": 1, "order": [0, 1]}
    assert rc.refute(claim, instance, out=None).verdict == "not-applicable"
