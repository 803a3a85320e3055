"""The claim that is checked is the claim as written."""

import math
import pickle
from dataclasses import replace

import pytest
import sympy
from ratecheck.bounds.changes import changed
from ratecheck.bounds.description import describe
from ratecheck.bounds.evaluate import evaluate
from ratecheck.verify.tracing.stating import statement_of

import ratecheck as rc
from ratecheck.symbols import R2, V0, Abs, Eq, L, Max, Ne, T, floor, mu, n, step, t, theta

beta, q = rc.symbol("beta"), rc.symbol("q")
HALF = sympy.Rational(1, 2)
FIRST_FACTORS = {0: 1, 1: 2}


def relaxed(f, x, theta, L):
    return x - theta / L * f.full_grad(x)


def descent(f, x, step):
    return x - step * f.full_grad(x)


def claim(*when, method=relaxed, bound=R2, **fields):
    fields = {"assume": [rc.each(rc.convex, rc.smooth(L))], "metric": rc.squared_distance} | fields
    return rc.Claim(id="c", method=method, when=list(when), bound=bound, **fields)


def sign_of(name, statement):
    symbol = next(s for s in statement.parameters if s.name == name)
    return "positive" if symbol.is_positive else "nonnegative" if symbol.is_nonnegative else "real"


def checked(statement):
    result = rc.check(statement, budget=0.8, out=None)
    return result.verdict, result.evidence


SIGNS = {
    "real": [
        [theta > -1],
        [-1 < theta],
        [theta + 1 > 0],
        [theta * L >= -1],
        [theta < 0],
        [theta <= -1 / L],
        [Abs(theta) < 1],
        [Abs(theta - HALF) <= 1],
        [Ne(theta, 0)],
        [Eq(2 * theta, -1)],
        [theta >= 1 - beta],
        [beta > -1, theta >= beta],
        [theta > -1, theta**2 < 1],
    ],
    "nonnegative": [[theta >= 0], [Abs(1 - theta) <= 1], [theta > -1, theta >= 0]],
    "positive": [
        [theta > 0],
        [theta <= 1],
        [Ne(theta, 1)],
        [theta >= R2 / L],
        [theta**2 * L <= 1],
        [theta**2 + theta <= 1],
        [beta <= (1 + theta) / L],
        [Abs(1 - theta) < 1],
        [theta >= 1 - beta, beta <= HALF],
    ],
}


@pytest.mark.parametrize(
    ("sign", "when"), [(sign, when) for sign in SIGNS for when in SIGNS[sign]], ids=str
)
def test_a_symbol_has_the_sign_that_its_range_gives(sign, when):
    assert sign_of("theta", claim(*when)) == sign


@pytest.mark.parametrize(
    "statement",
    [
        claim(theta > -1, theta < 1),
        claim(theta < 0),
        claim(Abs(theta) < 1),
        claim(Ne(theta, 0), theta <= 1),
        claim(Eq(theta, -HALF)),
        claim(step >= -1 / L, step <= 1 / L, method=descent),
        claim(step <= 3 / L, method=descent, define={q: 1 - step * L}),
        rc.Inequality(id="i", left=theta**2, bound=theta, when=[theta >= -1, theta <= 1]),
        rc.Inequality(id="i", left=Abs(theta), bound=theta, when=[theta > -1]),
        rc.Inequality(id="i", left=1, bound=sympy.ceiling(theta), when=[theta >= 0]),
    ],
    ids=lambda statement: str(statement.when),
)
def test_a_claim_that_fails_only_beyond_the_usual_sign_is_refuted(statement):
    assert checked(statement) == ("refuted", "exact")


def test_a_bound_is_simplified_only_by_the_sign_that_holds():
    usual = claim(theta < 1, bound=Abs(theta) * R2 + Max(theta, 0))
    wider = replace(usual, when=[theta > -1])
    assert str(usual.full_bound) == "R2*theta + theta"
    assert evaluate(wider.full_bound, {"theta": -HALF, "R2": 2}) == 1
    typed = changed(wider, {"bound": "sqrt(theta^2)*R2"})
    assert evaluate(typed.full_bound, {"theta": -HALF, "R2": 2}) == 1
    assert sign_of("theta", replace(wider, when=[theta < 1])) == "positive"


