"""Constraints in floats: forms one by one, or a class's inequalities for all pairs at once."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..checker.classes import Class, Sample
from ..tracing.symbolic_vectors import ONE, Basis, Form, Symbolic
from .zero_vectors import Solved, written_out


class FloatConstraints(NamedTuple):
    """Each term is a weight times the product of two sums of a few of the `Register`'s vectors."""

    term_owners: np.ndarray  # the constraint that each term is in
    weights: np.ndarray
    places: np.ndarray  # by term, side and summand
    factors: np.ndarray
    value_owners: np.ndarray
    value_leaves: np.ndarray
    value_weights: np.ndarray
    constants: np.ndarray
    is_likely: np.ndarray  # to matter at the optimum


class Register:
    """Numbers the vectors that constraints are made of. The first is 0."""

    def __init__(self) -> None:
        self.vectors: list[dict[int, Any]] = [{}]
        self._places: dict[Any, int] = {(): 0}

    def place(self, x: Symbolic, key: Any) -> int:
        if key not in self._places:
            self._places[key] = len(self.vectors)
            self.vectors.append(x.terms)
        return self._places[key]


def of_forms(forms: Sequence[Form], register: Register) -> FloatConstraints:
    terms = [(k, *term) for k, form in enumerate(forms) for term in form.products]
    values = [(k, *entry) for k, form in enumerate(forms) for entry in form.values.items()]
    places = [register.place(x, id(x)) for _, _, *pair in terms for x in pair]
    return FloatConstraints(
        np.array([k for k, *_ in terms], int),
        np.array([float(weight) for _, weight, _, _ in terms]),
        np.array(places, int).reshape(-1, 2, 1),
        np.ones((len(terms), 2, 1)),
        np.array([k for k, _, _ in values], int),
        np.array([leaf for _, leaf, _ in values], int),
        np.array([float(weight) for *_, weight in values]),
        np.array([float(form.constant) for form in forms]),
        np.ones(len(forms), bool),
    )


def of_class(
    own: Class, samples: Sequence[Sample], star: Any, solved: Solved, register: Register
) -> Iterator[FloatConstraints]:
    """The class is asked once, about two generic samples. Each value must be 0 or one unknown."""
    basis = Basis(rounds=True)
    a, b, at_star = (
        Sample(
            Symbolic(basis, {2 * k: ONE}),
            Symbolic(basis, {2 * k + 1: ONE}),
            Form(basis, values={k: ONE}),
        )
        for k in range(3)
    )
    listed = [*samples, star or samples[0]]
    parts = (written_out(x, solved) if solved else x for s in listed for x in s[:2])
    places = np.array([register.place(x, x.key) for x in parts]).reshape(-1, 2)
    leaves = np.array([next(iter(s.value.values), -1) for s in listed])
    is_star = np.array([s is star for s in listed])
    for _, slack in own.constraints("", [a, b], at_star):
        form = Form(basis) + slack
        used = {k // 2 for _, *pair in form.products for x in pair for k in x.terms} | {
            *form.values
        }
        if 0 not in used:  # it is another constraint, with the two samples exchanged
            continue
        every = np.arange(len(samples))
        first, second = np.triu_indices(len(samples), 1) if 1 in used else (every, every)
        who = np.stack([first, second, np.full(len(first), len(samples))], axis=1)
        is_likely = (second - first <= 1) | is_star[first] | is_star[second]
        yield _spread(form, places[who].reshape(-1, 6), leaves[who], is_likely)


def _spread(
    form: Form, places: np.ndarray, leaves: np.ndarray, is_likely: np.ndarray
) -> FloatConstraints:
    count, constraints = len(places), np.arange(len(places))
    width = max((len(x.terms) for _, *pair in form.products for x in pair), default=1)
    parts, factors = (np.zeros((len(form.products), 2, width), kind) for kind in (int, float))
    for term, (_, *pair) in enumerate(form.products):
        for side, x in enumerate(pair):
            parts[term, side, : len(x.terms)] = list(x.terms)
            factors[term, side, : len(x.terms)] = list(map(float, x.terms.values()))
    asked = leaves[:, list(form.values)]
    is_there = asked >= 0
    return FloatConstraints(
        constraints.repeat(len(parts)),
        np.tile([float(weight) for weight, _, _ in form.products], count),
        places[:, parts].reshape(-1, 2, width),
        np.tile(factors, (count, 1, 1)),
        constraints.repeat(len(form.values))[is_there.ravel()],
        asked[is_there],
        np.tile(np.array(list(map(float, form.values.values()))), (count, 1))[is_there],
        np.full(count, float(form.constant)),
        is_likely,
    )


def joined(parts: Sequence[FloatConstraints]) -> FloatConstraints:
    width, start, moved = max(part.places.shape[2] for part in parts), 0, []
    for part in parts:
        wide = [np.zeros((len(x), 2, width), x.dtype) for x in (part.places, part.factors)]
        for full, x in zip(wide, (part.places, part.factors), strict=True):
            full[:, :, : x.shape[2]] = x
        constraints = {
            "term_owners": part.term_owners + start,
            "value_owners": part.value_owners + start,
        }
        moved.append(part._replace(places=wide[0], factors=wide[1], **constraints))
        start += len(part.constants)
    return FloatConstraints(*map(np.concatenate, zip(*moved, strict=True)))
