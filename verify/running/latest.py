"""The latest verdict of every claim that was checked into a folder.

Each has a file of its own in verdicts/, so runs that share a folder need no lock. A claim is its
id in its file. One that was changed or narrowed by options is kept beside the plain one.
"""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from ...bounds.statement import Statement
from ...solvers.errors import RatecheckError
from ..evidence.identity import identity_of
from ..evidence.paths import portable
from ..evidence.results import (
    RESULTS_FILE,
    VERDICTS_FOLDER,
    Result,
    RunRecord,
    load_results,
    to_json,
)
from ..evidence.storage import digest, is_free_or_ours, write_ours
from ..evidence.subject import Subject
from ..selection import Selected


@dataclass(frozen=True)
class Stored:
    """One verdict, as a run of one claim."""

    path: Path
    record: RunRecord

    @property
    def result(self) -> Result:
        return self.record.results[0]


class Verdicts:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def exist(self) -> bool:
        return os.path.exists(self.folder / RESULTS_FILE) or any(self._paths("*"))

    def keep(self, result: Result, run: RunRecord, is_whole_check: bool = True) -> None:
        """The prover alone, or one instance, replaces a claim's verdict only by deciding it."""
        earlier = self._like(result.id, result.subject) if result.subject else []
        is_decided = result.verdict == "refuted" or result.is_proved
        may_yield = not (is_whole_check or is_decided)
        if may_yield and result.subject and self.standing(result.id, result.subject):
            return
        path = self._path(result)
        self._write(path, replace(run, results=[result], pending=[]))
        for stored in earlier:
            if stored.path != path:  # the folder or the claim's file has moved
                stored.path.unlink(missing_ok=True)

    def standing(self, claim_id: str, subject: Subject) -> Result | None:
        """The verdict that is stored on this very claim, with the same options."""
        results = (stored.result for stored in self._like(claim_id, subject))
        return next((result for result in results if _stands_for(result, subject)), None)

    def keep_older_run(self) -> None:
        """An earlier release has its verdicts in results.json alone, which a run will replace."""
        with suppress(RatecheckError):
            run = load_results(self.folder)
            for result in run.results:
                if result.subject is None and not os.path.exists(self._path(result)):
                    self.keep(result, run)

    def compare_with(self, statements: Sequence[Statement], subject: Subject) -> None:
        """Notes whether each verdict on these claims, of the subject's file, is still about them.

        A report cannot run the file, so after any edit to it they would all be in doubt.
        """
        for statement in statements:
            for stored in self._of(statement.id):
                old = stored.result.subject
                if old is None or old.file != subject.file or old.identity is None:
                    continue
                identity = None
                with suppress(RatecheckError):  # the options may not fit it any more
                    identity = identity_of(Selected(statement).with_changes(old.changes).statement)
                is_same = identity == old.identity
                loaded = subject.loaded if is_same else old.loaded
                if (
                    identity
                    and (new := replace(old, loaded=loaded, is_outdated=not is_same)) != old
                ):
                    result = replace(stored.result, subject=new)
                    self._write(stored.path, replace(stored.record, results=[result]))

    def runs(self) -> list[RunRecord]:
        """The last run, and then the other verdicts, each as a run of one claim."""
        kept = [Stored(path, load_results(path)) for path in self._paths("*")]
        kept = [stored for stored in kept if stored.record.results]
        if kept and not os.path.exists(self.folder / RESULTS_FILE):
            last = replace(kept[0].record, results=[])
        else:
            last = load_results(self.folder)
        results: list[Result] = []
        places = [self._path(result) for result in last.results]
        for result, place in zip(last.results, places, strict=True):
            own = next((s for s in kept if s.path == place or _is_like(s.result, result)), None)
            # Python's report(…) may be given several results with one id, and shows each.
            results.append(own.result if own and places.count(place) == 1 else result)
            kept = [stored for stored in kept if stored is not own]
        everything = [*results, *(stored.result for stored in kept)]
        results = [result for result in results if not _is_superseded(result, everything)]
        others = [s.record for s in kept if not _is_superseded(s.result, everything)]
        return [replace(last, results=results), *sorted(others, key=lambda r: r.results[0].id)]

    def _like(self, claim_id: str, subject: Subject) -> list[Stored]:
        found = self._of(claim_id)
        return [s for s in found if s.result.subject and _is_same_check(s.result.subject, subject)]

    def _of(self, claim_id: str) -> Iterator[Stored]:
        for path in self._paths(f"{glob.escape(_file_name(claim_id))}-*"):
            with suppress(RatecheckError):  # a new verdict may replace a damaged one
                record = load_results(path)
                if [result.id for result in record.results] == [claim_id]:
                    yield Stored(path, record)

    def _paths(self, pattern: str) -> Iterator[Path]:
        return filter(_is_ours, sorted((self.folder / VERDICTS_FOLDER).glob(f"{pattern}.json")))

    def _path(self, result: Result) -> Path:
        if subject := result.subject:
            key = [subject.note or subject.file, *_options(subject)]
        else:
            key = [to_json(result.claim), result.narrowed]
        name = f"{_file_name(result.id)}-{digest([result.id, key])}.json"
        return self.folder / VERDICTS_FOLDER / name

    def _write(self, path: Path, record: RunRecord) -> None:
        document = portable(record.to_json(), self.folder)
        del document["pending"]
        write_ours(path, document)


def _is_ours(path: Path) -> bool:
    return os.path.isfile(path) and is_free_or_ours(path)


def _file_name(claim_id: str) -> str:
    return re.sub(r"[^\w.+-]", "_", claim_id)[:100]


def _options(subject: Subject) -> list[object]:
    return [subject.changes, subject.pinned, subject.data_digest]


def _is_same_check(old: Subject, new: Subject) -> bool:
    """A file that is gone from its place is taken to be the one that has its name now."""
    has_moved = new.is_at_hand and old.file == os.path.basename(new.file or "")
    is_same_file = old.file == new.file and (new.is_at_hand or old.note == new.note)
    return _options(old) == _options(new) and (is_same_file or has_moved)


def _is_like(one: Result, other: Result) -> bool:
    if one.id != other.id or one.subject is None or other.subject is None:
        return False
    return _is_same_check(other.subject, one.subject)


def _stands_for(result: Result, subject: Subject) -> bool:
    return result.subject is not None and result.subject.is_claim(subject.identity)


def _is_superseded(result: Result, others: list[Result]) -> bool:
    """A result of an earlier release does not say which file or options it had."""
    if result.subject is not None:
        return False
    was_plain = not result.claim.title.endswith(" (changed)")
    return any(
        other.subject is not None
        and (other.id, other.narrowed) == (result.id, result.narrowed)
        and (other.claim.notes == result.claim.notes if other.subject.changes else was_plain)
        for other in others
    )
