"""Proofs for every horizon, by an invariant: a form in the state whose expectation is never negative.

It is so at the start, no update takes it below a multiple of itself, and it is at most a multiple of
the bound less the metric. Each of these goals is shown as a sum of the classes' inequalities and of
squares, with weights that are not negative. Within an epoch a second invariant does the same.
"""

from __future__ import annotations

import ast
import operator
import re
from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from itertools import product
from typing import Any, NamedTuple

from .algebra import Form, Matrix, Polynomial, is_semidefinite
from .classes import Model
from .expressions import parsed, references, value_of
from .ratios import Domain, Ratio
from .reals import ONE, ZERO, fraction, power, require, surely
from .world import DRAWING, World

Names = dict[str, Any]
GIVEN = ("n >= 1", "T >= 0", "t >= 0", "'#' >= 0", "'#' <= n - 1")
EPOCHS = ("cyclic", "any_order", "rr", "so")  # the orders that visit each component once in an epoch
OF_THE_PROOF = ("w.", "kept.", "seen.", "leaf.")  # each case gives these names a meaning of its own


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
        for text in case.get("signs", ()):
            above, below = (side in conditions for side in sides_of(text))
            require(above or below, "a sign is that of the case")
            self.domain.signs.append(value_of(text, names) * (1 if above else -1))
        self.domain.conditions = list(GIVEN)  # no case leaves out a time
        self.domain.add("t", "ray", "0", "1")
        self.domain.add("#", "linear", "0", "n - 1")  # the components visited so far in an epoch
        self.time, self.count = self.domain.names["t"], self.domain.names["#"]
        each = program["unknowns"].get("f", {}).get("each", {})
        require("smooth_at" not in each, "all components are of one class")
        slope = each.get("lipschitz")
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
        calls = {"call **": self._power, "call exp": partial(self._power, None)}
        bound = Polynomial() + value_of(program["bound"], names | measures | calls)
        self.domain.hints = []
        names |= {name: w for name, w in self.domain.names.items() if name.startswith("w._")}  # the bound's roots
        # Each term of the bound keeps a number: a measure of the start, or 1, times a rate to the power t.
        self.kept: list[tuple[Any, str | None, Any]] = []
        for key, weight in bound.terms.items():
            named, rate = [part for part in key if isinstance(part, str)], ONE
            for base in (self.bases[part] for part in key if isinstance(part, int)):
                rate *= base
            require(len(named) <= 1, "the bound is linear in the measures")
            self.kept.append((weight, named[0] if named else None, rate))

    def _power(self, base: Any, exponent: Any) -> Any:
        """With no base, it is e. The exponent is a whole multiple of T, or one of the proof's `speeds` times T."""
        if base is not None and not isinstance(exponent, Ratio):
            return self.domain.power(base, exponent)
        named = [value_of(text, self.names) for text in self.case.get("speeds", ())]
        speeds = [*named, *map(Fraction, range(-8, 9) if base is not None else ())]
        k = next((k for k, speed in enumerate(speeds) if not isinstance(exponent - speed * self.ends, Ratio)), None)
        require(k is not None and speeds[k], "an exponent is a known multiple of T")
        speed, rest = speeds[k or 0], exponent - speeds[k or 0] * self.ends
        self.bases.append(self.domain.above_tangent(base, speed) if (k or 0) < len(named) else power(base, speed))
        lead = self.domain.above_tangent(None, rest) if base is None else self.domain.power(base, rest)
        return Polynomial([((len(self.bases) - 1,), lead)])

    def _state(self, world: World, time: Any, fields: Names) -> Names:
        """What an invariant can name. That is nothing which an update draws."""
        known = {k: v for k, v in world.oracles().items() if not re.match(DRAWING, k)}
        if self.program["order"] in ("cyclic", "so") and not world.is_inner:
            known["rows.ranked"] = lambda table: world.ranked(table, self.domain.log(world.n))
        return self.names | known | fields | {"t": time}

    def _equal(self, names: Names, prefix: str, checks: bool) -> Names:
        """Part of an invariant is that some vectors are equal to expressions in the others."""
        for name, text in (pair for pair in self.case["equal"] if pair[0].startswith(prefix)):
            value = value_of(text, names)
            require(not (value - names[name]).terms or not checks, f"{name} is what the proof says")
            names = names | {name: value}
        return names

    def _kept(self, now: Names, made: Any) -> Names:
        """`made` gives the k-th kept number. One that never changes is written out instead."""
        found = {}
        for k, (_, name, rate) in enumerate(self.kept):
            text = self.program["measures"][name] if name else "1"
            is_fixed = not rate - 1 and not any(part.startswith("now.") for part in references(text))
            found[f"kept.z{k}"] = Form() + (value_of(text, now | {"t": ZERO}) if is_fixed else made(k, text))
        return now | found

    def _start(self, world: World) -> Names:
        def free(kind: str, k: Any) -> Any:
            vector = world.once(("free", kind, k), lambda: world.any(f"free {k}", kind))
            world.inside.get("r", []).extend([vector] * (kind == "point"))
            return vector

        before = self._state(
            world, ZERO, {f"free.{kind}": partial(free, kind) for kind in ("point", "vector", "table")}
        )
        now = self._state(world, ZERO, {f"now.{k}": value_of(v, before) for k, v in self.program["start"].items()})
        require_kinds(self.program["fields"], {k: now[f"now.{k}"] for k in self.program["start"]})
        for k, text in enumerate(self.case["uniform"] if self.program["order"] == "so" else ()):
            table = value_of(text, now)  # the start owes nothing to the order, so a row's mean rank is (n + 1)/2
            world.facts[f"mean rank {k}"] = (1 + 1 / world.n) / 2 * (table @ table) - now["rows.ranked"](table)
        return self._kept(self._equal(now, "now.", True) | {"kept.sum": Form()}, lambda k, text: value_of(text, now))

    def any_state(self, world: World, time: Any) -> Names:
        fields = {f"now.{name}": world.any(f"now {name}", kind) for name, kind in self.program["fields"].items()}
        now = self._equal(self._state(world, time, fields), "now.", False)
        if world.is_inner:
            return now
        for k, (sign, text) in enumerate(product(self.domain.signs, self.case.get("squared", ()))):
            x = value_of(text, now)
            world.facts[f"case {k}"] = sign * (x @ x)
        now = self._kept(now | {"kept.sum": world.new("sum")[2]}, lambda k, text: world.new(f"kept {k}")[2])
        for k, (_, name, rate) in enumerate(self.kept):
            if (name is None or f"sign {name}" in self.case["weights"]) and surely(operator.ge, rate, 0):
                world.facts[f"kept {k}"] = now[f"kept.z{k}"]
        for name, text in self.case["inside"]:
            world.inside[name].append(value_of(text, now))
        return now

    def _invariants(self, world: World, outcomes: list[tuple[Any, Names]]) -> list[tuple[Any, str, Names]]:
        """Part of an invariant is that some points are in a domain."""
        for (name, text), (_, state) in product(self.case["inside"], outcomes):
            world.require_inside(name, value_of(text, state))
        return [(chance, "invariant", self._equal(state, "now.", True)) for chance, state in outcomes]

    def advance(self, world: World, now: Names, is_counted: bool, parts: list[Any]) -> list[tuple[Any, Names]]:
        """Each outcome of an update, with its probability. An epoch adds its invariant to the `parts`."""
        during = now | world.in_update(bool(self.program.get("nodes")), self.program["order"] == "iid")
        if self.program["loop"]:
            during = self._after_epoch(world, {k: v for k, v in now.items() if not k.startswith("kept.")}, parts)
        for text in self.program.get("assumes", ()):
            require(len(self.program["update"]) == 1, "what is assumed of a run depends on no coin")
            value_of(text, during)
        kept = {f"kept.z{k}": now[f"kept.z{k}"] * rate for k, (_, _, rate) in enumerate(self.kept)}
        kept["kept.sum"] = now["kept.sum"] + (value_of(self.program["metric"]["value"], now) if is_counted else 0)
        outcomes = []
        for chance, changed in self.program["update"]:
            fields = {f"now.{name}": value_of(text, during) for name, text in changed.items()}
            require_kinds(self.program["fields"], {name: fields[f"now.{name}"] for name in changed})
            outcomes.append((value_of(chance, self.names | {"t": now["t"]}), now | kept | fields | {"t": now["t"] + 1}))
        require(all(c >= 0 for c, _ in outcomes) and not sum(c for c, _ in outcomes) - 1, "the chances sum to 1")
        return outcomes

    def _after_epoch(self, world: World, now: Names, parts: list[Any]) -> Names:
        """Over the whole epoch, the inner invariant plus the mean of the tally is not negative."""
        carried = {f"loop.{k}": world.any(f"end {k}", kind) for k, kind in self.program["loop"]["fields"].items()}
        last = self._equal(now | carried | {"#": world.n}, "loop.", False)
        now = now | {name.replace("loop.", "end.", 1): last[name] for name in carried}
        seen = {f"seen.g{k}": world.gradient("f", value_of(x, now)) for k, x in enumerate(self.case["marks"])}
        world.facts |= {f"guard {k}": value_of(text, last) for k, text in enumerate(self.case["guards"])}
        require((weight := value_of(self.case["epoch"], now)) >= 0, "an epoch's weight is not negative")
        parts += [(-weight, "inner", now | last | seen), (-weight, "tally", now)]
        return now

    def _visit(self, is_entry: bool) -> tuple[World, Names, Names, Names]:
        """What can be named before and after one component of an epoch, and by the tally of that one."""
        world, loop = World(self.model, self.names["n"], is_inner=True), self.program["loop"]
        now = self.any_state(world, self.time)
        entry = {f"loop.{k}": value_of(loop["entry"][k], now) for k in loop["fields"]}
        require_kinds(loop["fields"], {k: entry[f"loop.{k}"] for k in loop["fields"]})
        ends = {f"end.{k}": world.any(f"end {k}", kind) for k, kind in loop["fields"].items() if kind != "table"}
        marks = {f"seen.g{k}": value_of(text, now | ends) for k, text in enumerate(self.case["marks"])}
        if is_entry:
            return (
                world,
                {},
                self._equal(now | entry | {"#": ZERO}, "loop.", True) | ends | dict.fromkeys(marks, world.zero),
                {},
            )
        kinds = {f"loop.{k}": kind for k, kind in loop["fields"].items()}
        carried = {k: world.any(k.replace(".", " "), kind, entry[k].drawn()) for k, kind in kinds.items()}
        tables = [k for k, kind in kinds.items() if kind == "table"]  # the visited row is as it was at the entry
        before = self._equal(now | carried | {"#": self.count}, "loop.", False)
        during = before | world.oracles()
        moved = {f"loop.{k}": value_of(loop["step"][k], during) for k in loop["fields"]}
        require_kinds(loop["fields"], {k: moved[f"loop.{k}"] for k in loop["fields"]})
        require(all(not ((change := moved[k] - before[k]) - change.only()).terms for k in tables), "one row changes")
        after = self._equal(before | moved | {"#": self.count + 1}, "loop.", True) | ends
        before |= ends | {name: world.any(name.replace(".g", " "), "vector") for name in marks}
        after |= {name: before[name] + world.gradient("fi", x) / world.n for name, x in marks.items()}
        for k, text in enumerate(self.case["uniform"] if self.program["order"] == "rr" else ()):
            table = value_of(text, now)  # at any place in a fresh order, each row is as likely as another
            world.facts[f"mean row {k}"] = table.drawn() @ table.drawn() - table @ table
        if self.program["order"] in ("rr", "so") and self.case["marks"][:1] == ["star.x"]:
            # The gradients at x* are sampled without replacement, and (n − #)/(n − 1) ≤ (n + 1 − #)/n for # ≥ 1.
            mean, share = world.pulls.mean(), self.count / world.n
            drift, spread = before["seen.g0"] - share * mean, (world.pulls - mean) @ (world.pulls - mean)
            world.facts["shuffled"] = share * (1 - share + 1 / world.n) / world.n * spread - drift @ drift
        row = {k: v for k, v in now.items() if not k.startswith("rows.")} | ends
        row |= {k: now[k].drawn() for k in now if k.startswith("now.")} | {
            "end" + k[4:]: moved[k].drawn() for k in tables
        }
        row |= {"fj.value": during["fi.value"], "fj.gradient": during["fi.gradient"]}
        if self.program["order"] in ("cyclic", "so"):
            row["rows.ranked"] = lambda x: (self.count + 1) / world.n * (x @ x)
        return world, before, after, row

    def _epoch_goals(self) -> Iterator[tuple[str, Goal]]:
        """A guard is a further invariant of the epoch, which can be cited as an inequality."""
        for name, k in product(("entry", "inner"), [*range(len(self.case["guards"])), None]):
            (world, before, after, row), n = self._visit(name == "entry"), self.names["n"]
            states = [{k: v for k, v in state.items() if not re.match(r"(end|seen)\.", k)} for state in (before, after)]
            world.facts |= {f"guard {j}": value_of(x, states[0]) for j, x in enumerate(self.case["guards"]) if before}
            if k is not None:
                yield f"guard {k} {name}", Goal(world, value_of(self.case["guards"][k], states[1]), [])
            else:
                yield (
                    name,
                    Goal(world, 0, [(n, "inner", after), *[(-n, "inner", before), (ONE, "tally", row)] * bool(row)]),
                )

    def _room(self, now: Names) -> Any:
        """The bound less the metric."""
        text = self.program["metric"]["value"]
        metric = value_of(text, now) if not self.is_mean or not self.ends - self.last else 0
        metric = (now["kept.sum"] + metric) / (self.last - self.first + 1) if self.is_mean else metric
        room = Form() + sum(weight * now[f"kept.z{k}"] for k, (weight, _, _) in enumerate(self.kept)) - metric
        require(self.program["relation"] == "<=" or not room.terms, "the two sides are the same")
        return room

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


