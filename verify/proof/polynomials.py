"""The checker's rational functions as flint's, which are quicker, and both as text."""

from __future__ import annotations

import functools
import keyword
import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from flint import fmpq, fmpq_mpoly_ctx

from ..checker.expressions import value_of
from ..checker.ratios import BITS, Domain, Factor, Ratio, degree
from ..checker.reals import require
from ..checker.work import spend
from ..evidence.notation import variables_of

Polynomial = Any
Key = Any  # of a form: () for 1, (k,) for a value, and (j, k) for an inner product
_MOST_TERMS, _HIGHEST_DEGREE = 20_000, 200
_SHORT = f"no polynomial goes beyond the limit of {_MOST_TERMS} terms and degree {_HIGHEST_DEGREE}"


class Quotient(NamedTuple):
    """A form with polynomial weights, over one denominator."""

    top: Mapping[Key, Polynomial]
    bottom: Polynomial


def quoted(name: str) -> str:
    is_plain = all(part.isidentifier() and not keyword.iskeyword(part) for part in name.split("."))
    return name if is_plain and name.isascii() else ascii(name)


def product_text(scale: Any, factors: Iterable[tuple[str, int]]) -> str:
    above, below = [], []
    for text, power in factors:
        text = f"({text})" if " " in text or "*" in text else text
        part = text if abs(power) == 1 else f"{text}**{abs(power)}"
        above += [part] * (power > 0)
        below += [part] * (power < 0)
    lead = [] if scale == 1 and above else [str(scale)]
    return "/".join(["*".join(lead + above), *below])


def sum_text(terms: Iterable[str]) -> str:
    listed = list(terms)
    if len(listed) > 40:  # Python's parser nests every term
        return sum_text(f"({sum_text(listed[k : k + 40])})" for k in range(0, len(listed), 40))
    return " + ".join(listed).replace("+ -", "- ") or "0"


def times(a: Polynomial, b: Polynomial) -> Polynomial:
    """Their product, if a search can afford it."""
    spend(len(a) * len(b) // 16)
    require(len(a) * len(b) <= 100 * _MOST_TERMS, _SHORT)
    made = a * b
    require(len(made) <= _MOST_TERMS and max(made.degrees(), default=0) <= _HIGHEST_DEGREE, _SHORT)
    return made


def lcm(polynomials: Iterable[Polynomial], one: Polynomial) -> Polynomial:
    found = functools.reduce(
        lambda a, b: a if b.is_constant() else times(a, b / a.gcd(b)), polynomials, one
    )
    return found / found.leading_coefficient()


def positive(bottom: Polynomial) -> Polynomial:
    """A denominator has one sign on the whole box."""
    return bottom if bottom(*[fmpq(1, 2)] * bottom.context().nvars()) > 0 else -bottom


def lowest_terms(top: Mapping[Key, Polynomial], bottom: Polynomial) -> Quotient:
    common = functools.reduce(lambda a, b: a if a.is_one() else a.gcd(b), top.values(), bottom)
    common *= (bottom / common).leading_coefficient()
    return Quotient(
        {key: weight / common for key, weight in top.items() if weight}, bottom / common
    )


def whole_multiple(polynomials: Iterable[Polynomial]) -> fmpq:
    """The least positive number that makes all their coefficients whole."""
    weights = [weight for polynomial in polynomials for weight in polynomial.coeffs()]
    return fmpq(math.lcm(*(int(w.q) for w in weights)), math.gcd(*(int(w.p) for w in weights)) or 1)


class Ring:
    """A variable with no name is the slack of a maximum, which a search may take as 0."""

    def __init__(self, domain: Domain) -> None:
        self._domain, named = domain, variables_of(domain)
        self._places, self.names = list(named), list(named.values())
        self.ranges = [domain.ranges[place] for place in named]
        self.context = fmpq_mpoly_ctx.get(("w", len(named)), "lex")
        self.one = self.context.constant(1)
        self._factor = functools.cache(self._converted)

    def _converted(self, factor: Factor) -> Polynomial:
        terms = {}
        for monomial, weight in factor:
            powers = tuple(degree(monomial, place) for place in self._places)
            if monomial == sum(k << BITS * p for k, p in zip(powers, self._places, strict=True)):
                terms[powers] = weight
        return self.context.from_dict(terms)

    def parts(self, x: Any) -> tuple[Polynomial, Polynomial]:
        """Its numerator and denominator, in lowest terms."""
        scale, factors = (x.scale, x.factors) if isinstance(x, Ratio) else (Fraction(x), {})
        top, bottom = self.one * fmpq(scale.numerator, scale.denominator), self.one
        for factor, power in factors.items():
            part = self._factor(factor)
            for _ in range(abs(power) if part else 1):
                top, bottom = (
                    (times(top, part), bottom) if power > 0 else (top, times(bottom, part))
                )
        common = self.one if bottom.is_one() else top.gcd(bottom)
        return top / common, bottom / common

    def quotient(self, form: Any) -> Quotient:
        parts = {key: self.parts(weight) for key, weight in form.terms.items()}
        bottom = positive(lcm((below for _, below in parts.values()), self.one))
        return Quotient({key: times(a, bottom / b) for key, (a, b) in parts.items() if a}, bottom)

    def combined(self, terms: Iterable[tuple[tuple[Polynomial, Polynomial], Quotient]]) -> Quotient:
        """The sum of the forms, each times a numerator over a denominator."""
        weighted = [(*weight, form) for weight, form in terms]
        bottom = lcm((below * form.bottom for _, below, form in weighted), self.one)
        top: dict[Key, Polynomial] = {}
        for above, below, form in weighted:
            factor = above * (bottom / (below * form.bottom))
            for key, weight in form.top.items():
                top[key] = top.get(key, 0) + times(factor, weight)
        return lowest_terms(top, bottom)

    def never_vanishes(self, polynomial: Polynomial) -> bool:
        """As far as the checker can tell."""
        if polynomial.is_constant():
            return bool(polynomial)
        return bool(value_of(self.text(polynomial), self._domain.names).sign()[1])

    def text(self, top: Polynomial, bottom: Any = 1, powers: Mapping[int, int] = {}) -> str:
        """In factors that are positive near 0, times the variables to these `powers`."""
        if not top:
            return "0"
        spend(20 * len(top))
        scale, counts = fmpq(1), {quoted(self.names[k]): power for k, power in powers.items()}
        for polynomial, sign in ((top, 1), (self.one * bottom, -1)):
            content, factors = polynomial.factor()
            scale *= content**sign
            for factor, power in factors:
                terms = sorted(factor.terms(), key=lambda term: (sum(term[0]), term[0]))
                flip = 1 if terms[0][1] > 0 else -1
                scale *= flip**power
                text = sum_text(self._term(exponents, flip * c) for exponents, c in terms)
                counts[text] = counts.get(text, 0) + sign * power
        return product_text(scale, counts.items())

    def _term(self, exponents: Iterable[int], weight: Any) -> str:
        text = product_text(weight, zip(map(quoted, self.names), exponents, strict=True))
        return "-" + text[3:] if text.startswith("-1*") else text

    def text_of(self, x: Any) -> str:
        return self.text(*self.parts(x))
