"""The checker's numbers, vectors and forms in a paper's notation, as text and as LaTeX."""

from __future__ import annotations

import functools
import operator
import re
import unicodedata
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

import sympy
from sympy.printing.str import StrPrinter

from ...bounds.description import Formula, Writer
from ..checker.expressions import value_of
from ..checker.ratios import BITS, Domain, Ratio, degree
from ..checker.reals import surely

_INVERSES = {
    "linear": lambda share: share,
    "ray": lambda share: share,
    "square": sympy.sqrt,
    "dome": lambda share: sympy.sqrt(factored(1 - share)),
    "ray square": sympy.sqrt,
    "odds": lambda share: sympy.sqrt(factored(1 / share - 1)),
    "inverse": lambda share: 1 / (share + 1),
    "inverse square": lambda share: 1 / sympy.sqrt(factored(share + 1)),
}
_MOST_OPERATIONS = 150
ONE = Formula("", "")  # the atom of a number


def variables_of(domain: Domain) -> dict[int, str]:
    """The named variables, by their places in a monomial."""
    named = ((name, w) for name, w in domain.names.items() if name.startswith("w."))
    return {(next(iter(w.factors))[0][0].bit_length() - 1) // BITS: name for name, w in named}


def factored(value: Any) -> Any:
    """Raises ValueError if it is too long to be worth reading, as sympy could take minutes."""
    if sympy.count_ops(value) > _MOST_OPERATIONS:
        raise ValueError("too long to read")
    return sympy.factor(value)


def symbol(name: str) -> sympy.Symbol:
    return sympy.Symbol(name, positive=True)


class Symbols:
    """Undoes the map onto the box, so that a number is written in the claim's own symbols."""

    def __init__(self, domain: Domain, entries: Iterable[Sequence[str]]) -> None:
        self._domain, self.values = domain, {"w.t": symbol("t")}
        self.values["w.#"] = symbol("m") / (symbol("n") - 1)
        for name, shape, *texts in (entry for entry in entries if entry[1] != "at"):
            low, size = (self.of(value_of(text, domain.names)) for text in texts)
            self.values[f"w.{name}"] = (
                _INVERSES[shape]((self.named(name) - low) / size) if size else low * 0
            )

    def named(self, name: str) -> sympy.Symbol:
        """Taken as positive, one that can be negative would lose its Abs or Max."""
        is_signed = not surely(operator.ge, self._domain.names[name], 0)
        return sympy.Symbol(name, real=True) if is_signed else symbol(name)

    def _variable(self, place: int) -> Any:
        if (name := variables_of(self._domain).get(place)) is None:
            return sympy.S.Zero  # the slack of a maximum
        if name.startswith("w._log"):
            return sympy.log(self.of(self._domain.logs[int(name[6:])][0]))
        if name not in self.values:  # it stands for where a root lies between its limits
            square, found = self._domain.roots[int(name.lstrip("w._rotben"))]
            self.values[name] = share = sympy.Dummy()
            self.values[name] = sympy.solve(self.of(found) - sympy.sqrt(self.of(square)), share)[0]
        return self.values[name]

    def of(self, x: Any) -> Any:
        if not isinstance(x, Ratio):
            return sympy.Rational(*x.as_integer_ratio()) if isinstance(x, int | Fraction) else x
        variable, found = functools.cache(self._variable), self.of(x.scale)
        for factor, power in x.factors.items():
            terms = (
                weight
                * sympy.Mul(
                    *(variable(k) ** d for k in range(len(x.ranges)) if (d := degree(m, k)))
                )
                for m, weight in factor
            )
            found *= factored(sympy.Add(*terms)) ** power
        return found


def joined(*parts: Formula | str | tuple[str, str]) -> Formula:
    """A plain string is the same in both, and a pair is the text and the LaTeX."""
    pairs = [
        (p.text, p.latex) if isinstance(p, Formula) else (p, p) if isinstance(p, str) else p
        for p in parts
    ]
    return Formula("".join(text for text, _ in pairs), "".join(latex for _, latex in pairs))


def bracketed(inner: Formula, left: str = "(", right: str = ")") -> Formula:
    return joined((left, rf"\left{left}"), inner, (right, rf"\right{right}"))


def name_of(word: str) -> Formula:
    """A field or an unknown. Its name is the user's, and stays text."""
    letters = [*filter(None, map(_latex_letter, word))] or ["v"]
    plain = "".join(letters)
    return Formula(word, plain if len(letters) == 1 else rf"\mathrm{{{plain}}}")


def _latex_letter(letter: str) -> str:
    if letter.isascii():
        return letter if letter.isalnum() else ""
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(letter, "")):
        name = greek[2].lower() if greek[1] == "SMALL" else greek[2].title()
        return f"{{{sympy.latex(sympy.Symbol(name))}}}"
    return ""


