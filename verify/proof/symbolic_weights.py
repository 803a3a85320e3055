"""Weights from a few points: a linear program picks the terms, and they are solved for exactly.

With its squares taken from a dictionary, a goal is a linear program. On a set of terms that is as
small as can be, its equations have one solution in rational functions of the parameters. No grid over
the parameters is needed, so their number costs little, and the weights are those of a written proof.
"""

from __future__ import annotations

import functools
import logging
from collections.abc import Collection, Iterator

import numpy as np

from ..induction.polynomials import Polynomial, Ring, lcm, multiplied, positive
from .basis import eliminated
from .dictionary import Column, Dictionary, Equation
from .goals import SCALE, Choice
from .screening import Screen
from .support import Support
from .weights import GoalWeights, WeightedSquare, Weights

_POINTS, _MOST_SECONDS, _MOST_ENTRIES = 14, 3.0, 1_000_000
_log = logging.getLogger(__name__)


class _TooLong(Exception):
    """This search has had its share of the effort."""


def _points(screen: Screen, parameters: list[int]) -> np.ndarray:
    """Of very different sizes. Half have the last parameter, usually the step, at its limit."""
    ring, random = screen.ring, np.random.default_rng(0)
    exponents = random.uniform(-1.2, 1.2, (_POINTS if parameters else 1, len(ring.names)))
    exponents[_POINTS // 2 :] = np.sign(exponents[_POINTS // 2 :]) * 2.5  # near the box's corners
    odds = 10**exponents
    points = np.where([is_bounded for is_bounded, _, _ in ring.ranges], odds / (1 + odds), odds)
    for k in [k for k in parameters if k not in ring.auxiliary][-1:]:
        if ring.ranges[k][0]:
            points[::2, k] = 1 if ring.ranges[k][2] else 0.99
    return points


def _solved(ring: Ring, scale: Column, columns: list[Column]) -> list[Polynomial] | None:
    """The scale's weight and then the columns', with no common factor. None unless they are fixed."""
    equations: dict[Equation, dict[int, Polynomial]] = {}
    for k, column in enumerate([scale, *columns]):
        for equation, weight in column.entries.items():
            equations.setdefault(equation, {})[k] = weight
    solved: dict[int, dict[int, Polynomial]] = {}
    for row in sorted(equations.values(), key=len):
        for pivot, other in solved.items():
            row = eliminated(row, pivot, other)
        if row.keys() == {0}:
            return None
        if row:
            pivot = min(row.keys() - {0}, key=lambda k, row=row: (len(row[k]), k))  # type: ignore[misc]
            solved = {k: eliminated(other, pivot, row) for k, other in solved.items()} | {
                pivot: row
            }
    if len(solved) < len(columns):
        return None
    bottom = positive(lcm((row[k] for k, row in solved.items()), ring.one))
    tops = (
        multiplied(-solved[k].get(0, 0 * bottom), bottom / solved[k][k]) for k in sorted(solved)
    )
    return [bottom, *tops]


def _weights(dictionary: Dictionary, columns: list[Column], screen: Screen) -> Weights | None:
    ring, box = dictionary.ring, screen.goals.outline.setting.box
    columns = [dictionary.columns[0], *columns]
    if (solution := _solved(ring, columns[0], columns[1:])) is None:
        return None
    signed = (weight for column, weight in zip(columns, solution, strict=True) if column.is_signed)
    if not box.is_positive(box.value(ring.term(solution[0]))):
        return None
    if not all(box.is_nonnegative(box.value(ring.term(weight))) for weight in signed):
        return None
    of_choice, pairs = dict[Choice, list[Polynomial]](), dict[str, list[WeightedSquare]]()
    for column, weight in zip(columns, solution, strict=True):
        clocks = (
            ring.context.gens()[k] ** p
            for k, p in zip(dictionary.clocks, column.shift, strict=True)
        )
        term = functools.reduce(multiplied, clocks, weight)
        if weight and column.vector:
            pairs.setdefault(column.choice.part, []).append(WeightedSquare(column.vector, [term]))
        elif weight:
            of_choice.setdefault(column.choice, []).append(term)
    goals = []
    for polynomial in dictionary.problem.polynomial_goals:
        used = ((x, choice) for choice, x in polynomial.squared.items() if choice in of_choice)
        squares = [
            WeightedSquare(x, [w * polynomial.own[c] for w in of_choice[c]]) for x, c in used
        ]
        goals.append(
            GoalWeights(
                polynomial, polynomial.bottom, squares + pairs.get(polynomial.goal.name, [])
            )
        )
    return Weights(of_choice, goals)


def weights_from_points(screen: Screen) -> Iterator[Weights]:
    ring, setting, spent = screen.ring, screen.goals.outline.setting, 0.0
    ones = {grading.variable: 1 for grading in screen.gradings}
    parts = (ring.parts(setting.box.values[own.parameter]) for own in setting.ranges)
    parameters = [(top.subs(ones), bottom.subs(ones)) for top, bottom in parts]

    def spend(seconds: float) -> None:
        nonlocal spent
        screen.effort.spend(seconds)
        if (spent := spent + seconds) > _MOST_SECONDS:
            raise _TooLong

    def from_choices(chosen: Collection[Choice], is_whole: bool) -> Iterator[Weights]:
        problem = screen.problem(chosen, "dictionary")
        used = {*problem.parameters}
        own = [
            p
            for p in parameters
            if p[0] and {k for q in p for k, d in enumerate(q.degrees()) if d} <= used
        ]
        dictionary, points = Dictionary(problem, own), _points(screen, problem.parameters)
        columns: list[Column] | None = dictionary.columns
        equations = {equation for column in dictionary.columns for equation in column.entries}
        if SCALE not in problem.choices or len(equations) * len(dictionary.columns) > _MOST_ENTRIES:
            return
        if is_whole:
            columns = Support(dictionary, dictionary.columns, points, spend).shortest()
        for support in Support(dictionary, columns, points, spend).supports() if columns else ():
            weights = _weights(dictionary, support, screen)
            _log.debug("%d terms after %.2f s: %s", len(support), spent, bool(weights))
            if weights:
                yield weights
        _log.debug(
            "%d equations, %d columns, %.2f s", len(equations), len(dictionary.columns), spent
        )

    try:
        yield from from_choices(screen.whole.choices, True)
        sparse = screen.sparse()
        for chosen in dict.fromkeys(map(frozenset, (sparse, screen.with_kin(sparse)))):
            yield from from_choices(chosen, False)
    except _TooLong:
        _log.debug("no weights from points in their share of the effort")
