"""Searches one template on one box: first at a few points, and then for all of it, exactly."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

from flint import fmpq

from ..checker.induction import Induction
from .domains import FAILURES
from .faces import Effort, Faces
from .goals import SCALE, Choice, Goal, Goals
from .grading import Grading
from .system import Assembly, Degrees, Problem
from .writing import Writer

Point = dict[int, float]
_PATTERNS = [(0.31, 1.0), (0.93, 1.0), (0.06, 1.0), (0.43, 0.13)]  # the other variables, and the last
# The extra degree, the lift, and whether the squared vectors depend on the variable.
_RUNGS = [(0, 0, 0), (0, 1, 0), (1, 0, 0), (1, 1, 0), (0, 0, 1), (2, 0, 0), (2, 1, 0), (1, 0, 1), (2, 0, 1), (3, 1, 0)]
_LARGEST = 2.5e7  # entries of a system
LOG = False


class Attempt:
    """After a failure, `point` is where no invariant was found, if anywhere, and `blame` the goal."""

    def __init__(self, induction: Induction, goals: Goals, listed: list[Goal], effort: Effort) -> None:
        self._induction, self._goals, self._listed, self._effort = induction, goals, listed, effort
        self.ring, self.blame = goals.ring, ""
        self.point: Point | None = None
        rays = (k for k, (is_bounded, has_zero, _) in enumerate(self.ring.ranges) if not is_bounded and not has_zero)
        self._gradings = [grading for k in rays if (grading := Grading.of(listed, k))]
        every = [choice for goal in listed for choice in goal.forms | goal.rows]
        self._whole = self._problem(every)

    def _problem(self, chosen: Collection[Choice]) -> Problem:
        problem = Problem(self._goals, self._listed, {*chosen}, [g.variable for g in self._gradings])
        self._effort.spend(3e-4 * len(problem.choices))
        return problem

    @cached_property
    def points(self) -> list[Point]:
        variables = self._whole.parameters
        named = [k for k in variables if not self.ring.names[k].startswith("w._")]
        shares = [[(last if k == named[-1] else other * 0.97**j) if k in named else 0.5 for j, k in enumerate(variables)] for other, last in _PATTERNS]
        for j, k in enumerate(variables if len(named) > 2 else ()):
            shares.append([0.96 if i == j else share for i, share in enumerate(shares[2])])
        found = {}
        for row in shares:
            values = []
            for k, share in zip(variables, row, strict=True):
                is_bounded, _, has_one = self.ring.ranges[k]
                values.append(share / (1.1 - share) if not is_bounded else share if has_one else min(share, 0.95))
            found[tuple(values)] = dict(zip(variables, values, strict=True))
        return list(found.values())

    def _seems_feasible(self, problem: Problem, degrees: Degrees, point: Point, chosen: Collection[Choice] | None = None) -> bool:
        assembly = Assembly(problem, degrees, {k: v for k, v in point.items() if k in problem.variables}, chosen)
        self._effort.spend(2e-4 * len(assembly.columns))
        faces = Faces(assembly.system(), self._effort)
        is_feasible = faces.seems_feasible()
        self.blame = self.blame if is_feasible else faces.blame
        return is_feasible

    def _passes(self, point: Point, chosen: Collection[Choice] | None = None) -> bool:
        lifts = {k: 1 for k in self._whole.variables if self.ring.names[k] != "w.#"}
        return self._seems_feasible(self._whole, Degrees(lift=lifts), point, chosen)

    def screen(self) -> bool:
        self.point = next((point for point in self.points if not self._passes(point)), None)
        return self.point is None

    def values(self) -> dict[str, float] | None:
        """The symbols at the point where it failed. Those that did not matter are left out."""
        if self.point is None:
            return None
        at = [fmpq(*self.point.get(k, 1.0).as_integer_ratio()) for k in range(len(self.ring.names))]
        ones = {grading.variable for grading in self._gradings}
        found = {}
        for name, value in self._induction.names.items():
            if "." not in name and not callable(value):
                top, bottom = self.ring.parts(value)
                used = {k for k, d in enumerate((top * bottom).degrees()) if d > 0}
                found |= {name: float(top(*at) / bottom(*at))} if used <= {*self.point, *ones} else {}
        return found

    def _sparse(self) -> list[Choice]:
        """Few choices that are enough at every point. The longest are the first to go."""
        lengths = {c: len(terms.keys) for part in self._whole.cleared for c, terms in part.terms.items()}
        is_form = {c: any(c in goal.forms for goal in self._listed) for c in lengths}
        ranked = sorted(lengths, key=lambda c: (not is_form[c], (c.name, c.power) if is_form[c] and c != SCALE else (lengths[c], 0)))
        kept = [c for c in ranked if c == SCALE or (is_form[c] and c.part != "invariant")]
        for point in self.points:
            if not self._passes(point, kept):
                others = [c for c in ranked if c not in kept]
                kept += _needed(kept, others, lambda chosen, point=point: self._passes(point, {*chosen}))  # type: ignore[misc]
        return kept

    def _degrees(self, problem: Problem) -> Iterator[Degrees]:
        """The least that each variable needs while the others are fixed, and then some more."""
        names = self.ring.names
        degrees = Degrees({}, {k: 1 for k in problem.variables if names[k] == "w.t"})
        for k in sorted(problem.variables, key=lambda k: k in problem.parameters):
            lines = {(*((j, v) for j, v in point.items() if j != k),): None for point in self.points[:3]}
            for extra, lift, is_squared in _RUNGS:
                if extra and k not in problem.parameters:
                    continue
                trial = Degrees({**degrees.extra, k: extra}, {**degrees.lift, k: lift}, degrees.squared | {*[k] * is_squared}, degrees.caps)
                if all(self._seems_feasible(problem, trial, dict(line)) for line in lines):
                    capped = (replace(trial, caps={**trial.caps, k: cap}) for cap in range(3 * problem.in_epoch[k]))
                    degrees = next((d for d in capped if all(self._seems_feasible(problem, d, dict(line)) for line in lines)), trial)
                    break
            else:
                if LOG: print("   no rung", names[k], self.blame)
                return
        yield from [degrees] * bool(degrees.caps)
        for extra, lift in ((0, 0), (0, 1), (1, 0), (1, 1), (1, 3)):
            yield Degrees({k: d + extra for k, d in degrees.extra.items()}, {k: d + lift for k, d in degrees.lift.items()}, degrees.squared)

    def solutions(self) -> Iterator[Writer]:
        sparse = self._sparse()
        with_rows = [*sparse, *(c for goal in self._listed for c in goal.rows)]
        for chosen in dict.fromkeys(map(frozenset, (sparse, with_rows, self._whole.choices))):
            problem = self._problem(chosen)
            if LOG: print("   chosen", len(chosen), round(self._effort.left, 1))
            for degrees in self._degrees(problem):
                assembly = Assembly(problem, degrees)
                if LOG: print("   degrees", {self.ring.names[k]: (d, degrees.lift[k], k in degrees.squared, degrees.caps.get(k)) for k, d in degrees.extra.items()}, assembly._height, assembly._width, round(self._effort.left, 1))
                if assembly.size > _LARGEST:
                    break
                self._effort.spend(4e-8 * assembly.size)
                faces = Faces(system := assembly.system(), self._effort)
                if (unknowns := faces.interior()) is not None:
                    for solution in faces.rounded(unknowns):
                        yield Writer(self._goals, assembly, system, solution, self._gradings, self._induction.domain.names)
                self.blame = faces.blame


def _needed(kept: list[Choice], others: list[Choice], passes: Callable[[list[Choice]], bool]) -> list[Choice]:
    """A least part of `others` that passes with `kept`, which does not pass alone (QuickXplain)."""
    if len(others) == 1:
        return others
    early, late = others[: len(others) // 2], others[len(others) // 2 :]
    of_late = [] if passes(kept + early) else _needed(kept + early, late, passes)
    if of_late and passes(kept + of_late):
        return of_late
    return _needed(kept + of_late, early, passes) + of_late
