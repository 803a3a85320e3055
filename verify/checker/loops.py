"""Runs a program that states one update, and so may be long, random, and not linear.

A block is a list of statements, and acts on every pool:
    let NAME VALUE      keep {NAME: VALUE}, which forgets the rest      return {NAME: VALUE}
    draw NAME, which is one component                                   batch NAME SIZE
    if TEST YES NO      coin CHANCE YES NO      need TEST ANSWER      repeat COUNT BLOCK
"""

from __future__ import annotations

import contextlib
import json
import math
import re
from bisect import bisect_right
from collections import ChainMap
from collections.abc import Callable
from fractions import Fraction
from itertools import accumulate, combinations_with_replacement, pairwise
from typing import Any

from .algebra import Vector
from .concrete_oracle import ConcreteOracle
from .draws import LEFT, Component, Drawing
from .expressions import value_of, whole
from .glides import glided
from .members import Listed
from .pools import Pool, Pooled, merged, variable
from .rational_functions import RationalFunction
from .reals import (
    ONE,
    UP,
    ZERO,
    Interval,
    Rejected,
    between,
    ends,
    extreme,
    fraction,
    require,
    root,
    shortened,
)

Advance = Callable[
    [list[Pool]], tuple[list[Pool], Vector]
]  # the pools after it, and what it adds to some sums


def is_narrow(number: Any) -> bool:
    low, high = ends(number)
    return bool(UP.subtract(high, low) * 10**40 <= 1 + abs(high))


def is_some(share: Any) -> bool:
    return isinstance(share, Pooled) or bool(share)


def rounded(value: Any) -> Any:
    """Within a long update, fractions would grow without end."""
    if isinstance(value, Vector):
        return Vector((k, shortened(entry, 17_000)) for k, entry in value.terms.items())
    return shortened(value, 17_000)


