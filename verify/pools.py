"""Runs jobs side by side, on this machine's cores or on a Dask cluster."""

from __future__ import annotations

import os
import queue
import sys
import sysconfig
import threading
from collections.abc import Generator, Sequence
from pathlib import Path
from typing import Any

import cloudpickle

from ..solvers.errors import RatecheckError
from .worker import Worker

Task = tuple[bytes, float]  # a packed job, and its patience
Answers = Generator[tuple[int, Any], None, None]  # by the task's number, as they come

_ON_THIS_THREAD = threading.local()


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def ship_by_value(files: Sequence[Path]) -> None:
    """Lets users' files, and the modules beside them, travel inside a job."""
    folders = {file.resolve().parent for file in files}
    installed = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")]
    for name, module in list(sys.modules.items()):
        place = Path(vars(module).get("__file__") or "/") if hasattr(module, "__dict__") else Path()
        is_near = place.suffix == ".py" and any(map(place.is_relative_to, folders))
        is_ours = name.partition(".")[0] in ("ratecheck", "__main__")
        if is_near and not is_ours and not any(map(place.is_relative_to, installed)):
            cloudpickle.register_pickle_by_value(module)


def locally(tasks: Sequence[Task], data: bytes, processes: int) -> Answers:
    waiting: queue.SimpleQueue[int] = queue.SimpleQueue()
    finished: queue.SimpleQueue[tuple[int, Any]] = queue.SimpleQueue()
    for number in range(len(tasks)):
        waiting.put(number)
    workers, stopped = [Worker() for _ in range(min(processes, len(tasks)))], threading.Event()

    def feed(worker: Worker) -> None:
        while not stopped.is_set():
            try:
                number = waiting.get_nowait()
            except queue.Empty:
                return
            try:
                finished.put((number, worker.run(tasks[number][0], data, tasks[number][1])))
            except Exception as error:
                finished.put((number, f"The check's process could not run: {error}"))

    for worker in workers:
        threading.Thread(target=feed, args=(worker,), daemon=True).start()
    try:
        yield from (finished.get() for _ in tasks)
    finally:
        stopped.set()
        for worker in workers:
            worker.close()


def _on_cluster_worker(job: bytes, data: bytes, patience: float) -> Any:
    if not hasattr(_ON_THIS_THREAD, "worker"):
        _ON_THIS_THREAD.worker = Worker()
    return _ON_THIS_THREAD.worker.run(job, data, patience)


def on_cluster(tasks: Sequence[Task], data: bytes, address: str) -> Answers:
    try:
        import distributed
    except ImportError:
        raise RatecheckError(
            '--scheduler needs the dask extra. In the checkout, run: pip install ".[dask]"'
        ) from None
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise RatecheckError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=60)
        except (TimeoutError, OSError):
            raise RatecheckError(f"the scheduler at {address} has no worker") from None
        # As a task and not scattered, so that it is rebuilt if the worker that holds it dies.
        shared = client.submit(bytes, data)
        numbers = {
            client.submit(_on_cluster_worker, job, shared, patience, pure=False): number
            for number, (job, patience) in enumerate(tasks)
        }
        for future in distributed.as_completed(numbers, loop=client.loop):
            if future.cancelled():
                raise RatecheckError(f"lost the scheduler at {address}. --resume finishes the rest")
            error = future.exception()
            yield (
                numbers[future],
                future.result() if error is None else f"The cluster failed: {error}",
            )
