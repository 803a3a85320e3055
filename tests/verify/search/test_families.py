"""Generated instances really are in their class, judged by textbook inequalities alone."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from ratecheck.solvers import constructions
from ratecheck.solvers.exact import Exact, exact_array, to_float
from ratecheck.solvers.methods.dfinito import by_importance

import ratecheck as rc
from ratecheck.symbols import D, G, L, mu

many = settings(max_examples=120, suppress_health_check=list(HealthCheck))
COORDINATES = st.lists(st.fractions(-3, 3, max_denominator=20), min_size=5, max_size=5)


def points(example, *lists):
    return [example.f.prox(exact_array(entries[: len(example.x)]), Exact(1)) for entries in lists]


def divergence(f, i, x, y):
    return f.value(i, x) - f.value(i, y) - f.grad(i, y) @ (x - y)


def instances(*assume):
    return rc.strategies.instances(*assume, exact=True)


@many
@given(instances(rc.each(rc.strongly_convex(mu), rc.smooth(L))), COORDINATES, COORDINATES)
def test_smooth_strongly_convex_components(example, a, b):
    (x, y), f, constant = points(example, a, b), example.f, example.constants
    for i in range(f.n):
        assert constant["mu"] * rc.sq(x - y) <= 2 * divergence(f, i, x, y)
        assert 2 * divergence(f, i, x, y) <= constant["L"] * rc.sq(x - y)
        assert rc.sq(f.grad(i, x) - f.grad(i, y)) <= 2 * constant["L"] * divergence(f, i, x, y)
    assert not f.full_grad(example.x_star).any()


@many
@given(
    instances(rc.each(rc.smooth(L)), rc.average(rc.strongly_convex(mu))), COORDINATES, COORDINATES
)
def test_a_strongly_convex_average_of_smooth_components(example, a, b):
    (x, y), f, constant = points(example, a, b), example.f, example.constants
    assert 2 * sum(divergence(f, i, x, y) for i in range(f.n)) >= f.n * constant["mu"] * rc.sq(
        x - y
    )
    for i in range(f.n):
        assert rc.sq(f.grad(i, x) - f.grad(i, y)) <= constant["L"] ** 2 * rc.sq(x - y)


@many
@given(instances(rc.each(rc.smooth(L)), rc.average(rc.pl(mu))), COORDINATES)
def test_the_pl_inequality(example, a):
    (x,), f = points(example, a), example.f
    assert (
        0
        <= 2 * example.constants["mu"] * (f.full_value(x) - example.f_star)
        <= rc.sq(f.full_grad(x))
    )


@many
@given(
    instances(rc.each(rc.convex, rc.lipschitz(G)), rc.regulariser(rc.convex)),
    COORDINATES,
    COORDINATES,
)
def test_lipschitz_components_and_their_regularised_minimum(example, a, b):
    f = example.f
    x, y = points(example, a, b)
    if all(entry.is_rational for entry in (*x, *y)):  # a ball's projection need not be
        assert f.objective(x) >= example.f_star
        for i in range(f.n):
            assert rc.sq(f.grad(i, x)) <= example.constants["G"] ** 2
            assert divergence(f, i, x, y) >= 0


@many
@given(st.data(), COORDINATES, COORDINATES)
def test_deviation_and_diameter_on_the_set(data, a, b):
    from ratecheck.bounds.classes import near_average

    assume = rc.each(rc.smooth(L), near_average(G)), rc.regulariser(rc.indicator, rc.diameter(D))
    example = data.draw(rc.strategies.instances(*assume))
    f, constant, slack = example.f, example.constants, 1 + 1e-9
    x, y = (f.prox(9 * np.array(entries[: len(example.x)], float), 1.0) for entries in (a, b))
    assert np.linalg.norm(x - y) <= slack * constant["D"]
    for i in range(f.n):
        apart = np.linalg.norm(f.grad(i, x) - f.full_grad(x))
        assert apart <= slack * constant["G"] + 1e-9 * np.linalg.norm(f.grad(i, x))


def heterogeneity(setup, step):
    instance = setup.instance
    z_star = instance.optimum.x - step * instance.problem.grads(instance.optimum.x).rows
    errors = np.array([row @ row for row in setup.start["z"] - z_star])
    n = len(errors)
    return errors[by_importance(errors)] @ np.arange(1, n + 1) / n / errors.sum()


@pytest.mark.parametrize("n", [8, 64])
def test_appendix_i_has_heterogeneity_of_order_one_over_n(n):
    setup = constructions.heterogeneous_least_squares(
        n, Exact(4), Exact(1), Exact(1, 4), Exact(1, 4)
    )
    assert setup.instance.problem.curvature().each == (1, 4)
    assert not setup.instance.problem.full_grad(setup.instance.optimum.x).any()
    assert 1 <= n * heterogeneity(setup, Exact(1, 4)) <= Exact(4, 3)


@pytest.mark.parametrize("active", [1, 4, 16])
def test_the_dial_sets_the_heterogeneity(active):
    rows = exact_array(np.random.default_rng(0).integers(-3, 4, (16, 2)))
    setup = constructions.heterogeneity_dial(rows, exact_array([1, 2]), active)
    assert heterogeneity(setup, Exact(1, 9)) == Exact(active + 1, 32)


@pytest.mark.parametrize("name", ["equal", "reshuffled", "cyclic"])
def test_the_lower_bound_quadratics_are_strongly_convex_and_least_at_zero(name):
    instance = getattr(constructions, f"safran_shamir_{name}")(6, Exact(1), Exact(6)).instance
    each, average = instance.problem.curvature()
    assert each.low >= 0 and each.high <= 2 and average.low >= Exact(1, 2)
    assert instance.problem.is_minimiser(exact_array([0]), instance.regulariser)


def test_the_resisting_max_has_the_stated_minimum():
    instance = constructions.resisting_max(2, 3, Exact(2), Exact(1, 2)).instance
    assert instance.optimum.value == -Exact(4) / (2 * Exact(1, 2) * 4)
    floats, rng = instance.to_float(), np.random.default_rng(0)
    for x in floats.optimum.x + rng.standard_normal((50, 4)) / 9:
        assert floats.problem.full_value(x) + floats.regulariser.value(x) >= floats.optimum.value
        assert np.linalg.norm(floats.problem.grad(0, x)) == 2


def test_the_remembering_family_is_one_smooth_and_near_its_average():
    instance, rng = constructions.remembering(9).instance, np.random.default_rng(0)
    problem, limit = instance.problem, to_float(instance.problem.deviation(instance.regulariser))
    for x, y in rng.standard_normal((50, 2, 10)) * 3:
        assert np.linalg.norm(problem.grad(2, x) - problem.grad(2, y)) <= np.linalg.norm(x - y)
        inside = instance.regulariser.to_float().prox(x, 1.0)
        assert np.linalg.norm(problem.grad(2, inside) - problem.full_grad(inside)) <= limit + 1e-12