def test_a_program_states_the_written_range_and_no_other():
    stated = statement_of(claim(theta > -1, theta < 1), {})["conditions"]
    assert [text for text in stated if "theta" in text] == ["theta > -1", "theta < 1"]


@pytest.mark.parametrize(
    ("when", "reason"),
    [
        ([theta < 1, L > -1], "lets L be negative"),
        ([theta < 1, mu >= 0], "or_zero=True"),
        ([theta**2 < 1], "leaves open whether `theta`"),
        ([(theta - 1) ** 2 < 4], "leaves open whether `theta`"),
        ([rc.exp(theta) > HALF, theta < 1], "leaves open whether `theta`"),
        ([theta + beta > -1], "leaves open whether `beta`"),
        ([theta * beta < 0], "can never hold"),
    ],
)
def test_a_range_that_cannot_be_honoured_is_refused(when, reason):
    with pytest.raises(rc.RatecheckError, match=reason):
        claim(*when, assume=[rc.each(rc.strongly_convex(mu), rc.smooth(L))])


def test_a_defined_symbol_has_a_sign_only_if_that_is_written_or_follows():
    def conditions(*when):
        made = claim(*when, method=descent, define={q: 1 - step * L})
        return [str(c) for c in made.conditions if str(c) != "n <= 1"]

    assert conditions(step <= 3 / L) == ["step <= 3/L"]
    assert conditions(step <= 3 / L, q > 0) == ["step <= 3/L", "-L*step + 1 > 0"]
    assert conditions(step < 1 / L) == ["step < 1/L", "-L*step + 1 > 0"]
    made = claim(step <= 3 / L, method=descent, define={q: 1 - step * L}, bound=Abs(q) * R2)
    assert evaluate(made.full_bound, {"step": 3, "L": 1, "R2": 1}) == 2


@pytest.mark.parametrize(
    ("assumed", "conditions"),
    [
        ({"negative": True}, ["a < 0"]),
        ({"nonpositive": True, "integer": True}, ["a ≤ 0"]),
        ({"even": True, "positive": True}, ["Mod(a, 2) = 0"]),
        ({"odd": True, "negative": True}, ["a < 0", "Mod(a, 2) = 1"]),
        ({"nonzero": True}, ["a != 0"]),
    ],
    ids=str,
)
def test_what_a_sympy_symbol_assumes_becomes_a_condition(assumed, conditions):
    a = sympy.Symbol("a", **assumed)
    made = claim(a > -9, method=lambda x, a: x, bound=R2 * (1 + a**2))
    for statement in (made, replace(made, id="d"), rc.Inequality(id="i", left=a, bound=a**2)):
        shown = [condition.text for condition in describe(statement).conditions]
        assert [text for text in shown if text != "a > -9"] == conditions


@pytest.mark.parametrize("name", ["prime", "irrational", "imaginary"])
def test_an_assumption_that_is_no_condition_is_refused(name):
    with pytest.raises(rc.RatecheckError, match="cannot be checked"):
        rc.Inequality(id="i", left=sympy.Symbol("a", **{name: True}), bound=1)


def test_a_setting_keeps_its_value_at_the_start():
    settings = {"w": Max(t, 1), "v": Abs(t - 1)}
    made = claim(theta < 1, settings=settings, metric=lambda x, w, v: w * v * rc.sq(x), bound=V0)
    assert [evaluate(made.full_settings[name], {"t": 0}) for name in settings] == [1, 1]


def test_the_index_of_a_sum_may_start_at_zero():
    k = rc.symbol("k", integer=True)
    made = claim(theta < 1, bound=sympy.Sum(Max(k, 1), (k, 0, T)))
    assert evaluate(made.full_bound, {"T": 2}) == 4


@pytest.mark.parametrize(
    "test",
    [
        lambda: T == 0,
        lambda: T != 0,
        lambda: T - 1 == 0,
        lambda: step == 1 / L,
        lambda: T % 2 == 0,
        lambda: floor(T / n) != 1,
        lambda: Max(T, n) == n,
        lambda: T in (0, 1),
        lambda: T in {0, 1},
        lambda: T % 3 not in {0, 1},
        lambda: T in FIRST_FACTORS,
        lambda: FIRST_FACTORS.get(T, 4),
        lambda: {0: R2}.get(T, R2 / T),
        lambda: V0 == 0,
        lambda: 2 * V0 or 1,
        lambda: 1 if T else 2,
        lambda: not T - 1,
        lambda: mu * T or 1,
    ],
)
def test_python_cannot_test_an_expression(test):
    with pytest.raises(rc.RatecheckError, match="Piecewise"):
        test()


