"""A checked proof, written out for people. Each line is a sentence, or a formula with its LaTeX."""

from __future__ import annotations

import contextlib
import json
import re
from collections.abc import Iterator
from itertools import product
from typing import Any

import sympy

from ...bounds.claim import Claim
from ...bounds.description import Formula, Writer
from ..checker.algebra import Form
from ..checker.expressions import value_of
from ..checker.induction import Goal, Induction, sides_of
from ..checker.judge import MALFORMED
from ..checker.reals import ONE, Rejected, fraction
from ..checker.world import World
from .naming import Naming, indexed, name_of, noise, oracles
from .notation import Pen, Sum, Symbols, bracketed, factored, joined, symbol

Lines = Iterator[Formula]
_LONGEST_LINE, _LONGEST_PART, _MOST_CASES = 330, 3000, 4  # in letters, beyond which the file speaks
_MOST_TERMS, _SUM = 16, ("Σⱼ ", r"\sum_{j} ")
_LE, _GE = (" ≤ ", r" \le "), (" ≥ ", r" \ge ")
_TITLES = {
    "start": "Start. The invariant holds as the induction begins",
    "step": "Step. The invariant after an update follows from {factor} times the one before",
    "end": "End. The bound{scale} follows from the invariant at t = {ends}",
    "lemma": "The bound{scale} follows",
    "entry": "The epoch's own invariant holds as it begins",
    "inner": "It survives each component",
}
_FACTS = {
    "kept": "a term of the bound",
    "harmonic": "Cauchy-Schwarz, with 1 + … + 1/n ≤ 1 + log n",
    "guard": "the table has not grown since the epoch began",
    "mean row": "each row is as likely as another to come next",
    "mean rank": "a row's mean rank is (n + 1)/2",
    "independent": "the errors of the rows are independent",
    "case": "the sign of this case, times a square",
    "batch": "the variance of a batch's mean",
    "assumption": "what the method assumes of its choice",
}


def proof_lines(claim: Claim, program: dict[str, Any], proof: dict[str, Any]) -> list[Formula]:
    cases, lines = [*_cases(proof, [])], list[Formula]()
    for number, (sides, case) in enumerate(cases[:_MOST_CASES], 1):
        telling = _Telling(claim, program, case, sides)
        lines += telling.method() if number == 1 else ()
        lines += [Formula(f"Case {number} of {len(cases)}:"), telling.sides()] if sides else []
        lines += telling.lines()
    if any("ⱼ" in line.text for line in lines):
        lines.insert(
            0, Formula("The index j is a table's row. A number with j stands for its mean over j.")
        )
    return lines + [Formula("The other cases are in the file.")] * (len(cases) > _MOST_CASES)


def _cases(case: dict[str, Any], sides: list[str]) -> Iterator[tuple[list[str], dict[str, Any]]]:
    if "split" not in case:
        yield sides, case
    for part, side in zip(case.get("cases", ()), sides_of(case.get("split", "0")), strict=False):
        yield from _cases(part, [*sides, side])


def _short(formula: Formula, otherwise: str) -> Formula:
    return formula if len(formula.text) <= _LONGEST_LINE else Formula(otherwise)


def _unless_long(lines: Lines, otherwise: str) -> list[Formula]:
    try:
        return [*lines]
    except ValueError:
        return [Formula(otherwise)]


