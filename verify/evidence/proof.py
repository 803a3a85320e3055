"""Proofs as documents. The checker judges them, and what people read is written from them."""

from __future__ import annotations

import contextlib
from typing import Any

from ...bounds.claim import Claim
from ...bounds.description import Formula
from ...solvers.errors import OutsideClass
from ..checker.induction import symbols_of
from ..checker.judge import MALFORMED
from ..checker.reals import Rejected
from ..tracing.general import general_program
from .judging import judged
from .proof_words import proof_lines


def document_of(claim: Claim, program: dict[str, Any], proof: dict[str, Any]) -> dict[str, Any]:
    """Raises OutsideClass unless the checker accepts it. It keeps to the values in `pinned`."""
    document = {"kind": "proof", "words": [], "program": program, "proof": proof}
    pinned, lines = judged(document).values, [Formula("The proof is in the file.")]
    with contextlib.suppress(Rejected, *MALFORMED):  # a valid proof need not be one that reads well
        lines = proof_lines(claim, program, proof)
    opening = f"{_scope(program, pinned)}, and every problem of the class in any dimension:"
    if claim.metric.combine != "mean":
        lines = [Formula("The least value is at most the mean, which is bounded here."), *lines]
    words = [opening, *(line.text for line in lines)]
    return document | {
        "words": words,
        "pinned": pinned,
        "latex": ["", *(line.latex for line in lines)],
    }


def _scope(program: dict[str, Any], pinned: dict[str, Any]) -> str:
    if not pinned:
        return "For all values that meet the conditions"
    at = ", ".join(f"{name} = {value}" for name, value in pinned.items())
    free = sorted(symbols_of(program) - pinned.keys() - {*["n"] * (not program["order"])})
    others = f", for every {' and '.join(free)} that the conditions allow" if free else ""
    return f"Only at {at}{others}"


def lines_of(document: dict[str, Any]) -> list[Formula]:
    return [Formula(*pair) for pair in zip(document["words"], document["latex"], strict=True)]


def rebuilt(claim: Claim, stored: dict[str, Any]) -> dict[str, Any]:
    """The stored proof, checked against a fresh trace of the claim."""
    program = general_program(claim)
    for part in {**program, **stored["program"]}:
        if stored["program"].get(part) != program.get(part):
            raise OutsideClass(f"the program in the file is the claim's own, in its {part}")
    return document_of(claim, program, stored["proof"])
