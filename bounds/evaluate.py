"""Evaluates sympy expressions on floats or on exact numbers, with no generated code."""

from __future__ import annotations

import contextlib
import functools
import math
import operator
from collections.abc import Callable, Iterator, Mapping
from contextvars import ContextVar
from typing import Any

import sympy
from flint import arb, fmpq

from ..solvers.errors import RatecheckError, Undecided, Unsupported
from ..solvers.exact import Exact, Scalar, to_float
from .symbols import Enclosed, Iterate, MaxOver

Values = Mapping[str, Any]
Compiled = Callable[[dict[Any, Any]], Any]

UNDEFINED = (ArithmeticError, ValueError, Undecided)  # what an expression with no value raises
_MAX_TERMS, _FREE_TERMS = 1_000_000, 500
_LONG_SUM, _MOST_STRETCHES = 1000, 300
_LOOP_KINDS = (sympy.Sum, sympy.Product, MaxOver, Iterate)
_PAYER: ContextVar[Callable[[int], None] | None] = ContextVar("payer", default=None)
RELATIONS = {
    "<=": operator.le,
    "<": operator.lt,
    ">=": operator.ge,
    ">": operator.gt,
    "==": operator.eq,
    "!=": operator.ne,
}
_GENERAL: dict[Any, Any] = {
    sympy.Add: operator.add,
    sympy.Mul: operator.mul,
    sympy.Pow: operator.pow,
    sympy.Mod: operator.mod,
    sympy.Abs: abs,
    sympy.ceiling: math.ceil,
    sympy.floor: math.floor,
}


def evaluate(expression: Any, values: Values, *, exact: bool = True) -> Any:
    """The value at `values`, by symbol name. Raises one of UNDEFINED where there is none."""
    env: dict[Any, Any] = dict(values)
    try:
        return _compiled(expression, exact)(env)
    finally:
        if env.get(_TERMS, 0) > _FREE_TERMS:
            charge(env[_TERMS])


@functools.lru_cache(maxsize=4096, typed=True)
def compiled_with(node: Any, lift: Any, functions: tuple[tuple[Any, Any], ...]) -> Any:
    """For numbers of another kind, with these functions. Raises Unsupported if it needs others."""
    if node.is_Symbol:
        return operator.itemgetter(node.name)
    if not names_in(node):
        constant = evaluate(node, {})
        constant = constant if isinstance(constant, bool) else lift(constant)
        return lambda values: constant
    if node.func is sympy.Piecewise and node.func in dict(functions):  # numbers that can branch
        cases = [
            tuple(compiled_with(x, lift, functions) for x in case.args[::-1]) for case in node.args
        ]
        return functools.partial(_first_case, cases)
    apply: Any = (
        RELATIONS[node.rel_op]
        if node.is_Relational
        else (_GENERAL | dict(functions)).get(node.func)
    )
    if apply is None:
        raise Unsupported(f"{node.func.__name__} cannot be taken here")
    parts = [compiled_with(part, lift, functions) for part in node.args]
    if len(parts) == 1:
        return lambda values: apply(parts[0](values))
    return lambda values: functools.reduce(apply, [part(values) for part in parts])


def charge(terms: int) -> None:
    """Tells the search that is running of work that its own model of cost cannot foresee."""
    if (pay := _PAYER.get()) is not None:
        pay(terms)


@contextlib.contextmanager
def charged(pay: Callable[[int], None]) -> Iterator[None]:
    token = _PAYER.set(pay)
    try:
        yield
    finally:
        _PAYER.reset(token)


def is_true(condition: Any, values: Values) -> bool:
    """Whether the condition certainly holds."""
    try:
        return bool(evaluate(condition, values))
    except UNDEFINED:
        return False


def whole(number: Scalar) -> int:
    result = math.floor(number)
    if result != number:
        raise ValueError(f"{number} is not a whole number")
    return result


def require_supported(expression: Any) -> None:
    _compiled(expression, True)


@functools.lru_cache(maxsize=4096)
def names_in(expression: Any) -> frozenset[str]:
    """The names of the free symbols. sympy works them out afresh each time, slowly for sums."""
    return frozenset(symbol.name for symbol in expression.free_symbols)


@functools.lru_cache(maxsize=4096)
def has_loops(expression: Any) -> bool:
    return bool(expression.has(*_LOOP_KINDS))


@functools.lru_cache(maxsize=4096)
def is_termwise(expression: Any) -> bool:
    """Whether it has a loop that must be taken term by term."""
    return not all(map(_has_closed_form, expression.atoms(*_LOOP_KINDS)))


