"""CSV, TSV and other delimited text, as a dense data set."""

from __future__ import annotations

import re
from array import array
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import RatecheckError
from .cells import decimal_mark, is_missing, is_number, is_word, number, plain_numbers
from .columns import Columns
from .dataset import Dataset, first_unusable, from_arrays, unusable
from .layout import Layout, Record, find_layout, records
from .limits import check_limit
from .wording import counted, listed, quoted

_IDENTIFIER = re.compile(
    r"(.*[_ .])?(id|index)|#|no\.?|row([_ .]?(name|num|number)s?)?|unnamed: 0", re.IGNORECASE
)
_LONGEST_LABEL = 200  # NumPy pads every label to the longest


@dataclass(frozen=True)
class TableOptions:
    """What a table cannot always say about itself. None lets the content decide."""

    decimal: str | None = None
    header: bool | None = None
    skip_missing: bool = False


def read_table(
    lines: Sequence[str], target: str | None, drop: Sequence[str], options: TableOptions
) -> Dataset:
    layout = find_layout(lines, options.header)
    columns, notes = layout.columns, list(layout.assumptions)
    chosen, dropped, choice = columns.choose(target, drop)
    notes += choice
    features = [j for j in range(columns.count) if j != chosen and j not in dropped]
    if len(features) > 1 and features[0] == 0 and _is_row_index(layout):
        features.pop(0)
        notes.append("Column 1 has no name and numbers or names the rows, so it is left out.")
    _refuse_text_columns(layout, features)
    text_labels = _holds_text(layout, chosen)
    numeric = features if text_labels else [*features, chosen]
    mark = options.decimal or _decimal_mark(lines, layout, numeric)
    if mark == ",":
        notes.append("The decimal mark is a comma.")

    values, labels, line_numbers, incomplete = array("d"), [], array("q"), []
    for record in records(lines, layout.separator, layout.first_line):
        _check_width(record, columns)
        row = plain_numbers([record.cells[j] for j in numeric], mark)
        if row is None or (text_labels and is_missing(record.cells[chosen])):
            gap = next((j for j in (*features, chosen) if is_missing(record.cells[j])), None)
            if gap is not None and options.skip_missing:
                incomplete.append(record.line)
                continue
            if gap is not None:
                is_empty = all(map(is_missing, _cells(layout, gap))) and len(layout.sample) > 1
                raise missing_value(record, gap, columns, is_empty)
            row = [checked_number(record, j, mark, columns) for j in numeric]
        values.extend(row)
        check_limit("stored values", len(values))
        line_numbers.append(record.line)
        if text_labels:
            labels.append(checked_label(record, chosen, columns))
    return dataset_of(values, labels, line_numbers, incomplete, numeric, columns, notes)


def dataset_of(
    values: array[float],
    labels: list[str],
    line_numbers: Sequence[int],
    incomplete: list[int],
    numeric: list[int],
    columns: Columns,
    notes: list[str],
) -> Dataset:
    """`values` holds the `numeric` columns, row by row. With no `labels`, the last is the target.

    `line_numbers` are those of these rows, and `incomplete` those of the rows that were skipped.
    """
    if not line_numbers:
        raise RatecheckError("every row has a missing value. Leave out empty columns with --drop.")
    if incomplete:
        rows, lines = counted(len(incomplete), "row"), listed([*map(str, incomplete)])
        notes = [*notes, f"Skipped {rows} with a missing value: line {lines}."]

    matrix = np.frombuffer(values).reshape(-1, len(numeric))
    if (bad := first_unusable(matrix)) is not None:
        i, j = divmod(bad, len(numeric))
        raise unusable(f"line {line_numbers[i]}, {columns.describe(numeric[j])}", matrix[i, j])
    features = numeric if labels else numeric[:-1]
    dataset = from_arrays(matrix[:, : len(features)], labels or matrix[:, -1])
    return dataset.assuming(*notes, *_identifier_warnings(dataset, features, columns))


def _cells(layout: Layout, column: int) -> list[str]:
    return [record.cells[column] for record in layout.sample if column < len(record.cells)]


def _holds_text(layout: Layout, column: int) -> bool:
    cells = _cells(layout, column)
    return not plain_numbers(cells, ".") and sum(map(is_word, cells)) > sum(map(is_number, cells))


