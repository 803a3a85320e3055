"""A claim's program for a proof: its start, one update and its metric, for every t and every n."""

from __future__ import annotations

import functools
import keyword
import re
import sys
import unicodedata
from collections.abc import Callable
from typing import Any

import sympy

from ...bounds.claim import Claim
from ...bounds.metrics import Exceeds, Metric
from ...bounds.symbols import t
from ...bounds.unknowns import Unknown
from ...solvers.errors import MethodError, RatecheckError, Unsupported
from ...solvers.exact import exact_arithmetic
from ...solvers.method import Coin, Driver, State, arguments_of
from ...solvers.sources import NO_SET, Handle, Source
from ..checker.induction import symbols_of
from .code import code_of
from .epochs import Epoch
from .guards import guarded
from .implied import implied_conditions
from .stating import label_of, statement_of
from .sums import require_outside_sums, with_generic_sums
from .terms import (
    EACH,
    FIXED_ORDER,
    Generic,
    Index,
    Number,
    Rows,
    Term,
    Value,
    marked,
    number_text,
    value_text,
)

_MOST_OUTCOMES = 8
_UPDATES_MADE = sympy.Symbol("t", integer=True, nonnegative=True)  # the program's t, from 0
_N, _STAR = Number("n"), Term("star.x")


class _Member(Generic):
    """A named function or operator, with all that either is asked."""

    def __init__(self, name: str, kind: str, tracer: _Tracer) -> None:
        self._name, self._kind, self._tracer = label_of(name).replace("'", "_"), kind, tracer

    def grad(self, x: Term) -> Term:
        return Term(f"{self._name}.gradient({self._tracer.point(x)})")

    def value(self, x: Term) -> Value:
        if self._kind != "function":
            raise Unsupported("only a function has a value")
        return Value(f"{self._name}.value({self._tracer.point(x)})")

    def prox(self, x: Term, step: Any) -> Term:
        return Term(f"{self._name}.prox({x.code}, {number_text(step)})")

    resolvent = prox

    __call__ = grad


class _Source(Source, Generic):
    is_general = True

    def __init__(self, name: str, member: Unknown, tracer: _Tracer) -> None:
        self._name, self._tracer = label_of(name).replace("'", "_"), tracer
        self._scaling = member.scaling
        self._sees_coins = member.is_biased or member.scaling != "fixed"

    def _called(self, word: str, x: Term, size: Any) -> Term:
        size = x @ x if size is None and self._scaling in ("relative", "parallel") else size
        call = self._tracer.noise(x, self._sees_coins)
        given = [] if size is None else [value_text(size), *[x.code] * (self._scaling == "steady")]
        return Term(f"{self._name}.{word}({', '.join([str(call), *given])})")

    def error(self, x: Term, draws: Any, size: Any = None) -> Term:
        return self._called("noise", x, size)

    def errors(self, table: Any, draws: Any) -> Rows:
        self._tracer.has_nodes = True
        return Rows(self._called("noises", table.row, None), _N)

    def assume(self, quantity: Any) -> None:
        self._tracer.assume(f"star.assume({value_text(quantity)})")

    def assume_zero(self, quantity: Any) -> None:
        self.assume(quantity)
        self.assume(-quantity)

    def assume_spanned(self, *vectors: Term) -> None:
        """A proof does without."""

    def assume_subgradient(self, member: Any, x: Term, gradient: Term) -> None:
        if member is None:
            raise RatecheckError(NO_SET)
        self._tracer.assume(f"{member._name}.assume_subgradient({x.code}, {gradient.code})")


