"""Shrinks a program by the symmetry among its components, and by its invariances.

Under a random order, relabelling the components maps the program to itself. So some optimal Gram
matrix is invariant: it has one variable for each orbit of entries, and splits into blocks.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sparse
from scipy.sparse.csgraph import connected_components

from ..tracing.symbolic_vectors import key_of
from .program import Program
from .unknowns import Origin


@dataclass(frozen=True)
class Reduction:
    variable_of: np.ndarray  # for each entry of the Gram matrix; -1 where it is fixed at 0
    value_of: np.ndarray  # for each function value
    blocks: list[sparse.csr_array]  # G ⪰ 0 exactly when every UᵀGU ⪰ 0
    rows: np.ndarray  # one row of each orbit; the objective comes first


def _images(origins: Sequence[Origin], swap: int, leaves: list[int] | None) -> list[int] | None:
    """Where each unknown goes when components `swap` and `swap + 1` trade places."""
    known = {(o.kind, o.component, _key(o)): k for k, o in enumerate(origins)}
    images: list[int] = []
    for kind, component, point in origins:
        moved = images if leaves is None else leaves
        key = None if point is None else key_of({moved[a]: w for a, w in point.terms.items()})
        other = {swap: swap + 1, swap + 1: swap}.get(component, component)  # type: ignore[arg-type]
        if (kind, other, key) not in known:
            return None
        images.append(known[kind, other, key])
    return images


def _key(origin: Origin) -> object:
    return None if origin.point is None else origin.point.key


def _generators(program: Program) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """The action of each neighbouring swap on vectors and on values. Empty if there is none."""
    unknowns = program.trace.unknowns
    on_vectors, on_values = [], []
    for swap in range(unknowns.n - 1):
        vectors = _images(unknowns.origins, swap, None)
        values = None if vectors is None else _images(unknowns.value_origins, swap, vectors)
        if vectors is None or values is None:
            return [], []
        on_vectors.append(np.array(vectors))
        on_values.append(np.array(values, dtype=int))
    # The symmetry is checked, not assumed: the objective must stay, and the rows only swap.
    rng = np.random.default_rng(0)
    gram, numbers = rng.random((program.size,) * 2), rng.random(program.values.shape[1])
    gram += gram.T
    before = program.evaluate(gram, numbers)
    for vectors_to, values_to in zip(on_vectors, on_values, strict=True):
        after = program.evaluate(gram[np.ix_(vectors_to, vectors_to)], numbers[values_to])
        pairs = (before[:1], after[:1]), (np.sort(before[1:]), np.sort(after[1:]))
        if not all(np.allclose(a, b, rtol=1e-9, atol=1e-11) for a, b in pairs):
            return [], []
    return on_vectors, on_values


def _orbits(size: int, maps: Sequence[np.ndarray]) -> np.ndarray:
    if not maps or not size:
        return np.arange(size)
    sources, targets = np.tile(np.arange(size), len(maps)), np.concatenate(maps)
    graph = sparse.csr_array((np.ones(len(sources)), (sources, targets)), shape=(size, size))
    return connected_components(graph, directed=False)[1]


def _gauge(program: Program, orbit_of: np.ndarray) -> np.ndarray:
    """Which unknown vectors to keep. An invariance lets whole orbits of the others be set to 0."""
    invariances, kept = program.invariances(), np.ones(program.size, dtype=bool)
    orbits = [np.flatnonzero(orbit_of == orbit) for orbit in np.unique(orbit_of)]
    rank = {"minimiser": 0, "at optimum": 1}
    ranks = [rank.get(origin.kind, 2) for origin in program.trace.unknowns.origins]
    for members in sorted(orbits, key=lambda members: (ranks[members[0]], -len(members))):
        dropped = [*np.flatnonzero(~kept), *members]
        fits = len(dropped) <= invariances.shape[1]
        if fits and np.linalg.matrix_rank(invariances[dropped], tol=1e-6) == len(dropped):
            kept[members] = False
    return kept


def _blocks(
    swaps: list[np.ndarray], orbit_of: np.ndarray, kept: np.ndarray
) -> list[sparse.csr_array]:
    """One joint eigenspace of the Jucys–Murphy elements for each irreducible representation."""
    size = len(orbit_of)
    transpositions: list[list[np.ndarray]] = []
    for swap in swaps:
        earlier = transpositions[-1] if transpositions else []
        transpositions.append([swap[other[swap]] for other in earlier] + [swap])
    columns: dict[tuple[int, ...], list[np.ndarray]] = defaultdict(list)
    for orbit in np.unique(orbit_of[kept]):
        members = np.flatnonzero(orbit_of == orbit)
        elements = [
            sum(1.0 * (t[members][:, None] == members) for t in row) for row in transpositions
        ]
        generic = sum((np.pi**k * e for k, e in enumerate(elements)), np.zeros((len(members),) * 2))
        for axis in np.linalg.eigh(generic)[1].T:
            column = np.zeros(size)
            column[members] = np.where(abs(axis) > 1e-12, axis, 0)
            columns[tuple(round(axis @ element @ axis) for element in elements)].append(column)
    # Tableaux of one shape have the same contents, and give equivalent blocks.
    by_shape = {tuple(sorted(contents)): contents for contents in sorted(columns)}
    return [sparse.csr_array(np.array(columns[contents]).T) for contents in by_shape.values()]


def reduce(program: Program, use_symmetry: bool = True) -> Reduction:
    size = program.size
    on_vectors, on_values = _generators(program) if use_symmetry else ([], [])
    orbit_of = _orbits(size, on_vectors)
    kept = _gauge(program, orbit_of)
    entries = np.arange(size * size).reshape(size, size)
    maps = [entries.T.ravel(), *(entries[np.ix_(to, to)].ravel() for to in on_vectors)]
    entry_orbit, is_free = _orbits(size * size, maps).reshape(size, size), np.outer(kept, kept)
    variable_of = np.full((size, size), -1)
    variable_of[is_free] = np.unique(entry_orbit[is_free], return_inverse=True)[1]
    value_of = _orbits(program.values.shape[1], on_values)
    rows = np.arange(len(program.forms))
    if on_vectors:
        # Rows of one orbit agree at every invariant point, so two random ones tell them apart.
        rng, marks = np.random.default_rng(1), []
        for _ in range(2):
            gram = rng.random(size * size)[entry_orbit]
            marks.append(program.evaluate(gram, rng.random(len(value_of))[value_of])[1:].round(9))
        rows = np.array([0, *np.sort(np.unique(marks, axis=1, return_index=True)[1]) + 1])
    return Reduction(variable_of, value_of, _blocks(on_vectors, orbit_of, kept), rows)
