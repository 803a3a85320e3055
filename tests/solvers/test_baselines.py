"""The baselines converge, count their gradients, and agree with their equivalent forms."""

import numpy as np
import pytest
from ratecheck.solvers.exact import Exact, exact_array
from ratecheck.solvers.method import Driver
from ratecheck.solvers.methods import baselines
from ratecheck.solvers.methods.gradient import shuffled_sgd
from ratecheck.solvers.methods.svrg import svrg
from ratecheck.solvers.oracle import Oracle
from ratecheck.solvers.orders import SampledDraws, cyclic, iid, rr
from ratecheck.solvers.problems.linear import LinearModel
from ratecheck.solvers.problems.quadratic import Quadratics
from ratecheck.solvers.regularisers import NO_REGULARISER, ElasticNet
from ratecheck.solvers.vectors import Table

N, D = 20, 3
ROWS, TARGETS = np.split(np.random.default_rng(0).standard_normal((N, D + 1)), [D], axis=1)
RIDGE = LinearModel(ROWS, TARGETS[:, 0], "ridge", 0.1)


class Ones:
    def point(self, name):
        return np.ones(D)

    def table(self, name):
        return Table(np.ones((N, D)))


def run(method, order, updates, problem=RIDGE, regulariser=NO_REGULARISER, **settings):
    values = {"step": 0.02, "length": N, "p": 1 / N, "size": N, "decay": 0.0} | settings
    f, draws = Oracle(problem, regulariser), SampledDraws(order, N, np.random.default_rng(1))
    driver = Driver(method, f, lambda name, t: values[name])
    state = driver.start(Ones())
    for t in range(1, updates + 1):
        state = driver.advance(state, t, draws)
    return state["x"] if "x" in state else state["z"].mean(), f


@pytest.mark.parametrize(
    ("name", "order", "step"),
    [
        ("saga", iid, 0.02),
        ("saga", rr, 0.02),
        ("cold_saga", rr, 0.02),
        ("finito", iid, 0.4),
        ("looped_svrg", iid, 0.02),
        ("loopless_svrg", iid, 0.02),
        ("avrg", rr, 0.02),
        ("scsg", rr, 0.02),
    ],
)
def test_variance_reduction_reaches_the_minimiser(name, order, step):
    x, _ = run(getattr(baselines, name), order, 200, step=step)
    assert np.linalg.norm(RIDGE.full_grad(x)) < 1e-10


def test_saga_handles_a_regulariser():
    x, f = run(baselines.saga, iid, 200, RIDGE.with_l2(0.0), ElasticNet(l1=0.15))
    assert np.linalg.norm(f.residual(x)) < 1e-10
    assert (x == 0).any()


def test_sgd_stalls_unless_its_step_decays():
    constant, decaying = (run(baselines.sgd, iid, 400, decay=decay)[0] for decay in (0.0, 0.02))
    assert np.linalg.norm(RIDGE.full_grad(decaying)) < np.linalg.norm(RIDGE.full_grad(constant)) / 2


@pytest.mark.parametrize(
    ("name", "settings", "gradients"),
    [
        ("saga", {}, N + 3 * N),
        ("cold_saga", {"length": 7}, 21),
        ("finito", {}, 3 * N),
        ("sgd", {"length": 5}, 15),
        ("looped_svrg", {"length": 2 * N}, 3 * 5 * N),
        ("loopless_svrg", {"p": 1.0}, 3 * (N + 2)),
        ("avrg", {}, N + 2 * 2 * N),
        ("scsg", {"size": 4}, 3 * 3 * 4),
    ],
)
def test_gradient_counts(name, settings, gradients):
    assert run(getattr(baselines, name), rr, 3, **settings)[1].gradients == gradients


def test_equivalent_forms_agree():
    def same(first, second):
        np.testing.assert_allclose(first[0], second[0], rtol=0, atol=1e-12)

    same(run(baselines.avrg, rr, 1), run(shuffled_sgd, rr, 1))
    same(run(baselines.scsg, rr, 3), run(svrg, rr, 3))
    same(run(baselines.sgd, rr, 8, length=5, decay=0.1), run(baselines.sgd, rr, 2, decay=0.1))
    same(run(baselines.saga, cyclic, 8, length=5), run(baselines.saga, cyclic, 2))


def test_saga_runs_on_exact_numbers():
    f = Oracle(Quadratics(exact_array([[[1]], [[3]]]), exact_array([[1], [-1]])))
    x = exact_array([1])
    x, table = baselines.saga_pass(f, x, baselines.saga_table(f, x), [0, 1], Exact(1, 4))
    assert (x[0], table[0][0], table[1][0]) == (Exact(3, 8), 2, Exact(1, 2))
