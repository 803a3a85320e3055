"""An instance that is unknown. It answers a method as a concrete one does, from a tape."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from ...bounds.claim import Claim
from ...solvers.errors import OutsideClass, RatecheckError, Unsupported
from ...solvers.exact import Exact, Scalar
from ...solvers.method import State
from ...solvers.orders import Draws
from ...solvers.regularisers import NO_REGULARISER
from ...solvers.sources import NO_SET, Scaling, Source
from ...solvers.vectors import Table
from .stating import label_of
from .symbolic_vectors import Form, Symbolic, exact_of
from .tape import Tape


class _Optimum(NamedTuple):
    x: Symbolic
    value: Form


class _Member:
    """One function or operator. Asking twice gives the same answer."""

    def __init__(self, tape: Tape, name: str) -> None:
        self.tape, self.name, self.own = tape, name, tape.model.classes[name]
        self._answers: dict[Hashable, Symbolic] = {}
        self._points: dict[Hashable, Symbolic] = {}

    def _asked(self, x: Any) -> Hashable:
        if not isinstance(x, Symbolic):
            raise Unsupported("this asks about a point that is not built from the method's vectors")
        return x.key

    def value(self, x: Symbolic) -> Form:
        if (self.name, self._asked(x)) not in self.tape.firsts:
            self.grad(x)
        return self.tape.firsts[self.name, x.key].value

    def grad(self, x: Symbolic) -> Symbolic:
        """At a kink the oracle may give another subgradient than a prox or x* implies."""
        if self._asked(x) not in self._answers:
            known, star = self.tape.firsts.get((self.name, x.key)), self.tape.stars.get(self.name)
            unique = "lipschitz" if self.own.kind == "operator" else "smooth"
            if known and (unique in self.own.has or (known is star and self.own.kind != "sum")):
                self._answers[x.key] = known.gradient
            else:
                self._answers[x.key] = self.tape.take("sample", self.name, x)[0][0]
        return self._answers[x.key]

    def prox(self, x: Symbolic, step: Scalar) -> Symbolic:
        is_projection = "indicator" in self.own.has
        if not self.own.is_convex and not self.own.own:
            raise Unsupported(
                "a prox or a resolvent is taken of what need not be convex or monotone"
            )
        if step == 0 and self.tape.is_inside(self.name, x):
            return x
        if step == 0 and not is_projection:
            raise Unsupported("a prox with the step 0 is taken at a point that may be outside")
        step = Exact(step) if step != 0 else Exact(1)
        is_comparable = step.is_rational or self.tape.basis.rounds
        size = "" if is_projection else str(step) if is_comparable else object()
        if (key := (self._asked(x), size)) not in self._points:
            self._points[key] = self.tape.take("prox", self.name, x, step)[0][0]
        return self._points[key]

    def contains(self, x: Symbolic) -> bool:
        """Assumes from now on that x is in the domain."""
        if self._asked(x) not in self.tape.domains[self.name]:
            self.tape.take("inside", self.name, x)
        if self.own.has_domain:
            self.value(x)
        return True


class _Noise(Source):
    """With `has_two_points` it is realised: `spreads` has its one vector at each point."""

    def __init__(self, tape: Tape, name: str, scaling: Scaling, has_two_points: bool) -> None:
        self.tape, self.name, self.scaling = tape, name, scaling
        self.is_general, self.has = not has_two_points, tape.model.noises[name].has
        self.spreads: dict[Hashable, tuple[Symbolic, Symbolic]] = {}

    def spread(self, x: Symbolic, *size: Any) -> Symbolic:
        if self.scaling == "parallel":
            return x * exact_of(self.has["variance"]).sqrt()
        x = self.tape.zero if self.scaling == "fixed" else x
        if x.key not in self.spreads:
            self.spreads[x.key] = x, self.tape.take("spread", self.name, x, *size)[0][0]
        return self.spreads[x.key][1]

    def error(self, x: Symbolic, draws: Draws, size: Scalar = None) -> Symbolic:
        size = x @ x if size is None and self.scaling in ("relative", "parallel") else size
        sizes = [] if size is None else [self.tape.nothing + size]
        if self.is_general:
            return self.tape.take("noise", self.name, x, *sizes)[0][0]
        spread = self.spread(x, *sizes)
        return spread if "unbiased" not in self.has or draws.coin(Exact(1, 2)) else -spread

    def assume(self, quantity: Scalar) -> None:
        if not (form := self.tape.nothing + quantity).is_constant:
            self.tape.take("assume", self.name, form)
        elif Exact(form.constant) < 0:
            raise OutsideClass("the run meets what the claim assumes of it")

    def assume_zero(self, quantity: Scalar) -> None:
        if not (form := self.tape.nothing + quantity).is_constant:
            self.tape.take("assume_zero", self.name, form)
        else:
            self.assume(-abs(Exact(form.constant)))

    def assume_spanned(self, x: Symbolic, *directions: Symbolic) -> None:
        self.tape.take("assume_spanned", self.name, x, *directions)

    def assume_subgradient(self, member: Any, x: Symbolic, gradient: Symbolic) -> None:
        if member is NO_REGULARISER:
            raise RatecheckError(NO_SET)
        self.tape.take("assume_subgradient", member.name, x, gradient)


class Unknowns:
    """Serves a run as its instance, its problem and its free start.

    With `has_two_points` each noise is realised as a finite distribution, as a witness needs.
    With `may_tilt`, each component is a linear function plus one that is flat at x*. No inequality
    sees the first, so a solver is spared their cancellation when sigma2 is large.
    """

    def __init__(
        self, claim: Claim, tape: Tape, has_two_points: bool, may_tilt: bool = False
    ) -> None:
        self.may_tilt, self.tilts = may_tilt, list[Symbolic]()
        self.tape, self.problem, model = tape, self, tape.model
        self.components = [_Member(tape, name) for name in model.components]
        self.n = max(model.n, 1)
        self.regulariser: Any = _Member(tape, "r") if claim.has_regulariser else NO_REGULARISER
        self.others: dict[str, Any] = {
            name: _Noise(tape, label_of(name), unknown.scaling, has_two_points)
            if unknown.kind == "noise"
            else _Member(tape, label_of(name))
            for name, unknown in claim.members.items()
        }
        self.start: dict[str, Any] = {}
        self._residuals: dict[Hashable, Symbolic] = {}
        each, average = model.classes.get("f1"), model.average
        self.needs_average = each is not None and (
            not each.is_convex
            or average.low != each.low
            or "pl" in average.has
            or model.is_smoother(each)
            or ("near_average" in each.has and model.n > 1)
        )
        has_own = any(own.own for own in model.classes.values())
        if has_own or average.has.keys() & {"pl", "stationary"}:
            self.optimum  # noqa: B018 (asking for it adds it)

    @cached_property
    def optimum(self) -> _Optimum:
        """x* and the values there are unknowns too, since a method may depend on where they lie."""
        tape, each = self.tape, self.tape.model.classes.get("f1")
        is_plain = each and "smooth" in each.has and not each.own and not tape.model.others
        is_plain = is_plain and each and not each.has.keys() & {"lipschitz", "near_average"}
        tape.is_tilted = bool(self.may_tilt and is_plain and self.n > 1 and not tape.firsts)
        x = tape.take("solution")[0][0]
        if tape.is_tilted:
            pulls = Table(map(tape.leaf, range(tape.count - self.n, tape.count)))
            self.tilts = list(pulls - pulls.mean())
        others = (self.tape.stars[name].value for name in self.tape.model.terms)
        return _Optimum(x, sum(others, self.full_value(x)))

    def visit(self, state: State) -> None:
        """What is assumed of the average can only be imposed where every component is known."""
        if self.needs_average and isinstance(state.get("x"), Symbolic):
            self.full_grad(state["x"])

    def grad(self, i: int, x: Symbolic) -> Symbolic:
        return self.components[i].grad(x) + (self.tilts[i] if self.tilts else 0)

    def value(self, i: int, x: Symbolic) -> Form:
        value = self.components[i].value(x)
        return value + self.tilts[i] @ (x - self.optimum.x) if self.tilts else value

    def prox_of(self, i: int, x: Symbolic, step: Scalar) -> Symbolic:
        return self.components[i].prox(x - (step * self.tilts[i] if self.tilts else 0), step)

    def infimum(self, i: int) -> Form:
        raise Unsupported("the least value of a component has no place in a worst case")

    def grads(self, x: Symbolic) -> Table:
        return Table([self.grad(i, x) for i in range(len(self.components))])

    def batch_grad(self, batch: Sequence[int], x: Symbolic) -> Symbolic:
        return Table([self.grad(i, x) for i in batch]).mean()

    def full_grad(self, x: Symbolic) -> Symbolic:
        return self.grads(x).mean()

    def full_value(self, x: Symbolic) -> Form:
        return (
            sum((component.value(x) for component in self.components), self.tape.nothing) / self.n
        )

    def residual(self, x: Symbolic, regulariser: Any) -> Symbolic:
        if self.regulariser is NO_REGULARISER and "smooth" in self.components[0].own.has:
            return self.full_grad(x)
        if x.key not in self._residuals:
            self.full_value(x)
            if self.regulariser is not NO_REGULARISER:
                self.regulariser.value(x)
            self._residuals[x.key] = self.tape.take("residual", "f", x)[0][0]
        return self._residuals[x.key]

    def vector(self, name: str) -> Symbolic:
        if name not in self.start:
            self.start[name] = self.tape.take("free", name)[0][0]
        return self.start[name]

    def point(self, name: str) -> Symbolic:
        x = self.vector(name)
        self.regulariser.contains(x)
        return x

    def table(self, name: str) -> Table:
        if name not in self.start:
            self.start[name] = Table(self.tape.take("free", name, i)[0][0] for i in range(self.n))
        return self.start[name].copy()
