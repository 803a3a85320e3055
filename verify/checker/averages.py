"""Means over the components, sums along a permutation, and expectations over one draw."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any

from .atoms import (
    Atom,
    Atoms,
    Linear,
    Value,
    alone,
    atoms_in,
    kind_of,
    monomials,
    reached_in,
    total_of,
)
from .box import Box, Number, is_same
from .program import SIZE, Draw, Law, Program, Scan, draws_read_by
from .reals import ONE, require
from .terms import INDEX, NUMBER, TRUTH, VECTOR
from .work import VISIT, spend


class Averages(Atoms):
    """The three are linear, and a factor that does not vary comes out of an inner product."""

    def __init__(self, program: Program, box: Box) -> None:
        super().__init__(box)
        self.program, self.n = program, box.values[SIZE]
        self.unfolded: set[Atom] = set()  # the marks of sums and states that are written out once
        self.constructors |= {
            "mean": lambda _, *operands: self.mean(*operands),
            "visited": lambda _, *operands: self.visited(*operands),
            "average": lambda _, *operands: self.average(*operands),
            "same": lambda _, *operands: self.same(*operands),
            "rank": lambda _, *operands: self.rank(*operands),
        }
        self._reads: dict[tuple[Atom, Atom], bool] = {}

    def mark(self, name: Hashable, *positions: Value) -> Atom:
        """What identifies one iteration of a loop, or the last term of a sum."""
        return self.atom("mark", name, positions, NUMBER)

    def chance_of(self, coin: Atom) -> Number:
        raise NotImplementedError

    def mean_of_components(self, monomial: Value, j: Atom) -> Value | None:
        raise NotImplementedError

    def _linearly(
        self, value: Value, varies: Callable[[Atom], bool], of: Callable[[Value], Value], unit: Any
    ) -> Value:
        """Extends `of` from monomials that vary to any value. It takes 1 to `unit`."""
        parts = []
        for monomial, weight in monomials(value):
            atoms = atoms_in(monomial)
            fixed = [atom for atom in atoms if not varies(atom)]
            if len(fixed) == len(atoms):
                parts.append((monomial, weight * unit))
            elif fixed:
                varying = atoms[1] if atoms[0] is fixed[0] else atoms[0]
                parts.append((of(alone(varying)) @ alone(fixed[0]), weight))
            else:
                parts.append((of(monomial), weight))
        return total_of(kind_of(value), parts)

    # Components and permutations.

    def is_in_first_pass(self, place: Number) -> bool:
        return self.box.is_nonnegative(place) and self.box.is_nonnegative(self.n - 1 - place)

    def visit(self, permutation: Atom, place: Number) -> Atom:
        require(self.box.is_nonnegative(place), "a place in a permutation is not negative")
        return self.atom("visit", "", (permutation, place), INDEX)

    def same(self, i: Atom, j: Atom) -> Value:
        """A permutation has different components at different places."""
        if i is j:
            return True
        if i.op == j.op == "visit" and i.operands[0] is j.operands[0]:
            first, second = i.operands[1], j.operands[1]
            is_apart = self.box.decide("unequal", first - second)
            if is_apart and self.is_in_first_pass(first) and self.is_in_first_pass(second):
                return False
        return self.atom("same", "", (min(i, j), max(i, j)), TRUTH)

    def rank(self, permutation: Atom, i: Atom) -> Value:
        is_visit = i.op == "visit" and i.operands[0] is permutation
        if is_visit and self.is_in_first_pass(i.operands[1]):
            return i.operands[1] + 1
        return self.made("rank", "", (permutation, i), NUMBER)

    def mean(self, body: Value, j: Atom) -> Value:
        def of(monomial: Value) -> Value:
            for test in sorted(reached_in(monomial)):
                others = [i for i in test.operands if test.op == "same" and j not in i.reached]
                if test.op == "same" and j in test.operands and others:  # one row stands apart
                    usual, apart = (self.replaced(monomial, test, side) for side in (False, True))
                    require(
                        test not in reached_in(usual), "a row that stands apart can be taken out"
                    )
                    return self.mean(usual, j) + self.replaced(apart - usual, j, others[0]) / self.n
            known = self.mean_of_components(monomial, j)
            return self.closed("mean", monomial, j) if known is None else known

        return self._linearly(body, lambda atom: j in atom.reached, of, ONE)

    def visited(self, body: Value, j: Atom, permutation: Atom, places: Number) -> Value:
        """The sum over the first places. All n of them visit each component once."""
        require(self.box.is_nonnegative(places), "a number of places is not negative")
        if is_same(places, 0):
            return body * places
        if self.mark("visited", permutation, places) in self.unfolded:
            last = self.replaced(body, j, self.visit(permutation, places - 1))
            return self.visited(body, j, permutation, places - 1) + last
        if is_same(places, self.n):
            return self.mean(body, j) * self.n

        def of(monomial: Value) -> Value:
            return self.closed("visited", monomial, j, permutation, places)

        return self._linearly(body, lambda atom: j in atom.reached, of, places)

    # Expectations.

    def law_of(self, draw: Atom) -> Law:
        return self.program.draw_called[str(draw.name)].law

    def average(self, body: Value, draw: Atom) -> Value:
        """The expectation, given everything that does not depend on the draw."""

        def of(monomial: Value) -> Value:
            if (known := self._by_its_law(monomial, draw)) is not None:
                return known
            if len(atoms := atoms_in(monomial)) == 1 and atoms[0].op == "mean":
                inner, j = self.opened(atoms[0])
                return self.mean(self.average(inner, draw), j)
            sort = VECTOR if isinstance(monomial, Linear) else NUMBER
            return self.made("average", "", (monomial, draw), sort)

        return self._linearly(body, lambda atom: self.reads(atom, draw), of, ONE)

    def _by_its_law(self, monomial: Value, draw: Atom) -> Value | None:
        law, (first, *rest) = self.law_of(draw), atoms_in(monomial)
        if law is Law.COIN:
            heads, tails = (self.replaced(monomial, draw, side) for side in (True, False))
            if not self.reads(heads, draw) and not self.reads(tails, draw):
                chance = self.chance_of(draw)
                return total_of(kind_of(monomial), [(heads, chance), (tails, 1 - chance)])
        if law in (Law.NOISE, Law.NOISE_TABLE) and not rest:
            is_row = first.op == "row" and first.operands[0] is draw
            if first is draw or (is_row and not self.reads(first.operands[1], draw)):
                return Linear()
        if law in (Law.SHUFFLE, Law.SHUFFLES) and first.op == "visited" and not rest:
            inner, j = self.opened(first)
            if first.operands[2] is draw and not self.reads(inner, draw):
                return self.mean(inner, j) * first.operands[3]
        indices = [draw] if law is Law.UNIFORM else []
        if law in (Law.SHUFFLE, Law.SHUFFLES):  # the component at any one place is uniform
            visits = (atom for atom in sorted(reached_in(monomial)) if atom.op == "visit")
            indices = [visit for visit in visits if visit.operands[0] is draw]
        if len(indices) == 1:
            general = self.replaced(monomial, indices[0], j := self.fresh_index())
            if not self.reads(general, draw):
                return self.mean(general, j)
        return None

    def rebuilt(self, atom: Atom, old: Atom, new: Value) -> Value:
        """Only what is given in an expectation can be replaced within it."""
        if atom.op == "average":
            if self.reads(old, atom.operands[1]):
                return alone(atom)
            require(not self.reads(new, atom.operands[1]), "an expectation captures no draw")
        return super().rebuilt(atom, old, new)

    def reads(self, value: Value, draw: Atom) -> bool:
        """False only if it surely does not depend on the draw."""
        if self.law_of(draw) in (Law.ORDER, Law.ORDERS):
            return False
        for atom in atoms_in(value):
            if (atom, draw) not in self._reads:
                self._reads[atom, draw] = self._atom_reads(atom, draw)
            if self._reads[atom, draw]:
                return True
        return False

    def reads_from(self, value: Value, shuffle: Atom, place: Number) -> bool:
        """False only if it surely depends on no more of the shuffle than the earlier places."""

        def does(atom: Atom) -> bool:
            spend(VISIT)
            if atom.op == "visit" and atom.operands[0] is shuffle:
                return not self.box.is_positive(place - atom.operands[1])
            if atom.op == "visited" and atom.operands[2] is shuffle:
                is_earlier = self.box.is_nonnegative(place - atom.operands[3])
                return not is_earlier or self.reads_from(atom.operands[0], shuffle, place)
            if atom.op in ("draw", "state", "sum", "average"):
                return self.reads(atom, shuffle)
            return any(self.reads_from(operand, shuffle, place) for operand in atom.operands)

        return any(map(does, atoms_in(value)))

    def _atom_reads(self, atom: Atom, draw: Atom) -> bool:
        wanted = self.program.draw_called[str(draw.name)]
        if atom.op == "draw":
            own = self.program.draw_called[str(atom.name)]
            return self._draw_reads(own, atom.operands, wanted, draw.operands)
        if atom.op == "state":
            scan = self.program.fields[str(atom.name)][0]
            return self._state_reads(scan, atom.operands, wanted, draw.operands)
        if atom.op == "average" and atom.operands[1] is draw:
            return False
        return atom.op == "sum" or any(self.reads(operand, draw) for operand in atom.operands)

    def _draw_reads(
        self, own: Draw, positions: tuple[Number, ...], wanted: Draw, at: tuple[Number, ...]
    ) -> bool:
        gaps = [at[k] - positions[k] for k in range(_shared(own.counters, wanted.counters))]
        if not own.sees_the_past:
            return own is wanted and not any(self.box.decide("unequal", gap) for gap in gaps)
        for gap in gaps:
            if not is_same(gap, 0):
                return not self.box.is_positive(gap)
        first, last = self.program.draws.index(wanted), self.program.draws.index(own)
        if wanted.law is Law.COIN and wanted.counters == own.counters:
            between = self.program.draws[first:last]  # a noise of an inner loop has seen the coin
            return any(draw.sees_the_past and draw.counters != own.counters for draw in between)
        return first <= last

    def _state_reads(
        self, scan: Scan, positions: tuple[Number, ...], wanted: Draw, at: tuple[Number, ...]
    ) -> bool:
        """The state after k iterations depends on the draws of those, and on none that follow."""
        depth = _shared(scan.counters, wanted.counters)
        for k in range(depth):
            gap = at[k] - positions[k]
            if k == len(positions) - 1:
                return not self.box.is_nonnegative(gap)
            if not is_same(gap, 0):
                return not self.box.is_positive(gap)
        read = draws_read_by(self.program, scan, depth)
        return any(draw is wanted or draw.sees_the_past for draw in read)

    def is_random(self, value: Value) -> bool:
        """False only if it is the same for every outcome."""
        spend(VISIT)
        return any(draw.is_random for draw in self.program.draws) and any(
            atom.op in ("state", "sum")
            or (atom.op == "draw" and self.law_of(atom) not in (Law.ORDER, Law.ORDERS))
            or any(map(self.is_random, atom.operands))
            for atom in atoms_in(value)
        )


def _shared(counters: tuple[Any, ...], others: tuple[Any, ...]) -> int:
    """How many loops lie around both."""
    pairs = zip(counters, others, strict=False)
    return next(
        (k for k, (a, b) in enumerate(pairs) if a is not b), min(len(counters), len(others))
    )
