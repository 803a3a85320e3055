"""Undoes the map onto the box, so that a number is written in the claim's own symbols.

A formula is a rational function of letters. A letter is a parameter or a counter, or else a root,
logarithm, power or maximum of a formula.
"""

from __future__ import annotations

import contextlib
import functools
import math
import operator
import random
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import cast

from flint import fmpq, fmpq_mpoly_ctx

from ..checker.box import ARITHMETIC, Box, Enclosure, Number, ParameterRange, variable_for
from ..checker.rational_functions import BITS, Factor, RationalFunction, degree
from ..checker.reals import ONE, ZERO, require
from ..checker.terms import Term, apply, constant
from .polynomials import NOUGHT, UNIT, Polynomial, place_of
from .quantities import Quantity

_MOST_TERMS, _MOST_FOR_A_SIGN, _FURTHER_LETTERS, _MOST_TRIALS = 500, 40, 14, 200
# From a parameter's share of its range, (value − low)/size, to this power of its variable.
_INVERSES: dict[str, tuple[Callable[[Quantity], Quantity], int]] = {
    "linear": (lambda share: share, 1),
    "ray": (lambda share: share, 1),
    "square": (lambda share: share, 2),
    "ray square": (lambda share: share, 2),
    "dome": (lambda share: 1 - share, 2),
    "odds": (lambda share: 1 / share - 1, 2),
    "inverse": (lambda share: share + 1, -1),
    "inverse square": (lambda share: share + 1, -2),
}


@dataclass
class _Known:
    """What is known while some counters are in scope."""

    variables: dict[int, Quantity] = field(default_factory=dict)  # the box's, by their places
    on_box: dict[Term, Quantity] = field(default_factory=dict)
    terms: dict[Quantity, Term] = field(default_factory=dict)
    signs: dict[str, tuple[bool, bool]] = field(default_factory=dict)


