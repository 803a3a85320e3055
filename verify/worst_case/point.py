"""One parameter point of a claim, as a program and a bound."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...bounds.claim import Claim
from ...bounds.evaluate import UNDEFINED, evaluate
from ...bounds.symbols import sigma2
from ...solvers.errors import Unsupported
from ...solvers.exact import Exact, rounded, to_float
from ...solvers.orders import Order, cyclic
from ..checker.classes import Class, Model
from ..checker.reals import Rejected
from ..space.scales import all_scales
from ..tracing.run import Values
from ..tracing.stating import label_of
from ..tracing.symbolic_vectors import TooLarge
from .program import Constraint, Program
from .sizes import Sizes, natural_sizes, probed_sizes, step_in
from .solve import solve
from .trace import Placement, Trace, trace

_REALISED_ROWS = 40  # a noise on two points doubles the tree with every call


@dataclass(frozen=True, eq=False)
class Point:
    """`values` gives each measure a level, such as R2 = 1. It is an upper limit, unless `held`."""

    claim: Claim
    values: Values
    order: Order
    trace: Trace
    model: Model
    held: frozenset[Any] | None = None  # by default, those that cannot simply be lowered
    spanned: tuple[Constraint, ...] = ()  # these fix the lengths of the line searches
    is_named: bool = (
        False  # whether every constraint has its name and exact form, as a certificate needs
    )

    @classmethod
    def traced(
        cls,
        claim: Claim,
        values: Values,
        order: Order,
        limit: int,
        optimum: Placement = "if asked",
        is_realised: bool = False,
    ) -> Point:
        made = trace(claim, values, order, limit, optimum, is_realised)
        known = {k: Exact(form.constant) for k, form in made.measured.items() if form.is_constant}
        return cls(claim, values | known, order, made, made.tape.model)

    def _bound_at(self, values: Values, exact: bool = True) -> Any:
        try:
            return evaluate(self.claim.full_bound, values, exact=exact)
        except (*UNDEFINED, KeyError):
            return None

    @cached_property
    def bound(self) -> Exact | None:
        return self._bound_at(self.values)

    def _is_held(self, symbol: Any) -> bool:
        """A start below the level is covered only if it is admissible, and its bound no higher."""
        if self.held is not None or symbol in self.claim.held or self.bound is None:
            return symbol in (self.claim.held if self.held is None else self.held)
        level, here = self.values[symbol.name], to_float(self.bound)
        lower = (self._bound_at(self.values | {symbol.name: level * k}, False) for k in (0.9, 0.01))
        return any(bound is not None and bound > here + 1e-12 * abs(here) for bound in lower)

    @cached_property
    def _in_floats(self) -> dict[str, Class]:
        """The classes that need no exact constraints. Where mu = L, those force vectors to 0."""
        samples = self.trace.tape.samples
        many = {
            k: own
            for k, own in self.model.classes.items()
            if len(samples[k]) > 2 and not self.is_named
        }
        return {
            k: own for k, own in many.items() if own.has.get("smooth", 0) != own.low or not own.low
        }

    @cached_property
    def _constraints(self) -> tuple[list[Constraint], set[str]]:
        """The equations come first."""
        tape, measured = self.trace.tape, self.trace.measured
        limits = {
            s: (f"{s} limit", self.values[s.name] - measured[s.name]) for s in self.claim.measured
        }
        held = [constraint for symbol, constraint in limits.items() if self._is_held(symbol)]
        constraints = [
            constraint for constraint in limits.values() if constraint[0] not in dict(held)
        ]
        constraints += [
            (name, tape.nothing + slack)
            for name, slack in tape.constraints(self.model, self._in_floats)
        ]
        constraints, held = constraints + list(self.spanned), held + tape.ties
        if tape.unbiased:  # of the pairs that the noise is orthogonal to, only some are in use
            forms = [self.trace.metric, *(form for _, form in held + constraints)]
            used = set().union(*(x.terms for f in forms for _, *pair in f.products for x in pair))
            used.update(*(x.terms for k in self._in_floats for s in tape.samples[k] for x in s[:2]))
            pairs = {
                frozenset((*u.terms, *v.terms)): (name, form)
                for name, form in itertools.islice(tape.equations(), len(tape.ties), None)
                for _, u, v in form.products
            }
            held += [constraint for pair, constraint in pairs.items() if pair <= used]
        return held + constraints, {name for name, _ in held}

    @cached_property
    def sizings(self) -> list[Sizes]:
        """The likeliest sizes for the unknowns, and then those to try if the solver fails."""
        values, scales = self.values, all_scales(self.claim, self.values)
        if not self.claim.units_of_constants and (reach := step_in(self.trace)):
            scales = [(scales[0][0], scales[0][0] ** 2 / reach), *scales[1:]]
        length, height = scales[0]
        # Where nothing limits the gradients at x*, they count once a step on them is a length long.
        free = length / to_float(values["step"]) if values.get("step") else height / length
        pull = math.sqrt(to_float(values["sigma2"])) if sigma2 in self.claim.measured else free
        natural, probed = (
            size(self.trace, length, height, pull) for size in (natural_sizes, probed_sizes)
        )
        is_far = any(probed.vectors[k] > size + 1 for k, size in natural.vectors.items())
        sizings = [probed, natural] if is_far else [natural, probed]
        if max(scales)[0] > 30 * length:
            between = [math.sqrt(a * b) for a, b in zip(scales[0], max(scales), strict=True)]
            sizings += [natural_sizes(self.trace, a, b, pull) for a, b in (max(scales), between)]
        return sizings

    def capped(self, cap: float, sizes: Sizes | None = None) -> Program:
        if not cap and sizes in (None, self.sizings[0]):
            return self.program
        return Program(
            self.trace, *self._constraints, self._in_floats, sizes or self.sizings[0], cap
        )

    @cached_property
    def program(self) -> Program:
        return Program(self.trace, *self._constraints, self._in_floats, self.sizings[0])

    @property
    def is_relaxed(self) -> bool:
        exact = (
            k
            for k, u in self.claim.members.items()
            if u.scaling in ("free", "relative") and u.is_biased
        )
        sources = {origin.name for origin in self.trace.tape.origins if origin.step == "noise"}
        is_narrowed = any(oracle.smoothness is not None for oracle in self.claim.oracles.values())
        has_moments = bool(sources - {*map(label_of, exact)} or (sources and is_narrowed))
        is_loose = self.trace.overrates_residuals or bool(
            self.trace.tape.spans and not self.spanned
        )
        return has_moments or is_loose or not self.model.is_exact

    def attainable(self) -> Point:
        """The point over a class with exact conditions. Raises Unsupported if there is none."""
        if not self.is_relaxed:
            return self
        if self.trace.overrates_residuals:
            raise Unsupported("the residual is only bounded above")
        made = self.trace
        if any(origin.step == "noise" for origin in made.tape.origins):
            limit = max(_REALISED_ROWS, made.tape.count + 4)
            made = trace(self.claim, self.values, self.order, limit, "if asked", True)
        try:
            inner = replace(self, model=made.tape.model.inner(), trace=made)
        except Rejected as need:
            raise Unsupported(f"it needs that {need}") from None
        return replace(inner, spanned=inner._spanned()) if made.tape.spans else inner

    def _spanned(self) -> tuple[Constraint, ...]:
        """Each move becomes the combination of its directions that is nearest in the worst case."""
        program = self.capped(1e2)
        gram, constraints = solve(program, self.scale, use_symmetry=False).gram, []
        for k, (move, ways) in enumerate(self.trace.tape.spans):
            floats = program.coordinates([move, *ways])
            products = floats @ gram @ floats.T
            weights = np.linalg.lstsq(products[1:, 1:], products[0, 1:], rcond=1e-6)[0]
            left = move - sum(way * rounded(w, 0, 3) for way, w in zip(ways, weights, strict=True))
            constraints.append((f"span {k}", -(left @ left)))
        return tuple(constraints)

    @property
    def level(self) -> float:
        """The bound, in the unit of the program's objective."""
        return float(to_float(self.bound) / self.program.units[0])

    @property
    def scale(self) -> float:
        """The size that the objective is expected to have."""
        return min(max(abs(self.level), 1e-4), 1e4) if self.bound and self.level else 1.0

    def numbers(self) -> dict[str, float]:
        """The values that name this point."""
        slopes = self.values.get("slopes", ())
        hidden = {"slopes"} | ({"G1", "G2"} if len(set(slopes)) == 1 else set())
        return {
            name: value if type(value) is int else to_float(value)
            for name, value in self.values.items()
            if name not in hidden
        }


