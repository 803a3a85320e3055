"""Finds the recurrences of a loop, by running its body on the values of any one iteration.

The run is such a loop too. The body is run again whenever it shows that a guess about its
variables was too narrow, so the last round holds for every iteration.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import reduce
from itertools import count
from typing import Any

from ...solvers.errors import Unsupported
from ..checker.program import Field, Scan
from ..checker.terms import COUNT, Sort, Term, node
from .arithmetic import ZERO, add, collected, multiply
from .layouts import UNFIT, Layout, Position, common, layout_of, leaves, rebuilt, term_at
from .paths import Part, Record, Scope, general, joined
from .trace import Answers

Values = dict[str, Any]


class Recurrence:
    """For each of `rounds`, run the body on its values, and hand the new ones to `reached`.

    A variable that no terms can hold is `lost`: it has no value in the body, or after it.
    """

    def __init__(
        self,
        counter: Term,
        count: Term,
        entry: Mapping[str, Any],
        name: Callable[[str], str],
        widened: Callable[[Layout], Layout] = lambda layout: layout,
    ) -> None:
        self._trace, self._outer = general(), general().scope
        self.counter, self.count, self.counters = counter, count, (*self._outer.counters, counter)
        self._entry, self._name, self._widened = entry, name, widened
        self.layouts = {variable: widened(layout_of(value)) for variable, value in entry.items()}
        self.record = Record()
        self._outcomes: list[tuple[Answers, Values, Term]] = []
        self._first_place = self._outer.path.place
        self._stride: Term | None = ZERO  # the indices that an iteration takes, if always the same

    @classmethod
    def within(cls, counter: Term, count: Term, entry: Mapping[str, Any]) -> Recurrence:
        """A loop within the run. Its fields are named after its variables and its counter."""

        def name(variable: str) -> str:
            return general().name((counter, variable), "_".join([*variable.split(), counter.name]))

        return cls(counter, count, entry, name)

    def is_recorded(self) -> bool:
        """Enters the loop in the scope around it, unless another loop there has its counter."""
        outer, made = self._outer, (self.scan(), self.record)
        if outer.record.loops.setdefault(self.counter, made) != made:
            return False
        outer.record.draws |= self.record.draws
        outer.record.assumptions |= self.record.assumptions
        outer.path.history += (self.counter.name,)
        outer.path.place = self.place_at(self.count)
        return True

    @property
    def lost(self) -> list[str]:
        return [variable for variable, layout in self.layouts.items() if layout is UNFIT]

    @property
    def has_stride(self) -> bool:
        return self._stride is not None

    def rounds(self) -> Iterator[Values]:
        while True:
            scope = self._trace.scope = Scope(self._outer, self.counters)
            self._outcomes, self.record = [], scope.record
            for _ in scope.paths():
                scope.path.place = self.place_at(self.counter)
                yield self.values_at(self.counter, self._entry)
            if not self._widen():
                break
        self._trace.scope = self._outer

    def reached(self, values: Values) -> None:
        path = self._trace.scope.path
        self._outcomes.append((path.answers, values, path.place))

    def _widen(self) -> bool:
        """Whether the body saw too narrow a guess."""
        before = dict(self.layouts), self._stride
        for _, values, _ in self._outcomes:
            for variable, value in values.items():
                own = self._widened(layout_of(value))
                self.layouts[variable] = common(self.layouts.get(variable, own), own)
        for variable in self._entry:
            if any(variable not in values for _, values, _ in self._outcomes):
                self.layouts[variable] = UNFIT
        if self._trace.follows_place and self._stride is not None:
            here = self.place_at(self.counter)
            stride, *others = {collected(place - here) for _, _, place in self._outcomes}
            is_first_guess = self._stride in (ZERO, stride)
            is_steady = not others and self.counter not in stride.free and is_first_guess
            self._stride = stride if is_steady else None
        is_wider = any(self.layouts[variable] != before[0][variable] for variable in self._entry)
        return is_wider or self._stride is not before[1]

    def _field(self, variable: str, position: Position) -> str:
        if not position:
            return self._name(variable)
        stem = "_".join([self._name(variable), *map(str, position)])
        return self._trace.name((self.counter, variable, position), stem)

    def _element(self, name: str, sort: Sort, iteration: Term) -> Term:
        return node("state", name, (*self.counters[:-1], iteration), sort)

    def value_at(self, iteration: Term, variable: str) -> Any:
        return rebuilt(
            self.layouts[variable],
            lambda position, sort: self._element(self._field(variable, position), sort, iteration),
        )

    def values_at(self, iteration: Term, variables: Iterable[str]) -> Values:
        kept = (variable for variable in variables if self.layouts.get(variable, UNFIT) != UNFIT)
        return {variable: self.value_at(iteration, variable) for variable in kept}

    @property
    def _place_name(self) -> str:
        return self._trace.name((self.counter, "the place"), "place")

    def place_at(self, iteration: Term) -> Term:
        if self._stride is None:
            return self._element(self._place_name, COUNT, iteration)
        return add(self._first_place, multiply(self._stride, iteration))

    def scan(self) -> Scan:
        fields = [
            self._field_of(variable, position, sort)
            for variable, layout in self.layouts.items()
            for position, sort in leaves(layout)
        ]
        if self._stride is None:
            following = joined([(answers, place) for answers, _, place in self._outcomes])
            fields.append(Field(self._place_name, COUNT, self._first_place, following))
        return Scan(self.counters, self.count, tuple(fields))

    def _field_of(self, variable: str, position: Position, sort: Sort) -> Field:
        name = self._field(variable, position)
        kept = self._element(name, sort, self.counter)
        outcomes = [
            (answers, term_at(values[variable], position, sort) if variable in values else kept)
            for answers, values, _ in self._outcomes
        ]
        start = term_at(self._entry[variable], position, sort) if variable in self._entry else None
        return Field(name, sort, start, joined(outcomes))


def joined_values(outcomes: list[tuple[Answers, Any]]) -> tuple[Layout, dict[Position, Term]]:
    """The layout that the results of all paths share, and a term for each of its parts."""
    layout = reduce(common, (layout_of(value) for _, value in outcomes))
    return layout, {
        position: joined([(answers, term_at(value, position, sort)) for answers, value in outcomes])
        for position, sort in leaves(layout)
    }


def entered() -> Iterator[Term]:
    """Counters for a loop that begins here. The first are those of loops that other paths ran."""
    trace = general()
    trace.require_outside_sums()
    if trace.part is Part.START:
        raise Unsupported("the start has a loop whose count differs between runs")
    key = trace.scope.counters, trace.part, trace.scope.path.history
    return (trace.counter((*key, attempt)) for attempt in count())
