"""Exact expectations, by walking the tree of orders and coin flips. Equal states are merged."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ...solvers.errors import MethodError, OutsideClass, Unsupported
from ...solvers.exact import Exact, Scalar
from ...solvers.method import State
from ...solvers.vectors import AbstractVector, Table
from ..tracing.draws import (
    Groups,
    InTurnDraws,
    Label,
    Position,
    ScriptedDraws,
    TooMuchWork,
    branches,
    grouped,
)
from ..tracing.program import plain_levels
from ..tracing.run import Plan, Run, Series
from .rotations import without_coordinates


def fingerprint(value: Any, opaque: Callable[[Any], Hashable] = id) -> Hashable:
    """Equal only for values that no method can tell apart."""
    kind: Any = type(value)
    if isinstance(value, np.ndarray):
        is_plain = value.dtype != object
        entries = value.tobytes() if is_plain else tuple(fingerprint(e, opaque) for e in value.flat)
        return value.dtype.char, value.shape, entries
    if isinstance(value, Table):
        return kind, fingerprint(value.rows, opaque)
    if isinstance(value, Mapping):
        return kind, tuple((name, fingerprint(entry, opaque)) for name, entry in value.items())
    if isinstance(value, tuple):
        return kind, tuple(fingerprint(entry, opaque) for entry in value)
    if isinstance(value, AbstractVector):
        return kind, value.key
    if isinstance(value, Label):
        return kind, value.index
    if kind is Exact:  # whatever follows from a ball holds for every number in it
        raw = value.raw
        return kind, raw if value.is_rational else (raw.mid().man_exp(), raw.rad().man_exp())
    if kind in (int, bool, float, str, type(None), frozenset, range, Fraction) or isinstance(
        value, np.generic
    ):
        return kind, value
    # Anything else equals only itself, and stays alive in its state while the key is in use.
    return opaque(value)


def levels(
    run: Run, groups: Groups, updates: int, work: int, kind: type = ScriptedDraws
) -> Iterator[list[tuple[Scalar, State, Position]]]:
    """The distribution of the state after 0, 1, … updates, within `work` oracle calls."""
    limit = run.f.gradients + work
    drawing = 1 if kind is InTurnDraws else 1 + len(groups.sizes) // 16  # it is work too
    level = [(Exact(1) if run.exact else 1.0, run.start(), Position())]
    for update in range(1, updates + 1):
        yield level
        merged: dict[Hashable, list[Any]] = {}
        for probability, state, position in level:
            for chance, after, moved in branches(run, groups, state, position, update, kind):
                run.f.gradients += drawing
                if run.f.gradients > limit:
                    raise TooMuchWork("the tree of orders is too large to enumerate")
                entry = merged.setdefault((moved, fingerprint(after)), [0, after, moved])
                entry[0] = entry[0] + probability * chance
        level = [(p, state, position) for p, state, position in merged.values()]
    yield level


class Outcome(NamedTuple):
    """The expectations reached, and what stopped the run short, if anything did."""

    series: Series
    stopped: Exception | None = None


def record(run: Run, plan: Plan, walk: Iterator[list[Any]]) -> Outcome:
    series: Series = {}
    stopped: Exception | None = None
    try:
        with run.arithmetic():
            for update, level in enumerate(walk):
                for function in plan.needed.get(update, ()):
                    try:
                        series[function, update] = sum(
                            p * run.measure(function, state, update) for p, state, _ in level
                        )
                    except OutsideClass as premise:  # it may hold again at a later horizon
                        stopped = premise
    except (Unsupported, OutsideClass, MethodError) as error:
        stopped = error
    return Outcome(series, stopped)


def enumerate_orders(run: Run, plan: Plan, work: int) -> Outcome:
    groups = grouped(run)
    outcome = record(run, plan, levels(run, groups, plan.updates, work))
    if groups.labelled and not isinstance(outcome.stopped, TooMuchWork | OutsideClass | None):
        run.f.problem = run.instance.problem
        return record(run, plan, levels(run, Groups(range(run.f.n)), plan.updates, work))
    return outcome


def walk_plainly(run: Run, plan: Plan) -> Outcome:
    return record(run, plan, plain_levels(run, plan.updates))


def one_order_for_all(run: Run, plan: Plan, work: int) -> Outcome:
    """For an instance that `is_symmetric`: relabelling the components only rotates the run."""
    run = without_coordinates(run)  # top_k, or x[0], would not turn with it
    groups = grouped(run, labels_only=True)
    return record(run, plan, levels(run, groups, plan.updates, work, InTurnDraws))
