"""Compiles a loop with numba, and keeps the result on disk."""

from __future__ import annotations

from typing import Any

import numba

# No flag that assumes finite numbers: a diverging run must show as one.
OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "_nrt": False,  # counting references to the rows would cost more than the arithmetic
}


def kernel(function: Any, **more: Any) -> Any:
    try:
        return numba.njit(cache=True, nogil=True, **OPTIONS, **more)(function)
    except RuntimeError:  # nowhere to write the cache
        return numba.njit(nogil=True, **OPTIONS, **more)(function)
