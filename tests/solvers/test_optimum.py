import math
import tracemalloc
from fractions import Fraction
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
from flint import fmpq, fmpq_mat
from numpy.linalg import norm
from ratecheck.solvers.data import load, to_problem
from ratecheck.solvers.errors import RatecheckError
from ratecheck.solvers.optimum import NoMinimiser, solve
from ratecheck.solvers.optimum.accuracy import linear_optimum
from ratecheck.solvers.problems.base import Curvature, Problem, Range
from ratecheck.solvers.problems.linear import LOSSES, LinearModel
from ratecheck.solvers.problems.quadratic import LeastSquares, Quadratics
from ratecheck.solvers.problems.special import MaxCoordinate
from ratecheck.solvers.regularisers import NO_REGULARISER, Ball, Box, ElasticNet
from scipy import sparse

SHARED = Path(__file__).resolve().parents[3] / "shared" / "data"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the public data sets are absent")
REGULARISERS = {
    "none": NO_REGULARISER,
    "l1": ElasticNet(0.05),
    "elastic net": ElasticNet(0.02, 0.1),
    "box": Box(-0.1, 0.2),
    "half-line": Box(0.05, math.inf),
    "tight ball": Ball(0.2),
    "loose ball": Ball(50.0),
}


def noisy_data(n=60, d=6, seed=0):
    rng = np.random.default_rng(seed)
    rows = rng.standard_normal((n, d))
    return rows, np.sign(rows @ rng.standard_normal(d) + 2 * rng.standard_normal(n))


def objective(problem, regulariser, x):
    return problem.full_value(x) + regulariser.value(x)


def plain_cvxpy(problem, regulariser):
    x = cp.Variable(problem.d)
    penalty, constraints = regulariser.cvxpy(x)
    cp.Problem(cp.Minimize(problem.cvxpy(x) + penalty), constraints).solve(solver=cp.CLARABEL)
    return regulariser.prox(x.value, 0.0)


def exact_least_squares(rows, targets):
    """The minimiser and the least value for these very floats, in rational arithmetic."""

    def rational(array):
        return fmpq_mat([[fmpq(*value.as_integer_ratio()) for value in row] for row in array])

    a, b = rational(rows), rational(targets[:, None])
    x = (a.transpose() * a).solve(a.transpose() * b)
    value = ((a * x - b).transpose() * (a * x - b))[0, 0] / (2 * len(rows))
    return np.array([float(entry) for entry in x.entries()]), Fraction(int(value.p), int(value.q))


@pytest.mark.parametrize("regulariser", REGULARISERS.values(), ids=REGULARISERS)
@pytest.mark.parametrize("l2", [0.0, 0.01])
@pytest.mark.parametrize("loss", LOSSES)
def test_every_loss_and_regulariser_is_solved_at_least_as_well_as_by_cvxpy(loss, l2, regulariser):
    rows, targets = noisy_data()
    rows[:, 2], rows[:, 5] = 0, rows[:, 4]  # singular in both usual ways
    problem = LinearModel(sparse.csr_array(rows) if l2 else rows, targets, loss, l2)
    optimum = solve(problem, regulariser)
    rival = objective(problem, regulariser, plain_cvxpy(problem, regulariser))
    assert optimum.value == pytest.approx(objective(problem, regulariser, optimum.x), rel=1e-14)
    assert optimum.value - optimum.value_error <= rival
    if LOSSES[loss].is_smooth:
        assert norm(regulariser.least_norm(optimum.x, problem.full_grad(optimum.x))) < 1e-14
        assert optimum.value_error < 1e-14 and optimum.x_error < 1e-11
    else:
        assert optimum.value_error < 1e-9 and optimum.x_error < 1e-3


@pytest.mark.parametrize("spread", [0, 3, 6])
@pytest.mark.parametrize("kind", ["linear model", "quadratics"])
def test_the_errors_cover_the_exact_answer_however_ill_conditioned(kind, spread):
    rng = np.random.default_rng(spread)
    rows = (rng.standard_normal((40, 5)) + 30) * np.logspace(0, spread, 5)
    targets = 100 * rng.standard_normal(40)
    x, value = exact_least_squares(rows, targets)
    if kind == "quadratics":
        optimum = solve(LeastSquares(rows, targets))
        value -= sum(Fraction(b) ** 2 for b in targets) / 80
    else:
        optimum = solve(LinearModel(rows, targets, "ridge"))
    assert norm(optimum.x - x) <= optimum.x_error < 1e-4 * norm(x)
    assert abs(Fraction(optimum.value) - value) <= optimum.value_error < 1e-7 * abs(value)


