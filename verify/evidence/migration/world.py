"""The leaves, samples and facts of one goal, numbered as schema 2 numbers them: as they are met."""

from __future__ import annotations

import operator
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

from ...checker.algebra import Combination
from ...checker.box import Box, Number, is_same
from ...checker.classes import Class
from ...checker.program import SIZE, Draw
from ...checker.reals import ONE, ZERO, require, surely
from ...checker.steps import Citation
from ...checker.terms import Term, apply
from ...induction.known import Known
from ...induction.lemmas import Sampled
from ...induction.polynomials import UNIT
from ...induction.prepared import Prepared
from ...tracing.substitution import substituted
from .texts import Role, Vector, with_roles

ORIGIN = Vector(apply("zero"), Combination())


class Sample(NamedTuple):
    """`given` is how the kernel is told of it: a gradient, a prox, or `is_subgradient`."""

    x: Vector
    gradient: Combination
    given: Term


class Assumed(NamedTuple):
    """A quantity whose expectation one of the program's assumptions keeps from being negative."""

    quantity: Term


@dataclass(frozen=True)
class Chance:
    """What a goal draws. With no drawn component, `index` is the variable of a mean over them."""

    index: Term
    averaged: tuple[Term, ...] = ()
    noises: Mapping[int, Term] = field(default_factory=dict)
    batches: tuple[Term, ...] = ()  # the sums over a batch that the program has


