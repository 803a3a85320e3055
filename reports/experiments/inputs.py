"""What an experiment is given, and the problems that it makes of any data set."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from ...solvers.data import BUNDLED, Dataset, load
from ...solvers.errors import RatecheckError
from ...solvers.problems.linear import LinearModel
from ...solvers.problems.rows import dense, scaled, squared_norms

Value = TypeVar("Value")

MIN_ROWS, MAX_SEEDS = 16, 100
_MAX_CLASSES, _BANDS = 50, 4
_MAX_DENSE_ENTRIES = 2 * 10**7


@dataclass(frozen=True)
class Inputs:
    """`data` replaces every figure's own choice of bundled sets. `notes` collects what was done."""

    data: tuple[Dataset, ...] = ()
    seeds: int = 5
    seed: int = 0
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if not 2 <= self.seeds <= MAX_SEEDS:
            raise RatecheckError(
                f"--seeds must be from 2 to {MAX_SEEDS}, not {self.seeds}: "
                "outcomes are judged against the spread over seeds"
            )
        if self.seed < 0:
            raise RatecheckError(f"--seed must be 0 or more, not {self.seed}")
        for dataset in self.data:
            _require_usable(dataset)

    def limited(self, rows: int) -> Inputs:
        return replace(self, data=tuple(_subsampled(part, rows, self.seed) for part in self.data))

    def rng(self, *key: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, len(key), *key])

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def datasets(self, *bundled: str) -> list[Dataset]:
        chosen = list(self.data) or [load(name) for name in bundled]
        self.note(f"Our data: {', '.join(_sized(dataset) for dataset in chosen)}.")
        for dataset in self.data:
            if dataset.assumptions:
                self.note(f"{dataset.name}: {' '.join(dataset.assumptions)}")
        if any(dataset.name in BUNDLED for dataset in chosen):
            self.note("The features of bundled sets are centred and scaled into [−1, 1].")
        return [_centred(dataset) if dataset.name in BUNDLED else dataset for dataset in chosen]

    def signs(self, dataset: Dataset) -> np.ndarray:
        """Two classes from any targets, split as evenly as their order allows."""
        values, codes, counts = np.unique(dataset.targets, return_inverse=True, return_counts=True)
        last = int(np.argmin(abs(np.cumsum(counts)[:-1] - len(codes) / 2)))
        if len(values) > 2:
            self.note(f"{dataset.name} has its targets split in two, above {_shown(values[last])}.")
        return np.where(codes > last, 1.0, -1.0)

    def classes(self, dataset: Dataset) -> np.ndarray:
        values, codes = np.unique(dataset.targets, return_inverse=True)
        if len(values) <= _MAX_CLASSES:
            return codes
        self.note(f"{dataset.name} has its {len(values)} target values cut into {_BANDS} classes.")
        return np.unique(codes * _BANDS // len(values), return_inverse=True)[1]

    def unit_model(self, dataset: Dataset, loss: str) -> LinearModel:
        """The model on rows scaled to length 1, with no l2 term yet."""
        targets = dataset.targets
        if loss != "ridge" or targets.dtype.kind == "U":
            targets = self.signs(dataset)
        lengths = np.sqrt(squared_norms(dataset.rows))
        rows = scaled(dataset.rows, 1 / np.where(lengths > 0, lengths, 1))
        return LinearModel(rows, targets, loss)


def _subsampled(dataset: Dataset, count: int, seed: int) -> Dataset:
    """At most `count` random rows, in the file's order."""
    n = len(dataset.targets)
    if count < MIN_ROWS:
        raise RatecheckError(f"--rows must be {MIN_ROWS} or more, not {count}")
    if n <= count:
        return dataset
    kept = np.sort(np.random.default_rng(seed).permutation(n)[:count])
    part = replace(dataset, rows=dataset.rows[kept], targets=dataset.targets[kept])
    return part.assuming(f"We keep {count} random rows of its {n}.")


def sliceable(dataset: Dataset) -> Any:
    """The rows, dense if that is affordable: small batches of a sparse matrix are slow to cut."""
    n, d = dataset.rows.shape
    return dense(dataset.rows) if n * d <= _MAX_DENSE_ENTRIES else dataset.rows


def paired(datasets: Sequence[Dataset], values: Sequence[Value]) -> list[tuple[Dataset, Value]]:
    """Each data set and each value at least once, repeating whichever are fewer."""
    pairs = zip(itertools.cycle(datasets), itertools.cycle(values))
    return list(itertools.islice(pairs, max(len(datasets), len(values))))


def _require_usable(dataset: Dataset) -> None:
    if len(dataset.targets) < MIN_ROWS:
        raise RatecheckError(
            f"{dataset.name} has {len(dataset.targets)} rows; the experiments need {MIN_ROWS}"
        )
    if len(np.unique(dataset.targets)) < 2:
        raise RatecheckError(
            f"{dataset.name}: every row has the same target. Pick another column with --target"
        )
    if not squared_norms(dataset.rows).any():
        raise RatecheckError(f"{dataset.name}: every feature is zero, so there is nothing to fit")


def _centred(dataset: Dataset) -> Dataset:
    rows = dense(dataset.rows)
    rows = rows - rows.mean(axis=0)
    largest = abs(rows).max(axis=0)
    return replace(dataset, rows=rows / np.where(largest > 0, largest, 1))


def _sized(dataset: Dataset) -> str:
    return "{} ({} × {})".format(dataset.name, *dataset.rows.shape)


def _shown(label: Any) -> str:
    return f"“{label}”" if isinstance(label, str) else f"{label:g}"
