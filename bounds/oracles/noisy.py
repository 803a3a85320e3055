"""Gradients with an error that is known by its moments."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import sympy

from ...solvers.errors import RatecheckError
from ...solvers.sources import Handle
from ...solvers.vectors import Vector, sq
from ..classes import Property, with_constants
from ..unknowns import Composite, Unknown, distinct, source

_LIMITS = "variance second_moment strong_growth abc expected_smoothness relative_error"


def second_moment(G: Any) -> Property:
    """E‖g(x)‖² ≤ G² on the domain, where f is G-Lipschitz."""
    return with_constants("second_moment", G)


def strong_growth(rho: Any) -> Property:
    """E‖g(x)‖² ≤ rho·‖∇f(x)‖²."""
    return with_constants("strong_growth", rho)


def abc(A: Any, B: Any, C: Any) -> Property:
    """E‖g(x)‖² ≤ 2A·(f(x) − f*) + B·‖∇f(x)‖² + C, with B ≥ 1."""
    return with_constants("abc", A, B, C)


def expected_smoothness(L: Any, sigma2: Any) -> Property:
    """E‖g(x) − g(x*)‖² ≤ 2L·(f(x) − f*) for one draw at both, and E‖g(x*)‖² ≤ sigma2."""
    return with_constants("expected_smoothness", L, sigma2)


def relative_error(epsilon: Any) -> Property:
    """E‖g(x) − ∇f(x)‖² ≤ epsilon²·‖∇f(x)‖². Alone, it is an inexact gradient."""
    return with_constants("relative_error", epsilon)


def bias(beta: Any, zeta2: Any) -> Property:
    """‖E g(x) − ∇f(x)‖² ≤ beta·‖∇f(x)‖² + zeta2. The variance is then about E g(x)."""
    return with_constants("bias", beta, zeta2)


class _Noisy(Handle):
    def __call__(self, x: Vector) -> Vector:
        if self._draws() is None:
            raise TypeError("a noisy gradient can be called only in the method's update")
        unknown = self._unknown
        exact = self._f.full_grad(x) if unknown.of is None else self._of(x)
        answer = exact
        if "bias" in unknown.has:
            beta, zeta2 = map(self._number, unknown.has["bias"])
            answer = answer + self._error(x, beta * sq(exact) + zeta2, "_bias")
        return answer + self._spread(x, exact)

    def _of(self, x: Vector) -> Vector:
        term = self._lookup(self._unknown.of)
        return term(x) if callable(term) else term.grad(x)

    def _gap(self, x: Vector) -> Any:
        return self._f.full_value(x) - self._lookup("f_star")

    def _spread(self, x: Vector, exact: Vector) -> Vector:
        has = self._unknown.has
        if "second_moment" in has:
            return self._error(x, self._number(has["second_moment"][0]) ** 2 - sq(exact))
        if "abc" in has:
            A, B, C = map(self._number, has["abc"])
            return self._error(x, 2 * A * self._gap(x) + (B - 1) * sq(exact) + C)
        if "expected_smoothness" in has:  # the error is that at x*, plus its change from there
            room = 2 * self._number(has["expected_smoothness"][0]) * self._gap(x) - sq(exact)
            return self._error(self._error(x, part="_star") + self._error(x, room, "_change"))
        return self._error(exact if has.keys() & {"strong_growth", "relative_error"} else x)


@dataclass(frozen=True)
class NoisyGradient(Composite):
    of: str | None = None
    noun, handle = "a noisy gradient", _Noisy

    def describe(self, name: str) -> str:
        text = super().describe(name)
        return text if self.of is None else text.replace(" is ", f" of {self.of} is ", 1)

    def members(self) -> dict[str, Unknown]:
        has = self.has
        is_centred, found = bool(has.keys() & {"unbiased", "bias"}), {}
        if "bias" in has:
            found["_bias"] = source("steady", 1)
        if "expected_smoothness" in has:
            found["_star"] = source("fixed", has["expected_smoothness"][1])
            return found | {"_change": source("sized", 1), "": source("parallel", 1, True)}
        if has.keys() & {"second_moment", "abc"}:
            return {"": source("sized", 1, True)}
        if "strong_growth" in has:
            return {"": source("relative", has["strong_growth"][0] - 1, True)}
        if "relative_error" in has:
            return {"": source("relative", has["relative_error"][0] ** 2, is_centred)}
        return found | {"": source("fixed", has.get("variance", [None])[0], is_centred)}

    def conditions(self) -> list[Any]:
        floors = [self.has[k][at] for k, at in (("abc", 1), ("strong_growth", 0)) if k in self.has]
        return super().conditions() + [sympy.Ge(floor, 1) for floor in floors]

    def require_fit(self, claim: Any) -> None:
        """Each limit must leave room for a noise at every point, or the class would be empty."""
        has, needs = self.has, ""
        term = claim.unknowns.get(self.of)
        if self.of is not None and (term is None or term.kind == "noise"):
            needs = f"a function or an operator called {self.of}"
        elif self.of is None and not claim.has_sum:
            needs = "`of`, or the class of f, as in assume=[each(smooth(L))]"
        elif self.of is not None and has.keys() & {"second_moment", "abc", "expected_smoothness"}:
            needs = "to be of f itself, for this class of noise"
        elif has.keys() & {"abc", "expected_smoothness"} and (
            claim.has_regulariser or any(u.kind != "noise" for u in claim.unknowns.values())
        ):
            needs = "a problem with no term but f, for this class of noise"
        for name, wanted in (("second_moment", "lipschitz"), ("expected_smoothness", "smooth")):
            given = claim.assumption("each", wanted)
            if name in has and (given is None or given.constant != has[name][0]):
                needs = needs or f"each({wanted}({has[name][0]})) in `assume`"
        if needs:
            raise RatecheckError(f"{claim.id}: a noisy gradient is about f. It needs {needs}")


def noisy_gradient(*properties: Property, of: str | None = None) -> Unknown:
    """Each call g(x) gives ∇f(x) plus a fresh error. `of` names an unknown to stand for f."""
    made = NoisyGradient(
        "noise", distinct("noisy_gradient", properties, f"unbiased bias {_LIMITS}"), of=of
    )
    names = made.has.keys()
    if len(names & {*_LIMITS.split()}) > 1 or {"unbiased", "bias"} <= names:
        raise RatecheckError("noisy_gradient(…) takes one limit on the error, and one on its mean")
    if {"bias", "relative_error"} <= names:
        raise RatecheckError("relative_error(…) limits the whole error, so it takes no bias(…)")
    centred = names - {"bias", "variance", "relative_error"}
    if centred and "unbiased" not in names:
        raise RatecheckError(f"noisy_gradient(…) takes {min(centred)} only with `unbiased`")
    return made
