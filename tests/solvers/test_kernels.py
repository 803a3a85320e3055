"""Each kernel against its plain pass, on the iterates."""

import subprocess
import sys

import numpy as np
import pytest
from ratecheck.solvers import memory
from ratecheck.solvers.errors import RatecheckError
from ratecheck.solvers.kernels import SlopeTable, loops, spare
from ratecheck.solvers.methods.baselines import saga_pass, saga_table
from ratecheck.solvers.methods.dfinito import damped_epoch, damped_pass, finito_pass
from ratecheck.solvers.methods.gradient import even_pass, sgd_pass
from ratecheck.solvers.methods.svrg import svrg_pass
from ratecheck.solvers.oracle import Oracle
from ratecheck.solvers.problems.linear import LOSSES, LinearModel
from ratecheck.solvers.regularisers import NO_REGULARISER, Ball, Box, ElasticNet
from ratecheck.solvers.vectors import Table
from scipy import sparse

N, D = 30, 11
REGULARISERS = {
    "none": NO_REGULARISER,
    "l1": ElasticNet(l1=0.05),
    "l2": ElasticNet(l2=0.3),
    "elastic net": ElasticNet(0.05, 0.3),
    "box": Box(-0.2, 0.3),
    "uneven box": Box(np.linspace(-1, 0, D), np.linspace(0.1, 0.5, D)),
    "ball": Ball(0.7),
}
PASSES = [sgd_pass, even_pass, svrg_pass, finito_pass, damped_pass, damped_epoch, saga_pass]
every_pass = pytest.mark.parametrize("accelerated", PASSES, ids=lambda p: p.__name__)


