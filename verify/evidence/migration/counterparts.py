"""Which part of the claim's program each numbered or labelled part of the file stands for."""

from __future__ import annotations

import ast
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from ...checker.program import Draw, Field, Law, Program
from ...checker.reals import require
from ...checker.terms import Term, apply, subterms
from .document import StoredProgram
from .texts import parsed


class _Call(NamedTuple):
    """Such as free.point(0)."""

    owner: str
    word: str
    arguments: list[ast.expr]

    @property
    def number(self) -> int:
        return int(ast.literal_eval(self.arguments[0]))

    @property
    def is_noise(self) -> bool:
        return self.word in ("noise", "noises")

    @property
    def is_numbered_only(self) -> bool:
        """Whether it counts among the noises, though the program draws no noise for it."""
        is_batch = (self.owner, self.word) == ("rows", "batch")
        return is_batch or (self.is_noise and len(self.arguments) == 3)


def _calls_in(texts: Iterable[str]) -> Iterator[_Call]:
    """From the left."""
    for text in texts:
        calls = (tree for tree in ast.walk(parsed(text)) if isinstance(tree, ast.Call))
        for call in sorted(calls, key=lambda call: call.col_offset):
            if isinstance(call.func, ast.Attribute):
                yield _Call(ast.unparse(call.func.value), call.func.attr, call.args)


def field_called(program: Program, name: str) -> Field:
    require(name in (field.name for field in program.run.fields), f"the state has {name!a}")
    return program.fields[name][1]


def free_parts(program: Program, old: StoredProgram) -> dict[tuple[str, int], Term]:
    """By their kind and number. A field's start names them in the same order in both.

    The program leaves out a part whose weight is 0, so the starts that lose none go first.
    """
    starts = []
    for name, text in old.start.items():
        calls = (call for call in _calls_in([text]) if call.owner == "free")
        parts = subterms(filter(None, [field_called(program, name).start]))
        keys = list(dict.fromkeys((call.word, call.number) for call in calls))
        starts.append((keys, [part for part in parts if part.op.startswith("free_")]))
    found: dict[tuple[str, int], Term] = {}
    for keys, own in sorted(starts, key=lambda pair: len(pair[0]) - len(pair[1])):
        for kind, number in (key for key in keys if key not in found):
            left = (
                part for part in own if part.op == f"free_{kind}" and part not in found.values()
            )
            if part := next(left, None):
                found[kind, number] = part
    unused = {key: apply(f"free_{key[0]}", name=f" {key[1]}") for keys, _ in starts for key in keys}
    return unused | found


def loop_fields(program: Program, old: StoredProgram) -> dict[str, Field]:
    """By their labels. That of a variable v in the second pass over an epoch is v_2.

    The program leaves out a variable that nothing reads.
    """
    found = {}
    for number, scan in enumerate(program.scans[1:], 1):
        for field in scan.fields:
            variable = field.name.removesuffix(f"_{scan.counters[-1].name}")
            found[variable if number == 1 else f"{variable}_{number}"] = field
    return {label: field for label, field in found.items() if old.loop and label in old.loop.fields}


def noise_draws(program: Program, old: StoredProgram) -> dict[int, Draw]:
    """By the number of the call. Calls are numbered as they are met, with heads before tails.

    A batch takes a number too, and so does an error that depends on its point alone.
    """
    outcomes = [list(_calls_in([*old.assumes, *changed.values()])) for _, changed in old.update]
    others = {call.number for calls in outcomes for call in calls if call.is_numbered_only}
    noises = _noises_from_heads_to_tails(program)
    numbers = (k for k in range(len(noises) + len(others)) if k not in others)
    found = dict(zip(numbers, noises, strict=False))
    drawn = [
        sorted({call.number for call in calls if call.is_noise} - others) for calls in outcomes
    ]
    if all(number in found for own in drawn for number in own):
        return found
    # The program lets the outcomes of a coin share the draws that the file keeps apart.
    return {number: draw for own in drawn for number, draw in zip(own, noises, strict=False)}


def _noises_from_heads_to_tails(program: Program) -> list[Draw]:
    """By the first outcome that reads each."""
    coins = [draw.name for draw in program.draws if draw.law is Law.COIN]
    limits = [own.statement.operands[-1] for own in program.assumptions]
    limits = [limit for limit in limits if limit.op == "cond"]  # a noise may only size another
    paths: dict[str, list[list[bool]]] = {}
    for whole in (*(field.next for field in program.run.fields), *limits):
        for answers, term in _branches(whole, {}):
            tails = [not answers.get(coin, True) for coin in coins]
            for draw in (part for part in subterms([term]) if part.op == "draw"):
                paths.setdefault(draw.name, []).append(tails)
    noises = (draw for draw in program.draws if draw.sees_the_past)
    return sorted(noises, key=lambda draw: min(paths.get(draw.name, [[False for _ in coins]])))


def _branches(term: Term, answers: Mapping[str, bool]) -> Iterator[tuple[Mapping[str, bool], Term]]:
    if term.op != "cond" or term.operands[0].op != "draw":
        yield answers, term
        return
    coin, heads, tails = term.operands
    yield from _branches(heads, {**answers, coin.name: True})
    yield from _branches(tails, {**answers, coin.name: False})
