"""Traced blocks as the interpreter's instructions."""

from __future__ import annotations

import numpy as np

from ...solvers.exact import Exact, to_float
from ..tracing.graph import Node
from ..tracing.looped import Block, Looped, Stretch
from . import interpreter as vm

_NOT_POLYNOMIAL = 9
_KEEPING_DEGREE = (
    "add",
    "minus",
    "entry",
    "vector",
    "grad",
    "batch_grad",
    "full_grad",
    "residual",
    "member_grad",
)
_DOUBLING_DEGREE = ("value", "full_value", "member_value", "mean_square")
_OF_MAPS = {"member_grad": vm.MAP, "member_value": vm.MAP_VALUE, "prox": vm.RESOLVENT}


class Assembly:
    """`given` has the register of each input, by its name in the program."""

    def __init__(self, looped: Looped, d: int) -> None:
        self.nodes, self.d = looped.graph.nodes, d
        self.code: list[list[int]] = []
        self.given = {"t": vm.TIME}
        self.gaps: dict[int, tuple[Block, Stretch, bool]] = {}
        self.members: dict[str, int] = {}  # the registers of each named map's two numbers
        self.constants: dict[int, float] = {}
        self._used, self._registers = vm.STATE, dict[int, int]()
        self._fields = {
            name: self._new(d if is_vector else 1) for name, is_vector in looped.fields.items()
        }
        self.state_size = self._used - vm.STATE
        self._spare = self._new(max(self.state_size, d))
        self.entries: dict[Block, int] = {}
        self._placed: dict[Block, int] = {}  # how many of its stretches
        self._forks: dict[Stretch, int] = {}

    def _new(self, size: int) -> int:
        self._used += size
        return self._used - size

    def _size(self, node: Node) -> int:
        return self.d if node.is_vector else vm.MOST_KINDS if node.op == "batch" else 1

    def _register(self, k: int) -> int:
        if k not in self._registers:
            node = self.nodes[k]
            if node.op in ("entry", "index", "inside"):
                at = self._register(node.operands[0]) + (node.label or 0)
            elif node.op == "state":
                at = self._fields[node.label]
            elif node.op == "given":
                at = self.given[node.label] = self.given.get(node.label) or self._new(
                    self._size(node)
                )
            else:
                at = self._new(self._size(node))
            if node.op == "constant":
                self.constants[at] = to_float(Exact(node.label))
            self._registers[k] = at
        return self._registers[k]

    def _instructions(self, k: int) -> list[list[int]]:
        node, to = self.nodes[k], self._register(k)
        operands = list(map(self._register, node.operands))
        if node.op in ("entry", "index", "inside"):
            return []
        if node.op == "vector":
            return [[vm.COPY, to + j, at, 0, 1] for j, at in enumerate(operands)]
        if node.op in ("prox_of", "infimum"):
            return [[getattr(vm, node.op.upper()), to, *(*operands, 0, 0)[:3]]]
        a, b = (*operands, self._spare, 0)[:2]
        if node.op in _OF_MAPS and node.label != "r":
            own = self.members[node.label] = self.members.get(node.label) or self._new(2)
            return [[_OF_MAPS[node.op], to, a, b, own]]
        size = self.d if node.op == "dot" else self._size(node)
        return [[getattr(vm, node.op.upper()), to, a, b, size]]

    def _results(self, results: dict[str, int]) -> list[list[int]]:
        """The state changes all at once, as one field may take the old value of another."""
        if "value" in results:
            return [[vm.COPY, vm.RESULT, self._register(results["value"]), 0, 1]]
        shift = self._spare - vm.STATE
        copies = [
            [vm.COPY, self._fields[name] + shift, self._register(k), 0, self._size(self.nodes[k])]
            for name, k in results.items()
        ]
        return [*copies, [vm.COPY, vm.STATE, self._spare, 0, self.state_size]]

    def place(self, block: Block) -> list[Stretch]:
        """Adds whatever is new in the block, and returns that."""
        self.entries.setdefault(block, len(self.code))
        fresh = block.stretches[self._placed.get(block, 0) :]
        self._placed[block] = len(block.stretches)
        for stretch in fresh:
            if stretch.parent is not None:
                at = self._forks[stretch.parent] + (1 if stretch.answer else 2)
                self.code[at] = [vm.FORK, len(self.code), 0, len(self.code), 0]
                del self.gaps[at]
            self.code += [row for k in stretch.steps for row in self._instructions(k)]
            if stretch.fork is None:
                self.code += [*self._results(stretch.results), [vm.STOP, 0, 0, 0, 0]]
                continue
            at = self._forks[stretch] = len(self.code)
            self.code.append([vm.FORK, at + 1, self._register(stretch.fork), at + 2, 0])
            for answer in (True, False):
                self.gaps[len(self.code)] = block, stretch, answer
                self.code.append([vm.GAP, 0, 0, 0, 0])
        return fresh

    def registers(self) -> np.ndarray:
        registers = np.zeros(self._used)
        registers[list(self.constants)] = list(self.constants.values())
        return registers


def degree_of(
    stretches: list[Stretch], nodes: list[Node], degrees: dict[int, int], is_set: bool
) -> int:
    """Of their results, as polynomials in the state, on a quadratic with no constraint.

    `degrees` keeps the nodes'. With `is_set`, r is an indicator, and so is 0. A batch's size is
    passed over, as it makes no difference if the components are all alike.
    """

    def of(k: int) -> int:
        leaf = nodes[k]
        is_time = leaf.op == "given" and leaf.label == "t"
        return degrees.get(k, _NOT_POLYNOMIAL if is_time else int(leaf.op == "state"))

    for k in (k for stretch in stretches for k in stretch.steps if k not in degrees):
        op, parts = nodes[k].op, [of(j) for j in nodes[k].operands] or [0]
        if op == "batch" or (is_set and (op, nodes[k].label) == ("member_value", "r")):
            degrees[k] = 0
        elif op in ("times", "dot"):
            degrees[k] = sum(parts)
        elif op in _KEEPING_DEGREE or (op in ("over", "prox", "prox_of") and not parts[-1]):
            degrees[k] = max(parts)
        else:
            is_square = op == "power" and nodes[nodes[k].operands[1]][::2] == ("constant", 2)
            degrees[k] = max(parts) * (
                2 if op in _DOUBLING_DEGREE or is_square else _NOT_POLYNOMIAL
            )
        degrees[k] = min(degrees[k], _NOT_POLYNOMIAL)
    if any(of(stretch.fork) for stretch in stretches if stretch.fork is not None):
        return _NOT_POLYNOMIAL
    return max((of(k) for stretch in stretches for k in stretch.results.values()), default=0)
