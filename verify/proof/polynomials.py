"""The checker's rational functions as flint's, which are quicker, and both as text."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from flint import fmpq, fmpq_mpoly_ctx

from ..checker.ratios import BITS, Domain, Factor, Ratio, degree

Polynomial = Any
Key = tuple[int, ...]


class Quotient(NamedTuple):
    """A form with polynomial weights, over one denominator."""

    top: Mapping[Key, Polynomial]
    bottom: Polynomial


def variables_of(domain: Domain) -> dict[int, str]:
    """The named variables, by their places in a monomial."""
    named = ((name, w) for name, w in domain.names.items() if name.startswith("w."))
    return {(next(iter(w.factors))[0][0].bit_length() - 1) // BITS: name for name, w in named}


def quoted(name: str) -> str:
    return name if name.isascii() and name.replace(".", "_").isidentifier() else ascii(name)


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


def lcm(polynomials: Iterable[Polynomial], one: Polynomial) -> Polynomial:
    return functools.reduce(lambda a, b: a if b.is_one() else a * (b / a.gcd(b)), polynomials, one)


def positive(bottom: Polynomial) -> Polynomial:
    """A denominator has one sign on the whole box."""
    return bottom if bottom(*[fmpq(1, 2)] * bottom.context().nvars()) > 0 else -bottom


class Ring:
    """A variable with no name is the slack of a maximum, which a search may take as 0."""

    def __init__(self, domain: Domain) -> None:
        named = variables_of(domain)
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
            part = self._factor(factor) ** abs(power)
            top, bottom = (top * part, bottom) if power > 0 else (top, bottom * part)
        common = self.one if bottom.is_one() else top.gcd(bottom)
        return top / common, bottom / common

    def quotient(self, form: Any) -> Quotient:
        parts = {key: self.parts(weight) for key, weight in form.terms.items()}
        bottom = positive(lcm((below for _, below in parts.values()), self.one))
        return Quotient({key: a * (bottom / b) for key, (a, b) in parts.items() if a}, bottom)

    def combined(self, terms: Iterable[tuple[Any, Quotient]]) -> Quotient:
        """The sum of the forms, each times one of the checker's numbers."""
        weighted = [(*self.parts(weight), form) for weight, form in terms]
        bottom = lcm((below * form.bottom for _, below, form in weighted), self.one)
        top: dict[Key, Polynomial] = {}
        for above, below, form in weighted:
            factor = above * (bottom / (below * form.bottom))
            for key, weight in form.top.items():
                top[key] = top.get(key, 0) + factor * weight
        common = functools.reduce(lambda a, b: a if a.is_one() else a.gcd(b), top.values(), bottom)
        return Quotient({key: w / common for key, w in top.items() if w}, bottom / common)

    def text(self, top: Polynomial, bottom: Any = 1, powers: Mapping[int, int] = {}) -> str:
        """In factors, each positive where the variables are small, times the variables' `powers`."""
        if not top:
            return "0"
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
