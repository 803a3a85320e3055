"""An exact solution of the system, as the part of a proof that the checker reads."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpq

from ..checker.expressions import value_of, whole
from ..checker.reals import surely
from .faces import System
from .goals import SCALE, Choice, Goal, Goals
from .grading import Grading
from .polynomials import Polynomial, sum_text
from .system import Assembly, Index, Layout, Squares

_CLOCKS = {"invariant": "t", "inner": "('#'/n)", "tally": "1"}


class Writer:
    def __init__(self, goals: Goals, assembly: Assembly, system: System, solution: list[fmpq], gradings: list[Grading], names: dict[str, Any]) -> None:
        self._goals, self._assembly, self._ring = goals, assembly, goals.ring
        self._system, self._solution, self._gradings, self._names = system, solution, gradings, names

    def _powers(self, power_of: Callable[[Grading], Fraction]) -> dict[int, int]:
        return {grading.variable: whole(power_of(grading)) for grading in self._gradings}

    def _monomial(self, index: Index, degrees: Index) -> Polynomial:
        made, generators = self._ring.one, self._ring.context.gens()
        for k, j, d in zip(self._assembly.free, index, degrees, strict=True):
            made *= generators[k] ** j * (1 - generators[k]) ** ((d - j) * self._ring.ranges[k][0])
        return made

    def _terms(self, choice: Choice) -> list[Polynomial]:
        if choice not in self._assembly.columns:
            return []
        first, degrees = self._assembly.columns[choice]
        weights = enumerate(np.ndindex(*(d + 1 for d in degrees)), first)
        return [self._solution[k] * self._monomial(index, degrees) for k, index in weights if self._solution[k]]

    def scale(self) -> str:
        return self._ring.text(sum(self._terms(SCALE)) * self._goals.base)

    def invariants(self) -> dict[str, list[list[str]]]:
        written: dict[str, list[list[str]]] = {}
        for part, forms in self._goals.template.forms.items():
            written[part] = []
            for k, form in enumerate(forms):
                terms = []
                for choice in sorted(c for c in self._assembly.columns if c[:2] == (part, k)):
                    if weight := sum(self._terms(choice)):
                        powers = self._powers(lambda grading, choice=choice: grading.of_choice(choice))  # type: ignore[misc]
                        clock = f"*{_CLOCKS[part]}" + f"**{choice.power}" * (choice.power > 1)
                        terms.append(self._ring.text(weight, 1, powers) + clock * bool(choice.power))
                if terms or (part, k) in self._goals.makers:
                    written[part].append([sum_text(terms), form])
        return written

    def weights(self) -> dict[str, Any]:
        empty = {part.goal.name: {"inequalities": {}, "vectors": [], "squares": []} for part in self._assembly.problem.cleared}
        return empty | {layout.cleared.goal.name: self._of_goal(layout) for layout in self._assembly.layouts}

    def _of_goal(self, layout: Layout) -> dict[str, Any]:
        goal, bottom, ring = layout.cleared.goal, layout.cleared.bottom, self._ring
        for k, lift in zip(self._assembly.free, layout.lifts, strict=True):
            bottom = bottom * (1 + ring.context.gens()[k]) ** (lift * (not ring.ranges[k][0]))
        inequalities = {}
        for choice, row in goal.rows.items():
            if terms := [term * layout.cleared.own[choice] for term in self._terms(choice)]:
                powers = self._powers(lambda grading, row=row: grading.of_row(goal.name, row))  # type: ignore[misc]
                joined = ring.text(sum(terms), bottom, powers)
                is_clear = surely(operator.ge, value_of(joined, self._names), 0)
                inequalities[choice.name] = [joined] if is_clear else [ring.text(t, bottom, powers) for t in terms]
        vectors: dict[str, int] = {}
        squares = [square for part in layout.squares if (square := self._square(goal, part, bottom, vectors))]
        return {"inequalities": inequalities, "vectors": list(vectors), "squares": squares}

    def _square(self, goal: Goal, squares: Squares, bottom: Polynomial, vectors: dict[str, int]) -> Any:
        ring, first = self._ring, squares.vectors[0][1]

        def place(k: int) -> int:
            monomial, leaf = squares.vectors[k]
            text, shift = f"leaf.number({leaf})", goal.shifts.get(leaf, "0")
            text = text if shift == "0" else f"({text} - {f'({shift})*' * (shift != '1')}leaf.number(0))"
            powers = self._powers(lambda g: g.of_key(goal.name, (first, leaf)) - g.of_key(goal.name, (first, first)))
            return vectors.setdefault(f"{ring.text(self._monomial(*monomial), 1, powers)}*{text}".removeprefix("1*"), len(vectors))

        entries = []
        for i, j in zip(*np.triu_indices(len(squares.cells)), strict=True):
            row = self._system.rows[squares.cells[i, j]]
            if entry := sum(int(row[k]) * self._solution[k] for k in np.flatnonzero(row)):
                entries.append([place(i), place(j), str(entry / (1 + int(i == j)))])
        if not entries:
            return None
        powers = self._powers(lambda grading: grading.of_key(goal.name, (first, first)))
        return [ring.text(self._monomial(*squares.weight), bottom, powers), entries]
