"""Proves each claim that `pinned_proofs.txt` lists, with no other engine. Exits 1 if one is lost.

Run: python benchmarks/pinned_proofs.py [GLOB …]
"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from fnmatch import fnmatchcase
from pathlib import Path

import ratecheck as rc

PINNED = Path(__file__).with_suffix(".txt").read_text(encoding="utf-8").split()


def trial(name):
    started = time.process_time()
    result = rc.prove(name, out=None)
    return name, time.process_time() - started, result.is_proved, result.reason


def main():
    names = [name for name in PINNED if any(fnmatchcase(name, g) for g in sys.argv[1:] or "*")]
    if not names:
        sys.exit("No pinned claim matches.")
    lost = []
    print("| claim | seconds | outcome |\n|---|---|---|")
    with ProcessPoolExecutor() as pool:
        for name, seconds, is_proved, reason in pool.map(trial, names):
            outcome = "proved" if is_proved else f"LOST: {reason}"
            print(f"| `{name}` | {seconds:.1f} | {outcome} |", flush=True)
            if not is_proved:
                lost.append(name)
    print(f"{len(names) - len(lost)} of {len(names)} are proved.")
    if lost:
        sys.exit(f"Lost: {', '.join(lost)}")


if __name__ == "__main__":
    main()
