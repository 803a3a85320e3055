"""A second reader of programs that are code. It lists every run, and takes no shortcut."""

import math
from itertools import permutations

import numpy as np
from ratecheck.solvers.exact import Exact

from .harness import expect
from .stated import Unjudged, value

_MOST_RUNS, _MOST_UPDATES = 3000, 40


class Code:
    """A run is its chance, its names, and the indices that it has drawn."""

    def __init__(self, document, world, values):
        self.program, self.world, self.n = document["program"], world, len(world.components) or 1
        self.visits = [i for epoch in document["order"] for i in epoch] or list(range(self.n))
        self.known = values | self._oracle()

    def _oracle(self):
        world = self.world

        def sample(i, x):
            return world.sample(world.components[math.floor(i)], x)

        def mean(of, indices=range(self.n)):
            return lambda x: sum(of(sample(i, x)) for i in indices) / len(indices)

        def named(name, part):
            if name == "f":
                return mean(lambda s: getattr(s, part))
            return lambda x: getattr(world.sample(name, x), part)

        free = {k: world.step("free", 1, *part)[0][0] for k, part in self.program["free"].items()}
        spreads = {k: m.spread for k, m in world.members.items() if hasattr(m, "spread")}
        return {
            **{f"the {k}": spread for k, spread in spreads.items()},
            **{f"free.{k}": vector for k, vector in free.items()},
            "star.x": world.x_star,
            "component_gradient()": lambda i, x: sample(i, x).gradient,
            "component_value()": lambda i, x: sample(i, x).value,
            "component()": lambda i: i,
            "index()": lambda i: i,
            "batch_gradient()": lambda batch, x: mean(lambda s: s.gradient, batch)(x),
            "mean_square()": mean(lambda s: s.gradient @ s.gradient),
            "residual()": lambda x: world.step("residual", 1, "f", x)[0][0],
            "gradient()": lambda name, x: named(name, "gradient")(x),
            "value()": lambda name, x: named(name, "value")(x),
            "prox()": lambda name, x, step: world.prox(name, x, step).x,
            "entry()": lambda x, k: x[math.floor(k)],
            "vector()": lambda *entries: np.array(entries, dtype=object),
        }

    def _continuations(self, drawn, count):
        """All the equally likely ways to draw so many more indices."""
        order = self.program["order"]
        if order == "iid":
            return list(permutations(range(self.n), count))
        ways = [drawn]
        for k in range(len(drawn), len(drawn) + count):
            if order in ("cyclic", "any_order"):
                ways = [(*way, self.visits[k % len(self.visits)]) for way in ways]
            elif order == "so" and k >= self.n:
                ways = [(*way, way[k % self.n]) for way in ways]
            else:
                epoch = slice(k - k % self.n, None)
                ways = [(*way, i) for way in ways for i in range(self.n) if i not in way[epoch]]
        return [way[len(drawn) :] for way in ways]

    def _after(self, statement, chance, names, drawn):
        def of(text):
            return value(text, self.known | names)

        word, *parts = statement
        if word == "let":
            return [(chance, names | {parts[0]: of(parts[1])}, drawn)]
        if word in ("keep", "return"):
            return [(chance, {name: of(text) for name, text in parts[0].items()}, drawn)]
        expect(word != "unlisted", "the run takes a branch that is not listed")
        if word == "need":
            expect(of(parts[0]) is parts[1], "the run takes a branch that is not listed")
            return [(chance, names, drawn)]
        if word == "repeat":
            return self.through(parts[1] * parts[0], [(chance, names, drawn)])
        if word in ("if", "coin"):
            heads = Exact(1) * of(parts[0])
            sides = ((heads, parts[1]), (1 - heads, parts[2]))
            taken = (self.through(b, [(chance * p, names, drawn)]) for p, b in sides if p > 0)
            return [run for runs in taken for run in runs]
        ways = self._continuations(drawn, 1 if word == "draw" else math.floor(of(parts[1])))
        return [
            (chance / len(ways), names | {parts[0]: way[0] if word == "draw" else way}, drawn + way)
            for way in ways
        ]

    def through(self, block, runs):
        for statement in block:
            runs = [after for run in runs for after in self._after(statement, *run)]
            if len(runs) > _MOST_RUNS:
                raise Unjudged("too many runs")
        return runs

    def _learn(self, measured):
        self.known |= measured
        for name, text in self.program["settings"].items():
            try:
                self.known[name] = value(text, self.known)
            except KeyError:
                continue  # it reads a measure of the start

    def _over_its_window(self, metric, levels):
        first, last = (math.floor(value(metric[end], self.known)) for end in ("first", "last"))
        if last > _MOST_UPDATES:
            raise Unjudged("too many updates")
        found = []
        for update in range(last + 1):
            self.known["t"] = Exact(update)
            if update == len(levels):
                levels.append(self.through(self.program["update"], levels[-1]))
            if update >= first:
                runs = self.through(metric["code"], levels[update])
                found.append(sum(chance * names["value"] for chance, names, _ in runs))
        return min(found) if metric["combine"] == "least" else sum(found) / len(found)

    def run(self):
        """The metric and the measures."""
        self._learn({"t": Exact(0)})
        levels, measured = [self.through(self.program["start"], [(Exact(1), {}, ())])], {}
        for name, metric in sorted(self.program["measures"].items(), key=lambda m: m[1]["last"]):
            measured[name] = self._over_its_window(metric, levels)
            self._learn(measured)
        return self._over_its_window(self.program["metric"], levels), measured
