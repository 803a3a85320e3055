"""A limit on work, in units of about a microsecond. It is counted, so all machines agree."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from fractions import Fraction
from typing import Any

from .reals import UnsupportedEvidence, require

MOST_AT_ONCE = 1_000_000  # terms in one product, which bounds the memory
VISIT = 20  # the work of looking at one term


class Exhausted(UnsupportedEvidence):
    """The limit on work is reached."""


class Work:
    def __init__(self, limit: float) -> None:
        self.left, self.paid_for = limit, set[Hashable]()

    @contextmanager
    def counted(self) -> Iterator[None]:
        """Within it, `spend` draws on this limit."""
        token = RUNNING.set(self)
        try:
            yield
        finally:
            RUNNING.reset(token)


RUNNING: ContextVar[Work | None] = ContextVar("work", default=None)


def spend(units: int, once_for: Hashable = None) -> None:
    """Counts work. A cached result is paid for once, even if an earlier check computed it."""
    if (work := RUNNING.get()) is None or once_for in work.paid_for:
        return
    if once_for is not None:
        work.paid_for.add(once_for)
    work.left -= units
    if work.left < 0:
        raise Exhausted("it takes more than the limit on work")


def paid_for(x: Any) -> Any:
    """Counts the operation that gave x. On a fraction, that costs the square of its length."""
    bits = x.numerator.bit_length() + x.denominator.bit_length() if type(x) is Fraction else 0
    spend(8 + (bits >> 11) ** 2)
    return x


def require_few(terms: int) -> None:
    require(terms <= MOST_AT_ONCE, "no expansion goes beyond the limit of a million terms")
