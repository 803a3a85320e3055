"""An identity, as a combination of the equations that its step knows, by Gaussian elimination."""

from __future__ import annotations

from ..checker.algebra import Form
from ..checker.rational_functions import RationalFunction
from ..induction.outline import Obligation, Outline, Sum
from .goals import Model


def as_sum_of_equations(outline: Outline, obligation: Obligation) -> Sum | None:
    model, ring = Model(outline, obligation.context), outline.setting.ring
    equations = [known for known in obligation.context.known.values() if known.is_equation]
    # Each row carries, under a key of its own, how much of each equation it has taken in.
    rows = [
        model.coordinates.form(model.value(known.quantity)) + Form([(k, 1)])
        for k, known in enumerate(equations)
    ]
    rest = model.coordinates.form(model.value(obligation.fixed))
    while rows:
        row = rows.pop()
        keys = (key for key in row.terms if isinstance(key, tuple))
        pivots = (
            key for key in keys if not isinstance(row[key], RationalFunction) or row[key].sign()[1]
        )
        if (pivot := next(pivots, None)) is not None:
            rest, *rows = (other - row * (other[pivot] / row[pivot]) for other in (rest, *rows))
    if any(isinstance(key, tuple) for key in rest.terms):
        return None
    used = [(equations[k], ring.term_of(-weight)) for k, weight in rest.terms.items()]
    lemmas = tuple(lemma for known, _ in used for lemma in known.lemmas)
    return Sum(tuple(known.summand([weight]) for known, weight in used), lemmas)
