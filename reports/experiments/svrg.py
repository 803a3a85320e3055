"""Malinovsky, Sailanbayev and Richtárik: shuffled SVRG on ridge and logistic regression."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence

import numpy as np

from ...solvers.data import Dataset
from ...solvers.methods.baselines import loopless_svrg, saga
from ...solvers.methods.svrg import svrg
from ...solvers.orders import cyclic, iid, rr, so
from .inputs import Inputs, paired
from .judging import Findings, Study, errors_of, faster, rates_of
from .records import Check, Panel
from .runs import Contender, Runs, panel_of, race
from .tasks import Task, distance_task, gradient_task

PAPER = "Malinovsky, Sailanbayev and Richtárik, UAI 2023"
_PASSES = 90
_CLEAR_LEAD = 0.1
_METHODS = {
    "Rand-Reshuffle": (svrg, rr),
    "Rand-Shuffle": (svrg, so),
    "Det-Shuffle": (svrg, cyclic),
    "SVRG": (svrg, iid),
    "L-SVRG": (loopless_svrg, iid),
    "RR-SAGA": (saga, rr),
    "SAGA": (saga, iid),
}


def reshuffled_svrg_step(n: int, L: float, mu: float) -> float:
    """Theorem 2's step where n is large enough for it, and Theorem 1's otherwise."""
    if n >= 2 * L / mu / (1 - mu / (math.sqrt(2) * L)):
        return 1 / (math.sqrt(2) * L * n)
    return math.sqrt(mu / L) / (2 * math.sqrt(2) * L * n)


def reshuffled_saga_step(n: int, L: float, mu: float) -> float:
    return mu / (11 * L**2 * n)


def _task(inputs: Inputs, dataset: Dataset, loss: str, weight: float, passes: int) -> Task:
    model = inputs.unit_model(dataset, loss)
    make = distance_task if loss == "ridge" else gradient_task
    return make(f"{dataset.name}, λ = {weight:g}/n", model.with_l2(weight / model.n), passes)


def _race(task: Task, label: str, steps: Sequence[float], inputs: Inputs) -> Runs:
    fixed = {"length": task.problem.n, "p": 1 / task.problem.n}
    return race(task, Contender(label, *_METHODS[label], {"step": steps}, fixed), inputs)


def _tuned(task: Task, L: float, labels: Iterable[str], inputs: Inputs) -> list[Runs]:
    steps = [1 / (k * L) for k in (1, 2, 3, 5, 10)]  # the paper's grid
    return [_race(task, label, steps, inputs) for label in labels]


def _theoretical_steps(inputs: Inputs) -> Findings:
    panels, checks = [], []
    for dataset in inputs.datasets("diabetes", "breast_cancer", "digits"):
        task = _task(inputs, dataset, "ridge", 10, 300)
        curvature = task.problem.curvature()
        constants = task.problem.n, curvature.each.high, curvature.average.low
        results = [
            _race(task, "Rand-Reshuffle", [reshuffled_svrg_step(*constants)], inputs),
            _race(task, "RR-SAGA", [reshuffled_saga_step(*constants)], inputs),
        ]
        panels.append(panel_of(task, results))
        checks.append(faster(task.title, *results))
    return panels, checks


def _versions_of_svrg(inputs: Inputs) -> Findings:
    panels, checks = [], []
    labels = ("Rand-Reshuffle", "SVRG", "L-SVRG", "Rand-Shuffle", "Det-Shuffle")
    datasets = inputs.datasets("diabetes", "breast_cancer", "digits")
    for dataset, weight in paired(datasets, (10, 1) if len(datasets) < 3 else (10, 1, 1)):
        task = _task(inputs, dataset, "ridge", weight, _PASSES)
        results = _tuned(task, task.problem.curvature().each.high, labels, inputs)
        panels.append(panel_of(task, results))
        checks += [faster(task.title, *results), faster(task.title, *results[-2:])]
    return panels, checks


def _all_converge(panels: Sequence[Panel], races: Sequence[Sequence[Runs]]) -> Check:
    title, worst = max(
        ((panel.title, runs) for panel, race in zip(panels, races, strict=True) for runs in race),
        key=lambda entry: entry[1].log_errors().mean(),
    )
    return Check(
        "Every method gains at least 6 digits on every problem",
        bool(worst.log_errors().mean() <= -6),
        f"the worst is on {title}, with {errors_of(worst)}",
    )


def no_leader(races: Iterable[Sequence[Runs]]) -> Check:
    """Judged on means: a test against the spread would agree whenever the seeds are too few."""
    tops = [sorted(results, key=lambda runs: -runs.rates().mean())[:2] for results in races]
    best, second = np.mean([[runs.rates().mean() for runs in top] for top in tops], axis=0)
    unanimous = len({top[0].name for top in tops}) == 1
    return Check(
        f"No method is the fastest on every problem and {_CLEAR_LEAD:.0%} ahead on average",
        not (unanimous and best > (1 + _CLEAR_LEAD) * second),
        "; ".join(rates_of(*top) for top in tops).replace("; digits per pass:", ";"),
    )


def _against_saga(inputs: Inputs, loss: str, *bundled: str) -> Findings:
    panels, races = [], []
    labels = ("Rand-Reshuffle", "SVRG", "L-SVRG", "RR-SAGA", "SAGA")
    for weight, dataset in itertools.product((10, 1), inputs.datasets(*bundled)):
        task = _task(inputs, dataset, loss, weight, _PASSES)
        curvature = task.problem.curvature()
        L = (curvature.each if loss == "ridge" else curvature.average).high
        races.append(_tuned(task, L, labels, inputs))
        panels.append(panel_of(task, races[-1]))
    return panels, [_all_converge(panels, races), no_leader(races)]


_EACH_L = "L of each fᵢ, as in the paper: rows have length 1, so L = 1 + λ."
_COST = "An SVRG epoch counts 3n gradients here: n for the anchor, and two in each step."
_LOOPLESS = "L-SVRG moves its anchor to the newest iterate, not to the one before it."
_NO_LEADER = "With tuned steps, all five variance-reduced methods do well, and none clearly leads."

STUDIES = (
    Study(
        "svrg.fig1",
        PAPER,
        "Against RR-SAGA, with theoretical steps",
        "With the steps that theory suggests, reshuffled SVRG needs fewer gradients than RR-SAGA, "
        "although its epochs cost more.",
        _EACH_L,
        ("The paper uses bodyfat, a7a and ijcnn1, and its text gives no λ.", _COST),
        _theoretical_steps,
    ),
    Study(
        "svrg.fig2",
        PAPER,
        "The three orders, SVRG and L-SVRG",
        "With tuned steps, reshuffling is on average the fastest version of SVRG, and shuffling "
        "once beats the order as given.",
        _EACH_L,
        (
            "The paper uses cadata with λ = 10/n, and abalone and a1a with no λ in its text.",
            _COST,
            _LOOPLESS,
        ),
        _versions_of_svrg,
    ),
    Study(
        "svrg.fig3",
        PAPER,
        "Against SAGA, SVRG and L-SVRG on ridge regression",
        _NO_LEADER,
        _EACH_L,
        ("The paper uses bodyfat and a1a, and its text gives no λ.", _COST, _LOOPLESS),
        lambda inputs: _against_saga(inputs, "ridge", "diabetes", "breast_cancer"),
    ),
    Study(
        "svrg.fig4",
        PAPER,
        "Against SAGA, SVRG and L-SVRG on logistic regression",
        _NO_LEADER,
        "L of the average loss, as in the paper. Its theorems need the L of each fᵢ.",
        (
            "The paper uses bodyfat, a1a, abalone, a3a and a5a, and its text gives no λ.",
            "It draws no separate conclusion from this figure, so we test that of Figure 3.",
            _COST,
            _LOOPLESS,
        ),
        lambda inputs: _against_saga(inputs, "logistic", "diabetes", "breast_cancer", "digits"),
    ),
)
