"""How far a proved claim can be pushed, in its constant or in its step, and still be proved."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import sympy

from ..tracing.run import Values
from .effort import Effort
from .prover import prove, seems_provable

_BISECTIONS = 6


def best_multiple(
    variant: Callable[[Any], Any], pinned: Values, edge: float, seconds: float
) -> float:
    """The proved multiple that is nearest to `edge`, given that the variant for 1 is proved."""
    near, far, hopeful = 1.0, edge, list[Any]()
    for trial in range(_BISECTIONS):
        multiple = sympy.Rational(f"{far if not trial else (near * far) ** 0.5:.3g}")
        if multiple <= 0 or abs(multiple / near - 1) < 0.005:
            break
        if seems_provable(variant(multiple), pinned, Effort(max(0.15 * seconds, 2))):
            near, hopeful = float(multiple), [multiple, *hopeful]
        else:
            far = float(multiple)
    proved = (
        k for k in hopeful[:3] if prove(variant(k), pinned, Effort(max(0.6 * seconds, 4))).document
    )
    return float(next(proved, 1))
