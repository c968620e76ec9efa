"""A run that cannot fit names the keys that make it large."""

import pandas as pd
import pytest
from typer.testing import CliRunner

import geoplan
from geoplan.cli import app

TOWN = {
    "crs": "EPSG:27700",
    "area": {"bounds": [400_000, 300_000, 400_400, 300_400], "pixel_m": 50},
    "sites": pd.DataFrame({"x": [400_100, 400_300], "y": [300_100, 300_200]}),
}


def test_too_many_sampled_users_are_refused_before_any_signal_is_computed(monkeypatch):
    monkeypatch.delattr("geoplan.workflows.deploy.setup.todays_field")
    with pytest.raises(geoplan.InputError, match=r"5,000,000 users x \(100 drops.*demand.users"):
        geoplan.deploy(**TOWN, demand={"users": 5e6}, deploy={"capacity": "sampled", "drops": 100})


@pytest.mark.parametrize(
    ("limit", "most", "question", "keys", "message"),
    [
        (
            "workflows.deploy.setup.MOST_SAMPLED",
            1000,
            "deploy",
            {"capacity": "sampled", "drops": 20},
            "64 pixels x 20 drops.*deploy.drops",
        ),
        ("planning.operation.partition.MOST_LINKS", 127, "operate", {}, "128 links.*node_m"),
        (
            "planning.coordination.rates.MOST_RATES",
            255,
            "operate",
            {"method": "patterns"},
            "64 nodes x 4 patterns.*node_m",
        ),
    ],
)
def test_other_products_of_settings(monkeypatch, limit, most, question, keys, message):
    monkeypatch.setattr(f"geoplan.{limit}", most)
    with pytest.raises(geoplan.InputError, match=message):
        getattr(geoplan, question)(**TOWN, demand={"users": 2, "profile": [1]}, **{question: keys})


def test_running_out_all_the_same_names_the_commands_own_keys(monkeypatch, tmp_path):
    def exhaust(_):
        raise MemoryError

    monkeypatch.setattr("geoplan.workflows.dimension.run.run", exhaust)
    (project := tmp_path / "p.toml").write_text('sites = "sites.csv"')
    done = CliRunner().invoke(app, ["dimension", str(project), "--out", str(tmp_path / "out")])
    assert done.exit_code == 2
    assert "out of memory. Raise candidates.grid_m or dimension.node_m" in done.stderr
