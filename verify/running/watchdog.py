"""Stops a user's function that hangs in the user's own process, with no worker to kill."""

from __future__ import annotations

import ctypes
import signal
import sys
import threading
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import FrameType
from typing import NoReturn

import psutil

from ...solvers.errors import RatecheckError
from ..evidence.paths import is_installed
from ..tracing import heartbeat
from .worker import kill_all

_WAKE = getattr(signal, "SIGURG", None)  # nothing else uses it, and by default it does nothing


class Hung(RatecheckError):
    pass


class _Stop(BaseException):
    """No `except Exception` on the way can swallow it."""


def _stop(number: int, frame: FrameType | None) -> NoReturn:
    raise _Stop


def _users_line(thread: int, depth: int) -> str | None:
    """The innermost line of the user's own that the check has called."""
    top = sys._current_frames()[thread]
    if heartbeat.is_loading(top):
        return None
    for frame, line in [*traceback.walk_stack(top)][:-depth]:
        file = frame.f_code.co_filename
        if not file.startswith("<frozen") and (file[:1] == "<" or not is_installed(Path(file))):
            return f"{file}:{line}"
    return None


@contextmanager
def hangs_stopped(patience: float) -> Iterator[None]:
    """Raises Hung once the user's code has held the thread for so long, with no update made."""
    thread, done, places = threading.get_ident(), threading.Event(), list[str]()
    depth = len([*traceback.walk_stack(sys._getframe(2))])
    can_signal = _WAKE is not None and threading.current_thread() is threading.main_thread()

    here = psutil.Process()
    older = set(here.children())

    def watch() -> None:
        seen, since = heartbeat.count, time.monotonic()
        while not done.wait(min(0.5, patience / 4)):
            if heartbeat.count != seen or not (place := _users_line(thread, depth)):
                seen, since = heartbeat.count, time.monotonic()
            elif time.monotonic() - since > patience:
                places.append(place)
                since, started = time.monotonic(), []
                for child in set(here.children()) - older:
                    with suppress(psutil.Error):
                        started += [child, *child.children(recursive=True)]
                if can_signal and _WAKE:  # this also ends a sleep or a wait
                    signal.pthread_kill(thread, _WAKE)
                else:
                    raising = ctypes.pythonapi.PyThreadState_SetAsyncExc
                    raising(ctypes.c_ulong(thread), ctypes.py_object(_Stop))
                kill_all(started)

    before = signal.signal(_WAKE, _stop) if can_signal and _WAKE else None
    (watcher := threading.Thread(target=watch, daemon=True)).start()
    try:
        yield
    except _Stop:
        raise Hung(
            f"The check made no progress for {patience:g} s, at {places[0]}. If it is only slow, "
            "give it a longer timeout."
        ) from None
    finally:
        done.set()
        watcher.join()
        if can_signal and _WAKE:
            signal.signal(_WAKE, before or signal.SIG_DFL)
