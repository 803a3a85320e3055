"""The gradients that a method takes, as formulas fitted to its runs on a tiny instance.

A trace would not do: it keeps only the calls that differ and whose answers are used, and it cannot
follow every method.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import sympy

from ...bounds.claim import Claim
from ...bounds.symbols import n, t
from ...solvers.errors import OutsideClass, RatecheckError, Undecided, Unsupported
from ...solvers.exact import Scalar, to_float
from ...solvers.method import Driver, State, arguments_of
from ...solvers.oracle import Oracle
from ...solvers.orders import Draws, cyclic
from ...solvers.problems.quadratic import Quadratics
from ...solvers.vectors import Table, Vector

_MAX_OUTCOMES = 64  # of the coins tossed in one update
FAILURES = (RatecheckError, OutsideClass, Undecided, Unsupported)


class Counts(NamedTuple):
    """In expectation over the coins. What follows no formula is None."""

    at_start: Any  # gradients
    gradients: Any  # in update t
    indices: Any  # drawn in update t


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


class Probe:
    """A run on n copies of x²/2, with every free vector at distance 1 from the minimiser."""

    def __init__(self, claim: Claim, rng: np.random.Generator) -> None:
        self.claim, self.rng = claim, rng
        self.n = int(rng.integers(4, 12)) if claim.order else 1
        self.updates = max(8, self.n + 2)  # enough to meet what is done only once an epoch
        self.f = Oracle(Quadratics(np.ones((self.n, 1, 1)), np.zeros((self.n, 1))))
        self.driver = Driver(claim.method, self.f, lambda name, update: self.values[name])
        self.values: dict[str, Any] = {"x_star": np.zeros(1), "f_star": 0.0}
        self.values |= {name: self._draw(value) for name, value in _arguments(claim).items()}
        self.values |= {"n": self.n, "T": self.updates + int(rng.integers(8))}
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


def counts_of(claim: Claim) -> Counts:
    asked = {*arguments_of(claim.method.start), *arguments_of(claim.method.update)}
    arguments = {name: value for name, value in _arguments(claim).items() if name in asked}
    factors = [sympy.S.One, *arguments.values(), t]
    rng = np.random.default_rng(0)
    starts, updates = [], []
    try:
        for _ in range(3 * len(factors) + 4):
            probe = Probe(claim, rng)
            row = [1, *(probe.values[name] for name in arguments)]
            with np.errstate(all="ignore"):
                state = probe.driver.start(probe)
                starts.append((probe.n, [*row, 0], probe.f.gradients))
                for update in range(1, probe.updates + 1):
                    state, *used = probe.advance(state, update)
                    updates.append((probe.n, [*row, update], used))
    except FAILURES:
        return Counts(None, None, None)
    gradients, indices = ([(size, row, used[k]) for size, row, used in updates] for k in (0, 1))
    return Counts(*(fitted(factors, samples) for samples in (starts, gradients, indices)))


def fitted(factors: Sequence[Any], samples: Sequence[tuple[int, Sequence[float], float]]) -> Any:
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
