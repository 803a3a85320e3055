"""Puts expressions to z3 as polynomial constraints on real numbers.

What is not algebraic becomes an unknown with a few true facts about it. So "unsat" is always a
proof, while a model is only a lead, to be rechecked exactly.
"""

from __future__ import annotations

import functools
import importlib
import math
import operator
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, Literal, NamedTuple

import sympy

from ..solvers.exact import Exact
from .evaluate import RELATIONS, UNDEFINED, evaluate
from .symbols import Enclosed

Values = dict[str, Any]

_MAX_DEGREE = 12
_MAX_CUTS = 12


class Term(NamedTuple):
    value: Any
    defined: Any


class Answer(NamedTuple):
    """A model's irrational numbers are given to 40 digits."""

    status: Literal["sat", "unsat", "unknown"]
    model: Values


class Reals:
    """One family of queries. `effort` is z3's own step count, so answers are reproducible."""

    def __init__(self, pinned: Values, effort: int, seconds: float) -> None:
        self.z3: Any = importlib.import_module("z3")  # only when it is needed
        self.context = self.z3.Context()
        self.pinned, self.effort, self.seconds = pinned, effort, seconds
        self.symbols: dict[sympy.Symbol, Any] = {}
        self.opaque: list[Any] = []  # the parts that z3 sees only through a few facts
        self._facts: list[Any] = []
        self._terms: dict[Any, Term] = {}
        self._true = self.z3.BoolVal(True, self.context)

    def holds(self, condition: Any) -> Any:
        """The condition has a value, and it is true."""
        return self.all(self.term(condition))

    def all(self, formulas: Iterable[Any]) -> Any:
        return self.z3.And(self._true, *formulas)

    def number(self, value: Any) -> Any:
        return self.z3.RealVal(str(Exact(value)), self.context)

    def solve(self, formulas: Sequence[Any]) -> Answer:
        """Whole numbers are relaxed to reals, and a fractional value is cut off when it shows."""
        z3 = self.z3
        cuts: list[Any] = []
        for _ in range(_MAX_CUTS):
            solver = z3.Tactic("qfnra-nlsat", self.context).solver()
            solver.set(rlimit=self.effort, timeout=int(1000 * self.seconds))
            solver.add(*self._facts, *formulas, *cuts)
            status = self._interruptible(solver)
            if status != z3.sat:
                return Answer("unsat" if status == z3.unsat else "unknown", {})
            found = solver.model()
            model = {s: self._exact(found.eval(v, True)) for s, v in self.symbols.items()}
            fractional = [s for s in model if s.is_integer and model[s].raw.q != 1]
            if not fractional:
                named = {s.name: math.floor(v) if s.is_integer else v for s, v in model.items()}
                return Answer("sat", named)
            for symbol in fractional:
                below, variable = math.floor(model[symbol]), self.symbols[symbol]
                cuts.append(z3.Or(variable <= below, variable >= below + 1))
        return Answer("unknown", {})

    def _interruptible(self, solver: Any) -> Any:
        """z3 would take Ctrl-C for itself, and answer "unknown"."""
        solver.set(ctrl_c=False)
        with ThreadPoolExecutor(1) as aside:
            answer = aside.submit(solver.check)
            try:
                while not wait([answer], 0.2).done:  # on Windows, only a timed wait is interrupted
                    pass
            finally:
                while not answer.done():
                    self.context.interrupt()
                    wait([answer], 0.05)
            return answer.result()

    def _exact(self, value: Any) -> Exact:
        rational = value if self.z3.is_rational_value(value) else value.approx(40)
        return Exact(rational.as_fraction())

    def term(self, node: Any) -> Term:
        if node not in self._terms:
            self._terms[node] = self._at_pins(node) or self._build(node)
        return self._terms[node]

    def _at_pins(self, node: Any) -> Term | None:
        """A part that has only pinned symbols, if its value is a truth or a short fraction."""
        if any(symbol.name not in self.pinned for symbol in node.free_symbols):
            return None
        try:
            value = evaluate(node, self.pinned)
        except UNDEFINED:
            return None
        if isinstance(value, bool):
            return Term(self.z3.BoolVal(value, self.context), self._true)
        if value.is_rational and value.raw.height_bits() <= 4000:
            return Term(self.number(value), self._true)
        return None

    def _fresh(self) -> Any:
        return self.z3.FreshReal(ctx=self.context)

    def _build(self, node: Any) -> Term:
        z3 = self.z3
        if node.is_Symbol:
            return Term(self._symbol(node), self._true)
        if isinstance(node, sympy.Piecewise):
            return self._cases(node.args)
        if isinstance(node, Enclosed):
            return Term(self._opaque(node), self._true)
        known = (sympy.Add, sympy.Mul, sympy.Max, sympy.Min, sympy.Abs, sympy.And, sympy.Or)
        unary = (sympy.log, sympy.exp, sympy.ceiling, sympy.floor, sympy.harmonic, sympy.Mod)
        if not (node.is_Relational or node.is_Pow or node.func in (*known, *unary)):
            # Nothing is known about a sum over a range, not even that it has a value.
            return Term(self._opaque(node), z3.FreshBool(ctx=self.context))
        values, defined = zip(*map(self.term, node.args), strict=True)
        if node.is_Relational:
            value = RELATIONS[node.rel_op](*values)
            if node.lhs.is_integer and node.rhs.is_integer:
                apart = values[0] - values[1]
                self._facts.append(z3.Or(apart <= -1, apart == 0, apart >= 1))
        elif node.func in known:
            value = self._algebraic(node.func, values)
        else:
            value, domain = (
                self._power(node, *values) if node.is_Pow else self._function(node, *values)
            )
            defined = (*defined, domain)
        return Term(value, self.all(defined))

    def _symbol(self, symbol: sympy.Symbol) -> Any:
        variable = self.symbols[symbol] = self.z3.Real(symbol.name, self.context)
        if symbol.is_positive:
            self._facts.append(variable >= 1 if symbol.is_integer else variable > 0)
        elif symbol.is_nonnegative:
            self._facts.append(variable >= 0)
        return variable

    def _algebraic(self, function: Any, values: Sequence[Any]) -> Any:
        z3 = self.z3
        if function is sympy.Abs:
            return z3.If(values[0] >= 0, values[0], -values[0])
        join = {
            sympy.Add: operator.add,
            sympy.Mul: operator.mul,
            sympy.Max: lambda a, b: z3.If(a >= b, a, b),
            sympy.Min: lambda a, b: z3.If(a <= b, a, b),
            sympy.And: z3.And,
            sympy.Or: z3.Or,
        }
        return functools.reduce(join[function], values)

    def _cases(self, cases: Sequence[Any]) -> Term:
        if not cases:
            return Term(self._fresh(), self.z3.Not(self._true))
        test, first = self.term(cases[0].cond), self.term(cases[0].expr)
        rest = self._cases(cases[1:])
        value, defined = (self.z3.If(test.value, a, b) for a, b in zip(first, rest, strict=True))
        return Term(value, self.all([test.defined, defined]))

    def _opaque(self, node: Any) -> Any:
        self.opaque.append(node)
        value = self._fresh()
        if not node.free_symbols:
            try:
                ball = evaluate(node, {})
                if Exact(1, 10**50) < abs(ball) < 10**50:
                    self._facts.append(value >= self.number(ball.rational(-1)))
                    self._facts.append(value <= self.number(ball.rational(1)))
            except UNDEFINED:
                pass  # it stays a free unknown
        return value

    def _power(self, node: Any, base: Any, exponent: Any) -> Term:
        z3 = self.z3
        power = evaluate(node.exp, {}).raw if node.exp.is_Number else None
        if power is None or max(abs(power.p), power.q) > _MAX_DEGREE:
            value = self._opaque(node)
            self._facts.append(z3.Implies(base > 0, value > 0))
            self._facts.append(z3.Implies(z3.And(base > 0, (base - 1) * exponent <= 0), value <= 1))
            self._facts.append(z3.Implies(z3.And(base > 0, (base - 1) * exponent >= 0), value >= 1))
            return Term(value, z3.Or(base > 0, z3.FreshBool(ctx=self.context)))
        top, bottom = int(power.p), int(power.q)
        root, domain = base, self._true
        if bottom > 1:
            root, domain = self._root(node.base, base, bottom), base >= 0
        value = math.prod([root] * abs(top), start=self.number(1))
        return Term(value, domain) if top >= 0 else Term(1 / value, z3.And(domain, base != 0))

    def _root(self, node: Any, base: Any, degree: int) -> Any:
        """Powers of one base share their root, which keeps the variables few."""
        if (node, degree) not in self._terms:
            root = self._fresh()
            exists = self.z3.And(root >= 0, math.prod([root] * degree) == base)
            self._facts.append(self.z3.Implies(base >= 0, exists))
            self._terms[node, degree] = Term(root, self._true)
        return self._terms[node, degree].value

    def _function(self, node: Any, x: Any, modulus: Any = None) -> Term:
        z3, y = self.z3, self._opaque(node)
        domain, facts = {
            sympy.log: lambda: (x > 0, [y <= x - 1, x * y >= x - 1]),
            sympy.exp: lambda: (self._true, [y > 0, y >= 1 + x, y * (1 - x) <= 1]),
            sympy.ceiling: lambda: (self._true, [x <= y, y < x + 1, z3.Implies(x > 0, y >= 1)]),
            sympy.floor: lambda: (self._true, [x - 1 < y, y <= x, z3.Implies(x >= 0, y >= 0)]),
            sympy.harmonic: lambda: (x >= 0, [y >= 0, z3.Implies(x >= 1, z3.And(1 <= y, y <= x))]),
            sympy.Mod: lambda: (
                modulus != 0,
                [z3.Implies(modulus > 0, z3.And(y >= 0, y < modulus))],
            ),
        }[node.func]()
        self._facts.append(z3.Implies(domain, self.all(facts)))
        return Term(y, domain)
