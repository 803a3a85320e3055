"""Bounds as people type them."""

from dataclasses import replace

import pytest
import sympy
from ratecheck.bounds.changes import changed, readings

import ratecheck as rc
from ratecheck.symbols import R2, L, T, gap0, mu, n, sigma2, step


def sgd():
    return rc.Claim(
        id="c",
        method=lambda f, x, order, step: x - step * f.grad(order.next(), x),
        order=rc.iid,
        assume=[rc.each(rc.strongly_convex(mu), rc.smooth(L))],
        metric=rc.gap,
        when=[step <= 1 / (2 * L)],
        bound=L * (R2 + 2 * step * sigma2 / mu),
    )


TYPED = {
    L * R2 / (2 * T): [
        "L*R2/(2T)",
        "L R2/(2 T)",
        "LR²/(2T)",
        "L·R^2/(2·T)",
        "L × R² ÷ (2k)",
        "½ L R²/T",
        r"\frac{L R^2}{2T}",
        r"$\dfrac{LR^{2}}{2 k}$",
        r"\frac12 \cdot \frac{L \|x_0 - x^*\|^2}{T}",
        "L‖x₀ − x*‖²/(2T)",
        r"\frac{L R_0^2}{2t}",
    ],
    R2 / (2 * step * T): ["R2/(2*gamma*T)", "R²/(2ηT)", r"\frac{R^2}{2\gamma T}", "R^2/(2 eta k)"],
    (1 - step * mu) ** T * R2: [
        "(1-gamma*mu)^T R2",
        "(1 − γμ)ᵀ R²",
        r"\left(1 - \eta\mu\right)^{k} R^2",
        "(1 - γ µ)^k·R^2",
        r"(1-\gamma\mu)^T\,R^2",
    ],
    (1 - step * mu) ** (n * T) * R2: ["(1-γμ)^{nT} R²", "(1-γμ)^(nT)R2"],
    (1 - mu / L) ** (2 * T) * R2: ["(1 - μ/L)^{2T} R^2", r"\bigl(1-\frac{\mu}{L}\bigr)^{2k}R^2"],
    L * R2 / sympy.sqrt(T): ["L R²/√T", r"\frac{LR^2}{\sqrt{T}}", "L R^2 T^(-1/2)", "LR²/√(k)"],
    2 * L * R2 / (T + 1) ** 2: ["2LR²/(T+1)²", r"\frac{2 L R^2}{(k+1)^2}", "2L R2/[T + 1]^2"],
    2 * step * sigma2 / mu: ["2γσ²/μ", r"\frac{2\gamma\sigma_*^2}{\mu}", "2 eta sigma^2/mu"],
    sympy.exp(-mu * T / L) * R2: ["e^{-μT/L} R²", r"\exp(-\mu T/L) R^2"],
    L * R2 * sympy.log(T) / T: [r"\frac{L R^2 \log T}{T}", "L R² ln(T)/T"],
    2 * gap0 / (step * T): [r"\frac{2(f(x_0) - f^*)}{\eta T}", "2Δ/(ηT)"],
}


@pytest.mark.parametrize(
    ("text", "meant"), [(text, meant) for meant, texts in TYPED.items() for text in texts]
)
def test_it_is_read_as_meant_and_the_reading_is_given(text, meant):
    assert sympy.simplify(changed(sgd(), {"bound": text}).bound - meant) == 0
    assert readings(sgd(), {"bound": text})[0].startswith("--bound is read as ")


def test_code_needs_no_reading():
    assert not readings(sgd(), {"bound": "L*R2/2*T^2"})
    assert changed(sgd(), {"bound": "L*R2/2*T^2"}).bound == L * R2 * T**2 / 2


def test_the_claims_own_letters_keep_their_meaning():
    gamma, k = rc.symbol("gamma"), rc.symbol("k")
    own = replace(sgd(), bound=R2 * gamma * k, when=[gamma <= 1, k <= 1])
    assert changed(own, {"bound": "γk ηT"}).bound == gamma * k * step * T


