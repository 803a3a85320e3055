"""For a word that ratecheck does not know, the nearest thing that it can state."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable

_NEAREST = {
    "l0|generali[sz]ed.?smooth|relaxed.?smooth|h[oö]lder": "rc.smooth(L), which is narrower",
    "hess|newton|bfgs|cubic|concordant": "a first-order step; there is no second derivative",
    "non.?expansive|fixed.?point|averaged": "x − R(x), for rc.operator(rc.cocoercive(0.5))",
    "saddle|minimax|variational|game": (
        "rc.operator(rc.monotone), as in book.stochastic_extragradient"
    ),
    "weak.*convex|hypo|non.?convex": "rc.each(rc.smooth(L)) with no convexity",
    "quasi|star.?convex|secant|rsi|error.?bound|qg|quadratic.?growth|sharp": (
        "rc.own_class, as in pep.subgradient_method_rsi_eb"
    ),
    "lojasiewicz|kurdyka|dominat": "rc.average(rc.pl(mu))",
    "support": "rc.function(rc.convex, rc.lipschitz(G))",
    "bregman|mirror|relative.*smooth|entrop": (
        "rc.auxiliary with rc.adversary(), as in pep.no_lips_in_function_value"
    ),
    "line.?search|armijo|wolfe.?cond|backtrack": (
        "pick.line_search, of rc.adversary(), which is exact"
    ),
    "lmo|linear.?(min|opt)|frank|argmin|conjugate": (
        "pick.minimiser, of rc.adversary(), as in pep.frank_wolfe"
    ),
    "inexact|approximate|epsilon": "rc.relative_error, or pick.assume of rc.adversary()",
    "quanti|sparsif|rand.?k|sketch": "rc.compressor(rc.unbiased, rc.relative_variance(omega))",
    "gauss|heavy.?tail|moment|bounded.?noise|stochastic.?grad": (
        "rc.noisy_gradient(rc.unbiased, rc.variance(noise2))"
    ),
    "weak.?growth|interpolat": "rc.abc(A, 1, 0), or the condition Eq(sigma2, 0)",
    "coordinate|partial|block": "rc.blocks(d), as in book.coordinate_descent",
    "importance|weighted|non.?uniform|sample": "coin.choice(weights), as in book.sgd_importance",
    "graph|network|mixing|consensus|decentrali": "rc.gossip(lam2), as in book.decentralised_gd",
    "federated|local|client|node": "a table with a row for each node, as in book.local_gd",
    "async|delay|stale|markov": "earlier iterates in the state, and rc.any_order",
    "project|constrain|ball|box|simplex": "f.prox, with rc.regulariser(rc.indicator)",
    "matrix|linear.?operator|precondition": "rc.linear_map(norm)",
    "regret|online|bandit": "a sum in the state, with n = T losses, as in book.ogd",
    "probability|tail|quantile": "metric.with_probability(1 - delta)",
    "riemann|manifold|geodesic|banach": "a Euclidean space, which is the only one",
    "flow|continuous": "a method with a small step; there is no continuous time",
}


def nearest(word: str, names: Iterable[str] = ()) -> str:
    """A sentence that begins with a space, or nothing. A slip of the pen comes before an idea."""
    plain = word.casefold()[:60]
    public = [name for name in names if not name.startswith("_")]
    slips = [difflib.get_close_matches(plain, public, 1, cutoff) for cutoff in (0.85, 0.6)]
    ideas = [idea for pattern, idea in _NEAREST.items() if re.search(pattern, plain)]
    if ideas and not slips[0]:
        return f" The nearest supported idea is {ideas[0]}."
    return f" Did you mean {slips[1][0]}?" if slips[1] else ""
