"""Formulas that authors write in Python. To sympy, `s == 0` is just false, and `if s` true."""

from __future__ import annotations

import dis
import sys
from collections.abc import Callable
from types import FrameType
from typing import Any, NoReturn

import sympy

from ..solvers.errors import RatecheckError

_TESTS = {dis.opmap["COMPARE_OP"], dis.opmap["CONTAINS_OP"]}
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
    compared: list[Any] = []

    def watch(frame: FrameType, event: str, argument: Any) -> None:
        """What sympy's functions return, as in floor(s) == 0, is no longer an _Any."""
        caller = frame.f_back
        if (
            event == "call"
            and frame.f_code.co_name in ("__eq__", "__ne__")
            and caller is not None
            and not str(caller.f_globals.get("__name__")).startswith("sympy")
            and caller.f_code.co_code[caller.f_lasti] in _TESTS
        ):
            compared.extend(frame.f_locals.get(side) for side in ("self", "other"))

    earlier = sys.getprofile()
    sys.setprofile(watch)
    try:
        made = rule(_Any(variable))
    finally:
        sys.setprofile(earlier if callable(earlier) else None)
    if any(isinstance(side, sympy.Basic) and side.free_symbols for side in compared):
        raise TypeError(_TESTED)
    return made.expression if isinstance(made, _Any) else made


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
