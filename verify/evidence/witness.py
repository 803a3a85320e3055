"""Cases as JSON. Numbers are written as exact fractions, and reading runs no code."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from ...bounds.claim import Claim
from ...solvers.errors import RatecheckError
from ...solvers.exact import Exact
from ...solvers.orders import Order, cyclic
from ...solvers.problems.base import Instance, Problem
from ...solvers.problems.piecewise import Piecewise, Spline
from ...solvers.problems.quadratic import LeastSquares, Quadratics
from ...solvers.problems.special import MaxCoordinate, Remembering
from ...solvers.regularisers import Ball, Box, ElasticNet, Regulariser
from ..tracing.run import Case, Values
from ..worst_case.interpolated import Interpolated, InterpolatedRegulariser, Sample

MAX_DIGITS, MAX_COMPONENTS, MAX_HORIZON, MAX_NUMBERS = 4000, 1000, 10_000, 200_000
_MAX_MATRIX, _MAX_PAIR_WORK = 40, 10_000_000
_NUMBER = re.compile(r"-?[0-9]+(/[0-9]*[1-9][0-9]*|\.[0-9]+)?")


class Malformed(RatecheckError):
    """The file is no witness at all, as opposed to one that does not hold up."""


# What reading a document of the wrong shape can raise.
UNREADABLE = (Malformed, LookupError, TypeError, ValueError, AttributeError, ArithmeticError)


def written(value: Any) -> Any:
    if isinstance(value, np.ndarray | list | tuple):
        return [written(entry) for entry in value]
    return str(Exact(value).rational())


def number(text: Any) -> Exact:
    if type(text) is float:
        text = np.format_float_positional(text, trim="-")
    if (
        type(text) not in (str, int)
        or len(str(text)) > MAX_DIGITS
        or not _NUMBER.fullmatch(str(text))
    ):
        raise Malformed(
            f'{str(text)[:30]!r} is not a fraction such as "-3/4", of up to 4000 digits'
        )
    return Exact(str(text))


def count(value: Any, limit: int, what: str) -> int:
    if type(value) is not int or not 0 <= value <= limit:
        raise Malformed(f"{what} must be a whole number from 0 to {limit}")
    return value


def array(nested: Any, *dimensions: int) -> np.ndarray:
    raw = np.array(nested, dtype=object)
    if raw.ndim not in dimensions or not 0 < raw.size <= MAX_NUMBERS:
        raise Malformed(f"an array has the wrong shape, or more than {MAX_NUMBERS} numbers")
    return np.array([number(entry) for entry in raw.flat], dtype=object).reshape(raw.shape)


def _matrices(nested: Any, dimensions: int) -> np.ndarray:
    matrices = array(nested, dimensions)
    d = count(matrices.shape[-1], _MAX_MATRIX, "the number of a quadratic's variables")
    count(len(matrices) * d * d, MAX_NUMBERS, "the number of entries in all the Hessians")
    return matrices


def write_values(values: Values) -> dict[str, Any]:
    return {
        name: value if type(value) is int else written(value)
        for name, value in values.items()
        if name not in ("G1", "G2")
    }


def read_values(stored: dict[str, Any], whole_names: set[str]) -> Values:
    values: Values = {}
    for name, value in stored.items():
        if name == "slopes":
            values[name] = tuple(array(value, 1))
        elif name in whole_names:
            values[name] = count(value, MAX_COMPONENTS if name == "n" else MAX_HORIZON, name)
        else:
            values[name] = number(value)
    return values


def _write_samples(samples: list[Sample]) -> list[dict[str, Any]]:
    return [
        {"x": written(s.x), "gradient": written(s.gradient), "value": written(s.value)}
        for s in samples
    ]


def _read_samples(stored: list[dict[str, Any]]) -> list[Sample]:
    count(len(stored), MAX_COMPONENTS, "the number of points of one function")
    return [Sample(array(s["x"], 1), array(s["gradient"], 1), number(s["value"])) for s in stored]


def _write_problem(problem: Any) -> dict[str, Any]:
    match problem:
        case LeastSquares(rows=rows, targets=targets):
            return {"kind": "least squares", "rows": written(rows), "targets": written(targets)}
        case Quadratics(hessians=hessians, linear=linear):
            return {"kind": "quadratics", "hessians": written(hessians), "linear": written(linear)}
        case Piecewise(splines=splines):
            parts = [{"knots": written(s.knots), "pieces": written(s.pieces)} for s in splines]
            return {"kind": "piecewise", "splines": parts}
        case MaxCoordinate(n=n, d=d, slope=slope):
            return {"kind": "max coordinate", "n": n, "d": d, "slope": written(slope)}
        case Remembering(n=n):
            return {"kind": "remembering", "n": n}
        case Interpolated(d=d, samples=samples):
            return {"kind": "interpolated", "d": d, "samples": list(map(_write_samples, samples))}
    raise TypeError(f"{type(problem).__name__} has no exact form")


def _size(stored: dict[str, Any], name: str) -> int:
    return count(stored[name], MAX_COMPONENTS, name)


_PROBLEMS: dict[str, Callable[[dict[str, Any]], Problem]] = {
    "least squares": lambda s: LeastSquares(_matrices(s["rows"], 2), array(s["targets"], 1)),
    "quadratics": lambda s: Quadratics(_matrices(s["hessians"], 3), array(s["linear"], 2)),
    "piecewise": lambda s: Piecewise(
        [Spline(list(map(number, p["knots"])), list(array(p["pieces"], 2))) for p in s["splines"]]
    ),
    "max coordinate": lambda s: MaxCoordinate(_size(s, "n"), _size(s, "d"), number(s["slope"])),
    "remembering": lambda s: Remembering(_size(s, "n")),
    "interpolated": lambda s: Interpolated(_size(s, "d"), list(map(_read_samples, s["samples"]))),
}


def _write_regulariser(regulariser: Regulariser) -> dict[str, Any]:
    match regulariser:
        case ElasticNet(l1=l1, l2=l2):
            return {"kind": "elastic net", "l1": written(l1), "l2": written(l2)}
        case Box(low=low, high=high):
            return {"kind": "box", "low": written(low), "high": written(high)}
        case Ball(radius=radius):
            return {"kind": "ball", "radius": written(radius)}
        case InterpolatedRegulariser(samples=samples):
            return {"kind": "interpolated", "samples": _write_samples(samples)}
    raise TypeError(f"{type(regulariser).__name__} has no exact form")


def _read_regulariser(stored: dict[str, Any], claim: Claim) -> Regulariser:
    kind = stored["kind"]
    if kind == "interpolated":
        return InterpolatedRegulariser(_read_samples(stored["samples"]), claim.is_constrained)
    if kind == "box":
        return Box(array(stored["low"], 0, 1)[()], array(stored["high"], 0, 1)[()])
    sizes = [
        number(stored[name]) for name in {"elastic net": ("l1", "l2"), "ball": ("radius",)}[kind]
    ]
    if min(sizes) < 0:
        raise Malformed("a regulariser's weight or radius is negative")
    return Ball(*sizes) if kind == "ball" else ElasticNet(*sizes)


def write_case(case: Case) -> dict[str, Any]:
    instance = case.instance
    return {
        "values": write_values(case.values),
        "order": [[int(i) for i in epoch] for epoch in case.order.given],
        "instance": {
            "name": instance.name,
            "problem": _write_problem(instance.problem),
            "regulariser": _write_regulariser(instance.regulariser),
            "minimiser": written(instance.optimum.x),
        },
        "start": {name: written(part) for name, part in case.start.items()},
    }


def read_order(claim: Claim, epochs: list[list[int]], n: int) -> Order:
    order = claim.order or cyclic
    if len(epochs) > {"cyclic": 1, "any_order": MAX_HORIZON}.get(order.kind, 0):
        raise Malformed("the claim's kind of order does not allow these fixed epochs")
    if any(sorted(count(i, n, "an index") for i in epoch) != list(range(n)) for epoch in epochs):
        raise Malformed(f"an epoch's order is not a permutation of 0…{n - 1}")
    return order.fixed(*map(tuple, epochs)) if epochs else order


def whole_names(claim: Claim) -> set[str]:
    return {"n", "T"} | {symbol.name for symbol in claim.parameters if symbol.is_integer}


def read_case(document: dict[str, Any], claim: Claim) -> Case:
    stored = document["instance"]
    problem = _PROBLEMS[stored["problem"]["kind"]](stored["problem"])
    regulariser = _read_regulariser(stored["regulariser"], claim)
    x_star = array(stored["minimiser"], 1)
    if x_star.shape != (problem.d,) or not 1 <= problem.n <= MAX_COMPONENTS:
        raise Malformed("the minimiser has the wrong length, or n is out of range")
    ends = [regulariser.low, regulariser.high] if isinstance(regulariser, Box) else []
    samples = getattr(regulariser, "samples", [])
    vectors = [*(end for end in ends if np.ndim(end)), *(v for s in samples for v in s[:2])]
    if any(vector.shape != x_star.shape for vector in vectors):
        raise Malformed("a vector of the regulariser has the wrong length")
    pairs = sum(len(own) ** 2 for own in (samples, *getattr(problem, "samples", [])))
    count(pairs * (problem.d + 10), _MAX_PAIR_WORK, "listed pairs of points times dimension")
    if isinstance(regulariser, InterpolatedRegulariser) and not isinstance(problem, Interpolated):
        raise Malformed("an interpolated regulariser needs interpolated components")
    return Case(
        Instance.solved_at(str(stored["name"])[:80], problem, regulariser, x_star),
        {name: array(part, 1, 2) for name, part in document["start"].items()},
        read_values(document["values"], whole_names(claim)),
        read_order(claim, document["order"], problem.n),
    )
