import errno
import html
import json
import re
import shutil
import sqlite3
import zipfile
from contextlib import closing
from dataclasses import replace
from xml.etree import ElementTree

import pandas as pd
import pyogrio
import pytest
from typer.testing import CliRunner

import geoplan
from geoplan.cli import app
from geoplan.io.export.gis_files import Files, write_layers
from geoplan.workflows import demo
from geoplan.workflows.answer import Answer
from geoplan.workflows.rollout.works_page import described

QUESTIONS = ["coverage", "candidates", "deploy", "dimension", "operate", "tune", "rollout"]
QUESTIONS += ["compare", "calibrate"]


def run(folder, *flags):
    return CliRunner().invoke(app, ["demo", "--out", str(folder), *flags])


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """The demo's answers, on coarser pixels."""
    town = shutil.copytree(demo.example_project().parent, tmp_path_factory.mktemp("town") / "town")
    project = town / "example.toml"
    project.write_text(project.read_text("utf-8").replace("pixel_m = 20", "pixel_m = 60"), "utf-8")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(demo, "example_project", lambda: project)
        return geoplan.demo()


@pytest.fixture(scope="module")
def index(results, tmp_path_factory):
    return results.save(tmp_path_factory.mktemp("demo"))


@pytest.fixture
def no_computing(monkeypatch):
    monkeypatch.setattr(geoplan, "demo", lambda: pytest.fail("the demo was computed"))


@pytest.mark.thorough
def test_the_demo_itself_exits_0(tmp_path):
    assert run(tmp_path).exit_code == 0
    assert {own.parent.name for own in tmp_path.glob("*/report.html")} == set(QUESTIONS)


def test_the_index_leads_to_every_answer_and_needs_no_network(index):
    page = html.unescape(index.read_text("utf-8"))
    targets = re.findall(r'(?:href|src)="([^"]*)"', page)
    links = {target for target in targets if not target.startswith("data:")}
    assert all((index.parent / link).is_file() for link in links)
    assert len({target for target in targets if target.startswith("data:image")}) == len(QUESTIONS)
    for question in QUESTIONS:
        summary = json.loads((index.parent / question / "summary.json").read_text("utf-8"))
        assert summary["headline"] in page
        assert f"{question}/report.html" in links
    assert "geoplan tune town.toml" in page
    assert "geoplan compare town.toml" not in page  # it takes two


def test_the_plans_meet_their_targets_and_start_from_the_same_network(results):
    assert [own.shortfall for own in vars(results).values()] == [None] * len(QUESTIONS)
    for today in (results.tune.before, results.rollout.today):
        assert today.served_mbps == pytest.approx(results.coverage.network.served_mbps, rel=1e-3)


def test_the_comparison_shows_what_was_tuned_and_the_tuning_s_own_gain(results):
    found, plan = results.compare, results.tune
    listed = set(found.changes[["cell_id", "parameter", "a", "b"]].itertuples(index=False))
    assert listed == set(plan.changes.drop(columns="rank").itertuples(index=False))
    gain_mbps = plan.after.served_mbps - plan.before.served_mbps
    assert found.figures["change"]["served_mbps"] == pytest.approx(gain_mbps, rel=1e-3)


def test_the_drive_test_corrects_the_model_and_finds_no_fault(results):
    assert results.calibrate.rmse_held_out_db < 5 < results.calibrate.rmse_before_db
    assert results.calibrate.flags.empty


def test_a_demo_of_the_first_five_answers_can_still_be_made(results):
    five = geoplan.DemoResult(*(getattr(results, name) for name in QUESTIONS[:5]))
    assert [card.command for card in five._cards()] == QUESTIONS[:5]


def test_the_tuning_report_lists_every_changed_value_beside_its_cell(results, index):
    page = html.unescape((index.parent / "tune/report.html").read_text("utf-8"))
    rows = [" ".join(row.split()) for row in re.findall("<tr data-site.*?</tr>", page, re.DOTALL)]
    assert len(results.tune.changes)
    for change in results.tune.changes.itertuples():
        assert change.cell_id in rows[change.rank - 1]
        assert f"{change.before:g}° → {change.after:g}°" in rows[change.rank - 1]


def test_a_roll_out_lists_each_change_under_its_antenna_with_any_carrier_added_to_it(results):
    plan, ids = results.rollout, ["SYN002-796A", "SYN002-796B"]
    tuned = plan.cells[plan.cells["cell_id"].isin(ids)]
    actions = tuned[["site_id", "geometry"]].assign(
        year=2, action="tune", cells=[ids[0], f"{ids[1]}; added"]
    )
    changes = pd.DataFrame({"cell_id": [*ids, "added"], "before": 5, "after": [3, 7, 7]})
    plan = replace(
        plan,
        actions=actions,
        changes=changes.assign(year=2, parameter="electrical_tilt_deg"),
        deployment=tuned[1:].assign(cell_id="added", frequency_mhz=3560),
    )
    assert [" ".join(what.split()) for what in described(plan)["what"]] == [
        "SYN002-796A Tilt 5° → 3°",
        "SYN002-796B, added Tilt 5° → 7°",
    ]


