"""A theorem with a wrong constant is found, tightened and repaired, from Python."""

from dataclasses import replace

import ratecheck as rc
from ratecheck.symbols import R2, L, T, step


def gradient_descent(f, x, step):
    return x - step * f.full_grad(x)


draft = rc.Claim(
    id="descent.draft",
    method=gradient_descent,
    assume=[rc.each(rc.convex, rc.smooth(L))],
    when=[step <= 1 / L, T >= 1],
    metric=rc.gap,
    bound=R2 / (5 * step * T),
    expected="refuted",
)
repaired = replace(draft, id="descent.repaired", bound=R2 / (4 * step * T), expected="holds")


def test_the_counterexample_replays(tmp_path):
    result = rc.check(draft, out=tmp_path)
    assert (result.verdict, result.evidence) == ("refuted", "exact")
    assert rc.replay(result.witness, draft)
    assert not rc.replay(result.witness, repaired)


def test_tightening_points_to_the_repair():
    # The true worst case is L·R2/(4·L·step·T + 2), so the factor tends to 5/4 from below.
    assert 1.2 < rc.tighten(draft, budget=6).factor < 1.25
