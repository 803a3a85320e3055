"""Internal: families of adversarial instances, in exact numbers, simplest first."""

from . import quadratics, splines
from .shape import Family

FAMILIES = (
    Family(quadratics.identical),
    Family(quadratics.extreme_curvatures),
    Family(splines.huber, quadratic=False),
    Family(splines.kinks, smooth=False, quadratic=False, strongly_convex_components=False),
    Family(quadratics.non_commuting),
    Family(splines.switching_curvatures, quadratic=False),
    Family(quadratics.least_squares, strongly_convex_components=False, prediction=True),
    Family(
        splines.pl_not_convex,
        quadratic=False,
        convex_components=False,
        strongly_convex_components=False,
    ),
    Family(quadratics.nesterov_chain),
)
