import re
from dataclasses import replace

import pepit_models
import pytest
from ratecheck.bounds.changes import parse_assignments
from ratecheck.verify.evidence.findings import Findings
from ratecheck.verify.space.region import Region
from ratecheck.verify.worst_case.point import Point
from ratecheck.verify.worst_case.solve import solve
from ratecheck.verify.worst_case.sweep import Sweep

import ratecheck as rc

# From a separate semidefinite program over all orders, good to about 1e-5.
KNOWN = """
svrg.thm8 0.222222 n=1 T=4 step=0.25
svrg.thm8 0.227273 n=3 T=3 step=0.1
svrg.thm4.rr 0.200000 n=2 T=2 step=0.25
svrg.thm4.so 0.200000 n=2 T=2 step=0.25
dfinito.thm3.cyclic 0.321212 n=2 T=2 mu=0.1 step=1.5 theta=0.9
dfinito.thm3.cyclic 0.442916 n=3 T=1 mu=0.1 step=1.5 theta=0.5
dfinito.thm3.rr 0.244608 n=2 T=2 mu=0.1 step=1.5 theta=0.9
dfinito.thm3.so 0.240771 n=2 T=2 mu=0.1 step=1.5 theta=0.9
dfinito.thm3.rr 0.153039 n=3 T=2 mu=0.1 step=1.5 theta=0.9
dfinito.lemma2 0.069744 n=2 T=1 step=2 theta=0.2
dfinito.lemma5 0.064868 n=2 T=1 step=2 theta=0.2
lastiter.thm4_2.constant 0.844612 n=2 T=4 step=0.5
lastiter.thm4_2.constant 0.709952 n=3 T=3 step=0.25
lastiter.thm4_5 0.877147 n=2 T=4 step=0.5
svrg.thm3.rr 0.737998 n=3 T=2 mu=0.1 step=0.25
svrg.thm3.rr 0.783743 n=4 T=1 mu=0.1 step=0.3
"""


@pytest.mark.parametrize("row", KNOWN.strip().splitlines())
def test_agrees_with_a_separate_program(row):
    name, value, *assignments = row.split()
    found = rc.worst_case(name, **parse_assignments(assignments))
    assert found.worst_case == pytest.approx(float(value), rel=1e-4)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("name", "model", "values", "more"),
    [
        ("classic.gd", "gradient_descent", {"T": 4, "step": 1.6}, {}),
        ("classic.prox_gd", "proximal_gradient", {"T": 3, "step": 1.2, "mu": 0.2}, {}),
        ("classic.subgradient", "subgradient", {"T": 4, "step": 0.3}, {}),
        ("svrg.thm3.rr", "reshuffled_svrg", {"n": 3, "T": 1, "step": 0.6, "mu": 0.1}, {}),
        ("svrg.thm8", "averaged_cyclic_svrg", {"n": 2, "T": 2, "step": 0.7}, {}),
        ("shuffle.thm1", "reshuffled_sgd", {"n": 3, "step": 0.5, "mu": 0.1, "sigma2": 2}, {"T": 1}),
    ],
)
def test_agrees_with_pepit(name, model, values, more):
    theirs = getattr(pepit_models, model)(**values, solver="CLARABEL")
    assert rc.worst_case(name, **values, **more).worst_case == pytest.approx(theirs, rel=1e-4)


@pytest.mark.parametrize("name", ["svrg.thm3.rr", "svrg.thm3.so", "dfinito.thm3.rr"])
def test_symmetry_shrinks_the_program_and_keeps_its_value(name):
    claim = rc.catalogue()[name]
    values = parse_assignments(["L=1 mu=0.1 step=0.7 theta=0.6 R2=1"]) | {"n": 3, "T": 1}
    program = Point.traced(claim, values, claim.order, 100).program
    plain, reduced = solve(program, use_symmetry=False), solve(program)
    assert reduced.value == pytest.approx(plain.value, rel=1e-5)
    assert sum(k * k for k in reduced.reduction.sizes) < plain.reduction.sizes[0] ** 2 / 3


