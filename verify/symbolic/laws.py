"""Compares two distributions over permutations, by enumerating them."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Callable, Hashable
from fractions import Fraction
from typing import Any

from ...bounds.statement import SameLaw
from ...solvers.errors import MethodError, OutsideClass
from ...solvers.method import user_line
from ..evidence.findings import Findings, Refutation
from ..evidence.witness import Malformed, count
from ..tracing.run import Values

_USUAL_N, _LARGEST_N = 6, 7


def decide_same_law(statement: SameLaw, findings: Findings, pinned: Values) -> None:
    sizes = [pinned["n"]] if "n" in pinned else range(1, _USUAL_N + 1)
    scope = f"n = {sizes[0]}" if "n" in pinned else f"n ≤ {_USUAL_N}"
    findings.tried.append(f"exact enumeration of every permutation and index, for {scope}")
    if sizes[-1] > _LARGEST_N:
        findings.doubt(f"permutations are enumerated only up to n = {_LARGEST_N}")
        return
    compared = 0
    for n in sizes:
        for j, k in itertools.product(range(n), repeat=2):
            try:
                words = _difference(statement, n, j, k)
            except OutsideClass:
                continue
            compared += 1
            if words:
                document = {"kind": "different-laws", "words": words, "n": n, "j": j, "k": k}
                findings.refutation = Refutation("exact", None, words, document)
                return
    findings.tested += compared
    if not compared:
        findings.doubt("every outcome of one side is conditioned away")


def replay_different_laws(statement: SameLaw, document: dict[str, Any]) -> list[str]:
    n = count(document["n"], _LARGEST_N, "n")
    if n == 0:
        raise Malformed("n must be at least 1")
    words = _difference(statement, n, *(count(document[name], n - 1, name) for name in "jk"))
    if not words:
        raise OutsideClass("the two distributions differ")
    return words


def _law(outcome: Callable[..., Hashable], n: int, j: int, k: int) -> Counter[Hashable]:
    try:
        counts = Counter(
            outcome(pi, i, j, k) for pi in itertools.permutations(range(n)) for i in range(n)
        )
    except Exception as error:
        place = user_line(error, outcome)
        raise MethodError(f"{place}: {type(error).__name__}: {error}") from error
    counts.pop(None, None)
    if not counts:
        raise OutsideClass("each side has an outcome that is not conditioned away")
    return counts


def _difference(statement: SameLaw, n: int, j: int, k: int) -> list[str]:
    left, right = (_law(side, n, j, k) for side in (statement.left, statement.right))
    on_left, on_right = left.total(), right.total()
    for outcome in itertools.chain(left, right):
        if left[outcome] * on_right != right[outcome] * on_left:
            return [
                f"Take n = {n}, j = {j} and k = {k}, with indices counted from 0.",
                f"The outcome {outcome!r} has probability {Fraction(left[outcome], on_left)} on "
                f"the left, and {Fraction(right[outcome], on_right)} on the right.",
            ]
    return []
