"""A claim as a program: recurrences, the draws that they read, a metric and a bound.

A scan defines sequences, as a paper does: x[0] is given, and x[t + 1] follows from x[t]. The first
scan is the run, whose counter is the number of updates made. A loop within an update is a further
scan, whose fields have a position in each loop around them, as in u[t, k].
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from typing import Any, Literal

from .reals import require
from .syntax import Texts, Vocabulary, quoted
from .terms import (
    COUNT,
    INDEX,
    NUMBER,
    PERMUTATION,
    TABLE,
    TRUTH,
    VECTOR,
    Operand,
    Sort,
    Term,
    apply,
    as_term,
    constant,
    fits,
    node,
    subterms,
    symbol,
)

Json = Any
SIZE, HORIZON = symbol("n", COUNT), symbol("T", COUNT)


class Law(Enum):
    """How a draw comes about. Indices, coins and shuffles are independent of all that came before.

    A noise may depend on all that came before it, except on the coins of its own iteration: after
    a coin, each outcome has its own noise.
    """

    UNIFORM = "a uniform component"
    COIN = "a coin"
    SHUFFLE = "a uniform permutation, repeated"
    SHUFFLES = "independent uniform permutations, one after another"
    ORDER = "any fixed permutation, repeated"
    ORDERS = "any fixed permutations, one after another"
    NOISE = "a random vector with mean 0, given the past"
    NOISE_TABLE = "a random table with mean 0, given the past"
    CHOICE = "any vector, chosen from the past"
    CHOICE_TABLE = "any table, chosen from the past"


SORT_OF_LAW = {
    Law.UNIFORM: INDEX,
    Law.COIN: TRUTH,
    **dict.fromkeys([Law.SHUFFLE, Law.SHUFFLES, Law.ORDER, Law.ORDERS], PERMUTATION),
    **dict.fromkeys([Law.NOISE, Law.CHOICE], VECTOR),
    **dict.fromkeys([Law.NOISE_TABLE, Law.CHOICE_TABLE], TABLE),
}


@dataclass(frozen=True)
class Draw:
    """It is made afresh for each value of its counters. `chance` is that of a coin."""

    name: str
    law: Law
    counters: tuple[Term, ...]
    chance: Term | None = None

    def at(self, *positions: Operand) -> Term:
        return node("draw", self.name, tuple(map(as_term, positions)), SORT_OF_LAW[self.law])

    @property
    def sees_the_past(self) -> bool:
        return SORT_OF_LAW[self.law] in (VECTOR, TABLE)

    @property
    def is_random(self) -> bool:
        return self.law not in (Law.ORDER, Law.ORDERS)


@dataclass(frozen=True)
class Field:
    """A sequence. With no `start`, it is arbitrary until the first iteration gives it a value."""

    name: str
    sort: Sort
    start: Term | None
    next: Term

    def at(self, *positions: Operand) -> Term:
        return node("state", self.name, tuple(map(as_term, positions)), self.sort)


@dataclass(frozen=True)
class Scan:
    """A loop of `count` iterations. Its own counter is the last, after those of the outer loops."""

    counters: tuple[Term, ...]
    count: Term
    fields: tuple[Field, ...]


@dataclass(frozen=True)
class Assumption:
    """The claim is about the runs on which this holds, in each iteration of the counters' loops."""

    counters: tuple[Term, ...]
    statement: Term


@dataclass(frozen=True)
class Measure:
    """The mean, or the least, of the expected `value` after `first`, …, `last` updates."""

    value: Term
    first: Term
    last: Term
    combine: Literal["mean", "least"] = "mean"


