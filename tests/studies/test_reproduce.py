import json

import numpy as np
import pytest
from typer.testing import CliRunner

import geoplan
from geoplan.cli import app
from geoplan.studies import switching
from geoplan.studies.findings import Experiment, Finding


def test_a_finding_is_the_spread_over_the_seeds_that_have_it():
    def measure(seed):
        return {"a": ("1", seed**2), "b": ("2", seed or np.nan)}

    assert Experiment("", measure, 9, []).run("x", 4).findings == [
        Finding("a", "1", 3.5, 2.5, 0, 9),
        Finding("b (3 seeds)", "2", 2, 2, 1, 3),
    ]


def test_an_unknown_study_is_refused():
    with pytest.raises(geoplan.InputError, match='Did you mean "switching"'):
        geoplan.reproduce("swiching")


@pytest.mark.thorough
def test_reconfiguration_saves_more_at_low_load_and_with_more_static_power():
    result = CliRunner().invoke(app, ["reproduce", "reconfiguration", "--seeds", "1", "--json"])
    (study,) = json.loads(result.stdout)
    found = {finding["figure"]: finding["mean"] for finding in study["findings"]}
    by_static = [found[f"Saving at load 0.1{q}, %"] for q in (", q = 0", "", ", q = 1")]
    assert by_static == sorted(by_static)
    assert found["Saving at load 0.95, %"] < found["Saving at load 0.1, %"]
    assert "25 dB" in study["fitted"][0]


def test_switching_saves_more_at_the_weekend():
    found = switching.measure(0, powers_dbm=(30,), target=1.02)
    weekday, weekend = (
        found[f"Saving, {day}, 30 dBm, s-off1, %"][1] for day in ("weekday", "weekend")
    )
    assert 0 < weekday < weekend
