"""The identity of a claim, to which a stored verdict belongs.

It is a hash of every part that decides the verdict, down to the code and the values that the
claim's functions can reach. Paths, line numbers and comments are no part of it.
"""

from __future__ import annotations

import copyreg
import dataclasses
import dis
import functools
import hashlib
import sys
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np
import sympy

from ...bounds.statement import Statement
from .paths import is_installed

_ONLY_WORDS = {"title", "source", "notes", "repair", "expected", "defined_at"}
# What these export is known by its name.
_LIBRARIES = {"ratecheck", "numpy", "scipy", "sympy", "mpmath", "flint", *sys.stdlib_module_names}
# With these, code reaches what it does not name.
_OPAQUE = {"eval", "exec", "globals", "__import__", "import_module", "modules", "_getframe"}
_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, type(...))
_CACHED = type(functools.cache(abs))
_LOADS = ("LOAD_GLOBAL", "LOAD_NAME")
_MOST_PARTS = 3_000_000


class _CannotTell(Exception):
    pass


def identity_of(statement: Statement) -> str | None:
    """Equal for two claims only if they state the same. None if that cannot be told.

    It runs none of the claim's functions. What they read as they run is in `inputs`.
    """
    try:
        return _Walk().digest(statement).hex()[:32]
    except Exception:  # a user's object may refuse in any way to be taken apart
        return None


def _is_library(module: Any) -> bool:
    package = str(module).partition(".")[0]
    return package in _LIBRARIES and _is_installed(
        getattr(sys.modules.get(package), "__file__", "")
    )


@functools.cache
def _is_installed(file: str | None) -> bool:
    """A user's module may have the name of one of Python's."""
    return not file or is_installed(Path(file))


class _Walk:
    def __init__(self) -> None:
        self.parts = 0
        # Holding each value keeps its id from going to another.
        self.seen: dict[int, tuple[int, Any]] = {}

    def digest(self, value: Any) -> bytes:
        self.parts += 1
        if self.parts > _MOST_PARTS:
            raise _CannotTell
        if type(value) in _PLAIN:
            plain = hex(value) if type(value) is int else value  # repr refuses a long integer
            return hashlib.sha256(f"{type(value).__name__} {plain!a}".encode()).digest()
        whole = hashlib.sha256(type(value).__name__.encode())
        for part in self._parts(value):
            whole.update(self.digest(part))
        return whole.digest()

    def _parts(self, value: Any) -> Iterator[Any]:
        if type(value) is tuple:
            yield from value
        elif type(value) in (set, frozenset):
            yield from sorted(_Walk().digest(entry) for entry in value)
        elif isinstance(value, sympy.Basic):
            yield from _of_expression(value)
        elif type(value) is CodeType:
            yield from _of_code(value)
        elif name := _library_name(value):
            yield name
        elif id(value) in self.seen:
            yield "as before", self.seen[id(value)][0]
        else:
            self.seen[id(value)] = len(self.seen), value
            yield from _of_object(value)


def _library_name(value: Any) -> str:
    """The name under which a library exports this very module, class or function."""
    if isinstance(value, ModuleType):
        return value.__name__ if _is_library(value.__name__) else ""
    module, name = getattr(value, "__module__", None), getattr(value, "__qualname__", None)
    if not isinstance(name, str) or not _is_library(module):
        return ""
    is_exported = getattr(sys.modules.get(str(module)), name, None) is value
    return f"{module}.{name}" if is_exported or isinstance(value, type) else ""


def _of_expression(node: Any) -> Iterator[Any]:
    if isinstance(node, sympy.Symbol):
        yield node.name, tuple(sorted(node.assumptions0.items()))
    elif node.args:
        yield from node.args
    else:
        yield sympy.srepr(node)


def _of_code(code: CodeType) -> Iterator[Any]:
    yield code.co_code, code.co_exceptiontable, code.co_consts, code.co_names
    yield code.co_varnames, code.co_freevars, code.co_cellvars
    yield code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount, code.co_flags


def _of_object(value: Any) -> Iterator[Any]:
    if type(value) is list:
        yield from value
    elif type(value) in (dict, MappingProxyType):
        yield from value.items()
    elif type(value) is FunctionType:
        yield from _of_function(value)
    elif type(value) is _CACHED:
        if value.cache_info().currsize:  # it may hold what was read earlier
            raise _CannotTell
        yield value.__wrapped__
    elif isinstance(value, ModuleType):
        if not str(vars(value).get("__file__") or ".py").lower().endswith(".py"):
            raise _CannotTell
        yield from ((k, entry) for k, entry in vars(value).items() if not k.startswith("__"))
    elif isinstance(value, type):
        yield from _of_class(value)
    elif isinstance(value, staticmethod | classmethod):
        yield value.__func__
    elif isinstance(value, property):
        yield value.fget, value.fset
    elif isinstance(value, functools.cached_property):
        yield value.func
    elif type(value) is np.ndarray:
        yield str(value.dtype), value.shape
        yield value.tolist() if value.dtype.hasobject else value.tobytes()
    elif dataclasses.is_dataclass(value) and _is_library(type(value).__module__):
        left_out = _ONLY_WORDS if isinstance(value, Statement) else ()
        names = (f.name for f in dataclasses.fields(value) if f.compare and f.name not in left_out)
        yield type(value)
        yield from ((name, getattr(value, name)) for name in names)
    else:
        reduce = copyreg.dispatch_table.get(type(value))
        reduced = reduce(value) if reduce else value.__reduce_ex__(4)
        parts = [reduced] if isinstance(reduced, str) else reduced
        yield from (tuple(part) if isinstance(part, Iterator) else part for part in parts)


def _of_class(kind: type) -> Iterator[Any]:
    yield kind.__name__, kind.__bases__
    for name, entry in vars(kind).items():
        is_pythons_own = name.startswith("__") or name == "_abc_impl"
        is_slot = type(entry).__name__ in ("member_descriptor", "_tuplegetter")
        if not is_slot and (not is_pythons_own or isinstance(entry, FunctionType | staticmethod)):
            yield name, entry


def _of_function(function: FunctionType) -> Iterator[Any]:
    yield function.__code__, function.__defaults__, function.__kwdefaults__, vars(function)
    yield tuple(cell.cell_contents for cell in function.__closure__ or ())
    module = function.__globals__.get("__name__")
    if _is_library(module):
        yield module
        return
    for code in (codes := [function.__code__]):
        codes += [part for part in code.co_consts if isinstance(part, CodeType)]
        imported = (op.argval for op in dis.get_instructions(code) if op.opname == "IMPORT_NAME")
        if _OPAQUE.intersection(code.co_names) or not all(map(_is_library, imported)):
            raise _CannotTell
        loads = (op for op in dis.get_instructions(code) if op.opname in _LOADS)
        yield from ((op.argval, function.__globals__.get(op.argval)) for op in loads)
