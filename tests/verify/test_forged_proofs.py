"""A field of a proof that lies is found out, and no file or claim makes the work endless."""

import json
from dataclasses import replace
from pathlib import Path

import pytest
import sympy
import textbook
from ratecheck.verify.checker import main
from ratecheck.verify.checker.rational_functions import Domain
from ratecheck.verify.checker.reals import Rejected
from ratecheck.verify.proof.box import Task
from ratecheck.verify.proof.cases import Cases
from ratecheck.verify.proof.effort import Effort, OutOfEffort
from ratecheck.verify.tracing.general import general_program

import ratecheck as rc
from ratecheck.symbols import R2, L, T, mu, sigma2, step

NOTHING = {"inequalities": {}, "vectors": [], "squares": []}
BOX = [["T", "ray", "0", "1"], ["n", "linear", "1", "0"], ["L", "ray", "0", "1"]]
BLANK = {name: [] for name in ("hints", "equal", "inside", "uniform", "guards", "marks")}
BLANK |= {"invariant": [], "inner": [], "tally": [], "begins": 0}
BLANK |= {"epoch": "1", "factor": "1", "scale": "1"}
BLANK |= {"domain": [*BOX, ["step", "linear", "0", "1/L"]]}
BLANK |= {"weights": dict.fromkeys(["start", "step", "end"], NOTHING)}


def descent(**changes):
    """Unchanged, it says that gradient descent never moves away from x*."""
    claim = next(claim for claim in textbook.CLAIMS if claim.id == "gd.convex")
    return replace(claim, **{"metric": rc.squared_distance, "bound": R2} | changes)


def judged(program, proof):
    return main.check({"schema": 2, "kind": "proof", "program": program, "proof": proof})


def stored(claim, folder):
    return json.loads(Path(rc.prove(claim, out=folder).certificates[0]).read_text("utf-8"))


@pytest.fixture(scope="module")
def safe(tmp_path_factory):
    return stored(descent(), tmp_path_factory.mktemp("safe"))


@pytest.mark.parametrize("variable", ["w.L", "'w.L'", "(w).L", r"'\x77.L'"])
def test_a_split_cannot_name_what_each_case_defines_for_itself(variable, safe, tmp_path):
    """The split is −1 in the case that takes it as positive, and 1 in the other."""
    false, split = descent(bound=0), f"2*L/{variable} - 3"
    weights = BLANK["weights"] | {"end": NOTHING | {"inequalities": {"case 0": ["1"]}}}
    case = BLANK | {"signs": [split], "squared": ["now.x - star.x"], "weights": weights}
    boxes = ([*BOX[:2], ["L", "ray", "0", size], BLANK["domain"][3]] for size in "12")
    proof = {"split": split, "cases": [case | {"domain": box} for box in boxes]}
    forged = safe | {"program": general_program(false), "proof": proof}
    with pytest.raises(Rejected, match="split names only the claim's own symbols"):
        main.check(forged)
    (path := tmp_path / "forged.json").write_text(json.dumps(forged))
    assert "split names only the claim's own symbols" in str(rc.replay(path, false))


@pytest.mark.parametrize("split", ["R2", "t", "other"])
def test_a_split_cannot_name_a_measure_the_time_or_a_new_symbol(split, safe):
    assert judged(safe["program"], {"split": "L - 1", "cases": [safe["proof"]] * 2})
    with pytest.raises(Rejected, match="split names only"):
        judged(safe["program"], {"split": split, "cases": [safe["proof"]] * 2})


@pytest.mark.parametrize(
    ("part", "need"),
    [
        ({"bound": "R2*L/w.L"}, "no part of the proof"),
        ({"metric": {"first": "T", "last": "T", "value": "kept.z0"}}, "no part of the proof"),
        ({"relation": "<"}, "an upper bound or an identity"),
        ({"order": "sorted"}, "of a known kind"),
        ({"fields": {"x": "matrix"}}, "a vector or a table"),
        ({"start": {"x": "free.table(0)"}}, "no table"),
        ({"bound": "R2*(1 + T + L + step)**1000"}, "limit of a million terms"),
        ({"bound": "(1 + R2)**1000"}, "limit of a million terms"),
        ({"bound": "R2*(2*L)**(10**30)"}, "limit on work"),
    ],
)
def test_a_program_that_means_nothing_or_is_huge_is_rejected(part, need, safe):
    with pytest.raises(Rejected, match=need):
        judged(safe["program"] | part, safe["proof"])


@pytest.mark.parametrize("field", ["(now).x", "now .x", r"'\x6eow.x'", "\uff4eow.x"])
def test_a_measure_is_constant_by_what_it_names_and_not_by_its_spelling(field):
    program = general_program(descent(when=[step <= 100 / L]))
    program["measures"]["R2"] = f"({field} - star.x) @ ({field} - star.x)"
    with pytest.raises(Rejected, match="the end is the sum"):
        judged(program, BLANK | {"domain": [*BOX, ["step", "linear", "0", "100/L"]]})


