"""`ratecheck list`, `show` and `new`."""

from __future__ import annotations

from importlib import resources
from pathlib import Path
from typing import Annotated, Any

import typer

from ..solvers.errors import RatecheckError
from .options import Claims, Json, print_json


def _described(claims: list[str] | None) -> list[tuple[str, str, Any]]:
    from ..bounds.description import describe
    from ..verify.selection import select

    statements = [selected.statement for selected in select(claims or ["*"])]
    return [(statement.id, statement.expected, describe(statement)) for statement in statements]


def _print_as_json(claims: list[str] | None) -> None:
    from ..verify.evidence.results import to_json

    rows = [{"id": name, "expected": e} | to_json(claim) for name, e, claim in _described(claims)]
    print_json({"claims": rows})


def list_claims(claims: Claims = None, as_json: Json = False) -> None:
    """List the claims, each with the verdict that is expected of it."""
    from ..reports.terminal import print_list
    from ..verify.selection import select

    if as_json:
        return _print_as_json(claims)
    statements = [selected.statement for selected in select(claims or ["*"])]
    return print_list([(s.id, s.expected, s.title) for s in statements])


def show(
    claims: Annotated[list[str], typer.Argument(metavar="ID | FILE.py...", help="Ids or globs.")],
    as_json: Json = False,
) -> None:
    """Print a claim: its assumptions, conditions and bound."""
    from ..reports.terminal import print_claim

    if as_json:
        return _print_as_json(claims)
    for row in _described(claims):
        print_claim(*row)
    return None


def new(
    file: Annotated[Path, typer.Argument(metavar="FILE.py", help="The file to create.")],
    as_json: Json = False,
) -> None:
    """Write a working example of a method and a claim, to start from."""
    if file.suffix != ".py":
        raise RatecheckError(f"{file} must end in .py. Start its name with test_ for pytest")
    template = resources.files("ratecheck").joinpath("template.txt").read_text(encoding="utf-8")
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        with file.open("x", encoding="utf-8") as stream:
            stream.write(
                template.replace("FILE.py", file.name if file.stem.isidentifier() else "…")
            )
    except OSError as error:
        cause = "it exists, and is left as it is" if file.exists() else error.strerror
        raise RatecheckError(f"cannot write {file}: {cause}") from None
    if as_json:
        print_json({"file": str(file)})
    else:
        typer.echo(
            f"Wrote {file}. Check it with `ratecheck verify {file}`, or with `pytest {file}`."
        )
