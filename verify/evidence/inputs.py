"""The files and environment variables that a user's code reads, and whether they have changed."""

from __future__ import annotations

import ast
import functools
import hashlib
import os
import sys
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import FrameType
from typing import Any, Literal

from . import places
from .paths import is_installed, seen_from
from .storage import digest

# "presence" is whether a file exists. "directory" is the current one, behind a relative path.
Kind = Literal["code", "file", "presence", "variable", "directory"]

_WRITES = {"os.mkdir", "os.remove", "os.rename"}
_UNTRACKED = {"os.listdir", "os.scandir", "os.system", "subprocess.Popen", "socket.connect"}
_EVENTS = {"open", "exec", "sqlite3.connect", *_WRITES, *_UNTRACKED}


@dataclass(frozen=True)
class Input:
    """One thing that was read. `digest` is empty for what does not exist."""

    kind: Kind
    name: str
    digest: str
    note: str = ""  # the key under which the user's cache has a path that cannot be stored


@dataclass
class Reading:
    """What was read, by absolute path. What the code has itself written is no input."""

    found: dict[tuple[Kind, str], str] = field(default_factory=dict)
    written: set[str] = field(default_factory=set)
    is_complete: bool = True  # false after a read that cannot be repeated, as from a process

    def add(self, kind: Kind, name: str) -> None:
        if (kind, name) not in self.found:
            self.found[kind, name] = state_of(kind, name)

    def inputs(self, base: Path) -> list[Input]:
        """With paths as they are seen from `base`, the folder of the claim's file."""
        kept = (key for key in sorted(self.found) if key[1] not in self.written)
        return [_relative(Input(*key, self.found[key]), base) for key in kept]


def _relative(read: Input, base: Path) -> Input:
    if read.kind == "variable":
        return read
    name = seen_from(base, read.name)
    if os.path.abspath(base / name) == read.name:
        return replace(read, name=name)
    places.remember(digest(read.name), read.name)
    return replace(read, name=name, note=digest(read.name))


def are_unchanged(inputs: Iterable[Input], base: Path) -> bool:
    for read in inputs:
        place = places.recall(read.note) if read.note else os.path.abspath(base / read.name)
        name = read.name if read.kind == "variable" else place
        if name is None or state_of(read.kind, name) != read.digest:
            return False
    return True


def state_of(kind: Kind, name: str) -> str:
    """A hash of the input as it is now. That of code leaves out comments and layout."""
    if kind == "variable":
        return _disguised(name, os.environ[name]) if name in os.environ else ""
    if kind == "directory":
        return "current" if name == os.getcwd() else ""
    if kind == "presence":
        return "present" if os.path.exists(name) else ""
    if kind == "code" and (tree := _parsed(name)):
        return digest(ast.unparse(tree))
    with suppress(OSError):
        if os.path.isfile(name):  # a named pipe would block
            with open(name, "rb") as stream:
                return hashlib.file_digest(stream, "sha256").hexdigest()[:16]
    return ""


@functools.cache
def _disguised(name: str, value: str) -> str:
    """A password hash, since a variable may hold one and the results may be mailed."""
    return hashlib.scrypt(os.fsencode(value), salt=os.fsencode(name), n=2**14, r=8, p=1).hex()[:10]


def _parsed(file: str) -> ast.Module | None:
    with suppress(OSError, SyntaxError, ValueError), warnings.catch_warnings(action="ignore"):
        return ast.parse(Path(file).read_bytes()) if os.path.isfile(file) else None
    return None


def files_reached(file: Path) -> list[str]:
    """A user's file, and the user's modules that its import statements lead to, anywhere in it."""
    for source in (reached := [str(file.resolve())]):
        for found in _imported_by(Path(source), Path(reached[0]).parent):
            if str(found) not in reached and not is_installed(found):
                reached.append(str(found))
    return reached


def _imported_by(source: Path, home: Path) -> Iterator[Path]:
    for node in ast.walk(_parsed(str(source)) or ast.Pass()):
        level, package = 0, []
        if isinstance(node, ast.ImportFrom):
            level, package = node.level, node.module.split(".") if node.module else []
        for alias in node.names if isinstance(node, ast.Import | ast.ImportFrom) else ():
            words = [*package, *alias.name.split(".")]
            root = Path(os.path.abspath(source.joinpath(*[".."] * level))) if level else home
            for count in range(1, len(words) + 1) if words[0] != "ratecheck" else ():
                module = None if level else sys.modules.get(".".join(words[:count]))
                stem = root.joinpath(*words[:count])
                known = getattr(module, "__file__", None)
                options = [known] if known else [f"{stem}.py", str(stem / "__init__.py")]
                yield from (Path(path).resolve() for path in options if os.path.isfile(path))


