"""Tells a hang from work, by a counter that moves whenever a method makes an update."""

from __future__ import annotations

import faulthandler
import os
import sys
import threading
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import IO

# The first words of the two reports. The first is also how faulthandler opens its own.
STALLED, OVERDUE = "Timeout", "Overdue"
_GRACE = 5.0

count = 0


def beat() -> None:
    global count
    count += 1


@contextmanager
def watched(patience: float, limit: float, report: IO[bytes]) -> Iterator[None]:
    """Ends the process after `patience` seconds with no beat, or `limit` seconds in all.

    It first writes which of the two it was, and the stacks, to `report`.
    """
    done = threading.Event()
    thread = threading.Thread(target=_watch, args=(done, patience, limit, report), daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        faulthandler.cancel_dump_traceback_later()


def _watch(done: threading.Event, patience: float, limit: float, report: IO[bytes]) -> None:
    seen = count
    start = since = time.monotonic()
    while not done.is_set():
        # Compiled code that keeps the interpreter's lock stops this thread, but not that timer.
        faulthandler.dump_traceback_later(patience + _GRACE, file=report, exit=True)
        now = time.monotonic()
        if count != seen or is_loading(sys._current_frames()[threading.main_thread().ident or 0]):
            seen, since = count, now
        if now - since > patience or now - start > limit:
            report.write(f"{STALLED if now - since > patience else OVERDUE}\n".encode())
            report.flush()
            faulthandler.dump_traceback(report)
            os._exit(1)
        done.wait(min(0.5, patience / 4))


def is_loading(top: FrameType) -> bool:
    """A first import or compilation can take long, and is no fault of the claim."""
    modules = (str(frame.f_globals.get("__name__")) for frame, _ in traceback.walk_stack(top))
    return any(name.startswith(("importlib.", "numba.")) for name in modules)
