"""The explicit last-iterate bounds, against plain loops that follow docs/last-iterate.md."""

import itertools
import math

import pytest
from ratecheck.bounds.catalogue import lastiter_bounds as explicit
from ratecheck.bounds.catalogue import load_catalogue
from ratecheck.bounds.evaluate import evaluate
from ratecheck.bounds.symbols import symbol

BASE = {"R2": 1.3, "G1": 0.8, "G2": 1.1, "G": 2.0, "step": 0.3, "mu": 0.0, "decay": 0.5}
SIZES = list(itertools.product((1, 2, 3, 5), (1, 2, 3, 7, 11)))
SCHEDULES = {
    "constant": (explicit.CONSTANT, 0.0),
    "sqrt": (explicit.SQRT, 0.0),
    "decay": (explicit.DECAY, 0.0),
    "strongly convex": (explicit.STRONGLY_CONVEX, 0.7),
    "general": (explicit.GENERAL, 0.7),
}
ENVELOPED = [
    name
    for name, claim in load_catalogue(("lastiter",)).items()
    if getattr(claim, "stated_order", None) and claim.stated_order.envelope is not None
]


def value(expression, values):
    return evaluate(expression, values, exact=False)


def steps_and_weights(schedule, values):
    etas = [value(schedule.eta, values | {"t": t}) for t in range(1, values["T"] + 1)]
    growth = [math.prod(1 + values["mu"] * eta for eta in etas[:t]) for t in range(len(etas))]
    return etas, [eta * factor for eta, factor in zip(etas, growth, strict=True)]


def drift(weights, n):
    return 2 * BASE["G1"] * BASE["G2"] * math.sqrt(n / max(n - 1, 1) * sum(g * g for g in weights))


def reshuffled(gammas, n):
    return max(
        sum(
            2 * BASE["G2"] ** 2 * gammas[j] + drift(gammas[j + 1 : s], n)
            for j in range(s - s % n, s)
        )
        / (n * gammas[s])
        for s in range(len(gammas))
    )


def shuffled_once(gammas, n):
    def at(s):
        visits = max(sum(gammas[r:s:n]) for r in range(n)) + sum(gammas[:s]) / n
        return (2 * BASE["G2"] ** 2 * visits + drift(gammas[:s], n)) / gammas[s]

    return max(map(at, range(len(gammas))))


@pytest.mark.parametrize("name", SCHEDULES)
def test_the_general_forms_equal_plain_loops(name):
    schedule, mu = SCHEDULES[name]
    for n, T in SIZES:
        values = BASE | {"n": n, "T": T, "mu": mu, "phi": 0.9}
        etas, gammas = steps_and_weights(schedule, values)
        assert etas == sorted(etas, reverse=True)
        noise = sum(gammas[t] * etas[t] / sum(gammas[t:]) for t in range(T))
        expected = BASE["R2"] / (2 * sum(gammas)) + 2 * (BASE["G2"] ** 2 + 0.9) * noise
        assert value(explicit.last_iterate(schedule, symbol("phi")), values) == pytest.approx(
            expected
        )
        assert value(explicit.phi_reshuffled(schedule), values) == pytest.approx(
            reshuffled(gammas, n)
        )
        assert value(explicit.phi_shuffled_once(schedule), values) == pytest.approx(
            shuffled_once(gammas, n)
        )


@pytest.mark.parametrize(
    ("closed", "general"),
    [
        (explicit.PHI_RESHUFFLED_CONSTANT, explicit.phi_reshuffled(explicit.CONSTANT)),
        (explicit.PHI_SHUFFLED_ONCE_CONSTANT, explicit.phi_shuffled_once(explicit.CONSTANT)),
        (explicit.last_iterate_constant(2), explicit.last_iterate(explicit.CONSTANT, 2)),
    ],
    ids=["rr", "so", "bound"],
)
def test_the_closed_forms_equal_the_general_ones(closed, general):
    for n, T in SIZES:
        values = BASE | {"n": n, "T": T}
        assert value(closed, values) == pytest.approx(value(general, values))


def test_the_suffix_bound_is_the_mean_of_the_last_bounds():
    bound = explicit.last_iterate_constant(explicit.PHI_RESHUFFLED_CONSTANT)
    values = BASE | {"n": 4, "T": 6}
    mean = sum(value(bound, values | {"T": T}) for T in (3, 4, 5, 6)) / 4
    assert value(explicit.suffix_mean(bound), values) == pytest.approx(mean)


@pytest.mark.parametrize("name", ENVELOPED)
def test_each_envelope_lies_a_little_above_its_bound(name):
    claim, ratios = load_catalogue(("lastiter",))[name], []
    sizes = [(1, 1), (1, 9), (2, 1), (2, 3), (2, 20), (3, 6), (8, 1), (8, 4), (30, 1)]
    for (n, K), scale, equal in itertools.product(sizes, (1e-4, 1e4), (True, False)):
        # Equal Gᵢ, or a single steep component.
        slopes = {"G1": 1.0 if equal else 1 / math.sqrt(n), "G2": 1.0}
        values = BASE | slopes | {"n": n, "T": n * K, "step": scale, "mu": 1 / scale}
        ratios.append(value(claim.full_bound, values) / value(claim.stated_order.envelope, values))
    assert 0.5 < max(ratios) <= 1 + 1e-12
