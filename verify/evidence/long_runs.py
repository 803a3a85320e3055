"""Counterexamples whose program states one update, which the checker runs for itself."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

from ...bounds.claim import Claim
from ...bounds.evaluate import names_in
from ...bounds.metrics import Metric
from ...bounds.symbols import T
from ...solvers.errors import OutsideClass, Unsupported
from ...solvers.exact import Exact
from ..checker import main
from ..checker.algebra import Vector
from ..checker.loops import Loop
from ..checker.pools import Pool
from ..checker.reals import Rejected, UnsupportedEvidence, ends
from ..expectation.comparison import Comparison
from ..tracing import heartbeat
from ..tracing.code import code_of
from ..tracing.draws import TooMuchWork
from ..tracing.labels import ignores_labels
from ..tracing.loop_code import Written, fields_that_matter
from ..tracing.looped import Looped, first_that_works
from ..tracing.run import Case, Plan, Shortcuts
from ..tracing.stating import statement_of
from ..tracing.symbolic_vectors import exact_of
from .checking import checker_errors
from .listed import is_listed
from .witness import write_case

_MOST_PATHS, _MOST_POOLS, _MOST_VARIABLES = 400, 4200, 12
_SETTLING, _LONGEST_PERIOD = 600, 64  # updates
_MORE_DIGITS = (400, 2000)
_AT_THE_END = Metric(lambda: 0)  # takes the run through all T updates, as any may assume something


class _Untraced(Exception):
    """A run has come to a side of a fork that the program does not list yet."""


class _Settled(Exception):
    """Enough states have been seen to look for a cycle among them."""


class NotEnclosed(Unsupported):
    """These shortcuts do not give the expectation, or not within the work allowed."""


def _program(
    looped: Looped, case: Case, gaps: dict[int, Any], probes: dict[str, Metric] | None
) -> dict[str, Any]:
    claim, values = looped.claim, case.values

    def written(metric: Metric) -> dict[str, Any]:
        code = Written(looped.measure(metric.function), gaps).statements
        ends = {"first": code_of(metric.first), "last": code_of(metric.last)}
        return ends | {"combine": metric.combine, "code": code}

    is_idle = values["T"] == 0 and not Plan(claim, values, [0], admissible_only=False).updates
    update = None if is_idle else looped.update
    measures = {symbol.name: metric for symbol, metric in claim.measured.items()}
    if probes:
        measures = {name: metric for name, metric in measures.items() if metric.last == 0} | probes
    elif claim.has_adversary and claim.full_metric.last != T:
        measures["the end"] = _AT_THE_END
    metric, fields = next(iter(probes.values())) if probes else claim.full_metric, None
    if case.shortcuts and case.shortcuts.lean:
        blocks = [looped.measure(own.function) for own in (*measures.values(), metric)]
        fields = fields_that_matter(update, blocks)
    run = {
        "start": Written(looped.start, gaps, fields).statements,
        "update": Written(update, gaps, fields).statements if update else [],
        "measures": {name: written(metric) for name, metric in measures.items()},
        "metric": written(metric),
        **({"conditions": [], "bound": "0"} if probes else {}),
    }
    own = {s.name for given in claim.properties if given.own for s in given.symbols}
    settings = claim.full_settings
    counted = (names_in(settings[k]) if k in settings else {k} for k in looped.counts)
    used = sorted(own.union(*counted, ["T"] * is_idle))
    if not all(name in values and Exact(values[name]).is_rational for name in used):
        raise Unsupported("a count depends on an irrational measure of the start")
    return statement_of(claim, values) | {
        "order": case.order.kind,
        **({"orders": "one for all"} if case.shortcuts and case.shortcuts.in_turn else {}),
        "uses": {name: str(values[name]) for name in used},
        "free": looped.free,
        "settings": {name: code_of(value) for name, value in looped.settings.items()},
        **run,
    }


class _Watched(Loop):
    """The checker's own loop, which tells of a path that the program lacks."""

    gaps: dict[int, Any]
    most_pools: int
    states: list[list[Any]] | None = None
    is_probe = is_under_way = False
    shared: list[float]  # the work that is left for this run, and those after each further gap

    def spend(self, work: int) -> None:
        super().spend(work)
        self.shared[0] -= work
        if self.shared[0] < 0:
            raise UnsupportedEvidence("its run takes too long")

    def missing(self, statement: Any) -> None:
        raise _Untraced(*self.gaps[id(statement)])

    def merged(self, pools: list[Pool], pooled: Any = ()) -> list[Pool]:
        heartbeat.beat()
        if len(pools := super().merged(pools, pooled)) > self.most_pools:
            raise UnsupportedEvidence("too many of its runs differ")
        if self.states is not None and pooled is self.shortcuts["pooled"]:
            parts = pools[0].names.values()
            rows = (
                [x[k] for k in range(self.world.d)] if isinstance(x, Vector) else [x] for x in parts
            )
            self.states.append([ends(entry)[0] for row in rows for entry in row])
            if len(self.states) > _SETTLING:
                raise _Settled
        return pools

    def start(self) -> list[Pool]:
        if self.is_probe:
            self.world.require_members = lambda _: None  # type: ignore[method-assign,assignment]
        try:
            return super().start()
        except KeyError:
            raise NotEnclosed("its start reads a measure of the start") from None

    def measure(self, metric: dict[str, Any], pools: list[Pool]) -> Any:
        try:
            return super().measure(metric, pools)
        except KeyError:
            raise NotEnclosed("a measure of its start reads another") from None
        except Rejected as need:
            if self.is_under_way or not self.shortcuts["pooled"]:
                raise
            raise NotEnclosed(f"its start cannot be pooled: {need}") from None

    def expectations(self, metrics: dict[str, Any], pools: list[Pool]) -> dict[str, Any]:
        self.is_under_way = True
        try:
            with checker_errors():
                return super().expectations(metrics, pools)
        except (OutsideClass, Unsupported, *main.MALFORMED) as need:
            raise NotEnclosed(f"its run cannot be enclosed: {need}") from None


