"""A checked proof, written out for people."""

from __future__ import annotations

from ...bounds.claim import Claim
from ...bounds.description import Formula
from ..checker.program import Program, program_in_words
from ..checker.steps import OnBox, Split


def proof_lines(claim: Claim, program: Program, proof: Split | OnBox) -> list[Formula]:
    return [Formula(line) for line in program_in_words(program)]
