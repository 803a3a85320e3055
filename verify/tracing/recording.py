"""An instance and an order that answer a method with nodes of a graph."""

from __future__ import annotations

import operator
from typing import Any, NamedTuple

import numpy as np

from ...bounds.claim import Claim
from ...solvers.errors import Unsupported
from ...solvers.exact import Scalar
from ...solvers.orders import Draws, Order
from ...solvers.problems.maps import TwoPoints
from ...solvers.regularisers import NO_REGULARISER
from ...solvers.vectors import Table, Vector
from .graph import Arrow, Graph, Number
from .stating import label_of


class Drawn:
    """An index, which is drawn once it is used. Only then do runs have to be told apart."""

    def __init__(self, draws: RecordedDraws, ordinal: int) -> None:
        self.draws, self.ordinal = draws, ordinal
        self._index: int | None = None

    @property
    def node(self) -> int:
        return self.draws.up_to(self.ordinal)

    def __index__(self) -> int:
        if self._index is None:
            draws, graph = self.draws, self.draws.graph
            index, first = graph.node("index", self.node), draws.last_index + 1
            guesses = (k % draws.n for k in range(first, first + draws.n - 1))
            tests = ((k, graph.node("equal", index, graph.constant(k))) for k in guesses)
            found = next((k for k, test in tests if graph.decide(test, True)), first - 1)
            self._index = draws.last_index = found % draws.n
        return self._index

    def __eq__(self, other: Any) -> bool:
        return self.__index__() == (other.__index__() if isinstance(other, Drawn) else other)

    def __hash__(self) -> int:
        return hash(self.__index__())

    def __bool__(self) -> bool:
        return self.__index__() != 0

    def __repr__(self) -> str:
        return repr(self.__index__())

    def __format__(self, form: str) -> str:
        return format(self.__index__(), form)


class Kept(Drawn):
    """An index that the state remembers. The oracle can read it, and a product can."""

    def __init__(self, graph: Graph, node: int) -> None:
        self._graph, self._node = graph, node

    @property
    def node(self) -> int:
        return self._node

    def __index__(self) -> int:
        raise Unsupported("it looks at an index from an earlier update")

    def __mul__(self, other: Any) -> Any:
        return self._graph.number("index", self._node) * other

    __rmul__ = __mul__


class DrawnBatch:
    """It too is drawn once it is used. Its size may change along the run."""

    def __init__(self, draws: RecordedDraws, ordinal: int, size: Any) -> None:
        self.draws, self.ordinal, self._size = draws, ordinal, size

    def __len__(self) -> int:
        return operator.index(self._size)


class RecordedDraws(Draws):
    def __init__(self, order: Order, n: int, graph: Graph) -> None:
        super().__init__(order, n)
        self.graph, self.last_index, self._coins = graph, -1, 0
        self._sizes: list[Any] = []  # None for a single index
        self._nodes: list[int] = []

    def up_to(self, ordinal: int) -> int:
        for k in range(len(self._nodes), ordinal + 1):
            size = [] if self._sizes[k] is None else [self.graph.of(self._sizes[k])]
            self._nodes.append(self.graph.node("batch" if size else "draw", *size, label=k))
        return self._nodes[ordinal]

    def finish(self) -> None:
        if self._sizes:
            self.up_to(len(self._sizes) - 1)

    def next(self) -> Any:
        self._sizes.append(None)
        return Drawn(self, len(self._sizes) - 1)

    def subset(self, size: int) -> Any:
        self._sizes.append(size)
        return DrawnBatch(self, len(self._sizes) - 1, size)

    def coin(self, probability: Scalar) -> bool:
        self._coins += 1
        flip = self.graph.node("coin", self.graph.of(probability), label=self._coins)
        return self.graph.decide(flip)


class _Optimum(NamedTuple):
    x: Vector
    value: Any = None  # the run works it out, when it is asked for


class _Spread(TwoPoints):
    @property
    def factor(self) -> Number:
        if isinstance(self.spread, Arrow):
            return self.spread.graph.number("entry", self.spread.node, label=0)
        return self.spread[0]


