"""The kernel's normal forms as terms again, in which points have their names, such as x[t + 1]."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Iterable

from ..checker.algebra import Form
from ..checker.atoms import Atom, Linear, Value, alone
from ..checker.gram import Gram
from ..checker.reals import Rejected
from ..checker.terms import COUNT, INDEX, VECTOR, Term, apply, node, symbol
from ..induction.polynomials import NOUGHT, UNIT
from ..induction.quantities import Quantity
from ..tracing.substitution import substituted
from .expressions import Expressions, Parts, added, scaled, size

Coordinates = dict[Atom, Quantity]
COMPONENT = symbol("j", INDEX)  # over which a weighted inequality or a square is averaged


class Points:
    """For one use of the rule `combine`. `states` are those whose names may be used."""

    def __init__(self, gram: Gram, write: Expressions, states: Iterable[Term]) -> None:
        self.gram, self.write, self.symbols = gram, write, write.symbols
        self.component = gram.fresh_index()
        self._terms: dict[Atom, Term] = {self.component: COMPONENT}
        self._means: dict[Atom, Coordinates] = {}
        self._named: dict[Term, Coordinates] = {}
        for state in states:
            with contextlib.suppress(Rejected):  # the proof need not be able to evaluate it
                self._named[write.tidied(state)] = self.coordinates(gram.value(state))

    def coordinates(self, vector: Linear) -> Coordinates:
        return added((atom, self.symbols.of(weight)) for atom, weight in vector.terms.items())

    def parts(self, vector: Coordinates) -> Parts:
        """With the name of a state in place of its value, wherever that is shorter."""
        best = self._plain(vector)
        for name, value in self._named.items():
            # A new atom with a vector within it could be the very one that is being written.
            if all(atom in vector or atom.op in ("state", "free_point") for atom in value):
                own = self._plain(value)
                for key in [key for key in own if key in best]:
                    share = best[key] / own[key] if key in best else self.symbols.one * 0
                    other = added([(name, share), *best.items(), *scaled(own, -share)])
                    best = min(best, other, key=self.size)
        return best

    def size(self, parts: Parts) -> int:
        return sum(size(key) + weight.length - 1 for key, weight in parts.items())

    def _plain(self, vector: Coordinates) -> Parts:
        terms = []
        for atom, weight in vector.items():
            if atom.op == "deviation":
                own = apply("component_optimal_gradient", self.term(atom.operands[0]))
                mean = self._plain(self.coordinates(self.gram.optimal_gradient("f")))
                terms += [(own, weight), *scaled(mean, -weight)]
            else:
                terms.append((self.term(atom), weight))
        return added(terms)

    def term(self, value: Value) -> Term:
        if isinstance(value, Atom):
            if value not in self._terms:
                self._terms[value] = self._of_atom(value)
            return self._terms[value]
        if isinstance(value, Linear):
            return self.write.total(self.parts(self.coordinates(value)), VECTOR)
        if not isinstance(value, Form):
            return self.symbols.term(value)
        terms = ((self._monomial(key), self.symbols.of(w)) for key, w in value.terms.items())
        return self.write.total(added(terms))

    def _monomial(self, atoms: tuple[Atom, ...]) -> Term:
        if len(atoms) < 2:
            return self.term(atoms[0]) if atoms else UNIT
        left, right = (self.term(alone(atom)) for atom in atoms)
        return left @ right

    def _of_atom(self, atom: Atom) -> Term:
        operands, name = [self.term(operand) for operand in atom.operands], str(atom.name)
        match atom.op, operands:
            case "variable" | "bound variable", []:
                return symbol(f"{atom.op} {name}", INDEX)
            case "gradient" | "value" | "prox", [*rest, index] if index.sort is INDEX:
                return apply(f"component_{atom.op}", index, *rest)
            case "indicator", [test]:
                return apply("cond", test, UNIT, NOUGHT)
            case "product", [a, b]:
                return a * b
            case "same", [i, j]:
                return apply("equal", i, j)
            case "test", [difference]:
                return apply(name, NOUGHT, difference)
            case "sum", [first, last, *values]:
                return self._sum(atom, first, last, values)
        return node(atom.op, name, tuple(operands), COUNT if atom.op == "rank" else atom.sort)

    def _sum(self, atom: Atom, first: Term, last: Term, values: list[Term]) -> Term:
        assert isinstance(atom.name, tuple)
        body, variable = atom.name
        outer = sorted(body.free - {variable}, key=lambda s: (s.name, s.sort.value))
        whole = node("sum_over", "", (body, variable, NOUGHT, NOUGHT), atom.sort)
        whole = self.write.tidied(substituted(whole, dict(zip(outer, values, strict=True))))
        return node("sum_over", "", (*whole.operands[:2], first, last), atom.sort)

    def mean_of(self, atom: Atom, draws: Iterable[Atom]) -> Coordinates:
        """Over the component, and then over the draws of the sum."""
        if atom not in self._means:
            found = self.gram.mean(alone(atom), self.component)
            self._means[atom] = self.coordinates(functools.reduce(self.gram.average, draws, found))
        return self._means[atom]
