"""Softmax regression and the network."""

import cvxpy as cp
import numpy as np
import pytest
from ratecheck.solvers.acceleration import with_kernels
from ratecheck.solvers.errors import RatecheckError
from ratecheck.solvers.methods.baselines import saga_pass, saga_table
from ratecheck.solvers.methods.gradient import even_pass, sgd_pass
from ratecheck.solvers.methods.svrg import svrg_pass
from ratecheck.solvers.oracle import Oracle
from ratecheck.solvers.problems.blocks import Blocks
from ratecheck.solvers.problems.linear import LinearModel
from ratecheck.solvers.problems.network import Network
from ratecheck.solvers.problems.softmax import Softmax
from scipy import sparse

ROWS = np.random.default_rng(0).standard_normal((12, 4))


def differences(function, x):
    return np.array([(function(x + h) - function(x - h)) / 2e-6 for h in 1e-6 * np.eye(len(x))])


def point(problem):
    return np.random.default_rng(1).standard_normal(problem.d) / 2


@pytest.mark.parametrize("kind", [Softmax, Network])
@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize("storage", [np.asarray, sparse.csr_array])
def test_gradients_are_the_derivatives_of_the_values(kind, classes, storage):
    problem = kind(storage(ROWS), np.arange(12) % classes, 0.1)
    x = point(problem)
    np.testing.assert_allclose(problem.full_grad(x), differences(problem.full_value, x), atol=1e-7)
    assert problem.full_value(x) == pytest.approx(np.mean([problem.value(i, x) for i in range(12)]))
    grads = problem.grads(x).rows
    np.testing.assert_allclose(grads.mean(axis=0), problem.full_grad(x), atol=1e-13)
    np.testing.assert_allclose(
        problem.batch_grad((5, 2), x), grads[[5, 2]].mean(axis=0), atol=1e-13
    )


def test_softmax_of_two_classes_is_logistic_regression():
    labels = np.arange(12) % 2
    softmax, logistic = Softmax(ROWS, labels), LinearModel(ROWS, 2 * labels - 1, "logistic")
    x = 1000 * point(softmax)  # large enough to overflow a careless exponential
    assert softmax.full_value(x) == pytest.approx(logistic.full_value(x[1::2] - x[::2]))


def test_softmax_attains_its_smoothness_with_two_classes():
    problem = Softmax(ROWS, np.arange(12) % 2, 0.1)
    eigenvalues = np.linalg.eigvalsh(differences(problem.full_grad, np.zeros(problem.d)))
    assert problem.curvature().average == pytest.approx(eigenvalues[[0, -1]], rel=1e-6)


def test_softmax_has_the_same_value_in_cvxpy():
    problem = Softmax(ROWS, np.arange(12) % 3, 0.1)
    x = cp.Variable(problem.d, value=point(problem))
    assert problem.cvxpy(x).value == pytest.approx(problem.full_value(x.value))


def test_the_network_is_d_30_c_and_not_convex():
    assert Network(ROWS, np.arange(12) % 3).d == 5 * 30 + 31 * 3
    problem = Network(ROWS, np.arange(12) % 2)
    assert problem.d == 5 * 30 + 31
    hessian = differences(problem.full_grad, problem.random_start(np.random.default_rng(0)))
    assert problem.curvature().average.low < np.linalg.eigvalsh(hessian)[0] < -1e-3


@pytest.mark.parametrize("labels", [[0] * 12, [1, 2] * 6, [0, 0.5] * 6, [0, 2] * 6])
def test_labels_must_number_the_classes(labels):
    with pytest.raises(RatecheckError, match="labels must be 0, 1, 2"):
        Softmax(ROWS, labels)


@pytest.mark.parametrize("kind", [Softmax, Network])
@pytest.mark.parametrize("classes", [2, 3, 11])
@pytest.mark.parametrize("block", [1, 5])
def test_the_kernels_agree_with_the_plain_code(kind, classes, block):
    plain = kind(ROWS * (ROWS > -1), np.arange(12) % classes, 0.1)
    plain = Blocks(plain, block) if block > 1 else plain
    fast, x, order = with_kernels(plain), point(plain), [2, 0, 1, 2]
    assert fast is not plain
    for scale in (1e-9, 1, 300):
        assert fast.full_value(scale * x) == pytest.approx(plain.full_value(scale * x), rel=1e-12)
        np.testing.assert_allclose(
            fast.full_grad(scale * x), plain.full_grad(scale * x), atol=1e-10
        )
    assert np.isnan(fast.full_value(np.nan * x))
    for run in (
        lambda f: sgd_pass(f, x, order, [0.1, 0.2, 0.3, 0.4]),
        lambda f: even_pass(f, x, order, 0.2),
        lambda f: svrg_pass(f, x, x / 2, order, 0.3),
        lambda f: np.vstack(
            [(found := saga_pass(f, x, saga_table(f, -x), order, 0.3))[0], found[1].rows]
        ),
    ):
        ours, theirs = Oracle(fast), Oracle(plain)
        np.testing.assert_allclose(run(ours), run(theirs), atol=1e-12)
        assert ours.gradients == theirs.gradients and not ours.single_calls
