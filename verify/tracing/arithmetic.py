"""Builds terms, with the arithmetic of constants done, and bounds whole numbers from below."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from fractions import Fraction

from ..checker.program import SIZE
from ..checker.terms import COUNT, VECTOR, Operand, Term, apply, as_term, constant, subterms
from .substitution import substituted, with_operands

ZERO, ONE, ZERO_VECTOR = constant(0), constant(1), apply("zero")
TRUE, FALSE = apply("less", 0, 1), apply("less", 1, 0)
_HIGHEST_EXPANDED, _HIGHEST_FOLDED = 4, 64  # exponents


def value_of(term: Term) -> Fraction | None:
    """The value of a constant, and None for any other term."""
    return Fraction(term.name) if term.op == "number" else None


def add(first: Operand, second: Operand) -> Term:
    left, right = as_term(first), as_term(second)
    if left in (ZERO, ZERO_VECTOR):
        return right
    if right is ZERO_VECTOR:
        return left
    shift = value_of(right)
    return left + right if shift is None else _shifted(left, shift)


def subtract(first: Operand, second: Operand) -> Term:
    left, right = as_term(first), as_term(second)
    if right is ZERO_VECTOR:
        return left
    if (shift := value_of(right)) is not None:
        return _shifted(left, -shift)
    return negate(right) if left in (ZERO, ZERO_VECTOR) else left - right


def _shifted(term: Term, shift: Fraction) -> Term:
    if (own := value_of(term)) is not None:
        return constant(own + shift)
    if term.op in ("add", "subtract") and (own := value_of(term.operands[1])) is not None:
        term, shift = term.operands[0], shift + (own if term.op == "add" else -own)
    return term if shift == 0 else term + shift if shift > 0 else term - (-shift)


def negate(term: Term) -> Term:
    if (own := value_of(term)) is not None:
        return constant(-own)
    return term if term is ZERO_VECTOR else -term


def multiply(first: Operand, second: Operand) -> Term:
    left, right = as_term(first), as_term(second)
    a, b = value_of(left), value_of(right)
    if a is not None and b is not None:
        return constant(a * b)
    if {left, right} & {ZERO, ZERO_VECTOR}:
        return ZERO_VECTOR if VECTOR in (left.sort, right.sort) else ZERO
    return right if left is ONE else left if right is ONE else left * right


def divide(first: Operand, second: Operand) -> Term:
    top, bottom = as_term(first), as_term(second)
    a, b = value_of(top), value_of(bottom)
    if a is not None and b:
        return constant(a / b)
    if bottom is SIZE and top.op == "multiply" and top.operands[0] is SIZE:
        return top.operands[1]
    return top if bottom is ONE else top / bottom


def power(base: Term, exponent: Term) -> Term:
    a, b = value_of(base), value_of(exponent)
    if b == Fraction(1, 2):
        return apply("sqrt", base)
    if b is not None and b.denominator == 1:
        if a and abs(b) <= _HIGHEST_FOLDED:
            return constant(a ** int(b))
        if b == 1 or (base.sort is COUNT and 0 < b <= _HIGHEST_EXPANDED):  # so it stays whole
            return math.prod([base] * (int(b) - 1), start=base)
    return base**exponent


def floor(term: Term) -> Term:
    if (own := value_of(term)) is not None:
        return constant(math.floor(own))
    return term if term.sort is COUNT else apply("floor", term)


def cond(test: Term, yes: Term, no: Term) -> Term:
    if yes is no or (test.op == "equal" and test.operands[0] is test.operands[1]):
        return yes
    return test if (yes, no) == (TRUE, FALSE) else apply("cond", test, yes, no)


_SIMPLIFYING: dict[str, Callable[..., Term]] = {
    function.__name__: function
    for function in (add, subtract, negate, multiply, divide, power, floor)
}


def simplified(op: str, *operands: Term) -> Term:
    """The term for any operation. A constant factor stands first, and a vector last."""
    if op == "multiply" and (operands[0].sort is VECTOR or operands[1].op == "number"):
        operands = operands[::-1]
    return _SIMPLIFYING[op](*operands) if op in _SIMPLIFYING else apply(op, *operands)


def instantiated(body: Term, variable: Term, value: Term) -> Term:
    """The body of a binder at one value of its variable."""
    if value is variable or variable not in body.free:
        return body
    made: dict[Term, Term] = {}
    for part in subterms([whole := substituted(body, {variable: value})]):
        operands = [made[operand] for operand in part.operands]
        made[part] = cond(*operands) if part.op == "cond" else with_operands(part, operands)
    return made[whole]


def _coefficients(count: Term) -> dict[Term, int]:
    """A whole number as a sum of multiples of other terms. The constant is that of ONE."""
    multiples = {count: 1}
    found: dict[Term, int] = {}
    for part in reversed(list(subterms([count]))):
        if not (multiple := multiples.get(part, 0)):
            continue
        if part.op == "number":
            found[ONE] = found.get(ONE, 0) + multiple * int(part.name)
        elif (parts := _linear_parts(part)) is None:
            found[part] = multiple
        else:
            for factor, operand in parts:
                multiples[operand] = multiples.get(operand, 0) + multiple * factor
    return {part: multiple for part, multiple in reversed(found.items()) if multiple}


def _linear_parts(count: Term) -> list[tuple[int, Term]] | None:
    match count.op, count.operands:
        case "add", (left, right):
            return [(1, left), (1, right)]
        case "subtract", (left, right):
            return [(1, left), (-1, right)]
        case "negate", (operand,):
            return [(-1, operand)]
        case "multiply", (Term(op="number") as factor, operand):
            return [(int(factor.name), operand)]
        case "multiply", (operand, Term(op="number") as factor):
            return [(int(factor.name), operand)]
    return None


def collected(count: Term) -> Term:
    """A whole number with its like terms collected."""
    parts, total = _coefficients(count), ZERO
    shift = parts.pop(ONE, 0)
    for part, multiple in sorted(parts.items(), key=lambda pair: pair[1] < 0):
        total = (add if multiple > 0 else subtract)(total, multiply(abs(multiple), part))
    return add(total, shift)


def lowest(count: Term, least_values: Mapping[Term, int]) -> float:
    """A lower bound on a whole number, given those of its symbols. It may be minus infinity."""

    def of_part(part: Term) -> float:
        if part is ONE or part.op == "rank":
            return 1
        if part.op in ("max", "min", "multiply", "modulo"):
            a, b = (lowest(operand, least_values) for operand in part.operands)
            if part.op == "multiply":
                return a * b if min(a, b) >= 0 else -math.inf
            if part.op == "modulo":
                return 0 if b > 0 else -math.inf
            return max(a, b) if part.op == "max" else min(a, b)
        return 0 if part.op == "abs" else least_values.get(part, -math.inf)

    return sum(
        multiple * of_part(part) if multiple > 0 or part is ONE else -math.inf
        for part, multiple in _coefficients(count).items()
    )
