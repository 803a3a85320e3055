"""Keeps the claims that a user's file builds as it runs, whether or not it names them."""

from __future__ import annotations

import gc
import inspect
import weakref
from collections.abc import Iterator, Mapping
from types import FrameType
from typing import Any

# In the file's own globals, so that it lives exactly as long as they do.
RECORD = "__ratecheck_claims__"


class _Record:
    def __init__(self) -> None:
        self.built: list[weakref.ref[Any]] = []
        self.kept: set[Any] = set()


class Recorded(type):
    """The type of every kind of claim. It notes each one that was built with no error."""

    def __call__(cls, *arguments: Any, **fields: Any) -> Any:
        statement = super().__call__(*arguments, **fields)
        frame: FrameType | None = inspect.currentframe()
        base = None
        while frame := frame and frame.f_back:
            module = str(frame.f_globals.get("__name__"))
            if module.startswith("ratecheck."):
                break
            if module == "dataclasses":  # the first argument of `replace`
                base = frame.f_locals.get(frame.f_code.co_varnames[0])
            elif frame.f_code.co_name == "<module>":
                _note(frame.f_globals, statement, base)
                break
        return statement


def _note(names: dict[str, Any], statement: Any, base: Any) -> None:
    record = names.setdefault(RECORD, _Record())
    record.built.append(weakref.ref(statement))
    record.kept.add(statement)
    # A base with no name is a draft of its variant, unless the file goes on to keep it.
    if is_claim(base) and not any(value is base for value in names.values()):
        record.kept.discard(base)


def built_by(names: Mapping[str, Any]) -> list[Any]:
    """The claims built by the file with these globals, in order, but for drafts that it dropped."""
    record = names.get(RECORD) or _Record()
    if any(reference() not in record.kept for reference in record.built if reference()):
        gc.collect()
    return [statement for reference in record.built if (statement := reference())]


def claims_of(names: Mapping[str, Any]) -> list[Any]:
    """The claims that a file builds, and those from elsewhere that it names."""
    # The catalogue is a dict, which a file may hold only to look a claim up.
    held = (statement for statement in held_in(list(names.values())) if statement.defined_at)
    return list(dict.fromkeys([*built_by(names), *named_in(names), *held]))


def named_in(names: Mapping[str, Any]) -> list[Any]:
    """The claims that have a name, alone or in a list."""
    values = list(names.values())
    return [entry for value in values for entry in _entries(value, list, tuple) if is_claim(entry)]


def is_claim(value: Any) -> bool:
    return isinstance(type(value), Recorded)


def _entries(value: Any, *kinds: type) -> list[Any]:
    if type(value) not in kinds:
        return [value]
    return list(value.values() if type(value) is dict else value)


def held_in(values: list[Any]) -> Iterator[Any]:
    """The claims in these lists, tuples and dicts, at any depth."""
    seen, waiting = set(), [values]
    for container in waiting:
        for entry in _entries(container, list, tuple, dict):
            if is_claim(entry):
                yield entry
            elif type(entry) in (list, tuple, dict) and id(entry) not in seen:
                seen.add(id(entry))
                waiting.append(entry)
