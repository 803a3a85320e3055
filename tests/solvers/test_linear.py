"""Linear models: their derivatives, their constants and their refusals."""

import math
import pickle
import tracemalloc

import cvxpy as cp
import numpy as np
import pytest
from ratecheck.solvers import memory
from ratecheck.solvers.errors import RatecheckError
from ratecheck.solvers.problems import rows as matrix
from ratecheck.solvers.problems.linear import LOSSES, LinearModel
from ratecheck.solvers.regularisers import NO_REGULARISER, Ball, Box
from scipy import sparse

N, D = 25, 6
every_loss = pytest.mark.parametrize("loss", LOSSES)
every_storage = pytest.mark.parametrize("storage", [np.asarray, sparse.csr_matrix])
SMOOTH = [name for name, loss in LOSSES.items() if loss.is_smooth]
X = np.random.default_rng(1).standard_normal(D)


def model(loss="ridge", storage=np.asarray, l2=0.1, n=N, d=D):
    rng = np.random.default_rng(0)
    rows = rng.standard_normal((n, d)) * (rng.random((n, d)) < 0.6)
    rows[[0, -1]] = 0
    targets = rng.choice([-1, 1], n) if LOSSES[loss].classifies else rng.standard_normal(n)
    return LinearModel(storage(rows), targets, loss, l2)


def differences(function, x):
    return np.array([(function(x + h) - function(x - h)) / 2e-6 for h in 1e-6 * np.eye(len(x))])


@every_loss
@every_storage
def test_components_sums_and_derivatives_agree(loss, storage):
    problem = model(loss, storage)
    grads = np.array([problem.grad(i, X) for i in range(N)])
    for i in range(N):
        numeric = differences(lambda x, i=i: problem.value(i, x), X)
        np.testing.assert_allclose(grads[i], numeric, atol=1e-7)
    assert problem.full_value(X) == pytest.approx(np.mean([problem.value(i, X) for i in range(N)]))
    np.testing.assert_allclose(problem.grads(X).rows, grads, atol=1e-13)
    np.testing.assert_allclose(problem.full_grad(X), grads.mean(axis=0), atol=1e-13)
    np.testing.assert_allclose(problem.batch_grad((3, 3, 7), X), grads[[3, 3, 7]].mean(axis=0))
    np.testing.assert_allclose(problem.hessian(X), differences(problem.full_grad, X), atol=1e-7)


@every_loss
@every_storage
def test_the_cvxpy_form_is_the_same_convex_function(loss, storage):
    problem, x = model(loss, storage), cp.Variable(D, value=X)
    assert problem.cvxpy(x).is_convex()
    assert problem.cvxpy(x).value == pytest.approx(problem.full_value(X), rel=1e-12)


def test_logistic_does_not_overflow():
    problem = LinearModel([[1.0], [-1.0]], [1, 1], "logistic")
    with np.errstate(over="raise", invalid="raise"):
        assert problem.full_value(np.array([1e6])) == 5e5
        assert problem.full_grad(np.array([1e6])) == [0.5]


@pytest.mark.parametrize("loss", SMOOTH)
@every_storage
def test_curvature_is_tight_and_on_the_safe_side(loss, storage):
    problem, rows = model(loss, storage), model().rows
    bend, (each, average) = LOSSES[loss].max_bend, problem.curvature()
    eigenvalues = np.linalg.svd(rows, compute_uv=False) ** 2 / N
    assert each.low == 0.1
    assert 0 <= each.high - (bend * (rows**2).sum(axis=1).max() + 0.1) < 1e-12
    assert 0 <= average.high - (bend * eigenvalues[0] + 0.1) < 1e-12
    assert 0 <= (0.1 + (eigenvalues[-1] if loss == "ridge" else 0)) - average.low < 1e-12


@pytest.mark.parametrize("loss", ["hinge", "absolute"])
def test_a_kink_has_infinite_curvature(loss):
    assert model(loss).curvature() == ((0.1, math.inf), (0.1, math.inf))


@pytest.mark.parametrize("rows", [np.tile(model().rows, 2), model().rows.T], ids=["twins", "wide"])
def test_singular_ridge(rows):
    problem = LinearModel(rows, np.ones(len(rows)), "ridge")
    sigma = np.linalg.svd(rows, compute_uv=False)[D - 1]
    assert problem.curvature().average.low == 0
    assert problem.with_l2(0.3).curvature().average.low == 0.3
    assert 0 <= sigma**2 / len(rows) - problem.pl_constant() < 1e-12
    assert problem.prediction() == pytest.approx((1, sigma))


def test_a_column_in_tiny_units_is_not_taken_for_a_null_direction():
    problem = LinearModel(model().rows * [1e-10, 1, 1, 1, 1, 1], np.ones(N), "ridge")
    assert problem.pl_constant() == 0
    assert problem.prediction() is None


