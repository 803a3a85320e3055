"""Looks for shortcuts with which the checker can get through a long or wide run."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from ...bounds.claim import Claim
from ..expectation.comparison import Comparison
from ..tracing.labels import ignores_labels
from ..tracing.looped import TracedProgram
from ..tracing.run import Case, Shortcuts
from ..tracing.symbolic_vectors import exact_of
from .coded_runs import (
    CheckedRun,
    NotEnclosed,
    RunTooLong,
    TooFewDigits,
    first_states,
    run_by_the_checker,
    traced,
)
from .listed import is_listed

_MOST_STATES, _MOST_VARIABLES = 4200, 12
_SETTLING, _LONGEST_PERIOD = 600, 64  # updates
_MORE_DIGITS = (400, 2000)


def enclosed(claim: Claim, case: Case, work: int) -> tuple[Case, CheckedRun]:
    """The case with shortcuts that let the checker run it. Raises NotEnclosed if none is found."""
    if is_listed(case.instance) and (claim.has_regulariser or claim.unknowns):
        raise NotEnclosed("listed points of several unknowns need a method that is linear")
    horizon, refusal = case.values["T"], NotEnclosed()
    most_states = min(_MOST_STATES if horizon <= 12 else 300, work // (50 * horizon + 1) + 4)
    for shortcuts in _worth_trying(claim, case, work):
        is_hopeless = not shortcuts.moments and 10 * horizon > work  # unless it repeats
        allowed = work // 20 if is_hopeless else work
        try:
            return _narrowly(claim, replace(case, shortcuts=shortcuts), allowed, most_states)
        except RunTooLong:
            raise
        except NotEnclosed as reason:
            refusal = reason
        if isinstance(refusal, TooFewDigits) and not shortcuts.moments:
            with contextlib.suppress(NotEnclosed):
                finer = replace(case, shortcuts=replace(shortcuts, digits=1000))
                return _narrowly(claim, finer, work // 5, most_states)
    raise refusal


def comparison_of(claim: Claim, case: Case, run: CheckedRun) -> Comparison:
    metric, bound, values = run.sides
    measured = {symbol.name: exact_of(values[symbol.name]) for symbol in claim.measured}
    return Comparison(case.values["T"], exact_of(metric), exact_of(bound), claim.relation, measured)


def _narrowly(claim: Claim, case: Case, work: int, most_states: int) -> tuple[Case, CheckedRun]:
    """Runs the case with as many digits as it takes to tell the metric from the bound."""
    shortcuts = case.shortcuts or Shortcuts()
    for digits in (shortcuts.digits, *(more for more in _MORE_DIGITS if more > shortcuts.digits)):
        case = replace(case, shortcuts=replace(shortcuts, digits=digits))
        run = run_by_the_checker(claim, case, work, most_states)
        if not comparison_of(claim, case, run).is_too_wide:
            return case, run
        if shortcuts.ranges or shortcuts.cycle:  # their width does not come from rounding
            break
    raise NotEnclosed(f"with {digits} digits, the enclosure of its metric is too wide")


def _numeric_fields(looped: TracedProgram) -> tuple[str, ...]:
    return tuple(name for name in looped.fields if name not in looped.indices)


def _is_even(case: Case) -> bool:
    """Whether the components are all alike, as are the rows of each table."""
    tables = (part for part in case.start.values() if part.ndim == 2)
    problem = case.instance.problem
    return getattr(problem, "kinds", problem).n == 1 and all((z == z[0]).all() for z in tables)


def _worth_trying(claim: Claim, case: Case, work: int) -> Iterator[Shortcuts]:
    """Those that fail soonest, or give the plainest evidence, come first."""
    if case.shortcuts and case.shortcuts.worst_permutation:
        yield Shortcuts(traced(claim, case, _numeric_fields), worst_permutation=True)
        return
    problem, horizon, n = case.instance.problem, case.values["T"], case.values["n"]
    if is_short := horizon * n <= 60:
        yield Shortcuts()
    ops, fields = traced(claim, case, lambda looped: (looped.ops, _numeric_fields(looped)))
    is_mixed = case.order.is_random and getattr(problem, "kinds", problem).n > 1
    has_chance = "coin" in ops or (is_mixed and bool(ops & {"draw", "batch"}))
    is_small = len(fields) * problem.d <= _MOST_VARIABLES
    if "index" in ops and problem.n > 1 and _is_even(case) and ignores_labels(claim):
        if is_small and horizon > 500:
            yield Shortcuts(fields, symmetry=True)
        yield Shortcuts(symmetry=True)
    may_be_steady = "t" not in ops or ("batch" in ops and 10 * horizon > work)
    has_moments = is_small and not is_listed(case.instance) and (has_chance or may_be_steady)
    if has_moments and is_mixed and "batch" in ops and "draw" not in ops and n > 60:
        yield Shortcuts(fields, ranges=True, hypergeometric=True)
    if has_moments and (has_chance or horizon * n > 500):
        yield Shortcuts(fields)
        if horizon > 3 * _SETTLING:
            yield from _cycles(claim, case, work)
    if not is_short:
        yield Shortcuts()
    if has_moments and has_chance:
        fewest = 1 if len(fields) <= 4 else len(fields)
        for size in range(len(fields), fewest - 1, -1):
            for some in itertools.combinations(fields, size):
                yield Shortcuts(some, ranges=True)


def _cycles(claim: Claim, case: Case, work: int) -> Iterator[Shortcuts]:
    """Boxes around the state, if it has all but returned to an earlier one."""
    plain = replace(case, shortcuts=Shortcuts(digits=500))
    if (states := first_states(claim, plain, _SETTLING + 1, work // 10)) is None:
        return
    size = max((abs(entry) for entry in states[-1]), default=0)
    for period in range(1, _LONGEST_PERIOD):
        pairs = zip(states[-1], states[-1 - period], strict=True)
        if max((abs(a - b) for a, b in pairs), default=0) < size / 10**9:
            radius = str(Fraction(f"{size / 10**6:.0e}"))
            for rounds in (1, 8, 64):
                yield Shortcuts(digits=500, cycle=(_SETTLING, period * rounds, radius))
            return
