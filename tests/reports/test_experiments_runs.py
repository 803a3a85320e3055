"""How methods are run, tuned and judged."""

from dataclasses import replace

import numpy as np
import pytest
from ratecheck.reports.experiments import dfinito, judging
from ratecheck.reports.experiments.inputs import Inputs
from ratecheck.reports.experiments.runs import DIVERGED, Contender, Runs, doublings, race
from ratecheck.reports.experiments.schedules import growing
from ratecheck.reports.experiments.svrg import no_leader
from ratecheck.reports.experiments.tasks import distance_task, gap_task
from ratecheck.solvers.data import from_arrays
from ratecheck.solvers.errors import RatecheckError
from ratecheck.solvers.method import Method
from ratecheck.solvers.methods.dfinito import dfinito as algorithm_1
from ratecheck.solvers.methods.gradient import prox_gd
from ratecheck.solvers.methods.svrg import svrg
from ratecheck.solvers.orders import cyclic, iid, rr
from ratecheck.solvers.problems.base import Optimum
from ratecheck.solvers.problems.blocks import Blocks
from ratecheck.solvers.problems.linear import LinearModel
from scipy import stats

INPUTS = Inputs(seeds=3)
ROWS = np.random.default_rng(0).standard_normal((23, 3))
RIDGE = LinearModel(ROWS, ROWS @ [1, 2, 3] + np.sin(np.arange(23)), "ridge", 0.1)
PARABOLA = LinearModel(np.ones((4, 1)), np.ones(4), "ridge")  # (x − 1)²/2


def descent(steps, passes=60):
    task = distance_task("parabola", PARABOLA, passes)
    return race(task, Contender("GD", prox_gd, cyclic, {"step": steps}), INPUTS)


def with_rates(label, *rates):
    x = np.array([0.0, 1.0])
    return Runs(label, "", "", x, 10 ** -np.outer(rates, x), 1e-20)


def test_a_run_follows_its_closed_form():
    runs = descent([0.1])
    np.testing.assert_allclose(runs.errors, [0.81**runs.x], rtol=1e-9)
    assert runs.rates() == pytest.approx([-np.log10(0.81)])


def test_the_rate_is_taken_up_to_the_floor_where_the_curve_ends():
    runs = descent([0.9])
    assert runs.rates() == pytest.approx([2])
    assert runs.curve().mean[-1] == runs.floor
    assert runs.curve().x[-1] <= 11


def test_a_diverging_run_stays_finite_and_has_a_negative_rate():
    runs = descent([1e200])
    assert runs.errors[0, -1] == pytest.approx(DIVERGED)
    assert runs.rates()[0] < 0


@pytest.mark.parametrize("steps", [[0.1, 0.75, 3.0], doublings(0.75 / 2**6, 10), doublings(48, 10)])
def test_tuning_finds_the_best_step_from_either_side(steps):
    assert descent(steps).setting == "step = 0.75"


def test_tuning_drops_a_step_that_was_lucky_on_one_seed():
    runs_of_bold_step = []

    def update(f, x, step, t):
        if step == 0.9 and t == 1:
            runs_of_bold_step.append(t)
        return x - (5 if step == 0.9 and len(runs_of_bold_step) > 1 else step) * f.full_grad(x)

    contender = Contender("gamble", Method(update), rr, {"step": [0.8, 0.9]})
    assert race(distance_task("parabola", PARABOLA, 60), contender, INPUTS).setting == "step = 0.8"


def test_an_update_that_overdraws_a_single_pass_does_not_count():
    runs = race(gap_task("ridge", RIDGE, 1), Contender("SVRG", svrg, rr, {"step": [0.01]}), INPUTS)
    assert (runs.errors == 1).all()


def test_seeds_differ_from_each_other_and_repeat():
    task, contender = distance_task("ridge", RIDGE, 9), Contender("", svrg, rr, {"step": [0.02]})
    first, again, other = (race(task, contender, replace(INPUTS, seed=s)).errors for s in (0, 0, 1))
    np.testing.assert_array_equal(first, again)
    assert len({*first[:, -1], *other[:, -1]}) == 2 * INPUTS.seeds