def _shape(point: Point) -> list[Any]:
    """What relabelling the components leaves of a trace: its coefficients, in no order."""

    def sizes(terms: dict[int, Any]) -> list[str]:
        return sorted(map(str, terms.values()))

    forms = (point.trace.metric, *point.trace.measured.values())
    steps = sorted((origin.step, sizes(origin.point.terms)) for origin in point.trace.tape.origins)
    products = [
        sorted((str(w), sizes(u.terms), sizes(v.terms)) for w, u, v in f.products) for f in forms
    ]
    return [steps, products, [sizes(form.values) for form in forms]]


def points_at(claim: Claim, values: Values, limit: int, most_orders: int) -> list[Point]:
    """One point for each sequence of fixed orders that the claim allows.

    The first epoch keeps to one order, unless the method turns out to tell the components apart.
    """
    order, n = claim.order or cyclic, values["n"]
    if order.is_random or order.given or n == 1:
        return [Point.traced(claim, values, order, limit)]
    identity, changes = tuple(range(n)), order.kind == "any_order"
    first = Point.traced(
        claim, values, order.fixed(*[identity] * (100 * limit if changes else 1)), limit
    )
    lengths = [min(n, first.trace.drawn - start) for start in range(n, first.trace.drawn, n)]
    relabelled = (order.fixed(other) for other in {(*identity[1:], 0), (1, 0, *identity[2:])})
    is_blind = not claim.assumption("each", "smooth_at") and all(
        _shape(Point.traced(claim, values, o, limit)) == _shape(first) for o in relabelled
    )
    lengths = [0 if is_blind else n, *lengths]
    if math.prod(math.perm(n, length) for length in lengths) > most_orders:
        raise TooLarge(f"its epochs can be ordered in more than {most_orders} ways")
    epochs = [
        [
            (*head, *sorted({*identity} - {*head}))
            for head in itertools.permutations(identity, length)
        ]
        for length in lengths
    ]
    same, *others = (order.fixed(*epochs) for epochs in itertools.product(*epochs))
    return [replace(first, order=same), *(Point.traced(claim, values, o, limit) for o in others)]
