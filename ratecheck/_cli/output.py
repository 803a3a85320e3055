"""What the commands print goes through here."""

from __future__ import annotations

import os
from typing import Any, TextIO

import typer

from ..verify.evidence.controls import without_controls


def echo(message: object, err: bool = False, nl: bool = True) -> None:
    typer.echo(without_controls(str(message)), err=err, nl=nl)


class Unread:
    """A stream whose reader may leave early, as `head` does, with no effect on the exit code."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            return self._stream.write(text)
        except BrokenPipeError:
            discard(self._stream)
            return len(text)

    def flush(self) -> None:
        try:
            self._stream.flush()
        except BrokenPipeError:
            discard(self._stream)


def discard(stream: TextIO) -> None:
    """Drops all further output, which Python would otherwise try to write as it exits."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
