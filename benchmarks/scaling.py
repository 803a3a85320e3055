"""How time and memory grow with the rows: a data set beside ten copies of it.

python benchmarks/scaling.py FOLDER, where FOLDER holds a9a in LIBSVM format
"""

from __future__ import annotations

import argparse
import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
from ratecheck.solvers.data import load, to_problem
from ratecheck.solvers.kernels import spare
from ratecheck.solvers.methods.baselines import saga_pass, saga_table
from ratecheck.solvers.methods.dfinito import damped_pass
from ratecheck.solvers.methods.gradient import sgd_pass
from ratecheck.solvers.methods.svrg import svrg_pass
from ratecheck.solvers.optimum import solve
from ratecheck.solvers.oracle import Oracle
from ratecheck.solvers.problems.linear import LinearModel
from ratecheck.solvers.regularisers import ElasticNet
from scipy import sparse
from sklearn.datasets import dump_svmlight_file
from speed import L2, Job, best_times, data_file
from threadpoolctl import threadpool_limits

FACTOR = 10


def jobs_on(problem: LinearModel, scratch: Path) -> dict[str, Job]:
    path, rows = scratch / f"{problem.n}.libsvm", sparse.csr_matrix(problem.rows)
    rows.indices, rows.indptr = rows.indices.astype(np.int32), rows.indptr.astype(np.int32)
    dump_svmlight_file(rows, problem.targets, str(path), zero_based=False)
    f, apart = Oracle(problem), Oracle(problem.with_l2(0.0), ElasticNet(l2=L2))
    x, order = np.zeros(problem.d), np.random.default_rng(0).permutation(problem.n)
    step, table = 0.1 / problem.curvature().each.high, f.grads(x)

    def fresh() -> LinearModel:  # with nothing cached
        return LinearModel(problem.rows, problem.targets, problem.loss, problem.l2)

    return {
        "reading": partial(load, path),
        "constants": lambda: fresh().curvature(),
        "optimum": lambda: solve(fresh()),
        "SGD epoch": partial(sgd_pass, f, x, order, np.full(problem.n, step)),
        "SVRG epoch": partial(svrg_pass, f, x, x, order, step),
        "SAGA epoch": partial(saga_pass, apart, x, saga_table(apart, x), order, step),
        "DFinito epoch": partial(damped_pass, f, table, order, step, 0.5),
    }


def peak_bytes(job: Job) -> int:
    """The most memory that the job holds at once, beyond its inputs."""
    job()  # compile, and import what is imported late
    spare.release()
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def compare(small: dict[str, Job], large: dict[str, Job], repeats: int) -> None:
    print(f"| job | ms | ms, {FACTOR}× rows | growth | MB | MB, {FACTOR}× rows | growth |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for name in small:
        pair = [small[name], large[name]]
        megabytes = [peak_bytes(job) / 1e6 for job in pair]
        milliseconds = [seconds * 1e3 for seconds in best_times(pair, repeats)]
        cells = [f"{a:.2f} | {b:.2f} | {b / a:.1f}" for a, b in (milliseconds, megabytes)]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="the folder of the data files")
    parser.add_argument("--set", default="a9a", metavar="NAME")
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    problem = to_problem(load(data_file(parser, options.folder, options.set)), "logistic", L2)
    tenfold = problem.subset(np.tile(range(problem.n), FACTOR))
    with tempfile.TemporaryDirectory() as scratch:
        compare(jobs_on(problem, Path(scratch)), jobs_on(tenfold, Path(scratch)), options.repeats)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
