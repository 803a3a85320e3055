"""Draws admissible cases of a claim: an instance, its constants, parameters, a start, an order."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from ...bounds.claim import Claim
from ...solvers.errors import OutsideClass
from ...solvers.exact import Exact, exact_array, rounded
from ...solvers.families import FAMILIES
from ...solvers.families.constructions import large_setups
from ...solvers.families.quadratics import both_ends
from ...solvers.families.shape import SMALL, Family, Pick, Shape, numbers
from ...solvers.method import called_with
from ...solvers.orders import Order, cyclic
from ...solvers.problems.base import Instance
from ...solvers.regularisers import NO_REGULARISER, Ball, Box, ElasticNet, Regulariser
from ..evidence.membership import constants_for, require_member, with_slopes
from ..tracing.run import Case, Values, free_parts, measured_at_start
from .parameters import Space

_SIZES = (1, 2, 3, 4, 5, 6, 8, 12, 16, 32)
_KAPPAS = numbers(2, 1, "5/4", "3/2", 4, 10, 100)
_SCALES = numbers(1, 1, 1, 1, "1/100", 100)
_RADII = numbers(1, 2, "1/2", 10, "1/10", 100)
_HORIZONS = (1, 2, 3, 4, 6, 12, 12, 30, 60)
_DISTINCT_COMPONENTS = 6  # larger instances repeat their components


class Extreme(NamedTuple):
    """A size, with the step at its limit and every other parameter at `position` in its range."""

    n: int
    kappa: Exact
    position: float


class Cases:
    """The cases of one claim. `pinned` fixes symbols by name."""

    def __init__(self, claim: Claim, pinned: Values) -> None:
        self.claim, self.pinned = claim, pinned
        self.space = Space(claim, pinned)
        self.families = [family for family in FAMILIES if _suits(family, claim)]
        self.failed_conditions: set[str] = set()
        self.shapes = self._feasible_shapes()
        self._parts: dict[str, str] | None = None

    def _nominal(self, scale: Exact, kappa: Exact) -> Values:
        L = self.pinned.get("L", self.pinned.get("G", scale) if self._is_kinked else scale)
        if "mu" in self.pinned and "L" not in self.pinned and not self._is_kinked:
            L = self.pinned["mu"] * kappa
        return {"L": L, "G": L, "mu": self.pinned.get("mu", L / kappa)}

    @property
    def _is_kinked(self) -> bool:
        return self.claim.assumption("each", "smooth") is None

    def _feasible_shapes(self) -> list[tuple[int, Exact]]:
        """The (n, kappa) for which some parameters meet the conditions, small n more often."""
        kappas = [self.pinned["kappa"]] if "kappa" in self.pinned else _KAPPAS
        shapes = [
            (n, kappa)
            for n in self.space.sizes(_SIZES)
            for kappa in kappas
            if self._is_feasible(n, kappa)
        ]
        small = sorted({n for n, _ in shapes})[:3]
        return [shape for shape in shapes for _ in range(3 if shape[0] in small else 1)]

    def _is_feasible(self, n: int, kappa: Exact) -> bool:
        names = {symbol.name for symbol in self.claim.constants} & {"L", "mu"}
        for scale, position in itertools.product(_SCALES[-3:], (1, 0.5, 0.1, 0.9)):
            values = {k: v for k, v in self._nominal(scale, kappa).items() if k in names}
            try:
                self.space.fill(values | {"n": n}, self.space.early, partial(_probe, position))
            except OutsideClass as condition:
                self.failed_conditions.add(str(condition))
            else:
                return True
        return False

    def extremes(self) -> list[Extreme]:
        """Where several parameters are at an end at once, which random draws seldom are."""
        found = []
        for n in sorted({n for n, _ in self.shapes})[:2]:
            kappas = [kappa for size, kappa in self.shapes if size == n]
            ends = sorted({min(kappas), max(kappas)})
            found += [Extreme(n, kappa, position) for kappa in ends for position in (1, 0)]
        return found

    def draw(self, pick: Pick, at: Extreme | None = None) -> Case:
        """Raises OutsideClass when the choices turn out not to be admissible."""
        n, kappa = (at.n, at.kappa) if at else pick(self.shapes)
        nominal = self._nominal(pick(_SCALES), kappa)
        horizon = self.pinned["T"] if "T" in self.pinned else 12 if at else pick(_HORIZONS)

        def choose(symbol: Any, within: Any) -> Any:
            return _probe(at.position, symbol, within) if at else within.at(pick(within.positions))

        order = self._order(pick, n)
        if self.claim.construction is not None:
            return self._constructed(nominal | {"n": n, "T": min(horizon, 12)}, choose, order)
        instance = self._instance(pick, n, nominal, [Family(both_ends)] if at else self.families)
        # Either the tightest constants that the instance has, or looser ones of its class.
        kept = pick([("L",), ("L", "mu"), ()]) if not self._is_kinked else ()
        kept = (*kept, "L") if instance.problem.curvature().each == (0, 0) else kept
        kept = (*kept, "L", "mu") if "kappa" in self.pinned else kept
        offered = {name: nominal[name] for name in kept} | self.pinned
        values = constants_for(self.claim, instance, offered)
        self.require_pins(values)
        values = self.space.fill(values | {"T": horizon}, self.space.early, choose)
        case = Case(instance, {}, values, order)
        return self.completed(replace(case, start=self._start(pick, case)), choose)

    def require_pins(self, values: Values) -> None:
        have = values | ({"kappa": values["L"] / values["mu"]} if "kappa" in self.pinned else {})
        for name in have.keys() & self.pinned.keys():
            if have[name] != self.pinned[name]:
                raise OutsideClass(f"{name} = {self.pinned[name]}")

    def completed(self, case: Case, choose: Any) -> Case:
        """The case with the parameters that depend on its start."""
        pinned = self.pinned.keys() & {symbol.name for symbol in self.claim.measured}
        if not self.depends_on_start and not pinned:
            return case
        values = measured_at_start(self.claim, case).values
        for name in pinned & values.keys():
            if values[name] > self.pinned[name]:
                raise OutsideClass(f"{name} ≤ {self.pinned[name]}")
        return replace(case, values=self.space.fill(values, self.space.late, choose))

    @cached_property
    def depends_on_start(self) -> bool:
        """Whether a parameter, a setting or a condition needs something measured at the start."""
        return bool(self.claim.held)

    def _constructed(self, values: Values, choose: Any, order: Order) -> Case:
        assert self.claim.construction is not None
        wanted = {"n", "T", *(symbol.name for symbol in self.claim.constants)}
        values = {name: values[name] for name in wanted} | self.pinned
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
            if n > _DISTINCT_COMPONENTS:
                return tuple(pick([left, left[::-1], left[::2] + left[1::2]]))
            return tuple(left.pop(pick(range(len(left)))) for _ in range(n))

        return order.fixed(*(permutation() for _ in range(1 if order.kind == "cyclic" else 3)))

    def _instance(self, pick: Pick, n: int, nominal: Values, families: list[Family]) -> Instance:
        claim, L, mu, zero = self.claim, nominal["L"], nominal["mu"], Exact(0)
        convex = claim.assumption("each", "convex")
        low = mu if claim.assumption("each", "strongly_convex") else zero if convex else -L
        strong = claim.assumption("average", "strongly_convex") or claim.assumption("average", "pl")
        distinct = n if n <= _DISTINCT_COMPONENTS else next(k for k in (2, 3, 1) if n % k == 0)
        regulariser = self._regulariser(pick, L, mu)
        instance = pick(families).build(
            pick, Shape(distinct, L, mu, low, mu if strong else zero, regulariser)
        )
        if instance is None or not instance.problem.is_minimiser(instance.optimum.x, regulariser):
            raise OutsideClass("there is a minimiser")
        if distinct == n:
            return instance
        return replace(instance, problem=instance.problem.repeated(n // distinct))

    def _regulariser(self, pick: Pick, L: Exact, mu: Exact) -> Regulariser:
        claim, zero, one = self.claim, Exact(0), Exact(1)
        if not claim.has_regulariser:
            return NO_REGULARISER
        sets = [Box(-one, one), Box(zero, one), Box(-10 * one, 10 * one), Ball(2 * one)]
        strong = [ElasticNet(zero, mu), ElasticNet(L / 2, mu)]
        strongly_convex = claim.assumption("regulariser", "strongly_convex")
        if claim.assumption("regulariser", "diameter"):
            return pick(sets)
        if claim.assumption("regulariser", "indicator"):
            return pick([NO_REGULARISER, NO_REGULARISER, *sets])
        if strongly_convex and not strongly_convex.may_be_zero:
            return pick(strong)
        return pick([*[NO_REGULARISER] * 5, ElasticNet(L, zero), *strong, *sets])

    def parts(self, case: Case) -> dict[str, str]:
        if self._parts is None:
            self._parts = free_parts(self.claim, case)
        return self._parts

    def _start(self, pick: Pick, case: Case) -> dict[str, np.ndarray]:
        instance, radius = case.instance, pick(_RADII)
        n, d = instance.problem.n, instance.problem.d

        def near_optimum() -> np.ndarray:
            offset = [pick([*SMALL[1:], SMALL[0]]) for _ in range(d)]
            return instance.optimum.x + exact_array(offset) * radius

        start = {}
        for name, kind in self.parts(case).items():
            if kind == "table":
                rows = [near_optimum() for _ in range(min(n, _DISTINCT_COMPONENTS))]
                start[name] = np.array([rows[i % len(rows)] for i in range(n)])
            else:
                x = near_optimum()
                start[name] = _inside(x, instance.regulariser) if kind == "point" else x
        return start

    def large(self) -> Iterator[Case]:
        """The few large constructions that the claim admits, at its extreme parameters."""
        if self.claim.construction is not None or self.pinned:
            return
        for setup in large_setups():
            n = setup.instance.problem.n
            for horizon in (n // 2, n - 1) if self.claim.depends_on_horizon else (n,):
                try:
                    values = constants_for(self.claim, setup.instance, {}) | {"T": horizon}
                    values = self.space.fill(values, self.space.early, extreme)
                    case = Case(setup.instance, setup.start, values, self.claim.order or cyclic)
                    if self.parts(case).keys() == setup.start.keys():
                        yield self.completed(case, extreme)
                except OutsideClass:
                    continue


def _probe(position: float, symbol: Any, within: Any) -> Any:
    return within.at(1 if symbol.name == "step" else position)


def extreme(symbol: Any, within: Any) -> Any:
    return within.at(within.positions[0])


def _inside(x: np.ndarray, regulariser: Regulariser) -> np.ndarray:
    if regulariser.contains(x):
        return x
    if isinstance(regulariser, Ball):
        return x * rounded(regulariser.radius / (x @ x).sqrt(), -1, 2)
    return regulariser.prox(x, 1)


def _suits(family: Family, claim: Claim) -> bool:
    def assumes(name: str) -> bool:
        return claim.assumption("each", name) is not None

    return (
        (family.smooth or not assumes("smooth"))
        and (family.convex_components or not assumes("convex"))
        and (family.strongly_convex_components or not assumes("strongly_convex"))
        and (family.prediction or not assumes("of_prediction"))
    )
