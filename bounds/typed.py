"""Rewrites a formula as people type it, with 2T, ², Greek or LaTeX, in Python's syntax.

Text that is Python already keeps its meaning. What could mean two things is refused.
"""

from __future__ import annotations

import difflib
import math
import re
import unicodedata
from collections.abc import Collection
from typing import NamedTuple

_STAR = r"(?:\*|⋆|∗|\\star|\\ast)"
_AT_START, _AT_BEST = r"(?:[_^]?\{?0\}?|₀|⁰)", rf"[_^]?\{{?{_STAR}\}}?"
_BARS = r"(?:\\\||\|\||‖|\\[lr]?Vert)"
_REWRITES = {
    r"\\(?:left|right|[bB]igg?[lr]?|displaystyle|quad)(?![a-zA-Z])": " ",
    r"\\[,;:! ]|\$|[\u00a0\u2009]": " ",
    r"\\(?:mathrm|text|operatorname)\{(\w+)\}": r" \1 ",
    rf"{_BARS}\s*x{_AT_START}\s*[-−]\s*x{_AT_BEST}\s*{_BARS}": " (sqrt(R2))",
    rf"\(\s*[fF]\(x{_AT_START}\)\s*[-−]\s*[fF](?:\(x{_AT_BEST}\)|{_AT_BEST})\s*\)": "(gap0)",
    rf"[fF]\(x{_AT_START}\)\s*[-−]\s*[fF](?:\(x{_AT_BEST}\)|{_AT_BEST})(?=\s*\}})": "gap0",
    rf"(?<=[aσ])_(?:{_STAR}|\{{{_STAR}\}})": "",
    r"\\(?:cdot|times)(?![a-zA-Z])|[·⋅×∙∗]": "*",
    r"\\?\{|\[": "(",
    r"\\?\}|\]": ")",
    r"\\lceil|⌈": " ceil(",
    r"\\lfloor|⌊": " floor(",
    r"\\rceil|⌉|\\rfloor|⌋": ")",
    r"\\[dt]?frac\s*(\d)\s*(\d|[a-zA-Z])": r"\\frac(\1)(\2)",
    r"\\[dt]frac": r"\\frac",
    "[−–]": "-",
    "[÷∕]": "/",
    "√": r"\\sqrt ",
}
_RAISED = re.compile("[⁰¹²³⁴-⁹⁺⁻⁽⁾ⁿᵀᵗᵏᴷ]+")
_LOWERED = re.compile("[₀-₉]+")
_TOKEN = re.compile(
    r"(\s*)((?:\d[\d_]*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|\\[a-zA-Z]+(?:_\(?\w\)?)?"
    r"|[^\W\d]\w*(?:(?<=_)\(\w+\))?|\*\*|\S)"
)
_SPELLINGS = {"ln": "log", "epsilon": "eps", "varepsilon": "eps", "lamda": "lam", "lambda": "lam"}


class Unclear(Exception):
    pass


class _Token(NamedTuple):
    text: str
    is_apart: bool  # a space comes before it
    is_split: bool = False  # it was typed as one word with the token before
    follows_command: bool = False  # LaTeX needs the space in \gamma T, so it may mean nothing
    is_command: bool = False


def as_python(
    text: str, symbols: Collection[str], functions: Collection[str]
) -> tuple[str, list[Unclear]]:
    """The likeliest reading, and the places where another is possible, as in R2/2T."""
    if root := re.search(r"(?:\\sqrt|√)\s*\[[^]]*\]\s*\{", text):
        raise Unclear(f"write the root `{root[0]}…}}` as a power, as in T^(1/3)")
    if mixed := re.search(r"(?<![\w.])\d+[¼-¾]", text):
        raise _two_ways(mixed[0])
    for pattern, replacement in _REWRITES.items():
        text = re.sub(pattern, replacement, text)
    text = _RAISED.sub(lambda found: f"^({_plain(found[0])})", text)
    text = _LOWERED.sub(lambda found: f"_{_plain(found[0])}", text)
    text = re.sub("[¼-¾]", lambda found: f"({_plain(found[0])})", text)
    tokens, last = [], ""
    for space, word in _TOKEN.findall(text):
        first, *rest = _names_in(word, {*symbols, *functions})
        tokens.append(
            _Token(first, bool(space), False, last.startswith("\\"), word.startswith("\\"))
        )
        tokens, last = tokens + [_Token(name, False, True) for name in rest], word
    reader = _Reader(tokens, symbols, functions)
    return reader.whole(), reader.doubts


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).replace("−", "-").replace("⁄", "/")