def _checked(
    looped: Looped,
    case: Case,
    probes: dict[str, Metric] | None = None,
    in_all: float = math.inf,
    **limits: Any,
) -> tuple[dict[str, Any], main.Sides]:
    """The program grows until it has each path that is taken."""
    limits["shared"] = [in_all]
    for _ in range(_MOST_PATHS):
        gaps: dict[int, Any] = {}
        program = _program(looped, case, gaps, probes)
        document = {"kind": "counterexample", **write_case(looped.claim, case), "program": program}
        try:
            with checker_errors():
                watched = type("Watched", (_Watched,), {"gaps": gaps, **limits})
                return document, main.check_loop(document, watched)
        except _Untraced as gap:
            block, stretch, answer = gap.args
            block.extend(stretch, answer)
    raise TooMuchWork("one update takes too many different paths")


def _traced(claim: Claim, case: Case, use: Callable[[Looped], Any]) -> Any:
    if case.shortcuts and case.shortcuts.in_turn and not ignores_labels(claim):
        raise OutsideClass("the method and its metrics ignore the components' labels")
    is_lean = not case.shortcuts or case.shortcuts.lean
    return first_that_works(
        case.instance.problem.d, lambda d: use(Looped(claim, case.values, case.order, d, is_lean))
    )


def run_by_the_checker(
    claim: Claim, case: Case, work: int | None = None, most_pools: int = Loop.work_left
) -> tuple[dict[str, Any], main.Sides]:
    """The document and the two sides, by the case's shortcuts, whether or not the claim breaks.

    A search gives `work`, for a run. Those that end at a gap may take as much again.
    """
    limits: dict[str, Any] = {"work_left": work, "in_all": 2 * work} if work else {}
    return _traced(
        claim, case, lambda looped: _checked(looped, case, most_pools=most_pools, **limits)
    )


def probed(claim: Claim, case: Case, probes: dict[str, Metric]) -> dict[str, Any]:
    """These metrics of the traced run, whether or not the case meets the claim's assumptions."""
    limits = {"most_pools": Loop.work_left, "is_probe": True}
    return _traced(claim, case, lambda looped: _checked(looped, case, probes, **limits))[1].values


