"""Every figure that can be rerun: choose some, run them, and keep each as it finishes."""

from __future__ import annotations

import difflib
from collections.abc import Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path

from threadpoolctl import threadpool_limits

from ...solvers.errors import RatecheckError
from ...verify.evidence.storage import require_ours
from . import dfinito, dfinito_orders, hsgd, lastiter, svrg
from .figures import picture_paths, write_figures
from .inputs import Inputs
from .judging import Study
from .records import FILE_NAME, Experiment, load_experiments, outcome_of, save_experiments

_DFINITO = sorted(dfinito.STUDIES + dfinito_orders.STUDIES, key=lambda study: study.id)
STUDIES = {s.id: s for s in (*_DFINITO, *svrg.STUDIES, *hsgd.STUDIES, *lastiter.STUDIES)}


def select(patterns: Sequence[str]) -> list[Study]:
    """The figures that match any glob or paper's name; all of them if none is given."""
    chosen: set[str] = set()
    for pattern in patterns or ["*"]:
        found = {id for id in STUDIES if fnmatchcase(id, pattern) or id.startswith(f"{pattern}.")}
        if not found:
            near = difflib.get_close_matches(pattern, STUDIES)
            hint = f"Did you mean {' or '.join(near)}?" if near else f"Try {', '.join(STUDIES)}"
            raise RatecheckError(f"no figure matches {pattern!r}. {hint}")
        chosen |= found
    return [study for id, study in STUDIES.items() if id in chosen]


def run_study(study: Study, inputs: Inputs) -> Experiment:
    inputs = replace(inputs, notes=[])
    try:
        with threadpool_limits(1):  # the products are small, and sums must not vary with cores
            panels, checks = study.run(inputs)
    except RatecheckError as error:
        raise RatecheckError(f"{study.id}: {error}") from None
    return Experiment(
        id=study.id,
        paper=study.paper,
        title=study.title,
        conclusion=study.conclusion,
        outcome=outcome_of(checks),
        checks=tuple(checks),
        differences=(*study.differences, *inputs.notes),
        smoothness=study.smoothness,
        seeds=inputs.seeds,
        seed=inputs.seed,
        panels=tuple(panels),
    )


def prepare(directory: Path, studies: Sequence[Study]) -> None:
    """Refuse a folder that cannot take the results now, not after minutes of work."""
    require_ours(directory / FILE_NAME)
    for study in studies:
        picture_paths(directory, study.id)
    save_experiments(directory, load_experiments(directory))


def store(directory: Path, experiment: Experiment) -> None:
    """Add an experiment and its pictures to a folder, whose other experiments are kept."""
    place = {id: number for number, id in enumerate(STUDIES)}
    kept = [other for other in load_experiments(directory) if other.id != experiment.id]
    merged = sorted([*kept, experiment], key=lambda entry: place.get(entry.id, len(place)))
    save_experiments(directory, merged)
    write_figures(directory, experiment)
