"""Applies --target and --drop to data that is already a matrix."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from .columns import Columns
from .dataset import Dataset, checked_matrix, from_arrays
from .wording import listed


def split_target(
    matrix: Any, target: str | None, drop: Sequence[str], names: Sequence[str] = ()
) -> Dataset:
    """A matrix that has its targets in one of its columns."""
    matrix = checked_matrix(matrix)
    chosen, dropped, notes = Columns(matrix.shape[1], names).choose(target, drop)
    targets = matrix[:, [chosen]]
    targets = targets.toarray() if sparse.issparse(targets) else targets
    return from_arrays(_without(matrix, {chosen, *dropped}), targets).assuming(*notes)


def drop_features(dataset: Dataset, drop: Sequence[str], names: Sequence[str] = ()) -> Dataset:
    if not drop:
        return dataset
    columns = Columns(dataset.rows.shape[1], names)
    dropped = columns.dropped(drop)
    note = f"Left out: {listed([columns.describe(j) for j in sorted(dropped)])}."
    return replace(dataset, rows=checked_matrix(_without(dataset.rows, dropped))).assuming(note)


def _without(matrix: Any, columns: set[int]) -> Any:
    return matrix[:, np.delete(np.arange(matrix.shape[1]), sorted(columns))]
