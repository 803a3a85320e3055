"""What every kind of claim has, and the kinds that run no method."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import sympy

from ..solvers.errors import RatecheckError
from ..solvers.exact import Exact
from .built import Recorded
from .classes import as_expression
from .evaluate import require_supported
from .ranges import Ranges, replaced, with_own_indices
from .symbols import t
from .written import require_untested, with_sign


@dataclass(frozen=True)
class Paper:
    """`letters` gives the paper's own LaTeX for our symbols, by name."""

    citation: str
    title: str
    letters: Mapping[str, str] = field(default_factory=dict)

    def at(self, label: str) -> Source:
        return Source(self, label)


@dataclass(frozen=True)
class Source:
    paper: Paper
    label: str

    def __str__(self) -> str:
        return f"{self.paper.citation}, {self.label}"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Statement(metaclass=Recorded):
    """`expected` only decides the exit code: no engine reads it."""

    id: str
    title: str = ""
    source: Source | str = ""
    expected: Literal["holds", "refuted", "no-bound"] = "holds"
    notes: str = ""
    repair: str = ""  # the id of the claim that mends this one
    defined_at: str = field(default="", init=False)  # file and line, for a user's claim

    def __post_init__(self) -> None:
        self._set("defined_at", _callers_line())
        if not isinstance(self.id, str) or not re.fullmatch(r"\w[\w.+-]{0,99}", self.id):
            raise RatecheckError(
                f"{self.id!r} cannot be a claim's id: use up to 100 letters, digits and . _ + -"
            )
        if self.expected not in ("holds", "refuted", "no-bound"):
            raise RatecheckError(f'{self.id}: `expected` must be "holds", "refuted" or "no-bound"')

    def _set(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)

    def _require_untested(self, symbols: Collection[sympy.Symbol]) -> None:
        require_untested(self.id, symbols, self.defined_at.rpartition(":")[0])

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.id}>"


def _callers_line() -> str:
    frame: Any = inspect.currentframe()
    builders = (__name__, f"{__package__}.claim", f"{__package__}.built", "dataclasses")
    while frame.f_globals.get("__name__") in builders:
        frame = frame.f_back
    is_ours = str(frame.f_globals.get("__name__")).startswith("ratecheck.")
    return "" if is_ours else f"{frame.f_code.co_filename}:{frame.f_lineno}"


def as_conditions(claim_id: str, given: Any) -> tuple[Any, ...]:
    conditions = []
    for condition in given if isinstance(given, list | tuple) else [given]:
        if condition is False:
            raise RatecheckError(
                f"{claim_id}: a condition is False. Python's == does not build an equation: "
                "write Eq(step, 1 / L)"
            )
        if condition is sympy.false:
            raise RatecheckError(f"{claim_id}: a condition can never hold")
        if condition is not sympy.true:
            if not getattr(condition, "is_Relational", False):
                raise RatecheckError(
                    f"{claim_id}: {condition!r} is not a condition such as step <= 1 / L"
                )
            require_supported(condition)
            conditions.append(
                condition.func(*map(with_own_indices, condition.args), evaluate=False)
            )
    return tuple(conditions)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Inequality(Statement):
    """A scalar step of a proof: left ≤ bound, and whatever is in `also`, wherever `when` holds."""

    left: Any
    bound: Any
    when: Sequence[Any] = ()
    also: Sequence[Any] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("when", as_conditions(self.id, self.when))
        for name in ("left", "bound"):
            self._set(name, as_expression(getattr(self, name), f"{self.id}: `{name}`"))
            require_supported(getattr(self, name))
            self._set(name, with_own_indices(getattr(self, name)))
        self._require_untested(self.ranges.by_name.values())
        floats = set().union(
            *(part.atoms(sympy.Float) for part in (*self.conclusions, *self.conditions))
        )
        for number in floats:
            fraction = Exact(float(number)).raw
            if min(abs(fraction.p), fraction.q) > 10**11:
                raise RatecheckError(
                    f"{self.id}: {number} is a rounded number, and rounding can break a tight "
                    "inequality. Use ratecheck.sqrt, ratecheck.log or ratecheck.exp"
                )

    @cached_property
    def ranges(self) -> Ranges:
        parts = (self.left, self.bound, *self.when, *self.also)
        return Ranges(self.id, set().union(*(part.free_symbols for part in parts)), self.when)

    def _stated(self, relation: Any) -> Any:
        """No start is taken here, so t counts from 1."""
        from_one = {} if "t" in self.ranges.reach else {t: with_sign(t, "positive")}
        return replaced(self.ranges.stated(relation), from_one)

    @cached_property
    def conditions(self) -> list[Any]:
        """`when`, in the engines' symbols, and what sympy's own symbols assume of themselves."""
        return [*map(self._stated, (*self.when, *self.ranges.declared))]

    @cached_property
    def conclusions(self) -> list[Any]:
        main = sympy.Le(self.left, self.bound, evaluate=False)
        return [*map(self._stated, (main, *self.also))]


Permutation = tuple[int, ...]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SameLaw(Statement):
    """Two random outcomes have the same distribution, for every pair of indices (j, k).

    Each is a function of a uniform permutation, an independent uniform index, j and k. An
    outcome of None is conditioned away.
    """

    left: Callable[[Permutation, int, int, int], Hashable]
    right: Callable[[Permutation, int, int, int], Hashable]


@dataclass(frozen=True, kw_only=True)
class StatedOrder:
    """The order that a paper states for a bound, as the symbols in `growing` (and 1/eps) grow.

    With `gradients`, the count for T updates, it is the order of the gradients needed for
    accuracy eps. Without, it is the order of the bound itself, with the best step.
    """

    order: Any
    growing: Sequence[sympy.Symbol]
    at: Mapping[sympy.Symbol, Any] = field(default_factory=dict)
    gradients: Any = None
    up_to_logs: bool = False
    envelope: Any = None  # a closed form that is at least the bound, where that holds sums
