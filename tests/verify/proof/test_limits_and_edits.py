"""A proof serves for no other claim, and no claim makes the prover's work endless."""

import json
import random
from dataclasses import replace
from pathlib import Path

import pytest
import sympy
import textbook
from ratecheck.verify.checker import main
from ratecheck.verify.checker.box import RAY, Box
from ratecheck.verify.checker.kernel import check_cases, conditions_of
from ratecheck.verify.checker.program import Law
from ratecheck.verify.checker.reals import Rejected
from ratecheck.verify.checker.syntax import Vocabulary
from ratecheck.verify.checker.terms import NUMBER, symbol
from ratecheck.verify.proof.cases import Cases
from ratecheck.verify.proof.effort import Effort, OutOfEffort
from ratecheck.verify.proof.on_box import Task
from ratecheck.verify.tracing.program_file import program_to_json
from ratecheck.verify.tracing.tracer import program_of
from soundness.evidence import at, paths_in, put

import ratecheck as rc
from ratecheck.symbols import R2, L, T, mu, sigma2, step

TEXTBOOK = {claim.id: claim for claim in textbook.CLAIMS}
a = rc.symbol("a")


def descent(**changes):
    """Unchanged, it says that gradient descent never moves away from x*."""
    return replace(TEXTBOOK["gd.convex"], **{"metric": rc.squared_distance, "bound": R2} | changes)


def stored(claim, folder):
    return json.loads(Path(rc.prove(claim, out=folder).certificates[0]).read_text("utf-8"))


def about(claim, document):
    return document | {"program": program_to_json(program_of(claim))}


@pytest.fixture(scope="module")
def safe(tmp_path_factory):
    return stored(descent(), tmp_path_factory.mktemp("safe"))


def test_the_box_must_hold_every_value(safe, tmp_path):
    assert main.check(about(descent(), safe)).values == {}
    wider = descent(when=[step <= 3 / L])
    with pytest.raises(Rejected, match="range of step"):
        main.check(forged := about(wider, safe))
    (path := tmp_path / "forged.json").write_text(json.dumps(forged))
    assert "range of step" in str(rc.replay(path, wider))


@pytest.mark.parametrize("name", ["R2", "t", "w.L", "'w.L'", "(w).L", r"'\x77.L'"])
def test_a_split_names_only_the_parameters(name, safe):
    """Each case defines w.L for itself, so a split on it could be negative in both."""

    def split_on(quantity):
        cases = dict.fromkeys(["positive", "otherwise"], safe["proof"]["cases"])
        symbols = safe["proof"]["symbols"] | {"w.L": "number"}
        return safe | {
            "proof": safe["proof"] | {"symbols": symbols, "cases": cases | {"split": quantity}}
        }

    assert main.check(split_on("L - 1")).values == {}
    with pytest.raises(Rejected, match="a split is on the parameters"):
        main.check(split_on(f"2*L/{name} - 3"))


def test_a_bound_cannot_name_a_variable_of_the_box(safe):
    symbols = safe["program"]["symbols"] | {"w.L": "number"}
    with pytest.raises(Rejected, match="parameter, measure or counter"):
        main.check(safe | {"program": safe["program"] | {"symbols": symbols, "bound": "R2*L/w.L"}})


@pytest.mark.parametrize("factor", ["(1 + T + L + step)**1000 - L", "((2*L)**1000)**1000 - L"])
def test_a_huge_bound_is_rejected(factor, safe, monkeypatch):
    monkeypatch.setitem(main.MOST_WORK, "proof", 300_000)
    with pytest.raises(Rejected, match="limit on work"):
        main.check(put(safe, ("program", "bound"), f"R2*({factor})"))


def test_the_checker_stops_at_its_limit_on_work(safe, monkeypatch):
    monkeypatch.setitem(main.MOST_WORK, "proof", 100_000)
    assert main.check(safe)
    cases = safe["proof"]["cases"]
    for _ in range(8):
        cases = {"split": "L - 1", "positive": cases, "otherwise": cases}
    with pytest.raises(Rejected, match="limit on work"):
        main.check(put(safe, ("proof", "cases"), cases))


