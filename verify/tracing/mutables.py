"""Finds all that the body of a loop, or the term of a sum, could change.

The body is run once for every iteration, so it may change nothing but what the trace carries.
"""

from __future__ import annotations

import functools
import numbers
from collections.abc import Iterator, Mapping
from contextlib import suppress
from types import BuiltinFunctionType, FunctionType, MethodType, ModuleType, NoneType
from typing import Any

import sympy

from ...solvers.errors import Unsupported
from ...solvers.exact import Exact
from ...solvers.method import Coin
from ...solvers.sources import Handle
from ..checker.terms import Sort, Term
from .components import Rows
from .layouts import Fixed, Special
from .traced import Traced

PLAIN = (numbers.Number, str, bytes, range, NoneType, sympy.Basic, Exact)
_INERT = (*PLAIN, type, ModuleType, Coin, Handle, Term, Sort, Fixed, Special)


def captured(function: FunctionType) -> Iterator[Any]:
    """What a function holds: its defaults, and the variables of the functions around it."""
    yield from (*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values())
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # it has no value yet
            yield cell.cell_contents


def _contents(container: Any) -> list[Any]:
    return [*container, *container.values()] if isinstance(container, dict) else list(container)


class Snapshot:
    """The tables, lists, dicts and sets that some variables lead to, as they are now."""

    def __init__(self, variables: Mapping[str, Any]) -> None:
        self.tables: dict[str, Rows] = {}  # the writable ones, each by a name of its own
        self._containers: list[tuple[str, Any, list[Any]]] = []
        self._seen: set[int] = set()
        for name in sorted(variables, key=lambda name: not isinstance(variables[name], Rows)):
            self._visit(name, variables[name])
        self.terms = {name: table.term for name, table in self.tables.items()}

    def _visit(self, name: str, value: Any) -> None:
        if isinstance(value, _INERT) or id(value) in self._seen:
            return
        self._seen.add(id(value))
        parts: Any = ()
        if isinstance(value, Rows):
            if value.is_writable:
                # With a space, it is no variable's name.
                self.tables[f"{name} {len(self.tables)}" if name in self.tables else name] = value
        elif isinstance(value, Traced):
            parts = value.held()
        elif isinstance(value, tuple | frozenset):
            parts = value
        elif type(value) in (list, dict, set):
            self._containers.append((name, value, parts := _contents(value)))
        elif isinstance(value, FunctionType):
            parts = captured(value)
        elif isinstance(value, MethodType):
            parts = value.__self__, value.__func__
        elif isinstance(value, BuiltinFunctionType):
            parts = [value.__self__]
        elif isinstance(value, functools.partial):
            parts = value.func, *value.args, *value.keywords.values()
        else:
            raise Unsupported(
                f"a loop or a sum whose count differs between runs uses `{name}`, which holds a "
                f"{type(value).__name__} that could remember something"
            )
        for part in parts:
            self._visit(name, part)

    def changed_tables(self) -> list[str]:
        return [name for name, table in self.tables.items() if table.term is not self.terms[name]]

    def restore_tables(self) -> None:
        for name, table in self.tables.items():
            table.term = self.terms[name]

    def require_same_containers(self) -> None:
        for name, container, before in self._containers:
            if list(map(id, before)) != list(map(id, _contents(container))):
                raise Unsupported(
                    f"a loop or a sum whose count differs between runs changes a "
                    f"{type(container).__name__} in `{name}`. Keep its parts in plain variables"
                )

    def require_unchanged(self) -> None:
        self.require_same_containers()
        if self.changed_tables():
            raise Unsupported("a comprehension changes a table. Write a `for` loop")
