"""Problems on the real line, drawn from the classes that a program states."""

from dataclasses import dataclass
from random import Random

from ratecheck.solvers.exact import Exact

from .stated import Unjudged, value

ZERO, ONE = Exact(0), Exact(1)
_FLOORS = ("convex", "strongly_convex", "monotone", "strongly_monotone")
_UNJUDGED = {"near_average", "of_prediction", "singular_value", "smooth_at"}


def need(truth, what):
    if not truth:
        raise Unjudged(what)


@dataclass(frozen=True)
class Bowl:
    """At d = x − x* it is curvature·d²/2 + slope·d + kink·|d| + height. The slopes sum to 0."""

    curvature: Exact
    slope: Exact
    kink: Exact
    height: Exact
    is_operator: bool

    def contains(self, d):
        return True

    def value(self, d):
        if self.is_operator:
            return ZERO
        return (self.curvature * d / 2 + self.slope) * d + self.kink * abs(d) + self.height

    def gradient(self, d):
        return self.curvature * d + self.slope + (self.kink if d >= 0 else -self.kink)

    def has_subgradient(self, d, gradient):
        return gradient == self.gradient(d) or (d == 0 and abs(gradient - self.slope) <= self.kink)

    def prox(self, d, step):
        need(step > 0 and self.curvature >= 0, "a prox has one value")
        moved = d - step * self.slope
        size = max(abs(moved) - step * self.kink, ZERO) / (1 + step * self.curvature)
        return size if moved > 0 else -size


@dataclass(frozen=True)
class Segment:
    """An indicator. x* is at the end where `slope` points outward."""

    width: Exact
    slope: Exact

    def prox(self, d, step):
        low = -self.width if self.slope > 0 else ZERO
        return min(max(d, low), low + self.width)

    def contains(self, d):
        return self.prox(d, ONE) == d

    def value(self, d):
        return ZERO if self.contains(d) else Exact(10**9)  # it stands for infinity

    def gradient(self, d):
        need(self.contains(d), "a point is in the set")
        return ZERO

    def has_subgradient(self, d, gradient):
        return self.prox(d + gradient, ONE) == d


class Line:
    """One problem and one start. It raises Unjudged if what it drew is outside the classes."""

    def __init__(self, unknowns, values, seed):
        self.values, self.seed, self._rng = values, seed, Random(seed)
        self.solution = self.arbitrary("x*")
        named = {k: u for k, u in unknowns.items() if k != "f" and u["kind"] != "noise"}
        need(not any(u["own"] for u in unknowns.values() if u), "the classes are the usual ones")
        terms = [k for k, u in named.items() if "auxiliary" not in u["class"]]
        terms += ["f"] if unknowns.get("f") else []
        slopes = dict(zip(terms, self._centred(len(terms)), strict=True))
        self.others = {
            k: self._member(self._constants(u["class"]), slopes.get(k, ONE), u["kind"])
            for k, u in named.items()
        }
        self.parts = self._components(unknowns["f"], slopes["f"]) if "f" in slopes else []

    def arbitrary(self, *key):
        return Exact(Random(f"{self.seed} {key}").randint(-12, 12), 4)

    def start(self, name):
        """A point in the domain of r."""
        point, r = self.arbitrary(name), self.others.get("r")
        return self.solution + (r.prox(point, ONE) if isinstance(r, Segment) else point)

    def _centred(self, count):
        raw = [Exact(self._rng.randint(-2, 2), 4) for _ in range(count)]
        return [x - sum(raw) / count for x in raw]

    def _constants(self, stated):
        need(not stated.keys() & _UNJUDGED, "the classes are the usual ones")
        return {name: value(text, self.values) for name, text in stated.items()}

    def _components(self, stated, slope):
        each, average = self._constants(stated["each"]), self._constants(stated["average"])
        floor = max([ZERO, *(average[k] for k in (*_FLOORS, "pl") if k in average)])
        deviations = self._centred(int(str(self.values["n"])))
        is_smooth = "smooth" in average
        has = each | ({"quadratic": ZERO} if is_smooth else {})
        parts = [self._member(has, slope + deviation, "sum") for deviation in deviations]
        curvature = sum(part.curvature for part in parts) / len(parts)
        need(floor <= curvature <= average.get("smooth", curvature), "the mean is in its class")
        return parts

    def _member(self, has, slope, kind):
        pick = self._rng.choice
        low = max((has[k] for k in _FLOORS if k in has), default=None)
        if has.keys() & {"indicator", "diameter"}:
            need(not low and not has.keys() & {"smooth", "lipschitz"}, "a set has no curvature")
            return Segment(has.get("diameter", Exact(3)), slope)
        high, kink = has.get("lipschitz" if kind == "operator" else "smooth"), ZERO
        if high is None and "quadratic" not in has:
            kink = pick([ZERO, ONE])
        if "lipschitz" in has and kind != "operator":
            need(abs(slope) <= has["lipschitz"], "the slope is within the limit")
            high, kink = ZERO, kink * (has["lipschitz"] - abs(slope))
        high = (low or ZERO) + 3 if high is None else high
        if low is None:  # a function that is a term by itself must be least at x*
            low = ZERO if kind == "function" else -high
        need(low <= high, "the class has a member")
        curvature = pick([low, high, high, (low + high) / 2])
        return Bowl(curvature, slope, kink, Exact(pick([0, 1, -2])), kind == "operator")
