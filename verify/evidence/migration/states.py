"""The states that a stored case speaks of, and its equations and invariants as terms."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

from ...checker.gram import Gram
from ...checker.program import SIZE, Field
from ...checker.reals import require
from ...checker.terms import TABLE, Term, apply
from ...induction.outline import Outline, Weighted
from ...induction.polynomials import NOUGHT
from ...induction.prepared import Prepared
from ...induction.setting import InnerLoop, Setting
from ...tracing.substitution import substituted
from .counterparts import field_called, loop_fields
from .document import Pairs, StoredCase, StoredProgram
from .parameters import bound_terms_in, names_on
from .statement import Stated, require_vanishing
from .texts import Names, Vector, read
from .world import ORIGIN, Chance, World


@dataclass(frozen=True)
class Translation:
    """One stored case, beside the claim's setting on its box."""

    old: StoredProgram
    case: StoredCase
    setting: Setting

    @cached_property
    def numbers(self) -> Names:
        return names_on(self.setting)

    @cached_property
    def bound_terms(self) -> list[int]:
        """The place among the setting's of each term that the file calls kept.z0, kept.z1, …"""
        return bound_terms_in(self.old, self.case, self.setting, self.numbers)

    @cached_property
    def loop_fields(self) -> dict[str, Field]:
        return loop_fields(self.setting.program, self.old)

    @property
    def labels(self) -> Mapping[str, str]:
        """Of the variables that the file's epoch carries, each with its kind."""
        return self.old.loop.fields if self.old.loop else {}

    @property
    def loop(self) -> InnerLoop:
        loop = self.setting.loop
        require(loop and loop.order and self.old.loop, "the claim and the file both take epochs")
        assert loop is not None
        return loop

    # What the file's expressions can name.

    def known(self, world: World, time: Term) -> dict[str, Any]:
        return {**self.numbers, **world.oracles(), "t": time}

    def element(
        self, world: World, field: Field, *positions: Term, visited: Vector | None = None
    ) -> Vector:
        if field.sort is not TABLE:
            return world.any(field.at(*positions))
        return world.any(apply("row", field.at(*positions), world.j), True, visited)

    def state(self, world: World, time: Term) -> dict[str, Any]:
        fields = {name: field_called(self.setting.program, name) for name in self.old.fields}
        now = {f"now.{name}": self.element(world, field, time) for name, field in fields.items()}
        return self.with_equations(world, self.known(world, time) | now, "now.")

    def carried_by_loop(
        self, world: World, label: str, time: Term, place: Term, visited: Vector | None = None
    ) -> Vector:
        """A variable that nothing reads is taken as 0."""
        if label in self.loop_fields:
            return self.element(world, self.loop_fields[label], time, place, visited=visited)
        return world.any(ORIGIN.term, self.labels[label] == "table", visited)

    def with_equations(self, world: World, names: dict[str, Any], prefix: str) -> dict[str, Any]:
        """A field that equals an expression in the others has no leaves of its own."""
        for name, text in self.case.equal:
            if name.startswith(prefix):
                own, value = names[name].term, read(text, names, world.box)
                names = names | {name: value if own is ORIGIN.term else Vector(own, value.leaves)}
        return names

    def gradients_so_far(self, mark: Vector, place: Term) -> Term:
        """The sum of the visited components' gradients at a point, over n."""
        row = apply("component_gradient", self.setting.j, mark.term)
        return self._visited(row, place)

    def _visited(self, body: Term, place: Term) -> Term:
        order = Prepared(self.setting).order_at(self.setting.time)
        return apply("visited", body, self.setting.j, order, place) / SIZE

    # The parts of the outline. Their leaves do not matter, so they share one world.

    @cached_property
    def _world(self) -> World:
        prepared = Prepared(self.setting)
        counters = [prepared.times(self.setting.begins)]
        counters += [prepared.places()] if self.setting.loop else []
        return World(prepared, self.setting.box_with(counters), Chance(self.setting.j), False)

    @cached_property
    def _now(self) -> dict[str, Any]:
        return self.state(self._world, self.setting.time)

    @cached_property
    def _in_epoch(self) -> dict[str, Any]:
        world, names, time, place = self._world, dict(self._now), self.setting.time, self.loop.place
        for label in self.labels:
            names[f"loop.{label}"] = self.carried_by_loop(world, label, time, place)
            names[f"end.{label}"] = self.carried_by_loop(world, label, time, self.loop.count)
        for k, text in enumerate(self.case.marks):
            mark = self._read(text, names)
            names[f"seen.g{k}"] = world.any(self.gradients_so_far(mark, place))
        return names | {"#": place}

    def _read(self, text: str, names: Names) -> Any:
        return read(text, names, self._world.box)

    def _weighted(self, pairs: Pairs, names: Names) -> list[tuple[Term, Term]]:
        terms = [(self._read(weight, names), self._read(form, names)) for weight, form in pairs]
        return [(weight, form) for weight, form in terms if weight is not NOUGHT]

    def _equation(self, name: str, text: str, names: Names) -> Term:
        left, right, j = names[name].term, self._read(text, names).term, self.setting.j
        if left.op != "row":
            return apply("equal", left, right)
        if right is left - apply("mean", left, j):
            return apply("equal", apply("mean", left, j), apply("zero"))
        return apply("equal", left.operands[0], apply("table", right, j))

    def _equations(self, prefix: str, names: Names) -> tuple[Term, ...]:
        pairs = (pair for pair in self.case.equal if pair[0].startswith(prefix))
        kept = (pair for pair in pairs if names[pair[0]].term is not ORIGIN.term)
        return tuple(self._equation(name, text, names) for name, text in kept)

    @cached_property
    def outline(self) -> Outline:
        case, now = self.case, self._now
        in_epoch = self._in_epoch if self.old.loop else now
        inside = (apply("inside", self._read(x, now).term, name=name) for name, x in case.inside)
        equations = self._equations("now.", now), self._equations("loop.", in_epoch)
        measures = self.setting.program.measures
        return replace(
            Outline.of(Prepared(self.setting, *equations, tuple(inside))),
            factor=self._read(case.factor, now),
            inner_weight=self._read(case.epoch, now),
            signed=tuple(m for m in measures if f"sign {m.name}" in case.weights),
            guards=tuple(self._read(text, in_epoch) for text in case.guards),
        )

    def kept(self, time: Term) -> dict[str, Term]:
        symbols: Sequence[Term] = self.outline.carried
        found = {f"kept.z{k}": symbols[place] for k, place in enumerate(self.bound_terms)}
        return found | {"kept.sum": self.outline.metric_sum(time)}

    def require_same_metrics(self) -> None:
        """Each is compared at the last time that it is taken."""
        setting, program = self.setting, self.setting.program
        box, stated = setting.box_with(()), list[Stated]()
        world = World(Prepared(setting), box, Chance(setting.j), False)
        old, metric = self.old.metric, program.metric
        for text, end in (old.first, metric.first), (old.last, metric.last):
            stated.append(Stated("metric", read(text, self.numbers) - end))
        measures = [("measures", self.old.measures[s.name], m) for s, m in program.measures.items()]
        for part, text, own in [("metric", old.value, metric), *measures]:
            value = substituted(own.value, {setting.time: own.last})
            stated.append(Stated(part, read(text, self.state(world, own.last), box) - value))
        require_vanishing(Gram(program, box, setting.model), stated)

    def invariant(self) -> Weighted:
        return self._weighted(self.case.invariant, self._now | self.kept(self.setting.time))

    def inner_invariant(self) -> Weighted:
        """It includes the tally of the components that have been visited."""
        if not self.old.loop:
            return ()
        world, names = self._world, self._in_epoch

        def ranked(x: Vector) -> Term:
            return apply("rank", world.fixed_order(), world.j) * (x.term @ x.term) / SIZE

        in_row = names | {"@": lambda x, y: x.term @ y.term, "rows.ranked": ranked}
        in_row["fj.value"] = partial(world.value, "fi")
        tally = self._weighted(self.case.tally, in_row)
        summed = [(weight, self._visited(form, self.loop.place)) for weight, form in tally]
        return [*self._weighted(self.case.inner, names), *summed]
