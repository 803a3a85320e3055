"""The algebra of second moments, against the states themselves."""

from functools import reduce
from itertools import permutations

import numpy as np
import pytest
from ratecheck.verify.expectation import second_moments as moments


def test_an_operator_moves_the_moments_as_its_map_moves_the_state():
    rng = np.random.default_rng(0)
    maps, z, form = (rng.integers(-5, 6, shape) for shape in ((2, 4, 3), 3, (4, 4)))
    moved, weights = moments.operator_of(maps) @ moments.products(z), moments.weights_of(form)
    for state, own in zip(maps @ z, moved, strict=True):
        assert np.array_equal(moments.unpacked(own), np.outer(state, state))
        assert np.array_equal(moments.packed(np.outer(state, state)), own)
        assert weights @ own == state @ form @ state
    assert np.array_equal(2 * moments.form_of(weights), form + form.T)


def test_powers_are_taken_at_times_in_any_order():
    fibonacci = np.array([[1, 1], [1, 0]])
    assert moments.after(np.array([10, 0, 5]), fibonacci, np.array([1, 0]))[1].tolist() == [
        55,
        0,
        5,
    ]


@pytest.mark.parametrize(("n", "k"), [(4, 1), (5, 2), (6, 3)])
def test_the_mean_over_shuffles_is_that_of_every_order(n, k):
    maps = np.random.default_rng(n).uniform(-1, 1, (2, 3, 3))
    maps[:, 0] = 1, 0, 0
    operators, orders = moments.operator_of(maps), set(permutations([0] * (n - k) + [1] * k))
    mean = sum(reduce(np.matmul, operators[list(order)]) for order in orders) / len(orders)
    assert moments.shuffled(*operators, n, k) == pytest.approx(mean, abs=1e-12)
