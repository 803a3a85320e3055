"""Whether logistic loss keeps falling along some ray, and so has no minimiser."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from ..problems import rows as matrix
from ..problems.linear import LinearModel
from ..regularisers import Box, Regulariser

_INFEASIBLE = 2


def separation(model: LinearModel, regulariser: Regulariser) -> str | None:
    """In words, a direction that raises some margins and lowers none. None if there is none."""
    if model.loss != "logistic" or model.l2 > 0:
        return None
    if isinstance(regulariser, Box):
        may_fall, may_rise = map(np.isinf, regulariser.ends(model.d))
    else:
        may_fall = may_rise = np.full(model.d, regulariser.is_zero)
    if not (may_fall | may_rise).any():
        return None
    margins = sparse.csc_matrix(matrix.scaled(model.rows, model.targets))
    least, largest = margins.min(axis=0).toarray()[0], margins.max(axis=0).toarray()[0]
    alone = (may_rise & (least >= 0) & (largest > 0)) | (may_fall & (largest <= 0) & (least < 0))
    if alone.any():
        return f"wherever feature {alone.argmax() + 1} is not zero, its sign gives away the label"
    # Stiemke's lemma: there is no such direction just if positive weights balance the rows.
    # This form has d constraints, not n, which is what makes the simplex method fast.
    sizes = np.maximum(largest, -least)
    columns = sparse.csr_matrix((margins @ sparse.diags(1 / np.where(sizes > 0, sizes, 1))).T)
    free, one_way = may_rise & may_fall, may_rise ^ may_fall
    result = linprog(
        np.ones(model.n),
        A_ub=sparse.diags(np.where(may_rise, 1.0, -1.0)).tocsr()[one_way] @ columns,
        b_ub=np.zeros(one_way.sum()),
        A_eq=columns[free],
        b_eq=np.zeros(free.sum()),
        bounds=(1, None),
    )
    if result.status != _INFEASIBLE:
        return None
    return "a hyperplane through the origin separates the classes, apart from any rows on it"
