"""An identity, as a combination of the equations that its step knows."""

from __future__ import annotations

from ..induction.outline import Obligation, Outline, Sum
from .dependence import dependent
from .goals import Model


def as_sum_of_equations(outline: Outline, obligation: Obligation) -> Sum | None:
    model, ring = Model(outline, obligation.context), outline.setting.ring
    equations = [known for known in obligation.context.known.values() if known.is_equation]
    quantities = [*(known.quantity for known in equations), obligation.fixed]
    forms = [model.coordinates.form(model.value(quantity)).terms for quantity in quantities]
    if (weights := dependent(forms).get(len(equations))) is None:
        return None
    used = [(equations[k], ring.term_of(weight)) for k, weight in weights.items()]
    lemmas = tuple(lemma for known, _ in used for lemma in known.lemmas)
    return Sum(tuple(known.summand([weight]) for known, weight in used), lemmas)
