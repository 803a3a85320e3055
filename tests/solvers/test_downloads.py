"""LIBSVM sets by name, from a server on this machine."""

import bz2
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from ratecheck.solvers.data import load
from ratecheck.solvers.data.downloads import MIRROR
from ratecheck.solvers.errors import RatecheckError

ROWS = b"+1 1:0.5 3:-2\n-1 2:4\n-1 1:1 2:1 3:1\n"
FILES = {
    "/binary/a1a": ROWS,
    "/binary/ijcnn1.bz2": bz2.compress(ROWS),
    "/binary/a2a": b"<html><body>Sign in to this network</body></html>",
    "/binary/a3a": ROWS,  # it is cut off
}


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.chdir(tmp_path)
    return lambda: [path.name for path in tmp_path.rglob("*") if path.is_file()]


@pytest.fixture
def asked(monkeypatch):
    paths = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            paths.append(self.path)
            if self.path not in FILES:
                return self.send_error(404)
            self.send_response(200)
            self.send_header("Content-Length", len(FILES[self.path]) + 9 * ("a3a" in self.path))
            self.end_headers()
            return self.wfile.write(FILES[self.path])

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        monkeypatch.setenv(MIRROR, f"http://127.0.0.1:{server.server_port}")
        yield paths
        server.shutdown()


@pytest.mark.parametrize("name", ["a1a", "ijcnn1"])
def test_a_set_is_downloaded_once(name, asked, cache, capsys):
    for _ in range(2):
        assert load(name).rows.toarray().tolist() == [[0.5, 0, -2], [0, 4, 0], [1, 1, 1]]
    assert len(asked) == len(cache()) == capsys.readouterr().err.count(f"Downloading {name}") == 1


@pytest.mark.parametrize(
    ("name", "cause"), [("a2a", "not in LIBSVM format"), ("a3a", "cut off"), ("a4a", "404")]
)
def test_a_failed_download_leaves_nothing(name, cause, asked, cache):
    with pytest.raises(RatecheckError, match=cause):
        load(name)
    assert asked and not cache()


def test_offline_it_says_so(monkeypatch):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setenv(MIRROR, f"http://127.0.0.1:{deaf.getsockname()[1]}")
        with pytest.raises(RatecheckError, match=r"offline\? You can fetch the file elsewhere"):
            load("a1a")


def test_a_file_of_that_name_comes_first(asked, tmp_path):
    (tmp_path / "a1a").write_text("1 1:7\n-1 1:8\n")
    assert load("a1a").rows.shape == (2, 1) and not asked
