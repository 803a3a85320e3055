"""Names for the unknown vectors of one goal, such as x and ∇f(x⁺), and its forms in them."""

from __future__ import annotations

import copy
from collections.abc import Iterable
from itertools import permutations
from typing import Any

from ...bounds.description import Formula
from ..checker.classes import Sample
from ..checker.world import DRAWN, World
from .notation import Pen, Sum, bracketed, factored, joined, name_of

STAR = Formula("x*", r"x^\star")
_MEAN = ("E ", r"\mathbb{E}\,")


def indexed(base: Formula, index: str) -> Formula:
    small = {"+": "⁺", "0": "₀", "1": "₁", "2": "₂", "3": "₃", "i": "ᵢ", "j": "ⱼ"}.get(
        index, f"_{index}" * bool(index)
    )
    latex = (
        base.latex if not index else f"{{{base.latex}}}{'^' if index == '+' else '_'}{{{index}}}"
    )
    return Formula(base.text + small, latex)


def _owner(name: str) -> Formula:
    return indexed(name_of("f"), name[1]) if name in ("fi", "fj") else name_of(name.rstrip("'_"))


def answer(world: World, name: str, part: str, x: Formula) -> Formula:
    """What an oracle gives at the point."""
    own, at = world.classes["fi" if name == "fj" else name], bracketed(x)
    if part == "value" or own.kind == "operator":
        return joined(_owner(name), at)
    return joined(
        ("∇", r"\nabla ") if "smooth" in own.has else ("∂", r"\partial "), _owner(name), at
    )


def oracles(world: World, pen: Pen) -> dict[str, Any]:
    """What the checker's expressions name, as things that write themselves."""

    def asked(name: str, part: str) -> Any:
        is_flat = part == "gradient" and [*world.classes] in ([name], [name, "fi"])
        has_none = (
            part == "value" and "indicator" in world.classes["fi" if name == "fj" else name].has
        )
        return lambda x: (
            pen.atom(answer(world, name, part, x.written()))
            * (not has_none and not (is_flat and x.key == STAR))
        )

    def prox(name: str) -> Any:
        def written(x: Sum, step: Any) -> Sum:
            index = joined(pen.number(step, True), ("·", r"\,"), _owner(name))
            return pen.atom(
                joined(
                    ("prox[", r"\operatorname{prox}_{"), index, ("]", "}"), bracketed(x.written())
                )
            )

        return written

    def applied(text: str, latex: str) -> Any:
        return lambda x: pen.atom(joined((text, latex), bracketed(x.written())))

    def only(x: Sum) -> Sum:
        (atom,) = (marked := applied("[j = i]", "[j = i]")(drawn(x))).terms
        in_drawn_row[atom] = drawn(x)
        return marked

    def drawn(x: Sum) -> Sum:
        parts = (in_drawn_row.get(atom, pen.atom(_drawn(atom))) * w for atom, w in x.terms.items())
        return sum(parts, Sum(pen, {}))

    in_drawn_row: dict[Formula, Sum] = {}
    found: dict[str, Any] = {"star.x": pen.atom(STAR), "star.zero": Sum(pen, {})}
    for name in [*world.classes, *["fj"] * ("fi" in world.classes)]:
        owner = name.replace("'", "_")
        found |= {f"{owner}.{part}": asked(name, part) for part in ("gradient", "value")}
        found[f"{owner}.prox"] = prox(name)
    for name in world.model.noises:
        owner = name.replace("'", "_")
        found[f"{owner}.noise"] = lambda k, *size: pen.atom(noise(k))
        found[f"{owner}.noises"] = lambda k, size: pen.atom(indexed(noise(k), "j"))
    found["rows.batch"] = lambda k, x, size: applied(
        "mean[batch]", r"\operatorname{mean}_{j \in B}"
    )(x)
    found["rows.mean"] = applied("mean", r"\operatorname{mean}_j")
    found["rows.only"], found["rows.drawn"] = only, drawn
    found["rows.ranked"] = lambda x: pen.atom(
        joined(("rank(j)/n·", r"\tfrac{\operatorname{rank}(j)}{n}"), (x @ x).written())
    )
    return found


def noise(call: Any) -> Formula:
    return indexed(Formula("ξ", r"\xi"), str(call) if call else "")


def _drawn(atom: Formula) -> Formula:
    if "mean(" in atom.text:
        return atom
    return Formula(atom.text.replace("ⱼ", "ᵢ"), atom.latex.replace("_{j}", "_{i}"))