def greek_name(letter: str) -> str:
    """gamma for γ. Any other letter stays as it is."""
    words = unicodedata.name(_plain(letter)[0], "").split()
    if words[:1] != ["GREEK"]:
        return letter
    return words[-1].capitalize() if "CAPITAL" in words else words[-1].lower()


def _names_in(word: str, known: set[str]) -> list[str]:
    """The fewest known names that spell the word, or else the word."""
    if word in known or not re.match(r"\\?[^\W\d]", word):
        return [word]
    spelled = "".join(map(greek_name, word.lstrip("\\")))
    joined = re.sub(r"_\(?(\w+?)\)?$", r"\1", spelled)
    meanings = {name: _SPELLINGS.get(name, name) for name in (*known, *_SPELLINGS)}
    meanings = {k: name for k, name in meanings.items() if name in known} | {k: k for k in known}
    best: dict[int, list[str]] = {0: []}
    for end in range(1, len(joined) + 1):
        ways = [[*best[k], meanings[joined[k:end]]] for k in best if joined[k:end] in meanings]
        if ways:
            best[end] = min(ways, key=len)
    names = best.get(len(joined), [spelled])
    is_misspelt = (
        len(names) == len(joined) > 2
        and joined.islower()
        and difflib.get_close_matches(joined, known, 1, 0.8)
    )
    is_index = joined != spelled and len(names[-1]) <= len(spelled.rpartition("_")[2])  # as in γ_k
    is_one_name = is_index or word.startswith("\\")
    return [spelled] if is_misspelt or (is_one_name and len(names) > 1) else names


