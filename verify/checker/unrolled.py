"""A run that is written out: every oracle call, and the metric on every branch.

The k-th result of all the calls is the vector vk, and the function's value that goes with it is Fk.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from .expressions import Expression, Named, Sorts
from .program import Json, parts_of
from .reals import ZERO, ends, require
from .statement import STATEMENT_KEYS, Window, list_of, parts_beside
from .terms import NUMBER, VECTOR

MOST_BRANCHES, MOST_CALLS = 5000, 5000
# For each call that is about an unknown: the sort of its first argument, and that of any others.
CALLS = {
    "inside": (VECTOR, VECTOR),
    "sample": (VECTOR, VECTOR),
    "prox": (VECTOR, NUMBER),
    "residual": (VECTOR, VECTOR),
    "least": (NUMBER, NUMBER),
    "noise": (VECTOR, NUMBER),
    "spread": (VECTOR, NUMBER),
    "assume": (NUMBER, NUMBER),
    "assume_zero": (NUMBER, NUMBER),
    "assume_spanned": (VECTOR, VECTOR),
    "assume_subgradient": (VECTOR, VECTOR),
}


@dataclass(frozen=True)
class OracleCall:
    """`subject` is an unknown's name, or a part of the start and perhaps its row, or nothing."""

    results: range
    kind: str
    subject: tuple[str | int, ...]
    arguments: tuple[Expression, ...]

    def __str__(self) -> str:
        call = f"{self.kind}({', '.join([*map(ascii, self.subject), *map(str, self.arguments)])})"
        return f"{', '.join(f'v{k}' for k in self.results)} = {call}" if self.results else call


def read_calls(steps: Json) -> tuple[tuple[OracleCall, ...], Sorts]:
    """The calls, and the sorts of the names that they bring in."""
    require(len(list_of(steps)) <= MOST_CALLS, f"a program has at most {MOST_CALLS} steps")
    calls, sorts, count = [], Sorts(zero=VECTOR), 0
    for labels, kind, *given in steps:
        if kind in ("free", "solution"):
            subject, arguments = given, []
        else:
            require(kind in CALLS, "each step is known")
            (first, others), subject = CALLS[kind], given[:1]
            arguments = [Expression.read(text, first, sorts) for text in given[1:2]]
            arguments += [Expression.read(text, others, sorts) for text in given[2:]]
        results = range(count, count + len(labels.split()))
        require(labels.split() == [f"v{k}" for k in results], "the steps are numbered in order")
        calls.append(OracleCall(results, kind, tuple(subject), tuple(arguments)))
        sorts.update(dict.fromkeys(labels.split(), VECTOR))
        count = results.stop
    return tuple(calls), sorts


def answers_to(calls: Sequence[OracleCall], oracle: Any) -> Named:
    """Puts each call to the oracle, which has a method of that name. Returns each vk and Fk."""
    answers = {"zero": oracle.zero}
    for call in calls:
        require(hasattr(oracle, call.kind), f"this kind of evidence may use `{call.kind}`")
        arguments = [argument.at(answers) for argument in call.arguments]
        results = getattr(oracle, call.kind)(*call.subject, *arguments)
        for k, (vector, value) in zip(call.results, results, strict=True):
            given = {f"v{k}": vector, f"F{k}": value}
            answers |= {name: answer for name, answer in given.items() if answer is not None}
    return answers


class Outcome(NamedTuple):
    chance: Expression
    value: Expression


@dataclass(frozen=True)
class UnrolledMetric:
    """For each update of the window, the metric on every branch of the run."""

    window: Window
    outcomes: tuple[tuple[Outcome, ...], ...]

    @classmethod
    def read(cls, data: Json, sorts: Sorts) -> UnrolledMetric:
        def outcomes_of(branches: Json) -> tuple[Outcome, ...]:
            require(len(branches) <= MOST_BRANCHES, f"a run has at most {MOST_BRANCHES} branches")
            return tuple(
                Outcome(Expression.read(chance, NUMBER), Expression.read(value, NUMBER, sorts))
                for chance, value in map(list_of, branches)
            )

        *window, branches = parts_of({"combine": "mean"} | data, "first last combine branches")
        return cls(Window.read(*window), tuple(map(outcomes_of, branches)))

    def value(self, answers: Named, values: Named, least: Callable[..., Any] | None = None) -> Any:
        """The mean of the expectations, or what the oracle's `least` makes of them."""
        first, last = self.window.ends_at(values)
        require(len(self.outcomes) == last - first + 1, "every update of a metric is listed")
        expectations = [_expectation(outcomes, answers) for outcomes in self.outcomes]
        if self.window.combine == "mean":
            return sum(expectations, ZERO) / len(expectations)
        require(least, "a measure is a mean")
        assert least is not None
        [(_, value)] = least("", *expectations)
        return value

    def in_words(self, title: str) -> Iterator[str]:
        yield f"{title} is {self.window}, over these branches:"
        for k, outcomes in enumerate(self.outcomes):
            when = f"at t = {self.window.first} + {k}, " if len(self.outcomes) > 1 else ""
            yield from (f"  {when}with chance {chance}: {value}" for chance, value in outcomes)


def _expectation(outcomes: Sequence[Outcome], answers: Named) -> Any:
    chances = [outcome.chance.at({}) for outcome in outcomes]
    low, high = ends(total := sum(chances))
    is_whole = total == 1 if isinstance(total, Fraction) else low <= 1 <= high
    require(is_whole and all(chance > 0 for chance in chances), "the probabilities sum to 1")
    pairs = zip(chances, outcomes, strict=True)
    return sum(chance * outcome.value.at(answers) for chance, outcome in pairs)


@dataclass(frozen=True)
class UnrolledRun:
    calls: tuple[OracleCall, ...]
    measures: Mapping[str, UnrolledMetric]
    metric: UnrolledMetric

    @classmethod
    def read(cls, program: Json) -> UnrolledRun:
        steps, measures, metric = parts_beside(program, STATEMENT_KEYS, "steps measures metric")
        calls, sorts = read_calls(steps)
        measures = {name: UnrolledMetric.read(data, sorts) for name, data in measures.items()}
        return cls(calls, measures, UnrolledMetric.read(metric, sorts))

    def in_words(self) -> Iterator[str]:
        yield "Method, as its oracle calls in every order of the components (Fk goes with vk):"
        yield from (f"  {call}" for call in self.calls)
        for name, measure in self.measures.items():
            yield from measure.in_words(f"The measure {name!a}")
        yield from self.metric.in_words("The metric")