def loaded_with(file: Path) -> Reading:
    """The code of a user's file, and what it and its modules read when they were last run."""
    reading = Reading()
    for source in files_reached(file):
        reading.add("code", source)
        at_import = _at_import.get(source, Reading())
        reading.found |= at_import.found
        reading.written |= at_import.written
    return reading


class _Watching(threading.local):
    reading: Reading | None = None


_watching, _patching = _Watching(), threading.Lock()
_patches, _watchers = ExitStack(), set[int]()
_at_import: dict[str, Reading] = {}  # by file, as Python runs a module only once


@contextmanager
def watched() -> Iterator[Reading]:
    """Notes what the user's code reads on this thread, by itself or through a library."""
    _listen()
    outer, reading = _watching.reading, Reading()
    with _patching:
        if not _watchers:  # Python raises no audit event for these
            _patch(os, "access", "os.stat", 0)
            _patch(type(os.environ), "__iter__", "os.listdir", 0)  # a variable may be added
            _patch(os, "stat", "os.stat", 0)
            _patch(type(os.environ), "__getitem__", "os.environ", 1)
        _watchers.add(id(reading))
    _watching.reading = reading
    try:
        yield reading
    finally:
        _watching.reading = outer
        with _patching:
            _watchers.remove(id(reading))
            if not _watchers:
                _patches.close()


@functools.cache
def _listen() -> None:
    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event in _EVENTS:
            _tell(event, arguments)

    sys.addaudithook(hook)


def _patch(owner: Any, name: str, event: str, skipped: int) -> None:
    function = getattr(owner, name)

    @functools.wraps(function)
    def told(*arguments: Any, **options: Any) -> Any:
        _tell(event, arguments[skipped:])
        return function(*arguments, **options)

    setattr(owner, name, told)
    _patches.callback(setattr, owner, name, function)


def _tell(event: str, arguments: tuple[Any, ...]) -> None:
    if (reading := _watching.reading) is None or not arguments:
        return
    _watching.reading = None  # what is read in order to note it is no input
    try:
        caller = sys._getframe(2)
        if event == "exec":
            _note_import(reading, arguments[0].co_filename, caller)
        elif _is_for_the_user(caller):
            for each in (reading, *_importing(caller)):
                _note(each, event, arguments)
    finally:
        _watching.reading = reading


def _note_import(reading: Reading, file: str, caller: FrameType) -> None:
    if _is_users(file) and os.path.isfile(file):
        file = os.path.realpath(file)
        _at_import[file] = Reading()
        for each in (reading, _at_import[file], *_importing(caller)):
            each.add("code", file)


def _note(reading: Reading, event: str, arguments: tuple[Any, ...]) -> None:
    if event in _UNTRACKED:
        reading.is_complete = False
    elif event == "os.environ":
        reading.add("variable", str(arguments[0]))
    elif isinstance(arguments[0], str | bytes | os.PathLike):
        given = os.fsdecode(arguments[0])
        path = os.path.abspath(given)
        if event in _WRITES or (event == "open" and arguments[2] & (os.O_WRONLY | os.O_TRUNC)):
            reading.written.add(path)
        elif "\0" not in path and _is_users(path):
            reading.add("presence" if event == "os.stat" else "file", path)
            if not os.path.isabs(given):
                reading.add("directory", os.getcwd())


def _frames(frame: FrameType | None) -> Iterator[FrameType]:
    while frame:
        yield frame
        frame = frame.f_back


def _is_for_the_user(caller: FrameType) -> bool:
    """Whether the user's code asked, and not ratecheck or a library that is being imported."""
    for frame in _frames(caller):
        module = str(frame.f_globals.get("__name__"))
        if module.startswith(("ratecheck.", "importlib._bootstrap", "numba.")):
            return False
        if _is_users(frame.f_code.co_filename):
            return True
    return False


def _importing(caller: FrameType) -> list[Reading]:
    """The readings of the user's modules whose top level is running."""
    files = (f.f_code.co_filename for f in _frames(caller) if f.f_code.co_name == "<module>")
    return [_at_import[path] for path in map(_real, files) if path in _at_import]


@functools.cache
def _real(file: str) -> str:
    return os.path.realpath(file)


@functools.cache
def _is_users(file: str) -> bool:
    return not file.startswith("<frozen") and (file.startswith("<") or not is_installed(Path(file)))
