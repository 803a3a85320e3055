"""Zhou, Yuan and Feng: hybrid SGD, whose batches grow, on convex problems and networks."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...solvers.acceleration import with_kernels
from ...solvers.data import Dataset
from ...solvers.method import Method
from ...solvers.methods.baselines import avrg, cold_saga, scsg, sgd
from ...solvers.methods.gradient import hybrid_sgd, hybrid_sgd_with_repeats
from ...solvers.methods.svrg import svrg
from ...solvers.orders import iid, rr
from ...solvers.problems.base import Problem
from ...solvers.problems.blocks import Blocks
from ...solvers.problems.linear import LinearModel
from ...solvers.problems.network import Network
from ...solvers.problems.softmax import Softmax
from .inputs import Inputs, sliceable
from .judging import Findings, Study, lower
from .records import Check
from .runs import Contender, Runs, doublings, panel_of, race
from .schedules import growing
from .tasks import GAP, Task, descend, gap_task

Grid = dict[str, Sequence[Any]]

PAPER = "Zhou, Yuan and Feng, NeurIPS 2018"
_FEW_BLOCKS, _MANY_BLOCKS, _USUAL_BLOCK = 48, 256, 32
_NETWORK_STEP = 1.0  # where tuning starts, for want of an L
_EARLY = 0.1
_SOFTMAX_PASSES, _NETWORK_PASSES = 30, 50


def _in_blocks(inputs: Inputs, title: str, problem: Problem) -> Problem:
    """Runs of many passes take mini-batches, which keeps SAGA's table small."""
    size = math.ceil(np.clip(_USUAL_BLOCK, problem.n / _MANY_BLOCKS, problem.n / _FEW_BLOCKS))
    inputs.note(
        f"{title}: for every method, one component is a fixed block of about {size} rows. "
        "The paper's batches start from a single row."
    )
    return with_kernels(Blocks(problem, size))


def _hybrid(task: Task, label: str, step: float, linear: bool = False) -> Contender:
    n, budget = task.problem.n, int(task.passes * task.problem.n)
    counts = {max(round(budget / 1.25 / 2**k), 2 * int(task.passes)) for k in range(7)}
    sizes = [growing(count, budget, n, linear) for count in sorted(counts)]
    return Contender(label, hybrid_sgd, rr, {"eta": doublings(step, 12), "size": sizes})