@functools.lru_cache(maxsize=4096, typed=True)
def _compiled(node: Any, exact: bool) -> Compiled:
    lift: Callable[[Any], Scalar] = Exact if exact else to_float
    if node.is_Symbol:
        name = node.name
        return lambda env: lift(env[name])
    if node in (sympy.true, sympy.false):
        return lambda env: bool(node)
    if node.is_Rational or node.is_Float or node is sympy.E:
        constant = lift(_constant(node))
        return lambda env: constant
    if isinstance(node, Enclosed):
        ball = lift(Exact(arb.union(*(arb(_constant(end).raw) for end in node.args[:2]))))
        return lambda env: ball
    if _has_closed_form(node):
        return _polynomial_sum(node, exact)
    if isinstance(node, sympy.Sum | sympy.Product):
        series = _series(node, exact)
        once = functools.cache(lambda: series({}))
        return series if node.free_symbols else lambda env: once()
    if isinstance(node, MaxOver | Iterate):
        return _loop(node, exact)
    if isinstance(node, sympy.Piecewise):
        cases = [(_compiled(case.cond, exact), _compiled(case.expr, exact)) for case in node.args]
        return lambda env: _first_case(cases, env)
    apply = RELATIONS[node.rel_op] if node.is_Relational else _operations(exact).get(node.func)
    if apply is None or (node.func is sympy.harmonic and len(node.args) > 1):
        raise RatecheckError(
            f"`{node}` cannot be evaluated: an expression may use arithmetic, sqrt, log, exp, "
            "min, max, abs, ceil, floor, harmonic, sums, products and cases, and must be finite"
        )
    parts = [_compiled(argument, exact) for argument in node.args]
    if len(parts) == 2:
        left, right = parts
        return lambda env: apply(left(env), right(env))
    return lambda env: apply(*[part(env) for part in parts])


def _constant(node: Any) -> Exact:
    if node is sympy.E:
        return Exact(1).exp()
    return Exact(float(node)) if node.is_Float else Exact(int(node.p), int(node.q))


def _first_case(cases: list[tuple[Compiled, Compiled]], env: dict[Any, Any]) -> Scalar:
    for applies, value in cases:
        if applies(env):
            return value(env)
    raise ValueError("no case applies")


def _extreme(choose: Callable[..., Any]) -> Callable[..., Exact]:
    """max or min. Balls that overlap give a ball that holds the answer."""

    def apply(*numbers: Exact) -> Exact:
        try:
            return choose(numbers)
        except Undecided:
            balls = [arb(number.raw) for number in numbers]
            return Exact(functools.reduce(getattr(arb, choose.__name__), balls))

    return apply


def _harmonic(count: Exact) -> Exact:
    if count.is_rational and count.raw.q == 1 and 0 <= count <= 2000:
        return Exact(fmpq.harmonic(whole(count)))
    if count < 0:
        raise ValueError("harmonic of a negative number")
    return Exact((arb(count.raw) + 1).digamma() + arb.const_euler())


@functools.cache
def _operations(exact: bool) -> dict[Any, Callable[..., Any]]:
    lift: Callable[[Any], Scalar] = Exact if exact else to_float
    return {
        sympy.Add: lambda first, *rest: sum(rest, first),
        sympy.Mul: lambda first, *rest: math.prod(rest, start=first),
        sympy.Pow: operator.pow if exact else math.pow,
        sympy.log: Exact.log if exact else math.log,
        sympy.exp: Exact.exp if exact else math.exp,
        sympy.Max: _extreme(max) if exact else lambda *numbers: max(numbers),
        sympy.Min: _extreme(min) if exact else lambda *numbers: min(numbers),
        sympy.Abs: abs,
        # In floats, 49·(1/49) falls just short of 1.
        sympy.ceiling: lambda x: lift(math.ceil(x if exact else round(x, 9))),
        sympy.floor: lambda x: lift(math.floor(x if exact else round(x, 9))),
        sympy.Mod: lambda a, b: a - b * math.floor(a / b),
        sympy.harmonic: lambda count: lift(_harmonic(Exact(count))),
        sympy.And: lambda *truths: all(truths),
        sympy.Or: lambda *truths: any(truths),
    }


def _indices(first: Scalar, last: Scalar) -> range:
    indices = range(whole(first), whole(last) + 1)
    if indices.stop - indices.start > _MAX_TERMS:
        raise OverflowError("too many terms")
    return indices


def _has_closed_form(node: Any) -> bool:
    """Whether it is a sum of a polynomial of low degree, with rational coefficients."""
    if not isinstance(node, sympy.Sum) or len(node.limits) > 1:
        return False
    term, index = node.function, node.limits[0][0]
    return term.free_symbols <= {index} and all(
        part.is_Rational or part.is_Symbol or part.is_Add or part.is_Mul or _is_low_power(part)
        for part in sympy.preorder_traversal(term)
    )


def _is_low_power(node: Any) -> bool:
    return bool(node.is_Pow and node.exp.is_Integer and 0 < node.exp <= 8)


def _polynomial_sum(node: Any, exact: bool) -> Compiled:
    """It is taken exactly even for floats, as its closed form has terms that cancel."""
    [(index, first, last)], end = node.limits, sympy.Symbol("end", integer=True)
    up_to = _compiled(sympy.summation(node.function, (index, 1, end)), True)
    low, high = _compiled(first, exact), _compiled(last, exact)

    def total(env: dict[Any, Any]) -> Scalar:
        before = whole(low(env)) - 1
        found = up_to({"end": max(whole(high(env)), before)}) - up_to({"end": before})
        return found if exact else to_float(found)

    return total


