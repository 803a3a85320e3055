"""Times `worst_case` on the shelf pep.* beside PEPit's own examples, in pairs.

An example counts if its arguments can be matched to our symbols by name, and the answers agree.

Run: python benchmarks/pep_shelf.py [T]
"""

import contextlib
import importlib
import inspect
import io
import math
import pkgutil
import signal
import sys
import warnings
from statistics import median

import PEPit.examples
from spread import paired, spread
from threadpoolctl import threadpool_limits

import ratecheck as rc

VALUES = {"L": 2, "mu": 0.3, "step": 0.3, "alpha": 0.4, "beta": 0.5, "theta": 1.2, "G": 1.5}
VALUES |= {"D": 1.5, "epsilon": 0.3, "sigma": 0.4, "zeta": 0.2, "lam": 0.6, "gamma": 1.3, "d": 3}
VALUES |= {
    "L1": 3,
    "L2": 2,
    "L3": 2,
    "mu1": 0.4,
    "mu2": 0.3,
    "v": 0.6,
    "R": 1.5,
    "eps": 0.05,
    "n": 3,
}
PATIENCE = 30  # seconds for all runs of one example
OUR_NAMES = {"n": ("T", "n"), "gamma": ("gamma", "step"), "M": ("G",)}


def examples():
    for found in pkgutil.walk_packages(PEPit.examples.__path__, "PEPit.examples."):
        for name, value in vars(importlib.import_module(found.name)).items():
            if name.startswith("wc_") and value.__module__ == found.name:
                yield found.name.rpartition(".")[2], value


def matched(example, values):
    """Its arguments from our values, or None."""
    arguments = {}
    for name, parameter in inspect.signature(example).parameters.items():
        if parameter.default is parameter.empty:
            ours = next((k for k in OUR_NAMES.get(name, (name,)) if k in values), None)
            if ours is None:
                return None
            arguments[name] = values[ours]
    return arguments


def trial(claim, candidates, horizon):
    names = {symbol.name for symbol in claim.symbols} - ({"n"} if claim.order is None else set())
    values = {k: v for k, v in (VALUES | {"T": horizon}).items() if k in names}
    for example in candidates:
        if (arguments := matched(example, values)) is None:
            continue

        def theirs(example=example, arguments=arguments):
            with contextlib.redirect_stdout(io.StringIO()):
                return example(**arguments, verbose=-1)[0]

        def ours():
            return rc.worst_case(claim, **values).worst_case

        signal.alarm(PATIENCE)
        try:
            if math.isclose(ours(), theirs(), rel_tol=1e-3):
                return paired(ours, theirs)
        except (rc.RatecheckError, AssertionError, TypeError, ValueError, TimeoutError):
            continue
        finally:
            signal.alarm(0)
    return None


def give_up(*_):
    raise TimeoutError


def main():
    horizon, known, ratios = int((sys.argv[1:] or [4])[0]), list(examples()), {}
    print("| claim | ours, s | PEPit, s | ratio |\n|---|---|---|---|")
    for name, claim in rc.catalogue(shelves=True).items():
        short = name.removeprefix("pep.").removeprefix("monotone_").removeprefix("nonconvex_")
        candidates = [example for own, example in known if own == short]
        if name.startswith("pep.") and (times := trial(claim, candidates, horizon)):
            ratios[name] = median(times.ratios)
            print(f"| `{name}` | {times.row()} |", flush=True)
    print(f"{len(ratios)} examples at T = {horizon}: {spread(ratios.values())}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    signal.signal(signal.SIGALRM, give_up)
    with threadpool_limits(1):
        main()
