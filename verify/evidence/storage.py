"""Atomic writes that never replace a file that is not ours."""

from __future__ import annotations

import contextlib
import hashlib
import json
import os
import re
import time
import uuid
from pathlib import Path
from typing import Any

from ...solvers.errors import RatecheckError

MARK = "ratecheck"
MAX_JSON_BYTES = 64 * 2**20
_OURS = re.compile(rb'\A\{\s*"generator":\s*"ratecheck"')
_PARTIAL = re.compile(r"\.ratecheck-[0-9a-f]{32}\.partial")
_PAUSES = (0.01, 0.05, 0.2, 0.5, 1.0)
_STALE_SECONDS = 600  # a younger partial file may be another run's write in progress


def digest(content: Any) -> str:
    text = json.dumps(content, sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:10]


def write_atomically(path: Path, content: bytes) -> None:
    """After a crash or a full disk, the file is either the old one or the new one."""
    partial = path.with_name(f".ratecheck-{uuid.uuid4().hex}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("xb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
            _replace(partial, path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise RatecheckError(f"cannot write {path}: {error.strerror or error}") from None


def _replace(partial: Path, path: Path) -> None:
    """Windows refuses while another program, such as a virus scanner, has the file open."""
    for pause in _PAUSES:
        with contextlib.suppress(PermissionError):
            partial.replace(path)
            return
        time.sleep(pause)
    partial.replace(path)


def remove_stale_partials(folder: Path) -> None:
    """Clears what a process left behind when it was killed in the middle of a write."""
    with contextlib.suppress(OSError):
        for path in folder.iterdir():
            if _PARTIAL.fullmatch(path.name):
                with contextlib.suppress(OSError):
                    if time.time() - path.stat().st_mtime > _STALE_SECONDS:
                        path.unlink()


def is_free_or_ours(path: Path) -> bool:
    if not os.path.lexists(path):
        return True
    if not os.path.isfile(path):  # opening a named pipe would block
        return False
    try:
        with path.open("rb") as stream:
            return bool(_OURS.match(stream.read(200)))
    except OSError:
        return False


def require_ours(path: Path) -> None:
    """Refuse a path that holds anything but a JSON file written by `write_ours`."""
    if not is_free_or_ours(path):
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
