"""What one update does to the second moments of the state, on a quadratic instance.

The method's own code, run on affine maps, gives a matrix for each outcome of its draws. For a
reshuffled epoch their mean operator is built over the 2ⁿ subsets of components, not the n! orders.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ...bounds.claim import Claim
from ...bounds.symbols import t
from ...solvers.errors import MethodError, Unsupported
from ...solvers.exact import Exact, exact_array, to_float
from ...solvers.method import State, arguments_of
from ..tracing.draws import (
    Groups,
    InTurnDraws,
    Label,
    Position,
    ScriptedDraws,
    TooMuchWork,
    branches,
    grouped,
)
from ..tracing.run import Case, Run
from .linear_maps import Affine, Coordinates, map_vectors, mapped, stacked, widened
from .second_moments import operator_of, packed, unpacked
from .tree import fingerprint

_MAX_STATE = 17  # coordinates; the moment operator has their fourth power of entries
_FEW_ORDERS = 24


class Node(NamedTuple):
    """A state whose vectors are fresh coordinates, at a position of the order."""

    state: State
    position: Position
    size: int

    @property
    def key(self) -> Hashable:
        return self.position, fingerprint(self.state)


class Transitions:
    """A method on a quadratic instance, as operators on the second moments of its state."""

    def __init__(self, claim: Claim, case: Case, exact: bool, work: int) -> None:
        instance = mapped(case.instance if exact else case.instance.to_float())
        self.exact, self.work = exact, work
        self.coordinates = Coordinates(instance.problem.n, instance.problem.d, exact)
        self.run = Run(claim, case.values, case.order, instance, self.coordinates, exact)
        with self.run.arithmetic():
            start = self.run.start()
        self.first = self._node(start, Position())
        self.start_matrix = stacked(start, self.coordinates.used, exact)
        self.groups = grouped(self.run)
        asked = arguments_of(claim.method.update)
        settings = [claim.full_settings[name] for name in asked if name in claim.full_settings]
        self._varies = "t" in asked or any(t in setting.free_symbols for setting in settings)
        self._transitions: dict[Hashable, list[tuple[Node, np.ndarray]]] = {}

    def _node(self, state: State, position: Position) -> Node:
        fresh = Coordinates(self.coordinates.n, self.coordinates.d, self.exact)
        generic = map_vectors(state, lambda _: fresh.fresh())
        if fresh.used > _MAX_STATE:
            raise TooMuchWork("the state is too large for second moments")
        return Node(generic, position, fresh.used)

    def spend(self, work: int) -> None:
        self.run.f.gradients += work
        if self.run.f.gradients > self.work:
            raise TooMuchWork("the second moments take too long")

    def of(self, node: Node, update: int) -> list[tuple[Node, np.ndarray]]:
        """For each node that an update can reach, its share of the mean operator."""
        key = node.key, update if self._varies else 0
        if key not in self._transitions:
            try:
                outcomes = self._outcomes(node, update)
            except (Unsupported, MethodError) as error:
                if isinstance(error, TooMuchWork) or not self.groups.labelled:
                    raise
                if self._transitions:
                    raise Unsupported("the method looks at an index after some updates") from None
                self.groups = Groups(range(self.groups.n))
                outcomes = self._outcomes(node, update)
            merged: dict[Hashable, tuple[Node, Any]] = {}
            for reached, operator in outcomes:
                merged[reached.key] = reached, merged.get(reached.key, (0, 0))[1] + operator
            self._transitions[key] = list(merged.values())
        return self._transitions[key]

    def _outcomes(self, node: Node, update: int) -> list[tuple[Node, np.ndarray]]:
        orders = math.factorial(self.groups.n) // math.prod(map(math.factorial, self.groups.sizes))
        if self.run.order.kind == "rr" and node.position == Position() and orders > _FEW_ORDERS:
            try:
                return list(self._over_subsets(node, update))
            except TooMuchWork:
                raise
            except (Unsupported, MethodError):
                pass  # not a plain pass over the components: enumerate
        outcomes = []
        for probability, after, position in branches(
            self.run, self.groups, node.state, node.position, update, ScriptedDraws
        ):
            matrix = stacked(after, node.size, self.exact)
            self.spend(2 + matrix.size**2 // (10 if self.exact else 2000))
            outcomes.append((self._node(after, position), probability * operator_of(matrix)))
        return outcomes

    def _over_subsets(self, node: Node, update: int) -> Iterator[tuple[Node, np.ndarray]]:
        """Traces the epoch once with unknown gradients, then fills them in slot by slot."""
        real = self.run.f.problem
        unknown = _UnknownGradients(real, self.coordinates, node.size)
        self.run.f.problem = unknown
        try:
            for probability, after, position in branches(
                self.run, self.groups, node.state, node.position, update, InTurnDraws
            ):
                slots = [slot for slot, _ in unknown.queries]
                if position.drawn != self.groups.n or slots != sorted(slots):
                    raise Unsupported("the update is not one pass over the components")
                moments = self._fill_slots(unknown.queries, node.size)
                output = stacked(after, moments.shape[-1], self.exact)
                operator = packed(output @ moments @ output.T).T
                yield self._node(after, Position()), probability * operator
                unknown.reset()
        finally:
            self.run.f.problem = real

    def _fill_slots(self, queries: list[tuple[int, Affine]], size: int) -> np.ndarray:
        problem, n = self.run.instance.problem, self.groups.n
        identity = unpacked(np.eye(size * (size + 1) // 2))
        level = {tuple(self.groups.sizes): typed(identity, self.exact)}
        for slot in range(n):
            width = next(iter(level.values())).shape[-1]
            extensions = []
            for first in self.groups.firsts:
                rows = typed(np.eye(width), self.exact)
                for point in (x for asked, x in queries if asked == slot):
                    known = Affine(widened(point.matrix, len(rows)) @ rows)
                    rows = np.vstack([rows, problem.grad(first, known).matrix])
                extensions.append(rows)
            following: dict[tuple[int, ...], Any] = {}
            for left, moments in level.items():
                for group, rows in enumerate(extensions):
                    if left[group]:
                        self.spend(1 + moments.size * width // (5 if self.exact else 100_000))
                        rest = (*left[:group], left[group] - 1, *left[group + 1 :])
                        share = Exact(left[group], n - slot)
                        term = rows @ moments @ rows.T * (share if self.exact else to_float(share))
                        following[rest] = following.get(rest, 0) + term
            level = following
        return next(iter(level.values()))


def typed(whole_numbers: np.ndarray, exact: bool) -> np.ndarray:
    return exact_array(whole_numbers.astype(int)) if exact else whole_numbers


class _UnknownGradients:
    """Answers a question about the component in a slot of the order with fresh coordinates."""

    def __init__(self, problem: Any, like: Coordinates, used: int) -> None:
        self._problem, self._fresh = problem, lambda: Coordinates(like.n, like.d, like.exact, used)
        self.reset()

    def reset(self) -> None:
        self.queries: list[tuple[int, Affine]] = []
        self._coordinates = self._fresh()

    def __getattr__(self, name: str) -> Any:
        if name in ("value", "batch_grad"):
            raise Unsupported("only single gradients can wait for their component")
        return getattr(self._problem, name)

    def grad(self, i: Label | int, x: Affine) -> Affine:
        if not isinstance(i, Label):
            return self._problem.grad(i, x)
        self.queries.append((i.index, x))
        return self._coordinates.fresh()
