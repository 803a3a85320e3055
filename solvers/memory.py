"""Refuse a table that would not fit in memory, before it is allocated."""

from __future__ import annotations

import functools
import os
from pathlib import Path

from .errors import RatecheckError

_SHARE = 0.5  # the data, the other workers and the system need the rest
_ASSUMED_BYTES = 8 * 2**30  # where the system does not say
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@functools.cache
def memory_limit() -> int:
    """The bytes that this process may use: the least of the machine's, container's and its own."""
    try:
        import resource

        limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    except (ImportError, ValueError, OSError):
        return _ASSUMED_BYTES
    for name in _CONTAINER_LIMITS:
        try:
            limits.append(int(Path(name).read_text()))
        except (OSError, ValueError):
            continue
    return min((limit for limit in limits if limit > 0), default=_ASSUMED_BYTES)


def require_table_fits(n: int, d: int, copies: int = 1) -> None:
    """Raise RatecheckError unless so many n × d tables of floats fit in half of the memory."""
    needed, allowed = 8 * int(n) * int(d) * copies, _SHARE * memory_limit()
    if needed > allowed:
        tables = "a table" if copies == 1 else f"{copies} tables"
        raise RatecheckError(
            f"{tables} of {n} × {d} numbers would take {needed / 2**30:.3g} GiB, and only "
            f"{allowed / 2**30:.3g} GiB (half of the memory) may go to tables. Use fewer rows or "
            "features, or a method that keeps no table, such as SVRG"
        )
