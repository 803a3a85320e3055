"""How far each vector of the state moves when the whole problem is shifted by one unit.

A point moves by 1, a gradient by 0, and a sum of iterates by t. Invariants need only the
combinations that stay put, and a search can then take x* as 0.
"""

from __future__ import annotations

import contextlib
import math
import re
from fractions import Fraction
from itertools import pairwise, product
from typing import Any, NamedTuple

from ..checker.algebra import Vector
from ..checker.expressions import value_of
from ..checker.induction import texts_in
from ..checker.reals import ONE, ZERO, require
from .domains import FAILURES, Program

_TIMES = 6
_STILL, _POINT = Vector(), Vector([(0, ONE)])


class Shifts(NamedTuple):
    """By the label of each vector: Newton's differences of its shift over t = 1, 2, …."""

    differences: dict[str, list[Any]]
    holds_at_zero: bool

    def at(self, label: str, time: Any) -> Any:
        steps = enumerate(self.differences.get(label, ()))
        return sum(
            (d * math.prod((time - j) / Fraction(j) for j in range(1, k + 1)) for k, d in steps),
            ZERO,
        )


def shifts_of(program: Program, names: dict[str, Any]) -> Shifts | None:
    """None if the method treats the origin as special."""
    frees = set(re.findall(r"free\.\w+\((\d+)\)", " ".join(texts_in(program["start"]))))
    for moved in product((_POINT, _STILL), repeat=min(len(frees), 6)):
        with contextlib.suppress(*FAILURES):
            return _followed(program, names, list(moved))
    return None


def _followed(program: Program, names: dict[str, Any], frees: list[Vector]) -> Shifts:
    def asked(answer: Any, expected: Vector = _POINT) -> Any:
        def oracle(x: Vector, *step: Any) -> Any:
            require(not (x - expected).terms, "the oracle is asked at a point")
            return answer

        return oracle

    known = names | {"star.x": _POINT, "star.zero": _STILL, "rows.only": asked(_STILL, _STILL)}
    known |= {f"rows.{name}": lambda x: x for name in ("mean", "drawn")}
    known |= {f"free.{kind}": lambda k: frees[int(k)] for kind in ("point", "vector", "table")}
    for owner in ("fi", "fj", *(name.replace("'", "_") for name in program["unknowns"])):
        known |= {f"{owner}.gradient": asked(_STILL), f"{owner}.value": asked(ZERO)}
        known |= {f"{owner}.prox": asked(_POINT), f"{owner}.noise": lambda *call: _STILL}
        known[f"{owner}.noises"] = known["rows.batch"] = known[f"{owner}.noise"]
    state = {
        f"now {k}": value_of(text, known | {"t": ZERO}) for k, text in program["start"].items()
    }
    history = [state]
    for time in range(_TIMES):
        now = known | {k.replace(" ", "."): x for k, x in state.items()} | {"t": Fraction(time)}
        loop = program["loop"] or {"entry": {}}
        carried = {name: value_of(text, now) for name, text in loop["entry"].items()}
        labelled = {f"{part} {k}": x for k, x in carried.items() for part in ("loop", "end")}
        now |= {label.replace(" ", "."): x for label, x in labelled.items()}
        kept = [value_of(loop["step"][name], now) - x for name, x in carried.items()]
        first, *others = (
            state | {f"now {k}": value_of(text, now) for k, text in changed.items()}
            for _, changed in program["update"]
        )
        kept += [other[k] - first[k] for other in others for k in first]
        require(not any(x.terms for x in kept), "every outcome shifts alike")
        history.append(state := first | labelled)
    differences = {f"free {k}": [x[0]] for k, x in enumerate(frees)}
    for label in state:
        row, differences[label] = [later[label][0] for later in history[1:]], []
        while any(row):
            require(len(row) > 2, "the shift is a polynomial in t")
            differences[label].append(row[0])
            row = [b - a for a, b in pairwise(row)]
    shifts = Shifts(differences, True)
    return Shifts(differences, not any(shifts.at(k, ZERO) - x[0] for k, x in history[0].items()))
