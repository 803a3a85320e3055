"""Two ways to make the choices that build a case. Both shrink the choices that break a claim."""

from __future__ import annotations

import contextlib
import itertools
import math
import random
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import hypothesis
from hypothesis import Phase, strategies
from hypothesis.internal.conjecture import providers

from ...solvers.families.shape import Pick

BROKEN = math.inf
Attempt = Callable[[Pick], float | None]  # a score to climb, BROKEN, or None if not admissible


class Enough(BaseException):
    """Raised by an attempt to end the search. Not an Exception, so Hypothesis lets it through."""


class _Broken(Exception):
    pass


@contextlib.contextmanager
def _no_borrowed_constants() -> Iterator[None]:
    """Hypothesis also draws constants from whichever modules are loaded, which varies by worker."""
    original = getattr(providers, "_get_local_constants", None)
    if original is None:
        yield
        return
    providers._get_local_constants = lambda: providers.Constants()
    getattr(providers, "CONSTANTS_CACHE").cache.clear()  # noqa: B009
    try:
        yield
    finally:
        providers._get_local_constants = original


def climb(attempt: Attempt, seed: int, examples: int) -> None:
    """Hypothesis starts from the simplest choices, and varies those that scored highest."""

    @hypothesis.seed(seed)
    @hypothesis.settings(
        max_examples=examples,
        database=None,
        deadline=None,
        derandomize=False,
        phases=[Phase.generate, Phase.target, Phase.shrink],
        suppress_health_check=list(hypothesis.HealthCheck),
        report_multiple_bugs=False,
        verbosity=hypothesis.Verbosity.quiet,
    )
    @hypothesis.given(strategies.data())
    def search(data: Any) -> None:
        score = attempt(
            lambda options: options[data.draw(strategies.integers(0, len(options) - 1))]
        )
        if score is None:
            hypothesis.reject()
        if score == BROKEN:
            raise _Broken
        hypothesis.target(score)

    ends = (_Broken, Enough, hypothesis.errors.Unsatisfiable, hypothesis.errors.Flaky)
    with _no_borrowed_constants(), contextlib.suppress(*ends):
        search()


def scatter(attempt: Attempt, seed: int) -> None:
    """Independent uniform choices. They meet a rare corner sooner than variations do."""
    rng = random.Random(seed)

    def breaks(script: list[int], fresh: Callable[[int], int]) -> bool:
        """Follows the script, and extends it where it runs out."""
        positions = itertools.count()

        def pick(options: Sequence[Any]) -> Any:
            if (position := next(positions)) == len(script):
                script.append(fresh(len(options)))
            return options[script[position] % len(options)]

        return attempt(pick) == BROKEN

    with contextlib.suppress(Enough):
        script: list[int] = []
        while not breaks(script, rng.randrange):
            script = []
        for position, simpler in itertools.product([*range(len(script))] * 2, range(2)):
            trial = [*script[:position], simpler, *script[position + 1 :]]
            if simpler < script[position] and breaks(trial, lambda count: 0):
                script = trial
