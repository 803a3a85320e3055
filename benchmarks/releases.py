"""Replays all that each release stores with today's code: python benchmarks/releases.py [FOLDER]

FOLDER keeps each release, its results and its own replay times, so only the first run builds them.
It exits with 1 if a file does not replay, or takes over twice its release's time plus five seconds.
"""

from __future__ import annotations

import argparse
import json
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import ratecheck as rc

ROOT = Path(__file__).resolve().parent.parent
# Each released commit, with the shelves that it has beside its catalogue.
RELEASES = {"ba9e839": [], "5f75575": ["pep.*", "book.*", "known.*"]}
RESULTS = "ratecheck-results"
FACTOR, GRACE = 2, 5.0  # today's replay may take FACTOR times the release's, plus GRACE seconds
LONGEST = 600.0  # seconds for one file under its own release


class Timed(NamedTuple):
    seconds: float  # of CPU time, which other jobs on the machine move far less than the clock
    fault: str | None


class OutOfTime(BaseException):
    """No `except Exception` in the code that is timed may catch it."""


def timed_replay(file: Path, limit: float) -> Timed:
    def stop(*_: object) -> None:
        raise OutOfTime

    signal.signal(signal.SIGPROF, stop)
    start = time.process_time()
    signal.setitimer(signal.ITIMER_PROF, limit)
    try:
        answer = rc.replay(file)
        fault = None if answer.valid else " ".join(answer.words)
    except OutOfTime:
        fault = f"no answer within {limit:.1f} s"
    except Exception as error:  # a crash on one file must not hide the others
        fault = repr(error)
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    return Timed(time.process_time() - start, fault)


def evidence_in(results: Path) -> list[str]:
    """The witnesses, the certificates and the proofs, which lie among the certificates."""
    files = (*results.rglob("witnesses/*.json"), *results.rglob("certificates/*.json"))
    return sorted(file.relative_to(results).as_posix() for file in files)


def build(commit: str, release: Path) -> None:
    """Unpacks the release, and has it check its catalogue and its shelves."""
    release.mkdir(parents=True, exist_ok=True)
    archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    subprocess.run(["tar", "-x"], input=archive, cwd=release, check=True)
    subprocess.run(["make", "verify"], cwd=release, check=True)
    if shelves := RELEASES[commit]:
        command = [release / ".venv/bin/ratecheck", "verify", *shelves]
        subprocess.run([*command, "--out", f"{RESULTS}/shelves"], cwd=release, check=True)


def own_times(commit: str, release: Path) -> dict[str, float]:
    """Each file's seconds under its own release. Only what is not yet in the folder is made."""
    built, times = release / "built", release / "times.json"
    if not built.exists():
        build(commit, release)
        built.touch()
    if not times.exists():
        command = [release / ".venv/bin/python", Path(__file__).resolve(), "--time"]
        times.write_bytes(subprocess.check_output([*command, release / RESULTS]))
    return json.loads(times.read_bytes())


def print_times(results: Path) -> None:
    """Runs in a release's own environment, where `ratecheck` is that release."""
    times = {}
    for name in evidence_in(results):
        times[name], fault = timed_replay(results / name, LONGEST)
        if fault:
            print(f"Its own release does not replay {name}: {fault}", file=sys.stderr)
    print(json.dumps(times, indent=1))


def replay_faults(results: Path, times: dict[str, float]) -> Iterator[str]:
    if not times or sorted(times) != evidence_in(results):
        yield f"{results} holds no evidence, or not what was timed. Remove {results.parent}"
        return
    total = 0.0
    for name, own in times.items():
        seconds, fault = timed_replay(results / name, FACTOR * own + GRACE)
        total += seconds
        print(f"{own:8.2f} s {seconds:8.2f} s  {name}", flush=True)
        if fault:
            yield f"{results / name}: {fault}"
    print(f"{sum(times.values()):8.2f} s {total:8.2f} s  all {len(times)} files")


def report_faults(results: Path) -> Iterator[str]:
    """Each distinct results file is rendered in a copy, so that what was stored stays as it is."""
    files = [*results.rglob("runs/*.json"), *results.rglob("results.json")]
    if not files:
        yield f"{results} holds no results file"
    for file in {file.read_bytes(): file for file in files}.values():
        with tempfile.TemporaryDirectory() as scratch:
            copy = shutil.copytree(results, Path(scratch, RESULTS)) / file.relative_to(results)
            command = [sys.executable, "-m", "ratecheck", "report", str(copy)]
            done = subprocess.run(command, cwd=scratch, capture_output=True, text=True)
        if done.returncode:
            yield f"{file} gives no report: {done.stderr.strip()}"
        else:
            print(f"{file.relative_to(results)} gives a report", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=ROOT / "build" / "releases")
    parser.add_argument("--only", choices=RELEASES, help="one release")
    parser.add_argument("--time", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.time:
        print_times(options.folder)
        return 0
    faults: list[str] = []
    for commit in [options.only] if options.only else RELEASES:
        release = options.folder.resolve() / commit
        times = own_times(commit, release)
        print(f"{commit:>10} {'today':>10}")
        faults += replay_faults(release / RESULTS, times)
        faults += report_faults(release / RESULTS)
    print("\n".join(f"FAILED {fault}" for fault in faults) or "Everything replays in time.")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
