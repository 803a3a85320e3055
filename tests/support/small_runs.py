"""Small methods and cases, and their metric by the checker and by a plain walk."""

from dataclasses import replace

from ratecheck.solvers.exact import Exact, exact_array
from ratecheck.solvers.problems.base import Instance
from ratecheck.solvers.problems.piecewise import Piecewise, Spline
from ratecheck.solvers.problems.repeated import Repeated
from ratecheck.solvers.regularisers import NO_REGULARISER
from ratecheck.verify.evidence.coded_runs import run_by_the_checker
from ratecheck.verify.expectation.tree import walk_plainly
from ratecheck.verify.tracing.run import Case, Plan, Run
from ratecheck.verify.tracing.symbolic_vectors import exact_of

import ratecheck as rc
from ratecheck.symbols import R2, L, T, mu, step, t

SMOOTH = [rc.each(rc.convex, rc.smooth(L))]


def sgd(f, x, order, step):
    return x - step * f.grad(order.next(), x)


def epoch(f, x, order, step):
    for i in order:
        x = x - step * f.grad(i, x)
    return x


def growing_batches(f, x, order, step, size):
    return x - step * f.batch_grad(order.batch(size), x)


def lazy(f, x, order, coin, step, t):
    first, second = order.take(2)
    return x - step / t * f.grad(second, x) if coin(0.25) else x - step * f.grad(first, x)


def clipped(f, x, order, step):
    return x - step * rc.clip(f.grad(order.next(), x), 2)


def signed(f, x, order, step):
    return x - step * rc.minimum(rc.sign(f.grad(order.next(), x)), x * x)


def descent(f, x, step):
    return x - step * f.full_grad(x)


def claim_of(method, order=None, metric=rc.squared_distance):
    return rc.Claim(
        id="run",
        method=method,
        order=order,
        assume=[rc.each(rc.strongly_convex(mu), rc.smooth(L))],
        when=[step <= 4 / L],
        settings={"size": rc.symbols.Min(t, 2)} if method is growing_batches else {},
        metric=metric,
        bound=R2 + T,
    )


def case_of(claim, splines, counts, horizon, start=1, **values):
    problem = Repeated(Piecewise(splines), counts)
    instance = Instance.solved_at("test", problem, NO_REGULARISER, exact_array([0]))
    known = {"L": Exact(1), "mu": Exact(1, 25), "step": Exact(1, 4), "n": problem.n, "T": horizon}
    return Case(instance, {"x": exact_array([start])}, known | values, claim.order or rc.cyclic)


def line(curvature, slope=0):
    return Spline([], [(Exact(curvature), Exact(slope))])


def metric_by(claim, case, shortcuts):
    return exact_of(run_by_the_checker(claim, replace(case, shortcuts=shortcuts)).sides.metric)


def plainly(claim, case):
    plan = Plan(claim, case.values, [case.values["T"]])
    series, stopped = walk_plainly(Run.of(claim, case, True), plan)
    assert stopped is None
    return plan.mean(series, case.values["T"], claim.full_metric)


TWO_KINDS = [line(1, 3), line("1/2", "-3/2")], [1, 2]
