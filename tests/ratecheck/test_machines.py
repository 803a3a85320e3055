"""Other systems, full disks, interruptions and methods that hang, as far as Linux can show them."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from ratecheck.bounds.reals import Reals
from ratecheck.verify.evidence import paths, storage

import ratecheck as rc
from ratecheck import _cli, _pytest_plugin
from ratecheck.symbols import R2, L, T, step

SOURCE = """# ‖x‖², in a comment
import ratecheck as rc
from ratecheck.symbols import R2, L, T, step

def descend(f, x, step):
    BODY
    return x - step * f.full_grad(x)

claim = rc.Claim(id="c", method=descend, assume=[rc.each(rc.convex, rc.smooth(L))],
                 when=[step <= 1 / L], metric=rc.squared_distance, bound=R2 / 2**T)
"""
FALSE = SOURCE.replace("BODY", "pass")
GD = rc.catalogue()["classic.gd"]
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it needs Linux's devices")


def command(*arguments, first="", **options):
    code = f"{first}\nfrom ratecheck._cli import main; main()"
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    return subprocess.run([sys.executable, "-c", code, *arguments], **options)


@pytest.mark.parametrize(
    ("name", "encoding"), [("A.PY", "utf-16"), ("a.py", "utf-16-le"), ("a.py", "utf-8-sig")]
)
def test_a_claim_file_as_windows_saves_it(name, encoding, run):
    Path(name).write_bytes(FALSE.replace("\n", "\r\n").encode(encoding))
    code, out, _ = run("show", name[0] + "*" + name[1:], "--json")
    assert code == 0 and json.loads(out)["claims"][0]["id"] == "c"


def test_a_claim_file_in_another_encoding_is_named(run):
    Path("a.py").write_bytes("# é\n".encode("cp1252"))
    assert "Save it as UTF-8" in run("show", "a.py")[2]


def test_a_worker_prints_any_letter_and_reads_a_wide_file(tmp_path):
    (tmp_path / "A.PY").write_text(SOURCE.replace("BODY", "print('∇')"), encoding="utf-16")
    narrow = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = command("verify", "A.PY", "--json", cwd=tmp_path, env=narrow)
    assert json.loads(done.stdout)["results"][0]["verdict"] == "refuted"
    assert b"\\u2207" in done.stderr


@on_linux
def test_json_on_a_full_disk():
    with open("/dev/full", "w") as full:
        done = command("show", "classic.gd", "--json", stdout=full)
    assert done.returncode == 2
    assert done.stderr == b"error: cannot write the output: No space left on device\n"


@on_linux
def test_new_on_a_full_disk_leaves_no_half_file(tmp_path):
    limit = "import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (100, 100))"
    done = command("new", "a.py", first=limit, cwd=tmp_path)
    assert done.returncode == 2 and b"cannot write a.py" in done.stderr
    assert not [*tmp_path.iterdir()]


@pytest.mark.parametrize("name", ["verify", "tighten", "worst-case"])
@pytest.mark.parametrize("size", ["n=1e9", "T=1e9"])
def test_huge_sizes_meet_a_limit(name, size, run):
    code, _, err = run(name, "svrg.thm3.rr", "--set", size)
    assert code == 2 and f"{size[0]} is at most" in err
    assert not Path("ratecheck-results").exists()


def test_sizes_too_large_for_runs_go_to_the_search_far_out():
    false = replace(GD, bound=R2 / (step * (T + 1) ** 2) * 1000)
    assert rc.check(false, budget=2, out=None, T=100_000).verdict == "refuted"


def test_a_run_resumes_with_its_ids_in_another_order(run):
    ids = ["classic.gd", "classic.prox_gd"]
    assert run("verify", *ids, "--bound", "R2/2**T")[0] == 1
    stored = Path("ratecheck-results/runs")
    assert run("verify", *ids[::-1], "--bound", "R2/2**T", "--resume")[0] == 1
    [only] = stored.iterdir()
    assert "earlier run" not in only.read_text(encoding="utf-8")


def test_the_reading_of_a_bound_is_printed(run):
    _, _, err = run("worst-case", "classic.gd", "--bound", "R²/(2γk)", "--set", "T=1")
    assert "--bound is read as R2/(2*T*step)" in err


def test_ctrl_c_gets_through_z3():
    x = sympy.symbols("x:7", real=True)
    hard = [sum(x[j] ** 5 * x[j - k] ** 3 - x[j] * x[j - k] for j in range(7)) for k in range(7)]
    reals = Reals({}, 2**31, 60)
    formulas = [reals.holds(sympy.Eq(part, k + 1)) for k, part in enumerate(hard)]
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    (timer := threading.Timer(0.5, signal.raise_signal, [signal.SIGINT])).start()
    try:
        with pytest.raises(KeyboardInterrupt):
            reals.solve(formulas)
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, before)


@settings(max_examples=2)
@given(st.integers(5, 9))
def test_check_works_inside_a_property(constant):
    false = replace(GD, bound=R2 / (constant * step * (T + 1)))
    assert rc.check(false, budget=1, out=None).verdict == "refuted"


def spins(f, x, step):
    while True:
        pass


def sleeps(f, x, step):
    time.sleep(3600)


@pytest.mark.parametrize("method", [spins, sleeps])
def test_a_method_that_hangs_is_stopped(method):
    classes = [rc.each(rc.convex, rc.smooth(L))]
    claim = rc.Claim(id="c", method=method, assume=classes, metric=rc.gap, bound=L * R2)
    result = rc.check(claim, out=None, timeout=0.3)
    assert result.verdict == "inconclusive" and "no progress for 0.3 s" in result.reason


def test_pytest_goes_on_past_a_hang(pytester):
    pytester.makepyfile(test_hang=SOURCE.replace("BODY", "while True: pass"))
    outcome = pytester.runpytest_subprocess("--claims-timeout=0.3", timeout=120)
    outcome.assert_outcomes(failed=1)
    outcome.stdout.fnmatch_lines(["*no progress for 0.3 s*"])


def test_the_optimum_includes_the_l1_term():
    rows, targets = np.eye(2), np.array([3.0, 0.5])
    assert rc.data(rows, targets, loss="ridge", l1=0.5).optimum.x == pytest.approx([2, 0], abs=1e-7)


def test_without_numba_the_far_search_and_the_passes_still_run():
    code = """
