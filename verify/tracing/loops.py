"""A `for` loop whose count differs between runs. It becomes a scan.

The body stays in the method's own function. Between its rounds, the variables that it assigns are
set through their cells: first to those of any one iteration, and at last to those at the end.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from types import CellType, FunctionType
from typing import Any

from .layouts import tables_in
from .mutables import Snapshot
from .recurrences import Recurrence, Values, entered
from .sequences import Sequence
from .traced import Traced

_STOPPED = " stopped"  # no variable can be called so


def _values_in(cells: dict[str, CellType]) -> Values:
    values = {}
    for name, cell in cells.items():
        with suppress(ValueError):  # it has no value
            values[name] = cell.cell_contents
    return values


class Loop(Traced):
    """`exposed` is a function that mentions each variable of the loop, and is never called."""

    def __init__(
        self, source: Sequence, exposed: FunctionType, assigned: tuple[str, ...], may_break: bool
    ) -> None:
        cells = dict(zip(exposed.__code__.co_freevars, exposed.__closure__ or (), strict=True))
        self._source, self._may_break, self.is_stopped = source, may_break, False
        self._cells = {name: cells.pop(name) for name in assigned if name in cells}
        self._entry = _values_in(self._cells)
        for value in self._entry.values():
            for table in tables_in(value):  # the trace cannot tell when it stops being that name's
                table.is_writable = False
        self._snapshot = Snapshot(_values_in(cells) | {"its sequence": source})
        self._carried: list[str] = []  # the tables that the body changes in place

    def __iter__(self) -> Iterator[Any]:
        self._source.begin()
        for counter in entered():
            while True:
                carried = list(self._carried)
                self._snapshot.restore_tables()
                entry = self._entry | {name: self._snapshot.tables[name].copy() for name in carried}
                entry |= {_STOPPED: False} if self._may_break else {}
                recurrence = Recurrence.within(counter, self._source.count, entry)
                yield from self._rounds(recurrence)
                if carried == self._carried:
                    break
            if recurrence.is_recorded():
                break
        self._source.end()
        self._set(recurrence.values_at(self._source.count, [*self._cells, *self._carried]))

    def _rounds(self, recurrence: Recurrence) -> Iterator[Any]:
        tables = {name: self._snapshot.tables[name] for name in self._carried}
        for values in recurrence.rounds():
            if values.get(_STOPPED):
                recurrence.reached(values)
                continue
            self._set(values)
            self.is_stopped = False
            yield self._source.at(recurrence.counter)
            self._snapshot.require_same_containers()
            changed = self._snapshot.changed_tables()
            self._carried += [name for name in changed if name not in self._carried]
            after = {name: self._kept(value) for name, value in _values_in(self._cells).items()}
            after |= {name: table.copy() for name, table in tables.items()}
            recurrence.reached(after | ({_STOPPED: self.is_stopped} if self._may_break else {}))

    def _kept(self, value: Any) -> Any:
        """Another name for a table that can still be changed is lost, as a list is."""
        outer = self._snapshot.tables.values()
        return [] if any(own is table for own in tables_in(value) for table in outer) else value

    def _set(self, values: Values) -> None:
        self._snapshot.restore_tables()
        for name, table in self._snapshot.tables.items():
            if name in values:
                table.term = values[name].term
        for name, cell in self._cells.items():
            if name in values:
                cell.cell_contents = values[name]
            else:
                del cell.cell_contents
