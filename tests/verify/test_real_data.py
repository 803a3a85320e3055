from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse
from ratecheck.bounds.changes import changed

import ratecheck as rc


def ridge(l2, scales=(1, 1, 1), n=40):
    rng = np.random.default_rng(0)
    return rc.data(rng.standard_normal((n, 3)) * scales, rng.standard_normal(n), l2=l2)


def check(claim, data, **options):
    return rc.check(claim, data=data, budget=0.2, out=None, **options)


@pytest.mark.parametrize("name", ["dfinito.thm3.cyclic", "dfinito.thm3.rr", "classic.prox_gd"])
def test_converging_to_rounding_error_raises_no_alarm(name):
    result = check(name, ridge(l2=50))
    assert result.verdict == "holds"
    assert any("error floor" in line for line in result.tried)


@pytest.mark.parametrize(("name", "evidence"), [("thm7", "numeric"), ("thm1.rr", "statistical")])
def test_a_wrong_rate_is_refuted_on_data(name, evidence):
    result = check(changed(rc.catalogue()[f"svrg.{name}"], {"bound": "R2/2**T"}), ridge(l2=0.1))
    assert (result.verdict, result.evidence, result.witness) == ("refuted", evidence, None)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("svrg.thm7", "f is mu-strongly convex, with mu > 0"),
        ("dfinito.thm3.rr", "each fᵢ is mu-strongly convex"),
        ("lastiter.thm4_5", "subgradients of norm at most"),
    ],
)
def test_the_assumption_that_rules_data_out_is_named(name, cause):
    result = check(name, ridge(l2=0, scales=(1, 1, 0)))
    assert result.verdict == "not-applicable"
    assert cause in result.reason


def test_a_condition_that_rules_data_out_is_named():
    result = check("svrg.thm2.rr", ridge(l2=0, scales=(1, 1, 0.01)))
    assert result.verdict == "not-applicable"
    assert "n ≥" in result.reason and "kappa =" in result.reason


def test_ill_conditioned_data_show_little_and_the_result_says_so():
    hard = ridge(l2=1e-3, scales=(1e4, 1, 1e-3))
    for name in ("svrg.thm7", "svrg.thm3.rr"):
        result = check(name, hard)
        assert result.verdict == "holds"
        assert "shows little" in result.warnings[0]
    assert not check("svrg.thm7", ridge(l2=5)).warnings


def test_sparse_logistic_data_with_an_empty_row_and_an_l1_penalty():
    rng = np.random.default_rng(1)
    rows = rng.standard_normal((60, 5)) * (rng.random((60, 5)) < 0.4)
    rows[7] = 0
    data = rc.data(scipy.sparse.csr_array(rows), rng.integers(2, size=60), l2=0.1, l1=0.02)
    for name in ("dfinito.thm2", "dfinito.thm3.so", "svrg.thm4.rr", "lastiter.thm4_4"):
        assert check(name, data).verdict == "holds"
    claim = rc.catalogue()["dfinito.thm3.cyclic"]
    assert check(replace(claim, bound=claim.bound / 1000), data).verdict == "refuted"


def test_a_claim_that_is_false_elsewhere_may_hold_on_data():
    result = check("dfinito.lemma5.monotone", ridge(l2=1))
    assert (result.verdict, result.unexpected) == ("holds", False)
