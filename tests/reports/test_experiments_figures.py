"""Stored experiments and their pictures."""

import io
import json
from dataclasses import replace

import pytest
from ratecheck.reports.experiments.figures import draw, load_experiments, write_figures
from ratecheck.reports.experiments.records import (
    FILE_NAME,
    Check,
    Curve,
    Experiment,
    Panel,
    outcome_of,
    save_experiments,
)
from ratecheck.solvers.errors import RatecheckError

YES, NO = Check("it is faster", True, "2 against 1"), Check("it ends lower", False, "1 against 1")


def curve(label="A", variant="", values=(1.0, 0.1, 1e-3)):
    return Curve(label, variant, "step = 1", (0.0, 1.0, 2.0), values, values, values)


def experiment(*curves, title="Title"):
    panel = Panel(title, title, title, curves or (curve(),))
    return Experiment("p.fig1", "P", title, "C", "partly", (YES, NO), ("D",), "L", 5, 0, (panel,))


def legend_of(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_the_outcome_counts_the_checks():
    outcomes = [outcome_of(checks) for checks in ([YES], [YES, NO], [NO], [])]
    assert outcomes == ["reproduced", "partly", "not reproduced", "not reproduced"]


def test_experiments_come_back_as_they_were_saved(tmp_path):
    assert load_experiments(tmp_path) == []
    save_experiments(tmp_path, [experiment()])
    assert load_experiments(tmp_path) == [experiment()]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"seeds": "five"}, "`seeds`"),
        ({"panels": None}, "`panels`"),
        ({"outcome": "splendid"}, "outcome must be"),
    ],
)
def test_a_damaged_file_is_refused_with_its_cause(tmp_path, change, cause):
    save_experiments(tmp_path, [experiment()])
    document = json.loads((tmp_path / FILE_NAME).read_text())
    document["experiments"][0] |= change
    (tmp_path / FILE_NAME).write_text(json.dumps(document))
    with pytest.raises(RatecheckError, match=cause):
        load_experiments(tmp_path)


def test_the_picture_shows_the_stored_numbers_and_the_outcome():
    figure = draw(experiment())
    (axes,) = figure.axes
    assert axes.lines[0].get_xydata().tolist() == [[0, 1], [1, 0.1], [2, 1e-3]]
    assert axes.get_yscale() == "log"
    assert "Partly reproduced" in figure.get_suptitle()


def test_the_legend_explains_colours_and_dashes_once_where_it_can():
    crossed = [curve(label, variant) for variant in ("x", "y") for label in "AB"]
    assert legend_of(draw(experiment(*crossed))) == ["A", "B", "x", "y"]
    assert legend_of(draw(experiment(*crossed[:3]))) == ["A, x", "A, y", "B, x"]


def test_a_diverging_run_does_not_flatten_the_others():
    figure = draw(experiment(curve(), curve("B", values=(1.0, 1e6, 1e12))))
    assert figure.axes[0].get_ylim()[1] <= 1e3


@pytest.mark.parametrize(
    "odd",
    [
        experiment(curve("$\\frac{"), title="$\\frac{$ <b>\x00"),
        experiment(curve(values=(0.0, 0.0, 0.0))),
        experiment(curve(values=(1.0, 1.0, 1.0))),
        experiment(Curve("A", "", "", (), (), (), ())),
        replace(experiment(), panels=()),
    ],
    ids=["markup", "zeros", "flat", "no points", "no panels"],
)
def test_odd_experiments_still_draw(odd):
    picture = io.BytesIO()
    draw(odd).savefig(picture, format="svg")
    assert b"</svg>" in picture.getvalue()


def test_only_our_own_pictures_are_replaced(tmp_path):
    picture = tmp_path / "figures" / "p.fig1.png"
    write_figures(tmp_path, experiment())
    before = picture.read_bytes()
    write_figures(tmp_path, experiment(title="Another"))
    assert picture.read_bytes() != before
    picture.write_bytes(b"a holiday photo")
    with pytest.raises(RatecheckError, match="not written by ratecheck"):
        write_figures(tmp_path, experiment())
    assert picture.read_bytes() == b"a holiday photo"
