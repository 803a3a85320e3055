"""A concrete run whose vectors hide their coordinates, so that it cannot tell a rotation."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from ...solvers.errors import Unsupported
from ...solvers.vectors import InPlaceOfArray, Table
from ..tracing.run import Run, is_too_long


class _Hidden(InPlaceOfArray):
    def __init__(self, inner: np.ndarray) -> None:
        if any(map(is_too_long, inner)):
            raise Unsupported("the exact numbers of the run grow too long")
        self._inner = inner

    @property
    def key(self) -> Hashable:
        return tuple(x.raw if x.is_rational else object() for x in self._inner)

    def __add__(self, other: Any) -> Any:
        if isinstance(other, Table):
            return NotImplemented
        if isinstance(other, _Hidden):
            return _Hidden(self._inner + other._inner)
        return self if isinstance(other, int) and other == 0 else self._refuse()

    def scaled(self, scalar: Any) -> _Hidden:
        return _Hidden(self._inner * scalar)

    def __matmul__(self, other: Any) -> Any:
        return self._inner @ other._inner if isinstance(other, _Hidden) else self._refuse()


class _Hiding:
    """A problem, a regulariser or a start, which takes and gives such vectors."""

    def __init__(self, inner: Any) -> None:
        self._inner = inner

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._inner, name)

        def call(*arguments: Any) -> Any:
            made = found(*(x._inner if isinstance(x, _Hidden | _Hiding) else x for x in arguments))
            return _Hidden(made) if isinstance(made, np.ndarray) else made

        return call if callable(found) else found


def without_coordinates(run: Run) -> Run:
    """The same exact run. It raises Unsupported where the method reads a coordinate."""
    instance = run.instance
    parts = {name: _Hiding(getattr(instance, name)) for name in ("problem", "regulariser")}
    optimum = replace(instance.optimum, x=_Hidden(instance.optimum.x))
    hidden, free = replace(instance, optimum=optimum, **parts), _Hiding(run.free)
    return Run(run.claim, run.values, run.order, hidden, free, exact=True)
