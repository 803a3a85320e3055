"""A statement put into words and LaTeX, so that stored results render without the claim."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import sympy
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from .claim import Claim, Complexity, LowerOrder
from .metrics import Metric
from .statement import Inequality, SameLaw, Source, Statement

_OUR_LETTERS = {
    "step": r"\gamma",
    "R2": "R^2",
    "gap0": r"\Delta_0",
    "sigma2": r"\sigma_*^2",
    "eps": r"\varepsilon",
    "Gi": "G_i",
}
_SIGNS = {"<=": ("≤", r"\le"), ">=": ("≥", r"\ge"), "==": ("=", "=")}


@dataclass(frozen=True)
class Formula:
    """`text` uses our symbols. `latex` uses the paper's own letters, and may be empty."""

    text: str
    latex: str = ""


@dataclass(frozen=True)
class Description:
    kind: str  # rate, lower bound, identity, inequality, distribution, complexity or lower order
    title: str
    source: str
    statement: Formula
    method: str = ""
    order: str = ""
    metric: str = ""
    assumptions: list[str] = field(default_factory=list)
    conditions: list[Formula] = field(default_factory=list)
    where: list[Formula] = field(default_factory=list)
    notes: str = ""
    repair: str = ""


class _Text(StrPrinter):
    def _print_Relational(self, relation: Any) -> str:
        sign = _SIGNS.get(relation.rel_op, (relation.rel_op,))[0]
        return f"{self._print(relation.lhs)} {sign} {self._print(relation.rhs)}"


class _Latex(LatexPrinter):
    def _print_harmonic(self, node: Any, exp: str | None = None) -> str:
        return f"H_{{{self._print(node.args[0])}}}" + (f"^{{{exp}}}" if exp else "")


def text_of(expression: Any) -> str:
    return _Text().doprint(expression)


class _Writer:
    def __init__(self, statement: Statement) -> None:
        source = statement.source
        self.letters = _OUR_LETTERS | dict(
            source.paper.letters if isinstance(source, Source) else {}
        )

    def latex(self, expression: Any) -> str:
        symbols = expression.atoms(sympy.Symbol)
        names = {s: self.letters[s.name] for s in symbols if s.name in self.letters}
        return _Latex({"symbol_names": names}).doprint(expression)

    def formula(self, expression: Any) -> Formula:
        return Formula(text_of(expression), self.latex(expression))

    def metric(self, metric: Metric, random: bool) -> Formula:
        body = (
            metric.latex
            or rf"\mathrm{{{'metric' if not metric.title.isalnum() else metric.title}}}"
        )
        body = rf"\mathbb{{E}}\left[{body}\right]" if random else rf"\left[{body}\right]"
        when = self.latex(metric.last)
        if metric.first != metric.last:
            body = rf"\operatorname{{mean}}_{{{self.latex(metric.first)} \le j \le {when}}} {body}"
            when = "j"
        return Formula("E " * random + metric.describe(), f"{body}_{{{when}}}")

    def equation(self, symbol: Any, value: Formula) -> Formula:
        return Formula(f"{symbol} = {value.text}", f"{self.latex(symbol)} = {value.latex}")


def describe(statement: Statement) -> Description:
    write = _Writer(statement)
    common: dict[str, Any] = {
        "title": statement.title,
        "source": str(statement.source),
        "notes": statement.notes,
        "repair": statement.repair,
    }
    if isinstance(statement, Claim):
        return Description(**common, **_claim_fields(statement, write))
    if isinstance(statement, Inequality):
        main, *also = map(write.formula, statement.conclusions)
        conditions = [write.formula(condition) for condition in statement.when]
        return Description(
            "inequality", statement=main, conditions=conditions, where=also, **common
        )
    if isinstance(statement, Complexity):
        order = write.formula(statement.stated_order.order)
        big_o = ("Õ", r"\tilde O") if statement.stated_order.up_to_logs else ("O", "O")
        formula = Formula(
            f"gradients for accuracy eps, by {statement.of.id} = {big_o[0]}({order.text})",
            rf"\mathrm{{gradients}} = {big_o[1]}\left({order.latex}\right)",
        )
        return Description("complexity", statement=formula, **common)
    if isinstance(statement, LowerOrder):
        order = write.formula(statement.bound)
        formula = Formula(
            f"E f(x) − f* = Ω({order.text})",
            rf"\mathbb{{E}}[f(x) - f^\star] = \Omega\left({order.latex}\right)",
        )
        words = {"method": statement.method.title, "order": statement.order.describe()}
        return Description("lower order", statement=formula, **words, **common)
    assert isinstance(statement, SameLaw)
    return Description("distribution", statement=Formula(statement.title), **common)


def _claim_fields(claim: Claim, write: _Writer) -> dict[str, Any]:
    random = claim.order is not None and claim.order.is_random
    left, right = write.metric(claim.metric, random), write.formula(claim.bound)
    text_sign, latex_sign = _SIGNS[claim.relation]
    where = [write.equation(symbol, write.formula(value)) for symbol, value in claim.define.items()]
    where += [
        write.equation(symbol, write.metric(metric, random and metric.last != 0))
        for symbol, metric in claim.measured.items()
    ]
    where += [
        write.equation(sympy.Symbol(name), write.formula(value))
        for name, value in claim.settings.items()
    ]
    return {
        "kind": {"<=": "rate", ">=": "lower bound", "==": "identity"}[claim.relation],
        "statement": Formula(
            f"{left.text} {text_sign} {right.text}", f"{left.latex} {latex_sign} {right.latex}"
        ),
        "method": claim.method.title,
        "order": claim.order.describe() if claim.order else "a single function",
        "metric": claim.metric.title,
        "assumptions": [assumption.describe() for assumption in claim.assume],
        "conditions": [write.formula(condition) for condition in claim.when],
        "where": where,
    }
