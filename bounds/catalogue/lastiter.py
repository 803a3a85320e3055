"""Last-iterate rates without smoothness: Liu and Zhou, ICML 2025. T counts single steps."""

from typing import Any

from sympy import Eq, Max, Min, Mod, Rational, Symbol, sqrt

from ...solvers.constructions import resisting_max
from ...solvers.methods.gradient import prox_subgradient, suffix_subgradient
from ...solvers.orders import Order, any_order, cyclic, iid, rr, so
from ..claim import Claim
from ..classes import convex, each, indicator, lipschitz, regulariser, strongly_convex
from ..metrics import gap
from ..notation import G1, G2, R2, G, Gi, K, T, decay, mu, n, s, side, step, t
from ..statement import Paper, SameLaw, StatedOrder
from . import lastiter_bounds as explicit
from . import lastiter_parts as parts
from .lastiter_bounds import CONSTANT, DECAY, ENVELOPES, GENERAL, SQRT, STRONGLY_CONVEX, Schedule

PAPER = Paper(
    "Liu and Zhou, ICML 2025",
    "Improved Last-Iterate Convergence of Shuffling Gradient Methods for Nonsmooth Convex "
    "Optimization",
    {
        "step": r"\eta",
        "R2": "D_\\star^2",
        "G1": "G_{f,1}",
        "G2": "G_{f,2}",
        "Gi": "G_i",
        "decay": "c",
    },
)
OURS = "The explicit constants were derived for this project; the paper states only the order."
LIPSCHITZ = each(convex, lipschitz(G))
CONVEX = [LIPSCHITZ, regulariser(convex)]
CONSTRAINED = [LIPSCHITZ, regulariser(indicator)]
STRONG = [LIPSCHITZ, regulariser(strongly_convex(mu))]
EITHER = [LIPSCHITZ, regulariser(strongly_convex(mu, or_zero=True))]
Phi = Symbol("Phi", real=True)
whole_epochs = Eq(Mod(T, n), 0)
quarter = Rational(1, 4)
scale = G * sqrt(R2)


def _order(order: Any, envelope: Any = None) -> StatedOrder:
    at = {T: K * n, G1: G, G2: G}
    return StatedOrder(order=order, growing=[n, K], at=at, up_to_logs=True, envelope=envelope)


def _claim(name: str, label: str, order: Order, schedule: Schedule, **fields: Any) -> Claim:
    defaults: dict[str, Any] = {"method": prox_subgradient, "assume": CONVEX, "metric": gap}
    defaults |= {"when": [T >= 1], "notes": OURS}
    return Claim(
        id=f"lastiter.{name}",
        source=PAPER.at(label),
        order=order,
        settings={"eta": schedule.eta},
        **defaults | fields,
    )


def _bias(name: str, label: str, order: Order, phi: Any) -> Claim:
    return _claim(
        name,
        label,
        order,
        GENERAL,
        title="The bias of a step at any earlier point is at most Φ times that point's step",
        method=parts.remembering,
        assume=EITHER,
        when=[T >= 1, s <= T, side <= 1, decay <= 2],
        metric=parts.bias,
        define={Phi: phi},
        bound=Phi * GENERAL.eta.xreplace({t: s}),
    )


def _permutation_lemma(number: int, title: str, left: Any, right: Any) -> SameLaw:
    return SameLaw(
        id=f"lastiter.lemmaC_{number}",
        source=PAPER.at(f"Lemma C.{number}"),
        title=title,
        left=left,
        right=right,
        notes="Restated from the surrounding text and its use in Lemmas B.4 and B.6.",
    )


reshuffled_order = scale / (n**quarter * sqrt(K))
constant_rr = explicit.last_iterate_constant(explicit.PHI_RESHUFFLED_CONSTANT)

