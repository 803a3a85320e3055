"""Rechecks a witness or a certificate from nothing. It runs no code that the file names."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..bounds.catalogue import load_catalogue
from ..bounds.claim import Claim
from ..bounds.statement import Statement
from ..solvers.errors import OutsideClass, RatecheckError, Undecided, Unsupported
from ..solvers.problems.wording import shown
from . import symbolic
from .evidence.counterexample import in_words
from .evidence.exact_check import exact_comparison
from .evidence.results import require_schema
from .evidence.storage import read_json
from .evidence.witness import UNREADABLE, read_case
from .selection import Selected, load_file
from .worst_case.certificate import replay_certificate


@dataclass(frozen=True, repr=False)
class Replay:
    """Whether a stored counterexample or certificate stands. It is true exactly when `valid`."""

    id: str
    kind: str  # "counterexample" or "certificate"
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


def replay(path: Path, source: Path | Statement | None = None) -> Replay:
    """`source` is the user's file, or the claim itself, where it is not in the catalogue."""
    document = read_json(path, "witness")
    require_schema(document, path, "witness")
    name, changes = document.get("claim"), document.get("changes", {})
    if not isinstance(name, str) or not _are_changes(changes):
        raise RatecheckError(f"{path} is not a witness: it does not say which claim it is about")
    statement = _statement(name, document.get("file"), path, source)
    statement = Selected(statement).with_changes(changes).statement
    kind = "certificate" if document.get("kind") == "certificate" else "counterexample"
    try:
        return Replay(name, kind, True, _recheck(statement, document), changes)
    except OutsideClass as condition:
        reason = f"This is required, and is not so: {condition}."
    except (Unsupported, Undecided) as obstacle:
        reason = f"It cannot be checked exactly: {obstacle}."
    except RatecheckError as error:
        reason = f"It is rejected: {error}."
    except UNREADABLE as error:
        fault = f"{error} is missing" if isinstance(error, KeyError) else "its parts do not fit"
        reason = f"The file is malformed: {fault}."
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
    known = load_catalogue() if source is None else {s.id: s for s in load_file(source)}
    if name not in known:
        raise RatecheckError(f"{source or 'the catalogue'} has no claim {name[:100]!r}")
    return known[name]


def _recheck(statement: Statement, document: dict[str, Any]) -> list[str]:
    if not isinstance(statement, Claim):
        return symbolic.replay(statement, document)
    if document.get("kind") == "certificate":
        return replay_certificate(statement, document)
    checked = exact_comparison(statement, read_case(document, statement))
    sides = checked.comparison
    if not sides.violated():
        raise RatecheckError(
            f"the claim is not broken, as the metric is {shown(sides.metric)} and the bound is "
            f"{shown(sides.bound)}"
        )
    return in_words(statement, checked)
