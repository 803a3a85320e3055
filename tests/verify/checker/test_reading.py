"""What the checker takes a certificate or a counterexample to say, and what it prints of it."""

import copy
import json
from pathlib import Path

import pytest
from ratecheck.verify.checker import main
from ratecheck.verify.checker.instances import MemberReader
from ratecheck.verify.checker.reals import Rejected
from ratecheck.verify.checker.unrolled import read_calls
from ratecheck.verify.evidence.migration.witnesses import migrated_witness

import ratecheck as rc

STORED = Path(__file__).parents[1] / "stored" / "2"


def current(name):
    return migrated_witness(json.loads((STORED / f"{name}.json").read_text(encoding="utf-8")))


def printed(document, folder, capsys):
    (folder / "e.json").write_text(json.dumps(document))
    return main.main(str(folder / "e.json")), capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "lines"),
    [
        (
            "own-class",
            [
                "The operator 'A': 0 <= (ga - gb) @ (xa - xb) - 59/1000*((ga - gb) @ (ga - gb)).",
                "v4 = sample('A', v2 - 197 / 10000 * v3)",
                "with chance 1: v5 @ v5",
                "Conditions: beta > 0, step > 0, step < 2 * beta, n <= 1.",
                "Bound: metric <= R2 / step / (1 + T) / (-step + 2 * beta).",
                "Values: T = 2, n = 1, R2 = 1, beta = 59/1000, step = 197/10000.",
            ],
        ),
        (
            "construction",
            [
                "Each component of f: convex, lipschitz(G).",
                "The function 'r': convex, strongly_convex(mu).",
                "Bound: metric >= G ** 2 / mu / (1 + T).",
                "On the file's instance and start the metric is 11/18, and the bound is 1.",
            ],
        ),
        (
            "far/urn",
            [
                "Their mean f: strongly_convex(mu).",
                "Order: a fresh uniform shuffle in each epoch.",
                "Setting: set.eta = mu * L ** (-2).",
                "_3 = the next batch of _2",
                "The metric is the expectation at t = T, of this value:",
            ],
        ),
    ],
)
def test_it_prints_the_whole_statement(name, lines, tmp_path, capsys):
    code, text = printed(current(name), tmp_path, capsys)
    assert code == 0 and "{" not in text
    assert set(lines) <= {line.strip() for line in text.splitlines()}


def test_a_comment_in_an_expression_is_not_printed(tmp_path, capsys):
    document = current("construction")
    document["program"]["bound"] = "(9 # - G**2\n)"
    code, text = printed(document, tmp_path, capsys)
    assert code == 0 and "  Bound: metric >= 9.\n" in text


def test_an_older_file_is_sent_to_replay(capsys):
    assert main.main(str(STORED / "quadratics.json")) == 2
    assert "ratecheck replay OLD.json --save NEW.json" in capsys.readouterr().out


def objects_in(part, path=()):
    if isinstance(part, dict):
        yield path
    if isinstance(part, dict | list):
        for key in part if isinstance(part, dict) else range(len(part)):
            yield from objects_in(part[key], (*path, key))


@pytest.mark.parametrize("name", ["own-class", "construction", "noise", "far/branches"])
def test_no_object_takes_a_key_that_would_go_unread(name):
    document = current(name)
    free_form = {"changes", "sides", "values", "start", "free"}  # annotations, or names of a claim
    paths = [path for path in objects_in(document) if not free_form.intersection(path)]
    assert len(paths) > 8
    for path in paths:
        edited = part = copy.deepcopy(document)
        for key in path:
            part = part[key]
        part["assuming"] = "1"
        with pytest.raises((Rejected, *main.MALFORMED)):
            main.check(edited)


@pytest.mark.parametrize(
    ("update", "need"),
    [
        ([["let", "step", "100"], ["return", {"now.x": "now.x"}]], "begins with '_'"),
        ([["return", {"now.x": "now.x*_9"}]], "'_9' has a value"),
        ([["return", {"now.x": "now.x @ now.x"}]], "the same fields"),
        ([["return", {"now.x": "now.x + 1"}]], "`add` is an operation on"),
        ([["let", "_1", "now.x"]], "ends in a known statement"),
        ([["keep", {}], ["return", {"now.x": "now.x"}]], "'now.x' has a value"),
        ([["return", {"now.x": "component_gradient(0, now.x)"}]], "is an operation on"),
        ([["return", {"now.x": "free_vector('x')"}]], "has a meaning where it is used"),
        ([["return", {"now.x": "now.x*entry(now.x, 7)"}]], "a coordinate"),
        ([["unlisted"]], "lists every branch"),
    ],
)
def test_code_must_keep_to_the_grammar(update, need):
    document = current("far/tail")
    document["program"]["update"] = update
    with pytest.raises(Rejected, match=need):
        main.check(document)


def test_a_program_has_at_most_5000_steps():
    with pytest.raises(Rejected, match="at most 5000 steps"):
        read_calls([[f"v{k}", "free", "x"] for k in range(5001)])


@pytest.mark.parametrize("linear", [[1, 0, 0, 1], [1, 0, 1, 0], [1, 1, 0, 0]])
def test_a_permuted_quadratic_treats_the_other_components_alike(linear):
    stated = {"kind": "permuted quadratic", "hessian": [{}] * 4, "linear": [1, 2, 2, 2]}
    members = MemberReader(4).components(stated, 4).members
    assert [members[2].offset[k] for k in range(4)] == [2, 2, 1, 2]
    with pytest.raises(Rejected, match="alike"):
        MemberReader(4).components(stated | {"linear": linear}, 4)


def test_a_witness_outlasts_another_way_of_writing_its_method(tmp_path):
    document = current("far/branches")
    assert rc.replay(STORED / "far" / "branches.json").words == document["words"]
    *before, (word, results) = document["program"]["metric"]["code"]
    for text, is_valid in ((f"0 + ({results['value']})", True), (f"2*({results['value']})", False)):
        document["program"]["metric"]["code"] = [*before, [word, {"value": text}]]
        (tmp_path / "e.json").write_text(json.dumps(document))
        answer = rc.replay(tmp_path / "e.json")
        assert answer.valid == is_valid
        assert ("in another way" if is_valid else "the claim's own") in answer.words[-1]
