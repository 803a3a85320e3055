"""The shape of a table in a text file: its separator, its header, and where the data starts."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import NamedTuple

from ..errors import RatecheckError
from .cells import SPREADSHEET_ERROR, is_number, is_word, number
from .columns import Columns
from .limits import check_limit
from .wording import counted, listed, quoted

SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
_COMMENT = re.compile(rf"\s*(?:```|(?!{SPREADSHEET_ERROR}|#{{3,}}[,;\t])#)")
_TRAILING_COMMENT = re.compile(r'(?<=\d)\s+#\s[^"]*$')
_SAMPLE_ROWS, _SAMPLE_CHARACTERS, _SAMPLE_COLUMNS = 200, 500_000, 200
_HEADER_OPTIONS = "Give --header if it names the columns, or --no-header if it is data."


class Record(NamedTuple):
    line: int
    cells: list[str]

    @property
    def width(self) -> int:
        """The number of cells, without the empty ones that spreadsheets add at the end."""
        return next((j + 1 for j in reversed(range(len(self.cells))) if self.cells[j].strip()), 0)


@dataclass(frozen=True)
class Layout:
    separator: str
    columns: Columns
    first_line: int
    sample: list[Record]  # the first rows of data
    assumptions: list[str]


def records(lines: Sequence[str], separator: str, first_line: int = 1) -> Iterator[Record]:
    """The rows that hold something, each with the number of the line it starts on."""
    start = 0

    def content() -> Iterator[str]:
        nonlocal start
        for line_number, line in enumerate(islice(lines, first_line - 1, None), first_line):
            if not start and (_COMMENT.match(line) or not line.strip()):
                continue
            start = start or line_number
            line = _TRAILING_COMMENT.sub("", line) if "#" in line else line
            yield (" ".join(line.split()) if separator == " " else line) + "\n"

    try:
        for cells in csv.reader(content(), delimiter=separator, skipinitialspace=True):
            if any(map(str.strip, cells)):
                yield Record(start, cells)
            start = 0
    except csv.Error:
        raise RatecheckError(
            f"line {start} has a cell of over {csv.field_size_limit():,} characters. "
            "Look for a quotation mark that is never closed."
        ) from None


def find_layout(lines: Sequence[str], header: bool | None) -> Layout:
    longest = max(lines, key=len)  # splitting it costs far more memory than counting in it
    check_limit("features", max(longest.count(mark) for mark in SEPARATORS if mark != " "))
    separator, sample = _separated_sample(lines)
    width = _usual_width(sample)
    check_limit("features", width - 1)
    notes = [f"The file is a table, with {SEPARATORS[separator]} between cells."]
    if comments := sum(1 for line in lines if _COMMENT.match(line)):
        notes.append(f"Skipped {counted(comments, 'comment line')}.")

    names, start = _find_header(sample, separator, width, header)
    if start == len(sample):
        raise RatecheckError("there is a header, but no row of data below it.")
    skipped = [record for record in sample[:start] if record is not names]
    if names is None and header is None:
        names = _commented_header(lines, separator, sample[0].line, width)
    if skipped:
        shown = [f"{line} ({quoted(lines[line - 1].strip(), 30)})" for line, _ in skipped]
        notes.append(f"Skipped as a title or a note: line {listed(shown, most=5)}.")
    if names is None:
        notes.append("There is no header.")
        columns = Columns(width)
    else:
        notes.append(f"Line {names.line} is the header.")
        titles = [cell.strip() for cell in names.cells[: names.width]]
        if len(names.cells) == width - 1 and _are_row_names(sample[start:]):
            titles.insert(0, "")  # R's write.table gives the row names no title
        elif len(names.cells) < width:
            raise RatecheckError(
                f"the header on line {names.line} has {len(titles)} names, but the rows have "
                f"{width} cells. Name every column; or, with decimal commas, put semicolons "
                "between the cells; or, if that line is only a title, give --no-header."
            )
        width = max(width, len(titles))
        columns = Columns(width, titles + [""] * (width - len(titles)))
    return Layout(separator, columns, sample[start].line, sample[start:], notes)


def _separated_sample(lines: Sequence[str]) -> tuple[str, list[Record]]:
    """The separator that gives the most even rows of numbers, and the first rows under it."""
    if declared := re.fullmatch(r'"?sep=([\t;,| ])"?\s*', lines[0], re.IGNORECASE):
        samples = {declared[1]: _sample(lines, declared[1], first_line=2)}
    else:
        samples, failure = {}, None
        for separator in SEPARATORS:
            try:
                samples[separator] = _sample(lines, separator)
            except RatecheckError as error:  # a long row is one huge cell under a wrong separator
                failure = error
        if failure and not any(_usual_width(sample) > 1 for sample in samples.values()):
            raise failure
    if not all(samples.values()):
        raise RatecheckError("the file holds no data.")
    separator = max(samples, key=lambda candidate: _fitness(samples[candidate]))
    if _usual_width(samples[separator]) < 2:
        line = samples[separator][-1].line
        raise RatecheckError(
            f"line {line} ({quoted(lines[line - 1])}) has only one column. A table needs features "
            "and a target, with commas, semicolons, tabs, bars or spaces between them. "
            "A LIBSVM line looks like '1 3:0.5 7:2'."
        )
    return separator, samples[separator]


def _sample(lines: Sequence[str], separator: str, first_line: int = 1) -> list[Record]:
    sample, size = [], 0
    for record in islice(records(lines, separator, first_line), _SAMPLE_ROWS):
        sample.append(record)
        size += len(lines[record.line - 1])
        if size > _SAMPLE_CHARACTERS and len(sample) > 10:
            break
    return sample


def _usual_width(sample: list[Record]) -> int:
    # The later half, where titles have ended.
    widths = Counter(record.width for record in sample[len(sample) // 2 :])
    return max(widths, key=lambda width: (widths[width], width), default=0)


def _fitness(sample: list[Record]) -> tuple[bool, float]:
    width, later = _usual_width(sample), sample[len(sample) // 2 :][:20]
    even = sum(record.width == width for record in later) / len(later)
    cells = [cell for record in later for cell in record.cells[: min(width, _SAMPLE_COLUMNS)]]
    return width > 1, even + sum(map(is_number, cells)) / len(cells)


def _find_header(
    sample: list[Record], separator: str, width: int, header: bool | None
) -> tuple[Record | None, int]:
    """The row of names, if any, and the position in the sample of the first row of data."""
    later = [record for record in sample[len(sample) // 2 :] if len(record.cells) >= width]
    numeric = [
        j
        for j in range(min(width, _SAMPLE_COLUMNS))
        if 2 * sum(is_number(record.cells[j]) for record in later) >= len(later)
    ]
    if not numeric:
        last = sample[-1]
        raise RatecheckError(
            f"no column holds numbers: line {last.line} reads "
            f"{listed([quoted(cell) for cell in last.cells], most=5)}. Add rows of numeric data."
        )

    def count(record: Record, kind: type[float | str]) -> int:
        """How many numbers, or words, the row has in the columns of numbers."""
        test = is_number if kind is float else is_word
        return sum(test(record.cells[j]) for j in numeric if j < len(record.cells))

    def is_data(record: Record) -> bool:
        full = sum(bool(cell.strip()) for cell in record.cells) > width / 2 + 0.5
        return count(record, float) > 0 and (full or not any(map(is_word, record.cells)))

    def is_units(record: Record) -> bool:
        only_dashes = all(cell.strip() in ("", "-") for cell in record.cells)
        return only_dashes or (count(record, str) > 0 and not count(record, float))

    def could_be_data(record: Record) -> bool:
        fits = count(record, float) > 0 and not count(record, str)
        return fits or is_number(record.cells[0]) or record.width == width

    def could_name_columns(record: Record) -> bool:
        if separator == " ":  # any title is several words
            return record.width in (width - 1, width) and record.width > 1
        return record.width > 1

    start = next((k for k, record in enumerate(sample) if is_data(record)), len(sample))
    candidates = [
        record
        for record in sample[:start]
        if count(record, str) and not count(record, float) and could_name_columns(record)
    ]
    if candidates and header is not False:
        # Rows of units or of group names repeat themselves or have gaps.
        names = max(
            candidates,
            key=lambda r: (r.width == width, r.width >= width - 1, len({*r.cells} - {""})),
        )
        start = sample.index(names) + 1
        while start < len(sample) and is_units(sample[start]):
            start += 1
        return names, start
    # With no header below it, what could be a damaged row is no title.
    start = next((k for k in range(start) if could_be_data(sample[k])), start)
    if start == len(sample):
        return None, 0
    first = sample[start]
    if header is None:
        header = _is_header_with_numbers(first, count(first, str) > 0)
    return (first, start + 1) if header else (None, start)


def _is_header_with_numbers(record: Record, has_words: bool) -> bool:
    """Whether a first row with numbers in it is a header, such as `0,1,2,target`."""
    values = [number(cell, ".") for cell in record.cells if is_number(cell)]
    counts_up = len(values) > 1 and all(
        a is not None and a.is_integer() and b == a + 1 for a, b in pairwise(values)
    )
    if has_words and counts_up and len(values) > 2:
        return True
    if has_words:
        raise RatecheckError(
            f"line {record.line} ({quoted(', '.join(record.cells), 60)}) has both numbers and "
            f"words above columns of numbers. {_HEADER_OPTIONS}"
        )
    if counts_up and ((values[0] == 0 and len(values) > 2) or (values[0] == 1 and len(values) > 4)):
        raise RatecheckError(
            f"line {record.line} counts {listed(record.cells, most=5)}, like column numbers. "
            + _HEADER_OPTIONS
        )
    return False


def _commented_header(
    lines: Sequence[str], separator: str, first_line: int, width: int
) -> Record | None:
    """NumPy's savetxt writes the names as a comment just above the data."""
    above = lines[first_line - 2].strip() if first_line > 1 else ""
    if not above.startswith("#"):
        return None
    for _, cells in records([above.lstrip("# ")], separator):
        if len(cells) == width and all(map(is_word, cells)):
            return Record(first_line - 1, cells)
    return None


def _are_row_names(sample: list[Record]) -> bool:
    firsts = [record.cells[0] for record in sample]
    counting = firsts == [str(k + 1) for k in range(len(firsts))]
    return counting or (len(set(firsts)) == len(firsts) and all(map(is_word, firsts)))
