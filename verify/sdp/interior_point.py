"""A primal-dual interior-point method: Mehrotra's predictor-corrector, in Nesterov–Todd scaling.

Its linear systems have one unknown for each constraint. Clarabel's have one for each entry of the
blocks, which is too slow for one large block, and for many small ones under dense constraints.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs

from .constraints import Blocks, inner
from .program import Answer, Sdp

_MOST_STEPS = 60


class Variables(NamedTuple):
    """The primal and the dual variables, or a direction in them. An equation's slack is 0."""

    blocks: Blocks
    slacks: np.ndarray
    free: np.ndarray
    dual_blocks: Blocks
    multipliers: np.ndarray


class Iterate:
    """A point inside the cones, with how far it is from solving the program."""

    def __init__(self, sdp: Sdp, at: Variables) -> None:
        self.at, self.answer = at, Answer(at.blocks, at.free, at.multipliers)
        self.gap = inner(at.blocks, at.dual_blocks) + float(at.slacks @ at.multipliers)
        self._sdp = sdp

    @cached_property
    def residuals(self) -> tuple[np.ndarray, np.ndarray, Blocks]:
        """Those of the constraints, of Bᵀy = −c, and of the dual blocks."""
        sdp, at = self._sdp, self.at
        pairs = zip(sdp.dual_blocks(at.multipliers), at.dual_blocks, strict=True)
        return (
            sdp.slacks(at.blocks, at.free) - at.slacks,
            sdp.free_cost + at.multipliers @ sdp.free_weights,
            [wanted - z for wanted, z in pairs],
        )

    @property
    def distance(self) -> float:
        """The largest of the gap and the residuals."""
        primal, free, dual = self.residuals
        return float(max(self.gap, *(abs(r).max(initial=0) for r in (primal, free, *dual))))


def central_path(sdp: Sdp, start: Variables | None = None) -> Iterator[Iterate]:
    """Yields each iterate, until the method stalls. The caller stops it, and counts the work."""
    at = start or _cold_start(sdp)
    with contextlib.suppress(np.linalg.LinAlgError):
        for _ in range(_MOST_STEPS):
            yield (iterate := Iterate(sdp, at))
            at = _Newton(sdp, iterate).step()


def identities(like: Blocks) -> Blocks:
    return [np.eye(block.shape[-1]) + np.zeros_like(block) for block in like]


def _cold_start(sdp: Sdp) -> Variables:
    ones, eyes = np.where(sdp.is_equation, 0.0, 1.0), identities(sdp.cost)
    price = max(1.0, *(float(np.linalg.norm(part)) for part in (*sdp.cost, sdp.free_cost)))
    free = np.zeros(len(sdp.free_cost))
    return Variables(eyes, ones, free, [price * eye for eye in eyes], price * ones)


