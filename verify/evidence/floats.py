"""A float stands for its decimal, which can break a tight claim about the number meant."""

from __future__ import annotations

import copy
from collections.abc import Iterable
from typing import Any

import sympy

from ...bounds.claim import Claim
from ...bounds.metrics import Exceeds
from ...solvers.errors import OutsideClass, RatecheckError, Undecided, Unsupported
from ...solvers.exact import Exact, exact_arithmetic, is_rounded, nudged, rounded_floats, to_float
from ..expectation.comparison import ROUNDING
from .exact_check import Checked, exact_comparison
from .listed import is_listed

_BESIDE_ZERO = 1e-14  # of the start's size


def require_more_than_rounding(claim: Claim, checked: Checked, in_run: set[float]) -> None:
    """`in_run` has the floats that the method's own code used."""
    stated = _floats_in([claim.full_bound, *claim.full_settings.values()])
    constants = (claim.expand(c) for given in claim.properties for c in given.constants)
    limits = set(filter(is_rounded, _floats_in([*claim.conditions, *constants])))
    if (seen := stated | in_run | limits) and not _is_clear(claim, checked, stated, in_run, seen):
        raise OutsideClass(
            f"the violation is more than the rounding of floats such as {min(seen)!r}. Use "
            "ratecheck.sqrt, ratecheck.log, ratecheck.exp and fractions"
        )


def _is_clear(
    claim: Claim, checked: Checked, stated: set[float], in_run: set[float], seen: set[float]
) -> bool:
    metric, bound = checked.comparison.metric, checked.comparison.bound
    if not (abs(metric - bound) - ROUNDING * abs(bound)).raw > 0:
        return False
    # Beside 0, or in a probability, rounding can make a difference of any size.
    is_beside_zero = not to_float(metric * bound)
    if in_run and (is_beside_zero or isinstance(claim.metric.function, Exceeds)):
        with rounded_floats(loose=True):
            if _excess(claim, checked) is None:
                return False
    if is_beside_zero and any(map(is_rounded, seen)):
        sizes = [abs(to_float(size)) for size in checked.comparison.measured.values()]
        sizes = sizes or [(to_float(part) ** 2).sum() for part in checked.case.start.values()]
        if abs(to_float(metric - bound)) < _BESIDE_ZERO * max(sizes, default=1):
            return False
    # Listed points fit only the steps that they were made for, and come from a clear violation.
    if is_listed(checked.case.instance) or not any(map(is_rounded, stated | in_run)):
        return True
    for side in (1, -1):  # a run can magnify rounding, and then its excess moves with the floats
        with rounded_floats(side=side):
            excess = _excess(_nudged(claim, stated, side), checked)
        if excess is None or not 0.5 < to_float(excess / (metric - bound)) < 2:
            return False
    return True


def _floats_in(expressions: Iterable[Any]) -> set[float]:
    """Those that are no simple fraction."""
    with exact_arithmetic(), rounded_floats() as seen:
        for number in set().union(*(part.atoms(sympy.Float) for part in expressions)):
            Exact(float(number))
    return seen


def _excess(claim: Claim, checked: Checked) -> Exact | None:
    """Of the metric over the bound, if the case breaks this claim too."""
    try:
        again = exact_comparison(claim, checked.case).comparison
    except (OutsideClass, Unsupported, Undecided, RatecheckError):
        return None
    return again.metric - again.bound if again.violated() else None


def _nudged(claim: Claim, floats: set[float], side: int) -> Claim:
    """Its conditions stay as they are, since a case may lie on their boundary."""

    def moved(expression: Any) -> Any:
        own = (number for number in expression.atoms(sympy.Float) if float(number) in floats)
        return expression.xreplace({x: sympy.Rational(repr(nudged(float(x), side))) for x in own})

    settings = {name: moved(value) for name, value in claim.full_settings.items()}
    other = copy.copy(claim)
    vars(other).update(full_bound=moved(claim.full_bound), full_settings=settings)
    return other
