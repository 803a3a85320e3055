"""Times the prover on the catalogue and on textbook theorems, and tests each proof that it finds.

The standalone checker must accept the proof, and must reject it once its bound is halved.

Run: python benchmarks/proofs.py [GLOB …]
"""

import json
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from fnmatch import fnmatchcase
from pathlib import Path

import textbook
from ratecheck.verify.evidence.standalone import write_checker

import ratecheck as rc

CLAIMS = {claim.id: claim for claim in textbook.CLAIMS} | {
    name: claim
    for name, claim in rc.catalogue().items()
    if isinstance(claim, rc.Claim) and claim.expected == "holds"
}


def checked(folder, document):
    (folder / "proof.json").write_text(json.dumps(document))
    command = [sys.executable, "-I", folder / "checker.py", folder / "proof.json"]
    started = time.perf_counter()
    return subprocess.run(command, capture_output=True).returncode, time.perf_counter() - started


def trial(name):
    with tempfile.TemporaryDirectory() as place:
        folder, started = Path(place), time.process_time()
        result = rc.prove(CLAIMS[name], out=folder)
        seconds = time.process_time() - started
        if not result.is_proved:
            return name, seconds, None, result.reason
        write_checker(folder / "checker.py")
        document = json.loads(Path(result.certificates[0]).read_text(encoding="utf-8"))
        code, checking = checked(folder, document)
        bound = document["program"]["bound"]
        document["program"]["bound"] = "-1" if bound == "0" else f"({bound})/2"
        is_sound = (code, checked(folder, document)[0]) == (0, 1)
        return name, seconds, checking, "proved" if is_sound else "THE CHECKER DISAGREES"


def main():
    names = [name for name in CLAIMS if any(fnmatchcase(name, g) for g in sys.argv[1:] or "*")]
    print("| claim | search, s | check, s | outcome |\n|---|---|---|---|")
    with ProcessPoolExecutor() as pool:
        for name, seconds, checking, outcome in pool.map(trial, names):
            check = "" if checking is None else f"{checking:.1f}"
            print(f"| `{name}` | {seconds:.1f} | {check} | {outcome} |", flush=True)


if __name__ == "__main__":
    main()