class _Oracle(Generic):
    def __init__(self, claim: Claim, tracer: _Tracer) -> None:
        self._claim, self._point, self._tracer = claim, tracer.point, tracer
        self.n, self.problem = _N, None
        self.regulariser = None
        if claim.has_regulariser:
            self.regulariser = _Member("r", "function", tracer)
            self.regulariser._name = "r"

    def grad(self, i: Index, x: Term) -> Term:
        return Term(f"{marked(i)}.gradient({self._point(x)})")

    def value(self, i: Index, x: Term) -> Value:
        return Value(f"{marked(i)}.value({self._point(x)})")

    def full_grad(self, x: Term) -> Term:
        return Term(f"f.gradient({self._point(x)})")

    def full_value(self, x: Term) -> Value:
        return Value(f"f.value({self._point(x)})")

    def grads(self, x: Term | Rows) -> Rows:
        return Rows(Term(f"fj.gradient({self._point(x.row if isinstance(x, Rows) else x)})"), _N)

    def prox_of(self, i: Index, x: Term, step: Any) -> Term:
        return Term(f"{marked(i)}.prox({self._point(x)}, {number_text(step)})")

    def objective(self, x: Term) -> Any:
        owners = ["f"] * self._claim.has_sum + ["r"] * self._claim.has_regulariser
        terms = [Value(f"{owner}.value({self._point(x)})") for owner in owners]
        named = (name for name, unknown in self._claim.unknowns.items() if unknown.is_term)
        first, *rest = terms + [self._tracer.members[name].value(x) for name in named]
        return sum(rest, first)

    def prox(self, x: Term, step: Any) -> Term:
        return Term(f"r.prox({x.code}, {number_text(step)})") if self._claim.has_regulariser else x

    def batch_grad(self, batch: Any, x: Term) -> Term:
        if not isinstance(batch, _Batch):
            raise Unsupported("the prover follows a batch only from order.batch")
        call, rows = self._tracer.noise(x, True), self.grads(x).row.code
        return Term(f"rows.batch({call}, {rows}, {number_text(batch.size)})")

    def residual(self, *arguments: Any) -> Term:
        raise Unsupported("residuals and infima are beyond the prover")

    infimum = residual


class _Batch(Generic):
    def __init__(self, size: Any) -> None:
        self.size = size


class _Draws:
    """One outcome of an update: at most one index or one epoch, and coins that follow a script."""

    def __init__(self, claim: Claim, script: list[bool]) -> None:
        self._kind, self.script, self.chances = (
            claim.order and claim.order.kind,
            script,
            list[str](),
        )
        self._has_drawn, self.pass_ = False, Epoch((_Draws, Coin, Handle))

    def _once(self, is_allowed: bool) -> None:
        require_outside_sums()
        if self._has_drawn or not is_allowed:
            raise Unsupported(
                "the prover follows one independent draw in an update, or one whole shuffled epoch"
            )
        self._has_drawn = True

    def next(self) -> Index:
        self._once(self._kind == "iid")
        return Index("fi")

    def take(self, count: Any) -> Any:
        return self.epoch() if count is _N else [self.next() for _ in range(count)]

    def batch(self, size: Any) -> Any:
        self._once(self._kind == "iid")
        return _Batch(size)

    def epoch(self) -> Epoch:
        self._once(self._kind not in ("iid", None))
        return self.pass_

    def __iter__(self) -> Epoch:
        return self.epoch().entered_from(sys._getframe(1))

    def coin(self, probability: Any) -> bool:
        require_outside_sums()
        if len(self.chances) == len(self.script):
            self.script.append(True)
        side, chance = self.script[len(self.chances)], number_text(probability)
        self.chances.append(chance if side else f"(1 - {chance})")
        if len(self.chances) > _MOST_OUTCOMES or self.pass_.is_running:
            raise Unsupported("an update flips too many coins, or flips one within an epoch")
        return side


class _Free:
    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}

    def _part(self, kind: str, name: str) -> Term:
        return Term(f"free.{kind}({self._numbers.setdefault(name, len(self._numbers))})")

    def point(self, name: str) -> Term:
        return self._part("point", name)

    def vector(self, name: str) -> Term:
        return self._part("vector", name)

    def table(self, name: str) -> Rows:
        return Rows(self._part("table", name), _N)


