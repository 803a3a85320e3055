"""The admissible parameter points of a claim, laid out as positions on a few dials."""

from __future__ import annotations

import random
from collections.abc import Sequence
from typing import Any

from ...bounds.description import text_of
from ...bounds.symbols import KNOWN, PURE
from ...solvers.errors import OutsideClass
from ...solvers.exact import Exact, rounded, to_float
from ...solvers.orders import Order, cyclic
from ..evidence.membership import broken_condition, constant_of, with_slopes
from ..space.cases import Cases
from ..space.parameters import Interval, natural_size
from ..tracing.run import Values

Position = tuple[tuple[str, float], ...]  # the dials that have left their first setting

_KAPPAS = (0.1, 0.33, 0.02, 0.67, 0.2, 1.0)
_SIZES = (0.5, 0.33, 0.67, 0.1, 0.9)
_SWITCH = (0.0, 1.0)


class Dials:
    """Rescaling f and x fixes two sizes at 1, provided that the claim's units agree."""

    def __init__(self, cases: Cases, units_agree: bool) -> None:
        self.claim, self.space, self.pinned = cases.claim, cases.space, cases.pinned
        constants = [symbol.name for symbol in self.claim.constants]
        measured = [symbol.name for symbol in self.claim.measured]
        scale = next((name for name in ("L", "G") if name in constants), None)
        length = next(iter(measured), "D" if "D" in constants else None)
        sizes = [name for name in (scale, length) if name is not None]
        has_units = any(
            name in KNOWN and KNOWN[name].units != PURE for name in self.pinned.keys() - set(sizes)
        )
        self.fixed = sizes if units_agree and not has_units else []
        self.sizes = list(dict.fromkeys([*sizes, *constants, *measured]))
        self.settings: dict[str, Sequence[float]] = {}  # those worth trying, as far as seen
        self.switches = {"unequal slopes", "alternating order"}

    def at(self, n: int, horizon: int, position: Position) -> tuple[Values, Order]:
        """Raises OutsideClass where the conditions fail."""
        turned = dict(position)

        def read(name: str, settings: Sequence[float]) -> float:
            self.settings[name] = settings
            return turned.get(name, settings[0])

        values: Values = {"n": n, "T": horizon}
        for name in self.sizes:
            if name in self.pinned or name in self.fixed:
                values[name] = self.pinned.get(name, Exact(1))
            elif name == "mu" and "kappa" in self.pinned:
                values[name] = values["L"] / self.pinned["kappa"]
            elif name == "mu" and "L" in values:
                # At mu = L the class has no interior. The trajectories cover that end.
                values[name] = values["L"] * rounded(0.001 ** read(name, _KAPPAS) * 0.99, 0, 2)
            else:
                natural = natural_size(name, values)
                values[name] = rounded(natural * 1e6 ** (read(name, _SIZES) - 0.5), 0, 2)
        if lipschitz := self.claim.assumption("each", "lipschitz"):
            largest = constant_of(lipschitz, values)
            unequal = n > 1 and "G" not in self.pinned and read("unequal slopes", _SWITCH)
            values |= with_slopes([largest] + [largest / 4 if unequal else largest] * (n - 1))

        def choose(symbol: Any, within: Interval) -> Any:
            return within.at(read(symbol.name, within.positions))

        values = self.space.fill(values, [*self.space.early, *self.space.late], choose)
        if (broken := broken_condition(self.claim, values)) is not None:
            raise OutsideClass(text_of(broken))
        if any(abs(to_float(values[name])) > 1e9 for name in self.sizes):
            raise OutsideClass("the sizes suit a numerical solver")
        order = self.claim.order or cyclic
        if order.kind == "any_order" and n > 1 and read("alternating order", _SWITCH):
            order = order.fixed(tuple(range(n)), tuple(reversed(range(n))))
        return values, order

    def scattered(self, seed: int) -> Position:
        """A position with every dial but the step's on a setting drawn at random."""
        rng = random.Random(seed)
        position: Position = ()
        for name in sorted(self.settings.keys() - {"step"}):
            position = self.turned(position, name, rng.choice(self.settings[name]))
        return position

    def setting(self, position: Position, name: str) -> float:
        return dict(position).get(name, self.settings[name][0])

    def turned(self, position: Position, name: str, setting: float) -> Position:
        dials = dict(position) | {name: round(min(max(setting, 0), 1), 4)}
        return tuple(sorted((k, v) for k, v in dials.items() if v != self.settings[k][0]))
