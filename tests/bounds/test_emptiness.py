"""Assumptions that nothing meets together are named."""

import pytest
from ratecheck.bounds.emptiness import empty_class

import ratecheck as rc
from ratecheck.symbols import R2, G, L, mu

beta = rc.symbol("beta")
MAYBE_FLAT = [rc.each(rc.strongly_convex(mu, or_zero=True), rc.lipschitz(G))]


def claim(*assume, when=(), **unknowns):
    return rc.Claim(
        id="c",
        method=lambda x: x,
        assume=assume,
        unknowns=unknowns,
        when=when,
        metric=rc.squared_distance,
        bound=R2,
    )


@pytest.mark.parametrize(
    ("empty", "words"),
    [
        (claim(rc.each(rc.strongly_convex(mu), rc.lipschitz(G))), "on the whole space"),
        (claim(rc.each(rc.lipschitz(1)), rc.average(rc.strongly_convex(2))), "on the whole space"),
        (claim(rc.each(rc.lipschitz(G), rc.smooth(L)), rc.average(rc.pl(mu))), "but a constant"),
        (claim(MAYBE_FLAT, when=[mu > 0]), "on the whole space"),
        (claim(h=rc.function(rc.strongly_convex(mu), rc.lipschitz(G))), "h is strongly convex"),
        (claim(rc.each(rc.strongly_convex(2), rc.smooth(1))), "and it has 1"),
        (claim(h=rc.function(rc.strongly_convex(2 * L), rc.smooth(L))), "and it has L"),
        (claim(A=rc.operator(rc.strongly_monotone(3), rc.lipschitz(1))), "a Lipschitz constant"),
        (claim(A=rc.operator(rc.strongly_monotone(mu), rc.cocoercive(2 / mu))), "cocoercivity"),
        (
            claim(A=rc.operator(rc.strongly_monotone(1), rc.cocoercive(beta)), when=[beta > 1]),
            "cocoercivity",
        ),
        (claim(rc.each(rc.smooth(L)), Q=rc.compressor(rc.contractive(2))), "it cannot be that"),
    ],
)
def test_the_contradiction_is_named(empty, words):
    assert words in empty_class(empty, {})


@pytest.mark.parametrize(
    "inhabited",
    [
        claim(MAYBE_FLAT),
        claim(rc.each(rc.strongly_convex(mu), rc.lipschitz(G)), rc.regulariser(rc.indicator)),
        claim(rc.each(rc.convex, rc.lipschitz(G)), rc.regulariser(rc.strongly_convex(mu))),
        claim(rc.each(rc.strongly_convex(1), rc.smooth(1))),
        claim(A=rc.operator(rc.strongly_monotone(mu), rc.lipschitz(L))),
        claim(A=rc.operator(rc.strongly_monotone(mu), rc.cocoercive(beta))),
    ],
)
def test_a_class_with_members_is_not_called_empty(inhabited):
    assert not empty_class(inhabited, {})


def test_a_pinned_constant_can_empty_the_class():
    assert empty_class(claim(MAYBE_FLAT), {"mu": 1})
    assert not empty_class(claim(MAYBE_FLAT), {"mu": 0})
