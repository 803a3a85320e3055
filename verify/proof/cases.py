"""Climbs from plain invariants to rich ones, and splits the parameters into cases where that helps."""

from __future__ import annotations

import functools
import operator
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

from ..checker.expressions import value_of
from ..checker.induction import sides_of
from ..checker.reals import Rejected, surely
from .box import Box, Case, Failure
from .domains import FAILURES, Entries, Plan, Program, domain_of, plans, run_texts, undecided
from .faces import Effort
from .templates import LEVELS

Splits = tuple[str, ...]  # the conditions that make a case, beyond the claim's own
_DEEPEST = 6


class Cases:
    def __init__(self, program: Program, hint: str | None, pinned: Mapping[str, str], effort: Effort) -> None:
        self._program, self._hint, self._pinned, self._effort = program, hint, pinned, effort
        self._plans, self._unclear = functools.cache(self._planned), functools.cache(self._left_open)
        self._boxes: dict[Any, Box | None] = {}
        self._proved: dict[Splits, Case] = {}
        self.failure = Failure(-1, "the conditions give every symbol a range")

    def proof(self) -> Case | None:
        return self._case((), LEVELS - 1)

    def _conditions(self, splits: Splits) -> list[str]:
        return [*self._program["conditions"], *splits]

    def _case(self, splits: Splits, highest: int) -> Case | None:
        if splits not in self._proved:
            ways = (way for level in range(highest + 1) for way in self._ways(splits, level))
            if not (case := next(filter(None, ways), None)):
                return None
            self._proved[splits] = case
        return self._proved[splits]

    def _planned(self, splits: Splits) -> list[Plan]:
        self._effort.spend(0.1)
        return plans(self._program, self._conditions(splits), self._pinned)

    def _left_open(self, splits: Splits) -> list[tuple[str, int]]:
        domains = [domain_of(plan.entries, self._conditions(splits)) for plan in self._plans(splits)[:1]]
        return [part for domain in domains for text in run_texts(self._program) for part in undecided(text, domain)]

    def _split(self, splits: Splits, split: str, level: int) -> Case | None:
        if len(splits) >= _DEEPEST or {*sides_of(split)} & {*splits}:
            return None
        cases = []
        for side in sides_of(split):
            if not (case := self._case((*splits, side), level)):
                return None
            cases.append(case)
        return {"split": split, "cases": cases}

    def _ways(self, splits: Splits, level: int) -> Iterator[Case | None]:
        found, unclear = self._plans(splits), self._unclear(splits)
        for part in unclear:
            sides = [(*splits, side) for side in sides_of(part[0])]
            if all(self._plans(side) and part not in self._unclear(side) for side in sides):
                yield self._split(splits, part[0], level)
                return
        for plan, hints in product(found, product(*(range(count) for _, count in unclear[:3]))):
            yield self._on_box(splits, plan.entries, hints, level)
        for split in self._helpful(splits, found[0]) if found else ():
            yield self._split(splits, split, level)

    def _helpful(self, splits: Splits, plan: Plan) -> Iterator[str]:
        """The exact inequalities of a class divide by L − mu, so they need that case apart."""
        names = domain_of(plan.entries, self._conditions(splits)).names
        for stated in self._program["unknowns"].values():
            has = stated.get("average", {}) | stated.get("each", {}) | stated.get("class", {})
            if {"smooth", "strongly_convex"} <= has.keys():
                gap = value_of(split := f"{has['smooth']} - {has['strongly_convex']}", names)
                if gap and not surely(operator.gt, gap, 0):
                    yield split
                    return

    def _on_box(self, splits: Splits, entries: Entries, hints: tuple[int, ...], level: int) -> Case | None:
        """Where the invariant has no value at the start, the induction begins after one update."""
        for begins in (0, 1):
            key = splits, entries, hints, begins
            try:
                if key not in self._boxes:
                    padded = [*hints, 0, 0] if hints else []
                    self._boxes[key] = None
                    self._boxes[key] = Box(self._program, self._hint, self._conditions(splits), entries, padded, begins, self._effort)
                outcome = (box := self._boxes[key]) and box.search(level)
            except FAILURES as need:
                from . import attempt as _a
                if _a.LOG and not begins: print("  rejected", level, repr(need))
                outcome = Failure(0, str(need) if isinstance(need, Rejected) else "each expression is a rational function")
            if isinstance(outcome, dict):
                return outcome
            if outcome and outcome.stage >= self.failure.stage + begins:
                self.failure = outcome
        return None
