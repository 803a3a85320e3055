"""What a program's terms mean on one problem, in exact numbers and with none of the kernel's rules.

An outcome gives values to the draws that have been read. An expectation tries a term, and branches
at the first draw that has no value yet.
"""

import math
import operator
from itertools import permutations, product
from random import Random

from ratecheck.solvers.exact import Exact
from ratecheck.verify.checker.program import Law
from ratecheck.verify.checker.terms import BINDERS, INDEX, TABLE, TRUTH

from .line import ONE, ZERO, need

_MOST_OUTCOMES = 1500
_OPERATIONS = {
    "add": operator.add,
    "subtract": operator.sub,
    "negate": operator.neg,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "dot": operator.mul,
    "power": operator.pow,
    "modulo": operator.mod,
    "min": min,
    "max": max,
    "abs": abs,
    "sqrt": Exact.sqrt,
    "log": Exact.log,
    "exp": Exact.exp,
    "floor": lambda x: Exact(math.floor(x)),
    "ceil": lambda x: Exact(math.ceil(x)),
    "less": operator.lt,
    "at_most": operator.le,
    "equal": operator.eq,
    "unequal": operator.ne,
    "and": operator.and_,
    "or": operator.or_,
    "zero": lambda: ZERO,
    "row": operator.getitem,
}


class Undrawn(Exception):
    """`key` is a draw's name, its positions, and a pass or a row. Each option has its chance."""

    def __init__(self, key, options):
        self.key, self.options = key, options


def whole(number):
    need(0 <= number <= 40 and number == math.floor(number), "a count is small and whole")
    return math.floor(number)


class Meaning:
    """`values` has the parameters by name. Where no term reads the problem, `line` may be None."""

    def __init__(self, program, values, line=None):
        self.program, self.values, self.line = program, values, line
        self.outcomes_left, self._measures = _MOST_OUTCOMES, {}

    def expected(self, of, drawn=None, is_open=lambda key: True):
        """Of a function of an Outcome, over the draws that are open."""
        self.outcomes_left -= 1
        need(self.outcomes_left > 0, "there are few outcomes")
        drawn = drawn or {}
        try:
            return of(Outcome(self, drawn))
        except Undrawn as undrawn:
            if not is_open(undrawn.key):
                raise
            key, options = undrawn.key, undrawn.options
        return sum(p * self.expected(of, drawn | {key: x}, is_open) for x, p in options if p)

    def sampled(self, of, rng):
        """A function of an Outcome, at a random one."""
        drawn = {}
        while True:
            try:
                return of(Outcome(self, drawn))
            except Undrawn as undrawn:
                drawn[undrawn.key] = rng.choice([x for x, chance in undrawn.options if chance])

    def number(self, term, scope=None):
        return self.expected(lambda outcome: outcome.value(term, scope or {}))

    def always(self, test, scope=None):
        return self.expected(lambda outcome: Exact(int(outcome.value(test, scope or {})))) == 1

    def measured(self, measure):
        first, last = (whole(self.number(end)) for end in (measure.first, measure.last))
        need(first <= last, "a measure has a term")
        times = ({self.program.time: Exact(t)} for t in range(first, last + 1))
        found = [self.number(measure.value, scope) for scope in times]
        return min(found) if measure.combine == "least" else sum(found) / len(found)

    def symbol(self, term):
        if term.name in self.values:
            return self.values[term.name]
        if term not in self._measures:
            self._measures[term] = self.measured(self.program.measures[term])
        return self._measures[term]

    def iterations(self, counters):
        scopes = [{}]
        for counter in counters:
            count = self.program.scan_counted_by[counter].count
            scopes = [
                scope | {counter: Exact(k)}
                for scope in scopes
                for k in range(whole(self.number(count, scope)))
            ]
        return scopes

    def is_admitted(self):
        """Whether the conditions and the assumptions hold."""
        return all(map(self.always, self.program.conditions)) and all(
            self.always(given.statement, scope)
            for given in self.program.assumptions
            for scope in self.iterations(given.counters)
        )


