"""Horizons, stated orders and fitted exponents."""

import itertools
import json
from dataclasses import replace

import numpy as np
import pytest
from flint import ctx
from ratecheck.bounds.catalogue import load_catalogue
from ratecheck.bounds.claim import Claim, Complexity, LowerOrder
from ratecheck.bounds.evaluate import evaluate
from ratecheck.bounds.symbols import R2, G, K, L, T, eps, kappa, mu, n, step
from ratecheck.solvers.constructions import two_halves
from ratecheck.solvers.exact import Exact, to_float
from ratecheck.solvers.methods.svrg import svrg
from ratecheck.solvers.orders import cyclic, iid, rr, so
from ratecheck.verify.evidence.findings import Findings
from ratecheck.verify.symbolic import decide, examine
from ratecheck.verify.symbolic.closed_forms import horizon_for, tuned
from ratecheck.verify.symbolic.line import Line
from ratecheck.verify.symbolic.lower_order import fitted_exponents
from sympy import Rational, exp, log, sqrt

CATALOGUE = load_catalogue()
POINT = {"R2": 3.0, "L": 2.0, "mu": 0.5, "step": 0.1, "n": 4, "G": 1.5, "eps": 0.05}


def checked(statement, **pinned):
    findings = Findings()
    if isinstance(statement, Claim):
        examine(statement, findings, pinned)
    else:
        decide(statement, findings, pinned, 10)
    json.dumps(findings.complexity, allow_nan=False)
    return findings


def restated(name, **changes):
    statement = CATALOGUE[name]
    return replace(statement, stated_order=replace(statement.stated_order, **changes))


@pytest.mark.parametrize(
    ("bound", "least"),
    [
        (L * R2 / (4 * L * step * T + 2), True),
        ((1 - step * mu) ** (n * T + 1) * R2 + step**2, True),
        (R2 * exp(-step * mu * T), True),
        (2 * L * R2 / (T + 1) ** 2, True),
        (G * sqrt(R2 / T), True),
        (L * R2 / T + G**2 / (L * T**2), False),
    ],
)
def test_the_horizon_reaches_the_accuracy(bound, least):
    horizon = evaluate(horizon_for(bound, T, eps).value, POINT, exact=False)
    reached = evaluate(bound, POINT | {"T": horizon}, exact=False)
    assert reached == pytest.approx(0.05) if least else 0.025 <= reached <= 0.05


@pytest.mark.parametrize("bound", [R2 * T, R2 * log(T) / T, R2 - 1 / T, 1 / (1 - T)])
def test_other_shapes_get_no_closed_form(bound):
    assert horizon_for(bound, T, eps) is None


@pytest.mark.parametrize("power", [1, 2])
def test_the_best_step_minimises_the_bound(power):
    bound = (R2 / step + G * step**power) / n + L
    best, value = (evaluate(part, POINT, exact=False) for part in tuned(bound, step))
    near = [evaluate(bound, POINT | {"step": best * c}, exact=False) for c in (0.99, 1, 1.01)]
    assert near[0] > near[1] < near[2] and near[1] == pytest.approx(value)


def test_every_stated_order_in_the_catalogue_follows_from_its_bound():
    precision = ctx.prec
    stated = [s for s in CATALOGUE.values() if getattr(s, "stated_order", None)]
    assert len(stated) >= 30
    for statement in stated:
        findings = checked(statement)
        assert "has the stated order" in findings.complexity["summary"], statement.id
        assert findings.complexity["agrees"] and not findings.warnings and not findings.doubts
        assert bool(findings.tested) == isinstance(statement, Complexity)
    assert ctx.prec == precision


@pytest.mark.parametrize(
    ("name", "order"),
    [
        ("svrg.thm1.rr", n * kappa * log(1 / eps)),
        ("svrg.thm1.rr", n * kappa ** Rational(3, 2)),
        ("lastiter.thm4_2.sqrt", G * sqrt(R2 / (n * K))),
        ("lastiter.thm4_5", G * sqrt(R2) / (n * K) ** Rational(1, 4)),
        ("lastiter.thm4_7", G**2 / (mu * sqrt(T))),
    ],
)
def test_too_small_an_order_on_a_claim_is_a_warning(name, order):
    findings = checked(restated(name, order=order))
    assert findings.complexity["agrees"] is False and not findings.doubts
    assert "outgrows" in findings.warnings[0]


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("hsgd.cor1", {"order": kappa * G**2 / eps}),
        ("hsgd.thm2.cost", {"order": kappa * G**2 / eps ** Rational(9, 10)}),
        ("dfinito.prop5", {"up_to_logs": False}),
    ],
)
def test_too_small_a_complexity_does_not_hold(name, changes):
    findings = checked(restated(name, **changes))
    assert findings.tested == 0 and "outgrows" in findings.doubts[0]


