"""Exact dual certificates.

Add non-negative multiples of the inequalities to the metric. If the function values cancel, and
what is left is a constant minus a positive semidefinite form, that constant bounds the metric for
every function of the class, in any dimension.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat

from ...bounds.claim import Claim
from ...bounds.description import text_of
from ...solvers.errors import OutsideClass, Unsupported
from ...solvers.exact import Exact, rounded, to_float
from ...solvers.problems.wording import shown
from ..evidence.counterexample import values_in_words
from ..evidence.exact_check import declared_values
from ..evidence.membership import broken_condition
from ..evidence.witness import Malformed, number, read_order, read_values, whole_names, write_values
from ..tracing.symbolic_vectors import Form
from .point import Point
from .solve import solve

MAX_ROWS = 80


def certify(point: Point) -> dict[str, Any] | None:
    """A checked certificate for the bound at this point, or None. A tight bound leaves no room."""
    if point.trace.unknowns.basis.is_rounded or point.bound is None:
        return None
    program = point.program
    try:
        best = solve(program, point.scale, use_symmetry=False)
    except Unsupported:
        return None
    room = min(point.level - best.value, abs(best.value) + 1e-3 * point.scale)
    for share in (0.02, 1e-4) if room > 0 else ():
        # Rewarding the trace lifts the dual matrix off zero, so that it survives rounding.
        lift = share * room / max(np.trace(best.gram), 1)
        try:
            dual = solve(program, point.scale, use_symmetry=False, trace_weight=lift).multipliers
            unit = 10 ** int(np.ceil(-np.log10(lift)) + 4)
            powers = np.log10(program.units[0] / program.units).round().astype(int).tolist()
            multipliers = [
                fmpq(max(round(value * unit), 0), unit) * fmpq(10) ** power
                for value, power in zip(dual, powers, strict=True)
            ]
            _cancel_values(program.forms, multipliers)
            named = {k: Exact(m) for k, m in zip(program.names, multipliers, strict=True) if m}
            del named["objective"]
            words = _checked_words(point, named)
        except (Unsupported, OutsideClass):
            continue
        return {
            "kind": "certificate",
            "words": words,
            "values": write_values(point.values),
            "order": [[int(i) for i in epoch] for epoch in point.order.given],
            "multipliers": {name: str(multiplier) for name, multiplier in named.items()},
        }
    return None


def _value_terms(forms: Sequence[Form], multipliers: Sequence[Any]) -> dict[int, Any]:
    total: dict[int, Any] = defaultdict(fmpq)
    for form, multiplier in zip(forms, multipliers, strict=True):
        for leaf, weight in form.values.items():
            total[leaf] += multiplier * weight
    return total


def _cancel_values(forms: Sequence[Form], multipliers: list[Any]) -> None:
    """Passes what rounding left of each function value on to earlier ones, until none is left."""
    outlets: dict[tuple[int, bool], int] = {}
    for k in sorted(range(1, len(forms)), key=lambda k: -len(forms[k].values)):
        if forms[k].values:
            leaf = max(forms[k].values)
            outlets[leaf, forms[k].values[leaf] < 0] = k
    left = _value_terms(forms, multipliers)
    for leaf in sorted(left, reverse=True):
        if left[leaf] and (leaf, left[leaf] > 0) in outlets:
            k = outlets[leaf, left[leaf] > 0]
            extra = -left[leaf] / forms[k].values[leaf]
            multipliers[k] += extra
            for other, weight in forms[k].values.items():
                left[other] += extra * weight


def proved_limit(point: Point, named: Mapping[str, Exact]) -> Exact:
    """The bound on the metric that the multipliers prove. Raises OutsideClass if there is none."""
    rows = dict(zip(point.program.names[1:], point.program.forms[1:], strict=True))
    if named.keys() - rows.keys() or any(multiplier < 0 for multiplier in named.values()):
        raise OutsideClass("each multiplier belongs to an inequality, and is not negative")
    forms = [point.trace.metric, *(rows[name] for name in named)]
    multipliers = [fmpq(1), *(multiplier.raw for multiplier in named.values())]
    if any(_value_terms(forms, multipliers).values()):
        raise OutsideClass("the function values cancel")
    terms = [
        (m * weight, u, v)
        for form, m in zip(forms, multipliers, strict=True)
        for weight, u, v in form.products
    ]
    left, right = fmpq_mat(point.trace.size, len(terms)), fmpq_mat(len(terms), point.trace.size)
    for k, (weight, u, v) in enumerate(terms):
        for leaf, entry in u.terms.items():
            left[leaf, k] = -weight * entry
        for leaf, entry in v.terms.items():
            right[k, leaf] = entry
    half = left * right
    if not is_positive_semidefinite((half + half.transpose()).tolist()):
        raise OutsideClass("the remaining quadratic form is positive semidefinite")
    return Exact(sum(m * form.constant for form, m in zip(forms, multipliers, strict=True)))


def is_positive_semidefinite(matrix: list[list[Any]]) -> bool:
    """By the LDLᵀ factorisation in rationals, on the upper triangle."""
    rows = [list(row) for row in matrix]
    for k, row in enumerate(rows):
        if row[k] < 0 or (row[k] == 0 and any(row[k:])):
            return False
        for j in range(k + 1, len(rows)):
            if row[j]:
                factor = row[j] / row[k]
                rows[j][j:] = [a - factor * b for a, b in zip(rows[j][j:], row[j:], strict=True)]
    return True


def _checked_words(point: Point, named: Mapping[str, Exact]) -> list[str]:
    limit = proved_limit(point, named)
    if point.bound is None or not limit <= point.bound:
        raise OutsideClass("the certified limit is at most the claim's bound")
    starts = " and ".join(f"{s} ≤ {shown(point.values[s.name])}" for s in point.claim.measured)
    return [
        f"At {values_in_words(point.claim, point.values)}, for every problem of the class in any "
        f"dimension{f', from every start with {starts}' if starts else ''}:",
        f"the metric is at most {to_float(rounded(limit, 1, 7)):.7g}, and the claim's bound is "
        f"{to_float(point.bound):.7g}.",
        f"The proof is a weighted sum of {len(named)} inequalities, checked in rationals.",
    ]


def replay_certificate(claim: Claim, document: dict[str, Any]) -> list[str]:
    """Traces the method again, and checks the stored multipliers against that."""
    stored = read_values(document["values"], whole_names(claim))
    values = declared_values(claim, stored) | {s.name: stored[s.name] for s in claim.measured}
    if any(values[symbol.name] <= 0 for symbol in claim.measured):
        raise OutsideClass("the limits on the start are positive")
    if (broken := broken_condition(claim, values)) is not None:
        raise OutsideClass(text_of(broken))
    order = read_order(claim, document["order"], values["n"])
    point = Point.traced(claim, values, order, MAX_ROWS)
    if point.trace.unknowns.basis.is_rounded:
        raise Unsupported("the method's coefficients are irrational")
    if not isinstance(document["multipliers"], dict):
        raise Malformed("the multipliers are not listed by name")
    return _checked_words(point, {k: number(m) for k, m in document["multipliers"].items()})
