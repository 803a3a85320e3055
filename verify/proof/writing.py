"""An exact solution of the system, as the weights of a proof."""

from __future__ import annotations

import functools
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from flint import fmpq

from ..checker.atoms import Linear, total_of
from ..checker.expressions import whole
from ..checker.program import SIZE
from ..checker.steps import Block, Squares, Step, Summand
from ..checker.terms import Term
from ..induction.outline import Aim, Solution, Sum
from ..induction.polynomials import UNIT, Polynomial, Quotient, sum_of, times
from .coordinates import Leaf
from .goals import SCALE, Choice, Goal, Goals, Role, clock_of
from .grading import Grading
from .problem import PolynomialGoal
from .system import Assembly, Index, Layout, Semidefinite


class _SquaresOf:
    """Gathers the squares of one goal. Those of rows, and of ranked rows, are averaged apart."""

    def __init__(self, goal: Goal, j: Term) -> None:
        self._goal, self._j = goal, j
        self._groups: dict[tuple[bool, Any], tuple[dict[Term, int], list[Block]]] = {}

    def _group(self, leaf: Leaf) -> tuple[dict[Term, int], list[Block]]:
        return self._groups.setdefault((leaf.is_of_row, leaf.order), ({}, []))

    def place(self, leaf: int, vector: Term) -> int:
        vectors = self._group(self._goal.model.coordinates.leaves[leaf])[0]
        return vectors.setdefault(vector, len(vectors))

    def add(self, leaf: int, block: Block) -> None:
        self._group(self._goal.model.coordinates.leaves[leaf])[1].append(block)

    def summands(self) -> list[Summand]:
        return [
            Summand(
                (UNIT if order is None else 1 / SIZE,),
                Squares(tuple(vectors), tuple(blocks)),
                self._j if is_of_row else None,
                order and self._goal.model.back.atom(order),
            )
            for (is_of_row, order), (vectors, blocks) in self._groups.items()
            if blocks
        ]


class Writer:
    def __init__(
        self,
        goals: Goals,
        assembly: Assembly,
        rows: Any,
        solution: list[fmpq],
        gradings: list[Grading],
    ) -> None:
        self._goals, self._assembly, self._ring = goals, assembly, goals.ring
        self._rows, self._solution, self._gradings = rows, solution, gradings
        self._setting = goals.outline.setting

    def solution(self) -> Solution:
        inner = [*self._weighted(Role.INNER), *self._weighted(Role.SUMMED)]
        scale = self._ring.term(sum(self._terms(SCALE)) * self._goals.base)
        return Solution(self.sums(), self._weighted(Role.INVARIANT), inner, scale)

    def sums(self) -> dict[Aim, Sum]:
        layouts = self._assembly.layouts
        return {layout.polynomial.goal.obligation.aim: self._of_goal(layout) for layout in layouts}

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

    def _weighted(self, role: Role) -> list[tuple[Term, Term]]:
        found, clock = [], clock_of(self._goals.outline, role)
        for k, form in enumerate(self._goals.template.forms[role]):
            terms = []
            for choice in sorted(c for c in self._assembly.columns if c[:2] == (role, k)):
                if weight := sum(self._terms(choice)):
                    powers = self._powers(partial(Grading.of_choice, choice=choice))
                    timing = (
                        [UNIT, clock][choice.power] if choice.power < 2 else clock**choice.power
                    )
                    terms.append(times(self._ring.term(weight, 1, powers), timing))
            found += [(sum_of(terms), form)] if terms else []
        return found

    def _of_goal(self, layout: Layout) -> Sum:
        polynomial, ring = layout.polynomial, self._ring
        goal, bottom = polynomial.goal, polynomial.bottom
        for k, lift in zip(self._assembly.free, layout.lifts, strict=True):
            bottom = bottom * (1 + ring.context.gens()[k]) ** (lift * (not ring.ranges[k][0]))
        summands, lemmas = list[Summand](), list[Step]()
        for choice, row in goal.rows.items():
            if terms := [term * polynomial.own[choice] for term in self._terms(choice)]:
                powers = self._powers(partial(Grading.of_row, goal=goal.name, row=row))
                summands.append(
                    goal.cited[choice].summand(self._nonnegative(terms, bottom, powers))
                )
                lemmas += goal.cited[choice].lemmas
        squares = _SquaresOf(goal, self._setting.j)
        for choice, x in polynomial.squared.items():
            if terms := [term * polynomial.own[choice] for term in self._terms(choice)]:
                parts = (((w, ring.one), polynomial.basis.vectors[a]) for (a,), w in x.top.items())
                (first,) = max(x.top)
                k = squares.place(first, self._vector(goal, ring.combined(parts), first))
                for weight in self._nonnegative(terms, bottom, self._of_square(goal, first)):
                    squares.add(first, Block(weight, ((k, k, Fraction(1)),)))
        for part in layout.squares:
            self._add_matrix(polynomial, part, bottom, squares)
        return Sum((*summands, *squares.summands()), tuple(lemmas))

    def _nonnegative(
        self, terms: list[Polynomial], bottom: Polynomial, powers: dict[int, int]
    ) -> list[Term]:
        """Their sum, if the checker can tell its sign, and otherwise each apart."""
        joined, box = self._ring.term(sum(terms), bottom, powers), self._setting.box
        if box.is_nonnegative(box.value(joined)):
            return [joined]
        return [self._ring.term(term, bottom, powers) for term in terms]

    def _of_square(self, goal: Goal, leaf: int) -> dict[int, int]:
        return self._powers(partial(Grading.of_key, goal=goal.name, key=(leaf, leaf)))

    def _vector(self, goal: Goal, vector: Quotient, first: int) -> Term:
        """In the units of the leaf `first`."""
        parts, own = [], self._of_square(goal, first)
        for (leaf,), weight in vector.top.items():
            powers = self._powers(partial(Grading.of_key, goal=goal.name, key=(first, leaf)))
            term = self._ring.term(
                weight, vector.bottom, {k: p - own[k] for k, p in powers.items()}
            )
            parts.append(
                (goal.model.coordinates.leaves[leaf].value(), self._setting.box.value(term))
            )
        return goal.model.back.vector(total_of(Linear, parts))

    def _add_matrix(
        self,
        polynomial: PolynomialGoal,
        matrix: Semidefinite,
        bottom: Polynomial,
        squares: _SquaresOf,
    ) -> None:
        goal, ring, first = polynomial.goal, self._ring, matrix.vectors[0][1]

        @functools.cache
        def place(k: int) -> int:
            monomial, leaf = matrix.vectors[k]
            weight = self._monomial(*monomial), ring.one
            vector = ring.combined([(weight, polynomial.basis.vectors[leaf])])
            return squares.place(first, self._vector(goal, vector, first))

        entries = []
        for i, j in zip(*np.triu_indices(len(matrix.cells)), strict=True):
            row = self._rows[matrix.cells[i, j]]
            if entry := sum(int(row[k]) * self._solution[k] for k in np.flatnonzero(row)):
                entries.append((place(i), place(j), Fraction(str(entry / (1 + int(i == j))))))
        if entries:
            weight = ring.term(self._monomial(*matrix.weight), bottom, self._of_square(goal, first))
            squares.add(first, Block(weight, tuple(entries)))