class _Reader:
    """What it does not understand passes through, for the parser to name."""

    def __init__(self, tokens: list[_Token], symbols: Collection[str], functions: Collection[str]):
        self._left, self._symbols, self._functions = tokens[::-1], symbols, functions
        self.doubts: list[Unclear] = []

    @property
    def _next(self) -> _Token:
        return self._left[-1] if self._left else _Token("", True)

    @property
    def _after_next(self) -> str:
        return self._left[-2].text if len(self._left) > 1 else ""

    def _doubt(self, part: str) -> None:
        self.doubts.append(_two_ways(part))

    def _take(self) -> str:
        return self._left.pop().text if self._left else ""

    @property
    def _has_factor(self) -> bool:
        return bool(re.match(r"[\w(]|\.\d", self._next.text))

    def whole(self) -> str:
        text = self._sequence()
        while self._left:
            text += self._take() + self._sequence()
        return text

    def _sequence(self) -> str:
        parts: list[str] = []
        while self._next.text not in ("", ")"):
            parts.append(self._product(parts[-1:] == ["/"]) if self._has_factor else self._take())
        return "".join(parts)

    def _product(self, divides: bool) -> str:
        is_bracket, factors = self._next.text == "(", [self._power()]
        while self._has_factor:
            if _is_number(factors[-1]) and _is_number(self._next.text):
                raise Unclear(f"the numbers {factors[-1]} and {self._next.text} stand side by side")
            # In 2L/(T+4) R² or L/(2T)R², the last factor is seldom meant to divide.
            is_spaced = self._next.is_apart and not self._next.follows_command
            is_closed = is_bracket and len(factors) == 1 and self._next.text != "("
            if divides and (is_spaced or is_closed):
                raise _two_ways(f"/{' '.join(factors)} {self._next.text}")
            if divides:
                self._doubt(f"/{' '.join(factors)} {self._next.text}")
            factors.append(self._power())
        return factors[0] if len(factors) == 1 else f"({'*'.join(factors)})"

    def _power(self) -> str:
        is_bracket, base = self._next.text == "(", self._atom()
        if self._next.text not in ("^", "**"):
            return base
        is_python, exponent = self._take() == "**", ""
        while self._next.text in ("+", "-"):
            exponent += self._take()
        is_open = self._next.text != "("
        exponent += self._power() if self._has_factor else ""
        if is_open and self._may_go_on(exponent, is_python):
            rest = self._next.text + ("" if self._has_factor else self._after_next)
            self._doubt(f"^{exponent}{rest}")
        while self._next.is_split:
            exponent += f"*{self._take()}"
        is_rate = is_bracket and _is_number(exponent) and self._next.text in ("T", "t", "k", "n")
        if (is_rate or exponent.startswith("-")) and self._has_factor and not self._next.is_apart:
            raise _two_ways(f"^{exponent}{self._next.text}")
        if base == "e" and "e" not in self._symbols:
            if exponent.startswith("-") and self._next.text == "/" and not self._next.is_apart:
                raise _two_ways(f"e^{exponent}/")
            return f"exp({exponent})"
        return f"{base}**{exponent}" if re.fullmatch(r"\w*", exponent) else f"{base}**({exponent})"

    def _may_go_on(self, exponent: str, is_python: bool) -> bool:
        """Whether what follows an exponent without brackets could be meant as a part of it."""
        if self._has_factor:  # T^2n; in \gamma^2\sigma, LaTeX's own rule ends the exponent
            return not self._next.is_apart and not self._next.is_command
        top, bottom = exponent.lstrip("+-"), self._after_next
        if self._next.text in ("+", "-"):  # q^T-1, but not q^T - 1, R^2+1 or q^T+1/T
            is_shift = bottom == "1" and [token.text for token in self._left[-3:-2]] != ["/"]
            return is_shift and not (is_python or self._next.is_apart or _is_number(top))
        if self._next.text != "/" or top == "1":  # nobody raises to the power 1
            return self._next.text == "/"
        if is_python or self._next.is_apart:
            return False
        if top.isdecimal() and bottom.isdecimal():  # T^3/2, but not R^2/4
            return math.gcd(int(top), int(bottom)) == 1
        return not _is_number(top)  # q^T/n

    def _atom(self) -> str:
        word = self._take()
        if word == "(":
            return f"({self._sequence()}{self._take()}"
        if word == "frac" and "frac" not in self._symbols:
            return f"({self._atom()}/{self._atom()})"
        is_called = self._next.text == "(" and re.match(r"[^\W\d]", word)
        if is_called and (word in self._functions or word not in self._symbols):
            return word + self._atom()
        if word in self._functions and word not in self._symbols and self._has_factor:
            argument = self._power() if word != "sqrt" else self._atom()
            goes_on = self._has_factor and not self._next.is_apart
            if word != "sqrt":  # as in log 1/δ, or \log \mu T
                goes_on |= self._next.text == "/" and _is_number(argument)
                goes_on |= self._has_factor and self._next.follows_command
            if goes_on:
                raise _two_ways(f"{word} {argument}{self._next.text}")
            is_tight = self._next.text in ("*", "+", "-") and not self._next.is_apart
            if self._next.text == "/" or is_tight:  # as in log T/δ, or sqrt T+1
                self._doubt(f"{word} {argument}{self._next.text}{self._after_next}")
            return f"{word}({argument})"
        return word


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(r"[\d.][\d._]*([eE][-+]?\d+)?", text))


def _two_ways(part: str) -> Unclear:
    return Unclear(f"`{part}` can be read in two ways. Add brackets")
