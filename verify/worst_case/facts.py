"""What some classes imply beyond their inequalities on pairs. No evidence rests on it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations, combinations_with_replacement

from ...bounds.unknowns import Fact
from ..checker.classes import Class, Sample
from ..tracing.tape import Tape


def _of_quadratic(own: Class, samples: Sequence[Sample]) -> Iterator[Fact]:
    """Bousselmi, Hendrickx and Glineur, 2023, about the first sample."""
    first, *rest = samples
    moves = [(s.x - first.x, s.gradient - first.gradient) for s in rest]
    for s, (x, _) in zip(rest, moves, strict=True):
        yield Fact("zero", s.value - first.value - (s.gradient + first.gradient) @ x / 2)
    yield from (Fact("zero", x @ v - u @ y) for (x, y), (u, v) in combinations(moves, 2))
    low, high = own.low, own.has["smooth"]
    yield Fact("matrix", [[(y - low * x) @ (high * u - v) for u, v in moves] for x, y in moves])


def add_facts(tape: Tape, of_oracles: Iterable[Fact]) -> bool:
    """A matrix is semidefinite if it is that of some new vectors' products. False if none apply."""
    facts: list[Fact] = []
    for name, own in tape.model.classes.items():
        if "quadratic" in own.has and tape.samples[name]:
            facts += _of_quadratic(own, tape.samples[name])
    facts += of_oracles
    for number, (kind, about) in enumerate(facts):
        if kind == "matrix":
            roots = [tape.take("free", f"root {number}", k)[0][0] for k in range(len(about))]
            for j, k in combinations_with_replacement(range(len(about)), 2):
                tape.take("assume_zero", "", about[j][k] - roots[j] @ roots[k])
        else:
            tape.take("assume" if kind == "sign" else "assume_zero", "", about)
    return bool(facts)