def test_independent_draws_prove_nothing_of_another_order(tmp_path):
    claim = rc.Claim(
        id="sgd",
        method=lambda f, x, order, step: x - step * f.grad(order.next(), x),
        order=rc.iid,
        assume=[rc.each(rc.strongly_convex(mu), rc.smooth(L))],
        when=[step <= 1 / (2 * L)],
        metric=rc.squared_distance,
        bound=(1 - step * mu) ** T * R2 + 2 * step * sigma2 / mu,
    )
    document = stored(claim, tmp_path)
    for order in ("cyclic", "any_order", "rr", "so", None):
        with pytest.raises(Rejected, match="only under independent draws"):
            judged(document["program"] | {"order": order}, document["proof"])


def test_an_epoch_proves_nothing_of_independent_draws():
    program = general_program(rc.catalogue()["svrg.thm1.rr"])
    with pytest.raises(Rejected, match="visits each component once"):
        judged(program | {"order": "iid"}, BLANK)


def test_the_checker_stops_at_its_limit_on_work(safe, monkeypatch):
    monkeypatch.setitem(main.MOST_WORK, "proof", 100_000)
    assert main.check(safe)
    proof = safe["proof"]
    for _ in range(8):
        proof = {"split": "L - 1", "cases": [proof, proof]}
    with pytest.raises(Rejected, match="limit on work"):
        judged(safe["program"], proof)


def test_a_program_has_at_most_5000_steps():
    steps = [[f"v{k}", "free", "x"] for k in range(5001)]
    with pytest.raises(Rejected, match="at most 5000 steps"):
        main.take_steps({"steps": steps}, main.SymbolicOracle(main.Model.read({}, {})), "")


@pytest.mark.parametrize(
    "factor",
    [sympy.prod(1 + rc.symbol(f"a{k}") for k in range(30)), (1 + L * step + 1 / T) ** 300],
)
def test_the_prover_says_when_a_polynomial_is_too_large(factor):
    when = [step <= 1 / L, *(a <= 1 for a in factor.free_symbols - {L, T, step})]
    result = rc.prove(descent(bound=R2 * factor, when=when), budget=1, out=None)
    assert result.verdict == "inconclusive" and "beyond the limit of" in result.reason


def test_the_prover_says_when_an_update_is_nested_too_deeply():
    claim = descent(method=lambda x, step: sum([x] * 250) / 250)
    assert "beyond the limit of 200 brackets" in rc.prove(claim, out=None).reason


def test_the_provers_algebra_is_paid_for():
    with pytest.raises(OutOfEffort), Effort(1).counted():
        main.value_of("iterate(v*v, 'v', 2*L, 100)", {"L": Domain([]).variable(0, 0, 0)})


@pytest.mark.parametrize(
    ("limits", "is_true"),
    [
        (["a > -1", "a < 0"], True),
        (["a >= -2", "a <= 0"], True),
        (["abs(a + 1) <= 1"], True),
        (["a > -1", "a < 1"], False),
        (["abs(a) < 1"], False),
        (["a < 0"], False),
        ([], False),
    ],
)
def test_a_box_takes_a_signed_range_from_the_conditions(limits, is_true):
    """The step is −a/L."""
    program = general_program(descent()) | {
        "update": [["1", {"x": "now.x + a/L*f.gradient(now.x)"}]]
    }
    program["conditions"] = ["L > 0", "n <= 1", *limits]
    cases = Cases(Task(program, None, {}, Effort(5)))
    proof = cases.proof(highest=1)
    assert judged(program, proof) if is_true else (proof, cases.failure.stage) == (None, 1)


@pytest.mark.parametrize("limits", [["a < 1"], ["a > -1"], []])
def test_a_symbol_may_lack_either_limit(limits):
    program = general_program(descent()) | {"bound": "(1 + a**2)*R2"}
    program["conditions"] += limits
    proof = Cases(Task(program, None, {}, Effort(5))).proof()
    assert judged(program, proof)
    with pytest.raises(Rejected, match="the end is the sum"):
        judged(program | {"bound": "(1 + a)*R2"}, proof)


def test_a_ray_that_goes_down_needs_an_upper_limit():
    with pytest.raises(Rejected, match="range of a"):
        Domain(["a > 1"]).add("a", "ray", "1", "-1")
    (domain := Domain(["a < 1"])).add("a", "ray", "1", "-1")
    assert domain.names["a"] < 1


def test_a_counterexample_meets_a_lipschitz_bound_outside_the_domain_too():
    """f = x²/4 is 1-Lipschitz on the domain [−1, 1], and as far as 2."""
    f = {"kind": "sum", "each": {"convex": "0", "lipschitz": "1"}, "average": {}, "own": []}
    r = {"kind": "function", "class": {"convex": "0", "indicator": "0"}, "own": []}
    model = main.Model.read({"f": f, "r": r}, {"n": 1, "slopes": [1]})
    instance = {
        "problem": {"kind": "quadratics", "hessians": [[["1/2"]]], "linear": [["0"]]},
        "regulariser": {"kind": "box", "low": "-1", "high": "1"},
        "minimiser": ["0"],
    }
    world = main.ConcreteOracle(model, instance, {"x": ["1"]})
    world.require_members(False)
    [(x, _)] = world.free("x")
    assert world.sample("f1", 2 * x)[0][0][0] == 1
    with pytest.raises(Rejected, match="lipschitz wherever it is asked"):
        world.sample("f1", 3 * x)
