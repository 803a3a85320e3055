"""Checks many claims, saving each result as it comes."""

from __future__ import annotations

import hashlib
import platform
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path
from typing import Any

import cloudpickle

from ..bounds.changes import pins_for
from ..bounds.description import describe
from ..solvers.errors import RatecheckError
from . import pools
from .check import Job, default_seconds, failed
from .data_cases import Data
from .folder import Folder, digest
from .results import Result, RunRecord, to_json
from .selection import Selected

_RECORDED = ("ratecheck", "numpy", "scipy", "sympy", "hypothesis", "cvxpy", "clarabel", "z3-solver")


@dataclass(frozen=True)
class Batch:
    """What decides the results."""

    claims: Sequence[Selected]
    pinned: Mapping[str, Any] = field(default_factory=dict)
    seed: int = 0
    seconds: float | None = None
    data: Data | None = None

    @property
    def key(self) -> str:
        """The same for two batches exactly when one can finish the other's work."""
        files = {selected.file for selected in self.claims if selected.file}
        data = self.data
        return digest(
            [
                [(s.statement.id, to_json(describe(s.statement))) for s in self.claims],
                sorted(hashlib.sha256(file.read_bytes()).hexdigest() for file in files),
                data and (data.name, data.problem.n, data.optimum.value, list(data.optimum.x)),
                [self.pinned, self.seed, self.seconds, versions()],
            ]
        )


@dataclass(frozen=True)
class Resources:
    """Where the work is done, which decides nothing about the results."""

    processes: int | None = None
    scheduler: str | None = None
    patience: float | None = None


def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for name in _RECORDED:
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


def run_batch(
    batch: Batch,
    out: Path,
    resources: Resources,
    *,
    command: str = "",
    resume: bool = False,
    on_result: Callable[[Result], None] = lambda result: None,
) -> RunRecord:
    folder, key, installed = Folder(out), batch.key, versions()
    ids = [selected.statement.id for selected in batch.claims]
    pins = pins_for([selected.statement for selected in batch.claims], batch.pinned)
    stored = folder.stored_run(key) if resume else None
    done = {result.id: result for result in stored.results} if stored else {}

    def save() -> RunRecord:
        results = [done[name] for name in ids if name in done]
        pending = [name for name in ids if name not in done]
        record = RunRecord(results, batch.seed, command, installed, pending)
        folder.save(key, record)
        return record

    record = save()
    for result in done.values():
        on_result(result)
    seconds = batch.seconds or default_seconds(len(ids))
    work = [
        (s, Job(s.statement, pinned, batch.seed, seconds, folder.earlier_witnesses(name)))
        for name, s, pinned in zip(ids, batch.claims, pins, strict=True)
        if name not in done
    ]
    pools.ship_by_value([selected.file for selected in batch.claims if selected.file])
    patience = resources.patience or 40 + seconds
    tasks = [(_packed(job, job.statement.id), patience) for _, job in work]
    data = _packed(batch.data, "the data")
    if resources.scheduler:
        answers = pools.on_cluster(tasks, data, resources.scheduler)
    else:
        answers = pools.locally(tasks, data, resources.processes or pools.cores())
    with closing(answers):
        for number, answer in answers:
            selected, job = work[number]
            result = folder.store(selected, failed(job, answer) if type(answer) is str else answer)
            done[result.id] = result
            record = save()
            on_result(result)
    return record


def _packed(value: Any, name: str) -> bytes:
    try:
        return cloudpickle.dumps(value)
    except Exception as error:
        raise RatecheckError(f"{name} cannot be sent to a worker process: {error}") from None
