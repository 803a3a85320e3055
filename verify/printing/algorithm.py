"""The method as recurrences, with its start and its draws, and the claim in the same notation."""

from __future__ import annotations

from ..checker.program import HORIZON, Draw, Field, Law, Measure, Program, Scan, definitions_of
from ..checker.terms import Term, apply
from ..induction.polynomials import NOUGHT
from ..tracing.substitution import substituted
from .expressions import is_fixed
from .notation import RELATIONS, Piece, filled, words
from .page import Page

EQUALS, AT_MOST = (Piece(*RELATIONS[op]) for op in ("equal", "at_most"))
_SIGNS = {"<=": AT_MOST, ">=": Piece("≥", r"\ge"), "==": EQUALS}
_LAWS = {
    Law.UNIFORM: "a component, drawn uniformly and independently",
    Law.SHUFFLE: "a uniformly random permutation, with places from 0",
    Law.SHUFFLES: "a sequence of independent uniform permutations, with places from 0",
    Law.ORDER: "any fixed permutation, with places from 0",
    Law.ORDERS: "any fixed sequence of permutations, with places from 0",
}
_STARTS = {"free_point": "any point", "free_vector": "any vector", "free_table": "any table"}


def is_random(program: Program) -> bool:
    return any(draw.is_random for draw in program.draws)


def expected(term: Term, program: Program) -> Term:
    return apply("expectation", term) if is_random(program) and not is_fixed(term) else term


def write_algorithm(page: Page, program: Program) -> None:
    page.say("The algorithm:")
    recurrences = [_row_of(term) for scan in program.scans for term in definitions_of(scan)]
    page.name_parts([*recurrences, *(own.statement for own in program.assumptions)])
    for draw in program.draws:
        _write_draw(page, draw)
    for scan in program.scans:
        for field in scan.fields:
            _write_start(page, scan, field)
        for field in scan.fields:
            *outer, counter = scan.counters
            ends = (page.notation.piece(term) for term in (counter, scan.count))
            within = filled(",  0 ≤ #0 < #1", r", \qquad 0 \le #0 < #1", *ends)
            page.show(*_recurrence(page, field.at(*outer, counter + 1), field.next), within)
    if program.assumptions:
        page.say("It is assumed that in each iteration:")
    for own in program.assumptions:
        write_statement(page, own.statement)
    page.define_names()


def write_statement(page: Page, statement: Term, *after: Piece) -> None:
    if statement.op in RELATIONS:
        left, right = statement.operands
        page.show(*page.relation(left, Piece(*RELATIONS[statement.op]), right), *after)
    else:
        page.show(page.notation.piece(statement), *after)


def _write_draw(page: Page, draw: Draw) -> None:
    name = page.notation.piece(draw.at(*draw.counters))
    if draw.chance is None:
        page.show(name, words(f" is {_LAWS.get(draw.law, draw.law.value)}"))
    else:
        chance = page.notation.piece(draw.chance)
        page.show(name, words(" is 1 with probability "), chance, words(", and 0 otherwise"))


def _write_start(page: Page, scan: Scan, field: Field) -> None:
    first, start = field.at(*scan.counters[:-1], NOUGHT), field.start
    if start is None or page.notation.starts.get(start) is first:
        what = _STARTS[start.op] if start else "arbitrary"
        page.show(page.notation.piece(first), words(f" is {what}"))
    else:
        page.show(*_recurrence(page, first, start))


def _row_of(term: Term) -> Term:
    return term.operands[0] if term.op == "table" else term


def _recurrence(page: Page, state: Term, value: Term) -> list[Piece]:
    if value.op == "table":
        state = apply("row", state, value.operands[1])
    return page.relation(state, EQUALS, _row_of(value))


def _value_of(measure: Measure, program: Program) -> Term:
    if measure.first is measure.last:
        value = substituted(measure.value, {program.time: measure.last})
        return value if measure.last is NOUGHT else expected(value, program)
    total = apply(
        "sum_over", expected(measure.value, program), program.time, measure.first, measure.last
    )
    first = measure.first.name
    count = measure.last + 1 if first == "0" else measure.last - measure.first + 1
    if first == "1":
        count = measure.last
    elif first == "0" and measure.last is HORIZON - 1:
        count = HORIZON
    return 1 / count * total


def write_claim(page: Page, program: Program) -> None:
    metric = _value_of(program.metric, program)
    measures = {name: _value_of(own, program) for name, own in program.measures.items()}
    page.say("The claim:")
    page.name_parts([metric, program.bound, *measures.values()])
    page.show(*page.relation(metric, _SIGNS[program.relation], program.bound))
    for name, value in measures.items():
        page.show(*page.relation(name, EQUALS, value))
    page.define_names()
