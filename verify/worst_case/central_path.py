"""A primal-dual interior-point method whose linear systems have one unknown for each row.

A general solver has one for each entry of the Gram matrix, and pays the sixth power of its size.
This takes Mehrotra's predictor and corrector, in Nesterov and Todd's scaling.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from ..tracing import heartbeat
from .conic import Answer, Blocks, Conic

_MOST_STEPS, _FIRST_SIZE = 60, 1.0


class _Pair(NamedTuple):
    """Or a move of it. An equation has the slack 0."""

    blocks: Blocks
    slacks: np.ndarray
    values: np.ndarray
    duals: Blocks
    multipliers: np.ndarray


def follow(conic: Conic) -> Iterator[tuple[Answer, float]]:
    """Each iterate, with the largest of its gap and its residuals. It ends where it stalls."""
    signed = 1.0 * ~conic.is_equation
    eyes = [_FIRST_SIZE * np.eye(size) for size in conic.sizes]
    price = max(1.0, *(float(np.linalg.norm(part)) for part in (*conic.cost, conic.value_cost)))
    duals = [price * eye for eye in eyes], price * _FIRST_SIZE * signed
    now = _Pair(eyes, _FIRST_SIZE * signed, np.zeros(len(conic.value_cost)), *duals)
    with contextlib.suppress(np.linalg.LinAlgError):
        for _ in range(_MOST_STEPS):
            heartbeat.beat()
            newton = _Newton(conic, now)
            yield Answer(now.blocks, now.values, now.multipliers), newton.distance
            now = newton.advanced()


class _Newton:
    def __init__(self, conic: Conic, now: _Pair) -> None:
        self.conic, self.now, self.signed = conic, now, ~conic.is_equation
        y = now.multipliers
        self.primal = (
            conic.apply(now.blocks) + conic.values @ now.values + conic.constants - now.slacks
        )
        parts = zip(conic.cost, conic.adjoint(y), now.duals, strict=True)
        self.dual, self.free = (
            [-c - a - z for c, a, z in parts],
            conic.value_cost + y @ conic.values,
        )
        self.gap = sum(map(np.vdot, now.blocks, now.duals)) + now.slacks @ y
        residuals = (self.primal, self.free, *self.dual)
        self.distance = float(max(self.gap, *(abs(r).max(initial=0) for r in residuals)))

    def _scaling(self) -> tuple[Blocks, list[np.ndarray]]:
        """Roots R, in whose coordinates both matrices are the same diagonal one."""
        roots, diagonals = [], []
        for x, z in zip(self.now.blocks, self.now.duals, strict=True):
            lower = np.linalg.cholesky(x)
            _, singular, axes = np.linalg.svd(np.linalg.cholesky(z).T @ lower)
            roots.append(lower @ axes.T / np.sqrt(singular))
            diagonals.append(singular)
        return roots, diagonals

    def _solver(
        self, roots: Blocks, ratios: np.ndarray
    ) -> Callable[..., tuple[np.ndarray, np.ndarray]]:
        """For M·y + B·f = top and Bᵀy = bottom. Adding BBᵀ to M makes it definite."""
        schur, values = self.conic.schur(roots), self.conic.values
        diagonal = np.diag_indices_from(schur)
        schur[diagonal] += ratios
        weight = np.median(schur[diagonal]) * 1e-3
        for shift in (1e-14, 1e-11, 1e-8):
            whole = weight * values @ values.T
            whole += schur
            whole[diagonal] += shift * (whole[diagonal] + weight)
            with contextlib.suppress(np.linalg.LinAlgError):
                factor = cho_factor(whole.T, overwrite_a=True, check_finite=False)  # with no copy
                break
        else:
            raise np.linalg.LinAlgError
        across = cho_solve(factor, values, check_finite=False)
        inner = np.linalg.pinv(values.T @ across, 1e-15, hermitian=True)

        def solve(top: np.ndarray, bottom: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            y, f = 0 * top, 0 * bottom
            for _ in range(2):
                rest = bottom - y @ values
                plain = cho_solve(
                    factor, top - schur @ y - values @ (f - weight * rest), check_finite=False
                )
                more = inner @ (plain @ values - rest)
                y, f = y + plain - across @ more, f + more
            return y, f

        return solve

    def advanced(self) -> _Pair:
        conic, now, signed = self.conic, self.now, self.signed
        roots, diagonals = self._scaling()
        safe = np.where(signed, now.multipliers, 1)
        solve = self._solver(roots, now.slacks / safe)

        def direction(wanted: Blocks, products: np.ndarray) -> tuple[_Pair, Blocks, Blocks]:
            """With the moves of both matrices in the scaled coordinates, whose sum is `wanted`."""
            parts = zip(roots, wanted, self.dual, strict=True)
            known = [r @ (w - r.T @ d @ r) @ r.T for r, w, d in parts]
            y, f = solve(products / safe - self.primal - conic.apply(known), -self.free)
            duals = [d - a for d, a in zip(self.dual, conic.adjoint(y), strict=True)]
            on_z = [r.T @ z @ r for r, z in zip(roots, duals, strict=True)]
            on_x = [w - z for w, z in zip(wanted, on_z, strict=True)]
            blocks = [r @ (x + x.T) @ r.T / 2 for r, x in zip(roots, on_x, strict=True)]
            return _Pair(blocks, (products - now.slacks * y) / safe, f, duals, y), on_x, on_z

        def longest(moves: Blocks, numbers: np.ndarray, move: np.ndarray) -> float:
            pairs = zip(moves, diagonals, strict=True)
            falls = [np.linalg.eigvalsh(m / np.sqrt(np.outer(d, d)))[0] for m, d in pairs]
            return 1 / max(-min(*falls, (move[signed] / numbers[signed]).min(initial=0)), 1e-9)

        def reach(move: _Pair, on_x: Blocks, on_z: Blocks, share: float) -> tuple[float, float]:
            primal = longest(on_x, now.slacks, move.slacks)
            dual = longest(on_z, now.multipliers, move.multipliers)
            return min(share * primal, 1), min(share * dual, 1)

        products = now.slacks * now.multipliers
        move, on_x, on_z = direction([-np.diag(d) for d in diagonals], -products)
        lengths = reach(move, on_x, on_z, 1)
        ahead = _moved(now, move, *lengths)
        gap = sum(map(np.vdot, ahead.blocks, ahead.duals)) + ahead.slacks @ ahead.multipliers
        centre = min(max(gap / self.gap, 0), 1) ** 2 * self.gap / (sum(conic.sizes) + signed.sum())
        wanted = [
            (2 * np.diag(centre - d * d) - x @ z - z @ x) / np.add.outer(d, d)
            for d, x, z in zip(diagonals, on_x, on_z, strict=True)
        ]
        move, on_x, on_z = direction(
            wanted, (centre - products - move.slacks * move.multipliers) * signed
        )
        return _moved(now, move, *reach(move, on_x, on_z, 0.9 + 0.09 * min(lengths)))


def _moved(now: _Pair, move: _Pair, primal: float, dual: float) -> _Pair:
    return _Pair(
        [x + primal * d for x, d in zip(now.blocks, move.blocks, strict=True)],
        now.slacks + primal * move.slacks,
        now.values + primal * move.values,
        [z + dual * d for z, d in zip(now.duals, move.duals, strict=True)],
        now.multipliers + dual * move.multipliers,
    )