@pytest.mark.parametrize("regulariser", REGULARISERS.values(), ids=REGULARISERS)
@pytest.mark.parametrize("loss", ["ridge", "logistic", "huber"])
def test_the_errors_also_cover_points_that_are_not_optimal(loss, regulariser):
    problem = LinearModel(*noisy_data(), loss)
    optimum, rng = solve(problem, regulariser), np.random.default_rng(1)
    for size in np.logspace(-10, 1, 12):
        x = regulariser.prox(optimum.x + size * rng.standard_normal(problem.d), size)
        rough = linear_optimum(problem, regulariser, x)
        assert norm(x - optimum.x) <= rough.x_error + optimum.x_error
        assert rough.value - optimum.value <= rough.value_error + optimum.value_error


def test_absolute_loss_on_a_constant_feature_gives_the_median():
    targets = np.array([7.0, -3.0, 0.25, 100.0, 0.125])
    optimum = solve(LinearModel(np.ones((5, 1)), targets, "absolute"))
    assert abs(optimum.x[0] - 0.25) <= optimum.x_error < 1e-12


def test_hinge_loss_stops_on_the_kink():
    optimum = solve(LinearModel(np.array([[2.0], [-4.0]]), [1, -1], "hinge", 0.1))
    assert abs(optimum.x[0] - 0.5) <= optimum.x_error < 1e-6
    assert abs(optimum.value - 0.0125) <= optimum.value_error < 1e-13


def test_huber_loss_converges_when_nearly_every_miss_is_large():
    rng = np.random.default_rng(0)
    rows = (rng.standard_normal((2000, 6)) + 20) * np.logspace(0, 3, 6)
    optimum = solve(LinearModel(rows, 1e5 * rng.standard_normal(2000), "huber"))
    assert optimum.value_error < 1e-13 * optimum.value


@pytest.mark.parametrize("make", [LeastSquares, lambda a, b: LinearModel(a, b, "ridge")])
@pytest.mark.parametrize("n", [3, 60])
def test_a_singular_problem_gets_its_shortest_minimiser(make, n):
    rows, targets = noisy_data(n)
    rows[:, 0] = 4 * rows[:, 1]
    optimum = solve(make(rows, targets))
    assert norm(optimum.x - np.linalg.pinv(rows) @ targets) < 1e-13
    assert optimum.x_error < 1e-10


def test_a_minimiser_at_the_origin_is_covered_although_squares_underflow():
    problem = LinearModel(np.eye(2), np.zeros(2), "ridge")
    assert linear_optimum(problem, NO_REGULARISER, np.array([1e-170, 0])).x_error >= 1e-170


def test_a_nearly_repeated_column_is_not_taken_for_a_repeated_one():
    rows, targets = noisy_data()
    rows[:, 0] = rows[:, 1] + 1e-9 * rows[:, 0]
    x, value = exact_least_squares(rows, targets)
    optimum = solve(LinearModel(rows, targets, "ridge"))
    assert norm(optimum.x - x) <= optimum.x_error
    assert abs(optimum.value - value) <= optimum.value_error


def test_a_loss_that_has_all_but_vanished_does_not_pass_for_flat():
    optimum = solve(LinearModel(np.array([[1.0], [2.0]]), [1, 1], "logistic"), Ball(300.0))
    assert abs(optimum.x[0] - 300) <= optimum.x_error


@pytest.mark.parametrize(
    ("loss", "l2", "regulariser"),
    [
        ("logistic", 1e-3, NO_REGULARISER),
        ("logistic", 1e-3, Ball(1.0)),
        ("ridge", 1e-3, ElasticNet(1e-4)),
        ("ridge", 0.0, NO_REGULARISER),
    ],
)
def test_wide_sparse_data_needs_no_square_matrix(loss, l2, regulariser):
    rng = np.random.default_rng(0)
    n, d = 300, 200_000
    where = np.repeat(np.arange(n), 20), rng.integers(0, d, 20 * n)
    rows = sparse.csr_array((rng.standard_normal(20 * n), where), shape=(n, d))
    problem = LinearModel(rows, rng.choice([-1.0, 1.0], n), loss, l2)
    tracemalloc.start()
    optimum = solve(problem, regulariser)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 60e6  # a square on the 6000 used columns alone would take 290 MB
    assert optimum.x_error < 1e-10
    assert norm(regulariser.least_norm(optimum.x, problem.full_grad(optimum.x))) < 1e-14
    if l2 == 0:
        shortest = rows.T @ np.linalg.solve((rows @ rows.T).toarray(), problem.targets)
        assert norm(optimum.x - shortest) < 1e-10