class Naming:
    """`states` are vectors with names of their own. Raises KeyError where a vector has none."""

    def __init__(self, world: World, pen: Pen, states: Iterable[tuple[Formula, Any]]) -> None:
        self._world, self._pen, self._leaves = world, pen, dict[int, Sum]()
        self._states = [(STAR, world.star), *states]
        self.definitions: list[Formula] = []
        for state, x in self._states:
            if len(self._new_in(x)) == len(x.terms) <= 2:
                self._define(x, state)
        for (_, call), error in (
            (key, v) for key, v in world.memory.items() if key[0] in world.model.noises
        ):
            self._define(error, noise(call))
        samples = [(name, sample) for name, own in world.samples.items() for sample in own]
        for name, sample in sorted(
            samples, key=lambda pair: max((*pair[1].gradient.terms, *pair[1].x.terms))
        ):
            if self._new_in(sample.gradient):
                self._define(
                    sample.gradient, answer(world, name, "gradient", self._point(sample.x))
                )

    def _new_in(self, x: Any) -> list[int]:
        return sorted({k for k, _ in x.terms} - self._leaves.keys())

    def _define(self, x: Any, name: Formula) -> None:
        """If it brings in both a mean and a deviation, the first is named as its expectation."""
        is_table = any(tag != DRAWN for _, tag in x.terms)
        whole, x = self._pen.atom(_drawn(name)), x.drawn()
        mean = (
            joined(("mean", r"\operatorname{mean}_j"), bracketed(name))
            if is_table
            else joined(_MEAN, name)
        )
        new = self._new_in(x)
        for k in new if len(new) == 1 or [k % 2 for k in new] == [0, 1] else ():
            is_last = k == new[-1]
            rest = type(x)(
                (key, w)
                for key, w in x.terms.items()
                if key[0] != k and (is_last or key[0] % 2 == 0)
            )
            self._leaves[k] = (
                (whole if is_last else self._pen.atom(mean)) - self.vector(rest)
            ) / x[k, DRAWN]

    def vector(self, x: Any) -> Sum:
        parts = (self._leaves[k] * w for (k, _), w in sorted(x.terms.items(), reverse=True))
        return sum(parts, Sum(self._pen, {}))

    def _point(self, x: Any) -> Formula:
        """A point that is no state is given a letter."""
        if not any(not (x - known).terms for _, known in self._states):
            name = indexed(name_of("p"), str(len(self.definitions) + 1))
            self._states.append((name, x))
            self.definitions.append(name)
        return next(name for name, known in self._states if not (x - known).terms)

    def defined(self) -> list[Formula]:
        return [
            joined(name, " = ", self.vector(x).written())
            for name, x in self._states
            if name in self.definitions
        ]

    def rows(self) -> dict[str, Any]:
        """The classes' own inequalities, run on named samples."""
        world, pen = copy.copy(self._world), self._pen

        def named(name: str, sample: Sample) -> Sample:
            x = self._point(sample.x)
            gradient, value = (
                pen.atom(answer(world, name, part, x)) for part in ("gradient", "value")
            )
            return Sample(
                pen.atom(x),
                gradient * bool(sample.gradient.terms),
                value * bool(sample.value.terms),
            )

        world.samples = {name: [named(name, s) for s in own] for name, own in world.samples.items()}
        world.facts = {}
        return dict(world.rows())

    def squares(self, form: Any) -> Sum:
        """A semidefinite form in the unknown vectors, by completing one square after another."""
        of, nothing = self._pen.symbols.of, Sum(self._pen, {})
        leaves, squares = (
            sorted({k for key in form.terms for k in key}),
            list[tuple[int, Any, Sum]](),
        )
        matrix = {
            (a, b): of(form[min(a, b), max(a, b)]) / (2 - (a == b)) for a in leaves for b in leaves
        }
        for k in leaves[::-1]:
            if pivot := matrix[k, k]:
                row = {a: factored(matrix[k, a] / pivot) for a in leaves[::-1]}
                x = sum((self._leaves[a] * w for a, w in row.items() if w), nothing)
                lead = next(iter(x.terms.values()))
                squares.append((k % 2, factored(pivot * lead**2), x / lead))
                matrix = {
                    (a, b): factored(w - pivot * row[a] * row[b]) for (a, b), w in matrix.items()
                }
        return sum(((x @ x) * weight for _, weight, x in _rejoined(squares)), nothing)


def _rejoined(squares: list[tuple[int, Any, Sum]]) -> list[tuple[int, Any, Sum]]:
    """The squares of a deviation and a mean add up to that of their sum, which may be shorter."""
    for (i, (is_odd, a, x)), (j, (is_other_odd, b, y)) in permutations(enumerate(squares), 2):
        for whole in (x + y, x - y) if is_odd and not is_other_odd and a == b else ():
            if len(whole.terms) < len(x.terms) + len(y.terms) - 1:
                rest = _rejoined([square for k, square in enumerate(squares) if k not in (i, j)])
                return [(1, a, whole), *rest]
    return squares
