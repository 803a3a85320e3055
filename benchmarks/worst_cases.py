"""Times our worst-case engine beside PEPit with its default solver, in one run.

Run: python benchmarks/worst_cases.py
"""

import time

import pepit_models as peer
from threadpoolctl import threadpool_limits

import ratecheck

STRONG = {"mu": 0.1, "step": 0.25}
CASES = [
    ("classic.gd", peer.gradient_descent, {"T": 1, "step": 1}),
    ("classic.gd", peer.gradient_descent, {"T": 10, "step": 1}),
    ("classic.gd", peer.gradient_descent, {"T": 30, "step": 1}),
    ("classic.prox_gd", peer.proximal_gradient, {"T": 5, "step": 1, "mu": 0.1}),
    ("classic.subgradient", peer.subgradient, {"T": 10, "step": 0.1}),
    ("svrg.thm8", peer.averaged_cyclic_svrg, {"n": 3, "T": 3, "step": 0.1}),
    *(
        ("svrg.thm3.rr", peer.reshuffled_svrg, {"n": n, "T": T} | STRONG)
        for n, T in ((1, 1), (1, 2), (2, 1), (2, 2), (3, 1), (2, 3), (3, 2))
    ),
    ("dfinito.thm3.rr", None, {"n": 3, "T": 2, "mu": 0.1, "step": 1.5, "theta": 0.9}),
]


def timed(function, *arguments, **values):
    """The answer and the least CPU time. Quick calls are repeated, which also warms them up."""
    times = []
    while len(times) < 5 and sum(times) < 3:
        started = time.process_time()
        answer = function(*arguments, **values)
        times.append(time.process_time() - started)
    return answer, min(times)


def main():
    print("| claim | at | Gram rows | ours, s | PEPit, s | ratio | answers differ by |")
    print("|---|---|---|---|---|---|---|")
    for name, model, values in CASES:
        ours, seconds = timed(ratecheck.worst_case, name, **values)
        beside = "| | |"
        if model is not None:
            theirs, peer_seconds = timed(model, **values)
            difference = abs(ours.worst_case / theirs - 1)
            beside = f"{peer_seconds:.3g} | {peer_seconds / seconds:.1f} | {difference:.0e} |"
        at = ", ".join(f"{symbol} = {values[symbol]}" for symbol in "nT" if symbol in values)
        print(f"| `{name}` | {at} | {ours.size} | {seconds:.3g} | {beside}", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
