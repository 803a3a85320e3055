"""Maps the parameters that a claim allows onto a box, one symbol after another."""

from __future__ import annotations

import ast
import contextlib
import math
import operator
from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import permutations
from typing import Any, NamedTuple

from ..checker.expressions import FUNCTIONS, parsed, value_of
from ..checker.induction import GIVEN, symbols_of, texts_in
from ..checker.judge import MALFORMED
from ..checker.ratios import Domain, Ratio
from ..checker.reals import Rejected, surely
from .effort import Effort
from .polynomials import Ring

Program = dict[str, Any]
Entries = tuple[tuple[str, ...], ...]
FAILURES = (Rejected, *MALFORMED)
_MOST_ORDERS = 16


class Plan(NamedTuple):
    entries: Entries
    lost: int  # a score for the conditions that the box does not imply; the later count for more
    rivals: list[tuple[Any, Any]]  # texts of two limits of a symbol, of which it keeps the first


def class_texts(program: Program) -> list[str]:
    unknowns = program["unknowns"].values()
    return [*texts_in([stated.get(k) for stated in unknowns for k in ("each", "average", "class")])]


def method_texts(program: Program) -> list[str]:
    loop = program["loop"] or {}
    parts = [program["start"], loop.get("entry"), loop.get("step"), program["update"]]
    return [*texts_in([*parts, program.get("assumes")])]


def run_texts(program: Program) -> list[str]:
    """All the expressions but the conditions."""
    parts = [program[k] for k in ("measures", "metric", "bound")]
    return [*class_texts(program), *method_texts(program), *texts_in(parts)]


def symbols_in(texts: list[str]) -> dict[str, None]:
    found: dict[str, None] = {}
    for nodes in ([*ast.walk(parsed(text))] for text in texts):
        owners = [node.value for node in nodes if isinstance(node, ast.Attribute)]
        owners += [node.func for node in nodes if isinstance(node, ast.Call)]
        for node in (node for node in nodes if node not in owners):
            name = getattr(node, "id", getattr(node, "value", None))
            found |= {name: None} if isinstance(name, str) else {}
    return found


def _under_roots(texts: list[str]) -> set[str]:
    radicands = []
    for node in (node for text in texts for node in ast.walk(parsed(text))):
        match node:
            case ast.Call(ast.Name("sqrt"), [radicand]):
                radicands.append(radicand)
            case ast.BinOp(radicand, ast.Pow(), ast.BinOp(op=ast.Div())):
                radicands.append(radicand)
    texts = [ast.unparse(radicand) for radicand in radicands]
    return {*symbols_in(texts), *(f"dome {text[4:]}" for text in texts if text.startswith("1 - "))}


def obstacle(program: Program, pinned: Mapping[str, str]) -> str | None:
    """What keeps the bound or the method from being a rational function times powers to the T."""
    in_bound = [*ast.walk(parsed(program["bound"]))]
    for node in (node for text in run_texts(program) for node in ast.walk(parsed(text))):
        match node:
            case ast.BinOp(_, ast.Pow(), power) | ast.Call(ast.Name("exp"), [power]) if (
                node in in_bound and "T" in symbols_in([ast.unparse(power)])
            ):
                continue
            case ast.BinOp(_, ast.Pow(), power):
                if free := symbols_in([ast.unparse(power)]).keys() - {"T", *pinned}:
                    return f"an exponent depends on {min(free)}"
            case ast.Call(ast.Name(name)) if name not in ("sqrt", "log", "max", "min", "abs"):
                return f"an expression uses {name.removesuffix('_over')}"
    return None


def domain_of(entries: Entries, conditions: list[str]) -> Domain:
    domain = Domain([*conditions, *GIVEN])
    for entry in entries:
        domain.add(*entry)
    return domain