class _Tracer:
    def __init__(self, claim: Claim) -> None:
        self.claim, self.f = claim, _Oracle(claim, self)
        self.members: dict[str, Any] = {
            name: _Source(name, u, self) if u.kind == "noise" else _Member(name, u.kind, self)
            for name, u in claim.members.items()
        }
        self.draws: _Draws | None = None
        self.assumes, self.has_nodes = list[str](), False
        self.driver = Driver(claim.method, self.f, self._lookup, claim.stated_names)  # type: ignore[arg-type]
        self._noises: dict[tuple[str, ...], int] = {}
        self._calls: tuple[str, ...] = ()

    def point(self, x: Any) -> str:
        if not isinstance(x, Term):
            raise Unsupported("this asks about a point that is not built from the method's vectors")
        return x.code

    def assume(self, code: str) -> None:
        """One at the start or in a metric is passed over, which only loses strength."""
        require_outside_sums()
        if self.draws is not None:
            self.assumes.append(code)

    def noise(self, x: Term, sees_coins: bool) -> int:
        """Outcomes share a noise only if they made the same calls up to it."""
        require_outside_sums()
        if self.draws is None:
            raise Unsupported("the start or a metric takes an adversary's choice")
        self._calls += (self.point(x) + str(self.draws.chances) * sees_coins,)
        return self._noises.setdefault(self._calls, len(self._noises))

    def _solution(self, name: str, time: Any) -> Any:
        return {"x_star": lambda: _STAR, "f_star": lambda: self.f.objective(_STAR)}[name]()

    def _for_oracle(self, name: str, time: Any) -> Any:
        """A class is about the true f*, whatever the claim's settings call so."""
        return (self._solution if name == "f_star" else self._lookup)(name, time)

    def _lookup(self, name: str, time: Any) -> Any:
        claim = self.claim
        if oracle := claim.oracles.get(name):
            lookup = functools.partial(self._for_oracle, time=time)
            return oracle.handle(name, oracle, self.members, self.f, lookup, lambda: self.draws)
        if name in claim.unknowns:
            return self.members[name]
        if name not in claim.full_settings and name in ("x_star", "f_star"):
            return self._solution(name, time)
        if (
            name == "permutation" not in claim.stated_names
            and claim.order
            and claim.order.kind == "cyclic"
        ):
            return FIXED_ORDER
        expression = ({s.name: s for s in claim.symbols} | claim.full_settings)[name]
        if expression.free_symbols & claim.measured.keys():
            raise Unsupported("the method depends on a measure of its start")
        if expression.is_Integer:
            return int(expression)
        code = code_of(
            expression.xreplace({t: _UPDATES_MADE + 1}) if time.code != "t" else expression
        )
        return _N if code == "n" else Number(f"({code})")

    def start(self) -> State:
        made = self.driver.call(self.claim.method.start, {}, Number("t"), free=_Free())
        return _fields(made)

    def outcomes(
        self, state: State
    ) -> tuple[list[list[Any]], dict[str, Any] | None, dict[str, Any]]:
        found, script, fields, loops = list[Any](), list[bool](), dict(state), []
        while len(found) < _MOST_OUTCOMES:
            draws, self._calls = _Draws(self.claim, script), ()
            given, self.draws = {name: part.copy() for name, part in state.items()}, draws
            changed = self.driver.call(
                self.claim.method.update,
                given,
                Number("(t + 1)"),
                order=draws,
                coin=Coin(draws),  # type: ignore[arg-type]
            )
            changed, self.draws = _fields(changed), None
            if self.assumes and draws.chances:
                raise Unsupported("the prover follows no coin beside an adversary")
            if any(_code(given[name]) != _code(part) for name, part in state.items()):
                raise Unsupported("the method changes a table in place")
            if any(
                type(fields.setdefault(name, part)) is not type(part)
                for name, part in changed.items()
            ):
                raise Unsupported("a field of the state changes its kind")
            found.append(
                ["*".join(draws.chances) or "1", {k: _code(v) for k, v in changed.items()}]
            )
            loops.append(draws.pass_.loop if draws.pass_.loop["fields"] else None)
            if draws.pass_.is_unfinished or loops[-1] != loops[0]:
                raise Unsupported("an epoch is left early, or depends on a coin")
            while script and not script[-1]:
                script.pop()
            if not script:
                return found, loops[0], fields
            script[-1] = False
        raise Unsupported("an update has too many outcomes")

    def metric(self, function: Callable[..., Any], state: State) -> str:
        driver, state = self.driver, {name: part.copy() for name, part in state.items()}
        if getattr(function, "__module__", "") == Metric.__module__:
            driver = Driver(self.claim.method, self.f, self._solution)  # type: ignore[arg-type]
            state = {name: part for name, part in state.items() if name == "x"}
        return value_text(driver.call(function, state, Number("t")))


def _is_attribute(name: str) -> bool:
    """Whether Python reads `now.<name>` as that very name."""
    is_folded = unicodedata.normalize("NFKC", name) == name
    return name.isidentifier() and is_folded and not keyword.iskeyword(name)


