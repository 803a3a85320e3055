"""Claims about a method: rates, lemmas, identities and lower bounds, and their orders."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import sympy

from ..solvers.errors import RatecheckError
from ..solvers.families.constructions import Setup
from ..solvers.method import Method, arguments_of, start_anywhere
from ..solvers.orders import Order
from ..solvers.sources import setting_for
from .classes import UNITS, Assumption, Property, as_expression
from .coherence import require_bound_symbols, require_measures, require_unknowns
from .evaluate import require_supported
from .metrics import DEFAULT_MEASURES, BestSoFar, Exceeds, Metric
from .statement import StatedOrder, Statement, as_conditions
from .symbols import G1, G2, KNOWN, R2, V0, L, T, Units, domain_of, kappa, mu, n, t
from .unknowns import Composite, Unknown

LEVEL = "the level"  # a setting that no argument can be called


def _expanded(expression: Any, definitions: Mapping[sympy.Symbol, Any]) -> Any:
    for _ in range(len(definitions) + 1):
        expression = expression.xreplace({kappa: L / mu, **definitions})
    return expression


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Claim(Statement):
    """For every problem in `assume`, every start, and all parameters in `when`: E metric ≤ bound.

    - `method`: a `Method`, or just its update function.
    - `unknowns`: functions, operators and noisy gradients, by the names that the method asks for.
    - `order`: how components are drawn. With none there is a single function, n = 1.
    - `metric`: a `Metric`, or just its function.
    - `bound`: an expression in symbols. `R2`, `gap0` and `sigma2` are measured at the start,
      and `V0` is the metric's own value there. `measures` redefines them, or adds others.
      With no bound, the claim asks for the worst case, as a multiple of R2.
    - `settings`: expressions for the method's arguments by name. They may depend on `t`.
    - `define`: symbols that stand for expressions in the others.
    - `relation`: ">=" for a lower bound, "==" for an identity.
    - `hint`: a Lyapunov function, written as a metric is, for the prover to try. It is not trusted.
    - `up_to_constant`: the bound is only an order, as in O(L·R2/T), so nothing can refute it.
    - `construction`: for a claim about one family of instances, builds it from the symbols.
    """

    method: Any
    metric: Any
    bound: Any = None
    assume: Sequence[Any] = ()
    unknowns: Mapping[str, Unknown] = field(default_factory=dict)
    when: Sequence[Any] = ()
    order: Order | None = None
    relation: Literal["<=", ">=", "=="] = "<="
    settings: Mapping[str, Any] = field(default_factory=dict)
    measures: Mapping[sympy.Symbol, Any] = field(default_factory=dict)
    define: Mapping[sympy.Symbol, Any] = field(default_factory=dict)
    hint: Any = None
    up_to_constant: bool = False
    construction: Callable[..., Setup] | None = None
    stated_order: StatedOrder | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("method", self._wrapped(Method, self.method, "method"))
        self._set("metric", self._wrapped(Metric, self.metric, "metric"))
        self._set("hint", self.hint and self._wrapped(Metric, self.hint, "hint"))
        self._set("measures", {s: self._measure(s, given) for s, given in self.measures.items()})
        self._set("assume", tuple(dict.fromkeys(self._assumptions(self.assume))))
        for assumption in self.assume:
            first = self.assumption(assumption.scope, assumption.name)
            if first is not assumption and not assumption.own:
                raise RatecheckError(f"{self.id}: `assume` gives {assumption.name} two constants")
        require_unknowns(self)
        self._set("unknowns", dict(self.unknowns))
        self._set("when", as_conditions(self.id, self.when))
        if self.bound is not None:
            self._set("bound", self._expression(self.bound, "bound"))
        elif self.relation != "<=" or self.up_to_constant or self._chance is not None:
            raise RatecheckError(f"{self.id}: this kind of claim needs a `bound`")
        for name in ("settings", "define"):
            given = getattr(self, name)
            self._set(name, {key: self._expression(given[key], f"{name}[{key}]") for key in given})
        if not isinstance(self.order, Order | None) or self.relation not in ("<=", ">=", "=="):
            raise RatecheckError(
                f"{self.id}: `order` must be cyclic, so, rr, iid or any_order, and `relation` "
                'one of "<=", ">=" and "=="'
            )
        if self.up_to_constant and self.relation != "<=":
            raise RatecheckError(f"{self.id}: `up_to_constant` is for upper bounds")
        if self._chance is not None and (
            self.relation != "<=" or self.up_to_constant or self.expand(self.bound).has(V0)
        ):
            raise RatecheckError(
                f"{self.id}: `with_probability` is for upper bounds, with their constants, and "
                "without V0"
            )
        require_bound_symbols(self)
        require_measures(self)

    @cached_property
    def _sorted_equations(self) -> tuple[dict[sympy.Symbol, Any], tuple[Any, ...]]:
        """Eq(step, 1/L) defines the step. An equation on what the problem decides restricts it."""
        decided = {symbol for a in self.assume for symbol in a.constant.free_symbols}
        decided |= {kappa} if {L, mu} <= decided | self.class_parameters else set()
        decided |= {n, T, *[G1, G2] * bool(self.assumption("each", "lipschitz"))}
        defined = {symbol: value for symbol, value in self.define.items() if symbol not in decided}
        kept = [
            sympy.Eq(s, value, evaluate=False) for s, value in self.define.items() if s in decided
        ]
        decided |= {kappa, V0, *DEFAULT_MEASURES, *self.measures, *self.class_parameters}
        for condition in self.when:
            symbol = condition.lhs if isinstance(condition, sympy.Eq) else sympy.S.Zero
            if symbol.is_Symbol and symbol not in {
                *decided,
                *defined,
                *_expanded(condition.rhs, defined).free_symbols,
            }:
                defined[symbol] = condition.rhs
            else:
                kept.append(condition)
        return defined, tuple(kept)

    @property
    def definitions(self) -> dict[sympy.Symbol, Any]:
        """The symbols that stand for expressions, by `define` or by an equation in `when`."""
        return self._sorted_equations[0]

    @property
    def restrictions(self) -> tuple[Any, ...]:
        """What is left of `when` and `define`, as conditions."""
        return self._sorted_equations[1]

    @cached_property
    def oracles(self) -> dict[str, Composite]:
        """The unknowns that are made of sources of error."""
        return {name: u for name, u in self.unknowns.items() if isinstance(u, Composite)}

    @cached_property
    def members(self) -> dict[str, Unknown]:
        """The functions, operators and sources of error that an instance must provide."""
        named = self.unknowns.items()
        return {name + end: part for name, u in named for end, part in u.members().items()}

    @property
    def has_noise(self) -> bool:
        """Whether some source of error is random in a counterexample."""
        return any(u.kind == "noise" and not u.is_biased for u in self.members.values())

    @property
    def has_adversary(self) -> bool:
        return any(member.scaling == "free" for member in self.members.values())

    def _wrapped(self, kind: type, given: Any, name: str) -> Any:
        if not isinstance(given, kind) and not callable(given):
            raise RatecheckError(f"{self.id}: `{name}` must be a function or a {kind.__name__}")
        return given if isinstance(given, kind) else kind(given)

    def _measure(self, symbol: Any, given: Any) -> Metric:
        """A plain function is measured at the start, and a Metric after T updates."""
        if isinstance(given, Metric) and (
            given.combine != "mean" or isinstance(given.function, Exceeds)
        ):
            raise RatecheckError(f"{self.id}: best_over and exceeds are for the metric alone")
        if isinstance(given, Metric) and not given.is_timed and given.first == given.last == T:
            is_usual = given.function == self.metric.function or (
                getattr(given.function, "__module__", "") == Metric.__module__
            )
            if is_usual or symbol in (V0, *DEFAULT_MEASURES):  # the start is likelier to be meant
                raise RatecheckError(
                    f"{self.id}: say when `{symbol}` is measured: add .at(0) for the start, or "
                    ".at(T) for the end"
                )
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
        """Whether r is the indicator of a set. A diameter alone implies it."""
        stated = {a.name for a in self.assume if a.scope == "regulariser"}
        is_set = "indicator" in stated or ("diameter" in stated and "convex" not in stated)
        return is_set and "strongly_convex" not in stated

    @property
    def has_sum(self) -> bool:
        """Whether there is an f. A claim that names its unknowns need not have one."""
        return not self.unknowns or any(a.scope != "regulariser" for a in self.assume)

    @cached_property
    def properties(self) -> list[Property]:
        return [
            *self.assume,
            *(p for unknown in self.unknowns.values() for p in unknown.properties),
        ]

    @cached_property
    def units_of_constants(self) -> list[tuple[Any, Units]]:
        found = [(a.constant, UNITS[a.name]) for a in self.assume if a.name in UNITS]
        return found + [pair for unknown in self.unknowns.values() for pair in unknown.units()]

    @property
    def class_parameters(self) -> set[sympy.Symbol]:
        """Constants that are chosen first, as parameters are. Members are then found to fit."""
        chosen = [p for p in self.properties if p.own or p.more or not isinstance(p, Assumption)]
        return set().union(*(p.symbols for p in chosen))

    def expand(self, expression: Any) -> Any:
        """The expression with kappa and the claim's definitions written out."""
        return _expanded(expression, self.definitions)

    @property
    def _chance(self) -> Any:
        """The probability with which the bound may fail, if it is one that holds only so."""
        return self.metric.function.chance if isinstance(self.metric.function, Exceeds) else None

    @cached_property
    def full_bound(self) -> Any:
        """Without a bound, it is what the worst case is measured against."""
        chance = self._chance
        return self.expand(R2 if self.bound is None else self.bound if chance is None else chance)

    @property
    def as_stated(self) -> tuple[Metric, Any]:
        """The two sides, for people to read."""
        if self._chance is None:
            return self.metric, self.full_bound if self.bound is None else self.bound
        plain = replace(self.metric, function=self.metric.function.__wrapped__)
        return plain.exceeds(self.bound), self._chance

    @property
    def is_refutable(self) -> bool:
        """Whether its bound is a number, which one instance could exceed."""
        return self.bound is not None and not self.up_to_constant

    @cached_property
    def conditions(self) -> tuple[Any, ...]:
        """`when`, written out, with what the classes and the signs of defined symbols imply."""
        implied = [sympy.Le(n, 1)] if self.order is None else []
        for smooth in (a for a in self.assume if a.name == "smooth"):
            lower = ("strongly_convex", "pl")
            implied += [
                sympy.Le(a.constant, smooth.constant)
                for a in self.assume
                if a.name in lower and a.scope != "regulariser"
            ]
        implied += [c for unknown in self.unknowns.values() for c in unknown.conditions()]
        conditions = [self.expand(condition) for condition in (*self.restrictions, *implied)]
        conditions += [c for s in self.definitions for c in domain_of(s, self.expand(s))]
        return tuple(dict.fromkeys(c for c in conditions if c is not sympy.true))

    @property
    def _settings(self) -> dict[str, Any]:
        tail, numbers = self.metric.function, (c for u in self.oracles.values() for c in u.numbers)
        found = {**self.settings, **{setting_for(number): number for number in numbers}}
        if isinstance(tail, Exceeds):
            found[LEVEL] = self.bound if tail.level is None else tail.level
        return found

    @cached_property
    def full_settings(self) -> dict[str, Any]:
        named = {symbol.name: symbol for symbol in (kappa, *self.definitions)} | self._settings
        return {name: self.expand(value) for name, value in named.items()}

    @cached_property
    def measured(self) -> dict[sympy.Symbol, Metric]:
        """The symbols that are measured on the run, each with its metric."""
        available = DEFAULT_MEASURES | {V0: self.metric.at(0)} | dict(self.measures)
        used = self._written_symbols | self.asked_symbols
        used -= {*self.constants, *self.class_parameters}  # as in variance(sigma2)
        return {s: metric.with_ends(self.expand) for s, metric in available.items() if s in used}

    @cached_property
    def full_metric(self) -> Metric:
        """The metric, with the definitions written out in the updates that it is taken at."""
        metric = self.metric.with_ends(self.expand)
        if metric.combine != "least inside":
            return metric
        return replace(metric.at(metric.last), function=BestSoFar(metric.function, metric.first))

    @cached_property
    def measure_signs(self) -> list[Any]:
        """sympy takes a symbol's sign for granted, so a start that breaks it is not the claim's."""
        signs = {s: "<" if s.is_positive else "<=" for s in self.measured if s.is_nonnegative}
        own = (s for s in signs if s in self.measures)
        return [sympy.Rel(0, symbol, signs[symbol], evaluate=False) for symbol in own]

    @cached_property
    def used_by_run(self) -> set[sympy.Symbol]:
        """The measured symbols that the run itself depends on, as a step of √R2/G does."""
        return self.run_symbols & self.measured.keys()

    @cached_property
    def held(self) -> set[sympy.Symbol]:
        """The measured symbols that matter beyond the bound: to the run, or to a condition."""
        in_conditions = {s for s in self.measured if any(c.has(s) for c in self.conditions)}
        return self.used_by_run | in_conditions

    @cached_property
    def stated_names(self) -> set[str]:
        """The names to which the claim gives a meaning. An argument's default yields to them."""
        symbols = {*self._written_symbols, *self.constants, *self.definitions} - {t}
        symbols |= {kappa} if {L, mu} <= symbols else set()
        symbols -= {n} if self.order is None else set()
        return {symbol.name for symbol in symbols} | self.settings.keys() | self.unknowns.keys()

    @property
    def _own_functions(self) -> list[Callable[..., Any]]:
        return [self.method.start, self.method.update, self.metric.function]

    @property
    def asked_symbols(self) -> set[sympy.Symbol]:
        """Those that the method or the metric asks for."""
        return set().union(*map(self._asked_symbols, self._own_functions))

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
        functions = self._own_functions
        functions += [metric.function for metric in self.measured.values()]
        functions += [self.construction] if self.construction else []
        metrics = (self.full_metric, *self.measured.values())
        windows = set().union(*(m.first.free_symbols | m.last.free_symbols for m in metrics))
        asked = set().union(*map(self._asked_symbols, functions))
        classes = set().union(*(self.expand(s).free_symbols for s in self.class_parameters))
        return asked | windows | classes | {n, *self.constants}

    @cached_property
    def asked_names(self) -> set[str]:
        """Every argument that the method or a metric asks for."""
        metrics = (self.metric, *self.measured.values())
        functions = (self.method.update, *(metric.function for metric in metrics))
        return {name for function in functions for name in arguments_of(function)}

    @cached_property
    def depends_on_horizon(self) -> bool:
        """Whether the run itself changes with T, so that one run checks only one horizon."""
        functions = [*self._own_functions, *(metric.function for metric in self.measured.values())]
        functions += [self.construction] if self.construction else []
        return any(T in self._asked_symbols(function) for function in functions)

    @cached_property
    def _written_symbols(self) -> set[sympy.Symbol]:
        expressions = [
            self.full_bound,
            *self.conditions,
            *map(self.expand, self._settings.values()),
        ]
        expressions += map(self.expand, self.class_parameters)
        return set().union(*(expression.free_symbols for expression in expressions))

    def _asked_symbols(self, function: Callable[..., Any]) -> set[sympy.Symbol]:
        known = {name: meaning.symbol for name, meaning in KNOWN.items()}
        written = {symbol.name: symbol for symbol in self._written_symbols}
        asked = set(self.full_settings[LEVEL].free_symbols if isinstance(function, Exceeds) else ())
        has_fields = self.method.start is not start_anywhere
        for name, has_default in arguments_of(function).items():
            if name in self.unknowns or (has_default and name not in self.stated_names):
                continue
            if name == "kappa" and name not in self.stated_names and has_fields:
                continue  # with no L/mu to stand for, it is a field of the state
            if name in self.full_settings:
                asked |= self.full_settings[name].free_symbols
            elif name in written:
                asked.add(written[name])
            elif name in ("n", "T", "t", "step", "R2", "gap0", "sigma2"):
                asked.add(known[name])  # any other unwritten name is a field of the state
        return asked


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
