"""The sqrt, log and exp that users call, in a method and in a claim alike."""

from __future__ import annotations

import hashlib
import math
import operator
from collections.abc import Callable
from typing import Any

import sympy
from flint import arb
from sympy.core.sympify import converter

from ..solvers import exact
from ..solvers.errors import RatecheckError
from ..solvers.exact import Exact
from .evaluate import UNDEFINED, evaluate
from .symbols import Enclosed

_MAX_NODES = 40  # sympy's time grows exponentially with the depth of nested roots
_MAX_BITS = 2000  # of a fraction; beyond the range of floats


class Irrational(float):
    """A number such as √2: a float to NumPy, and its own expression to sympy and to exact runs."""

    expression: Any

    @classmethod
    def of(cls, expression: Any) -> Irrational:
        expression = _enclosed(expression) if _is_large(expression) else expression
        number = cls(evaluate(expression, {}, exact=False))
        number.expression = expression
        return number

    @property
    def exactly(self) -> Exact:
        return evaluate(self.expression, {})

    def __neg__(self) -> Irrational:
        return Irrational.of(-self.expression)


def _is_large(expression: Any) -> bool:
    """What is made from an enclosed number has no closed form to keep."""
    nodes = list(sympy.preorder_traversal(expression))
    return len(nodes) > _MAX_NODES or any(
        isinstance(node, Enclosed)
        or (node.is_Rational and max(abs(node.p), node.q).bit_length() > _MAX_BITS)
        for node in nodes
    )


def _enclosed(expression: Any) -> Any:
    """The same number as one atom, named by its computation, so that equal atoms are equal."""
    if isinstance(expression, Enclosed):
        return expression
    try:
        ball = Exact(arb(evaluate(expression, {}).raw))
        low, high = ball.rational(-1), ball.rational(1)
    except UNDEFINED:  # such as the root of a hidden zero
        return expression
    if high - low > max(abs(high), Exact(1)) / 10**15:
        raise RatecheckError(
            "a number computed from ratecheck.sqrt, log or exp has lost its accuracy over too "
            "many steps. Use a formula with less cancellation, or fewer steps"
        )
    unit = 2**_MAX_BITS
    ends = (sympy.Rational(end, unit) for end in (math.floor(low * unit), math.ceil(high * unit)))
    name = hashlib.sha256(_spelled(expression).encode()).digest()[:16]
    return Enclosed(*ends, int.from_bytes(name))


def _spelled(node: Any) -> str:
    if node.is_Rational:
        return f"{node.p:x}/{node.q:x}"
    return f"{type(node).__name__}({','.join(map(_spelled, node.args))})"


def _as_expression(number: float) -> Any:
    return (
        number.expression if isinstance(number, Irrational) else sympy.Rational(str(Exact(number)))
    )


def _arithmetic(name: str, is_reflected: bool) -> Callable[[Irrational, Any], Any]:
    apply, on_floats = getattr(operator, name), getattr(float, f"__{'r' * is_reflected}{name}__")

    def method(self: Irrational, other: Any) -> Any:
        if not isinstance(other, int | float):
            return NotImplemented
        if exact.run_is_exact() is False:
            return on_floats(self, other)
        operands = (other, self) if is_reflected else (self, other)
        if exact.run_is_exact():
            return apply(*map(Exact, operands))
        return Irrational.of(apply(*map(_as_expression, operands)))

    return method


for _name in ("add", "sub", "mul", "truediv", "pow"):
    setattr(Irrational, f"__{_name}__", _arithmetic(_name, False))
    setattr(Irrational, f"__r{_name}__", _arithmetic(_name, True))
converter[Irrational] = _as_expression


def _elementary(name: str) -> Callable[[Any], Any]:
    def function(value: Any) -> Any:
        if isinstance(value, int | float) and exact.run_is_exact() is None:
            getattr(exact, name)(value)  # raises where there is no real value
            return Irrational.of(getattr(sympy, name)(_as_expression(value)))
        return getattr(exact, name)(value)

    function.__name__ = function.__qualname__ = name
    function.__doc__ = f"`{name}` of a symbol or a number. It stays exact wherever that matters."
    return function


sqrt, log, exp = _elementary("sqrt"), _elementary("log"), _elementary("exp")
