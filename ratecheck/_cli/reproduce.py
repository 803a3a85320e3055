"""`ratecheck reproduce`."""

from __future__ import annotations

import json
import sys
import textwrap
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .data import DecimalMark, Drop, Header, Normalize, Positive, SkipMissing, Target

if TYPE_CHECKING:
    from ..reports.experiments.records import Experiment

Figures = Annotated[
    list[str] | None,
    typer.Argument(metavar="[FIGURE]...", help="Ids or globs, such as 'svrg.*'. Default: all."),
]
Sources = Annotated[
    list[str] | None,
    typer.Option(
        "--data",
        metavar="FILE",
        help="Use this data in place of the bundled sets. Repeat it for more.",
        rich_help_panel="Data",
    ),
]


def reproduce(
    figures: Figures = None,
    data: Sources = None,
    target: Target = None,
    drop: Drop = None,
    normalize: Normalize = False,
    positive: Positive = None,
    skip_missing: SkipMissing = False,
    decimal: DecimalMark = None,
    header: Header = None,
    seeds: Annotated[int, typer.Option(metavar="N", help="Runs of each random method.")] = 5,
    seed: Annotated[int, typer.Option(metavar="N", help="The seed of all randomness.")] = 0,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The results folder.")] = Path(
        "ratecheck-results"
    ),
    as_json: Annotated[bool, typer.Option("--json", help="Print only JSON.")] = False,
) -> None:
    """Rerun the papers' experiments, and say whether their conclusions hold."""
    from ..reports.experiments import studies
    from ..reports.experiments.inputs import Inputs
    from ..reports.experiments.records import FILE_NAME, document_of
    from ..solvers.data import load, one_against_rest
    from ..solvers.errors import RatecheckError

    chosen = studies.select(figures or ())
    worded = (target, positive, decimal, header)
    if not data and (drop or normalize or skip_missing or any(o is not None for o in worded)):
        raise RatecheckError("options that say how to read data need --data FILE")
    datasets = [
        load(
            source,
            target=target,
            drop=drop or (),
            normalize=normalize,
            decimal=decimal,
            header=header,
            skip_missing=skip_missing,
        )
        for source in data or ()
    ]
    if positive is not None:
        datasets = [one_against_rest(dataset, positive) for dataset in datasets]
    running = studies.reproduce(chosen, Inputs(tuple(datasets), seeds, seed), out)
    experiments = []
    for number, study in enumerate(chosen, 1):
        typer.echo(f"[{number}/{len(chosen)}] {study.id} ... ", err=True, nl=False)
        started = time.monotonic()
        try:
            experiments.append(next(running))
        finally:
            typer.echo(f"{time.monotonic() - started:.0f} s", err=True)
    if as_json:
        typer.echo(json.dumps(document_of(experiments)))
        return
    lines = [line for experiment in experiments for line in _summary(experiment)]
    lines += [f"All checks and curves: {out / FILE_NAME}", f"Figures: {out / 'figures'}"]
    encoding = sys.stdout.encoding or "utf-8"
    typer.echo("\n".join(lines).encode(encoding, "backslashreplace").decode(encoding))


def _summary(experiment: Experiment) -> list[str]:
    def paragraph(text: str) -> str:
        return textwrap.fill(text, 100, initial_indent="  ", subsequent_indent="    ")

    return [
        f"{experiment.id}: {experiment.outcome} ({experiment.tally})",
        paragraph(f"Paper: {experiment.conclusion}"),
        *(
            paragraph(f"Not confirmed: {check.statement}; {check.evidence}")
            for check in experiment.checks
            if not check.agrees
        ),
        "",
    ]
