"""Proofs for every horizon, by an invariant: a form in the state whose expectation is never negative.

It is so at the start, no update takes it below a multiple of itself, and it is at most a multiple of
the bound less the metric. Each of these goals is shown as a sum of the classes' inequalities and of
squares, with weights that are not negative. Within an epoch a second invariant does the same.
"""

from __future__ import annotations

import ast
import operator
from collections.abc import Iterator
from fractions import Fraction
from itertools import product
from typing import Any, NamedTuple

from .algebra import Form, Matrix, Polynomial, is_semidefinite
from .classes import Model
from .expressions import parsed, value_of
from .ratios import Domain, Ratio
from .reals import ONE, ZERO, fraction, power, require, surely
from .world import World

Names = dict[str, Any]
GIVEN = ("n >= 1", "T >= 0", "t >= 0", "'#' >= 0", "'#' <= n - 1")


class Goal(NamedTuple):
    """`fixed`, plus each named part of the proof times its weight, must not be negative."""

    world: World
    fixed: Any
    parts: list[tuple[Any, str, Names]]


class Induction:
    def __init__(self, program: dict[str, Any], case: dict[str, Any], conditions: list[str]) -> None:
        self.program, self.case = program, case
        self.domain = Domain([*conditions, *GIVEN])
        for entry in case["domain"]:
            self.domain.add(*entry)
        self.names = names = dict(self.domain.names)  # an invariant may depend on these, and on the time
        self.domain.add("t", "ray", "0", "1")
        self.domain.add("#", "linear", "0", "n - 1")  # the components visited so far in an epoch
        self.time, self.count = self.domain.names["t"], self.domain.names["#"]
        require(not program["loop"] or "table" not in program["fields"].values(), "an epoch has no table")
        slope = program["unknowns"].get("f", {}).get("each", {}).get("lipschitz")
        self.model = Model.read(program["unknowns"], names | {"slopes": [slope and value_of(slope, names)] * 2}, 2)
        self.first, self.last = (value_of(program["metric"][end], names) for end in ("first", "last"))
        self.is_mean, self.begins = bool(self.last - self.first), case["begins"]
        self.ends = names["T"] if self.is_mean else self.last  # the updates made when the bound is compared
        is_window = not self.is_mean or (self.first in (0, 1) and self.ends - self.last in (0, 1))
        require(is_window and self.begins in (0, 1) and self.ends >= self.begins, "the induction reaches T")
        require(not self.is_mean or self.first <= self.begins, "the mean has begun when the induction does")
        self.bases: list[Any] = []
        self.domain.hints = list(case["hints"])
        measures = {name: Polynomial([((name,), ONE)]) for name in program["measures"]}
        bound = Polynomial() + value_of(program["bound"], names | measures | {"call **": self._power})
        self.domain.hints = []
        # Each term of the bound keeps a number: a measure of the start, or 1, times a rate to the power t.
        self.kept: list[tuple[Any, str | None, Any]] = []
        for key, weight in bound.terms.items():
            named, rate = [part for part in key if isinstance(part, str)], ONE
            for base in (self.bases[part] for part in key if isinstance(part, int)):
                rate *= base
            require(len(named) <= 1, "the bound is linear in the measures")
            self.kept.append((weight, named[0] if named else None, rate))

    def _power(self, base: Any, exponent: Any) -> Any:
        if not isinstance(exponent, Ratio):
            return self.domain.power(base, exponent)
        speed = next((k for k in range(-8, 9) if not isinstance(exponent - k * self.ends, Ratio)), None)
        require(speed and (exponent - speed * self.ends).denominator == 1, "an exponent is a whole multiple of T")
        self.bases.append(power(base, Fraction(speed or 0)))
        return Polynomial([((len(self.bases) - 1,), power(base, exponent - (speed or 0) * self.ends))])

    def _state(self, world: World, time: Any, fields: Names) -> Names:
        oracles = {k: oracle for k, oracle in world.oracles().items() if not k.startswith("fi.") and ".noise" not in k}
        return self.names | oracles | fields | {"t": time}

    def _kept(self, now: Names, made: Any) -> Names:
        """`made` gives the k-th kept number. One that never changes is written out instead."""
        found = {}
        for k, (_, name, rate) in enumerate(self.kept):
            text = self.program["measures"][name] if name else "1"
            is_fixed = not rate - 1 and "now." not in text
            found[f"kept.z{k}"] = Form() + (value_of(text, now | {"t": ZERO}) if is_fixed else made(k, text))
        return now | found

    def _start(self, world: World) -> Names:
        def free(kind: str, k: Any) -> Any:
            vector, deviation, _ = world.once(("free", k), lambda: world.new(f"free {k}"))
            if kind == "point" and "r" in world.inside:
                world.inside["r"].append(vector)
            return vector + deviation.in_rows() * (kind == "table")

        frees = {f"free.{kind}": lambda k, kind=kind: free(kind, k) for kind in ("point", "vector", "table")}
        before = self._state(world, ZERO, frees)
        now = self._state(
            world, ZERO, {f"now.{k}": value_of(text, before) for k, text in self.program["start"].items()}
        )
        return self._kept(now | {"kept.sum": Form()}, lambda k, text: value_of(text, now))

    def any_state(self, world: World, time: Any, is_reached: bool = True) -> Names:
        fields: Names = {"kept.sum": world.new("sum")[2]}
        for name, kind in self.program["fields"].items():
            vector, deviation, _ = world.new(f"now {name}")
            fields[f"now.{name}"] = vector + deviation.in_rows() * (kind == "table")
        now = self._kept(self._state(world, time, fields), lambda k, text: world.new(f"kept {k}")[2])
        for k, (_, name, rate) in enumerate(self.kept):
            if (name is None or f"sign {name}" in self.case["weights"]) and surely(operator.ge, rate, 0):
                world.facts[f"kept {k}"] = now[f"kept.z{k}"]
        for name, text in self.case["inside"] if is_reached else ():
            world.inside[name].append(value_of(text, now))
        return now

    def _invariants(self, world: World, outcomes: list[tuple[Any, Names]]) -> list[tuple[Any, str, Names]]:
        """That some points are in a domain is part of the invariant."""
        for (name, text), (_, state) in product(self.case["inside"], outcomes):
            world.require_inside(name, value_of(text, state))
        return [(chance, "invariant", state) for chance, state in outcomes]

    def advance(self, world: World, now: Names, is_counted: bool, parts: list[Any]) -> list[tuple[Any, Names]]:
        """Each outcome of an update, with its probability. An epoch adds its invariant to the `parts`."""
        during = self._with_ends(world, now) | world.oracles()
        if self.program["loop"]:
            outer = {k: v for k, v in during.items() if not k.startswith("fi.") and ".noise" not in k}
            seen = [world.sample("f", value_of(text, outer)).gradient for text in self.case["marks"]]
            carried = {name: outer[f"end.{name}"] for name in self.program["loop"]["entry"]}
            require((weight := value_of(self.case["epoch"], now)) >= 0, "an epoch's weight is not negative")
            parts += [
                (-weight, "inner", self._within(outer, self.names["n"], carried, seen)),
                (-weight, "tally", outer),
            ]
            during = outer
        kept = {f"kept.z{k}": now[f"kept.z{k}"] * rate for k, (_, _, rate) in enumerate(self.kept)}
        kept["kept.sum"] = now["kept.sum"] + (value_of(self.program["metric"]["value"], now) if is_counted else 0)
        outcomes = []
        for chance, changed in self.program["update"]:
            fields = {f"now.{name}": value_of(text, during) for name, text in changed.items()}
            outcomes.append((value_of(chance, self.names | {"t": now["t"]}), now | kept | fields | {"t": now["t"] + 1}))
        require(all(c >= 0 for c, _ in outcomes) and not sum(c for c, _ in outcomes) - 1, "the chances sum to 1")
        return outcomes

    def _with_ends(self, world: World, now: Names) -> Names:
        carried = self.program["loop"]["entry"] if self.program["loop"] else ()
        return now | {f"end.{name}": world.new(f"end {name}")[0] for name in carried}

    def _within(self, outer: Names, count: Any, carried: Names, seen: list[Any]) -> Names:
        """After `count` components. `seen` sums their gradients at each mark, over n."""
        kept = {name: part for name, part in outer.items() if not name.startswith("fj.")}
        kept |= {f"loop.{name}": x for name, x in carried.items()} | {"#": count}
        return kept | {f"seen.g{k}": gradient for k, gradient in enumerate(seen)}

    def _epoch_goals(self) -> Iterator[tuple[str, Goal]]:
        loop, n, count = self.program["loop"], self.names["n"], self.count
        for name in ("entry", "inner"):
            world = World(self.model, n, is_inner=True)
            outer = self._with_ends(world, self.any_state(world, self.time, is_reached=False))
            outer = {k: part for k, part in outer.items() if not k.startswith(("fj.", "kept.", "rows."))}
            marks = [world.sample("f", value_of(text, outer)).x for text in self.case["marks"]]
            if name == "entry":
                carried = {k: value_of(text, outer) for k, text in loop["entry"].items()}
                yield (
                    name,
                    Goal(world, 0, [(ONE, "inner", self._within(outer, ZERO, carried, [world.zero] * len(marks)))]),
                )
                continue
            seen = [world.new(f"seen {k}")[0] for k in range(len(marks))]
            before = self._within(outer, count, {k: world.new(f"loop {k}")[0] for k in loop["entry"]}, seen)
            oracles = {k: oracle for k, oracle in world.oracles().items() if k.startswith("fi.")}
            carried = {k: value_of(loop["step"][k], before | oracles) for k in loop["entry"]}
            seen = [total + world.sample("fi", x).gradient / n for total, x in zip(seen, marks, strict=True)]
            tally = outer | {"fj.value": oracles["fi.value"], "fj.gradient": oracles["fi.gradient"]}
            after = self._within(outer, count + 1, carried, seen)
            yield name, Goal(world, 0, [(n, "inner", after), (-n, "inner", before), (ONE, "tally", tally)])

    def _room(self, now: Names) -> Any:
        """The bound less the metric."""
        text = self.program["metric"]["value"]
        metric = value_of(text, now) if not self.is_mean or not self.ends - self.last else 0
        metric = (now["kept.sum"] + metric) / (self.last - self.first + 1) if self.is_mean else metric
        return sum(weight * now[f"kept.z{k}"] for k, (weight, _, _) in enumerate(self.kept)) - metric

    def goals(self) -> Iterator[tuple[str, Goal]]:
        n, case = self.names["n"], self.case
        for name in (name for name in self.program["measures"] if f"sign {name}" in case["weights"]):
            yield (
                f"sign {name}",
                Goal(w := World(self.model, n), value_of(self.program["measures"][name], self._start(w)), []),
            )
        yield from self._epoch_goals() if self.program["loop"] else ()
        now, parts = self._start(world := World(self.model, n)), list[Any]()
        outcomes = self.advance(world, now, self.is_mean and not self.first, parts) if self.begins else [(ONE, now)]
        require((scale := value_of(case["scale"], self.names)) > 0, "the bound's multiple is positive")
        if not self.ends - self.begins:  # a lemma on one update or none needs no induction
            yield "lemma", Goal(world, scale * sum(chance * self._room(state) for chance, state in outcomes), parts)
            return
        yield "start", Goal(world, 0, parts + self._invariants(world, outcomes))
        now, parts = self.any_state(world := World(self.model, n), self.time + self.begins), []
        outcomes = self.advance(world, now, self.is_mean, parts)
        require((factor := value_of(case["factor"], now)) >= 0, "the invariant's factor is not negative")
        yield "step", Goal(world, 0, [*parts, *self._invariants(world, outcomes), (-factor, "invariant", now)])
        now = self.any_state(world := World(self.model, n), self.ends)
        yield "end", Goal(world, scale * self._room(now), [(-ONE, "invariant", now)])

    def check(self) -> None:
        for name, (world, total, parts) in self.goals():
            total, given = Form() + total, self.case["weights"][name]
            for weight, part, names in parts:
                total += weight * sum(value_of(c, names) * value_of(form, names) for c, form in self.case[part])
            rows, names = dict(world.rows()), self.domain.names

            def weight_of(terms: list[str], names: Names = names) -> Any:
                weights = [value_of(term, names) for term in terms]
                require(all(weight >= 0 for weight in weights), "no weight is negative")
                return sum(weights)

            for row, terms in given["inequalities"].items():
                total -= weight_of(terms) * (Form() + rows[row])
            leaves = names | {"leaf.number": lambda k, world=world: world.vectors([((int(k), 0), ONE)])}
            vectors, squares = [value_of(text, leaves) for text in given["vectors"]], Matrix()
            for weight, entries in given["squares"]:
                matrix = Matrix(((i, j), fraction(entry)) for i, j, entry in entries)
                require(is_semidefinite(matrix), f"the squares of the {name} have no negative weight")
                squares += weight_of([weight]) * matrix
            for (i, j), weight in squares.terms.items():
                total -= weight * (vectors[i] @ vectors[j])
            spare = [fact.key for fact in world.facts.values()]
            for key, left in total.terms.items():
                require(Form([(key, ONE)]).key in spare and left >= 0, f"the {name} is the sum that the proof says")


def sides_of(split: str) -> tuple[str, str]:
    """T and n are whole numbers."""
    text = ast.unparse(parsed(split))
    return f"({text}) {'>= 1' if text in ('T', 'n - 1') else '> 0'}", f"({text}) <= 0"


def check_cases(program: dict[str, Any], case: dict[str, Any], conditions: list[str]) -> list[tuple[str, str]]:
    """Returns the values to which the proof is confined."""
    if "split" in case:
        parts = zip(case["cases"], sides_of(case["split"]), strict=True)
        return [pin for part, side in parts for pin in check_cases(program, part, [*conditions, side])]
    Induction(program, case, conditions).check()
    return [(symbol, value[0]) for symbol, shape, *value in case["domain"] if shape == "at"]
