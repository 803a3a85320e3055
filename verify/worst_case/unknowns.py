"""Functions, a regulariser and a start that are unknown, and record what is asked of them."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from ...bounds.claim import Claim
from ...solvers.errors import Unsupported
from ...solvers.exact import Exact, Scalar
from ...solvers.regularisers import NO_REGULARISER
from ...solvers.vectors import Table
from ..space.parameters import natural_size
from ..tracing.run import Values
from ..tracing.symbolic_vectors import Basis, Form, NoShorter, Symbolic, key_of
from .inequalities import Classes, Named, Sample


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

    def __init__(self, claim: Claim, values: Values, limit: int, is_centred: bool) -> None:
        n = self.n = values["n"]
        self.classes, self.basis = Classes.of(claim, values), Basis(limit)
        self.is_centred, has_regulariser = is_centred, claim.has_regulariser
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
        is_point = origin.kind.startswith(("start", "prox", "minimiser"))
        return self.basis.vector() * (self.length if is_point else self.slope)

    def value_leaf(self, origin: Origin) -> Form:
        self.value_origins.append(origin)
        return self.basis.value() * self.height

    @cached_property
    def optimum(self) -> Any:
        """x* and the values there are unknowns too, since a method may depend on where they lie."""
        self.has_optimum = True
        x = self.zero if self.is_centred else self.leaf(Origin("minimiser"))
        gradients = [self.zero] * self.n
        is_free = self.regulariser is not NO_REGULARISER and not self.classes.is_stationary
        if self.n > 1 or is_free:
            gradients = [self.leaf(Origin("at optimum", i)) for i in range(self.n)]
        mean = Table(gradients).mean()
        for i, gradient in enumerate(gradients):
            value = self.nothing if self.is_centred else self.value_leaf(Origin("gradient", i, x))
            self.components[i][x.key] = Sample(x, gradient if is_free else gradient - mean, value)
        if self.regulariser is not NO_REGULARISER:
            self.regulariser.add(x, -mean if is_free else self.zero, is_zero=self.is_centred)
            self.regulariser.contains(x)
        return _Optimum(x, self.full_value(x) + self.regulariser.value(x))

    def sample(self, i: int, x: Symbolic) -> Sample:
        if x.key not in self.components[i]:
            is_bounded = self.classes.slopes or self.classes.deviation is not None
            has_domain = self.regulariser is not NO_REGULARISER
            if is_bounded and has_domain and not self.regulariser.is_surely_inside(x):
                raise Unsupported("gradients are bounded only on the domain, which this may leave")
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
        least = self.optimum.value if self.has_optimum and is_plain else None
        yield from classes.on_average(self.shared_points(), least)
        if not is_plain:
            yield from classes.on_regulariser(list(self.regulariser.samples.values()))


class _Optimum(NamedTuple):
    x: Symbolic
    value: Form


class _UnknownRegulariser:
    def __init__(self, unknowns: Unknowns) -> None:
        self.unknowns, self.is_indicator = unknowns, unknowns.classes.is_indicator
        self.samples: dict[Hashable, Sample] = {}
        self._proximal_points: dict[Hashable, Symbolic] = {}
        self._inside: set[Hashable] = set()

    def add(self, x: Symbolic, subgradient: Symbolic, is_zero: bool = False) -> None:
        unknowns, is_zero = self.unknowns, is_zero or self.is_indicator
        value = unknowns.nothing if is_zero else unknowns.value_leaf(Origin("r", None, x))
        self.samples[x.key] = Sample(x, subgradient, value)

    def prox(self, x: Symbolic, step: Scalar) -> Symbolic:
        if step == 0:
            return x
        key = x.key, "" if self.is_indicator else str(step)
        if key not in self._proximal_points:
            point = self.unknowns.leaf(Origin(f"prox {key[1]}", None, x))
            self.add(point, (x - point) / step)
            self.contains(point)
            self._proximal_points[key] = point
        return self._proximal_points[key]

    def contains(self, x: Symbolic) -> bool:
        """Assumes from now on that x is in the domain."""
        self._inside.add(x.key)
        if self.is_indicator and x.key not in self.samples:
            self.add(x, self.unknowns.zero)
        return True

    def is_surely_inside(self, x: Symbolic) -> bool:
        """Whether x is known to be in the domain, or is a convex combination of such unknowns."""
        length = self.unknowns.length.raw
        return x.key in self._inside or (
            sum(x.terms.values()) == length
            and all(w > 0 and key_of({leaf: length}) in self._inside for leaf, w in x.terms.items())
        )

    def value(self, x: Symbolic) -> Form:
        """An r that is no indicator can be finite anywhere, and as large there as one likes."""
        if self.is_indicator and not self.is_surely_inside(x):
            raise Unsupported("the objective is asked for at a point that may be outside the set")
        if x.key not in self.samples:
            slope = Origin("subgradient", None, x)
            self.add(x, self.unknowns.zero if self.is_indicator else self.unknowns.leaf(slope))
        return self.samples[x.key].value

    def least_norm(self, x: Symbolic, gradient: Symbolic) -> NoShorter:
        """The proximal step's own subgradient: no shorter than the shortest, and at worst equal."""
        if x.key not in self.samples:
            raise Unsupported("the residual is known only at proximal points")
        return NoShorter(gradient + self.samples[x.key].gradient)
