"""Sequences whose length differs between runs, and the sums and tables that are made of them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NoReturn

from ...solvers.errors import Unsupported
from ..checker.program import SIZE
from ..checker.terms import COUNT, INDEX, VECTOR, Term, apply
from .arithmetic import ONE, ZERO, add, collected, floor, instantiated, multiply, subtract
from .components import Rows, bound_over_components, row_of
from .layouts import UNFIT, Layout, Position, Special, rebuilt
from .mutables import Snapshot
from .paths import DrawsInSum, Scope, general
from .recurrences import Recurrence, entered, joined_values
from .traced import Number, Traced, TracedVector, number_term

_DRAWS = "this draws, or loops, within a list or a table that it builds. Write a `for` loop"


@dataclass(eq=False, repr=False)
class SinglePass:
    """That of an iterator, or of independent draws: in the scope that made it, and only once."""

    refusal: str
    may_wait_for_noise: bool = True

    def __post_init__(self) -> None:
        self._path, self._noises, self._is_used = general().scope.path, general().noises, False

    def begin(self) -> None:
        if self._is_used or general().scope.path is not self._path:
            raise Unsupported(self.refusal)
        self._is_used = True

    def end(self) -> None:
        if not self.may_wait_for_noise and general().noises != self._noises:
            raise Unsupported(
                "a noise or a choice may depend on indices that order.take has drawn, and that "
                "are not yet used. Draw each with order.next()"
            )


def _iterator() -> SinglePass:
    return SinglePass("this uses a generator twice, or within another loop than it was made in")


@dataclass(frozen=True, eq=False, repr=False)
class Sequence(Traced):
    """`items` gives those at one position: one, unless a comprehension filters or nests."""

    count: Term
    items: Callable[[Term], list[Any]]
    is_by_component: bool = False  # then position k belongs to the component with the label k
    passes: tuple[SinglePass, ...] = ()
    is_iterator: bool = False
    span: tuple[Term, Term] | None = (
        None  # of the indices of a permutation: that, and the first place
    )

    @property
    def permutation(self) -> Term | None:
        """That of which it is one whole epoch."""
        return self.span[0] if self.span and (self.span[1], self.count) == (ZERO, SIZE) else None

    def held(self) -> tuple[Any, ...]:
        return (self.items,)

    def at(self, position: Term) -> Any:
        if len(items := self.items(position)) != 1:
            raise Unsupported(
                "a comprehension with `if`, or with a second `for`, can only be summed"
            )
        return items[0]

    def begin(self) -> None:
        for single in self.passes:
            single.begin()

    def end(self) -> None:
        for single in self.passes:
            single.end()

    def _refuse(self, *arguments: Any) -> NoReturn:
        raise Unsupported(
            "this needs all the items of a sequence whose length differs between runs. Such a one "
            "serves in a `for` loop, in sum(…) and in Table(…), in a function that has its source"
        )

    __iter__ = __len__ = __eq__ = __add__ = __radd__ = __setitem__ = _refuse
    __hash__ = Traced.__hash__

    def __getitem__(self, position: Any) -> Any:
        if self.passes or isinstance(position, slice):
            self._refuse()
        return self.at(general().wrapped(number_term(position), self.count))


def sequence_of(value: Any) -> Sequence | None:
    """None for an iterable that Python can go through itself."""
    if isinstance(value, Rows):  # its rows are read as the loop reaches them
        return Sequence(
            SIZE, lambda k: [TracedVector(row_of(value.term, general().component_at(k)))], True
        )
    if isinstance(value, Sequence):
        return value
    return value.epoch() if isinstance(value, Epochs) else None


class Epochs(Traced):
    """What a `for` loop takes the next epoch of."""

    def epoch(self) -> Any:
        raise NotImplementedError

    def __iter__(self) -> Any:
        return iter(self.epoch())


def counted(first: Term, stop: Term) -> Sequence:
    count = general().count(subtract(floor(stop), floor(first)))
    is_by_component = first is ZERO and count is SIZE
    return Sequence(count, lambda k: [Number(add(floor(first), k))], is_by_component)


def repeated(item: Any, times: Term) -> Sequence:
    count = general().count(times)
    return Sequence(count, lambda k: [item], count is SIZE)


def mapped(source: Sequence, change: Callable[[Any], list[Any]]) -> Sequence:
    """An iterator, which computes the items for each of the source's as it is asked for them."""
    return Sequence(
        source.count,
        lambda k: [made for item in source.items(k) for made in change(item)],
        source.is_by_component,
        (*source.passes, _iterator()),
        is_iterator=True,
    )


