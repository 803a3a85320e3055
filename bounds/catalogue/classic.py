"""Exactly tight results for a single function. They calibrate the checker."""

from sympy import Abs, Max, Piecewise, Symbol, sqrt

from ...solvers.methods.gradient import prox_gd
from ..claim import Claim
from ..classes import convex, each, lipschitz, regulariser, smooth, strongly_convex
from ..metrics import gap, squared_distance
from ..notation import R2, G, L, T, mu, step
from ..statement import Paper
from ..symbols import Iterate

_LETTERS = {"step": r"\gamma", "R2": "R^2"}
_S, _h, _v = Symbol("S", real=True), Symbol("h", real=True), Symbol("v", positive=True)

CLAIMS = [
    Claim(
        id="classic.gd",
        title="Gradient descent on a smooth convex function",
        source=Paper("Drori and Teboulle", "The exact worst case of gradient descent", _LETTERS).at(
            "upper bound"
        ),
        method=prox_gd,
        assume=[each(convex, smooth(L))],
        when=[step <= 1 / L],
        metric=gap,
        bound=L * R2 / (4 * L * step * T + 2),
        notes="A Huber function attains it.",
    ),
    Claim(
        id="classic.prox_gd",
        title="Proximal gradient descent contracts on a strongly convex function",
        source="Textbook result",
        method=prox_gd,
        assume=[each(strongly_convex(mu), smooth(L)), regulariser(convex)],
        when=[step <= 2 / L],
        metric=squared_distance,
        bound=Max(Abs(1 - step * mu), Abs(1 - step * L)) ** (2 * T) * R2,
        notes="A quadratic attains it.",
    ),
    Claim(
        id="classic.subgradient",
        title="The last iterate of the subgradient method with a constant step",
        source=Paper(
            "Zamani and Glineur, 2023",
            "Exact convergence rate of the last iterate in subgradient methods",
            _LETTERS,
        ).at("constant step size"),
        method=prox_gd,
        assume=[each(convex, lipschitz(G))],
        when=[T >= 1],
        metric=gap,
        define={_S: Iterate(_v + 1 / _v, _v, 1, T) ** 2, _h: step * G / sqrt(R2)},
        bound=G
        * sqrt(R2)
        * Piecewise((1 - T * _h, _h <= 1 / _S), ((_S / 2 - T) * _h + 1 / (2 * _S * _h), True)),
    ),
]