def _is_row_index(layout: Layout) -> bool:
    """pandas and R save the index as a first column with no name."""
    names, cells = layout.columns.names, _cells(layout, 0)
    unnamed = bool(names) and not names[0] and all(names[1:])
    distinct = len(set(cells)) == len(cells)
    return unnamed and distinct and all(cell.isdigit() or is_word(cell) for cell in cells)


def _refuse_text_columns(layout: Layout, features: list[int]) -> None:
    """Name them all at once, so that one more attempt is enough."""
    text = [j for j in features if _holds_text(layout, j)]
    if not text:
        return
    columns = layout.columns
    line, cell = next(
        (line, cells[text[0]])
        for line, cells in layout.sample
        if text[0] < len(cells) and is_word(cells[text[0]])
    )
    drop = ",".join(columns.argument(j) for j in text[:30])
    raise RatecheckError(
        f"there is text in {listed([columns.describe(j) for j in text])}, such as {quoted(cell)} "
        f"on line {line}. Features must be plain numbers. Leave text out with --drop {drop}, or, "
        f"if it is the label, give --target {columns.argument(text[0])}."
    )


def _decimal_mark(lines: Sequence[str], layout: Layout, numeric: list[int]) -> str:
    hides_commas = '"' if layout.separator == "," else ","
    if layout.separator != ";" and not any(hides_commas in line for line in lines):
        return "."
    cells = (
        (line, cells[j])
        for line, cells in records(lines, layout.separator, layout.first_line)
        for j in numeric
        if j < len(cells)
    )
    return decimal_mark(cells, commas_are_usual=layout.separator == ";")


def _check_width(record: Record, columns: Columns) -> None:
    found = len(record.cells)
    if found < columns.count or (found > columns.count and record.width > columns.count):
        raise RatecheckError(
            f"line {record.line} has {counted(record.width, 'cell')}, but the table has "
            f"{columns.count} columns. Correct the line, or put # in front of it."
        )


def missing_value(
    record: Record, column: int, columns: Columns, is_all_missing: bool = False
) -> RatecheckError:
    where, cell = f"line {record.line}, {columns.describe(column)}", record.cells[column].strip()
    drop = f"leave the column out with --drop {columns.argument(column)}"
    if is_all_missing:
        return RatecheckError(f"{where} has no value, nor have the rows below. Fill it, or {drop}.")
    return RatecheckError(
        f"{where} has a missing value ({quoted(cell) if cell else 'an empty cell'}). "
        f"Fill it in, skip such rows with --skip-missing, or {drop}."
    )


def checked_number(record: Record, column: int, mark: str, columns: Columns) -> float:
    cell = record.cells[column]
    if (value := number(cell, mark)) is not None:
        return value
    where = f"line {record.line}, {columns.describe(column)}: {quoted(cell)}"
    if is_number(cell):
        raise RatecheckError(
            f"{where} does not fit the decimal mark '{mark}'. Use one mark in the whole file, "
            "and name it with --decimal."
        )
    raise RatecheckError(
        f"{where} is not a number. Correct it, or leave the column out with "
        f"--drop {columns.argument(column)}."
    )


def checked_label(record: Record, column: int, columns: Columns) -> str:
    label = record.cells[column].strip()
    if "\n" in label or len(label) > _LONGEST_LABEL:
        raise RatecheckError(
            f"line {record.line}, {columns.describe(column)}: {quoted(label)} is too long for a "
            "label. Close any open quotation mark, or pick another column with --target."
        )
    return label


def _identifier_warnings(dataset: Dataset, features: list[int], columns: Columns) -> list[str]:
    """An id is a number, so it cannot be refused, but it is rarely meant as a feature."""
    first = dataset.rows[:, 0]
    nearly_unique = len(first) >= 20 and len(np.unique(first)) >= 0.9 * len(first)
    serial = nearly_unique and ((np.diff(first) == 1).all() or first.min() >= 10_000)
    suspects = {j for j in features if _IDENTIFIER.fullmatch(columns.name(j))}
    if features[0] == 0 and serial and (first == first.round()).all():
        suspects.add(0)
    return [
        f"One feature, {columns.describe(j)}, may be an identifier; "
        f"--drop {columns.argument(j)} leaves it out."
        for j in sorted(suspects)[:5]
    ]
