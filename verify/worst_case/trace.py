"""Runs a method on symbolic vectors over the whole tree of orders, and collects what it asks."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from ...bounds.claim import Claim
from ...solvers.errors import MethodError, OutsideClass, Unsupported
from ...solvers.exact import Exact, Scalar
from ...solvers.orders import Order
from ...solvers.regularisers import NO_REGULARISER
from ...solvers.vectors import Table
from ..run import Plan, Run, Values
from ..space import natural_size
from ..tree import Groups, TooMuchWork, levels, record
from .inequalities import Classes, Named, Sample
from .symbolic_vectors import Basis, Form, Symbolic, TooLarge


def _round_unit(size: float) -> Exact:
    """The nearest power of 100."""
    return Exact(100) ** round(math.log(size, 100)) if 0 < size < math.inf else Exact(1)


class Origin(NamedTuple):
    """Where an unknown vector comes from. This is what lets a symmetry act on it."""

    kind: str
    component: int | None = None
    point: Symbolic | None = None


class Unknowns:
    """Unknown functions, a regulariser and a start. Asking twice gives the same answer."""

    def __init__(self, values: Values, classes: Classes, has_regulariser: bool, limit: int) -> None:
        n = self.n = values["n"]
        self.classes, self.basis = classes, Basis(limit)
        # Each unknown counts in its natural unit, so that the solver meets numbers near 1.
        self.length, self.slope, self.height = (
            _round_unit(natural_size(name, values)) for name in ("D", "G", "gap0")
        )
        self.origins: list[Origin] = []
        self.value_origins: list[Origin] = []
        self.components: list[dict[Hashable, Sample]] = [{} for _ in range(n)]
        self.start: dict[str, Any] = {}
        self.zero, self.nothing = Symbolic(self.basis, {}), Form(self.basis)
        self.problem = self
        self.regulariser: Any = _UnknownRegulariser(self) if has_regulariser else NO_REGULARISER
        self.has_optimum = False

    def leaf(self, origin: Origin) -> Symbolic:
        self.origins.append(origin)
        is_point = origin.kind.startswith(("start", "prox"))
        return self.basis.vector() * (self.length if is_point else self.slope)

    def value_leaf(self, origin: Origin) -> Form:
        self.value_origins.append(origin)
        return self.basis.value() * self.height

    @cached_property
    def optimum(self) -> Any:
        """x* is the origin, and every function vanishes there: shifts change nothing."""
        self.has_optimum = True
        gradients = [self.zero] * self.n
        is_free = self.regulariser is not NO_REGULARISER and not self.classes.is_stationary
        if self.n > 1 or is_free:
            gradients = [self.leaf(Origin("at optimum", i)) for i in range(self.n)]
        mean = Table(gradients).mean()
        for i, gradient in enumerate(gradients):
            gradient = gradient if is_free else gradient - mean
            self.components[i][self.zero.key] = Sample(self.zero, gradient, self.nothing)
        if self.regulariser is not NO_REGULARISER:
            normal = -mean if is_free else self.zero
            self.regulariser.samples[self.zero.key] = Sample(self.zero, normal, self.nothing)
        return _Optimum(self.zero, Exact(0))

    def sample(self, i: int, x: Symbolic) -> Sample:
        if not x.terms and not self.has_optimum:
            raise Unsupported("the method starts at the origin, where this engine puts x*")
        if x.key not in self.components[i]:
            origin = Origin("gradient", i, x)
            self.components[i][x.key] = Sample(x, self.leaf(origin), self.value_leaf(origin))
        return self.components[i][x.key]

    def grad(self, i: int, x: Symbolic) -> Symbolic:
        return self.sample(i, x).gradient

    def value(self, i: int, x: Symbolic) -> Form:
        return self.sample(i, x).value

    def grads(self, x: Symbolic) -> Table:
        return Table([self.grad(i, x) for i in range(self.n)])

    def batch_grad(self, batch: Sequence[int], x: Symbolic) -> Symbolic:
        return Table([self.grad(i, x) for i in batch]).mean()

    def full_grad(self, x: Symbolic) -> Symbolic:
        return self.grads(x).mean()

    def full_value(self, x: Symbolic) -> Form:
        return sum((self.value(i, x) for i in range(self.n)), self.nothing) / self.n

    def vector(self, name: str) -> Symbolic:
        self.start[name] = self.leaf(Origin(f"start {name}"))
        return self.start[name]

    def point(self, name: str) -> Symbolic:
        x = self.vector(name)
        self.regulariser.contains(x)
        return x

    def table(self, name: str) -> Table:
        self.start[name] = Table([self.leaf(Origin(f"start {name}", i)) for i in range(self.n)])
        return self.start[name].copy()

    def shared_points(self) -> list[list[Sample]]:
        """The samples of all the components, at each point where every one was asked."""
        keys = [key for key in self.components[0] if all(key in own for own in self.components)]
        return [[own[key] for own in self.components] for key in keys]

    def conditions(self, classes: Classes) -> Iterator[Named]:
        yield from classes.on_components([list(own.values()) for own in self.components])
        is_plain = self.regulariser is NO_REGULARISER
        least = self.nothing if self.has_optimum and is_plain else None
        yield from classes.on_average(self.shared_points(), least)
        if not is_plain:
            yield from classes.on_regulariser(list(self.regulariser.samples.values()))


class _Optimum(NamedTuple):
    x: Symbolic
    value: Exact


class _UnknownRegulariser:
    def __init__(self, unknowns: Unknowns) -> None:
        self.unknowns, self.is_indicator = unknowns, unknowns.classes.is_indicator
        self.samples: dict[Hashable, Sample] = {}
        self._proximal_points: dict[Hashable, Symbolic] = {}

    def _add(self, x: Symbolic, subgradient: Symbolic) -> None:
        unknowns = self.unknowns
        value = unknowns.nothing if self.is_indicator else unknowns.value_leaf(Origin("r", None, x))
        self.samples[x.key] = Sample(x, subgradient, value)

    def prox(self, x: Symbolic, step: Scalar) -> Symbolic:
        if step == 0:
            return x
        key = x.key, "" if self.is_indicator else str(step)
        if key not in self._proximal_points:
            point = self.unknowns.leaf(Origin(f"prox {key[1]}", None, x))
            self._add(point, (x - point) / step)
            self._proximal_points[key] = point
        return self._proximal_points[key]

    def contains(self, x: Symbolic) -> bool:
        """From now on x is in the set. An r that is no indicator can be finite anywhere."""
        if self.is_indicator and x.key not in self.samples:
            self._add(x, self.unknowns.zero)
        return True

    def value(self, x: Symbolic) -> Form:
        if self.contains(x) and x.key not in self.samples:
            self._add(x, self.unknowns.leaf(Origin("subgradient", None, x)))
        return self.samples[x.key].value

    def least_norm(self, x: Symbolic, gradient: Symbolic) -> Symbolic:
        """The proximal step's own subgradient: no shorter than the shortest, and at worst equal."""
        if x.key not in self.samples:
            raise Unsupported("the residual is known only at proximal points")
        return gradient + self.samples[x.key].gradient