def require_kinds(kinds: dict[str, str], fields: Names) -> None:
    for name, value in fields.items():
        require(kinds[name] in ("vector", "table"), "a field is a vector or a table")
        if kinds[name] == "vector":
            value.varies()  # which requires that it is no table


def texts_in(part: Any) -> Iterator[str]:
    if isinstance(part, str):
        yield part
    elif isinstance(part, dict | list):
        for value in part.values() if isinstance(part, dict) else part:
            yield from texts_in(value)


def symbols_of(program: dict[str, Any]) -> set[str]:
    """The claim's own symbols. It requires that the program means the same whatever the proof says."""
    loop, unknowns = program["loop"] or {}, program["unknowns"]
    require(program["relation"] in ("<=", "=="), "it is an upper bound or an identity")
    require(program["order"] in (None, "iid", *EPOCHS), "the order is of a known kind")
    require(not loop or program["order"] in EPOCHS, "an epoch's order visits each component once")
    require(not unknowns.keys() & {"fi", "fj"}, "fi and fj are components of f")
    parts = [stated.get(k) for stated in unknowns.values() for k in ("each", "average", "class")]
    parts += [program[k] for k in ("conditions", "bound", "start", "update", "measures", "metric")]
    parts += [loop.get("entry"), loop.get("step"), program.get("assumes")]
    named = {"n", "T"}.union(*map(references, texts_in(parts)))
    require(not any(name.startswith(OF_THE_PROOF) for name in named), "the program names no part of the proof")
    return {name for name in named if "." not in name} - {"t", "#", *program["measures"]}


def sides_of(split: str) -> tuple[str, str]:
    """T and n are whole numbers."""
    text = ast.unparse(parsed(split))
    return f"({text}) {'>= 1' if text in ('T', 'n - 1') else '> 0'}", f"({text}) <= 0"


def check_cases(program: dict[str, Any], case: dict[str, Any], conditions: list[str]) -> list[tuple[str, str]]:
    """Returns the values to which the proof is confined."""
    symbols = symbols_of(program)
    if "split" in case:
        require(references(case["split"]) <= symbols, "a case split names only the claim's own symbols")
        parts = zip(case["cases"], sides_of(case["split"]), strict=True)
        return [pin for part, side in parts for pin in check_cases(program, part, [*conditions, side])]
    require({entry[0] for entry in case["domain"]} <= symbols, "a box has only the claim's own symbols")
    Induction(program, case, conditions).check()
    return [(symbol, value[0]) for symbol, shape, *value in case["domain"] if shape == "at"]