def test_only_plain_ridge_is_a_strongly_convex_loss_of_a_prediction():
    assert model(l2=0.1).prediction() is None
    assert model("huber", l2=0.0).prediction() is None


def test_all_zero_rows():
    problem = LinearModel(sparse.csr_array((3, 2)), [1, 2, 3], "ridge")
    assert problem.curvature() == ((0, 0), (0, 0))
    assert list(problem.lipschitz(NO_REGULARISER)) == [0, 0, 0]


def test_many_sparse_rows_give_the_dense_constants():
    dense, compressed = (model(storage=s, n=9000).curvature() for s in (np.array, sparse.csr_array))
    np.testing.assert_allclose(compressed, dense, rtol=1e-12)


def test_large_sparse_data_forms_no_square_matrix():
    side = 10 * matrix.MAX_GRAM_SIDE
    diagonal = np.r_[3.0, np.linspace(1, 2, side - 1)]
    tracemalloc.start()
    problem = LinearModel(sparse.diags_array(diagonal), np.ones(side), "ridge", 0.5)
    average, peak = problem.curvature().average, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6
    assert sparse.issparse(problem.rows)
    assert average.low == 0.5
    assert 0 <= average.high - (9 / side + 0.5) < 1e-12


@every_loss
@pytest.mark.parametrize("domain", [Ball(2.0), Box(-0.5, 1.0), NO_REGULARISER], ids=str)
@pytest.mark.parametrize("l2", [0.0, 0.1])
def test_gradient_bounds_hold_on_the_domain(loss, domain, l2):
    problem = model(loss, l2=l2)
    lipschitz, deviation = problem.lipschitz(domain), problem.deviation(domain)
    for direction in np.r_[problem.rows, -problem.rows]:
        grads = problem.grads(domain.prox(100 * direction, 1.0)).rows
        assert (np.linalg.norm(grads, axis=1) <= lipschitz).all()
        assert np.linalg.norm(grads - grads.mean(axis=0), axis=1).max() <= deviation
    unbounded = domain is NO_REGULARISER
    assert math.isinf(deviation) == (unbounded and loss == "ridge")
    assert math.isinf(max(lipschitz)) == (unbounded and (loss == "ridge" or l2 > 0))


@every_storage
def test_subsets_and_pickles(storage):
    problem = model("logistic", storage)
    part = pickle.loads(pickle.dumps(problem.subset([4, 2])))
    assert (part.n, part.loss, part.l2) == (2, "logistic", 0.1)
    assert sparse.issparse(part.rows) == sparse.issparse(problem.rows)
    np.testing.assert_allclose(part.full_grad(X), problem.batch_grad([4, 2], X))


def test_repeated_sparse_entries_add_up_and_the_input_is_kept():
    rows = sparse.csr_array(([1.0, 2.0], [1, 1], [0, 2]), shape=(1, 2))
    assert list(LinearModel(rows, [1.0], "ridge").grad(0, np.zeros(2))) == [0, -3]
    assert list(rows.data) == [1, 2]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([[1.0]], [1], "lasso"), "unknown loss 'lasso'"),
        (([[1.0]], [0], "logistic"), "−1 or 1, not 0"),
        (([[1.0]], [1, 2], "ridge"), "1 rows need 1 targets"),
        (([[1.0], [np.nan]], [1, 2], "ridge"), "row 2 holds NaN"),
        (([[1e200]], [1], "ridge"), "too large to square"),
        (([[1.0]], [np.inf], "ridge"), "target 1 is NaN or infinite"),
        (([[1.0]], ["a"], "ridge"), "targets are not numbers"),
        (([[1.0], [1.0, 2.0]], [1, 2], "ridge"), "not a matrix of numbers"),
        (([1.0], [1], "ridge"), "must be a matrix"),
        (([[1.0]], [1], "ridge", -1.0), "l2 must be"),
        (([[1.0]], [1], "ridge", math.nan), "l2 must be"),
    ],
)
def test_bad_input_names_its_cause(arguments, cause):
    with pytest.raises(RatecheckError, match=cause):
        LinearModel(*arguments)


def test_a_table_too_large_for_any_machine_is_refused():
    problem = LinearModel(sparse.eye_array(10**5, 10**8), np.ones(10**5), "ridge")
    with pytest.raises(RatecheckError, match="100000 × 100000000 numbers"):
        problem.grads(np.broadcast_to(0.0, 10**8))


def test_tables_may_take_half_of_the_memory(monkeypatch):
    monkeypatch.setattr(memory, "memory_limit", lambda: 1600)
    memory.require_table_fits(10, 5, 2)
    with pytest.raises(RatecheckError, match="3 tables of 10 × 5"):
        memory.require_table_fits(10, 5, 3)


def test_a_sparse_hessian_in_several_blocks_equals_the_dense_one():
    first, second = (model("logistic", kind, n=9000) for kind in (np.asarray, sparse.csr_array))
    np.testing.assert_allclose(first.hessian(X), second.hessian(X), rtol=0, atol=1e-13)
