"""Replaces parts of a term."""

from __future__ import annotations

from collections.abc import Mapping

from ..checker.terms import (
    BINDERS,
    SIGNATURES,
    Operand,
    Term,
    apply,
    as_term,
    node,
    subterms,
    symbol,
)


def substituted(term: Term, changes: Mapping[Term, Operand]) -> Term:
    """The term with each key replaced by its value, all at once. No variable is captured."""
    done = {old: as_term(new) for old, new in changes.items()}
    brought = frozenset[Term]().union(*(new.free for new in done.values()))
    touched = brought.union(*(old.free for old in changes))

    def visit(part: Term) -> Term:
        if part not in done:
            operands = list(part.operands)
            if part.op in BINDERS and operands[1] in touched:
                body, variable = operands[:2]
                present = set(subterms([body]))
                inner = {
                    old: new
                    for old, new in changes.items()
                    if variable not in old.free and old in present
                }
                if any(variable in as_term(new).free for new in inner.values()):
                    inner[variable] = variable = unused(variable, [body, *brought])
                operands = [substituted(body, inner), variable, *map(visit, operands[2:])]
            else:
                operands = list(map(visit, operands))
            done[part] = with_operands(part, operands)
        return done[part]

    return visit(term)


def with_operands(term: Term, operands: list[Term]) -> Term:
    if term.op in SIGNATURES:
        return apply(term.op, *operands, name=term.name)
    return node(term.op, term.name, tuple(operands), term.sort)


def unused(variable: Term, terms: list[Term]) -> Term:
    """The variable, or one like it, whose name occurs in none of the terms."""
    taken = {part.name for part in subterms(terms) if part.op == "symbol"}
    names = (variable.name + str(k) if k > 1 else variable.name for k in range(1, len(taken) + 2))
    return symbol(next(name for name in names if name not in taken), variable.sort)
