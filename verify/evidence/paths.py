"""Paths as a results folder stores them: never absolute, so that it can be moved or mailed."""

from __future__ import annotations

import os
import re
import shlex
import sysconfig
from pathlib import Path, PurePath
from typing import Any

UNKNOWN_FILE = "FILE.py"  # stands for the file of a claim that was made in a notebook, say
_OPENING = re.compile(r"""(?<![^\s'"`(\[=])/(?=[^\s/])""")
_FOREIGN_SOURCE = re.compile(r"(?:/[^\s/]+)+/(?=[^\s/]+\.py:\d)")
_DRIVE_FOLDERS = re.compile(r'(?<!\w)[A-Za-z]:\\(?:[^\\/:*?"<>|\n]+\\)*')
IS_WINDOWS = os.name == "nt"
_PATH_OPTIONS = ("--out", "--data")
_MESSAGES = ("reason", "tried", "warnings")  # the parts of a result that may quote an error


def is_claims_file(word: str) -> bool:
    return word.lower().endswith(".py")


def is_installed(file: Path) -> bool:
    """Whether a file is Python's, a library's or ours, as opposed to the user's."""
    here = Path(__file__).resolve().parents[1]
    folders = [here.with_name(name) for name in ("solvers", "bounds", "verify", "reports")]
    folders += [here.with_name("ratecheck"), Path(sysconfig.get_path("stdlib")).resolve()]
    return not {"site-packages", "dist-packages"}.isdisjoint(file.parts) or any(
        map(Path(os.path.realpath(file)).is_relative_to, folders)
    )


def join_command(words: list[str]) -> str:
    """For the user's shell, and for `split_command`. Windows knows only double quotes."""
    if not IS_WINDOWS:
        return shlex.join(words)
    escaped = (re.sub(r'(\\(?=[\\"]|$)|")', r"\\\1", word) for word in words)
    return " ".join(word if re.fullmatch(r"[\w./:=+-]+", word) else f'"{word}"' for word in escaped)


def split_command(command: str) -> list[str]:
    """The words of a stored command, or none if it is damaged."""
    try:
        return shlex.split(command)
    except ValueError:
        return []


def replay_sources(command: str | None) -> list[str]:
    """What a replay command names after its witness: the user's file, if there is one."""
    return split_command(command or "")[3:]


def replay_line(witness: str | PurePath, sources: list[str]) -> str:
    paths = [
        str(path).replace("\\", "/") if IS_WINDOWS else str(path) for path in (witness, *sources)
    ]
    return join_command(["ratecheck", "replay", *paths])


def seen_from(folder: Path, path: str) -> str:
    """A relative path, or just the name where the way leads through the root and so tells all."""
    start, end = Path(os.path.abspath(folder)), Path(os.path.abspath(path))
    return os.path.relpath(end, start) if start.parts[:2] == end.parts[:2] else end.name


def found_again(folder: Path, stored: str) -> str:
    """A user's file: where it was as seen from the folder, or else in the current directory."""
    path = PurePath(stored)
    below = PurePath(*(part for part in path.parts if part != ".."))
    places = (os.path.normpath(folder / path), str(below))
    return next(filter(os.path.isfile, places), path.name)


def without_paths(value: Any) -> Any:
    """JSON whose messages name files without their directories."""
    if isinstance(value, dict):
        return {name: without_paths(entry) for name, entry in value.items()}
    if isinstance(value, list):
        return [without_paths(entry) for entry in value]
    if isinstance(value, str):
        value = _DRIVE_FOLDERS.sub("", value) if IS_WINDOWS else value
        for start in reversed([found.start() for found in _OPENING.finditer(value)]):
            value = value[:start] + value[start + _directory_length(value[start:]) :]
    return value


def _directory_length(text: str) -> int:
    """The disk tells a path from a quotient, and where a path with spaces ends."""
    length = 0
    while (end := text.find("/", length + 1)) > 0 and os.path.isdir(text[:end]):
        length = end + 1
    source = _FOREIGN_SOURCE.match(text)  # results from another machine
    return max(length, source.end() if source else 0)


def portable_command(command: str) -> str:
    """The command with its absolute paths made relative to the current directory."""
    words = split_command(command)
    if words[:1] != ["ratecheck"]:
        return without_paths(command)
    changed = []
    for before, word in zip(["", *words], words, strict=False):
        option, sign, value = word.partition("=")
        if sign and option in _PATH_OPTIONS:
            word = f"{option}={_from_here(value)}"
        elif before in _PATH_OPTIONS or is_claims_file(word):
            word = _from_here(word)
        changed.append(word)
    return command if changed == words else join_command(changed)


def _from_here(path: str) -> str:
    return seen_from(Path(), path) if os.path.isabs(path) else path


def portable(document: dict[str, Any], folder: Path) -> dict[str, Any]:
    """A run's JSON as its folder stores it. The evidence is taken to lie in that folder."""
    results = []
    for result in document["results"]:
        certificates = [_inside(path, "certificates") for path in result["certificates"]]
        result = result | {"certificates": certificates}
        if result["witness"]:
            sources = [
                path if path == UNKNOWN_FILE else seen_from(folder, path)
                for path in replay_sources(result["replay_command"])
            ]
            result["witness"] = _inside(result["witness"], "witnesses")
            result["replay_command"] = replay_line(result["witness"], sources)
        if (subject := result["subject"]) and os.path.isabs(subject["file"] or ""):
            file = seen_from(folder.resolve(), subject["file"])
            result["subject"] = subject | {"file": file}
        results.append(result | {name: without_paths(result[name]) for name in _MESSAGES})
    return document | {"results": results, "command": portable_command(document["command"])}


def _inside(path: str, subfolder: str) -> str:
    return f"{subfolder}/{PurePath(path).name}"
