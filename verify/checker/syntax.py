"""Terms as text, in Python's syntax. Text is only parsed, so nothing in a file can run.

L, 'λ', w.L                symbols          x[t], u[t, k]    a field of a state, or a draw
+ - * / ** % @             arithmetic       a if test else b
< <= > >= == != and or     tests            gradient('f', x)   any other operation
"""

from __future__ import annotations

import ast
import keyword
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial, reduce

from .reals import Rejected, require
from .terms import COUNT, SIGNATURES, Sort, Term, apply, constant, node, subterms, symbol

_READ_AS: dict[type, str] = {
    ast.Add: "add",
    ast.Sub: "subtract",
    ast.Mult: "multiply",
    ast.Div: "divide",
    ast.Pow: "power",
    ast.Mod: "modulo",
    ast.MatMult: "dot",
    ast.Lt: "less",
    ast.LtE: "at_most",
    ast.Eq: "equal",
    ast.NotEq: "unequal",
    ast.And: "and",
    ast.Or: "or",
}
# Each sign, and how tightly it binds.
_WRITTEN_AS = {
    "or": (" or ", 1),
    "and": (" and ", 2),
    "less": (" < ", 3),
    "at_most": (" <= ", 3),
    "equal": (" == ", 3),
    "unequal": (" != ", 3),
    "add": (" + ", 4),
    "subtract": (" - ", 4),
    "multiply": ("*", 5),
    "divide": ("/", 5),
    "modulo": (" % ", 5),
    "dot": (" @ ", 5),
    "power": ("**", 7),
}
_NEGATION, _TIGHTEST = 6, 8
_DEEPEST_TEXT = 50


@dataclass
class Vocabulary:
    """What the names in a file mean. Only `definitions`, such as _1, begin with an underscore."""

    symbols: Mapping[str, Sort]
    sequences: Mapping[str, tuple[str, Sort, int]]  # "state" or "draw", with so many positions
    definitions: dict[str, Term] = field(default_factory=dict)

    def define(self, texts: Iterable[str]) -> None:
        """Each may use the earlier ones."""
        for text in texts:
            self.definitions[f"_{len(self.definitions) + 1}"] = self.term(text)

    def term(self, text: str) -> Term:
        require(isinstance(text, str), "a term is a text")
        return self._read(ast.parse(text, mode="eval").body)

    def _read(self, tree: ast.expr) -> Term:
        read = self._read
        match tree:
            case ast.Constant(value=int(number)) if not isinstance(number, bool):
                return constant(number)
            case ast.Name(name) if name in self.definitions:
                return self.definitions[name]
            case ast.Name() | ast.Constant() | ast.Attribute():
                name = _name_in(tree)
                require(name in self.symbols, f"the symbol {name!a} is declared")
                return symbol(name, self.symbols[name])
            case ast.Subscript(owner, ast.Tuple(positions)):
                return self._element(_name_in(owner), tuple(map(read, positions)))
            case ast.Subscript(owner, position):
                return self._element(_name_in(owner), (read(position),))
            case ast.UnaryOp(ast.USub(), operand):
                return _folded(-read(operand))
            case ast.Compare(left, [ast.Gt() | ast.GtE() as sign], [right]):
                op = "less" if isinstance(sign, ast.Gt) else "at_most"
                return apply(op, read(right), read(left))
            case ast.BinOp(left, sign, right) | ast.Compare(left, [sign], [right]):
                op = _READ_AS.get(type(sign), "such a sign")
                return _folded(apply(op, read(left), read(right)))
            case ast.BoolOp(sign, parts):
                return reduce(partial(apply, _READ_AS[type(sign)]), map(read, parts))
            case ast.IfExp(test, body, otherwise):
                return apply("cond", read(test), read(body), read(otherwise))
            case ast.Call(ast.Name("min" | "max" as op), parts, []) if parts:
                return reduce(partial(apply, op), map(read, parts))
            case ast.Call(ast.Name(op), [first, *parts], []) if _is_named(op):
                return apply(op, *map(read, parts), name=_name_in(first))
            case ast.Call(ast.Name(op), parts, []):
                return apply(op, *map(read, parts))
        raise Rejected(f"the grammar has {ast.unparse(tree)[:60]!a}")

    def _element(self, name: str, positions: tuple[Term, ...]) -> Term:
        require(name in self.sequences, f"{name!a} is a field or a draw")
        op, sort, count = self.sequences[name]
        is_placed = len(positions) == count and all(p.sort is COUNT for p in positions)
        require(is_placed, f"{name!a} has a whole position in each loop around it")
        return node(op, name, positions, sort)


