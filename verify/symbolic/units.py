"""Checks that a claim keeps its meaning under f → c·f and x → s·x.

Units are linear forms in two base units and in the unknown units of symbols. Each sum, comparison
or definition is an equation between forms, and one that contradicts those before it is a problem.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable
from fractions import Fraction
from typing import Any, NamedTuple

import sympy

from ...bounds.claim import Claim
from ...bounds.description import text_of
from ...bounds.symbols import (
    G1,
    G2,
    KNOWN,
    SLOPE,
    Iterate,
    L,
    MaxOver,
    T,
    Units,
    kappa,
    mu,
    step,
    t,
)
from .probe import takes_a_usual_step

Form = dict[Any, Fraction]
_BASE = ("f", "x")
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class _Named(NamedTuple):
    """The units of a symbol, whatever its sign."""

    name: str


def unit_problems(claim: Claim) -> list[str]:
    """A sentence for each term that no choice of units for the free parameters can mend."""
    habitual = sorted(
        (s for s in {*claim.parameters, *claim.definitions} if s.name in claim.known), key=str
    )
    if not _Check(claim, habitual).problems:
        return []
    kept = [step] if step in claim.parameters and takes_a_usual_step(claim) else []
    problems = _Check(claim, kept).problems
    # Where they add no problem, the usual units point closer to the slip itself.
    for symbol in habitual if problems else ():
        if len(found := _Check(claim, [*kept, symbol]).problems) <= len(problems):
            kept, problems = [*kept, symbol], found
    return problems


def _form(units: Units) -> Form:
    return _combined(
        (_fraction(power), {base: Fraction(1)}) for base, power in zip(_BASE, units, strict=True)
    )


def _fraction(number: Any) -> Fraction:
    if getattr(number, "is_Rational", False):
        return Fraction(int(number.p), int(number.q))
    return Fraction(float(number)).limit_denominator(10**6)


def _combined(parts: Iterable[tuple[Any, Form]]) -> Form:
    total: Form = {}
    for factor, form in parts:
        for key, power in form.items():
            total[key] = total.get(key, 0) + factor * power
    return {key: power for key, power in total.items() if power}


def _short(expression: Any) -> str:
    text = text_of(expression)
    return f"`{text}`" if len(text) <= 80 else f"`{text[:77]}…`"


class _Check:
    """One pass over a claim, in which the symbols in `habitual` have their usual units."""

    def __init__(self, claim: Claim, habitual: Collection[sympy.Symbol]) -> None:
        self.problems: list[str] = []
        self._solved: dict[Any, Form] = {}
        self._place = "the assumptions"
        metric = _form(claim.metric.units) if claim.metric.units else _unknown()
        for constant, units in claim.units_of_constants:
            self._assume(self.of(constant), _form(units))
        if claim.assumption("each", "lipschitz"):
            self._assume(self.of(G1), _form(SLOPE))
            self._assume(self.of(G2), _form(SLOPE))
        for symbol, measure in claim.measured.items():
            if measure.units or measure.function is claim.metric.function:
                self._assume(self.of(symbol), _form(measure.units) if measure.units else metric)
        for symbol in habitual:
            self._equate(self.of(symbol), _form(KNOWN[symbol.name].units))
        for symbol, value in ({kappa: L / mu} | dict(claim.definitions)).items():
            self._place = f"the definition of {symbol}"
            self._match([symbol, value])
        for condition in claim.restrictions:
            self._place = "the conditions"
            self.of(condition)
        for name, value in claim.settings.items():
            self._place = f"the setting {name}"
            self.of(claim.signed(value))
        self._place = "the bound"
        bound = None if claim.bound is None else claim.signed(claim.bound)
        terms = () if bound is None else sympy.Add.make_args(bound)
        for term in [bound] if len(_logarithms(terms)) > 1 else terms:
            self._require(term, self.of(term), "the metric", metric)

    def _reduced(self, form: Form) -> Form:
        for key, value in self._solved.items():
            if key in form:
                form = _combined([(1, form), (form[key], value), (-form[key], {key: Fraction(1)})])
        return form

    def _equate(self, left: Form, right: Form, bases: Collection[str] = _BASE) -> bool:
        """Records left = right by solving for an unknown. False if that cannot be."""
        difference = self._reduced(_combined([(1, left), (-1, right)]))
        for key in sorted(difference, key=lambda key: key in _BASE):
            if key not in bases:
                power = difference.pop(key)
                self._solved[key] = _combined([(-1 / power, difference)])
                return True
        return not difference

    def _assume(self, left: Form, right: Form) -> None:
        """An assumption such as smooth(1) is no slip: it leaves fewer rescalings to check."""
        self._equate(left, right, bases=())

    def _require(self, term: Any, found: Form, other: str, wanted: Form) -> None:
        if self._equate(found, wanted):
            return
        found, wanted = self._reduced(found), self._reduced(wanted)
        if any(key not in _BASE for key in found):
            contrast = f"is out of step with {other} by a factor with " + _in_words(
                _combined([(1, found), (-1, wanted)])
            )
        else:
            contrast = f"has {_in_words(found)}, but {other} has {_in_words(wanted)}"
        problem = (
            f"The units do not match in {self._place}: {_short(term)} {contrast}. So the claim "
            "changes when f or x is rescaled."
        )
        if problem not in self.problems:
            self.problems.append(problem)

    def _match(self, terms: Iterable[Any]) -> Form:
        # A plain number comes first, so that the blame falls on the term beside it.
        first, *others = sorted(terms, key=lambda term: not term.is_Number or term == 0)
        wanted = self.of(first)
        for term in others:
            self._require(term, self.of(term), _short(first), wanted)
        return wanted

    def _pure(self, term: Any, role: str) -> Form:
        self._require(term, self.of(term), role, {})
        return {}

    def of(self, node: Any) -> Form:
        if node.is_Symbol:
            return {} if node.is_integer else {_Named(node.name): Fraction(1)}
        if not node.args:
            return _unknown() if node.is_Number and node.is_zero else {}
        if node.is_Add:
            return self._sum(node)
        if node.is_Mul or node.is_Pow:
            return self._product(node)
        if node.is_Relational or node.func in (sympy.Max, sympy.Min, sympy.Abs, sympy.Mod):
            return self._match(node.args)
        if isinstance(node, sympy.Piecewise):
            for case in node.args:
                if case.cond is not sympy.true:
                    self.of(case.cond)
            return self._match(case.expr for case in node.args)
        if isinstance(node, sympy.Sum | MaxOver):
            return self.of(node.args[0])
        if isinstance(node, Iterate):
            return self._match([node.args[2], node.args[1], node.args[0]])
        if isinstance(node, sympy.Product):
            return _unknown() if self._reduced(self.of(node.function)) else {}
        for argument in node.args:
            if isinstance(node, sympy.And | sympy.Or):
                self.of(argument)
            else:
                self._pure(argument, f"an argument of {node.func.__name__}")
        return {}

    def _sum(self, node: Any) -> Form:
        """log(L) − log(mu) is in order, though neither term is."""
        logs = _logarithms(node.args)
        if len(logs) < 2:
            return self._match(node.args)
        inside = _combined((_fraction(c), self.of(log.args[0])) for c, log in logs.values())
        self._require(node, inside, "an argument of log", {})
        return self._match([sympy.S.One, *(term for term in node.args if term not in logs)])

    def _product(self, node: Any) -> Form:
        """Factors are grouped by exponent, because (L − mu)ᵀ/(L + mu)ᵀ is in order."""
        groups: dict[Any, list[tuple[Fraction, Form]]] = {}
        for factor in sympy.Mul.make_args(node):
            base, exponent = factor.args if factor.is_Pow else (factor, sympy.S.One)
            self._pure(exponent, "an exponent")
            form = self.of(base)
            for part, count in exponent.as_coefficients_dict().items():
                groups.setdefault(part, []).append((_fraction(count), form))
        total = _combined(groups.pop(sympy.S.One, []))
        for part, factors in groups.items():
            if part in (T, t) and len(groups) == 1:
                rate = next(
                    f.base for f in sympy.Mul.make_args(node) if f.is_Pow and f.exp.has(part)
                )
                self._require(rate, _combined(factors), "a rate per update", {})
            elif self._reduced(_combined(factors)):
                total = _unknown()  # units such as those of Gᵖ are not a linear form
        return total


def _logarithms(terms: Iterable[Any]) -> dict[Any, tuple[Any, Any]]:
    """The terms that are a number times a logarithm, each with those two parts."""
    split = {term: term.as_coeff_Mul() for term in terms}
    return {term: parts for term, parts in split.items() if isinstance(parts[1], sympy.log)}


def _unknown() -> Form:
    return {object(): Fraction(1)}


def _in_words(form: Form) -> str:
    def power(base: str) -> str:
        exponent = form[base]
        if exponent.denominator > 1:
            return f"{base}^({exponent})"
        return base + str(exponent).translate(_SUPERSCRIPTS) * (exponent != 1)

    return "the units of " + "·".join(power(b) for b in _BASE if b in form) if form else "no units"
