"""Time per step of the kernels, beside scikit-learn's SAGA and the plain NumPy passes.

python benchmarks/speed.py FOLDER, where FOLDER holds a9a, w8a and ijcnn1 in LIBSVM format
"""

from __future__ import annotations

import argparse
import copy
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from ratecheck.solvers.data import load, to_problem
from ratecheck.solvers.methods.baselines import saga_pass, saga_table
from ratecheck.solvers.methods.dfinito import damped_epoch, damped_pass
from ratecheck.solvers.methods.gradient import sgd_pass
from ratecheck.solvers.methods.svrg import svrg_pass
from ratecheck.solvers.oracle import Oracle
from ratecheck.solvers.problems.linear import LinearModel
from ratecheck.solvers.regularisers import Ball, ElasticNet
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model._sag import sag_solver
from threadpoolctl import threadpool_limits

L2, EPOCHS = 1e-3, 10
Job = Callable[[], Any]
Row = tuple[str, str, float, float, float]  # method, peer, our and its seconds per step, target


def data_file(parser: argparse.ArgumentParser, folder: Path, name: str) -> Path:
    for suffix in ("", ".bz2", ".gz", ".xz"):
        if (path := folder / f"{name}{suffix}").is_file():
            return path
    parser.error(f"{folder} holds no {name} or {name}.bz2")


def best_times(jobs: list[Job], repeats: int) -> list[float]:
    """The least CPU time of each job. They take turns, so a busy machine slows them alike."""
    best = [np.inf] * len(jobs)
    for _ in range(repeats):
        for k, job in enumerate(jobs):
            start = time.process_time()
            job()
            best[k] = min(best[k], time.process_time() - start)
    return best


def against_scikit_learn(problem: LinearModel, repeats: int) -> Row:
    """Both sides draw their own indices, and keep the l2 term out of the table of gradients."""
    n, rows = problem.n, problem.rows
    f = Oracle(problem.with_l2(0.0), ElasticNet(l2=L2))
    largest = float(problem.row_norms.max()) ** 2
    step = 1 / (2 * (largest / 4 + L2) + min(2 * n * L2, largest / 4 + L2))  # scikit-learn's
    labels = (problem.targets + 1) / 2
    if sparse.issparse(rows):
        parts = (rows.data, rows.indices.astype(np.int32), rows.indptr.astype(np.int32))
        rows = sparse.csr_matrix(parts, shape=rows.shape)

    def ours() -> np.ndarray:
        x, rng = np.zeros(problem.d), np.random.default_rng(0)
        table = saga_table(f, x)
        for _ in range(EPOCHS):
            x, table = saga_pass(f, x, table, rng.integers(n, size=n), step)
        return x

    def theirs() -> np.ndarray:
        # The solver behind LogisticRegression, without the estimator's checks and copies.
        x, epochs, _ = sag_solver(
            rows, labels, alpha=n * L2, max_iter=EPOCHS, tol=0, random_state=0,
            check_input=False, max_squared_sum=largest, is_saga=True,
        )  # fmt: skip
        assert epochs == EPOCHS
        return x

    np.testing.assert_allclose(f.objective(ours()), f.objective(theirs()), rtol=1e-3)
    mine, peer = best_times([ours, theirs], repeats)
    target = 1.5 if sparse.issparse(rows) else 3
    return "SAGA", "scikit-learn", mine / (EPOCHS * n), peer / (EPOCHS * n), target


def against_plain_passes(problem: LinearModel, repeats: int) -> Iterator[Row]:
    n, f = problem.n, Oracle(problem)
    hinge = Oracle(LinearModel(problem.rows, problem.targets, "hinge"), Ball(1.0))
    rng = np.random.default_rng(0)
    x, order = rng.standard_normal(problem.d) / problem.d, rng.permutation(n)
    step, table = 0.1 / problem.curvature().each.high, f.grads(x)
    passes: dict[str, tuple[Any, ...]] = {
        "DFinito, Algorithm 1": (damped_epoch, f, table, order, step, 0.5),
        "DFinito, Algorithm 3": (damped_pass, f, table, order, step, 0.5),
        "shuffled SVRG": (svrg_pass, f, x, x, order, step),
        "subgradient": (sgd_pass, hinge, x, order, step / np.sqrt(np.arange(1, n + 1))),
    }
    for name, (run, oracle, *given) in passes.items():
        uncompiled = copy.copy(oracle.problem)
        uncompiled.compiled = False
        jobs = [partial(run, g, *given) for g in (oracle, Oracle(uncompiled, oracle.regulariser))]
        results = [job() for job in jobs]  # this also compiles the kernel, or loads it
        np.testing.assert_allclose(*(getattr(r, "rows", r) for r in results), rtol=0, atol=1e-10)
        del results
        mine, plain = best_times(jobs, repeats)
        yield name, "NumPy loop", mine / n, plain / n, 20


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="the folder of the data files")
    parser.add_argument("--sets", nargs="+", default=["a9a", "w8a", "ijcnn1"], metavar="NAME")
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    paths = {name: data_file(parser, options.folder, name) for name in options.sets}
    warnings.simplefilter("ignore", ConvergenceWarning)
    print("| data | rows | method | peer | ours, ns | peer, ns | ratio | target |")
    print("|---|---|---|---|--:|--:|--:|--:|")
    for name, path in paths.items():
        loaded = to_problem(load(path), "logistic", L2)
        compressed = sparse.csr_array(loaded.rows)
        array = compressed.toarray()
        # The kernels compress an array that is mostly zeros. With no zeros, they cannot.
        storages = {"sparse": compressed, "dense": array, "filled": array + 1e-12}
        for storage, rows in storages.items():
            problem = LinearModel(rows, loaded.targets, "logistic", L2)
            results = [against_scikit_learn(problem, options.repeats)]
            results += against_plain_passes(problem, options.repeats)
            for method, peer, mine, theirs, target in results:
                print(
                    f"| {name} | {storage} | {method} | {peer} | {mine * 1e9:.0f} "
                    f"| {theirs * 1e9:.0f} | {theirs / mine:.1f} | {target:g} |",
                    flush=True,
                )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
