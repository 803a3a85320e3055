"""No false claim is proved: not through a step that is not generic, nor by a forged file."""

import gc
import json
import random
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import numpy.random as generator
import pytest
import sympy
import textbook
from ratecheck.verify.checker import main
from ratecheck.verify.checker.expressions import value_of
from ratecheck.verify.checker.rational_functions import Domain
from ratecheck.verify.checker.reals import Rejected
from ratecheck.verify.tracing.general import general_program

import ratecheck as rc
from ratecheck.symbols import R2, Eq, G, L, Min, T, n, sigma2, step, t

TEXTBOOK = {claim.id: claim for claim in textbook.CLAIMS}
SAFE = replace(TEXTBOOK["gd.convex"], metric=rc.squared_distance, bound=R2)
CALLS = []


class Memory:
    calls = CALLS


def descend(f, x, step):
    return x - step * f.full_grad(x)


def at_fifty(f, x, step, t):
    return descend(f, x, 9 * step if t == 50 else step)


def after_a_million(f, x, step, t):
    return descend(f, x, step * max(1, t / 10**6))


def at_seven_components(f, x, step):
    return descend(f, x, 9 * step if f.n == 7 else step)


def by_its_text(f, x, step, t):
    return descend(f, x, 9 * step if str(t) == "50" else step)


def by_its_type(f, x, step, t):
    return descend(f, x, 9 * step if isinstance(t, int) else step)


def past_an_error(f, x, step, t):
    try:
        is_late = t > 50
    except Exception:
        is_late = False
    return descend(f, x, 9 * step if is_late else step)


def with_a_list(f, x, step):
    CALLS.append(1)
    return descend(f, x, 9 * step if len(CALLS) == 10**9 else step)


def with_a_class(f, x, step):
    Memory.calls.append(1)
    return descend(f, x, 9 * step if len(Memory.calls) == 10**9 else step)


def with_own_dice(f, x, step):
    return descend(f, x, 9 * step if generator.rand() < 1e-9 else step)


def in_place(f, x, step):
    y = z = descend(f, x, step)
    y -= 9 * step * f.full_grad(x)
    return z


def by_identity(f, x, before, step):
    return {"x": descend(f, x, 9 * step if before is x else step), "before": x}


def carried_through_a_sum(f, x, step):
    y = x
    return sum((y := y - step * f.grad(j, x)) for j in range(f.n)) / f.n


def by_its_size(f, x, step):
    return descend(f, x, step * np.size(x) / 1000)


def with_a_coin_for_each(f, x, coin, step):
    return x - step * sum(f.grad(j, x) * coin(1 / 2) for j in range(f.n)) / f.n


def with_a_counter(f, x, order, step):
    k = 0
    for i in order:
        k = k + 1
        x = x + 9 * step * f.grad(i, x) if k == 7 else x
    return x


def test_the_plain_method_is_proved():
    assert rc.prove(replace(SAFE, method=descend, order=rc.iid), out=None).is_proved


@pytest.mark.parametrize(
    "method",
    [
        *(at_fifty, after_a_million, at_seven_components, by_its_text, by_its_type, past_an_error),
        *(with_a_list, with_a_class, with_own_dice, in_place, carried_through_a_sum),
        *(
            by_its_size,
            with_a_coin_for_each,
            with_a_counter,
            rc.Method(by_identity, textbook.twice("before")),
        ),
    ],
)
def test_a_step_that_is_not_generic_is_not_followed(method):
    result = rc.prove(replace(SAFE, method=method, order=rc.cyclic), out=None)
    assert result.verdict == "inconclusive" and "cannot follow" in result.reason


@pytest.mark.parametrize(
    "schedule",
    [
        sympy.Piecewise((9 * step, Eq(t, 1)), (step, True)),
        sympy.Piecewise((9 * step, Eq(t, 50)), (step, True)),
        sympy.Piecewise((9 * step, Eq(n, 7)), (step, True)),
        step * (17 - 8 * Min(t, 2)),
        step * (1 + t / 10**12),
    ],
)
def test_a_schedule_with_a_special_case_is_not_proved(schedule):
    claim = replace(SAFE, method=lambda f, x, eta: descend(f, x, eta), settings={"eta": schedule})
    result = rc.prove(replace(claim, order=rc.iid), budget=1, out=None)
    reasons = (
        "No quadratic invariant was found",
        "could not set up an induction",
        "budget ran out",
    )
    assert result.verdict == "inconclusive"
    assert any(reason in result.reason for reason in reasons), result.reason


