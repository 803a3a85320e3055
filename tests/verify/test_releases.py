"""Files of earlier releases replay in about their own time, and `make releases` says if not."""

import json
import shutil
from pathlib import Path

import pytest
import releases
from ratecheck.verify.evidence import counterexample

import ratecheck as rc

STORED = Path(__file__).parent / "stored" / "1"


def test_a_wide_run_is_replayed_with_no_search_for_a_program(monkeypatch):
    monkeypatch.setattr(
        counterexample, "long_run_comparison", lambda *_: pytest.fail("it searched")
    )
    answer = rc.replay(STORED / "wide-batches.json")
    assert answer.valid
    assert "after 122 updates is 1." in str(answer)


@pytest.fixture
def results(tmp_path):
    (tmp_path / "witnesses").mkdir()
    shutil.copy(STORED / "quadratics.json", tmp_path / "witnesses" / "w.json")
    return tmp_path


def faults(results, seconds=1.0):
    return list(releases.replay_faults(results, {"witnesses/w.json": seconds}))


def test_a_file_that_replays_passes(results):
    assert faults(results) == []


def test_a_file_that_no_longer_replays_fails(results):
    file = results / "witnesses" / "w.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | {"claim": "svrg.thm9"}))
    [fault] = faults(results)
    assert "the claim is not broken" in fault


def test_a_slow_replay_is_stopped_and_fails(results, monkeypatch):
    monkeypatch.setattr(releases, "GRACE", 0.1)
    monkeypatch.setattr(rc, "replay", lambda _: sum(k for k in range(10**12)))
    [fault] = faults(results, 0.05)
    assert "no answer within 0.2 s" in fault


def test_a_lost_file_fails(results):
    (results / "witnesses" / "w.json").unlink()
    [fault] = faults(results)
    assert "not what was timed" in fault
