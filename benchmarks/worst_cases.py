"""Times our worst-case engine beside PEPit with its default solver, in pairs.

Run: python benchmarks/worst_cases.py
"""

from functools import partial

import pepit_models as peer
from spread import cpu_seconds, paired, spread
from threadpoolctl import threadpool_limits

import ratecheck

STRONG = {"mu": 0.1, "step": 0.25}
CASES = [
    *(("classic.gd", peer.gradient_descent, {"T": T, "step": 1}) for T in (1, 10, 55)),
    *(("classic.gd", None, {"T": T, "step": 1}) for T in (100, 200)),
    ("classic.prox_gd", peer.proximal_gradient, {"T": 5, "step": 1, "mu": 0.1}),
    ("classic.subgradient", peer.subgradient, {"T": 10, "step": 0.1}),
    ("svrg.thm8", peer.averaged_cyclic_svrg, {"n": 3, "T": 3, "step": 0.1}),
    *(("svrg.thm3.rr", peer.reshuffled_svrg, {"n": n, "T": 2} | STRONG) for n in (2, 3)),
    ("dfinito.thm3.rr", None, {"n": 3, "T": 2, "mu": 0.1, "step": 1.5, "theta": 0.9}),
]


def main():
    print("| claim | at | Gram rows | ours, s | PEPit, s | ratio | answers differ by |")
    print("|---|---|---|---|---|---|---|")
    for name, model, values in CASES:
        ours = partial(ratecheck.worst_case, name, **values)
        found = ours()
        if model is None:
            cells = f"{spread([cpu_seconds(ours) for _ in range(3)])} | | |"
        else:
            difference = abs(found.worst_case / model(**values) - 1)
            cells = f"{paired(ours, partial(model, **values), 3).row()} | {difference:.0e}"
        at = ", ".join(f"{symbol} = {values[symbol]}" for symbol in "nT" if symbol in values)
        print(f"| `{name}` | {at} | {found.size} | {cells} |", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
