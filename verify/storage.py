"""Atomic writes that never replace a file that is not ours."""

from __future__ import annotations

import json
import os
import re
import uuid
from pathlib import Path
from typing import Any

from ..solvers.errors import RatecheckError

MARK = "ratecheck"
MAX_JSON_BYTES = 64 * 2**20
_OURS = re.compile(rb'\A\{\s*"generator":\s*"ratecheck"')


def write_atomically(path: Path, content: bytes) -> None:
    """After a crash or a full disk, the file is either the old one or the new one."""
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("xb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise RatecheckError(f"cannot write {path}: {error.strerror or error}") from None


def require_ours(path: Path) -> None:
    """Refuse a path that holds anything but a JSON file written by `write_ours`."""
    try:
        with path.open("rb") as stream:
            ours = bool(_OURS.match(stream.read(200)))
    except (FileNotFoundError, NotADirectoryError):
        return
    except OSError:
        ours = False
    if not ours:
        raise RatecheckError(
            f"{path} exists and was not written by ratecheck. Move it, or choose another --out"
        )


def write_ours(path: Path, document: dict[str, Any], also: Path | None = None) -> None:
    """Write a JSON document, marked as ours. It may hold no NaN or infinity."""
    paths = [path] if also is None else [path, also]
    for target in paths:
        require_ours(target)
    text = json.dumps({"generator": MARK} | document, indent=1, allow_nan=False)
    # One line for each list of plain values keeps vectors and curves readable.
    text = re.sub(r"\[\n[^\[\]{}]*\n *\]", lambda found: re.sub(r"\n *", " ", found[0]), text)
    for target in paths:
        write_atomically(target, text.encode() + b"\n")


def read_json(path: Path, what: str) -> dict[str, Any]:
    try:
        with path.open("rb") as stream:
            content = stream.read(MAX_JSON_BYTES + 1)
        if len(content) > MAX_JSON_BYTES:
            raise RatecheckError(f"{path} is over the limit of 64 MiB for a {what}")
        document = json.loads(content)
    except OSError as error:
        raise RatecheckError(f"cannot read {path}: {error.strerror or error}") from None
    except (ValueError, RecursionError) as error:
        raise RatecheckError(f"{path} is not a {what}: it is not valid JSON ({error})") from None
    if not isinstance(document, dict):
        raise RatecheckError(f"{path} is not a {what}: it does not hold a JSON object")
    return document