def _rivals(task: Task, step: float, inputs: Inputs) -> list[Runs]:
    """SGD, SVRG, SAGA, AVRG and SCSG, all without replacement."""
    single, n = task.passes == 1, task.problem.n
    budget = int(task.passes * n)
    steps: Grid = {"step": doublings(step / 16 if single else step / 2, 12)}
    decays = [4.0**k / budget for k in range(5)]
    counts = sorted({max(round(k * math.sqrt(task.passes)), int(task.passes)) for k in (3, 10, 30)})
    rounds = [growing(count, budget // 3, n) for count in counts]
    fixed = {"length": max(n // 60, 1) if single else n, "decay": 0.0}
    entries: list[tuple[str, Method, Grid]] = [
        ("SGD", sgd, steps | {"decay": decays}),
        ("SVRG", svrg, {"step": [step]} if single else steps),  # one pass buys only its anchor
        ("SAGA", cold_saga, steps),
        ("AVRG", sgd if single else avrg, steps),  # its first pass is SGD with a constant step
        ("SCSG", scsg, steps | {"size": rounds}),
    ]
    return [
        race(task, Contender(label, method, rr, grid, fixed), inputs)
        for label, method, grid in entries
    ]


def _softmax(inputs: Inputs, dataset: Dataset, weight: float, passes: int) -> Task:
    labels = inputs.classes(dataset)
    # The paper's penalty is λ/(2k) times the squared weights of all k classes.
    problem = Softmax(sliceable(dataset), labels, weight / (labels.max() + 1))
    title = f"{dataset.name}, softmax, λ = {weight:g}"
    return gap_task(
        title, with_kernels(problem) if passes == 1 else _in_blocks(inputs, title, problem), passes
    )


def _safe_step(task: Task) -> float:
    return 1 / task.problem.curvature().average.high


def _beats(task: Task, hybrid: Runs, rivals: list[Runs], share: float = 1.0) -> list[Check]:
    """Against SGD, and against the variance-reduced methods."""
    return [lower(task.title, hybrid, *group, share=share) for group in (rivals[:1], rivals[1:])]


def _convex(tasks: list[Task], inputs: Inputs) -> Findings:
    panels, checks = [], []
    for task in tasks:
        step = _safe_step(task)
        results = [race(task, _hybrid(task, "HSGD", step), inputs), *_rivals(task, step, inputs)]
        panels.append(panel_of(task, results))
        checks += _beats(task, results[0], results[1:])
    return panels, checks


def _network(inputs: Inputs, dataset: Dataset, labels: np.ndarray) -> tuple[Task, list[Runs]]:
    """HSGD-exp, the rivals and HSGD-lin, measured from the least objective that we can find."""
    problem = Network(sliceable(dataset), labels, 0.01)
    title = f"{dataset.name}, {problem.features}-{problem.hidden}-{problem.outputs} network"
    start, blocks = problem.random_start(inputs.rng()), _in_blocks(inputs, title, problem)
    least, best = problem.full_value(start), start

    def objective(x: np.ndarray) -> float:
        nonlocal least, best
        value = blocks.full_value(x)
        if value < least:
            least, best = value, x
        return value

    task = Task(title, blocks, start, objective, GAP, _NETWORK_PASSES)
    results = [
        race(task, _hybrid(task, "HSGD-exp", _NETWORK_STEP), inputs),
        *_rivals(task, _NETWORK_STEP, inputs),
        race(task, _hybrid(task, "HSGD-lin", _NETWORK_STEP, linear=True), inputs),
    ]
    objective(descend(blocks, best, 500))
    base, floor = least / problem.full_value(start), 1e-10
    gaps = [np.maximum((runs.errors - base) / max(1 - base, floor), floor) for runs in results]
    pairs = zip(results, gaps, strict=True)
    return task, [replace(runs, errors=errors, floor=floor) for runs, errors in pairs]


def _overview(inputs: Inputs) -> Findings:
    panels, checks = [], []
    for dataset in inputs.datasets("digits"):
        task = _softmax(inputs, dataset, 0.1, 1)
        without = _hybrid(task, "HSGD-exp", _safe_step(task))
        replacing = replace(
            without, method=hybrid_sgd_with_repeats, order=iid, variant="with replacement"
        )
        results = [race(task, without, inputs), race(task, replacing, inputs)]
        panels.append(panel_of(task, results))
        checks.append(lower(task.title, *results))
        task, results = _network(inputs, dataset, inputs.classes(dataset))
        panels.append(panel_of(task, results))
        exponential, *rivals, linear = results
        better = min(exponential, linear, key=lambda runs: runs.log_errors().mean())
        checks += _beats(task, better, rivals)
    return panels, checks


def _single_pass(inputs: Inputs) -> Findings:
    tasks = []
    datasets = inputs.datasets("breast_cancer", "digits", "wine")
    for dataset in datasets:
        problem = LinearModel(sliceable(dataset), inputs.signs(dataset), "logistic", 0.01)
        tasks.append(gap_task(f"{dataset.name}, logistic, λ = 0.01", problem, 1))
    return _convex(tasks + [_softmax(inputs, dataset, 0.1, 1) for dataset in datasets], inputs)


def _many_passes(inputs: Inputs) -> Findings:
    datasets = inputs.datasets("digits", "wine")
    tasks = [_softmax(inputs, dataset, 0.001, _SOFTMAX_PASSES) for dataset in datasets]
    return _convex(tasks, inputs)


def _networks(inputs: Inputs) -> Findings:
    panels, checks = [], []
    for dataset in inputs.datasets("breast_cancer", "diabetes"):
        task, results = _network(inputs, dataset, inputs.signs(dataset) > 0)
        exponential, *rivals, linear = results
        panels.append(panel_of(task, results))
        checks += _beats(task, exponential, rivals, _EARLY)
        checks.append(lower(task.title, linear, exponential))
    return panels, checks


_TUNED = "Steps, SGD's decay and the batches' growth are tuned, so no L enters the result."
_SIZE = "The paper expects HSGD to lead when n is large and the accuracy moderate."
_RIVALS = (
    "Every gradient counts, anchors included. SAGA starts from a table of zeros. The paper's "
    "SCGC is taken to be SCSG: SVRG on a subsample that grows geometrically."
)
_UNITS = (
    "The paper names no activation; ours is tanh. Every method has the same start, and a "
    "network's f* is the least value that we find."
)

STUDIES = (
    Study(
        "hsgd.fig1",
        PAPER,
        "With and without replacement, and a network",
        "In one pass, HSGD does better without replacement than with it. On a network it "
        "beats the other methods.",
        _TUNED,
        ("The paper uses letter and sensorless.", _SIZE, _RIVALS, _UNITS),
        _overview,
    ),
    Study(
        "hsgd.fig2",
        PAPER,
        "One pass over well-conditioned problems",
        "In a single pass, HSGD converges much faster than SGD, SVRG, SAGA, AVRG and SCSG.",
        _TUNED,
        (
            "The paper uses ijcnn1, a9a, w8a, rcv1, protein, satimage, sensorless and MNIST.",
            _SIZE,
            _RIVALS,
            "SVRG spends the one pass on its anchor's gradient, and so stays at the start. "
            "AVRG's first pass is SGD with a constant step.",
        ),
        _single_pass,
    ),
    Study(
        "hsgd.fig3",
        PAPER,
        "Many passes over ill-conditioned problems",
        "Over many passes with a weak penalty, HSGD still beats all five other methods.",
        _TUNED,
        ("The paper uses protein, satimage, sensorless and letter.", _SIZE, _RIVALS),
        _many_passes,
    ),
    Study(
        "hsgd.fig4",
        PAPER,
        "Networks with the logistic loss",
        "On a network, geometric batches (HSGD-exp) lower the loss very quickly, and linear ones "
        "(HSGD-lin) end at a more accurate solution.",
        _TUNED,
        (
            "The paper uses ijcnn1 and covtype.",
            f"We read “very quickly” as ahead of the others after {_EARLY:.0%} of the budget, "
            "while every method is tuned for its end.",
            _SIZE,
            _RIVALS,
            _UNITS,
        ),
        _networks,
    ),
)
