"""Expressions and conditions at many horizons at once."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.special
import sympy

from ...bounds.evaluate import RELATIONS, UNDEFINED, compiled_with, evaluate
from ...solvers.errors import Unsupported
from ...solvers.exact import to_float

_FUNCTIONS = (
    (sympy.Pow, np.power),
    (sympy.log, np.log),
    (sympy.exp, np.exp),
    (sympy.Max, np.maximum),
    (sympy.Min, np.minimum),
    (sympy.ceiling, lambda x: np.ceil(x - 1e-9)),
    (sympy.floor, lambda x: np.floor(x + 1e-9)),
    (sympy.harmonic, lambda x: scipy.special.digamma(x + 1) + np.euler_gamma),
)


def along(expression: Any, values: Mapping[str, Any]) -> np.ndarray:
    """The value at each entry of `values["T"]`, or NaN. Other values may be arrays like it."""
    try:
        found = compiled_with(expression, to_float, _FUNCTIONS)(values)
    except Unsupported:
        found = np.full(len(values["T"]), math.nan)
        for k, horizon in enumerate(values["T"]):
            here = {name: v[k] if isinstance(v, np.ndarray) else v for name, v in values.items()}
            try:
                found[k] = evaluate(expression, here | {"T": int(horizon)}, exact=False)
            except UNDEFINED:
                continue
    return found if isinstance(found, np.ndarray) else np.full(len(values["T"]), found, float)


def meets(condition: Any, values: Mapping[str, Any]) -> np.ndarray:
    """Rounding is forgiven, as the exact check comes later."""
    if not condition.is_Relational:
        return along(condition, values) > 0
    left, right = along(condition.lhs, values), along(condition.rhs, values)
    is_level = abs(left - right) <= 1e-12 * abs(right)
    return RELATIONS[condition.rel_op](np.where(is_level, right, left), right)
