"""Compiles a loop with numba, and keeps the result on disk. Without numba it runs as it is."""

from __future__ import annotations

import importlib.util
from contextlib import suppress
from typing import Any

HAS_NUMBA = importlib.util.find_spec("numba") is not None  # Intel Macs have no wheel for it

# No flag that assumes finite numbers: a diverging run must show as one.
OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "_nrt": False,  # counting references to the rows would cost more than the arithmetic
}


def kernel(function: Any, **more: Any) -> Any:
    if not HAS_NUMBA:
        return function
    import numba

    from .kernel_cache import KernelCache

    compiled = numba.njit(nogil=True, **OPTIONS, **more)(function)
    with suppress(RuntimeError, OSError):  # nowhere to write the cache
        compiled._cache = KernelCache(function)  # as cache=True does, which takes no other class
    return compiled
