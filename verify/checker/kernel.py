"""The kernel: the only rules by which a theorem comes about.

    interpolation         a class's inequality at given samples            Combining.interpolation
    combine               weighted theorems and squares add up to the goal   Combining.conclude
    expect                a draw is averaged out                           Combining.conclude
    without replacement   the next component is one of those left          Combining.unvisited
    cite                  an earlier theorem, at given counters            Combining.cited
    induct                on a counter, so that inductions nest            Kernel.induct
    cases                 on the sign of a quantity                        check_cases
    scalar                a sign that follows from the conditions          Box

A statement is `0 <= a` or `0 == a` for every outcome, the same of `expectation(a)`, an equation
between vectors or tables, `inside(h, x)`, or a conjunction of the last two kinds.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

from .algebra import Form, Matrix, is_semidefinite
from .atoms import Atom, Linear, Value, atoms_in, is_zero, total_of
from .box import Box, Number
from .classes import Sample
from .gram import Gram, Scope, model_on
from .program import HORIZON, SIZE, Json, Law, Program, program_in_words, read_program
from .reals import ONE, ZERO, Rejected, require
from .stated_classes import classes_in_words, classes_of
from .steps import (
    Citation,
    Combine,
    Induct,
    Interpolation,
    OnBox,
    Premise,
    Quantifier,
    Split,
    Squares,
    Step,
    StepReader,
    Summand,
    WithoutReplacement,
)
from .syntax import quoted
from .terms import (
    COUNT,
    INDEX,
    NUMBER,
    PERMUTATION,
    TABLE,
    VECTOR,
    Term,
    apply,
    constant,
    fits,
    subterms,
)
from .work import VISIT, spend


class Theorem(NamedTuple):
    counters: tuple[Quantifier, ...]
    statement: Term


class Fact(NamedTuple):
    """The form is not negative, or is 0: for every outcome, or only in expectation."""

    form: Value
    is_equation: bool = False
    is_expected: bool = False


def goal_of(program: Program) -> Term:
    """The claim as a statement. The least of some values is at most their mean."""
    require(
        program.metric.combine == "mean" or program.relation == "<=", "a least value is bounded"
    )
    metric = program.mean_of(program.metric)
    room = metric - program.bound if program.relation == ">=" else program.bound - metric
    return apply("equal" if program.relation == "==" else "at_most", 0, apply("expectation", room))


def sides_of(quantity: Term) -> tuple[Term, Term]:
    """The conditions of the two cases. A whole number that is positive is at least 1."""
    is_whole = quantity.sort is COUNT
    positive = apply("at_most", 1, quantity) if is_whole else apply("less", 0, quantity)
    return positive, apply("at_most", quantity, 0)


def conditions_of(program: Program) -> tuple[Term, ...]:
    return (*program.conditions, apply("at_most", 1, SIZE), apply("at_most", 0, HORIZON))


def check_proof(stated: Json, steps: Json) -> dict[str, Number]:
    """Raises Rejected unless the steps prove the stated program. Returns any values to which they
    are confined."""
    program = read_program(stated)
    pins = check_cases(program, StepReader(program, steps).proof(), conditions_of(program))
    require(len(set(pins)) == len(dict(pins)), "a pinned parameter has one value in all cases")
    return {parameter.name: value for parameter, value in pins}


def proof_in_words(stated: Json, pinned: Mapping[str, Number]) -> str:
    at = ", ".join(f"{quoted(name)} = {value}" for name, value in pinned.items())
    scope = f"only at {at}" if at else "wherever the conditions hold"
    program = read_program(stated)
    lines = [*classes_in_words(classes_of(program)), *program_in_words(program)]
    return "\n  ".join([f"Valid proof, {scope}, of this statement:", *lines])


def check_cases(
    program: Program, proof: Split | OnBox, conditions: Sequence[Term]
) -> list[tuple[Term, Number]]:
    """Raises Rejected unless it proves the claim. Returns the values to which it is confined."""
    if isinstance(proof, Split):
        require(proof.quantity.free <= set(program.parameters), "a split is on the parameters")
        cases = zip((proof.positive, proof.otherwise), sides_of(proof.quantity), strict=True)
        return [
            pin for case, side in cases for pin in check_cases(program, case, [*conditions, side])
        ]
    kernel = Kernel(program, box_of(program, proof, conditions))
    kernel.combine(goal_of(program), {}, proof.proof, Kernel.assumptions_of(program))
    pinned = [given.parameter for given in proof.ranges if given.shape == "at"]
    return [(parameter, kernel.box.values[parameter]) for parameter in pinned]


def box_of(program: Program, case: OnBox, conditions: Sequence[Term]) -> Box:
    box = Box(conditions)
    require(
        {r.parameter for r in case.ranges} == set(program.parameters), "each parameter has a range"
    )
    for given in case.ranges:
        box.add_parameter(given)
    for condition in case.signs:
        box.add_sign(condition)
    for estimate in case.estimates:
        box.estimate(estimate.term, estimate.choice)
    return box


class Kernel:
    """Checks steps on one box. A theorem is known only within the step whose lemma it is."""

    def __init__(self, program: Program, box: Box) -> None:
        self.program, self.box, self.model = program, box, model_on(program, box)
        chances = subterms(draw.chance for draw in program.draws if draw.chance is not None)
        require(all(p.op not in ("state", "draw") for p in chances), "no coin's chance is random")

    @staticmethod
    def assumptions_of(program: Program) -> dict[str, Theorem]:
        """The program's own, as the theorems "assumption 0", "assumption 1" and so on."""
        scans, found = program.scan_counted_by, {}
        for k, given in enumerate(program.assumptions):
            counters = (Quantifier(c, constant(0), scans[c].count - 1) for c in given.counters)
            found[f"assumption {k}"] = Theorem(tuple(counters), given.statement)
        return found

    def prove(self, step: Step, known: Mapping[str, Theorem]) -> Theorem:
        scope = {*self.box.values, *self.program.measures}
        for counter in step.counters:
            ends = [counter.first, *filter(None, [counter.last])]
            is_whole = all(term.sort is COUNT for term in (counter.name, *ends))
            require(is_whole and all(end.free <= scope for end in ends), "a counter has whole ends")
            require(counter.name not in scope, "a counter is a new symbol")
            scope.add(counter.name)
        require(step.statement.free <= scope, "a statement names only its own counters")
        with self.box.scope():
            is_induction = isinstance(step.proof, Induct)
            for counter in step.counters[:-1] if is_induction else step.counters:
                self.introduce(counter, 0)
            if isinstance(step.proof, Induct):
                self.induct(step.statement, step.counters[-1], step.proof, known)
            else:
                self.combine(step.statement, {}, step.proof, known)
        return Theorem(step.counters, step.statement)

    def introduce(self, counter: Quantifier, short_by: int) -> None:
        last = None if counter.last is None else self.box.value(counter.last) - short_by
        self.box.add_counter(counter.name, self.box.value(counter.first), last, counter.is_ray)

    def induct(
        self, statement: Term, counter: Quantifier, proof: Induct, known: Mapping[str, Theorem]
    ) -> None:
        self.combine(statement, {counter.name: self.box.value(counter.first)}, proof.base, known)
        self.introduce(counter, 1)
        known = {**known, proof.hypothesis: Theorem((), statement)}
        following = {counter.name: self.box.values[counter.name] + 1}
        self.combine(statement, following, proof.step, known)

    def combine(
        self,
        statement: Term,
        at: Mapping[Term, Number],
        proof: Combine,
        known: Mapping[str, Theorem],
    ) -> None:
        """Shows the statement with its counters `at` these values."""
        for lemma in proof.lemmas:
            known = {**known, lemma.name: self.prove(lemma, known)}
        with self.box.scope():
            Combining(Gram(self.program, self.box, self.model), known).conclude(
                statement, at, proof
            )


