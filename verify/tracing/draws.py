"""Every outcome of an update, found by scripting its draws and coin flips.

Identical components can be drawn as one, and that symmetry is checked: the method then gets opaque
labels, which only the oracle can read.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from ...solvers.errors import Unsupported
from ...solvers.exact import Exact, Scalar, to_float
from ...solvers.method import State
from ...solvers.orders import Draws, Order
from ...solvers.vectors import Vector
from .run import Run


class TooMuchWork(Unsupported):
    pass


class Label:
    """An index that can be handed to the oracle, and nothing else."""

    __slots__ = ("index",)

    def __init__(self, index: int) -> None:
        self.index = index

    def _refuse(self, *arguments: Any) -> Any:
        raise Unsupported("the method looks at a component's index")

    __index__ = __int__ = __eq__ = __lt__ = __gt__ = __hash__ = __bool__ = _refuse
    __repr__ = __format__ = _refuse


class _Unlabelling:
    def __init__(self, problem: Any, labels_only: bool) -> None:
        self._problem, self._labels_only = problem, labels_only

    def __getattr__(self, name: str) -> Any:
        if name == "grads" and self._labels_only:
            raise Unsupported("the method tells the components apart")
        return getattr(self._problem, name)

    def _index(self, i: Label | int) -> int:
        if isinstance(i, Label):
            return i.index
        if self._labels_only:
            raise Unsupported("the method tells the components apart")
        return i

    def grad(self, i: Label | int, x: Vector) -> Vector:
        return self._problem.grad(self._index(i), x)

    def value(self, i: Label | int, x: Vector) -> Scalar:
        return self._problem.value(self._index(i), x)

    def prox_of(self, i: Label | int, x: Vector, step: Scalar) -> Vector:
        return self._problem.prox_of(self._index(i), x, step)

    def infimum(self, i: Label | int) -> Scalar:
        return self._problem.infimum(self._index(i))

    def batch_grad(self, batch: Sequence[Any], x: Vector) -> Vector:
        return self._problem.batch_grad([self._index(i) for i in batch], x)


class Position(NamedTuple):
    """Where an order stands between two updates."""

    drawn: int = 0  # indices drawn, counted round the order's period
    memory: tuple[int, ...] = ()  # rr: how many of each group are left; so: the order so far


class ScriptedDraws(Draws):
    """Follows a script of choices, takes the first option beyond it, and notes what it passed."""

    def __init__(self, order: Order, groups: Groups, position: Position, script: list[int]) -> None:
        super().__init__(order, groups.n)
        self.groups, self.position, self.script = groups, position, script
        self.widths: list[int] = []
        self.probability: Any = Exact(1)

    def choose(self, options: Sequence[tuple[Any, Any]]) -> Any:
        """One of the (outcome, weight) pairs, whose weights need not sum to 1."""
        if len(options) == 1:
            return options[0][0]
        if len(self.widths) == len(self.script):
            self.script.append(0)
        outcome, weight = options[self.script[len(self.widths)]]
        self.widths.append(len(options))
        self.probability = self.probability * weight / sum(weight for _, weight in options)
        return outcome

    def coin(self, probability: Scalar) -> bool:
        sides = ((True, Exact(probability)), (False, 1 - Exact(probability)))
        return self.choose([side for side in sides if side[1] > 0])

    def _group(self, counts: Sequence[int]) -> int:
        return self.choose([(g, count) for g, count in enumerate(counts) if count])

    def next(self) -> Any:
        (drawn, memory), sizes, kind = self.position, self.groups.sizes, self.order.kind
        if not self.order.is_random:
            period = self.n * max(len(self.order.given), 1)
            self.position = Position((drawn + 1) % period)
            return int(self.order.permutation(self.n, drawn // self.n)[drawn % self.n])
        if kind == "iid":
            return self.groups.member(self._group(sizes))
        if kind == "rr":
            left = list(memory or sizes)
            group = self._group(left)
            left[group] -= 1
            memory = tuple(left) if drawn + 1 < self.n else ()
        elif len(memory) < self.n:
            used = Counter(memory)
            group = self._group([size - used[g] for g, size in enumerate(sizes)])
            memory = (*memory, group)
        else:
            group = memory[drawn]
        self.position = Position((drawn + 1) % self.n, memory)
        return self.groups.member(group)

    def subset(self, size: int) -> Sequence[Any]:
        drawn, memory = self.position
        if self.order.kind != "iid" and (self.order.kind != "rr" or drawn + size > self.n):
            return self.take(size)
        left = list(memory or self.groups.sizes)
        chosen: list[Any] = []
        for group, count in enumerate(left):
            wanted, others = size - len(chosen), sum(left[group + 1 :])
            possible = range(min(count, wanted), max(0, wanted - others) - 1, -1)
            weights = [(k, math.comb(count, k) * math.comb(others, wanted - k)) for k in possible]
            taken = self.choose(weights)
            left[group] -= taken
            chosen += [self.groups.member(group)] * taken
        if self.order.kind == "rr":
            self.position = Position((drawn + size) % self.n, tuple(left) if any(left) else ())
        return chosen


class InTurnDraws(ScriptedDraws):
    """Labels 0, 1, 2, … for one pass: one order that stands for all of them."""

    def next(self) -> Any:
        drawn = self.position.drawn
        if drawn == self.n or self.order.kind not in ("rr", "so"):
            raise Unsupported("one order stands for all only in a single shuffled pass")
        self.position = Position(drawn + 1)
        return Label(drawn)

    def subset(self, size: int) -> Sequence[Any]:
        return self.take(size)


class Groups:
    """The components, with identical ones counted together."""

    def __init__(self, groups: Sequence[int], is_drawn_from: bool = True) -> None:
        counts = Counter(groups if is_drawn_from else ())
        self.n = groups.stop if isinstance(groups, range) else len(groups)  # len has a limit
        self.firsts, self.sizes = list(counts), list(counts.values())
        self.labelled = 0 < len(counts) < self.n

    def member(self, group: int) -> Any:
        return Label(self.firsts[group]) if self.labelled else group


def branches(
    run: Run, groups: Groups, state: State, position: Position, update: int, kind: type
) -> Iterator[tuple[Scalar, State, Position]]:
    """Every outcome of one update, with its probability."""
    script: list[int] = []
    while True:
        draws = kind(run.order, groups, position, script)
        after = run.advance(state, update, draws)
        probability = draws.probability if run.exact else to_float(draws.probability)
        yield probability, after, draws.position
        while script and script[-1] + 1 == draws.widths[len(script) - 1]:
            script.pop()
        if not script:
            return
        script[-1] += 1


def grouped(run: Run, labels_only: bool = False) -> Groups:
    """Groups the run's identical components, and lets its oracle read their labels."""
    problem = run.instance.problem
    is_grouped = run.order.is_random and not labels_only
    groups = Groups(problem.groups() if is_grouped else range(problem.n), run.order.is_random)
    if groups.labelled or labels_only:
        run.f.problem = _Unlabelling(problem, labels_only)
    return groups
