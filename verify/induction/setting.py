"""One case of a claim, on one box: what an induction over the run has to reach."""

from __future__ import annotations

import contextlib
import copy
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from ..checker.box import RAY, UNIT_INTERVAL, Box, Number, ParameterRange, is_same, variable_for
from ..checker.gram import model_on
from ..checker.kernel import box_of
from ..checker.program import HORIZON, SIZE, Draw, Field, Program, Scan, definitions_of
from ..checker.reals import Rejected, require
from ..checker.steps import Combine, Estimate, OnBox, Quantifier
from ..checker.terms import COUNT, INDEX, PERMUTATION, Sort, Term, apply, subterms, symbol
from ..tracing.substitution import substituted, unused
from .bound_terms import BoundReader
from .polynomials import Ring


@dataclass(frozen=True)
class InnerLoop:
    """The loops within an update, which have one length, and so can be followed side by side.

    In an epoch, they visit every component once, in one `order`.
    """

    scans: tuple[Scan, ...]
    order: Draw | None

    @property
    def place(self) -> Term:
        return self.scans[0].counters[-1]

    @property
    def count(self) -> Term:
        return self.scans[0].count

    @property
    def fields(self) -> list[Field]:
        return [field for scan in self.scans for field in scan.fields]


def inner_loop_of(program: Program, box: Box) -> InnerLoop | None:
    if not (scans := program.scans[1:]):
        return None
    count = box.value(scans[0].count, {program.time: box.values[HORIZON]})
    is_level = all(len(s.counters) == 2 and program.time not in s.count.free for s in scans)
    is_level = is_level and all(is_same(box.value(scan.count), count) for scan in scans)
    require(is_level, "the loops within an update are not nested, and have one fixed length")
    terms = subterms(term for scan in scans for term in definitions_of(scan))
    orders = {term.operands[0].name for term in terms if term.op == "visit"}
    require(len(orders) <= 1, "the loops within an update follow one permutation")
    require(
        not orders or is_same(count, box.values[SIZE]), "a loop over a shuffle is a whole epoch"
    )
    return InnerLoop(scans, program.draw_called[orders.pop()] if orders else None)


class Setting:
    """Raises Rejected if no induction can be set up. The induction `begins` after 0 or 1 updates,
    and `ends` after those at which the bound is compared."""

    def __init__(
        self, program: Program, conditions: Sequence[Term], case: OnBox, begins: int
    ) -> None:
        self.program, self.conditions, self.begins = program, conditions, begins
        self.time, self.box = program.time, box_of(program, case, conditions)
        self.loop = inner_loop_of(program, self.box)
        self._taken = list(program.terms())
        self.j = self.new_symbol("j", INDEX)
        first, last = self.box.value(program.metric.first), self.box.value(program.metric.last)
        self.is_mean = not is_same(first, last)
        self.ends = HORIZON if self.is_mean else program.metric.last
        ends = self.box.value(self.ends)
        if self.is_mean:
            is_window = any(is_same(ends - last, k) for k in (0, 1))
            require(is_window, "the metric's range ends at t = T or T − 1")
            require(
                any(is_same(first, k) for k in range(begins + 1)),
                "the metric's range starts at t = 0 or 1",
            )
        require(ends >= begins, "the induction begins before it ends")
        self.is_lemma = is_same(ends, begins)  # one update or none needs no induction
        reader = BoundReader(program, self.box, self.ends)
        self.bound_terms = reader.terms
        estimates = (*case.estimates, *reader.estimates, *self._irrational_numbers())
        self.case = OnBox(case.ranges, case.signs, estimates, Combine())
        self.box = box_of(program, self.case, conditions)  # named as the kernel will name it
        self.model = model_on(program, self.box)
        self.box.variable(RAY, self.time.name)
        if self.loop:
            self.box.variable(UNIT_INTERVAL if self.loop.order else RAY, self.loop.place.name)
        self.ring = Ring(self.box, self.time, self.loop.place if self.loop else None)

    def _irrational_numbers(self) -> Iterable[Estimate]:
        """Weights may depend on these, so their variables must be there before any step."""
        terms = [term for term in self.program.terms() if term not in self.program.conditions]
        found = [part for part in subterms(terms) if part.op in ("sqrt", "log", "power")]
        for part in [*found, *([apply("log", SIZE)] if self.fixed_order is not None else [])]:
            if part.free <= set(self.program.parameters) and HORIZON not in part.operands[-1].free:
                with contextlib.suppress(Rejected):
                    count = len(self.box.enclosures)
                    self.box.value(part)
                    if part.op != "power" or len(self.box.enclosures) > count:
                        yield Estimate(part)
            elif part.op == "sqrt" and part.free <= set(self.program.parameters):
                yield Estimate(part)

    @property
    def ranges(self) -> tuple[ParameterRange, ...]:
        return self.case.ranges

    @cached_property
    def fixed_order(self) -> Term | None:
        """The one permutation of the whole run, if its ranks weigh the rows of a table."""
        has_ranks = any(term.op == "rank" for term in subterms(self.program.terms()))
        has_tables = bool(self.loop) and any(f.sort is Sort.TABLE for f in self.loop.fields)  # type: ignore[union-attr]
        orders = [d.at() for d in self.program.draws if not d.counters]
        is_wanted = (has_ranks or has_tables) and orders and orders[0].sort is PERMUTATION
        return orders[0] if is_wanted else None

    def in_time(self, number: Number) -> Term:
        """A number in the variable of the time, as a term in the time itself."""
        return substituted(self.ring.term_of(number), {variable_for(self.time.name): self.time})

    def new_symbol(self, name: str, sort: Sort = COUNT) -> Term:
        self._taken.append(made := unused(symbol(name, sort), self._taken))
        return made

    def box_with(self, counters: Iterable[Quantifier]) -> Box:
        """The kernel's box within a step, but with this box's variables for the counters."""
        box = copy.copy(self.box)
        box.values, box.signs, box.enclosures = dict(box.values), [*box.signs], [*box.enclosures]
        for counter in counters:
            first, w = box.value(counter.first), box.values[variable_for(counter.name.name)]
            last = None if counter.last is None else box.value(counter.last)
            value = first + (w if last is None or counter.is_ray else (last - first) * w)
            box.define(counter.name, value)
            box.signs += [value - first] if last is None else [value - first, last - value]
        return box