@pytest.mark.parametrize("test", [lambda w: w == 1, lambda w: w - 1, lambda w: w in (1, 2)])
def test_a_claim_cannot_have_a_sympy_symbol_that_python_tested(test):
    w = sympy.Symbol("w", positive=True)
    bound = R2 / 100 if test(w) else R2
    with pytest.raises(rc.RatecheckError, match=r"line \d+ tests `w` in Python"):
        claim(theta < 1, w <= 2, bound=bound)
    with pytest.raises(rc.RatecheckError, match=r"line \d+ tests `w` in Python"):
        rc.Inequality(id="i", left=w, bound=w + bound)


@pytest.mark.parametrize(
    "written",
    [
        lambda: theta > -sympy.oo,
        lambda: -sympy.oo < theta,
        lambda: theta >= -math.inf,
        lambda: -math.inf < theta,
    ],
)
def test_a_range_from_minus_infinity_is_not_dropped(written):
    with pytest.raises(rc.RatecheckError, match="real=True"):
        written()


def test_other_uses_of_sympy_are_left_alone():
    x = sympy.Symbol("x")
    assert x + 1 != 0
    assert x + 1
    assert {T: 1, 2 * T: 2}[T + T] == 2
    assert T in (2 * T).free_symbols
    assert T in {T, n}
    assert pickle.loads(pickle.dumps(beta + T)) == beta + T


def test_a_condition_that_only_repeats_a_sign_binds_its_symbol():
    assert [symbol.name for symbol in claim(theta > 0).parameters] == ["theta"]


@pytest.mark.parametrize("name", ["K", "s", "spread", "batch", "ϵ", "ℓ"])
def test_a_name_of_your_own_reaches_the_method(name):
    own = rc.symbol(name)
    method = eval(f"lambda f, x, {name}, L: x - {name} / L * f.full_grad(x)")
    made = claim(own <= 1, method=method)
    assert [(s.name, s.is_integer) for s in made.asked_symbols if s.name != "L"] == [
        (own.name, None)
    ]
    assert own.name not in made.known


def test_two_symbols_cannot_share_a_name():
    with pytest.raises(rc.RatecheckError, match="two different symbols are called `beta`"):
        claim(theta <= beta, rc.symbol("beta", integer=True) <= 3)


@pytest.mark.parametrize(
    "names",
    [("gamma",), ("γ", "gamma"), ("epsilon", "ε", "varepsilon"), ("L1", "L_1"), ("Delta0",)],
)
def test_no_two_symbols_print_as_one_letter(names):
    own = [rc.symbol(name) for name in names]
    bound = R2 * sum(own) + rc.symbols.gap0 * rc.symbols.eps * step
    made = claim(
        step <= 1, rc.symbols.eps <= 1, *(s <= 1 for s in own), method=descent, bound=bound
    )
    letters = [letter.latex.replace("γ", r"\gamma") for letter in describe(made).letters]
    looks = {text.replace("{", "").replace("}", "") for text in letters}
    assert len(looks) == len(letters)


@pytest.mark.parametrize(
    "draw",
    [
        lambda coin: coin.choice([-1, -1]),
        lambda coin: coin.choice([2, -1]),
        lambda coin: coin.choice([-1]),
        lambda coin: coin.choice([0, 0]),
        lambda coin: coin(1.5),
        lambda coin: coin(-0.5),
    ],
)
def test_a_chance_that_is_none_is_refused_with_its_line(draw):
    def method(f, x, step, coin):
        return x - (step if draw(coin) else step / 2) * f.full_grad(x)

    result = rc.check(claim(step <= 1 / L, method=method), budget=0.8, out=None)
    assert result.verdict == "inconclusive"
    assert "test_written_ranges.py:" in str(result)
    assert "must not be negative" in str(result) or "must be in [0, 1]" in str(result)
