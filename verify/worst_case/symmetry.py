"""Shrinks a program by the symmetry among its components, and by its invariances.

Under a random order, relabelling the components maps the program to itself. So some optimal Gram
matrix is invariant: it has one variable for each orbit of entries, and splits into blocks.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse as sparse
from scipy.sparse.csgraph import connected_components

from ..tracing.symbolic_vectors import key_of
from ..tracing.tape import Origin
from .program import Program, dense


@dataclass(frozen=True)
class Symmetry:
    """Over the unknown vectors that are kept. A block is UᵀGU, for one of the `bases` U."""

    variable_of: np.ndarray  # the orbit of each entry of the Gram matrix
    bases: list[np.ndarray]
    copies: list[int]  # of each block in the whole matrix

    @cached_property
    def _maps(self) -> list[sparse.csr_array]:
        """From a block's entries to the orbits' values."""
        flat = self.variable_of.ravel()
        means = sparse.csr_array((1 / np.bincount(flat)[flat], (flat, np.arange(len(flat)))))
        bases = map(sparse.csr_array, self.bases)
        return [
            k * means @ sparse.kron(u, u, "csr") for u, k in zip(bases, self.copies, strict=True)
        ]

    def in_blocks(self, constraints: Any) -> list[np.ndarray]:
        pairs = zip(self._maps, self.bases, strict=True)
        return [dense(constraints @ to).T.reshape(u.shape[1], u.shape[1], -1) for to, u in pairs]

    def whole(self, blocks: list[np.ndarray]) -> np.ndarray:
        orbits = sum(to @ block.ravel() for to, block in zip(self._maps, blocks, strict=True))
        return np.asarray(orbits)[self.variable_of]


@dataclass(frozen=True)
class Reduction:
    size: int
    kept: np.ndarray  # the unknown vectors that are not fixed at 0
    to_values: np.ndarray  # all the function values, from those that are left free
    constraints: np.ndarray  # one constraint of each orbit; the objective comes first
    symmetry: Symmetry | None

    @property
    def sizes(self) -> list[int]:
        return [u.shape[1] for u in self.symmetry.bases] if self.symmetry else [len(self.kept)]

    @property
    def copies(self) -> list[int]:
        return self.symmetry.copies if self.symmetry else [1]

    def gram(self, blocks: list[np.ndarray]) -> np.ndarray:
        whole = np.zeros((self.size, self.size))
        whole[np.ix_(self.kept, self.kept)] = (
            self.symmetry.whole(blocks) if self.symmetry else blocks[0]
        )
        return whole


def _images(origins: Sequence[Origin], swap: int) -> list[int] | None:
    """Where each unknown goes when components `swap` and `swap + 1` trade places."""
    known = {(o.step, o.name, o.point.key): k for k, o in enumerate(origins)}
    pairs = (
        (f"f{swap + 1}", f"f{swap + 2}"),
        (str(swap), str(swap + 1)),
    )  # a table's rows count from 0
    swapped = {a: b for pair in pairs for a, b in (pair, pair[::-1])}
    images: list[int] = []
    for step, name, point in origins:
        key = step, swapped.get(name, name), key_of({images[a]: w for a, w in point.terms.items()})
        if key not in known:
            return None
        images.append(known[key])
    return images


def _generators(program: Program) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """The action of each neighbouring swap on vectors and on values. Empty if there is none."""
    on_vectors: list[np.ndarray] = []
    on_values: list[np.ndarray] = []
    if program.trace.unknowns.n == 1 or any(
        origin.step == "least" for origin in program.trace.tape.origins
    ):
        return [], []
    for swap in range(program.trace.unknowns.n - 1):
        images = _images(program.trace.tape.origins, swap)
        for found, used in ((on_vectors, program.leaves), (on_values, program.value_leaves)):
            position = {leaf: k for k, leaf in enumerate(used)}
            if images is None or {images[leaf] for leaf in used} != position.keys():
                return [], []
            found.append(np.array([position[images[leaf]] for leaf in used], dtype=int))
    # The symmetry is checked, not assumed: the objective must stay, and the constraints only swap.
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
    invariances, kept = program.invariances, np.ones(program.size, dtype=bool)
    orbits = [np.flatnonzero(orbit_of == orbit) for orbit in np.unique(orbit_of)]
    rank = {"solution": 0, "optimal": 1}
    ranks = [rank.get(program.trace.tape.origins[leaf].step, 2) for leaf in program.leaves]
    for members in sorted(orbits, key=lambda members: (ranks[members[0]], -len(members))):
        dropped = [*np.flatnonzero(~kept), *members]
        fits = len(dropped) <= invariances.shape[1]
        if fits and np.linalg.svd(invariances[dropped], compute_uv=False)[-1] > 1e-6:
            kept[members] = False
    return kept


def _blocks(
    swaps: list[np.ndarray], orbit_of: np.ndarray, kept: np.ndarray
) -> tuple[list[np.ndarray], list[int]]:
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
    shapes = [tuple(sorted(contents)) for contents in columns]
    bases = [np.array(columns[contents]).T[kept] for contents in by_shape.values()]
    return bases, list(map(shapes.count, by_shape))


def _free_values(program: Program, value_of: np.ndarray) -> np.ndarray:
    """One for each orbit, but for those that the constraints cannot tell from a sum of others."""
    to_values = np.eye(value_of.max(initial=-1) + 1)[value_of]
    if not to_values.size:
        return to_values
    normal = to_values.T @ dense(program.values.T @ program.values) @ to_values
    triangle, pivots = scipy.linalg.qr(normal, mode="r", pivoting=True, check_finite=False)
    diagonal = abs(triangle.diagonal())
    return to_values[:, np.sort(pivots[diagonal > 1e-11 * diagonal[0]])]


def reduce(program: Program, use_symmetry: bool = True) -> Reduction:
    size, constraints, symmetry = program.size, np.arange(len(program.constants)), None
    on_vectors, on_values = _generators(program) if use_symmetry else ([], [])
    orbit_of, value_of = _orbits(size, on_vectors), _orbits(len(program.value_leaves), on_values)
    kept = _gauge(program, orbit_of)
    if on_vectors and kept.any():
        entries = np.arange(size * size).reshape(size, size)
        maps = [entries.T.ravel(), *(entries[np.ix_(to, to)].ravel() for to in on_vectors)]
        entry_orbit = _orbits(size * size, maps).reshape(size, size)
        # An orbit's constraints agree at every invariant point, so two random ones identify it.
        rng, marks = np.random.default_rng(1), []
        for _ in range(2):
            gram = rng.random(size * size)[entry_orbit]
            marks.append(program.evaluate(gram, rng.random(len(value_of))[value_of])[1:].round(8))
        marks.append(program.is_equation[1:])
        constraints = np.array([0, *np.sort(np.unique(marks, axis=1, return_index=True)[1]) + 1])
        variable_of = np.unique(entry_orbit[np.ix_(kept, kept)], return_inverse=True)[1]
        symmetry = Symmetry(
            variable_of.reshape(kept.sum(), -1), *_blocks(on_vectors, orbit_of, kept)
        )
    return Reduction(
        size, np.flatnonzero(kept), _free_values(program, value_of), constraints, symmetry
    )