def test_two_indices_of_a_table_are_not_confused():
    def pairs(f, x_star):
        pulls = f.grads(x_star)
        return sum(rc.sq(pulls - pulls[j]) for j in range(f.n))

    claim = replace(SAFE, order=rc.iid, metric=rc.Metric(pairs).at(0), bound=10**4 * sigma2)
    assert "cannot follow" in rc.prove(claim, out=None).reason


def test_the_first_horizon_is_dropped_only_if_the_bound_has_no_value_there():
    p = rc.symbols.p
    lazy = replace(SAFE, bound=sympy.Piecewise((R2 / 4, p <= 1), (R2 / T, True)), when=[p <= 1])
    assert "T >= 1" not in general_program(lazy)["conditions"]
    assert "T >= 1" in general_program(replace(SAFE, bound=Min(R2, R2 / T)))["conditions"]


def test_a_metric_that_has_a_default_at_the_start_is_not_followed():
    def metric(x, x_star, y=None):
        return 9 * rc.sq(x - x_star) if y is None else 0 * rc.sq(y)

    claim = replace(SAFE, method=lambda x: {"x": x, "y": x}, metric=metric)
    assert "cannot follow" in rc.prove(claim, out=None).reason


NOTHING = {"inequalities": {}, "vectors": [], "squares": []}
BOX = [["T", "ray", "0", "1"], ["n", "linear", "1", "0"], ["L", "ray", "0", "1"]]
BLANK = {name: [] for name in ("hints", "equal", "inside", "uniform", "guards", "marks")}
BLANK |= {"invariant": [], "inner": [], "tally": []}
BLANK |= {"begins": 0, "epoch": "1", "factor": "1", "scale": "1"}
BLANK |= {"domain": [*BOX, ["step", "linear", "0", "1/L"]]}
BLANK |= {"weights": dict.fromkeys(["start", "step", "end", "lemma", "entry", "inner"], NOTHING)}


def judged(claim, proof):
    document = {"schema": 2, "kind": "proof", "program": general_program(claim), "proof": proof}
    return main.check(document)


@pytest.fixture(scope="module")
def safe(tmp_path_factory):
    result = rc.prove(SAFE, out=tmp_path_factory.mktemp("safe"))
    return json.loads(Path(result.certificates[0]).read_text(encoding="utf-8"))["proof"]


def test_a_weight_cannot_treat_the_start_apart():
    distance = "(now.x - star.x) @ (now.x - star.x)"
    with pytest.raises(Rejected, match="a test is a comparison"):
        judged(replace(SAFE, bound=0), BLANK | {"invariant": [["-1 if t else 0", distance]]})


def test_an_invariant_cannot_name_a_draw():
    drawn = "fi.gradient(now.x) @ fi.gradient(now.x)"
    with pytest.raises(KeyError, match=r"fi\.gradient"):
        judged(
            replace(SAFE, order=rc.iid),
            BLANK
            | {
                "domain": [BOX[0], ["n", "ray", "1", "1"], *BLANK["domain"][2:]],
                "invariant": [["1", drawn]],
            },
        )


def test_the_box_must_hold_every_value(safe):
    assert judged(SAFE, safe).values == {}
    with pytest.raises(Rejected, match="range of step"):
        judged(replace(SAFE, when=[step <= 3 / L]), safe)


def test_cases_cannot_be_pinned_at_different_values():
    still = replace(SAFE, method=lambda x, step: x, metric=rc.squared_distance.at(0))
    cases = [BLANK | {"domain": [*BOX, ["step", "at", value]]} for value in ("1", "100")]
    assert judged(still, cases[0]).values == {"step": "1"}
    with pytest.raises(Rejected, match="one value"):
        judged(still, {"split": "T", "cases": cases})


