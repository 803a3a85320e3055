"""NumPy's .npz and .npy files, and SciPy's sparse .npz. Pickles are never loaded."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ..errors import RatecheckError
from .dataset import Dataset, from_arrays
from .limits import check_limit
from .matrices import drop_features, split_target
from .wording import listed, quoted

_ROW_NAMES = ("x", "a", "rows", "data", "features")
_TARGET_NAMES = ("y", "b", "targets", "target", "labels", "label")
_SPARSE_PARTS = {"format", "shape", "data", "indices", "indptr", "row", "col", "coords", "offsets"}
_NPY = b"\x93NUMPY"


def is_numpy(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"PK\x05\x06", _NPY))


def read_numpy(content: bytes, target: str | None, drop: Sequence[str]) -> Dataset:
    arrays = _arrays(content)
    matrices = [key for key, value in arrays.items() if value.ndim == 2 and key != target]
    rows_key = _pick(matrices, _ROW_NAMES)
    if rows_key is None:
        raise RatecheckError(
            f"it is unclear which array holds the rows: there is {_inventory(arrays)}. "
            "Save an n × d matrix and its targets with numpy.savez(file, X=rows, y=targets)."
        )
    rows = arrays[rows_key]
    note = f"The rows are the array {quoted(rows_key)}."
    if len(arrays) == 1:
        return split_target(rows, target, drop).assuming(note)
    shapes = ((rows.shape[0],), (rows.shape[0], 1))
    vectors = [key for key, value in arrays.items() if value.shape in shapes and key != rows_key]
    target_key = _pick(vectors, _TARGET_NAMES) if target is None else target
    if target_key not in vectors:
        raise RatecheckError(
            f"the targets must be one array of {rows.shape[0]} values, but there is "
            f"{_inventory(arrays)}. Name it with --target, or save it as y."
        )
    dataset = from_arrays(rows, arrays[target_key])
    return drop_features(dataset.assuming(note, f"The targets are {quoted(target_key)}."), drop)


def _pick(keys: list[str], usual: tuple[str, ...]) -> str | None:
    candidates = [key for key in keys if key.lower() in usual] or keys
    return candidates[0] if len(candidates) == 1 else None


def _inventory(arrays: dict[str, Any]) -> str:
    shapes = [f"{quoted(key)} of shape {value.shape}" for key, value in arrays.items()]
    return listed(shapes) or "no array"


def _arrays(content: bytes) -> dict[str, Any]:
    try:
        if content.startswith(_NPY):
            return {"array": np.load(io.BytesIO(content), allow_pickle=False)}
        _check_members(content)
        with np.load(io.BytesIO(content), allow_pickle=False) as archive:
            arrays = {key: np.asarray(value) for key, value in archive.items()}
        if {"format", "shape", "data"} <= arrays.keys():
            others = {key: arrays[key] for key in arrays.keys() - _SPARSE_PARTS - {"_is_array"}}
            return {"rows": _sparse_matrix(content), **others}
        return arrays
    except RatecheckError:
        raise
    except Exception as error:  # zipfile, zlib and NumPy's header parser each have their own kinds
        if "allow_pickle" in str(error):
            raise RatecheckError(
                "the file holds pickled objects, which could run code and are never loaded. Save "
                "arrays of numbers or strings, and a sparse matrix with scipy.sparse.save_npz."
            ) from None
        raise RatecheckError(
            f"the archive is cut off or damaged ({quoted(error, 80)}). Download or save it again."
        ) from None


def _check_members(content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
    check_limit("bytes unpacked", sum(member.file_size for member in members))
    names = [member.filename for member in members]
    if "[Content_Types].xml" in names or "mimetype" in names:
        raise RatecheckError("this is a spreadsheet or an office document. Save the data as CSV.")
    if not all(name.endswith(".npy") for name in names):
        raise RatecheckError("this is a zip archive. Unpack it, and name the data file inside.")


def _sparse_matrix(content: bytes) -> Any:
    matrix = sparse.load_npz(io.BytesIO(content))
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)  # compiled code trusts the indices
    return matrix
