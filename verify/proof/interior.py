"""Finds the most positive definite element of a subspace of block-diagonal matrices.

These problems have thousands of tiny blocks and dense constraints. A sparse solver spends most of
its time on their fill-in, so this is a plain primal-dual path-following method on batched arrays.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import accumulate
from typing import NamedTuple

import numpy as np
import scipy.linalg

Blocks = list[np.ndarray]  # for each size k, an array (…, count, k, k)


class Widest(NamedTuple):
    margin: float  # the least eigenvalue, where the mean one is 1
    weights: np.ndarray
    duals: Blocks  # if the margin is 0, no element that is semidefinite reaches into their range


def _flat(blocks: Blocks) -> np.ndarray:
    return np.concatenate([block.reshape(*block.shape[:-3], -1) for block in blocks], axis=-1)


def _like(blocks: Blocks, flat: np.ndarray) -> Blocks:
    """Cuts the first axis into the shapes of these blocks."""
    ends = accumulate(block.size for block in blocks)
    return [
        flat[end - block.size : end].reshape(block.shape + flat.shape[1:])
        for block, end in zip(blocks, ends, strict=True)
    ]


def _longest(inverse_roots: Blocks, moves: Blocks) -> float:
    pairs = zip(inverse_roots, moves, strict=True)
    lowest = min(np.linalg.eigvalsh(root @ move @ root.mT).min() for root, move in pairs)
    return 1.0 if lowest > -0.95 else -0.95 / lowest


def widest(basis: Blocks, enough: float, pay: Callable[[], None]) -> Widest:
    """`basis` is orthonormal, and only its first element has a trace. It stops at `enough`.

    It calls `pay` before each step, which raises once the budget is spent.
    """
    eyes = [np.broadcast_to(np.eye(block.shape[-1]), block.shape[1:]) for block in basis]
    size = _flat(eyes).sum()
    lead = size / (_flat([block[0] for block in basis]) @ _flat(eyes))
    # The slack is lead·basis[0] − Σ z·G, where the first G is the identity, so z[0] is the margin.
    G = np.ascontiguousarray(np.concatenate([_flat(eyes)[None], -_flat(basis)[1:]]).T)
    first, z = lead * _flat([block[0] for block in basis]), np.zeros(G.shape[1])
    z[0] = min(np.linalg.eigvalsh(lead * block[0]).min() for block in basis) - 1
    target, X = np.eye(len(z))[0], [eye / size for eye in eyes]
    for _ in range(60):
        pay()
        S = _like(X, first - G @ z)
        gap = _flat(X) @ _flat(S)
        if gap < 1e-11 or z[0] + gap < -1e-6 or z[0] > min(enough, 0.3 * gap):
            break
        try:
            X, z = _step(G, target, X, S, z, gap / size)
        except np.linalg.LinAlgError:
            break
    return Widest(float(z[0]), np.concatenate([[lead], z[1:]]), X)


def _step(
    G: np.ndarray, target: np.ndarray, X: Blocks, S: Blocks, z: np.ndarray, mu: float
) -> tuple[Blocks, np.ndarray]:
    """Mehrotra's predictor and corrector, along the HKM direction."""
    roots = [np.linalg.cholesky(x) for x in X]
    of_x, of_s = (
        [np.linalg.inv(r) for r in roots],
        [np.linalg.inv(np.linalg.cholesky(s)) for s in S],
    )
    inverses = [root.mT @ root for root in of_s]
    scaled = np.empty_like(G)
    for a, g, b, into in zip(of_s, _like(X, G), roots, _like(X, scaled), strict=True):
        if a.shape[-1] == 1:
            np.multiply(g, (a * b)[..., None], out=into)
        else:  # with the unknowns last, a·g·b is a few wide products, and not many tiny ones
            left = (a @ g.reshape(*a.shape[:2], -1)).reshape(g.shape)
            np.matmul(np.ascontiguousarray(b.mT)[:, None], left, out=into)
    schur = scaled.T @ scaled
    schur[np.diag_indices_from(schur)] *= 1 + 1e-14
    factor = scipy.linalg.cho_factor(schur, check_finite=False)

    def direction(wanted: Blocks) -> tuple[Blocks, Blocks, np.ndarray]:
        move = scipy.linalg.cho_solve(factor, target - _flat(wanted) @ G, check_finite=False)
        on_s = _like(X, -(G @ move))
        on_x = [w - x - x @ d @ i for w, x, d, i in zip(wanted, X, on_s, inverses, strict=True)]
        return [(d + d.mT) / 2 for d in on_x], on_s, move

    on_x, on_s, move = direction([0 * x for x in X])
    reach = _longest(of_x, on_x), _longest(of_s, on_s)
    ahead = (_flat(X) + reach[0] * _flat(on_x)) @ (_flat(S) + reach[1] * _flat(on_s))
    centring = max((ahead / (_flat(X) @ _flat(S))) ** 2, 0.02) * mu
    wanted = [centring * i - a @ b @ i for i, a, b in zip(inverses, on_x, on_s, strict=True)]
    on_x, on_s, move = direction(wanted)
    reach = _longest(of_x, on_x), _longest(of_s, on_s)
    return [x + reach[0] * d for x, d in zip(X, on_x, strict=True)], z + reach[1] * move