def _series(node: Any, exact: bool) -> Compiled:
    *inner, (index, first, last) = node.limits
    body_expression = node.func(node.function, *inner) if inner else node.function
    body, low, high = (_compiled(part, exact) for part in (body_expression, first, last))
    is_sum = isinstance(node, sympy.Sum)
    join, unit = (operator.add, 0) if is_sum else (operator.mul, 1)
    empty = Exact(unit) if exact else float(unit)
    others = sorted(symbol.name for symbol in body_expression.free_symbols - {index})
    token, name = object(), index.name
    may_be_level = exact and is_sum and not has_loops(body_expression)

    def series(env: dict[Any, Any]) -> Scalar:
        start, end = whole(low(env)), whole(high(env))
        if may_be_level and end - start >= _LONG_SUM and not env.get(_LOOPS):
            fresh = {key: part for key, part in env.items() if isinstance(key, str)}
            if (total := _by_levels(lambda k: body(fresh | {name: k}), start, end)) is not None:
                return total
        indices = _indices(start, end)
        if not indices:
            return empty
        if is_sum and indices.start > 1 and _is_local(env, others):
            with contextlib.suppress(*UNDEFINED):  # the terms before its own may have no value
                return up_to(env, 1, indices.stop) - up_to(env, 1, indices.start)
        return up_to(env, indices.start, indices.stop)

    def up_to(env: dict[Any, Any], origin: int, stop: int) -> Scalar:
        """Partial results are kept, which makes the nested sums of explicit bounds affordable."""
        outer = tuple(env[other] if type(env[other]) is int else None for other in others)
        partial = env.setdefault((token, outer, origin), [empty])
        env[_TERMS] = env.get(_TERMS, 0) + max(stop - origin - len(partial) + 1, 1)
        if env[_TERMS] > _MAX_TERMS:
            raise OverflowError("too many terms")
        saved = env.get(name), env.get(_LOOPS, ())
        env[_LOOPS] = (*saved[1], name)
        try:
            for env[name] in range(origin + len(partial) - 1, stop):
                partial.append(_kept_short(join(partial[-1], body(env))))
        finally:
            env[name], env[_LOOPS] = saved
        return partial[stop - origin]

    return series


def _by_levels(term: Callable[[Exact], Exact], first: int, last: int) -> Exact | None:
    """The sum, if its terms take only a few values in turn, as do batch sizes that grow slowly."""
    total, stretches = Exact(0), [(first, last)]
    for _ in range(_MOST_STRETCHES):
        (low, high), value = stretches.pop(), None
        with contextlib.suppress(*UNDEFINED):
            value = term(Exact(low if low == high else arb(low).union(arb(high))))
        if value is not None and value.is_rational:
            total += value * (high - low + 1)
        elif low == high:
            return None
        else:
            stretches += [(low, (low + high) // 2), ((low + high) // 2 + 1, high)]
        if not stretches:
            return total
    return None


_LOOPS, _TERMS = ("open loops",), ("terms summed",)


def _kept_short(value: Scalar) -> Scalar:
    """In a loop a fraction's digits can grow without end, where a ball's cannot."""
    is_long = type(value) is Exact and value.is_rational and value.raw.height_bits() > 4000
    return Exact(arb(value.raw)) if is_long else value


def _is_local(env: dict[Any, Any], others: list[str]) -> bool:
    """Whether a sum inside a loop has terms that do not depend on that loop."""
    loops = env.get(_LOOPS, ())
    return bool(loops) and not any(name in loops for name in others)


def _loop(node: Any, exact: bool) -> Compiled:
    name = node.args[1].name
    body, second, third = (_compiled(node.args[k], exact) for k in (0, 2, 3))

    def maximum(env: dict[Any, Any]) -> Scalar:
        indices, found = _indices(second(env), third(env)), []
        saved = env.get(name), env.get(_LOOPS, ())
        env[_LOOPS], env[_TERMS] = (*saved[1], name), env.get(_TERMS, 0) + len(indices)
        for env[name] in indices:
            found.append(body(env))
        env[name], env[_LOOPS] = saved
        return _operations(exact)[sympy.Max](*found)

    def iterate(env: dict[Any, Any]) -> Scalar:
        if iterate in env and not env.get(_LOOPS):  # a bound may name it several times
            return env[iterate]
        value = second(env)
        fresh = {key: part for key, part in env.items() if isinstance(key, str)}  # no partial sums
        indices = _indices(1, third(env))
        env[_TERMS] = env.get(_TERMS, 0) + len(indices)
        for _ in indices:
            value = _kept_short(body(fresh | {name: value}))
        if not env.get(_LOOPS):
            env[iterate] = value
        return value

    return maximum if isinstance(node, MaxOver) else iterate
