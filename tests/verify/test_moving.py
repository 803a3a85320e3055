"""A results folder names no absolute path, and works wherever it is put."""

import html
import json
import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest
from ratecheck.verify.evidence import paths
from ratecheck.verify.evidence.results import load_results

import ratecheck as rc
from ratecheck._cli import main

CLAIMS = """
from dataclasses import replace
import ratecheck as rc
from ratecheck.symbols import R2, L, step

true = rc.Claim(
    id="true", method=lambda f, x, step: x - step * f.full_grad(x), bound=R2,
    assume=[rc.each(rc.convex, rc.smooth(L))], when=[step <= 2 / L], metric=rc.squared_distance,
)
false = replace(true, id="false", when=[step <= 3 / L])
broken = replace(true, id="broken", method=lambda x: open(__file__ + ".missing"))
empty = replace(true, id="empty", when=[step <= 1 / L, step >= 2 / L])
"""
QUICK = ["--budget", "0.2", "--jobs", "1", "--timeout", "600"]


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "path", sys.path.copy())

    def command(*words, within=tmp_path):
        monkeypatch.chdir(within)
        monkeypatch.setattr(sys, "argv", ["ratecheck", *map(str, words)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return command


def assert_names_none(folder, *places):
    for file in filter(Path.is_file, folder.rglob("*")):
        assert not any(bytes(place) in file.read_bytes() for place in places), file


def test_a_moved_folder_reports_replays_and_resumes(run, tmp_path):
    (project := tmp_path / "my project").mkdir()
    (file := project / "claims.py").write_text(CLAIMS)
    printed = run("verify", file, f"--out={project / 'out'}", *QUICK, "--json", within="/")[1]
    false = json.loads(printed)["results"][1]
    assert Path(false["witness"]).is_absolute() and Path(false["witness"]).is_file()
    assert load_results(project / "out").results[1].witness == false["witness"]

    (tmp_path / "far").mkdir()
    moved = (project / "out").rename(tmp_path / "far" / "moved")
    assert run("report", moved, within=project)[0] == 0
    assert_names_none(moved, tmp_path.relative_to("/"))
    for place in (moved, *(moved / "runs").iterdir()):
        _, false, broken, empty = load_results(place).results
        assert Path(false.witness).parent == moved / "witnesses"
        assert re.match(r"claims\.py:\d+ .*'claims\.py\.missing'", broken.reason)
        assert "The claim is at claims.py:" in empty.reason
    assert run(*shlex.split(false.replay_command)[1:], within=project)[0] == 0
    page = (moved / "index.html").read_text()
    assert (moved / re.search(r'href="([^"]*)">read the witness', page)[1]).is_file()
    shown = html.unescape(re.search("<code>(ratecheck replay .*?)</code> in this", page)[1])
    assert run(*shlex.split(shown)[1:], within=moved)[0] == 0

    assert run("report", moved)[0] == 0  # from where the file is not to be found
    assert "with your path to claims.py" in (moved / "index.html").read_text()
    advice = run("verify", "--resume", "--out", moved)[2].partition("its command: ")[2]
    again = run(*shlex.split(advice)[1:], "--resume", "--json", within=project)[1]
    assert json.loads(again)["results"][1]["effort"] == false.effort  # kept, not checked anew


def test_a_bare_resume_finds_data_that_the_folder_does_not_name(run, tmp_path):
    (data := tmp_path / "rows.csv").write_text("a,b,y\n1,0,1.5\n0,1,2\n1,1,0.5\n2,1,3\n")
    given = ["classic.gd", "--data", data, "--out", tmp_path / "out", *QUICK]
    assert run("verify", *given, within="/")[0] == 0
    moved = (tmp_path / "out").rename(tmp_path / "moved")
    assert run("verify", "--resume", "--out", ".", within=moved)[0] == 0
    assert len(list((moved / "runs").iterdir())) == 1
    assert_names_none(moved, tmp_path.relative_to("/"))


def test_a_report_gathers_evidence_from_other_folders(tmp_path):
    names = ("svrg.thm9.appendix", "svrg.lemma1")
    results = [rc.check(name, budget=1, out=tmp_path / "first") for name in names]
    rc.report(results, tmp_path / "second")
    shutil.rmtree(tmp_path / "first")
    moved = (tmp_path / "second").rename(tmp_path / "third")
    refuted, certified = load_results(moved).results
    assert rc.replay(refuted.witness) and rc.replay(certified.certificates[0])
    assert_names_none(moved, tmp_path)


@pytest.mark.parametrize(
    ("text", "stored"),
    [
        ("The claim is at /elsewhere/paper/x.py:3.", "The claim is at x.py:3."),
        ("step ≤ 1 /L/n, (a + b)/tmp/2, https://example.org/tmp/a", None),
    ],
)
def test_messages_lose_their_directories_and_nothing_else(text, stored):
    assert paths.without_paths([text]) == [stored or text]
