"""A normal form of a witness's code, in which it does not matter which values have names."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping

from ..checker.coded_runs import Code, Fork, Instruction, Keep, Let, Need, Repeat, Take
from ..checker.expressions import Expression
from ..checker.terms import INDEX, NUMBER, Term, node, subterms
from ..checker.work import spend


def _unrolled(code: Code) -> Iterator[Instruction]:
    for instruction in code:
        spend(100)
        if isinstance(instruction, Repeat):
            for _ in range(instruction.count):
                spend(100)
                yield from _unrolled(instruction.body)
        else:
            yield instruction


def normal_form(
    code: Code, given: Mapping[str, Term] | None = None, depth: int = 0
) -> list[Hashable]:
    """Repetitions are written out, and each local name gives way to its value.

    Every value that is computed is listed too, since a run can fail at one that nothing uses.
    """
    names, computed, form = dict(given or {}), list[Term](), list[Hashable]()

    def written_out(expression: Expression) -> Term:
        found: dict[Term, Term] = {}
        for part in expression.parts:
            if part.op == "symbol":
                found[part] = names.get(part.name, part)
            else:
                operands = tuple(found[operand] for operand in part.operands)
                found[part] = node(part.op, part.name, operands, NUMBER)  # a name hides its sort
        computed.append(found[expression.term])
        return found[expression.term]

    def close() -> None:
        form.append(frozenset(part for part in subterms(computed) if part.operands))
        computed.clear()

    for instruction in _unrolled(code):
        match instruction:
            case Let(name, value):
                names[name] = written_out(value)
            case Keep(values, is_return):
                form.append((is_return, *((k, written_out(own)) for k, own in values.items())))
                names.clear()
                close()
            case Take(name, size):
                names[name] = node("taken", f"{depth} {len(form)}", (), INDEX)
                form.append(("take", size and written_out(size)))
            case Need(test, answer):
                form.append(("need", test and written_out(test), answer))
            case Fork(condition, is_coin, yes, no):
                decided = written_out(condition)
                sides = (tuple(normal_form(side, names, depth + 1)) for side in (yes, no))
                form.append((is_coin, decided, *sides))
    close()
    return form
