"""Huang, Yuan, Mao and Yin: DFinito's orders, on the problems that the paper constructs."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...solvers.constructions import heterogeneity_dial, heterogeneous_least_squares
from ...solvers.methods.baselines import finito
from ...solvers.methods.dfinito import adaptive_dfinito, by_importance, dfinito, fixed_point
from ...solvers.oracle import Oracle
from ...solvers.orders import Order, cyclic, iid, rr, so
from ...solvers.problems.base import Optimum
from ...solvers.problems.linear import LinearModel
from ...solvers.problems.quadratic import Quadratics
from .dfinito import PAPER, THETA
from .inputs import Inputs
from .judging import Findings, Study, alike, exceeds, typical
from .records import Check
from .runs import Contender, Runs, measured, panel_of, stacked
from .tasks import Task, distance_task, gradient_task

_ARBITRARY_ORDERS = 8
_ACTIVE_ROWS = (1, 10, 50, 100)
_OPTIMAL, _RESHUFFLED = "optimal cyclic", "reshuffled"


def _heterogeneous(
    rng: np.random.Generator, n: int, d: int, L: float, mu: float, step: float, beta: float
) -> tuple[Quadratics, Optimum, Order]:
    """Appendix I's problem, shuffled, with its optimum and its optimal order."""
    instance = heterogeneous_least_squares(
        n, L, mu, step, beta, d, int(rng.integers(2**32))
    ).instance
    assert isinstance(instance.problem, Quadratics)
    shuffle = rng.permutation(n)
    problem = Quadratics(instance.problem.hessians[shuffle], instance.problem.linear[shuffle])
    importance = fixed_point(Oracle(problem), instance.optimum.x, step).squared_norms()
    return problem, instance.optimum, cyclic.fixed(by_importance(importance).tolist())


def _dfinito(task: Task, label: str, order: Order, step: float, *rngs: np.random.Generator) -> Runs:
    return measured(
        task, Contender(label, dfinito, order, {}), {"step": step, "theta": THETA}, rngs
    )


def _by_method(per_seed: Sequence[Sequence[Runs]]) -> list[Runs]:
    return [stacked(parts) for parts in zip(*per_seed, strict=True)]


def _advantage(statement: str, logs: np.ndarray, ratio: str) -> Check:
    """Each seed has its own instance, so errors are compared within a seed."""
    return Check(statement, exceeds(logs, np.zeros(1)), f"{ratio}: {typical(logs)}")


def _three_orders(inputs: Inputs) -> Findings:
    L, per_seed = 100.0, []
    step = 1 / (3 * L)
    for seed in range(inputs.seeds):
        rng = inputs.rng(0, seed)
        # ρ = 1/(n·(1 − beta)), which is the paper's 0.006.
        problem, optimum, best = _heterogeneous(rng, 200, 50, L, 0.01, step, beta=1 / 6)
        task = distance_task("n = 200, d = 50, ρ = 0.006", problem, 30, optimum)
        settings = {"step": step, "theta": THETA, "weight": 0.5}
        learner = Contender("adaptive", adaptive_dfinito, cyclic, {})
        # From z⁰ = 0 all importances tie, so the adaptive method starts in the order as given.
        first = np.array(best.given[0])
        presorted = replace(
            task, problem=Quadratics(problem.hessians[first], problem.linear[first])
        )
        per_seed.append(
            [
                _dfinito(task, _OPTIMAL, best, step, rng),
                measured(task, learner, settings, [rng]),
                measured(presorted, replace(learner, variant="presorted"), settings, [rng]),
                _dfinito(task, "arbitrary cyclic", so, step, *rng.spawn(_ARBITRARY_ORDERS)),
            ]
        )
    optimal, adaptive, helped, arbitrary = results = _by_method(per_seed)
    luckiest = arbitrary.log_errors().reshape(inputs.seeds, -1).min(axis=1)
    behind = adaptive.log_errors() - optimal.log_errors()
    checks = [
        _advantage(
            f"The optimal order ends below all of {_ARBITRARY_ORDERS} arbitrary ones",
            luckiest - optimal.log_errors(),
            "the best arbitrary order's final error over the optimal order's",
        ),
        Check(
            "The adaptive order ends within a factor 2 of the optimal one, or below it",
            bool(10 ** behind.mean() <= 2),
            f"the adaptive order's final error over the optimal order's: {typical(behind)}; "
            f"on presorted data, {typical(helped.log_errors() - optimal.log_errors())}",
        ),
    ]
    return [panel_of(task, results)], checks