class Combining:
    """The rules that work on normal forms."""

    def __init__(self, gram: Gram, known: Mapping[str, Theorem]) -> None:
        self.gram, self.box, self.known = gram, gram.box, known

    def prepare(self, unfold: Sequence[Term], given: Sequence[Citation]) -> None:
        for term in unfold:
            self.gram.unfold(term, Scope())
        for citation in given:
            statement, scope = self.cited(citation)
            for part in conjuncts(statement):
                self.learn(part, Scope(scope.symbols))
                self.gram.forget()

    def conclude(self, statement: Term, at: Mapping[Term, Number], proof: Combine) -> None:
        self.prepare(proof.unfold, proof.given)
        if statement.op not in ("at_most", "equal") or statement.operands[0] is not constant(0):
            for part in conjuncts(statement):
                require(self.is_evident(part, Scope(at)), "an equation or membership is evident")
            return
        summands = [self.summand(summand) for summand in proof.summands]
        goal = self.fact_of(statement, Scope(at))
        require(not goal.is_equation or all(s.is_equation for s in summands), "equations are added")
        is_pointwise = not proof.averaged and not any(s.is_expected for s in summands)
        require(goal.is_expected or is_pointwise, "only an expectation follows from expectations")
        scale = self.gram.number(proof.scale)
        require(self.box.is_positive(scale), "the statement's multiple is positive")
        rest = total_of(Form, [(goal.form, scale), *((s.form, -ONE) for s in summands)])
        for draw in proof.averaged:
            rest = self.gram.average(rest, self.gram.draw(draw, self.gram.scope))
        require(self.gram.vanishes(rest), "the statement is the sum that the proof says")

    def cited(self, citation: Citation) -> tuple[Term, Scope]:
        require(citation.theorem in self.known, f"{citation.theorem!a} is an earlier theorem")
        theorem, values = self.known[citation.theorem], dict[Term, Number]()
        for counter, argument in zip(theorem.counters, citation.arguments, strict=True):
            value = self.box.value(argument)
            rooms = [value - self.box.value(counter.first, values)]
            if counter.last is not None:
                rooms.append(self.box.value(counter.last, values) - value)
            is_within = argument.sort is COUNT and all(map(self.box.is_nonnegative, rooms))
            require(is_within, f"{citation.theorem!a} is cited within its range")
            values[counter.name] = value
        return theorem.statement, Scope(values)

    def fact_of(self, statement: Term, scope: Scope) -> Fact:
        is_sign = statement.op in ("at_most", "equal") and statement.operands[0] is constant(0)
        require(is_sign, "what is added is a statement on a sign")
        quantity = statement.operands[1]
        is_expected = quantity.op == "expectation"
        form = self.gram.value(quantity.operands[0] if is_expected else quantity, scope)
        return Fact(form, statement.op == "equal", is_expected)

    # Equations and memberships.

    def learn(self, statement: Term, scope: Scope) -> None:
        """A point joins those known to be inside, and an equation rewrites its left side."""
        gram, values = self.gram, [self.gram.value(part, scope) for part in statement.operands]
        if statement.op in ("inside", "is_subgradient"):
            gram.inside.setdefault(statement.name, []).append(values[0])
            return
        is_equation = statement.op == "equal" and statement.operands[0].sort in (VECTOR, TABLE)
        require(is_equation, "what is given is a membership, or an equation of vectors or tables")
        if self.is_evident(statement, scope):
            return  # it would rewrite an atom to itself
        left, right = values
        j = gram.fresh_index()
        if statement.operands[0].sort is TABLE:
            left, right = left(j), partial(gram.replaced, right(j), j)
        atoms = atoms_in(left)
        if len(atoms) != 1 or not is_zero(left - Linear([(atoms[0], ONE)])):
            return  # it has been simplified already
        if statement.operands[0].sort is VECTOR:
            gram.add_rewrite(atoms[0], right)
        elif atoms[0].op == "row" and atoms[0].operands[1] is j:
            gram.add_rewrite(atoms[0].operands[0], right)

    def is_evident(self, statement: Term, scope: Scope) -> bool:
        values = [self.gram.value(part, scope) for part in statement.operands]
        if statement.op == "inside":
            return self.gram.is_inside(statement.name, values[0])
        if statement.op != "equal" or statement.operands[0].sort not in (VECTOR, TABLE):
            return False
        if statement.operands[0].sort is TABLE:
            j = self.gram.fresh_index()
            values = [table(j) for table in values]
        return self.gram.vanishes(values[0] - values[1])

    # What can be added.

    def is_nonnegative(self, weight: Term) -> bool:
        """It is so on the whole box, or it is a product of factors that are."""
        if self.box.is_nonnegative(self.gram.number(weight)):
            return True
        return weight.op == "multiply" and all(map(self.is_nonnegative, weight.operands))

    def summand(self, summand: Summand) -> Fact:
        gram, scope, j = self.gram, self.gram.scope, self.gram.fresh_index()
        if summand.variable is not None:
            require(summand.variable.sort is INDEX, "a mean is over a component")
            scope = scope.binding(summand.variable, j)
        fact = Fact(ONE) if summand.premise is None else self.premise(summand.premise, scope)
        is_signed = fact.is_equation or all(map(self.is_nonnegative, summand.weights))
        require(is_signed, "no inequality has a negative weight")
        form = fact.form
        if summand.order is not None:
            require(summand.order.sort is PERMUTATION, "a rank is one in a permutation")
            require(not fact.is_expected, "a rank multiplies only what holds for every outcome")
            form = gram.product(gram.rank(gram.value(summand.order), j), form)
        weight = sum(map(gram.number, summand.weights), ZERO)
        return fact._replace(form=gram.mean(form, j) * weight)

    def premise(self, premise: Premise, scope: Scope) -> Fact:
        if isinstance(premise, Citation):
            return self.fact_of(*self.cited(premise))
        if isinstance(premise, Interpolation):
            return Fact(self.interpolation(premise, scope))
        if isinstance(premise, Squares):
            return Fact(self.squares(premise, scope))
        return Fact(self.unvisited(premise, scope), is_equation=True, is_expected=True)

    def squares(self, squares: Squares, scope: Scope) -> Value:
        require(all(vector.sort is VECTOR for vector in squares.vectors), "vectors are squared")
        vectors = [self.gram.value(vector, scope) for vector in squares.vectors]
        entries = []
        for block in squares.blocks:
            matrix = Matrix(((i, j), value) for i, j, value in block.entries)
            require(is_semidefinite(matrix), "a matrix of squares is positive semidefinite")
            require(self.is_nonnegative(block.weight), "no square has a negative weight")
            entries += (matrix * self.gram.number(block.weight)).terms.items()
        weights = Matrix(entries).terms.items()
        return total_of(Form, ((vectors[i] @ vectors[j], weight) for (i, j), weight in weights))

    def unvisited(self, rule: WithoutReplacement, scope: Scope) -> Value:
        """(n − k)·body(next), less the sum of the body over the components not yet visited."""
        gram, j = self.gram, self.gram.fresh_index()
        sorts = rule.variable.sort, rule.shuffle.sort, rule.place.sort
        is_typed = fits(rule.body.sort, NUMBER) and sorts == (INDEX, PERMUTATION, COUNT)
        require(is_typed, "a number is sampled at a place of a shuffle")
        shuffle, place = gram.value(rule.shuffle, scope), gram.number(rule.place, scope)
        require(gram.law_of(shuffle) in (Law.SHUFFLE, Law.SHUFFLES), "the order is a shuffle")
        require(gram.is_in_first_pass(place), "the place is among the first n")
        body = gram.value(rule.body, scope.binding(rule.variable, j))
        require(not gram.reads_from(body, shuffle, place), "what is sampled is known before then")
        following = gram.replaced(body, j, gram.visit(shuffle, place))
        parts = [(following, gram.n - place), (gram.mean(body, j), -gram.n)]
        return total_of(Form, [*parts, (gram.visited(body, j, shuffle, place), ONE)])

    def sample(self, given: Term | Citation, scope: Scope) -> tuple[str, tuple[Atom, ...], Sample]:
        """The unknown, the component if it is one, and the sample."""
        gram = self.gram
        term, scope = self.cited(given) if isinstance(given, Citation) else (given, scope)
        name, values = term.name or "f", [gram.value(part, scope) for part in term.operands]
        index = (values.pop(0),) if term.op.startswith("component_") else ()
        match term.op.removeprefix("component_"), values:
            case "optimal_gradient", []:
                x, gradient = gram.solution, gram.optimal_gradient(name, *index)
            case "gradient", [x]:
                gradient, has_domain = gram.gradient(name, x, *index), gram.has_domain(name, *index)
                require(not has_domain or gram.is_inside(name, x), "a point is in its domain")
            case "prox", [argument, step]:
                x = gram.prox(name, argument, step, *index)
                gradient = (argument - x) / step
            case "is_subgradient", [x, gradient] if isinstance(given, Citation) and name != "f":
                pass
            case _:
                raise Rejected("a sample is a gradient, a prox or an assumed subgradient")
        if name == "f" and "lipschitz" in gram.class_of("f").has and "r" in gram.model.others:
            require(gram.is_inside("r", x), "gradients are bounded only on the domain of r")
        return name, index, gram.sample(name, x, gradient, *index)

    def interpolation(self, rule: Interpolation, scope: Scope) -> Value:
        found = [self.sample(sample, scope) for sample in rule.samples]
        require(len({sample[:2] for sample in found}) == 1, "the samples are of one function")
        gram, (name, index, _) = self.gram, found[0]
        star = gram.sample(name, gram.solution, gram.optimal_gradient(name, *index), *index)
        form = gram.inequality(rule.inequality, name, [one for *_, one in found], star, *index)
        require(form is not None, f"the class has the inequality {rule.inequality!a}")
        return form


def conjuncts(statement: Term) -> list[Term]:
    if statement.op != "and":
        return [statement]
    spend(VISIT)
    return [part for operand in statement.operands for part in conjuncts(operand)]
