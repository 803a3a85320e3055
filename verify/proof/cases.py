"""Climbs from plain invariants to rich ones, and splits the parameters into cases if that helps."""

from __future__ import annotations

import contextlib
import functools
import logging
import operator
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

import sympy

from ..checker.expressions import value_of
from ..checker.induction import sides_of
from ..checker.reals import Rejected, surely
from ..evidence.notation import Symbols
from ..tracing.code import code_of
from .box import Box, Case, Failure, Task
from .domains import FAILURES, Plan, domain_of, plans, run_texts, undecided, unlimited
from .polynomials import quoted
from .templates import LEVELS

_log = logging.getLogger(__name__)
Splits = tuple[str, ...]  # the conditions that make a case, beyond the claim's own
_DEEPEST, _HALF = 6, "1 * ("  # a split that halves a range is marked so, and is made only once


class Cases:
    """`failure` is that of the search which came furthest."""

    def __init__(self, task: Task) -> None:
        self._task, self._program = task, task.program
        self._plans = functools.cache(self._planned)
        self._unclear = functools.cache(self._left_open)
        self._boxes: dict[str, Box | None] = {}
        self._proved: dict[Splits, Case] = {}
        self.failure = Failure(-1, "the conditions give every symbol a limit")

    def proof(self, splits: Splits = (), highest: int = LEVELS - 1) -> Case | None:
        if splits not in self._proved:
            levels = range(highest + 1) if self._task.level is None else [self._task.level]
            ways = (way for level in levels for way in self._ways(splits, level))
            if not (case := next(filter(None, ways), None)):
                return None
            self._proved[splits] = case
        return self._proved[splits]

    def _conditions(self, splits: Splits) -> list[str]:
        return [*self._program["conditions"], *splits]

    def _planned(self, splits: Splits) -> list[Plan]:
        return plans(self._program, self._conditions(splits), self._task.pinned, self._task.effort)

    def _left_open(self, splits: Splits) -> list[tuple[str, int]]:
        if not (found := self._plans(splits)):
            return []
        domain = domain_of(found[0].entries, self._conditions(splits))
        return [part for text in run_texts(self._program) for part in undecided(text, domain)]

    def _split(self, splits: Splits, split: str, level: int) -> Case | None:
        if len(splits) >= _DEEPEST or {*sides_of(split)} & {*splits}:
            return None
        cases = []
        for side in sides_of(split):
            if not (case := self.proof((*splits, side), level)):
                return None
            cases.append(case)
        return {"split": split, "cases": cases}

    def _by_signs(self, splits: Splits, split: str, level: int) -> Case | None:
        """No box has the shape of a side, so each keeps the whole box, and may cite its sign."""
        outline = {
            "domain": [*map(list, self._plans(splits)[0].entries)],
            "hints": [],
            "signs": [split],
        }
        cases = []
        for own in ((*splits, side) for side in sides_of(split)):
            tries = (
                self._on_box(own, outline | {"begins": 0}, level, plain) for plain in (True, False)
            )
            if not (case := self._proved.get(own) or next(filter(None, tries), None)):
                return None
            cases.append(self._proved.setdefault(own, case))
        return {"split": split, "cases": cases}

    def _ways(self, splits: Splits, level: int) -> Iterator[Case | None]:
        found, unclear = self._plans(splits), self._unclear(splits)
        if not found:
            for symbol in unlimited(self._program, self._conditions(splits))[:1]:
                yield self._split(splits, quoted(symbol), level)
        for part in unclear:
            sides = [(*splits, side) for side in sides_of(part[0])]
            fits = all(self._plans(side) and part not in self._unclear(side) for side in sides)
            is_clean = fits and not any(self._plans(side)[0].lost > found[0].lost for side in sides)
            if not is_clean and unclear == [part] and not self._program["loop"]:
                yield self._by_signs(splits, part[0], level)
            if fits:
                yield self._split(splits, part[0], level)
                return
        plainest = sorted(found, key=lambda plan: len(str(plan.entries)))
        for plan, hints in product(plainest, product(*(range(count) for _, count in unclear[:3]))):
            case = {"domain": [*map(list, plan.entries)], "hints": [*hints, 0, 0] if hints else []}
            # Beginning after one update can give a plainer invariant, or the only one.
            for only_plain, begins in product((True, False), (0, 1)):
                yield self._on_box(splits, case | {"begins": begins}, level, only_plain)
        for split in (
            self._helpful(splits, max(found, key=lambda plan: bool(plan.rivals))) if found else ()
        ):
            yield self._split(splits, split, level)

    def _helpful(self, splits: Splits, plan: Plan) -> Iterator[str]:
        """Which of two limits is tighter; whether the divisor L − mu is 0; half a range."""
        domain = domain_of(plan.entries, self._conditions(splits))
        for first, second in plan.rivals[:1]:
            with contextlib.suppress(*FAILURES):
                gap = Symbols(domain, plan.entries).of(
                    value_of(f"{first} - ({second})", domain.names)
                )
                yield code_of(sympy.expand(sympy.numer(gap)))
        for stated in self._program["unknowns"].values():
            has = stated.get("average", {}) | stated.get("each", {}) | stated.get("class", {})
            if {"smooth", "strongly_convex"} <= has.keys():
                gap = value_of(split := f"{has['smooth']} - {has['strongly_convex']}", domain.names)
                if gap and not surely(operator.gt, gap, 0):
                    yield split
                    break
        bounded = [entry for entry in plan.entries if entry[1] == "linear" and entry[3] != "0"]
        if bounded and self.failure.stage in (0, 2) and not any(_HALF in side for side in splits):
            name, _, low, size = bounded[-1]
            with contextlib.suppress(*FAILURES):
                middle = value_of(f"{low} + ({size})/2", domain.names)
                text = code_of(Symbols(domain, plan.entries).of(middle))
                yield f"{_HALF}{quoted(name)} - ({text}))"

    def _admits(self, point: Mapping[str, Any]) -> bool:
        """A box may be wider than the claim."""
        for condition in self._program["conditions"]:
            with contextlib.suppress(*FAILURES):
                if not value_of(condition, dict(point)):
                    return False
        return True

    def _on_box(self, splits: Splits, case: Case, level: int, only_plain: bool) -> Case | None:
        outcome: Any
        try:
            if (key := str((splits, case))) not in self._boxes:
                self._boxes[key] = None  # if it cannot be made, it is not tried again
                self._boxes[key] = Box(self._task, self._conditions(splits), case)
            outcome = (box := self._boxes[key]) and box.search(level, only_plain)
        except Rejected as need:
            outcome = Failure(0, str(need))
        except FAILURES:
            _log.debug("the goals cannot be stated", exc_info=True)
            outcome = Failure(0, "each coefficient is a rational function of t and the parameters")
        if isinstance(outcome, Failure) and not self._admits(outcome.point or {}):
            outcome = outcome._replace(point=None) if self.failure.stage < 1 else None
        if isinstance(outcome, Failure) and outcome.stage >= self.failure.stage + case["begins"]:
            self.failure = outcome
        return outcome if isinstance(outcome, dict) else None
