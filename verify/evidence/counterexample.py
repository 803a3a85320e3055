"""A confirmed counterexample: simplified, put into words, drawn, and written down."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...bounds.claim import Claim
from ...bounds.description import text_of
from ...bounds.evaluate import UNDEFINED, evaluate
from ...bounds.symbols import T
from ...solvers.errors import OutsideClass, RatecheckError, Undecided, Unsupported
from ...solvers.exact import Exact, exact_array, rounded, to_float
from ...solvers.method import location_of
from ...solvers.orders import SampledDraws
from ...solvers.problems.wording import shown
from ..expectation.trials import by_enumeration, by_moments
from ..tracing.run import Case, Plan, Run, Values, horizons_of
from ..worst_case.interpolated import Interpolated
from .exact_check import Checked, exact_comparison
from .findings import Refutation, curve_of
from .results import to_json
from .witness import write_case

CANNOT_CHECK = (OutsideClass, Unsupported, Undecided, RatecheckError)
_MAX_LINES = 40


def confirmed(claim: Claim, case: Case, work: int) -> Checked | None:
    """The exact check, if it shows a violation within the given work."""
    try:
        checked = exact_comparison(claim, case, work)
    except CANNOT_CHECK:
        return None
    return checked if checked.comparison.violated() else None


def simplified(claim: Claim, checked: Checked) -> Checked:
    """Shortens the numbers one at a time, keeping at least half of the violation."""
    target = checked.comparison.ratio
    for part in (*claim.constants, *claim.parameters, *checked.case.start):
        for candidate in _shorter(checked.case, part):
            better = confirmed(claim, candidate, 1000)
            if better and (
                target is None or (better.comparison.ratio or 0) >= min(2, (1 + target) / 2)
            ):
                checked = better
                break
    return checked


def _shorter(case: Case, part: Any) -> Iterator[Case]:
    for digits in (1, 2, 3):
        if isinstance(part, str):
            scale = 10**digits / Exact(10)
            short = exact_array(np.round(to_float(case.start[part] * scale)).astype(int)) / scale
            if np.array_equal(short, case.start[part]):
                return
            yield replace(case, start={**case.start, part: short})
        else:
            value = case.values[part.name]
            if type(value) is int or rounded(value, 0, digits) == value:
                return
            for side in (-1, 1):
                yield case.with_values(**{part.name: rounded(value, side, digits)})


def values_in_words(claim: Claim, values: Values) -> str:
    names = ["n", *(s.name for s in (*claim.constants, *claim.parameters))]
    names += ["T"] * (T in claim.symbols)
    parts = [f"{name} = {shown(values[name])}" for name in names if name in values]
    if len(set(values.get("slopes", ()))) > 1 and values["n"] <= 8:
        parts.append(f"Gᵢ = {shown(values['slopes'])}")
    return ", ".join(parts).replace("= ≈", "≈ ")


def in_words(claim: Claim, checked: Checked) -> list[str]:
    case, comparison = checked.case, checked.comparison
    instance = case.instance
    functions = instance.problem.describe()
    if not instance.regulariser.is_zero:
        functions += instance.regulariser.describe().splitlines()
    if len(functions) > _MAX_LINES:
        functions[_MAX_LINES:] = [f"… and {len(functions) - _MAX_LINES} more lines, in the witness"]
    start = ", ".join(f"{name} = {shown(part)}" for name, part in case.start.items())
    lines = [
        f"Take {values_in_words(claim, case.values)}, and this instance ({instance.name}):",
        *(f"    {line}" for line in functions),
        f"A minimiser is x* = {shown(instance.optimum.x)}. Start from {start}.",
    ]
    is_identity = all(list(epoch) == sorted(epoch) for epoch in case.order.given)
    if case.order.given and instance.problem.n > 1 and (claim.metric.last != 0 or not is_identity):
        epochs = " then ".join(shown([i + 1 for i in epoch]) for epoch in case.order.given)
        lines.append(f"Visit the components in the order {epochs}.")
    derived = {name: Exact(value) for name, value in comparison.measured.items()}
    for symbol in claim.define:
        with contextlib.suppress(*UNDEFINED, KeyError):
            derived[symbol.name] = evaluate(claim.expand(symbol), case.values | derived)
    if derived:
        lines.append(f"This gives {', '.join(f'{k} = {shown(v)}' for k, v in derived.items())}.")
    metric = claim.metric
    metric = metric.mean_over(
        *(end.subs(T, comparison.horizon) for end in (metric.first, metric.last))
    )
    if claim.metric.first != claim.metric.last and metric.first == metric.last:
        lines.append(f"For this T the {claim.metric.describe()} has a single term.")
    subject = f"in expectation ({checked.how}), " if checked.how else ""
    promise = {"<=": "at most", ">=": "at least", "==": "exactly"}[claim.relation]
    formula = text_of(claim.bound)
    formula = f"{formula} = " if claim.bound.free_symbols and len(formula) < 70 else ""
    lines.append(f"Then {subject}{metric.describe()} is {shown(comparison.metric)}.")
    lines.append(f"The claim promises {promise} {formula}{shown(comparison.bound)}.")
    return [line.replace("= ≈", "≈ ").replace("is ≈", "is about ") for line in lines]


def picture(claim: Claim, checked: Checked) -> dict[str, Any]:
    """The two sides along the run, and in one dimension the graph of each function."""
    case, problem = checked.case, checked.case.instance.problem
    comparisons = [checked.comparison]
    drawing: dict[str, Any] = {"functions": [], "marks": {}}
    if isinstance(problem, Interpolated):
        for i, samples in enumerate(problem.samples if problem.d == 1 else ()):
            points = sorted((to_float(s.x[0]), to_float(s.value)) for s in samples)
            xs, values = map(list, zip(*points, strict=True))
            drawing["functions"].append(
                {"name": f"f{i + 1}", "x": xs, "y": values, "sampled": True}
            )
    else:
        plan = Plan(claim, case.values, horizons_of(claim, case.values["T"]))
        trial = by_moments(claim, case, plan, 20_000, worst=False)
        earlier = (trial or by_enumeration(claim, case, plan, 5000)).comparisons
        comparisons[:0] = [c for c in earlier if c.horizon < checked.comparison.horizon]
    if problem.d == 1:
        marks = {"x*": to_float(case.instance.optimum.x[0])}
        marks |= {k: to_float(v[0]) for k, v in case.start.items() if v.ndim == 1}
        drawing["marks"] = marks
        if not isinstance(problem, Interpolated):
            drawing["functions"] = _graphs(problem.to_float(), list(marks.values()))
    return drawing | {"run": to_json(curve_of(case.instance.name, comparisons))}


def _graphs(problem: Any, marks: list[float]) -> list[dict[str, Any]]:
    margin = max(max(marks) - min(marks), 1e-9) / 2 if len(set(marks)) > 1 else 1
    xs = np.linspace(min(marks) - margin, max(marks) + margin, 61)
    return [
        {
            "name": f"f{i + 1}",
            "x": xs.round(9).tolist(),
            "y": [float(f"{problem.value(i, np.array([x])):.6g}") for x in xs],
            "sampled": False,
        }
        for i in sorted(set(problem.groups()))[:6]
    ]


def divergence_warnings(claim: Claim, checked: Checked) -> list[str]:
    """Says so if the method blows up on the counterexample, which no constant would mend."""
    case = checked.case
    if claim.depends_on_horizon or isinstance(case.instance.problem, Interpolated):
        return []
    run, sizes = Run.of(claim, case, exact=False), []
    last = min(200, 2000 // run.f.n)
    if not Plan(claim, case.values, [last]).windows:
        return []
    draws = SampledDraws(case.order, run.f.n, np.random.default_rng(0))
    with contextlib.suppress(*CANNOT_CHECK, FloatingPointError), run.arithmetic():
        state = run.start()
        for update in range(1, last + 1):
            state = run.advance(state, update, draws)
            sizes.append(abs(run.measure(claim.metric.function, state, update)))
            if sizes[-1] > 1e12 * (max(sizes[:2]) + 1e-6):
                where = f" ({location_of(claim.method.update)})" * bool(claim.defined_at)
                return [f"The method{where} diverges here. Check its signs, and the step's limit."]
    return []


def refutation_from(claim: Claim, checked: Checked) -> Refutation:
    comparison, words = checked.comparison, in_words(claim, checked)
    sides = {
        name: {"exact": str(value) if len(str(value)) <= 200 else None, "about": to_float(value)}
        for name, value in (("metric", comparison.metric), ("bound", comparison.bound))
    }
    chosen = {k: v for k, v in checked.case.values.items() if k not in comparison.measured}
    case = write_case(replace(checked.case, values=chosen))
    document = {"kind": "counterexample", "words": words, **case, "sides": to_json(sides)}
    return Refutation("exact", comparison.ratio, words, document, picture(claim, checked))
