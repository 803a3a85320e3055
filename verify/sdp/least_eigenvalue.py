"""Finds the most positive definite element of a subspace of block-diagonal matrices."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .constraints import Blocks, Dense, inner
from .interior_point import Variables, central_path, identities
from .program import Sdp


class MostDefinite(NamedTuple):
    margin: float  # the least eigenvalue, where the mean one is 1
    weights: np.ndarray  # of the basis
    exposing: Blocks  # if the margin is 0, each semidefinite element annihilates their range


def maximise_least_eigenvalue(
    basis: Blocks, enough: float, pay: Callable[[], None]
) -> MostDefinite:
    """Stops once the margin is `enough` or its sign is clear, and calls `pay` at each step.

    The basis runs along the last axis. It is orthonormal, and only its first element has a trace.
    """
    first, count = [block[..., 0] for block in basis], basis[0].shape[-1]
    eyes = identities(first)
    order = inner(eyes, eyes)
    lead = order / inner(first, eyes)
    # This is the dual of an `Sdp`: maximise y₀, where lead·B₀ − y₀·I + Σ yᵢ·Bᵢ ⪰ 0.
    matrices = [-block for block in basis]
    for block, eye in zip(matrices, eyes, strict=True):
        block[..., 0] = eye
    cost, no_free, y = [-lead * block for block in first], np.zeros(0), np.zeros(count)
    constants, is_equation = -np.eye(1, count)[0], np.ones(count, bool)
    sdp = Sdp(cost, no_free, Dense(matrices), np.zeros((count, 0)), constants, is_equation)
    # Both sides start feasible, so the margin lies between y₀ and y₀ plus the gap.
    y[0] = min(np.linalg.eigvalsh(lead * block).min() for block in first) - 1
    blocks = [eye / order for eye in eyes]
    start = Variables(blocks, np.zeros(count), no_free, sdp.dual_blocks(y), y)
    for iterate in central_path(sdp, start):
        pay()
        (blocks, _, y), gap = iterate.answer, iterate.gap
        if gap < 1e-11 or y[0] + gap < -1e-6 or y[0] > min(enough, 0.3 * gap):
            break
    return MostDefinite(float(y[0]), np.concatenate([[lead], y[1:]]), blocks)
