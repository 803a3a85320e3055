"""The results as CSV, one row for each claim."""

from __future__ import annotations

import csv
import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..verify.evidence.results import Result, RunRecord
from .files import MARK, cite
from .wording import printable

COLUMNS = (
    *("id", "verdict", "expected", "evidence", "ratio", "kind", "title", "source", "statement"),
    *("conditions", "reason", "notes", "repair", "witness", "seed"),
    *("covers_in_words", "covers_n", "covers_t", "covers_parameters", "file", "options"),
    f"generator ({MARK})",
)


def render_csv(record: RunRecord, directory: Path, changed: Sequence[Result] = ()) -> bytes:
    stream = io.StringIO()
    writer = csv.DictWriter(stream, COLUMNS)
    writer.writeheader()
    rows = [_row(result, directory) for result in record.results]
    rows += [{"id": claim_id, "verdict": "pending"} for claim_id in record.pending]
    rows += [{"id": result.id, "verdict": "changed"} | _subject(result) for result in changed]
    common = {"seed": record.seed, COLUMNS[-1]: record.versions.get("ratecheck", "")}
    for row in rows:
        writer.writerow({name: _cell(value) for name, value in (common | row).items()})
    # Excel reads UTF-8 only after a byte order mark.
    return stream.getvalue().encode("utf-8-sig")


def _row(result: Result, directory: Path) -> dict[str, Any]:
    claim = result.claim
    return {
        **{name: getattr(result, name) for name in (*COLUMNS[:5], "reason")},
        **{name: getattr(claim, name) for name in ("kind", "title", "source", "notes", "repair")},
        "covers_in_words": result.covers_in_words,
        **{f"covers_{k.lower()}": (result.covers or {}).get(k) for k in ("n", "T", "parameters")},
        "statement": claim.statement.text,
        "conditions": "; ".join([*claim.assumptions, *(c.text for c in claim.conditions)]),
        "witness": result.witness and cite(result.witness, directory).name,
        **_subject(result),
    }


def _subject(result: Result) -> dict[str, Any]:
    if result.subject is None:
        return {}
    return {"seed": result.seed, "file": result.subject.file, "options": result.subject.options}


def _cell(value: Any) -> Any:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    if not isinstance(value, str):
        return value
    text = printable(value)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
