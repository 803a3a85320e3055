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


def _disturbances(tape: Tape, pull: float) -> dict[int, float]:
    """The vectors whose size owes nothing to the start: noises, and the components' tilts."""
    found = {}
    for k, origin in enumerate(tape.origins):
        if origin.step in ("noise", "spread"):
            found[k] = math.sqrt(tape.model.noises[origin.name].has.get("variance", pull**2))
        elif origin.step == "optimal" and tape.is_tilted:
            found[k] = pull
    return {k: size for k, size in found.items() if size}


def natural_sizes(tape: Tape, length: float, height: float, pull: float) -> Sizes:
    """From the units alone. `pull` is the size of the components' gradients at x*."""
    point, slope, value = (2 * round(math.log10(s) / 2) for s in (length, height / length, height))
    is_point = [origin.step.startswith(("free", "prox", "solution")) for origin in tape.origins]
    vectors = {k: point if is_so else slope for k, is_so in enumerate(is_point)}
    apart = {k: 2 * round(math.log10(size) / 2) for k, size in _disturbances(tape, pull).items()}
    return Sizes(vectors | apart, dict.fromkeys(vectors, value))


def probed_sizes(tape: Tape, length: float, height: float, pull: float) -> Sizes:
    """For a run that grows or shrinks by many powers of ten: from the same run on parabolas."""
    shares = np.array([0, 0.5, 1])
    probes = np.zeros((tape.count, len(shares)))  # each vector, on each parabola
    reach = np.zeros(tape.count)  # how far from x* it was asked for
    disturbances = _disturbances(tape, pull)
    for k, size in disturbances.items():
        probes[k] = size * (-1) ** k
    for results, kind, arguments in tape.steps:
        if kind == "free":
            probes[results[0]] = reach[results[0]] = length
        elif kind not in ("solution", "inside", "noise", "spread"):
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
    natural, vectors, values = natural_sizes(tape, length, height, pull), {}, {}
    for k, origin in enumerate(tape.origins):
        # x* and its samples are the smallest, so that they are the ones fixed at 0.
        shift = math.log10(reach[k] / length) - (origin.step in ("solution", "optimal"))
        vectors[k] = natural.vectors[k] + round(shift) * (k not in disturbances)
        values[k] = round(math.log10(height) + 2 * shift)
    return Sizes(vectors, values)