def test_a_proof_takes_no_constant_for_each_component(safe):
    with pytest.raises(Rejected, match="one class"):
        main.check(put(safe, ("program", "unknowns", "f", "each", "smooth_at"), "L"))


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
    [drawn] = document["program"]["draws"]
    text = json.dumps(document).replace(f"{drawn['name']}[t]", "visit(pi[()], t)")
    for law in (Law.ORDER, Law.ORDERS, Law.SHUFFLE, Law.SHUFFLES):
        order = drawn | {"name": "pi", "law": law.value, "counters": []}
        edited = json.loads(text.replace('["visit(pi[()], t)"]', '["pi[()]"]'))
        with pytest.raises(Rejected, match="the sum that the proof says"):
            main.check(put(edited, ("program", "draws"), [order]))


@pytest.mark.parametrize("name", ["gd.strong", "subgradient", "prox_sgd"])
def test_no_edit_of_a_proof_carries_a_false_bound(name, tmp_path):
    rng, document = random.Random(0), stored(TEXTBOOK[name], tmp_path)
    document = {part: document[part] for part in ("schema", "kind", "program", "proof")}
    document["program"]["bound"] = f"({document['program']['bound']})/2"
    paths = [("proof", "cases", *path) for path in paths_in(document["proof"]["cases"])]
    leaves = [path for path in paths if isinstance(at(document, path), str | int)]
    for path in rng.sample(leaves, 12):
        old = at(document, path)
        edits = [old + 1, -1] if isinstance(old, int) else [f"({old})/2", f"-({old})", "0", "1"]
        with pytest.raises((Rejected, *main.MALFORMED)):
            main.check(put(document, path, rng.choice(edits)))


@pytest.mark.parametrize(
    "factor",
    [sympy.prod(1 + rc.symbol(f"a{k}") for k in range(30)), (1 + L * step + 1 / T) ** 300],
)
def test_the_prover_says_when_a_polynomial_is_too_large(factor):
    when = [step <= 1 / L, *(a <= 1 for a in factor.free_symbols - {L, T, step})]
    result = rc.prove(descent(bound=R2 * factor, when=when), budget=1, out=None)
    assert result.verdict == "inconclusive" and "beyond the limit of" in result.reason


def test_an_update_may_be_nested_deeply():
    assert rc.prove(descent(method=lambda x, step: sum([x] * 250) / 250), out=None).is_proved


def test_the_provers_algebra_is_paid_for():
    box, term = Box([]), 2 * symbol("L")
    box.define(symbol("L"), box.variable(RAY))
    for _ in range(100):
        term = term * term
    with pytest.raises(OutOfEffort), Effort(1).counted():
        box.value(term)


def with_limits(claim, limits):
    """Its program, where nothing but these conditions limits a."""
    program = program_of(claim)
    read = Vocabulary({"a": NUMBER}, {}).term
    kept = [c for c in program.conditions if symbol("a") not in c.free]
    return replace(program, conditions=(*kept, *map(read, limits)))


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
    claim = descent(method=lambda f, x, a, L: x + a / L * f.full_grad(x), when=[a <= 1])
    program = with_limits(claim, limits)
    proof = (cases := Cases(Task(program, None, {}, Effort(5)))).proof(highest=1)
    if is_true:
        assert check_cases(program, proof, conditions_of(program)) == []
    else:
        assert (proof, cases.failure.progress) == (None, 1)


@pytest.mark.parametrize("limits", [["a < 1"], ["a > -1"], []])
def test_a_symbol_may_lack_either_limit(limits):
    true, false = (
        with_limits(descent(bound=factor * R2, when=[step <= 1 / L, a <= 1]), limits)
        for factor in (1 + a**2, 1 + a)
    )
    proof = Cases(Task(true, None, {}, Effort(5))).proof()
    assert check_cases(true, proof, conditions_of(true)) == []
    with pytest.raises(Rejected, match="the sum that the proof says"):
        check_cases(false, proof, conditions_of(false))
