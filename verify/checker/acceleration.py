"""Takes many steps of a run: by powers of a matrix, along a polynomial, or round a cycle."""

from __future__ import annotations

from collections.abc import Hashable
from itertools import combinations_with_replacement
from typing import Any

from .algebra import Vector
from .coded_runs import Code
from .fast_forward import Advance, Progress, fast_forward
from .interpolants import Interpolant
from .interpreter import Cycle, Interpreter, States
from .moments import MomentState, RandomPolynomial, entries_of
from .reals import ONE, UP, Interval, Rejected, between, ends, require, shortened

_TRIED_AFTER = (1, 128, 1024)  # so many single steps, a shortcut is tried
_FEW_STEPS, _MOST_MOMENTS = 100, 64


def _is_narrow(number: Any) -> bool:
    low, high = ends(number)
    return bool(UP.subtract(high, low) * 10**40 <= 1 + abs(high))


class Accelerator(Interpreter):
    """An interpreter that skips steps wherever it can show what they would give."""

    def repeat(self, count: int, body: Code, states: States) -> States:
        def once(states: States) -> Progress:
            return Progress(self.merged(self.execute(body, states)), Vector())

        return self.advanced(once, count, states, advances_t=False).states

    def advanced(
        self, advance: Advance, count: int, states: States, advances_t: bool, may_skip: bool = True
    ) -> Progress:
        """Takes `count` steps."""
        sums, taken = Vector(), 0
        while count:
            is_due = may_skip and taken in _TRIED_AFTER and count > _FEW_STEPS
            if is_due and self.may_merge and states[0].ranges is None:
                if found := self._by_powers(advance, count, states, advances_t):
                    return Progress(found.states, sums + found.sums)
                if advances_t and len(states) == 1 and not self.shortcuts.moments:
                    (states, gains), skipped = fast_forward(self, advance, count - 1, states[0])
                    sums, count = sums + gains, count - skipped
            states, gains = advance(states)
            sums = Vector((name, shortened(total)) for name, total in (sums + gains).terms.items())
            taken, count = taken + 1, count - 1
        return Progress(states, sums)

    def _by_powers(
        self, advance: Advance, count: int, states: States, advances_t: bool
    ) -> Progress | None:
        """A step is linear in the moments and the sums. If it reaches few of them, and one matrix
        serves for every t, the powers of that matrix are taken by squaring."""
        slots: dict[tuple[Any, Hashable], int] = {}  # an outline and a moment, or None and a sum

        def packed(progress: Progress) -> Vector:
            entries = [
                ((state.outline, pair), moment)
                for state in progress.states
                for pair, moment in state.moments.terms.items()
            ]
            entries += [((None, name), total) for name, total in progress.sums.terms.items()]
            return Vector((slots.setdefault(slot, len(slots)), entry) for slot, entry in entries)

        x, columns, known = packed(Progress(states, Vector())), list[Vector](), self.known
        try:
            while len(columns) < len(slots) <= _MOST_MOMENTS:
                outline, part = list(slots)[len(columns)]
                unit = Vector([(part, ONE)])
                if outline is None:  # a sum keeps what it has
                    columns.append(packed(Progress([], unit)))
                    continue
                self.known = self._over_all_times(known, count) if advances_t else dict(known)
                if advances_t and self.shortcuts.moments:
                    # Moments have both signs, so runs with different t may not share an interval.
                    has_interval = any(isinstance(z, Interval) for z in outline.entries())
                    require(not has_interval, "no state keeps t")
                columns.append(packed(advance([MomentState.of(outline, unit, None)])))
                require(all(map(_is_narrow, columns[-1].terms.values())), "t makes no difference")
        except (Rejected, ArithmeticError):
            return None
        finally:
            self.known = known
        if len(columns) < len(slots):
            return None
        x = self._power_times(columns, count, x)
        parts: dict[Any, list[tuple[Hashable, Any]]] = {}
        for (outline, part), k in slots.items():
            parts.setdefault(outline, []).append((part, x[k]))
        sums, moments = Vector(parts.pop(None, ())), {k: Vector(own) for k, own in parts.items()}
        reached = [MomentState.of(key, own, None) for key, own in moments.items() if own.terms]
        return Progress(reached, sums)

    def _over_all_times(self, known: dict[str, Any], count: int) -> dict[str, Any]:
        """What is known, with t anywhere before the next `count` updates."""
        if any(isinstance(member, Interpolant) for member in self.oracle.members.values()):
            return _without_time(known)  # such a member is asked about one point at a time
        return known | {"t": between(known["t"], known["t"] + count - 1)}

    def _power_times(self, columns: list[Vector], count: int, x: Vector) -> Vector:
        """Applies the matrix with these columns to x, `count` times."""

        def applied(x: Vector) -> Vector:
            terms = [
                (row, weight * entry)
                for k, entry in x.terms.items()
                for row, weight in columns[k].terms.items()
            ]
            self.monitor.spend(2 * len(terms))
            return Vector((row, shortened(total)) for row, total in Vector(terms).terms.items())

        for bit in reversed(bin(count)[2:]):
            if bit == "1":
                x = applied(x)
            columns = list(map(applied, columns))
        return x

    def invariant_box(self, states: States, cycle: Cycle) -> MomentState:
        """A box around the one state, which a period's updates map into itself whatever t is.

        It stands for one run of which nothing is known but that it is in the box.
        """
        is_one = len(states) == 1 and list(states[0].moments.terms) == [(0, 0)]
        require(is_one and not self.shortcuts.moments, "a cycle starts from one state")
        [centre], radius = states, cycle.radius
        ranges: list[tuple[Any, Any]] = [(ONE, ONE)]

        def widened(value: Any) -> Any:
            require(not isinstance(value, RandomPolynomial), "a cycle starts from one state")
            if isinstance(value, Vector):
                return Vector((k, widened(value[k])) for k in range(self.d))
            ranges.append((-radius, radius))
            return RandomPolynomial.variable(len(ranges) - 1, ranges) + value

        def moment(j: int, k: int) -> Any:
            size = radius if j == 0 else radius * radius
            return ONE if k == 0 else between(-size, size)

        names = {name: widened(value) for name, value in centre.names.items()}
        pairs = combinations_with_replacement(range(len(ranges)), 2)
        moments = Vector((pair, moment(*pair)) for pair in pairs)
        box, known = MomentState(names, centre.place, moments, ranges), self.known
        self.may_merge, self.known, after = False, _without_time(known), box.share(ONE)
        for _ in range(cycle.period):
            reached = self.execute(self.run.update, [after])
            require(len(reached) == 1, "a cycle has one outcome")
            [after] = reached
        self.may_merge, self.known = True, known
        is_alike = after.place == centre.place and after.names.keys() == names.keys()
        moves = (after.names[name] - value for name, value in centre.names.items())
        is_closed = is_alike and all(-radius <= z <= radius for x in moves for z in entries_of(x))
        require(is_closed, "the cycle returns into its box")
        return box


def _without_time(known: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in known.items() if name != "t"}