def _folded(term: Term) -> Term:
    """A negative number or a fraction, such as -3/4, is one constant."""
    if term.op not in ("negate", "divide") or any(part.op != "number" for part in term.operands):
        return term
    values = [Fraction(part.name) for part in term.operands]
    if term.op == "negate":
        return constant(-values[0])
    return constant(values[0] / values[1]) if values[1] else term


def _is_named(op: str) -> bool:
    return any(signature.is_named for signature in SIGNATURES.get(op, ()))


def _name_in(tree: ast.expr) -> str:
    match tree:
        case ast.Name(name) | ast.Constant(str(name)):
            return name
        case ast.Attribute(ast.Name(owner), name):
            return f"{owner}.{name}"
    raise Rejected(f"{ast.unparse(tree)[:60]!a} is a name")


def quoted(name: str) -> str:
    """The name as text that reads back as it. Python would fold some letters, such as ϵ."""
    parts = name.split(".")
    is_plain = all(part.isidentifier() and not keyword.iskeyword(part) for part in parts)
    is_bare = is_plain and name.isascii() and len(parts) <= 2 and not name.startswith("_")
    return name if is_bare else ascii(name)


class Texts:
    """The text of some terms. A long part that they share is among the `definitions`."""

    def __init__(self, roots: Iterable[Term], shortest_defined: float = 60) -> None:
        terms = list(subterms(roots))
        uses = Counter(operand for term in terms for operand in term.operands)
        self.symbols = {term.name: term.sort for term in terms if term.op == "symbol"}
        self.definitions: list[str] = []
        self._texts: dict[Term, tuple[str, int]] = {}
        depths: dict[Term, int] = {}  # Python's parser limits how deep a text may be
        for term in terms:
            text, binding = self._written(term)
            depths[term] = 1 + max((depths[operand] for operand in term.operands), default=0)
            is_shared = uses[term] > 1 and len(text) >= shortest_defined
            if is_shared or depths[term] > _DEEPEST_TEXT:
                self.definitions.append(text)
                text, binding, depths[term] = f"_{len(self.definitions)}", _TIGHTEST, 1
            self._texts[term] = text, binding

    def __getitem__(self, term: Term) -> str:
        return self._texts[term][0]

    def _within(self, term: Term, binding: int) -> str:
        text, own = self._texts[term]
        return text if own >= binding else f"({text})"

    def _written(self, term: Term) -> tuple[str, int]:
        op, operands = term.op, term.operands
        if op == "number":
            return term.name, _TIGHTEST if term.name.isdigit() else _WRITTEN_AS["divide"][1]
        if op == "symbol":
            return quoted(term.name), _TIGHTEST
        if op in ("state", "draw"):
            positions = ", ".join(self[position] for position in operands) or "()"
            return f"{quoted(term.name)}[{positions}]", _TIGHTEST
        if op == "negate":
            return "-" + self._within(operands[0], _NEGATION + 1), _NEGATION
        if op == "cond":
            test, yes, no = (self._within(operand, 1) for operand in operands)
            return f"{yes} if {test} else {no}", 0
        if op in _WRITTEN_AS:
            sign, binding = _WRITTEN_AS[op]
            chains = op not in ("power", "less", "at_most", "equal", "unequal")
            left = self._within(operands[0], binding if chains else binding + 1)
            return left + sign + self._within(operands[1], binding + 1), binding
        names = [ascii(term.name)] if term.name else []
        return f"{op}({', '.join([*names, *(self[operand] for operand in operands)])})", _TIGHTEST
