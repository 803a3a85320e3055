"""Where ratecheck keeps what it can do without."""

from __future__ import annotations

import os
from pathlib import Path

from .errors import RatecheckError


def cache_folder(name: str) -> Path:
    try:
        return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "ratecheck", name)
    except RuntimeError:
        raise RatecheckError("there is no home directory. Set XDG_CACHE_HOME to a folder") from None
