"""Rechecks a witness, a certificate or a proof. It runs no code that the file names."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..bounds.catalogue import catalogue_with
from ..bounds.claim import Claim
from ..bounds.statement import Statement
from ..solvers.errors import OutsideClass, RatecheckError, Undecided, Unsupported
from ..solvers.exact import Exact
from ..solvers.problems.wording import shown
from . import symbolic
from .checker.coded_runs import CodedMetric, CodedRun
from .checker.counterexamples import CodedCounterexample
from .checker.main import MALFORMED, MOST_WORK
from .checker.program import Json
from .checker.statement import ANNOTATIONS, STATEMENT_KEYS
from .checker.work import Work
from .evidence import certificate, proof
from .evidence.checking import checker_errors, run_checker
from .evidence.counterexample import witness_of
from .evidence.exact_check import exact_comparison
from .evidence.migration.witnesses import migrated_witness
from .evidence.normal_code import normal_form
from .evidence.results import SCHEMA, require_schema
from .evidence.storage import read_json, write_ours
from .evidence.witness import UNREADABLE, read_case
from .selection import Selected, load_file
from .tracing.symbolic_vectors import exact_of

# The parts of a program that an edit of the claim's statement can change. The rest is its run.
_STATEMENT = {*STATEMENT_KEYS, "measures"} - {"orders"}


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
        own, notes = _rebuilt(statement, {"kind": kind} | document, is_saved=save is not None)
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
        return Replay(name, kind, True, [*own["words"], *notes], changes)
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
    known = catalogue_with(name) if source is None else {s.id: s for s in load_file(source)}
    if name not in known:
        raise RatecheckError(f"{source or 'the catalogue'} has no claim {name[:100]!r}")
    return known[name]


def _rebuilt(statement: Statement, stored: Json, is_saved: bool) -> tuple[Json, list[str]]:
    """The evidence as this release writes it, with the claim's own program, and found valid.
    Beside it are notes on how the stored file differs from it.

    A run that is too wide to list is checked by running the method. The search for a shorter
    program can take far longer than that, and is made only for evidence that `is_saved`.
    """
    if not isinstance(statement, Claim):
        return stored | {"words": symbolic.replay(statement, stored)}, []
    if stored["kind"] == "proof":
        return proof.rebuilt(statement, stored), []
    current, metric = migrated_witness(stored), None
    if stored["kind"] == "certificate":
        own = certificate.rebuilt(statement, stored)
    elif not statement.is_refutable:
        raise RatecheckError("a claim with no explicit bound has no counterexample")
    else:
        checked = exact_comparison(statement, read_case(current, statement))
        metric, bound = checked.comparison.metric, checked.comparison.bound
        if not checked.comparison.violated():
            raise RatecheckError(
                f"the claim is not broken, as the metric is {shown(metric)} and the bound is "
                f"{shown(bound)}"
            )
        own = witness_of(statement, checked, seeks_program=is_saved)
    return own, [] if current["program"] is None else _differences(current, own, metric)


def _differences(stored: Json, own: Json, metric: Exact | None) -> list[str]:
    """Notes on how the file differs from the claim's own evidence. Then both must be valid.

    A certificate must state the claim's own run. A counterexample may write the run in another way,
    as an earlier tracer or an earlier draft of the method did, if that gives the same `metric`.
    """
    differing = _differing_parts(stored, own)
    foreign = [part for part in differing if part not in _STATEMENT]
    keys = (stored.keys() | own.keys()) - {*ANNOTATIONS, "program"}
    if not differing:
        if any(stored.get(key) != own.get(key) for key in keys):
            with contextlib.suppress(Unsupported):
                run_checker(stored)
        return []
    if foreign and metric is None:
        raise OutsideClass(f"the program in the file is the claim's own, in its {foreign[0]}")
    sides = run_checker(stored)
    if foreign and abs(exact_of(sides.metric) - metric).rational(-1) > 0:
        raise OutsideClass(f"the program in the file is the claim's own, in its {foreign[0]}")
    notes = ["The file writes the run in another way, with the same metric."] if foreign else []
    if stated := [part for part in differing if part in _STATEMENT]:
        other = "another bound" if stated == ["bound"] else f"other {' and '.join(stated)}"
        notes.append(f"The file states {other} than the claim. It is valid for both.")
    return notes


def _differing_parts(stored: Json, own: Json) -> list[str]:
    """The parts in which the programs differ. Code is compared in its normal form."""
    theirs, ours = stored["program"], own["program"] or {}
    differing = [part for part in {**theirs, **ours} if theirs.get(part) != ours.get(part)]
    if not differing or "shortcuts" not in stored or "shortcuts" not in own:
        return differing
    with checker_errors(), Work(MOST_WORK["counterexample"]).counted():
        first, second = (_normal_code(CodedCounterexample.read(d).run) for d in (stored, own))
    return [part for part in differing if part not in first or first[part] != second[part]]


def _normal_code(run: CodedRun) -> dict[str, object]:
    def of_metric(metric: CodedMetric) -> object:
        return metric.window, normal_form(metric.code)

    return {
        "start": normal_form(run.start),
        "update": normal_form(run.update),
        "measures": {name: of_metric(metric) for name, metric in run.measures.items()},
        "metric": of_metric(run.metric),
    }
