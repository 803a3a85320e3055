"""From a template that passes at some points to exact solutions on the whole box."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, product, takewhile
from typing import Any

from ..sdp.facial_reduction import FacialReduction
from .goals import Choice, Role
from .problem import Problem
from .screening import Screen
from .system import Assembly, Degrees, TooLarge
from .vertex import Vertex
from .weights import Weights, weights_on_box

System = tuple[Problem, Degrees]
Raise = tuple[int, int, bool]  # the extra degree, the lift, and whether the variable is `squared`
_CHEAP: list[Raise] = [(extra, lift, False) for extra in range(3) for lift in range(2)]
_DEAR: list[Raise] = [*_CHEAP[:4], (0, 0, True), *_CHEAP[4:], (1, 0, True), (3, 1, False)]
_log = logging.getLogger(__name__)


def _freer(problem: Problem, degrees: Degrees) -> Degrees:
    """Beside an epoch, a higher degree in a parameter that it does not involve costs little."""
    outside = (k for k in problem.parameters if problem.in_loop.any() and not problem.in_loop[k])
    more = {k: max(degrees.extra.get(k, 0), 2) for k in outside if k not in degrees.inward}
    return replace(degrees, extra={**degrees.extra, **more})


class DegreeSchedule:
    def __init__(self, screen: Screen, prunes: bool = True) -> None:
        self._screen, self._prunes = screen, prunes
        self._lines: dict[Any, bool] = {}
        self._on_some_line: dict[Problem, set[Choice]] = {}

    def _passes_along(self, variable: int, problem: Problem, degrees: Degrees) -> bool:
        if (key := (problem, str(degrees), variable)) not in self._lines:
            points = self._screen.points[:4]
            lines = {tuple(pair for pair in p.items() if pair[0] != variable): None for p in points}
            answers = (self._screen.used(problem, degrees, dict(line)) for line in lines)
            used = [*takewhile(bool, answers)]
            self._lines[key] = len(used) == len(lines)
            self._on_some_line.setdefault(problem, set()).update(*used * self._lines[key])
        return self._lines[key]

    def _trials(
        self, k: int, problem: Problem, known: Degrees, raises: list[Raise]
    ) -> Iterator[Degrees]:
        is_parameter = k in problem.parameters
        may_enter = is_parameter and problem.in_loop.any() and not problem.in_loop[k]
        raises = raises if is_parameter else [*raises, (0, 2, False), (0, 4, False)]
        for (extra, lift, is_squared), enters in product(raises, range(1 + may_enter)):
            if is_parameter or not extra:
                yield Degrees(
                    {**known.extra, k: extra},
                    {**known.lift, k: lift},
                    known.squared | {k} if is_squared else known.squared,
                    known.caps,
                    known.inward | {k} if enters else known.inward,
                )

    def _least(self, problem: Problem, raises: list[Raise]) -> Degrees | None:
        """What each variable needs while the others are fixed."""
        degrees = Degrees({}, {k: 1 for k in problem.variables if problem.ring.is_endless(k)})
        for k in sorted(
            problem.variables, key=lambda k: (k in problem.parameters, k == problem.horizon)
        ):
            trials = self._trials(k, problem, degrees, raises)
            if not (least := next((d for d in trials if self._passes_along(k, problem, d)), None)):
                _log.debug("no degree serves along %s", problem.ring.names[k])
                return None
            caps = range(3 if problem.in_loop[k] and not problem.is_linear else 0)
            capped = (replace(least, caps={**least.caps, k: cap}) for cap in caps)
            degrees = next((d for d in capped if self._passes_along(k, problem, d)), least)
        return degrees

    def _pruned(self, sparse: list[Choice]) -> Iterator[Problem]:
        screen = self._screen
        if screen.goals.template.sums:  # a full quadratic form suits any vectors equally
            yield screen.problem(sparse)
            return
        has_tables = bool(
            screen.goals.template.forms[Role.SUMMED]
        )  # then little else is small enough
        yield from self._linear(screen.with_kin(sparse) if has_tables else sparse)
        plain, changed = screen.problem(sparse), screen.problem(sparse, "changed basis")
        problems = [plain, changed] if changed.has_changed_basis else [plain]
        yield from sorted(problems, key=lambda problem: problem.size)
        yield from () if has_tables else self._linear(screen.with_kin(sparse))

    def _linear(self, chosen: list[Choice]) -> Iterator[Problem]:
        linear = self._screen.problem(chosen, "linear")
        if all(self._screen.used(linear, Degrees(), point) for point in self._screen.points):
            yield linear

    def _fuller(self, sparse: list[Choice]) -> Iterator[Problem]:
        """What is enough at a few points may need weights that are no polynomials."""
        screen, size = self._screen, len(sparse)
        rows = [c for goal in screen.listed for c in goal.rows]
        for chosen in map(set, (screen.with_kin(sparse), sparse + rows, screen.whole.choices)):
            if size < (size := len(chosen)):
                yield screen.problem(chosen)

    def _cheap(self, problems: Iterable[Problem], seen: list[Problem]) -> Iterator[System]:
        """What the variables need one by one may fall short for all of them together."""
        later = []
        for problem in problems:
            if not problem.is_linear:
                seen.append(problem)
            if least := self._least(problem, _CHEAP):
                yield problem, least
                lifts = (0, 1) if least.caps else (1,)
                later += [(problem, _freer(problem, least).raised(0, lift)) for lift in lifts]
        yield from later

    def _dear(self, problems: list[Problem]) -> Iterator[System]:
        for problem in problems:
            if least := self._least(problem, _DEAR):
                if least.squared or 3 in least.extra.values():
                    yield from ((problem, least), (problem, least.raised(0, 1)))
                yield from ((problem, least.raised(1, lift)) for lift in (0, 2))

    def _systems(self) -> Iterator[System]:
        if not self._prunes:
            return iter([(self._screen.whole, Degrees())])
        sparse, pruned, fuller = self._screen.sparse(), list[Problem](), list[Problem]()
        first, more = (
            self._cheap(self._pruned(sparse), pruned),
            self._cheap(self._fuller(sparse), fuller),
        )
        if self._screen.whole.in_loop.any():  # there, squared variables cost the most
            return chain(first, more, self._dear(pruned), self._dear(fuller))
        return chain(first, self._dear(pruned), more, self._dear(fuller))

    def solutions(self) -> Iterator[Weights]:
        screen = self._screen
        for problem, degrees in self._systems():
            chosen = self._on_some_line.get(problem) if problem.is_linear else None
            try:
                assembly = Assembly(problem, degrees, None, chosen)
            except TooLarge:
                continue
            _log.debug(
                "%d by %d, %.1f s left: %s",
                assembly.height,
                assembly.width,
                screen.effort.left,
                degrees,
            )
            if problem.is_linear:
                solutions, rows = Vertex(assembly, screen.effort).solutions(), None
            else:
                screen.effort.spend(4e-8 * assembly.height * assembly.width)
                system = assembly.system()
                solutions = FacialReduction(system, screen.effort.spend).solutions()
                rows = system.forms
            for solution in solutions:
                yield weights_on_box(assembly, rows, solution)
