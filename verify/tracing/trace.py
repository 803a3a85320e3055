"""What traced values ask of the trace that is under way.

The general one, in paths.py, has n as a symbol and joins all branches. That in graph.py has n as a
number, and follows a branch only once a run takes it. That in unrolled.py has only numbers.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from ...solvers.errors import Unsupported
from ..checker.terms import Term

Answers = dict[Term, bool]


class Path:
    """One way through a function. It follows the script, and beyond it takes the usual way."""

    most_forks = 40

    def __init__(self, script: Sequence[bool] = ()) -> None:
        self.script, self.answers = script, Answers()

    def decide(self, test: Term, usually: bool = False) -> bool:
        if test not in self.answers:
            if (k := len(self.answers)) >= self.most_forks:
                raise Unsupported(
                    "this branches too often. A loop needs a count that is known when it begins"
                )
            self.answers[test] = self.script[k] if k < len(self.script) else usually
        return self.answers[test]


class Trace(ABC):
    is_printable = False  # whether a method may print its values, as one does to debug it
    follows_changes_in_place = False

    @contextmanager
    def activated(self) -> Iterator[None]:
        token = _ACTIVE.set(self)
        try:
            yield
        finally:
            _ACTIVE.reset(token)

    @abstractmethod
    def build(self, op: str, *operands: Term, name: str = "") -> Term:
        """The term for an operation that the method does now."""

    @abstractmethod
    def constant(self, value: Any) -> Term:
        """The term for a plain number."""

    @abstractmethod
    def decide(self, test: Term) -> bool:
        """Which way the path goes. A comparison or a coin has no answer of its own."""

    @abstractmethod
    def plain_int(self, number: Term) -> int:
        """The value of a number by which Python is to count."""

    @abstractmethod
    def component(self, number: Any) -> Term:
        """The component that has this label."""

    def key(self, vector: Term) -> Hashable:
        """The same for two vectors only if they are equal."""
        return vector

    @abstractmethod
    def vector(self, term: Term) -> Any:
        """What the method is handed for a vector."""

    def vector_from(self, value: Any) -> Term:
        """The term for what the method gives as a vector, where that is no traced one."""
        raise Unsupported("this asks about a point that is not built from the method's vectors")


_ACTIVE: ContextVar[Trace] = ContextVar("trace")
active = _ACTIVE.get
