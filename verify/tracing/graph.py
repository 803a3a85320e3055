"""Numbers and vectors that record what is done to them, whether or not it is linear.

A comparison has no answer of its own. It forks the path, which says which way it goes.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from functools import partialmethod
from numbers import Real
from typing import Any, NamedTuple

from ...solvers.errors import Unsupported
from ...solvers.exact import Exact
from ...solvers.vectors import AbstractVector, Table

LEAVES = ("constant", "given", "state")
_VECTOR_RESULTS = {
    "grad",
    "batch_grad",
    "full_grad",
    "prox",
    "residual",
    "vector",
    "member_grad",
    "prox_of",
}
_STREAK = 3
_MOST_NODES, _MOST_FORKS, _MOST_GUESSES = 400_000, 30_000, 64


class Node(NamedTuple):
    op: str
    operands: tuple[int, ...]
    label: Any  # a leaf's name or value, or what else tells it from its like
    is_vector: bool


class Graph:
    """Equal computations are one node, and a node comes after its operands."""

    def __init__(self, follows_streaks: bool) -> None:
        self.follows_streaks = follows_streaks
        self.nodes: list[Node] = []
        self._numbers: dict[Node, int] = {}
        self.path = Path(())

    def node(self, op: str, *operands: int, label: Any = None, is_vector: bool = False) -> int:
        node = Node(op, operands, label, is_vector or op in _VECTOR_RESULTS)
        if (k := self._numbers.setdefault(node, len(self.nodes))) == len(self.nodes):
            if k > _MOST_NODES:
                raise Unsupported("one update is too long to trace")
            self.nodes.append(node)
        if op not in LEAVES:
            self.path.note(k)
        return k

    def constant(self, value: Any) -> int:
        exact = Exact(value)
        return self.node("constant", label=exact if exact.is_rational else _Ball(exact))

    def of(self, value: Any) -> int:
        """The node of a number."""
        return value.node if isinstance(value, Number) else self.constant(value)

    def number(self, op: str, *operands: int, label: Any = None) -> Number:
        return Number(self, self.node(op, *operands, label=label))

    def decide(self, test: int, usually: bool = False) -> bool:
        return self.path.decide(test, usually)


class _Ball:
    """An irrational constant. Two with the same ends give the same text, so they are one node."""

    def __init__(self, exact: Exact) -> None:
        self.exactly = exact

    def __hash__(self) -> int:
        return hash(repr(self.exactly))

    def __eq__(self, other: Any) -> bool:
        return isinstance(other, _Ball) and repr(self.exactly) == repr(other.exactly)


class Path:
    """One way through a function. It follows the script, and beyond it takes the usual way.

    With `follows_streaks`, a script that ends in several yeses goes on so, as a sort's may.
    """

    def __init__(self, script: Sequence[bool], follows_streaks: bool = False) -> None:
        self.script = script
        self._is_on_a_streak = follows_streaks and [*script[-_STREAK:]] == [True] * _STREAK
        self.stretches: list[list[int]] = [[]]  # the nodes that are made before each fork
        self.answers: dict[int, bool] = {}
        self._seen: set[int] = set()

    def note(self, node: int) -> None:
        if node not in self._seen:
            self._seen.add(node)
            self.stretches[-1].append(node)

    def decide(self, test: int, usually: bool) -> bool:
        if test not in self.answers:
            if (k := len(self.answers)) > _MOST_FORKS:
                raise Unsupported("one update branches too often")
            guess = usually or self._is_on_a_streak
            self.answers[test] = self.script[k] if k < len(self.script) else guess
            self.stretches.append([])
        return self.answers[test]


def _is_plain(value: Any) -> bool:
    return isinstance(value, Real | Exact)


class Number:
    def __init__(self, graph: Graph, node: int) -> None:
        self.graph, self.node = graph, node

    def _binary(self, op: str, is_reflected: bool, other: Any) -> Any:
        if not isinstance(other, Number) and not _is_plain(other):
            return NotImplemented
        if op == "add" and type(other) is int and other == 0:
            return self
        operands = self.node, self.graph.of(other)
        return self.graph.number(op, *(operands[::-1] if is_reflected else operands))

    def _unary(self, op: str) -> Number:
        return self.graph.number(op, self.node)

    def _test(self, op: str, is_reflected: bool, is_negated: bool, other: Any) -> Any:
        if isinstance(other, float) and math.isinf(other):
            return (op == "less" and (other > 0) != is_reflected) != is_negated
        if (test := self._binary(op, is_reflected, other)) is NotImplemented:
            return test
        return self.graph.decide(test.node) != is_negated

    __add__ = __radd__ = partialmethod(_binary, "add", False)
    __mul__ = __rmul__ = partialmethod(_binary, "times", False)
    __sub__ = partialmethod(_binary, "minus", False)
    __rsub__ = partialmethod(_binary, "minus", True)
    __truediv__ = partialmethod(_binary, "over", False)
    __rtruediv__ = partialmethod(_binary, "over", True)
    __pow__ = partialmethod(_binary, "power", False)
    __rpow__ = partialmethod(_binary, "power", True)
    __lt__ = partialmethod(_test, "less", False, False)
    __gt__ = partialmethod(_test, "less", True, False)
    __ge__ = partialmethod(_test, "less", False, True)
    __le__ = partialmethod(_test, "less", True, True)
    __eq__ = partialmethod(_test, "equal", False, False)
    __ne__ = partialmethod(_test, "equal", False, True)
    __abs__, __floor__ = partialmethod(_unary, "abs"), partialmethod(_unary, "floor")
    sqrt, log = partialmethod(_unary, "sqrt"), partialmethod(_unary, "log")
    exp, sign = partialmethod(_unary, "exp"), partialmethod(_unary, "sign")

    def extreme(self, op: str, other: Any) -> Any:
        return self._binary(op, False, other)

    def __neg__(self) -> Any:
        return self * -1

    def __ceil__(self) -> Any:
        return -math.floor(-self)

    def __floordiv__(self, other: Any) -> Any:
        return math.floor(self / other)

    def __mod__(self, other: Any) -> Any:
        return self - other * (self // other)

    def __bool__(self) -> bool:
        return bool(self != 0)

    def __index__(self) -> int:
        for guess in range(_MOST_GUESSES):
            if self == guess:
                return guess
        raise Unsupported("a count that changes along the run is too large")

    def whole(self, likely: int) -> int:
        """Its value, on a path of its own."""
        test = self.graph.node("equal", self.node, self.graph.constant(likely))
        return likely if self.graph.decide(test, True) else self.__index__()

    def __float__(self) -> float:
        raise Unsupported("this needs a float")

    def __int__(self) -> int:
        raise Unsupported("this rounds a number with int()")

    def __repr__(self) -> str:
        raise Unsupported("this turns a number into text")

    def __format__(self, form: str) -> str:
        return repr(self)


class Arrow(AbstractVector):
    """A whole vector, for a method that never asks for a coordinate."""

    def __init__(self, graph: Graph, node: int) -> None:
        self.graph, self.node = graph, node

    @property
    def key(self) -> Hashable:
        return self.node

    def _made(self, op: str, other: int) -> Arrow:
        return Arrow(self.graph, self.graph.node(op, self.node, other, is_vector=True))

    def __add__(self, other: Any) -> Any:
        if isinstance(other, Arrow | Table):
            return self._made("add", other.node) if isinstance(other, Arrow) else NotImplemented
        return self if type(other) is int and other == 0 else self._refuse()

    def __sub__(self, other: Any) -> Any:
        return (
            self._made("minus", other.node) if isinstance(other, Arrow) else super().__sub__(other)
        )

    def __iadd__(self, other: Any) -> Any:
        return self._refuse()  # NumPy would change every name for it, so arrays must stand in

    __isub__ = __imul__ = __itruediv__ = __iadd__

    def scaled(self, scalar: Any) -> Arrow:
        return self._made("times", self.graph.of(scalar))

    def __truediv__(self, scalar: Any) -> Any:
        if not isinstance(scalar, Number) and not _is_plain(scalar):
            self._refuse()
        return self._made("over", self.graph.of(scalar))

    def __matmul__(self, other: Any) -> Number:
        if not isinstance(other, Arrow):
            self._refuse()
        return self.graph.number("dot", self.node, other.node)
