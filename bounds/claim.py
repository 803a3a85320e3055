"""Claims about a method: rates, lemmas, identities and lower bounds, and their orders."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import sympy

from ..solvers.errors import RatecheckError
from ..solvers.families.constructions import Setup
from ..solvers.method import Method, arguments_of
from ..solvers.orders import Order
from .classes import Assumption, as_expression
from .evaluate import require_supported
from .metrics import DEFAULT_MEASURES, Metric
from .statement import StatedOrder, Statement, as_conditions
from .symbols import G1, G2, KNOWN, V0, L, T, kappa, mu, n, t

NEEDS_ORDER = (
    "A claim with no order is about a single function. For a finite sum, give it order=rr, so, "
    "cyclic, iid or any_order"
)
_BOUND_BY_ASSUMPTION = {
    "L": "each(smooth(L))",
    "mu": "each(strongly_convex(mu)) or average(strongly_convex(mu))",
    "G": "each(lipschitz(G))",
    "G1": "each(lipschitz(G))",
    "G2": "each(lipschitz(G))",
    "D": "regulariser(indicator, diameter(D))",
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Claim(Statement):
    """For every problem in `assume`, every start, and all parameters in `when`: E metric ≤ bound.

    - `method`: a `Method`, or just its update function.
    - `order`: how components are drawn. With none there is a single function, n = 1.
    - `metric`: a `Metric`, or just its function.
    - `bound`: an expression in symbols. `R2`, `gap0` and `sigma2` are measured at the start,
      and `V0` is the metric's own value there. `measures` redefines them, or adds others.
    - `settings`: expressions for the method's arguments by name. They may depend on `t`.
    - `define`: symbols that stand for expressions in the others.
    - `relation`: ">=" for a lower bound, "==" for an identity.
    - `construction`: for a claim about one family of instances, builds it from the symbols.
    """

    method: Any
    metric: Any
    bound: Any
    assume: Sequence[Any]
    when: Sequence[Any] = ()
    order: Order | None = None
    relation: Literal["<=", ">=", "=="] = "<="
    settings: Mapping[str, Any] = field(default_factory=dict)
    measures: Mapping[sympy.Symbol, Any] = field(default_factory=dict)
    define: Mapping[sympy.Symbol, Any] = field(default_factory=dict)
    construction: Callable[..., Setup] | None = None
    stated_order: StatedOrder | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("method", self._wrapped(Method, self.method, "method"))
        self._set("metric", self._wrapped(Metric, self.metric, "metric"))
        self._set("measures", {s: self._measure(given) for s, given in self.measures.items()})
        self._set("assume", tuple(dict.fromkeys(self._assumptions(self.assume))))
        for assumption in self.assume:
            if self.assumption(assumption.scope, assumption.name) is not assumption:
                raise RatecheckError(f"{self.id}: `assume` gives {assumption.name} two constants")
        self._set("when", as_conditions(self.id, self.when))
        self._define_by_equations()
        self._set("bound", self._expression(self.bound, "bound"))
        for name in ("settings", "define"):
            given = getattr(self, name)
            self._set(name, {key: self._expression(given[key], f"{name}[{key}]") for key in given})
        if not isinstance(self.order, Order | None) or self.relation not in ("<=", ">=", "=="):
            raise RatecheckError(
                f"{self.id}: `order` must be cyclic, so, rr, iid or any_order, and `relation` "
                'one of "<=", ">=" and "=="'
            )
        self._require_bound_symbols()

    def _define_by_equations(self) -> None:
        """Eq(step, 1/L) fixes the step, which no search over an interval would hit."""
        constants = {symbol for a in self.assume for symbol in a.constant.free_symbols}
        equations = [
            condition
            for condition in self.when
            if isinstance(condition, sympy.Eq)
            and condition.lhs.is_Symbol
            and condition.lhs not in {n, T, kappa, *constants, *condition.rhs.free_symbols}
        ]
        self._set("define", {**self.define, **{eq.lhs: eq.rhs for eq in equations}})
        self._set("when", tuple(c for c in self.when if c not in equations))

    def _wrapped(self, kind: type, given: Any, name: str) -> Any:
        if not isinstance(given, kind) and not callable(given):
            raise RatecheckError(f"{self.id}: `{name}` must be a function or a {kind.__name__}")
        return given if isinstance(given, kind) else kind(given)

    def _measure(self, given: Any) -> Metric:
        """A plain function is measured at the start."""
        return (
            given if isinstance(given, Metric) else self._wrapped(Metric, given, "measures").at(0)
        )

    def _expression(self, given: Any, name: str) -> Any:
        expression = as_expression(given, f"{self.id}: `{name}`")
        require_supported(expression)
        return expression

    def _assumptions(self, given: Any) -> list[Assumption]:
        if isinstance(given, list | tuple):
            return [assumption for part in given for assumption in self._assumptions(part)]
        if not isinstance(given, Assumption):
            raise RatecheckError(
                f"{self.id}: `assume` takes each(…), average(…) and regulariser(…), as in "
                "assume=[each(convex, smooth(L))]"
            )
        return [given]

    def assumption(self, scope: str, name: str) -> Assumption | None:
        return next((a for a in self.assume if (a.scope, a.name) == (scope, name)), None)

    @property
    def has_regulariser(self) -> bool:
        return any(assumption.scope == "regulariser" for assumption in self.assume)

    @property
    def is_constrained(self) -> bool:
        """Whether r is the indicator of a set, which a diameter implies."""
        return any(self.assumption("regulariser", name) for name in ("indicator", "diameter"))

    def expand(self, expression: Any) -> Any:
        """The expression with kappa and the claim's definitions written out."""
        for _ in range(len(self.define) + 1):
            expression = expression.xreplace({kappa: L / mu, **self.define})
        return expression

    @cached_property
    def full_bound(self) -> Any:
        return self.expand(self.bound)

    @cached_property
    def conditions(self) -> tuple[Any, ...]:
        """`when`, written out, with what the classes imply."""
        implied = [sympy.Le(n, 1)] if self.order is None else []
        if smooth := self.assumption("each", "smooth"):
            lower = ("strongly_convex", "pl")
            implied += [
                sympy.Le(a.constant, smooth.constant)
                for a in self.assume
                if a.name in lower and a.scope != "regulariser"
            ]
        conditions = [self.expand(condition) for condition in (*self.when, *implied)]
        return tuple(condition for condition in conditions if condition is not sympy.true)

    @cached_property
    def full_settings(self) -> dict[str, Any]:
        named = {symbol.name: symbol for symbol in (kappa, *self.define)} | dict(self.settings)
        return {name: self.expand(value) for name, value in named.items()}

    @cached_property
    def measured(self) -> dict[sympy.Symbol, Metric]:
        """The symbols that are measured on the run, each with its metric."""
        available = DEFAULT_MEASURES | {V0: self.metric.at(0)} | dict(self.measures)
        used = self._written_symbols | self._asked_symbols(self.method.update)
        return {symbol: metric for symbol, metric in available.items() if symbol in used}

    @cached_property
    def constants(self) -> list[sympy.Symbol]:
        """The symbols that an instance determines."""
        found = {symbol for a in self.assume for symbol in a.constant.free_symbols}
        return sorted(found - {n}, key=str)

    @cached_property
    def parameters(self) -> list[sympy.Symbol]:
        """The symbols, besides n and T, that range freely within the conditions."""
        derived = {G1, G2} if self.assumption("each", "lipschitz") else set()
        taken = {n, T, t, *self.constants, *self.measured, *derived}
        return sorted(self.symbols - taken, key=str)

    @cached_property
    def symbols(self) -> set[sympy.Symbol]:
        return self._written_symbols | self.run_symbols

    @cached_property
    def run_symbols(self) -> set[sympy.Symbol]:
        """Those that a run and its metric need, as opposed to only the bound or a condition."""
        functions = [self.method.start, self.method.update, self.metric.function]
        functions += [metric.function for metric in self.measured.values()]
        functions += [self.construction] if self.construction else []
        windows = self.metric.first.free_symbols | self.metric.last.free_symbols
        asked = set().union(*map(self._asked_symbols, functions))
        return asked | windows | {n, *self.constants}

    @cached_property
    def asked_names(self) -> set[str]:
        """Every argument that the method or a metric asks for."""
        metrics = (self.metric, *self.measured.values())
        functions = (self.method.update, *(metric.function for metric in metrics))
        return {name for function in functions for name in arguments_of(function)}

    @cached_property
    def depends_on_horizon(self) -> bool:
        """Whether the run itself changes with T, so that one run checks only one horizon."""
        functions = [self.method.start, self.method.update, self.metric.function]
        functions += [self.construction] if self.construction else []
        return any(T in self._asked_symbols(function) for function in functions)

    @cached_property
    def _written_symbols(self) -> set[sympy.Symbol]:
        expressions = [self.full_bound, *self.conditions, *map(self.expand, self.settings.values())]
        return set().union(*(expression.free_symbols for expression in expressions))

    def _asked_symbols(self, function: Callable[..., Any]) -> set[sympy.Symbol]:
        known = {name: meaning.symbol for name, meaning in KNOWN.items()}
        written = {symbol.name: symbol for symbol in self._written_symbols}
        asked: set[sympy.Symbol] = set()
        for name in arguments_of(function):
            if name in self.full_settings:
                asked |= self.full_settings[name].free_symbols
            elif name in written:
                asked.add(written[name])
            elif name in ("n", "T", "t", "step", "R2", "gap0", "sigma2"):
                asked.add(known[name])  # any other unwritten name is a field of the state
        return asked

    def _require_bound_symbols(self) -> None:
        functions = (self.method.start, self.method.update, self.metric.function)
        ranged = set().union(
            *(condition.free_symbols for condition in self.conditions),
            *map(self._asked_symbols, functions),
        )
        for symbol in self.parameters:
            if symbol.name in _BOUND_BY_ASSUMPTION:
                hint = f"It needs the assumption {_BOUND_BY_ASSUMPTION[symbol.name]}"
            elif symbol not in ranged:
                hint = "The method does not use it, and no condition gives its range"
            else:
                continue
            raise RatecheckError(f"{self.id}: nothing binds the symbol `{symbol}`. {hint}")
        if any(t in part.free_symbols for part in (self.full_bound, *self.conditions)):
            raise RatecheckError(f"{self.id}: `t` belongs in `settings`; the horizon is `T`")
        if self.order is None and {"order", "n"} & set(arguments_of(self.method.update)):
            raise RatecheckError(f"{self.id}: the method asks for `order` or `n`. {NEEDS_ORDER}")
        bare = {a.constant for a in self.assume}
        if stray := [symbol for symbol in self.constants if symbol not in bare]:
            raise RatecheckError(
                f"{self.id}: `assume` has {stray[0]} only inside an expression. Give the constant "
                "as a bare symbol, as in smooth(L), and put any factor into `when` and `bound`"
            )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Complexity(Statement):
    """The gradient count that follows from the bound of the claim `of` has the stated order."""

    of: Claim
    stated_order: StatedOrder


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LowerOrder(Statement):
    """With every constant step up to `largest_step`, the final gap is at least of order `bound`.

    The gap is the largest over the `constructions`, each a function of n, mu and G.
    """

    method: Method
    order: Order
    constructions: Sequence[Callable[..., Setup]]
    bound: Any
    largest_step: Any
    values: Mapping[str, int]
