"""Expressions and conditions at many horizons at once."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.special
import sympy

from ...bounds.evaluate import (
    RELATIONS,
    UNDEFINED,
    charge,
    charged,
    compiled_with,
    evaluate,
    is_termwise,
)
from ...solvers.errors import Unsupported
from ...solvers.exact import to_float

LONGEST_SUM, _PROBE, _SAMPLED_TERMS = 320, 48, 100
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


def _one_by_one(expression: Any, values: Mapping[str, Any], terms: float) -> np.ndarray:
    def at(k: int, horizon: float) -> tuple[float, int]:
        """The value, and the terms that it took."""
        here = {name: v[k] if isinstance(v, np.ndarray) else v for name, v in values.items()}
        value, cost = math.nan, list[int]()
        with charged(cost.append), contextlib.suppress(*UNDEFINED):
            value = evaluate(expression, here | {"T": int(horizon)}, exact=False)
        return value, sum(cost)

    def foreseen(k: int, horizon: float) -> float:
        if k > 1:  # it costs more than the last, by as much as that did than the one before
            return spent[-1] * max(spent[-1] / max(spent[-2], 100), 3)
        spent.append(at(k, _PROBE)[1])  # only nested sums cost anything so early
        return max(horizon, spent[-1] * (horizon / _PROBE) ** 2)

    found, spent = np.full(len(values["T"]), math.nan), [0]
    for k, horizon in enumerate(values["T"]):
        is_far = horizon > LONGEST_SUM and is_termwise(expression)
        if is_far and max(foreseen(k, horizon), 600) + sum(spent) > terms:
            break
        found[k], cost = at(k, horizon)
        spent.append(cost)
    charge(sum(spent))
    return found


def along(expression: Any, values: Mapping[str, Any], terms: float = math.inf) -> np.ndarray:
    """The value at each entry of `values["T"]`, or NaN. Other values may be arrays like it.

    Past LONGEST_SUM, it goes on only while its sums have so many `terms` in all.
    """
    try:
        found = compiled_with(expression, to_float, _FUNCTIONS)(values)
    except Unsupported:
        found = _one_by_one(expression, values, terms)
    return found if isinstance(found, np.ndarray) else np.full(len(values["T"]), found, float)


def _sampled_sum(total: Any, values: Mapping[str, Any]) -> np.ndarray:
    """By the trapezium rule, on whole indices that thin out away from both ends."""
    [(index, *limits)] = total.limits
    first, last = (along(limit, values)[:, None] for limit in limits)
    inward = np.floor(np.maximum((last - first) / 2, 1) ** np.linspace(0, 1, _SAMPLED_TERMS))
    inward = np.minimum(np.hstack([0 * first, inward]), (last - first) // 2)
    at = np.hstack([first + inward, last - inward[:, ::-1]])
    columns = {k: v[:, None] if isinstance(v, np.ndarray) else v for k, v in values.items()}
    terms = compiled_with(total.function, to_float, _FUNCTIONS)(columns | {index.name: at}) + 0 * at
    between = (np.diff(at) * (terms[:, 1:] + terms[:, :-1])).sum(axis=1)
    return np.where((last >= first)[:, 0], (between + terms[:, 0] + terms[:, -1]) / 2, 0)


def _side(side: Any, values: Mapping[str, Any], terms: float) -> np.ndarray:
    """A condition need not be exact, so a sum that is too long is estimated."""
    found = along(side, values, terms)
    if isinstance(side, sympy.Sum) and len(side.limits) == 1 and np.isnan(found).any():
        with contextlib.suppress(Unsupported):
            return np.where(np.isnan(found), _sampled_sum(side, values), found)
    return found


def meets(condition: Any, values: Mapping[str, Any], terms: float) -> np.ndarray:
    """Rounding is forgiven, as the exact check comes later."""
    if not condition.is_Relational:
        return along(condition, values, terms) > 0
    left, right = _side(condition.lhs, values, terms), _side(condition.rhs, values, terms)
    is_level = abs(left - right) <= 1e-12 * abs(right)
    return RELATIONS[condition.rel_op](np.where(is_level, right, left), right)
