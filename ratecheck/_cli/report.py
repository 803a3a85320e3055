"""`ratecheck report`."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Annotated

import typer

from .output import echo


def report(
    directory: Annotated[
        Path, typer.Argument(metavar="[DIR]", help="The folder that `ratecheck verify` wrote.")
    ] = Path("ratecheck-results"),
    latex: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ID",
            help="Put this claim in claims.tex. Repeat it, or use a glob. Default: the refuted.",
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print only JSON.")] = False,
) -> None:
    """Render a folder's verdicts as HTML and PDF, with a CSV table and LaTeX for a review."""
    from ..reports.report import write_report

    paths = write_report(directory, latex=latex or ())
    if as_json:
        echo(json.dumps({path.suffix[1:]: str(path) for path in paths}))
    else:
        echo("\n".join(map(str, paths)))
