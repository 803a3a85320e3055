"""What a result that holds says it covers is never more than was decided."""

from dataclasses import replace
from pathlib import Path

import pytest
from ratecheck.bounds.description import describe
from ratecheck.verify.evidence.covers import of_sizes
from ratecheck.verify.evidence.results import Result, WorstCase, load_results

import ratecheck as rc

CATALOGUE = rc.catalogue()
NOTHING = {"n": None, "T": None, "parameters": "points"}


def solved(n, T, **fields):
    return replace(WorstCase("", {"n": n, "T": T}, 0.5, 1.0, 0.5), **fields)


def holding(name, evidence, cases=(), reason="", **fields):
    head = (name, "holds", "holds", evidence, None, None, reason, describe(CATALOGUE[name]))
    return Result(*head, worst_cases=list(cases), **fields)


@pytest.mark.parametrize(
    ("name", "sizes", "words"),
    [
        ("svrg.thm7", {1: range(5), 2: range(5), 3: range(5)}, "n ≤ 3, T ≤ 4"),
        (
            "svrg.thm7",
            {1: range(21), 2: range(4), 3: [0, 1]},
            "n ≤ 3, T ≤ 1, nor for n = 1, T ≤ 20",
        ),
        ("svrg.thm7", {1: [1], 2: [1, 2, 3], 3: [1]}, "n ≤ 3, T = 1, nor for n = 2, T ≤ 3"),
        ("svrg.thm7", {1: [1], 2: [1], 3: [1], 7: [1]}, "n ∈ {1–3, 7}, T = 1"),
        ("svrg.thm7", {5: [2, 3], 6: [2, 3]}, "5 ≤ n ≤ 6, 2 ≤ T ≤ 3"),
        ("svrg.thm7", {1: [1], 2: [2], 3: [3]}, "n = 3, T = 3"),
        ("classic.gd", {1: range(9)}, "T ≤ 8"),
        ("svrg.lemma1", {1: [0], 2: [0]}, "n ≤ 2"),
        ("lastiter.lemmaC_2", {1: [0]}, "the whole class"),
    ],
)
def test_the_words_name_only_sizes_that_were_solved_together(name, sizes, words):
    result = holding(name, "certified", [solved(n, T) for n in sizes for T in sizes[n]])
    assert result.covers_in_words == f"no counterexample for {words}, at sampled points"
    longest = max(map(max, sizes.values()))
    assert result.covers == {"n": max(sizes), "T": longest, "parameters": "points"}
    assert result.covers_in_words in str(result).splitlines()[0]


@pytest.mark.parametrize(
    ("fields", "counts"),
    [
        ({"relaxed": True}, True),
        ({"ratio": None, "worst_case": -2.0, "bound": -1.0}, True),
        ({"ratio": None, "worst_case": 0.0, "bound": 0.0}, True),
        ({"ratio": None, "worst_case": 0.1, "bound": 0.0}, False),
        ({"ratio": None, "worst_case": None}, False),
        ({"ratio": 1.01, "relaxed": True}, False),
        ({"outside_conditions": ["step ≤ 1/L"]}, False),
    ],
)
def test_a_size_counts_if_it_kept_to_the_bound(fields, counts):
    result = holding("svrg.thm7", "worst-case", [solved(1, 1), solved(2, 1, **fields)])
    assert result.covers["n"] == 1 + counts


def test_instances_decide_no_size_and_other_verdicts_cover_nothing():
    result = holding("svrg.thm7", "tested", [solved(6, 0, corner=True)])
    assert result.covers == NOTHING and "no size was decided" in result.covers_in_words
    refuted = replace(result, verdict="refuted")
    assert (refuted.covers, refuted.covers_in_words) == (None, "")


@pytest.mark.parametrize(
    ("name", "words"),
    [("svrg.thm7", "n, T and "), ("classic.gd", "T and "), ("svrg.thm7.algebra", "")],
)
def test_only_a_proof_covers_everything_and_is_green(name, words):
    proved = holding(name, "proved")
    assert proved.covers == {"n": "all", "T": "all", "parameters": "all"}
    assert proved.covers_in_words == f"proved for all {words}parameters"
    assert "#1a7f37" in proved._repr_html_()
    assert "#1a7f37" not in holding(name, "certified", [solved(1, 1)])._repr_html_()


def test_every_horizon_at_some_sizes():
    claim = describe(CATALOGUE["svrg.thm7"])
    covers, words = of_sizes(claim, [(1, "all"), (2, "all"), (3, 1)])
    assert covers == {"n": 3, "T": "all", "parameters": "points"}
    assert "for n ≤ 3, T = 1, nor for n ≤ 2, all T, at sampled points" in words
    assert of_sizes(claim, [("all", 1)], "all").words.endswith("all n, T = 1, at all parameters")


def test_pinned_symbols_narrow_it():
    proved = rc.check("svrg.thm7.algebra", out=None, n=2)
    assert proved.covers == {"n": 2, "T": "all", "parameters": "all"}
    assert proved.covers_in_words == "proved only for n = 2"
    pinned = rc.check("dfinito.thm3.cyclic", out=None, budget=0.5, n=2, T=2)
    assert "for n = 2, T = 2, at" in pinned.covers_in_words


def test_results_of_schema_1_gain_it():
    results = load_results(Path(__file__).parent / "stored" / "1").results
    assert any(result.covers for result in results)
    assert all(bool(r.covers) == bool(r.covers_in_words) == (r.verdict == "holds") for r in results)
