"""An exact solution of the system, as the part of a proof that the checker reads."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from flint import fmpq

from ..checker.expressions import value_of, whole
from ..checker.reals import surely
from .goals import SCALE, Choice, Goals
from .grading import Grading
from .polynomials import Polynomial, Quotient, sum_text
from .problem import Cleared
from .system import Assembly, Index, Layout, Squares

NOTHING: dict[str, Any] = {"inequalities": {}, "vectors": [], "squares": []}
_CLOCKS = {"invariant": "t", "inner": "('#'/n)", "tally": "1"}


class Writer:
    def __init__(
        self,
        goals: Goals,
        assembly: Assembly,
        rows: Any,
        solution: list[fmpq],
        gradings: list[Grading],
        names: dict[str, Any],
    ) -> None:
        self._goals, self._assembly, self._ring = goals, assembly, goals.ring
        self._rows, self._solution, self._gradings, self._names = rows, solution, gradings, names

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
        return [
            self._solution[k] * self._monomial(index, degrees)
            for k, index in weights
            if self._solution[k]
        ]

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
                        powers = self._powers(partial(Grading.of_choice, choice=choice))
                        clock = f"*{_CLOCKS[part]}" + f"**{choice.power}" * (choice.power > 1)
                        terms.append(
                            self._ring.text(weight, 1, powers) + clock * bool(choice.power)
                        )
                if terms or (part, k) in self._goals.makers:
                    written[part].append([sum_text(terms), form])
        return written

    def weights(self) -> dict[str, Any]:
        empty = {part.goal.name: NOTHING for part in self._assembly.problem.cleared}
        return empty | {
            layout.cleared.goal.name: self._of_goal(layout) for layout in self._assembly.layouts
        }

    def _of_goal(self, layout: Layout) -> dict[str, Any]:
        goal, bottom, ring = layout.cleared.goal, layout.cleared.bottom, self._ring
        for k, lift in zip(self._assembly.free, layout.lifts, strict=True):
            bottom = bottom * (1 + ring.context.gens()[k]) ** (lift * (not ring.ranges[k][0]))
        cleared, inequalities, vectors = layout.cleared, {}, dict[str, int]()
        for choice, row in goal.rows.items():
            if terms := [term * cleared.own[choice] for term in self._terms(choice)]:
                inequalities[choice.name] = self._nonnegative(
                    terms, bottom, self._powers(partial(Grading.of_row, goal=goal.name, row=row))
                )
        squares = []
        for choice, x in cleared.squared.items():
            if terms := [term * cleared.own[choice] for term in self._terms(choice)]:
                vector = ring.combined(
                    ((w, ring.one), cleared.basis.vectors[a]) for (a,), w in x.top.items()
                )
                (first,) = max(x.top)
                k = vectors.setdefault(self._vector(goal.name, vector, first), len(vectors))
                squares += [
                    [weight, [[k, k, "1"]]]
                    for weight in self._nonnegative(
                        terms, bottom, self._of_square(goal.name, first)
                    )
                ]
        squares += [
            square
            for part in layout.squares
            if (square := self._square(cleared, part, bottom, vectors))
        ]
        return {"inequalities": inequalities, "vectors": list(vectors), "squares": squares}

    def _nonnegative(
        self, terms: list[Polynomial], bottom: Polynomial, powers: dict[int, int]
    ) -> list[str]:
        """Their sum, if the checker can tell its sign, and otherwise each apart."""
        joined = self._ring.text(sum(terms), bottom, powers)
        is_clear = surely(operator.ge, value_of(joined, self._names), 0)
        return [joined] if is_clear else [self._ring.text(term, bottom, powers) for term in terms]

    def _of_square(self, goal: str, leaf: int) -> dict[int, int]:
        return self._powers(partial(Grading.of_key, goal=goal, key=(leaf, leaf)))

    def _vector(self, goal: str, vector: Quotient, first: int) -> str:
        """In the units of the unknown vector `first`."""
        terms, own = [], self._of_square(goal, first)
        for (leaf,), weight in vector.top.items():
            powers = self._powers(partial(Grading.of_key, goal=goal, key=(first, leaf)))
            text = self._ring.text(
                weight, vector.bottom, {k: power - own[k] for k, power in powers.items()}
            )
            terms.append(f"{text}*leaf.number({leaf})".removeprefix("1*"))
        return sum_text(terms)

    def _square(
        self, cleared: Cleared, squares: Squares, bottom: Polynomial, vectors: dict[str, int]
    ) -> Any:
        goal, ring, first = cleared.goal.name, self._ring, squares.vectors[0][1]

        @functools.cache
        def place(k: int) -> int:
            monomial, leaf = squares.vectors[k]
            vector = ring.combined(
                [((self._monomial(*monomial), ring.one), cleared.basis.vectors[leaf])]
            )
            return vectors.setdefault(self._vector(goal, vector, first), len(vectors))

        entries = []
        for i, j in zip(*np.triu_indices(len(squares.cells)), strict=True):
            row = self._rows[squares.cells[i, j]]
            if entry := sum(int(row[k]) * self._solution[k] for k in np.flatnonzero(row)):
                entries.append([place(i), place(j), str(entry / (1 + int(i == j)))])
        return entries and [
            ring.text(self._monomial(*squares.weight), bottom, self._of_square(goal, first)),
            entries,
        ]
