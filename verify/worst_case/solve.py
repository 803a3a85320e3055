"""Solves a program with Clarabel or SCS, and measures the answer's error itself."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse as sparse

from ...solvers.errors import Unsupported
from .program import Program
from .symmetry import Reduction, reduce

_LARGEST_FOR_CLARABEL = 1500  # entries in the triangles of the blocks, whose cube it pays for
ACCEPTED_ERROR, _FARTHEST, _EXPECTED_SIZE = 2e-5, 1e6, 1e4
Counts = tuple[int, int]  # of the equations, and of all the linear rows


class SolverFailed(Unsupported):
    pass


class Infeasible(SolverFailed):
    """No problem of the class has these measures."""


class Unbounded(SolverFailed):
    pass


@dataclass(frozen=True)
class Solution:
    value: float
    error: float  # from the residuals and the duality gap; the solver's status plays no part
    gram: np.ndarray
    values: np.ndarray
    multipliers: np.ndarray  # for the reduction's rows
    reduction: Reduction


def _triangle(size: int, by_column_of_upper: bool) -> tuple[np.ndarray, np.ndarray]:
    """The flat positions of a triangle in a solver's order, and their scale factors."""
    rows, columns = np.tril_indices(size) if by_column_of_upper else np.triu_indices(size)
    return rows * size + columns, np.where(rows == columns, 1.0, np.sqrt(2))


def _independent_columns(matrix: sparse.csr_array) -> np.ndarray:
    if not matrix.shape[1]:
        return np.arange(0)
    triangle, pivots = scipy.linalg.qr((matrix.T @ matrix).toarray(), mode="r", pivoting=True)
    diagonal = abs(triangle.diagonal())
    return np.sort(pivots[diagonal > 1e-11 * diagonal[0]])


def _selection(variable_of: np.ndarray) -> sparse.csr_array:
    flat = variable_of.ravel()
    kept = np.flatnonzero(flat >= 0)
    shape = len(flat), flat.max(initial=-1) + 1
    return sparse.csr_array((np.ones(len(kept)), (kept, flat[kept])), shape=shape)


