"""How the value of a variable is laid out in terms, so that paths and iterations can be joined."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from ...solvers.errors import Unsupported
from ..checker.terms import COUNT, INDEX, NUMBER, TABLE, TRUTH, VECTOR, Sort, Term
from .arithmetic import FALSE, TRUE, ZERO
from .components import Component, Rows
from .paths import general
from .traced import Index, Number, TracedVector, is_number, number_term, vector_term


class Special(Enum):
    ZERO = auto()  # the number 0, which may turn out to begin a sum of vectors
    UNFIT = auto()  # no terms can hold it


@dataclass(frozen=True)
class Fixed:
    """The same on every path and in every iteration."""

    value: str | None


Layout = Sort | Special | Fixed | tuple[Any, ...]
Position = tuple[int, ...]  # within nested tuples
UNFIT = Special.UNFIT


def layout_of(value: Any) -> Layout:
    if isinstance(value, bool):
        return TRUTH
    if isinstance(value, TracedVector | Index | Rows):
        return value.term.sort
    if is_number(value):
        try:
            term = number_term(value)
        except Unsupported:  # such as infinity, which may only be compared with
            return UNFIT
        return Special.ZERO if term is ZERO else term.sort
    if value is None or isinstance(value, str):
        return Fixed(value)
    return _of_parts(tuple(map(layout_of, value))) if type(value) is tuple else UNFIT


def _of_parts(parts: tuple[Layout, ...]) -> Layout:
    return UNFIT if UNFIT in parts else parts


def common(first: Layout, second: Layout) -> Layout:
    """The narrowest layout that holds both."""
    if first == second:
        return first
    if isinstance(first, tuple) and isinstance(second, tuple) and len(first) == len(second):
        return _of_parts(tuple(map(common, first, second)))
    for wider, narrower in ((first, second), (second, first)):
        if narrower is Special.ZERO and wider in (COUNT, NUMBER, VECTOR):
            return wider
        if (wider, narrower) == (NUMBER, COUNT):
            return wider
    return UNFIT


def with_real_numbers(layout: Layout) -> Layout:
    if isinstance(layout, tuple):
        return tuple(map(with_real_numbers, layout))
    return NUMBER if layout is COUNT else layout


def leaves(layout: Layout, position: Position = ()) -> Iterator[tuple[Position, Sort]]:
    if isinstance(layout, Sort):
        yield position, layout
    elif isinstance(layout, tuple):
        for k, part in enumerate(layout):
            yield from leaves(part, (*position, k))


def term_at(value: Any, position: Position, sort: Sort) -> Term:
    for k in position:
        value = value[k]
    if sort is TRUTH:
        return TRUE if value else FALSE
    if sort in (INDEX, TABLE):
        return value.term
    return vector_term(value) if sort is VECTOR else number_term(value)


def rebuilt(layout: Layout, term: Callable[[Position, Sort], Term], position: Position = ()) -> Any:
    """The value that has these terms. A truth value forks the path, as only a bool will serve."""
    if isinstance(layout, tuple):
        return tuple(rebuilt(part, term, (*position, k)) for k, part in enumerate(layout))
    if isinstance(layout, Fixed):
        return layout.value
    if isinstance(layout, Special):
        return Number(ZERO)
    own = term(position, layout)
    if layout is TRUTH:
        return own is TRUE if own in (TRUE, FALSE) else general().decide(own)
    if layout is TABLE:
        return Rows(own, is_writable=False)
    return (
        TracedVector(own)
        if layout is VECTOR
        else Component(own)
        if layout is INDEX
        else Number(own)
    )


def tables_in(value: Any) -> Iterator[Rows]:
    if isinstance(value, Rows):
        yield value
    elif isinstance(value, tuple):
        for part in value:
            yield from tables_in(part)
