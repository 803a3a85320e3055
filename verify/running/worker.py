"""A job in a process of its own, where a crash or a hang costs that one claim."""

from __future__ import annotations

import contextlib
import ctypes
import faulthandler
import gc
import json
import linecache
import os
import pickle
import queue
import random
import re
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from ..evidence.paths import is_installed
from ..tracing import heartbeat

if TYPE_CHECKING:
    from ..check import Outcome

_START = (
    f"import json, sys; sys.path[:] = json.loads(sys.argv[1]); import {__name__} as w; w.serve()"
)
_ENVIRONMENT = {f"{name}_NUM_THREADS": "1" for name in ("OPENBLAS", "OMP", "MKL", "RAYON")}
_ENVIRONMENT["PYTHONHASHSEED"] = "0"
_ANSWER = b"\0answer\n"  # whatever else comes up the pipe is the last words of a dying process
_FRAME = re.compile(r'^  File "(.*)", line (\d+) in ', re.MULTILINE)
_ESCAPE = re.compile(r"\\(x[0-9a-f]{2}|u[0-9a-f]{4}|U[0-9a-f]{8})")
_PR_SET_PDEATHSIG = 1


@dataclass(frozen=True)
class Task:
    """A pickled job. It is stopped after `patience` seconds with no update, or `limit` in all."""

    job: bytes
    patience: float
    limit: float


_Request = tuple[Task, bytes, list[str]]


class Worker:
    """Starts its process when first needed, and again after a failure."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._lock, self._is_closed = threading.Lock(), False

    def run(self, task: Task, shared: bytes) -> Outcome | str:
        """The outcome, or a sentence that says what went wrong.

        `shared` is a pickled pair: the data or None, and the text of users' files by path.
        """
        try:
            process = self._started()
        except OSError as error:
            return f"The check's process could not start: {error}."
        assert process.stdin is not None and process.stdout is not None
        with contextlib.suppress(OSError, ValueError):  # if it is dead, the reading says why
            pickle.dump((task, shared, [*map(str, sys.path)]), process.stdin)
            process.stdin.flush()
        last_words, answer = b"", None
        with contextlib.suppress(EOFError, OSError, ValueError, pickle.UnpicklingError):
            for line in process.stdout:
                if line.endswith(_ANSWER):
                    answer = pickle.load(process.stdout)
                    break
                last_words += line
        if answer is None:
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(5)
            answer = _cause_of_death(task, last_words.decode(errors="replace"), process.returncode)
        if isinstance(answer, str):
            self._end()
        return answer

    def close(self) -> None:
        """Ends the process for good. Another thread may be waiting in `run`."""
        self._is_closed = True
        self._end()

    def _started(self) -> subprocess.Popen[bytes]:
        if self._process is not None and self._process.poll() is not None:
            self._end()
        with self._lock:
            if self._is_closed:
                raise OSError("the run is over")
            if self._process is None:
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-u", "-c", _START, json.dumps(sys.path, default=str)],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=os.environ | _ENVIRONMENT | {"PYTHONIOENCODING": _encoding()},
                    start_new_session=True,  # Ctrl-C and Ctrl-Z are for the parent alone
                    creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
                )
            return self._process

    def _end(self) -> None:
        with self._lock:
            process, self._process = self._process, None
        if process is not None:
            process.kill()
            process.wait()
            for stream in filter(None, (process.stdin, process.stdout)):
                with contextlib.suppress(OSError):
                    stream.close()


_early: list[Worker] = []


@contextlib.contextmanager
def one_started_early() -> Iterator[None]:
    """Its imports then run beside the caller's, which halves the wait for a first result."""
    _early.append(worker := Worker())
    try:
        with contextlib.suppress(OSError):  # `run` tries again, and says why
            worker._started()
        yield
    finally:
        _early.clear()
        worker.close()


def new_worker() -> Worker:
    return _early.pop() if _early else Worker()


def _encoding() -> str:
    """What a method prints goes to our standard error, and no letter of it may end the check."""
    return f"{getattr(sys.__stderr__, 'encoding', None) or 'utf-8'}:backslashreplace"


def _cause_of_death(task: Task, last_words: str, status: int | None) -> str:
    # faulthandler lists the main thread last, innermost frame first, and in ASCII.
    stack = last_words.rpartition("(most recent call first)")[2]
    stack = _ESCAPE.sub(lambda found: chr(int(found[1][1:], 16)), stack)
    where = _at(_FRAME.findall(stack))
    openings = {line.partition(" ")[0] for line in last_words.splitlines()}
    if heartbeat.STALLED in openings:
        return (
            f"The check made no progress for {task.patience:g} s{where}. If it is only slow, "
            "raise --timeout."
        )
    if heartbeat.OVERDUE in openings:
        return f"The check was stopped after {task.limit:g} s{where}. --timeout gives it longer."
    if status is None or status >= 0:
        return f"The check ended its own process, with exit status {status}{where}."
    if status == -signal.SIGKILL:
        return "The check's process was killed, perhaps for lack of memory."
    return f"The check crashed its process ({signal.strsignal(-status)}){where}."


def _at(innermost_first: Iterable[tuple[str, Any]]) -> str:
    """The user's innermost line, or failing that anyone's."""
    frames = [(file, line) for file, line in innermost_first if not file.startswith("<")]
    own = [frame for frame in frames if not is_installed(Path(frame[0]))]
    return ", at {}:{}".format(*(own or frames)[0]) if frames else ""


def serve() -> None:
    """The worker's own side. It ends as soon as its parent does."""
    if sys.platform == "linux":  # `_listen` cannot act while compiled code keeps the lock
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    # The pipes move aside, so that a method that prints or reads cannot disturb them.
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    faulthandler.enable(answers, all_threads=False)
    waiting: queue.Queue[_Request] = queue.Queue()
    threading.Thread(target=_listen, args=(requests, waiting), daemon=True).start()
    gc.disable()  # imports make much, and free nothing
    import numpy as np

    from ..check import run_job
    from .subjects import watching

    gc.freeze()
    gc.set_threshold(50_000)
    gc.enable()
    loaded, data = b"", None
    while True:
        task, shared, sys.path[:] = waiting.get()
        answer: Outcome | str
        try:
            if shared != loaded:
                loaded, data = shared, _load(shared)
            with heartbeat.watched(task.patience, task.limit, answers):
                job = pickle.loads(task.job)
                # A method that draws from these must not depend on what ran here before.
                random.seed(job.seed)
                np.random.seed(job.seed % 2**32)
                answer = watching(run_job, job, data)
        except BaseException as error:
            frames = reversed(traceback.extract_tb(error.__traceback__))
            where = _at((frame.filename, frame.lineno) for frame in frames)
            answer = f"The check was ended by {error!r}{where}."
        answers.write(_ANSWER + pickle.dumps(answer))
        answers.flush()


def _load(shared: bytes) -> Any:
    data, sources = pickle.loads(shared)
    for file, text in sources.items():  # messages quote lines, also where the file is not
        linecache.cache[file] = len(text), None, text.splitlines(keepends=True), file
    return data


def _listen(requests: IO[bytes], waiting: queue.Queue[_Request]) -> None:
    try:
        while True:
            waiting.put(pickle.load(requests))
    finally:
        os._exit(0)
