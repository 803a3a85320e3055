"""Not knowing is never "holds", and a proof outranks a suspicion."""

from dataclasses import replace

import pytest
from ratecheck.solvers.errors import Unsupported
from ratecheck.solvers.exact import Exact
from ratecheck.verify import check
from ratecheck.verify.allowance import Allowance
from ratecheck.verify.evidence.checking import run_checker
from ratecheck.verify.evidence.findings import Findings
from ratecheck.verify.refuting import refute
from ratecheck.verify.sdp.program import SolverFailed
from ratecheck.verify.search.large_scale import LargeScaleSearch
from ratecheck.verify.search.measurement import Measurer
from ratecheck.verify.space.region import Region
from ratecheck.verify.verdict import result_of
from ratecheck.verify.worst_case import sweep

import ratecheck as rc
from ratecheck.symbols import R2, V0, L, T, mu, step


def gd(f, x, step):
    return x - step * f.full_grad(x)


def descent():
    return rc.Claim(
        id="descent",
        method=gd,
        assume=[rc.each(rc.convex, rc.smooth(L))],
        when=[step <= 1 / L, T >= 1],
        metric=rc.gap,
        bound=R2 / (step * T),
    )


def swept(claim, seconds=1.0, **pins):
    findings = Findings()
    sweep.Sweep(Region(claim, pins), findings, seconds, refuting=claim.bound is not None).run()
    return findings


def cancelling(f, x, step, factor=1000):
    """It multiplies x by 1.01, by way of terms that make an interval far wider at each update."""
    large = factor * x
    return x + step * f.full_grad(x) + large - large


def growing():
    return replace(descent(), method=cancelling, when=[], metric=rc.squared_distance, bound=2 * R2)


BOWL = {
    "functions": [{"hessian": [[1]]}],
    "start": [1],
    "values": {"step": f"{10**80 + 1}/{10**82}"},
}


def test_a_wide_enclosure_gets_more_digits():
    outcome = refute(growing(), BOWL, {"T": 120})
    assert outcome.result.verdict == "refuted"
    assert outcome.result.ratio == pytest.approx(1.01**240 / 2)
    assert outcome.witness["shortcuts"]["digits"] > 100


def test_an_enclosure_that_stays_wide_is_inconclusive():
    claim = replace(growing(), method=lambda f, x, step: cancelling(f, x, step, rc.sqrt(2) * 1000))
    result = refute(claim, BOWL, {"T": 60}).result
    assert result.verdict == "inconclusive"
    assert "too wide" in result.reason


def extragradient(A, x, step):
    return x - step * A(x - step * A(x))


@pytest.mark.parametrize("floor", [rc.monotone, rc.strongly_monotone(L / 100)])
def test_a_relaxed_class_of_operators_is_searched_through_an_exact_one(floor):
    claim = rc.Claim(
        id="pair",
        method=rc.Method(
            lambda A, x, y, step: {"x": extragradient(A, x, step), "y": extragradient(A, y, step)},
            lambda free: {"x": free.point("x"), "y": free.point("y")},
        ),
        unknowns={"A": rc.operator(floor, rc.lipschitz(L))},
        when=[step <= 1 / (2 * L)],
        metric=rc.Metric(lambda x, y: rc.sq(x - y)).at(1),
        bound=V0,
    )
    sides = run_checker(swept(claim).refutation.document)
    assert 1 < sides.metric / sides.bound <= 65 / 64


def test_a_size_with_one_failed_solve_is_left_open(monkeypatch):
    solved, failures = sweep.worst_of, [SolverFailed()]

    def failing_once(point):
        if point.values["T"] == 2 and failures:
            raise failures.pop()
        return solved(point)

    monkeypatch.setattr(sweep, "worst_of", failing_once)
    result = result_of(descent(), swept(descent()), 0)
    horizons = {found.values["T"] for found in result.worst_cases}
    assert {1, 3} <= horizons and 2 not in horizons
    assert result.covers_in_words.endswith("left open at T = 2")


@pytest.mark.parametrize(("count", "verdict"), [(1, "holds"), (10**6, "inconclusive")])
def test_the_points_of_an_open_size_are_only_tests(monkeypatch, count, verdict):
    solved, failures = sweep.worst_of, iter(range(count))

    def failing_at_first(point):
        if next(failures, None) is not None:
            raise SolverFailed
        return solved(point)

    monkeypatch.setattr(sweep, "worst_of", failing_at_first)
    claim = rc.Claim(
        id="one_step",
        method=lambda f, x, step: x - step * f.full_grad(x),
        assume=[rc.each(rc.convex, rc.smooth(L))],
        when=[step <= 1 / L],
        metric=rc.squared_distance.at(1),
        bound=R2,
    )
    result = result_of(claim, swept(claim), 0)
    assert (result.verdict, result.worst_cases) == (verdict, [])
    assert result.evidence == ("tested" if verdict == "holds" else None)


