"""A job in a process of its own, where a crash or a hang costs that one claim."""

from __future__ import annotations

import contextlib
import json
import os
import pickle
import queue
import signal
import subprocess
import sys
import sysconfig
import threading
import time
import traceback
from typing import IO, Any

from . import heartbeat

_START = (
    f"import json, sys; sys.path[:] = json.loads(sys.argv[1]); import {__name__} as w; w.serve()"
)
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OPENBLAS", "OMP", "MKL", "RAYON")}


class Worker:
    """Starts its process when first needed, and again after a failure."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None

    def start(self) -> subprocess.Popen[bytes]:
        if self._process is None or self._process.poll() is not None:
            self.close()
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _START, json.dumps(sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | _ONE_THREAD | {"PYTHONHASHSEED": "0"},
            )
        return self._process

    def run(self, job: bytes, data: bytes, patience: float) -> Any:
        """The outcome, or a sentence that says what went wrong.

        A job is stopped after `patience` seconds with no update, or ten times that in all.
        """
        process = self.start()
        assert process.stdin is not None and process.stdout is not None
        deadline = threading.Timer(10 * patience, process.kill)
        deadline.daemon = True
        deadline.start()
        try:
            pickle.dump((job, data, patience), process.stdin)
            process.stdin.flush()
            answer = pickle.load(process.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(5)
            answer = f"The check crashed its process (exit status {process.returncode})."
            if deadline.finished.wait(0.05):
                answer = f"The check was stopped after {10 * patience:.0f} s."
        finally:
            deadline.cancel()
        if isinstance(answer, str):
            self.close()
        return answer

    def close(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            process.kill()
            process.wait()
            for stream in (process.stdin, process.stdout):
                with contextlib.suppress(OSError):
                    assert stream is not None
                    stream.close()


def serve() -> None:
    """The worker's own side. It ends as soon as its parent does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # The pipes move aside, so that a method that prints or reads cannot disturb them.
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    waiting: queue.Queue[Any] = queue.Queue()
    threading.Thread(target=_listen, args=(requests, waiting), daemon=True).start()
    from .check import run_job

    loaded: dict[bytes, Any] = {}
    while True:
        job, data, patience = waiting.get()
        done = threading.Event()
        threading.Thread(target=_watch, args=(done, patience, answers), daemon=True).start()
        try:
            loaded = loaded if data in loaded else {data: pickle.loads(data)}
            answer: Any = run_job(pickle.loads(job), loaded[data])
        except BaseException as error:
            answer = f"The check could not run: {type(error).__name__}: {error}"
        done.set()
        _send(answers, answer)


def _send(answers: IO[bytes], answer: Any) -> None:
    answers.write(pickle.dumps(answer))
    answers.flush()


def _listen(requests: IO[bytes], waiting: queue.Queue[Any]) -> None:
    try:
        while True:
            waiting.put(pickle.load(requests))
    finally:
        os._exit(0)


def _watch(done: threading.Event, patience: float, answers: IO[bytes]) -> None:
    seen, since = heartbeat.count, time.monotonic()
    while not done.wait(min(1, patience / 4)):
        stack = traceback.extract_stack(sys._current_frames()[threading.main_thread().ident or 0])
        is_loading = any("numba" in f.filename or "importlib" in f.filename for f in stack)
        if heartbeat.count != seen or is_loading:
            seen, since = heartbeat.count, time.monotonic()
        elif time.monotonic() - since > patience:
            libraries = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib"))
            own = [frame for frame in stack if not frame.filename.startswith((*libraries, "<"))]
            place = (own or stack)[-1]
            where = f"{place.filename}:{place.lineno}"
            _send(answers, f"The check made no progress for {patience:g} s, at {where}.")
            os._exit(1)
