"""How time and memory grow with the rows: a data set beside ten copies of it.

python benchmarks/scaling.py a9a.bz2
"""

from __future__ import annotations

import argparse
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from ratecheck.solvers.data import load, to_problem
from ratecheck.solvers.methods.baselines import saga_pass, saga_table
from ratecheck.solvers.methods.dfinito import finito_pass
from ratecheck.solvers.methods.gradient import sgd_pass
from ratecheck.solvers.methods.svrg import svrg_pass
from ratecheck.solvers.optimum import solve
from ratecheck.solvers.oracle import Oracle
from ratecheck.solvers.problems.linear import LinearModel
from ratecheck.solvers.regularisers import ElasticNet
from speed import L2, best_times
from threadpoolctl import threadpool_limits

FACTOR = 10


def jobs_on(problem: LinearModel) -> dict[str, Callable[[], Any]]:
    f, apart = Oracle(problem), Oracle(problem.with_l2(0.0), ElasticNet(l2=L2))
    x, order = np.zeros(problem.d), np.random.default_rng(0).permutation(problem.n)
    step, table = 0.1 / problem.curvature().each.high, f.grads(x)

    def fresh() -> LinearModel:  # with nothing cached
        return LinearModel(problem.rows, problem.targets, problem.loss, problem.l2)

    return {
        "constants": lambda: fresh().curvature(),
        "optimum": lambda: solve(fresh()),
        "SGD epoch": partial(sgd_pass, f, x, order, np.full(problem.n, step)),
        "SVRG epoch": partial(svrg_pass, f, x, x, order, step),
        "SAGA epoch": partial(saga_pass, apart, x, saga_table(apart, x), order, step),
        "DFinito epoch": partial(finito_pass, f, table, order, step),
    }


def peak_bytes(job: Callable[[], Any]) -> int:
    """The most memory that the job holds at once, beyond its inputs."""
    job()  # compile, and import what is imported late
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", type=Path, help="a data file with two classes")
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    problem = to_problem(load(options.file), "logistic", L2)
    small, large = jobs_on(problem), jobs_on(problem.subset(np.tile(range(problem.n), FACTOR)))
    print(f"| job | ms | ms, {FACTOR}× rows | growth | MB | MB, {FACTOR}× rows | growth |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for name in small:
        pair = [small[name], large[name]]
        megabytes = [peak_bytes(job) / 1e6 for job in pair]
        milliseconds = [seconds * 1e3 for seconds in best_times(pair, options.repeats)]
        cells = [f"{a:.2f} | {b:.2f} | {b / a:.1f}" for a, b in (milliseconds, megabytes)]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
