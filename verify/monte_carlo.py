"""Expectations by sampling, where neither enumeration nor second moments reach."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..solvers.orders import SampledDraws
from .run import Plan, Run, Series
from .tree import Outcome, record

FALSE_ALARM = 1e-9  # for one comparison
_BETS = np.array([0.02, 0.1, 0.3, 0.6, 0.9, 1.0])


def sample_run(run: Run, plan: Plan, rng: np.random.Generator) -> tuple[Outcome, bool]:
    """One realisation, and whether any chance entered it."""
    draws = SampledDraws(run.order, run.f.n, rng)

    def path() -> Iterator[list[Any]]:
        state = run.start()
        for update in range(1, plan.updates + 1):
            yield [(1, state, None)]
            state = run.advance(state, update, draws)
        yield [(1, state, None)]

    return record(run, plan, path()), draws.was_random


def mean_series(samples: Sequence[Series]) -> Series:
    shared = [key for key in samples[0] if all(key in sample for sample in samples)]
    return {key: float(np.mean([sample[key] for sample in samples])) for key in shared}


def standard_error(draws: np.ndarray) -> float:
    return float(np.std(draws, ddof=1) / np.sqrt(len(draws))) if len(draws) > 1 else np.inf


def exceeds_surely(draws: np.ndarray, bound: float) -> bool:
    """Whether independent non-negative draws rule out a mean of at most `bound`.

    A gambler who bets on draw/bound has no expected gain if the bound is right. So by Ville's
    inequality the wealth reaches 1/FALSE_ALARM with at most that chance, whatever the
    distribution, and however long one samples.
    """
    if bound <= 0 or draws.min() < 0:
        return bool(draws.min() >= 0 and draws.max() > 0 >= bound)
    with np.errstate(divide="ignore"):
        wealth = np.log1p(np.outer(_BETS, draws / bound - 1)).sum(axis=1)
    return bool(wealth.max() - np.log(len(_BETS)) >= -np.log(FALSE_ALARM))
