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


def test_a_rewritten_step_gives_the_same_program():
    def rewritten(f, x, L):
        print(x, f.full_value(x))
        return (-2 / L) * f.full_grad(x) / 2 + x

    assert unrolled(rewritten) == unrolled(lambda f, x, L: x - f.full_grad(x) / L)


def test_a_sum_may_grow_in_place():
    def method(f, x, L):
        g, total = f.full_grad(x), 0
        total += g
        total += g
        kept = total.copy()
        total *= 3
        return x - (total - kept - g) / L

    assert unrolled(method) == unrolled(lambda f, x, L: x - 3 * f.full_grad(x) / L)


def test_a_change_in_place_that_another_name_sees_has_none():
    def method(f, x, L):
        y = z = x - f.full_grad(x) / L
        y -= 5 * f.full_grad(x) / L
        return z + 0 * y

    with pytest.raises(Unsupported, match="other names would see"):
        unrolled(method)


@pytest.mark.parametrize(
    "method",
    [
        lambda f, x: x * f.full_value(x),
        lambda f, x: x / (x @ x),
        lambda f, x: x if f.full_value(x) > 0 else -x,
        lambda f, x: f.prox(x, x @ x),
        lambda f, x: x * rc.minimum(x @ x, 1),
    ],
)
def test_what_is_not_linear_is_refused_with_its_line(method):
    with pytest.raises(Unsupported, match=r"not linear in it .*lambda f, x"):
        unrolled(method)


def test_a_long_sum_whose_parts_are_used_again_is_exact():
    def method(f, x, L):
        sums = [x]
        for _ in range(3000):
            sums.append(sums[-1] - f.full_grad(x) / (3000 * L))
        f.full_grad(sums[-1])
        return sums[1500]

    def direct(f, x, L):
        f.full_grad(x - f.full_grad(x) / L)
        return x - f.full_grad(x) / (2 * L)

    assert unrolled(method) == unrolled(direct)
