"""The shortcuts through a shuffle: batch moments, symmetry, and the worst permutation."""

import math
from dataclasses import replace
from fractions import Fraction

import pytest
from ratecheck.solvers.errors import OutsideClass
from ratecheck.solvers.exact import Exact, exact_array, to_float
from ratecheck.verify.evidence.coded_runs import NotEnclosed
from ratecheck.verify.tracing.run import Shortcuts
from small_runs import (
    TWO_KINDS,
    case_of,
    claim_of,
    clipped,
    epoch,
    growing_batches,
    line,
    metric_by,
    plainly,
    sgd,
)

import ratecheck as rc
from ratecheck.symbols import T, t

HYPERGEOMETRIC = Shortcuts(("now.x",), ranges=True, hypergeometric=True)
WORST_PERMUTATION = Shortcuts(("now.x",), worst_permutation=True)
PARALLEL = [line(1, 3), line(1, -2)]


def with_batches(size, order):
    claim = claim_of(growing_batches, order, rc.gap.mean_over(1, T))
    return replace(claim, settings={"size": size})


@pytest.mark.parametrize(
    ("order", "size", "horizon"),
    [(rc.rr, 1, 7), (rc.rr, rc.symbols.Min(t, 2), 3), (rc.iid, t, 2), (rc.iid, 5, 1)],
)
def test_a_hypergeometric_batch_gives_what_a_plain_walk_does(order, size, horizon):
    claim = with_batches(size, order)
    case = case_of(claim, PARALLEL, [2, 3], horizon)
    assert metric_by(claim, case, HYPERGEOMETRIC) == plainly(claim, case)


def test_a_hypergeometric_batch_gives_the_variance_of_a_huge_batch():
    n, size = 5 * 10**9, 10**9
    claim = replace(with_batches(size, rc.rr), metric=rc.squared_distance)
    case = case_of(claim, PARALLEL, [2 * 10**9, 3 * 10**9], 1, step=Exact(1))
    assert metric_by(claim, case, HYPERGEOMETRIC) == Exact(6 * (n - size), size * (n - 1))


@pytest.mark.parametrize(
    ("claim", "kinds", "need"),
    [
        (with_batches(2, rc.rr), (PARALLEL, [2, 3]), "within one epoch"),
        (with_batches(1, rc.so), (PARALLEL, [2, 3]), "a fresh order"),
        (with_batches(1, rc.rr), TWO_KINDS, "stays quadratic"),
        (claim_of(sgd, rc.rr), TWO_KINDS, "no single component"),
    ],
)
def test_a_hypergeometric_batch_is_refused_where_its_moments_would_be_wrong(claim, kinds, need):
    with pytest.raises(NotEnclosed, match=need):
        metric_by(claim, case_of(claim, *kinds, 3), HYPERGEOMETRIC)


def test_the_worst_permutation_counts_with_its_chance():
    claim, fixed = claim_of(epoch, rc.so), claim_of(epoch, rc.cyclic)
    case = case_of(claim, *TWO_KINDS, 3)
    alone = plainly(fixed, case_of(fixed, *TWO_KINDS, 3))
    assert metric_by(claim, case, WORST_PERMUTATION) == alone / 3 < plainly(claim, case)


@pytest.mark.parametrize(
    "claim",
    [
        claim_of(epoch, rc.rr),
        claim_of(epoch, rc.so, lambda x: rc.sq(x) - 1),
        claim_of(epoch, rc.so, rc.squared_distance.mean_over(1, T)),
        claim_of(clipped, rc.so),
        replace(claim_of(epoch, rc.so), relation=">="),
    ],
    ids=["fresh orders", "both signs", "a mean", "a branch", "a lower bound"],
)
def test_the_worst_permutation_is_refused_where_the_others_could_make_up_for_it(claim):
    with pytest.raises((OutsideClass, NotEnclosed)):
        metric_by(claim, case_of(claim, *TWO_KINDS, 3), WORST_PERMUTATION)


def test_the_counterexample_to_a_single_shuffle_agrees_with_its_closed_form():
    """Within a group of equal parabolas, the distance from the anchor is a geometric sum."""
    steep, flat, horizon = 718, 307, 4090
    n, mu, delta, step = steep + flat, Fraction(1, 4), Fraction(89, 100), Fraction("0.0098284")
    mean, moved = (steep + flat * mu) / n, Fraction(0)
    for count, curvature in ((steep, 1), (flat, mu)):
        kept = (1 - step * curvature) ** count
        moved = kept * moved - (1 - kept) * mean / curvature
    metric = 2 * horizon * math.log(abs(1 + moved)) - math.log(math.comb(n, steep))
    assert metric > horizon * math.log((1 - step * mu) ** n + delta**2) + 2
    assert 2 * n * step**2 <= delta**2 * mu and (1 - step * mu) ** n < 1 - delta**2

    claim = rc.catalogue()["svrg.thm3.so"]
    values = {"mu": Exact(mu), "delta": Exact(delta), "step": Exact(step)}
    case = case_of(claim, [line(1), line(mu)], [steep, flat], horizon, **values)
    assert math.log(to_float(metric_by(claim, case, WORST_PERMUTATION))) == pytest.approx(
        metric, abs=1e-8
    )


def on_a_table(rows, counts):
    claim = replace(rc.catalogue()["dfinito.thm3.so"], metric=lambda z: rc.sq(z))
    case = case_of(claim, [line(1), line("1/2")][: len(counts)], counts, 2, theta=Exact(1, 2))
    return claim, replace(case, start={"z": exact_array(rows)})


def test_one_order_stands_for_all_among_equal_components():
    claim, case = on_a_table([[2]] * 3, [3])
    assert metric_by(claim, case, Shortcuts(symmetry=True)) == plainly(claim, case)


@pytest.mark.parametrize(("rows", "counts"), [([[2], [2], [1]], [3]), ([[2]] * 3, [1, 2])])
def test_one_order_does_not_stand_for_all_where_rows_or_components_differ(rows, counts):
    with pytest.raises(OutsideClass, match="alike"):
        metric_by(*on_a_table(rows, counts), Shortcuts(symmetry=True))


def test_one_order_does_not_stand_for_all_where_a_metric_reads_one_row():
    claim, case = on_a_table([[2]] * 3, [3])
    with pytest.raises(OutsideClass, match="labels"):
        metric_by(replace(claim, metric=lambda z: rc.sq(z[0])), case, Shortcuts(symmetry=True))
