"""No false claim is proved through a step that differs in rare runs, and the reason is stated."""

import gc
import re
from dataclasses import replace

import numpy as np
import numpy.random as generator
import pytest
import sympy
import textbook
from ratecheck.verify.checker.syntax import Texts
from ratecheck.verify.proof.effort import Effort
from ratecheck.verify.proof.prover import prove
from ratecheck.verify.tracing.tracer import program_of

import ratecheck as rc
from ratecheck.symbols import R2, Eq, G, Min, T, n, sigma2, step, t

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


def reason_for(claim, **pinned):
    """The prover is called directly, so that a crash is not turned into a doubt."""
    answer = prove(claim, pinned, Effort(2), level=0)
    assert answer.document is None
    return answer.reason


NO_INVARIANT = "No quadratic Lyapunov function was found"
OPEN_TEST = f"could not set up an induction|{NO_INVARIANT}"


@pytest.mark.parametrize(
    ("method", "reason"),
    [
        (at_fifty, OPEN_TEST),
        (after_a_million, NO_INVARIANT),
        (at_seven_components, OPEN_TEST),
        (by_its_text, "cannot follow.*makes text"),
        (by_its_type, "cannot follow.*`isinstance`"),
        (past_an_error, "cannot follow.*catches errors"),
        (with_a_list, "cannot follow.*`CALLS`"),
        (with_a_class, "cannot follow.*`Memory`"),
        (with_own_dice, "cannot follow.*`generator`"),
        (in_place, "cannot follow.*other names would see"),
        (carried_through_a_sum, "cannot follow.*all the items of a sequence"),
        (by_its_size, "cannot follow.*`np`"),
        (with_a_coin_for_each, NO_INVARIANT),
        (with_a_counter, "cannot follow.*carries the whole number"),
        (rc.Method(by_identity, textbook.twice("before")), "cannot follow.*identities"),
    ],
)
def test_a_step_that_is_not_generic_is_not_proved(method, reason):
    assert re.search(reason, reason_for(replace(SAFE, method=method, order=rc.cyclic)))


@pytest.mark.parametrize(
    ("schedule", "reason"),
    [
        (sympy.Piecewise((9 * step, Eq(t, 1)), (step, True)), OPEN_TEST),
        (sympy.Piecewise((9 * step, Eq(t, 50)), (step, True)), OPEN_TEST),
        (sympy.Piecewise((9 * step, Eq(n, 7)), (step, True)), OPEN_TEST),
        (step * (17 - 8 * Min(t, 2)), NO_INVARIANT),
        (step * (1 + t / 10**12), "budget ran out|none was found"),
    ],
)
def test_a_schedule_with_a_special_case_is_not_proved(schedule, reason):
    claim = replace(SAFE, method=lambda f, x, eta: descend(f, x, eta), settings={"eta": schedule})
    assert re.search(reason, reason_for(replace(claim, order=rc.iid)))


def test_two_indices_of_a_table_are_not_confused():
    """The sum is 2·n²·sigma2. With one index for both it would be 0."""

    def pairs(f, x_star):
        pulls = f.grads(x_star)
        return sum(rc.sq(pulls - pulls[j]) for j in range(f.n))

    claim = replace(SAFE, order=rc.iid, metric=rc.Metric(pairs).at(0), bound=10**4 * sigma2)
    assert re.search("none was found|No quadratic", reason_for(claim))


def test_the_first_horizon_is_dropped_only_if_the_bound_has_no_value_there():
    def conditions(claim):
        own = program_of(claim).conditions
        return [Texts(own)[condition] for condition in own]

    p = rc.symbols.p
    lazy = replace(SAFE, bound=sympy.Piecewise((R2 / 4, p <= 1), (R2 / T, True)), when=[p <= 1])
    assert "1 <= T" not in conditions(lazy)
    assert "1 <= T" in conditions(replace(SAFE, bound=Min(R2, R2 / T)))


def test_a_metric_that_has_a_default_at_the_start_is_not_followed():
    def metric(x, x_star, y=None):
        return 9 * rc.sq(x - x_star) if y is None else 0 * rc.sq(y)

    claim = replace(SAFE, method=lambda x: {"x": x, "y": x}, metric=metric)
    assert "cannot follow" in rc.prove(claim, out=None).reason


def test_a_sum_over_an_epoch_is_not_taken_at_a_kink():
    """The subgradients that the oracle gives at x* need not sum to 0."""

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
    assert NO_INVARIANT in reason_for(claim, G=1, step=1)


def test_a_worst_case_does_not_take_a_vector_for_one_number():
    with pytest.raises(rc.RatecheckError):
        rc.worst_case(replace(SAFE, method=by_its_size), T=1, step=1)
    plain = replace(SAFE, method=lambda f, x, step: descend(f, x, step) + np.zeros_like(x))
    assert rc.worst_case(plain, T=1, step=1).worst_case == pytest.approx(1, rel=1e-4)


def test_a_collectors_callback_is_not_taken_for_the_methods_code():
    def wasteful(f, x, step):
        return [[descend(f, x, step)] for _ in range(2000)][0][0]  # noqa: RUF015

    def callback(phase, details):
        CALLS.append(phase)

    gc.callbacks.append(callback)
    try:
        assert program_of(replace(SAFE, method=wasteful))
    finally:
        gc.callbacks.remove(callback)