def zipped(parts: list[Sequence]) -> Sequence:
    count = parts[0].count
    for part in parts:
        if collected(part.count - count) is not ZERO:
            if any(other.passes for other in parts):
                raise Unsupported("this zips sequences that may differ in length")
            count = apply("min", count, part.count)
    return Sequence(
        count,
        lambda k: [tuple(part.at(k) for part in parts)],
        any(part.is_by_component for part in parts) and count is SIZE,
        (*(single for part in parts for single in part.passes), _iterator()),
        is_iterator=True,
    )


def backwards(source: Sequence) -> Sequence:
    if source.passes:
        raise Unsupported("this reverses a generator, or independent draws")
    last = subtract(source.count, ONE)
    return mapped(Sequence(source.count, lambda k: source.items(last - k)), lambda item: [item])


def _at_any_position(
    source: Sequence, value: Callable[[Term], Any]
) -> tuple[Term, Layout, dict[Position, Term]]:
    """A variable that runs over the sequence, and the terms of the value there."""
    trace, outer = general(), general().scope
    variable = trace.variable(INDEX if source.is_by_component else COUNT)
    position = trace.label_of(variable) if source.is_by_component else variable
    snapshot, outcomes = Snapshot({"the sequence": source}), []
    scope = trace.scope = Scope(outer, outer.counters, variable)
    try:
        for answers in scope.paths():
            outcomes.append((answers, value(position)))
            snapshot.require_unchanged()
    finally:
        trace.scope = outer
    layout, terms = joined_values(outcomes)
    if layout is UNFIT:
        raise Unsupported("the items of this sequence are not all numbers, or all vectors")
    return variable, layout, terms


def listed(source: Sequence) -> Sequence:
    """With its items computed now."""
    if not source.is_iterator and source.passes:
        return source
    source.begin()
    try:
        variable, layout, terms = _at_any_position(source, source.at)
    except DrawsInSum:
        raise Unsupported(_DRAWS) from None

    def items(k: Term) -> list[Any]:
        value = general().component_at(k) if variable.sort is INDEX else k
        return [rebuilt(layout, lambda at, sort: instantiated(terms[at], variable, value))]

    return replace(source, items=items, passes=(), is_iterator=False)


def table_of(source: Sequence) -> Rows:
    if source.count is not SIZE:
        raise Unsupported("this makes a table that has not one row for each component")
    source.begin()
    try:
        j, layout, terms = _at_any_position(replace(source, is_by_component=True), source.at)
    except DrawsInSum:
        raise Unsupported(_DRAWS) from None
    if layout is not VECTOR:
        raise Unsupported("this makes a table whose rows are not vectors")
    return Rows(bound_over_components("table", terms[()], j))


def summed(source: Sequence) -> Any:
    """A binder, or else a loop if its terms draw."""
    source.begin()
    try:
        variable, layout, terms = _at_any_position(source, lambda k: sum(source.items(k)))
    except DrawsInSum:
        return _summed_in_turn(source)
    if layout is Special.ZERO:
        return 0
    if variable.sort is INDEX:
        total = multiply(SIZE, bound_over_components("mean", terms[()], variable))
    else:
        total = apply("sum_over", terms[()], variable, 0, subtract(source.count, ONE))
    return TracedVector(total) if total.sort is VECTOR else Number(total)


def _summed_in_turn(source: Sequence) -> Any:
    snapshot = Snapshot({"the sum": source})
    for attempt in entered():
        recurrence = Recurrence.within(attempt, source.count, {"sum": 0})
        for values in recurrence.rounds():
            recurrence.reached({"sum": sum(source.items(recurrence.counter), values["sum"])})
            snapshot.require_unchanged()
        if recurrence.is_recorded():
            break
    source.end()
    if recurrence.lost:
        raise Unsupported("the terms of this sum are not all numbers, or all vectors")
    return recurrence.value_at(source.count, "sum")