class InParameters:
    """Writes the numbers of one box as formulas, and formulas as terms."""

    def __init__(self, box: Box, ranges: Iterable[ParameterRange]) -> None:
        self.box, self._known = box, _Known()
        self._ranges = {variable_for(own.parameter.name): own for own in ranges}
        self._size = len(self._ranges) + _FURTHER_LETTERS
        self._ring = fmpq_mpoly_ctx.get(("a", self._size), "lex")
        self._box_ring = fmpq_mpoly_ctx.get(("w", self._size), "lex")
        self._letters, self._places = list[Term](), list[int]()
        self._radicands: dict[int, Quantity] = {}
        self._numbers: dict[int, Number] = {}  # each letter's value on the box
        self._samples: dict[int, fmpq] = {}  # and at one point inside it
        self._polynomial = functools.cache(self._converted)
        self.one = Quantity(self._ring.constant(1))
        self._point: dict[int, fmpq] = {}
        self._move_inside()

    @contextlib.contextmanager
    def scope(self) -> Iterator[None]:
        """In place of the box's own."""
        kept = self._known
        self._known = _Known(**{name: dict(known) for name, known in vars(kept).items()})
        try:
            with self.box.scope():
                yield
        finally:
            self._known = kept

    # From the box to formulas.

    def of(self, x: Number | Term) -> Quantity:
        return self.in_letters(self.on_box(x))

    def on_box(self, x: Number | Term) -> Quantity:
        """As a function of the box's variables, in which long sums are quick."""
        if isinstance(x, Term):
            if x not in self._known.on_box:
                self._known.on_box[x] = self._evaluated(x)
            return self._known.on_box[x]
        found = Quantity(self._box_ring.constant(1)) * (
            x.scale if isinstance(x, RationalFunction) else x
        )
        for factor, power in x.factors.items() if isinstance(x, RationalFunction) else ():
            found *= Quantity(self._polynomial(factor)) ** power
        return found

    def _evaluated(self, term: Term) -> Quantity:
        if term.op in ARITHMETIC:
            operation = cast(Callable[..., Quantity], ARITHMETIC[term.op])
            return operation(*map(self.on_box, term.operands))
        if term.op == "power" and term.operands[1].name in tuple("23456789"):
            return self.on_box(term.operands[0]) ** int(term.operands[1].name)
        return self.on_box(self.box.value(term))

    def _slot(self, listed: list, entry: object) -> int:
        if entry not in listed:
            require(len(listed) < self._size, "a formula has few letters")
            listed.append(entry)
        return listed.index(entry)

    def _converted(self, factor: Factor) -> Polynomial:
        slots = {place: self._slot(self._places, place) for place in _places_in(factor)}
        terms = {}
        for monomial, weight in factor:
            powers = [0] * self._size
            for place, slot in slots.items():
                powers[slot] = degree(monomial, place)
            terms[tuple(powers)] = weight
        return self._box_ring.from_dict(terms)

    def in_letters(self, x: Quantity) -> Quantity:
        """Of a function of the box's variables."""
        require(x.length <= _MOST_TERMS, "a formula is short enough to read")
        values = [self._variable(self._places[slot]) for slot in x.variables]
        return x.composed(values) if values else Quantity(self.one.top * x.top(*[0] * self._size))

    def _letter(self, term: Term, number: Number) -> Quantity:
        slot = self._slot(self._letters, term)
        self._numbers[slot], self._samples[slot] = number, self._sample(number)
        return Quantity(self._ring.gen(slot))

    def _variable(self, place: int) -> Quantity:
        if place not in self._known.variables:
            self._known.variables[place] = self._solved(place)
        return self._known.variables[place]

    def _names(self) -> dict[int, Term]:
        values = self.box.values.items()
        return {place_of(w): name for name, w in values if name.name.startswith("w.")}

    def _solved(self, place: int) -> Quantity:
        _, has_zero, _ = self.box.ranges[place]
        anywhere = self.one * (ZERO if has_zero else ONE / 2)  # for one on which nothing depends
        if (name := self._names().get(place)) is None:
            return anywhere
        if name in self._ranges:
            own, w = self._ranges[name], self.box.values[name]
            if not (size := self.of(own.size)):
                return anywhere
            letter = self._letter(own.parameter, self.box.values[own.parameter])
            inverse, power = _INVERSES[own.shape]
            found = inverse((letter - self.of(own.low)) / size)
            if abs(power) == 2:
                root = self._letter(apply("sqrt", self.term(found)), w if power > 0 else 1 / w)
                self._radicands[root.variables[0]], found = found, root
            return found if power > 0 else 1 / found
        term, number = self._meaning(name, place)
        linear, slot = self.on_box(number), self._slot(self._places, place)
        first, slope = linear.at(slot, 0), linear.at(slot, 1) - linear.at(slot, 0)
        if not slope:
            return anywhere
        return (self._letter(term, number) - self.in_letters(first)) / self.in_letters(slope)

    def _meaning(self, variable: Term, place: int) -> tuple[Term, Number]:
        """What the variable was made for, with its value, which is linear in the variable."""
        for name, value in self.box.values.items():
            if variable_for(name.name) is variable:
                return name, value
        for made in self.box.enclosures:
            factors = made.result.factors if isinstance(made.result, RationalFunction) else {}
            if own := {f: k for f, k in factors.items() if place in _places_in(f)}:
                if not variable.name.startswith("w._root"):
                    return self._enclosed(made)
                square = made.arguments[0]  # the variable is for the root of its number alone
                square = abs(square.scale if isinstance(square, RationalFunction) else square)
                return apply("sqrt", square), made.result.made(abs(made.result.scale), own)
        return NOUGHT, ZERO

    def _enclosed(self, made: Enclosure) -> tuple[Term, Number]:
        if made.op != "max":
            return apply(made.op, *map(self.term, made.arguments)), made.result
        op, side = ("min", -1) if self._sample(made.result) < 0 else ("max", 1)
        candidates = (self.term(side * x) for x in made.arguments)
        return functools.reduce(functools.partial(apply, op), candidates), side * made.result

    def estimate_of(self, term: Term) -> Quantity:
        """Its value with no slack."""
        found, names = self.on_box(term), self._names()
        for slot in found.variables:
            if names.get(self._places[slot], UNIT).name.startswith("w._slack"):
                found = found.at(slot, 0)
        return self.in_letters(found)

    # Signs.

    def _move_inside(self) -> None:
        """Looks for a sample point at which the box's further `signs` hold."""
        draw = random.Random(0)
        for _ in range(_MOST_TRIALS):
            if all(self._sample(sign) >= 0 for sign in self.box.signs):
                return
            for place, (is_bounded, _, _) in enumerate(self.box.ranges):
                share = fmpq(draw.randrange(1, 101), 101) ** draw.choice((1, 3))
                self._point[place] = share if is_bounded else 1 / share - 1

    def _sample(self, x: Number) -> fmpq:
        def w(place: int) -> fmpq:  # on a ray, a parameter is above the counters that follow it
            is_bounded = self.box.ranges[place][0]
            usual = fmpq(3, 7) + fmpq(1, place + 11) if is_bounded else 1 + fmpq(97, place + 5)
            return self._point.get(place, usual)

        on_box, point = self.on_box(x), [fmpq(0)] * self._size
        for slot in on_box.variables:
            point[slot] = w(self._places[slot])
        return on_box.top(*point) / on_box.bottom(*point)

    def _is_above(self, polynomial: Polynomial) -> bool:
        return bool(polynomial(*(self._samples.get(k, 0) for k in range(self._size))) > 0)

    def looks_positive(self, x: Quantity) -> bool:
        """Whether it is so at one point inside the box. That only decides how it is written."""
        return self._is_above(x.top) == self._is_above(x.bottom)

    def _sign(self, factor: Polynomial) -> tuple[bool, bool]:
        """Whether it surely keeps one sign, and whether it surely never vanishes."""
        if len(factor) > _MOST_FOR_A_SIGN:
            return False, False
        if (key := str(factor)) not in self._known.signs:
            total, numbers = ZERO, self._numbers
            for powers, weight in (factor if self._is_above(factor) else -factor).terms():
                factors = (numbers[k] for k, power in enumerate(powers) for _ in range(power))
                total += math.prod(factors, start=_fraction(weight))
            self._known.signs[key] = self.box.is_nonnegative(total), self.box.is_positive(total)
        return self._known.signs[key]

    def is_nonnegative(self, x: Quantity) -> bool:
        odd = (factor for factor, power in x.factors()[1] if power % 2)
        return self.looks_positive(x) and all(self._sign(factor)[0] for factor in odd)

    def is_finite(self, x: Quantity) -> bool:
        return all(self._sign(factor)[1] for factor, _ in x.bottom.factor()[1])

    def is_positive(self, x: Quantity) -> bool:
        return bool(x) and self.looks_positive(x) and self.is_finite(x) and self.is_finite(1 / x)

    # From formulas to terms.

    def without(self, x: Quantity, counters: Iterable[Term]) -> Quantity:
        """The product of its factors in which none of the counters occurs."""
        found, banned = self.one * _fraction(abs(x.factors()[0])), set(counters)
        for factor, power in x.factors()[1]:
            if not any(banned & self._letters[k].free for k in Quantity(factor).variables):
                found *= Quantity(factor) ** power
        return found if self.looks_positive(found) else -found

    def term(self, x: Quantity | Number) -> Term:
        """In factors that are positive inside the box, with any minus sign in front."""
        x = x if isinstance(x, Quantity) else self.of(x)
        if x not in self._known.terms:
            self._known.terms[x] = self._factored(self._with_few_roots(x)) if x else NOUGHT
        return self._known.terms[x]

    def numerator(self, x: Number) -> Term:
        found = self._with_few_roots(self.of(x))
        top = found.top if self._is_above(found.bottom) else -found.top
        return self._sum(top * math.lcm(*(int(weight.q) for weight in top.coeffs())))

    def _with_few_roots(self, x: Quantity) -> Quantity:
        """A root's square is written as its radicand, in each factor and its conjugate."""
        for slot in reversed(self._radicands):
            if slot not in x.variables:
                continue
            scale, factors = x.factors()
            mirror = [-g if k == slot else g for k, g in enumerate(self._ring.gens())]
            x = self.one * _fraction(scale)
            while factors:
                factor, power = factors.pop()
                conjugate = factor.compose(*mirror)
                for pair in ((conjugate, power), (-conjugate, power)):
                    if pair in factors:
                        factors.remove(pair)
                        factor *= pair[0]
                if len(factor) == 1:
                    factor, power = factor ** abs(power), power // abs(power)
                x *= self._reduced(factor, slot) ** power
        return x

    def _reduced(self, polynomial: Polynomial, slot: int) -> Quantity:
        root, found, square = self._ring.gen(slot), self.one * 0, self.one
        while polynomial:
            polynomial, rest = divmod(polynomial, root * root)
            found, square = found + square * Quantity(rest), square * self._radicands[slot]
        return found

    def _factored(self, x: Quantity) -> Term:
        require(x.length <= _MOST_TERMS, "a formula is short enough to read")
        scale, factors = x.factors()
        above, below = list[Term](), list[Term]()
        for factor, power in sorted(factors, key=lambda pair: self._order(pair[0])):
            if len(factor) > 1 and not self._is_above(factor):
                factor, scale = -factor, scale * (-1) ** abs(power)
            (above if power > 0 else below).append(_raised(self._sum(factor), abs(power)))
        found = _product(abs(int(scale.p)), above)
        if below or scale.q != 1:
            found /= _product(int(scale.q), below)
        return found if scale > 0 else -found

    def _order(self, factor: Polynomial) -> tuple[object, ...]:
        """Letters come before sums, and powers such as ρᵗ come last."""
        letters = [self._letters[k] for k in Quantity(factor).variables]
        is_late = any(letter.op not in ("symbol", "sqrt") for letter in letters)
        return is_late, len(factor), sorted((not letter.name, letter.name) for letter in letters)

    def _sum(self, polynomial: Polynomial) -> Term:
        """Its positive terms come first."""
        used = sorted(Quantity(polynomial).variables, key=lambda k: self._order(self._ring.gen(k)))
        terms = [([int(powers[k]) for k in used], weight) for powers, weight in polynomial.terms()]
        terms.sort(key=lambda term: (term[1] > 0, sum(term[0]), term[0]), reverse=True)
        found = NOUGHT
        for powers, weight in terms:
            letters = zip((self._letters[k] for k in used), powers, strict=True)
            part = _product(int(abs(weight)), [_raised(a, k) for a, k in letters if k])
            if found is NOUGHT:
                found = part if weight > 0 else -part
            else:
                found = found + part if weight > 0 else found - part
        return found


def _places_in(factor: Factor) -> list[int]:
    present = functools.reduce(operator.or_, (monomial for monomial, _ in factor))
    return [place for place in range(present.bit_length() // BITS + 1) if degree(present, place)]


def _fraction(x: fmpq) -> Fraction:
    return Fraction(int(x.p), int(x.q))


def _raised(base: Term, power: int) -> Term:
    return base if power == 1 else base**power


def _product(number: int, factors: list[Term]) -> Term:
    listed = factors if number == 1 and factors else [constant(number), *factors]
    return functools.reduce(operator.mul, listed)