class Loop(Drawing):
    def __init__(
        self,
        document: dict[str, Any],
        world: ConcreteOracle,
        values: dict[str, Any],
        remembers: bool,
    ) -> None:
        super().__init__(document, world, remembers)
        require(
            all(name.startswith("set.") for name in self.program["settings"]),
            "a setting is called so",
        )
        self.may_merge, self.known = True, values | self._oracle()
        self.learn({})

    def _oracle(self) -> dict[str, Any]:
        world, starts = self.world, [*accumulate(self.counts)]
        kinds, asked = world.model.components, world.asked
        shares = [
            (Fraction(count, self.n), kind) for count, kind in zip(self.counts, kinds, strict=False)
        ]

        def chosen(i: Any) -> str:
            index = i.index if isinstance(i, Component) else whole(i)
            require(0 <= index < self.n, "an index is that of a component")
            return kinds[bisect_right(starts, index)]

        def index_of(i: Any) -> Fraction:
            is_own = not isinstance(i, Component) or i.is_own
            require(is_own, "a method that reads an index has no components that are drawn as one")
            return Fraction(i.index if isinstance(i, Component) else whole(i))

        def prox(member: Any, x: Vector, step: Any) -> Vector:
            if isinstance(step, Fraction) and step == 0:  # then a point of the domain stays
                return member.sample(x).x
            require(step > 0, "a prox has a positive step")
            return member.prox(x, step).x

        def prox_of(i: Any, x: Vector, step: Any) -> Vector:
            asked(chosen(i), point := prox(world.members[chosen(i)], x, step))
            return point

        def gradient(kind: str, x: Vector) -> Any:
            return asked(kind, x).gradient(x)

        return {f"the {name}": world.members[name] for name in world.model.others} | {
            **{
                "the r": world.r,
                "star.x": world.x_star,
                "call sqrt": lambda z: z.root() if isinstance(z, Pooled) else root(z),
            },
            **{f"free.{k}": world.free(*part)[0][0] for k, part in self.program["free"].items()},
            **{f"the {name}": world.spread(name, world.zero)[0][0] for name in world.model.noises},
            "f.grad": lambda i, x: gradient(chosen(i), x),
            "f.batch_grad": lambda batch, x: sum(
                (w * gradient(k, x) for w, k in zip(batch, kinds, strict=True) if is_some(w)),
                world.zero,
            ),
            "f.value": lambda i, x: asked(chosen(i), x).sample(x).value,
            "f.full_grad": lambda x: sum((w * gradient(k, x) for w, k in shares), world.zero),
            "f.full_value": lambda x: sum(
                (w * asked(k, x).sample(x).value for w, k in shares), ZERO
            ),
            "f.mean_square": lambda x: sum(
                (w * (gradient(k, x) @ gradient(k, x)) for w, k in shares), ZERO
            ),
            "f.residual": lambda x: world.residual("f", x)[0][0],
            "f.prox_of": prox_of,
            "f.infimum": lambda i: world.members[chosen(i)].infimum(),
            "f.index": index_of,
            **{"w.grad": lambda member, x: member.gradient(x), "w.prox": prox},
            **{
                "w.value": lambda member, x: member.sample(x).value,
                "w.entry": lambda x, k: x[whole(k)],
            },
            "w.vector": lambda *entries: Vector(zip(range(world.d), entries, strict=True)),
        }

    def learn(self, measured: dict[str, Any]) -> None:
        """A setting has a value once the measures that it reads have theirs."""
        self.known |= measured
        for name, text in self.program["settings"].items():
            with contextlib.suppress(KeyError):
                self.known[name] = value_of(text, self.known)

    def value(self, text: str, pool: Pool) -> Any:
        found = value_of(text, ChainMap(pool.names, self.known))  # type: ignore[arg-type]
        has_vectors = isinstance(found, Vector) or "@" in text or "f." in text
        self.spend(1 + len(text) // 8 + self.world.d * has_vectors + 2 * len(pool.moments.terms))
        return found

    def passes(self, test: str, pool: Pool) -> bool:
        require(isinstance(truth := self.value(test, pool), bool), "a test is a comparison")
        return bool(truth)

    def missing(self, statement: Any) -> None:
        raise Rejected("the program lists every branch that the run takes")

    def run(self, block: Any, pools: list[Pool]) -> list[Pool]:
        for statement in block if pools else ():
            match statement:
                case ["let", name, text]:
                    for pool in pools:
                        pool.names[name] = rounded(self.value(text, pool))
                case ["keep" | "return" as word, kept]:
                    for pool in pools:
                        urn = {LEFT: pool.names[LEFT]} if LEFT in pool.names else {}
                        pool.names = {
                            name: self.value(text, pool) for name, text in kept.items()
                        } | urn
                    pools = self.merged(pools) if word == "keep" else pools
                case ["batch", name, size] if self.shortcuts.get("urn"):
                    for pool in pools:
                        pool.names[name] = self.from_urn(pool, whole(self.value(size, pool)))
                case ["draw" | "batch" as word, name, *size]:
                    earlier, pools = pools, []
                    for pool in earlier:
                        outcomes = (
                            self.draws(pool.place)
                            if word == "draw"
                            else self.batches(pool.place, self.value(size[0], pool))
                        )
                        for chance, drawn, place in outcomes:
                            pools.append(pool if chance == 1 else pool.share(chance))
                            pools[-1].names[name], pools[-1].place = (
                                drawn,
                                pool.place if self.order == "iid" else place,
                            )
                    self.spend(len(pools))
                case ["need", test, answer]:
                    if not all(self.passes(test, pool) is answer for pool in pools):
                        self.missing(statement)
                case ["if" | "coin" as word, text, yes, no]:
                    chances = [
                        (pool, (self.passes if word == "if" else self.value)(text, pool))
                        for pool in pools
                    ]
                    require(
                        all(not isinstance(c, Pooled) and 0 <= c <= 1 for _, c in chances),
                        "a chance is from 0 to 1",
                    )
                    heads = [pool.share(ONE * c) for pool, c in chances if c > 0]
                    pools = self.run(yes, heads) + self.run(
                        no, [pool.share(ONE - c) for pool, c in chances if c < 1]
                    )
                case ["repeat", int(count), body]:

                    def once(pools: list[Pool], body: Any = body) -> tuple[list[Pool], Vector]:
                        return self.merged(self.run(body, pools)), Vector()

                    pools = self.repeated(once, count, pools)[0]
                case _:
                    raise Rejected("each statement is known")
        return pools

    def merged(self, pools: list[Pool], pooled: Any = ()) -> list[Pool]:
        self.spend(sum(len(pool.names) * self.world.d + 4 + pool.work for pool in pools))
        return merged(pools, self.world.d, pooled) if self.may_merge else pools

    def measure(self, metric: dict[str, Any], pools: list[Pool]) -> Any:
        after = self.run(metric["code"], [pool.share(ONE) for pool in pools])
        return sum((pool.total(pool.names["value"]) for pool in after), ZERO)

    def start(self) -> list[Pool]:
        hull = [(ONE, ONE)] if self.shortcuts["ranges"] else None
        first = Pool({}, (0, self.counts, ()), Vector([((0, 0), ONE)]), hull)
        self.known["t"] = ZERO
        return self.merged(self.run(self.program["start"], [first]), self.shortcuts["pooled"])

    def repeated(
        self, step: Advance, count: int, pools: list[Pool], kind: str = "inner"
    ) -> tuple[list[Pool], Vector]:
        """A step of the kind "update" advances t. So does one that is "watched", of which none may be skipped."""
        sums, steps, is_update = Vector(), 0, kind == "update"
        while count:
            is_due = (
                steps in (1, 128, 1024) and count > 100 and self.may_merge and pools[0].hull is None
            )
            is_due = is_due and kind != "watched"
            if is_due and (found := self.powered(step, count, pools, is_update)):
                return found[0], sums + found[1]
            if is_due and is_update and len(pools) == 1 and not self.shortcuts["pooled"]:
                pools, gains, done = self.glide(step, count - 1, pools[0])
                sums, count = sums + gains, count - done
            (pools, gains), steps, count = step(pools), steps + 1, count - 1
            sums = Vector((name, shortened(total)) for name, total in (sums + gains).terms.items())
        return pools, sums

    def glide(self, step: Advance, count: int, only: Pool) -> tuple[list[Pool], Vector, int]:
        """The one state, t and the sums go into one vector. Also returns how many updates were skipped."""
        shape = {name: isinstance(value, Vector) for name, value in only.names.items()}

        def flat(pools: list[Pool], sums: Vector) -> Vector:
            kinds = [
                (p.place, {k: isinstance(v, Vector) for k, v in p.names.items()}, p.moments.key)
                for p in pools
            ]
            require(
                kinds == [(only.place, shape, frozenset([((0, 0), ONE)]))], "a glide has one state"
            )
            parts: dict[Any, Any] = {("t",): self.known["t"]} | {
                ("sum", k): z for k, z in sums.terms.items()
            }
            for name, value in pools[0].names.items():
                parts |= {
                    (name, k, 0): z for k, z in (value.terms if shape[name] else {0: value}).items()
                }
            require(
                all(isinstance(z, Fraction | RationalFunction) for z in parts.values()),
                "a glide is exact",
            )
            return Vector(parts.items())

        def restored(x: Vector) -> tuple[list[Pool], Vector]:
            self.known["t"] = x["t",]
            names = {
                name: Vector((k, x[name, k, 0]) for k in range(self.world.d)) for name in shape
            }
            names = {name: value if shape[name] else value[0] for name, value in names.items()}
            sums = Vector((key[1], total) for key, total in x.terms.items() if len(key) == 2)
            return [Pool(names, only.place, only.moments, None)], sums

        def advance(x: Vector) -> Vector:
            pools, sums = restored(x)
            pools, gains = step(pools)
            return flat(pools, sums + gains)

        try:
            require(len(shape) * self.world.d <= 64, "a glide has few variables")
            state = flat([only], Vector())
        except Rejected:
            return [only], Vector(), 0
        state, done = glided(advance, state, count)
        pools, sums = restored(state)
        return self.merged(pools), sums, done

    def powered(
        self, step: Advance, count: int, pools: list[Pool], is_update: bool
    ) -> tuple[list[Pool], Vector] | None:
        """A step is linear in the moments. If it reaches few, and one matrix serves for every t, that is squared."""
        slots: dict[Any, int] = {}

        def flat(pools: list[Pool], sums: Vector) -> Vector:
            entries = [
                ((pool.key, pair), w) for pool in pools for pair, w in pool.moments.terms.items()
            ]
            entries += [((None, name), w) for name, w in sums.terms.items()]
            return Vector((slots.setdefault(slot, len(slots)), w) for slot, w in entries)

        def applied(x: Vector) -> Vector:
            terms = [
                (row, w * entry)
                for k, entry in x.terms.items()
                for row, w in columns[k].terms.items()
            ]
            self.spend(2 * len(terms))
            return Vector((row, shortened(w)) for row, w in Vector(terms).terms.items())

        x, columns, known = flat(pools, Vector()), list[Vector](), self.known
        try:
            times = {"t": between(known["t"], known["t"] + count - 1)} if is_update else {}
            while len(columns) < len(slots) <= 64:
                (key, pair), self.known = [*slots][len(columns)], known | times
                if times and any(
                    isinstance(member, Listed) for member in self.world.members.values()
                ):
                    del self.known["t"]  # such a member is asked about one point at a time
                if (
                    times and key and self.shortcuts["pooled"]
                ):  # moments have both signs, so may not share a range
                    kept = (
                        z
                        for _, x in key[1]
                        for z in (dict(x).values() if isinstance(x, frozenset) else [x])
                    )
                    require(not any(isinstance(z, Interval) for z in kept), "no state keeps t")
                unit = Vector([(pair, ONE)])
                columns.append(flat(*step([Pool.of(key, unit, None)])) if key else flat([], unit))
                require(all(map(is_narrow, columns[-1].terms.values())), "t makes no difference")
        except (Rejected, KeyError, ArithmeticError):
            return None
        finally:
            self.known = known
        if len(columns) < len(slots):
            return None
        for bit in bin(count)[:1:-1]:
            x, columns = applied(x) if bit == "1" else x, list(map(applied, columns))
        parts: dict[Any, list[Any]] = {}
        for (key, pair), k in slots.items():
            parts.setdefault(key, []).append((pair, x[k]))
        sums = Vector(parts.pop(None, ()))
        return [
            Pool.of(key, Vector(own), None) for key, own in parts.items() if Vector(own).terms
        ], sums

    def circled(self, pools: list[Pool], period: int, radius: Fraction) -> list[Pool]:
        """A box around the one state, which `period` updates map into itself, whatever t is."""
        [centre], hull, known = pools, [(ONE, ONE)], self.known
        require(
            list(centre.moments.terms) == [(0, 0)] and not self.shortcuts["pooled"],
            "a cycle starts from one state",
        )

        def widened(value: Any) -> Any:
            require(not isinstance(value, Pooled), "a cycle starts from one state")
            if isinstance(value, Vector):
                return Vector((k, widened(value[k])) for k in range(self.world.d))
            hull.append((-radius, radius))
            return variable(len(hull) - 1, hull) + value

        names = {name: widened(value) for name, value in centre.names.items()}
        sizes = {
            pair: radius ** sum(map(bool, pair))
            for pair in combinations_with_replacement(range(len(hull)), 2)
        }
        moments = Vector(
            (pair, between(-size, size) if any(pair) else ONE) for pair, size in sizes.items()
        )
        box = Pool(names, centre.place, moments, hull)
        self.may_merge, self.known, after = (
            False,
            {k: v for k, v in known.items() if k != "t"},
            box.share(ONE),
        )
        for _ in range(period):
            [after] = self.run(self.program["update"], [after])
        self.may_merge, self.known = True, known
        moves = [after.names[name] - value for name, value in centre.names.items()]
        entries = [
            z
            for move in moves
            for z in (move.terms.values() if isinstance(move, Vector) else [move])
        ]
        is_closed = after.place == centre.place and after.names.keys() == names.keys()
        require(
            is_closed and all(-radius <= z <= radius for z in entries),
            "the cycle returns into its box",
        )
        return [box]

    def chance_in_turn(self, start: list[Pool]) -> Fraction:
        """That a single shuffle visits the kinds as they are listed. Other shuffles must only add to the metric."""
        program, metric = self.program, self.program["metric"]
        measures = program["measures"].values()
        require(
            self.order == "so" and program["relation"] == "<=",
            "it is an upper bound, under a single shuffle",
        )
        is_early = (
            all(m["first"] == m["last"] == "0" for m in measures)
            and metric["first"] == metric["last"]
        )
        has_draws = re.search('"(draw|batch)"', json.dumps([program["start"], metric, *measures]))
        require(is_early and not has_draws, "the order moves only the metric, which is taken once")
        [first], d, self.known["t"] = (
            start,
            self.world.d,
            value_of(metric["last"], self.known | {"t": ZERO}),
        )
        is_affine = first.hull is None and first.names.keys() <= {*self.shortcuts["pooled"]}
        require(
            is_affine and not re.search('"(need|if|coin)"', json.dumps(program["update"])),
            "no order branches",
        )
        [second] = self.run(program["update"], [first.share(ONE)])
        require(
            second.names.keys() == first.names.keys(), "an update keeps the fields of the state"
        )
        anywhere = merged(
            [Pool(first.names, first.place, Vector([((0, 0), ONE)]), None)], d, first.names
        )
        for pool in self.run(metric["code"], anywhere):
            value = pool.names["value"]
            is_square = isinstance(value, Pooled) and value.expanded.is_nonnegative()
            require(is_square, "the metric is a quadratic in the state that is never negative")
        self.spend(10 * self.n)
        return Fraction(math.prod(map(math.factorial, self.counts)), math.factorial(self.n))

    def expectations(self, metrics: dict[str, Any], pools: list[Pool]) -> dict[str, Any]:
        """Of each metric, the mean or the least over its updates."""
        windows = {
            k: [whole(value_of(m[end], self.known)) for end in ("first", "last")]
            for k, m in metrics.items()
        }
        require(
            all(m["combine"] in ("mean", "least") for m in metrics.values()),
            "it takes a mean or a least value",
        )
        require(
            all(0 <= first <= last for first, last in windows.values()), "a metric has some updates"
        )
        entry, period, radius = self.shortcuts["cycle"] or (0, 0, "0")
        require(
            type(entry) is type(period) is int and min(entry, period) >= 0,
            "a cycle's start and length are counts",
        )
        stops = sorted({0, entry, *(end for window in windows.values() for end in window)})
        found = {
            k: self.measure(metrics[k], pools) for k, (first, _) in windows.items() if first == 0
        }
        for done, stop in pairwise(stops):
            running = [k for k, (first, last) in windows.items() if first <= done < last]
            lowest = [k for k in running if metrics[k]["combine"] == "least"]

            def step(
                pools: list[Pool], running: Any = running, lowest: Any = lowest, found: Any = found
            ) -> tuple[list[Pool], Vector]:
                if "t" in self.known:
                    self.known["t"] += 1
                pools = self.merged(
                    self.run(self.program["update"], pools), self.shortcuts["pooled"]
                )
                gains = {k: self.measure(metrics[k], pools) for k in running}
                found.update({k: extreme(min, found[k], gains.pop(k)) for k in lowest})
                return pools, Vector(gains.items())

            if period and done == entry:
                require(fraction(radius) > 0 and not running, "no mean runs over a cycle")
                pools, done = (
                    self.circled(pools, period, fraction(radius)),
                    stop - (stop - done) % period,
                )
            self.known["t"] = Fraction(done)
            pools, sums = self.repeated(step, stop - done, pools, "watched" if lowest else "update")
            self.known["t"] = Fraction(stop)
            found |= {k: found[k] + sums[k] for k in running}
            found |= {
                k: self.measure(metrics[k], pools)
                for k, (first, _) in windows.items()
                if first == stop
            }
        counts = {
            k: 1 if metrics[k]["combine"] == "least" else last - first + 1
            for k, (first, last) in windows.items()
        }
        return {k: found[k] / count for k, count in counts.items()}
