"""Files are whole or absent, and none that is not ours is replaced."""

import errno
import json
import os
import shlex
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from ratecheck.verify.check import Job, Outcome, failed
from ratecheck.verify.evidence import storage
from ratecheck.verify.evidence.results import RunRecord
from ratecheck.verify.running.folder import Folder
from ratecheck.verify.selection import select_one

import ratecheck as rc


def test_a_document_survives_the_layout(tmp_path):
    document = {"rows": [[1, 2.5], []], "text": ["a\n  b", "[\n c\n]", "μ"], "none": None}
    storage.write_ours(tmp_path / "new" / "a.json", document)
    read = storage.read_json(tmp_path / "new" / "a.json", "file")
    assert read == {"generator": "ratecheck"} | document


@pytest.mark.parametrize("call", ["fsync", "replace"])
def test_a_full_disk_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch, call):
    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    storage.write_ours(tmp_path / "a.json", {"version": 1})
    monkeypatch.setattr(os, call, full)
    with pytest.raises(rc.RatecheckError, match=r"a\.json: No space left"):
        storage.write_ours(tmp_path / "a.json", {"version": 2})
    assert storage.read_json(tmp_path / "a.json", "file")["version"] == 1
    assert os.listdir(tmp_path) == ["a.json"]


def test_a_reader_sees_only_whole_files_among_writers(tmp_path):
    path = tmp_path / "a.json"

    def write_and_read(number):
        storage.write_ours(path, {"text": str(number % 10) * 200_000})
        return storage.read_json(path, "file")["text"]

    with ThreadPoolExecutor(4) as threads:
        texts = list(threads.map(write_and_read, range(40)))
    assert all(text == text[0] * 200_000 for text in texts)
    assert os.listdir(tmp_path) == ["a.json"]


@pytest.mark.parametrize(
    "make",
    [
        lambda path: path.write_text('{"schema": 1, "results": []}'),
        lambda path: path.write_text('{"about": {"generator": "ratecheck"}}'),
        Path.touch,
        Path.mkdir,
        os.mkfifo,
        lambda path: path.symlink_to("elsewhere"),
    ],
    ids=["lookalike", "mark inside", "empty", "folder", "pipe", "dangling link"],
)
def test_what_is_not_ours_is_left_alone(tmp_path, make):
    make(path := tmp_path / "results.json")
    before = path.lstat()
    with pytest.raises(rc.RatecheckError, match="not written by ratecheck"):
        Folder(tmp_path).save("key", RunRecord([]))
    assert (path.lstat().st_ino, path.lstat().st_mtime_ns) == (before.st_ino, before.st_mtime_ns)
    assert os.listdir(tmp_path) == ["results.json"]


@pytest.mark.parametrize("name", ["", "runs", "witnesses", "certificates"])
def test_a_file_where_a_folder_belongs_is_named(tmp_path, name):
    path = tmp_path / "out" / name
    path.parent.mkdir(exist_ok=True)
    path.touch()
    with pytest.raises(rc.RatecheckError, match=f"{path.name} is a file"):
        Folder(tmp_path / "out")


def test_only_our_own_old_partial_files_are_cleared(tmp_path, monkeypatch):
    with monkeypatch.context() as killed_before_the_rename:
        killed_before_the_rename.setattr(Path, "replace", lambda *arguments: None)
        killed_before_the_rename.setattr(Path, "unlink", lambda *arguments, **options: None)
        for name in ("results.json", "runs/a.json", "runs/b.json"):
            storage.write_ours(tmp_path / name, {})
    *old, fresh = sorted(tmp_path.rglob("*.partial"))
    (theirs := tmp_path / ".thesis.partial").touch()
    assert len(old) == 2
    for path in (*old, theirs):
        os.utime(path, (time.time() - 86400,) * 2)
    Folder(tmp_path)
    assert set(tmp_path.rglob("*.partial")) == {fresh, theirs}


def stored(folder, witness, claim="classic.gd", **changes):
    selected = select_one([claim]).with_changes(changes)
    return folder.store(selected, Outcome(failed(Job(selected.statement), "").result, witness))


def test_a_witness_steps_around_a_file_with_its_name(tmp_path):
    first = Path(stored(Folder(tmp_path), {"number": 1}).witness)
    first.write_text("my notes")
    second = Path(stored(Folder(tmp_path), {"number": 1}).witness)
    assert first.read_text() == "my notes"
    assert json.loads(second.read_text())["number"] == 1


def test_among_many_earlier_witnesses_the_one_for_this_bound_comes_first(tmp_path):
    folder = Folder(tmp_path)
    for number in range(1, 13):
        stored(folder, {"number": number}, bound=f"R2/{number}")
    stored(folder, {"number": 0}, claim="classic.prox_gd", bound="R2/1")
    (tmp_path / "witnesses" / "classic.gd-damaged.json").write_text("{")
    earlier = folder.earlier_evidence("classic.gd", {"bound": "R2/1"})
    assert earlier[0]["number"] == 1
    assert [document["claim"] for document in earlier] == ["classic.gd"] * 8


def test_a_result_is_finished_while_its_witness_is_there_even_in_a_moved_folder(tmp_path):
    folder = Folder(tmp_path / "old")
    folder.save("key", RunRecord([stored(folder, {"number": 1})]))
    moved = Folder(folder.path.rename(tmp_path / "new place"))
    (result,) = moved.finished("key")
    assert shlex.split(result.replay_command) == ["ratecheck", "replay", result.witness]
    Path(result.witness).unlink()
    assert moved.finished("key") == []
