"""Stored far witnesses replay, and are rejected once a field lies."""

import copy
import json
from pathlib import Path

import pytest
from ratecheck.solvers.errors import OutsideClass, Unsupported
from ratecheck.verify.evidence.checking import run_checker

import ratecheck as rc

STORED = Path(__file__).with_name("stored") / "2" / "far"


def test_no_glide_skips_the_pairs_of_a_listed_member():
    """At each t the two points are monotone. One at t = 158 and the other at t = 42 are not."""
    document = json.loads((STORED / "branches.json").read_text("utf-8"))
    shift = "t*(t - 100)*(t - 200)/10**50"
    points = [["0", "0"], [f"74/{10**46}", "1"]]
    samples = [{"x": x, "gradient": [x[1], "0"], "value": "0"} for x in points]
    asked = [["let", "_1", f"w.grad('the A', w.vector({x} + {shift}, {y}))"] for x, y in points]
    document["values"] = {"n": 1, "T": 200}
    document["instance"] |= {
        "minimiser": points[0],
        "others": {"A": {"kind": "interpolated", "samples": samples}},
    }
    document["program"] |= {
        "unknowns": {"A": {"kind": "operator", "class": {"monotone": "0"}, "own": []}},
        **{"conditions": [], "bound": "0", "free": {}, "settings": {}, "measures": {}},
        **{"start": [], "update": [*asked, ["return", {}]]},
        "metric": document["program"]["metric"] | {"code": [["return", {"value": "1"}]]},
    }
    with pytest.raises(OutsideClass, match="interpolation condition"):
        run_checker(document)


@pytest.mark.parametrize("path", sorted(STORED.glob("*.json")), ids=lambda path: path.stem)
def test_stored_far_witnesses_replay(path):
    assert rc.replay(path)


@pytest.mark.parametrize(
    ("where", "value"),
    [
        (("instance", "counts"), [1, 99]),
        (("instance", "counts"), [100, 1]),
        (("values", "L"), "1/2"),
        (("values", "delta"), "1/50"),
        (("values", "step"), "1"),
        (("shortcuts", "cycle"), [-5, 0, "0"]),
        (("shortcuts", "digits"), 3),
        (("order",), [list(range(101))]),
        (("program", "settings"), {"T": "7"}),
        (("program", "update"), [["run", "anything"]]),
    ],
)
def test_an_edited_far_witness_is_rejected(where, value):
    document = json.loads((STORED / "tail.json").read_text(encoding="utf-8"))
    run_checker(document)
    edited = part = copy.deepcopy(document)
    for key in where[:-1]:
        part = part[key]
    part[where[-1]] = value
    with pytest.raises((OutsideClass, Unsupported)):
        run_checker(edited)


def edited(name, update=None, value=None, **shortcuts):
    document = json.loads((STORED / f"{name}.json").read_text(encoding="utf-8"))
    program = document["program"]
    program["update"] = update or program["update"]
    program["metric"] |= {"code": [["return", {"value": value}]]} if value else {}
    document["shortcuts"] |= shortcuts
    return document


def test_an_unlucky_order_cannot_hide_the_sign_of_its_metric():
    square, flips = "(now.x @ now.x)", [["return", {"now.x": "now.x", "L": "-1"}]]
    with pytest.raises(OutsideClass, match="keeps the fields"):
        run_checker(edited("unlucky", update=flips, value=f"L*{square}"))
    late = edited("unlucky", value=f"(t - 3/2)*{square}")
    late["program"]["metric"] |= {"first": "t + 1", "last": "t + 1"}
    with pytest.raises(OutsideClass, match="never negative"):
        run_checker(late)


def test_no_cycle_starts_from_a_share_of_an_urn():
    whole = [["batch", "_1", "n"], ["return", {"now.x": "f.batch_grad(_1, star.x)"}]]
    document = edited("urn", update=whole, pooled=[], cycle=[1, 1, "1"])
    document["instance"]["counts"], document["values"]["n"] = [1, 1], 2
    document["instance"]["problem"]["splines"] = [
        {"knots": [], "pieces": [["1", slope]]} for slope in ("1/10", "-1/10")
    ]
    with pytest.raises(OutsideClass, match="one state"):
        run_checker(document)


def test_drawn_components_cannot_be_compared():
    document = json.loads((STORED / "tail.json").read_text(encoding="utf-8"))
    same = [["draw", "a"], ["draw", "b"], ["return", {"value": "1 if a == b else 0"}]]
    document["program"]["metric"]["code"] = same
    with pytest.raises(OutsideClass, match="operands"):
        run_checker(document)


def test_a_setting_cannot_be_supplied_among_the_values():
    document = json.loads((STORED / "tail.json").read_text(encoding="utf-8"))
    document["program"]["settings"]["set.eta"] = "missing"
    document["values"]["set.eta"] = "100"
    with pytest.raises(OutsideClass, match="is not given"):
        run_checker(document)
