"""The slider that a symbol gets: its range, its first value, and what "auto" means for it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import sympy

from ...bounds.claim import Claim
from ...bounds.evaluate import has_loops
from ...bounds.symbols import G1, G2

# In the order of the page: (first value, low end, high end). Any other value can be typed.
_USUAL: dict[str, tuple[float, float, float]] = {
    "eps": (1e-4, 1e-12, 1),
    "n": (1000, 1, 1e6),
    "L": (1, 1e-2, 1e3),
    "mu": (0.1, 1e-6, 1e2),
    "step": (0.01, 1e-9, 1e2),
    "theta": (0.5, 1e-3, 1e3),
    "delta": (0.6, 1e-3, 1e3),
    "p": (0.5, 1e-3, 1e3),
    "tau": (1, 1e-2, 1e8),
    "R2": (1, 1e-4, 1e4),
    "gap0": (1, 1e-4, 1e4),
    "G": (1, 1e-4, 1e2),
    "G1": (1, 1e-4, 1e2),
    "G2": (1, 1e-4, 1e2),
    "sigma2": (1, 1e-6, 1e2),
}


def edges(claim: Claim, symbol: sympy.Symbol) -> tuple[list[Any], list[Any]]:
    """The lower and the upper limits that conditions give the symbol outright."""
    lower, upper = [], []
    for condition in claim.conditions:
        if not condition.is_Relational or condition.rel_op in ("==", "!=") or has_loops(condition):
            continue
        if condition.lts == symbol and not condition.gts.has(symbol):
            upper.append(condition.gts)
        elif condition.gts == symbol and not condition.lts.has(symbol):
            lower.append(condition.lts)
    return lower, upper


def widest(symbols: Iterable[sympy.Symbol]) -> dict[str, sympy.Symbol]:
    """By name, the symbol with the widest range, since claims share a slider by its name."""
    ordered = sorted(symbols, key=lambda s: (not s.is_nonnegative, not s.is_positive))
    return {symbol.name: symbol for symbol in ordered}


def sliders(symbols: Sequence[sympy.Symbol], claims: Sequence[Claim]) -> list[dict[str, Any]]:
    named = widest(symbols)
    names = [name for name in _USUAL if name in named] + sorted(named.keys() - _USUAL.keys())
    return [_slider(named[name], claims) for name in names]


def _slider(symbol: sympy.Symbol, claims: Sequence[Claim]) -> dict[str, Any]:
    name, whole = symbol.name, bool(symbol.is_integer)
    users = [claim for claim in claims if symbol in claim.symbols] or claims
    limits = [edges(claim, own) for claim in claims for own in claim.parameters if own.name == name]
    lower, upper = ([end for pair in limits for end in pair[side]] for side in (0, 1))
    floors, ceilings = ([float(e) for e in ends if e.is_number] for ends in (lower, upper))
    value, low, high = _USUAL.get(name, (1, 1, 1000) if whole else (1, 1e-3, 1e3))
    linear = bool(ceilings) and max(ceilings) > 0 and name != "step"
    if linear:
        # A little past the limit, so that the condition can be seen to fail.
        low, high = 0, 1.2 * max(ceilings)
    least, most = max(floors, default=0), min(ceilings, default=float("inf"))
    if not least < value < most and least <= most:
        value = (least + most) / 2 if ceilings else max(2 * least, 1)
        high = high if linear else max(high, 100 * value)
    if limits and not symbol.is_nonnegative:  # a logarithmic scale has no room for its range
        least = max(floors, default=min([0, *ceilings]) - 1)
        most = min(ceilings, default=max(0, least) + 1)
        room = (most - least) / 10 if least < most else 1
        linear, value, low, high = True, (least + most) / 2, least - room, most + room
    return {
        "name": name,
        "words": next((claim.known[name].words for claim in users if name in claim.known), ""),
        "value": max(round(value), bool(symbol.is_positive) * 1) if whole else value,
        "low": low,
        "high": high,
        "linear": linear,
        "whole": whole,
        "sign": "positive"
        if symbol.is_positive
        else ("nonnegative" if symbol.is_nonnegative else ""),
        "auto": _automatic(symbol, [*lower, *upper]) if limits or symbol in (G1, G2) else "",
    }


def _automatic(symbol: sympy.Symbol, limits: Sequence[Any]) -> str:
    """What "auto" does. A symbol whose range is the same everywhere needs none."""
    if symbol.name == "step":
        return "each claim takes its best admissible step"
    if symbol in (G1, G2):
        return "as if all Lipschitz constants were equal"
    moves = any(not end.is_number for end in limits)
    return "each claim takes its nearest admissible value" if moves else ""
