"""Weka's ARFF. The header says what each column is, so nothing is guessed from the values.

SciPy's reader refuses strings, double quotes, tabs and comments after a row, and names no line.
"""

from __future__ import annotations

import re
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..errors import RatecheckError
from .cells import is_missing, plain_numbers
from .columns import Columns
from .dataset import Dataset
from .layout import Record
from .limits import check_limit
from .table import TableOptions, checked_label, checked_number, dataset_of, missing_value
from .wording import counted, listed, quoted

_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_BEFORE_COMMENT = re.compile(rf"(?:(?<![^\s,{{])(?:{_QUOTED})|[^%])*+")
_WORD = re.compile(rf"{_QUOTED}|\S+")
_BEFORE_COMMA = re.compile(rf"\s*+({_QUOTED}|[^,]*)\s*,")
_ATTRIBUTE = re.compile(rf"@attribute\s+({_QUOTED}|[^\s{{]++)\s*(\{{.*\}}|[a-z]+\b).*", re.I)
_NUMERIC = ("numeric", "real", "integer")


class Attribute(NamedTuple):
    name: str
    kind: str  # "numeric", "nominal", "string" or "date"
    values: frozenset[str] = frozenset()  # those that a nominal attribute may take


def _content(lines: Sequence[str]) -> Iterator[tuple[int, str]]:
    """The numbered lines that hold something, without their comments."""
    for number, line in enumerate(lines, 1):
        if "%" in line and (kept := _BEFORE_COMMENT.match(line)):
            line = kept[0]
        if line := line.strip():
            yield number, line


def is_arff(lines: Sequence[str]) -> bool:
    """Whether a line declares the relation or an attribute. A title may stand above it."""
    starts = ("@relation ", "@relation\t", "@attribute ", "@attribute\t")
    return any(line.lstrip()[:11].lower().startswith(starts) for line in lines[:2000])


def read_arff(
    lines: Sequence[str], target: str | None, drop: Sequence[str], options: TableOptions
) -> Dataset:
    content = _content(lines)
    attributes = _header(content)
    columns = Columns(len(attributes), [attribute.name for attribute in attributes])
    chosen, dropped, notes = columns.choose(target, drop)
    features = [j for j in range(columns.count) if j != chosen and j not in dropped]
    _require_usable(attributes, columns, features, chosen)
    has_labels = attributes[chosen].kind != "numeric"
    numeric = features if has_labels else [*features, chosen]

    values, labels, line_numbers, incomplete = array("d"), [], array("q"), []
    for record in (_record(number, line, columns) for number, line in content):
        row = plain_numbers([record.cells[j] for j in numeric], ".")
        # "-" and "NA" are missing numbers, but may well be the names of classes.
        gaps = [] if row else [j for j in numeric if is_missing(record.cells[j])]
        if record.cells[chosen] in ("?", ""):
            gaps.append(chosen)
        if gaps and options.skip_missing:
            incomplete.append(record.line)
            continue
        if gaps:
            raise missing_value(record, gaps[0], columns)
        values.extend(row or [checked_number(record, j, ".", columns) for j in numeric])
        check_limit("stored values", len(values))
        line_numbers.append(record.line)
        if has_labels:
            labels.append(_label(record, chosen, attributes[chosen], columns))
    if not line_numbers and not incomplete:
        raise RatecheckError("there is no row of data below @data.")
    notes = ["The file is in ARFF format.", *notes]
    dataset = dataset_of(values, labels, line_numbers, incomplete, numeric, columns, notes)
    # A table's labels become numbers if they all look like numbers. These are declared not to be.
    return replace(dataset, targets=np.array(labels)) if has_labels else dataset


def _header(content: Iterator[tuple[int, str]]) -> list[Attribute]:
    """Reads up to the line @data."""
    attributes: list[Attribute] = []
    for number, line in content:
        keyword = line.split()[0].lower()
        if line.lower() == "@data":
            return attributes
        if keyword == "@attribute":
            attributes.append(_attribute(number, line))
            check_limit("features", len(attributes) - 1)
        elif keyword != "@relation" and (attributes or "@" in keyword):
            raise RatecheckError(
                f"line {number} ({quoted(line)}) is not an @attribute, and no line @data stands "
                "alone above it. Correct it, or put % in front of it."
            )
    raise RatecheckError("this ARFF file has no @data line.")


def _attribute(number: int, line: str) -> Attribute:
    if declared := _ATTRIBUTE.fullmatch(line):
        name, kind = _unquoted(declared[1]), declared[2]
        if kind.startswith("{"):
            return Attribute(name, "nominal", frozenset(_values(kind[1:-1])))
        if kind.lower() in _NUMERIC:
            return Attribute(name, "numeric")
        if kind.lower() in ("string", "date"):
            return Attribute(name, kind.lower())
    raise RatecheckError(
        f"line {number} ({quoted(line, 60)}) must give a name, in quotes if it has spaces, and "
        "then numeric, string, date, or a list such as {yes,no}."
    )


def _unquoted(value: str) -> str:
    value = value.strip()
    if len(value) > 1 and value[0] == value[-1] and value[0] in "'\"":
        return re.sub(r"\\(.)", r"\1", value[1:-1])
    return value


def _values(text: str) -> list[str]:
    """Commas separate the values, or where there is none, tabs or spaces do."""
    words = _WORD.findall(text)
    has_commas = any("," in word for word in words if word == _unquoted(word))
    values = _BEFORE_COMMA.findall(text + ",") if has_commas else words
    return [_unquoted(value) for value in values]


def _record(number: int, line: str, columns: Columns) -> Record:
    if line.startswith("{"):
        raise RatecheckError(f"line {number} is sparse ARFF. Save the data as LIBSVM.")
    record = Record(number, _values(line))
    if len(record.cells) < columns.count or record.width > columns.count:
        if re.fullmatch(r"\{.*\}", record.cells[-1]):
            raise RatecheckError(f"line {number} gives its row a weight. Remove the weights.")
        raise RatecheckError(
            f"line {number} has {counted(record.width, 'value')}, but there are {columns.count} "
            "attributes."
        )
    return record


def _require_usable(
    attributes: list[Attribute], columns: Columns, features: list[int], chosen: int
) -> None:
    """A code or a date may look like a number, but sums and products of them mean nothing."""
    if others := [j for j in features if attributes[j].kind != "numeric"]:
        named = listed([f"{columns.describe(j)} as {attributes[j].kind}" for j in others])
        drop = ",".join(columns.argument(j) for j in others[:30])
        raise RatecheckError(
            f"the header declares {named}. Features must be numeric. Give --drop {drop}, or "
            "--target for the one that is the label. If the values are quantities, declare them "
            "as numeric."
        )
    if attributes[chosen].kind == "date":
        raise RatecheckError(
            f"the target, {columns.describe(chosen)}, is a date. Leave it out with "
            f"--drop {columns.argument(chosen)}."
        )


def _label(record: Record, column: int, attribute: Attribute, columns: Columns) -> str:
    if attribute.kind == "nominal" and record.cells[column] not in attribute.values:
        raise RatecheckError(
            f"line {record.line}, {columns.describe(column)}: {quoted(record.cells[column])} is "
            f"not among the header's {listed([quoted(v) for v in sorted(attribute.values)])}."
        )
    return checked_label(record, column, columns)
