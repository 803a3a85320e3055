"""The weights of a proof as polynomials, whichever search has found them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from ..induction.polynomials import Polynomial, Quotient
from .goals import Choice
from .problem import PolynomialGoal
from .system import Assembly, Index, Layout


class WeightedSquare(NamedTuple):
    vector: Quotient  # in the goal's basis
    weights: list[Polynomial]


class WeightedMatrix(NamedTuple):
    """A semidefinite form in some vectors of the basis, each times a polynomial."""

    weight: Polynomial
    vectors: list[tuple[Polynomial, int]]
    entries: list[tuple[int, int, Fraction]]


class GoalWeights(NamedTuple):
    """All the weights of the goal's inequalities and squares are over `bottom`."""

    polynomial: PolynomialGoal
    bottom: Polynomial
    squares: list[WeightedSquare]
    matrices: Sequence[WeightedMatrix] = ()


class Weights(NamedTuple):
    """A choice's weight is the sum of its terms. For an inequality, none of those is negative."""

    of_choice: Mapping[Choice, list[Polynomial]]
    goals: list[GoalWeights]


def weights_on_box(assembly: Assembly, rows: Any, solution: list[fmpq]) -> Weights:
    """From the Bernstein coefficients that solve an assembly's system."""
    ring = assembly.problem.ring
    generators = ring.context.gens()

    def monomial(index: Index, degrees: Index) -> Polynomial:
        made = ring.one
        for k, j, d in zip(assembly.free, index, degrees, strict=True):
            made *= generators[k] ** j * (1 - generators[k]) ** (d - j if ring.ranges[k][0] else 0)
        return made

    def of_goal(layout: Layout) -> GoalWeights:
        polynomial, bottom, matrices = layout.polynomial, layout.polynomial.bottom, []
        for k, lift in zip(assembly.free, layout.lifts, strict=True):
            bottom = bottom * (1 + generators[k]) ** (0 if ring.ranges[k][0] else lift)
        for matrix in layout.squares:
            entries = []
            for i, j in zip(*np.triu_indices(len(matrix.cells)), strict=True):
                row = rows[matrix.cells[i, j]]
                if entry := sum(int(row[k]) * solution[k] for k in np.flatnonzero(row)):
                    entries.append((int(i), int(j), Fraction(str(entry / 2 if i == j else entry))))
            vectors = [(monomial(*own), leaf) for own, leaf in matrix.vectors]
            matrices.append(WeightedMatrix(monomial(*matrix.weight), vectors, entries))
        squares = [
            WeightedSquare(x, [term * polynomial.own[choice] for term in terms[choice]])
            for choice, x in polynomial.squared.items()
            if choice in terms
        ]
        return GoalWeights(polynomial, bottom, squares, matrices)

    terms = {}
    for choice, (first, degrees) in assembly.columns.items():
        indices = enumerate(np.ndindex(*(d + 1 for d in degrees)), first)
        if own := [solution[k] * monomial(index, degrees) for k, index in indices if solution[k]]:
            terms[choice] = own
    return Weights(terms, [of_goal(layout) for layout in assembly.layouts])
