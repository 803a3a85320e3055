"""A limit on work, in units of about a microsecond. It is counted, so every machine gives one answer."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from .reals import UnsupportedEvidence, require

MOST_AT_ONCE = 1_000_000  # terms in one product, which bounds the memory
VISIT = 20  # the work of looking at one term


class Exhausted(UnsupportedEvidence):
    """The limit on work is reached."""


class Work:
    def __init__(self, limit: float) -> None:
        self.left, self.paid_for = limit, set[Any]()

    @contextmanager
    def counted(self) -> Iterator[None]:
        token = RUNNING.set(self)
        try:
            yield
        finally:
            RUNNING.reset(token)


RUNNING: ContextVar[Work | None] = ContextVar("work", default=None)


def spend(units: int, once_for: Any = None) -> None:
    """A result that is cached is paid for once, whether or not an earlier check left it in the cache."""
    if (work := RUNNING.get()) is None or once_for in work.paid_for:
        return
    if once_for is not None:
        work.paid_for.add(once_for)
    work.left -= units
    if work.left < 0:
        raise Exhausted("it takes more than the limit on work")


def require_few(terms: int) -> None:
    require(terms <= MOST_AT_ONCE, "no expansion goes beyond the limit of a million terms")