def test_a_sum_over_an_epoch_is_not_taken_at_a_kink():
    def sweep(f, x, order, step):
        y = x
        for i in order:
            y = y - step * f.grad(i, x)
        return y

    claim = rc.Claim(
        id="kink",
        method=rc.Method(sweep, lambda x_star: {"x": x_star}),
        order=rc.cyclic,
        assume=[rc.each(rc.convex, rc.lipschitz(G))],
        metric=rc.squared_distance.at(1),
        bound=0,
    )
    off = "(loop.y - now.x + step*n*seen.g0)"
    domain = [BOX[0], ["n", "ray", "1", "1"], ["G", "ray", "0", "1"], ["step", "ray", "0", "1"]]
    forged = {
        "domain": domain,
        "begins": 1,
        "marks": ["now.x"],
        "inner": [["-1", f"{off} @ {off}"]],
    }
    with pytest.raises(Rejected, match="subgradient"):
        judged(claim, BLANK | forged)


def test_a_huge_power_does_not_spill_into_another_variable():
    domain = Domain(["a > 0", "b > 0"])
    for symbol in "ab":
        domain.add(symbol, "ray", "0", "1")
    with pytest.raises(Rejected, match="degrees stay low"):
        value_of("iterate(v*(v - 2) + 2, 'v', 1 + a, 192) - 1", domain.names)


def test_a_worst_case_does_not_take_a_vector_for_one_number():
    with pytest.raises(rc.RatecheckError):
        rc.worst_case(replace(SAFE, method=by_its_size), T=1, step=1)
    plain = replace(SAFE, method=lambda f, x, step: descend(f, x, step) + np.zeros_like(x))
    assert rc.worst_case(plain, T=1, step=1).worst_case == pytest.approx(1, rel=1e-4)


def places(part, path=()):
    if isinstance(part, dict | list):
        for key, value in part.items() if isinstance(part, dict) else enumerate(part):
            yield from places(value, (*path, key))
    else:
        yield path


@pytest.mark.parametrize("name", ["gd.strong", "subgradient", "prox_sgd"])
def test_no_edit_of_a_proof_carries_a_false_bound(name, tmp_path):
    claim, pick = TEXTBOOK[name], random.Random(0).choice
    text = Path(rc.prove(claim, out=tmp_path).certificates[0]).read_text(encoding="utf-8")
    for path in places(json.loads(text)["proof"]):
        document = json.loads(text)
        document["program"]["bound"] = f"({document['program']['bound']})/2"
        holder = document["proof"]
        for key in path[:-1]:
            holder = holder[key]
        old = holder[path[-1]]
        edits = [old + 1, -1] if isinstance(old, int) else [f"({old})/2", f"-({old})", "0", "1"]
        holder[path[-1]] = pick(edits)
        with pytest.raises((Rejected, *main.MALFORMED)):
            main.check(document)


def test_a_sign_that_is_claimed_for_a_box_holds_at_its_points():
    rng, decided = random.Random(0), 0
    shapes = {"a": ("linear", "0", "2"), "b": ("inverse", "1", "1"), "c": ("ray", "0", "1")}
    domain = Domain(["a >= 0", "a <= 2", "b >= 1", "c > 0"])
    for symbol, shape in shapes.items():
        domain.add(symbol, *shape)
    values = {"a": [0, "1/3", 1, 2], "b": [1, "3/2", 50], "c": ["1/100", 1, 70]}
    for _ in range(400):
        terms = ("*".join([str(rng.randint(-2, 4)), *rng.choices("abc1", k=2)]) for _ in range(3))
        text = (
            f"({' + '.join(terms)})/{rng.choice(['b', 'c', '(1 + a)'])} {rng.choice(['>', '>='])} 0"
        )
        try:
            claimed = value_of(text, domain.names)
        except Rejected:
            continue
        decided += 1
        for _ in range(12):
            assert (
                value_of(text, {k: Fraction(rng.choice(v)) for k, v in values.items()}) == claimed
            )
    assert decided > 100


def test_a_collectors_callback_is_not_taken_for_the_methods_code():
    def wasteful(f, x, step):
        return [[descend(f, x, step)] for _ in range(2000)][0][0]  # noqa: RUF015

    def callback(phase, details):
        CALLS.append(phase)

    gc.callbacks.append(callback)
    try:
        assert general_program(replace(SAFE, method=wasteful))
    finally:
        gc.callbacks.remove(callback)