def model(loss="logistic", storage=sparse.csr_array, l2=0.1, n=N, d=D, density=0.4):
    rng = np.random.default_rng(0)
    rows = rng.standard_normal((n, d)) * (rng.random((n, d)) < density)
    rows[[0, n // 2, n - 1]] = 0
    targets = rng.choice([-1, 1], n) if LOSSES[loss].classifies else rng.standard_normal(n)
    return LinearModel(storage(rows), targets, loss, l2)


def frozen(array):
    array.setflags(write=False)
    return array


def arguments(accelerated, problem, order, step=0.05):
    rng = np.random.default_rng(1)
    x, y = frozen(rng.standard_normal((2, problem.d)))
    table = Table(frozen(rng.standard_normal((problem.n, problem.d))))
    return {
        sgd_pass: (x, order, [step / (1 + k % 3) for k in range(len(order))]),
        even_pass: (x, order, step),
        svrg_pass: (x, y, order, step),
        finito_pass: (table, order, step),
        saga_pass: (x, table, order, step),
        damped_pass: (table, order, step, 0.6),
        damped_epoch: (table, order, step, 0.6),
    }[accelerated]


def numbers(result):
    if isinstance(result, tuple):
        return np.concatenate([numbers(part) for part in result])
    return np.ravel(getattr(result, "rows", result))


def assert_same(accelerated, problem, regulariser, given):
    fast, plain = Oracle(problem, regulariser), Oracle(problem, regulariser)
    expected = numbers(accelerated.__wrapped__(plain, *given))
    assert np.isfinite(expected).all()
    np.testing.assert_allclose(numbers(accelerated(fast, *given)), expected, rtol=0, atol=1e-10)
    assert fast.gradients == plain.gradients


@every_pass
@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("storage", [np.asarray, sparse.csr_array], ids=["dense", "sparse"])
def test_equals_the_plain_pass(accelerated, loss, storage):
    order = np.random.default_rng(2).integers(N, size=2 * N)  # repeats some rows, misses others
    for l2 in (0.0, 0.1):
        problem = model(loss, storage, l2)
        for regulariser in REGULARISERS.values():
            assert_same(accelerated, problem, regulariser, arguments(accelerated, problem, order))


@every_pass
@pytest.mark.parametrize("regulariser", REGULARISERS.values(), ids=REGULARISERS)
def test_known_regularisers_never_reach_the_plain_pass(accelerated, regulariser):
    f = Oracle(model(), regulariser)
    accelerated(f, *arguments(accelerated, f.problem, range(N)))
    assert f.gradients >= N and f.single_calls == 0


@pytest.mark.parametrize(
    ("imported", "spared"),
    [("methods.baselines", "numba"), ("kernels", "ratecheck.solvers.methods")],
)
def test_methods_and_kernels_load_without_each_other(imported, spared):
    code = f"import sys, ratecheck.solvers.{imported}; sys.exit({spared!r} in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@every_pass
@pytest.mark.parametrize(
    "order",
    [
        range(N),
        range(N - 1, 0, -2),
        [3, 3, 1],
        (5,),
        [],
        [-1, 2],
        np.arange(N, dtype=np.int32)[::2],
    ],
    ids=str,
)
def test_any_integer_sequence_is_an_order(accelerated, order):
    assert_same(accelerated, model(), NO_REGULARISER, arguments(accelerated, model(), order))


@every_pass
def test_an_index_out_of_range_is_an_error(accelerated):
    with pytest.raises(IndexError):
        accelerated(Oracle(model()), *arguments(accelerated, model(), [0, N]))


def test_too_few_steps_are_an_error():
    with pytest.raises(ValueError, match="shorter"):
        sgd_pass(Oracle(model()), np.zeros(D), [0, 1], [0.1])


@pytest.mark.parametrize("accelerated", [sgd_pass, svrg_pass], ids=["sgd", "svrg"])
@pytest.mark.parametrize("l2", [0.0, 1e-3, 3.0, 20.0, 30.0])
def test_lazy_updates_on_long_runs_over_rare_columns(accelerated, l2):
    # With step 0.05 the scale underflows at l2 = 3, is zero at 20, and alternates at 30.
    problem = model(l2=l2, n=60, d=200, density=0.01)
    order = np.random.default_rng(3).integers(60, size=3000)
    assert_same(accelerated, problem, ElasticNet(l2=0.01), arguments(accelerated, problem, order))


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("storage", [np.asarray, sparse.csr_array], ids=["dense", "sparse"])
@pytest.mark.parametrize("regulariser", [*REGULARISERS.values(), ElasticNet(l2=50.0)], ids=str)
def test_lazy_saga_keeps_the_plain_iterates_and_table(loss, storage, regulariser):
    problem, rng = model(loss, storage, l2=0.0, density=0.3), np.random.default_rng(4)
    fast, plain = Oracle(problem, regulariser), Oracle(problem, regulariser)
    x = expected = rng.standard_normal(D)
    slopes, table = saga_table(fast, x), saga_table.__wrapped__(plain, x)
    for length in (1, 2, 7, 200):
        order = rng.integers(N, size=length)
        x, slopes = saga_pass(fast, x, slopes, order, 0.05)
        expected, table = saga_pass.__wrapped__(plain, expected, table, order, 0.05)
        assert isinstance(slopes, SlopeTable)
        np.testing.assert_allclose(x, expected, rtol=0, atol=1e-10)
        np.testing.assert_allclose(slopes.expanded(problem).rows, table.rows, rtol=0, atol=1e-10)
    assert fast.gradients == plain.gradients


@every_pass
@pytest.mark.parametrize("density", [0.05, 1.0], ids=["mostly zeros", "full"])
def test_long_dense_rows(accelerated, density):
    problem = model(storage=np.asarray, d=150, density=density)
    assert_same(accelerated, problem, Ball(1.0), arguments(accelerated, problem, range(N), 0.01))


def test_a_slope_table_serves_the_plain_pass_too():
    f, x = Oracle(model(l2=0.0)), np.ones(D)
    short, whole = (saga_pass(f, x, t, [-1, 4], 0.1) for t in (saga_table(f, x), f.grads(x)))
    np.testing.assert_allclose(numbers(short), numbers(whole), rtol=0, atol=1e-10)


def test_saga_needs_the_whole_table_when_each_function_holds_l2():
    f, x = Oracle(model(l2=0.1)), np.ones(D)
    np.testing.assert_array_equal(saga_table(f, x).rows, f.grads(x).rows)


@every_pass
def test_an_unknown_regulariser_runs_the_plain_pass(accelerated):
    class Positive(ElasticNet):
        def prox(self, x, step):
            return np.maximum(x, 0)

    assert_same(accelerated, model(), Positive(), arguments(accelerated, model(), range(N)))


@every_pass
def test_a_subclass_keeps_its_own_gradient(accelerated):
    class Doubled(LinearModel):
        def grad(self, i, x):
            return 2 * super().grad(i, x)

    problem = Doubled(model().rows, model().targets, "ridge")
    assert_same(accelerated, problem, NO_REGULARISER, arguments(accelerated, problem, range(N)))


@every_pass
def test_writable_inputs_are_left_alone_and_share_one_compilation(accelerated):
    given = arguments(accelerated, model(), frozen(np.arange(N)))
    writable = [part.copy() if hasattr(part, "copy") else part for part in given]
    first, second = (accelerated(Oracle(model()), *inputs) for inputs in (given, writable))
    np.testing.assert_array_equal(numbers(first), numbers(second))
    np.testing.assert_array_equal(numbers(given), numbers(tuple(writable)))
    assert all(
        len(loop.signatures) <= 1
        for loop in (loops.sweep, loops.corrected_steps, loops.table_steps)
    )


@every_pass
def test_divergence_shows(accelerated):
    problem = model("ridge")
    given = arguments(accelerated, problem, list(range(N)) * 100, step=1e4)
    assert not np.isfinite(numbers(accelerated(Oracle(problem), *given))).all()


def test_a_table_that_would_not_fit_is_refused(monkeypatch):
    given = arguments(finito_pass, model(), range(N))
    monkeypatch.setattr(memory, "memory_limit", lambda: 8 * N * D)
    with pytest.raises(RatecheckError, match=f"2 tables of {N} × {D}"):
        finito_pass(Oracle(model()), *given)


def test_memory_is_reused_only_once_every_view_is_gone(monkeypatch):
    monkeypatch.setattr(spare, "_LEAST_BYTES", 0)
    spare.release()
    first = spare.copy_of(np.ones(6))
    address, view = first.ctypes.data, first.reshape(2, 3)[1]
    del first
    second = spare.copy_of(np.zeros(6))
    assert view.tolist() == [1, 1, 1]
    del view
    third = spare.copy_of(np.full(6, 2.0))
    assert (third.ctypes.data, third.tolist(), second.tolist()) == (address, [2] * 6, [0] * 6)
    del third
    assert spare.copy_of(np.ones(4)).tolist() == [1] * 4


def test_epochs_on_reused_memory_keep_the_plain_tables(monkeypatch):
    monkeypatch.setattr(spare, "_LEAST_BYTES", 0)
    f, kept = Oracle(model()), []
    z = expected = arguments(damped_pass, f.problem, ())[0]
    for epoch in range(7):
        z = damped_pass(f, z, range(N), 0.05, 0.6)
        expected = damped_pass.__wrapped__(f, expected, range(N), 0.05, 0.6)
        if epoch % 3 == 0:
            kept.append((z.rows, expected.rows))
    for pair in kept:
        np.testing.assert_allclose(*pair, rtol=0, atol=1e-10)


def test_algorithm_1_is_fused_on_a_permutation():
    problem, order = model(), np.random.default_rng(2).permutation(N)
    assert_same(damped_epoch, problem, Ball(0.7), arguments(damped_epoch, problem, order))
