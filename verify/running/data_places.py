"""Where a run's data file lies. The results folder may not say, so the user's cache does."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path

from ...solvers.cache import cache_folder
from ...solvers.errors import RatecheckError
from ..evidence.storage import read_json, write_ours


def remember(key: str, source: str) -> None:
    """Only a bare --resume needs the note, so a run goes on without one."""
    if os.path.isabs(source):
        with suppress(RatecheckError):
            write_ours(_note(key), {"data": source})


def recall(key: str) -> str | None:
    with suppress(RatecheckError):
        source = read_json(_note(key), "note").get("data")
        if isinstance(source, str) and os.path.isfile(source):
            return source
    return None


def _note(key: str) -> Path:
    return cache_folder("data-places") / f"{key}.json"
