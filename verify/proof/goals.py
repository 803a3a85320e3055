"""The checker's goals for a template, as forms that are linear in what a search may choose."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

from ..checker.algebra import Form
from ..checker.expressions import value_of
from ..checker.induction import Induction
from .faces import Effort
from .polynomials import Polynomial, Quotient, Ring
from .templates import Template
from .translation import Shifts

_EPOCH_DEGREE = 2


class Choice(NamedTuple):
    """Something whose weight is a polynomial in the parameters, for the search to choose.

    `part` is "scale", a part of the template, or the goal that may cite the inequality `name`.
    A form of the template is taken times a `power` of t, or of the share of an epoch that is done.
    """

    part: str
    name: Any
    power: int = 0


SCALE = Choice("scale", "")


@dataclass
class Goal:
    name: str
    forms: dict[Choice, Quotient]
    rows: dict[Choice, Quotient]
    shifts: dict[int, str]  # how each unknown vector moves with x*


class Goals:
    def __init__(self, induction: Induction, template: Template, shifts: Shifts | None, effort: Effort, more_time: int) -> None:
        self.template, self.makers = template, set[tuple[str, int]]()
        self._induction, self._shifts = induction, shifts
        traced = [(name, goal, self._evaluated(goal), dict(goal.world.rows())) for name, goal in induction.goals()]
        effort.spend(0.05 + 2e-4 * sum(len((Form() + row).terms) for *_, rows in traced for row in rows.values()))
        self.ring = ring = Ring(induction.domain)
        self.base: Polynomial = self._quotient(traced[-1][1].fixed).bottom  # of the bound's multiple
        self.horizon = ring.names.index("w.T") if "w.T" in ring.names else None
        room = self._quotient(traced[-1][1].fixed).top.values()
        is_plain = self.horizon is not None and not ring.ranges[self.horizon][0]
        growth = max((weight.degrees()[self.horizon] for weight in room), default=0) if is_plain else 1
        self._degrees = {"invariant": growth + more_time * (growth > 0), "inner": _EPOCH_DEGREE, "tally": 0}
        self.goals = [self._linear(*parts) for parts in traced]

    def _evaluated(self, goal: Any) -> list[list[Any]]:
        """Notes the forms that bring in samples. The inequalities' names depend on those."""
        found: list[list[Any]] = []
        for _, part, names in goal.parts:
            found.append([])
            for k, text in enumerate(self.template.forms[part]):
                count = len(goal.world.labels)
                found[-1].append(Form() + value_of(text, names))
                self.makers |= {(part, k)} if len(goal.world.labels) > count else set()
        return found

    def _quotient(self, form: Any) -> Quotient:
        kept = ((key, w) for key, w in (Form() + form).terms.items() if not (self._shifts and len(key) == 2 and key[0] == 0))
        return self.ring.quotient(Form(kept))

    def _linear(self, name: str, goal: Any, values: list[list[Any]], rows: dict[str, Any]) -> Goal:
        terms: dict[Choice, list[tuple[Any, Quotient]]] = {}
        for (weight, part, names), forms in zip(goal.parts, values, strict=True):
            clock = names["#"] / names["n"] if part == "inner" else names["t"]
            for k, form in enumerate(map(self._quotient, forms)):
                factor = weight
                for power in range(self._degrees[part] + 1):
                    terms.setdefault(Choice(part, k, power), []).append((factor, form))
                    factor = factor * clock
        forms = {choice: self.ring.combined(parts) for choice, parts in terms.items()}
        if name in ("end", "lemma") or name.startswith("sign"):
            fixed = self._quotient(goal.fixed)
            forms[SCALE] = fixed if name.startswith("sign") else Quotient(fixed.top, self.ring.one)
        is_inner = name in ("entry", "inner")  # f itself can wait until the epoch is over
        cited = {Choice(name, k): self._quotient(row) for k, row in rows.items() if not (is_inner and k.startswith("f "))}
        induction, shifts = self._induction, {}
        time = {"end": induction.ends, "step": induction.time + induction.begins}.get(name, induction.time)
        for k, (label, _) in enumerate(goal.world.labels if self._shifts else ()):
            shifts[2 * k] = self.ring.text_of(self._shifts and self._shifts.at(label, time))
        return Goal(name, {c: f for c, f in forms.items() if f.top}, {c: f for c, f in cited.items() if f.top}, shifts)
