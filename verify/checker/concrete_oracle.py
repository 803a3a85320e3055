"""A program's steps on the members that a counterexample names, and the check of their classes."""

from __future__ import annotations

from functools import reduce
from itertools import pairwise
from operator import sub
from typing import Any

from .algebra import Matrix, Polynomial, Vector, is_semidefinite
from .classes import Class, Model, Results, Sample
from .members import INFINITE, Affine, Listed, Maximum, Penalty, Spline, gram, identity
from .reals import ONE, ZERO, UnsupportedEvidence, extreme, fraction, require, surely


class ConcreteOracle:
    """With `counts`, the model's components are kinds, and f has so many of each."""

    def __init__(
        self, model: Model, instance: dict[str, Any], start: dict[str, Any], counts: Any = None
    ) -> None:
        self.counts = counts or [1] * max(model.n, 1)
        self.model, self.start, self.d = model, start, len(instance["minimiser"])
        self.zero, self.x_star = Vector(), self._vector(instance["minimiser"])
        self.stated, self.others = instance["problem"], instance.get("others", {})
        self.members: dict[str, Any] = {}
        self.is_strict = False  # whether the listed subgradients must be the only ones
        stated = {"r": instance["regulariser"]} | self.others
        listed = [self.stated["kind"], *(stated[name]["kind"] for name in model.others)]
        self.exact = model.inner() if "interpolated" in listed else model
        if model.n:
            self.members = dict(zip(model.components, self._components(self.stated), strict=True))
        self.members |= {name: self._member(name, stated[name]) for name in model.others}
        self.spreads = {
            k: self._listed(k, stated[k]["samples"]) for k in model.noises if "samples" in stated[k]
        }
        self.r = self.members.get("r") or self._member("r", stated["r"])
        if "r" not in self.members:
            require(self.r == Penalty([(-INFINITE, INFINITE)] * self.d), "there is no regulariser")
        parts = [self.members[name] for name in model.components]
        self._bounded_locally: dict[str, list[str]] = {}
        self.f: Any = parts[0] if parts else Affine(Matrix(), self.zero, self.d)
        if isinstance(self.f, Affine | Spline) and parts:
            shares = [
                (ONE * count / sum(self.counts), part)
                for count, part in zip(self.counts, parts, strict=True)
            ]
            self.f = reduce(
                lambda total, share: total.plus(*share), shares, parts[0].plus(-1, parts[0])
            )

    def _mean(self, samples: list[Sample]) -> Any:
        """The gradient of f, from those of its components."""
        return sum(
            (s.gradient * count for s, count in zip(samples, self.counts, strict=True)), self.zero
        ) / sum(self.counts)

    def _vector(self, entries: Any) -> Vector:
        require(isinstance(entries, list) and len(entries) == self.d, "each vector has one length")
        return Vector(enumerate(map(fraction, entries)))

    def _affine(self, rows: Any, offset: Any, is_symmetric: bool) -> Affine:
        terms = [
            ((i, j), w) for i, row in enumerate(rows) for j, w in self._vector(row).terms.items()
        ]
        matrix = Matrix(terms)
        is_symmetric = not is_symmetric or all(matrix[j, i] == w for (i, j), w in terms)
        require(len(rows) == self.d and is_symmetric, "a Hessian is square and symmetric")
        return Affine(matrix, self._vector(offset), self.d)

    def _listed(self, name: str, samples: Any) -> Listed:
        read = [(s["x"], s["gradient"], fraction(s["value"])) for s in samples]
        made = [Sample(self._vector(x), self._vector(g), value) for x, g, value in read]
        return Listed((self.exact.classes | self.model.noises)[name], made)

    def _components(self, stated: dict[str, Any]) -> list[Any]:
        kind, n, d = stated["kind"], self.model.n, self.d
        require(stated.get("n", n) == n and stated.get("d", d) == d, "n and d are as stated")
        if kind == "quadratics":
            pairs = zip(stated["hessians"], stated["linear"], strict=True)
            return [self._affine(hessian, linear, True) for hessian, linear in pairs]
        if kind == "least squares":  # (aᵀx − b)²/2, less its constant
            rows = zip(map(self._vector, stated["rows"]), stated["targets"], strict=True)
            return [Affine(gram([a]), a * -fraction(b), d) for a, b in rows]
        if kind == "piecewise":
            splines = [
                Spline(
                    [*map(fraction, s["knots"])],
                    [(fraction(c), fraction(b)) for c, b in s["pieces"]],
                )
                for s in stated["splines"]
            ]
            is_sorted = all(a < b for s in splines for a, b in pairwise(s.knots))
            require(d == 1 and is_sorted, "a spline has one variable, and increasing knots")
            return splines
        if kind == "max coordinate":
            require((slope := fraction(stated["slope"])) > 0, "the slope is positive")
            changes = [(Vector([(k, slope), *[(k - 1, -slope)][:k]]), ZERO) for k in range(d)]
            return [Maximum(changes, dict.fromkeys(range(d), ONE / d))] * n
        if kind == "maximum":
            changes = [
                (Vector((int(k), fraction(w)) for k, w in own.items()), fraction(c))
                for own, c in stated["changes"]
            ]
            require(
                changes and all(0 <= k < d for own, _ in changes for k in own.terms),
                "each vector has one length",
            )
            return [
                Maximum(changes, {int(k): fraction(w) for k, w in stated["weights"].items()})
            ] * n
        if kind == "interpolated":
            return [self._listed(f"f{i + 1}", own) for i, own in enumerate(stated["samples"])]
        require(
            kind in ("remembering", "simplex") and d == n + 1, "the instance is of a known kind"
        )
        axes = [Vector([(i, ONE)]) for i in range(n)]
        if kind == "remembering":  # xᵢ·(y − 1), where y is the last coordinate
            return [Affine(Matrix([((i, n), ONE), ((n, i), ONE)]), -axes[i], d) for i in range(n)]
        middle, size = sum(axes, self.zero) / n, fraction(stated["size"])
        return [Affine(size * identity(d), size * (axis - middle), d) for axis in axes]

    def _member(self, name: str, stated: dict[str, Any]) -> Any:
        kind = stated["kind"]
        if kind == "interpolated":
            return self._listed(name, stated["samples"])
        if kind == "affine" and name != "r":
            is_function = self.model.classes[name].kind == "function"
            return self._affine(stated["matrix"], stated["offset"], is_function)
        require(name == "r" and kind in ("elastic net", "box", "ball"), "it is of a known kind")
        l1, l2 = (fraction(stated.get(weight, 0)) for weight in ("l1", "l2"))
        box: list[Any] = [(-INFINITE, INFINITE)] * self.d
        radius = fraction(stated["radius"]) if kind == "ball" else INFINITE
        if kind == "box":
            sides = [
                e if isinstance(e, list) else [e] * self.d for e in (stated["low"], stated["high"])
            ]
            low, high = map(self._vector, sides)
            box = [(low[k], high[k]) for k in range(self.d)]
        require(min(l1, l2, radius) >= 0 and (kind != "ball" or l1 == l2 == 0), "r is convex")
        return Penalty(
            [(-radius, radius)] if kind == "ball" and self.d == 1 else box, l1, l2, radius
        )

    def free(self, part: str, row: int | None = None) -> Results:
        entries = self.start[part] if row is None else self.start[part][row]
        return [(self._vector(entries), None)]

    def _stars(self) -> dict[str, Sample]:
        x = self.x_star
        return {
            k: m.sample(x, 1) if isinstance(m, Listed) else m.sample(x)
            for k, m in self.members.items()
        }

    def _pull(self, stars: dict[str, Sample]) -> Vector:
        """The sum of the gradients at x*, but for that of r."""
        parts = [stars[name] for name in self.model.components]
        total = self._mean(parts) if parts else self.zero
        return sum((stars[name].gradient for name in self.model.terms if name != "r"), total)

    def solution(self) -> Results:
        stars = self._stars()
        if "r" in stars:
            stars["r"] = stars["r"]._replace(gradient=-self._pull(stars))
        if isinstance(self.f, Maximum) or (
            isinstance(self.f, Spline) and (sub(*self.f.slopes_at(self.x_star))).terms
        ):
            stars = {
                name: star._replace(gradient=None) for name, star in stars.items()
            }  # the oracle's may not be those
        return [(self.x_star, None), *(star[1:] for star in stars.values())]

    def inside(self, name: str, x: Vector) -> Results:
        if isinstance(self.members[name], Penalty) or self.model.classes[name].has_domain:
            self.members[name].sample(x)
        return []

    def _local_bounds(self, name: str) -> list[str]:
        """The limits on its gradients that a component meets only on the domain of r."""
        if name not in self._bounded_locally:
            own, member = self.model.classes[name], self.members[name]
            everywhere = Penalty([(-INFINITE, INFINITE)] * self.d)
            is_local = (
                own.kind == "sum" and isinstance(self.r, Penalty) and not isinstance(member, Listed)
            )
            words = [word for word in ("lipschitz", "near_average") if is_local and word in own.has]
            self._bounded_locally[name] = [
                w for w in words if not surely(self._has, member, w, own.has[w], everywhere)
            ]
        return self._bounded_locally[name]

    def asked(self, name: str, x: Vector) -> Any:
        """The member, whose limits must also hold at a point outside the domain of r."""
        member, words = self.members[name], self._local_bounds(name)
        for word in words if words and not surely(self.r.sample, x) else ():
            gradient = member.gradient(x) - (
                self.f.gradient(x) if word == "near_average" else self.zero
            )
            limit = self.model.classes[name].has[word]
            require(
                gradient @ gradient <= limit * limit,
                f"{name} has the property {word} wherever it is asked",
            )
        return member

    def sample(self, name: str, x: Vector) -> Results:
        return [self.asked(name, x).sample(x)[1:]]

    def prox(self, name: str, x: Vector, step: Any) -> Results:
        require(step > 0, "a prox has a positive step")
        point, _, value = self.members[name].prox(x, step)
        self.asked(name, point)
        return [(point, value)]

    def residual(self, name: str, x: Vector) -> Results:
        if isinstance(self.f, Maximum):
            raise UnsupportedEvidence("it asks for the shortest subgradient of a maximum")
        self.is_strict = True
        gradient = self._mean([self.members[k].sample(x) for k in self.model.components])
        low, high = (
            self.f.slopes_at(x)
            if isinstance(self.f, Spline) and self.f.knots
            else (gradient, gradient)
        )
        if isinstance(self.r, Listed):
            require(not (low - high).terms and not self.r.own.has_domain, "∂F(x) is one vector")
            return [(gradient + self.r.sample(x).gradient, None)]
        self.r.sample(x)
        return [(self.r.shortest(x, low, high), None)]

    def least(self, name: str, *numbers: Any) -> Results:
        return [(None, extreme(min, *numbers))]

    def assume(self, name: str, number: Any) -> Results:
        require(number >= 0, "the run meets what the claim assumes of it")
        return []

    def assume_zero(self, name: str, number: Any) -> Results:
        return self.assume(name, -number * number)

    def assume_spanned(self, name: str, x: Vector, *directions: Vector) -> Results:
        for k, axis in enumerate(rest := [*directions, x]):
            if k < len(directions) and axis.terms:
                rest[k + 1 :] = [v - axis * ((v @ axis) / (axis @ axis)) for v in rest[k + 1 :]]
        return self.assume_zero(name, rest[-1] @ rest[-1])

    def assume_subgradient(self, name: str, x: Vector, gradient: Vector) -> Results:
        """That is so exactly if x is the prox at x + gradient."""
        [(point, value)] = self.prox(name, x + gradient, ONE)
        self.assume_zero(name, (point - x) @ (point - x))
        return [(None, value)]

    def spread(self, name: str, x: Vector, size: Any = ONE) -> Results:
        """The program adds this vector, and for an unbiased noise its negative as often."""
        stated, has = self.others[name], self.model.noises[name].has
        spread = (
            self.spreads[name].gradient(x)
            if name in self.spreads
            else self._vector(stated["spread"])
        )
        require(
            "variance" not in has or spread @ spread <= has["variance"] * size,
            "the variance is met",
        )
        return [(spread, None)]

    def require_symmetric(self) -> None:
        """Relabelling the components only swaps coordinates, so one order stands for all."""
        n, points = self.model.n, [self.x_star, *map(self._vector, self.start.values())]
        is_even = all(len({x[k] for k in range(n)}) == 1 for x in points)
        slopes = {str(self.model.classes[name].has) for name in self.model.components}
        is_even = is_even and len(set(self.r.box[:n])) == len(slopes) == 1 and not self.others
        require(self.stated["kind"] in ("remembering", "simplex") and is_even, "it is symmetric")

    def require_members(self, is_symmetric: bool) -> None:
        model, stars = self.model, self._stars()
        everywhere = Penalty([(-INFINITE, INFINITE)] * self.d)
        domain = self.r if isinstance(self.r, Penalty) else everywhere
        for name in model.components[: 1 if is_symmetric else None] + model.others:
            own, member = self.exact.classes[name], self.members[name]
            if isinstance(member, Listed):
                self._require_listed(name, member, stars)
                continue
            for word, constant in own.has.items() if own.kind != "operator" else ():
                is_met = self._has(
                    member, word, constant, domain if own.kind == "sum" else everywhere
                )
                require(is_met, f"{name} has the property {word}")
            if own.own or own.kind == "operator":
                require(affine_meets(own, member, stars[name]), f"{name} is in its class")
        for word, constant in model.average.has.items():
            if word == "stationary":
                gradient = self._mean([stars[name] for name in model.components])
                require(not gradient.terms, "∇f vanishes at x*")
            elif not isinstance(self.f, Listed):
                require(self._has(self.f, word, constant, domain), f"f has the property {word}")
        for name in model.noises.keys() - self.spreads.keys():
            self.spread(name, self.zero)
        self._require_solution(stars, domain)

    def _has(self, member: Any, word: str, constant: Any, domain: Penalty) -> bool:
        if word in ("auxiliary", "quadratic"):
            return (
                word == "auxiliary"
                or isinstance(member, Affine)
                or (isinstance(member, Spline) and not member.knots)
            )
        if word == "near_average":
            return bool(member.plus(-1, self.f).has("lipschitz", constant, domain))
        if word == "of_prediction":
            return bool(self.stated["kind"] == "least squares" and constant <= 1)
        if word == "singular_value":  # AᵀA is n times the Hessian of f
            least = constant * constant / sum(self.counts)
            is_data = self.stated["kind"] == "least squares" and member.matrix.terms
            return bool(is_data) and is_semidefinite(member.square() - least * member.matrix)
        return bool(member.has(word, constant, domain))

    def _require_listed(self, name: str, member: Listed, stars: dict[str, Sample]) -> None:
        (samples, kin), has = member.all_samples(), member.own.has
        require("indicator" not in has or not any(s.value for s in samples), "an indicator is 0")
        rows = list(member.own.constraints(name, samples, stars[name], kin))
        if member.own.kind == "sum" and self.model.n == 1:
            rows += self.exact.constraints_on_average({name: samples}, stars)
        # With strict inequalities, a function can be chosen that is differentiable at its samples.
        is_strict = self.is_strict and "smooth" not in has and name in (*self.model.components, "r")
        for row, slack in rows:
            is_met = slack > 0 and not member.own.own if is_strict else slack >= 0
            require(is_met, f"the interpolation condition {row} holds")

    def _require_solution(self, stars: dict[str, Sample], domain: Penalty) -> None:
        f, r, x, pull = self.f, self.r, self.x_star, self._pull(stars)
        named = {name: self.members[name] for name in self.model.terms if name != "r"}
        if isinstance(f, Spline) and isinstance(r, Penalty) and not named:
            total = f.plus(1, Spline([ZERO], [(r.l2, -r.l1), (r.l2, r.l1)]))
            least = total.least(lambda value, slope: value, *r.box[0])
            return require(total.sample(x).value == least, "the point given as x* is a minimiser")
        if isinstance(f, Maximum) and not named:
            pull = f.mixture(x)
        if isinstance(f, Affine):  # it need only be convex along the coordinates that can move
            free = {k for k, (low, high) in enumerate(domain.box) if low < high}
            f = Affine(Matrix(t for t in f.matrix.terms.items() if set(t[0]) <= free), pull, self.d)
        functions = [m for name, m in named.items() if self.model.classes[name].kind == "function"]
        is_convex = all(
            isinstance(m, Listed) or m.has("convex", ZERO, domain) for m in (f, *functions)
        )
        left = pull + stars["r"].gradient if isinstance(r, Listed) else r.shortest(x, pull, pull)
        require(is_convex and not left.terms, "the point given as x* is a minimiser")


def affine_meets(own: Class, member: Affine, star: Sample) -> bool:
    """Whether the map meets the class's inequalities at every two points, as polynomials."""
    require(isinstance(member, Affine), "a member of an author's own class is affine")
    u, v = (
        Vector((k, Polynomial([((j * member.d + k,), ONE)])) for k in range(member.d))
        for j in (0, 1)
    )
    kept = own if own.kind == "operator" else Class(own.kind, {}, own.own)
    # Both give every pair of points. With irrational constants, one or the other leaves exact zeros.
    pairs = ((star.x + u, star.x + v), (star.x + u + v, star.x + u))
    rows = zip(
        *(kept.constraints("", [member.sample(x) for x in pair], star) for pair in pairs),
        strict=True,
    )
    return all(
        any(surely(Polynomial.is_nonnegative, Polynomial() + slack) for _, slack in row)
        for row in rows
    )
