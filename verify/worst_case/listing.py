"""Exact coordinates for a program's unknowns, as a case that lists its points."""

from __future__ import annotations

from typing import Any

import numpy as np
import sympy
from flint import fmpq_mat
from sympy.solvers.diophantine.diophantine import sum_of_four_squares

from ...bounds.unknowns import Unknown
from ...solvers.exact import Exact, exact_array
from ...solvers.problems.base import Instance, Optimum
from ...solvers.problems.maps import TwoPoints
from ...solvers.regularisers import NO_REGULARISER
from ...solvers.vectors import Table
from ..checker.classes import Sample
from ..evidence.listed import ListedErrors, ListedMap, ListedRegulariser, ListedSum
from ..tracing.run import Case
from ..tracing.stating import label_of
from ..tracing.symbolic_vectors import Form, Symbolic
from .point import Point
from .program import Program
from .zero_vectors import written_out


class _Reading:
    """Symbolic vectors and forms at given coordinates, which count in the program's sizes."""

    def __init__(self, program: Program, points: np.ndarray, values: np.ndarray | None) -> None:
        self.program, self.origin, ten = program, exact_array([0] * points.shape[1]), Exact(10)
        rows = zip(program.leaves, points, strict=True)
        self.vectors = {leaf: row * ten ** program.sizes.vectors[leaf] for leaf, row in rows}
        numbers = () if values is None else zip(program.value_leaves, values, strict=True)
        self.values = {leaf: value * ten ** program.sizes.values[leaf] for leaf, value in numbers}

    def vector(self, x: Symbolic) -> np.ndarray:
        terms = written_out(x, self.program.eliminated).terms.items()
        return sum((self.vectors[k] * Exact(w) for k, w in terms if k in self.vectors), self.origin)

    def number(self, form: Form) -> Exact:
        total = sum(
            (self.values.get(k, 0) * Exact(w) for k, w in form.values.items()), Exact(form.constant)
        )
        return sum((self.vector(u) @ self.vector(v) * Exact(w) for w, u, v in form.products), total)


def _ties(point: Point, program: Program) -> list[Form]:
    """The limits on measures that a witness must meet to the last digit."""
    claim = point.claim
    tied = {s for c in claim.conditions if isinstance(c, sympy.Eq) for s in c.free_symbols}
    names = {f"{symbol} limit" for symbol in claim.used_by_run | tied}
    names |= {name for name, form in point.trace.tape.ties if form.values}
    return [form for name, form in zip(program.names, program.forms, strict=True) if name in names]


def _weight_of_square(form: Form, leaf: int) -> Any:
    return sum(w * u.terms.get(leaf, 0) * v.terms.get(leaf, 0) for w, u, v in form.products)


def _leaves(form: Form) -> set[int]:
    return {leaf for _, *pair in form.products for x in pair for leaf in x.terms}


def settled(point: Point, program: Program, points: np.ndarray) -> np.ndarray | None:
    """Meets each equation of the run exactly, by the least move of a vector it is linear in."""
    names = {name for name, form in point.trace.tape.ties if not form.values}
    left = [form for name, form in zip(program.names, program.forms, strict=True) if name in names]
    plan: list[tuple[int, list[Form]]] = []
    while left:
        leaves = sorted(set().union(*map(_leaves, left)), reverse=True)
        leaf = next((k for k in leaves if not any(_weight_of_square(f, k) for f in left)), None)
        if leaf is None:
            return None
        plan.insert(0, (leaf, [form for form in left if leaf in _leaves(form)]))
        left = [form for form in left if leaf not in _leaves(form)]
    points = points.copy()
    for leaf, forms in plan:
        read = _Reading(program, points, None)
        slopes = np.array(
            [
                sum(
                    read.vector(
                        v * Exact(w * u.terms.get(leaf, 0)) + u * Exact(w * v.terms.get(leaf, 0))
                    )
                    for w, u, v in form.products
                )
                for form in forms
            ]
        )
        system = np.column_stack([slopes @ slopes.T, [read.number(form) for form in forms]])
        reduced, rank = fmpq_mat([[Exact(entry).raw for entry in row] for row in system]).rref()
        for *row, right in reduced.tolist()[:rank]:
            if not any(row):
                return None
            pivot = next(k for k, entry in enumerate(row) if entry)
            move = slopes[pivot] * Exact(right) / Exact(10) ** program.sizes.vectors[leaf]
            points[program.leaves.index(leaf)] -= move
    return points


def padded(point: Point, program: Program, points: np.ndarray) -> np.ndarray | None:
    """Makes up what rounding took from a squared length, as four more coordinates of one vector."""
    taken: set[int] = set()
    for form in (form for form in _ties(point, program) if not form.values):
        leaves = {leaf for _, u, v in form.products for leaf in u.terms.keys() & v.terms.keys()}
        if lack := _Reading(program, points, None).number(form):
            leaf = max(leaves - taken, default=-1)
            weight = _weight_of_square(form, leaf)
            if not lack * Exact(weight) < 0:
                return None
            square = (-lack / Exact(weight) / Exact(100) ** program.sizes.vectors[leaf]).raw
            roots = [root for root in sum_of_four_squares(int(square.p * square.q)) if root]
            extra = exact_array(np.zeros((len(points), len(roots)), int))
            extra[program.leaves.index(leaf)] = [Exact(int(k), int(square.q)) for k in roots]
            points = np.hstack([points, extra])
        taken |= leaves
    return points


def listed_case(point: Point, program: Program, points: np.ndarray, values: np.ndarray) -> Case:
    claim, unknowns, tape = point.claim, point.trace.unknowns, point.trace.tape
    read = _Reading(program, points, values)
    for form in (form for form in _ties(point, program) if form.values):
        leaf = max(form.values)
        read.values[leaf] -= read.number(form) / Exact(form.values[leaf])

    def listed(name: str) -> list[Sample]:
        samples = tape.samples[name]
        return [Sample(read.vector(x), read.vector(g), read.number(v)) for x, g, v in samples]

    problem = ListedSum(len(read.origin), [listed(name) for name in tape.model.components])
    r = (
        ListedRegulariser(listed("r"), claim.is_constrained)
        if "r" in tape.samples
        else NO_REGULARISER
    )

    def member(name: str, unknown: Unknown) -> Any:
        if unknown.kind != "noise":
            return ListedMap(listed(label_of(name)), unknown.kind == "function")
        pairs = [[*map(read.vector, pair)] for pair in unknowns.spreads[label_of(name)].values()]
        if unknown.scaling == "fixed":
            return TwoPoints(pairs[0][1] if pairs else read.origin, unknown.is_biased)
        return ListedErrors(
            [Sample(x, error, Exact(0)) for x, error in pairs], False, unknown.is_biased
        )

    others = {name: member(name, unknown) for name, unknown in claim.members.items()}
    start = {
        name: np.array([*map(read.vector, part)]) if isinstance(part, Table) else read.vector(part)
        for name, part in unknowns.start.items()
    }
    optimum = Optimum(read.vector(unknowns.solution), None)
    return Case(
        Instance("the worst case", problem, r, optimum, others), start, point.values, point.order
    )
