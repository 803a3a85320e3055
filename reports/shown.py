"""Which of a folder's verdicts a report shows."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePath

from ..verify.evidence.results import Result, RunRecord, load_results
from ..verify.running.latest import Verdicts


@dataclass(frozen=True)
class Shown:
    record: RunRecord  # the last run, with the standing verdicts of all runs
    changed: list[Result] = field(default_factory=list)  # their claims have changed since
    earlier: list[RunRecord] = field(default_factory=list)  # the runs behind the other verdicts


def shown_in(place: Path) -> Shown:
    """`place` is a results folder, or the file of one run."""
    last, *others = [load_results(place)] if place.is_file() else Verdicts(place).runs()
    results = [result for run in (last, *others) for result in run.results]
    changed = [result for result in results if result.subject and result.subject.has_changed()]
    standing = _plain_first([result for result in results if result not in changed])
    checked = {result.id for result in last.results}
    pending = [name for name in last.pending if name not in checked]
    earlier = [run for run in others if run.results[0] not in changed]
    return Shown(replace(last, results=standing, pending=pending), changed, earlier)


def _plain_first(results: Sequence[Result]) -> list[Result]:
    """Those with one id come together, so that the id as an anchor leads to the plain claim."""
    order = {name: place for place, name in enumerate(dict.fromkeys(r.id for r in results))}
    return sorted(results, key=lambda r: (order[r.id], bool(r.subject and r.subject.options)))


def variants(results: Sequence[Result]) -> list[str]:
    """For each, its options, and its file if that tells it from another with its id."""
    files = Counter(name for name, _ in {(r.id, r.subject.note) for r in results if r.subject})
    return [variant(result, with_file=files[result.id] > 1) for result in results]


def variant(result: Result, with_file: bool = True) -> str:
    if (subject := result.subject) is None:
        return ""
    file = f"in {PurePath(subject.file).as_posix()}" if with_file and subject.file else ""
    return ", ".join(filter(None, (file, subject.options and f"with {subject.options}")))
