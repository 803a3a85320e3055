"""Reuse the memory of the last large table that was dropped.

Each epoch returns a new table, and the system takes longer to clear its pages than we to fill them.
"""

from __future__ import annotations

import weakref
from collections import deque

import numpy as np

_LEAST_BYTES = 2**24  # the allocator reuses smaller blocks by itself
_SPARE: deque[np.ndarray] = deque(maxlen=1)


def copy_of(values: np.ndarray) -> np.ndarray:
    """A writable copy of a flat array of floats."""
    if values.nbytes < _LEAST_BYTES:
        return values.copy()
    block = _taken(len(values))
    if block is None:
        block = np.empty(len(values))
    # Over a memoryview, views keep the copy alive, not just the block, so it dies last.
    copy = np.frombuffer(block.data)
    weakref.finalize(copy, _SPARE.append, block)
    copy[:] = values
    return copy


def release() -> None:
    _SPARE.clear()


def _taken(size: int) -> np.ndarray | None:
    try:
        block = _SPARE.pop()
    except IndexError:
        return None
    return block if len(block) == size else None
