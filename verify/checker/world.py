"""One update of a method, for every n at once. Each product stands for its expectation.

The vector 2k is the same for every component. The vector 2k + 1 has mean 0 over the components, or
over a noise. It belongs to the DRAWN component, or to an independent ROW of a table. A term marked
ONLY is in the drawn row of a table, and in no other. Within an epoch, that row is the one being
visited, and what a deviation is in that row is one more unknown vector. A term marked NOISE has
mean 0 both over the rows and over a noise.
"""

from __future__ import annotations

import operator
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import permutations, product
from typing import Any

from .algebra import Combination, Form, is_average
from .classes import Class, Model, Rows, Sample
from .reals import ONE, ZERO, require, surely
from .work import require_few, spend

DRAWN, ROW, ONLY, NOISE = range(4)
DRAWING = r"fi\.|rows\.(drawn|only)"  # the names that tell of the drawn component


class Random(Combination):
    share: Any  # 1/n
    visited: dict[int, Random]  # within an epoch, each deviation's value in the visited row

    def __matmul__(self, other: Random) -> Form:
        def plain(x: Random, y: Random) -> Form:
            require_few(count := len(x.terms) * len(y.terms))
            spend(count // 2)
            pairs = product(x.terms.items(), y.terms.items())
            return Form(
                ((min(a, b), max(a, b)), u * v) for ((a, s), u), ((b, t), v) in pairs if (a % 2, s) == (b % 2, t)
            )

        if all(tag != ONLY for _, tag in self.terms | other.terms):
            return plain(self, other)
        x, y = (z.moved(lambda k, tag, w: (tag, 0 if tag == ONLY else w)) for z in (self, other))
        return plain(x, y) + self.share * (plain(self.drawn(), other.drawn()) - plain(x.drawn(), y.drawn()))

    def moved(self, change: Callable[[int, int, Any], tuple[int, Any]]) -> Random:
        changed = ((k, *change(k, tag, weight)) for (k, tag), weight in self.terms.items())
        return type(self)(((k, tag), weight) for k, tag, weight in changed)

    def mean(self) -> Random:
        return self.moved(lambda k, tag, w: (DRAWN, w if tag == DRAWN else w * self.share if tag == ONLY else 0))

    def drawn(self) -> Random:
        known = (w * self.visited[k] for (k, _), w in self.terms.items() if k in self.visited)
        return sum(known, self.moved(lambda k, tag, w: (DRAWN, 0 if k in self.visited else w)))

    def only(self) -> Random:
        return self.drawn().moved(lambda k, tag, w: (ONLY, w))

    def in_rows(self) -> Random:
        return self.moved(lambda k, tag, w: (ROW if k % 2 else DRAWN, w))

    def varies(self) -> bool:
        require(all(tag == DRAWN for _, tag in self.terms), "a point is no table")
        return any(k % 2 for k, _ in self.terms)


class World:
    """With `is_inner`, fi is one component within an epoch, and nothing is averaged."""

    def __init__(self, model: Model, n: Any, is_inner: bool = False) -> None:
        self.model, self.n, self.is_inner = model, n, is_inner
        self.vectors: Any = type("Random", (Random,), {"share": 1 / n, "visited": {}})
        self.labels: list[tuple[str, Any]] = []
        self.facts: dict[str, Any] = {"1": Form() + 1}  # none is negative
        self.memory: dict[Any, Any] = {}
        self.zero, self.star = self.vectors(), self.new("star")[0]
        self.classes = {name: model.classes[name] for name in model.others}
        pulls = {name: self.new(f"{name} at star")[0] for name in ["f"] * bool(model.n) + model.others}
        for last in (terms := ["f"] * bool(model.n) + model.terms)[-1:]:
            pulls[last] -= sum(pulls[name] for name in terms)
        if model.n:
            each, table = model.classes["f1"], self.any("fi at star", "table")
            self.pulls = pulls["f"] + table - table.mean()  # the components' gradients at x*
            slope = {name: constant for name, constant in each.has.items() if name == "lipschitz"}
            self.classes |= {"f": Class("sum", model.average.has | slope), "fi": each}
            pulls["fi"] = self.pulls.drawn()
        values = {name: self.new(f"{name} at star")[2] * self._has_value(name) for name in pulls}
        values |= {} if is_inner or not model.n else {"fi": values["f"]}
        self.samples = {name: [Sample(self.star, pulls[name], values[name])] for name in pulls}
        self.implied: list[Sample] = [own[0] for name, own in self.samples.items() if name in ("f", "fi")]
        self.inside = {name: [self.star] for name in pulls}

    def _has_value(self, name: str) -> bool:
        return "indicator" not in self.classes[name].has and self.classes[name].kind != "operator"

    def new(self, label: str, x: Any = None) -> tuple[Any, Any, Form]:
        """A new vector, a new deviation from it, and a new value."""
        k = 2 * len(self.labels)
        self.labels.append((label, x))
        return self.vectors([((k, DRAWN), ONE)]), self.vectors([((k + 1, DRAWN), ONE)]), Form([((k,), ONE)])

    def any(self, label: str, kind: str, visited: Any = None) -> Any:
        """Any vector, or any table. Within an epoch, its `visited` row may be given."""
        (vector, deviation, _), k = self.new(label), 2 * len(self.labels) - 1
        if self.is_inner and kind == "table":
            self.vectors.visited[k] = self.new(f"{label} visited")[0] if visited is None else visited - vector
        return vector + deviation.in_rows() * (kind == "table")

    def ranked(self, table: Random, log: Any) -> Any:
        """The mean of a table's squared rows, the k-th visited times k/n. `log` is that of n."""
        parts = (w * self.once(key, partial(self.any, "ranked", "vector")) for key, w in table.terms.items())
        scaled, mean = sum(parts, self.zero), table.mean()
        fact = (1 + log) * (scaled @ scaled) - mean @ mean  # Cauchy-Schwarz, as 1 + … + 1/n ≤ 1 + log n
        self.facts |= (
            {f"harmonic {len(self.facts)}": fact} if all((fact - f).terms for f in self.facts.values()) else {}
        )
        return scaled @ scaled

    def once(self, key: Any, make: Callable[[], Any]) -> Any:
        if key not in self.memory:
            self.memory[key] = make()
        return self.memory[key]

    def curvatures(self, name: str) -> tuple[Any, Any]:
        """Any gradient is that at x*, plus the first times x − x*, plus the second times some vector."""
        own = self.classes[name]
        low, high = own.low if own.is_convex else ZERO, own.has.get("smooth", ONE)
        is_known = "smooth" in own.has and own.is_convex and (not high - low or surely(operator.gt, high, low))
        return (low, high - low) if is_known else (ZERO if "smooth" in own.has else low, ONE)

    def require_inside(self, name: str, x: Random) -> None:
        require(is_average(x, self.inside[name]), f"a point is in the domain of {name}")

    def sample(self, name: str, x: Random) -> Sample:
        own, star, varies = self.classes[name], self.samples[name][0], x.varies()
        if found := [sample for sample in self.samples[name] if not (sample.x - x).terms]:
            return found[0]
        if own.has_domain or (own.kind == "sum" and "lipschitz" in own.has and "r" in self.classes):
            self.require_inside(name if own.has_domain else "r", x)
        (low, span), mean = self.curvatures(name), name == "fi" and not varies and not self.is_inner
        of_f = self.sample("f", x) if mean else None
        vector, deviation, value = self.new(name, x)
        gradient = star.gradient + low * (x - self.star) + span * (vector + deviation * varies)
        if of_f:
            gradient = of_f.gradient + star.gradient - self.samples["f"][0].gradient + span * deviation
        gradient = self.zero if "indicator" in own.has else gradient
        self.samples[name].append(Sample(x, gradient, of_f.value if of_f else value * self._has_value(name)))
        return self.samples[name][-1]

    def gradient(self, name: str, x: Random) -> Any:
        found, own = self.sample(name, x), self.classes[name]
        is_unique = ("lipschitz" if own.kind == "operator" else "smooth") in own.has
        is_implied = own.has_domain or name == "r" or any(found is sample for sample in self.implied)
        require(is_unique or not is_implied, "the oracle's subgradient is not that of x* or of a prox")
        return found.gradient

    def of_each(self, part: str, x: Random) -> Any:
        """x is one point for all the components, or a table with one for each."""
        require(all(tag == (ROW if k % 2 else DRAWN) for k, tag in x.terms), "all are asked at points known beforehand")
        x = x.moved(lambda k, tag, w: (DRAWN, w))
        if self.is_inner:
            require(part == "gradient" and not (x - self.star).terms, "an epoch asks for all gradients only at x*")
            return self.pulls + 0 * self.gradient("fi", x)
        return self.gradient("fi", x).in_rows() if part == "gradient" else self.sample("fi", x).value

    def prox(self, name: str, x: Random, step: Any) -> Any:
        is_own = (
            name == "fi" and not self.is_inner and not self.classes[name].has.keys() & {"lipschitz", "near_average"}
        )
        require(step > 0 and (name in self.model.others or is_own), "a prox has a positive step")
        (low, span), star = self.curvatures(name), self.samples[name][0]
        for known in self.samples[name]:
            if self.classes[name].is_convex and not (known.x + step * known.gradient - x).terms:
                return known.x
        require(self.classes[name].is_convex, "a map whose resolvent is taken is monotone")
        vector, deviation, value = self.new(f"{name} prox", x)
        rest = star.gradient - low * self.star + span * (vector + deviation * (x.varies() or is_own))
        point = (x - step * rest) / (1 + step * low)
        self.samples[name].append(Sample(point, rest + low * point, value * self._has_value(name)))
        self.implied.append(self.samples[name][-1])
        self.inside[name].append(point)
        return point

    def noise(self, name: str, call: Any, size: Any = 1, at: Any = None, is_table: bool = False) -> Any:
        """The rows of a table get their errors independently, if unbiased. One `at` a point depends on that alone."""

        def make() -> Any:
            (bias, mean, _), has = self.new(f"{name} noise"), self.model.noises[name].has
            tags = [NOISE, *[ROW] * ("unbiased" not in has)] * is_table
            rows = (self.new(f"{name} noise")[1].moved(lambda k, _, w, tag=tag: (tag, w)) for tag in tags)
            error = sum(rows, mean if "unbiased" in has else bias + mean * (at is None or at.varies()))
            if "variance" in has:
                self.facts[f"{name} {call} variance"] = has["variance"] * size - error @ error
            if is_table and "unbiased" in has:
                self.facts[f"independent {len(self.facts)}"] = error @ error - self.n * (mean @ mean)
            return error

        return self.once((name, call), make)

    def batch(self, table: Random, size: Any) -> Any:
        """The mean of so many rows, drawn without replacement."""
        require(all(tag == (ROW if k % 2 else DRAWN) for k, tag in table.terms), "a batch is of rows known beforehand")
        require(self.n >= size, "a batch has at most n rows")
        mean, error = table.mean(), self.new("batch")[1]
        spread = (self.n - size) * (table @ table - mean @ mean)
        self.facts[f"batch {len(self.facts)}"] = spread - size * (self.n - 1) * (error @ error)
        return mean + error

    def assume(self, form: Any) -> None:
        self.facts[f"assumption {len(self.facts)}"] = Form() + form

    def assume_subgradient(self, name: str, x: Random, gradient: Random) -> None:
        is_point = all(tag == DRAWN for _, tag in x.terms | gradient.terms)
        require(name in self.model.others and is_point, "a subgradient is assumed of a named unknown, or of r")
        self.samples[name].append(Sample(x, gradient, self.new(name, x)[2] * self._has_value(name)))
        self.implied.append(self.samples[name][-1])
        self.inside[name].append(x)

    def in_update(self, has_nodes: bool, is_independent: bool) -> dict[str, Any]:
        """What only an update can name. If each row of a table has a noise, no row is drawn."""

        def refuse(*arguments: Any) -> None:
            require(False, "a component or a batch is drawn outside an epoch only under independent draws")

        found = {k: v for k, v in self.oracles().items() if not (has_nodes and re.match(DRAWING, k))}
        found["star.assume"] = self.assume
        found["rows.batch"] = lambda call, *parts: self.once(("batch", call), partial(self.batch, *parts))
        for name in [*self.classes, *self.model.noises]:
            owner = name.replace("'", "_")
            found |= {f"{owner}.{k}": partial(getattr(self, k), name) for k in ("noise", "assume_subgradient")}
            found |= {f"{owner}.noises": partial(self.noise, name, is_table=True)} if has_nodes else {}
        drawing = [k for k in found if re.match(DRAWING, k) or k == "rows.batch"]
        return found if is_independent else found | dict.fromkeys(drawing, refuse)

    def oracles(self) -> dict[str, Any]:
        """What the program's expressions can name. fj is the component of a table's row."""
        found: dict[str, Any] = {"star.x": self.star, "star.zero": self.zero}
        found |= {f"rows.{name}": getattr(Random, name) for name in ("mean", "drawn", "only")}
        found |= {f"fj.{part}": partial(self.of_each, part) for part in ("gradient", "value")}
        for name in [*self.classes, *self.model.noises]:
            require(f"""{(owner := name.replace("'", "_"))}.prox""" not in found, "no two unknowns have one name")
            found |= {f"{owner}.{k}": partial(getattr(self, k), name) for k in ("gradient", "prox")}
            found[f"{owner}.value"] = lambda x, name=name: self.sample(name, x).value
        return found

    def rows(self) -> Rows:
        """Beside a class's own, those of wider classes, which make for plainer proofs."""
        for name, own in self.classes.items():
            samples, high = self.samples[name], own.has.get("smooth")
            is_both = high is not None and own.is_convex and own.low
            if not is_both or not high - own.low or surely(operator.gt, high, own.low):
                yield from own.rows(name, samples, samples[0])
            if is_both:
                yield from Class("function", {"convex": ZERO, "smooth": high}).rows(f"{name} smooth", samples, None)
            if high is not None and own.is_convex:
                yield from Class("function", {"strongly_convex": own.low}).rows(f"{name} convex", samples, None)
            for (j, a), (k, b) in permutations(enumerate(samples if high is not None else ()), 2):
                move = a.x - b.x
                yield f"{name} descent {j},{k}", b.value + b.gradient @ move + high * (move @ move) / 2 - a.value
        if self.model.n:
            others = {name: self.classes[name] for name in self.model.others}
            as_one = replace(self.model, n=1, classes={"f1": self.model.average} | others)
            yield from as_one.rows_on_average({"f1": self.samples["f"]}, {"f1": self.samples["f"][0]})
        yield from self.facts.items()
