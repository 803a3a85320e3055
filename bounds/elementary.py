"""The sqrt, log and exp that users call, in a method and in a claim alike."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import sympy
from sympy.core.sympify import converter

from ..solvers import exact
from ..solvers.exact import Exact
from .evaluate import evaluate


class Irrational(float):
    """A number such as √2: a float to NumPy, and its own expression to sympy and to exact runs."""

    expression: Any

    @classmethod
    def of(cls, expression: Any) -> Irrational:
        number = cls(evaluate(expression, {}, exact=False))
        number.expression = expression
        return number

    @property
    def exactly(self) -> Exact:
        return evaluate(self.expression, {})

    def __neg__(self) -> Irrational:
        return Irrational.of(-self.expression)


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