def _fields(made: Any) -> State:
    fields = {"x": made} if isinstance(made, Term) else dict(made)
    if not all(isinstance(part, Term | Rows) for part in fields.values()):
        raise Unsupported("the prover needs a state of vectors and tables alone")
    if not all(map(_is_attribute, fields)):
        raise Unsupported("the prover needs plain names for the fields of the state")
    return fields


def _code(part: Any) -> str:
    return part.row.code if isinstance(part, Rows) else part.code


def _generic(fields: State) -> State:
    terms = {name: Term(f"now.{name}") for name in fields}
    return {k: Rows(term, _N) if isinstance(fields[k], Rows) else term for k, term in terms.items()}


def general_program(claim: Claim) -> dict[str, Any]:
    """Raises Unsupported unless the run is the same for all t, n and parameters."""
    return traced(claim)[0]


def ignores_labels(claim: Claim) -> bool:
    """Whether it takes whole shuffles, and would do the same with the components relabelled."""
    if claim.members or not claim.order or claim.order.kind not in ("rr", "so"):
        return False
    try:
        return general_program(claim)["loop"] is not None
    except Unsupported:
        return False


def traced(claim: Claim) -> tuple[dict[str, Any], str | None]:
    """The program, and for a search the claim's hint."""
    if claim.relation == ">=" or claim.construction is not None:
        raise Unsupported("the prover takes upper bounds and identities over whole classes")
    if claim.metric.combine != "mean" and claim.relation != "<=":
        raise Unsupported("a best iterate is only bounded above")
    if isinstance(claim.metric.function, Exceeds):
        raise Unsupported("it is about a probability")
    if claim.assumption("each", "smooth_at"):
        raise Unsupported("the components have constants of their own")
    if any(metric.last != 0 for metric in claim.measured.values()):
        raise Unsupported("a measure is taken after the start")
    if any(given.own and given.own.constants for given in claim.properties):
        raise Unsupported("a class of the claim's own has constants")
    tracer, method = _Tracer(claim), claim.method
    window = claim.metric.with_ends(claim.expand)  # the least of some values is at most their mean
    metrics = [window, *claim.measured.values(), *[claim.hint] * bool(claim.hint)]
    functions = [method.start, method.update, *(m.function for m in metrics)]
    try:
        with guarded(functions), with_generic_sums(functions), exact_arithmetic():
            start = tracer.start()
            update, loop, fields = tracer.outcomes(_generic(start))
            measures = {
                s.name: tracer.metric(m.function, _generic(start))
                for s, m in claim.measured.items()
            }
            metric = tracer.metric(claim.metric.function, _generic(fields))
            hint = claim.hint and tracer.metric(claim.hint.function, _generic(fields))
    except (MethodError, TypeError, ValueError) as error:
        cause = re.sub(r"<[\w.]+ object at 0x\w+>", "a symbol", str(error))
        raise Unsupported(f"it cannot run on generic values: {cause}") from None
    late = fields.keys() - start.keys()
    optional = {name for m in metrics for name, is_so in arguments_of(m.function).items() if is_so}
    if late & {*arguments_of(method.update), *optional} or any(
        late - changed.keys() for _, changed in update
    ):
        raise Unsupported("a field of the state appears only along the way")
    program: dict[str, Any] = statement_of(claim, {}, is_general=True) | {
        "fields": {
            name: "table" if isinstance(part, Rows) else "vector" for name, part in fields.items()
        },
        "start": {name: _code(part) for name, part in start.items()},
        "order": claim.order and claim.order.kind,
        "loop": loop,
        "update": update,
        "measures": measures,
        "metric": {
            "first": code_of(window.first),
            "last": code_of(window.last),
            "value": metric,
        },
    }
    program |= {"assumes": tracer.assumes} if tracer.assumes else {}
    program |= {"nodes": True} if tracer.has_nodes else {}
    if EACH in str(program):
        raise Unsupported("one component of a sum is used outside it")
    try:
        symbols_of(program)
    except (SyntaxError, RecursionError, MemoryError):  # each is how Python's parser gives up
        raise Unsupported("an expression is nested beyond the limit of 200 brackets") from None
    program["conditions"] += map(code_of, implied_conditions(claim))
    return program, hint
