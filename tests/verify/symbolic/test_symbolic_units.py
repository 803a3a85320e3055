"""The units check flags slips, and stays silent where it cannot be sure."""

from dataclasses import replace

import pytest
from ratecheck.bounds.catalogue import load_catalogue
from ratecheck.bounds.claim import Claim
from ratecheck.bounds.classes import convex, each, lipschitz, smooth
from ratecheck.bounds.metrics import gap
from ratecheck.bounds.symbols import R2, V0, G, L, T, gap0, mu, n, p, step, symbol
from ratecheck.solvers import exact
from ratecheck.verify.evidence.findings import Findings
from ratecheck.verify.symbolic import examine, unit_problems
from sympy import Max, Piecewise, exp, log, sqrt

CATALOGUE = load_catalogue()
GD, STRONG = "classic.gd", "classic.prox_gd"
alpha, beta = symbol("alpha"), symbol("beta")


def changed(name, **changes):
    return replace(CATALOGUE[name], **changes)


def test_only_the_two_slips_in_the_catalogue_are_flagged():
    claims = [claim for claim in CATALOGUE.values() if isinstance(claim, Claim)]
    flagged = {claim.id: found for claim in claims if (found := unit_problems(claim))}
    assert set(flagged) == {"hsgd.thm1", "hsgd.thm1.zeta", "hsgd.thm5", "hsgd.thm5.mu"}
    [zeta], [curvature] = flagged["hsgd.thm1.zeta"], flagged["hsgd.thm5.mu"]
    assert "mu/(18*L**2)" in zeta
    assert "alpha*sigma" in curvature


@pytest.mark.parametrize(
    ("name", "changes", "term"),
    [
        (GD, {"bound": R2 / (T + 1)}, "R2/(T + 1)"),
        (GD, {"bound": L * R2 / (T + 1) + step}, "`step`"),
        (GD, {"bound": L * R2 * log(1 + L)}, "`L`"),
        (GD, {"bound": gap0 * exp(-step * T)}, "T*step"),
        (GD, {"bound": gap0 * Piecewise((1, step <= L), (2, True))}, "`L`"),
        (GD, {"bound": L * V0}, "L*V0"),
        (GD, {"bound": gap0, "when": [step <= 1 / L**2]}, "L**(-2)"),
        (GD, {"bound": gap0, "when": [step <= 1]}, "`step`"),
        (STRONG, {"bound": (step * L * mu) ** T * R2}, "rate"),
        (STRONG, {"bound": Max(1, mu) * R2}, "`mu`"),
        ("lastiter.thm4_5", {"bound": G * step * T}, "G*T*step"),
        ("hsgd.thm4", {"settings": {"eta": 1 / (1 + L), "size": 1}}, "setting eta"),
    ],
)
def test_a_slip_is_named(name, changes, term):
    [problem] = unit_problems(changed(name, **changes))
    assert term in problem


def test_a_slip_is_a_warning_and_no_verdict():
    findings = Findings()
    examine(CATALOGUE["hsgd.thm5.mu"], findings, {})
    assert len(findings.warnings) == 1
    assert not findings.doubts and findings.refutation is None


def _normalised(f, x, step):
    g = f.full_grad(x)
    return x - step * g / exact.sqrt(g @ g)


@pytest.mark.parametrize(
    "changes",
    [
        {"bound": 0},
        {"bound": V0 + L * R2},
        {"bound": R2, "metric": lambda x: x @ x},
        {"bound": L * R2 * (log(L) + log(step) + 3)},
        {"bound": (L**p + step**-p) ** (1 / p) * R2, "when": [p <= 2]},
        {"assume": [each(convex, smooth(1))], "when": [step <= 1], "bound": R2 / (T + 1)},
        {"assume": [each(convex, smooth(beta))], "when": [step <= 1 / beta], "bound": beta * R2},
        {"settings": {"step": alpha}, "when": [alpha <= 1 / L], "bound": R2 / (alpha * T)},
        {
            "method": lambda f, x, eta: x - eta * f.full_grad(x),
            "settings": {"eta": step / L},
            "when": [step <= 1],
            "bound": L * R2 / (step * T),
        },
        {
            "method": lambda f, x, step, L: x - step / L * f.full_grad(x),
            "when": [step <= 1],
            "bound": L * R2 / (step * T),
        },
        {
            "method": _normalised,
            "assume": [each(convex, lipschitz(G))],
            "when": [],
            "bound": G * (R2 / (step * T) + step),
        },
    ],
)
def test_a_claim_in_other_conventions_is_not_flagged(changes):
    assert unit_problems(changed(GD, **changes)) == []


def test_a_rate_may_be_a_quotient_of_powers():
    assert not unit_problems(changed(STRONG, bound=(L - mu) ** (T + 1) / (L + mu) ** T * step * R2))


def test_the_units_of_a_new_symbol_are_inferred():
    fields = {"when": [step <= 1 / L, beta <= L], "metric": gap}
    assert not unit_problems(changed(GD, bound=beta * R2 / sqrt(n), **fields))
    assert unit_problems(changed(GD, bound=beta**2 * R2, **fields))
