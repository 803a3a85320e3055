"""Internal: claims that use the public names alone, so that each can stand in a user's file."""

from __future__ import annotations

import importlib
import pkgutil
from collections.abc import Iterator
from types import ModuleType

from ..bounds.claim import Claim


def claims_in(shelf: str) -> Iterator[tuple[ModuleType, str, Claim]]:
    """Each claim, with its module and the name that it has there."""
    package = importlib.import_module(f".{shelf}", __name__)
    for found in pkgutil.iter_modules(package.__path__):
        module = importlib.import_module(f".{found.name}", package.__name__)
        for name, value in vars(module).items():
            if isinstance(value, Claim):
                yield module, name, value
