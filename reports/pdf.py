"""The report as a PDF. Typst gets the content as JSON, so no text can become markup."""

from __future__ import annotations

import dataclasses
import json
from pathlib import Path
from typing import Any

import matplotlib
import typst

from ..solvers.errors import RatecheckError
from . import wording
from .content import Content
from .files import MARK
from .page import TEMPLATES

# Already drawn or tabulated by now, and they may hold numbers that JSON cannot.
_RAW = {"curves", "worst_cases", "picture", "panels", "growth"}


def render_pdf(content: Content) -> bytes:
    document = _plain(content) | {"mark": MARK, "notation": wording.NOTATION}
    document["findings"] = [entry.anchor for entry in content.findings]
    document["proved"] = [entry.anchor for entry in content.proved]
    document["gallery"] = [entry.anchor for entry in content.gallery]
    try:
        return typst.compile(
            str(TEMPLATES / "report.typ"),
            format="pdf",
            font_paths=[str(Path(matplotlib.get_data_path()) / "fonts" / "ttf")],
            sys_inputs={"report": json.dumps(document)},
            pdf_tags=False,  # tags on every table cell would double the file
        )
    except typst.TypstError as error:
        raise RatecheckError(f"the PDF could not be typeset: {error}") from None


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        names = (field.name for field in dataclasses.fields(value) if field.name not in _RAW)
        return {name: _plain(getattr(value, name)) for name in names}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    if isinstance(value, bool) or value is None:
        return value
    return wording.printable(str(value))
