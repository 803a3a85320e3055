"""`sum(… for j in range(n))` for a generic n, as n times the mean over one generic component."""

from __future__ import annotations

import builtins
import dis
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from types import GeneratorType
from typing import Any

from ...solvers.errors import Unsupported
from ...solvers.sources import Handle
from .guards import is_constant
from .terms import EACH, Generic, Index, Number, Term, Value


@contextmanager
def with_generic_sums(functions: Iterable[Callable[..., Any]]) -> Iterator[None]:
    """Meanwhile, the functions' modules have our `range` and `sum`, unless they have their own."""
    spaces = {id(space): space for f in functions if (space := getattr(f, "__globals__", None))}
    stand_ins = {"range": _range, "sum": _sum}
    added = [(space, name) for space in spaces.values() for name in stand_ins if name not in space]
    for space, name in added:
        space[name] = stand_ins[name]
    try:
        yield
    finally:
        for space, name in added:
            del space[name]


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
        is_plain &= loops == 1 and adder.f_code is _sum.__code__
        is_plain &= is_constant(tuple(caller.f_locals.values()), (Generic, Handle, _EveryComponent))
        if self.summing or self.is_done or not is_plain:
            raise Unsupported("range(n) can serve a proof only as in sum(… for j in range(n))")
        self.is_done = True
        self.summing.append(self)
        return Index("fj")


def require_outside_sums() -> None:
    if _EveryComponent.summing:
        raise Unsupported("this draws, flips a coin or asks for a noise within a sum")


def _range(*limits: Any) -> Any:
    is_every = len(limits) == 1 and isinstance(limits[0], Number) and limits[0].code == "n"
    return _EveryComponent() if is_every else builtins.range(*limits)


def _sum(parts: Iterable[Any], start: Any = 0) -> Any:
    frame = parts.gi_frame if isinstance(parts, GeneratorType) else None
    if not frame or not isinstance(frame.f_locals.get(".0"), _EveryComponent):
        return builtins.sum(parts, start)
    try:
        listed = list(parts)
    finally:
        _EveryComponent.summing.clear()
    for term in listed:
        if isinstance(term, Term | Value):  # a product is averaged over the rows wherever it stands
            code = term.code.replace(EACH, "")
            term = Term(f"rows.mean({code})") if isinstance(term, Term) else Value(code)
        start = start + Number("n") * term
    return start
