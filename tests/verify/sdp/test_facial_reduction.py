import numpy as np
import pytest
from flint import fmpq
from ratecheck.verify.sdp.facial_reduction import FacialReduction, System

ONE, X, Y = np.eye(3, dtype=int)


def system(equations=(), **blocks):
    """Each entry is a linear form in 1, x and y."""
    forms, cells = [ONE], [np.array([[0]])]
    for block in blocks.values():
        cells.append(len(forms) + np.arange(len(block) ** 2).reshape(len(block), -1))
        forms += [entry for row in block for entry in row]
    numbers = list(range(len(forms), len(forms) + len(equations)))
    forms += equations
    return System(np.array(forms), np.ones(len(forms)), cells, numbers, ["", *blocks])


def solutions(system):
    return list(FacialReduction(system, lambda seconds: None).solutions())


def test_each_solution_meets_the_equations_and_the_inequalities_exactly():
    found = solutions(system([7 * Y - 3 * X - ONE], disc=[[ONE + X, Y], [Y, ONE - X]]))
    assert found
    assert all(one == 1 and 7 * y == 3 * x + 1 and x * x + y * y <= 1 for one, x, y in found)


def test_a_line_that_touches_a_disc_gives_the_one_common_point():
    touching = system(disc=[[ONE + X, Y], [Y, ONE - X]], line=[[3 * X + 4 * Y - 5 * ONE]])
    assert solutions(touching) == [[1, fmpq(3, 5), fmpq(4, 5)]]


def test_a_face_of_a_face_is_found():
    """Only once x is known to be 1/3 does y have to be 2/7."""
    u, v = 3 * X - ONE, 7 * Y - 2 * ONE
    nested = system(above=[[u, v], [v, ONE]], below=[[-u]])
    assert solutions(nested) == [[1, fmpq(1, 3), fmpq(2, 7)]]


def test_a_zero_on_the_diagonal_empties_its_row():
    found = solutions(system([Y - X], corner=[[Y - X, 3 * X - ONE], [3 * X - ONE, ONE]]))
    assert found == [[1, fmpq(1, 3), fmpq(1, 3)]]


def test_an_infeasible_system_names_what_is_in_the_way():
    apart = system(
        easy=[[X + 9 * ONE]], hard=[[ONE + X, Y + 2 * ONE], [Y + 2 * ONE, ONE - X]], sign=[[9 * Y]]
    )
    reduction = FacialReduction(apart, lambda seconds: None)
    assert reduction.contributions() is None
    assert reduction.bottleneck == "hard"
    assert solutions(apart) == []


def test_an_irrational_point_is_no_solution():
    """Both blocks hold only at x = √2."""
    root = system([Y], above=[[X, 2 * ONE], [2 * ONE, 2 * X]], below=[[2 * ONE, X], [X, ONE]])
    assert FacialReduction(root, lambda seconds: None).contributions() is not None
    assert solutions(root) == []


def test_the_work_is_reported_and_can_be_stopped():
    touching = system(disc=[[ONE + X, Y], [Y, ONE - X]], line=[[X - ONE]])
    costs = []
    assert list(FacialReduction(touching, costs.append).solutions()) == [[1, 1, 0]]
    left = sum(costs) / 2

    def spend(seconds):
        nonlocal left
        if (left := left - seconds) < 0:
            raise TimeoutError

    with pytest.raises(TimeoutError):
        list(FacialReduction(touching, spend).solutions())
