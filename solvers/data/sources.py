"""Finds a data set by path or by name, and hands it to the reader for its format."""

from __future__ import annotations

import difflib
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ..errors import RatecheckError
from .arff import is_arff, read_arff
from .bundled import BUNDLED, read_bundled
from .dataset import Dataset, normalized
from .downloads import LIBSVM_SETS, fetched
from .files import read_bytes, text_lines
from .libsvm import is_libsvm, read_libsvm
from .npz import is_numpy, read_numpy
from .table import TableOptions, read_table
from .wording import quoted

_DECIMAL_MARKS = {None: None, "point": ".", ".": ".", "comma": ",", ",": ","}


def load(
    source: str | os.PathLike[str],
    *,
    target: str | None = None,
    drop: Sequence[str] = (),
    normalize: bool = False,
    decimal: str | None = None,
    header: bool | None = None,
    skip_missing: bool = False,
) -> Dataset:
    """Read a LIBSVM, ARFF or .npz file or a table; or a set of `BUNDLED` or `LIBSVM_SETS` by name.

    `target` and `drop` take names of columns, or numbers from 1. `normalize` scales each feature
    into [−1, 1]. For tables, `decimal` ("point" or "comma") and `header` settle what the content
    leaves open, and `skip_missing` leaves out the rows with a missing value.
    """
    if decimal not in _DECIMAL_MARKS:
        raise RatecheckError(f"--decimal must be point or comma, not {quoted(decimal)}.")
    options = TableOptions(_DECIMAL_MARKS[decimal], header, skip_missing)
    target = None if target is None else str(target)
    drop = [drop] if isinstance(drop, str) else [str(entry) for entry in drop]
    given = os.fspath(source)
    path = Path(os.path.expanduser(given))
    try:
        if os.path.exists(path) and not os.path.isdir(path):
            dataset = _read_file(path, target, drop, options)
        elif given in BUNDLED:
            dataset = read_bundled(given, target, drop)
        elif given in LIBSVM_SETS:
            dataset = _read_lines(_downloaded_lines(fetched(given)), target, drop, TableOptions())
        else:
            raise RatecheckError(_why_not_found(path))
    except RatecheckError as error:
        raise RatecheckError(f"{given}: {error}") from None
    except MemoryError:
        raise RatecheckError(f"{given}: it does not fit in memory. Use a part of it.") from None
    dataset = replace(dataset, name=path.name)
    return normalized(dataset) if normalize else dataset


def _downloaded_lines(path: Path) -> list[str]:
    """A login page, say, must not stay in the cache under the set's name."""
    fault = "the download is cut off or damaged"
    with suppress(RatecheckError):
        content = read_bytes(path)
        fault = "what the server sent is not in LIBSVM format"
        if is_libsvm(lines := text_lines(content)[0]):
            return lines
    path.unlink(missing_ok=True)
    raise RatecheckError(f"{fault}, and was not kept.")


def _read_file(
    path: Path, target: str | None, drop: Sequence[str], options: TableOptions
) -> Dataset:
    content = read_bytes(path)
    if is_numpy(content):
        return read_numpy(content, target, drop)
    lines, assumptions = text_lines(content)
    del content  # the lines are a second copy
    dataset = _read_lines(lines, target, drop, options)
    return replace(dataset, assumptions=(*assumptions, *dataset.assumptions))


def _read_lines(
    lines: Sequence[str], target: str | None, drop: Sequence[str], options: TableOptions
) -> Dataset:
    if is_arff(lines):
        return read_arff(lines, target, drop, options)
    if not is_libsvm(lines):
        return read_table(lines, target, drop, options)
    if target is not None:
        raise RatecheckError("a LIBSVM line starts with its target. Leave out --target.")
    return read_libsvm(lines, drop)


def _why_not_found(path: Path) -> str:
    if os.path.isdir(path):
        return "this is a folder. Name a data file."
    try:
        neighbours = os.listdir(path.parent)
    except (OSError, ValueError):
        neighbours = []
    near = difflib.get_close_matches(path.name, [*neighbours, *BUNDLED, *LIBSVM_SETS], n=1)
    hint = f" Did you mean {near[0]}?" if near else ""
    return (
        f"there is no such file.{hint} The bundled data sets are {', '.join(BUNDLED)}. LIBSVM's "
        "are downloaded by name, such as a9a."
    )
