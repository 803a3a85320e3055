"""The unrolled program of a certificate is the method's own, and within the checker's limits."""

from dataclasses import dataclass

import numpy as np
import pytest
from ratecheck.solvers.errors import Unsupported
from ratecheck.solvers.exact import Exact
from ratecheck.verify.tracing.program import MOST_STEPS, program_of
from ratecheck.verify.tracing.symbolic_vectors import TooLarge

import ratecheck as rc
from ratecheck.symbols import R2, L


def unrolled(method, **more):
    assume = [rc.each(rc.convex, rc.smooth(L))]
    claim = rc.Claim(id="c", method=method, assume=assume, metric=rc.gap, bound=L * R2, **more)
    return program_of(claim, {"n": 1, "T": 1, "L": Exact(1)}, rc.cyclic, is_general=True)


def test_a_method_that_looks_at_types_has_none():
    assert unrolled(lambda f, x, L: x - f.full_grad(x) / L)["steps"]
    with pytest.raises(Unsupported, match="looks at types"):
        unrolled(lambda f, x, L: x - (9 if isinstance(x, np.ndarray) else 1) * f.full_grad(x) / L)


def test_a_dataclass_does_not_count_as_looking_at_types():
    @dataclass(frozen=True)
    class Options:
        share: int

    options = Options(2)
    assert unrolled(lambda f, x, L: x - f.full_grad(x) / (options.share * L))["steps"]


def test_assumptions_count_among_the_steps():
    def method(x, pick):
        for k in range(MOST_STEPS):
            pick.assume(k - rc.sq(x))
        return x

    with pytest.raises(TooLarge, match="5000 steps"):
        unrolled(method, unknowns={"pick": rc.adversary()})