def enclosed(claim: Claim, case: Case, work: int) -> tuple[Case, dict[str, Any], main.Sides]:
    """The case with shortcuts that let the checker run it. Raises NotEnclosed if none is found."""
    if is_listed(case.instance) and (claim.has_regulariser or claim.unknowns):
        raise NotEnclosed("listed points of several unknowns need a method that is linear")
    refusal, most_pools = NotEnclosed(), min(_MOST_POOLS, work // (50 * case.values["T"] + 1) + 4)
    most_pools = most_pools if case.values["T"] <= 12 else min(most_pools, 300)
    for shortcuts in _worth_trying(claim, case, work):
        short = replace(case, shortcuts=shortcuts)
        is_hopeless = not shortcuts.pooled and 10 * case.values["T"] > work  # unless it repeats
        try:
            return _narrowly(claim, short, work // (20 if is_hopeless else 1), most_pools)
        except NotEnclosed as reason:
            refusal = reason
        if "too long" in str(refusal):
            break
        if "told apart" in str(refusal) and not shortcuts.pooled:
            with contextlib.suppress(NotEnclosed):
                finer = replace(case, shortcuts=replace(shortcuts, digits=1000))
                return _narrowly(claim, finer, work // 5, most_pools)
    raise refusal


def _narrowly(
    claim: Claim, case: Case, work: int, most_pools: int
) -> tuple[Case, dict[str, Any], main.Sides]:
    """With as many digits as it takes to tell the metric from the bound."""
    shortcuts = case.shortcuts or Shortcuts()
    for digits in (shortcuts.digits, *(more for more in _MORE_DIGITS if more > shortcuts.digits)):
        case = replace(case, shortcuts=replace(shortcuts, digits=digits))
        document, sides = run_by_the_checker(claim, case, work, most_pools)
        measured = {symbol.name: exact_of(sides.values[symbol.name]) for symbol in claim.measured}
        both = exact_of(sides.metric), exact_of(sides.bound)
        if not Comparison(case.values["T"], *both, claim.relation, measured).is_too_wide:
            return case, document, sides
        if shortcuts.ranges or shortcuts.cycle:  # their width does not come from rounding
            break
    raise NotEnclosed(f"with {digits} digits, the enclosure of its metric is too wide")


def _numeric(looped: Looped) -> tuple[str, ...]:
    return tuple(name for name in looped.fields if name not in looped.indices)


def _is_even(case: Case) -> bool:
    """Whether the components are all alike, as are the rows of each table."""
    tables = (part for part in case.start.values() if part.ndim == 2)
    problem = case.instance.problem
    return getattr(problem, "kinds", problem).n == 1 and all((z == z[0]).all() for z in tables)


def _worth_trying(claim: Claim, case: Case, work: int) -> Iterator[Shortcuts]:
    """Those that fail soonest, or give the plainest evidence, come first."""
    if case.shortcuts and case.shortcuts.unlucky:
        yield Shortcuts(_traced(claim, case, _numeric), unlucky=True)
        return
    is_short = case.values["T"] * case.values["n"] <= 60
    yield from [Shortcuts()] * is_short
    problem = case.instance.problem
    ops, fields = _traced(claim, case, lambda looped: (looped.ops, _numeric(looped)))
    is_mixed = case.order.is_random and getattr(problem, "kinds", problem).n > 1
    has_chance = "coin" in ops or (is_mixed and ops & {"draw", "batch"})
    may_pool = len(fields) * case.instance.problem.d <= _MOST_VARIABLES
    if "index" in ops and problem.n > 1 and _is_even(case) and ignores_labels(claim):
        yield from [Shortcuts(fields, in_turn=True)] * (may_pool and case.values["T"] > 500)
        yield Shortcuts(in_turn=True)
    may_be_steady = "t" not in ops or ("batch" in ops and 10 * case.values["T"] > work)
    may_pool = may_pool and not is_listed(case.instance) and bool(has_chance or may_be_steady)
    if may_pool and is_mixed and "batch" in ops and "draw" not in ops and case.values["n"] > 60:
        yield Shortcuts(fields, ranges=True, urn=True)
    if may_pool and (has_chance or case.values["T"] * case.values["n"] > 500):
        yield Shortcuts(fields)
        yield from _cycles(claim, case, work) if case.values["T"] > 3 * _SETTLING else ()
    yield from [Shortcuts()] * (not is_short)
    for size in range(len(fields), 0 if len(fields) <= 4 else len(fields) - 1, -1):
        parts = itertools.combinations(fields, size) if may_pool and has_chance else ()
        yield from (Shortcuts(part, ranges=True) for part in parts)


def _cycles(claim: Claim, case: Case, work: int) -> Iterator[Shortcuts]:
    """Boxes around the state, if it has all but returned to an earlier one."""
    states: list[list[Any]] = []
    plain = replace(case, shortcuts=Shortcuts(digits=500))
    limits: dict[str, Any] = {"work_left": work // 10, "most_pools": 1, "states": states}
    with contextlib.suppress(NotEnclosed, _Settled):
        _traced(claim, plain, lambda looped: _checked(looped, plain, **limits))
    if len(states) <= _SETTLING:
        return
    size = max(abs(entry) for entry in states[-1])
    for period in range(1, _LONGEST_PERIOD):
        apart = max(abs(a - b) for a, b in zip(states[-1], states[-1 - period], strict=True))
        if apart < size / 10**9:
            radius = f"{size / 10**6:.0e}"
            for rounds in (1, 8, 64):
                cycle = _SETTLING, period * rounds, str(Fraction(radius))
                yield Shortcuts(digits=500, cycle=cycle)
            return
