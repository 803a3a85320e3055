"""What a claim does not state, found by running its method on tiny instances."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
import sympy

from ...bounds.claim import Claim
from ...bounds.metrics import Metric
from ...bounds.symbols import T, n, t
from ...solvers.errors import OutsideClass, RatecheckError, Undecided, Unsupported
from ...solvers.exact import Scalar, to_float
from ...solvers.method import Driver, State, arguments_of
from ...solvers.oracle import Oracle
from ...solvers.orders import Draws, cyclic
from ...solvers.problems.quadratic import Quadratics
from ...solvers.vectors import Table, Vector

_UPDATES = 8
_MAX_OUTCOMES = 64  # of the coins tossed in one update
_FAILURES = (RatecheckError, OutsideClass, Undecided, Unsupported)


@dataclass(frozen=True)
class Cost:
    """The expected work of a run to the horizon T. What follows no formula is None."""

    gradients: Any
    epochs: Any


class _Scripted(Draws):
    """Visits the components in turn, and tosses coins as told."""

    def __init__(self, size: int, tosses: Sequence[bool]) -> None:
        super().__init__(cyclic, size)
        self.script, self.tosses = tosses, list[bool]()
        self.chance, self.drawn = 1.0, 0

    def next(self) -> int:
        self.drawn += 1
        return (self.drawn - 1) % self.n

    def coin(self, probability: Scalar) -> bool:
        heads = len(self.tosses) < len(self.script) and self.script[len(self.tosses)]
        self.tosses.append(heads)
        self.chance *= to_float(probability if heads else 1 - probability)
        if len(self.tosses) > _MAX_OUTCOMES:
            raise Unsupported("too many coins")
        return heads


class _Probe:
    """A run on n copies of x²/2, with every free vector at distance 1 from the minimiser."""

    def __init__(self, claim: Claim, rng: np.random.Generator) -> None:
        self.claim, self.rng = claim, rng
        self.n = int(rng.integers(4, 24)) if claim.order else 1
        self.f = Oracle(Quadratics(np.ones((self.n, 1, 1)), np.zeros((self.n, 1))))
        self.driver = Driver(claim.method, self.f, lambda name, update: self.values[name])
        self.values: dict[str, Any] = {"x_star": np.zeros(1), "f_star": 0.0}
        self.values |= {name: self._draw(value) for name, value in _arguments(claim).items()}
        self.values |= {"n": self.n, "T": _UPDATES + int(rng.integers(8))}
        self.values["permutation"] = range(self.n)

    def _draw(self, value: Any) -> float:
        is_whole = value.is_integer or value.has(sympy.ceiling, sympy.floor)
        return int(self.rng.integers(1, 5)) if is_whole else self.rng.uniform(0.1, 0.9)

    def point(self, name: str) -> Vector:
        return np.ones(1)

    vector = point

    def table(self, name: str) -> Table:
        return Table(np.ones((self.n, 1)))

    def advance(self, state: State, update: int) -> tuple[State, float, float]:
        """A next state, and the gradients and indices used, in expectation over the coins."""
        gradients = indices = 0.0
        scripts: list[list[bool]] = [[]]
        for script in scripts:
            draws, before = _Scripted(self.n, script), self.f.gradients
            after = self.driver.advance(state, update, draws)
            gradients += draws.chance * (self.f.gradients - before)
            indices += draws.chance * draws.drawn
            scripts += [[*draws.tosses[:k], True] for k in range(len(script), len(draws.tosses))]
            if len(scripts) > _MAX_OUTCOMES:
                raise Unsupported("too many coins")
        return after, gradients, indices


def _arguments(claim: Claim) -> dict[str, Any]:
    """What a method may ask for by name, each as an expression."""
    symbols = {symbol.name: symbol for symbol in sorted(claim.symbols - {n, t}, key=str)}
    return symbols | claim.full_settings


def cost_of(claim: Claim) -> Cost:
    """An epoch is n indices drawn from the order, or one update of a method that draws none."""
    updates = sympy.Max(T, claim.metric.last)
    start, gradients, indices = _counts(claim)
    if start is not None and gradients is not None:
        total = start + _summed(gradients, updates)
    else:
        stated = claim.stated_order and claim.stated_order.gradients
        total = None if stated is None else claim.expand(sympy.S.One * stated)
    if indices is None:
        return Cost(total, None)
    return Cost(total, updates if indices == 0 else _summed(indices, updates) / n)


def _counts(claim: Claim) -> tuple[Any, Any, Any]:
    """Formulas for the gradients of the start, and the gradients and indices of update t."""
    asked = {*arguments_of(claim.method.start), *arguments_of(claim.method.update)}
    arguments = {name: value for name, value in _arguments(claim).items() if name in asked}
    factors = [sympy.S.One, *arguments.values(), t]
    rng = np.random.default_rng(0)
    starts, updates = [], []
    try:
        for _ in range(3 * len(factors) + 4):
            probe = _Probe(claim, rng)
            row = [1, *(probe.values[name] for name in arguments)]
            with np.errstate(all="ignore"):
                state = probe.driver.start(probe)
                starts.append((probe.n, [*row, 0], probe.f.gradients))
                for update in range(1, _UPDATES + 1):
                    state, *used = probe.advance(state, update)
                    updates.append((probe.n, [*row, update], used))
    except _FAILURES:
        return None, None, None
    gradients, indices = ([(size, row, used[k]) for size, row, used in updates] for k in (0, 1))
    return _fit(factors, starts), _fit(factors, gradients), _fit(factors, indices)


def _fit(factors: Sequence[Any], samples: Sequence[tuple[int, Sequence[float], float]]) -> Any:
    """Σ (a + b·n)·factor with simple fractions a and b, if that explains every sample."""
    powers = (0, 1) if len({size for size, _, _ in samples}) > 1 else (0,)
    rows = np.array([[size**k * x for k in powers for x in row] for size, row, _ in samples], float)
    counts = np.array([count for _, _, count in samples], float)
    if not np.isfinite(counts).all():
        return None
    weights = [Fraction(w).limit_denominator(24) for w in np.linalg.lstsq(rows, counts)[0]]
    if not np.allclose(rows @ np.array(weights, float), counts, rtol=0, atol=1e-8):
        return None
    terms = [n**k * factor for k in powers for factor in factors]
    return sum(sympy.Rational(w) * term for w, term in zip(weights, terms, strict=True))


def _summed(per_update: Any, updates: Any) -> Any:
    if per_update.is_polynomial(t):
        return sympy.summation(per_update, (t, 1, updates))
    return sympy.Sum(per_update, (t, 1, updates))


def size_of(claim: Claim, measure: Metric) -> Any:
    """A measure of the start, in terms of n, when each free vector is at distance 1 from x*.

    None if it depends on more than n, as a weighted Lyapunov function does.
    """
    rng = np.random.default_rng(0)
    samples = []
    try:
        for _ in range(6):
            probe = _Probe(claim, rng)
            size = probe.driver.call(measure.function, probe.driver.start(probe), 0)
            samples.append((probe.n, [1], to_float(size)))
    except _FAILURES:
        return None
    return _fit([sympy.S.One], samples) or None
