"""The vectors in which a goal's quadratic forms are written.

A direction that no form sees would leave every matrix singular, along a line that can move with
the parameters. So only as many vectors are kept as the forms depend on, such as x − x* for x and
x*. Exchanging one for a vector of the method's own can then lower the degrees a great deal.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from ..induction.polynomials import Key, Polynomial, Quotient, Ring, lcm, lowest_terms

Row = dict[int, Polynomial]
_LONGEST = 10  # monomials in a vector that is worth bringing into the basis


class Basis(NamedTuple):
    """Each vector has the number of the unknown vector that it replaces, and is a sum of those."""

    vectors: dict[int, Quotient]
    forms: dict[Any, Quotient]
    natural: list[Quotient]  # the method's own vectors, as sums of these
    is_changed: bool = False  # whether a natural vector has entered the basis

    def named(self, ring: Ring) -> list[Quotient]:
        """The vectors whose squares may serve as inequalities, each once up to a factor."""
        found = {}
        for x in (*(Quotient({(a,): ring.one}, ring.one) for a in self.vectors), *self.natural):
            if top := eliminated({a: weight for (a,), weight in x.top.items()}, -1, {}):
                lead = top[max(top)].leading_coefficient()
                plain = {(a,): top[a] / lead for a in sorted(top)}
                found[str(plain)] = Quotient(plain, ring.one)
        return list(found.values())


def square_of(x: Quotient) -> Quotient:
    pairs = ((tuple(sorted(a + b)), u * v) for a, u in x.top.items() for b, v in x.top.items())
    return Quotient(_summed(pairs), x.bottom**2)


def _rows(form: Quotient) -> Iterable[Row]:
    rows: dict[int, Row] = {}
    for key, weight in form.top.items():
        for a, b in dict.fromkeys([key, key[::-1]]) if len(key) == 2 else ():
            rows.setdefault(a, {})[b] = 2 * weight if a == b else weight
    return rows.values()


class _Span:
    """The span of rows of polynomials, judged in floats at a generic point."""

    def __init__(self, ring: Ring, leaves: list[int]) -> None:
        self._point = [fmpq(53 + 7 * k, 139) for k in range(len(ring.names))]
        self._places, self._axes = {a: k for k, a in enumerate(leaves)}, np.zeros((0, len(leaves)))

    def _beyond(self, row: Row) -> np.ndarray | None:
        vector = np.zeros(len(self._places))
        vector[[self._places[a] for a in row]] = [float(w(*self._point)) for w in row.values()]
        rest = vector - self._axes.T @ (self._axes @ vector)
        return rest if np.linalg.norm(rest) > 1e-7 * np.linalg.norm(vector) else None

    def holds(self, row: Row) -> bool:
        return row.keys() <= self._places.keys() and self._beyond(row) is None

    def grows_by(self, row: Row) -> bool:
        if (rest := self._beyond(row)) is not None:
            rest -= self._axes.T @ (self._axes @ rest)
            self._axes = np.vstack([self._axes, rest / np.linalg.norm(rest)])
        return rest is not None


def eliminated(row: Row, pivot: int, other: Row) -> Row:
    """The row, combined with the other so that the pivot drops out, and with no common factor."""
    if pivot in row:
        row = {a: row.get(a, 0) * other[pivot] - other.get(a, 0) * row[pivot] for a in row | other}
    row = {a: weight for a, weight in row.items() if weight}
    common = functools.reduce(lambda a, b: a.gcd(b), row.values()) if row else 1
    return {a: weight / common for a, weight in row.items()}


def _echelon(rows: list[Row]) -> dict[int, Row]:
    reduced: dict[int, Row] = {}
    for row in rows:
        for pivot, other in [(-1, {}), *reduced.items()]:
            row = eliminated(row, pivot, other)
        if row:
            pivot = min((len(w), w.total_degree(), -a) for a, w in row.items())[2] * -1
            reduced = {a: eliminated(other, pivot, row) for a, other in reduced.items()}
            reduced[pivot] = row
    return reduced


def basis_for(
    ring: Ring,
    forms: Mapping[Any, Quotient],
    natural: Iterable[Quotient],
    preferred: Iterable[Quotient],
) -> Basis:
    """The forms in a basis with the `preferred` vectors. It keeps the `natural` ones it spans."""
    rows = [row for form in forms.values() for row in _rows(form)]
    leaves = sorted({a for row in rows for a in row})
    span = _Span(ring, leaves)
    rows = [*filter(span.grows_by, sorted(rows, key=lambda row: sum(map(len, row.values()))))]
    reduced = _echelon(rows) if len(rows) < len(leaves) else {}
    if not reduced or not all(ring.never_vanishes(row[a]) for a, row in reduced.items()):
        reduced = {a: {a: ring.one} for a in leaves}
    vectors = {a: Quotient({(b,): w for b, w in row.items()}, row[a]) for a, row in reduced.items()}

    def kept(form: Quotient, is_vector: bool = False) -> Quotient:
        terms = form.top.items()
        return lowest_terms(
            {k: w for k, w in terms if len(k) < (1 if is_vector else 2) or {*k} <= reduced.keys()},
            form.bottom,
        )

    def offered(vectors: Iterable[Quotient]) -> list[Quotient]:
        return [kept(x, True) for x in vectors if span.holds({a: w for (a,), w in x.top.items()})]

    basis = Basis(vectors, {name: kept(form) for name, form in forms.items()}, offered(natural))
    for new in offered(preferred):  # none of them names a vector that an earlier one replaces
        (pivot,) = max(new.top)
        basis = _with(ring, basis, pivot, new, _rewritten(basis, pivot, new))._replace(
            is_changed=False
        )
    return basis


def _cost(ring: Ring, forms: Mapping[Any, Quotient]) -> tuple[int, int]:
    common = np.array(lcm((form.bottom for form in forms.values()), ring.one).degrees(), dtype=int)
    weights = [(w, form.bottom) for form in forms.values() for w in form.top.values()]
    degrees = [
        common - np.array(b.degrees(), dtype=int) + np.array(w.degrees(), dtype=int)
        for w, b in weights
    ]
    return math.prod((np.max(degrees, axis=0) + 1).tolist()), sum(len(w) for w, _ in weights)


def _substituted(form: Quotient, pivot: int, new: Quotient, degree: int) -> Quotient:
    """The form, of this degree in the vectors, with `new` in the place of the vector `pivot`."""
    lead = new.top[pivot,]
    old = {a: new.bottom if a == pivot else -weight for (a,), weight in new.top.items()}
    top: dict[Key, Polynomial] = {}
    for key, weight in form.top.items():
        terms = {key: weight * lead**degree} if len(key) < degree else {(): weight}
        for a in key if len(key) == degree else ():
            parts = old.items() if a == pivot else [(a, lead)]
            terms = _summed(
                (tuple(sorted((*k, b))), w * v) for k, w in terms.items() for b, v in parts
            )
        top = _summed([*top.items(), *terms.items()])
    return lowest_terms(top, form.bottom * lead**degree)


def _summed(terms: Iterable[tuple[Key, Polynomial]]) -> dict[Key, Polynomial]:
    total: dict[Key, Polynomial] = {}
    for key, weight in terms:
        total[key] = total[key] + weight if key in total else weight
    return total


def _rewritten(basis: Basis, pivot: int, new: Quotient) -> dict[Any, Quotient]:
    return {
        name: _substituted(form, pivot, new, 2)
        if any(pivot in k and len(k) == 2 for k in form.top)
        else form
        for name, form in basis.forms.items()
    }


def _with(ring: Ring, basis: Basis, pivot: int, new: Quotient, forms: dict[Any, Quotient]) -> Basis:
    vector = ring.combined(((w, new.bottom), basis.vectors[a]) for (a,), w in new.top.items())
    natural = [
        _substituted(x, pivot, new, 1)
        for x in (*basis.natural, Quotient({(pivot,): ring.one}, ring.one))
    ]
    return Basis(basis.vectors | {pivot: vector}, forms, natural, True)


def _exchanges(ring: Ring, basis: Basis) -> Iterator[tuple[Any, ...]]:
    for new in {str(x): x for x in basis.natural if len(x.top) > 1}.values():
        weights = new.top.values()
        if all(weight.is_constant() for weight in weights) or sum(map(len, weights)) > _LONGEST:
            continue
        for (pivot,) in (
            key
            for key, weight in new.top.items()
            if len(weight) < 3 and ring.never_vanishes(weight)
        ):
            forms = _rewritten(basis, pivot, new)
            yield _cost(ring, forms), pivot, new, forms


def with_lower_degrees(ring: Ring, basis: Basis) -> Basis:
    while exchanges := [*_exchanges(ring, basis)]:
        cost, pivot, new, forms = min(exchanges, key=lambda exchange: exchange[0])
        if cost >= ((before := _cost(ring, basis.forms))[0], 0.9 * before[1]):
            break
        basis = _with(ring, basis, pivot, new, forms)
    return basis
