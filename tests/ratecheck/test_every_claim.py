"""Every claim that a file builds at its top level is checked, or named in an error."""

import json
import sys
from pathlib import Path

import pytest

HEAD = """
from dataclasses import replace
from types import SimpleNamespace
import ratecheck as rc
from ratecheck.symbols import R2, L, step

def make(name, limit=1):
    return rc.Claim(
        id=name, method=lambda f, x, step: x - step * f.full_grad(x), bound=R2,
        assume=[rc.each(rc.convex, rc.smooth(L))], when=[step <= limit / L],
        metric=rc.squared_distance,
    )
"""
HIDDEN = """
by_name = {"a": [{"b": make("deep")}]}
claim = make("overwritten")
claim = make("last")
make("unnamed")
for k in (1, 2):
    claim = make(f"loop{k}")
holder = SimpleNamespace(claim=make("attribute"))
class TestHolder:
    claim = make("class")
"""
GIVEN = """
import pytest
@pytest.mark.parametrize("c", [make("given")])
def test_own(c): pass
"""
IDS = ["deep", "overwritten", "last", "unnamed", "loop1", "loop2", "attribute", "class"]


@pytest.fixture
def listed(run, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())

    def call(text, *others):
        Path("mine.py").write_text(HEAD + text)
        code, out, err = run("list", "mine.py", *others, "--json")
        return [claim["id"] for claim in json.loads(out)["claims"]] if code == 0 else err

    return call


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        (HIDDEN, IDS),
        ('c = replace(replace(make("draft"), bound=2 * R2), id="c")', ["c"]),
        ('def f(k): return replace(make("draft"), id=k)\nf("a"), f("b")', ["a", "b"]),
        ('c = make("base")\nc = replace(c, id="variant")', ["base", "variant"]),
        ('def f(c): return {1: c, 2: replace(c, id="b")}\nboth = f(make("a"))', ["a", "b"]),
        ('all = rc.catalogue()\nc = replace(all["classic.gd"], id="c")', ["c"]),
        ('gd = rc.catalogue()["classic.gd"]', ["classic.gd"]),
        ('c = make("c")\ntry: replace(c, id="d", order=1)\nexcept Exception: pass', ["c"]),
        ('c = make("c")\ndef never(): return make("d")', ["c"]),
    ],
)
def test_the_claims_of_a_file(listed, text, ids):
    assert listed(text) == ids


@pytest.mark.parametrize(
    "second", ["c = replace(c, bound=2 * R2)", 'c = replace(make("d"), id="c")']
)
def test_an_overwritten_claim_with_the_same_id_is_named(listed, second):
    error = listed(f'c = make("c")\n{second}')
    assert "two claims have the id c" in error and error.count("mine.py:") == 2


def test_a_glob_may_name_helpers_and_files_that_import_each_other(listed):
    Path("steps_helper.py").write_text("FACTOR = 1")
    Path("base_claims.py").write_text(HEAD + 'base = make("base")')
    Path("__init__.py").touch()
    text = 'import steps_helper\nfrom base_claims import base\nc = replace(base, id="c")'
    assert sorted(listed(text, "*.py")) == ["base", "c"]
    Path("guarded.py").write_text(HEAD + 'if __name__ == "__main__": make("never")')
    assert "guarded.py defines no claim" in listed(text, "*.py")


def test_pytest_collects_them_all(pytester):
    pytester.makepyfile(test_mine=HEAD + HIDDEN + GIVEN)
    lines = pytester.runpytest_subprocess("--collect-only", "-q").outlines
    assert [line.partition("::")[2] for line in lines if "::" in line] == ["test_own[c0]", *IDS]
