"""The power of ten to expect of each unknown, so that the solver meets numbers near 1."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...solvers.exact import to_float
from ..tracing.tape import Tape


class Sizes(NamedTuple):
    vectors: Mapping[int, int]
    values: Mapping[int, int]


def natural_sizes(tape: Tape, length: float, height: float) -> Sizes:
    """From the units alone."""
    point, slope, value = (2 * round(math.log10(s) / 2) for s in (length, height / length, height))
    is_point = [origin.step.startswith(("free", "prox", "solution")) for origin in tape.origins]
    vectors = {k: point if is_so else slope for k, is_so in enumerate(is_point)}
    return Sizes(vectors, dict.fromkeys(vectors, value))


def probed_sizes(tape: Tape, length: float, height: float) -> Sizes:
    """For a run that grows or shrinks by many powers of ten: from the same run on parabolas."""
    shares = np.array([0, 0.5, 1])
    probes = np.zeros((tape.count, len(shares)))  # each vector, on each parabola
    reach = np.zeros(tape.count)  # how far from x* it was asked for
    for results, kind, arguments in tape.steps:
        if kind == "free":
            probes[results[0]] = reach[results[0]] = length
        elif kind not in ("solution", "inside"):
            name, x, *step = arguments
            point = sum((probes[k] * float(w) for k, w in x.terms.items()), 0 * shares)
            own = tape.model.classes.get(name)
            low = float(own.low or 0) if own else 0.0
            high = own and own.has.get("lipschitz" if own.kind == "operator" else "smooth")
            bends = low + shares * (float(high) - low if high else 0)
            if step:
                point = point / np.maximum(1 + to_float(step[0]) * bends, 1)
            probes[results[0]], reach[results[0]] = (
                point if step else bends * point,
                abs(point).max(),
            )
    known = reach[(reach > 0) & (reach < 1e100)]
    reach = np.clip(reach, known.min(initial=length), known.max(initial=length))
    natural, vectors, values = natural_sizes(tape, length, height), {}, {}
    for k, origin in enumerate(tape.origins):
        # x* and its samples are the smallest, so that they are the ones fixed at 0.
        shift = math.log10(reach[k] / length) - (origin.step in ("solution", "optimal"))
        vectors[k] = natural.vectors[k] + round(shift)
        values[k] = round(math.log10(height) + 2 * shift)
    return Sizes(vectors, values)
