"""Results that ratecheck's prover found. We have not searched the literature for them."""

from typing import Any

from sympy import Rational

from ...solvers.exact import Scalar
from ...solvers.methods.svrg import averaged_svrg, svrg
from ...solvers.oracle import Oracle
from ...solvers.orders import any_order
from ...solvers.vectors import Vector, sq
from ..claim import Claim
from ..metrics import metric, squared_distance
from ..notation import R2, L, T, mu, n, step
from ..symbols import SQUARED_LENGTH
from .svrg import CONVEX, STRONG_AVERAGE, gap_of_average


@metric(
    "‖x − x*‖² + 2·step·n·(f(x) − f*)",
    r"\|x - x^\star\|^2 + 2 \gamma n (f(x) - f^\star)",
    SQUARED_LENGTH,
)
def distance_and_gap(f: Oracle, x: Vector, x_star: Vector, f_star: Scalar, step: Scalar) -> Scalar:
    return sq(x - x_star) + 2 * step * f.n * (f.objective(x) - f_star)


def _claim(name: str, when: tuple[Any, ...] = (), **fields: Any) -> Claim:
    limit = step <= Rational(3, 2) / (L * n)
    common: dict[str, Any] = {"source": "Found by ratecheck", "order": any_order}
    return Claim(id=f"new.svrg.{name}", when=[limit, *when], **common, **fields)


CLAIMS = [
    _claim(
        "descent",
        title="An epoch of shuffled SVRG, in any order, descends as a proximal step does",
        method=svrg,
        assume=CONVEX,
        metric=distance_and_gap.at(1),
        bound=R2,
    ),
    _claim(
        "linear",
        title="Shuffled SVRG has a linear rate in any order, with a step that ignores kappa",
        method=svrg,
        assume=STRONG_AVERAGE,
        metric=squared_distance,
        bound=R2 / (1 + step * n * mu) ** T,
        notes="It implies Theorems 1, 2 and 7 of the SVRG paper. Its step is 6·√kappa times that "
        "of Theorem 7, and it needs about 12·√kappa times fewer epochs.",
    ),
    _claim(
        "convex",
        (T >= 1,),
        title="The average iterate of shuffled SVRG, in any order",
        method=averaged_svrg,
        assume=CONVEX,
        metric=gap_of_average,
        bound=R2 / (2 * step * n * T),
        notes="It implies Theorems 4 and 8 of the SVRG paper. At the longest step of each, its "
        "bound is 6.4 times below that of Theorem 4, and 17 times below that of Theorem 8.",
    ),
]
