"""What a method's own code may do while it is traced for a proof.

One run on generic values stands for every run only if the code cannot tell those values from real
ones, and remembers nothing but its state.
"""

from __future__ import annotations

import contextlib
import dis
import gc
import numbers
import sys
import sysconfig
import traceback
from collections.abc import Callable, Iterator
from types import BuiltinFunctionType, CodeType, FrameType, FunctionType, ModuleType, NoneType
from typing import Any

import sympy

from ...solvers.errors import Unsupported
from ...solvers.exact import Exact
from ...solvers.method import Driver

_NAMES = {"type", "isinstance", "id", "hasattr", "getattr", "callable", "vars", "dir", "__class__"}
_NAMES |= {"globals", "locals", "setattr", "eval", "exec", "open", "input", "random", "__import__"}
_OPERATIONS = {"PUSH_EXC_INFO", "STORE_GLOBAL", "STORE_ATTR", "IMPORT_NAME", "MATCH_CLASS"}
_OPERATIONS |= {"IS_OP", "CONTAINS_OP"}
_PURE = {
    "builtins",
    "math",
    "cmath",
    "fractions",
    "operator",
    "_operator",
    "functools",
    "_functools",
}
_PURE |= {"itertools", "typing"}  # NumPy would take a traced vector for one number
_PACKAGES = ("ratecheck", "sympy", "numpy", "mpmath", "flint")
_PLAIN = (numbers.Number, str, NoneType, sympy.Basic, Exact)
_STANDARD = (sysconfig.get_path("stdlib"), "<frozen")


def _is_library(name: Any, file: Any) -> bool:
    is_standard = (file is None or file.startswith(_STANDARD)) and "-packages" not in str(file)
    is_standard |= file == "<string>" and str(name).startswith("namedtuple_")
    return is_standard or str(name).partition(".")[0] in _PACKAGES


def _is_pure(module: Any) -> bool:
    return module in _PURE or str(module).partition(".")[0] in ("ratecheck", "sympy")


def is_constant(
    value: Any, also: tuple[type, ...] = (), seen: frozenset[int] = frozenset()
) -> bool:
    """Whether nothing that can be reached from it changes. Types in `also` count as unchanging."""
    if isinstance(value, _PLAIN + also) or id(value) in seen:
        return True
    parts: list[Any]
    if type(value) in (tuple, frozenset):
        parts = list(value)
    elif isinstance(value, BuiltinFunctionType):
        return isinstance(value.__self__, ModuleType) and _is_pure(value.__self__.__name__)
    elif isinstance(value, ModuleType | type):
        module = value if isinstance(value, ModuleType) else sys.modules.get(value.__module__)
        if module and _is_library(module.__name__, getattr(module, "__file__", None)):
            return _is_pure(module.__name__)
        spaces = [value] if isinstance(value, ModuleType) else value.__mro__[:-1]
        members = (pair for space in spaces for pair in vars(space).items())
        parts = [getattr(part, "__func__", part) for name, part in members if name[:2] != "__"]
    elif isinstance(value, FunctionType):
        if _is_library(value.__module__, value.__code__.co_filename):
            return _is_pure(value.__module__)
        parts = [*(value.__defaults__ or ()), *(value.__kwdefaults__ or {}).values()]
        parts += vars(value).values()
        for cell in value.__closure__ or ():
            with contextlib.suppress(ValueError):  # it has no value yet
                parts.append(cell.cell_contents)
    else:
        return False
    return all(is_constant(part, also, seen | {id(value)}) for part in parts)


def _is_plain(code: CodeType) -> bool:
    for op in dis.get_instructions(code):
        is_outward = op.opname in ("STORE_DEREF", "DELETE_DEREF") and op.argval in code.co_freevars
        if op.opname in _OPERATIONS or is_outward:
            return False
    return not any(name in _NAMES or name.startswith("__") for name in code.co_names)


def _is_importing(frame: FrameType) -> bool:
    """Whether a library that is called by the trace is loading a module, and so runs hooks."""
    for caller, _ in traceback.walk_stack(frame):
        if caller.f_code is Driver.call.__code__:
            return False
        if caller.f_code.co_filename.startswith("<frozen importlib"):
            return True
    return False


@contextlib.contextmanager
def guarded(functions: list[Callable[..., Any]]) -> Iterator[None]:
    """Raises Unsupported afterwards, if any of the user's code that ran could have told."""
    reached: dict[CodeType, list[Any]] = {}

    def note(frame: FrameType, event: str, argument: Any) -> None:
        code, space = frame.f_code, frame.f_globals
        is_new = code not in reached and not _is_library(space.get("__name__"), code.co_filename)
        if is_new and not _is_importing(frame):
            named = (op.argval for op in dis.get_instructions(code) if op.opname == "LOAD_GLOBAL")
            reached[code] = [space[name] for name in named if name in space]

    earlier, collects = sys.getprofile(), gc.isenabled()
    gc.disable()  # or another library's callback would be taken for the user's code
    sys.setprofile(note)
    try:
        yield
    finally:
        sys.setprofile(earlier if callable(earlier) else None)
        if collects:
            gc.enable()
    for code in (code for code in reached if not _is_plain(code)):
        raise Unsupported(
            f"{code.co_name} looks at types or identities, catches errors, or changes something "
            "outside itself"
        )
    if not all(map(is_constant, [*functions, *(part for own in reached.values() for part in own)])):
        raise Unsupported(
            "the method uses a list, an object or a module that could remember something, or NumPy"
        )
