"""The real data sets that come with scikit-learn, and so need no download."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .dataset import Dataset, from_arrays
from .matrices import drop_features, split_target

BUNDLED = ("diabetes", "breast_cancer", "digits", "wine", "iris")


def read_bundled(name: str, target: str | None, drop: Sequence[str]) -> Dataset:
    from sklearn import datasets

    bunch = getattr(datasets, f"load_{name}")()
    names = [str(feature) for feature in bunch.feature_names]
    if target is None:
        dataset = drop_features(from_arrays(bunch.data, bunch.target), drop, names)
    else:
        table = np.column_stack([bunch.data, bunch.target])
        dataset = split_target(table, target, drop, [*names, "target"])
    return dataset.assuming(f"The data is scikit-learn's, as load_{name}() gives it.")
