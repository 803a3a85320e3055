"""What one cell means: a number as people spell it, a missing value, or a word."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable

from ..errors import RatecheckError
from .wording import quoted

SPREADSHEET_ERROR = r"#(?:N/A|NV|[A-Z/0]+[!?])"
_MISSING = re.compile(
    rf"|\?|-+|\.|—|–|na|n/a|n\.a\.|<na>|[+-]?nan|null|\\n|#+|{SPREADSHEET_ERROR}", re.IGNORECASE
)
_TRUTH = {"true": 1.0, "false": 0.0}
_PLAIN_SIGNS = str.maketrans("−–－＋．，’\u00a0\u202f\u2009", "---+.,'\u00a0\u00a0\u00a0")


def _spelling(mark: str, groups: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?P<group>[{groups}])\d{{3}}(?:(?P=group)\d{{3}})*)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eEdD][+-]?\d+)?")


_SPELLINGS = {".": _spelling(".", ",'\u00a0"), ",": _spelling(",", ". '\u00a0")}


def number(cell: str, mark: str) -> float | None:
    """The value under the given decimal mark, or None if the cell is not a number."""
    text = cell.translate(_PLAIN_SIGNS).strip()
    if text.lower() in _TRUTH:
        return _TRUTH[text.lower()]
    if text.lower().lstrip("+-") in ("inf", "infinity"):
        return math.inf
    if text.startswith("(") and text.endswith(")"):  # negatives as accountants write them
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]
    match = None if text.endswith(",") else _SPELLINGS[mark].fullmatch(text)
    if match is None:
        return None
    digits = text.replace(match["group"], "") if match["group"] else text
    return float(digits.replace(",", ".").lower().replace("d", "e"))


def plain_numbers(cells: list[str], mark: str) -> list[float] | None:
    """The fast way through a row. None if some cell needs a closer look."""
    joined = "".join(cells)
    if "_" in joined or (mark == "," and "." in joined):  # float() would take either
        return None
    try:
        values = list(map(float, cells if mark == "." else (c.replace(",", ".") for c in cells)))
    except ValueError:
        return None
    return values if math.isfinite(sum(values)) else None


def is_number(cell: str) -> bool:
    return number(cell, ".") is not None or number(cell, ",") is not None


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell.strip()) is not None


def is_word(cell: str) -> bool:
    return not is_missing(cell) and not is_number(cell)


def decimal_mark(cells: Iterable[tuple[int, str]], commas_are_usual: bool) -> str:
    """The mark of the first number that can be read in only one way. Takes (line, cell) pairs."""
    doubtful = None
    for line, cell in cells:
        if "." not in cell and "," not in cell:
            continue
        with_point, with_comma = number(cell, "."), number(cell, ",")
        if (with_point is None) != (with_comma is None):
            return "." if with_comma is None else ","
        if with_point != with_comma and (commas_are_usual or "," in cell):
            doubtful = doubtful or (
                f"line {line}: {quoted(cell)} may mean {with_point:g} or {with_comma:g}, and no "
                "other number settles it. Give --decimal point or --decimal comma."
            )
    if doubtful:
        raise RatecheckError(doubtful)
    return "."
