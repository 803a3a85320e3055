"""Which part of the claim's program each numbered or labelled part of the file stands for."""

from __future__ import annotations

import ast
from collections.abc import Iterable, Iterator, Mapping

from ...checker.expressions import parsed
from ...checker.program import Draw, Field, Law, Program
from ...checker.reals import Rejected, require
from ...checker.terms import Term, subterms
from .document import StoredProgram

_NOISES = (Law.NOISE, Law.NOISE_TABLE, Law.CHOICE, Law.CHOICE_TABLE)


def _calls_in(texts: Iterable[str]) -> Iterator[tuple[str, str, list[ast.expr]]]:
    """The owner, the word and the arguments of each call such as free.point(0), from the left."""
    for text in texts:
        calls = (tree for tree in ast.walk(parsed(text)) if isinstance(tree, ast.Call))
        for call in sorted(calls, key=lambda call: call.col_offset):
            if isinstance(call.func, ast.Attribute):
                yield ast.unparse(call.func.value), call.func.attr, call.args


def field_called(program: Program, name: str) -> Field:
    require(name in (field.name for field in program.run.fields), f"the state has {name!a}")
    return program.fields[name][1]


def free_parts(program: Program, old: StoredProgram) -> dict[tuple[str, int], Term]:
    """By their kind and number. A field's start names them in the same order in both."""
    found: dict[tuple[str, int], Term] = {}
    for name, text in old.start.items():
        parts = list(subterms(filter(None, [field_called(program, name).start])))
        for owner, kind, arguments in _calls_in([text]):
            if owner == "free" and (key := (kind, ast.literal_eval(arguments[0]))) not in found:
                left = [p for p in parts if p.op == f"free_{kind}" and p not in found.values()]
                require(left, f"the start of {name!a} has the claim's own free parts")
                found[key] = left[0]
    return found


def loop_fields(program: Program, old: StoredProgram) -> dict[str, Field]:
    """By their labels. That of a variable v in the second pass over an epoch is v_2."""

    def field_of(label: str) -> Field:
        for number, scan in enumerate(program.scans[1:], 1):
            variable = label.removesuffix(f"_{number}") if number > 1 else label
            for field in scan.fields if number == 1 or variable != label else ():
                if field.name == f"{variable}_{scan.counters[-1].name}":
                    return field
        raise Rejected(f"the claim's epoch carries {label!a}")

    return {label: field_of(label) for label in (old.loop.fields if old.loop else ())}


def noise_draws(program: Program, old: StoredProgram) -> dict[int, Draw]:
    """By the number of the call. Calls are numbered as they are met, with heads before tails.

    A batch takes a number too, and so does an error that depends on its point alone.
    """
    texts = [*old.assumes, *(text for _, changed in old.update for text in changed.values())]
    others = {
        ast.literal_eval(arguments[0])
        for owner, word, arguments in _calls_in(texts)
        if (owner, word) == ("rows", "batch") or (word == "noise" and len(arguments) == 3)
    }
    coins = [draw.name for draw in program.draws if draw.law is Law.COIN]
    paths: dict[str, list[list[bool]]] = {}
    for field in program.run.fields:
        for answers, term in _branches(field.next, {}):
            tails = [not answers.get(coin, True) for coin in coins]
            for draw in (part for part in subterms([term]) if part.op == "draw"):
                paths.setdefault(draw.name, []).append(tails)
    noises = [draw for draw in program.draws if draw.law in _NOISES]
    noises.sort(key=lambda draw: min(paths.get(draw.name, [[False for _ in coins]])))
    numbers = (k for k in range(len(noises) + len(others)) if k not in others)
    return dict(zip(numbers, noises, strict=False))


def _branches(term: Term, answers: Mapping[str, bool]) -> Iterator[tuple[Mapping[str, bool], Term]]:
    if term.op != "cond" or term.operands[0].op != "draw":
        yield answers, term
        return
    coin, heads, tails = term.operands
    yield from _branches(heads, {**answers, coin.name: True})
    yield from _branches(tails, {**answers, coin.name: False})
