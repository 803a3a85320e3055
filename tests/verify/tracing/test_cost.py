"""The gradients of an update are counted once, for the explorer and for derived complexities."""

import pytest
from ratecheck.verify.symbolic.complexity import derive_complexity
from ratecheck.verify.tracing.cost import counts_of

import ratecheck as rc
from ratecheck.symbols import R2, L, T, p


def claim_of(method):
    assume = [rc.each(rc.convex, rc.smooth(L))]
    return rc.Claim(
        id="c",
        method=method,
        order=rc.iid,
        assume=assume,
        when=[p < 1],
        metric=rc.gap,
        bound=L * R2 / T,
    )


def sometimes_full(f, x, order, coin, p, L):
    return x - (f.full_grad(x) if coin(p) else f.grad(order.next(), x)) / L


def full_once_an_epoch(f, x, order, t, n, L):
    return x - (f.full_grad(x) if t % n == 0 else f.grad(order.next(), x)) / L


def growing_batch(f, x, order, t, L):
    return x - f.batch_grad(order.take(t), x) / L


def test_a_coin_counts_in_expectation():
    claim = claim_of(sometimes_full)
    assert list(map(str, counts_of(claim))) == ["0", "n*p - p + 1", "1 - p"]
    assert "n*p" in derive_complexity(claim)["gradients"]["text"]


@pytest.mark.parametrize("method", [full_once_an_epoch, growing_batch])
def test_a_cost_that_changes_with_t_is_not_multiplied_by_the_horizon(method):
    report = derive_complexity(claim_of(method))
    assert "horizon" in report and "gradients" not in report