class Pen:
    def __init__(self, writer: Writer, symbols: Symbols) -> None:
        self._writer, self.symbols = writer, symbols

    def number(self, value: Any, is_factor: bool = False) -> Formula:
        is_negative, size = _tidy(self.symbols.of(value))
        text = _Text().doprint(size).replace("**", "^").replace("*", "·").replace("-", "−")
        written = Formula(text, self._writer.latex(size))
        written = bracketed(written) if size.is_Add and (is_factor or is_negative) else written
        return joined(("−", "-"), written) if is_negative else written

    def atom(self, formula: Formula) -> Sum:
        return Sum(self, {formula: sympy.S.One})


class _Text(StrPrinter):
    def _as_ordered_terms(self, expression: Any, order: Any = None) -> list[Any]:
        terms = super()._as_ordered_terms(expression, order)
        return sorted(terms, key=lambda term: term.could_extract_minus_sign())


@functools.lru_cache(maxsize=4096)
def _tidy(value: Any) -> tuple[bool, Any]:
    """A minus sign, if any, and the rest in factors that read 1 − L·step and not −(L·step − 1)."""
    content, factors = factored(value).as_coeff_mul()
    powers = [list(factor.as_base_exp()) for factor in factors]
    sums = [pair for pair in powers if pair[0].is_Add and pair[1].is_Integer]
    for pair in (pair for pair in sums if _opens_with_minus(pair[0])):
        pair[0], content = -pair[0], content * (-1) ** pair[1]
    mixed = (pair for pair in sums if pair[1] % 2 and not pair[0].is_positive)
    if content < 0 and (pair := next(mixed, [])):  # so T − 1, and not −(1 − T)
        pair[0], content = -pair[0], -content
    parts = [abs(content)] * (abs(content) != 1) + [sympy.Pow(*pair) for pair in powers]
    return bool(content < 0), sympy.Mul(*parts, evaluate=False)


def _opens_with_minus(total: Any) -> bool:
    return bool(
        min(
            total.args, key=lambda term: (len(term.free_symbols), str(abs(term)))
        ).could_extract_minus_sign()
    )


class Sum:
    """A combination of written atoms, which computes as the checker's vectors and forms do."""

    def __init__(self, pen: Pen, terms: dict[Formula, Any]) -> None:
        self.pen, self.terms = pen, {atom: w for atom, w in terms.items() if w != 0}

    @property
    def key(self) -> Formula:
        return self.written()

    def __add__(self, other: Any) -> Sum:
        terms = dict(self.terms)
        added = other.terms if isinstance(other, Sum) else {ONE: self.pen.symbols.of(other)}
        for atom, weight in added.items():
            terms[atom] = factored(terms[atom] + weight) if atom in terms else weight
        return Sum(self.pen, terms)

    def __mul__(self, factor: Any) -> Sum:
        factor = self.pen.symbols.of(factor)
        return Sum(self.pen, {atom: weight * factor for atom, weight in self.terms.items()})

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Sum:
        return self * -1

    def __sub__(self, other: Any) -> Sum:
        return self + -other

    def __rsub__(self, other: Any) -> Sum:
        return Sum(self.pen, {}) + other + -self

    def __truediv__(self, divisor: Any) -> Sum:
        return self * (1 / self.pen.symbols.of(divisor))

    def _led_by_one(self) -> tuple[Any, Formula]:
        """A factor is pulled out only if that leaves plain numbers."""
        lead = next(iter(self.terms.values()))
        if not all(_tidy(weight / lead)[1].is_number for weight in self.terms.values()):
            lead = -1 if _tidy(lead)[0] else 1
        return lead, (self / lead).written()

    def __matmul__(self, other: Sum) -> Sum:
        if not self.terms or not other.terms:
            return Sum(self.pen, {})
        (a, x), (b, y) = self._led_by_one(), other._led_by_one()
        square = joined(("‖", r"\left\|"), x, ("‖²", r"\right\|^2"))
        inner = joined(("⟨", r"\left\langle "), x, ", ", y, ("⟩", r"\right\rangle"))
        return Sum(self.pen, {square if x == y else inner: sympy.sympify(a * b)})

    def written(self) -> Formula:
        parts: list[Any] = []
        for atom, weight in self.terms.items():
            is_negative, weight = _tidy(weight)
            parts += [(" − " if parts else "−", " - ")] if is_negative else [" + "] * bool(parts)
            if atom == ONE or weight != 1:
                parts += [
                    self.pen.number(weight, atom != ONE or is_negative),
                    *[("·", r"\,")] * (atom != ONE),
                ]
            parts.append(atom)
        return joined(*parts or ["0"])