@pytest.mark.parametrize("order", [cyclic, rr, iid], ids=lambda order: order.kind)
def test_the_quicker_dfinito_is_algorithm_1(order):
    task, grid = distance_task("ridge", RIDGE, 6), {"step": [0.1], "theta": [0.5]}
    quick, plain = (
        race(task, Contender("", method, order, grid), INPUTS).errors
        for method in (dfinito.dfinito, algorithm_1)
    )
    np.testing.assert_allclose(quick, plain, rtol=1e-10)


def test_a_start_that_is_optimal_is_refused():
    with pytest.raises(RatecheckError, match="the start is optimal"):
        distance_task("flat", LinearModel(ROWS, np.zeros(23), "ridge", 0.1), 5)


def test_an_optimum_in_doubt_is_refused():
    with pytest.raises(RatecheckError, match="could not be computed accurately"):
        distance_task("ridge", RIDGE, 5, Optimum(np.ones(3), 0.0, x_error=1.0))


@pytest.mark.parametrize("sizes", [(2, 2), (5, 5), (3, 8)])
def test_a_lead_is_judged_by_welchs_test(sizes):
    rng, verdicts = np.random.default_rng(0), set()
    for _ in range(100):
        first, second = rng.normal(3, 1, sizes[0]), rng.normal(0, 2, sizes[1])
        p = stats.ttest_ind(first, second, equal_var=False, alternative="greater").pvalue
        assert judging.exceeds(first, second) == (p < 0.025)
        verdicts.add(p < 0.025)
    assert verdicts == {True, False}


def test_a_check_can_agree_tie_or_find_the_opposite():
    quick, slow = with_rates("A", 2.0, 2.1, 1.9), with_rates("B", 1.0)
    noisy = with_rates("C", 0.5, 3.0, 1.5)
    for check in (judging.faster, judging.lower):
        assert check("here", quick, slow).agrees
        opposite, tie = check("here", slow, quick), check("here", quick, slow, noisy)
        assert not opposite.agrees and opposite.evidence.endswith("the opposite holds")
        assert not tie.agrees and tie.evidence.endswith("within the spread")
    assert "A 2 ± 0.1" in judging.faster("here", quick, slow).evidence
    assert not judging.faster("here", slow, slow).agrees
    assert judging.alike("here", quick, slow, 2.5).agrees
    assert not judging.alike("here", quick, slow, 1.5).agrees


def test_noise_does_not_hide_a_leader():
    noisy, slow, near = with_rates("A", 1.0, 3.0), with_rates("B", 1.0), with_rates("C", 1.95)
    assert not no_leader([[noisy, slow], [slow, noisy]]).agrees
    assert no_leader([[noisy, slow], [noisy, with_rates("B", 3.0)]]).agrees
    assert no_leader([[noisy, near, slow]]).agrees


@pytest.mark.parametrize("linear", [False, True])
def test_batches_grow_from_one_and_nearly_use_the_budget(linear):
    sizes = growing(20, 1000, 400, linear).sizes
    assert (len(sizes), sizes[0]) == (20, 1)
    assert list(sizes) == sorted(sizes)
    assert 980 <= sum(sizes) <= 1000
    assert (np.ptp(np.diff(sizes)) <= 1) == linear


def test_uneven_blocks_keep_the_objective_and_its_gradients():
    blocks, x = Blocks(RIDGE, 5), np.ones(3)
    grads = blocks.grads(x).rows
    assert np.mean([blocks.value(i, x) for i in range(5)]) == pytest.approx(RIDGE.full_value(x))
    np.testing.assert_allclose(grads.mean(axis=0), RIDGE.full_grad(x))
    np.testing.assert_allclose(blocks.batch_grad([0, 4], x), grads[[0, 4]].mean(axis=0))


def test_any_targets_become_classes_with_a_note():
    inputs, dataset = Inputs(), from_arrays(np.ones((60, 1)), np.arange(60.0), "ramp")
    assert inputs.signs(dataset).tolist() == [-1] * 30 + [1] * 30
    assert np.bincount(inputs.classes(dataset)).tolist() == [15] * 4
    assert [note.split()[0] for note in inputs.notes] == ["ramp", "ramp"]


def test_limiting_the_rows_keeps_their_order_and_targets():
    dataset = from_arrays(np.arange(60.0)[:, None], np.arange(60.0))
    (part,) = Inputs((dataset,)).limited(20).data
    assert part.rows[:, 0].tolist() == part.targets.tolist() == sorted(set(part.targets))
    assert len(part.targets) == 20
    assert "20 random rows of its 60" in part.assumptions[-1]
