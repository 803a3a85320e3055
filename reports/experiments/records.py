"""The stored result of each experiment, apart from how it is computed and how it is drawn."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, is_dataclass
from pathlib import Path
from typing import Any, get_args, get_origin, get_type_hints

from ...solvers.errors import RatecheckError
from ...verify.evidence.storage import read_json, write_ours

FILE_NAME, SCHEMA = "experiments.json", 1
OUTCOMES = ("reproduced", "partly", "not reproduced")


@dataclass(frozen=True)
class Curve:
    """The geometric mean over seeds, and their range. `variant` tells one label's curves apart."""

    label: str
    variant: str
    setting: str
    x: tuple[float, ...]
    mean: tuple[float, ...]
    low: tuple[float, ...]
    high: tuple[float, ...]

    def __post_init__(self) -> None:
        if not len(self.x) == len(self.mean) == len(self.low) == len(self.high):
            raise ValueError("a curve's series differ in length")


@dataclass(frozen=True)
class Panel:
    title: str
    x_label: str
    y_label: str
    curves: tuple[Curve, ...]
    log_x: bool = False


@dataclass(frozen=True)
class Check:
    """One part of the paper's conclusion, and the numbers that agree with it or do not."""

    statement: str
    agrees: bool
    evidence: str


@dataclass(frozen=True)
class Experiment:
    """`conclusion` is the paper's, `outcome` ours, and `smoothness` says which L set the steps."""

    id: str
    paper: str
    title: str
    conclusion: str
    outcome: str
    checks: tuple[Check, ...]
    differences: tuple[str, ...]
    smoothness: str
    seeds: int
    seed: int
    panels: tuple[Panel, ...]

    def __post_init__(self) -> None:
        if self.outcome not in OUTCOMES:
            raise ValueError(f"the outcome must be one of: {', '.join(OUTCOMES)}")

    @property
    def tally(self) -> str:
        return f"{sum(check.agrees for check in self.checks)} of {len(self.checks)} checks agree"


def outcome_of(checks: Sequence[Check]) -> str:
    agreeing = sum(check.agrees for check in checks)
    return (
        "not reproduced" if not agreeing else "partly" if agreeing < len(checks) else "reproduced"
    )


def document_of(experiments: Sequence[Experiment]) -> dict[str, Any]:
    return {"schema": SCHEMA, "experiments": [asdict(experiment) for experiment in experiments]}


def save_experiments(directory: Path | str, experiments: Sequence[Experiment]) -> None:
    write_ours(Path(directory) / FILE_NAME, document_of(experiments))


def load_experiments(directory: Path | str) -> list[Experiment]:
    """The experiments stored in a results folder. There are none if it has no such file."""
    path = Path(directory) / FILE_NAME
    if not path.exists():
        return []
    try:
        document = read_json(path, "file of experiments")
        if document.get("schema") != SCHEMA:
            raise ValueError(f"its schema is not {SCHEMA}")
        return list(_parsed(tuple[Experiment, ...], document.get("experiments"), "experiments"))
    except RatecheckError as error:
        cause = str(error)
    except (ValueError, OverflowError) as error:
        cause = f"{path} is damaged: {error}"
    raise RatecheckError(f"{cause}. Remove it, and run `ratecheck reproduce` again")


def _parsed(kind: Any, value: Any, name: str) -> Any:
    if get_origin(kind) is tuple and isinstance(value, list):
        entry_kind = get_args(kind)[0]
        return tuple(_parsed(entry_kind, entry, name) for entry in value)
    if isinstance(kind, type) and is_dataclass(kind) and isinstance(value, dict):
        fields = get_type_hints(kind).items()
        return kind(**{key: _parsed(part, value.get(key), key) for key, part in fields})
    if kind is float and type(value) in (int, float) and math.isfinite(value):
        return float(value)
    if kind in (str, int, bool) and type(value) is kind:
        return value
    raise ValueError(f"`{name}` is missing, or holds the wrong kind of value")
