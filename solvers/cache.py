"""Where ratecheck keeps what it can do without."""

from __future__ import annotations

from pathlib import Path

import platformdirs

from .errors import RatecheckError


def cache_folder(name: str) -> Path:
    try:
        return platformdirs.user_cache_path("ratecheck", appauthor=False).expanduser() / name
    except RuntimeError:
        raise RatecheckError("there is no home directory. Set XDG_CACHE_HOME to a folder") from None
