"""The program of each claim that we ship gives the metric that its method gives."""

import pytest
import textbook
from interpreted import require_agreement
from ratecheck.bounds.catalogue import EVERYTHING, load_catalogue
from ratecheck.bounds.claim import Claim
from ratecheck.solvers.errors import Unsupported
from ratecheck.verify.tracing.tracer import program_of

FEWEST_TRACED = {"dfinito": 18, "svrg": 16, "hsgd": 14, "lastiter": 13, "shuffle": 4, "classic": 3}
FEWEST_TRACED |= {"new": 3, "known": 8, "pep": 67, "book": 32}


@pytest.mark.parametrize("shelf", EVERYTHING)
def test_the_shelves(shelf):
    traced = 0
    for claim in load_catalogue((shelf,)).values():
        try:
            program = program_of(claim) if isinstance(claim, Claim) else None
        except Unsupported:
            continue
        if program:
            require_agreement(claim, program)
            traced += 1
    assert traced >= FEWEST_TRACED.get(shelf, 0)


def test_the_textbook():
    for claim in textbook.CLAIMS:
        require_agreement(claim, program_of(claim))
