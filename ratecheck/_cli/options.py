"""Arguments and options that several commands share."""

from __future__ import annotations

import json
import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..solvers.errors import RatecheckError
from ..verify.evidence.paths import join_command
from .output import echo

if TYPE_CHECKING:
    from ..verify.selection import Selected

Claims = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="[ID | FILE.py]...",
        help="Ids, globs such as 'svrg.*', or files of your own claims. Default: the catalogue.",
    ),
]
OneClaim = Annotated[
    list[str],
    typer.Argument(metavar="[FILE.py] ID", help="One claim, and its file if it is yours."),
]
All = Annotated[bool, typer.Option("--all", help="The papers and every shelf, such as known.*.")]
Json = Annotated[bool, typer.Option("--json", help="Print only JSON.")]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The results folder.")]
Seed = Annotated[int, typer.Option(metavar="N", min=0, help="The seed of all randomness.")]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Fix a symbol. Repeat it for more."),
]
Bound = Annotated[str | None, typer.Option(metavar="EXPR", help="Replace the bound.")]
MaxStep = Annotated[str | None, typer.Option(metavar="EXPR", help="Replace the limit on the step.")]

DEFAULT_OUT = Path("ratecheck-results")


def named(claims: list[str] | None, everything: bool) -> list[str]:
    if everything and claims:
        raise RatecheckError("--all takes no ids or files beside it")
    return ["*"] if everything else claims or []


def with_changes(chosen: list[Selected], bound: str | None, max_step: str | None) -> list[Selected]:
    """It says how it read them, unless they were plain code."""
    from ..bounds.changes import readings

    changes = {
        k: text for k, text in (("bound", bound), ("max_step", max_step)) if text is not None
    }
    for line in dict.fromkeys(line for s in chosen for line in readings(s.statement, changes)):
        echo(f"{line}.", err=True)
    return [selected.with_changes(changes) for selected in chosen]


def require_seconds(option: str, seconds: float | None) -> None:
    if seconds is not None and not (math.isfinite(seconds) and 0 < seconds <= 1e5):
        raise RatecheckError(f"{option} must be a positive number of seconds, at most 100000")


def typed_command() -> str:
    return join_command(["ratecheck", *sys.argv[1:]])


def print_json(document: Any) -> None:
    echo(json.dumps(document, allow_nan=False))
