"""Whether the parts of a claim fit together. Each refusal names its cause."""

from __future__ import annotations

from collections.abc import Mapping

from ..solvers.errors import RatecheckError
from ..solvers.method import arguments_of, start_anywhere
from .claim_parts import ClaimParts
from .metrics import Exceeds
from .symbols import R2, RESERVED, V0, gap0, t
from .unknowns import Unknown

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


def require_one_constant_each(claim: ClaimParts) -> None:
    for assumption in claim.assume:
        first = claim.assumption(assumption.scope, assumption.name)
        if first is not assumption and not assumption.own:
            raise RatecheckError(f"{claim.id}: `assume` gives {assumption.name} two constants")


def require_named_unknowns(claim: ClaimParts) -> None:
    if not isinstance(claim.unknowns, Mapping) or not all(
        isinstance(name, str) and name.isidentifier() and isinstance(unknown, Unknown)
        for name, unknown in claim.unknowns.items()
    ):
        raise RatecheckError(
            f"{claim.id}: `unknowns` maps names to function(…), operator(…) or "
            'noisy_gradient(…), as in unknowns={"A": operator(monotone)}'
        )


def require_unknowns(claim: ClaimParts) -> None:
    if not claim.has_sum and claim.order:
        raise RatecheckError(
            f"{claim.id}: an order is about f, and nothing is assumed of f. "
            "Give its class, as in assume=[each(smooth(L))]"
        )
    for oracle in claim.oracles.values():
        oracle.require_fit(claim)
    if len(claim.members) < sum(len(unknown.members()) for unknown in claim.unknowns.values()):
        raise RatecheckError(f"{claim.id}: an unknown has the name of a part of another")
    for name in ("smooth_at", "quadratic"):
        if claim.assumption("each", name) and not claim.assumption("each", "smooth"):
            raise RatecheckError(f"{claim.id}: {name} needs each(smooth(L)) beside it")


def require_bound_symbols(claim: ClaimParts) -> None:
    ranged = claim.asked_symbols.union(
        claim.reading.only_signed, *(c.free_symbols for c in claim.conditions)
    )
    taken = {symbol.name for symbol in (*claim.symbols, *claim.definitions)} | claim.settings.keys()
    if clash := sorted(claim.unknowns.keys() & (taken | RESERVED - {"f"})):
        raise RatecheckError(f"{claim.id}: `{clash[0]}` is taken, and cannot name an unknown")
    for symbol in (s for s in claim.parameters if s not in claim.class_parameters):
        if symbol.name in _BOUND_BY_ASSUMPTION and not claim.has_adversary:
            hint = f"It needs the assumption {_BOUND_BY_ASSUMPTION[symbol.name]}"
        elif symbol not in ranged:
            hint = "The method does not use it, and no condition gives its range"
        else:
            continue
        raise RatecheckError(f"{claim.id}: nothing binds the symbol `{symbol}`. {hint}")
    if any(claim.expand(s).has(t) for p in claim.properties for s in p.symbols):
        raise RatecheckError(f"{claim.id}: the constant of a class cannot depend on `t`")
    if any(t in part.free_symbols for part in (claim.full_bound, *claim.conditions)):
        raise RatecheckError(f"{claim.id}: `t` belongs in `settings`; the horizon is `T`")
    in_classes = (claim.expand(s).free_symbols for p in claim.properties for s in p.symbols)
    measures = {R2, gap0, V0, *claim.measures, *claim.measured}  # sigma2 may name a variance
    if clash := sorted(map(str, set().union(*in_classes) & measures)):
        raise RatecheckError(
            f"{claim.id}: `{clash[0]}` is measured on the run, so it cannot be in the constant "
            "of a class. Use a symbol of your own"
        )
    required = {
        k for k, has_default in arguments_of(claim.method.update).items() if not has_default
    }
    # A start of the method's own may make these fields of the state. The run then decides.
    is_plain = claim.order is None and claim.method.start is start_anywhere
    if is_plain and {"order", "n"} & required - claim.settings.keys():
        raise RatecheckError(f"{claim.id}: the method asks for `order` or `n`. {NEEDS_ORDER}")
    bare = {a.constant for a in claim.assume}
    if stray := [symbol for symbol in claim.constants if symbol not in bare]:
        raise RatecheckError(
            f"{claim.id}: `assume` has {stray[0]} only inside an expression. Give the constant "
            "as a bare symbol, as in smooth(L), and put any factor into `when` and `bound`"
        )


def require_measures(claim: ClaimParts) -> None:
    if isinstance(claim.metric.function, Exceeds) and V0 in claim.measured.keys() - claim.measures:
        raise RatecheckError(
            f"{claim.id}: the metric is a probability, so V0 would be 0 or 1. Say what it "
            "measures, as in measures={V0: lyapunov}"
        )
    if late := sorted(s.name for s in claim.used_by_run if claim.measured[s].last != 0):
        raise RatecheckError(
            f"{claim.id}: `{late[0]}` is measured after the start, so the method, a metric or "
            "a level cannot depend on it"
        )
