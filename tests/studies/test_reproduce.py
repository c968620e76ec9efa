import json

import numpy as np
import pytest
from PIL import Image
from typer.testing import CliRunner

import geoplan
from geoplan.cli import app
from geoplan.model.scales import BLUE
from geoplan.studies.experiment import Experiment
from geoplan.studies.findings import Curve, Finding, Plot
from geoplan.studies.reproduce import EXPERIMENTS

PLOT = Plot("rise", "A rise", "x", "y", {"line": [(1, 2)]})


def study_of(measure, seeds):
    return Experiment("", measure, 9, []).run("x", seeds)


def test_a_finding_is_the_spread_over_the_seeds_that_have_it():
    def measure(run):
        run.figure("a", run.seed**2, "1")
        run.figure("b", run.seed or np.nan, "2")
        run.figure("never", np.nan)
        if run.seed == 0:
            run.figure("c", 7)

    assert study_of(measure, 4).findings == [
        Finding("a", "1", 3.5, 2.5, 0, 9),
        Finding("b (3 seeds)", "2", 2, 2, 1, 3),
        Finding("c (1 seed)", "", 7, 7, 7, 7),
    ]


def test_a_weighted_ratio_is_the_ratio_of_the_means():
    def measure(run):
        above, below = [(1, 2), (9, 10)][run.seed]
        run.figure("ratio", above / below, weight=below)

    assert study_of(measure, 2).findings[0].mean == pytest.approx(10 / 12)


def test_a_curve_has_the_points_that_most_seeds_have():
    def measure(run):
        y = [[1, 2, 3], [2, 4], [6, np.nan]][run.seed]
        run.curve(PLOT, "line", range(len(y)), y)

    assert study_of(measure, 3).graphs[0].curves == [Curve("line", [0, 1], [3, 3])]


def test_an_unknown_study_is_refused():
    with pytest.raises(geoplan.InputError, match='Did you mean "switching"'):
        geoplan.reproduce("swiching")


@pytest.fixture
def runs(monkeypatch, tmp_path):
    """Offer a study called "quick", and list the seeds that it is run on."""
    seeds = []

    def measure(run):
        seeds.append(run.seed)
        run.figure("Power, W", 12_345 + 2 * run.seed, "12,000")
        run.curve(PLOT, "line", [0, 2], [0, run.seed])

    quick = Experiment("A paper", measure, 2, ["a town"], ["its size"], ["the power"])
    monkeypatch.setitem(EXPERIMENTS, "quick", quick)
    monkeypatch.chdir(tmp_path)
    return seeds


def command(*words):
    return CliRunner().invoke(app, ["reproduce", "quick", *words])


def test_the_command_says_what_is_fitted_and_what_differs(runs, tmp_path):
    printed = command().stdout
    assert all(text in printed for text in ("12,346", "Fitted: its size", "Differs: the power"))
    assert not list(tmp_path.iterdir())


def test_the_command_writes_the_charts_and_their_numbers(runs, tmp_path):
    (printed,) = json.loads(command("--out", "out", "--json").stdout)
    summary = json.loads((tmp_path / "out/quick/summary.json").read_text())
    assert summary["graphs"] == printed["graphs"]
    assert summary["graphs"][0]["curves"] == [{"label": "line", "x": [0, 2], "y": [0, 0.5]}]
    with Image.open(tmp_path / "out/quick/rise.png") as picture:
        is_line = (np.array(picture.convert("RGB")) == list(bytes.fromhex(BLUE[1:]))).all(axis=2)
    assert is_line.any(axis=0).mean() > 0.5


def test_earlier_charts_are_refused_before_the_study_runs(runs):
    assert [command("--out", "out").exit_code for _ in range(2)] == [0, 2]
    assert runs == [0, 1]
    assert command("--out", "out", "--overwrite").exit_code == 0
