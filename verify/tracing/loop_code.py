"""A traced block as the statements that the checker runs."""

from __future__ import annotations

from collections import Counter
from collections.abc import Container, Iterable
from itertools import groupby
from typing import Any

from ...solvers.exact import Exact
from .code import number_code
from .graph import LEAVES, Node
from .looped import Block, Stretch

_FORMS = {
    **{"add": "({} + {})", "minus": "({} - {})", "times": "({}*{})", "over": "({}/{})"},
    **{"power": "({}**{})", "dot": "({} @ {})", "less": "({} < {})", "equal": "({} == {})"},
    **{"entry": "w.entry({}, {label})", "prox": "w.prox({member}, {}, {})"},
    **{"member_grad": "w.grad({member}, {})", "member_value": "w.value({member}, {})"},
    **{"coin": "{}", "inside": "{}"},
}
_DRAWS = ("draw", "batch")
_OF_F = (
    "grad",
    "batch_grad",
    "value",
    "full_grad",
    "full_value",
    "mean_square",
    "residual",
    "index",
    "prox_of",
    "infimum",
)
_LONGEST_INLINE, _MOST_KEPT = 60, 16


class Written:
    """`gaps` has, by the id of each `need`, the side of a fork that is not traced.

    It returns only the `wanted` results, if those are given, and `reads` these fields of the state.
    """

    def __init__(
        self,
        block: Block,
        gaps: dict[int, tuple[Block, Stretch, bool]],
        wanted: Container[str] | None = None,
    ) -> None:
        self.block, self.nodes, self.gaps, self._wanted = block, block.graph.nodes, gaps, wanted
        self._uses: Counter[int] = Counter()
        self._needed: dict[Stretch, list[tuple[int, list[int] | None]]] = {}
        live: dict[Stretch, set[int]] = {}
        for stretch in reversed(block.stretches):
            sides = [live.pop(side) for side in stretch.sides.values()] or [set()]
            sides[0].update(*sides[1:])
            live[stretch] = self._look_back(stretch, sides[0])
        self.reads = {self.nodes[k].label for k in live[block.stretches[0]]}

    @property
    def statements(self) -> list[Any]:
        return self._from(self.block.stretches[0], {}, 0)

    def _results(self, stretch: Stretch) -> dict[str, int]:
        results = stretch.results.items()
        return {name: k for name, k in results if self._wanted is None or name in self._wanted}

    def _may_fail(self, node: Node) -> bool:
        """Python would raise there, whether or not the value is used."""
        if node.op not in ("over", "power"):
            return node.op in ("sqrt", "log", "member_value")
        second = self.nodes[node.operands[1]]
        if second.op != "constant" or not isinstance(second.label, Exact):
            return True
        return second.label == 0 if node.op == "over" else not str(second.label).isdigit()

    def _look_back(self, stretch: Stretch, live: set[int]) -> set[int]:
        """Notes the steps that matter, and at each draw the values that outlast it, if few."""

        def use(nodes: Any) -> None:
            self._uses.update(nodes)
            live.update(k for k in nodes if self.nodes[k].op not in ("constant", "given"))

        use([*self._results(stretch).values()] if stretch.fork is None else [stretch.fork])
        needed = self._needed[stretch] = []
        for k in reversed(stretch.steps):
            node = self.nodes[k]
            if k in live or node.op in (*_DRAWS, "inside") or self._may_fail(node):
                live.discard(k)
                use(node.operands)
                is_merged = node.op in _DRAWS and len(live) <= _MOST_KEPT
                needed.append((k, sorted(live) if is_merged else None))
        return live

    def _from(self, stretch: Stretch | None, texts: dict[int, str], count: int) -> list[Any]:
        def text(k: int) -> str:
            return (
                texts[k] if self.nodes[k].op not in LEAVES or k in texts else _leaf(self.nodes[k])
            )

        parts: list[list[Any]] = [[]]  # a new one begins wherever runs are merged
        while stretch is not None:
            for k, kept in reversed(self._needed[stretch]):
                node = self.nodes[k]
                if kept is not None:
                    names = {j: f"_{number}" for number, j in enumerate(kept, 1)}
                    parts.append([["keep", {name: _bare(text(j)) for j, name in names.items()}]])
                    texts, count = names, len(names)
                operands = list(map(text, node.operands))
                code = "" if node.op in _DRAWS else _applied(node, operands)
                is_inline = code and node.op != "inside" and len(code) <= _LONGEST_INLINE
                is_due = stretch.fork is not None and self._may_fail(node)
                if is_inline and self._uses[k] == 1 and not is_due:
                    texts[k] = code
                    continue
                texts[k] = name = f"_{(count := count + 1)}"
                parts[-1].append(
                    ["let", name, _bare(code)] if code else [node.op, name, *map(_bare, operands)]
                )
            stretch = self._end(stretch, parts[-1], text, texts, count)
        return _compressed(parts)

    def _end(self, stretch: Stretch, into: list[Any], text: Any, *state: Any) -> Stretch | None:
        if stretch.fork is None:
            results = self._results(stretch).items()
            into.append(["return", {name: _bare(text(k)) for name, k in results}])
            return None
        test, is_coin = _bare(text(stretch.fork)), self.nodes[stretch.fork].op == "coin"
        if len(stretch.sides) == 1 and not is_coin:
            [(answer, side)] = stretch.sides.items()
            into.append(self._gap(["need", test, answer], stretch, not answer))
            return side
        sides = [
            self._from(stretch.sides[answer], dict(state[0]), state[1])
            if answer in stretch.sides
            else [self._gap(["need", "0 < 1", False], stretch, answer)]
            for answer in (True, False)
        ]
        into.append(["coin" if is_coin else "if", test, *sides])
        return None

    def _gap(self, statement: list[Any], stretch: Stretch, answer: bool) -> list[Any]:
        self.gaps[id(statement)] = self.block, stretch, answer
        return statement


def fields_that_matter(update: Block | None, measures: Iterable[Block]) -> set[str]:
    """Those that a measure or a fork reads, and those from which an update makes them."""
    fields: set[str] = set().union(*(Written(block, {}).reads for block in measures))
    while update and not (read := Written(update, {}, fields).reads) <= fields:
        fields |= read
    return fields


def _leaf(node: Node) -> str:
    if node.op != "constant":
        return str(node.label)
    code = number_code(node.label)
    return code if code.isdigit() else f"({code})"


def _applied(node: Node, operands: list[str]) -> str:
    if node.op in _FORMS:
        return _FORMS[node.op].format(
            *operands, label=node.label, member=ascii(f"the {node.label}")
        )
    owner = "f." if node.op in _OF_F else "w." if node.op == "vector" else ""
    return f"{owner}{node.op}({', '.join(map(_bare, operands))})"


def _bare(text: str) -> str:
    """Every text that opens with a bracket is wholly inside it."""
    return text[1:-1] if text.startswith("(") else text


def _compressed(parts: list[list[Any]]) -> list[Any]:
    """A part with a fork stays as it is, so that each gap is one statement."""
    statements: list[Any] = []
    for part, equal in groupby(parts):
        run = list(equal)
        is_straight = all(word in ("keep", "let", *_DRAWS) for word, *_ in part)
        is_repeated = is_straight and len(run) > 2
        statements += [["repeat", len(run), part]] if is_repeated else [s for p in run for s in p]
    return statements
