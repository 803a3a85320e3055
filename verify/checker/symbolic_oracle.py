"""An oracle that answers with unknown vectors, which stand for all problems of the classes."""

from __future__ import annotations

from collections.abc import Container
from typing import Any

from .algebra import Form, Unknown, is_average
from .classes import Constraints, Model, Results, Sample, mean_sample
from .reals import ONE, require


class SymbolicOracle:
    """The k-th result of all the calls may bring in the unknown vector k, and the value k.

    It keeps each unknown's `samples`, the first one at each point, and the `stars` at x*. `domains`
    has the points that are known to be in a domain, and `limits` what else is not negative.
    """

    zero: Any = Unknown()
    nothing: Any = Form()

    def __init__(self, model: Model) -> None:
        self.model, self.count = model, 0
        self.samples: dict[str, list[Sample]] = {name: [] for name in model.classes}
        self.firsts: dict[tuple[str, Any], Sample] = {}
        self.stars: dict[str, Sample] = {}
        self.domains: dict[str, dict[Any, Any]] = {name: {} for name in model.classes}
        self.limits: list[tuple[str, Any]] = []
        self.ties: list[tuple[str, Any]] = []  # forms that are assumed to vanish
        self.noise_in: dict[int, set[int]] = {}  # the noises on which each vector depends
        self.unbiased: dict[int, str] = {}

    def fresh(self, step: str, name: str, x: Any) -> tuple[Any, Any]:
        """The next unknown vector and value, for this call to this unknown at x."""
        return Unknown([(self.count, ONE)]), Form([((self.count,), ONE)])

    def new(self, step: str, name: str, x: Any) -> tuple[Any, Any]:
        """Counts a fresh result, which depends on every noise that x depends on."""
        made = self.fresh(step, name, x)
        self.noise_in[self.count] = set().union(*(self.noise_in[k] for k in x.terms))
        self.count += 1
        return made

    def _add(self, name: str, x: Any, gradient: Any, value: Any) -> Sample:
        """Notes a sample. A function has one value at a point, but may have many subgradients."""
        own, first = self.model.classes[name], self.firsts.get((name, x.key))
        if "indicator" in own.has or own.kind == "operator":
            value = self.nothing
        elif first:
            value = first.value
        sample = Sample(x, gradient, value)
        self.firsts.setdefault((name, x.key), sample)
        self.samples[name].append(sample)
        return sample

    def require_inside(self, name: str, x: Any) -> None:
        """The domain is convex, so it holds the averages of the points known to be in it."""
        is_known = x.key in self.domains[name] or is_average(x, self.domains[name].values())
        require(is_known, f"each point that must be in the domain of {name} is known to be")

    def leaf(self, k: int) -> Any:
        return Unknown([(k, ONE)])

    def free(self, part: str, row: int | None = None) -> Results:
        """Any vector: a part of the start, or a row of one."""
        return [(self.new(f"free {part}", str(row), self.zero)[0], None)]

    def solution(self) -> Results:
        """x*, and each unknown's sample there. The gradients of f and the terms sum to zero."""
        require(not self.stars, "there is one solution")
        model, x = self.model, self.new("solution", "", self.zero)[0]
        made = {name: Sample(x, *self.new("optimal", name, x)) for name in model.classes}
        total = mean_sample([made[k] for k in model.components]).gradient if model.n else self.zero
        if not model.terms or "stationary" in model.average.has:
            made |= {
                k: made[k]._replace(gradient=made[k].gradient - total) for k in model.components
            }
            total = self.zero
        if model.terms:
            *earlier, last = model.terms
            total = sum((made[name].gradient for name in earlier), total)
            made[last] = made[last]._replace(gradient=-total)
        for name, sample in made.items():
            self.stars[name] = self._add(name, *sample)
            self.domains[name][x.key] = x
        return [(x, None), *(star[1:] for star in self.stars.values())]

    def inside(self, name: str, x: Any) -> Results:
        """The claim assumes that x is in the domain, as it does of the start."""
        self.domains[name][x.key] = x
        return []

    def _require_bounded_at(self, name: str, x: Any) -> None:
        """A component's gradients are bounded only on the domain of r."""
        own = self.model.classes[name]
        is_bounded = "lipschitz" in own.has or ("near_average" in own.has and self.model.n > 1)
        if own.kind == "sum" and is_bounded and "r" in self.domains:
            self.require_inside("r", x)

    def sample(self, name: str, x: Any) -> Results:
        """A subgradient at x, and the value there."""
        own = self.model.classes[name]
        if own.has_domain:
            self.require_inside(name, x)
        self._require_bounded_at(name, x)
        gradient, value = self.new("sample", name, x)
        return [self._add(name, x, self.zero if "indicator" in own.has else gradient, value)[1:]]

    def prox(self, name: str, x: Any, step: Any) -> Results:
        """The point whose gradient is (x − point)/step: a prox, or a resolvent."""
        require(step > 0, "a prox has a positive step")
        point, value = self.new(f"prox {step}", name, x)
        self._require_bounded_at(name, point)
        self.domains[name][point.key] = point
        return [(point, self._add(name, point, (x - point) / step, value).value)]

    def residual(self, name: str, x: Any) -> Results:
        """The shortest subgradient of f + r is no longer than the one that the samples give."""
        known = mean_sample([self.firsts[k, x.key] for k in self.model.components]).gradient
        known = known + self.firsts["r", x.key].gradient if "r" in self.domains else known
        shortest = self.new("residual", name, x)[0]
        self.limits.append((f"residual {self.count - 1}", known @ known - shortest @ shortest))
        return [(shortest, None)]

    def least(self, name: str, *forms: Any) -> Results:
        """The least of some numbers is at most each of them."""
        k, value = self.count, self.new("least", name, self.zero)[1]
        self.limits += [(f"least {k} {j}", form - value) for j, form in enumerate(forms)]
        return [(None, value)]

    def assume(self, name: str, form: Any) -> Results:
        """The claim is about the runs on which this is not negative."""
        self.limits.append((f"assumption {len(self.limits)}", self.nothing + form))
        return []

    def assume_zero(self, name: str, form: Any) -> Results:
        self.ties.append((f"tie {len(self.ties)}", self.nothing + form))
        return []

    def assume_spanned(self, name: str, x: Any, *directions: Any) -> Results:
        """Assumes nothing, since no inequality says that x is a combination of these."""
        return []

    def assume_subgradient(self, name: str, x: Any, gradient: Any) -> Results:
        require(name in self.model.others, "a subgradient is assumed of a named unknown, or of r")
        self.domains[name][x.key] = x
        return [(None, self._add(name, x, gradient, self.new("subgradient", name, x)[1]).value)]

    def noise(self, name: str, x: Any, size: Any = None) -> Results:
        """A fresh error, whose variance is at most `size` times the class's.

        From here on, every product stands for its expectation.
        """
        has, k, error = self.model.noises[name].has, self.count, self.new("noise", name, x)[0]
        self.noise_in[k].add(k)
        if "unbiased" not in has or size is not None:  # then it may depend on the earlier ones
            self.noise_in[k] = set().union(*self.noise_in.values())
        if "variance" in has:
            limit = has["variance"] * (1 if size is None else size)
            self.limits.append((f"{name} {k} variance", limit - error @ error))
        if "unbiased" in has:
            self.unbiased[k] = name
        return [(error, None)]

    def constraints(self, model: Model, without: Container[str] = ()) -> Constraints:
        """All that is known not to be negative, but for the classes that it is `without`."""
        for name in (name for name in model.classes if name not in without):
            yield from model.classes[name].constraints(
                name, self.samples[name], self.stars.get(name)
            )
        yield from model.constraints_on_average(self.samples, self.stars)
        yield from self.limits

    def equations(self) -> Constraints:
        """What vanishes. An unbiased error is orthogonal to whatever does not depend on it."""
        yield from self.ties
        for k, name in self.unbiased.items():
            for j in (j for j, noises in self.noise_in.items() if k not in noises):
                yield f"{name} {k},{j} unbiased", self.leaf(k) @ self.leaf(j)
