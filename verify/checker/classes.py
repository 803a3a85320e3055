"""A class is its inequalities. They are written here once, for vectors of any kind."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations, product
from typing import Any, NamedTuple

from .expressions import names_in, value_of
from .reals import ZERO, require

Constraints = Iterator[tuple[str, Any]]  # named quantities that must not be negative
Results = list[tuple[Any, Any]]  # of a step: vectors, each with a function's value or None
FLOORS = ("convex", "strongly_convex", "monotone", "strongly_monotone")
PROPERTIES = {
    "sum": "convex strongly_convex smooth smooth_at lipschitz near_average of_prediction quadratic",
    "average": "convex strongly_convex smooth pl stationary singular_value",
    "function": "convex strongly_convex smooth lipschitz indicator diameter auxiliary",
    "operator": "monotone strongly_monotone lipschitz",
    "noise": "unbiased variance",
}


class Sample(NamedTuple):
    """A point, a subgradient there (or an operator's value), and the function's value."""

    x: Any
    gradient: Any
    value: Any


@dataclass(frozen=True)
class Class:
    kind: str
    has: dict[str, Any]  # each property with its constant, which is 0 where it needs none
    own: Sequence[dict[str, Any]] = ()  # inequalities that the claim's author wrote
    symbols: dict[str, Any] = field(default_factory=dict)  # the values of any that those name

    @property
    def low(self) -> Any:
        """The least curvature, or None."""
        floors = [self.has[name] for name in FLOORS if name in self.has]
        return max(floors + ([-self.has["smooth"]] if "smooth" in self.has else []), default=None)

    @property
    def is_convex(self) -> bool:
        return self.low is not None and self.low >= 0

    @property
    def has_domain(self) -> bool:
        return "indicator" in self.has or "diameter" in self.has

    @property
    def is_single_valued(self) -> bool:
        return ("lipschitz" if self.kind == "operator" else "smooth") in self.has

    @property
    def has_one_curvature(self) -> bool:
        """Whether each member is low/2·‖x‖² plus an affine function."""
        return self.is_convex and "smooth" in self.has and not self.has["smooth"] - self.low

    def inequality(self, kind: str, samples: Sequence[Sample], star: Sample) -> Any:
        """One constraint on one sample or two, or None. "convex", "smooth convex" and "descent" are
        those of wider classes, which make for plainer proofs."""
        high, is_pair = self.has.get("smooth"), len(samples) == 2
        if kind == "descent" and high is not None and is_pair:
            a, b = samples
            return (
                b.value
                + b.gradient @ (a.x - b.x)
                + high * ((a.x - b.x) @ (a.x - b.x)) / 2
                - a.value
            )
        if kind == "merely convex" and self.kind != "operator" and self.is_convex:
            return Class("function", {"convex": ZERO}).inequality("interpolation", samples, star)
        if kind in ("convex", "smooth convex") and self.kind != "operator" and self.is_convex:
            wider = {"strongly_convex": self.low}
            wider = wider if kind == "convex" or high is None else {"convex": ZERO, "smooth": high}
            return Class("function", wider).inequality("interpolation", samples, star)
        if kind.startswith("own "):
            label, source = f" 0,{len(samples) - 1} {kind}", replace(self, has={})
        else:
            ending = "" if kind == "interpolation" else f" {kind}"
            label, source = (" 0,1" if is_pair else " 0") + ending, self
        rows = source.constraints("", samples, star) if 1 <= len(samples) <= 2 else iter(())
        return next((row for name, row in rows if name == label), None)

    def constraints(
        self, name: str, samples: Sequence[Sample], star: Any, kin: Any = None
    ) -> Constraints:
        """`star` is the sample at x*. Samples of one `kin` lie on one quadratic of the class."""
        low, high, slope = self.low, self.has.get("smooth"), self.has.get("lipschitz")
        for (j, a), (k, b) in combinations(enumerate(samples), 2):
            move, pair = a.x - b.x, f"{name} {j},{k}"
            if "diameter" in self.has:
                yield f"{pair} diameter", self.has["diameter"] * self.has["diameter"] - move @ move
            if kin and kin[j] == kin[k]:
                continue
            turn = a.gradient - b.gradient
            if self.kind == "operator" and slope is not None:
                yield f"{pair} Lipschitz", slope * slope * (move @ move) - turn @ turn
            if (
                self.kind == "operator" and high is not None
            ):  # only in `inner`. Kirszbraun extends A − (low + high)/2
                yield pair, (turn - low * move) @ (high * move - turn)
            elif self.kind == "operator" and low is not None:
                yield pair, (turn - low * move) @ move
            elif low is not None:  # Taylor, Hendrickx and Glineur, 2017
                least, turn = (low / 2 * (move @ move), turn - low * move) if low else (0, turn)
                if high is not None and high == low:
                    yield f"{pair} linear", -(turn @ turn)
                elif high is not None:
                    least = (turn @ turn) / (2 * (high - low)) + least
                yield pair, a.value - b.value - b.gradient @ move - least
                yield f"{name} {k},{j}", b.value - a.value + a.gradient @ move - least
        if slope is not None and self.kind != "operator":
            yield from (
                (f"{name} {j} slope", slope * slope - a.gradient @ a.gradient)
                for j, a in enumerate(samples)
            )
        for number, own in enumerate(self.own):
            others = samples if {"xb", "gb", "Fb"} & names_in(own["inequality"]) else samples[:1]
            for (j, a), (k, b) in product(enumerate(samples), enumerate(others)):
                letters = [part + whose for whose in "abs" for part in "xgF"]
                parts = dict(zip(letters, (*a, *b, *star), strict=True))
                yield (
                    f"{name} {j},{k} own {number}",
                    value_of(own["inequality"], self.symbols | parts),
                )

    @property
    def is_exact(self) -> bool:
        """Whether all samples that meet the rows belong to one member of the class."""
        if self.own:
            beside = set() if self.kind == "operator" else {"convex"}
            return [own["exact"] for own in self.own] == [True] and set(self.has) == beside
        if self.kind == "operator":  # Minty's and Kirszbraun's theorems each extend one property
            return self.low is None or "lipschitz" not in self.has
        if "lipschitz" in self.has and (self.low != 0 or self.has_domain):
            return False
        is_pinched = self.has_domain and "smooth" in self.has
        return (
            self.low is not None
            and not is_pinched
            and not self.has.keys() & {"of_prediction", "quadratic"}
        )


@dataclass(frozen=True)
class Model:
    """The unknowns of a program, at its values. x* makes the sum of the gradients of f and the `terms` vanish.

    f is the mean of f1, …, fn, and n is 0 if there is no f. The others are r and any named ones.
    """

    n: int
    classes: dict[str, Class]
    average: Class  # of f; it includes the curvature that f has from its components
    noises: dict[str, Class]

    @classmethod
    def read(cls, unknowns: dict[str, Any], values: dict[str, Any], count: int = 0) -> Model:
        def class_of(kind: str, stated: dict[str, str], own: Any = ()) -> Class:
            require(set(stated) <= set(PROPERTIES[kind].split()), "each property is a known one")
            made = Class(
                kind,
                {k: value_of(text, values) for k, text in stated.items() if k != "smooth_at"},
                own,
                values,
            )
            require(all(c >= 0 for c in made.has.values()), "no class has a negative constant")
            require(made.has.get("convex", 0) == made.has.get("monotone", 0) == 0, "convex is 0")
            require(
                "auxiliary" not in made.has or not made.has_domain,
                "x* is in an auxiliary function's domain",
            )
            return made

        n, classes, average = 0, {}, Class("average", {})
        if f := unknowns.get("f"):
            n, each = count or int(values["n"]), class_of("sum", f["each"], f["own"])
            require(1 <= n <= 2000, "n is from 1 to 2000")
            average = class_of("average", f["average"])
            floors = [c.low for c in (each, average) if c.is_convex]
            lowest = {"strongly_convex": max(floors)} if floors else {}
            smooth = {k: c for k, c in each.has.items() if k == "smooth"}
            average = Class("average", smooth | average.has | lowest)
            has = each.has | (lowest if n == 1 and average.low != each.low else {})
            for i in range(n):
                slope = {"lipschitz": values["slopes"][i]} if "lipschitz" in has else {}
                require(not slope or 0 < slope["lipschitz"] <= has["lipschitz"], "0 < Gᵢ ≤ G")
                if rule := f["each"].get("smooth_at"):  # a constant for the component number '#'
                    require(
                        n == values["n"],
                        "components with constants of their own are listed one by one",
                    )
                    slope["smooth"] = min(value_of(rule, values | {"#": ZERO + i}), has["smooth"])
                classes[f"f{i + 1}"] = replace(each, has=has | slope)
        for name, stated in sorted(unknowns.items(), key=lambda entry: entry[0] != "r"):
            if name != "f":
                require(name not in classes and stated["kind"] not in ("sum", "average"), "one f")
                require(
                    name != "r" or "auxiliary" not in stated["class"],
                    "r is a term of the objective",
                )
                classes[name] = class_of(stated["kind"], stated["class"], stated["own"])
        for made in (average, *classes.values()):
            high = made.has.get("smooth")
            require(
                high is None or (high > 0 and made.low <= high),
                "the strong convexity is at most the smoothness",
            )
        noises = {name: classes.pop(name) for name, c in [*classes.items()] if c.kind == "noise"}
        return cls(n, classes, average, noises)

    @classmethod
    def of_any_size(cls, unknowns: dict[str, Any], values: dict[str, Any]) -> Model:
        """For a proof. The components are of one class, so that two stand for any number."""
        each = unknowns.get("f", {}).get("each", {})
        require("smooth_at" not in each, "all components are of one class")
        slope = value_of(each["lipschitz"], values) if "lipschitz" in each else None
        return cls.read(unknowns, values | {"slopes": [slope, slope]}, 2)

    def inequality_on_average(self, kind: str, samples: Sequence[Sample], star: Sample) -> Any:
        """The constraint "PL" or "minimum" on one sample of f, or None."""
        others = {name: self.classes[name] for name in self.others}
        as_one = replace(self, n=1, classes={"f1": self.average} | others)
        rows = as_one.constraints_on_average({"f1": [*samples[:1]]}, {"f1": star})
        return next((row for name, row in rows if name == f"f 0 {kind}"), None)

    @property
    def components(self) -> list[str]:
        return list(self.classes)[: self.n]

    @property
    def others(self) -> list[str]:
        return list(self.classes)[self.n :]

    @property
    def terms(self) -> list[str]:
        """The others, but for those that only the method uses, such as a mirror map."""
        return [name for name in self.others if "auxiliary" not in self.classes[name].has]

    def is_smoother(self, own: Class) -> bool:
        """Whether f is assumed smoother than this component is."""
        high = self.average.has.get("smooth")
        return high is not None and ("smooth" not in own.has or high < own.has["smooth"])

    def constraints_on_average(
        self, samples: dict[str, list[Sample]], stars: dict[str, Sample]
    ) -> Constraints:
        """What is assumed of f itself, at the points where every component is known."""
        known = [{s.x.key: s for s in samples[name][::-1]} for name in self.components]
        keys = dict.fromkeys(s.x.key for s in samples["f1"]) if self.n else {}
        shared = [[own[key] for own in known] for key in keys if all(key in own for own in known)]
        if not shared:
            return
        each, has, means = self.classes["f1"], self.average.has, list(map(mean_sample, shared))
        if self.average.low != each.low or any(
            self.is_smoother(self.classes[k]) for k in self.components
        ):
            yield from self.average.constraints("f", means, None)
        is_plain = stars and not self.terms  # then f is least at x*
        least = mean_sample([stars[name] for name in self.components]).value if is_plain else None
        for j, (row, mean) in enumerate(zip(shared, means, strict=True)):
            steepness = mean.gradient @ mean.gradient
            if least is not None and "smooth" in has and not self.average.is_convex:
                yield f"f {j} minimum", mean.value - least - steepness / (2 * has["smooth"])
            if least is not None and "pl" in has and (each.low is None or has["pl"] > each.low):
                yield f"f {j} PL", steepness - 2 * has["pl"] * (mean.value - least)
            for i, sample in enumerate(row if "near_average" in each.has and self.n > 1 else ()):
                apart, limit = sample.gradient - mean.gradient, each.has["near_average"]
                yield f"f{i + 1} {j} deviation", limit * limit - apart @ apart

    @property
    def is_exact(self) -> bool:
        """Whether all samples that meet the rows belong to a problem that has x* as a solution."""
        has, is_alone = self.average.has, len(self.classes) == 1 == self.n
        is_alone = is_alone and "stationary" not in has
        return "singular_value" not in has and all(
            c.is_exact
            and (c.kind == "operator" or c.is_convex or is_alone)
            and (
                c.kind != "sum"
                or (
                    c.low == self.average.low
                    and c.low >= has.get("pl", c.low)
                    and not self.is_smoother(c)
                )
            )
            and (self.n == 1 or "near_average" not in c.has)
            for c in self.classes.values()
        )

    def inner(self) -> Model:
        """The model itself if it is exact, and otherwise an exact one that lies inside it."""
        if self.is_exact:
            return self
        floor = max(self.average.low or ZERO, self.average.has.get("pl", ZERO))
        lows = {"sum": floor, "function": ZERO, "average": floor}

        def raised(c: Class) -> Class:
            if (
                c.kind == "operator"
                and not c.own
                and not c.is_exact
                and c.low <= c.has["lipschitz"]
            ):
                return Class("operator", {"strongly_monotone": c.low, "smooth": c.has["lipschitz"]})
            if c.kind == "sum" and self.is_smoother(c):
                c = replace(c, has=c.has | {"smooth": self.average.has["smooth"]})
            is_kept = c.kind == "operator" or (c.low is not None and c.low >= lows[c.kind])
            return c if is_kept else replace(c, has=c.has | {"strongly_convex": lows[c.kind]})

        classes = {name: raised(c) for name, c in self.classes.items()}
        made = replace(self, classes=classes, average=raised(self.average))
        fits = all(
            floor <= c.has.get("smooth", floor)
            for c in (self.average, *(classes[k] for k in self.components))
        )
        require(fits and made.is_exact, "a class with exact inequalities lies inside this one")
        return made


def classes_in_words(unknowns: dict[str, Any]) -> Iterator[str]:
    """A line for each unknown, with every property that `Model.read` takes from it."""
    for name, stated in unknowns.items():
        scopes = {"each": "Each component of f", "average": "Their mean f"}
        scopes = scopes if name == "f" else {"class": f"The {stated['kind']} {name!a}"}
        for scope, subject in scopes.items():
            has = [
                k if constant == "0" else f"{k}({constant})"
                for k, constant in stated[scope].items()
            ]
            has += [f"0 <= {own['inequality']}" for own in stated["own"] if scope != "average"]
            yield f"{subject}: {ascii(', '.join(has))[1:-1] or 'any'}."
    yield "x* is a solution. In an inequality of one's own, a and b are any samples, and s is that at x*."


def mean_sample(row: Sequence[Sample]) -> Sample:
    n = len(row)
    return Sample(row[0].x, sum(s.gradient for s in row) / n, sum(s.value for s in row) / n)
