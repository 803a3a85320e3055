"""What a stored run says about a claim: its verdict, and its computed worst cases."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from typing import Any

from ...bounds.claim import Claim
from ...bounds.description import Description, describe
from ...verify.evidence.results import Result, WorstCase


def is_about(result: Result, claim: Claim) -> bool:
    """An id is not enough: `--bound`, or an edit to the file, changes the claim under it."""

    def substance(described: Description) -> Description:
        return replace(described, title="", source="", notes="", repair="")

    return substance(result.claim) == substance(describe(claim))


def verdict(result: Result) -> dict[str, Any]:
    return {
        "name": result.verdict,
        "evidence": result.evidence,
        "narrowed": result.narrowed,
        "proved": result.is_proved,
        "covers": result.covers_in_words,
    }


def worst_cases(result: Result, claim: Claim, inputs: Collection[str]) -> list[dict[str, Any]]:
    """The finite worst cases, gathered by everything but the horizon."""
    series: dict[tuple[tuple[str, float], ...], dict[float, dict[str, Any]]] = {}
    for case in result.worst_cases:
        values = _values(case, claim, inputs)
        if values is not None and case.worst_case is not None:
            point = {"T": case.values["T"], "value": case.worst_case, "relaxed": case.relaxed}
            series.setdefault(tuple(values.items()), {})[case.values["T"]] = point
    return [
        {"values": dict(values), "points": [points[horizon] for horizon in sorted(points)]}
        for values, points in series.items()
    ]


def _values(case: WorstCase, claim: Claim, inputs: Collection[str]) -> dict[str, float] | None:
    scaled = [symbol.name for symbol in claim.measured if symbol.name in ("R2", "gap0", "V0")]
    # With two of them unstated, there is no telling which the program set to 1.
    values = ({scaled[0]: 1.0} if len(scaled) == 1 else {}) | case.values
    if "G" in values:  # the means are stored only where the Lipschitz constants differ
        values = dict.fromkeys(("G1", "G2"), values["G"]) | values
    if any(name not in values for name in (*inputs, "T")):
        return None
    return {name: values[name] for name in inputs}
