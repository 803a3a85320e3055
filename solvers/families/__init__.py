"""Internal: families of adversarial instances, in exact numbers, simplest first."""

from . import quadratics, splines
from .shape import Family

FAMILIES = (
    Family(quadratics.identical),
    Family(quadratics.extreme_curvatures),
    Family(splines.huber),
    Family(splines.kinks, smooth=False, strongly_convex_components=False),
    Family(quadratics.non_commuting),
    Family(splines.switching_curvatures),
    Family(quadratics.least_squares, strongly_convex_components=False, prediction=True),
    Family(splines.pl_not_convex, convex_components=False, strongly_convex_components=False),
    Family(quadratics.nesterov_chain),
)
