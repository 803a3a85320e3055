"""The results folder. Every file is written whole, and none that is not ours is replaced.

Witnesses are named by their content and runs by their settings, so runs that share a folder never
write different things to one name. The exception is results.json, a copy of the latest run.
"""

from __future__ import annotations

import contextlib
import glob
import hashlib
import itertools
import json
import os
import shlex
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...solvers.errors import RatecheckError
from ..check import Outcome
from ..evidence.results import RESULTS_FILE, SCHEMA, Result, RunRecord, load_results
from ..evidence.storage import (
    is_free_or_ours,
    read_json,
    remove_stale_partials,
    require_ours,
    write_ours,
)
from ..selection import Selected

_EARLIER_TRIED = 8
_SUBFOLDERS = ("runs", "witnesses", "certificates")


def digest(content: Any) -> str:
    text = json.dumps(content, sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:10]


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path
        for folder in (path, *(path / name for name in _SUBFOLDERS)):
            if os.path.lexists(folder) and not os.path.isdir(folder):
                raise RatecheckError(f"{folder} is a file, and the results need a folder there")
            remove_stale_partials(folder)

    def require_usable(self, key: str) -> None:
        """Finds what would stop `save`, before any work is spent."""
        require_ours(self.path / RESULTS_FILE)
        require_ours(self._run(key))

    def earlier_witnesses(
        self, claim_id: str, changes: Mapping[str, str] | None = None
    ) -> tuple[dict[str, Any], ...]:
        """The likeliest few: those found with the same changes to the claim, and the newest."""
        found = []
        for path in sorted(self.path.glob(f"witnesses/{glob.escape(claim_id)}-*.json")):
            with contextlib.suppress(RatecheckError, OSError):
                document = read_json(path, "witness")
                if document.get("claim") == claim_id:
                    differs = document.get("changes") != dict(changes or {})
                    found.append(((differs, -path.stat().st_mtime), document))
        found.sort(key=lambda entry: entry[0])
        return tuple(document for _, document in found[:_EARLIER_TRIED])

    def store(self, selected: Selected, outcome: Outcome) -> Result:
        """Writes the outcome's documents, and returns its result with their paths."""
        file = selected.file.name if selected.file else "" if selected.is_own else None
        about = {"claim": outcome.result.id, "file": file, "changes": dict(selected.changes)}

        def write(subfolder: str, document: dict[str, Any]) -> Path:
            document = {"schema": SCHEMA} | about | document
            stem = f"{outcome.result.id}-{digest(document)}"
            names = (f"{stem}{f'-{k}' * (k > 1)}.json" for k in itertools.count(1))
            path = next(filter(is_free_or_ours, (self.path / subfolder / name for name in names)))
            write_ours(path, document)
            return path

        paths = [str(write("certificates", d).absolute()) for d in outcome.certificates]
        result = replace(outcome.result, certificates=paths)
        if outcome.witness is None:
            return result
        path = write("witnesses", outcome.witness)
        source = [] if file is None else [str(selected.file or "FILE.py")]
        return _with_witness(result, path, source)

    def save(self, key: str, record: RunRecord, stopped: Collection[str] = ()) -> None:
        """`stopped` names the claims whose check crashed or ran out of time."""
        document = record.to_json() | {"stopped": sorted(stopped)}
        write_ours(self._run(key), document, also=self.path / RESULTS_FILE)

    def has_run(self, key: str) -> bool:
        return os.path.isfile(self._run(key))

    def latest(self) -> RunRecord | None:
        path = self.path / RESULTS_FILE
        require_ours(path)
        return load_results(path) if os.path.isfile(path) else None

    def finished(self, key: str) -> list[Result]:
        """The results of a stored run that need no second try, with their files found anew."""
        if not self.has_run(key):
            return []
        stopped = read_json(self._run(key), "results file").get("stopped")
        results = load_results(self._run(key)).results
        kept = [r for r in results if not (isinstance(stopped, list) and r.id in stopped)]
        return [result for result in map(self._relocated, kept) if result]

    def _relocated(self, result: Result) -> Result | None:
        """The folder may have moved. A result whose evidence is gone has to be found again."""
        certificates = [self.path / "certificates" / Path(c).name for c in result.certificates]
        witness = self.path / "witnesses" / Path(result.witness).name if result.witness else None
        if not all(map(os.path.isfile, filter(None, [*certificates, witness]))):
            return None
        result = replace(result, certificates=[str(path.absolute()) for path in certificates])
        if witness is None:
            return result
        return _with_witness(result, witness, split_command(result.replay_command or "")[3:])

    def _run(self, key: str) -> Path:
        return self.path / "runs" / f"{key}.json"


def split_command(command: str) -> list[str]:
    """The words of a stored command, or none if it is damaged."""
    try:
        return shlex.split(command)
    except ValueError:
        return []


def _with_witness(result: Result, path: Path, source: list[str]) -> Result:
    command = shlex.join(["ratecheck", "replay", str(path), *source])
    return replace(result, witness=str(path.absolute()), replay_command=command)
