"""Takes out the vectors that a program forces to be zero, as sigma2 = 0 or mu = L do.

A solver cannot reach such a face of its cone accurately, and rounding would leave it.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from ...solvers.exact import Exact
from ..tracing.symbolic_vectors import ONE, Form, Symbolic

Solved = Mapping[int, Symbolic]  # unknown vectors, as combinations of the others


def written_out(x: Symbolic, solved: Solved) -> Symbolic:
    kept = Symbolic(x.basis, {leaf: w for leaf, w in x.terms.items() if leaf not in solved})
    return sum((solved[leaf] * Exact(w) for leaf, w in x.terms.items() if leaf in solved), kept)


def substituted(form: Form, solved: Solved) -> Form:
    if not solved:
        return form
    products = [(w, written_out(u, solved), written_out(v, solved)) for w, u, v in form.products]
    kept = [(w, u, v) for w, u, v in products if u.terms and v.terms]
    return Form(form.basis, kept, form.values, form.constant)


def vanishing(rows: Iterable[Form]) -> Solved:
    """From the rows that say that a sum of squares is at most 0."""
    solved: dict[int, Symbolic] = {}
    for form in rows:
        if form.values or form.constant or not all(w < 0 and u is v for w, u, v in form.products):
            continue
        for _, vector, _ in form.products:
            if (left := written_out(vector, solved)).terms:
                last = max(left.terms)
                new = {last: Symbolic(left.basis, {last: ONE}) - left / Exact(left.terms[last])}
                solved = {leaf: written_out(x, new) for leaf, x in solved.items()} | new
    return solved
