"""A kernel gives its answer whatever the state of the disk under its cache."""

import errno
import runpy

import pytest
from ratecheck.solvers.cache import cache_folder
from ratecheck.solvers.compiling import kernel

numba = pytest.importorskip("numba")


@pytest.fixture
def compiled(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    source = tmp_path / "loop.py"

    def call(factor=None):
        if factor is not None:
            source.write_text(f"def times(x):\n    return {factor} * x\n")
        function = runpy.run_path(str(source))["times"]
        function.__module__ = function.__globals__["__name__"] = "builtins"
        return kernel(function)

    return call


def failing(code):
    def write(*_):
        raise OSError(code, "the disk refuses")

    return write


def test_compiled_code_is_kept(compiled):
    assert compiled(2)(3) == 6
    again = compiled()
    assert again(3) == 6 and again.stats.cache_hits


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS])
def test_a_disk_that_takes_nothing(code, compiled, monkeypatch):
    monkeypatch.setattr("numba.core.caching.IndexDataCacheFile._open_for_write", failing(code))
    assert compiled(2)(3) == 6


def test_a_half_written_cache_gives_no_older_code(compiled, monkeypatch):
    assert compiled(2)(3) == 6
    with monkeypatch.context() as patch:
        patch.setattr("numba.core.caching.IndexDataCacheFile._save_data", failing(errno.ENOSPC))
        assert compiled(10)(3) == 30
    assert compiled()(3) == 30


def test_emptied_files_are_compiled_again(compiled, tmp_path):
    assert compiled(2)(3) == 6
    files = list((tmp_path / "cache").rglob("*.nb?"))
    for file in files:
        file.write_bytes(b"")
    assert files and compiled()(3) == 6


def test_the_users_cache_can_be_moved(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert cache_folder("libsvm") == tmp_path / "ratecheck" / "libsvm"
