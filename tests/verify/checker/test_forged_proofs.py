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
    components,
    document,
    draw,
    field,
    inequality,
    lemma,
    measure,
    on_box,
    pins_of,
    program,
    scan,
    times,
    unknown,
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


def test_a_loop_within_a_loop_does_not_read_a_later_choice():
    """v[t] can be u[t, 2]. No field of the middle loop reads z, but a proof can."""
    middle = scan("t k", "2", field("u", "zero()", OFF_THE_MEAN.format("i[t, k]")))
    stated = program(
        "v[t] @ u[t, 2]",
        draws=[draw("i", "UNIFORM", "t k"), draw("v", "CHOICE")],
        scans=[scan("t", "T"), middle, scan("t k m", "1", field("z", "zero()", "v[t]"))],
    )
    by = combine(unfold=["u[T, 2]"], averaged=["i[T, 1]"])
    apart = lemma("apart", "0 <= expectation(-(z[T, 0, 1] @ u[T, 2]))", by)
    steps = combine(times("1", cite("apart")), lemmas=[apart], unfold=["z[T, 0, 1]"])
    with pytest.raises(Rejected, match="order in which they are made"):
        pins_of(document(stated, steps))


def test_a_row_is_not_taken_within_an_expectation_over_its_index():
    """Row j is the deviation of component j, so the metric is the variance of the gradients."""
    row = f"row(table(average({OFF_THE_MEAN.format('j')}, i[t]), j), i[t])"
    stated = program(f"{row} @ {row}", draws=[draw("i", "UNIFORM")])
    with pytest.raises(Rejected, match="captures no draw"):
        pins_of(document(stated, combine()))


def test_a_regulariser_has_no_subgradient_outside_its_domain():
    """r can be the indicator of [-1, 1], with f(x) = x²/2 and y = 2."""
    y = "free_vector('y')"
    unknowns = components(convex="0", lipschitz="1") | unknown("r", convex="0")
    stated = program(f"gradient('f', {y}) @ gradient('f', {y})", bound="1", unknowns=unknowns)
    prox = f"prox('r', sum_over({y} + gradient('r', {y}), k, 0, s), 1)"
    inside = lemma("inside", f"inside('r', {prox})", combine(), ("s", "0", None))
    slope = times("1", inequality("slope", f"gradient('f', {y})"))
    with pytest.raises(Rejected, match="only on the domain of r"):
        pins_of(document(stated, combine(slope, lemmas=[inside], given=[cite("inside", "0")])))
    sampled = inequality("interpolation", f"gradient('r', {y})", "optimal_gradient('r')")
    with pytest.raises(Rejected, match="a point is in its domain"):
        pins_of(document(stated, combine(times("1", sampled))))


@pytest.mark.parametrize(
    ("start", "following", "measures"),
    [
        ("0", "R2 + 1", {"R2": measure("h[t]")}),
        ("R2 + 1", "0", {"R2": measure("h[t]", "0")}),
        ("a + 1", "0", {"R2": measure("h[t]", "0"), "a": measure("R2", "0")}),
    ],
)
def test_no_measure_depends_on_itself(start, following, measures):
    """No run would meet the recurrences, so that anything would follow."""
    scans = [scan("t", "T", field("h", start, following, "number"))]
    with pytest.raises(Rejected, match="depends on itself"):
        pins_of(document(program("0", measures=measures, scans=scans), combine()))


def test_an_update_may_read_a_measure_of_the_start():
    scans = [scan("t", "T", field("h", "1", "R2 + 1", "number"))]
    stated = program("0", measures={"R2": measure("h[t]", "0")}, scans=scans)
    assert pins_of(document(stated, combine())) == {}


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