@dataclass(frozen=True)
class Program:
    """For all parameters that meet the conditions: `metric` `relation` `bound`.

    `unknowns` gives the classes. `draws` are in the order in which an update makes them, and
    `scans` in the order in which it enters them. A measure is a symbol of the bound.
    """

    parameters: tuple[Term, ...]
    conditions: tuple[Term, ...]
    unknowns: Json
    draws: tuple[Draw, ...]
    scans: tuple[Scan, ...]
    assumptions: tuple[Assumption, ...]
    measures: Mapping[Term, Measure]
    metric: Measure
    relation: Literal["<=", ">=", "=="]
    bound: Term

    @property
    def run(self) -> Scan:
        return self.scans[0]

    @property
    def time(self) -> Term:
        return self.run.counters[0]

    @cached_property
    def fields(self) -> dict[str, tuple[Scan, Field]]:
        return {field.name: (scan, field) for scan in self.scans for field in scan.fields}

    @cached_property
    def draw_called(self) -> dict[str, Draw]:
        return {draw.name: draw for draw in self.draws}

    @cached_property
    def scan_counted_by(self) -> dict[Term, Scan]:
        return {scan.counters[-1]: scan for scan in self.scans}

    @cached_property
    def sequences(self) -> dict[str, tuple[str, Sort, int]]:
        """What a text can subscript, as a Vocabulary takes it."""
        states = {k: ("state", f.sort, len(scan.counters)) for k, (scan, f) in self.fields.items()}
        return states | {d.name: ("draw", SORT_OF_LAW[d.law], len(d.counters)) for d in self.draws}

    def terms(self) -> Iterator[Term]:
        yield from (*self.parameters, *self.conditions, *self.measures, self.bound)
        for draw in self.draws:
            yield from (*draw.counters, *filter(None, [draw.chance]))
        for scan in self.scans:
            yield from (*scan.counters, scan.count, *definitions_of(scan))
        yield from (assumption.statement for assumption in self.assumptions)
        for measure in (self.metric, *self.measures.values()):
            yield from (measure.value, measure.first, measure.last)

    def mean_of(self, measure: Measure) -> Term:
        total = apply("sum_over", measure.value, self.time, measure.first, measure.last)
        return (
            total if measure.first is measure.last else total / (measure.last - measure.first + 1)
        )


def definitions_of(scan: Scan) -> Iterator[Term]:
    for field in scan.fields:
        yield from filter(None, [field.start, field.next])


def draws_read_by(program: Program, scan: Scan, depth: int) -> list[Draw]:
    """Those that its fields read, within one iteration of the `depth` outermost loops around it."""
    scans, names = [scan], set[str]()
    for reached in scans:  # the list grows
        for part in subterms(definitions_of(reached)):
            if part.op == "draw":
                names.add(part.name)
            elif part.op == "state":
                other = program.fields[part.name][0]
                is_around = other.counters == scan.counters[:depth][: len(other.counters)]
                if other not in scans and not is_around:
                    scans.append(other)
    return [draw for draw in program.draws if draw.name in names]


def require_well_formed(program: Program) -> None:
    """Each name has one meaning, and the recurrences define their sequences with no circle."""
    counters = [scan.counters[-1] for scan in program.scans]
    symbols = [*program.parameters, *program.measures, *counters]
    sequences = [field.name for scan in program.scans for field in scan.fields]
    sequences += [draw.name for draw in program.draws]
    require(all(s.op == "symbol" and "." not in s.name for s in symbols), "symbols are plain names")
    require(len({s.name for s in symbols}) == len(symbols), "no two symbols have one name")
    require(len(set(sequences)) == len(sequences), "no two fields or draws have one name")
    require({SIZE, HORIZON} <= set(program.parameters), "n and T are whole parameters")
    require(all(fits(s.sort, NUMBER) for s in symbols), "parameters and measures are numbers")
    require(all(s.sort is NUMBER for s in program.measures), "a measure need not be whole")
    require(all(counter.sort is COUNT for counter in counters), "counters are whole numbers")
    nests = [(), *(scan.counters for scan in program.scans)]
    for place, scan in enumerate(program.scans):
        outer = scan.counters[:-1]
        require(outer in nests[: place + 1] and bool(outer) == bool(place), "loops nest in the run")
        _require_in_scope(program, scan.count, outer, COUNT, place)
        for field in scan.fields:
            require(field.sort is not PERMUTATION, "a state holds no permutation")
            _require_in_scope(program, field.next, scan.counters, field.sort, len(program.scans))
            _require_no_later_scan(program, field.next, scan)
            if field.start is not None:
                _require_in_scope(program, field.start, outer, field.sort, place)
                _require_no_later_scan(program, field.start, scan)
    for draw in program.draws:
        require(draw.counters in nests, "a draw is made within a loop")
        require(
            draw.counters or SORT_OF_LAW[draw.law] is PERMUTATION, "only orders precede the run"
        )
        require((draw.chance is not None) == (draw.law is Law.COIN), "a coin has a chance")
        if draw.chance is not None:
            _require_in_scope(program, draw.chance, draw.counters, NUMBER, len(program.scans))
    for scan in program.scans:
        _require_one_timeline(program, scan)
    is_within_run = [bool(draw.counters) for draw in program.draws]
    require(is_within_run == sorted(is_within_run), "the draws before the run come first")
    stated = subterms([program.bound, *program.conditions])
    require(all(p.op != "draw" for p in stated), "the bound and the conditions are not random")
    for assumption in program.assumptions:
        require(assumption.counters in nests, "an assumption is made within a loop")
        statement, within = assumption.statement, assumption.counters
        _require_in_scope(program, statement, within, TRUTH, len(program.scans))
    for measure in (program.metric, *program.measures.values()):
        _require_in_scope(program, measure.value, program.run.counters, NUMBER, len(program.scans))
        for end in (measure.first, measure.last):
            _require_in_scope(program, end, (), COUNT, 0)
    for name in program.measures:
        _require_no_circle(program, name)
    for condition in program.conditions:
        _require_in_scope(program, condition, (), TRUTH, 0)
    _require_in_scope(program, program.bound, (), NUMBER, 0)


