"""What the explorer learns about claims in Python, and the command that writes the page."""

import json
import subprocess
import sys
from dataclasses import replace

import pytest
import sympy
from ratecheck.bounds.catalogue import load_catalogue
from ratecheck.bounds.description import describe
from ratecheck.bounds.evaluate import evaluate
from ratecheck.bounds.symbols import R2, T, n, p, step
from ratecheck.reports.explorer.model import build_model
from ratecheck.reports.explorer.probes import cost_of, size_of
from ratecheck.solvers.errors import RatecheckError
from ratecheck.solvers.method import Method
from ratecheck.verify.evidence.results import Result, RunRecord, WorstCase
from ratecheck.verify.evidence.storage import write_ours
from typer.testing import CliRunner

import ratecheck as rc
from ratecheck._cli import app

CATALOGUE = load_catalogue()


@pytest.fixture
def thm1():
    return CATALOGUE["svrg.thm1.rr"]


def stored(claim, verdict="holds", cases=()):
    cases = [WorstCase(claim.id, values, value, None, None) for values, value in cases]
    head = (claim.id, verdict, "holds", "exact", None, None, "", describe(claim))
    return Result(*head, worst_cases=cases)


def entry(claim, *results):
    return build_model([claim], results).data["groups"][0]["claims"][0]


def explore(*arguments):
    words = ["explore", "--no-rates", *map(str, arguments)]
    return CliRunner().invoke(app, words, catch_exceptions=False)


@pytest.mark.parametrize(
    ("name", "gradients", "epochs"),
    [
        ("dfinito.thm2", n * T, T),
        ("dfinito.lemma5", n * (T + 1), T + 1),
        ("svrg.thm9", 3 * n * T, T),
        ("lastiter.thm4_2.decay", T, T / n),
        ("hsgd.thm4.repaired", T * (T + 1) / 2, T * (T + 1) / (2 * n)),
        ("classic.gd", T, T),
    ],
)
def test_the_cost_comes_from_running_the_method(name, gradients, epochs):
    cost = cost_of(replace(CATALOGUE[name], stated_order=None))
    assert sympy.expand(cost.gradients - gradients) == 0
    assert sympy.expand(cost.epochs - epochs) == 0


def test_growing_batches_are_summed():
    gradients = cost_of(CATALOGUE["hsgd.thm2.repaired"]).gradients
    assert evaluate(gradients, {"tau": 3, "mu": 1, "L": 1, "T": 3}) == 3 + 6 + 12


def test_the_start_counts_and_a_coin_counts_in_expectation(thm1):
    def start(f, free):
        x = free.point("x")
        return {"x": x, "y": x, "full": f.full_grad(x)}

    def loopless(f, x, y, full, order, coin, step, p):
        i = order.next()
        moved = {"x": x - step * (f.grad(i, x) - f.grad(i, y) + full)}
        return moved | ({"y": x, "full": f.full_grad(x)} if coin(p) else {})

    claim = replace(thm1, method=Method(loopless, start), when=[*thm1.when, p < 1])
    assert sympy.expand(cost_of(claim).gradients - (n + (2 + p * n) * T)) == 0


def test_an_irregular_cost_is_the_stated_one_or_unknown(thm1):
    def now_and_then(f, x, step, t):
        return x - step * f.full_grad(x) if t % 3 == 0 else x

    claim = replace(thm1, method=now_and_then)
    assert cost_of(claim).gradients == thm1.stated_order.gradients
    assert entry(replace(claim, stated_order=None))["barred"] == "of unknown cost"


@pytest.mark.parametrize(
    ("name", "size"),
    [("dfinito.thm3.rr", n), ("dfinito.thm3.cyclic", (n + 1) / 2), ("svrg.thm9", None)],
)
def test_the_size_of_each_norm_is_measured(name, size):
    assert size_of(CATALOGUE[name], CATALOGUE[name].measured[R2]) == size


def test_only_claims_with_one_metric_share_a_group(thm1):
    names = ["svrg.thm1.rr", "dfinito.thm3.rr", "svrg.thm6", "svrg.prop1", "dfinito.prop6"]
    unnamed = [
        replace(thm1, id="once", metric=lambda x: x @ x),
        replace(thm1, id="twice", metric=lambda x: 2 * (x @ x)),
    ]
    model = build_model([*(CATALOGUE[name] for name in names), *unnamed])
    groups = [[claim["id"] for claim in group["claims"]] for group in model.data["groups"]]
    assert groups == [names[:2], ["svrg.thm6"], ["once"], ["twice"]]
    assert list(model.skipped) == names[3:]


