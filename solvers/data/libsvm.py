"""LIBSVM (SVMlight) text. scikit-learn parses it; this module finds the line that is at fault."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator, Sequence
from itertools import dropwhile, islice, takewhile
from typing import Any, NamedTuple

import numpy as np

from ..errors import RatecheckError
from .cells import is_missing, is_word, plain_numbers
from .dataset import Dataset, first_unusable, from_arrays, unusable
from .limits import LIMITS, check_limit
from .wording import counted, listed, quoted

_PAIR = re.compile(r"(qid|[+-]?\d+):[^:;,]*(,\d+)?")
_PADDING = re.compile(r":\s+(?=[^\s:]+(?!\S))")  # as in "63: .50", but not in "63: 64:1"
_LABEL = re.compile(r"[^,;]*|[\d,+-]+")
_PLAIN = str.maketrans("−–\u00a0\u202f", "--  ")
_LONGEST_LABEL = 200


class Entry(NamedTuple):
    line: int
    label: str
    pairs: str


def _entries(lines: Sequence[str]) -> Iterator[Entry]:
    for line_number, line in enumerate(lines, 1):
        content = line.partition("#")[0]
        parts = (content if content.isascii() else content.translate(_PLAIN)).split(None, 1)
        if parts and not line.startswith("```"):
            yield Entry(line_number, parts[0], _PADDING.sub(":", "".join(parts[1:])))


def is_libsvm(lines: Sequence[str]) -> bool:
    """Whether most of the first rows with more than a label go on with index:value pairs."""
    votes = []
    for entry in islice((entry for entry in _entries(lines) if entry.pairs), 100):
        tokens = entry.pairs[:1000].split()
        pairs = sum(1 for token in tokens if _PAIR.fullmatch(token))
        votes.append(2 * pairs >= len(tokens) and _LABEL.fullmatch(entry.label) is not None)
    return any(votes) and 2 * sum(votes) >= len(votes)


def read_libsvm(lines: Sequence[str], drop: Sequence[str]) -> Dataset:
    everything = list(_entries(lines))
    entries = list(dropwhile(_is_title, everything))
    notes = ["The file is in LIBSVM format."]
    if titles := everything[: len(everything) - len(entries)]:
        shown = [f"{line} ({quoted(lines[line - 1].strip(), 30)})" for line, _, _ in titles]
        notes.append(f"Skipped as a title or a note: line {listed(shown, most=5)}.")
    if counts := _counts(entries):
        notes.append(f"Line {entries.pop(0).line} counts the rows and the features.")
    targets = _targets(entries)
    rows = _rows(entries)
    if rows.nnz == 0:
        raise RatecheckError("no row has a feature. A LIBSVM line looks like '1 3:0.5 7:2'.")
    base = min(1, int(rows.indices.min()))
    rows = rows[:, base:]
    if counts and rows.shape[1] > counts[1]:
        raise RatecheckError(
            f"the first line promises {counted(counts[1], 'feature')}, but there are "
            f"{rows.shape[1]}. Correct it, or put # in front of it."
        )
    notes.append(f"Indices start at {base}, and the highest is {rows.shape[1] - 1 + base}.")
    if any(entry.pairs.startswith("qid:") for entry in entries):
        notes.append("The qid fields are ignored.")
    if empty := int((np.diff(rows.indptr) == 0).sum()):
        notes.append(f"Kept {counted(empty, 'row')} with no feature.")
    if drop:
        dropped = _dropped(drop, base, rows.shape[1])
        rows = rows[:, np.delete(np.arange(rows.shape[1]), dropped)]
        notes.append(f"Left out: feature {listed([str(j + base) for j in dropped])}.")
    return from_arrays(rows, targets).assuming(*notes)


def _is_title(entry: Entry) -> bool:
    """Several words, and no pair. One word alone may be the label of a row with no feature."""
    first, *rest = (token.strip(",;") for token in (entry.label, *entry.pairs.split()))
    has_pair = any(_PAIR.fullmatch(token) for token in rest)
    return is_word(first) and any(map(is_word, rest)) and not has_pair


def _counts(entries: list[Entry]) -> list[int]:
    """Some tools begin with the numbers of rows, of features and perhaps of labels."""
    text = f"{entries[0].label} {entries[0].pairs}".strip()
    if not re.fullmatch(r"[0-9]{1,18}(\s+[0-9]{1,18}){1,2}", text):
        return []
    counts = [*map(int, text.split())]
    if counts[0] != len(entries) - 1:
        raise RatecheckError(
            f"line {entries[0].line} ({quoted(text)}) has no index:value pair. If it counts the "
            f"rows, there are {len(entries) - 1} and not {counts[0]}. Correct it, or put # in "
            "front of it."
        )
    return counts


def _targets(entries: list[Entry]) -> Any:
    labels = [entry.label for entry in entries]
    if (numbers := plain_numbers(labels, ".")) is not None:
        if (bad := first_unusable(np.array(numbers))) is not None:
            raise unusable(f"the label on line {entries[bad].line}", numbers[bad])
        return numbers
    all_words = all(map(is_word, set(labels)))
    for line, label, pairs in entries:
        if label.endswith(",") or pairs.startswith(","):  # the labels go on past a space
            label = " ".join([label, *takewhile(lambda word: ":" not in word, pairs.split())])
        if ":" in label:
            raise RatecheckError(f"line {line} starts with {quoted(label)}. Put a label before it.")
        if "," in label:
            raise RatecheckError(
                f"line {line} has several labels, or a decimal comma ({quoted(label)}). "
                "Multi-label data is not supported: keep one label a row, with a decimal point."
            )
        if is_missing(label):
            raise RatecheckError(
                f"the label on line {line} is missing ({quoted(label)}). "
                "Fill it in, or remove the line."
            )
        if len(label) > _LONGEST_LABEL or not (all_words or plain_numbers([label], ".")):
            raise RatecheckError(
                f"line {line}: the label {quoted(label)} is not a finite number, as the others "
                "are. Correct it, or put # in front of the line."
            )
    return labels


def _rows(entries: list[Entry]) -> Any:
    from sklearn.datasets import load_svmlight_file

    content = "".join(f"0 {entry.pairs}\n" for entry in entries).encode()
    try:
        rows = load_svmlight_file(io.BytesIO(content), zero_based=True)[0]
    except (ValueError, OverflowError):
        rows = None
    if (
        rows is None
        or b"_" in content  # Python reads 1_0 as 10
        or rows.shape[1] > LIMITS["features"]
        or first_unusable(rows.data) is not None
    ):
        for entry in entries:
            _check_pairs(entry)
    if rows is None:
        raise RatecheckError("the index:value pairs cannot be read. Write them in plain ASCII.")
    return rows


def _check_pairs(entry: Entry) -> None:
    where, previous = f"line {entry.line}", -1
    tokens = entry.pairs.split()
    for token in tokens[entry.pairs.startswith("qid:") :]:
        index, colon, value = token.partition(":")
        if not colon or not re.fullmatch(r"\+?[0-9]+", index):
            raise RatecheckError(
                f"{where}: {quoted(token)} is not a pair such as 3:0.5, with a whole index of 0 "
                "or more. Correct it."
            )
        position = int(index.lstrip("+0")[:20] or 0)
        check_limit("features", position, f"{where}, index {quoted(index)}")
        if position <= previous:
            raise RatecheckError(
                f"{where}: index {position} comes after {previous}. "
                "Sort each row's indices, and give each only once."
            )
        previous = position
        try:
            number = float(value.replace("_", "?").encode())
        except ValueError:
            fault = "has no value" if is_missing(value) else "has a value that is not a number"
            raise RatecheckError(
                f"{where}: {quoted(token)} {fault}. Write it like 3:0.5, with a decimal point."
            ) from None
        if first_unusable(np.array(number)) is not None:
            raise unusable(f"{where}, feature {position}", number)


def _dropped(drop: Sequence[str], base: int, d: int) -> list[int]:
    parts = [part.strip() for entry in drop for part in entry.split(",")]
    for part in parts:
        if not re.fullmatch(r"[0-9]{1,18}", part) or not base <= int(part) < d + base:
            raise RatecheckError(
                f"--drop {quoted(part)} is not a feature. Give an index from {base} to "
                f"{d - 1 + base}."
            )
    return sorted({int(part) - base for part in parts})