def _require_in_scope(
    program: Program, term: Term, counters: tuple[Term, ...], sort: Sort, scans: int
) -> None:
    """It reads the present iteration of its own loops, and any of the first `scans` within them."""
    require(fits(term.sort, sort), f"a part of the program is a {sort.value}")
    known = {*program.parameters, *program.measures, *counters}
    require(term.free <= known, "each symbol of the program is a parameter, measure or counter")
    for part in subterms([term]):
        if part.op == "draw":
            own = program.draw_called[part.name].counters
            require(part.operands == own == counters[: len(own)], "a draw is read as it is made")
        elif part.op == "state":
            scan = program.fields[part.name][0]
            own, is_around = scan.counters, scan.counters == counters[: len(scan.counters)]
            fixed = own if is_around else own[:-1]
            is_present = part.operands[: len(fixed)] == fixed == counters[: len(fixed)]
            is_entered = any(scan is other for other in program.scans[:scans])
            require(is_present and is_entered, "a state is read in the present iteration")
        elif part.op in ("sum_over", "product_over", "max_over", "iterate"):
            is_new = part.operands[1] not in program.scan_counted_by
            require(is_new, "no sum in the program runs over a loop's counter")


def _require_one_timeline(program: Program, scan: Scan) -> None:
    """A loop's draws stand together, and no loop within it reads one that comes after them."""
    depth = len(scan.counters)
    own = [k for k, draw in enumerate(program.draws) if draw.counters[:depth] == scan.counters]
    between = program.draws[min(own) : max(own)] if own else ()
    is_together = all(d.counters[:depth] == scan.counters for d in between)
    later = program.draws[max(own) + 1 :] if own else ()
    within = (inner for inner in program.scans if inner.counters[:depth] == scan.counters)
    read = [draw for inner in within for draw in draws_read_by(program, inner, depth - 1)]
    is_in_order = is_together and not any(draw in read for draw in later)
    require(is_in_order, "the draws are listed in the order in which they are made")


def _require_no_later_scan(program: Program, term: Term, scan: Scan) -> None:
    """A loop reads those that came before it, and those within it."""
    places = {other.counters: place for place, other in enumerate(program.scans)}
    for part in (part for part in subterms([term]) if part.op == "state"):
        other = program.fields[part.name][0].counters
        is_within = other[: len(scan.counters)] == scan.counters
        ancestors = (scan.counters[:depth] for depth in range(1, len(scan.counters) + 1))
        beside = next((own for own in ancestors if own != other[: len(own)]), scan.counters)
        require(is_within or places[other] <= places[beside], "no loop reads a later one")


def _require_no_circle(program: Program, name: Term) -> None:
    """A measure does not depend on itself. One that is taken at the start reads no update."""

    def parts_read_by(measure: Measure) -> tuple[Term, bool]:
        return measure.value, measure.first is measure.last is constant(0)

    reached = [parts_read_by(program.measures[name])]
    for term, is_at_start in reached:  # the list grows
        require(name not in term.free, "no measure depends on itself")
        more = [parts_read_by(program.measures[s]) for s in term.free & program.measures.keys()]
        for state in (part for part in subterms([term]) if part.op == "state"):
            scan, field = program.fields[state.name]
            following = None if is_at_start and scan is program.run else field.next
            more += [(part, is_at_start) for part in (field.start, following) if part]
        reached += [pair for pair in dict.fromkeys(more) if pair not in reached]


def parts_of(data: Json, keys: str) -> list[Json]:
    """The values of an object that has exactly these keys."""
    names = keys.split()
    require(isinstance(data, dict) and set(data) == set(names), f"an object has the keys {keys}")
    return [data[name] for name in names]


