"""The power of ten to expect of each unknown, so that the solver meets numbers near 1."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...solvers.exact import Exact, to_float
from ..tracing.tape import Tape
from .trace import Trace


class Sizes(NamedTuple):
    vectors: Mapping[int, int]
    values: Mapping[int, int]


def _is_absolute(tape: Tape, leaf: int) -> bool:
    """Whether this error has a variance of its own, as opposed to the size of its argument."""
    arguments = next(step.arguments for step in tape.steps if leaf in step.results)
    return len(arguments) == 2 and bool(tape.model.noises[arguments[0]].has)


def _disturbances(tape: Tape, pull: float) -> dict[int, float]:
    """The vectors whose size owes nothing to the start: noises, and the components' tilts."""
    found = {}
    for k, origin in enumerate(tape.origins):
        if origin.step in ("noise", "spread") and _is_absolute(tape, k):
            found[k] = math.sqrt(tape.model.noises[origin.name].has.get("variance", pull**2))
        elif origin.step == "optimal" and tape.is_tilted:
            found[k] = pull
    return {k: size for k, size in found.items() if size}


def step_in(trace: Trace) -> float:
    """The run's first step, whatever it is called, or 0. It gives a scale where no class does."""
    tape = trace.tape
    sizes = [arguments[-1] for _, kind, arguments in tape.steps if kind == "prox"]
    weights = (pair for origin in tape.origins for pair in origin.point.terms.items())
    sizes += [weight for k, weight in weights if tape.origins[k].step == "sample"]
    return next(
        (size for size in (abs(to_float(Exact(s))) for s in sizes) if 1e-100 < size < 1e100), 0
    )


def natural_sizes(trace: Trace, length: float, height: float, pull: float) -> Sizes:
    """From the units alone. `pull` is the size of the components' gradients at x*."""
    point, slope, value = (2 * round(math.log10(s) / 2) for s in (length, height / length, height))
    slopes, vectors = _free_slopes(trace, length, height / length), {}
    for k, origin in enumerate(trace.tape.origins):
        is_point = origin.step.startswith(("free", "prox", "solution"))
        vectors[k] = point if is_point and origin.step not in slopes else slope
        if origin.step in ("noise", "spread") and not trace.tape.model.noises[origin.name].has:
            vectors[k] = vectors[min(origin.point.terms, default=k)]  # an adversary's choice
    for k, size in _disturbances(trace.tape, pull).items():
        vectors[k] = 2 * round(math.log10(size) / 2)
    return Sizes(vectors, dict.fromkeys(vectors, value))


def _free_slopes(trace: Trace, length: float, slope: float) -> set[str]:
    """The free parts of the start that are no points, such as a table of gradients.

    Each shows its size by its weight in a point that is asked about, or beside other vectors.
    """
    origins = trace.tape.origins
    steps = [origin.step for origin in origins]
    implied: dict[str, float] = {}
    sizes = {
        k: length if step.startswith(("prox", "solution")) else slope
        for k, step in enumerate(steps)
        if not step.startswith("free")
    }
    # A vector at which an oracle is asked is a point, however short the steps beside it are.
    alone = (origin.point.terms for origin in origins if len(origin.point.terms) == 1)
    sizes |= {k: length for terms in alone for k in terms.keys() - sizes.keys() if terms[k] == 1}
    uses = [(origin.point, length) for origin in origins]
    for form in (trace.metric, *trace.measured.values()):
        for x in (x for _, *pair in form.products for x in pair):
            beside = (abs(float(w)) * sizes[k] for k, w in x.terms.items() if k in sizes)
            uses.append((x, max(beside, default=0)))
    for x, size in uses:
        for k in x.terms.keys() - sizes.keys():
            if size and (weight := abs(float(x.terms[k]))):
                implied[steps[k]] = min(implied.get(steps[k], math.inf), size / weight)
    return {
        step
        for step, size in implied.items()
        if 0 < size < math.inf
        and abs(math.log10(size / slope)) + 1 < abs(math.log10(size / length))
    }


def probed_sizes(trace: Trace, length: float, height: float, pull: float) -> Sizes:
    """For a run that grows or shrinks by many powers of ten: from the same run on parabolas."""
    tape, shares = trace.tape, np.array([0, 0.5, 1])
    slopes = _free_slopes(trace, length, height / length)
    probes = np.zeros((tape.count, len(shares)))  # each vector, on each parabola
    reach = np.zeros(tape.count)  # how far from x* it was asked for
    disturbances = _disturbances(tape, pull)
    for k, size in disturbances.items():
        probes[k] = size * (-1) ** k * np.array([1, -0.7, 0.45])  # so that they do not all cancel
    for results, kind, arguments in tape.steps:
        if kind == "free":
            is_slope = tape.origins[results[0]].step in slopes
            probes[results[0]], reach[results[0]] = height / length if is_slope else length, length
        elif kind in ("sample", "prox", "residual"):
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
    natural, vectors, values = natural_sizes(trace, length, height, pull), {}, {}
    for k, origin in enumerate(tape.origins):
        # x* and its samples are the smallest, so that they are the ones fixed at 0.
        shift = math.log10(reach[k] / length) - (origin.step in ("solution", "optimal"))
        vectors[k] = natural.vectors[k] + (0 if k in disturbances else round(shift))
        values[k] = round(math.log10(height) + 2 * shift)
    return Sizes(vectors, values)
