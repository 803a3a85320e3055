"""The files around a report: ours, which may be replaced, and the evidence that it cites."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from pathlib import Path, PurePath
from urllib.parse import quote

from ..solvers.errors import RatecheckError
from ..verify.evidence.paths import replay_line, replay_sources
from ..verify.evidence.results import Result

MARK = "ratecheck report"
_OURS = {
    ".html": rb'\A<!doctype html>\s*<html[^>]*>\s*<head>\s*<meta name="generator" content="%s"',
    ".pdf": rb"(?s)\A%%PDF.*<pdf:Keywords>%s</pdf:Keywords>",
    ".csv": rb"\A\xef\xbb\xbfid,verdict,[a-z_,]*,generator \(%s\)\r\n",
    ".tex": rb"\A%% Written by %s\.",
}


def require_ours(path: Path) -> None:
    """Refuses a path that holds anything but a file with our mark."""
    if not path.exists():
        return
    try:
        ours = path.is_file() and re.match(_OURS[path.suffix] % MARK.encode(), path.read_bytes())
    except OSError as error:
        raise RatecheckError(f"cannot read {path}: {error.strerror or error}") from None
    if not ours:
        raise RatecheckError(f"{path} exists and was not written by `{MARK}`. Move it first")


@dataclass(frozen=True)
class Cited:
    """A witness or a certificate. `link` is empty unless it lies in the report's folder."""

    name: str
    link: str = ""


def cite(stored: str, directory: Path) -> Cited:
    """Finds the file even if the folder has moved, and then keeps its author's paths private."""
    parts = PurePath(stored).parts
    for depth in (2, 1):
        tail = PurePath(*parts[-depth:])
        try:
            if not tail.anchor and ".." not in tail.parts and (directory / tail).is_file():
                return Cited(tail.as_posix(), "./" + quote(tail.as_posix(), errors="replace"))
        except (OSError, ValueError):
            break
    return Cited(stored)


def replay_command(result: Result, directory: Path) -> str:
    """The command for a result as its folder stores it, to be run in that folder."""
    if not result.witness:
        return result.replay_command or ""
    return replay_line(cite(result.witness, directory).name, _sources(result, directory))


def _sources(result: Result, directory: Path) -> list[str]:
    """A path that no longer leads to the user's file would only mislead."""
    stored = replay_sources(result.replay_command)
    return [path if os.path.isfile(directory / path) else PurePath(path).name for path in stored]


def replay_place(result: Result, directory: Path) -> str:
    """Words to follow the command. A user's code is never copied into the folder."""
    if not result.witness or not cite(result.witness, directory).link:
        return ""
    absent = [name for name in _sources(result, directory) if not os.path.isfile(directory / name)]
    return " in this folder" + "".join(f", with your path to {name}" for name in absent)
