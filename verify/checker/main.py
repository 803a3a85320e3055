"""Reads a file, checks the evidence in it, and prints the statement that it establishes."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator
from dataclasses import dataclass

from .certificates import Certificate
from .counterexamples import CodedCounterexample, UnrolledCounterexample
from .kernel import check_proof, proof_in_words
from .program import Json
from .reals import Rejected, UnsupportedEvidence, require
from .statement import Sides
from .work import Exhausted, Work

SCHEMA = 3
MOST_WORK = {"proof": 30_000_000, "certificate": 150_000_000, "counterexample": 300_000_000}
# What reading a document of the wrong shape can raise.
MALFORMED = (
    LookupError,
    TypeError,
    ValueError,
    AttributeError,
    ArithmeticError,
    SyntaxError,
    RecursionError,
    MemoryError,
)


@dataclass(frozen=True)
class StatedProof:
    """The kernel reads both parts."""

    program: Json
    steps: Json

    def check(self) -> Sides:
        return Sides(None, None, check_proof(self.program, self.steps))

    def in_words(self, sides: Sides) -> Iterator[str]:
        yield proof_in_words(self.program, sides.values)


Evidence = StatedProof | Certificate | UnrolledCounterexample | CodedCounterexample


def read_evidence(document: Json) -> Evidence:
    if document["kind"] == "proof":
        return StatedProof(document["program"], document["proof"])
    if document["kind"] == "certificate":
        return Certificate.read(document)
    if "shortcuts" in document:
        return CodedCounterexample.read(document)
    return UnrolledCounterexample.read(document)


def _require_supported(document: Json) -> None:
    if document["schema"] in range(1, SCHEMA):
        raise UnsupportedEvidence(
            f"it has schema {document['schema']}. "
            "`ratecheck replay OLD.json --save NEW.json` brings it up to date"
        )
    require(document["schema"] == SCHEMA, f"the schema is {SCHEMA}")
    if document["kind"] in ("counter-model", "different-laws"):
        raise UnsupportedEvidence("it is not about a method")
    require(document["kind"] in MOST_WORK, "it is a counterexample, a certificate or a proof")
    if document["program"] is None:
        raise UnsupportedEvidence(f"it states no program, as {ascii(document['reason'])[1:-1]}")


def established(document: Json) -> tuple[Evidence, Sides]:
    """The evidence and its two sides, if it is valid.

    Otherwise it raises Rejected, UnsupportedEvidence or one of MALFORMED.
    """
    _require_supported(document)
    try:
        with Work(MOST_WORK[document["kind"]]).counted():
            evidence = read_evidence(document)
            return evidence, evidence.check()
    except Exhausted:
        if document["kind"] == "counterexample":
            raise
        raise Rejected("it can be checked within the limit on work") from None


def check(document: Json) -> Sides:
    return established(document)[1]


def main(path: str) -> int:
    """Prints the answer on one file, and returns its exit code."""
    try:
        with open(path, "rb") as file:
            evidence, sides = established(json.load(file))
        code, words = 0, "\n  ".join(evidence.in_words(sides))
    except Rejected as need:
        code, words = 1, f"Not valid. This is required, and was not shown: {need}."
    except UnsupportedEvidence as reason:
        code, words = 2, f"Not supported by this checker: {reason}. `ratecheck replay` checks it."
    except (*MALFORMED, OSError) as error:
        code, words = 1, f"Not valid. The file is unreadable or malformed: {error!r:.200}"
    sys.stdout.buffer.write(words.encode(errors="backslashreplace") + b"\n")
    return code


if __name__ == "__main__":
    codes = [main(path) for path in sys.argv[1:]]
    if not codes:
        sys.exit("usage: checker.py EVIDENCE.json …")
    sys.exit(1 if 1 in codes else max(codes))