def test_a_wrong_answer_from_the_solver_is_noticed(monkeypatch):
    from ratecheck.verify.worst_case import solve as solving

    honest = solving.solve_with_clarabel

    def shrunk(*arguments, **options):
        blocks, values, multipliers = honest(*arguments, **options)
        return solving.Answer([0.9 * block for block in blocks], 0.9 * values, multipliers)

    monkeypatch.setattr(solving, "solve_with_clarabel", shrunk)
    with pytest.raises(rc.RatecheckError, match="error of"):
        rc.worst_case("classic.gd", T=2, step=1)


def test_answers_outside_the_conditions_and_says_so():
    found = rc.worst_case("classic.gd", T=1, step=2.5)
    assert found.worst_case == pytest.approx(1.5**2 / 2, rel=1e-5)
    assert found.outside_conditions == ["step ≤ 1/L"]
    assert "Outside the claim's conditions" in str(found)


@pytest.mark.parametrize("scale", [1e-4, 1e5])
def test_any_scale_gives_the_same_ratio(scale):
    found = rc.worst_case("classic.gd", T=3, L=scale, step=1 / scale, R2=100)
    assert found.ratio == pytest.approx(1, abs=1e-4)


def test_a_relaxed_class_is_marked():
    assert rc.worst_case("svrg.thm7", n=2, T=1, mu=0.25, step=0.05).relaxed
    assert not rc.worst_case("svrg.thm7", n=1, T=1, mu=0.25, step=0.05).relaxed


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("svrg.thm4.rr", {"n": 8, "T": 5, "step": 0.01}, "40320 orders.*more than 500 rows"),
        ("svrg.thm4.rr", {"n": 10**9, "T": 5, "step": 0.01}, "too large"),
        ("classic.gd", {"T": 10**9, "step": 1}, "too large"),
        ("classic.gd", {"T": 400, "step": 1}, "403 rows"),
        ("svrg.thm4.rr", {"n": 2}, "needs a value for T, step"),
        ("classic.prox_gd", {"T": 1, "step": 1, "mu": 2}, "at most the smoothness"),
        ("svrg.thm1.algebra", {}, "no worst case"),
    ],
)
def test_refusals_name_the_cause(name, values, message):
    with pytest.raises(rc.RatecheckError, match=message):
        rc.worst_case(name, **values)


def test_gradients_far_larger_than_the_start_suggests_are_not_lost():
    def heavy_ball(f, x, y, step):
        return {"x": f.prox(x - step * f.full_grad(x) + (x - y) / 3, step), "y": x}

    L, G, R2, sigma2 = (getattr(rc.symbols, name) for name in ("L", "G", "R2", "sigma2"))
    claim = rc.Claim(
        id="c",
        method=rc.Method(heavy_ball, lambda free: dict.fromkeys("xy", free.point("x"))),
        order=rc.cyclic,
        assume=[rc.each(rc.convex, rc.smooth(L), rc.lipschitz(G)), rc.regulariser(rc.convex)],
        metric=rc.squared_gradient,
        bound=R2 + sigma2,
    )
    values = {"n": 2, "T": 2, "step": 2, "G": 14.1, "R2": 0.0095, "sigma2": 100}
    # A start at x* already has a squared gradient of sigma2.
    assert 100 <= rc.worst_case(claim, **values).worst_case < 102


