"""A trace as a semidefinite program.

Row 0 is the objective, to be maximised. Every other row must not be negative, or must be zero if
it is an equation. A row is ⟨A, G⟩ + F·values + constant, where G is the Gram matrix of the unknown
vectors. In floats, each unknown counts in a size of its own, and each row in its entry of `units`.
"""

from __future__ import annotations

import itertools
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sparse

from ...solvers.exact import Exact
from ..checker.classes import Class
from ..sdp.constraints import Products
from ..tracing.symbolic_vectors import ONE, Form, Symbolic
from .rows import Register, Rows, joined, of_class, of_forms
from .sizes import Sizes
from .zero_vectors import substituted, written_out, zero_vectors

Row = tuple[str, Form]
_MOST_DENSE = 40_000  # entries; a sparse matrix has an overhead that small programs notice


def matrix_of(rows: np.ndarray, columns: np.ndarray, entries: np.ndarray, shape: Any) -> Any:
    if shape[0] * shape[1] > _MOST_DENSE:
        return sparse.csr_array((entries, (rows, columns)), shape=shape)
    flat = np.bincount(rows * shape[1] + columns, entries, shape[0] * shape[1])
    return flat.reshape(shape).astype(float)


def dense(matrix: Any) -> np.ndarray:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


class Program:
    """The first rows have `names` and exact `forms`. Those of the `classes` are only in floats."""

    def __init__(
        self,
        trace: Any,
        rows: list[Row],
        equations: Collection[str],
        classes: Mapping[str, Class],
        sizes: Sizes,
        cap: float = 0,
    ) -> None:
        """A `cap` on the size of the unknown vectors and values keeps the optimum finite."""
        self.trace, self.sizes, tape, register = trace, sizes, trace.tape, Register()
        self.eliminated = solved = zero_vectors([form for _, form in rows])
        rows = [
            (name, substituted(form, solved)) for name, form in [("objective", trace.metric), *rows]
        ]
        rows[1:] = [(name, form) for name, form in rows[1:] if not form.is_constant]
        parts = [of_forms([form for _, form in rows], register)]
        for name, own in classes.items():
            parts += of_class(own, tape.samples[name], tape.stars.get(name), solved, register)
        used = np.unique(np.concatenate([part.places.ravel() for part in parts]))
        self.leaves = sorted(set().union(*(register.vectors[k] for k in used)))
        self.value_leaves = np.unique(np.concatenate([p.value_leaves for p in parts])).tolist()
        self.size = len(self.leaves)
        if cap and self.size:
            rows += (caps := self._caps(cap))
            parts.insert(1, of_forms([form for _, form in caps], register))
        self.names, self.forms = [name for name, _ in rows], [form for _, form in rows]
        self._base = self._floats(register.vectors)
        self._scale(joined(parts))
        self.is_equation = np.zeros(len(self.constants), bool)
        self.is_equation[: len(rows)] = [name in equations for name in self.names]

    def _floats(self, vectors: Sequence[Mapping[int, Any]]) -> np.ndarray:
        position, found = {leaf: k for k, leaf in enumerate(self.leaves)}, []
        for terms in vectors:
            found.append(row := [0.0] * self.size)
            for leaf in terms.keys() & position.keys():
                row[position[leaf]] = float(terms[leaf])
        powers = np.array([self.sizes.vectors[leaf] for leaf in self.leaves], float)
        return np.array(found).reshape(len(vectors), self.size) * 10**powers

    def _scale(self, rows: Rows) -> None:
        """A row of a class that says nothing, as of a point and itself, is left out."""
        self._places, self._factors, count = rows.places, rows.factors, len(rows.constants)
        squares = [self._products(self._base @ self._base.T, side, side) for side in (0, 1)]
        lengths = np.sqrt(np.maximum(squares[0] * squares[1], 0))
        columns = np.searchsorted(self.value_leaves, rows.value_leaves)
        powers = np.array([self.sizes.values[leaf] for leaf in self.value_leaves], float)
        entries = rows.value_weights * 10 ** powers[columns]
        values = matrix_of(rows.value_rows, columns, entries, (count, len(powers)))
        spans = np.bincount(rows.term_rows, abs(rows.weights) * lengths, count)
        spans = spans + abs(values).sum(axis=1)
        is_kept = (spans > 0) | (np.arange(count) < len(self.names))
        units = 100.0 ** np.round(np.log10(np.where(spans > 0, spans / 3, 1)) / 2)
        terms = is_kept[rows.term_rows] & (lengths > 0)
        self._places, self._factors = rows.places[terms], rows.factors[terms]
        self._rows = (np.cumsum(is_kept) - 1)[rows.term_rows[terms]]
        self._weights = (rows.weights / units[rows.term_rows])[terms]
        self.units, self.is_likely = units[is_kept], rows.is_likely[is_kept]
        self.constants = (rows.constants / units)[is_kept]
        values = values[np.flatnonzero(is_kept)] * (1 / self.units[:, None])
        self.values = values if isinstance(values, np.ndarray) else sparse.csr_array(values)

    def _caps(self, cap: float) -> list[Row]:
        tape, ten = self.trace.tape, Exact(10)
        leaves = [tape.leaf(leaf) / ten ** self.sizes.vectors[leaf] for leaf in self.leaves]
        rows = [("cap", 1 - sum(leaf @ leaf for leaf in leaves) / Exact(cap * self.size))]
        for leaf, sign in itertools.product(self.value_leaves, (1, -1)):
            value = Form(tape.basis, values={leaf: sign * ONE}) / ten ** self.sizes.values[leaf]
            rows.append((f"cap {leaf} {sign}", 1 - value / Exact(10 * cap)))
        return rows

    def coordinates(self, vectors: Sequence[Symbolic]) -> np.ndarray:
        """Each as a row over the unknown vectors."""
        return self._floats([written_out(x, self.eliminated).terms for x in vectors])

    def _products(self, table: np.ndarray, one: int, other: int) -> np.ndarray:
        places, factors = self._places, self._factors
        entries = table[places[:, one, :, None], places[:, other, None, :]]
        return np.einsum("nc,ncd,nd->n", factors[:, one], entries, factors[:, other])

    @cached_property
    def _by_pair(self) -> Any:
        """Each row's weight on the product of each two vectors. A pair may be listed twice."""
        places, factors, count = self._places, self._factors, len(self._base)
        term, j, k = np.nonzero((factors[:, 0, :, None] != 0) & (factors[:, 1, None, :] != 0))
        entries = self._weights[term] * factors[term, 0, j] * factors[term, 1, k]
        where = self._rows[term], places[term, 0, j] * count + places[term, 1, k]
        return sparse.coo_array((entries, where), shape=(len(self.constants), count**2))

    def quadratic_parts(self, gram: np.ndarray) -> np.ndarray:
        return self._by_pair @ (self._base @ gram @ self._base.T).ravel()

    def evaluate(self, gram: np.ndarray, values: np.ndarray) -> np.ndarray:
        return self.quadratic_parts(gram) + self.values @ values + self.constants

    def combination(self, multipliers: np.ndarray) -> np.ndarray:
        """Σ multiplier·A over the rows, as a symmetric matrix."""
        table = (multipliers @ self._by_pair).reshape(len(self._base), -1)
        return self._base.T @ (table + table.T) @ self._base / 2

    def products(self, rows: np.ndarray) -> Products:
        position = np.full(len(self.constants), -1)
        position[rows] = np.arange(len(rows))
        own = np.flatnonzero(position[self._rows] >= 0)
        left, right = np.einsum("nsc,nsck->snk", self._factors[own], self._base[self._places[own]])
        shape = len(rows), len(own)
        weights = matrix_of(
            position[self._rows[own]], np.arange(len(own)), self._weights[own], shape
        )
        return Products(weights, left, right)

    @cached_property
    def invariances(self) -> np.ndarray:
        """An orthonormal basis of the directions that no combination free of values can see.

        Moving the unknown vectors along one, as when a linear term is added to a function, is
        made up for by the values. Each would force the dual matrix to be singular.
        """
        count = len(self.constants)
        multipliers = np.sin(np.outer(np.arange(1, count + 1) ** 1.5, (12.9, 78.2, 37.7)))
        # A noise is orthogonal to a vector wherever the origin is, so those rows stand in no way.
        multipliers[[k for k, name in enumerate(self.names) if name.endswith(" unbiased")]] = 0
        if self.value_leaves:
            norms = np.sqrt((self.values * self.values).sum(axis=0)) + 1e-300
            normal = dense(self.values.T @ self.values) / np.outer(norms, norms)
            inverse = np.linalg.pinv(normal, 1e-13, hermitian=True) / np.outer(norms, norms)
            for _ in range(3):  # the normal equations lose digits, which repeating wins back
                multipliers -= self.values @ (inverse @ (self.values.T @ multipliers))
        stack = np.vstack([self.combination(column) for column in multipliers.T])
        _, singular, axes = np.linalg.svd(stack, full_matrices=False)
        return axes[singular <= 1e-11 * singular.max(initial=0)].T
