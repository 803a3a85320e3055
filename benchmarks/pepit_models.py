"""Some of our claims, modelled independently in PEPit. Each function returns the worst case.

PEPit has no random orders, so an expectation is written out as a mean over every path.
"""

from itertools import permutations

from PEPit import PEP
from PEPit.functions import (
    ConvexFunction,
    ConvexLipschitzFunction,
    SmoothConvexFunction,
    SmoothStronglyConvexFunction,
)
from PEPit.primitive_steps import proximal_step


def _start(problem, objective):
    x_star, x = objective.stationary_point(), problem.set_initial_point()
    problem.set_initial_condition((x - x_star) ** 2 <= 1)
    return x_star, x


def _solve(problem, metric, solver):
    problem.set_performance_metric(metric)
    return problem.solve(verbose=0, **({"solver": solver} if solver else {}))


def _mean(terms):
    return sum(terms[1:], terms[0]) / len(terms)


def gradient_descent(T, step, solver=None):
    problem = PEP()
    f = problem.declare_function(SmoothConvexFunction, L=1)
    x_star, x = _start(problem, f)
    for _ in range(T):
        x = x - step * f.gradient(x)
    return _solve(problem, f(x) - f(x_star), solver)


def proximal_gradient(T, step, mu, solver=None):
    problem = PEP()
    f = problem.declare_function(SmoothStronglyConvexFunction, L=1, mu=mu)
    r = problem.declare_function(ConvexFunction)
    x_star, x = _start(problem, f + r)
    for _ in range(T):
        x = proximal_step(x - step * f.gradient(x), r, step)[0]
    return _solve(problem, (x - x_star) ** 2, solver)


def subgradient(T, step, solver=None):
    problem = PEP()
    f = problem.declare_function(ConvexLipschitzFunction, M=1)
    x_star, x = _start(problem, f)
    for _ in range(T):
        x = x - step * f.subgradient(x)
    return _solve(problem, f(x) - f(x_star), solver)


def _components(problem, n, mu):
    kind, constants = (
        (SmoothStronglyConvexFunction, {"mu": mu}) if mu else (SmoothConvexFunction, {})
    )
    parts = [problem.declare_function(kind, L=1, **constants) for _ in range(n)]
    return parts, _mean(parts)


def _svrg_epoch(parts, anchor, orders, step):
    """The end of the epoch for each order. Common prefixes are shared, as in our own engine."""
    at_anchor = [f.gradient(anchor) for f in parts]
    reached = {(): anchor}
    for order in orders:
        for k, i in enumerate(order):
            if order[: k + 1] not in reached:
                x = reached[order[:k]]
                correction = parts[i].gradient(x) - at_anchor[i]
                reached[order[: k + 1]] = x - step * (correction + _mean(at_anchor))
    return [reached[order] for order in orders]


def reshuffled_svrg(n, T, step, mu, solver=None):
    problem = PEP()
    parts, f = _components(problem, n, mu)
    x_star, x = _start(problem, f)
    ends, orders = [x], list(permutations(range(n)))
    for _ in range(T):
        ends = [end for x in ends for end in _svrg_epoch(parts, x, orders, step)]
    return _solve(problem, _mean([(x - x_star) ** 2 for x in ends]), solver)


def averaged_cyclic_svrg(n, T, step, solver=None):
    problem = PEP()
    parts, f = _components(problem, n, 0)
    x_star, x = _start(problem, f)
    iterates = []
    for _ in range(T):
        (x,) = _svrg_epoch(parts, x, [tuple(range(n))], step)
        iterates.append(x)
    return _solve(problem, f(_mean(iterates)) - f(x_star), solver)


def reshuffled_sgd(n, step, mu, sigma2, solver=None):
    problem = PEP()
    parts, f = _components(problem, n, mu)
    x_star, start = _start(problem, f)
    problem.add_constraint(_mean([part.gradient(x_star) ** 2 for part in parts]) <= sigma2)
    ends = []
    for order in permutations(range(n)):
        x = start
        for i in order:
            x = x - step * parts[i].gradient(x)
        ends.append((x - x_star) ** 2)
    return _solve(problem, _mean(ends), solver)