@pytest.mark.parametrize("size", [1e-12, 1e12])
def test_a_free_table_of_gradients_has_a_worst_case_at_any_scale(size):
    def saga(f, x, table, order, step):
        i, table = order.next(), table.copy()
        direction = f.grad(i, x) - table[i] + table.mean()
        table[i] = f.grad(i, x)
        return {"x": x - step * direction, "table": table}

    def distance(x, x_star, table, step):
        return rc.sq(x - x_star) + step**2 * rc.sq(table)

    L, R2, sigma2 = (getattr(rc.symbols, name) for name in ("L", "R2", "sigma2"))
    claim = rc.Claim(
        id="c",
        method=rc.Method(saga, lambda free: {"x": free.point("x"), "table": free.table("table")}),
        order=rc.iid,
        assume=[rc.each(rc.convex, rc.smooth(L))],
        metric=rc.squared_distance,
        measures={R2: distance},
        bound=R2 + sigma2 / L**2,
    )
    usual, scaled = (
        rc.worst_case(claim, n=2, T=2, L=c, step=0.5 / c, sigma2=c * c).worst_case
        for c in (1, size)
    )
    assert scaled == pytest.approx(usual, rel=1e-4)


def test_a_large_worst_case_is_not_taken_for_an_unbounded_one():
    def two_in_turn(f, x, y, order, step):
        z, (i, j) = x + (x - y) / 2, order.take(2)
        return {"x": x - step * f.grad(j, z - step * f.grad(i, z)), "y": x}

    L, mu, R2, T, sigma2 = (getattr(rc.symbols, k) for k in ("L", "mu", "R2", "T", "sigma2"))
    claim = rc.Claim(
        id="c",
        method=rc.Method(two_in_turn, lambda free: dict.fromkeys("xy", free.point("x"))),
        order=rc.cyclic,
        assume=[rc.each(rc.strongly_convex(mu), rc.smooth(L))],
        metric=rc.gap.mean_over(1, T),
        bound=R2 + sigma2,
    )
    usual = rc.worst_case(claim, n=2, T=2, mu=0.5, step=2)
    scaled = rc.worst_case(claim, n=2, T=2, L=1e12, mu=5e11, step=2e-12, R2=1e-6, sigma2=1e18)
    assert scaled.worst_case == pytest.approx(1e6 * usual.worst_case, rel=1e-4)
    assert rc.worst_case(replace(claim, bound=R2), n=2, T=2, mu=0.5, step=2).worst_case is None


def test_a_step_of_any_name_gives_the_scale_where_no_class_does():
    reflections = rc.Claim(
        id="reflections",
        method=lambda h, x, size: 2 * h.prox(x, size) - x,
        unknowns={"h": rc.function(rc.convex)},
        when=[rc.symbol("size") <= 10**30],
        metric=rc.squared_distance,
        bound=rc.symbols.R2,
    )
    found = rc.worst_case(reflections, T=2, size=5e17, R2=1e12)
    assert found.worst_case == pytest.approx(1e12, rel=1e-4)


def test_a_noise_that_cancels_the_start_does_not_hide_the_worst_case():
    def update(f, g, x, coin, step):
        error = g(x)
        return f.prox(x - step * error if coin(2 / 3) else x, step)

    claim = rc.Claim(
        id="cancelling",
        method=update,
        assume=[rc.each(rc.convex, rc.lipschitz(rc.symbols.G)), rc.regulariser(rc.indicator)],
        unknowns={"g": rc.noisy_gradient(rc.variance(rc.symbol("noise2")))},
        metric=rc.gap,
        bound=rc.symbols.R2,
    )
    plain = rc.worst_case(claim, T=1, G=1, noise2="1/4", step=2, R2=1).worst_case
    small = {"G": "7/1000000", "noise2": "49/4000000000000", "step": "2000000/49", "R2": "1/49"}
    try:
        found = rc.worst_case(claim, T=1, **small).worst_case
    except rc.RatecheckError as error:
        found = float(re.search(r"reached ([\d.]+)", str(error))[1]) / 1e6
    assert found == pytest.approx(plain / 1e6, rel=1e-2)


def test_a_capped_sweep_drops_a_point_whose_rows_keep_growing():
    claim = rc.catalogue()["lastiter.thm4_4"]
    sweep = Sweep(Region(claim, {"n": 2, "T": 6}), Findings(), 5.0, is_cap=True)
    sweep.run()
    assert "too many of its inequalities matter for the budget" in sweep.obstacle
    assert sweep.left > 0
