"""Weka's ARFF. SciPy reads the header; the rows are a table's, so that each keeps its line."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import replace

from ..errors import RatecheckError
from .dataset import Dataset
from .table import TableOptions, read_table

_TEXT_TYPE = re.compile(r"\s(string|date(\s.*)?)$", re.IGNORECASE)  # SciPy reads no strings
_SINGLY_QUOTED = re.compile(r"""("[^"]*")|'((?:[^'\\]|\\.)*)'""")


def _content(lines: Sequence[str]) -> list[str]:
    return ["" if line.lstrip().startswith("%") else line.strip() for line in lines]


def is_arff(lines: Sequence[str]) -> bool:
    return next(filter(None, _content(lines[:2000])), "").lower().startswith("@relation")


def read_arff(
    lines: Sequence[str], target: str | None, drop: Sequence[str], options: TableOptions
) -> Dataset:
    lines = _content(lines)
    end = next((k for k, line in enumerate(lines) if line.lower().startswith("@data")), None)
    if end is None:
        raise RatecheckError("this ARFF file has no @data line.")
    names, header = _names(lines[: end + 1]), io.StringIO()
    csv.writer(header, quoting=csv.QUOTE_ALL, lineterminator="").writerow(names)
    rows = [_SINGLY_QUOTED.sub(_doubly_quoted, line) for line in lines[end + 1 :]]
    for number, row in enumerate(rows, end + 2):
        if row.startswith("{"):
            raise RatecheckError(f"line {number} is sparse ARFF. Save the data as LIBSVM.")
        if row and (count := len(next(csv.reader([row], skipinitialspace=True)))) != len(names):
            raise RatecheckError(
                f"line {number} has {count} values, but there are {len(names)} attributes."
            )
    table = ["sep=,", *[""] * (end - 1), header.getvalue(), *rows]
    dataset = read_table(table, target, drop, replace(options, decimal=".", header=True))
    notes = (note for note in dataset.assumptions[1:] if not note.endswith("is the header."))
    return replace(dataset, assumptions=("The file is in ARFF format.", *notes))


def _names(header: list[str]) -> list[str]:
    from scipy.io import arff

    text = "\n".join(_TEXT_TYPE.sub(" {text}", line) for line in header)
    try:
        names = arff.loadarff(io.StringIO(text + "\n"))[1].names()
    except (ValueError, NotImplementedError, StopIteration, OSError) as error:
        raise RatecheckError(f"the ARFF header cannot be read: {error}") from None
    return [name.strip("\"'") for name in names]


def _doubly_quoted(found: re.Match[str]) -> str:
    return found[1] or '"{}"'.format(re.sub(r"\\(.)", r"\1", found[2]).replace('"', '""'))
