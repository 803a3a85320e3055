"""A proof as a reader gets it: lemmas in order, with every term in the claim's own symbols."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import Enum, auto

from ..checker.steps import Combine, Quantifier
from ..checker.terms import Term
from ..induction.polynomials import UNIT
from .squares import Remainder


@dataclass(frozen=True)
class Comparison:
    left: Term
    right: Term
    is_equation: bool = False
    is_expected: bool = False


class Kind(Enum):
    SUM = auto()  # of weighted inequalities and squares
    EVIDENT = auto()  # equations and memberships, from the recurrences
    LIBRARY = auto()  # a fact on permutations, which needs nothing of the method or the problem


@dataclass(eq=False)
class Lemma:
    """An induction has two proofs. They may use the hypotheses of the lemmas it is `within`."""

    name: str
    kind: Kind
    counters: tuple[Quantifier, ...]
    statement: Comparison | Term
    is_induction: bool
    proofs: list[Sum] = field(default_factory=list)
    within: list[Lemma] = field(default_factory=list)


@dataclass(frozen=True)
class Cited:
    lemma: Lemma
    at: tuple[tuple[Term, Term], ...] = ()  # its own counters, with their values
    is_hypothesis: bool = False


@dataclass(frozen=True)
class Stated:
    """The quantity is not negative, or it is 0. It is averaged over any free component."""

    quantity: Term
    reason: str
    is_equation: bool = False


@dataclass(frozen=True)
class Line:
    """With an `order`, each component is weighted by its rank there."""

    weight: Term
    premise: Cited | Stated
    order: Term | None = None


@dataclass
class Sum:
    """`scale` times the statement is the sum of the lines, the remainders and the `number`.

    Inequalities and squares whose weights are too long to read are only counted.
    """

    source: Combine
    given: list[Cited]
    averaged: list[Term] = field(default_factory=list)
    scale: Term = UNIT
    lines: list[Line] = field(default_factory=list)
    remainders: list[Remainder] = field(default_factory=list)
    number: Term | None = None
    is_finite: bool = True  # no denominator vanishes anywhere
    omitted_inequalities: int = 0
    omitted_squares: int = 0
    cited: list[Lemma] = field(default_factory=list)


@dataclass(frozen=True)
class Case:
    """`values` are the parameters that it fixes, and `estimates` the tangents that it uses."""

    conditions: tuple[Term, ...]
    values: list[Comparison]
    estimates: list[Comparison]
    lemmas: list[Lemma]
    conclusion: Sum