def _widened(domain: Domain, limit: Any, side: int) -> str | None:
    """The limit, or one a little beyond it that has no inexact root."""
    ring = Ring(domain)
    top, bottom = ring.parts(limit)
    inexact = [k for k, name in enumerate(ring.names) if name.startswith("w._")]
    inexact = [k for k in inexact if top.degrees()[k] > 0 or bottom.degrees()[k] > 0]
    if not inexact:
        return ring.text(top, bottom)
    for ends in range(2 ** len(inexact)):
        at = {k: ends >> j & 1 for j, k in enumerate(inexact)}
        with contextlib.suppress(*FAILURES):
            near = value_of(ring.text(top.subs(at), bottom.subs(at)), domain.names)
            scale = near.scale if isinstance(near, Ratio) else near
            for parts in (1, 2, 4, 8, 16, 64, 1024, 2**20):
                simple = Fraction(side * math.floor(side * scale * parts), parts)
                wide = near * (simple / scale)
                if abs(simple / scale - 1) < 0.07 and surely(operator.ge, side * (limit - wide), 0):
                    return Ring(domain).text_of(wide)
    return None


def _tightest(domain: Domain, limits: list[Any], side: int, rivals: list[Any]) -> list[str]:
    """Those that no other is known to beat."""
    widened = (_widened(domain, limit, side) for s, limit, _ in limits if s == side)
    found = {text: value_of(text, domain.names) for text in widened if text}
    for text, limit in [*found.items()]:
        others = (other for name, other in found.items() if name != text)
        if any(surely(operator.ge, side * (other - limit), 0) for other in others):
            del found[text]
    rivals += [tuple(found)[:2]] * (len(found) > 1)
    return list(found)


def _entry(
    domain: Domain, symbol: str, squared: set[str], is_counted: bool, rivals: list[Any]
) -> tuple[str, ...]:
    """A count, such as n, is taken by its inverse, which keeps it on a bounded box."""
    limits = domain.limits(symbol)
    lows, highs = (_tightest(domain, limits, side, rivals) for side in (1, -1))
    if not lows and not highs:
        raise Rejected(f"{symbol} has a limit")
    if not lows:
        return symbol, "ray", highs[0], "-1"
    low, square = lows[-1], " square" * (symbol in squared)
    if not highs:
        is_inverse = (symbol == "n" or is_counted) and surely(
            operator.gt, value_of(low, domain.names), 0
        )
        return (
            (symbol, "inverse" + square, low, low)
            if is_inverse
            else (symbol, "ray" + square, low, "1")
        )
    size = Ring(domain).text_of(value_of(f"{highs[0]} - ({low})", domain.names))
    shape = (
        "odds" if f"odds {symbol}" in squared else "square" if square and low == "0" else "linear"
    )
    is_dome = shape != "odds" and f"dome {symbol}" in squared and (low, size) == ("0", "1")
    return symbol, "dome" if is_dome else shape, low, size


def _planned(
    order: tuple[str, ...],
    conditions: list[str],
    pinned: Mapping[str, str],
    squared: set[str],
    in_run: set[str],
) -> Plan:
    domain, rivals = domain_of((), conditions), list[Any]()
    entries: Entries = ()
    for symbol in order:
        if symbol in pinned:
            entry: tuple[str, ...] = (symbol, "at", pinned[symbol])
        else:
            entry = _entry(domain, symbol, squared, symbol == "T" and symbol in in_run, rivals)
        domain.add(*entry)
        entries += (entry,)

    def is_implied(condition: str) -> bool:
        with contextlib.suppress(*FAILURES):
            return bool(value_of(condition, domain.names))
        return "%" in condition or not symbols_in([condition]).keys() <= {*order}  # no order helps

    return Plan(
        entries, sum(k for k, text in enumerate(conditions, 1) if not is_implied(text)), rivals
    )


def _orders(symbols: list[str]) -> Iterator[tuple[str, ...]]:
    """As given, and then with one symbol or two moved to the end."""
    for count in range(3):
        for last in permutations(symbols[::-1], count):
            yield (*(symbol for symbol in symbols if symbol not in last), *last)


