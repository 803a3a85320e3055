"""A limit on gradients must hold wherever a run asks, and not only on the domain of r."""

import pytest
from ratecheck.bounds.classes import near_average
from ratecheck.solvers.errors import OutsideClass
from ratecheck.solvers.exact import Exact, exact_array
from ratecheck.solvers.problems.base import Instance
from ratecheck.solvers.problems.quadratic import Quadratics
from ratecheck.solvers.regularisers import Box
from ratecheck.verify.evidence.checking import document_of, sides_of
from ratecheck.verify.evidence.coded_runs import NotEnclosed
from ratecheck.verify.evidence.exact_check import exact_comparison, long_run_comparison
from ratecheck.verify.tracing.run import Case
from ratecheck.verify.tracing.values import with_slopes

import ratecheck as rc
from ratecheck.symbols import G, L, step

LIPSCHITZ = rc.each(rc.convex, rc.lipschitz(G))
NEAR_AVERAGE = rc.each(rc.smooth(L), near_average(G))


def stretched(x, step):
    return step * x


def stretched_then_asked(f, x, step):
    return step * x + 0 * f.grad(0, step * x)


def on_the_interval(assumed, stretch, method=stretched, metric=rc.squared_gradient):
    """On [−1, 1] and as far as 2, these parabolas meet the limit G = 1."""
    claim = rc.Claim(
        id="outside",
        method=method,
        order=rc.rr,
        assume=[assumed, rc.regulariser(rc.indicator)],
        when=[step <= 9],
        metric=metric,
        bound=G**2 + 0 * step,
    )
    curvatures = ["1/2", "1/2"] if assumed is LIPSCHITZ else ["0", "1"]
    problem = Quadratics(exact_array([[[c]] for c in curvatures]), exact_array([[0], [0]]))
    instance = Instance.solved_at("", problem, Box(Exact(-1), Exact(1)), exact_array([0]))
    values = {"n": 2, "T": 1, "G": Exact(1), "L": Exact(1), "step": Exact(stretch)}
    values |= with_slopes([Exact(1)] * 2) if assumed is LIPSCHITZ else {}
    return claim, Case(instance, {"x": exact_array([1])}, values, rc.rr)


ROUTES = {
    "the method's own code": lambda claim, case: exact_comparison(claim, case).comparison.metric,
    "an unrolled program": lambda claim, case: sides_of(document_of(claim, case))[0],
    "a program as code": lambda claim, case: long_run_comparison(claim, case).comparison.metric,
}


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("assumed", [LIPSCHITZ, NEAR_AVERAGE], ids=["lipschitz", "near_average"])
def test_a_metric_may_ask_only_where_the_limit_holds(assumed, route):
    assert ROUTES[route](*on_the_interval(assumed, 2)) == 1
    with pytest.raises((OutsideClass, NotEnclosed), match="wherever it is asked"):
        ROUTES[route](*on_the_interval(assumed, 3))


def test_a_method_may_ask_only_where_the_limit_holds():
    def metric_at(stretch):
        both = on_the_interval(LIPSCHITZ, stretch, stretched_then_asked, rc.squared_distance)
        return exact_comparison(*both).comparison.metric

    assert metric_at(2) == 4
    with pytest.raises(OutsideClass, match="f1 has the property lipschitz wherever it is asked"):
        metric_at(3)
