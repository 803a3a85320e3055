import numpy as np
import pytest
from ratecheck.verify.sdp.clarabel_solver import solve_with_clarabel
from ratecheck.verify.sdp.constraints import Dense, LowRank, Products
from ratecheck.verify.sdp.interior_point import central_path
from ratecheck.verify.sdp.least_eigenvalue import maximise_least_eigenvalue
from ratecheck.verify.sdp.program import Infeasible, Sdp, Unbounded


def program(cost, matrices, constants, equations=0, free_cost=(), free_weights=None):
    count = len(constants)
    return Sdp(
        [np.array(cost, float)],
        np.array(free_cost, float),
        Dense([np.moveaxis(np.array(matrices, float), 0, -1)]),
        np.zeros((count, 0)) if free_weights is None else np.array(free_weights, float),
        np.array(constants, float),
        np.arange(count) < equations,
    )


def by_central_path(sdp):
    return next(iterate.answer for iterate in central_path(sdp) if iterate.distance < 1e-9)


def by_clarabel(sdp):
    return solve_with_clarabel(sdp, 1e-9)


def lovasz_number_of_the_pentagon():
    edges = [np.outer(np.eye(5)[k], np.eye(5)[k - 1]) for k in range(5)]
    return program(np.ones((5, 5)), [np.eye(5), *(e + e.T for e in edges)], [-1, *[0] * 5], 6)


def largest_eigenvalue():
    return program([[2, 1], [1, 2]], [-np.eye(2)], [1])


def least_of_two_entries():
    """The largest f below X₀₀ and 2·X₁₁, where the trace is 1."""
    matrices = [np.eye(2), np.diag([1, 0]), np.diag([0, 2])]
    return program(np.zeros((2, 2)), matrices, [-1, 0, 0], 1, [1], [[0], [-1], [-1]])


@pytest.mark.parametrize("solver", [by_central_path, by_clarabel])
@pytest.mark.parametrize(
    ("made", "value"),
    [
        (lovasz_number_of_the_pentagon, 5**0.5),
        (largest_eigenvalue, 3),
        (least_of_two_entries, 2 / 3),
    ],
)
def test_both_solvers_find_a_known_value(solver, made, value):
    sdp = made()
    answer = solver(sdp)
    assert sdp.objective(answer.blocks, answer.free) == pytest.approx(value, abs=1e-7)
    assert sdp.constants @ answer.multipliers == pytest.approx(value, abs=1e-7)
    assert sdp.error(answer, 1) < 1e-6


@pytest.mark.parametrize("factor", [0.9, 1.1])
def test_the_error_covers_a_wrong_answer(factor):
    sdp = largest_eigenvalue()
    blocks, free, multipliers = answer = by_clarabel(sdp)
    wrong = answer._replace(blocks=[factor * blocks[0]], multipliers=factor * multipliers)
    assert sdp.error(wrong, 1) > 0.99 * abs(sdp.objective(wrong.blocks, free) - 3)


@pytest.mark.parametrize(
    ("sdp", "failure"),
    [
        (program(np.eye(2), [-np.eye(2)], [-1]), Infeasible),
        (program(np.eye(2), [np.diag([-1, 0])], [1]), Unbounded),
    ],
)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_program_with_no_optimum_is_not_solved(sdp, failure):
    with pytest.raises(failure):
        by_clarabel(sdp)
    assert not any(iterate.distance < 0.1 for iterate in central_path(sdp))


def test_low_rank_and_dense_constraints_are_the_same_map():
    rng = np.random.default_rng(0)
    products = Products(rng.normal(size=(4, 6)), *rng.normal(size=(2, 6, 3)))
    root, y, factors = rng.normal(size=(3, 3)), rng.normal(size=3), rng.normal(size=3)
    scaled = [root.T @ a @ root for a in products.matrices().T[1:] * factors[:, None, None]]
    for whole in (Dense([products.matrices()]), LowRank(products)):
        constraints = whole.scaled(slice(1, None), factors)
        assert np.allclose(constraints.schur([root]), np.einsum("iab,jab->ij", scaled, scaled))
        assert np.allclose(constraints.apply([root @ root.T]), np.trace(scaled, axis1=1, axis2=2))
        assert np.allclose(root.T @ constraints.adjoint(y)[0] @ root, np.tensordot(y, scaled, 1))


def line_of(scalars, matrix):
    """The basis of one element, which has some blocks of size 1 and one larger block."""
    blocks = [np.array(scalars, float).reshape(-1, 1, 1, 1), np.array([matrix], float)[..., None]]
    norm = np.sqrt(sum((block**2).sum() for block in blocks))
    return [block / norm for block in blocks]


def test_a_singular_block_is_exposed():
    found = maximise_least_eigenvalue(line_of([1, 2], [[1, 1], [1, 1]]), 0.05, lambda: None)
    assert abs(found.margin) < 1e-10
    assert np.allclose(found.exposing[0], 0, atol=1e-8)
    assert np.allclose(found.exposing[1], [[0.5, -0.5], [-0.5, 0.5]], atol=1e-8)


@pytest.mark.parametrize(("beside", "sign"), [(0.99, 1), (1.01, -1)])
def test_the_margin_has_the_sign_of_the_least_eigenvalue(beside, sign):
    basis = line_of([1], [[1, beside], [beside, 1]])
    margin = maximise_least_eigenvalue(basis, 0.05, lambda: None).margin
    assert np.sign(margin) == sign
    assert margin <= 1 - beside
