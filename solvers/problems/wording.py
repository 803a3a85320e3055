"""Small helpers that put a problem into words."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Hashable, Iterable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
from flint import arb

from ..exact import Exact, Scalar, to_float


def first_equal(keys: Iterable[Hashable]) -> tuple[int, ...]:
    """For each key, the position of the first one equal to it."""
    seen: dict[Hashable, int] = {}
    return tuple(seen.setdefault(key, i) for i, key in enumerate(keys))


def polynomial(terms: Iterable[tuple[Scalar, str]]) -> str:
    text = ""
    for coefficient, monomial in terms:
        if coefficient != 0:
            size = str(abs(coefficient))
            term = size if not monomial else monomial if size == "1" else f"{size}·{monomial}"
            text += (" − " if coefficient < 0 else " + ") + term
    return text.removeprefix(" + ").replace(" − ", "−", int(text.startswith(" − "))) or "0"


def by_group(groups: Sequence[int], formula: Callable[[int], str]) -> list[str]:
    """One line for each distinct component, numbered from 1."""
    lines = []
    for first in sorted(set(groups)):
        members = [i + 1 for i, group in enumerate(groups) if group == first]
        if len(members) > 3 and members[-1] - members[0] == len(members) - 1:
            names = f"f{members[0]} = … = f{members[-1]}"
        else:
            names = " = ".join(f"f{i}" for i in members)
        lines.append(f"{names} = {formula(first)}")
    return lines


def shown(value: Any) -> str:
    """A short fraction as it is, and anything longer as a decimal."""
    if isinstance(value, np.ndarray | tuple | list):
        texts = [shown(entry) for entry in value]
        runs = [list(run) for _, run in itertools.groupby(texts)]
        texts = [text for run in runs for text in (run if len(run) <= 6 else [run[0], "…", run[0]])]
        return texts[0] if len(texts) == 1 else f"({', '.join(texts)})"
    if type(value) is Exact and value.is_rational:
        decimal = np.format_float_positional(to_float(value), trim="-")
        if len(decimal) <= min(len(str(value)) + 2, 16) and Exact(decimal) == value:
            return decimal
        if len(str(value)) <= 13:
            return str(value)
    if type(value) is Exact and not 1e-300 < abs(to_float(value)) < 1e300 and abs(value).raw > 0:
        return f"≈{Decimal(arb(value.raw).mid().str(20, radius=False)):.7g}"  # past any float
    return str(value) if type(value) is int else f"≈{to_float(value):.7g}"