def test_a_generous_order_is_true_and_called_loose():
    findings = checked(restated("hsgd.cor1", order=kappa**3 * G**2 / eps))
    assert findings.tested and "is within" in findings.complexity["summary"]


@pytest.mark.parametrize(
    ("bound", "agrees"),
    [
        (R2 * log(T + 2) / (step * n * T), False),
        (R2 * (T + 2) / (step * n * T * (T + 1)), True),
        (R2 / (step * n * T) + L * R2, False),
        (2**T * L * R2, False),
    ],
)
def test_a_changed_bound_is_compared_even_without_a_closed_form(bound, agrees):
    assert checked(replace(CATALOGUE["svrg.thm8"], bound=bound)).complexity["agrees"] is agrees


def test_an_envelope_below_the_bound_is_not_believed():
    envelope = CATALOGUE["lastiter.thm4_4"].stated_order.envelope
    complexity = checked(restated("lastiter.thm4_4", envelope=envelope / 100)).complexity
    assert complexity["agrees"] is None and "below the bound" in complexity["summary"]


def test_gradients_are_counted_only_when_every_update_costs_the_same():
    def sometimes(f, x, order, step, t):
        return x - step * (f.full_grad(x) if t % f.n == 0 else f.grad(order.next(), x))

    claim = replace(CATALOGUE["svrg.thm5"], stated_order=None)
    assert checked(claim).complexity["gradients"]["text"] == "12*gap0/(eps*step)"
    assert "gradients" not in checked(replace(claim, method=sometimes)).complexity
    assert "gradients" not in checked(CATALOGUE["hsgd.thm2.repaired"]).complexity


@pytest.mark.parametrize("order", [rr, so, cyclic, iid])
def test_expected_gaps_equal_those_from_enumeration(order):
    second = Exact(2 if order == so else 1)
    setup, eta = two_halves(4, (Exact(2), Exact(3)), (second, Exact(-3)), Exact(1)), Exact(1, 5)
    problem, shuffles = setup.instance.problem, set(itertools.permutations([0, 0, 2, 2]))
    runs = {
        rr: [a + b for a in shuffles for b in shuffles],
        so: [a + a for a in shuffles],
        cyclic: [(0, 1, 2, 3) * 2],
        iid: list(itertools.product([0, 2], repeat=8)),
    }[order]
    total = Exact(0)
    for visits in runs:
        x = setup.start["x"]
        for i in visits:
            x = x - eta * problem.grad(i, x)
        total += problem.full_value(x)
    [[gap]] = Line(setup, order).gaps(np.array([0.2]), [2])
    assert gap == pytest.approx(to_float(total / len(runs)), rel=1e-12)


@pytest.mark.parametrize("name", [k for k, s in CATALOGUE.items() if isinstance(s, LowerOrder)])
def test_fitted_exponents_match_the_lower_bounds(name):
    for exponent in fitted_exponents(CATALOGUE[name], {}):
        assert abs(exponent.measured - exponent.stated) < 0.3
        assert exponent.uncertainty < 0.6 and exponent.excess == 0


@pytest.mark.parametrize(
    ("kind", "rate"),
    [("cyclic", T ** -Rational(3, 2)), ("so", 1 / T**2), ("rr", 1 / (n * T**2))],
)
def test_too_strong_a_lower_bound_does_not_hold(kind, rate):
    findings = checked(replace(CATALOGUE[f"shuffle.lower.{kind}"], bound=G**2 / mu * rate))
    assert findings.tested == 0 and "falls faster" in findings.doubts[0]


def test_a_weak_lower_bound_holds_with_a_warning():
    findings = checked(replace(CATALOGUE["shuffle.lower.cyclic"], bound=G**2 / (mu * T**3)))
    assert findings.tested and not findings.doubts and "not tight" in findings.warnings[0]


def test_a_lower_order_that_cannot_be_measured_is_a_doubt():
    statement = CATALOGUE["shuffle.lower.cyclic"]
    assert "plain gradient steps" in checked(replace(statement, method=svrg)).doubts[0]
    assert "share their curvature" in checked(replace(statement, order=so)).doubts[0]
    assert checked(statement, n=4).doubts
