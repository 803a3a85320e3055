"""Proofs of schema 2 replay through the kernel, and only for what they state."""

import copy
import json
import random
from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest
import stored_claims
from ratecheck.verify.checker.kernel import check_cases, conditions_of
from ratecheck.verify.checker.reals import Rejected
from ratecheck.verify.evidence.migration import migrated
from ratecheck.verify.replay import replay
from ratecheck.verify.tracing.tracer import program_of

import ratecheck as rc
from ratecheck.symbols import L, step

STORED = Path(__file__).parents[1] / "stored" / "2" / "proofs"
NAMES = sorted({path.stem for path in STORED.glob("*.json")} - {"results", "shuffled"})


def document(name):
    return json.loads((STORED / f"{name}.json").read_text("utf-8"))


@cache
def claim_of(name):
    claims = {**rc.catalogue(shelves=True), **{claim.id: claim for claim in stored_claims.CLAIMS}}
    return claims[document(name)["claim"]]


def check(claim, stored):
    program = program_of(claim)
    return check_cases(program, migrated(program, stored), conditions_of(program))


def edited(stored, path, value):
    """`value` may be a function of the part that it replaces."""
    stored = holder = copy.deepcopy(stored)
    for key in path[:-1]:
        holder = holder[key]
    holder[path[-1]] = value(holder[path[-1]]) if callable(value) else value
    return stored


@pytest.mark.parametrize("name", NAMES)
def test_each_kind_of_stored_proof_replays_for_the_values_that_it_was_found_for(name, tmp_path):
    answer = replay(STORED / f"{name}.json", claim_of(name), save=tmp_path / "saved.json")
    assert answer.valid, answer
    saved = json.loads((tmp_path / "saved.json").read_text("utf-8"))
    assert (saved["schema"], saved["pinned"]) == (3, document(name)["pinned"])


def test_a_proof_serves_for_another_way_of_writing_the_method():
    def added(f, x, step):
        return (-step) * f.full_grad(x) + x

    assert check(replace(claim_of("dropped-term"), method=added), document("dropped-term")) == []


@pytest.mark.parametrize(
    ("name", "path", "value", "part"),
    [
        ("tight", ["bound"], lambda text: f"({text})/2", "bound"),
        ("tight", ["bound"], "0", "bound"),
        ("two-rates", ["bound"], lambda text: text.replace("**T", "**(2*T)"), "bound"),
        ("tight", ["relation"], "==", "relation"),
        ("tight", ["unknowns", "f", "each"], {"smooth": "L"}, "unknowns"),
        ("tight", ["conditions", 1], "step >= 0", "conditions"),
        ("tight", ["metric", "first"], "0", "metric"),
        ("tight", ["metric", "value"], lambda text: f"2*{text}", "metric"),
        ("tight", ["measures", "R2"], lambda text: f"{text}/2", "measures"),
        ("tight", ["start", "x"], "2*free.point(0)", "start"),
        ("tight", ["update", 0, 1, "x"], lambda text: text.replace("(step)", "3*step"), "update"),
        ("batch", ["update", 0, 0], "q/2", "update"),
        ("batch", ["order"], "rr", "order"),
        ("table", ["order"], "cyclic", "order"),
        ("summed-gradients", ["order"], "any_order", "order"),
        ("summed-gradients", ["order"], "iid", "order"),
        ("summed-gradients", ["loop", "step", "x"], "loop.x", "loop"),
        ("summed-gradients", ["loop", "entry", "x"], "star.x", "loop"),
    ],
)
def test_a_file_that_states_something_else_is_rejected(name, path, value, part):
    with pytest.raises(Rejected, match=f"is the claim's own, in its {part}"):
        check(claim_of(name), edited(document(name), ["program", *path], value))


def test_a_file_that_drops_a_condition_is_rejected():
    wider = edited(document("tight"), ["program", "conditions", 2], "step <= 100/L")
    with pytest.raises(Rejected, match="under the file's own conditions, the range of step"):
        check(claim_of("tight"), wider)


def test_a_proof_does_not_serve_a_claim_with_a_longer_step():
    with pytest.raises(Rejected, match="the range of step has all that the conditions allow"):
        check(replace(claim_of("tight"), when=[step <= 3 / L]), document("tight"))


def test_a_false_claim_is_not_proved_by_editing_the_file_to_state_it():
    claim = claim_of("tight")
    halved = edited(document("tight"), ["program", "bound"], lambda text: f"({text})/2")
    with pytest.raises(Rejected, match="the statement is the sum that the proof says"):
        check(replace(claim, bound=claim.bound / 2), halved)


def test_a_limit_on_a_noise_is_not_used_where_the_noise_is_never_drawn():
    sure = replace(claim_of("coin-and-bias"), when=[stored_claims.q <= 1])
    with pytest.raises(Rejected, match="allows more values of q than the file does"):
        check(sure, document("coin-and-bias"))


@pytest.mark.parametrize(
    ("path", "value", "need"),
    [
        (["weights", "step", "inequalities", "f 0,9"], ["1"], "samples of 'f 0,9' are met"),
        (["weights", "step", "inequalities", "shuffled"], ["1"], "'shuffled' is an inequality"),
        (["weights", "step", "inequalities", "f 0,1"], ["-1"], "negative weight"),
        (["weights", "step", "vectors", 0], "leaf.number(999)", "each leaf is met"),
        (["weights"], {}, "a sum for the goal 'start'"),
        (["scale"], "0", "multiple is positive"),
        (["signs"], ["L - 1"], "a sign is that of the case"),
        (["invariant", 0, 1], "fi.noise(0)", "'fi.noise' in the file has a meaning"),
        (["invariant", 2, 1], "now.x @ (now.x + (T + L + step)**1000*now.x)", "limit"),
        (["begins"], 7, "begins after no update, or after one"),
        (["domain"], 3, "well-formed proof of schema 2"),
    ],
)
def test_a_forged_part_of_the_proof_is_named(path, value, need):
    forged = edited(document("tight"), ["proof", *path], value)
    with pytest.raises(Rejected, match=need):
        check(claim_of("tight"), forged)


@pytest.mark.parametrize("split", ["2*L/w.L - 3", "R2", "t"])
def test_a_split_names_only_parameters(split):
    forged = edited(document("tight"), ["proof"], lambda own: {"split": split, "cases": [own] * 2})
    with pytest.raises(Rejected, match="split names only the claim's own symbols"):
        check(claim_of("tight"), forged)


def places(data, path=()):
    parts = data.items() if isinstance(data, dict) else enumerate(data)
    for key, part in parts:
        yield (*path, key)
        if isinstance(part, dict | list) and key != "squares":
            yield from places(part, (*path, key))


@pytest.mark.parametrize("name", ["coin-and-noise", "subgradient", "two-passes"])
def test_no_damage_to_a_file_gives_another_error_than_a_rejection(name):
    stored, program, rng = document(name), program_of(claim_of(name)), random.Random(name)
    paths = [path for path in places(stored) if path[0] in ("program", "proof")]
    junk = [None, 5, [], {}, [[]], "", "(", "1/0", "now.x", "star.x @ 1", "f.gradient", "w.L"]
    rejected = 0
    for path in rng.sample(paths, 40):
        try:
            migrated(program, edited(stored, path, rng.choice(junk)))
        except Rejected:
            rejected += 1
    assert rejected >= 25
