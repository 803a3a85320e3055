"""A certificate: weights with which the interpolation constraints add up to the bound."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

from .algebra import Form, Matrix, is_semidefinite
from .expressions import evaluated
from .program import Json
from .reals import fraction, require
from .statement import ANNOTATIONS, Point, Sides, Statement, number_in_words, parts_beside
from .symbolic_oracle import SymbolicOracle
from .unrolled import UnrolledRun, answers_to


@dataclass(frozen=True)
class Certificate:
    """Its `point` has a level for each measure, such as R2, and the start is any at that level."""

    statement: Statement
    run: UnrolledRun
    point: Point
    multipliers: Mapping[str, Fraction]

    @classmethod
    def read(cls, document: Json) -> Certificate:
        unread = (*ANNOTATIONS, "order")  # the run is written out in that order
        program, values, weights = parts_beside(document, unread, "program values multipliers")
        multipliers = {name: fraction(weight) for name, weight in weights.items()}
        run = UnrolledRun.read(program)
        return cls(Statement.read(program), run, Point.read(values), multipliers)

    def check(self) -> Sides:
        sides = self.sides()
        require(sides.metric <= sides.bound, "the certified limit is at most the claim's bound")
        return sides

    def sides(self) -> Sides:
        """Adds the weighted constraints to the metric. If the function values cancel, and what is
        left is a constant minus a sum of squares, that constant bounds the metric."""
        statement, values = self.statement, dict(self.point.numbers)
        # A measure may get another value below, so no class may read one.
        given = {name: value for name, value in values.items() if name not in self.run.measures}
        model = replace(self.point, numbers=given).model(statement.classes)
        require(statement.relation == "<=", "it is an upper bound")
        require(not statement.takes_one_order, "a certificate lists every order")
        self._require_whole_class()
        oracle = SymbolicOracle(model)
        answers = answers_to(self.run.calls, oracle)
        equations = dict(oracle.equations())
        for name, measure in self.run.measures.items():
            form = Form() + measure.value(answers, values)
            if not form.terms.keys() - {()}:  # it is the same from every start
                values[name] = form[()]
            require(values[name] >= 0, "no measure of the start is negative")
            equations[f"{name} limit"] = values[name] - form
        metric = Form() + self.run.metric.value(answers, values, oracle.least)
        terms, unused = list(metric.terms.items()), dict(self.multipliers)
        for name, slack in (*oracle.constraints(model), *equations.items()):
            if weight := unused.pop(name, 0):
                require(weight > 0 or name in equations, "no inequality has a negative multiplier")
                terms += (Form() + weight * slack).terms.items()
        require(not unused, "each multiplier belongs to an inequality")
        total = Form(terms)
        require(all(len(key) != 1 for key in total.terms), "the function values cancel")
        squares = Matrix((key, -weight) for key, weight in total.terms.items() if key)
        require(is_semidefinite(squares), "the remaining quadratic form is positive semidefinite")
        return Sides(total[()], statement.bound_at(values), values)

    def _require_whole_class(self) -> None:
        """Lipschitz constants below G would mean a smaller class than the stated one. They may
        differ only if the claim is about their means, G1 and G2."""
        statement, each = self.statement, self.statement.classes.each
        if each is None or "lipschitz" not in each.constants:
            return
        names = statement.bound.names.union(*(own.names for own in statement.conditions))
        slope = max(self.point.slopes) if names & {"G1", "G2"} else min(self.point.slopes)
        stated = evaluated(each.constants["lipschitz"], self.point.numbers)
        require(slope == stated, "the Gᵢ reach G")

    def in_words(self, sides: Sides) -> Iterator[str]:
        yield "Valid certificate, at the given values and in any dimension, of this statement:"
        yield from self.statement.in_words(self.run.in_words(), self.point, sides.values)
        metric, bound = number_in_words(sides.metric), number_in_words(sides.bound)
        yield f"There the metric is at most {metric}, and the bound is {bound}."
