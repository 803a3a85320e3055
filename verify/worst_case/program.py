"""A trace as a semidefinite program in sparse matrices.

Row 0 is the objective, to be maximised. Every other row must not be negative, or must be zero if
it is an equation. A row is ⟨A, G⟩ + F·values + constant, where G is the Gram matrix of the unknown
vectors. In floats, each unknown counts in a size of its own, and each row in its entry of `units`.
"""

from __future__ import annotations

import itertools
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import scipy.sparse as sparse

from ...solvers.exact import Exact
from ..tracing.symbolic_vectors import ONE, Form, Symbolic
from .sizes import Sizes
from .vanishing import substituted, vanishing, written_out

Row = tuple[str, Form]


def _matrix(
    rows: Sequence[dict[int, Any]], used: Sequence[int], powers: Mapping[int, int]
) -> sparse.csr_array:
    position = {leaf: k for k, leaf in enumerate(used)}
    pointers = np.cumsum([0, *map(len, rows)])
    columns = np.array([position[leaf] for row in rows for leaf in row], dtype=int)
    entries = np.array([float(weight) for row in rows for weight in row.values()])
    entries *= np.array([10.0 ** powers[leaf] for leaf in used])[columns]
    return sparse.csr_array((entries, columns, pointers), shape=(len(rows), len(used)), dtype=float)


class Program:
    def __init__(
        self, trace: Any, rows: list[Row], equations: Collection[str], sizes: Sizes, cap: float = 0
    ) -> None:
        """A `cap` on the size of the unknown vectors and values keeps the optimum finite."""
        self.trace, self.sizes = trace, sizes
        self.eliminated = vanishing([form for _, form in rows])
        rows = [("objective", trace.metric), *rows]
        rows = [(name, substituted(form, self.eliminated)) for name, form in rows]
        rows[1:] = [(name, form) for name, form in rows[1:] if not form.is_constant]
        vectors = {id(x): x for _, form in rows for _, *pair in form.products for x in pair}
        self.leaves = sorted(set().union(*(x.terms for x in vectors.values())))
        self.value_leaves = sorted(set().union(*(form.values for _, form in rows)))
        self.size = len(self.leaves)
        rows += self._caps(cap) if cap and self.size else []
        self.names, self.forms = [name for name, _ in rows], [form for _, form in rows]
        self.is_equation = np.array([name in equations for name in self.names])
        terms = [(k, *term) for k, form in enumerate(self.forms) for term in form.products]
        self.left = _matrix([u.terms for _, _, u, _ in terms], self.leaves, sizes.vectors)
        self.right = _matrix([v.terms for _, _, _, v in terms], self.leaves, sizes.vectors)
        entries = [float(weight) for _, weight, _, _ in terms]
        self.weights = sparse.csr_array(
            (entries, ([k for k, *_ in terms], range(len(terms)))), shape=(len(rows), len(terms))
        )
        self.values = _matrix([form.values for form in self.forms], self.value_leaves, sizes.values)
        self.constants = np.array([float(form.constant) for form in self.forms])
        lengths = np.sqrt(self.left.power(2).sum(axis=1) * self.right.power(2).sum(axis=1))
        spans = abs(self.weights) @ lengths + abs(self.values).sum(axis=1)
        self.units = 100.0 ** np.round(np.log10(np.where(spans > 0, spans / 3, 1)) / 2)
        shrink = 1 / self.units
        self.weights, self.values = (
            sparse.csr_array(part * shrink[:, None]) for part in (self.weights, self.values)
        )
        self.constants *= shrink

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
        rows = [written_out(x, self.eliminated).terms for x in vectors]
        rows = [{leaf: w for leaf, w in row.items() if leaf in self.leaves} for row in rows]
        return _matrix(rows, self.leaves, self.sizes.vectors).toarray()

    def quadratic_parts(self, gram: np.ndarray) -> np.ndarray:
        return self.weights @ self.right.multiply(self.left @ gram).sum(axis=1)

    def evaluate(self, gram: np.ndarray, values: np.ndarray) -> np.ndarray:
        return self.quadratic_parts(gram) + self.values @ values + self.constants

    def combination(self, multipliers: np.ndarray) -> np.ndarray:
        """Σ multiplier·A over the rows, as a symmetric matrix."""
        scaled = self.left.multiply((self.weights.T @ multipliers)[:, None])
        matrix = (scaled.T @ self.right).toarray()
        return (matrix + matrix.T) / 2

    def gram_rows(self, rows: np.ndarray, variable_of: np.ndarray) -> sparse.csr_array:
        """The chosen rows over variables. `variable_of[a, b]` is that of G[a, b], or -1."""
        weights = self.weights[rows]
        used = np.unique(weights.indices)
        left, right = self.left[used], self.right[used]
        # Pair each entry of a left vector with every entry of its right vector.
        term = np.repeat(np.arange(len(used)), np.diff(left.indptr))
        repeats = np.diff(right.indptr)[term]
        from_left = np.repeat(np.arange(left.nnz), repeats)
        within = np.arange(repeats.sum()) - np.repeat(np.cumsum(repeats) - repeats, repeats)
        from_right = right.indptr[term[from_left]] + within
        variables = variable_of[left.indices[from_left], right.indices[from_right]]
        kept = variables >= 0
        products = sparse.csr_array(
            (
                (left.data[from_left] * right.data[from_right])[kept],
                (term[from_left][kept], variables[kept]),
            ),
            shape=(len(used), variable_of.max() + 1),
        )
        return weights[:, used] @ products

    def invariances(self) -> np.ndarray:
        """An orthonormal basis of the directions that no combination free of values can see.

        Moving the unknown vectors along one, as when a linear term is added to a function, is
        made up for by the values. Each would force the dual matrix to be singular.
        """
        rng = np.random.default_rng(0)
        dense = self.values.toarray()
        multipliers = rng.standard_normal((len(self.forms), 3))
        # A noise is orthogonal to a vector wherever the origin is, so those rows stand in no way.
        multipliers[[name.endswith(" unbiased") for name in self.names]] = 0
        if dense.size:
            multipliers -= dense @ np.linalg.lstsq(dense, multipliers, rcond=1e-12)[0]
        stack = np.vstack([self.combination(column) for column in multipliers.T])
        _, singular, axes = np.linalg.svd(stack, full_matrices=False)
        return axes[singular <= 1e-11 * singular.max(initial=0)].T
