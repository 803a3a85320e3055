"""No true claim is refuted because its trace differs from its code, or because a float rounds."""

import contextlib
from dataclasses import replace

import numpy as np
import pytest
from ratecheck.bounds.catalogue import EVERYTHING, load_catalogue
from ratecheck.verify.evidence.findings import Findings
from ratecheck.verify.refuting import refute
from ratecheck.verify.space.region import Region
from ratecheck.verify.tracing.reading import could_tell, functions_of
from ratecheck.verify.worst_case.sweep import Sweep

import ratecheck as rc
from ratecheck.symbols import R2, L, T, mu

BOWL = {"functions": [{"hessian": [[1]]}], "start": [1], "values": {"L": 2}}
SEEN = []


def by_catching(t):
    try:
        return {100: 1}.get(t, 0)
    except Exception:
        return 0


def by_suppressing(t):
    with contextlib.suppress(Exception):
        return int(int(t) == 100)
    return 0


def by_memory(t):
    if t == 1:
        SEEN.clear()
    SEEN.append(0)
    return int(len(SEEN) == 100)


def late_step(is_due, factor=1 - mu / L):
    """True if update 100 is a step of 1/L."""
    return rc.Claim(
        id="late",
        method=lambda f, x, t, L: x - is_due(t) / L * f.full_grad(x),
        assume=[rc.each(rc.strongly_convex(mu), rc.smooth(L))],
        when=[T >= 100],
        metric=rc.squared_distance,
        bound=factor * R2,
    )


@pytest.mark.parametrize(
    "is_due",
    [
        lambda t: int(str(t) == "100"),
        lambda t: int(f"{t}" == "100"),
        lambda t: int(repr([t]) == "[100]"),
        by_catching,
        by_suppressing,
    ],
)
def test_code_that_cannot_be_traced_is_run_as_it_is(is_due):
    result = refute(late_step(is_due), BOWL, {"T": 120}).result
    assert (result.verdict, result.ratio) == ("holds", 0.5)
    assert refute(late_step(is_due, (1 - mu / L) ** 3), BOWL, {"T": 120}).result.ratio == 2


@pytest.mark.parametrize("is_due", [lambda t: int(isinstance(t, int) and t == 100), by_memory])
def test_a_trace_that_differs_late_refutes_nothing(is_due):
    result = refute(late_step(is_due), BOWL, {"T": 120}).result
    assert result.verdict == "inconclusive"
    assert "the same when it is traced" in result.reason


def test_a_harmless_look_at_a_type_costs_no_counterexample():
    claim = late_step(lambda t: int(isinstance(SEEN, list) and t == 100), (1 - mu / L) ** 3)
    assert refute(claim, BOWL, {"T": 120}).result.verdict == "refuted"


def test_a_worst_case_does_not_follow_a_swallowed_refusal():
    def careful(f, x, L):
        g = f.full_grad(x)
        try:
            return x - g / L if rc.sq(g) > 0 else x
        except Exception:
            return x

    claim = replace(late_step(None), method=careful, when=[T >= 1])
    Sweep(Region(claim, {}), findings := Findings(), 0.5).run()
    assert not findings.refutation and not findings.worst_cases
    assert "catches an error" in findings.tried[0]


def test_ordinary_code_needs_no_long_comparison():
    steps = {"first": [1, 2]}

    def ordinary(f, x, old=None):
        return x - steps["first"][0] * np.sign(f.full_grad(x)) if old is None else old

    claims = [c for c in load_catalogue(EVERYTHING).values() if isinstance(c, rc.Claim)]
    assert not could_tell([ordinary])
    assert not [claim.id for claim in claims if could_tell(functions_of(claim))]


ROOT = 3**0.5


def magnified(f, x, c, L, t):
    """With c² = 3 the first update ends at x*, which the others never leave."""
    return x - (c * c / 3 if t == 1 else 11) / L * f.full_grad(x)


@pytest.mark.parametrize(
    ("changes", "horizon"),
    [
        ({}, 1),
        ({"bound": R2 / 10**40}, 1),
        ({"bound": R2}, 30),
        (
            {
                "bound": R2,
                "settings": {},
                "method": lambda f, x, L, t: magnified(f, x, ROOT * L / L, L, t),
            },
            30,
        ),
    ],
)
def test_the_rounding_of_a_float_refutes_nothing(changes, horizon):
    claim = rc.Claim(
        id="rounded",
        method=magnified,
        assume=[rc.each(rc.strongly_convex(L), rc.smooth(L))],
        settings={"c": ROOT},
        when=[T >= 1],
        metric=rc.squared_distance,
        bound=0,
    )
    bowl = BOWL | {"values": {"L": 1}}
    result = refute(replace(claim, **changes), bowl, {"T": horizon}).result
    assert result.verdict == "inconclusive"
    assert "rounding of floats" in result.reason
    wrong = replace(claim, settings={"c": 2**0.5}, bound=changes.get("bound", 0))
    assert refute(wrong, bowl, {"T": horizon}).result.verdict == "refuted"
