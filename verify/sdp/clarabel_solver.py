"""Solves a program with Clarabel, which is robust and can tell when there is no solution."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sparse

from .constraints import packed, triangle
from .program import Answer, Infeasible, Sdp, SolverFailed, Unbounded


def solve_with_clarabel(sdp: Sdp, tolerance: float, refines: bool = False) -> Answer:
    """Solves a program whose equations come first, and whose blocks are single matrices.

    Iterative refinement takes a third of the time and is seldom needed, so it is off by default.
    """
    import clarabel

    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_iter, settings.max_threads = False, 80, 1
    settings.iterative_refinement_enable = refines
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = tolerance
    settings.chordal_decomposition_enable = False
    sizes, count = [len(c) for c in sdp.cost], len(sdp.constants)
    on_blocks = np.concatenate([packed(a) for a in sdp.constraints.matrices]).T
    entries, equations = on_blocks.shape[1], int(sdp.is_equation.sum())
    assert not sdp.is_equation[equations:].any()
    cost = -np.concatenate([*(packed(c[..., None]).ravel() for c in sdp.cost), sdp.free_cost])
    matrix = -np.vstack([np.hstack([on_blocks, sdp.free_weights]), np.eye(entries, len(cost))])
    columns, rows = np.nonzero(abs(matrix.T) >= 1e-14)
    pointers = np.searchsorted(columns, np.arange(len(cost) + 1))
    cones = [clarabel.ZeroConeT(equations), clarabel.NonnegativeConeT(count - equations)]
    try:
        answer = clarabel.DefaultSolver(
            sparse.csc_matrix((len(cost), len(cost))),
            cost,
            sparse.csc_matrix((matrix[rows, columns], rows, pointers), shape=matrix.shape),
            np.concatenate([sdp.constants, np.zeros(entries)]),
            [*cones, *map(clarabel.PSDTriangleConeT, sizes)],
            settings,
        ).solve()
    except BaseException as error:  # a Rust panic is not an Exception
        if type(error).__name__ != "PanicException":
            raise
        raise SolverFailed("Clarabel broke down") from None
    status, x, y = clarabel.SolverStatus, np.array(answer.x), np.array(answer.z)
    if answer.status in (status.DualInfeasible, status.AlmostDualInfeasible):
        raise Unbounded("the objective is unbounded")
    if answer.status in (status.PrimalInfeasible, status.AlmostPrimalInfeasible):
        raise Infeasible("the constraints have no solution")
    if not (np.isfinite(x).all() and np.isfinite(y).all()):
        raise SolverFailed(f"the solver stopped with the status {answer.status}")
    blocks = []
    for size in sizes:
        (positions, factors), lower = triangle(size), np.zeros((size, size))
        lower.flat[positions], x = x[: len(positions)] / factors, x[len(positions) :]
        blocks.append(lower + np.tril(lower, -1).T)
    return Answer(blocks, x, y[:count])