class World:
    """Within an epoch, "fi" is the visited component, and nothing is averaged."""

    def __init__(self, prepared: Prepared, box: Box, chance: Chance, is_inner: bool) -> None:
        self.prepared, self.setting, self.box = prepared, prepared.setting, box
        self.chance, self.is_inner, self.j = chance, is_inner, prepared.setting.j
        self.leaves: list[Term] = []
        self.ranked_leaves: set[int] = set()
        self.facts: dict[str, Known | Assumed] = {"1": Known(UNIT, None)}
        self._visited: dict[int, Combination] = {}  # each deviation in the visited row
        self._made: dict[Hashable, Vector] = {}
        self._ranked_tables: list[Vector] = []
        self.solution = self.any(apply("solution"))
        model = self.setting.model
        self.classes: dict[str, Class] = {name: model.classes[name] for name in model.others}
        optimal = {
            name: self.any(apply("optimal_gradient", name=name))
            for name in (["f", *model.others] if model.n else model.others)
        }
        if terms := ["f", *model.terms] if model.n else model.terms:
            rest = sum((optimal[name].leaves for name in terms[:-1]), Combination())
            optimal[terms[-1]] = Vector(optimal[terms[-1]].term, -rest)
        if model.n:
            table = self.any(apply("component_optimal_gradient", self.j), is_table=True)
            leaves = optimal["f"].leaves + table.leaves - self.mean(table).leaves
            self._optimal_rows = Vector(table.term, leaves)
            optimal["fi"] = self.drawn(self._optimal_rows)
            self.classes |= {"f": Class("sum", model.average.has), "fi": model.classes["f1"]}
        for _ in optimal:
            self.skip()
        self.samples = {k: [Sample(self.solution, g.leaves, g.term)] for k, g in optimal.items()}

    # Leaves.

    def _new(
        self, mean: Term, deviation: Term, role: Role = Role.DRAWN
    ) -> tuple[Combination, Combination]:
        k = len(self.leaves)
        self.leaves += [mean, deviation]
        return Combination([((k, Role.DRAWN), ONE)]), Combination([((k + 1, role), ONE)])

    def skip(self) -> None:
        """An unknown number takes a pair of leaves too."""
        self._new(ORIGIN.term, ORIGIN.term)

    def _expected(self, term: Term) -> Term:
        for draw in self.chance.averaged:
            term = apply("average", term, draw)
        return term

    def _over_rows(self, term: Term) -> Term:
        return apply("mean", term, self.j) if self.j in term.free else term

    def _split(self, term: Term, varies: bool) -> tuple[Combination, Combination]:
        """The leaves for its expectation, and for the rest."""
        mean = self._over_rows(self._expected(term) if varies else term)
        first, second = self._new(mean, term - mean)
        return first, second if varies else Combination()

    def any(self, term: Term, is_table: bool = False, visited: Vector | None = None) -> Vector:
        """A vector or table of which nothing is known, unless it is its `visited` row."""
        if not is_table:
            return Vector(term, self._new(term, ORIGIN.term)[0])
        deviation, k = term - apply("mean", term, self.j), len(self.leaves) + 1
        own = deviation if self.is_inner else self._at_index(deviation)
        mean, rows = self._new(apply("mean", term, self.j), own, Role.ROW)
        if self.is_inner and visited is None:
            self._visited[k] = self.any(self._at_index(deviation)).leaves
        elif visited is not None:
            self._visited[k] = visited.leaves - mean
        return Vector(term, mean + rows)

    def once(self, key: Hashable, make: Callable[[], Vector]) -> Vector:
        if key not in self._made:
            self._made[key] = make()
        return self._made[key]

    # Tables.

    def _at_index(self, row: Term) -> Term:
        index = self.chance.index
        return row if index is self.j else substituted(row, {self.j: index})

    def mean(self, table: Vector) -> Vector:
        shares = {Role.DRAWN: ONE, Role.ONLY: 1 / self.box.values[SIZE]}
        parts = table.leaves.terms.items()
        leaves = Combination(
            ((k, Role.DRAWN), w * shares.get(role, ZERO)) for (k, role), w in parts
        )
        return Vector(apply("mean", table.term, self.j), leaves)

    def drawn(self, table: Vector) -> Vector:
        leaves = Combination()
        for (k, _), weight in table.leaves.terms.items():
            leaves += self._visited.get(k, Combination([((k, Role.DRAWN), ONE)])) * weight
        return Vector(self._at_index(table.term), leaves)

    def only(self, table: Vector) -> Vector:
        row, is_drawn = self.drawn(table), apply("equal", self.j, self.chance.index)
        leaves = with_roles(row.leaves, lambda _: Role.ONLY)
        return Vector(apply("cond", is_drawn, row.term, ORIGIN.term), leaves)

    def dot(self, x: Vector, y: Vector) -> Term:
        return self._over_rows(x.term @ y.term)

    def sampled(self, row: Term, order: Term) -> Sampled:
        """Its lemmas are named after the fact that comes next."""
        return self.prepared.sampled(row, order, str(len(self.facts)))

    def fixed_order(self) -> Term:
        orders: list[Draw] = [draw for draw in self.setting.program.draws if not draw.counters]
        require(orders, "the claim's run has one order")
        return orders[0].at()

    def ranked(self, table: Vector) -> Term:
        """The mean of the squared rows, the k-th visited times k/n. It has leaves of its own."""
        for key in table.leaves.terms:
            self.once(key, partial(self._ranked_leaf, key[0]))
        own = self.sampled(table.term, self.fixed_order())
        ranked, mean = own.mean(own.ranked_square) / SIZE, own.mean(table.term)
        if not any(table.is_same(known) for known in self._ranked_tables):
            self._ranked_tables += [table, Vector(-table.term, -table.leaves)]
            lemma, harmonic = own.harmonic(), 1 + apply("log", SIZE)
            self.facts[f"harmonic {len(self.facts)}"] = Known(
                harmonic * ranked - mean @ mean,
                Citation(lemma.name, (SIZE,)),
                harmonic / SIZE / SIZE,
                (lemma,),
            )
        return ranked

    def _ranked_leaf(self, number: int) -> Vector:
        self.ranked_leaves.add(len(self.leaves))
        return self.any(self.leaves[number])

    def batch(self, call: Term, table: Vector, size: Term) -> Vector:
        """The mean of so many rows, drawn without replacement."""

        def make() -> Vector:
            count = self.box.value(size)
            sums = [s for s in self.chance.batches if is_same(self.box.value(s.operands[3]), count)]
            require(sums, "the claim's update takes a batch of that size")
            order, places = sums[0].operands[2:]
            own, mean = self.sampled(table.term, order), self.mean(table)
            term, lemma = own.sum_over(table.term, places) / places, own.shuffle_variance()
            self.facts[f"batch {len(self.facts)}"] = Known(
                own.variance_identity(places) / places,
                Citation(lemma.name, (places,)),
                1 / places,
                (lemma,),
            )
            return Vector(term, mean.leaves + self._new(ORIGIN.term, term - mean.term)[1])

        return self.once(("batch", call), make)

    # Oracles.

    def _asked(self, op: str, name: str, *operands: Term) -> Term:
        if name == "fi":
            return apply(f"component_{op}", self.chance.index, *operands)
        return apply(op, *operands, name=name)

    def _curvatures(self, name: str) -> tuple[Number, Number]:
        """A gradient is that at x*, plus the first times x − x*, plus the second times leaves."""
        own = self.classes[name]
        low, high = own.low if own.is_convex else ZERO, own.has.get("smooth")
        if high is None:
            return low, ONE
        is_known = own.is_convex and (is_same(high, low) or surely(operator.gt, high, low))
        return (low, high - low) if is_known else (ZERO, ONE)

    def _solved(
        self, name: str, x: Term, gradient: Term, varies: bool
    ) -> tuple[Combination, Combination]:
        """The new leaves of a sample, each times the second of the curvatures."""
        low, span = self._curvatures(name)
        if is_same(span, 0):
            self.skip()
            return Combination(), Combination()
        term_of, rest = self.setting.ring.term_of, gradient - self.samples[name][0].given
        rest = rest if is_same(low, 0) else rest - term_of(low) * (x - self.solution.term)
        mean, deviation = self._split(rest if is_same(span, 1) else rest / term_of(span), varies)
        return mean * span, deviation * span

    def sample(self, name: str, x: Vector) -> Sample:
        for known in self.samples[name]:
            if known.x.is_same(x):
                return known
        given, optimal = self._asked("gradient", name, x.term), self.samples[name][0].gradient
        if name == "fi" and not x.varies and not self.is_inner:
            shared = self.sample("f", x).gradient - self.samples["f"][0].gradient
            gradient = optimal + shared + self._solved(name, x.term, given, True)[1]
        else:
            mean, deviation = self._solved(name, x.term, given, x.varies)
            linear = (x.leaves - self.solution.leaves) * self._curvatures(name)[0]
            gradient = optimal + linear + mean + deviation
        is_flat = "indicator" in self.classes[name].has
        self.samples[name].append(Sample(x, Combination() if is_flat else gradient, given))
        return self.samples[name][-1]

    def gradient(self, name: str, x: Vector) -> Vector:
        return Vector(self._asked("gradient", name, x.term), self.sample(name, x).gradient)

    def value(self, name: str, x: Vector) -> Term:
        self.sample(name, x)
        return self._asked("value", name, x.term)

    def gradients(self, points: Vector) -> Vector:
        """Of all the components, at one point or at a table with one for each."""
        term = apply("component_gradient", self.j, points.term)
        if self.is_inner:
            return Vector(term, self._optimal_rows.leaves)
        leaves = self.sample("fi", self.drawn(points)).gradient
        return Vector(term, with_roles(leaves, lambda k: Role.ROW if k % 2 else Role.DRAWN))

    def values(self, points: Vector) -> Term:
        self.sample("fi", self.drawn(points))
        return apply("mean", apply("component_value", self.j, points.term), self.j)

    def prox(self, name: str, x: Vector, step: Term) -> Vector:
        size, low = self.box.value(step), self._curvatures(name)[0]
        given = self._asked("prox", name, x.term, step)
        for known in self.samples[name]:
            if not (known.x.leaves + known.gradient * size - x.leaves).terms:
                return Vector(given, known.x.leaves)
        leaves = self._solved(name, given, (x.term - given) / step, x.varies or name == "fi")
        rest = sum(leaves, self.samples[name][0].gradient - self.solution.leaves * low)
        point = Vector(given, (x.leaves - rest * size) / (1 + size * low))
        self.samples[name].append(Sample(point, rest + point.leaves * low, given))
        return point

    # Noises and assumptions.

    def _noise_draw(self, call: Term) -> Term:
        require(int(call.name) in self.chance.noises, "the claim's update draws the file's noises")
        return self.chance.noises[int(call.name)]

    def _limit(self, name: str, call: Term, size: Term, error: Vector) -> None:
        if (variance := self.setting.model.noises[name].has.get("variance")) is not None:
            room = self.setting.ring.term_of(variance) * size - self.dot(error, error)
            self.facts[f"{name} {call.name} variance"] = Assumed(room)

    def noise(self, name: str, call: Term, size: Term = UNIT, at: Vector | None = None) -> Vector:
        """One `at` a point depends on that alone."""

        def make() -> Vector:
            term = self._noise_draw(call) if at is None else apply("error", at.term, name=name)
            bias, rest = self._split(term, at is None or at.varies)
            is_unbiased = "unbiased" in self.setting.model.noises[name].has
            error = Vector(term, rest if is_unbiased else bias + rest)
            self._limit(name, call, size, error)
            return error

        return self.once((name, call), make)

    def noises(self, name: str, call: Term, size: Term = UNIT) -> Vector:
        """One for each row of a table."""

        def make() -> Vector:
            row = apply("row", self._noise_draw(call), self.j)
            mean = apply("mean", row, self.j)
            bias, shared = self._split(mean, True)
            steady = self._expected(row - mean)
            leaves = shared + self._new(ORIGIN.term, row - mean - steady, Role.NOISE)[1]
            is_unbiased = "unbiased" in self.setting.model.noises[name].has
            if not is_unbiased:
                leaves += bias + self._new(ORIGIN.term, steady, Role.ROW)[1]
            self._limit(name, call, size, error := Vector(row, leaves))
            if is_unbiased:
                room = self.dot(error, error) - SIZE * (mean @ mean)
                self.facts[f"independent {len(self.facts)}"] = Assumed(room)
            return error

        return self.once((name, call), make)

    def assume(self, quantity: Term) -> None:
        self.facts[f"assumption {len(self.facts)}"] = Assumed(quantity)

    def assume_subgradient(self, name: str, x: Vector, gradient: Vector) -> None:
        self.skip()
        given = apply("is_subgradient", x.term, gradient.term, name=name)
        self.samples[name].append(Sample(x, gradient.leaves, given))

    def oracles(self) -> dict[str, Any]:
        """What the file's expressions can name. "fj" is the component of a table's row."""
        found: dict[str, Any] = {"star.x": self.solution, "star.zero": ORIGIN, "@": self.dot}
        found |= {"rows.mean": self.mean, "rows.drawn": self.drawn, "rows.only": self.only}
        found |= {"rows.ranked": self.ranked, "rows.batch": self.batch, "star.assume": self.assume}
        found |= {"fj.gradient": self.gradients, "fj.value": self.values}
        of_maps = (self.gradient, self.value, self.prox, self.assume_subgradient)
        owners = [(self.classes, of_maps), (self.setting.model.noises, (self.noise, self.noises))]
        for names, calls in owners:
            for name in names:
                owner = name.replace("'", "_")
                found |= {f"{owner}.{call.__name__}": partial(call, name) for call in calls}
        return found
