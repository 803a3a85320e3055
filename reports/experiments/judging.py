"""Turn runs into checks of a paper's conclusion, against the spread over seeds."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from .inputs import Inputs
from .records import Check, Panel
from .runs import Runs

Findings = tuple[list[Panel], list[Check]]
_ROUNDING = 1e-9
_CONFIDENCE = 0.975


@dataclass(frozen=True)
class Study:
    """A paper's figure: what it concludes, and how to rerun it."""

    id: str
    paper: str
    title: str
    conclusion: str
    smoothness: str
    differences: tuple[str, ...]
    run: Callable[[Inputs], Findings]


def exceeds(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether the first mean is above the second, by Welch's one-sided test.

    A single value is that of a deterministic run, and has no error.
    """
    parts = [(_deviation(v) ** 2 / len(v), len(v) - 1) for v in (first, second) if _deviation(v)]
    variance, margin = sum(part for part, _ in parts), 0.0
    if variance:
        freedom = 1 / sum((part / variance) ** 2 / count for part, count in parts)
        margin = stdtrit(freedom, _CONFIDENCE) * math.sqrt(variance)
    return bool(first.mean() - second.mean() > margin + _ROUNDING)


def _deviation(values: np.ndarray) -> float:
    return float(values.std(ddof=1)) if len(values) > 1 else 0.0


def plus_minus(values: np.ndarray) -> str:
    return f"{values.mean():.3g}" + (f" ± {_deviation(values):.2g}" if len(values) > 1 else "")


def typical(logs: np.ndarray) -> str:
    """The geometric mean, with the range over seeds."""
    spread = f" ({10 ** logs.min():.3g} to {10 ** logs.max():.3g})" if np.ptp(logs) else ""
    return f"{10 ** logs.mean():.3g}{spread}"


def rates_of(*results: Runs) -> str:
    return "digits per pass: " + ", ".join(f"{r.name} {plus_minus(r.rates())}" for r in results)


def errors_of(*results: Runs, share: float = 1.0) -> str:
    when = "final error" if share == 1 else f"error after {share:.0%} of the budget"
    return f"{when}: " + ", ".join(f"{r.name} {typical(r.log_errors(share))}" for r in results)


def _ahead(mine: np.ndarray, others: Sequence[np.ndarray]) -> tuple[bool, str]:
    if all(exceeds(mine, other) for other in others):
        return True, ""
    behind = any(exceeds(other, mine) for other in others)
    return False, "; the opposite holds" if behind else "; the difference is within the spread"


def _names(results: Sequence[Runs]) -> str:
    names = [runs.name for runs in results]
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def faster(where: str, leader: Runs, *rivals: Runs) -> Check:
    agrees, remark = _ahead(leader.rates(), [rival.rates() for rival in rivals])
    statement = f"{where}: {leader.name} is faster than {_names(rivals)}"
    return Check(statement, agrees, rates_of(leader, *rivals) + remark)


def lower(where: str, leader: Runs, *rivals: Runs, share: float = 1.0) -> Check:
    mine, *others = (-runs.log_errors(share) for runs in (leader, *rivals))
    agrees, remark = _ahead(mine, others)
    verb = "ends below" if share == 1 else "is at first below"
    statement = f"{where}: {leader.name} {verb} {_names(rivals)}"
    return Check(statement, agrees, errors_of(leader, *rivals, share=share) + remark)


def alike(where: str, first: Runs, second: Runs, factor: float) -> Check:
    slow, fast = sorted(float(runs.rates().mean()) for runs in (first, second))
    statement = f"{where}: {first.name} matches {second.name}, within a factor {factor:g} in rate"
    return Check(statement, slow > 0 and fast <= factor * slow, rates_of(first, second))