@pytest.mark.parametrize("text", ["1/2 L R2", "(1-mu/L)^2T R2", "R2/√2T", "2 3 R2", "R2 T^-1L"])
def test_what_has_two_readings_is_refused(text):
    with pytest.raises(rc.RatecheckError, match=r"two ways|side by side"):
        changed(sgd(), {"bound": text})


@pytest.mark.parametrize(
    "text",
    [
        "2L/(T+4) R²",
        "L/(2T)R²",
        r"L/2\|x_0 - x^*\|^2",
        "(1 - μ/L T) R²",
        r"R^2 \log 1/\mu",
        r"R^2 \log \mu T",
        r"R^2/\sqrt[3]{T}",
        "R² e^-μT/L",
        "1½ R²",
        "R²/γ_k",
    ],
)
def test_a_likely_misreading_is_refused(text):
    with pytest.raises(rc.RatecheckError, match=r"two ways|as a power|not a symbol"):
        changed(sgd(), {"bound": text})


@pytest.mark.parametrize(
    "text",
    [
        *("R2 log T/μ", "R2 * log T / L", "R2 log n*T", "R2/sqrt T+1", "R2 sqrt T/n", "R2 √T/n"),
        *("R2/T^1/2", "R2*T^-1/2", "R2/T^3/2", "R2/T**1/2", "R2/T^1 / n", "R2 (1-γμ)^T/n"),
        *("R2*1/2T", "R2/μL", r"R^2/2\gamma T", "R²/(T+1)(T+2)", "R2 T^2n", "R2 (1-γμ)^nT"),
        *("R2 (1-γμ)^T-1", "R2*2^T+1"),
    ],
)
def test_an_ambiguous_bound_is_refused_when_it_is_typed(text):
    with pytest.raises(rc.RatecheckError, match="two ways"):
        readings(sgd(), {"bound": text})


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("R^2/4", R2 / 4),
        ("R^2+1", R2 + 1),
        ("2^T - 1", 2**T - 1),
        ("2^T+1/T", 2**T + 1 / T),
        ("R^2/T", R2 / T),
        ("R2*T**3/2", R2 * T**3 / 2),
        ("R2 * log T + R2", R2 * sympy.log(T) + R2),
        (r"\gamma^2\sigma^2", step**2 * sigma2),
    ],
)
def test_a_clear_bound_is_not_refused(text, meant):
    readings(sgd(), {"bound": text})
    assert changed(sgd(), {"bound": text}).bound == meant


def test_a_bound_in_stored_evidence_keeps_its_reading():
    assert changed(sgd(), {"bound": r"R^2/2\gamma T"}).bound == R2 / (2 * step * T)
    assert changed(sgd(), {"bound": "R²/(T+1)(T+2)"}).bound == R2 / ((T + 1) * (T + 2))


def test_a_new_limit_on_the_step_does_not_hide_behind_the_old():
    for old in (1 - step * L >= 0, L <= 1 / step, sympy.Eq(step * L, 1)):
        with pytest.raises(rc.RatecheckError, match="would stay"):
            changed(replace(sgd(), when=[old]), {"max_step": "3/L"})
    both = replace(sgd(), when=[step <= 1 / L, step**2 <= 1 / (mu * L)])
    assert "keeps the condition step**2 ≤" in changed(both, {"max_step": "3/L"}).notes


def test_alpha_is_the_step_unless_the_claim_has_its_own():
    for text in ("R2/(alpha*T)", "R²/(αT)", r"\frac{R^2}{\alpha T}"):
        assert changed(sgd(), {"bound": text}).bound == R2 / (step * T)
    alpha = rc.symbol("alpha")
    own = replace(sgd(), bound=R2 * alpha, when=[alpha <= 1])
    assert changed(own, {"bound": "2αR²"}).bound == 2 * alpha * R2
