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
from .output import echo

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
        help="Use this file or named set in place of the bundled sets. Repeat it for more.",
        rich_help_panel="Data",
    ),
]
Rows = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        help="Keep at most N random rows of each file, for a quicker run.",
        rich_help_panel="Data",
    ),
]
Details = Annotated[
    bool,
    typer.Option("--details", help="Print every check, and where our data and settings differ."),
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
    rows: Rows = None,
    seeds: Annotated[int, typer.Option(metavar="N", help="Runs of each random method.")] = 5,
    seed: Annotated[int, typer.Option(metavar="N", help="The seed of all randomness.")] = 0,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The results folder.")] = Path(
        "ratecheck-results"
    ),
    details: Details = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print only JSON.")] = False,
) -> None:
    """Rerun the papers' experiments, and say whether their conclusions hold."""
    from ..reports.experiments import studies
    from ..reports.experiments.inputs import Inputs
    from ..reports.experiments.records import FILE_NAME, document_of
    from ..solvers.data import load, one_against_rest
    from ..solvers.errors import RatecheckError

    chosen = studies.select(figures or ())
    worded = (target, positive, decimal, header, rows)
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
    inputs = Inputs(tuple(datasets), seeds, seed)
    if rows is not None:
        inputs = inputs.limited(rows)
    studies.prepare(out, chosen)
    experiments, refusals = [], []
    for number, study in enumerate(chosen, 1):
        echo(f"[{number}/{len(chosen)}] {study.id} ... ", err=True, nl=False)
        started = time.monotonic()
        try:
            experiments.append(studies.run_study(study, inputs))
        except RatecheckError as error:  # data that one figure cannot take may suit the next
            refusals.append(str(error))
            echo("refused", err=True)
            continue
        echo(f"{time.monotonic() - started:.0f} s", err=True)
        studies.store(out, experiments[-1])
    if as_json:
        echo(json.dumps(document_of(experiments)))
    elif experiments:
        lines = [line for experiment in experiments for line in _summary(experiment, details)]
        lines += [f"All checks and curves: {out / FILE_NAME}", f"Figures: {out / 'figures'}"]
        encoding = sys.stdout.encoding or "utf-8"
        echo("\n".join(lines).encode(encoding, "backslashreplace").decode(encoding))
    if refusals:
        raise RatecheckError("\n".join(refusals))


def _summary(experiment: Experiment, details: bool) -> list[str]:
    paragraphs = [f"Paper: {experiment.conclusion}"]
    paragraphs += [
        f"{'Agrees' if check.agrees else 'Not confirmed'}: {check.statement}; {check.evidence}"
        for check in experiment.checks
        if details or not check.agrees
    ]
    if details:
        paragraphs.append(f"Smoothness: {experiment.smoothness}")
        paragraphs += [f"Setting: {difference}" for difference in experiment.differences]
    return [
        f"{experiment.id}: {experiment.outcome} ({experiment.tally})",
        *(textwrap.fill(p, 100, initial_indent="  ", subsequent_indent="    ") for p in paragraphs),
        "",
    ]
