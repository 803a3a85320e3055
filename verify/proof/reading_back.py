"""Normal forms as terms again, so that a proof can name what a search has found."""

from __future__ import annotations

from fractions import Fraction

from ..checker.atoms import Atom, Linear
from ..checker.box import Number
from ..checker.gram import Gram
from ..checker.program import SIZE
from ..checker.rational_functions import RationalFunction
from ..checker.reals import Rejected, require
from ..checker.terms import COUNT, INDEX, Term, apply, constant, node, subterms, symbol
from ..induction.polynomials import NOUGHT, sum_of, times
from ..induction.setting import Setting

ZERO_VECTOR = apply("zero")


class ReadBack:
    """`j` is the atom that stands for the setting's variable j."""

    def __init__(self, setting: Setting, gram: Gram, j: Atom) -> None:
        self._setting, self._gram = setting, gram
        self._terms: dict[Atom, Term] = {j: setting.j}
        program, known = setting.program, gram.box.values.keys()
        counts = [NOUGHT, *(term for term in known if term.sort is COUNT), SIZE]
        counts += [t for t in subterms(program.terms()) if t.sort is COUNT and t.free <= known]
        self._counts = list(dict.fromkeys(counts))

    def count(self, value: Number) -> Term:
        """A whole number, by a term whose sort shows it to be one."""
        for term in self._counts:
            if isinstance(gap := value - self._gram.box.value(term), Fraction) and gap % 1 == 0:
                return constant(gap) if term is NOUGHT else term + gap if gap else term
        raise Rejected("each position in a loop can be named")

    def vector(self, x: Linear) -> Term:
        number, terms = self._setting.ring.term_of, sorted(x.terms.items())
        return sum_of((times(number(w), self.atom(atom)) for atom, w in terms), ZERO_VECTOR)

    def atom(self, atom: Atom) -> Term:
        if atom not in self._terms:
            self._terms[atom] = self._read(atom)
        return self._terms[atom]

    def _read(self, atom: Atom) -> Term:
        op, name, operands = atom.op, str(atom.name), atom.operands
        if op in ("state", "draw"):
            return node(op, name, tuple(map(self.count, operands)), atom.sort)
        if op == "bound variable":
            return symbol(f"{self._setting.j.name}_{name}", INDEX)
        if op == "deviation":
            own = apply("component_optimal_gradient", self.atom(operands[0]))
            return own - apply("optimal_gradient", name="f")
        if op == "visit":
            return apply(op, self.atom(operands[0]), self.count(operands[1]))
        if op == "visited":
            return apply(op, *map(self._operand, operands[:3]), self.count(operands[3]))
        if op in ("gradient", "prox") and isinstance(operands[-1], Atom):
            return apply(
                f"component_{op}", self.atom(operands[-1]), *map(self._operand, operands[:-1])
            )
        return apply(op, *map(self._operand, operands), name=name)

    def _operand(self, value: Linear | Atom | Number) -> Term:
        if isinstance(value, Linear):
            return self.vector(value)
        if isinstance(value, Atom):
            return self.atom(value)
        is_number = isinstance(value, Fraction | RationalFunction)
        require(is_number, "each test in the method goes one way for all t and all parameters")
        return self._setting.ring.term_of(value)
