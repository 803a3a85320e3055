"""numba's cache of compiled code, for a disk that may be full, read-only or damaged."""

from __future__ import annotations

import pickle
from contextlib import suppress
from typing import Any

from numba.core.caching import FunctionCache

_DISK_FAULTS = (OSError, EOFError, pickle.UnpicklingError)


class KernelCache(FunctionCache):
    """What cannot be read is compiled again, and what cannot be written stays in memory."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except _DISK_FAULTS:
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except _DISK_FAULTS:
            # The index is written first, and may now point to the code of an older source.
            with suppress(OSError):
                self.flush()