def read_program(data: Json) -> Program:
    symbols, parameters, definitions, conditions, unknowns, *rest = parts_of(
        data,
        "symbols parameters definitions conditions unknowns "
        "draws scans assumptions measures metric relation bound",
    )
    draws, scans, assumptions, measures, metric, relation, bound = rest
    sequences = {d["name"]: ("draw", SORT_OF_LAW[Law(d["law"])], len(d["counters"])) for d in draws}
    for scan in scans:
        depth = len(scan["counters"])
        sequences |= {f["name"]: ("state", Sort(f["sort"]), depth) for f in scan["fields"]}
    words = Vocabulary({name: Sort(sort) for name, sort in symbols.items()}, sequences)
    words.define(definitions)
    term = words.term

    def terms(texts: Json) -> tuple[Term, ...]:
        require(isinstance(texts, list), "terms are in a list")
        return tuple(map(term, texts))

    def optional(text: Json) -> Term | None:
        return None if text is None else term(text)

    def draw_of(data: Json) -> Draw:
        name, law, counters, chance = parts_of(data, "name law counters chance")
        return Draw(name, Law(law), terms(counters), optional(chance))

    def field_of(data: Json) -> Field:
        name, sort, start, following = parts_of(data, "name sort start next")
        return Field(name, Sort(sort), optional(start), term(following))

    def scan_of(data: Json) -> Scan:
        counters, count, fields = parts_of(data, "counters count fields")
        return Scan(terms(counters), term(count), tuple(map(field_of, fields)))

    def assumption_of(data: Json) -> Assumption:
        counters, statement = parts_of(data, "counters statement")
        return Assumption(terms(counters), term(statement))

    def measure_of(data: Json) -> Measure:
        value, first, last, combine = parts_of(data, "value first last combine")
        require(combine in ("mean", "least"), "a measure takes a mean or a least value")
        return Measure(term(value), term(first), term(last), combine)

    require(relation in ("<=", ">=", "=="), "the relation is <=, >= or ==")
    program = Program(
        parameters=terms(parameters),
        conditions=terms(conditions),
        unknowns=unknowns,
        draws=tuple(map(draw_of, draws)),
        scans=tuple(map(scan_of, scans)),
        assumptions=tuple(map(assumption_of, assumptions)),
        measures={symbol(name): measure_of(measure) for name, measure in measures.items()},
        metric=measure_of(metric),
        relation=relation,
        bound=term(bound),
    )
    require_well_formed(program)
    return program


def program_in_words(program: Program) -> Iterator[str]:
    """The whole statement, a line at a time, but for the classes."""
    texts = Texts(program.terms())

    def listed(terms: tuple[Term, ...], *more: str) -> str:
        return ", ".join([*(texts[term] for term in terms), *more])

    def measured(measure: Measure) -> str:
        time, first, last = texts[program.time], texts[measure.first], texts[measure.last]
        over = f"the {measure.combine} over {time} from {first} to {last}"
        when = f"at {time} = {last}" if measure.first is measure.last else over
        return f"E[{texts[measure.value]}], {when}"

    whole = tuple(parameter for parameter in program.parameters if parameter.sort is COUNT)
    yield f"Parameters: {listed(program.parameters)}, of which {listed(whole)} are whole."
    yield f"Conditions: {listed(program.conditions, '1 <= n', '0 <= T')}."
    for draw in program.draws:
        chance = f" with the chance {texts[draw.chance]}" if draw.chance else ""
        positions = listed(draw.counters) or "()"
        yield f"Draw: {quoted(draw.name)}[{positions}] is {draw.law.value}{chance}."
    if any(draw.sees_the_past for draw in program.draws):
        yield (
            "The draws are made in this order. The past of a noise or a choice does not have the "
            "coins of its own iteration."
        )
    for scan in program.scans:
        *outer, counter = scan.counters
        yield f"Loop: {texts[counter]} counts {texts[scan.count]} iterations from 0."
        for field in scan.fields:
            name, start = quoted(field.name), texts[field.start] if field.start else "anything"
            yield f"  {name}[{listed(tuple(outer), '0')}] = {start}"
            yield f"  {name}[{listed(scan.counters)} + 1] = {texts[field.next]}"
    for assumption in program.assumptions:
        each = f" for each {listed(assumption.counters)}" if assumption.counters else ""
        yield f"Assumed{each}: {texts[assumption.statement]}."
    for own, measure in program.measures.items():
        yield f"Measure: {texts[own]} is {measured(measure)}."
    yield from (f"Here _{k} is {text}." for k, text in enumerate(texts.definitions, 1))
    yield f"Metric: {measured(program.metric)}."
    yield f"Bound: metric {program.relation} {texts[program.bound]}."
