"""A trace as a semidefinite program.

The objective, which is maximised, has the number 0 among the constraints. Each of the others must
not be negative, or must be zero if it is an equation. Each is ⟨A, G⟩ + F·values + constant, where
G is the Gram matrix of the unknown vectors. In floats, each unknown counts in a size of its own,
and each constraint in its entry of `units`.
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
from .constraints import FloatConstraints, Register, joined, of_class, of_forms
from .sizes import Sizes
from .zero_vectors import substituted, written_out, zero_vectors

Constraint = tuple[str, Form]
_MOST_DENSE = 40_000  # entries; a sparse matrix has an overhead that small programs notice


def matrix_of(rows: np.ndarray, columns: np.ndarray, entries: np.ndarray, shape: Any) -> Any:
    if shape[0] * shape[1] > _MOST_DENSE:
        return sparse.csr_array((entries, (rows, columns)), shape=shape)
    flat = np.bincount(rows * shape[1] + columns, entries, shape[0] * shape[1])
    return flat.reshape(shape).astype(float)


def dense(matrix: Any) -> np.ndarray:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


class Program:
    """The first constraints have `names` and exact `forms`. The `classes` add theirs in floats."""

    def __init__(
        self,
        trace: Any,
        constraints: list[Constraint],
        equations: Collection[str],
        classes: Mapping[str, Class],
        sizes: Sizes,
        cap: float = 0,
    ) -> None:
        """A `cap` on the size of the unknown vectors and values keeps the optimum finite."""
        self.trace, self.sizes, tape, register = trace, sizes, trace.tape, Register()
        self.eliminated = solved = zero_vectors([form for _, form in constraints])
        constraints = [
            (name, substituted(form, solved))
            for name, form in [("objective", trace.metric), *constraints]
        ]
        constraints[1:] = [(name, form) for name, form in constraints[1:] if not form.is_constant]
        parts = [of_forms([form for _, form in constraints], register)]
        for name, own in classes.items():
            parts += of_class(own, tape.samples[name], tape.stars.get(name), solved, register)
        used = np.unique(np.concatenate([part.places.ravel() for part in parts]))
        self.leaves = sorted(set().union(*(register.vectors[k] for k in used)))
        self.value_leaves = np.unique(np.concatenate([p.value_leaves for p in parts])).tolist()
        self.size = len(self.leaves)
        if cap and self.size:
            constraints += (caps := self._caps(cap))
            parts.insert(1, of_forms([form for _, form in caps], register))
        self.names, self.forms = (
            [name for name, _ in constraints],
            [form for _, form in constraints],
        )
        self._base = self._floats(register.vectors)
        self._scale(joined(parts))
        self.is_equation = np.zeros(len(self.constants), bool)
        self.is_equation[: len(constraints)] = [name in equations for name in self.names]

    def _floats(self, vectors: Sequence[Mapping[int, Any]]) -> np.ndarray:
        position, found = {leaf: k for k, leaf in enumerate(self.leaves)}, []
        for terms in vectors:
            found.append(row := [0.0] * self.size)
            for leaf in terms.keys() & position.keys():
                row[position[leaf]] = float(terms[leaf])
        powers = np.array([self.sizes.vectors[leaf] for leaf in self.leaves], float)
        return np.array(found).reshape(len(vectors), self.size) * 10**powers

    def _scale(self, constraints: FloatConstraints) -> None:
        """A constraint of a class that says nothing, as of a point and itself, is left out."""
        self._places, self._factors, count = (
            constraints.places,
            constraints.factors,
            len(constraints.constants),
        )
        squares = [self._products(self._base @ self._base.T, side, side) for side in (0, 1)]
        lengths = np.sqrt(np.maximum(squares[0] * squares[1], 0))
        columns = np.searchsorted(self.value_leaves, constraints.value_leaves)
        powers = np.array([self.sizes.values[leaf] for leaf in self.value_leaves], float)
        entries = constraints.value_weights * 10 ** powers[columns]
        values = matrix_of(constraints.value_owners, columns, entries, (count, len(powers)))
        spans = np.bincount(constraints.term_owners, abs(constraints.weights) * lengths, count)
        spans = spans + abs(values).sum(axis=1)
        is_kept = (spans > 0) | (np.arange(count) < len(self.names))
        units = 100.0 ** np.round(np.log10(np.where(spans > 0, spans / 3, 1)) / 2)
        terms = is_kept[constraints.term_owners] & (lengths > 0)
        self._places, self._factors = constraints.places[terms], constraints.factors[terms]
        self._owners = (np.cumsum(is_kept) - 1)[constraints.term_owners[terms]]
        self._weights = (constraints.weights / units[constraints.term_owners])[terms]
        self.units, self.is_likely = units[is_kept], constraints.is_likely[is_kept]
        self.constants = (constraints.constants / units)[is_kept]
        values = values[np.flatnonzero(is_kept)] * (1 / self.units[:, None])
        self.values = values if isinstance(values, np.ndarray) else sparse.csr_array(values)

    def _caps(self, cap: float) -> list[Constraint]:
        tape, ten = self.trace.tape, Exact(10)
        leaves = [tape.leaf(leaf) / ten ** self.sizes.vectors[leaf] for leaf in self.leaves]
        constraints = [("cap", 1 - sum(leaf @ leaf for leaf in leaves) / Exact(cap * self.size))]
        for leaf, sign in itertools.product(self.value_leaves, (1, -1)):
            value = Form(tape.basis, values={leaf: sign * ONE}) / ten ** self.sizes.values[leaf]
            constraints.append((f"cap {leaf} {sign}", 1 - value / Exact(10 * cap)))
        return constraints

    def coordinates(self, vectors: Sequence[Symbolic]) -> np.ndarray:
        """Each as a row over the unknown vectors."""
        return self._floats([written_out(x, self.eliminated).terms for x in vectors])

    def _products(self, table: np.ndarray, one: int, other: int) -> np.ndarray:
        places, factors = self._places, self._factors
        entries = table[places[:, one, :, None], places[:, other, None, :]]
        return np.einsum("nc,ncd,nd->n", factors[:, one], entries, factors[:, other])

    @cached_property
    def _by_pair(self) -> Any:
        """Each constraint's weight on each product of two vectors. A pair may be listed twice."""
        places, factors, count = self._places, self._factors, len(self._base)
        term, j, k = np.nonzero((factors[:, 0, :, None] != 0) & (factors[:, 1, None, :] != 0))
        entries = self._weights[term] * factors[term, 0, j] * factors[term, 1, k]
        where = self._owners[term], places[term, 0, j] * count + places[term, 1, k]
        return sparse.coo_array((entries, where), shape=(len(self.constants), count**2))

    def quadratic_parts(self, gram: np.ndarray) -> np.ndarray:
        return self._by_pair @ (self._base @ gram @ self._base.T).ravel()

    def evaluate(self, gram: np.ndarray, values: np.ndarray) -> np.ndarray:
        return self.quadratic_parts(gram) + self.values @ values + self.constants

    def combination(self, multipliers: np.ndarray) -> np.ndarray:
        """Σ multiplier·A over the constraints, as a symmetric matrix."""
        table = (multipliers @ self._by_pair).reshape(len(self._base), -1)
        return self._base.T @ (table + table.T) @ self._base / 2

    def products(self, constraints: np.ndarray) -> Products:
        position = np.full(len(self.constants), -1)
        position[constraints] = np.arange(len(constraints))
        own = np.flatnonzero(position[self._owners] >= 0)
        left, right = np.einsum("nsc,nsck->snk", self._factors[own], self._base[self._places[own]])
        shape = len(constraints), len(own)
        weights = matrix_of(
            position[self._owners[own]], np.arange(len(own)), self._weights[own], shape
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
        # A noise is orthogonal to a vector wherever the origin is, so those equations do not count.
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
