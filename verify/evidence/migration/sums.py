"""A goal's stored weights, as the summands of the rule `combine`."""

from __future__ import annotations

import ast
import re
from collections.abc import Iterator

from ...checker.algebra import Form
from ...checker.atoms import Value, is_zero
from ...checker.box import is_same
from ...checker.gram import Gram
from ...checker.program import SIZE, Law
from ...checker.reals import Rejected, fraction, require
from ...checker.steps import Block, Citation, Interpolation, Squares, Step, Summand
from ...checker.terms import Term, apply
from ...induction.known import Context
from ...induction.outline import Sum
from ...induction.polynomials import UNIT, lowest_terms
from ...tracing.substitution import substituted
from .document import StoredSum
from .texts import Names, parsed, read
from .world import ORIGIN, Assumed, World

_ROW = re.compile(r"(\S+)(?: (smooth|convex|descent))? (\d+)(?:,(\d+))?(?: (.+))?")
_WIDER_CLASSES = {"smooth": "smooth convex", "convex": "convex", "descent": "descent"}


class SumReader:
    def __init__(self, world: World, gram: Gram, context: Context, numbers: Names) -> None:
        self._world, self._gram, self._context = world, gram, context
        self._setting, self._numbers = world.setting, numbers

    def sum_of(self, stored: StoredSum) -> Sum:
        summands, lemmas = list[Summand](), list[Step]()
        for name, texts in stored.inequalities.items():
            weights = tuple(read(text, self._numbers) for text in texts)
            if name in self._world.facts:
                fact = self._world.facts[name]
                if isinstance(fact, Assumed):
                    summands.append(self._assumption(fact.quantity, weights))
                else:
                    summands.append(fact.summand(weights))
                    lemmas += fact.lemmas
            else:
                summands.append(Summand(weights, self._interpolation(name), self._world.j))
        return Sum((*summands, *self._squares(stored)), tuple(lemmas))

    # The inequalities of the classes.

    def _interpolation(self, row: str) -> Interpolation:
        match = _ROW.fullmatch(row)
        if match is None or match[1] not in self._world.samples:
            raise Rejected(f"{row!a} is an inequality of the claim")
        name, wider, first, second, ending = match.groups()
        samples, places = self._world.samples[name], [int(k) for k in (first, second) if k]
        require(max(places) < len(samples), f"the samples of {row!a} are met in the claim's update")
        if ending and ending.startswith("own "):
            own = self._world.classes[name].own[int(ending.split()[1])]
            places = places if own.is_on_pairs else places[:1]
        given = (samples[k].given for k in places)
        cited = tuple(self._subgradient(x) if x.op == "is_subgradient" else x for x in given)
        return Interpolation(ending or _WIDER_CLASSES.get(wider, "interpolation"), cited)

    # Assumptions. The program's own is the one with the same normal form.

    def _expectation(self, quantity: Term) -> Value:
        for draw in self._context.averaged:
            quantity = apply("average", quantity, draw)
        return Form() + self._gram.value(quantity)

    def _assumption(self, quantity: Term, weights: tuple[Term, ...]) -> Summand:
        wanted = self._expectation(quantity)
        for known in self._context.known.values():
            cited = known.premise
            if isinstance(cited, Citation) and cited.theorem.startswith("assumption "):
                own, chance = self._on_its_path(known.quantity)
                for sign in (1, -1) if known.is_equation else (1,):
                    if is_zero(wanted - self._expectation(own) * sign):
                        return Summand(tuple(self._over(w, sign * chance) for w in weights), cited)
        raise Rejected("what the file assumes of an update is assumed by the claim")

    def _over(self, weight: Term, divisor: Term) -> Term:
        """In lowest terms, since a chance may be 0 where the weight is."""
        box, ring = self._world.box, self._setting.ring
        if is_same(box.value(divisor), 1):
            return weight
        (a, b), (c, d) = (ring.parts(box.value(term)) for term in (weight, divisor))
        top, bottom = lowest_terms({(): a * d}, b * c)
        is_defined = ring.never_vanishes(bottom)
        require(
            is_defined, "a limit on a noise is used only where the noise has a chance to be drawn"
        )
        return ring.term(top.get((), 0), bottom)

    def _on_its_path(self, quantity: Term) -> tuple[Term, Term]:
        """What is assumed after some coins, and the chance of their outcome."""
        if quantity.op != "cond" or quantity.operands[0].op != "draw":
            return quantity, UNIT
        coin, heads, tails = quantity.operands
        draw = self._setting.program.draw_called[coin.name]
        assert draw.law is Law.COIN and draw.chance is not None
        chance = substituted(draw.chance, dict(zip(draw.counters, coin.operands, strict=True)))
        is_heads = tails.op == "number"
        rest, later = self._on_its_path(heads if is_heads else tails)
        return rest, (chance if is_heads else 1 - chance) * later

    def _subgradient(self, wanted: Term) -> Citation:
        assumptions = self._setting.program.assumptions
        for cited in self._context.subgradients:
            given = assumptions[int(cited.theorem.split()[1])]
            own = substituted(
                given.statement, dict(zip(given.counters, cited.arguments, strict=True))
            )
            pairs = zip(own.operands, wanted.operands, strict=True)
            if own.name == wanted.name and all(is_zero(self._gram.value(a - b)) for a, b in pairs):
                return cited
        raise Rejected("a subgradient that the file assumes is assumed by the claim")

    # Squares.

    def _squares(self, stored: StoredSum) -> Iterator[Summand]:
        """Means, deviations and ranked rows were orthogonal, so each kind is squared by itself."""
        world = self._world
        deviations = set(range(1, len(world.leaves), 2))
        means = set(range(0, len(world.leaves), 2)) - world.ranked_leaves
        blocks = [
            Block(read(weight, self._numbers), tuple((i, j, fraction(x)) for i, j, x in entries))
            for weight, entries in stored.squares
        ]
        used = [_leaves_in(text) for text in stored.vectors]
        require(
            all(k < len(world.leaves) for own in used for k in own), "each leaf is met in the goal"
        )
        for kind in (means, deviations, world.ranked_leaves):
            places = {
                old: new for new, old in enumerate(k for k, own in enumerate(used) if own & kind)
            }
            if not places:
                continue
            vectors = tuple(self._part(stored.vectors[k], kind) for k in places)
            parts = (_restricted(block, places) for block in blocks)
            squares = Squares(vectors, tuple(block for block in parts if block.entries))
            if kind is world.ranked_leaves:
                yield Summand((1 / SIZE,), squares, world.j, world.fixed_order())
            else:
                yield Summand((UNIT,), squares, world.j if kind is deviations else None)

    def _part(self, text: str, kind: set[int]) -> Term:
        def leaf(number: Term) -> Term:
            return self._world.leaves[int(number.name)] if int(number.name) in kind else ORIGIN.term

        term: Term = read(text, {**self._numbers, "leaf.number": leaf})
        return term


def _leaves_in(text: str) -> set[int]:
    calls = (tree for tree in ast.walk(parsed(text)) if isinstance(tree, ast.Call))
    return {
        ast.literal_eval(call.args[0]) for call in calls if isinstance(call.func, ast.Attribute)
    }


def _restricted(block: Block, places: dict[int, int]) -> Block:
    entries = (
        (places[i], places[j], x) for i, j, x in block.entries if i in places and j in places
    )
    return Block(block.weight, tuple(entries))
