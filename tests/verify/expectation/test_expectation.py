"""The three forms of the expectation, against brute force and against each other."""

from dataclasses import replace
from fractions import Fraction
from itertools import permutations, product

import numpy as np
import pytest
from ratecheck.solvers.exact import Exact, exact_array, to_float
from ratecheck.solvers.problems.base import Instance
from ratecheck.solvers.problems.quadratic import Quadratics
from ratecheck.solvers.regularisers import NO_REGULARISER
from ratecheck.verify.expectation.moments import Moments
from ratecheck.verify.expectation.monte_carlo import Sampler, exceeds_surely
from ratecheck.verify.expectation.tree import enumerate_orders
from ratecheck.verify.expectation.trials import by_enumeration, by_moments, worst_order
from ratecheck.verify.tracing.run import Case, Plan, Run

import ratecheck as rc

STEP = Fraction(1, 4)


def sgd_case(curvatures, slopes, order):
    hessians = exact_array(curvatures).reshape(-1, 1, 1)
    problem = Quadratics(hessians, exact_array(slopes).reshape(-1, 1))
    instance = Instance.solved_at("test", problem, NO_REGULARISER, exact_array([0]))
    values = {"n": len(slopes), "L": Exact(4), "mu": Exact(1), "step": Exact(STEP)}
    claim = replace(rc.catalogue()["shuffle.thm1"], order=order)
    return claim, Case(instance, {"x": exact_array([1])}, values, order)


def brute_force(curvatures, slopes, paths):
    ends = []
    for path in paths:
        x = Fraction(1)
        for i in path:
            x -= STEP * (curvatures[i] * x + slopes[i])
        ends.append(x * x)
    return sum(ends) / len(ends)


def paths_of(kind, n, epochs):
    orders = list(permutations(range(n)))
    return {
        "cyclic": lambda: [orders[0] * epochs],
        "so": lambda: [order * epochs for order in orders],
        "rr": lambda: [sum(path, ()) for path in product(orders, repeat=epochs)],
        "iid": lambda: product(range(n), repeat=n * epochs),
    }[kind]()


@pytest.mark.parametrize("order", [rc.cyclic, rc.so, rc.rr, rc.iid], ids=lambda order: order.kind)
@pytest.mark.parametrize("instance", [([1, 2, 3], [2, -3, 1]), ([1, 1, 3], [1, 1, -2])])
def test_enumeration_and_moments_are_exact(order, instance):
    claim, case = sgd_case(*instance, order)
    plan, key = Plan(claim, case.values, [2]), (claim.metric.function, 2)
    truth = brute_force(*instance, paths_of(order.kind, 3, 2))
    assert enumerate_orders(Run.of(claim, case, exact=True), plan, 10**6).series[key] == truth
    assert Moments(claim, case, True, 10**6).expectations(plan, case.start).series[key] == truth


def test_moments_over_subsets_match_every_order():
    instance = [1, 2, 3, 4, 2], [2, -3, 1, 4, -4]
    claim, case = sgd_case(*instance, rc.rr)
    series = Moments(claim, case, True, 10**6).expectations(
        Plan(claim, case.values, [1]), case.start
    )
    assert series.series[claim.metric.function, 1] == brute_force(*instance, paths_of("rr", 5, 1))


def test_sampling_agrees_with_moments_at_a_long_horizon():
    claim, case = sgd_case([1, 2, 3, 4, 2], [2, -3, 1, 4, -4], rc.rr)
    plan = Plan(claim, case.values, [8])
    sampler = Sampler(claim, case, plan, 0, lambda horizon: 0.0)
    sampler.sample(600)
    exact = by_moments(claim, case, plan, 10**6, worst=False).comparisons[0].metric
    draws = [comparison.metric for comparison in sampler.samples[8]]
    assert abs(np.mean(draws) - exact) < 4 * np.std(draws) / np.sqrt(len(draws))


def test_the_worst_start_beats_random_ones():
    claim = rc.catalogue()["dfinito.lemma3"]
    _, case = sgd_case([1, 4, 2], [2, -3, 1], rc.rr)
    case, rng = replace(case, start={"u": None, "v": None}), np.random.default_rng(0)
    plan, ratios = Plan(claim, case.values, [0]), []
    for _ in range(20):
        case = replace(case, start={k: exact_array(rng.integers(-9, 9, (3, 1))) for k in "uv"})
        ratios.append(by_enumeration(claim, case, plan, 10**4).comparisons[0].ratio)
    worst = by_moments(claim, case, plan, 10**6, worst=True)
    assert max(ratios) < worst.comparisons[0].ratio
    again = by_enumeration(claim, worst.case, plan, 10**4).comparisons[0]
    assert to_float(again.metric) == pytest.approx(worst.comparisons[0].metric)


def test_the_worst_fixed_order_is_that_of_brute_force():
    instance = [1, 2, 3, 4], [2, -3, 5, -4]
    claim, case = sgd_case(*instance, rc.cyclic)
    plan = Plan(claim, case.values, [1])
    first = by_enumeration(claim, case, plan, 100)
    worst = worst_order(claim, first, plan, 100, False, lambda trial: trial.comparisons[0].metric)
    truth = max(brute_force(*instance, [order]) for order in permutations(range(4)))
    assert first.comparisons[0].metric < worst.comparisons[0].metric == pytest.approx(truth)


def test_runs_above_the_bound_refute_no_expectation():
    rng = np.random.default_rng(0)
    heavy_tailed = [20.0 * (rng.random(200) < 0.05) for _ in range(300)]
    assert not any(exceeds_surely(draws, 1.0) for draws in heavy_tailed)
    assert not exceeds_surely(np.array([1000.0]), 1.0)
    assert exceeds_surely(rng.exponential(2, 400), 1.0)
