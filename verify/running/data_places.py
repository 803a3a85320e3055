"""Where a run's data file lies. The results folder may not say, so the user's cache does."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path

from ...solvers.errors import RatecheckError
from ..evidence.storage import read_json, write_ours

_FAILURES = (RatecheckError, RuntimeError)  # the second if there is no home directory


def remember(key: str, source: str) -> None:
    """Only a bare --resume needs the note, so a run goes on without one."""
    if os.path.isabs(source):
        with suppress(*_FAILURES):
            write_ours(_note(key), {"data": source})


def recall(key: str) -> str | None:
    with suppress(*_FAILURES):
        source = read_json(_note(key), "note").get("data")
        if isinstance(source, str) and os.path.isfile(source):
            return source
    return None


def _note(key: str) -> Path:
    cache = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(cache, "ratecheck", "data-places", f"{key}.json")
