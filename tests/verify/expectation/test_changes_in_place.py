"""What stands in for an array must not differ from one after `y -= g`."""

import numpy as np
import pytest
from ratecheck.solvers.errors import Unsupported
from ratecheck.solvers.vectors import Table
from ratecheck.verify.expectation.linear_maps import Affine


def test_another_name_for_a_changed_vector_is_refused():
    y = other = Affine(np.eye(2))
    y *= 3
    assert (y.matrix == 3 * np.eye(2)).all()
    with pytest.raises(Unsupported, match="other names would see"):
        y - other


def test_a_row_that_is_read_is_a_copy():
    table = Table([Affine(np.eye(2))])
    row = table[0]
    row += row
    assert ((row - table[0]).matrix == np.eye(2)).all()