@pytest.mark.parametrize(
    ("rows", "targets", "cause"),
    [
        ([[2, 1], [-1, -2], [1, 2], [-2, -1]], [1, 1, -1, -1], "hyperplane"),
        ([[2, 1], [1, 2], [1, 1], [1, 1]], [1, -1, 1, -1], "hyperplane"),
        ([[1, 0], [1, 0], [1, 3]], [1, -1, -1], "feature 2"),
    ],
    ids=["separable", "quasi-separable", "one telling feature"],
)
def test_separable_logistic_data_has_no_minimiser_until_regularised(rows, targets, cause):
    problem = LinearModel(np.array(rows, float), targets, "logistic")
    with pytest.raises(NoMinimiser, match=f"{cause}.*--l2"):
        solve(problem)
    assert solve(problem.with_l2(1e-6)).x_error < 1e-8
    assert solve(problem, ElasticNet(1e-3)).x_error < 1e-8


def test_a_box_gives_a_minimiser_only_if_it_blocks_the_separating_direction():
    problem = LinearModel(np.array([[2.0, 1.0], [1.0, 2.0]]), [1, -1], "logistic")
    with pytest.raises(NoMinimiser):
        solve(problem, Box(np.array([0, -math.inf]), np.array([math.inf, 0])))
    assert solve(problem, Box(0, math.inf)).x_error < 1e-12


@pytest.mark.parametrize("regulariser", REGULARISERS.values(), ids=REGULARISERS)
def test_quadratics_agree_with_the_same_linear_model(regulariser):
    rows, targets = noisy_data()
    general = solve(LeastSquares(rows, targets), regulariser)
    linear = solve(LinearModel(rows, targets, "ridge"), regulariser)
    assert norm(general.x - linear.x) <= general.x_error + linear.x_error < 1e-10
    assert abs(general.value + 0.5 - linear.value) <= general.value_error + linear.value_error


class SoftMax(Problem):
    """log(eˣ + e⁻²ˣ), which offers no Hessian."""

    n = d = 1

    def value(self, i, x):
        return np.logaddexp(x[0], -2 * x[0])

    def grad(self, i, x):
        return 1 - 3 / (1 + np.exp(3 * x))

    def curvature(self):
        return Curvature(Range(0, 2.25), Range(0, 2.25))

    def cvxpy(self, x):
        return cp.log_sum_exp(cp.hstack([x, -2 * x]))


def test_a_problem_with_no_hessian_is_polished_too():
    optimum = solve(SoftMax())
    assert abs(optimum.x[0] - math.log(2) / 3) <= optimum.x_error < 1e-13


@pytest.mark.parametrize(
    ("regulariser", "entry", "value"), [(ElasticNet(0, 1), -0.25, -0.125), (Ball(1), -0.5, -0.5)]
)
def test_a_problem_with_kinks_gets_the_solvers_accuracy(regulariser, entry, value):
    optimum = solve(MaxCoordinate(2, 4, 1.0), regulariser)
    assert norm(optimum.x - entry) <= optimum.x_error
    assert abs(optimum.value - value) <= optimum.value_error < 1e-6


def test_unbounded_empty_and_concave_problems_are_refused():
    with pytest.raises(NoMinimiser, match="unbounded below"):
        solve(Quadratics(np.diag([1.0, 0.0])[None], np.ones((1, 2))))
    with pytest.raises(NoMinimiser, match="box is empty"):
        solve(SoftMax(), Box(1.0, 0.0))
    with pytest.raises(RatecheckError, match="not convex"):
        solve(Quadratics(-np.eye(2)[None], np.ones((1, 2))))


@needs_shared
@pytest.mark.parametrize("name", ["a1a", "cadata.bz2"])
def test_singular_and_ill_conditioned_real_data_agree_with_the_svd(name):
    problem = to_problem(load(SHARED / name), "ridge", 0.0)
    x = np.linalg.lstsq(problem.rows.toarray(), problem.targets)[0]
    optimum = solve(problem)
    assert norm(optimum.x - x) < 1e-11 * norm(x)
    assert optimum.x_error < 1e-10 * norm(x)