def solve(
    program: Program,
    scale: float = 1.0,
    *,
    use_symmetry: bool = True,
    trace_weight: float = 0.0,
    margin: float = 0.0,
) -> Solution:
    """Maximises the objective plus `trace_weight` times trace(G), with each row at least `margin`.

    `scale` is the size that the objective is expected to have.
    """
    reduction = reduce(program, use_symmetry) if program.size else None
    if reduction is None or not reduction.blocks:
        raise SolverFailed("nothing in the program depends on the unknown vectors")
    to_gram, to_values = _selection(reduction.variable_of), _selection(reduction.value_of)
    to_values = to_values[:, _independent_columns(program.values[reduction.rows] @ to_values)]
    on_gram = program.gram_rows(reduction.rows, reduction.variable_of)
    rows = sparse.hstack([on_gram, program.values[reduction.rows] @ to_values], format="csr")
    is_equation = program.is_equation[reduction.rows][1:]
    constants = program.constants[reduction.rows]
    objective = rows[[0]].toarray().ravel()
    objective[: to_gram.shape[1]] += trace_weight * (np.eye(program.size).ravel() @ to_gram)
    norms = np.maximum(sparse.linalg.norm(rows[1:], axis=1), 1e-6)
    sizes = [block.shape[1] for block in reduction.blocks]
    use_clarabel = sum(k * (k + 1) // 2 for k in sizes) <= _LARGEST_FOR_CLARABEL
    cones = []
    for block in reduction.blocks:
        positions, factors = _triangle(block.shape[1], use_clarabel)
        cones.append(
            (sparse.kron(block.T, block.T, format="csr")[positions] @ to_gram) * factors[:, None]
        )
    psd = sparse.vstack(cones, format="csr")
    psd.resize((psd.shape[0], rows.shape[1]))
    matrix = sparse.csc_matrix(-sparse.vstack([rows[1:] / norms[:, None], psd]))
    matrix.data[abs(matrix.data) < 1e-14] = 0
    matrix.eliminate_zeros()
    offset = np.concatenate(
        [(constants[1:] - margin * ~is_equation) / norms, np.zeros(psd.shape[0])]
    )
    assert not is_equation[is_equation.sum() :].any()  # the solvers take the equations first
    counts = int(is_equation.sum()), len(norms)
    backend = _clarabel if use_clarabel else _scs
    tolerance = 1e-8 if margin or trace_weight else 2e-7  # those answers are rounded, and need room
    x, y = backend(matrix, offset, -objective / scale, counts, sizes, tolerance)

    gram = (to_gram @ x[: to_gram.shape[1]]).reshape(program.size, program.size)
    values = to_values @ x[to_gram.shape[1] :]
    error = scale * _error(matrix, offset, -objective / scale, x, y, counts, sizes, use_clarabel)
    slacks = program.evaluate(gram, values)
    worst_row = np.where(program.is_equation, abs(slacks), -slacks)[1:].max(initial=0) / max(
        1.0, abs(gram).max()
    )
    if not np.isfinite(error) or worst_row > 10 * ACCEPTED_ERROR:
        raise SolverFailed("the solver's answer breaks the constraints")
    if abs(slacks[0]) > _FARTHEST:  # it can stall there, with residuals that look small
        raise SolverFailed("the worst case is too far from the sizes that the solver was given")
    multipliers = np.concatenate([[1.0], scale * y[: len(norms)] / norms])
    return Solution(float(slacks[0]), error, gram, values, multipliers, reduction)


def _error(
    matrix: Any,
    offset: Any,
    cost: Any,
    x: Any,
    y: Any,
    counts: Counts,
    sizes: list[int],
    upper: bool,
) -> float:
    """How far the objective can be off, to first order, for a pair that is only nearly feasible."""
    slack, (equations, linear) = offset - matrix @ x, counts
    error = abs(cost @ x + offset @ y) + abs((matrix.T @ y + cost) @ x)
    error += np.linalg.norm(matrix.T @ y + cost, np.inf)
    # Far beyond its expected size, a variable may have stalled, and residuals cancel by chance.
    error += abs(matrix.T @ y + cost) @ np.maximum(abs(x) - _EXPECTED_SIZE, 0)
    error += abs(slack[:equations]) @ abs(y[:equations])
    error += np.maximum(-slack[equations:linear], 0) @ abs(y[equations:linear])
    error += np.maximum(-y[equations:linear], 0) @ abs(slack[equations:linear])
    for size in sizes:
        positions, factors = _triangle(size, upper)
        pair = np.zeros((2, size * size))
        pair[:, positions] = np.array([slack, y])[:, linear : linear + len(positions)] / factors
        primal, dual = (m + m.T - np.diag(m.diagonal()) for m in pair.reshape(2, size, size))
        for one, other in ((primal, dual), (dual, primal)):
            eigenvalues, axes = np.linalg.eigh(one)
            error += np.maximum(-eigenvalues, 0) @ abs(np.einsum("ji,jk,ki->i", axes, other, axes))
        linear += len(positions)
    return float(error)


def _clarabel(
    matrix: Any, offset: Any, cost: Any, counts: Counts, sizes: list[int], tolerance: float
) -> tuple[Any, Any]:
    import clarabel

    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_iter, settings.max_threads = False, 80, 1
    settings.iterative_refinement_enable = False  # a third of the time, and we measure the error
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = tolerance
    settings.chordal_decomposition_enable = False
    cones = [clarabel.ZeroConeT(counts[0]), clarabel.NonnegativeConeT(counts[1] - counts[0])]
    cones += map(clarabel.PSDTriangleConeT, sizes)
    quadratic = sparse.csc_matrix((len(cost), len(cost)))
    try:
        answer = clarabel.DefaultSolver(quadratic, cost, matrix, offset, cones, settings).solve()
    except BaseException as error:  # a Rust panic is not an Exception
        if type(error).__name__ != "PanicException":
            raise
        raise SolverFailed("Clarabel broke down") from None
    return _answer(str(answer.status), "DualInfeasible", answer.x, answer.z)


def _scs(
    matrix: Any, offset: Any, cost: Any, counts: Counts, sizes: list[int], tolerance: float
) -> tuple[Any, Any]:
    import scs

    data = {"A": matrix, "b": offset, "c": cost}
    cones = {"z": counts[0], "l": counts[1] - counts[0], "s": sizes}
    eps = max(tolerance, 1e-7)
    answer = scs.solve(data, cones, verbose=False, eps_abs=eps, eps_rel=eps, max_iters=20_000)
    return _answer(answer["info"]["status"], "unbounded", answer["x"], answer["y"])


def _answer(status: str, unbounded: str, x: Any, y: Any) -> tuple[np.ndarray, np.ndarray]:
    if unbounded in status:
        raise Unbounded("the worst case is unbounded")
    x, y = np.array(x, dtype=float), np.array(y, dtype=float)
    if "infeasible" in status.lower():
        raise Infeasible("no problem of the class has these measures of the start")
    if not (np.isfinite(x).all() and np.isfinite(y).all()):
        raise SolverFailed(f"the solver stopped with the status {status}")
    return x, y
