"""The loop `for i in order`, run once on generic values, so that it stands for every pass.

The loop stays in the method's own function. Between its rounds, the vectors that it assigns are
replaced in the running frame: first by generic ones, and then by those at the epoch's end.
"""

from __future__ import annotations

import ctypes
import dis
import sys
from types import FrameType, FunctionType
from typing import Any

from ...solvers.errors import Unsupported
from ...solvers.exact import Exact
from .terms import Index, Number, Term, Value

_UNCHANGING = (Term, Value, Number, Exact, int, float, str, type(None))


def _assign(frame: FrameType, values: dict[str, Any]) -> None:
    frame.f_locals.update(values)
    if sys.version_info < (3, 13):  # since then, f_locals writes through
        ctypes.pythonapi.PyFrame_LocalsToFast(ctypes.py_object(frame), ctypes.c_int(0))


def _assigned_in_loop(frame: FrameType) -> list[str]:
    """The names that the loop stores to, its index first. The frame must be about to enter it."""
    rest = [op for op in dis.get_instructions(frame.f_code) if op.offset >= frame.f_lasti]
    first, second, *rest = (op for op in rest if op.opname != "EXTENDED_ARG")
    if (first.opname, second.opname) != ("GET_ITER", "FOR_ITER"):
        raise Unsupported("an epoch must be the plain loop `for i in order`")
    names: list[str] = []
    for op in (op for op in rest if op.offset < second.argval):
        if op.opname.startswith(("STORE_FAST", "STORE_DEREF")):
            both = op.argval if isinstance(op.argval, tuple) else (op.argval,)
            names += both[:1] if "LOAD" in op.opname else both
        elif op.opname.startswith(("STORE_", "DELETE_", "YIELD")):
            raise Unsupported("the loop over an epoch changes something other than its own vectors")
    return list(dict.fromkeys(names))


class _Gone:
    """What a name holds after the loop, if only its last round would have given it a value."""

    def __bool__(self) -> bool:
        raise Unsupported("this reads what the last round of an epoch left behind")


class Epoch:
    """`loop` has each carried vector's expression at the `entry`, and after one `step`."""

    def __init__(self, inert: tuple[type, ...]) -> None:
        self.loop: dict[str, dict[str, str]] = {}
        self._inert, self._before, self._names = (*_UNCHANGING, Epoch, *inert), {}, list[str]()  # type: ignore[var-annotated]

    @property
    def is_running(self) -> bool:
        return len(self.loop) == 1

    def __iter__(self) -> Epoch:
        return self.entered_from(sys._getframe(1))

    def entered_from(self, frame: FrameType) -> Epoch:
        if self._names:
            raise Unsupported("an update goes through an epoch more than once")
        self._names = _assigned_in_loop(frame)
        return self

    def _is_inert(self, value: Any) -> bool:
        if isinstance(value, tuple):
            return all(map(self._is_inert, value))
        return isinstance(value, self._inert) or (
            isinstance(value, FunctionType) and not value.__closure__
        )

    def __next__(self) -> Index:
        frame = sys._getframe(1)
        now, assigned = dict(frame.f_locals), self._names[1:]
        carried = self.loop["entry"] if self.loop else [name for name in assigned if name in now]
        changed = {name for name, value in self._before.items() if now.get(name) is not value}
        if (
            not all(isinstance(now[name], Term) for name in carried)
            or not changed <= {*self._names}
            or not (self.loop or all(map(self._is_inert, now.values())))
        ):
            raise Unsupported("the loop over an epoch carries something other than vectors")
        self.loop["step" if self.loop else "entry"] = {name: now[name].code for name in carried}
        if self.is_running:
            _assign(frame, {name: Term(f"loop.{name}") for name in carried})
            self._before = now
            return Index("fi")
        gone = {name: _Gone() for name in self._names}
        _assign(frame, gone | {name: Term(f"end.{name}") for name in carried})
        raise StopIteration

    def __len__(self) -> int:
        raise Unsupported("an epoch must be the plain loop `for i in order`")
