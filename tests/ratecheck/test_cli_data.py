import csv
import json
import subprocess
import sys
from pathlib import Path

import pytest
import typer
from ratecheck.solvers.optimum import NoMinimiser
from typer.testing import CliRunner

from ratecheck._cli.data import data, read_problem

SHARED = Path(__file__).resolve().parents[3] / "shared"
OPTIMA = SHARED / "reference" / "optima.csv"
REFERENCES = list(csv.DictReader(OPTIMA.read_text().splitlines())) if OPTIMA.exists() else []


def run(*arguments, charset="utf-8"):
    app = typer.Typer()
    app.command()(data)
    result = CliRunner(charset=charset).invoke(app, [*map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "small.csv"
    path.write_text("u,v,größe\n1,0,1\n0,2,2\n0,0,3\n", encoding="utf-8")
    return path


def test_json_holds_the_constants_of_a_problem_solved_by_hand(table):
    figures = json.loads(run(table, "--json"))
    expected = {"n": 3, "d": 2, "L_max": 4, "L_mean": 4 / 3, "mu": 1 / 3, "f_star": 1.5}
    assert {key: figures[key] for key in expected} == pytest.approx(expected, rel=1e-12)
    assert any("loss is ridge" in assumption for assumption in figures["assumptions"])


def test_an_infinite_constant_is_null(table):
    figures = json.loads(run(table, "--loss", "absolute", "--json"))
    assert figures["L_max"] is None and figures["L_mean"] is None
    assert figures["f_star"] == pytest.approx(1, rel=1e-12)


def test_the_readable_output_survives_an_ascii_terminal(table):
    output = run(table, charset="ascii")
    assert "small.csv: ridge loss, l2 = 0" in output
    assert ["f_star", "1.5"] in [line.split()[:2] for line in output.splitlines()]
    assert "The target is column 3" in output


def test_every_option_reaches_the_reader(tmp_path):
    path = tmp_path / "odd.csv"
    path.write_text("0;1;2;3\na;2.000;x;y\nb;?;x;y\nc;4.000;x;y\nb;4.000;x;y\n")
    options = "--header --decimal comma --target 0 --drop 2 --drop 3 --skip-missing --positive a"
    figures = json.loads(run(path, *options.split(), "--normalize", "--l2", 0.5, "--json"))
    assert (figures["n"], figures["d"], figures["loss"]) == (3, 1, "logistic")
    assert figures["L_max"] == pytest.approx(0.75, rel=1e-12)


def test_two_labels_choose_the_logistic_loss_and_say_so():
    dataset, problem = read_problem("breast_cancer")
    assert problem.loss == "logistic"
    assert "The loss is logistic" in dataset.assumptions[-2]
    assert dataset.assumptions[-1] == "The label 0 becomes −1, and 1 becomes +1."


def test_separable_data_is_refused_with_the_way_out():
    with pytest.raises(NoMinimiser, match="--l2"):
        run("iris", "--positive", 0)


def test_the_command_imports_nothing_heavy_until_it_runs():
    code = "import sys, ratecheck._cli.data; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize("reference", REFERENCES, ids=[row["file"] for row in REFERENCES])
def test_public_data_agrees_with_independently_computed_values(reference):
    path = SHARED / "data" / reference["file"]
    figures = json.loads(run(path, "--loss", reference["loss"], "--l2", reference["l2"], "--json"))
    for key in ("n", "d", "L_max", "L_mean", "mu", "f_star"):
        assert figures[key] == pytest.approx(float(reference[key]), rel=1e-9)
