"""Guesses which vectors of the state, or of an epoch, stay equal to expressions in the others.

The guesses come from the start, and from the first step of an epoch. The checker confirms them.
"""

from __future__ import annotations

import re
from itertools import combinations
from typing import Any

from ..checker.expressions import value_of
from ..checker.induction import Induction
from ..checker.world import World
from .polynomials import Ring


def of_state(induction: Induction) -> list[list[str]]:
    start, fields = induction.program["start"], induction.program["fields"]
    pairs = combinations(start, 2)
    same = [(a, b) for a, b in pairs if (start[a], fields[a]) == (start[b], fields[b])]
    centred = (k for k, text in start.items() if re.fullmatch(r"\((.+) - rows\.mean\(\1\)\)", text))
    return [[f"now.{b}", f"now.{a}"] for a, b in same] + [
        [f"now.{k}", f"now.{k} - rows.mean(now.{k})"] for k in centred
    ]


def _multiple(x: Any, y: Any) -> Any:
    """The number c for which x is c·y, or None."""
    factor = next((x[key] / weight for key, weight in y.terms.items() if _is_divisor(weight)), None)
    return factor if factor and not (x - factor * y).terms else None


def _is_divisor(weight: Any) -> bool:
    return not hasattr(weight, "sign") or weight.sign()[1]


def of_epoch(induction: Induction) -> tuple[list[list[str]], dict[str, str]]:
    """Also each table, by its entry, as it would be if it moved as fast as the epoch's mean."""
    loop, ring = induction.program["loop"], Ring(induction.domain)
    if not loop:
        return [], {}
    world = World(induction.model, induction.names["n"], is_inner=True)
    now = induction.any_state(world, induction.time)
    entry = {f"loop.{k}": value_of(text, now) for k, text in loop["entry"].items()}
    during = now | entry | world.oracles()
    moves = {k: value_of(text, during) - entry[f"loop.{k}"] for k, text in loop["step"].items()}
    tables = [k for k, kind in loop["fields"].items() if kind == "table"]
    free, equal, working = list[str](), [], {}
    for name in sorted(moves, key=lambda k: k not in tables):
        for other in free:
            is_mean = other in tables and name not in tables
            if factor := _multiple(moves[name], moves[other].mean() if is_mean else moves[other]):
                move = f"{ring.text_of(factor)}*(loop.{other} - ({loop['entry'][other]}))"
                equal.append(
                    [
                        f"loop.{name}",
                        f"{loop['entry'][name]} + {f'rows.mean({move})' if is_mean else move}",
                    ]
                )
                if is_mean and factor - 1:
                    working[other] = f"({loop['entry'][other]} + {move})"
                break
        else:
            free.append(name)
    return equal, {loop["entry"][k]: working.get(k, f"loop.{k}") for k in tables}
