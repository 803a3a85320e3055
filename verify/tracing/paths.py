"""Where a trace stands: in which loops, and on which side of each branch.

A comparison or a coin has no answer of its own. A function is called once for each way through
it, and the results are joined by `cond`. A loop's body and a sum's term are scopes of their own,
whose paths are joined inside them.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from enum import Enum, auto

from ...solvers.errors import Unsupported
from ..checker.program import Assumption, Draw, Law, Scan
from ..checker.terms import COUNT, Sort, Term, apply, symbol
from .arithmetic import ZERO, collected, cond, floor, lowest
from .expressions import Expressions, Variables, numbered

_MOST_FORKS, _MOST_PATHS = 40, 256
Answers = dict[Term, bool]


class Part(Enum):
    """The part of a claim that is being traced."""

    START = auto()
    UPDATE = auto()
    METRIC = auto()


class DrawsInSum(Unsupported):
    """A term of a sum draws or loops, so the sum is no mere binder."""


@dataclass
class Path:
    """One way through a scope. It follows the script, and beyond it says no."""

    script: Sequence[bool] = ()
    answers: Answers = field(default_factory=dict)
    history: tuple[str, ...] = ()  # the draws made and the loops run so far
    place: Term = ZERO  # how many indices the order has given since the start of the run

    def decide(self, test: Term) -> bool:
        if test not in self.answers:
            if (k := len(self.answers)) >= _MOST_FORKS:
                raise Unsupported(
                    "this branches too often. A loop needs a count that is known when it begins"
                )
            self.answers[test] = k < len(self.script) and self.script[k]
        return self.answers[test]


@dataclass
class Record:
    """What the paths of a scope have made, with that of the loops within, in the order made."""

    draws: dict[str, Draw] = field(default_factory=dict)
    assumptions: dict[Assumption, None] = field(default_factory=dict)
    loops: dict[Term, tuple[Scan, Record]] = field(default_factory=dict)  # by their counters

    def scans(self) -> Iterator[Scan]:
        for scan, inner in self.loops.values():
            yield scan
            yield from inner.scans()


@dataclass(eq=False)
class Scope:
    """The body of a loop, or with a `variable` that of a binder."""

    parent: Scope | None
    counters: tuple[Term, ...]
    variable: Term | None = None
    record: Record = field(default_factory=Record)
    path: Path = field(default_factory=Path)

    def outwards(self) -> Iterator[Scope]:
        yield self
        if self.parent is not None:
            yield from self.parent.outwards()

    def paths(self) -> Iterator[Answers]:
        """Takes each path in turn. Its answers fill in as the body is run."""
        script: list[bool] = []
        for _ in range(_MOST_PATHS):
            self.path = Path(script)
            yield self.path.answers
            script = list(self.path.answers.values())
            while script and script[-1]:
                script.pop()
            if not script:
                return
            script[-1] = True
        raise Unsupported(f"there are more than {_MOST_PATHS} ways through its branches")


def joined(outcomes: Sequence[tuple[Answers, Term]], depth: int = 0) -> Term:
    """One term for the results of all the paths of a scope."""
    if len(outcomes) == 1:
        return outcomes[0][1]
    tests = {next(iter(list(answers)[depth:]), None) for answers, _ in outcomes}
    if (test := tests.pop()) is None or tests:
        raise Unsupported("the same arguments led the method different ways")
    yes, no = ([pair for pair in outcomes if pair[0][test] is side] for side in (True, False))
    return cond(test, joined(yes, depth + 1), joined(no, depth + 1))


_ACTIVE: ContextVar[Trace] = ContextVar("trace")


def active() -> Trace:
    return _ACTIVE.get()


class Trace:
    """What the traced values of one claim share."""

    def __init__(
        self, expressions: Expressions, variables: Variables, least_values: dict[Term, int]
    ) -> None:
        self.expressions, self.variables, self.least_values = expressions, variables, least_values
        self.part, self.scope = Part.START, Scope(None, ())
        self.orders: dict[str, Draw] = {}  # those drawn before the run
        self.conditions: dict[Term, None] = {}
        self.reserved: set[str] = set()  # the names of the state's fields
        self.follows_place = False  # whether the indices depend on how many were taken before
        self.noises = 0
        self._names: dict[Hashable, str] = {}

    @contextmanager
    def activated(self) -> Iterator[None]:
        token = _ACTIVE.set(self)
        try:
            yield
        finally:
            _ACTIVE.reset(token)

    def name(self, key: Hashable, stem: str) -> str:
        """A name of its own for each key."""
        if key not in self._names:
            taken = self.reserved | set(self._names.values())
            self._names[key] = next(name for name in numbered(stem) if name not in taken)
        return self._names[key]

    def counter(self, key: Hashable) -> Term:
        made = symbol(self.name(("counter", key), self.variables.stem("k")), COUNT)
        self.least_values[made] = 0
        return made

    def variable(self, sort: Sort) -> Term:
        """One that no enclosing binder has."""
        bound = [scope.variable for scope in self.scope.outwards() if scope.variable]
        return self.variables.first_outside(sort, bound)

    def lowest(self, count: Term) -> float:
        return lowest(count, self.least_values)

    def count(self, number: Term) -> Term:
        """How many times a loop runs that is asked to run so many times."""
        whole = collected(floor(number))
        return whole if self.lowest(whole) >= 0 else apply("max", whole, 0)

    def decide(self, test: Term) -> bool:
        for scope in self.scope.outwards():
            if test in scope.path.answers:
                return scope.path.answers[test]
        return self.scope.path.decide(test)

    def answers(self) -> list[tuple[Term, bool]]:
        """Those that led here, from the outermost."""
        scopes = reversed(list(self.scope.outwards()))
        return [pair for scope in scopes for pair in scope.path.answers.items()]

    def require_outside_sums(self) -> None:
        if any(scope.variable for scope in self.scope.outwards()):
            raise DrawsInSum

    def draw(self, stem: str, law: Law, about: Hashable = None, chance: Term | None = None) -> Term:
        """A fresh draw. Paths share it only if they made the same ones before it.

        So the order in which draws are first met is that of every path.
        """
        self.require_outside_sums()
        scope = self.scope
        name = self.name((scope.counters, scope.path.history, law, about, chance), stem)
        scope.path.history += (name,)
        made = scope.record.draws.setdefault(name, Draw(name, law, scope.counters, chance))
        return made.at(*scope.counters)

    def order(self, stem: str, law: Law) -> Term:
        """A permutation that is drawn before the run."""
        name = self.name((stem, law), stem)
        return self.orders.setdefault(name, Draw(name, law, ())).at()

    def order_named(self, stem: str) -> str | None:
        return self._names.get((stem, Law.ORDER))

    def assume(self, statement: Term) -> None:
        """One at the start or in a metric is passed over, which only loses strength."""
        if self.part is Part.UPDATE:
            self.require_outside_sums()
            self.scope.record.assumptions[Assumption(self.scope.counters, statement)] = None


def on_path(quantity: Term, answers: Sequence[tuple[Term, bool]]) -> Term:
    """The quantity where the tests have these answers, and otherwise 0."""
    for test, answer in reversed(answers):
        quantity = cond(test, quantity, ZERO) if answer else cond(test, ZERO, quantity)
    return quantity
