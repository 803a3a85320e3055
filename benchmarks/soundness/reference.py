"""The expectation of a generated claim's metric, from the definitions of the orders.

It shares no drawing, no merging and no binding of names with the engines.
"""

import inspect
from itertools import combinations, permutations

from ratecheck.bounds.evaluate import evaluate
from ratecheck.solvers.exact import Exact, exact_arithmetic
from ratecheck.solvers.named import Named
from ratecheck.solvers.oracle import Oracle
from ratecheck.solvers.sources import setting_for
from ratecheck.solvers.vectors import Table


class _Fork(Exception):
    """The script has run out, at a choice between so many options."""


class _Draws:
    def __init__(self, order, n, script):
        self.order, self.n, self.script = order, n, iter(script)
        self.chance, self.epochs, self.left = Exact(1), [], []

    def _choose(self, options, chances=None):
        if (k := next(self.script, None)) is None:
            raise _Fork(len(options))
        self.chance *= chances[k] if chances else Exact(1, len(options))
        return options[k]

    def coin(self, chance):
        return self._choose([True, False], [Exact(chance), 1 - Exact(chance)])

    def next(self):
        kind, given = self.order.kind, self.order.given or [range(self.n)]
        if kind == "iid":
            return self._choose(range(self.n))
        if not self.left:
            if kind == "rr" or (kind == "so" and not self.epochs):
                epoch = self._choose(list(permutations(range(self.n))))
            else:
                epoch = self.epochs[0] if kind == "so" else given[len(self.epochs) % len(given)]
            self.epochs.append(epoch)
            self.left = list(epoch)
        return self.left.pop(0)

    def take(self, count):
        return [self.next() for _ in range(count)]

    def batch(self, size):
        if self.order.kind == "iid":
            return self._choose(list(combinations(range(self.n), size)))
        return self.take(size)

    def __iter__(self):
        return iter(self.take(self.n))


class _Free:
    def __init__(self, start):
        self.point = start.__getitem__
        self.table = lambda name: Table(start[name].copy())


def _call(function, names):
    return function(**{name: names[name] for name in inspect.signature(function).parameters})


def _path(claim, case, metric, draws):
    instance = case.instance
    named = Named(claim.unknowns, instance.others, lambda name: names[name])
    named.f, named.draws = Oracle(instance.problem, instance.regulariser, named.terms()), draws
    names = {"f": named.f, "order": draws, "coin": draws.coin, "free": _Free(case.start)}
    names |= {"x_star": instance.optimum.x, "f_star": instance.optimum.value}
    names |= {
        setting_for(c): evaluate(c, case.values) for u in claim.oracles.values() for c in u.numbers
    }
    names |= case.values | {name: named.handle(name) for name in claim.unknowns}
    states = [_call(claim.method.start, names)]
    for t in range(1, 1 if metric.last == 0 else case.values["T"] + 1):
        states.append(_call(claim.method.update, names | {"t": t} | states[-1]))
    states = states[1:] if metric.first == 1 else states[-1:]
    return sum(_call(metric.function, names | state) for state in states) / Exact(len(states))


def expected_metric(claim, case, metric=None):
    scripts, total = [()], Exact(0)
    while scripts:
        draws = _Draws(case.order, case.values["n"], script := scripts.pop())
        try:
            with exact_arithmetic():
                value = _path(claim, case, metric or claim.metric, draws)
        except _Fork as fork:
            scripts += [(*script, k) for k in range(fork.args[0])]
        else:
            total += draws.chance * value
    return total
