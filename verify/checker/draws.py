"""The components that a run may draw next, and their chances, under each kind of order."""

from __future__ import annotations

import json
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate
from typing import Any

from .algebra import Vector
from .concrete_oracle import ConcreteOracle
from .expressions import whole
from .pools import Pool
from .rational_functions import RationalFunction
from .reals import ONE, ZERO, Interval, UnsupportedEvidence, require

LEFT: Any = ("left",)  # no program can name it: how many of the first kind an urn still holds


class SecondPass(Exception):
    """A shuffle that is made once need be remembered only if the run comes round to it again."""


@dataclass(frozen=True)
class Component:
    """One that is drawn: an index of its kind, which need not be its own."""

    index: int
    is_own: bool


class Drawing:
    """The instance lists kinds of component. `counts` says how many of each there are, in turn."""

    work_left = 20_000_000

    def __init__(self, document: dict[str, Any], world: ConcreteOracle, remembers: bool) -> None:
        self.remembers = remembers
        self.program, self.shortcuts, self.world = document["program"], document["shortcuts"], world
        self.order, self.counts, self.n = (
            self.program["order"],
            tuple(world.counts),
            sum(world.counts),
        )
        self.visits = [index for epoch in document["order"] for index in epoch]
        most = {"cyclic": 1, "any_order": len(self.visits), "rr": 0, "so": 0, "iid": 0}[self.order]
        is_order = all(sorted(epoch) == list(range(self.n)) for epoch in document["order"])
        require(
            is_order and len(document["order"]) <= most,
            "the given epochs are orders of the stated kind",
        )
        self.is_alike = len(self.counts) == 1 < self.n and "f.index" not in json.dumps(self.program)
        self.is_in_turn = {"all": False, "one for all": True}[self.program.get("orders", "all")]
        if self.is_in_turn:  # the program ignores labels, and so must the instance
            starts = {
                (part, world.free(part, *row)[0][0].key)
                for part, *row in self.program["free"].values()
            }
            is_even = len(self.counts) == 1 and len(starts) == len(dict(starts))
            require(
                is_even and self.order in ("rr", "so"),
                "the components are alike, as are a table's rows",
            )

    def spend(self, work: int) -> None:
        self.work_left -= work
        if self.work_left < 0:
            raise UnsupportedEvidence("its run takes too long")

    def draws(self, place: Any) -> Iterator[tuple[Any, Any, Any]]:
        """Each outcome's chance, component and place. A place has what is drawn, what is left, and the shuffle."""
        (drawn, left, past), starts = place, [0, *accumulate(self.counts)]
        require(not self.shortcuts.get("urn"), "only batches are drawn from an urn")
        after = 0 if self.order == "iid" else (drawn + 1) % (len(self.visits) or self.n)
        if self.is_alike:
            yield ONE, Component(0, False), place
        elif self.order in ("cyclic", "any_order"):
            yield (
                ONE,
                Component(self.visits[drawn] if self.visits else drawn, True),
                (after, left, past),
            )
        elif self.shortcuts.get("unlucky"):
            yield ONE, Component(drawn, False), (after, left, past)
        elif self.is_in_turn:
            require(past is not None, "one order stands for one shuffle only")
            yield (
                ONE,
                Component(drawn, True),
                (after, left, past if after or self.order == "so" else None),
            )
        elif past is None:
            raise SecondPass
        elif len(past) == self.n:
            yield (
                ONE,
                Component(starts[past[drawn]], self.counts[past[drawn]] == 1),
                (after, left, past),
            )
        else:
            for k in (k for k, count in enumerate(left) if count):
                rest = (*left[:k], left[k] - 1, *left[k + 1 :])
                kept = (
                    ()
                    if self.order != "so"
                    else (*past, k)
                    if self.remembers
                    else ()
                    if any(rest)
                    else None
                )
                place = after, rest if any(rest) else self.counts, kept
                yield Fraction(left[k], sum(left)), Component(starts[k], self.counts[k] == 1), place

    def batches(self, place: Any, size: Any) -> Iterator[tuple[Any, Any, Any]]:
        """As `draws`, with the share of each kind. Under independent draws, no component is in a batch twice."""
        size = (
            size if self.is_alike and isinstance(size, RationalFunction | Interval) else whole(size)
        )  # then any does the same
        require(
            size > 0 and (size <= self.n or self.order != "iid"),
            "a batch has from 1 to n components",
        )
        ends, found = (
            [*accumulate(self.counts)],
            Vector([((place, (ZERO,) * len(self.counts)), ONE)]),
        )
        for _ in range(1 if self.is_alike else size):
            self.spend(len(found.terms) * max(4, len(self.counts) ** 2 // 2))
            found = Vector(
                (
                    (
                        after,
                        tuple(x + (k == bisect_right(ends, i.index)) for k, x in enumerate(taken)),
                    ),
                    chance * more,
                )
                for (before, taken), chance in found.terms.items()
                for more, i, after in self.draws(before)
            )
        for (after, taken), chance in found.terms.items():
            yield chance, tuple(x / sum(taken) for x in taken), after

    def from_urn(self, pool: Pool, size: int) -> tuple[Any, Any]:
        """Of two kinds, the first one's share of a batch is hypergeometric. It becomes a new variable."""
        (drawn, *rest), left = pool.place, pool.names.get(LEFT, Fraction(self.counts[0]))
        require(
            self.order in ("rr", "iid") and len(self.counts) == 2,
            "an urn has two kinds, and a fresh order",
        )
        require(0 < size <= (held := self.n - drawn), "a batch lies within one epoch")
        mean, spread = left / held, Fraction(held - size, size * max(held - 1, 1))
        share = pool.extended(mean, mean * mean + mean * (1 - mean) * spread, (ZERO, ONE))
        if self.order == "rr":
            pool.place = (drawn + size) % self.n, *rest
            pool.names[LEFT] = left - size * share if size < held else Fraction(self.counts[0])
        return share, 1 - share
