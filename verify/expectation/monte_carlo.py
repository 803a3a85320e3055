"""Expectations by sampling, where neither enumeration nor second moments reach."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...bounds.claim import Claim
from ...solvers.method import State
from ...solvers.orders import SampledDraws
from ..tracing.run import Case, Plan, Run
from .comparison import Comparison, compare
from .tree import Outcome, record

Noise = Callable[[int], float]  # the error floor at a horizon

FALSE_ALARM = 1e-9  # for one comparison
_BETS = np.array([0.02, 0.1, 0.3, 0.6, 0.9, 1.0])


def sample_run(
    run: Run, plan: Plan, rng: np.random.Generator, observe: Callable[[State], None] | None = None
) -> tuple[Outcome, bool]:
    """One realisation, and whether any chance entered it. `observe` sees every state."""
    draws = SampledDraws(run.order, run.f.n, rng)

    def path() -> Iterator[list[Any]]:
        state = run.start()
        for update in range(plan.updates + 1):
            state = run.advance(state, update, draws) if update else state
            if observe is not None:
                observe(state)
            yield [(1, state, None)]

    return record(run, plan, path()), draws.was_random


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


class Sampler:
    """Estimates both sides from seeded runs, and samples further where the bound looks broken."""

    def __init__(self, claim: Claim, case: Case, plan: Plan, seed: int, noise: Noise) -> None:
        self.case, self.plan, self.noise = case, plan, noise
        self.run = Run.of(claim, case, exact=False)
        self.rng = np.random.default_rng(seed)
        self.is_random = True
        self.stopped: Exception | None = None
        self.samples: dict[int, list[Comparison]] = {}

    def sample(self, runs: int, plan: Plan | None = None) -> None:
        plan = plan or self.plan
        for _ in range(runs):
            (series, stopped), self.is_random = sample_run(self.run, plan, self.rng)
            reached = {c.horizon: c for c in compare(plan, self.case.values, series, exact=False)}
            first = not self.samples and self.stopped is None
            self.stopped = stopped or self.stopped
            for horizon in plan.windows:
                # A horizon that any run misses has no expectation to estimate.
                if horizon not in reached:
                    self.samples.pop(horizon, None)
                elif first or horizon in self.samples:
                    self.samples.setdefault(horizon, []).append(reached[horizon])
            if not self.is_random:
                return

    def estimate(self, horizon: int) -> Comparison:
        samples = self.samples[horizon]
        metric, bound = np.mean([(c.metric, c.bound) for c in samples], axis=0)
        return replace(samples[0], metric=float(metric), bound=float(bound))

    def is_suspect(self, horizon: int, errors: float = 3) -> bool:
        """Whether the mean is beyond the bound by that many standard errors."""
        mean, samples = self.estimate(horizon), self.samples[horizon]
        spread = standard_error(np.array([c.metric - c.bound for c in samples]))
        margin = errors * spread if self.is_random else 0
        return mean.violated(self.noise(horizon)) and abs(mean.metric - mean.bound) > margin

    def is_broken(self, horizon: int) -> bool:
        """Whether chance cannot explain the violation."""
        if not self.is_random or not self.is_suspect(horizon):
            return self.is_suspect(horizon)
        samples = self.samples[horizon]
        if len({c.bound for c in samples}) > 1 or samples[0].relation != "<=":
            return False
        bound, noise = samples[0].bound, self.noise(horizon)
        floor = 2 * np.sqrt(abs(bound) * noise) + noise
        return exceeds_surely(np.array([max(c.metric, 0) for c in samples]), bound + floor)

    def pursue(self, most_runs: int) -> int | None:
        """Samples the worst suspect horizon until it is broken or cleared. None if none is left."""
        suspects = [horizon for horizon in self.samples if self.is_suspect(horizon, 1)]
        if not suspects:
            return None
        clear = [h for h in suspects if (self.estimate(h).ratio or np.inf) > 2]
        horizon = min(clear) if clear else max(suspects, key=lambda h: self.estimate(h).ratio or 0)
        narrow = Plan(self.plan.claim, self.case.values, [horizon])
        while horizon in self.samples and self.is_suspect(horizon, 1):
            if self.is_broken(horizon) or len(self.samples[horizon]) >= most_runs:
                return horizon if self.is_suspect(horizon, 5) or self.is_broken(horizon) else None
            self.sample(8, narrow)
        return None

    def settled(self) -> list[Comparison]:
        """The estimates that keep to the bound. A mean just above it, by chance, shows nothing."""
        estimates = map(self.estimate, self.samples)
        return [estimate for estimate in estimates if not estimate.violated()]
