"""Explicit last-iterate bounds, as functions of the step schedule.

The paper hides its constants. These were derived for this project along its proofs: see
docs/last-iterate.md.
"""

from dataclasses import dataclass
from typing import Any

from sympy import Max, Min, Product, Sum, Symbol, ceiling, floor, harmonic, sqrt

from ..notation import G1, G2, R2, T, decay, mu, n, step, t
from ..symbols import MaxOver

_a, _b, _j, _k, _m, _r, _u = (Symbol(name, integer=True, positive=True) for name in "abjkmru")
_round = Symbol("i", integer=True, nonnegative=True)
c = n / Max(n - 1, 1)
epochs = ceiling(T / n)


@dataclass(frozen=True)
class Schedule:
    """The step η and the weight γ = η·Π(1 + mu·η) over the earlier steps, both in terms of t."""

    eta: Any
    gamma: Any

    def weight(self, index: Any) -> Any:
        return self.gamma.xreplace({t: index})


def _plain(eta: Any) -> Schedule:
    return Schedule(eta, eta)


_shrinking: Any = step / (1 + decay * (t - 1))
CONSTANT, SQRT = _plain(step), _plain(step / sqrt(t))
DECAY = _plain(step * (epochs - ceiling(t / n) + 1) / epochs)
STRONGLY_CONVEX = Schedule(2 / (mu * t), (t + 1) / mu)
GENERAL = Schedule(
    _shrinking, _shrinking * Product(1 + mu * _shrinking.xreplace({t: _m}), (_m, 1, t - 1))
)


def last_iterate(schedule: Schedule, phi: Any) -> Any:
    """Lemma 5.1."""
    remaining = Sum(schedule.weight(_b), (_b, _a, T))
    noise = Sum((schedule.gamma * schedule.eta).xreplace({t: _a}) / remaining, (_a, 1, T))
    return R2 / (2 * Sum(schedule.weight(_a), (_a, 1, T))) + 2 * (G2**2 + phi) * noise


def _drift(schedule: Schedule, first: Any) -> Any:
    return 2 * G1 * G2 * sqrt(c * Sum(schedule.weight(_k) ** 2, (_k, first, _u - 1)))


def phi_reshuffled(schedule: Schedule) -> Any:
    """Lemma B.4."""
    epoch_start = n * floor((_u - 1) / n) + 1
    swap = 2 * G2**2 * schedule.weight(_j) + _drift(schedule, _j + 1)
    return MaxOver(Sum(swap, (_j, epoch_start, _u - 1)) / (n * schedule.weight(_u)), _u, 1, T)


def phi_shuffled_once(schedule: Schedule) -> Any:
    """Lemma B.6."""
    one_position = Sum(schedule.weight(_r + n * _round), (_round, 0, floor((_u - 1 - _r) / n)))
    visits = (
        MaxOver(one_position, _r, 1, Min(n, _u)) + Sum(schedule.weight(_k), (_k, 1, _u - 1)) / n
    )
    return MaxOver((2 * G2**2 * visits + _drift(schedule, 1)) / schedule.weight(_u), _u, 1, T)


# With a constant step the sums collapse. The tests hold these against the general forms.
_earlier = Min(T, n) - 1
PHI_RESHUFFLED_CONSTANT = (
    2 * G2**2 * _earlier + 2 * G1 * G2 * sqrt(c) * Sum(sqrt(_j), (_j, 1, _earlier - 1))
) / n
PHI_SHUFFLED_ONCE_CONSTANT = 2 * G2**2 * (ceiling((T - 1) / n) + (T - 1) / n) + 2 * G1 * G2 * sqrt(
    c * (T - 1)
)


def last_iterate_constant(phi: Any) -> Any:
    return R2 / (2 * step * T) + 2 * (G2**2 + phi) * step * harmonic(T)


def suffix_mean(bound: Any) -> Any:
    """The mean of a bound over the last n horizons."""
    return Sum(bound.xreplace({T: _a}), (_a, T - n + 1, T)) / n


ANY_ORDER = R2 / (2 * step * T) + step * n * (G1**2 / 2 + G2**2 / n) * harmonic(T / n)

# Closed forms above the explicit bounds, for T a multiple of n. They give the orders.
_phi_rr = 2 * G2**2 + 4 * sqrt(n) * G1 * G2 / 3
_phi_so = 4 * T / n * G2**2 + 2 * sqrt(2 * T) * G1 * G2  # as c ≤ 2


def _strongly_convex_envelope(phi: Any) -> Any:
    return mu * R2 / T**2 + 16 * (G2**2 + phi) * harmonic(T) / (mu * T)


ENVELOPES = {
    "constant": last_iterate_constant(_phi_rr),
    "sqrt": (R2 / (2 * step) + 4 * (5 * G2**2 + 3 * sqrt(n) * G1 * G2) * step * harmonic(T))
    / sqrt(T),
    "decay": R2 / (step * T) + 2 * (G2**2 + _phi_rr) * step * (4 + harmonic(n) * n / T),
    "suffix": R2 * harmonic(n) / (2 * step * T) + 2 * (G2**2 + _phi_rr) * step * harmonic(T),
    "strong_rr": _strongly_convex_envelope(_phi_rr),
    "once": last_iterate_constant(_phi_so),
    "strong_so": _strongly_convex_envelope(_phi_so),
}
