"""The prover's part in a check: the whole claim first, and failing that, what can be had."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable
from typing import Any

from ..bounds.claim import Claim
from ..solvers.errors import OutsideClass, Unsupported
from ..solvers.exact import Exact
from .checker.main import MALFORMED
from .evidence import proof
from .evidence.findings import Findings
from .proof.effort import Effort
from .proof.prover import Answer, prove
from .tracing.run import Values


def try_to_prove(
    claim: Claim,
    findings: Findings,
    pinned: Values,
    effort: Effort,
    earlier: Iterable[dict[str, Any]],
) -> Answer:
    """A stored proof saves the search, and is rechecked like a new one."""
    for stored in (document for document in earlier if document.get("kind") == "proof"):
        with contextlib.suppress(OutsideClass, Unsupported, *MALFORMED):
            document = proof.rebuilt(claim, stored)
            if document["pinned"].items() <= {(k, str(v)) for k, v in pinned.items()}:
                findings.add_proof(document, "A proof from an earlier run, rechecked")
                return Answer(document)
    answer = prove(claim, pinned, effort)
    if answer.document:
        findings.add_proof(answer.document, "A search for a Lyapunov function, which found a proof")
    elif not findings.refutation:
        findings.tried.append(answer.reason)
    return answer


def extend_to_every_horizon(claim: Claim, findings: Findings, seconds: float) -> None:
    """At the point of a certificate: for every n if the conditions allow, or else for that one."""
    values = {
        k: Exact(v)
        for k, v in findings.certificates[0]["values"].items()
        if k not in ("T", "slopes")
    }
    is_n_tied = any(
        "n" in map(str, c.free_symbols) and len(c.free_symbols) > 1 for c in claim.conditions
    )
    pinned = {name: value for name, value in values.items() if name != "n" or is_n_tied}
    if document := prove(claim, pinned, Effort(0.5 * seconds, seconds)).document:
        findings.add_proof(
            document, "A search for a Lyapunov function at one point, which found a proof"
        )
