import contextlib

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from ratecheck.bounds.evaluate import UNDEFINED, evaluate, is_true
from ratecheck.bounds.parse import parse_expression, parse_number
from ratecheck.bounds.symbols import KNOWN, Iterate, L, T, mu, n, step
from ratecheck.solvers.exact import Exact, to_float

import ratecheck as rc
from ratecheck import RatecheckError

SYMBOLS = {name: meaning.symbol for name, meaning in KNOWN.items()}
AT = {"n": 3, "T": 4, "L": Exact(2), "mu": Exact(1, 7), "step": Exact(1, 10)}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("(1-step*n*mu/2)**T", (1 - step * n * mu / 2) ** T),
        ("0.1*L^2 + 1e-2", L**2 / 10 + sympy.Rational(1, 100)),
        ("sqrt(L)*log(n)/exp(mu)", sympy.sqrt(L) * sympy.log(n) / sympy.exp(mu)),
        ("min(L, n, T) + max(mu, step)", L + mu),
        ("abs(mu - L) * ceil(T/n) - harmonic(n)", 2 * (L - mu) - sympy.Rational(11, 6)),
    ],
)
def test_values_agree_with_sympy(text, expected):
    truth = float(expected.subs({SYMBOLS[k]: sympy.Rational(str(v)) for k, v in AT.items()}))
    parsed = parse_expression(text, SYMBOLS)
    assert to_float(evaluate(parsed, AT)) == pytest.approx(truth, rel=1e-14)
    assert evaluate(parsed, AT, exact=False) == pytest.approx(truth, rel=1e-14)


def test_decimals_are_exact_and_boundaries_are_decided():
    assert parse_number("0.1") * 3 == parse_number("3/10")
    assert is_true(step <= 1 / (5 * L), AT)
    assert not is_true(step < 1 / (5 * L), AT)


def test_an_inner_sum_ignores_the_terms_before_its_own():
    j, k = sympy.symbols("j k", integer=True, positive=True)
    assert evaluate(sympy.Sum(1 / (j - 1), (j, k + 1, T + 1), (k, 1, T)), AT) == 4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("9**9**9**9", "exponent"),
        ("((9**999)**999)**999", "too large"),
        ("(" * 5000 + "1" + ")" * 5000, "longer than"),
        ("(" * 400 + "1" + ")" * 400, "parenthes"),
        ("-" * 900 + "1", "nested"),
        ("1e999999999", "too large"),
        ("exp(exp(exp(9)))", "too large"),
        ("harmonic(10**99)", "above"),
        ("__import__('os').system('true')", "not allowed"),
        ("L.__class__", "not allowed"),
        ("[L for L in (1,)]", "invalid syntax"),
        ("open('x')", "not allowed"),
        ("1/0", "no finite"),
        ("sqrt(-1)", "no finite"),
        ("1/2 L", "two ways"),
        ("", "cannot read"),
        ("stp*2", "Did you mean step"),
        ("min(L)", "two or more"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals_name_the_cause(text, message):
    with pytest.raises(RatecheckError, match=message):
        parse_expression(text, SYMBOLS)


EXPRESSIONS = st.recursive(
    st.sampled_from(["0", "1", "9", "999", "0.5", "1e-300", "-2", "n", "T", "L", "mu"]),
    lambda inner: (
        st.builds("({}{}{})".format, inner, st.sampled_from([*"+-*/^"]), inner)
        | st.builds(
            "{}({})".format, st.sampled_from(["sqrt", "log", "exp", "ceil", "harmonic"]), inner
        )
        | st.builds("{}({},{})".format, st.sampled_from(["min", "max"]), inner, inner)
    ),
    max_leaves=10,
)


@settings(max_examples=600)
@given(EXPRESSIONS | st.text(max_size=30) | st.text("nT19.e()*/-+,^ ", max_size=20))
def test_any_text_gives_an_expression_or_our_own_error(text):
    try:
        expression = parse_expression(text, SYMBOLS)
    except RatecheckError as error:
        assert "cannot" in str(error)
        return
    assert expression.free_symbols <= set(SYMBOLS.values())
    for exact in (True, False):
        with contextlib.suppress(*UNDEFINED, KeyError):
            evaluate(expression, AT, exact=exact)


@pytest.mark.parametrize("text", ["7/harmonic(1e-300)", "floor(log(8)/log(2))"])
def test_a_number_that_only_floats_can_settle_is_refused(text):
    with pytest.raises(RatecheckError, match="no exact value"):
        parse_number(text)


def test_a_sum_within_an_iteration_is_taken_afresh():
    L, total = rc.symbols.L, sympy.Sum(rc.symbols.L, (sympy.Symbol("k", integer=True), 0, 2))
    assert evaluate(Iterate(total, L, L + total, 2) + total, {"L": Exact(2)}) == 78


@pytest.mark.parametrize(("first", "last"), [(1, 40), (7, 7), (7, 6), (7, 2), (-5, 3), (-9, -4)])
@pytest.mark.parametrize("term", ["3", "k", "(2*k - 7)**3/5 + k**2"])
def test_a_polynomial_sum_in_closed_form_is_that_of_its_terms(term, first, last):
    k, a, b = sympy.symbols("k a b", integer=True)
    term = sympy.sympify(term, {"k": k})
    wanted = sum(term.subs(k, j) for j in range(first, last + 1))
    total, ends = sympy.Sum(term, (k, a, b)), {"a": first, "b": last}
    assert evaluate(total, ends) == Exact(str(wanted))
    assert evaluate(total, ends, exact=False) == pytest.approx(float(wanted))


def test_a_polynomial_sum_may_have_a_billion_terms():
    k, last = sympy.symbols("k last", integer=True)
    assert evaluate(sympy.Sum(2 * k - 1, (k, 1, last)), {"last": 10**9}) == 10**18
