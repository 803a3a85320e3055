"""From a data set to a problem: which loss suits its targets, and what its labels become."""

from __future__ import annotations

import math
from dataclasses import replace
from numbers import Real

import numpy as np

from ..errors import RatecheckError
from ..problems.linear import LOSSES, LinearModel
from .cells import number, plain_numbers
from .dataset import Dataset
from .wording import counted, listed, quoted


def to_problem(dataset: Dataset, loss: str, l2: float) -> LinearModel:
    """The finite sum with fᵢ(x) = loss(aᵢᵀx, bᵢ) + l2·‖x‖²/2."""
    if not isinstance(l2, Real) or not math.isfinite(l2) or l2 < 0:
        raise RatecheckError(f"--l2 must be a finite number, 0 or more, not {l2}.")
    return LinearModel(dataset.rows, labelled_for(dataset, loss).targets, loss, float(l2))


def default_loss(dataset: Dataset) -> str:
    return "logistic" if len(np.unique(dataset.targets)) == 2 else "ridge"


def labelled_for(dataset: Dataset, loss: str) -> Dataset:
    """The data set with the targets that the loss needs. Of two labels, the smaller becomes −1."""
    if loss not in LOSSES:
        raise RatecheckError(f"{quoted(loss)} is not a loss. Choose from {', '.join(LOSSES)}.")
    is_text = dataset.targets.dtype.kind == "U"
    if not LOSSES[loss].classifies and not is_text:
        return dataset
    labels = np.unique(dataset.targets)
    if len(labels) == 1:
        raise RatecheckError(
            f"{dataset.name}: every row has the label {_shown(labels[0])}, but two classes are "
            "needed. Add rows of the other class, or pick another column with --target."
        )
    if len(labels) > 2:
        need = "two classes" if LOSSES[loss].classifies else "numbers, or two classes"
        raise RatecheckError(
            f"{dataset.name}: the {loss} loss needs {need}, but the target has "
            f"{counted(len(labels), 'different value')} ({_all_shown(labels)}). Set one against "
            "the rest with --positive LABEL, "
            + ("" if is_text else "fit them as numbers with --loss ridge, ")
            + "or pick another column with --target."
        )
    if labels.tolist() == [-1, 1]:
        return dataset
    low, high = labels
    codes = plain_numbers(labels.tolist(), ".") if is_text else None
    if codes and codes[0] > codes[1]:  # as text, "+1" comes before "-1"
        low, high = high, low
    note = f"The label {_shown(low)} becomes −1, and {_shown(high)} becomes +1."
    return _signed(dataset, high).assuming(note)


def one_against_rest(dataset: Dataset, positive: str) -> Dataset:
    """Two classes from many: the given label becomes +1, and every other −1."""
    labels = np.unique(dataset.targets)
    label = positive if labels.dtype.kind == "U" else number(str(positive), ".")
    if label not in labels.tolist():
        raise RatecheckError(
            f"{dataset.name}: no row has the label {quoted(positive)}. "
            f"Give --positive one of {_all_shown(labels)}."
        )
    note = f"The label {_shown(label)} becomes +1, and every other −1."
    return _signed(dataset, label).assuming(note)


def _signed(dataset: Dataset, positive: object) -> Dataset:
    return replace(dataset, targets=np.where(dataset.targets == positive, 1.0, -1.0))


def _shown(label: object) -> str:
    return quoted(label) if isinstance(label, str) else f"{label:.15g}"


def _all_shown(labels: np.ndarray) -> str:
    return listed([_shown(label) for label in labels])
