"""Formulas that authors write in Python. To sympy, `s == 0` is just false, and `if s` true."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NoReturn

import sympy

from ..solvers.errors import RatecheckError
from .written import PythonTest, Written

_TESTED = "it tests a symbol in Python"


class _Any:
    """Any number, or one that is made from it. It has no truth value."""

    _op_priority = 100  # sympy then leaves `L * s` to this class

    def __init__(self, expression: Any) -> None:
        self.expression, self.free_symbols = expression, expression.free_symbols

    def _sympy_(self) -> Any:
        return self.expression

    def _refuse(self, *arguments: Any) -> NoReturn:
        raise TypeError(_TESTED)

    __eq__ = __bool__ = _refuse


def _passed_on(name: str) -> Callable[..., Any]:
    def method(self: _Any, *others: Any) -> Any:
        made = getattr(self.expression, name)(*(getattr(x, "expression", x) for x in others))
        return _Any(made) if isinstance(made, sympy.Expr) else made

    return method


for _name in ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow"):
    for _side in ("", "r"):
        setattr(_Any, f"__{_side}{_name}__", _passed_on(f"__{_side}{_name}__"))
for _name in ("neg", "pos", "abs", "lt", "le", "gt", "ge"):
    setattr(_Any, f"__{_name}__", _passed_on(f"__{_name}__"))


def formula_of(rule: Callable[[Any], Any], variable: sympy.Symbol) -> Any:
    """The rule at the variable. Raises TypeError if it took a branch that a symbol decides."""
    # What sympy's functions return, as in floor(s) == 0, is no longer an _Any.
    written = Written.named(variable.name, integer=bool(variable.is_integer))
    try:
        made = rule(_Any(written))
    except PythonTest:
        raise TypeError(_TESTED) from None
    made = made.expression if isinstance(made, _Any) else made
    return made.xreplace({written: variable}) if isinstance(made, sympy.Basic) else made


class _AsSympys(type(sympy.Piecewise)):  # type: ignore[misc]
    def __instancecheck__(cls, value: Any) -> bool:
        return isinstance(value, sympy.Piecewise)


class Piecewise(sympy.Piecewise, metaclass=_AsSympys):
    """Makes sympy's, which would silently drop the case (a, T == 0)."""

    def __new__(cls, *cases: Any, **options: Any) -> Any:
        for k, case in enumerate(cases, 1):
            test = case[-1] if isinstance(case, tuple | list) and case else None
            if test is False or (test is True and k < len(cases)):
                raise RatecheckError(
                    f"case {k} of Piecewise(…) has the condition {test}. Python's == and != build "
                    "no condition: write Eq(T, 0) or T > 0"
                )
        return sympy.Piecewise(*cases, **options)