class Outcome:
    """A vector is a number, a table a tuple, and a permutation the draw's name and positions."""

    def __init__(self, meaning, drawn):
        self.meaning, self.drawn, self.known = meaning, drawn, {}
        self.program, self.line = meaning.program, meaning.line

    @property
    def n(self):
        return whole(self.meaning.values["n"])

    def value(self, term, scope):
        key = term, *(scope.get(symbol) for symbol in term.free)
        if key not in self.known:
            self.known[key] = self._value(term, scope)
        return self.known[key]

    def _value(self, term, scope):
        op, operands = term.op, term.operands
        if op == "number":
            return Exact(term.name)
        if op == "symbol":
            return scope[term] if term in scope else self.meaning.symbol(term)
        if op == "cond":
            return self.value(operands[1 if self.value(operands[0], scope) else 2], scope)
        if op == "expectation":
            return self.meaning.number(operands[0], scope)
        if op == "average":
            return self._average(*operands, scope)
        if op in BINDERS:
            rest = [self.value(part, scope) for part in operands[2:]]
            return self._bound(
                op, lambda x: self.value(operands[0], scope | {operands[1]: x}), rest
            )
        values = [self.value(part, scope) for part in operands]
        if op in _OPERATIONS:
            return _OPERATIONS[op](*values)
        if op == "visit":
            return self._visit(values[0], whole(values[1]))
        if op == "rank":
            return Exact(1 + [self._visit(values[0], k) for k in range(self.n)].index(values[1]))
        if op in ("state", "draw"):
            positions = tuple(map(whole, values))
            return (self._state if op == "state" else self._draw)(term.name, positions)
        return self._oracle(op, term.name, values)

    def _bound(self, op, body, rest):
        if op in ("table", "mean"):
            rows = tuple(map(body, range(self.n)))
            return rows if op == "table" else sum(rows) / self.n
        if op == "visited":
            return sum((body(self._visit(rest[0], k)) for k in range(whole(rest[1]))), ZERO)
        need(op == "sum_over", "a binder is a sum")
        return sum((body(Exact(k)) for k in range(whole(rest[0]), whole(rest[1] + 1))), ZERO)

    def _average(self, body, draw, scope):
        own = draw.name, tuple(whole(self.value(part, scope)) for part in draw.operands)
        given = {key: x for key, x in self.drawn.items() if key[:2] != own}
        return self.meaning.expected(lambda o: o.value(body, scope), given, lambda k: k[:2] == own)

    def _oracle(self, op, name, values):
        line = self.line
        match op, values:
            case "solution", []:
                return line.solution
            case "free_point", []:
                return line.start(name)
            case "free_vector", []:
                return line.arbitrary(op, name)
            case "free_table", []:
                return tuple(line.arbitrary(op, name, j) for j in range(self.n))
            case "error", [x]:
                return line.arbitrary(op, name, x)
        members = line.parts if name in ("f", "") else [line.others.get(name)]
        need(members and all(members), "the unknown exists")
        if op.startswith("component_"):
            members = [members[values.pop(0)]]
        op = op.removeprefix("component_")
        if op == "optimal_gradient":
            return sum(member.slope for member in members) / len(members)
        need(op in ("gradient", "value", "prox", "inside", "is_subgradient"), "the oracle is usual")
        d = values[0] - line.solution
        if op in ("gradient", "value"):
            return sum(getattr(member, op)(d) for member in members) / len(members)
        need(len(members) == 1, "it is one function")
        if op == "prox":
            return line.solution + members[0].prox(d, values[1])
        return (
            members[0].contains(d) if op == "inside" else members[0].has_subgradient(d, values[1])
        )

    def _state(self, name, positions):
        scan, field = self.program.fields[name]
        *outer, own = positions
        if own == 0 and field.start is None:
            number = self.line.arbitrary(name, positions)
            others = {TABLE: (number,) * self.n, INDEX: 0, TRUTH: number > 0}
            return others.get(field.sort, Exact(math.floor(number)))
        scope = dict(zip(scan.counters, map(Exact, [*outer, own - 1]), strict=True))
        return self.value(field.start if own == 0 else field.next, scope)

    def _chosen(self, key, options, chances=None):
        if key not in self.drawn:
            chances = chances or [Exact(1, len(options))] * len(options)
            raise Undrawn(key, list(zip(options, chances, strict=True)))
        return self.drawn[key]

    def _visit(self, permutation, place):
        law = self.program.draw_called[permutation[0]].law
        key = *permutation, place // self.n if law in (Law.SHUFFLES, Law.ORDERS) else 0
        if law in (Law.ORDER, Law.ORDERS):
            return Random(f"{self.line.seed} {key}").sample(range(self.n), self.n)[place % self.n]
        return self._chosen(key, list(permutations(range(self.n))))[place % self.n]

    def _draw(self, name, positions):
        draw, key = self.program.draw_called[name], (name, positions, 0)
        if draw.law is Law.UNIFORM:
            return self._chosen(key, range(self.n))
        if draw.law is Law.COIN:
            scope = dict(zip(draw.counters, map(Exact, positions), strict=True))
            chance = self.value(draw.chance, scope)
            need(0 <= chance <= 1, "a chance is from 0 to 1")
            return self._chosen(key, [True, False], [chance, 1 - chance])
        if not draw.sees_the_past:
            return name, positions
        size = Random(f"{self.line.seed} {name}").choice([ONE, ONE, ONE / 2, ONE / 10])
        size /= 1 + self._seen(draw, positions)
        if draw.law in (Law.CHOICE, Law.CHOICE_TABLE):
            return size if draw.law is Law.CHOICE else (size,) * self.n
        if draw.law is Law.NOISE:
            return size * self._chosen(key, [1, -1])
        signs = self._chosen(key, list(product([1, -1], repeat=self.n)))
        return tuple(size * sign for sign in signs)

    def _seen(self, draw, positions):
        """A whole number that a noise or a choice takes from one draw in its past."""
        draws = self.program.draws
        other = Random(f"{self.line.seed} {draw.name} sees").choice(draws)
        shared = [p for a, b, p in zip(draw.counters, other.counters, positions) if a is b]  # noqa: B905
        is_own_coin = other.law is Law.COIN and other.counters == draw.counters
        if other.counters and (is_own_coin or draws.index(other) >= draws.index(draw)):
            if not positions[0]:
                return 0
            shared = [positions[0] - 1]
        at = (*shared, *[0] * (len(other.counters) - len(shared)))
        if other.law is Law.NOISE:
            return int(self._chosen((other.name, at, 0), [1, -1]) < 0)
        if other.sees_the_past:
            return 0
        seen = self._draw(other.name, at)
        return self._visit(seen, 0) if isinstance(seen, tuple) else int(seen)
