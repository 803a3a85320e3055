"""Polynomial fast-forward: extends a deterministic run whose state is a line or parabola in t."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...solvers.errors import OutsideClass, Unsupported
from .machine import Machine, Paths

EARLY_TIMES = 46, 68, 100, 150  # enough for a fit, where the horizons ask for no others
_ERRS_LOW = 0.999
# With momentum, a force that one update cannot tell from rounding moves the run t² times as far.
_SHORT, _LONGEST_WITH_MOMENTUM = 1e4, 1e6
_NUDGE, _PROBED_UPDATES = 1e-8, (16, 32)


def _curve(times: np.ndarray, states: np.ndarray) -> Any:
    """The state as a function of time, through the last three of four, if it meets the first."""
    (t0, t1, t2, t3), (s0, s1, s2, s3) = times.astype(float), states
    slope, size = (s3 - s2) / (t3 - t2), abs(states).max(axis=0)
    excess = s1 - s3 - slope * (t1 - t3)
    bend = np.where(abs(excess) > 1e-16 * t3 * size, excess / ((t1 - t3) * (t1 - t2)), 0)

    def at(t: np.ndarray) -> np.ndarray:
        return s3 + np.outer(t - t3, slope) + np.outer((t - t3) * (t - t2), bend)

    room = 1e-7 * abs(s3 - s0) + 1e-15 * t3 * size
    return at if (abs(at(np.array([t0])) - s0) <= room).all() else None


def _has_momentum(machine: Machine, values: Mapping[str, Any], state: np.ndarray, t: float) -> bool:
    """Whether a nudge to the state keeps growing in the updates that follow."""
    starts, gains = np.vstack([state, state + _NUDGE * np.diag(state)]), []
    for updates in _PROBED_UPDATES:
        run = machine.paths(values, starts, [updates], 1, origins=np.full(len(starts), t))
        if run is None or not run.seen.size:
            return True
        plain, nudged = run.ends[0, 0], run.ends[1:, 0]
        gains.append((abs(nudged - plain) / (_NUDGE * abs(plain) + 1e-300)).max())
    return bool(gains[1] > max(1.5 * gains[0], 4))


def fast_forwarded(
    machine: Machine, values: Mapping[str, Any], times: np.ndarray, run: Paths
) -> np.ndarray:
    """What the run saw, and then more, for as long as one update from the curve stays on it."""
    seen, reached = run.seen[0, 0], len(run.trail)
    if not 4 < reached < len(times) or run.trail.shape[1] < run.ends.shape[2]:
        return seen
    if (curve := _curve(times[reached - 4 : reached], run.trail[-4:])) is None:
        return seen
    ends = times[reached - 1 :].astype(float)
    probes = np.insert(ends, range(1, len(ends)), (ends[1:] + ends[:-1]) / 2)
    before, wanted = curve(probes - 1), curve(probes)
    try:
        steps = machine.paths(values, before, [1], 1, origins=probes - 1)
        if steps is None or not steps.seen.size:
            return seen

        def stays_within(share: Any) -> np.ndarray:
            room = share * abs(wanted - before) + 2e-15 * (abs(wanted) + abs(run.trail[-1]))
            return np.logical_and.accumulate((abs(steps.ends[:, 0] - wanted) <= room).all(axis=1))

        is_on = stays_within(1e-6)
        late = np.flatnonzero(is_on & (probes > _SHORT))
        if len(late) and _has_momentum(machine, values, wanted[late[0]], probes[late[0]]):
            is_on &= stays_within(1e-3 / probes[:, None]) & (probes <= _LONGEST_WITH_MOMENTUM)
    except (OutsideClass, Unsupported):  # no real run need take that branch
        return seen
    count = max(int(is_on.sum()) - 1, 0) // 2
    now = steps.seen[: 2 * count + 1, 0, 0, :, 0] * _ERRS_LOW
    left, middle, right = now[:-1:2], now[1::2], now[2::2]
    gains = np.diff(ends)[:count, None] * (left + 4 * middle + right) / 6 + (right - left) / 2
    least = np.minimum(seen[-1, :, 2], np.minimum.accumulate(right))
    return np.vstack([seen, np.stack([right, seen[-1, :, 1] + gains.cumsum(axis=0), least], -1)])
