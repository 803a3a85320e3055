"""Closed forms for the horizon and the best step, read off the shape of a bound.

Only shapes are matched. sympy's `solve` and `simplify` can take without end on a user's bound.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import sympy


class Horizon(NamedTuple):
    """From `value` on, the bound is at most the target, if that is above each of `floors`."""

    value: Any
    floors: tuple[Any, ...] = ()


def horizon_for(
    bound: Any, count: sympy.Symbol, target: Any, offsets: bool = True
) -> Horizon | None:
    """Without `offsets`, 1/(T + 1) is taken for 1/T. None if the shape is not known."""

    def inner(part: Any, level: Any) -> Horizon | None:
        return horizon_for(part, count, level, offsets)

    if bound.is_Add or bound.is_Mul or isinstance(bound, sympy.Max | sympy.Min):
        moving = [part for part in bound.args if count in part.free_symbols]
        fixed = [part for part in bound.args if count not in part.free_symbols]
        if bound.is_Mul:
            factor = sympy.Mul(*fixed)
            if len(moving) != 1 or factor.could_extract_minus_sign():
                return None
            found = inner(moving[0], target / factor)
            return found and Horizon(found.value, tuple(factor * low for low in found.floors))
        floors = fixed if isinstance(bound, sympy.Max) else []
        if bound.is_Add:  # each falling term gets an equal share of what the others leave
            floors = [sympy.Add(*fixed)] if fixed else []
            target = (target - sympy.Add(*fixed)) / len(moving)
        parts = [found for part in moving if (found := inner(part, target))]
        if not moving or len(parts) < len(moving):
            return None
        join = sympy.Min if isinstance(bound, sympy.Min) else sympy.Max
        values = [part.value for part in parts]
        value = values[0] if len(values) == 1 else join(*values, evaluate=False)
        return Horizon(value, (*floors, *(low for part in parts for low in part.floors)))
    if not (bound.is_Pow or isinstance(bound, sympy.exp)):
        return None
    base, exponent = bound.as_base_exp()
    if count not in base.free_symbols:
        line = by_power(exponent, count)
        if line is None or not {1} <= line.keys() <= {0, 1}:
            return None
        value = sympy.log(1 / target) / (-line[1] * sympy.log(base))
        return Horizon(value - line.get(0, 0) / line[1])
    if count in exponent.free_symbols:
        return None
    if exponent.is_positive:
        found = inner(base, target ** (1 / exponent))
        return found and Horizon(found.value, tuple(low**exponent for low in found.floors))
    terms = by_power(base, count) or {}
    offset = terms.pop(0, sympy.S.Zero)
    if not exponent.is_negative or len(terms) != 1:
        return None
    [(power, factor)] = terms.items()
    if power <= 0 or factor.could_extract_minus_sign():
        return None
    offset = offset if offsets or not offset.is_nonnegative else 0
    return Horizon((((1 / target) ** (-1 / exponent) - offset) / factor) ** (1 / power))


def by_power(expression: Any, symbol: sympy.Symbol) -> dict[Any, Any] | None:
    """The coefficient of each power of the symbol, if the expression is a sum of such."""
    if symbol not in expression.free_symbols:
        return {sympy.S.Zero: expression}
    base, exponent = expression.as_base_exp()
    if base == symbol and exponent.is_Rational:
        return {exponent: sympy.S.One}
    if not (expression.is_Add or expression.is_Mul):
        return None
    total: dict[Any, Any] = {} if expression.is_Add else {sympy.S.Zero: sympy.S.One}
    for argument in expression.args:
        part = by_power(argument, symbol)
        if part is None or len(part) * len(total) > 64:
            return None
        if expression.is_Add:
            terms = [*total.items(), *part.items()]
        else:
            terms = [(p + q, a * b) for p, a in total.items() for q, b in part.items()]
        total = {}
        for power, coefficient in terms:
            total[power] = total.get(power, 0) + coefficient
    return total


class Tuned(NamedTuple):
    step: Any
    bound: Any


def tuned(bound: Any, step: sympy.Symbol) -> Tuned | None:
    """The step that minimises A/stepᵃ + B·stepᵇ + C, or the least of several such bounds."""
    if isinstance(bound, sympy.Min):
        parts = [found for part in bound.args if (found := tuned(part, step))]
        if len(parts) < len(bound.args):
            return None
        least = sympy.Min(*(part.bound for part in parts), evaluate=False)
        cases = [(part.step, sympy.Le(part.bound, least, evaluate=False)) for part in parts]
        if len(parts) == 2:
            cases[0] = parts[0].step, sympy.Le(parts[0].bound, parts[1].bound, evaluate=False)
        return Tuned(sympy.Piecewise(*cases[:-1], (parts[-1].step, True), evaluate=False), least)
    terms = by_power(bound, step) or {}
    rest = terms.pop(0, 0)
    if len(terms) != 2 or not min(terms) < 0 < max(terms):
        return None
    (a, falling), (b, rising) = sorted(terms.items(), key=lambda term: term[0])
    if falling.could_extract_minus_sign() or rising.could_extract_minus_sign():
        return None
    best = sympy.Pow(-a * falling / (b * rising), 1 / (b - a), evaluate=False)
    return Tuned(best, falling * best**a + rising * best**b + rest)