def test_a_relaxed_worst_case_above_the_bound_decides_no_size():
    claim = rc.Claim(
        id="forward",
        method=lambda A, x, step: x - step * A(x),
        unknowns={"A": rc.operator(rc.cocoercive(1 / L), rc.strongly_monotone(L / 10))},
        when=[step <= 3 / L],
        metric=rc.squared_distance.at(1),
        bound=R2,
    )
    findings = swept(claim)
    findings.tested = 1
    result = result_of(claim, findings, 0)
    assert (result.evidence, result.worst_cases) == ("tested", [])
    assert "left open" in result.reason
    assert "no size was decided" in result.covers_in_words


def test_a_bound_beyond_the_floats_has_no_worst_case_and_no_ratio():
    findings = swept(replace(descent(), bound=R2 * rc.exp(1000 * T)), 0.3)
    assert (findings.worst_cases, findings.ratio) == ([], None)
    assert "beyond the range of floats" in findings.tried[0]


@pytest.mark.parametrize(("note", "verdict"), [("suspect", "holds"), ("doubt", "inconclusive")])
def test_a_proof_outranks_a_suspicion_but_no_other_doubt(monkeypatch, note, verdict):
    def explore(search, seconds):
        getattr(search.findings, note)("Something was seen")

    monkeypatch.setattr(check.SmallScaleSearch, "explore", explore)
    claim = replace(descent(), metric=rc.squared_distance, bound=R2)
    result = check.run_job(check.Job(claim, allowance=Allowance(2))).result
    assert result.verdict == verdict
    assert result.is_proved or result.reason == "Something was seen."


def test_cases_that_cannot_be_traced_are_counted(monkeypatch):
    measure, calls = Measurer.measure, []

    def refusing(self, *arguments):
        calls.append(None)
        if len(calls) in (40, 41):
            raise Unsupported("it is too odd")
        return measure(self, *arguments)

    monkeypatch.setattr(Measurer, "measure", refusing)
    LargeScaleSearch(Region(descent(), {}), findings := Findings(), 0).run(0.2, 0.1)
    assert "2 cases that it could not trace (it is too odd)" in findings.tried[-1]


def test_rounding_that_stays_behind_is_no_rising_ratio():
    def fista(f, x, y, s, L):
        new, after = f.prox(y - f.full_grad(y) / L, 1 / L), (1 + rc.sqrt(1 + 4 * s * s)) / 2
        return {"x": new, "y": new + (s - 1) / after * (new - x), "s": after}

    claim = rc.Claim(
        id="fista",
        method=rc.Method(fista, lambda free: {"x": (x := free.point("x")), "y": x, "s": 1}),
        assume=[rc.each(rc.convex, rc.smooth(L)), rc.regulariser(rc.convex)],
        when=[T >= 1],
        metric=rc.gap,
        bound=2 * L * R2 / (T + 1) ** 2,
    )
    LargeScaleSearch(Region(claim, {}), findings := Findings(), 0).run(1.6, 1.2)
    assert findings.tested and not findings.warnings


def test_a_claim_with_no_bound_is_surveyed_at_one_choice_of_parameters():
    claim = rc.Claim(
        id="question",
        method=gd,
        assume=[rc.each(rc.strongly_convex(mu), rc.smooth(L))],
        metric=rc.squared_distance,
    )
    result = result_of(claim, swept(claim, mu=Exact(9, 10), L=Exact(1)), 0)
    assert (result.verdict, result.evidence, result.ratio) == ("no-bound", None, None)
    assert len({found.values["step"] for found in result.worst_cases}) == 1
    for found in result.worst_cases:
        truth = 0.01 ** found.values["T"]
        assert found.ratio >= truth if found.relaxed else found.ratio == pytest.approx(truth, 0.1)
    assert result.worst_cases[-1].relaxed


def test_an_empty_class_is_not_applicable():
    claim = replace(descent(), assume=[rc.each(rc.strongly_convex(mu), rc.lipschitz(L))])
    jobs = [check.Job(claim), check.Job(claim, only_proves=True)]
    for outcome in (*map(check.run_job, jobs), refute(claim, BOWL, {})):
        assert outcome.result.verdict == "not-applicable"
        assert outcome.result.reason.startswith("The assumptions contradict each other: ")
    for ask in (rc.tighten, rc.worst_case):
        with pytest.raises(rc.RatecheckError, match="the assumptions contradict each other"):
            ask(claim)
