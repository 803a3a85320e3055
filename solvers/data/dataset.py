"""A checked data set. Every reader ends here, so all of them give the same guarantees."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from ..errors import RatecheckError
from .limits import LARGEST_VALUE, check_limit


@dataclass(frozen=True, eq=False)
class Dataset:
    """Rows aᵢ and targets bᵢ, with what was assumed on reading them."""

    name: str
    rows: Any  # a float array, or a CSR matrix with sorted indices and no duplicates
    targets: np.ndarray  # floats, or strings for text labels
    assumptions: tuple[str, ...] = ()

    def assuming(self, *assumptions: str) -> Dataset:
        return replace(self, assumptions=self.assumptions + assumptions)


def from_arrays(rows: Any, targets: Any, name: str = "data") -> Dataset:
    """Check an n × d array or sparse matrix and its n targets. Both are copied."""
    matrix = checked_matrix(rows)
    return Dataset(name, matrix, _checked_targets(targets, matrix.shape[0]))


def normalized(dataset: Dataset) -> Dataset:
    """Scale each feature into [−1, 1]. There is no shift, so zeros stay zeros."""
    rows = dataset.rows.copy()
    if sparse.issparse(rows):
        largest = np.zeros(rows.shape[1])
        np.maximum.at(largest, rows.indices, abs(rows.data))
        rows.data /= largest[rows.indices]
    else:
        largest = abs(rows).max(axis=0)
        rows /= np.where(largest > 0, largest, 1)
    note = "Each feature is divided by its largest absolute value."
    return replace(dataset, rows=rows).assuming(note)


def checked_matrix(rows: Any) -> Any:
    source = rows if sparse.issparse(rows) else _as_array(rows, "rows")
    if source.ndim != 2:
        raise RatecheckError(
            f"the rows have shape {source.shape}, but must form an n × d matrix. "
            "For one feature, use reshape(-1, 1)."
        )
    n, d = source.shape
    if n == 0 or d == 0:
        raise RatecheckError(f"the data has no {'rows' if n == 0 else 'features'}.")
    check_limit("rows", n)
    check_limit("features", d)
    check_limit("stored values", source.size)
    if not sparse.issparse(source):
        matrix = _as_floats(source, "rows")
        if (bad := first_unusable(matrix)) is not None:
            raise unusable(f"row {bad // d + 1}, column {bad % d + 1}", matrix.flat[bad])
        return matrix
    matrix = sparse.csr_matrix(source, copy=True)
    matrix.data = _as_floats(matrix.data, "rows")
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if (bad := first_unusable(matrix.data)) is not None:
        row = np.searchsorted(matrix.indptr, bad, side="right")
        raise unusable(f"row {row}, column {matrix.indices[bad] + 1}", matrix.data[bad])
    return matrix


def first_unusable(values: np.ndarray) -> int | None:
    """The flat position of the first value that is NaN, infinite or too large."""
    usable = (values >= -LARGEST_VALUE) & (values <= LARGEST_VALUE)
    return None if usable.all() else int(usable.argmin())


def unusable(where: str, value: float) -> RatecheckError:
    if np.isnan(value):
        return RatecheckError(f"{where} is NaN. Fill it in, or remove the row.")
    if np.isinf(value):
        return RatecheckError(f"{where} is infinite. Correct it, or remove the row.")
    return RatecheckError(
        f"{where} is {value:g}, beyond the limit of ±{LARGEST_VALUE:g}. Rescale the data."
    )


def _checked_targets(targets: Any, n: int) -> np.ndarray:
    values = _as_array(targets, "targets")
    if values.shape not in ((n,), (n, 1)):
        raise RatecheckError(
            f"there are {n} rows, but the targets have shape {values.shape}. "
            "Give one target for each row."
        )
    values = values.reshape(n)
    if values.dtype.kind == "S":
        values = np.char.decode(values, errors="backslashreplace")
    if values.dtype.kind in "UTO" and all(isinstance(value, str) for value in values):
        labels = np.array([value.strip() for value in values])
        if (labels == "").any():
            row = (labels == "").argmax() + 1
            raise RatecheckError(
                f"the target of row {row} is empty. Fill it in, or remove the row."
            )
        try:
            values = labels.astype(float)  # as text, "10" would sort before "9"
        except ValueError:
            return labels
    values = _as_floats(values, "targets")
    if (bad := first_unusable(values)) is not None:
        raise unusable(f"the target of row {bad + 1}", values[bad])
    return values


def _as_array(values: Any, what: str) -> np.ndarray:
    if np.ma.is_masked(values):
        raise RatecheckError(f"the {what} have masked entries. Fill them in, or remove those rows.")
    try:
        return np.asarray(values)
    except ValueError:
        raise RatecheckError(f"the {what} differ in length. Give a rectangular array.") from None


def _as_floats(values: np.ndarray, what: str) -> np.ndarray:
    if values.dtype.kind not in "biufO":
        raise RatecheckError(f"the {what} must be real numbers, but have type {values.dtype}.")
    try:
        with np.errstate(over="ignore"):
            return np.array(values, dtype=float, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise RatecheckError(f"the {what} must be real numbers: {error}.") from None
