"""Data sets: from files as people save them, from scikit-learn's bundle, or from arrays."""

from .bundled import BUNDLED
from .dataset import Dataset, from_arrays
from .labels import default_loss, labelled_for, one_against_rest, to_problem
from .sources import load

__all__ = [
    "BUNDLED",
    "Dataset",
    "default_loss",
    "from_arrays",
    "labelled_for",
    "load",
    "one_against_rest",
    "to_problem",
]
