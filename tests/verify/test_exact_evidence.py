"""Worst cases turned into counterexamples and certificates."""

import json
from dataclasses import replace
from fractions import Fraction

import pytest
from ratecheck.bounds.changes import changed, parse_assignments
from ratecheck.solvers.errors import OutsideClass
from ratecheck.verify.checker.algebra import Matrix, is_semidefinite
from ratecheck.verify.evidence.certificate import rebuilt
from ratecheck.verify.evidence.exact_check import exact_comparison
from ratecheck.verify.evidence.witness import read_case, write_case
from ratecheck.verify.tracing.values import with_slopes
from ratecheck.verify.worst_case.certificate import certify
from ratecheck.verify.worst_case.point import Point
from ratecheck.verify.worst_case.refute import refute
from ratecheck.verify.worst_case.solve import solve

import ratecheck as rc

POINTS = {
    "classic.gd": (1, 3, "L=1 step=1"),
    "svrg.thm4.rr": (2, 1, "L=1 step=1/4"),
    "svrg.thm8": (2, 1, "L=100000 step=1/800000"),
    "svrg.thm5": (1, 2, "L=1 step=1/2 gap0=1"),
    "dfinito.thm3.so": (2, 1, "L=1 mu=0.1 step=1.5 theta=0.9"),
    "dfinito.thm1": (2, 1, "L=1 step=1 theta=1/2"),
    "lastiter.thm4_5": (2, 3, "G=1 step=1/2"),
    "lastiter.thm4_2.sqrt": (1, 3, "G=1 step=1/2"),
    "lastiter.thm4_4": (1, 2, "G=1 mu=1"),
    "lastiter.lemmaB_3": (2, 2, "G=1 step=1/2"),
}


def replay_certificate(claim, document):
    return rebuilt(claim, document | {"schema": 3})["words"]


def point_of(name, share=None):
    """With `share`, the bound becomes that share of the true worst case."""
    claim, (n, T, text) = rc.catalogue()[name], POINTS[name]
    values = parse_assignments([f"R2=1 {text}"]) | {"n": n, "T": T}
    values |= with_slopes([values["G"]] * n) if "G" in values else {}
    point = Point.traced(claim, values, claim.order or rc.cyclic, 80)
    if share is None:
        return point
    size = next(iter(claim.measured))
    bound = float(f"{share * solve(point.program).value * point.program.units[0]:.6g}") * size
    return replace(point, claim=replace(claim, bound=bound))


@pytest.mark.parametrize("name", POINTS)
def test_one_percent_too_small_is_refuted_exactly(name):
    point = point_of(name, 0.99)
    checked = refute(point)
    stored = json.loads(json.dumps(write_case(point.claim, checked.case)))
    assert exact_comparison(point.claim, read_case(stored, point.claim)).comparison.ratio > 1


def test_the_worst_case_of_gradient_descent_is_put_on_a_line():
    assert refute(point_of("classic.gd", 0.99)).case.instance.problem.d == 1


@pytest.mark.parametrize("name", ["classic.gd", "svrg.thm4.rr"])
def test_a_true_bound_is_not_refuted(name):
    assert refute(point_of(name, 1.001)) is None


@pytest.mark.parametrize("name", ["classic.gd", "svrg.thm8", "dfinito.thm3.so", "lastiter.thm4_5"])
def test_certifies_just_above_the_worst_case_and_not_below(name):
    true, false = point_of(name, 1.001), point_of(name, 0.999)
    document = certify(true)
    assert "every problem of the class" in replay_certificate(true.claim, document)[0]
    assert certify(false) is None
    with pytest.raises(OutsideClass, match="at most the claim's bound"):
        replay_certificate(false.claim, document)


def test_irrational_steps_get_no_certificate():
    assert certify(point_of("lastiter.thm4_2.sqrt")) is None


def test_an_altered_certificate_is_rejected():
    point = point_of("svrg.thm4.rr", 1.001)
    document = certify(point)
    for name, multiplier in document["multipliers"].items():
        for altered in (-Fraction(multiplier), Fraction(multiplier) + 1):
            forged = document | {"multipliers": document["multipliers"] | {name: str(altered)}}
            with pytest.raises(OutsideClass):
                replay_certificate(point.claim, forged)
    with pytest.raises(OutsideClass, match="semidefinite"):
        replay_certificate(point.claim, document | {"values": document["values"] | {"step": "1/8"}})
    with pytest.raises(OutsideClass, match="step"):
        replay_certificate(changed(point.claim, {"max_step": "1/(9*L)"}), document)


@pytest.mark.parametrize(
    ("matrix", "answer"),
    [
        ([[1, 1], [1, 1]], True),
        ([[0, 0], [0, 2]], True),
        ([[0, 1], [1, 5]], False),
        ([[1, 1], [1, 1 - Fraction(1, 10**60)]], False),
        ([[2, 1, 1], [1, 2, -1], [1, -1, 2]], True),
        ([[2, 1, 1], [1, 2, -1], [1, -1, Fraction(19, 10)]], False),
    ],
)
def test_the_exact_factorisation(matrix, answer):
    entries = [((i, j), Fraction(w)) for i, row in enumerate(matrix) for j, w in enumerate(row)]
    assert is_semidefinite(Matrix(entries)) is answer
