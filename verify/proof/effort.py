"""A budget in modelled seconds, so that the result does not depend on the machine."""

from __future__ import annotations

from ..tracing import heartbeat


class OutOfEffort(Exception):
    pass


class Effort:
    """The `reserve` is released once an invariant has passed at some points."""

    def __init__(self, seconds: float, reserve: float = 0) -> None:
        self.left, self._reserve, self.is_promising = seconds, reserve, False
        self.spent = 0.0

    def reward(self) -> None:
        self.left, self._reserve, self.is_promising = self.left + self._reserve, 0, True

    def spend(self, seconds: float) -> None:
        heartbeat.beat()
        self.spent += min(seconds, max(self.left, 0))  # work is paid for before it is done
        self.left -= seconds
        if self.left < 0:
            raise OutOfEffort