def _against_uniform_finito(inputs: Inputs) -> Findings:
    n, L, per_seed = 500, 0.3, []
    uniform = Contender("Finito, uniform", finito, iid, {}, {"length": n})
    for seed in range(inputs.seeds):
        rng = inputs.rng(1, seed)
        problem, _, best = _heterogeneous(rng, n, 20, L, 0.0, 2 / L, beta=0.01)
        task = gradient_task("n = 500, d = 20, convex fᵢ", problem, 30)
        per_seed.append(
            [
                _dfinito(task, _OPTIMAL, best, 2 / L, rng),
                measured(task, uniform, {"step": n / (8 * L)}, [rng]),
                _dfinito(task, _RESHUFFLED, rr, 2 / L, rng),
            ]
        )
    results = _by_method(per_seed)
    return [panel_of(task, results)], [alike(task.title, results[0], results[1], 1.5)]


def _orders(inputs: Inputs) -> Findings:
    left, right = _three_orders(inputs), _against_uniform_finito(inputs)
    return left[0] + right[0], left[1] + right[1]


def _dial(inputs: Inputs) -> Findings:
    n, d, panels, advantages = 100, 200, [], []
    for active in _ACTIVE_ROWS:
        per_seed = []
        for seed in range(inputs.seeds):
            rng = inputs.rng(seed)
            rows = rng.standard_normal((n, d))
            z = heterogeneity_dial(rows, rng.normal(0, n**0.25, d), active).start["z"]
            problem = LinearModel(rows, np.zeros(n), "ridge")  # the same fᵢ, with a kernel
            step = 2 / problem.curvature().each.high
            task = gradient_task(f"c = {active}, ρ = {(active + 1) / (2 * n):g}", problem, 60, z)
            # The active rows come first, so the order as given is the optimal one.
            orders = ((_OPTIMAL, cyclic), (_RESHUFFLED, rr))
            per_seed.append([_dfinito(task, label, order, step, rng) for label, order in orders])
        optimal, reshuffled = results = _by_method(per_seed)
        advantages.append(reshuffled.log_errors() - optimal.log_errors())
        panels.append(panel_of(task, results))
    ratio = "reshuffling's final error over the optimal order's"
    by_level = zip(_ACTIVE_ROWS, advantages, strict=True)
    evidence = f"{ratio}: " + ", ".join(f"{typical(logs)} at c = {c}" for c, logs in by_level)
    shrinks = exceeds(advantages[0], advantages[-1]) and not any(
        exceeds(later, earlier) for earlier, later in itertools.pairwise(advantages)
    )
    return panels, [
        _advantage("At c = 1 the optimal order ends below reshuffling", advantages[0], ratio),
        Check("Its advantage shrinks as c grows", shrinks, evidence),
        Check(
            "At c = n its advantage is below a factor 2",
            bool(10 ** advantages[-1].mean() < 2),
            f"{ratio}: {typical(advantages[-1])}",
        ),
    ]


_OWN_PROBLEM = "The problem is constructed, afresh for each seed, so no data file is used."

STUDIES = (
    Study(
        "dfinito.fig2",
        PAPER,
        "Cyclic orders, and uniform Finito",
        "On heterogeneous least squares the optimal cyclic order is the fastest, the adaptive "
        "order keeps up with it, and it matches Finito with uniform sampling and step n/(8L).",
        "L of each fᵢ, which the construction fixes: 100 on the left, 0.3 on the right.",
        (
            _OWN_PROBLEM,
            "The paper leaves the Hessians open. Ours have random axes, and eigenvalues uniform "
            "between mu and L, so their mean is well conditioned.",
            "We shuffle the components. The construction lists them by importance, so on it, "
            "presorted, the adaptive method starts from the optimal order. Both are drawn.",
            "On the left the paper gives no theta and no adaptive weight. We take 0.5 for both.",
        ),
        _orders,
    ),
    Study(
        "dfinito.fig4",
        PAPER,
        "The heterogeneity dial",
        "The optimal cyclic order's lead over reshuffling fades as the start is spread over more "
        "rows c, which makes the data more homogeneous.",
        "L of each fᵢ, the largest ‖aᵢ‖².",
        (_OWN_PROBLEM, "The values of c, the step 2/L and theta = 0.5 are our choices."),
        _dial,
    ),
)