CLAIMS = [
    _claim(
        "lemma5_1",
        "Lemma 5.1",
        iid,
        GENERAL,
        title="The last iterate under uniform indices and steps that do not increase",
        assume=EITHER,
        when=[T >= 1, decay <= 2],
        bound=explicit.last_iterate(GENERAL, 0),
        notes=f"{OURS} This is the case Φ = 0; the theorems check it with the Φ of each shuffle.",
    ),
    _bias("lemmaB_4", "Lemma B.4", rr, explicit.phi_reshuffled(GENERAL)),
    _bias("lemmaB_6", "Lemma B.6", so, explicit.phi_shuffled_once(GENERAL)),
    Claim(
        id="lastiter.lemmaB_1",
        title="The progress of one step, against any reference point",
        source=PAPER.at("Lemma B.1"),
        method=parts.single_step,
        order=cyclic,
        assume=EITHER,
        metric=parts.progress.at(1),
        measures={R2: parts.reference_distance.at(0), Gi: parts.chosen_lipschitz.at(0)},
        bound=R2 / (2 * step) + step * (Gi + G1) ** 2 / 2,
        notes=OURS,
    ),
    Claim(
        id="lastiter.lemmaC_2",
        title="A proximal step contracts by 1 + mu·η",
        source=PAPER.at("Lemma C.2"),
        method=parts.paired_steps,
        assume=EITHER,
        metric=parts.reference_distance.at(1),
        measures={R2: parts.distance_before_prox.at(0)},
        bound=R2 / (1 + mu * step) ** 2,
    ),
    _permutation_lemma(
        3,
        "Exchanging two fixed positions keeps a permutation uniform",
        lambda pi, i, j, k: parts.swapped(pi, j, k),
        lambda pi, i, j, k: pi,
    ),
    _permutation_lemma(
        4,
        "Exchanging a uniform index into position j gives the law of (π, πⱼ)",
        lambda pi, i, j, k: (parts.placed(pi, i, j), i),
        lambda pi, i, j, k: (pi, pi[j]),
    ),
    _permutation_lemma(
        5,
        "Exchanging the index k into position j gives the law of π given πⱼ = k",
        lambda pi, i, j, k: parts.placed(pi, k, j),
        lambda pi, i, j, k: pi if pi[j] == k else None,
    ),
    _claim(
        "thm4_2.constant",
        "Theorem 4.2",
        rr,
        CONSTANT,
        title="The last iterate under reshuffling, with a constant step",
        define={Phi: explicit.PHI_RESHUFFLED_CONSTANT},
        bound=explicit.last_iterate_constant(Phi),
        stated_order=_order(reshuffled_order, ENVELOPES["constant"]),
    ),
    *(
        _claim(
            f"thm4_2.{name}",
            "Theorem 4.2",
            rr,
            schedule,
            title=f"The last iterate under reshuffling, with {words}",
            define={Phi: explicit.phi_reshuffled(schedule)},
            bound=explicit.last_iterate(schedule, Phi),
            stated_order=_order(reshuffled_order, ENVELOPES[name]),
        )
        for name, schedule, words in (
            ("sqrt", SQRT, "steps that fall like 1/√t"),
            ("decay", DECAY, "steps that fall linearly by epoch"),
        )
    ),
    _claim(
        "cor4_3",
        "Corollary 4.3",
        rr,
        CONSTANT,
        title="The mean of the last n points under reshuffling",
        method=suffix_subgradient,
        when=[T >= n],
        metric=parts.suffix_gap,
        bound=explicit.suffix_mean(constant_rr),
        stated_order=_order(reshuffled_order, ENVELOPES["suffix"]),
    ),
    _claim(
        "thm4_4",
        "Theorem 4.4",
        rr,
        STRONGLY_CONVEX,
        title="The last iterate under reshuffling, with a strongly convex regulariser",
        assume=STRONG,
        define={Phi: explicit.phi_reshuffled(STRONGLY_CONVEX)},
        bound=explicit.last_iterate(STRONGLY_CONVEX, Phi),
        stated_order=_order(mu * R2 / T**2 + G**2 / (mu * sqrt(n) * K), ENVELOPES["strong_rr"]),
    ),
    _claim(
        "thm4_5",
        "Theorem 4.5",
        so,
        CONSTANT,
        title="The last iterate under a single shuffle",
        define={Phi: explicit.PHI_SHUFFLED_ONCE_CONSTANT},
        bound=explicit.last_iterate_constant(Phi),
        stated_order=_order(scale * Max((n * K) ** -quarter, 1 / sqrt(n)), ENVELOPES["once"]),
    ),
    _claim(
        "lemmaB_3",
        "Lemma B.3",
        any_order,
        CONSTANT,
        title="The last iterate of a constrained problem, surely, in any order",
        assume=CONSTRAINED,
        when=[T >= 1, whole_epochs],
        bound=explicit.ANY_ORDER,
        stated_order=_order(scale / sqrt(K)),
    ),
    _claim(
        "thm4_6",
        "Theorem 4.6",
        so,
        CONSTANT,
        title="The last iterate of a constrained problem under a single shuffle",
        assume=CONSTRAINED,
        when=[T >= 1, whole_epochs],
        define={Phi: explicit.PHI_SHUFFLED_ONCE_CONSTANT},
        bound=Min(explicit.last_iterate_constant(Phi), explicit.ANY_ORDER, evaluate=False),
        stated_order=_order(
            scale * Min((n * K) ** -quarter, 1 / sqrt(K)),
            Min(ENVELOPES["once"], explicit.ANY_ORDER, evaluate=False),
        ),
    ),
    _claim(
        "thm4_7",
        "Theorem 4.7",
        so,
        STRONGLY_CONVEX,
        title="The last iterate under a single shuffle, with a strongly convex regulariser",
        assume=STRONG,
        define={Phi: explicit.phi_shuffled_once(STRONGLY_CONVEX)},
        bound=explicit.last_iterate(STRONGLY_CONVEX, Phi),
        stated_order=_order(
            mu * R2 / T**2 + G**2 / (mu * sqrt(T)) + G**2 / (mu * n), ENVELOPES["strong_so"]
        ),
    ),
    _claim(
        "thmD_1",
        "Theorem D.1",
        any_order,
        GENERAL,
        title="A lower bound for strongly convex regularisers",
        assume=STRONG,
        when=[T >= 1, decay <= 2],
        construction=resisting_max,
        relation=">=",
        bound=G**2 / (2 * mu * (T + 1)),
    ),
]
