"""Checks many claims, saving each result as it comes."""

from __future__ import annotations

import ast
import linecache
import platform
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field
from functools import cached_property
from importlib import metadata
from importlib.util import resolve_name
from itertools import accumulate
from pathlib import Path
from types import ModuleType
from typing import Any

from ...bounds.changes import pins_for
from ...bounds.description import describe
from ...solvers.errors import RatecheckError
from ..allowance import Allowance
from ..check import Job, failed
from ..evidence.paths import is_claims_file
from ..evidence.results import Result, RunRecord, to_json
from ..on_data.data_cases import Data
from ..selection import Selected
from . import pools
from .folder import Folder, digest
from .worker import Task, is_installed

_RECORDED = ("ratecheck", "numpy", "scipy", "sympy", "cvxpy", "clarabel", "z3-solver")
PATIENCE = 40  # seconds with no update, on top of the budget


@dataclass(frozen=True)
class Batch:
    """What decides the results."""

    claims: Sequence[Selected]
    pinned: Mapping[str, Any] = field(default_factory=dict)
    seed: int = 0
    seconds: float | None = None
    data: Data | None = None
    only_proves: bool = False

    @cached_property
    def modules(self) -> list[ModuleType]:
        return pools.own_modules(selected.file for selected in self.claims if selected.file)

    @cached_property
    def sources(self) -> dict[str, str]:
        """The text of the user's files and of what they import from their folders, by path."""
        files = [file for module in self.modules if (file := vars(module).get("__file__"))]
        return {file: _text_of(file) for file in files}

    @cached_property
    def key(self) -> str:
        """The same for two batches exactly when one can finish the other's work."""
        data = self.data
        statements = sorted((selected.statement for selected in self.claims), key=lambda s: s.id)
        return digest(
            [
                [(statement.id, to_json(describe(statement))) for statement in statements],
                sorted(map(_text_of, _files_reached(self.modules))),
                # These stand for the rows, the loss and the penalties.
                data and (data.name, data.problem.n, data.optimum.value, list(data.optimum.x)),
                data and data.problem.full_value(data.optimum.x + 1),
                [self.pinned, self.seed, self.seconds, self.only_proves, versions()],
            ]
        )


def _text_of(file: str) -> str:
    linecache.checkcache(file)
    return "".join(linecache.getlines(file))


def _files_reached(modules: Sequence[ModuleType]) -> set[str]:
    """Their files and all that they import of the user's, such as a package installed in place."""
    for module in (reached := [*modules]):
        for name in _imported_by(module):
            other = sys.modules.get(name)
            if name.partition(".")[0] == "ratecheck" or other is None or other in reached:
                continue
            file = getattr(other, "__file__", None)
            reached += [other] * bool(
                file and is_claims_file(file) and not is_installed(Path(file))
            )
    return {file for module in reached if (file := vars(module).get("__file__"))}


def _imported_by(module: ModuleType) -> Iterator[str]:
    """Every name that its import statements may stand for."""
    with suppress(SyntaxError, ValueError, ImportError), warnings.catch_warnings(action="ignore"):
        for node in ast.walk(ast.parse(_text_of(vars(module).get("__file__") or ""))):
            base = ""
            if isinstance(node, ast.ImportFrom):
                base = (
                    resolve_name("." * node.level + (node.module or ""), module.__package__) + "."
                )
            for alias in node.names if isinstance(node, ast.Import | ast.ImportFrom) else ():
                yield from accumulate((base + alias.name).split("."), "{}.{}".format)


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
    """With `resume`, finished claims are kept, and those that crashed or hung are tried again."""
    folder, installed = Folder(out), versions()
    folder.require_usable(batch.key)
    ids = [selected.statement.id for selected in batch.claims]
    done = {r.id: r for r in folder.finished(batch.key, batch.claims)} if resume else {}
    stopped: set[str] = set()

    def save() -> RunRecord:
        results = [done[name] for name in ids if name in done]
        pending = [name for name in ids if name not in done]
        record = RunRecord(results, batch.seed, command, installed, pending)
        folder.save(batch.key, record, stopped)
        return record

    work = [(s, job) for s, job in _jobs(batch, folder) if s.statement.id not in done]
    # Nothing is saved until the pool stands, so a run that cannot start replaces no results.
    with _pool(batch, [job for _, job in work], resources) as answers:
        record = save()
        for result in record.results:
            on_result(result)
        try:
            for number, answer in answers:
                selected, job = work[number]
                if isinstance(answer, str):
                    stopped.add(job.statement.id)
                    answer = failed(job, answer)
                result = done[job.statement.id] = folder.store(selected, answer)
                record = save()
                on_result(result)
        except RatecheckError as error:
            raise RatecheckError(f"{error}. {how_to_go_on(out)}") from None
    return record


def how_to_go_on(out: Path) -> str:
    return f"What finished is in {out}; add --resume to go on"


def _jobs(batch: Batch, folder: Folder) -> Iterator[tuple[Selected, Job]]:
    allowance = Allowance.of(batch.seconds, 1 if batch.only_proves else len(batch.claims))
    pins = pins_for([selected.statement for selected in batch.claims], batch.pinned)
    for selected, pinned in zip(batch.claims, pins, strict=True):
        earlier = folder.earlier_evidence(selected.statement.id, selected.changes)
        yield (
            selected,
            Job(selected.statement, pinned, batch.seed, allowance, earlier, batch.only_proves),
        )


def _pool(
    batch: Batch, jobs: Sequence[Job], resources: Resources
) -> AbstractContextManager[pools.Answers]:
    tasks = []
    for job in jobs:
        usual = PATIENCE + job.allowance.seconds
        patience = resources.patience or usual
        packed = pools.packed(job, job.statement.id, batch.modules)
        tasks.append(Task(packed, patience, limit=10 * max(patience, usual)))
    shared = pools.packed((batch.data, batch.sources), "the data", batch.modules)
    if resources.scheduler and tasks:
        return pools.on_cluster(tasks, shared, resources.scheduler)
    return pools.locally(tasks, shared, resources.processes or pools.cores())
