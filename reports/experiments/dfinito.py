"""Huang, Yuan, Mao and Yin: DFinito against other methods, on logistic regression."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ...solvers.data import Dataset
from ...solvers.method import Method, State
from ...solvers.methods.baselines import looped_svrg, saga
from ...solvers.methods.dfinito import damped_epoch, damped_pass, start_table
from ...solvers.methods.gradient import prox_gd, shuffled_sgd
from ...solvers.methods.svrg import svrg
from ...solvers.oracle import Oracle
from ...solvers.orders import Draws, Order, cyclic, iid, rr
from ...solvers.vectors import Table
from .inputs import Inputs, paired
from .judging import Findings, Study, faster, lower
from .runs import Contender, doublings, panel_of, race
from .svrg import reshuffled_saga_step, reshuffled_svrg_step
from .tasks import Task, distance_task

PAPER = "Huang, Yuan, Mao and Yin, NeurIPS 2021"
THETA = 0.5
_PASSES = 60
_WITHOUT_REPLACEMENT = {"reshuffled": rr, "cyclic": cyclic}
_AVERAGE_L = "L of the average loss, as in the paper. Its theorems need the L of each fᵢ."
_THEIR_DATA = "The paper uses CIFAR-10, MNIST and Covtype. We scale every row to length 1."
_SVRG_COST = "A step of SVRG counts two gradients, and its anchor counts n."
_TUNED_THETA = "The paper gives neither its grid nor theta. We try theta = 0.5 and 0.9."


def _epoch(f: Oracle, z: Table, order: Draws, step: float, theta: float) -> State:
    """Algorithm 3 is quicker than Algorithm 1, and equal to it unless an index repeats."""
    if order.order.kind == "iid":
        return {"z": damped_epoch(f, z, order.epoch(), step, theta)}
    return {"z": damped_pass(f, z, order.epoch(), step, theta)}


dfinito = Method(_epoch, start_table, "Prox-DFinito")


def table_2(order: Order, n: int, L: float, mu: float) -> tuple[float, float, float]:
    """The steps that theory suggests for DFinito, SVRG and SAGA."""
    if order.is_random:
        return 2 / (L + mu), reshuffled_svrg_step(n, L, mu), reshuffled_saga_step(n, L, mu)
    saga_step = mu / (65 * L**2 * math.sqrt(n * (n + 1)))
    return 2 / (L + mu), math.sqrt(mu / L) / (4 * L * n), saga_step


def _theoretical_steps(inputs: Inputs) -> Findings:
    panels, checks = [], []
    datasets = inputs.datasets("breast_cancer", "digits", "wine")
    for dataset, l2 in paired(datasets, (0.005, 0.008, 0.05)):
        problem = inputs.unit_model(dataset, "logistic").with_l2(l2)
        task = distance_task(f"{dataset.name}, λ = {l2:g}", problem, _PASSES)
        fixed, results = {"theta": THETA, "length": problem.n}, []
        for variant, order in _WITHOUT_REPLACEMENT.items():
            steps = table_2(order, problem.n, problem.curvature().average.high, l2)
            methods = zip(("DFinito", "SVRG", "SAGA"), (dfinito, svrg, saga), steps, strict=True)
            results += [
                race(
                    task, Contender(label, method, order, {"step": [step]}, fixed, variant), inputs
                )
                for label, method, step in methods
            ]
            checks.append(faster(task.title, *results[-3:]))
        panels.append(panel_of(task, results))
    return panels, checks


def _conditioned(inputs: Inputs, dataset: Dataset, kappa: float) -> tuple[Task, float]:
    """The task whose average loss has this condition number, and the L of each fᵢ."""
    model = inputs.unit_model(dataset, "logistic")
    problem = model.with_l2(model.curvature().average.high / (kappa - 1))
    task = distance_task(f"{dataset.name}, κ = {kappa:g}", problem, _PASSES)
    return task, problem.curvature().each.high


def _dfinito_grid(task: Task) -> dict[str, Sequence[float]]:
    # The best step is near 1/mu, far beyond what the theorems allow.
    return {"step": doublings(1 / task.problem.curvature().each.low / 8, 10), "theta": (0.5, 0.9)}


def _against_gd_and_sgd(inputs: Inputs) -> Findings:
    panels, checks = [], []
    for dataset, kappa in paired(inputs.datasets("digits"), (10, 100, 1000)):
        task, L = _conditioned(inputs, dataset, kappa)
        gd_steps = [k / task.problem.curvature().average.high for k in (0.5, 1, 1.5, 1.9, 3, 4, 8)]
        gd = race(task, Contender("GD", prox_gd, cyclic, {"step": gd_steps}), inputs)
        results = []
        for variant, order in _WITHOUT_REPLACEMENT.items():
            sgd_grid = {"step": doublings(1 / (256 * L), 7)}
            ours = race(
                task, Contender("DFinito", dfinito, order, _dfinito_grid(task), {}, variant), inputs
            )
            sgd = race(task, Contender("SGD", shuffled_sgd, order, sgd_grid, {}, variant), inputs)
            results += [ours, sgd]
            checks += [faster(task.title, ours, gd), lower(task.title, ours, sgd)]
        panels.append(panel_of(task, [*results, gd]))
    return panels, checks


def _tuned_steps(inputs: Inputs) -> Findings:
    panels, checks = [], []
    datasets = inputs.datasets("breast_cancer", "digits", "wine")
    for dataset, kappa in paired(datasets, (405, 14.7, 5.5)):
        task, L = _conditioned(inputs, dataset, kappa)
        n, steps, results = task.problem.n, {"step": doublings(1 / (16 * L), 7)}, []
        for label, method, grid, length in (
            ("DFinito", dfinito, _dfinito_grid(task), n),
            ("SVRG", looped_svrg, steps, 2 * n),
            ("SAGA", saga, steps, n),
        ):
            results += [
                race(
                    task, Contender(label, method, order, grid, {"length": length}, variant), inputs
                )
                for variant, order in (("reshuffled", rr), ("uniform", iid))
            ]
            checks.append(faster(task.title, *results[-2:]))
        checks += [faster(task.title, *results[first::2]) for first in (0, 1)]
        panels.append(panel_of(task, results))
    return panels, checks


STUDIES = (
    Study(
        "dfinito.fig1",
        PAPER,
        "Against SVRG and SAGA, with theoretical steps",
        "With the steps of Table 2, DFinito needs fewer gradients than SVRG and SAGA, "
        "both reshuffled and cyclic.",
        _AVERAGE_L,
        (
            _THEIR_DATA,
            "The paper gives no theta for this figure; we take its 0.5 from Figure 2.",
            _SVRG_COST,
        ),
        _theoretical_steps,
    ),
    Study(
        "dfinito.fig3",
        PAPER,
        "Against GD and SGD",
        "With tuned constant steps, DFinito beats gradient descent at three condition numbers, "
        "and converges where shuffled SGD stalls near the solution.",
        "Steps are tuned. κ uses the L of the average loss, as in the paper.",
        (
            "The paper uses MNIST. The three condition numbers are ours, and rows have length 1.",
            _TUNED_THETA,
        ),
        _against_gd_and_sgd,
    ),
    Study(
        "dfinito.fig5",
        PAPER,
        "Reshuffled against uniform sampling, with tuned steps",
        "With tuned steps, DFinito, SVRG and SAGA each gain from reshuffling over uniform draws, "
        "and DFinito is the fastest of the three under either.",
        "Steps are tuned. κ uses the L of the average loss, and has the paper's three values.",
        (_THEIR_DATA, _TUNED_THETA, _SVRG_COST),
        _tuned_steps,
    ),
)
