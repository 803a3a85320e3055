"""`ratecheck data`, and the options that every command which reads a data set shares."""

from __future__ import annotations

import json
import math
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .output import echo

if TYPE_CHECKING:
    from ..solvers.data import Dataset
    from ..solvers.problems.linear import LinearModel


def _option(flags: str, help: str, metavar: str | None = None) -> Any:
    return typer.Option(flags, help=help, metavar=metavar, rich_help_panel="Data")


Source = Annotated[
    str,
    typer.Argument(
        metavar="FILE",
        help="A LIBSVM, CSV, TSV or .npz file, or diabetes, breast_cancer, digits, wine or iris.",
    ),
]
Loss = Annotated[
    str | None,
    _option(
        "--loss",
        "ridge, logistic, huber, hinge or absolute. Default: logistic for two labels, else ridge.",
        "NAME",
    ),
]
L2 = Annotated[float, _option("--l2", "Add l2*|x|^2/2 to every component.", "X")]
Target = Annotated[
    str | None,
    _option("--target", "The target, by name or by number from 1. Default: the last.", "COLUMN"),
]
Drop = Annotated[
    list[str] | None,
    _option("--drop", "Leave out columns. Repeat it, or put commas between them.", "COLUMNS"),
]
Normalize = Annotated[
    bool, _option("--normalize", "Divide each feature by its largest absolute value.")
]
Positive = Annotated[
    str | None, _option("--positive", "Make this label +1, and every other -1.", "LABEL")
]
SkipMissing = Annotated[bool, _option("--skip-missing", "Leave out rows with a missing value.")]
DecimalMark = Annotated[
    str | None,
    _option("--decimal", "A table's decimal mark, if its numbers leave it open.", "point|comma"),
]
Header = Annotated[
    bool | None,
    _option("--header/--no-header", "Whether a table's first row names its columns."),
]

_MEANINGS = {
    "n": "rows, each a component f_i",
    "d": "features",
    "L_max": "smoothness of each f_i",
    "L_mean": "smoothness of the average f",
    "mu": "strong convexity of the average f",
    "f_star": "least value of f",
    "f_star_error": "bound on the error of f_star",
    "x_star_error": "bound on the distance from the computed to a true minimiser",
}


def read_problem(
    source: str,
    loss: str | None = None,
    l2: float = 0.0,
    target: str | None = None,
    drop: Sequence[str] | None = None,
    normalize: bool = False,
    positive: str | None = None,
    skip_missing: bool = False,
    decimal: str | None = None,
    header: bool | None = None,
) -> tuple[Dataset, LinearModel]:
    """The data set, with every assumption made on the way, and the problem built on it."""
    from ..solvers.data import default_loss, labelled_for, load, one_against_rest, to_problem

    dataset = load(
        source,
        target=target,
        drop=drop or (),
        normalize=normalize,
        decimal=decimal,
        header=header,
        skip_missing=skip_missing,
    )
    if positive is not None:
        dataset = one_against_rest(dataset, positive)
    if loss is None:
        loss = default_loss(dataset)
        reason = "has two labels" if loss == "logistic" else "is not two labels"
        dataset = dataset.assuming(
            f"The loss is {loss}, since the target {reason}; --loss picks another."
        )
    dataset = labelled_for(dataset, loss)
    return dataset, to_problem(dataset, loss, l2)


def data(
    source: Source,
    loss: Loss = None,
    l2: L2 = 0.0,
    target: Target = None,
    drop: Drop = None,
    normalize: Normalize = False,
    positive: Positive = None,
    skip_missing: SkipMissing = False,
    decimal: DecimalMark = None,
    header: Header = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print only JSON.")] = False,
) -> None:
    """Read a data set, and print its constants and its optimal value."""
    from ..solvers.optimum import solve

    dataset, problem = read_problem(
        source, loss, l2, target, drop, normalize, positive, skip_missing, decimal, header
    )
    curvature, optimum = problem.curvature(), solve(problem)
    figures = {
        "n": problem.n,
        "d": problem.d,
        "L_max": curvature.each.high,
        "L_mean": curvature.average.high,
        "mu": curvature.average.low,
        "f_star": optimum.value,
        "f_star_error": optimum.value_error,
        "x_star_error": optimum.x_error,
    }
    if as_json:
        finite = {key: value if math.isfinite(value) else None for key, value in figures.items()}
        setting = {"loss": problem.loss, "l2": problem.l2, "assumptions": dataset.assumptions}
        echo(json.dumps(finite | setting, indent=2))
        return
    lines = [f"{dataset.name}: {problem.loss} loss, l2 = {problem.l2:g}", ""]
    for key, value in figures.items():
        digits = 2 if key.endswith("_error") else 12
        shown = f"{value:.{digits}g}" if math.isfinite(value) else "none"
        lines.append(f"  {key:<14}{shown:<20}{_MEANINGS[key]}")
    lines += ["", "Assumed:", *(f"  {assumption}" for assumption in dataset.assumptions)]
    # Names from the file may lie outside the terminal's encoding.
    encoding = sys.stdout.encoding or "utf-8"
    text = "\n".join(lines).replace("−", "-")
    echo(text.encode(encoding, "backslashreplace").decode(encoding))