def styled(path, layer):
    """Return how many rows each rule of a layer's style takes."""
    with closing(sqlite3.connect(path / "plan.gpkg")) as database:
        styles = dict(database.execute("SELECT f_table_name, styleQML FROM layer_styles"))
        count = f"SELECT count(*) FROM {layer} WHERE "
        return {
            rule.get("label"): database.execute(count + rule.get("filter")).fetchone()[0]
            for rule in ElementTree.fromstring(styles[layer]).iter("rule")
            if rule.get("filter") != "ELSE"
        }


def test_the_styles_tell_tuned_cells_and_each_action_apart(results, index):
    cells = styled(index.parent / "tune", "cells")
    assert cells["Tuned"] == results.tune.changes["cell_id"].nunique()
    assert sum(cells.values()) == results.tune.cells["counted"].sum()
    for layer in ("actions", "deployment"):
        counts = [n for n in styled(index.parent / "rollout", layer).values() if n]
        assert sorted(counts) == sorted(getattr(results.rollout, layer)["action"].value_counts())


def test_every_format_takes_the_actions(results, tmp_path):
    plan = results.rollout
    layers = {"actions": plan.actions, "deployment": plan.deployment}
    write_layers(Files(layers), plan._scene.outline, tmp_path, ["shapefile", "kmz", "geoparquet"])
    for found in (
        pyogrio.read_dataframe(tmp_path / "shapefile/actions.shp"),
        pd.read_parquet(tmp_path / "actions.parquet"),
    ):
        assert found["cells"].tolist() == plan.actions["cells"].tolist()
    with zipfile.ZipFile(tmp_path / "plan.kmz") as kmz:
        assert kmz.read("doc.kml").count(b"#actions<") == len(plan.actions)


def test_the_command_replaces_its_own_index_and_prints_its_path_last(
    results, index, tmp_path, monkeypatch
):
    monkeypatch.setattr(geoplan, "demo", lambda: results)
    monkeypatch.setattr(Answer, "_write", lambda _, to, **__: (to / "summary.json").touch())
    (tmp_path / "index.html").write_bytes(index.read_bytes()[:1000])
    done = run(tmp_path, "--overwrite")
    assert done.exit_code == 0
    assert done.stdout.splitlines()[-1] == str(tmp_path / "index.html")
    assert (tmp_path / "index.html").read_bytes() == index.read_bytes()


@pytest.mark.usefixtures("no_computing")
@pytest.mark.parametrize("name", ["index.html", "operate/report.html"])
def test_a_page_of_the_users_is_never_replaced(results, tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("<h1>My notes on the geoplan demo</h1>")
    done = run(tmp_path, "--overwrite")
    assert done.exit_code == 2
    assert "geoplan did not write it" in done.stderr
    with pytest.raises(geoplan.InputError, match="geoplan did not write it"):
        results.save(tmp_path, overwrite=True)
    assert [path.read_text()[:6] for path in tmp_path.rglob("*.*")] == ["<h1>My"]


@pytest.mark.usefixtures("no_computing")
@pytest.mark.parametrize("earlier", ["index.html", "operate/summary.json"])
def test_earlier_results_are_refused_before_computing(index, tmp_path, earlier):
    (tmp_path / earlier).parent.mkdir(exist_ok=True)
    shutil.copy(index.parent / earlier, tmp_path / earlier)
    done = run(tmp_path)
    assert done.exit_code == 2
    assert "--overwrite" in done.stderr


@pytest.mark.usefixtures("no_computing")
def test_a_file_is_not_a_destination(tmp_path):
    (tmp_path / "notes").write_text("mine")
    done = run(tmp_path / "notes", "--overwrite")
    assert done.exit_code == 2
    assert "not a folder" in done.stderr


def test_a_failure_in_the_last_answer_saves_none(results, tmp_path, monkeypatch):
    def write(result, folder, **_):
        if result is results.rollout:
            raise OSError(errno.ENOSPC, "No space left on device")
        (folder / "summary.json").write_text("{}")

    monkeypatch.setattr(Answer, "_write", write)
    with pytest.raises(geoplan.InputError, match="No space left"):
        results.save(tmp_path / "demo")
    assert not list(tmp_path.iterdir())