class _Member:
    def __init__(self, owner: Recorder, name: str) -> None:
        self.owner, self.graph, self.name = owner, owner.graph, name

    def grad(self, x: Vector) -> Vector:
        return self.owner.out(self.graph.node("member_grad", self.owner.node(x), label=self.name))

    def value(self, x: Vector) -> Number:
        return self.graph.number("member_value", self.owner.node(x), label=self.name)

    def prox(self, x: Vector, step: Scalar) -> Vector:
        operands = self.owner.node(x), self.graph.of(step)
        return self.owner.out(self.graph.node("prox", *operands, label=self.name))

    def contains(self, x: Vector) -> bool:
        """Of a set. Its value is exactly 0 even where x is known only within an interval."""
        return bool(self.value(x) == 0)


class Recorder:
    """Serves a run as its instance, its problem and its free start.

    With a `dimension`, vectors are arrays of that many numbers, and so can be taken apart.
    """

    def __init__(
        self, claim: Claim, graph: Graph, n: int, dimension: int | None, free: dict[Any, str]
    ) -> None:
        self.graph, self.n, self.dimension, self.problem = graph, n, dimension, self
        self.regulariser: Any = _Member(self, "r") if claim.has_regulariser else NO_REGULARISER
        self.others = {
            name: _Spread(
                self.given(ascii(f"the {label_of(name)}")), unknown.is_biased, unknown.scaling
            )
            if unknown.kind == "noise"
            else _Member(self, label_of(name))
            for name, unknown in claim.members.items()
        }
        self._free_names = free  # by part and row, the same on every path
        self.points: list[int] = []  # those that must be in the domain

    def out(self, node: int) -> Vector:
        if self.dimension is None:
            return Arrow(self.graph, node)
        entries = np.empty(self.dimension, dtype=object)
        entries[:] = [self.graph.number("entry", node, label=k) for k in range(self.dimension)]
        return entries

    def node(self, x: Vector) -> int:
        if isinstance(x, Arrow):
            return x.node
        if self.dimension is None or np.shape(x) != (self.dimension,):
            raise Unsupported("this asks about a point that is not built from the method's vectors")
        return self.graph.node("vector", *map(self.graph.of, x))

    def given(self, name: str) -> Vector:
        return self.out(self.graph.node("given", label=name, is_vector=True))

    @property
    def optimum(self) -> _Optimum:
        return _Optimum(self.given("star.x"))

    def _component(self, i: Any) -> int:
        return i.node if isinstance(i, Drawn) else self.graph.constant(range(self.n)[i])

    def grad(self, i: Any, x: Vector) -> Vector:
        return self.out(self.graph.node("grad", self._component(i), self.node(x)))

    def value(self, i: Any, x: Vector) -> Number:
        return self.graph.number("value", self._component(i), self.node(x))

    def prox_of(self, i: Any, x: Vector, step: Scalar) -> Vector:
        operands = self._component(i), self.node(x), self.graph.of(step)
        return self.out(self.graph.node("prox_of", *operands))

    def infimum(self, i: Any) -> Number:
        return self.graph.number("infimum", self._component(i))

    def grads(self, x: Vector) -> Table:
        return Table([self.grad(i, x) for i in range(self.n)])

    def batch_grad(self, batch: Any, x: Vector) -> Vector:
        if isinstance(drawn := getattr(batch, "indices", None), DrawnBatch):
            return self.out(
                self.graph.node("batch_grad", drawn.draws.up_to(drawn.ordinal), self.node(x))
            )
        return sum(self.grad(i, x) for i in batch) / len(batch)

    def full_grad(self, x: Vector) -> Vector:
        return self.out(self.graph.node("full_grad", self.node(x)))

    def full_value(self, x: Vector) -> Number:
        return self.graph.number("full_value", self.node(x))

    def residual(self, x: Vector, regulariser: Any) -> Vector:
        return self.out(self.graph.node("residual", self.node(x)))

    def _free(self, *part: Any) -> Vector:
        name = self._free_names.setdefault(part, f"v{len(self._free_names)}")
        return self.given(f"free.{name}")

    def vector(self, name: str) -> Vector:
        return self._free(name)

    def point(self, name: str) -> Vector:
        self.points.append(self.node(x := self.vector(name)))
        return x

    def table(self, name: str) -> Table:
        return Table([self._free(name, i) for i in range(self.n)])
