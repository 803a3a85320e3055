import numpy as np
import pytest
from flint import fmpq, fmpq_mat
from ratecheck.verify.sdp.elimination import eliminate
from ratecheck.verify.sdp.rounding import roundings


def equations_of(matrix):
    return [{k: fmpq(int(weight)) for k, weight in enumerate(row) if weight} for row in matrix]


@pytest.mark.parametrize("seed", range(10))
def test_the_pivots_are_those_of_the_echelon_form(seed):
    rng = np.random.default_rng(seed)
    matrix = rng.choice([-1, 0, 0, 0, 2], (8, 6)) @ rng.choice([-3, 0, 0, 0, 1], (6, 12))
    reduced, rank = fmpq_mat(matrix[:, ::-1].tolist()).rref()
    pivots = {max(k for k, w in enumerate(row[::-1]) if w) for row in reduced.tolist()[:rank]}
    assert eliminate(equations_of(matrix), priority=float).keys() == pivots
    assert len(eliminate(equations_of(matrix))) == rank


@pytest.mark.parametrize("priority", [None, float, lambda k: -k])
def test_roundings_meet_the_equations_and_come_ever_nearer(priority):
    rng = np.random.default_rng(0)
    matrix, point = rng.integers(-9, 9, (4, 9)), rng.normal(size=9)
    point[0] = 1
    point[1:] -= np.linalg.lstsq(matrix[:, 1:], matrix @ point)[0]
    equations = equations_of(matrix)
    found = list(roundings(point, equations, priority))
    for exact in found:
        assert exact[0] == 1
        assert all(sum(w * exact[k] for k, w in row.items()) == 0 for row in equations)
    assert np.allclose(list(map(float, found[-1])), point, rtol=0, atol=1e-8)


def test_the_unknown_of_low_priority_is_the_short_one():
    point, equations = np.array([1, 0.5, 1 / 6]), equations_of([[-1, 1, 3]])
    assert list(roundings(point, equations, float, [10])) == [[1, fmpq(1, 2), fmpq(1, 6)]]
    assert list(roundings(point, equations, lambda k: -k, [10])) == [[1, fmpq(2, 5), fmpq(1, 5)]]


def test_equations_that_contradict_each_other_have_no_rounding():
    assert list(roundings(np.ones(2), equations_of([[-1, 1], [-2, 1]]))) == []


def test_a_tiny_unknown_is_not_lost():
    *_, last = roundings(np.array([1, 2.0**-70]), [])
    assert last == [1, fmpq(1, 2**70)]
