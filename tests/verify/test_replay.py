"""Stored files of format 1 must open in every later release. Never regenerate those in stored/."""

import json
import shutil
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from ratecheck.verify.evidence.results import load_results, to_json

import ratecheck as rc

STORED = Path(__file__).parent / "stored" / "1"
WITNESSES = sorted(path.name for path in STORED.glob("*.json") if path.name != "results.json")
SLOW = ("remembering.json", "wide-batches.json")


def stored(name):
    return json.loads((STORED / name).read_text(encoding="utf-8"))


def replayed(document, folder):
    (folder / "w.json").write_text(json.dumps(document))
    return rc.replay(folder / "w.json")


def altered(document, path, value):
    copy = place = json.loads(json.dumps(document))
    for key in path[:-1]:
        place = place[key]
    place[path[-1]] = value
    return copy


def leaves(value, path=()):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from leaves(value[key], (*path, key))
    else:
        yield path, value


@pytest.mark.parametrize("name", [w for w in WITNESSES if w != "wide-batches.json"])
def test_released_witnesses_replay(name):
    assert rc.replay(STORED / name)


def test_released_results_open_whole(tmp_path):
    document, record = stored("results.json"), load_results(STORED)
    again = dict(leaves(to_json(record)))
    assert all(again[path] == value for path, value in leaves(document) if len(path) > 1)
    shutil.copy(STORED / "results.json", tmp_path)
    assert all(path.stat().st_size for path in rc.report(record.results, tmp_path))


@pytest.mark.parametrize(
    ("path", "value", "reason"),
    [
        (("values", "L"), "1/2", "L-smooth"),
        (("values", "mu"), "2", "strongly convex"),
        (("values", "step"), "1", "step ≤"),
        (("values", "step"), "-1/10", "step > 0"),
        (("values", "p"), "1/4", "p >"),
        (("values", "n"), 3, "number of components"),
        (("values", "T"), 0, "the claim is not broken"),
        (("instance", "minimiser", 0), "1", "minimiser"),
        (("instance", "problem", "hessians", 0, 0, 0), "-1", "convex"),
        (("instance", "problem", "linear", 0, 0), "1", "minimiser"),
        (("instance", "regulariser", "l2"), "1", "no regulariser"),
        (("start", "x", 0), "0", "the claim is not broken"),
        (("start", "x", 0), "__import__('os')", "not a fraction"),
        (("order",), [[0, 1]], "does not allow"),
        (("claim",), "svrg.thm9", "the claim is not broken"),
    ],
)
def test_an_altered_witness_is_rejected_with_the_reason(path, value, reason, tmp_path):
    answer = replayed(altered(stored("quadratics.json"), path, value), tmp_path)
    assert not answer.valid
    assert reason in answer.words[0]


def test_stored_sides_and_measures_are_not_trusted(tmp_path):
    document = altered(stored("quadratics.json"), ("sides", "metric", "about"), 0)
    assert replayed(document, tmp_path).words == rc.replay(STORED / "quadratics.json").words
    harmless = altered(document, ("values", "T"), 0)
    assert not replayed(altered(harmless, ("values", "R2"), "1/1000"), tmp_path)


def test_listed_points_must_meet_the_interpolation_conditions(tmp_path):
    document = stored("interpolated.json")
    numbers = [(p, v) for p, v in leaves(document) if "samples" in p and p[-1] == "value"]
    assert len(numbers) > 10
    for path, value in numbers:
        assert not replayed(altered(document, path, str(Fraction(value) + 10**6)), tmp_path)


JUNK = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-3, 3)
    | st.sampled_from(
        [10**30, 1e308, 0.5, "0", "-1", "1/3", "1/0", "9" * 5000, "box", "ball", "x"]
    ),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text("kind", max_size=4), inner),
    max_leaves=5,
)


@settings(max_examples=500, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(data=st.data())
def test_any_file_gives_an_answer_or_our_own_error(data, tmp_path):
    document = stored(data.draw(st.sampled_from([w for w in WITNESSES if w not in SLOW])))
    paths = {path[:depth] for path, _ in leaves(document) for depth in range(1, len(path) + 1)}
    document = altered(
        document, data.draw(st.sampled_from(sorted(paths, key=str))), data.draw(JUNK)
    )
    try:
        answer = replayed(document, tmp_path)
    except rc.RatecheckError as error:
        assert str(error)
    else:
        assert answer.words


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "not valid JSON"),
        (b"[" * 100_000, "not valid JSON"),
        (b"[]", "JSON object"),
        (b"{}", "no schema version"),
        (b'{"schema": 4}', "newer ratecheck"),
        (b'{"schema": 1}', "which claim"),
        (b'{"schema": 1, "claim": "mine", "file": "evil.py"}', "Name the file"),
        (b'{"schema": 1, "claim": "mine"}', "has no claim"),
    ],
    ids=range(8),
)
def test_other_files_are_refused(content, message, tmp_path):
    (tmp_path / "w.json").write_bytes(content)
    with pytest.raises(rc.RatecheckError, match=message):
        rc.replay(tmp_path / "w.json")
