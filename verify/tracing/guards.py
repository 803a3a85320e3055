"""What a method's own code may do while it is traced for a proof, and its sums over range(n)."""

from __future__ import annotations

import builtins
import dis
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from types import CodeType, FrameType, GeneratorType
from typing import Any

from ...solvers.errors import Unsupported
from .terms import Index, Number, Term

# These could tell a generic number from a real one, or pass over its refusal.
_NAMES = {"type", "isinstance", "id", "hasattr", "getattr", "callable", "vars", "dir", "__class__"}
_OPERATIONS = {"PUSH_EXC_INFO", "STORE_GLOBAL", "MATCH_CLASS"}
_LIBRARIES = {"ratecheck", "numpy", "sympy", "mpmath", "flint", *sys.stdlib_module_names}


@contextmanager
def guarded(functions: Iterable[Callable[..., Any]]) -> Iterator[None]:
    """Raises Unsupported afterwards if any of the user's code that ran could have told."""
    seen: set[CodeType] = set()

    def note(frame: FrameType, event: str, argument: Any) -> None:
        if str(frame.f_globals.get("__name__")).partition(".")[0] not in _LIBRARIES:
            seen.add(frame.f_code)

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
    for code in seen:
        if _NAMES & {*code.co_names} or _OPERATIONS & {
            op.opname for op in dis.get_instructions(code)
        }:
            raise Unsupported(f"{code.co_name} looks at types, catches errors or sets a global")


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
