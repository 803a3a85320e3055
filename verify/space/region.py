"""Where a claim's conditions can be met: its sizes and constants, and what depends on the start."""

from __future__ import annotations

import contextlib
import itertools
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from ...bounds.claim import Claim
from ...bounds.evaluate import UNDEFINED, evaluate, has_loops, is_true, names_in
from ...bounds.symbols import T, n
from ...solvers.errors import OutsideClass
from ...solvers.exact import Exact, rounded
from ..tracing.run import Case, Values, free_parts, measured_at_start
from .parameters import Choose, Interval, Space
from .repair import repaired
from .scales import natural_size
from .variables import numbers

_SIZES = (1, 2, 3, 4, 5, 6, 8, 12, 16, 32)
_KAPPAS = numbers(2, 1, "5/4", "3/2", 4, 10, 100)
SCALES = numbers(1, 1, 1, 1, "1/100", 100)
_ROLES = {"smooth": "L", "lipschitz": "G", "strongly_convex": "mu", "pl": "mu", "diameter": "D"}


class Size(NamedTuple):
    """Under narrow conditions, `anchor` holds values for all the symbols that meet them."""

    n: int
    kappa: Exact
    anchor: Values


class Region:
    """`pinned` fixes symbols by name."""

    def __init__(self, claim: Claim, pinned: Values) -> None:
        self.claim, self.pinned, self.space = claim, pinned, Space(claim, pinned)
        self.failed_conditions: set[str] = set()
        self.is_kinked = claim.assumption("each", "smooth") is None
        self.roles = {
            _ROLES[a.name]: a.constant
            for a in claim.assume[::-1]
            if a.name in _ROLES and (a.scope, a.name) != ("average", "smooth")
        }
        self._parts: dict[str, str] | None = None
        kappas = [pinned["kappa"]] if "kappa" in pinned else _KAPPAS
        counts = self.space.sizes(_SIZES)
        sizes = [
            Size(k, kappa, {}) for k in counts for kappa in kappas if self._is_feasible(k, kappa)
        ]
        is_rare = len({size.kappa for size in sizes}) < min(len(kappas), 2)
        if is_rare or self.space.is_tangled:
            self.space.repairs = True
            starts = [
                *((k, SCALES[0]) for k in kappas[:2] + kappas[5:6]),
                *((kappas[0], s) for s in SCALES[-2:]),
            ]
            anchored = (self._anchored(k, *start) for k in counts[:3] for start in starts)
            sizes += [size for size in anchored if size is not None]
        small = sorted({size.n for size in sizes})[:3]
        self.sizes = [size for size in sizes for _ in range(3 if size.n in small else 1)]

    def given(self, fixed: Values) -> Values:
        """The constants that numbers or `fixed` values give, by their usual letters."""
        found = {}
        for role, constant in self.roles.items():
            with contextlib.suppress(*UNDEFINED, KeyError):
                found[role] = evaluate(constant, fixed)
        return found

    def nominal(self, scale: Exact, kappa: Exact, fixed: Values) -> Values:
        """L, G and mu for an instance of this scale, whatever the claim calls them."""
        given = self.given(fixed)
        L = given.get("L", given.get("G", scale) if self.is_kinked else scale)
        if given.get("mu") and "L" not in given and not self.is_kinked:
            L = given["mu"] * kappa
        return {"L": L, "G": given.get("G", L), "mu": given.get("mu", L / kappa)}

    def by_symbol(self, nominal: Values, *roles: str) -> Values:
        """Those nominal values whose constant is a symbol, by its name."""
        constants = {role: self.roles[role] for role in roles if role in self.roles}
        return {c.name: nominal[role] for role, c in constants.items() if c.is_Symbol}

    def _is_feasible(self, count: int, kappa: Exact) -> bool:
        for scale, position in itertools.product(SCALES[-3:], (1, 0.5, 0.1, 0.9)):
            values = self.by_symbol(self.nominal(scale, kappa, self.pinned), "L", "mu")
            try:
                self.space.fill(values | {"n": count}, self.space.early, partial(probe, position))
            except OutsideClass as condition:
                self.failed_conditions.add(str(condition))
            else:
                return True
        return False

    def _anchored(self, count: int, kappa: Exact, scale: Exact) -> Size | None:
        claim, nominal = self.claim, self.nominal(scale, kappa, self.pinned)
        values = self.by_symbol(nominal, "L", "G", "mu") | {"n": count, "T": 3} | self.pinned
        for symbol in (*claim.constants, *claim.held, *claim.parameters):
            natural = 1 if symbol.is_integer else rounded(natural_size(claim, symbol, values), 0, 2)
            values.setdefault(symbol.name, natural)
        groups = (claim.parameters, [*sorted(claim.held, key=str), T], claim.constants, [n])
        tiers = itertools.accumulate(
            [s for s in group if s.name not in self.pinned] for group in groups
        )
        anchor = repaired(self.space.conditions, values, *tiers)
        return None if anchor is None else Size(anchor["n"], kappa, anchor)

    def horizon(self, values: Values, wanted: int) -> int:
        """The wanted horizon, or the next that the conditions allow if that checks none."""
        conditions = [c for c in self.claim.conditions if "T" in names_in(c) <= {"T", *values}]
        if "T" in self.pinned or not conditions or any(map(has_loops, conditions)):
            return wanted

        def is_allowed(horizon: int) -> bool:
            return all(is_true(condition, values | {"T": horizon}) for condition in conditions)

        if not self.claim.depends_on_horizon and any(map(is_allowed, range(wanted, 0, -1))):
            return wanted
        return next(filter(is_allowed, (*range(wanted, 130), *range(130, 1001, 10))), wanted)

    def require_pins(self, values: Values, pins: Values) -> None:
        have = values | ({"kappa": values["L"] / values["mu"]} if "kappa" in pins else {})
        for name in have.keys() & pins.keys():
            if have[name] != pins[name]:
                raise OutsideClass(f"{name} = {pins[name]}")

    def completed(self, case: Case, choose: Choose) -> Case:
        """The case with the parameters that depend on its start."""
        pinned = self.pinned.keys() & {symbol.name for symbol in self.claim.measured}
        if not self.claim.held and not pinned:
            return case
        values = measured_at_start(self.claim, case).values
        for name in pinned & values.keys():
            if values[name] > self.pinned[name]:
                raise OutsideClass(f"{name} ≤ {self.pinned[name]}")
        return replace(case, values=self.space.fill(values, self.space.late, choose))

    def parts(self, case: Case) -> dict[str, str]:
        if self._parts is None:
            self._parts = free_parts(self.claim, case)
        return self._parts


def probe(position: float, symbol: Any, within: Interval) -> Any:
    return within.at(1 if symbol.name == "step" else position)


def extreme(symbol: Any, within: Interval) -> Any:
    return within.at(within.positions[0])
