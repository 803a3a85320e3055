"""A program's steps on unknown vectors, which stand for every problem of the classes at once."""

from __future__ import annotations

from typing import Any

from .algebra import Form, Unknown
from .classes import Model, Results, Rows, Sample, mean_sample
from .reals import ONE, require


class Generic:
    """The k-th result of all the steps may bring in the unknown vector k, and the value k."""

    zero: Any = Unknown()
    nothing: Any = Form()

    def __init__(self, model: Model) -> None:
        self.model, self.count = model, 0
        self.samples: dict[str, list[Sample]] = {name: [] for name in model.classes}
        self.firsts: dict[tuple[str, Any], Sample] = {}
        self.stars: dict[str, Sample] = {}
        self.domains: dict[str, set[Any]] = {name: set() for name in model.classes}
        self.limits: list[tuple[str, Any]] = []
        self.noise_in: dict[int, set[int]] = {}  # the noises on which each vector depends
        self.unbiased: dict[int, str] = {}

    def fresh(self, step: str, name: str, x: Any) -> tuple[Any, Any]:
        return Unknown([(self.count, ONE)]), Form([((self.count,), ONE)])

    def new(self, step: str, name: str, x: Any) -> tuple[Any, Any]:
        made = self.fresh(step, name, x)
        self.noise_in[self.count] = set().union(*(self.noise_in[k] for k in x.terms))
        self.count += 1
        return made

    def _add(self, name: str, x: Any, gradient: Any, value: Any) -> Sample:
        own, first = self.model.classes[name], self.firsts.get((name, x.key))
        has_no_value = "indicator" in own.has or own.kind == "operator"
        sample = Sample(x, gradient, self.nothing if has_no_value else first.value if first else value)
        self.firsts.setdefault((name, x.key), sample)
        self.samples[name].append(sample)
        return sample

    def require_inside(self, name: str, x: Any) -> None:
        """The domain is convex, so it holds the averages of the points known to be in it."""
        known = self.domains[name]
        corners = (self.leaf(k).key in known and w > 0 for k, w in x.terms.items())
        is_average = x.key in known or (sum(x.terms.values()) == 1 and all(corners))
        require(is_average, f"each point that must be in the domain of {name} is known to be")

    def leaf(self, k: int) -> Any:
        return Unknown([(k, ONE)])

    def free(self, part: str, row: int | None = None) -> Results:
        """Any vector: a part of the start, or a row of one."""
        return [(self.new(f"free {part}", str(row), self.zero)[0], None)]

    def solution(self) -> Results:
        """x*, and then each unknown's sample there. Their gradients sum to zero."""
        require(not self.stars, "there is one solution")
        model, x = self.model, self.new("solution", "", self.zero)[0]
        made = {name: Sample(x, *self.new("optimal", name, x)) for name in model.classes}
        total = mean_sample([made[k] for k in model.components]).gradient if model.n else self.zero
        if not model.others or "stationary" in model.average.has:
            made |= {k: made[k]._replace(gradient=made[k].gradient - total) for k in model.components}
            total = self.zero
        for last in model.others[-1:]:
            total = sum((made[name].gradient for name in model.others[:-1]), total)
            made[last] = made[last]._replace(gradient=-total)
        for name, sample in made.items():
            self.stars[name] = self._add(name, *sample)
            self.domains[name].add(x.key)
        return [(x, None), *(star[1:] for star in self.stars.values())]

    def inside(self, name: str, x: Any) -> Results:
        """The claim assumes that x is in the domain, as it does of the start."""
        self.domains[name].add(x.key)
        return []

    def sample(self, name: str, x: Any) -> Results:
        own = self.model.classes[name]
        if own.has_domain:
            self.require_inside(name, x)
        is_bounded = "lipschitz" in own.has or ("near_average" in own.has and self.model.n > 1)
        if own.kind == "sum" and is_bounded and "r" in self.domains:  # only on the domain of r
            self.require_inside("r", x)
        gradient, value = self.new("sample", name, x)
        return [self._add(name, x, self.zero if "indicator" in own.has else gradient, value)[1:]]

    def prox(self, name: str, x: Any, step: Any) -> Results:
        """The point whose gradient is (x − point)/step: a prox, or a resolvent."""
        require(step > 0 and name in self.model.others, "a prox has a positive step")
        point, value = self.new(f"prox {step}", name, x)
        self.domains[name].add(point.key)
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

    def noise(self, name: str, x: Any) -> Results:
        """A fresh error at x. From here on, every product stands for its expectation."""
        has, k, error = self.model.noises[name].has, self.count, self.new("noise", name, x)[0]
        earlier = set() if "unbiased" in has else set().union(*self.noise_in.values())  # it may copy them
        self.noise_in[k] |= {k, *earlier}
        if "variance" in has:
            self.limits.append((f"{name} {k} variance", has["variance"] - error @ error))
        if "unbiased" in has:
            self.unbiased[k] = name
        return [(error, None)]

    def rows(self, model: Model) -> Rows:
        for name, own in model.classes.items():
            yield from own.rows(name, self.samples[name], self.stars.get(name))
        yield from model.rows_on_average(self.samples, self.stars)
        yield from self.limits

    def equations(self) -> Rows:
        """An unbiased error is orthogonal to whatever does not depend on it."""
        for k, name in self.unbiased.items():
            for j in (j for j, noises in self.noise_in.items() if k not in noises):
                yield f"{name} {k},{j} unbiased", self.leaf(k) @ self.leaf(j)
