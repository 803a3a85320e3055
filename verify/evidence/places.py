"""Where a user's file lies. The results folder may not say, so the user's cache does."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path

from ...solvers.cache import cache_folder
from ...solvers.errors import RatecheckError
from .storage import read_json, write_ours


def remember(key: str, path: str) -> None:
    """A run goes on if the note cannot be written."""
    if os.path.isabs(path) and recall(key) != path:
        with suppress(RatecheckError):
            write_ours(_note(key), {"data": path})


def recall(key: str) -> str | None:
    with suppress(RatecheckError):
        path = read_json(_note(key), "note").get("data") if key.isalnum() else None
        if isinstance(path, str):
            return path
    return None


def _note(key: str) -> Path:
    return cache_folder("data-places") / f"{key}.json"
