"""The loop `for i in order`, run once on generic values, so that it stands for every pass.

The loop stays in the method's own function. Between its rounds, the vectors that it assigns are
replaced in the running frame: first by generic ones, and then by those at the epoch's end.
"""

from __future__ import annotations

import ctypes
import dis
import re
import sys
from types import FrameType
from typing import Any

from ...solvers.errors import Unsupported
from .guards import is_constant
from .terms import Generic, Index, Rows, Term

_PLAIN_LOOP = "an epoch must be the plain loop `for i in order`"
_ONLY_VECTORS = "the loop over an epoch carries something other than vectors and tables"


def _assign(frame: FrameType, values: dict[str, Any]) -> None:
    frame.f_locals.update(values)
    if sys.version_info < (3, 13):  # since then, f_locals writes through
        ctypes.pythonapi.PyFrame_LocalsToFast(ctypes.py_object(frame), ctypes.c_int(0))


def _assigned_in_loop(frame: FrameType) -> list[str]:
    """The names that the loop stores to, its index first. The frame must be about to enter it."""
    rest = [op for op in dis.get_instructions(frame.f_code) if op.offset >= frame.f_lasti]
    first, second, *rest = (op for op in rest if op.opname != "EXTENDED_ARG")
    if (first.opname, second.opname) != ("GET_ITER", "FOR_ITER"):
        raise Unsupported(_PLAIN_LOOP)
    names: list[str] = []
    for op in (op for op in rest if op.offset < second.argval):
        if op.opname.startswith(("STORE_FAST", "STORE_DEREF")):
            both = op.argval if isinstance(op.argval, tuple) else (op.argval,)
            names += both[:1] if "LOAD" in op.opname else both
        elif op.opname.startswith(("STORE_", "DELETE_", "YIELD")) and op.opname != "STORE_SUBSCR":
            raise Unsupported("the loop over an epoch changes something other than its own vectors")
    return list(dict.fromkeys(names))


class _Gone:
    """What a name holds after the loop, if only its last round would have given it a value."""

    def __bool__(self) -> bool:
        raise Unsupported("this reads what the last round of an epoch left behind")


class Epoch:
    """Passes in the same order that do not depend on each other are traced as one.

    `loop` has the kind of each carried field, and its expression at the entry and after one step.
    """

    def __init__(self, inert: tuple[type, ...]) -> None:
        self.loop: dict[str, dict[str, str]] = {"fields": {}, "entry": {}, "step": {}}
        self._inert, self._passes, self.is_running = (Generic, Epoch, *inert), 0, False
        self._names: list[str] = []
        self._before: dict[str, Any] = {}
        self._entry: dict[str, Term] = {}
        self._tables: dict[str, Rows] = {}

    def __iter__(self) -> Epoch:
        return self.entered_from(sys._getframe(1))

    def entered_from(self, frame: FrameType) -> Epoch:
        if self._names:
            raise Unsupported("a pass over an epoch begins before another is over")
        self._names, self._passes = _assigned_in_loop(frame), self._passes + 1
        return self

    @property
    def is_unfinished(self) -> bool:
        return bool(self._names)

    def _label(self, name: str) -> str:
        return f"{name}_{self._passes}" if self._passes > 1 else name

    def __next__(self) -> Index:
        if not self._names:
            raise Unsupported(_PLAIN_LOOP)
        if self.is_running:
            self._leave(sys._getframe(1))
            raise StopIteration
        return self._enter(sys._getframe(1))

    def _enter(self, frame: FrameType) -> Index:
        self._before = now = dict(frame.f_locals)
        self._entry = {name: now[name] for name in self._names[1:] if name in now}
        is_vectors = all(isinstance(x, Term) for x in self._entry.values())
        if not is_vectors or not is_constant(tuple(now.values()), self._inert):
            raise Unsupported(_ONLY_VECTORS)
        _assign(frame, {name: Term(f"loop.{self._label(name)}") for name in self._entry})
        self._tables = dict({id(v): (k, v) for k, v in now.items() if isinstance(v, Rows)}.values())
        for name, table in self._tables.items():
            self._entry[name], table.row = table.row, Term(f"loop.{self._label(name)}")
        self.is_running = True
        return Index("fi", [*self._tables.values()])

    def _leave(self, frame: FrameType) -> None:
        now, kept = dict(frame.f_locals), {}
        steps = {k: self._tables[k].row if k in self._tables else now[k] for k in self._entry}
        changed = {name for name, value in self._before.items() if now.get(name) is not value}
        if not changed <= {*self._names} or not all(isinstance(x, Term) for x in steps.values()):
            raise Unsupported(_ONLY_VECTORS)
        for name, table in self._tables.items():
            if table.row.code == f"loop.{self._label(name)}":  # it was only read
                kept[steps.pop(name).code] = self._entry[name].code
            table.row = Term(f"end.{self._label(name)}") if name in steps else self._entry[name]
        for name, step in steps.items():
            label, entry = self._label(name), self._entry[name].code
            code = re.sub(r"loop\.\w+", lambda found: kept.get(found[0], found[0]), step.code)
            if label in self.loop["fields"] or re.search(r"\bend\.", entry + " " + code):
                raise Unsupported("a pass over an epoch depends on an earlier one")
            self.loop["fields"][label] = "table" if name in self._tables else "vector"
            self.loop["entry"][label], self.loop["step"][label] = entry, code
        ends = {name: Term(f"end.{self._label(name)}") for name in steps.keys() - self._tables}
        _assign(frame, {name: _Gone() for name in self._names} | ends)
        self._names, self.is_running = [], False

    def __len__(self) -> int:
        raise Unsupported(_PLAIN_LOOP)