import sys; sys.modules["numba"] = None
import ratecheck as rc
from dataclasses import replace
from ratecheck.symbols import R2, T, step
false = replace(rc.catalogue()["classic.gd"], bound=30 * R2 / (step * (T + 1) ** 2))
assert rc.check(false, out=None, budget=8).verdict == "refuted"
assert len(rc.run("svrg.thm8", rc.data("diabetes", l2=0.1), T=2).metric) == 2
"""
    subprocess.run([sys.executable, "-W", "error::RuntimeWarning", "-c", code], check=True)


def test_windows_is_not_asked_to_expand_globs(monkeypatch):
    given = {}
    monkeypatch.setattr(_cli, "app", lambda **options: given.update(options))
    _cli.main()
    assert given["windows_expand_args"] is False


def test_windows_gets_double_quotes(monkeypatch):
    monkeypatch.setattr(paths, "IS_WINDOWS", True)
    line = paths.replay_line(r"C:\My Work\w.json", ["it's.py"])
    assert line == 'ratecheck replay "C:/My Work/w.json" "it\'s.py"'
    words = ["ratecheck", "verify", "--bound", 'a"b', "--out", "D:\\a b\\"]
    assert paths.split_command(paths.join_command(words)) == words


def test_a_path_on_another_drive_stays_whole(monkeypatch):
    def across_drives(path):
        raise ValueError("path is on mount 'D:', start on mount 'C:'")

    monkeypatch.setattr(_pytest_plugin.os.path, "relpath", across_drives)
    assert _pytest_plugin._nearby(Path("/a/b")) == Path("/a/b")


def test_a_file_that_is_open_for_a_moment_is_replaced(tmp_path, monkeypatch):
    refusals, replace_file = [PermissionError()] * 2, Path.replace

    def busy(source, target):
        if refusals:
            raise refusals.pop()
        return replace_file(source, target)

    monkeypatch.setattr(Path, "replace", busy)
    storage.write_atomically(tmp_path / "a", b"new")
    assert (tmp_path / "a").read_bytes() == b"new" and not refusals
