"""A strict reader for the LaTeX of statements.

HTML, PDF and LaTeX export all typeset only what it accepts, and it accepts only mathematics.
The usual converters guess at malformed input and pass markup through, so they would not do.
"""

from __future__ import annotations

import re
from dataclasses import dataclass

from . import glyphs

_TOKEN = re.compile(r"\\(?:begin|end)\{cases\}|\\operatorname\*|\\[a-zA-Z]+|\\.|.", re.DOTALL)
_WORDS = re.compile(r"(?:[^\\{}$%#&_^~]|\\[%#&_])*")
_WITH_LIMITS = {r"\max", r"\min", r"\sup", r"\inf", r"\lim"}
_FUNCTIONS = {r"\log", r"\ln", r"\exp", r"\sin", r"\cos", r"\tanh", r"\det", r"\arg", r"\Pr"}
_SPACES = {r"\,": ".17", r"\:": ".22", r"\;": ".28", "\\ ": ".33", "~": ".33", r"\!": "0"}
_SPACES |= {r"\quad": "1", r"\qquad": "2"}
_NAMED = {r"\text": "text", r"\operatorname": "function", r"\operatorname*": "limits"}
_SIZES = re.compile(r"\\[bB]igg?[lr]?")
_MAX_LENGTH, _MAX_DEPTH = 20_000, 40


@dataclass(frozen=True)
class Node:
    """One piece of a formula. `mathml.py` and `templates/math.typ` know every kind."""

    kind: str
    text: str = ""
    parts: tuple[Node, ...] = ()


NOTHING = Node("row")


class _Unreadable(Exception):
    pass


def parse(latex: str) -> Node | None:
    """The formula's tree, or None if it is empty, malformed or more than mathematics."""
    if not latex.strip() or len(latex) > _MAX_LENGTH:
        return None
    if not all(letter.isprintable() or letter in "\n\t" for letter in latex):
        return None
    try:
        return _Reader(latex).row("")
    except _Unreadable:
        return None


class _Reader:
    def __init__(self, latex: str) -> None:
        self.tokens = _TOKEN.findall(latex)[::-1]
        self.depth = 0

    def peek(self) -> str:
        while self.tokens and self.tokens[-1].isspace():
            self.tokens.pop()
        return self.tokens[-1] if self.tokens else ""

    def take(self, *expected: str) -> str:
        token = self.peek()
        if not token or (expected and token not in expected):
            raise _Unreadable
        return self.tokens.pop()

    def row(self, *ends: str) -> Node:
        parts: list[Node] = []
        while self.peek() not in ends:
            part = self.scripted()
            if parts and part.kind == parts[-1].kind == "number":
                part = Node("number", parts.pop().text + part.text)
            parts.append(part)
        return parts[0] if len(parts) == 1 else Node("row", parts=tuple(parts))

    def enclosed(self, end: str) -> Node:
        body = self.row(end)
        self.take()
        return body

    def scripted(self) -> Node:
        base = self.atom()
        if base.kind in ("large", "limits") and self.peek() == r"\limits":
            self.take()
        scripts: dict[str, Node] = {}
        while self.peek() in ("_", "^"):
            place = self.take()
            if place in scripts:
                raise _Unreadable
            scripts[place] = self.atom()
        if not scripts:
            return base
        return Node("scripts", parts=(base, *(scripts.get(place, NOTHING) for place in "_^")))

    def atom(self) -> Node:
        self.depth += 1
        if self.depth > _MAX_DEPTH:
            raise _Unreadable
        token = self.take()
        node = _single(token) or self.compound(token)
        self.depth -= 1
        return node

    def compound(self, token: str) -> Node:
        if token == "{":
            return self.enclosed("}")
        if token in (r"\frac", r"\tfrac", r"\dfrac", r"\binom"):
            kind = "binomial" if token == r"\binom" else "fraction"
            return Node(kind, parts=(self.atom(), self.atom()))
        if token == r"\sqrt":
            index = NOTHING
            if self.peek() == "[":
                self.take()
                index = self.enclosed("]")
            return Node("root", parts=(self.atom(), index))
        if token == r"\left":
            opening, body = self.fence(), self.enclosed(r"\right")
            return Node("fenced", parts=(opening, body, self.fence()))
        if _SIZES.fullmatch(token):
            return self.fence()
        if token in glyphs.ACCENTS:
            return Node("accent", glyphs.ACCENTS[token], (self.atom(),))
        if token in glyphs.ALPHABETS or token == r"\mathrm":
            return _restyled(self.atom(), glyphs.ALPHABETS.get(token))
        if token in _NAMED:
            return Node(_NAMED[token], self.words())
        if token == r"\begin{cases}":
            return self.cases()
        raise _Unreadable

    def fence(self) -> Node:
        token = self.take(".", *glyphs.FENCES)
        return NOTHING if token == "." else Node("fence", glyphs.FENCES[token])

    def words(self) -> str:
        self.take("{")
        text = ""
        while self.tokens and self.tokens[-1] != "}":
            text += self.tokens.pop()
        self.take("}")
        if not _WORDS.fullmatch(text):
            raise _Unreadable
        return text.replace("\\", "")

    def cases(self) -> Node:
        lines, end = [], ""
        while end != r"\end{cases}":
            value, condition = self.row("&", r"\\", r"\end{cases}"), NOTHING
            if (end := self.take()) == "&":
                condition, end = self.row(r"\\", r"\end{cases}"), self.take()
            lines.append(Node("row", parts=(value, condition)))
        return Node("cases", parts=tuple(lines))


def _single(token: str) -> Node | None:
    for kind, table in (
        ("letter", glyphs.LETTERS),
        ("upright", glyphs.UPRIGHT),
        ("sign", glyphs.SIGNS),
        ("fence", glyphs.FENCES),
        ("large", glyphs.LARGE),
        ("space", _SPACES),
    ):
        if token in table:
            return Node(kind, table[token])
    if token in _WITH_LIMITS or token in _FUNCTIONS:
        return Node("limits" if token in _WITH_LIMITS else "function", token[1:])
    if token == r"\bmod":
        return Node("text", " mod ")
    if token == "'":
        return Node("upright", "′")
    if re.fullmatch(r"[0-9.]", token):
        return Node("number", token)
    if re.fullmatch(r"[a-zA-Z]", token) or token in glyphs.LETTERS.values():
        return Node("letter", token)
    return None


def _restyled(node: Node, alphabet: str | None) -> Node:
    if node.kind in ("letter", "number", "upright"):
        letters = (glyphs.styled(letter, alphabet) if alphabet else letter for letter in node.text)
        return Node("upright", "".join(letters))
    return Node(node.kind, node.text, tuple(_restyled(part, alphabet) for part in node.parts))
