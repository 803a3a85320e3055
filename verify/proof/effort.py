"""A budget in modelled seconds, so that the result does not depend on the machine."""

from __future__ import annotations

from collections.abc import Callable

from ..tracing import heartbeat

_LONG = 10.0


class OutOfEffort(Exception):
    pass


class Effort:
    """The `reserve` is released once an invariant has passed at some points.

    `is_in_vain` is asked once, when the search turns out to be long.
    """

    def __init__(
        self, seconds: float, reserve: float = 0, is_in_vain: Callable[[], bool] | None = None
    ) -> None:
        self.left, self._reserve, self.is_promising = seconds, reserve, False
        self.spent, self._is_in_vain = 0.0, is_in_vain

    def reward(self) -> None:
        self.left, self._reserve, self.is_promising = self.left + self._reserve, 0, True

    def spend(self, seconds: float) -> None:
        heartbeat.beat()
        self.spent += min(seconds, max(self.left, 0))  # work is paid for before it is done
        self.left -= seconds
        if self.left >= 0 and self.spent > _LONG and (ask := self._is_in_vain):
            self._is_in_vain = None
            if ask():
                self.left, self._reserve = -1, 0
        if self.left < 0:
            raise OutOfEffort
