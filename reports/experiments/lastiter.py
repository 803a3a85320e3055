"""Liu and Zhou run no experiment: the last iterate's gap on real data, beside their orders."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...solvers.methods.gradient import prox_gd, sgd_pass
from ...solvers.optimum import solve
from ...solvers.oracle import Oracle
from ...solvers.orders import Order, SampledDraws, cyclic, iid, rr, so
from ...solvers.problems.linear import LinearModel
from ...solvers.regularisers import Ball
from .inputs import Inputs
from .judging import Findings, Study, plus_minus
from .records import Check, Panel
from .runs import Runs

PAPER = "Liu and Zhou, ICML 2025"
RADIUS = 5.0  # also bounds the distance from the start at 0; rows of length 1 make G = 1
_MAX_ROWS, _FIXED_EPOCHS = 4096, 64
_EPOCHS = tuple(4**k for k in range(6))


@dataclass(frozen=True)
class Guarantee:
    """With its best constant step, a method's gap after K epochs is of order G·R·rate(n, K)."""

    label: str
    order: Order | None  # None for full subgradients
    rate: Callable[[int, int], float]
    formula: str


GUARANTEES = (
    Guarantee("reshuffled", rr, lambda n, K: n**-0.25 * K**-0.5, "1/(n^¼·√K)"),
    Guarantee(
        "shuffled once", so, lambda n, K: min((n * K) ** -0.25, K**-0.5), "min((nK)^−¼, 1/√K)"
    ),
    Guarantee("cyclic", cyclic, lambda n, K: K**-0.5, "1/√K"),
    Guarantee("iid", iid, lambda n, K: (n * K) ** -0.5, "1/√(nK)"),
    Guarantee("proximal GD", None, lambda n, K: K**-0.5, "1/√K"),
)


def _last_iterate(f: Oracle, guarantee: Guarantee, K: int, rng: np.random.Generator) -> np.ndarray:
    x, order = np.zeros(f.problem.d), guarantee.order
    # The step that makes the bound's first term, R²/(step·T), equal to the stated order.
    step = RADIUS / (guarantee.rate(f.n, K) * K * (f.n if order else 1))
    draws = SampledDraws(order or cyclic, f.n, rng)
    steps: Any = np.full(f.n, step)  # a kernel would convert a list anew in each epoch
    for _ in range(K):
        x = sgd_pass(f, x, draws.epoch(), steps) if order else prox_gd.update(f, x, step)
    return x


def _exponent(x: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.polyfit(np.log(x), np.log(values).T, 1)[0]


def _sweep(
    inputs: Inputs, name: str, model: LinearModel, axis: str, points: Sequence[tuple[int, int]]
) -> tuple[Panel, list[Check]]:
    shuffled = inputs.rng().permutation(model.n)
    # Subsets keep the file's order, which is what the cyclic method then follows.
    oracles = {n: Oracle(model.subset(np.sort(shuffled[:n])), Ball(RADIUS)) for n, _ in points}
    optima = {n: solve(f.problem, f.regulariser) for n, f in oracles.items()}
    floor = max(1e-9, 10 * max(optimum.value_error for optimum in optima.values()))

    def gap(guarantee: Guarantee, n: int, K: int, seed: int) -> float:
        x = _last_iterate(oracles[n], guarantee, K, inputs.rng(n, K, seed))
        return max(oracles[n].objective(x) - optima[n].value, floor)

    x = np.array([n if axis == "n" else K for n, K in points], dtype=float)
    title = f"{name}, K = {points[0][1]}" if axis == "n" else f"{name}, n = {points[0][0]}"
    curves, checks = [], []
    for guarantee in GUARANTEES:
        seeds = range(inputs.seeds if guarantee.order and guarantee.order.is_random else 1)
        gaps = np.array([[gap(guarantee, n, K, seed) for n, K in points] for seed in seeds])
        stated = RADIUS * np.array([guarantee.rate(n, K) for n, K in points])
        curves.append(Runs(guarantee.label, "measured", "its best step in theory", x, gaps).curve())
        curves.append(
            Runs(guarantee.label, "stated order", guarantee.formula, x, stated[None]).curve()
        )
        ratio = float((gaps.mean(axis=0) / stated).max())
        fitted = (
            plus_minus(_exponent(x, gaps)) if gaps.min() > floor else "none, as some gaps are 0"
        )
        promised = round(float(_exponent(x, stated)), 2) + 0.0  # adding 0 turns −0 into 0
        checks.append(
            Check(
                f"{title}, {guarantee.label}: the mean gap is below G·R times {guarantee.formula}",
                ratio <= 1,
                f"at most {ratio:.2g} of it; "
                f"exponent of {axis} stated {promised:g}, fitted {fitted}",
            )
        )
    x_label = "components n" if axis == "n" else "epochs K"
    return Panel(title, x_label, "F(last iterate) − F*", tuple(curves), log_x=True), checks


def _gaps(inputs: Inputs, axis: str) -> Findings:
    panels, checks = [], []
    for dataset in inputs.datasets("diabetes", "digits"):
        model = inputs.unit_model(dataset, "hinge")
        largest = min(model.n, _MAX_ROWS)
        sizes = np.geomspace(min(16, math.isqrt(largest)), largest, 6).round().astype(int)
        by_size = [(int(n), _FIXED_EPOCHS) for n in np.unique(sizes)]
        points = by_size if axis == "n" else [(largest, K) for K in _EPOCHS]
        panel, found = _sweep(inputs, dataset.name, model, axis, points)
        panels.append(panel)
        checks += found
    return panels, checks


_CONCLUSION = (
    "The last iterate's gap is at most of order 1/(n^¼·√K) when reshuffled, and min((nK)^−¼, 1/√K) "
    "when shuffled once. The cyclic order and proximal GD have 1/√K, and iid draws 1/√(nK)."
)
_NO_L = "None: the loss is not smooth. Steps use G = 1 and R = 5."
_SETTING = (
    "The paper has no experiments. We take the hinge loss on rows of length 1, in the ball of "
    f"radius 5, on random subsets of at most {_MAX_ROWS} rows.",
    "The orders are upper bounds for the worst case, drawn with constant 1 and no logarithm. "
    "Real data may fall faster, and agreement does not show that they are tight.",
)

STUDIES = (
    Study(
        "lastiter.epochs",
        PAPER,
        "The last iterate's gap against K",
        _CONCLUSION,
        _NO_L,
        _SETTING,
        lambda inputs: _gaps(inputs, "K"),
    ),
    Study(
        "lastiter.components",
        PAPER,
        "The last iterate's gap against n",
        _CONCLUSION,
        _NO_L,
        _SETTING,
        lambda inputs: _gaps(inputs, "n"),
    ),
)