@dataclass(frozen=True)
class Trace:
    unknowns: Unknowns
    metric: Form
    measured: dict[str, Form]

    @property
    def size(self) -> int:
        return self.unknowns.basis.size


def trace(
    claim: Claim, values: Values, order: Order, limit: int, with_optimum: bool = False
) -> Trace:
    """The metric and the measures at the horizon T. Raises TooLarge beyond `limit` rows."""
    if claim.construction is not None or claim.relation != "<=":
        raise Unsupported("it searches whole classes for upper bounds only")
    classes, horizon = Classes.of(claim, values), values["T"]
    if values["n"] > limit or horizon > 10 * limit:
        raise TooLarge(f"its Gram matrix has more than {limit} rows")
    unknowns = Unknowns(values, classes, claim.has_regulariser, limit)
    if with_optimum or classes.is_stationary or classes.pl is not None:
        unknowns.optimum  # noqa: B018 (asking for it adds it)
    run = Run(claim, values, order, unknowns, unknowns, exact=True)
    plan = Plan(claim, values, [horizon], admissible_only=False)
    if not plan.windows:
        raise OutsideClass("the metric has a value at this horizon")

    def walk() -> Iterator[list[Any]]:
        for level in levels(run, Groups(range(values["n"])), plan.updates, 100 * limit):
            # What is assumed of the average can only be imposed where every component is known.
            for _, state, _ in level if classes.needs_average else ():
                if isinstance(state.get("x"), Symbolic):
                    unknowns.full_grad(state["x"])
            yield level

    series, stopped = record(run, plan, walk())
    if isinstance(stopped, MethodError):
        raise Unsupported(f"it cannot run this on symbolic vectors: {stopped}")
    if isinstance(stopped, TooMuchWork):
        raise TooLarge(f"its tree of orders takes more than {100 * limit} oracle calls")
    if stopped is not None:
        raise stopped
    forms = {
        name: unknowns.nothing + plan.mean(series, horizon, metric)
        for name, metric in (("", claim.metric), *((s.name, m) for s, m in claim.measured.items()))
    }
    return Trace(unknowns, forms.pop(""), forms)
