"""The parameters that a claim leaves free, and the interval that its conditions give each."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import sympy

from ...bounds.claim import Claim
from ...bounds.description import text_of
from ...bounds.evaluate import UNDEFINED, evaluate, has_loops, is_true, names_in
from ...bounds.symbols import KNOWN, T, n, step
from ...solvers.errors import OutsideClass
from ...solvers.exact import Exact, rounded, to_float
from ..evidence.membership import broken_condition
from ..tracing.run import Values

_INSIDE = 0.001  # how close a position comes to an end that is not itself admissible
_UNIT = 0.75  # the position of an unbounded parameter's natural size


@dataclass(frozen=True)
class Interval:
    low: Exact
    high: Exact | None
    low_is_open: bool
    high_is_open: bool
    is_whole: bool
    natural: float  # the size that the units suggest, for when there is no upper end

    @property
    def is_empty(self) -> bool:
        if self.high is None:
            return False
        if self.is_whole:
            return self.at(1) < self.at(0)
        low, high = self.low.rational(), self.high.rational()
        return high <= low if self.low_is_open or self.high_is_open else high < low

    @property
    def positions(self) -> Sequence[float]:
        """Those worth trying. The first gives the simplest or the most extreme value."""
        if self.high is None and self.low == 0:
            return (_UNIT, 0.67, 0.58, 0.5, 0.83, 0.38, 1, 0.2)
        if self.high_is_open:
            return (0.5, 0.9, 0.1, 0.75, 0.25, 0.99, 1, 0.01)
        return (1, 0.5, 1, 0.1, 0.9, 0.25, 0.75, 0.02, 0)

    def at(self, position: float) -> Any:
        """The value at a position in [0, 1]. At 1 it is on the boundary, or next to it."""
        if self.is_whole:
            low = math.floor(self.low) + 1 if self.low_is_open else math.ceil(self.low)
            if self.high is None:
                return low + round(4 * (1 - position))
            high = math.ceil(self.high) - 1 if self.high_is_open else math.floor(self.high)
            return low + round(position * (high - low))
        if self.high is None:
            if self.low == 0:
                return rounded(self.natural * 10 ** (4 * (position - _UNIT)), 0, 2)
            growth = Exact(round(1 / max(position, 0.05), 2))
            return _short(self.low * (growth + self.low_is_open * _INSIDE), 1)
        position = min(position or _INSIDE * self.low_is_open, 1 - _INSIDE * self.high_is_open)
        if position in (0, 1):
            return _short(self.high, -1) if position else _short(self.low, 1)
        value = self.low + (self.high - self.low) * rounded(position, 0, 4)
        return next(
            (x for digits in (3, 6) if self.low < (x := rounded(value, 0, digits)) < self.high),
            value.rational(),
        )


def _short(end: Exact, side: int) -> Exact:
    return end if end.is_rational and end.raw.height_bits() <= 40 else rounded(end, side, 5)


Choose = Callable[[sympy.Symbol, Interval], Any]


class Space:
    """Chooses parameters one after another, each within the limits that the earlier ones set."""

    def __init__(self, claim: Claim, pinned: Values) -> None:
        self.claim, self.pinned = claim, pinned
        self._limits = {symbol: _limits(claim, symbol) for symbol in (*claim.parameters, n)}
        depth = dict.fromkeys(claim.parameters, 0)
        for _ in claim.parameters:
            for symbol in claim.parameters:
                others = {
                    o for c, _ in self._limits[symbol] if symbol in c.args for o in c.free_symbols
                }
                depth[symbol] = max([0, *(depth[o] + 1 for o in others - {symbol} if o in depth)])
        ordered = sorted(claim.parameters, key=lambda symbol: (depth[symbol], symbol == step))
        # A parameter that is limited by the start, as tau is by R2, has to wait for it.
        self.late = [
            symbol
            for symbol in ordered
            if any(c.free_symbols & claim.measured.keys() for c, _ in self._limits[symbol])
        ]
        self.early = [symbol for symbol in ordered if symbol not in self.late]

    def fill(self, values: Values, symbols: Sequence[sympy.Symbol], choose: Choose) -> Values:
        """`values` with the symbols added. Raises OutsideClass if that breaks a condition."""
        values = dict(values)
        for symbol in symbols:
            if symbol.name in self.pinned:
                values[symbol.name] = self.pinned[symbol.name]
            else:
                values[symbol.name] = choose(symbol, self.interval(symbol, values))
        # Each horizon along a run is tested on its own, later.
        known = {name: value for name, value in values.items() if name != "T"}
        broken = broken_condition(self.claim, values if self.claim.depends_on_horizon else known)
        if broken is not None:
            raise OutsideClass(text_of(broken))
        return values

    def interval(self, symbol: sympy.Symbol, values: Values) -> Interval:
        low, high, low_is_open, high_is_open = Exact(0), None, bool(symbol.is_positive), False
        for condition, end in self._limits[symbol]:
            if not names_in(condition) <= {symbol.name, *values}:
                continue
            try:
                limit, slope = (evaluate(part, values) for part in end)
                is_upper, is_open = slope > 0, condition.rel_op in ("<", ">")
                if is_upper and (high is None or limit.rational() < high.rational()):
                    high, high_is_open = limit, is_open
                elif not is_upper and limit.rational() > low.rational():
                    low, low_is_open = limit, is_open
            except UNDEFINED:
                raise OutsideClass(text_of(condition)) from None
        natural = natural_size(symbol.name, values)
        within = Interval(low, high, low_is_open, high_is_open, bool(symbol.is_integer), natural)
        if within.is_empty:
            raise OutsideClass(" and ".join(text_of(c) for c, _ in self._limits[symbol]))
        return within

    def sizes(self, options: Sequence[int]) -> list[int]:
        """The options for n that its own conditions allow, or else the least that they do."""
        if "n" in self.pinned:
            return [self.pinned["n"]]
        own = [c for c in self.claim.conditions if c.free_symbols == {n}]
        for candidates in (options, range(1, 1001)):
            if allowed := [k for k in candidates if all(is_true(c, {"n": k}) for c in own)]:
                return allowed[: len(options)]
        return []


def _limits(claim: Claim, symbol: sympy.Symbol) -> list[tuple[Any, tuple[Any, Any]]]:
    """The conditions that are linear in the symbol, each with its (limit, slope)."""
    limits = []
    for condition in claim.conditions:
        if symbol not in condition.free_symbols or condition.rel_op in ("==", "!="):
            continue
        small, large = condition.lts, condition.gts
        if symbol is small and symbol not in large.free_symbols:
            limits.append((condition, (large, sympy.S.One)))
        elif symbol is large and symbol not in small.free_symbols:
            limits.append((condition, (small, sympy.S.NegativeOne)))
        elif not has_loops(condition) and (small - large).is_polynomial(symbol):
            slope = sympy.diff(small - large, symbol)
            if symbol not in slope.free_symbols and slope != 0 and T not in slope.free_symbols:
                limits.append((condition, (-(small - large).subs(symbol, 0) / slope, slope)))
    return limits


def natural_size(name: str, values: Values) -> float:
    """The size that the symbol's units give it, from L or G and a length of order √R2."""
    units = KNOWN[name].units if name in KNOWN else (0, 0)
    from_gap = values["gap0"] / values["L"] if "gap0" in values and "L" in values else 1
    length = math.sqrt(to_float(values.get("R2", from_gap))) or 1.0
    if "L" in values:
        value = to_float(values["L"]) * length**2
    else:
        value = to_float(values.get("G", 1)) * length
    return (value or 1.0) ** units[0] * length ** units[1]
