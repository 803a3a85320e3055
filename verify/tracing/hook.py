"""What a lowered function asks: how to loop, and what stands in for range, sum and the like."""

from __future__ import annotations

import functools
from collections.abc import Callable
from types import BuiltinFunctionType, FunctionType, MethodType
from typing import Any

from ...bounds import elementary
from ...solvers import exact
from ...solvers.errors import Unsupported
from ...solvers.vectors import Table
from ..checker.program import SIZE
from ..checker.terms import COUNT
from .arithmetic import ZERO, add, value_of
from .components import Rows
from .general_draws import Batch
from .loops import Loop
from .lowering import lowered
from .purity import is_library, module_of
from .sequences import (
    Sequence,
    backwards,
    counted,
    listed,
    mapped,
    repeated,
    sequence_of,
    summed,
    table_of,
    zipped,
)
from .traced import Number, Traced, is_number, number_term

# Our own code that is written as a user's is, and may loop.
_OUR_METHODS = (
    "ratecheck.solvers.methods",
    "ratecheck.solvers.acceleration",
    "ratecheck.bounds.catalogue",
    "ratecheck._shelves",
)


def _range(*limits: Any) -> Any:
    if not any(isinstance(limit, Number) for limit in limits):
        return range(*limits)
    terms = [number_term(limit) for limit in limits]
    values = [value_of(term) for term in terms]
    if all(value is not None and value.denominator == 1 for value in values):
        return range(*(int(term.name) for term in terms))
    if len(terms) > 2:
        raise Unsupported("this range has a step, and a length that differs between runs")
    return counted(*[ZERO, *terms][-2:])


def _sum(parts: Any, /, start: Any = 0) -> Any:
    source = sequence_of(parts)
    return sum(parts, start) if source is None else start + summed(source)


def _len(value: Any) -> Any:
    if isinstance(value, Rows):
        return Number(SIZE)
    if isinstance(value, Batch) or (isinstance(value, Sequence) and not value.is_iterator):
        return Number(value.count)
    return len(value)


def _zip(*parts: Any, strict: bool = False) -> Any:
    sources = [source for part in parts if (source := sequence_of(part)) is not None]
    if sources and len(sources) < len(parts):
        raise Unsupported("this zips a plain sequence with one whose length differs between runs")
    return zipped(sources) if sources else zip(*parts, strict=strict)


def _enumerate(iterable: Any, start: Any = 0) -> Any:
    if (source := sequence_of(iterable)) is None:
        return enumerate(iterable, start)
    first = number_term(start)
    return zipped([Sequence(source.count, lambda k: [Number(add(first, k))]), source])


def _reversed(value: Any) -> Any:
    return backwards(value) if isinstance(value, Sequence) else reversed(value)


def _map(function: Any, *parts: Any) -> Any:
    if not any(isinstance(part, Traced) for part in parts):
        return map(HOOK.callee(function), *parts)
    return mapped(_zip(*parts), lambda items: [HOOK.callee(function)(*items)])


def _int(*arguments: Any) -> Any:
    is_whole = arguments and isinstance(arguments[0], Number) and arguments[0].term.sort is COUNT
    return arguments[0] if is_whole else int(*arguments)


def _table(rows: Any) -> Any:
    source = sequence_of(rows)
    return Table(rows) if source is None else table_of(source)


def _collection(kind: type) -> Callable[..., Any]:
    def collect(items: Any = ()) -> Any:
        source = sequence_of(items)
        return kind(items) if source is None else listed(source)

    return collect


def _extreme(choose: Callable[..., Any]) -> Callable[..., Any]:
    def extreme(*parts: Any, **options: Any) -> Any:
        is_traced = len(parts) > 1 and any(isinstance(part, Number) for part in parts)
        if options or not is_traced or not all(map(is_number, parts)):
            return choose(*parts, **options)
        numbers = (Number(number_term(part)) for part in parts)
        return functools.reduce(lambda a, b: a.extreme(choose.__name__, b), numbers)

    return extreme


def _elementary(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """An irrational constant keeps its formula."""

    def keeping_the_formula(value: Any) -> Any:
        made = function(value)
        if isinstance(made, exact.Exact) and not made.is_rational:
            return function(Number(number_term(value)))
        return made

    return keeping_the_formula


_ELEMENTARY = [getattr(m, name) for m in (elementary, exact) for name in ("sqrt", "log", "exp")]
_STAND_INS: dict[Any, Callable[..., Any]] = {
    range: _range,
    sum: _sum,
    len: _len,
    zip: _zip,
    enumerate: _enumerate,
    reversed: _reversed,
    map: _map,
    int: _int,
    Table: _table,
    **{kind: _collection(kind) for kind in (list, tuple)},
    **{choose: _extreme(choose) for choose in (max, min)},
    **{function: _elementary(function) for function in _ELEMENTARY},
}


class Hook(Traced):
    def callee(self, function: Any) -> Any:
        if (
            isinstance(function, type | FunctionType | BuiltinFunctionType)
            and function in _STAND_INS
        ):
            return _STAND_INS[function]
        if isinstance(function, FunctionType):
            module, file = module_of(function), function.__code__.co_filename
            is_method = module.startswith(_OUR_METHODS) or not is_library(module, file)
            return lowered(function, self) if is_method else function
        if isinstance(function, MethodType):
            return MethodType(self.callee(function.__func__), function.__self__)
        if type(function) is functools.partial:
            return functools.partial(
                self.callee(function.func), *function.args, **function.keywords
            )
        return function

    def loop(
        self,
        iterable: Any,
        exposed: FunctionType,
        assigned: tuple[str, ...],
        may_break: bool,
        leaves: bool,
    ) -> Any:
        if (source := sequence_of(iterable)) is None:
            return iterable
        if leaves:
            raise Unsupported(
                "this loop's count differs between runs, and it has a `return`, a `yield`, or an "
                "`else` after a `break`"
            )
        return Loop(source, exposed, assigned, may_break)

    def stops(self, loop: Any) -> bool:
        """Whether the loop is a scan, whose remaining iterations are to do nothing."""
        if isinstance(loop, Loop):
            loop.is_stopped = True
        return isinstance(loop, Loop)

    def comprehension(self, iterable: Any, over: Callable[[Any], Any], is_lazy: bool) -> Any:
        if (source := sequence_of(iterable)) is None:
            return over(iterable)
        made = mapped(source, lambda item: list(over([item])))
        return made if is_lazy else listed(made)

    def repeated(self, items: list[Any], times: Any) -> Any:
        if isinstance(times, Number) and len(items) == 1:
            return repeated(items[0], times.term)
        return items * times


HOOK = Hook()