def unlimited(program: Program, conditions: list[str]) -> list[str]:
    """The symbols that no condition limits on its own, so that their signs must be split."""
    domain = domain_of((), conditions)
    return [symbol for symbol in sorted(symbols_of(program)) if not domain.limits(symbol)]


def plans(
    program: Program, conditions: list[str], pinned: Mapping[str, str], effort: Effort
) -> list[Plan]:
    """Boxes to try. Some pass over roots or awkward conditions, as a wider box is plainer."""
    texts, classes = run_texts(program), symbols_in(class_texts(program))
    named = {"n", "T", *symbols_in(texts), *symbols_in(conditions)} - {
        "t",
        *program["measures"],
        *FUNCTIONS,
    }
    smoothness = [
        stated.get("each", stated.get("class", {})).get("smooth")
        for stated in program["unknowns"].values()
    ]
    symbols = sorted(
        named,
        key=lambda s: (
            s not in pinned,
            s not in "nT",
            s not in smoothness,
            s not in classes,
            s == "step",
            s,
        ),
    )
    in_run = {*symbols_in(method_texts(program))}
    every = _under_roots([*texts, *conditions])
    domes = {name for name in every if name.startswith("dome ")}
    every, needed = every - domes, _under_roots(texts) - domes | every & {*smoothness}
    odds = {f"odds {symbol}" for symbol in every - {*classes} - {"n", "T"}}
    found: dict[Entries, Plan] = {}
    for squared in dict.fromkeys(map(frozenset, (needed | domes, needed, every, every | odds))):
        options = []
        for order in [*dict.fromkeys(_orders(symbols))][:_MOST_ORDERS]:
            effort.spend(1e-4 * len(str(conditions)))
            with contextlib.suppress(*FAILURES):
                options.append(_planned(order, conditions, pinned, {*squared}, in_run))
                if not options[-1].lost:
                    break
        if options:
            for plan in (min(options, key=lambda plan: plan.lost), options[0]):
                found.setdefault(plan.entries, plan)
    return list(found.values())


def undecided(text: str, domain: Domain) -> Iterator[tuple[str, int]]:
    """For each max, min, abs or `if` that the box leaves open: a split, and its choices."""

    def settled(node: ast.expr) -> Any:
        return value_of(ast.unparse(node), domain.names)

    def is_open(node: ast.expr) -> bool:
        try:
            settled(node)
        except FAILURES as need:
            return isinstance(need, Rejected)
        return False

    def plain(node: ast.expr) -> str:
        match node:
            case ast.Call(ast.Name("abs"), [x]):
                return f"{'-' if settled(x) - settled(node) else ''}({plain(x)})"
            case ast.Call(ast.Name("max" | "min"), parts):
                return plain(next(x for x in parts if not settled(x) - settled(node)))
        return ast.unparse(node)

    for node in [*ast.walk(parsed(text))][::-1]:
        match node:
            case ast.Call(ast.Name("abs"), [a]):
                pairs: list[Any] = [(a, ast.Constant(0))]
            case ast.Call(ast.Name("max" | "min"), parts):
                pairs = list(permutations(parts, 2))
            case ast.IfExp(ast.Compare(a, [op], [b])):
                pairs = [(a, b) if isinstance(op, ast.Gt | ast.LtE) else (b, a)]
            case _:
                continue
        if not is_open(node.test if isinstance(node, ast.IfExp) else node):
            continue
        for a, b in pairs:
            with contextlib.suppress(*FAILURES):
                if isinstance(gap := settled(a) - settled(b), Ratio) and (
                    not gap.sign()[0] or len(pairs) == 1
                ):
                    yield f"{plain(a)} - ({plain(b)})", max(len(getattr(node, "args", ())), 2)
                    break
