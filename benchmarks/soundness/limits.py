"""No exact run exceeds a certified worst case, or the numerical one."""

from contextlib import suppress
from dataclasses import replace
from types import SimpleNamespace

from ratecheck.solvers.errors import OutsideClass
from ratecheck.solvers.exact import Exact, rounded, to_float
from ratecheck.verify.checker.main import SCHEMA, check
from ratecheck.verify.evidence.exact_check import exact_comparison
from ratecheck.verify.tracing.symbolic_vectors import exact_of
from ratecheck.verify.worst_case.certificate import certify
from ratecheck.verify.worst_case.point import Point
from ratecheck.verify.worst_case.ratio import largest_value

from .harness import STEPS_ASIDE, expect
from .recipes import draw_cases, draw_recipe, with_bound
from .reference import expected_metric
from .stated import is_negative

MOST_ROWS = 24  # of a Gram matrix, so that an example takes a fraction of a second


def exact_runs(claim, cases):
    """Those that are admissible, and whose measures can serve as levels."""
    for case in cases:
        try:
            checked = exact_comparison(claim, case)
        except STEPS_ASIDE:
            continue
        measured = {name: Exact(level) for name, level in checked.comparison.measured.items()}
        if all(level.is_rational for level in measured.values()) and measured["R2"] > 0:
            yield checked.case.with_values(**measured), checked.comparison.metric


def _biased(claim, case):
    """The runs with one constant error, where the claim's noise need not be unbiased."""
    noise = claim.unknowns.get("g")
    if noise is not None and "unbiased" not in {p.name for p in noise.properties}:
        for sign in (1, -1):
            error = case.instance.others["g"].spread * sign
            others = case.instance.others | {"g": SimpleNamespace(error=lambda *_, e=error: e)}
            run = replace(case, instance=replace(case.instance, others=others))
            with suppress(*STEPS_ASIDE):
                yield case, expected_metric(claim, run)


def point_at(claim, size, values, order):
    return Point.traced(with_bound(claim, size, values), values, order, MOST_ROWS)


def runs_stay_below_the_worst_case(pick, note):
    note(recipe := draw_recipe(pick))
    claim = recipe.claim()
    runs = list(exact_runs(claim, draw_cases(claim, recipe.values, pick, 8)))
    runs += [run for case, _ in runs for run in _biased(claim, case)]
    if not runs:
        return False
    # The levels are the measures of the run that gains most, so that it has little room.
    case, metric = max(runs, key=lambda run: to_float(run[1] / run[0].values["R2"]))
    note(f"{case.instance.name} from {case.start} at {case.values} gives {to_float(metric)}")
    try:
        point = point_at(claim, rounded(metric) or 1, case.values, case.order)
        worst = largest_value(point)
    except STEPS_ASIDE as reason:
        expect(not isinstance(reason, OutsideClass), f"a run exists, yet it needs that {reason}")
        return False
    if worst is None:
        return False
    slack = 1e-3 * abs(worst) + 1e-6 * point.program.units[0]
    expect(to_float(metric) <= worst + slack, f"the run exceeds the numerical worst case {worst}")
    size = rounded(Exact(worst + pick([2, 20, 200]) * slack), 1)
    certificate = certify(point_at(claim, size, case.values, case.order))
    if certificate is None:  # the solver's answer was compared all the same
        return metric != 0
    limit = exact_of(check(certificate | {"schema": SCHEMA}).metric)
    expect(not is_negative(limit - metric), f"the run exceeds the certified {to_float(limit)}")
    return metric != 0
