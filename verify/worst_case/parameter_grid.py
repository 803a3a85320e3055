"""A claim's admissible parameters, as positions on a grid with one axis for each choice."""

from __future__ import annotations

import random
from collections.abc import Callable, Sequence
from typing import Any

from ...bounds.symbols import G1, G2, PURE
from ...solvers.exact import Exact, rounded
from ..space.parameters import Interval
from ..space.region import Region
from ..space.scales import natural_size
from ..tracing.run import Values
from ..tracing.values import constant_of, with_slopes

Position = tuple[tuple[str, float], ...]  # the axes that have left their first setting

_KAPPAS = (0.1, 0.33, 0.02, 0.67, 0.2, 1.0)
_SIZES = (0.5, 0.33, 0.67, 0.1, 0.9)
_SWITCH = (0.0, 1.0)


class ParameterGrid:
    """Turns positions into values. Rescaling f and x fixes two sizes at 1, if the units agree."""

    def __init__(self, region: Region, units_agree: bool) -> None:
        claim, roles = region.claim, region.roles
        self.claim, self.space, self.pinned, self.roles = claim, region.space, region.pinned, roles
        scale, length = roles.get("L", roles.get("G")), next(iter(claim.measured), roles.get("D"))
        sizes = [symbol for symbol in (scale, length) if symbol is not None and symbol.is_Symbol]
        others = self.pinned.keys() - {symbol.name for symbol in sizes}
        has_units = any(name in claim.known and claim.known[name].units != PURE for name in others)
        has_units |= any(c.is_number and c != 0 for c, _ in claim.units_of_constants)
        self.fixed = sizes if units_agree and not has_units else []
        self.sizes = list(dict.fromkeys([*sizes, *claim.constants, *claim.measured]))
        self.settings: dict[str, Sequence[float]] = {}  # those worth trying, as far as seen
        self.switches = {"unequal slopes"}

    def at(self, n: int, horizon: int, position: Position) -> Values:
        """Raises OutsideClass where the conditions fail."""
        chosen, claim, space = dict(position), self.claim, self.space

        def read(name: str, settings: Sequence[float]) -> float:
            self.settings[name] = settings
            return chosen.get(name, settings[0])

        def choose(symbol: Any, within: Interval) -> Any:
            return within.at(read(symbol.name, within.positions))

        values: Values = {k: v for k, v in self.pinned.items() if k != "kappa"}
        values |= {"n": n, "T": horizon}
        for symbol in (symbol for symbol in self.sizes if symbol.name not in values):
            values[symbol.name] = self._size(symbol, values, read)
        unequal = claim.symbols & {G1, G2} and n > 1 and "G" not in self.pinned
        others = 4 if unequal and read("unequal slopes", _SWITCH) else 1
        shares = [1] + [others] * (n - 1)
        parameters = [*space.early, *space.late]
        values = space.chosen(self._with_slopes(values, shares), parameters, choose)
        loose = [*(symbol for symbol in self.sizes if symbol not in self.fixed), *parameters]
        values = space.met(values, parameters, loose, [*self.fixed, *loose])
        return space.met(self._with_slopes(values, shares))

    def _size(self, symbol: Any, values: Values, read: Callable[..., float]) -> Exact:
        smooth = self.claim.assumption("each", "smooth")
        if symbol in self.fixed:
            return Exact(1)
        if symbol == self.roles.get("mu") and smooth:
            if "kappa" in self.pinned:
                return values["L"] / self.pinned["kappa"]
            # At mu = L the class has no interior. The search covers that end.
            share = rounded(0.001 ** read(symbol.name, _KAPPAS) * 0.99, 0, 2)
            return constant_of(smooth, values) * share
        natural = natural_size(self.claim, symbol, values)
        return rounded(natural * 1e6 ** (read(symbol.name, _SIZES) - 0.5), 0, 2)

    def _with_slopes(self, values: Values, shares: Sequence[int]) -> Values:
        if lipschitz := self.claim.assumption("each", "lipschitz"):
            return values | with_slopes([constant_of(lipschitz, values) / k for k in shares])
        return values

    def scattered(self, seed: int) -> Position:
        """A position with every axis but the step's on a setting drawn at random."""
        rng = random.Random(seed)
        position: Position = ()
        for name in sorted(self.settings.keys() - {"step"}):
            position = self.moved(position, name, rng.choice(self.settings[name]))
        return position

    def setting(self, position: Position, name: str) -> float:
        return dict(position).get(name, self.settings[name][0])

    def moved(self, position: Position, name: str, setting: float) -> Position:
        moved = dict(position) | {name: round(min(max(setting, 0), 1), 4)}
        return tuple(sorted((k, v) for k, v in moved.items() if v != self.settings[k][0]))