def test_a_result_about_a_changed_claim_is_ignored(thm1):
    assert entry(thm1, stored(thm1, "refuted"))["barred"] == "refuted"
    values = {"n": 2, "T": 1, "L": 1, "mu": 0.5, "step": 0.1}
    for changed in (replace(thm1, bound=thm1.bound / 2), replace(thm1, when=[step <= 1])):
        found = entry(thm1, stored(changed, "refuted", [(values, 0.8)]))
        assert (found["barred"], found["stale"], found["worstCases"]) == ("", True, [])


def test_the_slider_of_a_signed_parameter_spans_its_range():
    R2, T, theta = rc.symbols.R2, rc.symbols.T, rc.symbols.theta
    claim = rc.Claim(
        id="signed",
        method=lambda f, x, theta: x - theta * f.full_grad(x),
        metric=rc.gap,
        when=[theta > -3, theta < -1],
        bound=theta**2 * R2 / T,
    )
    [slider] = (s for s in build_model([claim]).data["sliders"] if s["name"] == "theta")
    assert slider["linear"] and slider["low"] < -3 < slider["value"] < -1 < slider["high"]


def test_worst_cases_gather_by_everything_but_the_horizon(thm1):
    at = {"n": 2, "L": 1, "mu": 0.5, "step": 0.1}
    cases = [(at | {"T": 2}, 0.7), (at | {"T": 1}, 0.8), (at | {"T": 3}, None), ({"T": 1}, 0.5)]
    (series,) = entry(thm1, stored(thm1, cases=cases))["worstCases"]
    assert series["values"] == at | {"R2": 1}
    assert [(point["T"], point["value"]) for point in series["points"]] == [(1, 0.8), (2, 0.7)]


def test_the_command_writes_the_page_and_replaces_its_own(tmp_path, thm1):
    assert explore("svrg.thm7", "--out", tmp_path, "--no-open").stdout.strip() == str(
        tmp_path / "explorer.html"
    )
    write_ours(tmp_path / "results.json", RunRecord([stored(thm1, "refuted")]).to_json())
    result = explore("svrg.thm1.*", "--out", tmp_path, "--no-open", "--json")
    summary = json.loads(result.stdout)
    assert summary["claims"] == ["svrg.thm1.rr", "svrg.thm1.so"]
    assert list(summary["skipped"]) == ["svrg.thm1.algebra"]
    assert '"barred":"refuted"' in (tmp_path / "explorer.html").read_text(encoding="utf-8")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["explorer.html", "results.json"]


@pytest.mark.parametrize(
    ("name", "cause"), [("explorer.html", "not written by ratecheck"), ("results.json", "JSON")]
)
def test_a_foreign_file_is_named_and_left_alone(tmp_path, name, cause):
    (tmp_path / name).write_text("mine")
    with pytest.raises(RatecheckError, match=cause):
        explore("svrg.thm7", "--out", tmp_path, "--no-open")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_bad_input_names_its_cause(tmp_path):
    with pytest.raises(RatecheckError, match=r"svrg\.prop1 is an identity"):
        explore("svrg.prop1", "--out", tmp_path, "--no-open")
    (tmp_path / "file").touch()
    with pytest.raises(RatecheckError, match="cannot write"):
        explore("svrg.thm7", "--out", tmp_path / "file", "--no-open")


def test_a_browser_opens_only_where_there_is_one(tmp_path, monkeypatch):
    started = []
    monkeypatch.setattr(subprocess, "Popen", lambda command, **_: started.append(command[-1]))
    monkeypatch.setattr(sys, "platform", "linux")
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"):
        monkeypatch.delenv(name, raising=False)
    explore("svrg.thm7", "--out", tmp_path)
    monkeypatch.setenv("DISPLAY", ":0")
    explore("svrg.thm7", "--out", tmp_path, "--no-open")
    assert started == []
    explore("svrg.thm7", "--out", tmp_path)
    assert started == [(tmp_path / "explorer.html").as_uri()]
