"""Writes out the cases of a proof: each lemma with its proof, and then the end."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ..checker.kernel import conjuncts
from ..checker.program import Program
from ..checker.steps import Quantifier
from ..checker.terms import Term, apply
from ..induction.polynomials import NOUGHT, UNIT
from .algorithm import AT_MOST, EQUALS, expected, is_random, write_statement
from .argument import Case, Cited, Comparison, Kind, Lemma, Line, Stated, Sum
from .notation import Binding, Piece, filled, joined, words
from .page import Page
from .points import COMPONENT


class Prose:
    def __init__(self, page: Page, program: Program) -> None:
        self.page, self.program, self.piece = page, program, page.notation.piece
        self._numbers: dict[Lemma, int] = {}
        self._present: Lemma | None = None

    def write(self, cases: Sequence[Case]) -> None:
        for number, case in enumerate(cases, 1):
            for lemma in case.lemmas:
                self._numbers[lemma] = len(self._numbers) + 1
            if len(cases) > 1:
                self.page.notation.forget_names()
                self.page.say(f"Case {number} of {len(cases)}:")
                conditions = [self.piece(_rearranged(condition)) for condition in case.conditions]
                self.page.show(*_listed(conditions))
            self._case(case)

    def _case(self, case: Case) -> None:
        for opening, comparisons in (
            ("The conditions leave only:", case.values),
            ("By Bernoulli's inequality, or the tangent of the exponential:", case.estimates),
        ):
            if comparisons:
                self.page.say(opening)
            for comparison in comparisons:
                self.page.show(*self._compared(comparison))
        for lemma in case.lemmas:
            self._lemma(lemma)
        self._sum("End.", "The claim", case.conclusion)

    def _compared(self, own: Comparison) -> list[Piece]:
        sides = (own.left, own.right)
        left, right = (expected(side, self.program) for side in sides) if own.is_expected else sides
        sign = EQUALS if own.is_equation else AT_MOST
        first, *rest = self._side(right, own.right)
        return [*self._side(left, own.left), filled(" #0 #1", "#0 #1", sign, first), *rest]

    def _side(self, whole: Term, inner: Term) -> list[Piece]:
        """The expectation of a long sum has brackets that can stand on different lines."""
        addends = self.page.notation.addends(inner)
        if whole is inner:
            return addends
        return _bracketed(Piece("E[", r"\mathbb{E}\Big["), addends, Piece("]", r"\Big]"))

    def _range(self, counter: Quantifier) -> Piece:
        name, first = self.piece(counter.name), self.piece(counter.first)
        if counter.last is counter.first:
            return filled("#0 = #1", "#0 = #1", name, first)
        if counter.last is None:
            return filled("#0 ≥ #1", r"#0 \ge #1", name, first)
        return filled("#1 ≤ #0 ≤ #2", r"#1 \le #0 \le #2", name, first, self.piece(counter.last))

    def _title(self, lemma: Lemma) -> str:
        if lemma.kind is not Kind.SUM:
            return f" ({lemma.name})" if lemma.kind is Kind.LIBRARY else ""
        if not lemma.is_induction:
            return ""
        is_inner = len(lemma.counters) > 1
        return " (invariant of the inner loop)" if is_inner else " (Lyapunov function)"

    def _lemma(self, lemma: Lemma) -> None:
        page, statement = self.page, lemma.statement
        self._present = lemma
        outer = self._named(lemma.within)
        within = f" Under the induction hypothesis of {outer}:" if outer else ""
        page.say(f"Lemma {self._numbers[lemma]}{self._title(lemma)}.{within}")
        ranges = [filled(",  #0", r", \qquad #0", self._range(own)) for own in lemma.counters]
        if isinstance(statement, Comparison):
            page.name_parts([statement.left, statement.right])
            page.show(*self._compared(statement), *ranges)
        else:
            page.name_parts(conjuncts(statement))
            for part in conjuncts(statement):
                write_statement(page, part, *ranges)
        page.define_names()
        counter = self.piece(lemma.counters[-1].name).text if lemma.is_induction else ""
        if lemma.kind is Kind.LIBRARY:
            page.say("This is a standard fact on permutations, which holds for any vectors.")
        elif lemma.kind is Kind.EVIDENT:
            opening = f"By induction on {counter}, this" if counter else "This"
            given = self._named(
                [c.lemma for p in lemma.proofs for c in p.given if c.lemma is not lemma]
            )
            is_inside = isinstance(statement, Term) and any(
                p.op == "inside" for p in conjuncts(statement)
            )
            reasons = ["the recurrences", *(["the convexity of the domain"] if is_inside else [])]
            page.say(f"{opening} follows from {_and([*reasons, *filter(None, [given])])}.")
        elif lemma.is_induction:
            first = self.piece(lemma.counters[-1].first).text
            self._sum(
                f"By induction on {counter}. Start.", f"At {counter} = {first}, it", lemma.proofs[0]
            )
            self._sum("Step.", f"At {counter} + 1, it", lemma.proofs[1])
        else:
            self._sum("Proof.", "It", lemma.proofs[0])

    def _named(self, lemmas: Sequence[Lemma]) -> str:
        numbers = sorted({self._numbers[lemma] for lemma in lemmas})
        return f"Lemma{'s' if numbers[1:] else ''} {_and([*map(str, numbers)])}" if numbers else ""

    def _sum(self, heading: str, subject: str, proof: Sum) -> None:
        page = self.page
        given = self._named([own.lemma for own in proof.given])
        manner = ", in expectation" if is_random(self.program) and proof.averaged else ""
        manner += f", given {given}" if given else ""
        left_over = [own.total for own in proof.remainders] + [*filter(None, [proof.number])]
        if proof.omitted_inequalities:
            squares = (
                f" and at most {proof.omitted_squares} squares" if proof.omitted_squares else ""
            )
            inequalities = _counted(proof.omitted_inequalities, "weighted inequality")
            page.say(
                f"{heading} {subject} is the sum of {inequalities}{squares}{manner}. {_IN_THE_FILE}"
            )
            return
        if not proof.lines and not left_over and not proof.omitted_squares:
            page.say(f"{heading} {subject} holds with equality{manner}.")
            return
        stated = (line.premise.quantity for line in proof.lines if isinstance(line.premise, Stated))
        page.name_parts([proof.scale, *(line.weight for line in proof.lines), *stated, *left_over])
        if proof.lines:
            page.say(f"{heading} {subject} follows by adding these, with their weights{manner}:")
        else:
            page.say(f"{heading} {subject} holds{manner}.")
        for line in proof.lines:
            self._line(line)
        if proof.scale is not UNIT:
            page.show(
                words("to give "),
                self.piece(proof.scale).within(Binding.PRODUCT),
                words(" times the statement"),
            )
        if proof.averaged:
            draws = joined([*map(self.piece, proof.averaged)], ", ", ", ")
            page.show(words("where the expectation is first taken over "), draws)
        self._left_over(proof)
        page.define_names()
        if not proof.is_finite:
            page.say("If a denominator vanishes, take the limit.")

    def _left_over(self, proof: Sum) -> None:
        page, opening = self.page, "What is left over is"
        for own in proof.remainders:
            form = "a quadratic form that is never negative, as its squares in the file show"
            page.say(f"{opening} {'a sum of squares' if own.is_completed else form}:")
            page.show(*page.notation.addends(own.total))
            opening = "And"
        if proof.number is not None:
            page.say(f"{opening} a number that is not negative:")
            page.show(*page.notation.addends(proof.number))
            opening = "And"
        if proof.omitted_squares:
            page.say(f"{opening} a sum of at most {proof.omitted_squares} squares. {_IN_THE_FILE}")

    def _line(self, line: Line) -> None:
        premise, weight = line.premise, self.piece(line.weight).within(Binding.PRODUCT)
        is_averaged = isinstance(premise, Stated) and COMPONENT in premise.quantity.free
        opening = [weight, Piece(" × ", r"\times")]
        if is_averaged or line.order is not None:
            opening += [self.page.notation.mean_over(self.piece(COMPONENT)), Piece(" ", "")]
        if line.order is not None:
            opening += [self.piece(apply("rank", line.order, COMPONENT)), Piece(" ", "")]
        if isinstance(premise, Cited):
            self.page.show(
                joined([*opening, Piece("[", "["), *self._cited(premise), Piece("]", "]")])
            )
            return
        sign = EQUALS if premise.is_equation else AT_MOST
        opening.append(filled("[0 #0 ", r"\Big[0 #0", sign))
        addends = self.page.notation.addends(premise.quantity)
        reason = filled(
            "  #0", r"\quad #0", words(f"({premise.reason})".replace("–", "-").replace("Ł", "L"))
        )
        self.page.show(*_bracketed(joined(opening), addends, Piece("]", r"\Big]")), reason)

    def _cited(self, cited: Cited) -> Iterator[Piece]:
        if cited.is_hypothesis and cited.lemma is self._present:
            yield words("the induction hypothesis")
            return
        yield words(f"Lemma {self._numbers[cited.lemma]}")
        at = [
            self.piece(apply("equal", name, value)) for name, value in cited.at if name is not value
        ]
        if at:
            yield from (words(" at "), joined(at, ", ", ", "))


_IN_THE_FILE = "The weights are too long to print, and are in the file."


def _bracketed(opening: Piece, pieces: Sequence[Piece], closing: Piece) -> list[Piece]:
    found = [joined([opening, pieces[0]]), *pieces[1:]]
    return [*found[:-1], joined([found[-1], closing])]


def _listed(pieces: Sequence[Piece]) -> list[Piece]:
    return [pieces[0], *(filled(",  #0", r", \qquad #0", piece) for piece in pieces[1:])]


def _and(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _counted(count: int, thing: str) -> str:
    return f"1 {thing}" if count == 1 else f"{count} {thing.removesuffix('y')}ies"


def _rearranged(condition: Term) -> Term:
    """0 < a − b is written as b < a."""
    left, right = condition.operands
    if left is NOUGHT and right.op == "subtract":
        return apply(condition.op, right.operands[1], right.operands[0])
    if right is NOUGHT and left.op == "subtract":
        return apply(condition.op, *left.operands)
    return condition