class _Telling:
    def __init__(
        self, claim: Claim, program: dict[str, Any], case: dict[str, Any], sides: list[str]
    ) -> None:
        self._program, self._case, self._sides = program, case, sides
        self._induction = induction = Induction(program, case, [*program["conditions"], *sides])
        self._goals, self._writer = dict(induction.goals()), Writer(claim)
        self._pen = pen = Pen(self._writer, Symbols(induction.domain, case["domain"]))
        self._world = World(induction.model, induction.names["n"])
        numbers = {k: pen.symbols.of(v) for k, v in induction.names.items() if not callable(v)}
        self._numbers = numbers | {"t": symbol("t"), "#": symbol("m")} | _RULES
        self._symbols = self._numbers | {k: pen.symbols.named(k) for k in numbers if "." not in k}
        self._is_random = program["order"] in ("iid", "rr", "so") or len(program["update"]) > 1
        self._is_random |= bool(induction.model.noises) or "fj." in json.dumps(program)

    def _field(self, name: str, index: str = "") -> Formula:
        place, _, field = name.partition(".")
        kinds = self._program["fields"] if place == "now" else self._program["loop"]["fields"]
        base = indexed(name_of(field), "j" * (kinds[field] == "table"))
        accent = {"loop": ("\u0303", r"\tilde"), "end": ("\u0302", r"\hat")}.get(place)
        if accent:
            base = Formula(base.text[0] + accent[0] + base.text[1:], f"{accent[1]}{{{base.latex}}}")
        return indexed(base, index)

    def _value(self, text: str, index: str = "", numbers: Any = None) -> Sum:
        names = (numbers or self._numbers) | oracles(self._world, self._pen)
        for name in re.findall(r"\b(?:now|loop|end)\.\w+", text):
            names[name] = self._pen.atom(self._field(name, index if name[0] == "n" else ""))
        for k in re.findall(r"\bseen\.g(\d+)", text):
            names[f"seen.g{k}"] = self._pen.atom(indexed(name_of("s"), k))
        return Sum(self._pen, {}) + value_of(text, names)

    def _expected(self, inner: Formula) -> Formula:
        return (
            joined(("E", r"\mathbb{E}"), bracketed(inner, "[", "]")) if self._is_random else inner
        )

    def sides(self) -> Formula:
        parts: list[Any] = []
        for side in self._sides:
            text, sign, right = side.rsplit(" ", 2)
            relation = {">": " > ", ">=": _GE, "<=": _LE}[sign]
            parts += [
                (", ", r",\quad "),
                self._pen.number(value_of(text, self._symbols)),
                relation,
                right,
            ]
        return joined(*parts[1:])

    def method(self) -> Lines:
        """Only what fits on a line is repeated here. The program in the file has it all."""
        program, loop = self._program, self._program["loop"]
        if loop:
            yield Formula(
                "One update is an epoch. A tilde marks a vector within it, and a hat "
                "the one at its end. With the component i:"
            )
            for name, text in loop["step"].items():
                value = self._value(text, "", self._symbols).written()
                yield _short(
                    joined(self._field(f"loop.{name}", "+"), " = ", value),
                    f"(The step of {name} is in the file.)",
                )
        for chance, changed in program["update"]:
            odds = f"With probability {self._pen.number(value_of(chance, self._symbols)).text}, the"
            yield Formula(f"{'The' if chance == '1' else odds} state after t updates becomes:")
            for name, text in changed.items():
                value = self._value(text, "", self._symbols).written()
                yield _short(
                    joined(self._field(f"now.{name}", "+"), " = ", value),
                    f"(The update of {name} is in the file.)",
                )

    def lines(self) -> Lines:
        """A part that no goal uses has not been checked, and is left out."""
        checked = ("now.", "loop.") if self._program["loop"] else ("now.",)
        for name, text in (pair for pair in self._case["equal"] if pair[0].startswith(checked)):
            yield Formula("Throughout:")
            yield _short(
                joined(self._field(name), " = ", self._value(text).written()),
                "(It is in the file.)",
            )
        if self._case.get("speeds"):
            yield Formula("The bound's rate is first rounded down, by Bernoulli's inequality.")
        if "step" in self._goals and self._terms("invariant"):
            yield from _unless_long(self._invariant(), "The invariant is in the file.")
        if "inner" in self._goals and self._terms("inner") + self._terms("tally"):
            instead = "Within an epoch, a second invariant is carried. It is in the file."
            yield from _unless_long(self._inner_invariant(), instead)
        for name, goal in self._goals.items():
            if name in _TITLES:
                yield from self._goal(name, goal)

    def _terms(self, part: str) -> list[list[str]]:
        return [[weight, form] for weight, form in self._case[part] if weight != "0"]

    def _inner_invariant(self) -> Lines:
        pen, multiple, lines = self._pen, self._multiple(), []
        terms = [(part, *term) for part in ("inner", "tally") for term in self._terms(part)]
        for part, weight, form in terms if len(terms) <= _MOST_TERMS else ():
            term = self._value(form)
            term = pen.atom(bracketed(term.written())) if len(term.terms) > 1 else term
            if part == "tally":
                term = pen.atom(joined(_SUM, term.written())) / symbol("n")
            lines.append((term * (value_of(weight, self._numbers) / multiple)).written())
        if not lines or max(len(line.text) for line in lines) > _LONGEST_LINE / 3:
            yield Formula(
                f"Within an epoch, a second invariant of {len(terms)} terms is carried "
                "from one component to the next. It is in the file."
            )
            return
        yield Formula(
            "After m components of an epoch, these terms have a sum that is not negative. "
            "Σ runs over those components:"
        )
        yield from lines
        for k, mark in enumerate(self._case["marks"]):
            total = joined(_SUM, self._value(f"fj.gradient({mark})").written())
            yield from [Formula("Here:")] * (k == 0)
            yield joined(
                indexed(name_of("s"), str(k)), " = ", (pen.atom(total) / symbol("n")).written()
            )

    def _multiple(self) -> Any:
        """All is shown divided by the part of the bound's multiple that is free of T."""
        scale = factored(value_of(self._case["scale"], self._numbers) * sympy.S.One)
        return sympy.Mul(
            *(part for part in sympy.Mul.make_args(scale) if not part.has(symbol("T")))
        )

    def _kept(self, form: str) -> Formula:
        """The sum of the metric so far, or a measure of the start times a rate to the power t."""
        pen = self._pen
        if form == "kept.sum":
            each = self._value(self._program["metric"]["value"], "k").written()
            first = pen.number(self._induction.first)
            return joined(("Σ[", r"\sum_{"), first, (" ≤ k < t] ", r" \le k < t} "), each)
        _, name, rate = self._induction.kept[int(form.removeprefix("kept.z"))]
        parts = [joined(bracketed(pen.number(rate)), "^t")] if rate - 1 else []
        parts += [pen.number(symbol(name))] if name else []
        return joined(*parts[:1], *[("·", r"\,")] * (len(parts) > 1), *parts[1:])

    def _invariant(self) -> Lines:
        pen, multiple = self._pen, self._multiple()
        left, right = Sum(pen, {}), Sum(pen, {})
        for text, form in self._terms("invariant"):
            weight = value_of(text, self._numbers) / multiple
            value = (
                pen.atom(self._kept(form)) if form.startswith("kept.") else self._value(form, "t")
            )
            if form.startswith("kept.z"):
                right += value * weight
            else:
                is_sum = len(value.terms) > 1 and factored(weight) not in (1, -1)
                left -= (pen.atom(bracketed(value.written())) if is_sum else value) * weight
        whole = joined(self._expected(left.written()), _LE, right.written())
        if len(whole.text) > 2 * _LONGEST_LINE:
            raise ValueError("too long to read")
        yield from (Formula(f"By induction, for every t ≥ {self._case['begins']}:"), whole)

    def _goal(self, name: str, goal: Goal) -> Lines:
        given, pen = self._case["weights"][name], self._pen
        pen.symbols.values["w.t"] = symbol("t") - self._case["begins"] * (name == "step")
        multiple = self._multiple()
        scale = pen.number(value_of(self._case["scale"], self._numbers) / multiple, True).text
        factor = pen.number(value_of(self._case["factor"], self._numbers), True).text
        title = (
            _TITLES[name]
            .format(
                factor=factor,
                ends=pen.number(self._induction.ends).text,
                scale=f", times {scale}," * (scale != "1"),
            )
            .replace("from 1 times ", "from ")
        )
        count, squares = len(given["inequalities"]), len(given["squares"])
        if not count and not squares:
            yield Formula(f"{title}, with equality.")
            return
        if len(json.dumps(given)) <= _LONGEST_PART and not goal.world.is_inner:
            with contextlib.suppress(Rejected, *MALFORMED):
                yield from [*self._in_full(title, name, goal, multiple)]
                return
        kinds = [f"{count} weighted inequalit{'y' if count == 1 else 'ies'}"] * bool(count) + [
            "a sum of squares"
        ] * bool(squares)
        yield Formula(f"{title}, by {' and '.join(kinds)}. The weights are in the file.")

    def _states(self, name: str, goal: Goal) -> Iterator[tuple[Formula, Any]]:
        """Where the outcomes of an update differ in a field, the later ones are numbered."""
        states = [names for _, part, names in goal.parts if part == "invariant"]
        index = {"start": str(self._case["begins"]), "end": "T"}.get(name, "+")
        for field, text in self._program["start"].items():
            if found := re.fullmatch(r"free\.(\w+)\((\d+)\)", text):
                x = goal.world.memory.get(("free", found[1], int(found[2])))
                yield from [] if x is None else [(self._field(f"now.{field}", "0"), x)]
        fields, now = (
            [f"now.{field}" for field in self._program["fields"]],
            [states.pop()] if name == "step" else [],
        )
        yield from ((self._field(field), names[field]) for names in now for field in fields)
        for (k, names), field in product(enumerate(states, 1), fields):
            is_other = bool((names[field] - states[0][field]).terms)
            yield indexed(self._field(field, index), str(k) * is_other), names[field]
        for _, _, names in goal.parts:
            yield from ((self._field(k), x) for k, x in names.items() if k.startswith("end."))

    def _in_full(self, title: str, name: str, goal: Goal, multiple: Any) -> Lines:
        given, pen, world = self._case["weights"][name], self._pen, goal.world
        for _, part, names in goal.parts:  # this brings in the samples, as in the check
            for _, form in self._case[part]:
                value_of(form, names)
        naming, numbers = Naming(world, pen, self._states(name, goal)), self._induction.domain.names
        rows, lines = naming.rows() | {"1": Sum(pen, {}) + 1}, []
        for row, terms in given["inequalities"].items():
            weight = pen.number(
                pen.symbols.of(sum(value_of(term, numbers) for term in terms)) / multiple, True
            )
            if row in rows:
                fact = joined("0", _LE, rows[row].written())
            elif row.endswith(" variance") and len(world.facts[row].terms) > 2:
                fact = Formula("the limit on the error", r"\text{the limit on the error}")
            elif found := re.fullmatch(r"(\S+) (\d+) variance", row):
                limit, error = (
                    pen.symbols.of(world.facts[row][()]),
                    pen.atom(noise(int(found[2]))),
                )
                fact = joined("0", _LE, (limit - error @ error).written())
            else:
                words = _FACTS[row.rstrip("0123456789 ")]
                fact = Formula(words, rf"\text{{{words}}}" if words.isascii() else "")
            line = joined(weight, (" × ", r" \;\times\; "), bracketed(fact, "[", "]"))
            lines.append(line if fact.latex else Formula(line.text))
        leaves = numbers | {"leaf.number": lambda k: world.vectors([((int(k), 0), ONE)])}
        vectors, total = [value_of(text, leaves) for text in given["vectors"]], Form()
        for weight, entries in given["squares"]:
            total += value_of(weight, numbers) * sum(
                fraction(w) * (vectors[i] @ vectors[j]) for i, j, w in entries
            )
        remainder = (naming.squares(total) / multiple).written() if total.terms else None
        if max(len(line.text) for line in [*lines, remainder or Formula("")]) > _LONGEST_LINE:
            raise ValueError("too long to read")
        text = " ".join(line.text for line in [*lines, remainder or Formula("")])
        defined = [line for line in naming.defined() if line.text.partition(" ")[0] in text]
        mean = ", in expectation" * self._is_random
        yield Formula(
            f"{title}, by adding these inequalities with their weights{mean}:"
            if lines
            else f"{title}."
        )
        yield from lines
        yield from [Formula("Here:"), *defined] if defined else ()
        yield from (
            [Formula("What is left over is a sum of squares:"), remainder]
            if remainder
            else [Formula("Nothing is left over.")]
        )


_RULES = {
    "call **": lambda base, power: sympy.sympify(base) ** sympy.sympify(power),
    **{f"call {name}": getattr(sympy, name) for name in ("sqrt", "log")},
    **{f"call {name}": getattr(sympy, name.title()) for name in ("max", "min", "abs")},
}
