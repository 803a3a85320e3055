"""What a method's own code may do while it is traced for a proof, and its sums over range(n)."""

from __future__ import annotations

import builtins
import dis
import numbers
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from types import (
    BuiltinFunctionType,
    CellType,
    CodeType,
    FrameType,
    FunctionType,
    GeneratorType,
    ModuleType,
    NoneType,
)
from typing import Any

import sympy

from ...solvers.errors import Unsupported
from ...solvers.exact import Exact
from .terms import Index, Number, Term

# These could tell a generic number from a real one, or pass over its refusal.
_NAMES = {"type", "isinstance", "id", "hasattr", "getattr", "callable", "vars", "dir", "__class__"}
_NAMES |= {
    "globals",
    "locals",
    "setattr",
    "eval",
    "exec",
    "open",
    "random",
    "time",
    "os",
    "sys",
    "inspect",
}
_CONSTANT = (
    ModuleType,
    FunctionType,
    BuiltinFunctionType,
    type,
    numbers.Number,
    str,
    NoneType,
    sympy.Basic,
    Exact,
)
_UNKNOWN = "?"
_OPERATIONS = {"PUSH_EXC_INFO", "STORE_GLOBAL", "STORE_ATTR", "MATCH_CLASS"}
_LIBRARIES = {"ratecheck", "numpy", "sympy", "mpmath", "flint", *sys.stdlib_module_names}


def _held_by(value: Any) -> list[Any]:
    """What a function keeps between its calls."""
    if not isinstance(value, FunctionType):
        return [] if isinstance(value, _CONSTANT) else [value]
    if str(value.__module__).partition(".")[0] in _LIBRARIES:
        return []
    return [
        *(value.__defaults__ or ()),
        *(value.__kwdefaults__ or {}).values(),
        *(value.__closure__ or ()),
        vars(value),
    ]


def _frozen(value: Any, depth: int = 0) -> str:
    """Its contents as text, or _UNKNOWN if they cannot be told."""
    if isinstance(value, CellType):
        return _frozen([value.cell_contents, *_held_by(value.cell_contents)], depth + 1)
    if isinstance(value, _CONSTANT):
        return repr(value)
    if type(value) not in (tuple, list, dict, set, frozenset) or depth > 8:
        return _UNKNOWN
    parts = [
        _frozen(part, depth + 1) for part in (value.items() if isinstance(value, dict) else value)
    ]
    return _UNKNOWN if _UNKNOWN in parts else repr(parts)


@contextmanager
def guarded(functions: list[Callable[..., Any]]) -> Iterator[None]:
    """Raises Unsupported afterwards if any of the user's code that ran could have told."""
    seen: set[CodeType] = set()
    outside = [part for function in functions for part in _held_by(function)]
    before = [_frozen(part) for part in outside]

    def note(frame: FrameType, event: str, argument: Any) -> None:
        module = str(frame.f_globals.get("__name__")).partition(".")[0]
        if frame.f_code not in seen and module not in _LIBRARIES:
            seen.add(frame.f_code)
            named = [
                frame.f_globals[name] for name in frame.f_code.co_names if name in frame.f_globals
            ]
            parts = [part for value in named for part in (value, *_held_by(value))]
            outside.extend(parts)
            before.extend(map(_frozen, parts))

    spaces = {id(space): space for f in functions if (space := getattr(f, "__globals__", None))}
    stand_ins = {"range": _range, "sum": _sum}
    added = [(space, name) for space in spaces.values() for name in stand_ins if name not in space]
    earlier = sys.getprofile()
    for space, name in added:
        space[name] = stand_ins[name]
    sys.setprofile(note)
    try:
        yield
    finally:
        sys.setprofile(earlier if callable(earlier) else None)
        for space, name in added:
            del space[name]
    if _UNKNOWN in before or before != [_frozen(part) for part in outside]:
        raise Unsupported("the method may remember something outside its state")
    for code in seen:
        if _NAMES & {*code.co_names} or _OPERATIONS & {
            op.opname for op in dis.get_instructions(code)
        }:
            raise Unsupported(
                f"{code.co_name} looks at types or at the outside world, or catches errors"
            )


class _EveryComponent:
    """range(n), which gives one generic index, and only to a generator that `sum` is adding up."""

    summing: list[_EveryComponent] = []  # noqa: RUF012 (those whose sum is under way)

    def __init__(self) -> None:
        self.is_done = False

    def __iter__(self) -> _EveryComponent:
        return self

    def __next__(self) -> Index:
        if self.is_done and self in self.summing:
            raise StopIteration
        caller, adder = sys._getframe(1), sys._getframe(2)
        loops = sum(op.opname == "FOR_ITER" for op in dis.get_instructions(caller.f_code))
        is_plain = caller.f_code.co_name == "<genexpr>" and caller.f_locals.get(".0") is self
        if (
            self.summing
            or self.is_done
            or not is_plain
            or loops > 1
            or adder.f_code is not _sum.__code__
        ):
            raise Unsupported("range(n) can serve a proof only as in sum(… for j in range(n))")
        self.is_done = True
        self.summing.append(self)
        return Index("fj")


def _range(*limits: Any) -> Any:
    is_every = len(limits) == 1 and isinstance(limits[0], Number) and limits[0].code == "n"
    return _EveryComponent() if is_every else builtins.range(*limits)


def _sum(parts: Iterable[Any], start: Any = 0) -> Any:
    source = (
        parts.gi_frame.f_locals.get(".0")
        if isinstance(parts, GeneratorType) and parts.gi_frame
        else None
    )
    if not isinstance(source, _EveryComponent):
        return builtins.sum(parts, start)
    try:
        listed = list(parts)
    finally:
        _EveryComponent.summing.clear()
    for term in listed:  # a product is averaged over the rows wherever it stands
        mean = Term(f"rows.mean({term.code})") if isinstance(term, Term) else term
        start = start + Number("n") * mean
    return start
