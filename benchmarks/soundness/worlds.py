"""What answers a stated program's steps: an instance on the flint path, or arbitrary numbers."""

import random
from types import SimpleNamespace

import numpy as np
from ratecheck.solvers.exact import Exact, exact_array
from ratecheck.solvers.problems.quadratic import LeastSquares
from ratecheck.verify.checker.classes import Sample
from ratecheck.verify.evidence import witness

from .harness import Disagreement
from .stated import Unjudged, labels_in, values_in

_NEAR = Exact(1, 10**39)  # how closely an irrational point is listed


class Arbitrary:
    """Each answer is a fixed, patternless function of the question. So two lists of steps that
    give the same number almost surely give the same form, however they number their unknowns."""

    d = 2

    def step(self, kind, count, *arguments):
        question = [list(part) if isinstance(part, np.ndarray) else part for part in arguments]
        rng = random.Random(repr((kind, question)))
        draws = [exact_array([rng.randrange(10**6) for _ in range(3)]) for _ in range(count)]
        return [(drawn[:2], drawn[2]) for drawn in draws]


class _Component:
    def __init__(self, problem, i):
        self.problem, self.i = problem, i

    def grad(self, x):
        return self.problem.grad(self.i, x)

    def value(self, x):
        """Evidence states least squares without their constant."""
        is_shifted = isinstance(self.problem, LeastSquares)
        return self.problem.value(self.i, x) - is_shifted * self.problem.value(self.i, 0 * x)


class Members:
    """The instance of a counterexample. It keeps every sample that it has given."""

    def __init__(self, document, unknowns, signs=()):
        instance, self.start, self.signs = document["instance"], document["start"], iter(signs)
        self.x_star, self.unknowns = witness.array(instance["minimiser"], 1), unknowns
        self.d = len(self.x_star)
        self.components, self.others = labels_in(unknowns, values_in(document))
        self.terms = [k for k in self.others if "auxiliary" not in unknowns[k]["class"]]
        self.r = witness._read_regulariser({"l1": 0, "l2": 0} | instance["regulariser"], _NO_SET)
        self.members = {"r": self.r} if "r" in unknowns else {}
        for name in unknowns.keys() - {"f", "r"}:
            stored, stated = instance["others"][name], unknowns[name]
            self.members[name] = witness._read_other(
                stored,
                SimpleNamespace(
                    kind=stated["kind"],
                    is_biased="unbiased" not in stated["class"],
                    scaling="fixed",
                    is_term=name in self.terms,
                ),
            )
        if self.components:
            self.f = witness.read_problem(instance["problem"], len(self.components), self.d)
            for i, name in enumerate(self.components):
                is_listed = hasattr(self.f, "samples")
                listed = is_listed and SimpleNamespace(samples=self.f.samples[i])
                self.members[name] = listed or _Component(self.f, i)
        self.samples = {k: list(self.listed(k)) for k in self.components + self.others}
        self.is_kinked = bool(self.components) and "smooth" not in unknowns["f"]["each"]
        self.is_kinked = self.is_kinked and not self.listed("f1")
        self.stars = self._stars()

    def listed(self, name):
        return getattr(self.members[name], "samples", ())

    def _look_up(self, name, x, step, order=-1):
        for sample in self.listed(name)[::order]:
            if all(abs(entry) < _NEAR for entry in x - sample.x - step * sample.gradient):
                return sample
        raise Disagreement(f"{name} is not listed at a point that the run asks for")

    def sample(self, name, x, order=-1):
        member = self.members[name]
        if self.listed(name):
            return self._look_up(name, x, 0, order)
        if name == "r":
            if not member.contains(x):
                raise Disagreement("a point lies outside the domain of r")
            return Sample(x, None, Exact(member.value(x)))
        self.samples[name].append(Sample(x, member.grad(x), member.value(x)))
        return self.samples[name][-1]

    def prox(self, name, x, step):
        if self.listed(name):
            return self._look_up(name, x, step)
        point = self.members[name].prox(x, step)
        found = Sample(point, (x - point) / step, Exact(self.members[name].value(point)))
        self.samples[name].append(found)
        return found

    def _stars(self):
        stars = {name: self.sample(name, self.x_star, 1) for name in self.samples}
        self.pull = 0 * self.x_star
        for name, star in stars.items():
            share = len(self.components) if name in self.components else 1
            self.pull = (
                self.pull + star.gradient / share
                if name != "r" and name in self.components + self.terms
                else self.pull
            )
        if "r" in stars and not self.listed("r") and not self.is_kinked:
            stars["r"] = stars["r"]._replace(gradient=-self.pull)
            self.samples["r"].append(stars["r"])
        return stars

    def step(self, kind, count, name=None, x=None, size=None):
        if kind == "free":
            return [
                (witness.array(self.start[name] if x is None else self.start[name][x], 1), None)
            ]
        if kind == "solution":  # at a kink, the oracle's subgradients need not be those of x*
            found = [(None if self.is_kinked else s.gradient, s.value) for s in self.stars.values()]
            return [(self.x_star, None), *found]
        if kind == "inside":
            if not self.listed(name):
                self.sample(name, x)
            return []
        if kind == "sample":
            return [self.sample(name, x)[1:]]
        if kind == "prox":
            return [self.prox(name, x, size)[::2]]
        if kind in ("spread", "noise"):
            if self.listed(name):
                raise Unjudged("a noise that is listed at points")
            sign, spread = next(self.signs) if kind == "noise" else 1, self.members[name].spread
            if (
                kind == "noise" and size is not None
            ):  # the variance's limit is that much times as large
                spread = spread * min(size, 1)
            return [(spread * sign, None)]
        if not self.listed("f1") and not hasattr(self.r, "samples"):
            return [(self.f.residual(x, self.r), None)]
        if "r" in self.members and not self.listed("r"):
            raise Unjudged("a residual of listed components and a known regulariser")
        total = sum(self.sample(k, x).gradient for k in self.components) / len(self.components)
        return [(total + self.sample("r", x).gradient if "r" in self.members else total, None)]

    def probe(self, pick):
        """Samples at further points: far off, along the axes, and right beside x*."""
        rng, axes = random.Random(pick(range(10**9))), exact_array(np.eye(self.d, dtype=int))
        moves = [rng.choice(axes) * Exact(size) for size in (1, -1, "1/1000", "-1/1000", 30)]
        moves += [exact_array([rng.randint(-4, 4) for _ in axes]) / k for k in (1, 7)]
        for x in (self.x_star + move for move in moves):
            if "r" in self.members and not self.listed("r"):
                if not all(Exact(entry).is_rational for entry in self.r.prox(x, 1)):
                    continue  # no ball can be shown to lie on the boundary
                x = self.prox("r", x, Exact(1, 10**6)).x
            for name in self.samples:
                if name != "r" and not self.listed(name):
                    self.sample(name, x)


_NO_SET = SimpleNamespace(is_constrained=False)  # it only chooses a word in a description
