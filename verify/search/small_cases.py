"""Draws admissible cases of a claim: an instance, its constants, parameters, a start, an order."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from ...solvers.errors import OutsideClass
from ...solvers.exact import rounded
from ...solvers.families.constructions import Setup
from ...solvers.families.quadratics import both_ends
from ...solvers.families.shape import Family, Pick
from ...solvers.method import called_with
from ...solvers.orders import Order, cyclic
from ..evidence.membership import constants_for, needs_checker, require_member
from ..space.parameters import Choose
from ..space.region import SCALES, Region, Size, extreme, probe
from ..space.scales import scales_of
from ..tracing.run import Case, Values
from ..tracing.values import with_slopes
from .instances import DISTINCT_COMPONENTS, build_instance, build_start, families_for
from .named_members import has_members, with_members

_HORIZONS = (1, 2, 3, 4, 6, 12, 12, 30, 60)


class Extreme(NamedTuple):
    """A size, with the step at its limit and every other parameter at `position` in its range."""

    size: Size
    position: float


class SmallCases:
    def __init__(self, region: Region) -> None:
        self.region, self.claim, self.space = region, region.claim, region.space
        self.families = families_for(self.claim) if has_members(self.claim) else []

    def extremes(self) -> list[Extreme]:
        """Where several parameters are at an end at once, which random draws seldom are."""
        found = []
        for n in sorted({size.n for size in self.region.sizes})[:2]:
            by_kappa = {size.kappa: size for size in self.region.sizes[::-1] if size.n == n}
            ends = sorted({min(by_kappa), max(by_kappa)})
            found += [Extreme(by_kappa[kappa], position) for kappa in ends for position in (1, 0)]
        return found

    def draw(self, pick: Pick, at: Extreme | None = None) -> Case:
        """Raises OutsideClass when the choices turn out not to be admissible."""
        claim, region = self.claim, self.region
        n, kappa, anchor = at.size if at else pick(region.sizes)
        pins = {s.name: anchor[s.name] for s in claim.constants if anchor} | region.pinned
        nominal = region.nominal(pick(SCALES), kappa, pins)
        horizon = pins["T"] if "T" in pins else 12 if at else pick(_HORIZONS)

        def choose(symbol: Any, within: Any) -> Any:
            return probe(at.position, symbol, within) if at else within.at(pick(within.positions))

        order = self._order(pick, n)
        if claim.construction is not None:
            values = region.by_symbol(nominal, "L", "G", "mu") | {"n": n, "T": min(horizon, 12)}
            return self._constructed(values | pins, choose, order)
        sizes = region.by_symbol(nominal, "G" if region.is_kinked else "L") | anchor | pins
        length = rounded(scales_of(claim, sizes)[0])
        families = [Family(both_ends)] if at and claim.has_sum else self.families
        instance = build_instance(claim, pick, n, region.given(pins) | nominal, length, families)
        # Either the tightest constants that the instance has, or looser ones of its class.
        kept = pick([("L",), ("L", "mu"), ()]) if not region.is_kinked else ()
        kept = (*kept, "L") if instance.problem.curvature().each == (0, 0) else kept
        kept = (*kept, "L", "mu") if "kappa" in pins else kept
        values = constants_for(claim, instance, region.by_symbol(nominal, *kept) | pins)
        region.require_pins(values, pins)
        values["T"] = region.horizon(values, horizon)
        values = self.space.fill(values, self.space.early, choose)
        values["T"] = region.horizon(values, values["T"])
        case = Case(instance, {}, values, order)
        case = with_members(claim, pick, case) if needs_checker(claim) else case
        start = build_start(pick, case.instance, region.parts(case), length)
        return region.completed(replace(case, start=start), choose)

    def _constructed(self, values: Values, choose: Choose, order: Order) -> Case:
        assert self.claim.construction is not None
        if "G" in values:
            values |= with_slopes([values["G"]] * values["n"])
        values = self.space.fill(values, [*self.space.early, *self.space.late], choose)
        setup = called_with(self.claim.construction, values)
        require_member(self.claim, setup.instance, values)
        return Case(setup.instance, setup.start, values, order)

    def _order(self, pick: Pick, n: int) -> Order:
        order = self.claim.order or cyclic
        if order.is_random or order.given or n == 1:
            return order

        def permutation() -> tuple[int, ...]:
            left = list(range(n))
            if n > DISTINCT_COMPONENTS:
                return tuple(pick([left, left[::-1], left[::2] + left[1::2]]))
            return tuple(left.pop(pick(range(len(left)))) for _ in range(n))

        return order.fixed(*(permutation() for _ in range(1 if order.kind == "cyclic" else 3)))

    def large(self, setup: Setup) -> Iterator[Case]:
        """A large construction at the claim's extreme parameters, if the claim admits it."""
        claim, n = self.claim, setup.instance.problem.n
        if claim.construction is not None or self.region.pinned or needs_checker(claim):
            return
        for horizon in (n // 2, n - 1) if claim.depends_on_horizon else (n,):
            try:
                values = constants_for(claim, setup.instance, {}) | {"T": horizon}
                values = self.space.fill(values, self.space.early, extreme)
                case = Case(setup.instance, setup.start, values, claim.order or cyclic)
                if self.region.parts(case).keys() == setup.start.keys():
                    yield self.region.completed(case, extreme)
            except OutsideClass:
                continue
