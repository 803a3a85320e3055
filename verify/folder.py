"""The results folder. Every file is written whole, and none that is not ours is replaced.

Witnesses are named by their content and runs by their settings, so runs that share a folder never
write different things to one name. The exception is results.json, a copy of the latest run.
"""

from __future__ import annotations

import contextlib
import glob
import hashlib
import json
import shlex
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..solvers.errors import RatecheckError
from .check import Outcome
from .results import RESULTS_FILE, SCHEMA, Result, RunRecord, load_results
from .selection import Selected
from .storage import read_json, write_ours

_EARLIER_TRIED = 8


def digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True, default=str).encode()).hexdigest()[
        :10
    ]


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path
        if path.exists() and not path.is_dir():
            raise RatecheckError(f"{path} is a file, and the results need a folder")

    def earlier_witnesses(self, claim_id: str) -> tuple[dict[str, Any], ...]:
        documents = []
        for path in sorted(self.path.glob(f"witnesses/{glob.escape(claim_id)}-*.json")):
            with contextlib.suppress(RatecheckError):
                documents.append(read_json(path, "witness"))
        return tuple(d for d in documents if d.get("claim") == claim_id)[:_EARLIER_TRIED]

    def store(self, selected: Selected, outcome: Outcome) -> Result:
        """Writes the outcome's documents, and returns its result with their paths."""
        file = selected.file.name if selected.file else "" if selected.is_own else None
        about = {"claim": outcome.result.id, "file": file, "changes": dict(selected.changes)}

        def write(subfolder: str, document: dict[str, Any]) -> Path:
            document = {"schema": SCHEMA} | about | document
            path = self.path / subfolder / f"{outcome.result.id}-{digest(document)}.json"
            write_ours(path, document)
            return path

        paths = [str(write("certificates", d).absolute()) for d in outcome.certificates]
        result = replace(outcome.result, certificates=paths)
        if outcome.witness is None:
            return result
        path = write("witnesses", outcome.witness)
        source = [] if file is None else [str(selected.file or "FILE.py")]
        command = shlex.join(["ratecheck", "replay", str(path), *source])
        return replace(result, witness=str(path.absolute()), replay_command=command)

    def save(self, key: str, record: RunRecord) -> None:
        write_ours(self._run(key), record.to_json(), also=self.path / RESULTS_FILE)

    def stored_run(self, key: str) -> RunRecord | None:
        return load_results(self._run(key)) if self._run(key).is_file() else None

    def _run(self, key: str) -> Path:
        return self.path / "runs" / f"{key}.json"
