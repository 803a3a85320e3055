"""A whole proof as lines of text and LaTeX."""

from __future__ import annotations

from ...bounds.claim import Claim
from ...bounds.description import Formula
from ..checker.program import Program
from ..checker.reals import Rejected, UnsupportedEvidence
from ..checker.steps import OnBox, Split
from ..checker.work import Work
from .algorithm import write_algorithm, write_claim
from .alphabet import Alphabet
from .notation import Notation
from .page import Page
from .prose import Prose
from .reading import cases_of

_MOST_WORK = 20_000_000


def proof_lines(claim: Claim, program: Program, proof: Split | OnBox) -> list[Formula]:
    """Of a proof that the kernel accepts. Raises Rejected if it is too long to write."""
    try:
        with Work(_MOST_WORK).counted():
            page = Page(notation := Notation(Alphabet(claim, program), program))
            write_algorithm(page, program)
            write_claim(page, program)
            Prose(page, program).write([*cases_of(program, proof)])
    except (UnsupportedEvidence, ArithmeticError, RecursionError) as reason:
        raise Rejected("the proof is short enough to write") from reason
    if notation.has_ranks:
        page.say("A component's rank is its place in the permutation, counted from 1.")
    return page.lines
