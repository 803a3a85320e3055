"""A traced block as the statements that the checker runs."""

from __future__ import annotations

from collections import Counter
from collections.abc import Container, Iterable, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from ..checker.terms import Term
from .graph import CONSTANTS, LEAVES
from .looped import BasicBlock, Block

# How each operation is spelt. Any other is a plain call.
_FORMS = {
    "add": "({} + {})",
    "subtract": "({} - {})",
    "multiply": "({}*{})",
    "divide": "({}/{})",
    "power": "({}**{})",
    "dot": "({} @ {})",
    "less": "({} < {})",
    "equal": "({} == {})",
    "entry": "entry({}, {name})",
    "coin": "{}",
    "finite": "{}",
}
_DRAWS = ("draw", "batch")
_LONGEST_INLINE, _MOST_KEPT = 60, 16


class Untraced(NamedTuple):
    """The side of a fork that no trace has taken yet."""

    block: Block
    stretch: BasicBlock
    answer: bool


class Written:
    """Writes a block out. `gaps` gets, by the id of a statement, the branch that it stands for.

    It returns only the `wanted` results, if those are given, and `reads` these fields of the state.
    The results among `indices` are components.
    """

    def __init__(
        self,
        block: Block,
        gaps: dict[int, Untraced],
        wanted: Container[str] | None = None,
        indices: Container[str] = (),
    ) -> None:
        self.block, self.gaps, self._wanted, self._indices = block, gaps, wanted, indices
        self._uses: Counter[Term] = Counter()
        self._needed: dict[BasicBlock, list[tuple[Term, list[Term] | None]]] = {}
        live: dict[BasicBlock, set[Term]] = {}
        for stretch in reversed(block.stretches):
            sides = [live.pop(side) for side in stretch.sides.values()] or [set()]
            sides[0].update(*sides[1:])
            live[stretch] = self._look_back(stretch, sides[0])
        self.reads = {term.name for term in live[block.stretches[0]]}

    @property
    def statements(self) -> list[Any]:
        return self._from(self.block.stretches[0], {}, 0)

    def _results(self, stretch: BasicBlock) -> dict[str, Term]:
        results = stretch.results.items()
        return {name: own for name, own in results if self._wanted is None or name in self._wanted}

    def _look_back(self, stretch: BasicBlock, live: set[Term]) -> set[Term]:
        """Notes the steps that matter, and at each draw the values that outlast it, if few."""

        def use(terms: Sequence[Term]) -> None:
            self._uses.update(terms)
            live.update(term for term in terms if term.op not in (*CONSTANTS, "given"))

        use([*self._results(stretch).values()] if stretch.fork is None else [stretch.fork])
        needed = self._needed[stretch] = []
        for step in reversed(stretch.steps):
            if step in live or step.op in (*_DRAWS, "finite") or _may_fail(step):
                live.discard(step)
                use(step.operands)
                is_merged = step.op in _DRAWS and len(live) <= _MOST_KEPT
                kept = sorted(live, key=self.block.graph.terms.__getitem__) if is_merged else None
                needed.append((step, kept))
        return live

    def _from(self, stretch: BasicBlock | None, texts: dict[Term, str], count: int) -> list[Any]:
        def text(term: Term) -> str:
            return texts[term] if term.op not in LEAVES or term in texts else _leaf(term)

        parts: list[list[Any]] = [[]]  # a new one begins wherever runs are merged
        while stretch is not None:
            for step, kept in reversed(self._needed[stretch]):
                if kept is not None:
                    names = {j: f"_{number}" for number, j in enumerate(kept, 1)}
                    parts.append([["keep", {name: _bare(text(j)) for j, name in names.items()}]])
                    texts, count = names, len(names)
                operands = list(map(text, step.operands))
                code = "" if step.op in _DRAWS else _applied(step, operands)
                is_inline = code and step.op != "finite" and len(code) <= _LONGEST_INLINE
                is_due = stretch.fork is not None and _may_fail(step)
                if is_inline and self._uses[step] == 1 and not is_due:
                    texts[step] = code
                    continue
                texts[step] = name = f"_{(count := count + 1)}"
                parts[-1].append(
                    ["let", name, _bare(code)] if code else [step.op, name, *map(_bare, operands)]
                )
            stretch = self._end(stretch, parts[-1], text, texts, count)
        return _compressed(parts)

    def _end(
        self, stretch: BasicBlock, into: list[Any], text: Any, *state: Any
    ) -> BasicBlock | None:
        if stretch.fork is None:
            results = {
                name: _as_component(own, text(own)) if name in self._indices else _bare(text(own))
                for name, own in self._results(stretch).items()
            }
            into.append(["return", results])
            return None
        test, is_coin = _bare(text(stretch.fork)), stretch.fork.op == "coin"
        if len(stretch.sides) == 1 and not is_coin:
            [(answer, side)] = stretch.sides.items()
            into.append(self._gap(["need", test, answer], stretch, not answer))
            return side
        sides = [
            self._from(stretch.sides[answer], dict(state[0]), state[1])
            if answer in stretch.sides
            else [self._gap(["unlisted"], stretch, answer)]
            for answer in (True, False)
        ]
        into.append(["coin" if is_coin else "if", test, *sides])
        return None

    def _gap(self, statement: list[Any], stretch: BasicBlock, answer: bool) -> list[Any]:
        self.gaps[id(statement)] = Untraced(self.block, stretch, answer)
        return statement


def fields_that_matter(update: Block | None, measures: Iterable[Block]) -> set[str]:
    """Those that a measure or a fork reads, and those from which an update makes them."""
    fields: set[str] = set().union(*(Written(block, {}).reads for block in measures))
    while update and not (read := Written(update, {}, fields).reads) <= fields:
        fields |= read
    return fields


def _may_fail(term: Term) -> bool:
    """Python would raise there, whether or not the value is used."""
    if term.op not in ("divide", "power"):
        return term.op in ("sqrt", "log") or (term.op == "value" and term.name != "f")
    if (second := term.operands[1]).op != "number":
        return True
    return second.name == "0" if term.op == "divide" else not second.name.isdigit()


def _leaf(term: Term) -> str:
    if term.op == "between":
        return "(between({}, {}))".format(*(end.name for end in term.operands))
    return f"({term.name})" if term.op == "number" and not term.name.isdigit() else term.name


def _applied(term: Term, operands: list[str]) -> str:
    if term.op in _FORMS:
        return _FORMS[term.op].format(*operands, name=term.name)
    arguments = list(map(_bare, operands))
    if term.op.startswith("component_"):
        arguments[0] = _as_component(term.operands[0], arguments[0])
    if term.name:
        arguments.insert(0, ascii(term.name))
    return f"{term.op}({', '.join(arguments)})"


def _as_component(term: Term, text: str) -> str:
    """The trace has a plain number for a component that is not drawn."""
    return f"component({text})" if term.op == "number" else text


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