def _scaling(x: np.ndarray, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """R and the vector d, with R⁻¹XR⁻ᵀ = RᵀZR = diag(d)."""
    if x.shape[-1] == 1:
        if not min(x.min(), z.min()) > 0:
            raise np.linalg.LinAlgError
        return (x / z) ** 0.25, np.sqrt(x * z)[..., 0]
    lower = np.linalg.cholesky(x)
    product = np.linalg.cholesky(z).mT @ lower
    # Near the central path this is well conditioned, so it needs no singular value decomposition.
    squares, axes = np.linalg.eigh(product.mT @ product)
    if not squares.min() > 0:
        raise np.linalg.LinAlgError
    return lower @ axes / squares[..., None, :] ** 0.25, np.sqrt(squares)


def _least_eigenvalue(block: np.ndarray) -> float:
    return (block if block.shape[-1] == 1 else np.linalg.eigvalsh(block)).min()


def _cholesky(matrix: np.ndarray, floor: float) -> Callable[[np.ndarray], np.ndarray]:
    """Solves with a semidefinite matrix, whose diagonal is raised as far as rounding needs."""
    for shift in (1e-14, 1e-11, 1e-8):
        raised = matrix.copy()
        raised.flat[:: len(matrix) + 1] += shift * (matrix.diagonal() + floor)
        factor, failure = dpotrf(raised.T, overwrite_a=True, clean=False)
        if not failure:
            return lambda right: dpotrs(factor, right)[0]
    raise np.linalg.LinAlgError


def _saddle_point_solver(
    schur: np.ndarray, weights: np.ndarray
) -> Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]:
    """Solves M·y + B·f = top and Bᵀy = bottom. Adding a multiple of BBᵀ makes M definite."""
    if not weights.size:
        solve = _cholesky(schur, 1e-3 * schur.diagonal().min())
        return lambda top, bottom: (solve(top), bottom)
    multiple = 1e-3 * float(np.median(schur.diagonal()))
    augmented = multiple * weights @ weights.T
    augmented += schur
    solve = _cholesky(augmented, multiple)
    across = solve(weights)
    on_free = np.linalg.pinv(weights.T @ across, 1e-15, hermitian=True)

    def refined(top: np.ndarray, bottom: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        y, f = np.zeros_like(top), np.zeros_like(bottom)
        for _ in range(2):
            rest = bottom - y @ weights
            plain = solve(top - schur @ y - weights @ (f - multiple * rest))
            more = on_free @ (plain @ weights - rest)
            y, f = y + plain - across @ more, f + more
        return y, f

    return refined


class _Newton:
    """The Newton system at an iterate. In a direction, both kinds of block are scaled."""

    def __init__(self, sdp: Sdp, iterate: Iterate) -> None:
        self._sdp, self._iterate, at = sdp, iterate, iterate.at
        self._is_signed = ~sdp.is_equation
        self._divisors = np.where(self._is_signed, at.multipliers, 1)
        scalings = list(map(_scaling, at.blocks, at.dual_blocks))
        self._roots = [root for root, _ in scalings]
        self._eyes = [np.eye(d.shape[-1]) for _, d in scalings]
        self._columns = [d[..., None] for _, d in scalings]
        self._means = [np.sqrt(d * d.mT) for d in self._columns]
        self._residual = self._scaled(iterate.residuals[2])
        schur = sdp.constraints.schur(self._roots)
        schur.flat[:: len(schur) + 1] += at.slacks / self._divisors
        self._solve = _saddle_point_solver(schur, sdp.free_weights)

    def _scaled(self, dual_blocks: Blocks) -> Blocks:
        return [r.mT @ z @ r for r, z in zip(self._roots, dual_blocks, strict=True)]

    def _unscaled(self, blocks: Blocks) -> Blocks:
        return [r @ x @ r.mT for r, x in zip(self._roots, blocks, strict=True)]

    def _direction(self, sums: Blocks, products: np.ndarray) -> tuple[Variables, Blocks]:
        """The direction with ΔX + ΔZ = `sums` and y·Δs + s·Δy = `products`, and ΔZ unscaled."""
        constraints, (primal, free, dual) = self._sdp.constraints, self._iterate.residuals
        known = self._unscaled(list(map(np.subtract, sums, self._residual)))
        y, f = self._solve(products / self._divisors - primal - constraints.apply(known), -free)
        unscaled = list(map(np.subtract, dual, constraints.adjoint(y)))
        on_z = self._scaled(unscaled)
        slacks = (products - self._iterate.at.slacks * y) / self._divisors
        return Variables(list(map(np.subtract, sums, on_z)), slacks, f, on_z, y), unscaled

    def _length(self, blocks: Blocks, numbers: np.ndarray, move: np.ndarray, share: float) -> float:
        """This share of the way to the boundary of the cones, but at most a full step."""
        falls = map(_least_eigenvalue, map(np.divide, blocks, self._means))
        fall = min(*falls, (move[self._is_signed] / numbers[self._is_signed]).min(initial=0))
        return share / max(-fall, share)

    def _lengths(self, move: Variables, share: float) -> tuple[float, float]:
        at = self._iterate.at
        return (
            self._length(move.blocks, at.slacks, move.slacks, share),
            self._length(move.dual_blocks, at.multipliers, move.multipliers, share),
        )

    def step(self) -> Variables:
        at, gap = self._iterate.at, self._iterate.gap
        diagonals = list(map(np.multiply, self._columns, self._eyes))
        products = at.slacks * at.multipliers
        predictor, _ = self._direction([-d for d in diagonals], -products)
        lengths = self._lengths(predictor, 1)
        ahead = _moved(at._replace(blocks=diagonals, dual_blocks=diagonals), predictor, *lengths)
        reduction = min(max(Iterate(self._sdp, ahead).gap / gap, 0), 1)
        order = sum(d.size for d in self._columns) + self._is_signed.sum()
        centre = reduction**2 * gap / order
        second_order = map(np.matmul, predictor.blocks, predictor.dual_blocks)
        sums = [
            (2 * (centre - d * d) * eye - xz - xz.mT) / (d + d.mT)
            for d, eye, xz in zip(self._columns, self._eyes, second_order, strict=True)
        ]
        products = centre - products - predictor.slacks * predictor.multipliers
        move, on_z = self._direction(sums, np.where(self._is_signed, products, 0))
        lengths = self._lengths(move, 0.9 + 0.09 * min(lengths))
        on_x = [(x + x.mT) / 2 for x in self._unscaled(move.blocks)]
        return _moved(at, move._replace(blocks=on_x, dual_blocks=on_z), *lengths)


def _moved(at: Variables, move: Variables, primal: float, dual: float) -> Variables:
    return Variables(
        [x + primal * d for x, d in zip(at.blocks, move.blocks, strict=True)],
        at.slacks + primal * move.slacks,
        at.free + primal * move.free,
        [z + dual * d for z, d in zip(at.dual_blocks, move.dual_blocks, strict=True)],
        at.multipliers + dual * move.multipliers,
    )
