"""The files around a report: ours, which may be replaced, and the evidence that it cites."""

from __future__ import annotations

import re
import shlex
from dataclasses import dataclass
from pathlib import Path, PurePath
from urllib.parse import quote

from ..solvers.errors import RatecheckError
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
    """The stored command, to be run in the report's folder if the witness is there."""
    if not result.witness:
        return result.replay_command or ""
    try:
        words = shlex.split(result.replay_command or "") or ["ratecheck", "replay", result.witness]
    except ValueError:
        return result.replay_command or ""
    witness, name = cite(result.witness, directory), PurePath(result.witness).name
    return shlex.join(witness.name if PurePath(word).name == name else word for word in words)
