"""Cycles through the properties on one core, and exits with 1 at the first disagreement.

Run: python -m benchmarks.soundness [--minutes N] [--seed S] [--only NAME …] [--plant]
"""

import argparse
import itertools
import sys
import time
from collections import defaultdict

from threadpoolctl import threadpool_limits

from .harness import Disagreement, Tally, explore, repeat
from .planted import FAULTS, planted
from .properties import BY_NAME, PROPERTIES


def cycle(properties, seconds, seed, tallies):
    deadline = time.monotonic() + seconds
    for turn, prop in enumerate(itertools.cycle(properties)):
        if time.monotonic() > deadline:
            return
        explore(prop, PROPERTIES[prop], seed * 10**6 + turn, tallies[prop.__name__])


def search(properties, seconds, seed):
    tallies = defaultdict(Tally)
    try:
        cycle(properties, seconds, seed, tallies)
    except Disagreement as found:
        print(found)
        return 1
    finally:
        print(f"\n{'property':36} {'examples':>9} {'non-vacuous':>12} {'CPU s':>7} {'a minute':>9}")
        for name, tally in tallies.items():
            rate = 60 * tally.examples / tally.seconds
            print(
                f"{name:36} {tally.examples:9} {tally.compared:12} {tally.seconds:7.0f} {rate:9.0f}"
            )
    print("No disagreement.")
    return 0


def plant_each(properties, seconds, seed):
    missed = 0
    for name in FAULTS:
        began = time.monotonic()
        with planted(name):
            try:
                cycle(properties, seconds, seed, defaultdict(Tally))
                found = None
            except Disagreement as disagreement:
                found = disagreement
        took = time.monotonic() - began
        if found is None:
            missed += 1
            print(f"{name}: MISSED in {took:.0f} s", flush=True)
            continue
        repeat(found.prop, found.choices)  # it must be the fault's doing, and so pass without it
        print(f"{name}: found in {took:.1f} s\n    {str(found).splitlines()[0]:.150}", flush=True)
    return int(missed > 0)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--minutes", type=float, default=5, help="with --plant, for each fault")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", nargs="+", choices=BY_NAME, default=BY_NAME, metavar="NAME")
    parser.add_argument("--plant", action="store_true", help="plant faults in turn, and find them")
    parser.add_argument("--repeat", metavar="NAME:CHOICES", help="one example, from a report")
    options = parser.parse_args()
    try:
        if options.repeat:
            name, _, choices = options.repeat.partition(":")
            repeat(BY_NAME[name], map(int, choices.split(",")))
            print("No disagreement.")
            return 0
        run = plant_each if options.plant else search
        return run([BY_NAME[name] for name in options.only], 60 * options.minutes, options.seed)
    except Disagreement as found:
        print(found)
        return 1


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main())
