"""LIBSVM sets by name, from a server on this machine."""

import bz2
import os
import socket
import threading
import traceback
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from ratecheck.solvers.data import load
from ratecheck.solvers.data.downloads import MIRROR, without_login
from ratecheck.solvers.errors import RatecheckError

ROWS = b"+1 1:0.5 3:-2\n-1 2:4\n-1 1:1 2:1 3:1\n"
FILES = {
    "/binary/a1a": ROWS,
    "/binary/ijcnn1.bz2": bz2.compress(ROWS),
    "/binary/a2a": b"<html><body>Sign in to this network</body></html>",
    "/binary/a3a": ROWS,  # it is cut off
}
WITHOUT_LENGTH = {
    "/binary/w1a": ROWS[:-9],
    "/binary/w2a": ROWS[: ROWS.index(b"\n") + 1],
    "/binary/leu.bz2": bz2.compress(ROWS)[:-9],
    "/binary/real-sim.bz2": ROWS,
    "/binary/duke.bz2": bz2.compress(ROWS),
}
CHUNK = b"%x\r\n%s\r\n" % (len(ROWS), ROWS)
IN_CHUNKS = {"/binary/w3a": CHUNK + b"0\r\n\r\n", "/binary/w4a": CHUNK}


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
            bodies = FILES | WITHOUT_LENGTH | IN_CHUNKS
            if self.path not in bodies:
                return self.send_error(404)
            self.send_response(200)
            if self.path in FILES:
                self.send_header("Content-Length", len(FILES[self.path]) + 9 * ("a3a" in self.path))
            if self.path in IN_CHUNKS:
                self.send_header("Transfer-Encoding", "chunked")
            self.end_headers()
            return self.wfile.write(bodies[self.path])

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        monkeypatch.setenv(MIRROR, f"http://127.0.0.1:{server.server_port}")
        yield paths
        server.shutdown()


@pytest.mark.parametrize("name", ["a1a", "ijcnn1", "duke", "w3a"])
def test_a_set_is_downloaded_once(name, asked, cache, capsys):
    for _ in range(2):
        assert load(name).rows.toarray().tolist() == [[0.5, 0, -2], [0, 4, 0], [1, 1, 1]]
    assert len(asked) == len(cache()) == capsys.readouterr().err.count(f"Downloading {name}") == 1


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("a2a", "not in LIBSVM format"),
        ("a3a", "was cut off"),
        ("a4a", "404"),
        ("w1a", "gave no length"),
        ("w2a", "gave no length"),
        ("real-sim", "gave no length"),
        ("leu", "cut off or damaged"),
        ("w4a", "was cut off"),
    ],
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


@pytest.mark.parametrize("password", ["hunter2", "hunter2€", "a@hunter2"])
@pytest.mark.parametrize("name", ["a3a", "a4a", "w1a"])
def test_a_password_is_never_printed(name, password, asked, monkeypatch, capsys):
    monkeypatch.setenv(MIRROR, os.environ[MIRROR].replace("//", f"//me:{password}@"))
    with pytest.raises(RatecheckError, match=r"http://127\.0\.0\.1") as raised:
        load(name)
    assert "hunter2" not in "".join(
        [*traceback.format_exception(raised.value), *capsys.readouterr()]
    )


@pytest.mark.parametrize("scheme", ["", "https://"])
@pytest.mark.parametrize("login", ["", "token@", "me:a/b#c?d@", "me:a://b@c@"])
def test_any_login_is_left_out(scheme, login):
    assert without_login(f"{scheme}{login}mirror/a1a") == f"{scheme}mirror/a1a"


def test_a_file_of_that_name_comes_first(asked, tmp_path):
    (tmp_path / "a1a").write_text("1 1:7\n-1 1:8\n")
    assert load("a1a").rows.shape == (2, 1) and not asked
