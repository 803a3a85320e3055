"""Two ways to make the choices that build a case. Both shrink the choices that break a claim."""

from __future__ import annotations

import contextlib
import itertools
import math
import random
from collections.abc import Callable, Sequence
from typing import Any

from ...solvers.families.shape import Pick

BROKEN = math.inf
Attempt = Callable[[Pick], float | None]  # a score to climb, BROKEN, or None if not admissible
Script = list[int]  # the number of the option that is taken at each choice


class Enough(Exception):
    """Raised by an attempt to end the search."""


def _score(attempt: Attempt, script: Script, fresh: Callable[[int], int]) -> float | None:
    """Follows the script, and extends it where it runs out."""
    positions = itertools.count()

    def pick(options: Sequence[Any]) -> Any:
        if (position := next(positions)) == len(script):
            script.append(fresh(len(options)))
        script[position] %= len(options)
        return options[script[position]]

    found = attempt(pick)
    del script[next(positions) :]
    return found


def _shrink(attempt: Attempt, script: Script) -> None:
    for position, simpler in itertools.product([*range(len(script))] * 2, range(2)):
        if position < len(script) and simpler < script[position]:
            trial = [*script[:position], simpler, *script[position + 1 :]]
            if _score(attempt, trial, lambda count: 0) == BROKEN:
                script = trial


def climb(attempt: Attempt, seed: int) -> None:
    """Starts from the simplest choices, and varies those that scored highest."""
    rng, best = random.Random(seed), list[tuple[float, Script]]()

    def early(count: int) -> int:
        return min(rng.randrange(count), rng.randrange(count))

    with contextlib.suppress(Enough):
        for turn in itertools.count():
            script = list(rng.choice(best)[1]) if best and turn > 8 and turn % 3 else []
            for _ in range(rng.randint(1, 3) if script else 0):
                script[rng.randrange(len(script))] = rng.randrange(2**16)
            if (found := _score(attempt, script, early if turn else lambda count: 0)) == BROKEN:
                return _shrink(attempt, script)
            if found is not None and all(found != score for score, _ in best):
                best = sorted([*best, (found, script)], reverse=True)[:3]


def scatter(attempt: Attempt, seed: int) -> None:
    """Independent uniform choices. They meet a rare corner sooner than variations do."""
    rng = random.Random(seed)
    with contextlib.suppress(Enough):
        script: Script = []
        while _score(attempt, script, rng.randrange) != BROKEN:
            script = []
        _shrink(attempt, script)
