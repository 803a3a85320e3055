"""Finds and substitutes the vectors that a program forces to be zero, as sigma2 = 0 or mu = L do.

This is the step of facial reduction that needs no solver. It is taken exactly, on the traced
vectors, because a witness must keep those vectors at zero after rounding.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from ...solvers.exact import Exact
from ..sdp.elimination import eliminate
from ..tracing.symbolic_vectors import Form, Symbolic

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


def zero_vectors(constraints: Iterable[Form]) -> Solved:
    """Solves for the vectors of each constraint that says that a sum of squares is at most 0."""
    zeros = [x for form in constraints if _is_minus_squares(form) for _, x, _ in form.products]
    solved: dict[int, Symbolic] = {}
    for leaf, rest in eliminate((x.terms for x in zeros), priority=float).items():
        solved[leaf] = written_out(Symbolic(zeros[0].basis, dict(rest)), solved)
    return solved


def _is_minus_squares(form: Form) -> bool:
    is_quadratic = not form.values and not form.constant
    return is_quadratic and all(w < 0 and u is v for w, u, v in form.products)
