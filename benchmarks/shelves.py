"""Tries the shelves as a user would: copied with --like, and with each tight bound 2% too low.

Run: python benchmarks/shelves.py [GLOB …]
"""

import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path

from ratecheck.verify.selection import load_file

import ratecheck as rc
from ratecheck._shelves.standalone import source_of


def trial(name):
    with tempfile.TemporaryDirectory() as place:
        (file := Path(place, "copy.py")).write_text(source_of(name), encoding="utf-8")
        [claim] = load_file(file)
        result = rc.check(claim, out=None)
        lowered = ""
        if claim.notes.startswith("Tight"):
            lowered = rc.check(replace(claim, bound=claim.bound * 49 / 50), out=None).verdict
    is_relaxed = any(found.relaxed for found in result.worst_cases)
    return name, "proved" if result.is_proved else result.verdict, lowered, is_relaxed


def main():
    globs, counts = sys.argv[1:] or ["pep.*", "book.*"], Counter()
    names = [k for k in rc.catalogue(shelves=True) if any(fnmatchcase(k, g) for g in globs)]
    print("| claim | its copy | at 0.98 |\n|---|---|---|")
    with ProcessPoolExecutor() as pool:
        for name, verdict, lowered, is_relaxed in pool.map(trial, names):
            lowered += " (relaxed class)" * bool(lowered and is_relaxed)
            print(f"| `{name}` | {verdict} | {lowered} |", flush=True)
            counts.update(
                [f"{name.partition('.')[0]} {verdict}", *[f"0.98 {lowered}"] * bool(lowered)]
            )
    print(*(f"{count} {words}" for words, count in sorted(counts.items())), sep="\n")


if __name__ == "__main__":
    main()
