"""The checker's goals for a template, as forms that are linear in what a search may choose."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import combinations
from typing import Any, NamedTuple

from ..checker.algebra import Form
from ..checker.expressions import value_of
from ..checker.induction import Induction
from ..checker.ratios import Ratio
from ..checker.world import DRAWN, ROW, Random, World
from .effort import Effort
from .polynomials import Polynomial, Quotient, Ring
from .templates import Template

# With an epoch the system is large already, so it goes without the inequalities of wider classes.
_SPARED_INSIDE, _SPARED_OUTSIDE = r"f |fi (convex|descent)", r"fi (convex|descent)|f descent"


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
    vectors: Callable[[], list[Quotient]]  # those that its forms multiply
    preferred: list[Quotient]  # vectors in which it is to be written, each in place of another

    @property
    def is_apart(self) -> bool:
        """Whether it has nothing to choose but its own weights."""
        return self.name.startswith(("sign", "guard"))


def _distinct(vectors: Iterable[Any]) -> list[Any]:
    def label(weight: Any) -> Any:
        return (
            (weight.scale, frozenset(weight.factors.items()))
            if isinstance(weight, Ratio)
            else weight
        )

    return list({frozenset((k, label(w)) for k, w in x.terms.items()): x for x in vectors}.values())


def _noted(world: World) -> list[Any]:
    """A list that gathers the factors of each inner product that is taken in this world."""
    factors: list[Any] = []

    def product(x: Random, y: Random) -> Form:
        factors.append((x, y))
        return Random.__matmul__(x, y)

    world.vectors.__matmul__ = product
    return factors


class Goals:
    def __init__(
        self, induction: Induction, template: Template, effort: Effort, level: int
    ) -> None:
        self.template, self.makers = template, set[tuple[str, int]]()
        self._pace = value_of(template.pace, induction.names)
        self._spared = _SPARED_OUTSIDE if induction.program["loop"] else "$"
        traced = [
            (
                name,
                goal,
                factors := _noted(goal.world),
                self._evaluated(goal),
                len(factors),
                dict(goal.world.rows()),
            )
            for name, goal in induction.goals()
        ]
        effort.spend(
            0.05
            + 2e-4 * sum(len((Form() + row).terms) for *_, rows in traced for row in rows.values())
        )
        self.ring = ring = Ring(induction.domain)
        self.base: Polynomial = self._quotient(
            traced[-1][1].fixed
        ).bottom  # of the bound's multiple
        self.horizon = ring.names.index("w.T") if "w.T" in ring.names else None
        room = self._quotient(traced[-1][1].fixed).top.values()
        is_plain = self.horizon is not None and not ring.ranges[self.horizon][0]
        growth = (
            max((weight.degrees()[self.horizon] for weight in room), default=0) if is_plain else 1
        )
        self.base_degrees = [
            max((int(w.degrees()[k]) for w in room), default=0) for k in range(len(ring.names))
        ]
        self.more_time = int(growth > 0 and level > 1)  # beyond the bound's degree in T
        self._degrees = {
            "invariant": growth + self.more_time,
            "inner": template.epoch_degree,
            "tally": 0,
        }
        effort.spend(4e-4 * sum(len(forms) for _, _, _, values, *_ in traced for forms in values))
        self.goals = [self._linear(*parts) for parts in traced]

    def _evaluated(self, goal: Any) -> list[list[Any]]:
        """Notes the forms that bring in samples, on which the inequalities' names depend."""
        found: list[list[Any]] = []
        for _, part, names in goal.parts:
            found.append([])
            for k, text in enumerate(self.template.forms[part]):
                count = len(goal.world.labels), len(goal.world.facts)
                found[-1].append(Form() + value_of(text, names))
                self.makers |= (
                    {(part, k)}
                    if (len(goal.world.labels), len(goal.world.facts)) != count
                    else set()
                )
        return found

    def _quotient(self, form: Any) -> Quotient:
        return self.ring.quotient(Form() + form)

    def _vectors(self, world: World, factors: list[Any], count: int) -> list[Quotient]:
        """The factors, and differences: of gradients, and of the first `count` squared ones.

        The parts that vary over the components are vectors of their own.
        """
        parts = []
        squared = _distinct(x for x, y in factors[:count] if not (x - y).terms)[:14]
        pairs = [*combinations(squared, 2)]
        pairs += [
            (a.gradient, b.gradient)
            for own in world.samples.values()
            for a, b in combinations(own, 2)
        ]
        for x in _distinct([*(x for pair in factors for x in pair), *(x - y for x, y in pairs)]):
            for whole in (
                x.mean() + x.moved(lambda k, tag, w: (DRAWN, w * (tag == ROW))),
                x.drawn(),
            ):
                parts += [
                    Form(((k,), w) for (k, _), w in whole.terms.items() if k % 2 == odd)
                    for odd in (0, 1)
                ]
        found = (self.ring.quotient(part) for part in parts if len(part.terms) > 1)
        return list({str(x): x for x in found}.values())

    def _linear(
        self,
        name: str,
        goal: Any,
        factors: list[Any],
        values: list[list[Any]],
        count: int,
        rows: dict[str, Any],
    ) -> Goal:
        terms: dict[Choice, list[tuple[Any, Quotient]]] = {}
        for (weight, part, names), listed in zip(goal.parts, values, strict=True):
            clock = names["#"] / names["n"] if part == "inner" else names["t"]
            for k, form in enumerate(map(self._quotient, listed)):
                factor = weight
                for power in range(self._degrees[part] + 1):
                    terms.setdefault(Choice(part, k, power), []).append(
                        (self.ring.parts(factor), form)
                    )
                    factor = factor * clock
        forms = {choice: self.ring.combined(parts) for choice, parts in terms.items()}
        spared = _SPARED_INSIDE if name.endswith(("entry", "inner")) else self._spared
        spared += "|shuffled" * (self.template.pace == "1")
        cited = {
            Choice(name, k): self._quotient(row)
            for k, row in rows.items()
            if not re.match(spared, k)
        }
        fixed = self._quotient(goal.fixed)
        forms[SCALE] = Quotient(fixed.top, self.ring.one) if name in ("end", "lemma") else fixed
        return Goal(
            name,
            {c: f for c, f in forms.items() if f.top},
            {c: f for c, f in cited.items() if f.top},
            functools.cache(lambda: self._vectors(goal.world, factors, count)),
            self._at_pace(goal) if name == "inner" and self.template.pace != "1" else [],
        )

    def _at_pace(self, goal: Any) -> list[Quotient]:
        """The gradients at x* count only as far as they move the iterate, which may be very little.

        Left as they are, they would make every matrix nearly singular for short steps.
        """
        before, samples = goal.parts[1][2], goal.world.samples
        first, *rest = (before[f"seen.g{k}"] for k in range(len(self.template.marks)))
        pulls = (
            x - samples["f"][0].gradient for x in (samples["fi"][0].gradient, goal.world.pulls)
        )
        vectors = [*(x - first for x in rest), *(self._pace * x for x in (first, *pulls))]
        return [
            self.ring.quotient(Form(((k,), w) for (k, _), w in x.terms.items())) for x in vectors
        ]
