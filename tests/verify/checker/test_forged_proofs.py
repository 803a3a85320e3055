"""Proofs of false statements that each misuse one rule, and files that would take for ever."""

import pytest
from ratecheck.verify.checker.kernel import check_proof, proof_in_words
from ratecheck.verify.checker.reals import Rejected
from ratecheck.verify.checker.work import Exhausted, Work
from soundness.harness import time_limit
from soundness.writing import (
    assumption,
    cite,
    combine,
    document,
    draw,
    field,
    lemma,
    measure,
    on_box,
    pins_of,
    program,
    scan,
    times,
)

HEADS = "(1 if c[t] else 0)"
OFF_THE_MEAN = "(component_gradient({}, zero()) - gradient('f', zero()))"


def test_a_coin_whose_chance_is_random_is_not_independent():
    """d is c, so the covariance is 1/4."""
    draws = [draw("c", "COIN", chance="1/2"), draw("d", "COIN", chance=HEADS)]
    stated = program(f"({HEADS} - 1/2)*(1 if d[t] else 0)", "==", draws=draws)
    with pytest.raises(Rejected, match="no coin's chance is random"):
        pins_of(document(stated, combine(averaged=["c[T]"])))


def test_a_choice_sees_a_shuffle_that_precedes_the_run_wherever_it_is_listed():
    """v[1] can be x[1], and then the metric is the variance of the gradients."""
    first = OFF_THE_MEAN.format("visit(pi[()], 0)")
    stated = program(
        measure("v[t] @ x[t]", "1"),
        draws=[draw("v", "CHOICE"), draw("pi", "SHUFFLE", "")],
        scans=[scan("t", "T", field("x", "zero()", first))],
    )
    with pytest.raises(Rejected, match="order in which they are made"):
        pins_of(document(stated, combine(unfold=["x[1]"], averaged=["pi[()]"])))


def test_a_choice_in_a_loop_sees_what_the_loop_has_read():
    """v[t, 0] can be u[t, 0]."""
    fields = field("u", OFF_THE_MEAN.format("i[t]"), "u[t, k]")
    product = field("p", "0", "v[t, k] @ u[t, k]", "number")
    stated = program(
        "p[t, 1]",
        draws=[draw("v", "CHOICE", "t k"), draw("i", "UNIFORM")],
        scans=[scan("t", "T"), scan("t k", "1", fields, product)],
    )
    with pytest.raises(Rejected, match="order in which they are made"):
        pins_of(document(stated, combine(unfold=["p[T, 1]"], averaged=["i[T]"])))


def test_unfolding_a_sum_does_not_unfold_a_state():
    """u[0, 0] is 1, and only the later ones are 0."""
    scans = [scan("t", "T"), scan("t k", "1", field("u", "1", "0", "number"))]
    stated = program(measure("u[t, 0]", "0"), scans=scans)
    unfolded = combine(unfold=["sum_over(t, k, 0, s)"])
    never = lemma("never", "0 <= -u[0, s]", unfolded, ("s", "0", None))
    with pytest.raises(Rejected, match="the sum that the proof says"):
        pins_of(document(stated, combine(times("1", cite("never", "0")), lemmas=[never])))


def test_a_bound_is_not_random():
    """The kernel would compare the expectations of both sides."""
    value = "component_value(visit(pi[()], 0), zero())"
    stated = program(value, "==", value, draws=[draw("pi", "SHUFFLE", "")])
    with pytest.raises(Rejected, match="random"):
        pins_of(document(stated, combine()))


def test_the_statement_says_that_a_choice_does_not_see_the_coins_of_its_iteration():
    """If it did, it could be the free vector on heads and 0 on tails."""
    draws = [draw("c", "COIN", chance="1/2"), draw("v", "CHOICE")]
    stated = program(f"({HEADS} - 1/2)*(v[t] @ free_vector('y'))", "==", draws=draws)
    assert pins_of(document(stated, combine(averaged=["c[T]"]))) == {}
    assert "coins of its own iteration" in proof_in_words(stated, {})


def test_an_assumption_outside_the_loops_is_not_said_to_be_within_them():
    """With T = 0 there is no iteration, so that nothing would be assumed."""
    stated = program("1", assumptions=[assumption("0 <= -1", "")])
    assert pins_of(document(stated, combine(times("1", cite("assumption 0"))))) == {}
    assert "in each iteration" not in proof_in_words(stated, {})


def doubled(first, following):
    return [first, *(following.replace("_", f"_{k}") for k in range(1, 60))]


@pytest.mark.parametrize(
    ("definitions", "steps"),
    [
        (doubled("3", "_*_"), combine(times("_60"))),
        (doubled("3", "_*_"), on_box(combine(), estimates=[["_60", None]])),
        (doubled("3*zero() + 3*solution()", "(_ @ _)*solution()"), combine(times("_60 @ _60"))),
        (doubled("T", "max(_, _)"), combine(times("_60"))),
        (doubled("0 < 1", "_ and _"), on_box(combine(), estimates=[["1 if _60 else 0", None]])),
    ],
    ids=["weight", "estimate", "vector", "maximum", "test"],
)
def test_the_work_on_shared_parts_is_counted(definitions, steps):
    """Each of the 60 definitions uses the one before it twice."""
    forged = document(program("1"), steps, definitions)
    with time_limit(5), Work(100_000).counted(), pytest.raises(Exhausted):
        check_proof(forged["program"], forged["proof"])


def test_a_conjunction_with_shared_parts_gets_an_answer():
    steps = combine(lemmas=[lemma("all", "_60", combine())])
    forged = document(program("1"), steps, doubled("zero() == zero()", "_ and _"))
    with time_limit(5), Work(100_000).counted(), pytest.raises((Exhausted, Rejected)):
        check_proof(forged["program"], forged["proof"])
