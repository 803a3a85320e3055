"""Rechecks a witness, a certificate or a proof. It runs no code that the file names."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..bounds.catalogue import EVERYTHING, load_catalogue
from ..bounds.claim import Claim
from ..bounds.statement import Statement
from ..solvers.errors import OutsideClass, RatecheckError, Undecided, Unsupported
from ..solvers.problems.wording import shown
from . import symbolic
from .checker.main import MALFORMED
from .evidence import certificate, proof
from .evidence.checking import run_checker
from .evidence.counterexample import witness_of
from .evidence.exact_check import exact_comparison
from .evidence.results import SCHEMA, require_schema
from .evidence.storage import read_json, write_ours
from .evidence.witness import UNREADABLE, read_case
from .selection import Selected, load_file
from .tracing.program import STATEMENT


@dataclass(frozen=True, repr=False)
class Replay:
    """Whether a stored counterexample or certificate stands. It is true exactly when `valid`."""

    id: str
    kind: str  # "counterexample", "certificate" or "proof"
    valid: bool
    words: list[str]
    changes: dict[str, str]

    def __bool__(self) -> bool:
        return self.valid

    def __str__(self) -> str:
        options = " ".join(f"--{k.replace('_', '-')} '{v}'" for k, v in self.changes.items())
        subject = self.id + (f", as changed by {options}" if options else "")
        head = f"The {self.kind} for {subject} is {'valid' if self.valid else 'not valid'}."
        return "\n".join([head, *(f"  {line}" for line in self.words)])

    __repr__ = __str__


def replay(path: Path, source: Path | Statement | None = None, save: Path | None = None) -> Replay:
    """`source` is the user's file, or the claim itself, where it is not in the catalogue.

    Valid evidence is written to `save` in today's schema, which the standalone checker reads.
    """
    document = read_json(path, "witness")
    require_schema(document, path, "witness")
    name, changes = document.get("claim"), document.get("changes", {})
    if not isinstance(name, str) or not _are_changes(changes):
        raise RatecheckError(f"{path} is not a witness: it does not say which claim it is about")
    statement = _statement(name, document.get("file"), path, source)
    statement = Selected(statement).with_changes(changes).statement
    kind = next(
        (k for k in ("certificate", "proof") if k == document.get("kind")), "counterexample"
    )
    try:
        own = _rebuilt(statement, {"kind": kind} | document, is_saved=save is not None)
    except OutsideClass as condition:
        reason = f"This is required, and is not so: {condition}."
    except (Unsupported, Undecided) as obstacle:
        reason = f"It cannot be checked exactly: {obstacle}."
    except RatecheckError as error:
        reason = f"It is rejected: {error}."
    except (*UNREADABLE, *MALFORMED) as error:
        fault = f"{error} is missing" if isinstance(error, KeyError) else "its parts do not fit"
        reason = f"The file is malformed: {fault}."
    else:
        if save is not None:
            about = {"claim": name, "file": document.get("file"), "changes": changes}
            write_ours(save, {"schema": SCHEMA} | about | own | {"schema": SCHEMA})
        return Replay(name, kind, True, own["words"], changes)
    return Replay(name, kind, False, [reason], changes)


def _are_changes(changes: Any) -> bool:
    return isinstance(changes, dict) and all(
        name in ("bound", "max_step") and isinstance(text, str) for name, text in changes.items()
    )


def _statement(name: str, file: Any, path: Path, source: Path | Statement | None) -> Statement:
    if isinstance(source, Statement):
        return source
    if source is None and file is not None:
        raise RatecheckError(
            f"this witness is about a claim of your own, {name[:100]!r}. Name the file that "
            f"defines it: ratecheck replay {path} FILE.py"
        )
    known = load_catalogue(EVERYTHING) if source is None else {s.id: s for s in load_file(source)}
    if name not in known:
        raise RatecheckError(f"{source or 'the catalogue'} has no claim {name[:100]!r}")
    return known[name]


def _rebuilt(statement: Statement, stored: dict[str, Any], is_saved: bool) -> dict[str, Any]:
    """The evidence as this release writes it, with the claim's own program, and found valid.

    A run that is too wide to list is judged by running the method. The search for a shorter
    program can take far longer than that, and is made only for evidence that `is_saved`.
    """
    if not isinstance(statement, Claim):
        return stored | {"words": symbolic.replay(statement, stored)}
    if stored["kind"] == "proof":
        return proof.rebuilt(statement, stored)
    if stored["kind"] == "certificate":
        own = certificate.rebuilt(statement, stored)
    elif not statement.is_refutable:
        raise RatecheckError("a claim with no explicit bound has no counterexample")
    else:
        checked = exact_comparison(statement, read_case(stored, statement))
        sides = checked.comparison
        if not sides.violated():
            raise RatecheckError(
                f"the claim is not broken, as the metric is {shown(sides.metric)} and the bound is "
                f"{shown(sides.bound)}"
            )
        own = witness_of(statement, checked, seeks_program=is_saved)
    if stored["schema"] > 1 and stored["program"] is not None:
        own["words"] += _differences(stored, own)
    return own


def _differences(stored: dict[str, Any], own: dict[str, Any]) -> list[str]:
    """A file must state the claim's own run. If its statement is another, both must stand."""
    theirs, ours = stored["program"], own["program"] or {}
    differing = [part for part in {**theirs, **ours} if theirs.get(part) != ours.get(part)]
    if foreign := [part for part in differing if part not in (*STATEMENT, "measures", "uses")]:
        raise OutsideClass(f"the program in the file is the claim's own, in its {foreign[0]}")
    if any(stored.get(part) != own[part] for part in own.keys() - {"words", "sides"}):
        with contextlib.suppress(*[Unsupported] * (not differing)):
            run_checker(stored)
    note = f"The file states other {' and '.join(differing)} than the claim. It is valid for both."
    return [note.replace("other bound than", "another bound than")] if differing else []
