"""Functions known only at a few points: the exact instances that a worst case turns into."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

from ...bounds.claim import Claim
from ...solvers.errors import OutsideClass, Unsupported
from ...solvers.exact import Exact, Scalar
from ...solvers.problems.base import Curvature, Instance, Problem
from ...solvers.problems.wording import shown
from ...solvers.regularisers import Regulariser
from ...solvers.vectors import Vector
from ..evidence.membership import constant_of
from ..tracing.run import Values
from .inequalities import Classes, Sample

_NEAR = Exact(1, 10**40)


class Listed(list[Sample]):
    """The samples of one function.

    Steps such as 1/√t lead to irrational points, which a file can only list nearly. So the first
    use of a sample may move it onto such a point; the conditions are checked after all the moves.
    """

    def __init__(self, samples: Iterable[Sample]) -> None:
        super().__init__(samples)
        self._used: set[int] = set()

    def find(self, key: Callable[[Sample], Vector], wanted: Vector) -> tuple[int, bool] | None:
        """The sample whose key is `wanted`, and whether it must first be moved there."""
        for k, sample in enumerate(self):
            differences = key(sample) - wanted
            if all(_may_be_zero(difference) for difference in differences):
                must_move = k not in self._used and not all(d.is_rational for d in differences)
            elif k not in self._used and _is_near_miss(differences):
                must_move = True
            else:
                continue
            self._used.add(k)
            return k, must_move
        return None

    def at(self, x: Vector, name: str) -> Sample:
        if (found := self.find(lambda sample: sample.x, x)) is None:
            raise OutsideClass(f"{name} is listed at every point that the run asks for")
        k, must_move = found
        if must_move:
            self[k] = self[k]._replace(x=x)
        return self[k]


def _may_be_zero(number: Exact) -> bool:
    return bool(number.raw == 0 if number.is_rational else number.raw.contains(0))


def _is_near_miss(differences: Vector) -> bool:
    is_rational = all(difference.is_rational for difference in differences)
    return not is_rational and all(abs(difference) < _NEAR for difference in differences)


def _lines(name: str, samples: Sequence[Sample], slope: str) -> list[str]:
    def point(x: Vector) -> str:
        return shown(x) if len(x) > 1 else f"({shown(x)})"

    return [f"{name}{point(s.x)} = {shown(s.value)}, {slope} {shown(s.gradient)}" for s in samples]


class Interpolated(Problem):
    def __init__(self, d: int, samples: list[list[Sample]]) -> None:
        self.n, self.d, self.samples = len(samples), d, list(map(Listed, samples))
        if any(s.x.shape != (d,) or s.gradient.shape != (d,) for own in samples for s in own):
            raise ValueError("a point or a gradient has the wrong length")

    def value(self, i: int, x: Vector) -> Scalar:
        return self.samples[i].at(x, f"f{i + 1}").value

    def grad(self, i: int, x: Vector) -> Vector:
        return self.samples[i].at(x, f"f{i + 1}").gradient.copy()

    def curvature(self) -> Curvature:
        raise Unsupported("listed points have a class only through the interpolation conditions")

    def describe(self) -> list[str]:
        lines = ["any functions of the class through these points, which meet its conditions:"]
        for i, samples in enumerate(self.samples):
            lines += _lines(f"f{i + 1}", samples, "gradient")
        return lines


class InterpolatedRegulariser(Regulariser):
    def __init__(self, samples: list[Sample], is_indicator: bool) -> None:
        self.samples, self._is_indicator = Listed(samples), is_indicator
        self.residual_was_asked = False

    @property
    def is_indicator(self) -> bool:
        return self._is_indicator

    def prox(self, x: Vector, step: Scalar) -> Vector:
        found = self.samples.find(lambda sample: sample.x + step * sample.gradient, x)
        if found is None:
            raise OutsideClass("r is listed at every proximal point of the run")
        k, must_move = found
        listed = self.samples[k]
        if must_move:
            self.samples[k] = listed._replace(gradient=(x - listed.x) / step)
        return listed.x.copy()

    def value(self, x: Vector) -> Scalar:
        return self.samples.at(x, "r").value

    def contains(self, x: Vector) -> bool:
        if self._is_indicator:
            self.samples.at(x, "the set")
        return True

    def least_norm(self, x: Vector, gradient: Vector) -> Vector:
        self.residual_was_asked = True
        return gradient + self.samples.at(x, "r").gradient

    def describe(self) -> str:
        return "\n".join(
            _lines("r", self.samples, "normal" if self._is_indicator else "subgradient")
        )

    def cvxpy(self, x: Any) -> tuple[Any, list[Any]]:
        raise Unsupported("listed points have no cvxpy form")


def inner_classes(classes: Classes, n: int, has_regulariser: bool) -> Classes:
    """The classes themselves if their conditions are exact, or else exact ones inside them."""
    if not classes.is_relaxed(n, has_regulariser):
        return classes
    low = max(classes.average_low, classes.pl or Exact(0))
    inner = replace(classes, low=low, average_low=low)
    if inner.is_relaxed(n, has_regulariser):
        raise Unsupported("no class with exact conditions lies inside this one")
    return inner


def require_interpolable(claim: Claim, instance: Instance, values: Values) -> None:
    """Raises OutsideClass unless functions of the class, least at x*, pass through the points."""
    problem, r, x_star = instance.problem, instance.regulariser, instance.optimum.x
    assert isinstance(problem, Interpolated)
    listed = isinstance(r, InterpolatedRegulariser)
    if values["n"] != problem.n or not (r.is_zero or (listed and claim.has_regulariser)):
        raise OutsideClass("n and the regulariser are those of the listed functions")
    classes = inner_classes(Classes.of(claim, values), problem.n, claim.has_regulariser)
    if classes.high is not None and classes.low > classes.high:
        raise OutsideClass("the least curvature is at most the largest")
    if classes.slopes and max(classes.slopes) > _largest_slope(claim, values):
        raise OutsideClass("each Gᵢ is at most G")
    slacks = list(classes.on_components(problem.samples))
    if problem.n == 1:
        slacks += classes.on_average([[s] for s in problem.samples[0]], instance.optimum.value)
    gradient = problem.full_grad(x_star)
    if isinstance(r, InterpolatedRegulariser):
        on_r = list(classes.on_regulariser(r.samples))
        if classes.is_indicator and any(sample.value != 0 for sample in r.samples):
            raise OutsideClass("an indicator vanishes on its set")
        # With strict inequalities r can be chosen differentiable, so that ∂r is the one listed.
        if r.residual_was_asked and (classes.is_indicator or not all(s > 0 for _, s in on_r)):
            raise OutsideClass("the listed subgradients of r are its only ones")
        if classes.is_inactive and any(sample.gradient.any() for sample in r.samples):
            raise OutsideClass("the projection is never active")
        slacks += on_r
        stationary = not (classes.is_stationary and gradient.any())
        gradient = gradient + r.samples.at(x_star, "r").gradient if stationary else gradient
    elif classes.regulariser_low > 0 or classes.diameter is not None:
        raise OutsideClass("the regulariser is in its class")
    if gradient.any():
        raise OutsideClass("the point given as x* is a minimiser")
    for name, slack in slacks:
        if not slack >= 0:
            raise OutsideClass(f"the interpolation condition {name} holds")


def _largest_slope(claim: Claim, values: Values) -> Exact:
    assumption = claim.assumption("each", "lipschitz")
    assert assumption is not None
    return constant_of(assumption, values)
