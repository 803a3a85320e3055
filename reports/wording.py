"""Stored verdicts put into sentences that say no more than the evidence does."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

from ..bounds.description import Description, Formula
from ..verify.evidence.results import Result, WorstCase

VERDICTS = ("holds", "refuted", "inconclusive", "no-bound", "not-applicable")
EVIDENCE = {
    "proved": "Decided for every size and all parameter values. For scalar algebra, values "
    "that were pinned are left out.",
    "certified": "An exact certificate covers the whole class of functions, at the certified "
    "points only: for one horizon, or for all. It is not a proof for other parameter values.",
    "worst-case": "A numerical worst case over the whole class stays within the bound, at the "
    "listed points only. It is not a proof.",
    "tested": "No violation was found in the cases tried. It is not a proof.",
    "exact": "A counterexample was rechecked in rational or ball arithmetic: its class, the "
    "conditions and the violation.",
    "numeric": "A floating-point run on the given data breaks the bound. It has no exact witness.",
    "statistical": "Sampled runs on the given data break the bound by more than sampling error "
    "explains. There is no exact witness.",
}
WITHOUT_EVIDENCE = {
    "inconclusive": "The checks could not decide. This is neither for the claim nor against it.",
    "no-bound": "The claim states no bound, so nothing was put to the test.",
    "not-applicable": "The claim says nothing here: the given data break an assumption, or no "
    "problem meets them all.",
}
_EXPECTED = {"holds": "hold", "refuted": "be refuted", "no-bound": "state no bound"}
COVERS = (
    "The sizes at which the worst case over the whole class kept to the bound. At sampled points "
    "means some values of the other parameters, and some of the horizons in the range."
)
NOTATION = (
    "Statements use each paper's letters. A subscript on x, or on a square bracket, counts the "
    "updates made: 0 is the start. The ratio is the metric over its bound (inverted for a lower "
    "bound), so above 1 is a violation, and near 1 is tight. It leaves out the trivial corners, "
    "where the step or the horizon is so small that nothing has happened yet."
)


def printable(text: str) -> str:
    """Control characters and lone surrogates have no place in any of our formats."""
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() else " " for letter in text)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def number(value: float | None, digits: int = 4) -> str:
    return "–" if value is None else f"{value:.{digits}g}"


def ratio_text(ratio: float | None) -> str:
    """Rounding must not hide which side of 1 a ratio is on, unless by solver noise."""
    texts = (number(ratio, digits) for digits in range(3, 8))
    return next((text for text in texts if text != "1"), "1")


def is_renamed(letter: Formula) -> bool:
    """Whether the paper's letter is more than our name for it, typeset."""
    name = letter.text
    return letter.latex not in (name, f"\\{name}", rf"\operatorname{{{name}}}")


def is_proof_step(result: Result) -> bool:
    claim = result.claim
    return claim.kind == "inequality" or bool(re.search(r"\bproof of\b", claim.source, re.I))


def standing_of(result: Result) -> str:
    standing = ", ".join(filter(None, (label(result), result.evidence)))
    if result.is_proved:
        return f"{label(result)}, {result.covers_in_words}"
    return ": ".join(filter(None, (standing, result.covers_in_words)))


def capitalised(text: str) -> str:
    """`str.capitalize` would turn T into t."""
    return text[:1].upper() + text[1:]


def in_papers_letters(words: str, claim: Description) -> list[Formula]:
    """An assumption in pieces, with the paper's letter for each constant."""
    letters = {letter.text: letter for letter in claim.letters}
    pieces = re.split(r"\b(L|mu|G|D|alpha)\b", words)
    return [letters.get(piece) or Formula(piece) for piece in pieces if piece]


def label(result: Result) -> str:
    if result.verdict == "refuted" and is_proof_step(result):
        return "proof step refuted"
    return result.verdict.replace("-", " ")


def meaning(result: Result) -> str:
    """What to add to the stored reason: the effort behind it, and what it leaves open."""
    sentences = [WITHOUT_EVIDENCE.get(result.verdict, "")]
    if result.effort and result.verdict != "refuted":
        sentences.append(f"Tried: {result.effort}.")
    if result.verdict == "refuted" and is_proof_step(result):
        sentences.append("This concerns one step of a proof, and does not refute the theorem.")
    if result.narrowed and result.verdict == "holds":
        sentences.append("Only the given data or the pinned values were tried.")
    if result.unexpected:
        expected = _EXPECTED.get(result.expected, result.expected)
        sentences.append(f"The claim was expected to {expected}.")
    return " ".join(filter(None, sentences))


def finding(result: Result) -> str:
    """Words for the first page. Notes stay: they tell if the claim is not its source's."""
    if result.verdict == "holds":
        return "A counterexample was expected, but this run found none."
    if result.verdict != "refuted":
        return result.reason
    if result.expected == "refuted" and result.claim.notes:
        return result.claim.notes
    if is_proof_step(result):
        found = "This step of the proof has a counterexample. The theorem may still hold."
    elif result.evidence == "exact":
        found = "As stated here, it has a counterexample."
    else:
        found = result.reason
    return f"{found} {result.claim.notes}".strip()


def headline(results: Sequence[Result], pending: Sequence[str], changed: int = 0) -> str:
    if changed and not results:
        return "No stored verdict is known to be about a claim as it is now."
    if not results:
        return "No claim has been checked yet." if pending else "This run checked no claims."
    refuted = [result for result in results if result.verdict == "refuted"]
    steps = sum(map(is_proof_step, refuted))
    kinds = [(len(refuted) - steps, "statement"), (steps, "proof step")]
    found = " and ".join(counted(count, noun) for count, noun in kinds if count)
    subject = "A counterexample was" if len(refuted) == 1 else "Counterexamples were"
    outcome = f"{subject} found to {found}" if found else "No counterexample was found"
    checked = f"{counted(len(results), 'claim')} {'was' if len(results) == 1 else 'were'} checked"
    return f"{checked}. {outcome}."


def breakdown(results: Sequence[Result]) -> str:
    counts = Counter(result.evidence for result in results if result.evidence)
    order = dict.fromkeys([*EVIDENCE, *counts])
    return ", ".join(f"{counts[name]} {name}" for name in order if counts[name])


def standing(point: WorstCase) -> str:
    remarks = [
        "certified" if point.certified else "numerical",
        "upper estimate" * point.relaxed,
        "trivial corner" * point.corner,
        "outside the conditions" if point.outside_conditions else "",
    ]
    return ", ".join(filter(None, remarks))
