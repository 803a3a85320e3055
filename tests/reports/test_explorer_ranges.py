"""Claims share a slider by its name, and each keeps the range and the letters that it has."""

import pytest
from ratecheck.reports.explorer.model import build_model

import ratecheck as rc
from ratecheck.symbols import R2, L, T, step, theta


def claim(name, *when, bound=R2 * (1 - theta / 2) ** T):
    return rc.Claim(
        id=name,
        method=lambda f, x, step: x - step * f.full_grad(x),
        assume=[rc.each(rc.convex, rc.smooth(L))],
        when=[step <= 1 / L, *when],
        metric=rc.gap,
        bound=bound,
    )


@pytest.mark.parametrize("turn", [1, -1])
def test_a_shared_slider_spans_the_widest_range_and_each_claim_keeps_its_own(turn):
    claims = [claim("wide", theta > -1, theta < 1), claim("positive", theta < 1)]
    data = build_model(claims[::turn]).data
    [slider] = [slider for slider in data["sliders"] if slider["name"] == "theta"]
    assert (slider["sign"], slider["low"], slider["high"]) == ("", -1.2, 1.2)
    conditions = {
        entry["id"]: {c["text"] for c in entry["conditions"] if c["symbols"] == ["theta"]}
        for entry in data["groups"][0]["claims"]
    }
    assert conditions == {
        "wide": {"theta > -1", "theta < 1"},
        "positive": {"theta > 0", "theta < 1"},
    }


def test_the_step_does_not_take_the_letter_of_a_symbol_called_gamma():
    gamma = rc.symbol("gamma")
    data = build_model([claim("two", gamma <= 1, bound=R2 / (gamma * step * T))]).data
    [entry] = data["groups"][0]["claims"]
    [letter] = entry["letters"]
    assert letter["text"] == "step"
    assert "γ" not in letter["mathml"]
    assert entry["statement"][0]["mathml"].count("γ") == 1
