import json
import tomllib
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

import geoplan
from geoplan.cli import app
from geoplan.io.project.toml_text import toml_value

NAMES = ["=1+1", "</script>", "007", "'=A1", "[1]", 'a "b", c;', "Zoë", "2020-01-02", "NA", "1e3"]
CLEAN = "site,lon,lat,AGL\nA,-0.1,51.5,20\nB,-0.11,51.5,25\n"
FLAT = "".join(f"{angle} 0\n" for angle in range(360))


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sites.csv").write_text(CLEAN)


def run(*words, code=0):
    result = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


@pytest.mark.parametrize("suffix", ["csv", "geojson", "gpkg"])
@pytest.mark.parametrize("names", [NAMES, ["007", "08"], ["2020-01-02", "2021-03-04"]])
def test_an_export_imports_again_unchanged(suffix, names):
    x = [530_000 + 100 * n for n in range(len(names))]
    frame = pd.DataFrame({"site_id": names, "cell_id": names, "operator": names, "x": x})
    first = geoplan.import_sites(frame.assign(y=180_000, eirp_dbm=50.123), crs="EPSG:27700")
    again = geoplan.import_sites(first.save(f"cells.{suffix}")).cells
    assert again["site_id"].tolist() == names
    pd.testing.assert_frame_equal(*(c.drop(columns="geometry") for c in (again, first.cells)))
    assert again.to_crs(27700).distance(first.cells).max() < 0.01


def test_bad_rows_stop_the_import_or_are_set_aside():
    Path("bad.csv").write_text(CLEAN + "C,0,0,20\nD,-0.1,51.51,tall\n")
    command = ["import", "bad.csv", "--out", "out/cells.gpkg", "--column", "height_m=AGL"]
    assert "row 4" in run(*command, code=2).stderr
    assert not Path("out").exists()

    shown = run(*command, "--skip-invalid").stdout
    for part in ("Read 4 rows", "height_m from AGL", "frequency_mhz is assumed", "row 5: AGL"):
        assert part in shown
    assert gpd.read_file("out/cells.gpkg")["height_m"].tolist() == [20, 25]
    assert pd.read_csv("out/cells.gpkg.set_aside.csv")["row"].tolist() == [4, 5]

    run("import", "sites.csv", "--out", "out/cells.gpkg", "--overwrite")
    assert [path.name for path in Path("out").iterdir()] == ["cells.gpkg"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("import sites.csv --out mine.csv", "--overwrite"),
        ("init sites.csv --out mine.csv", "--overwrite"),
        ("import sites.csv --out sites.csv --overwrite", "the file being read"),
        ("init sites.csv --out sites.csv --overwrite", "the file being read"),
        ("import sites.csv --out cells.shp", ".gpkg, .geojson, .csv"),
        ("import sites.csv --out mine.csv/a.csv", "cannot be written"),
        ("import sites.csv --out a.csv --column AGL", "--column height_m=AGL"),
        ("import sites.csv --out a.csv --on site", "go together"),
        ("import mine.csv --out a.csv", "sites.crs is --crs"),
    ],
)
def test_a_refusal_changes_no_file(words, message):
    Path("mine.csv").write_text("x,y\n530000,180000\n")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert message in run(*words.split(), code=2).stderr
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_failed_move_puts_the_earlier_files_back(monkeypatch):
    Path("bad.csv").write_text(CLEAN + "C,0,0,20\n")
    geoplan.import_sites("bad.csv", skip_invalid=True).save("a.csv")
    before, replace = {path: path.read_bytes() for path in Path().iterdir()}, Path.replace

    def locked(source, target):
        if target.name == "a.csv":
            raise PermissionError(13, "Permission denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", locked)
    run("import", "sites.csv", "--out", "a.csv", "--overwrite", code=2)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_joined_pattern_is_still_found_from_the_output():
    Path("rf").mkdir()
    Path("rf/a.msi").write_text(f"GAIN 15 dBi\nHORIZONTAL 360\n{FLAT}VERTICAL 360\n{FLAT}")
    Path("rf/s.csv").write_text("site,azimuth,antenna\nA,10.0,a.msi\nA,20,a.msi\nB,10,sector\n")
    run(
        *[
            "import",
            "sites.csv",
            "--join",
            "rf/s.csv",
            "--on",
            "site",
            "--where",
            "azimuth=10",
            "--out",
            "o/c.csv",
        ]
    )
    assert geoplan.import_sites("o/c.csv").cells["antenna"].tolist() == ["../rf/a.msi", "sector"]


def test_a_first_project_runs_unedited():
    operator = 'A "1"\n[deploy] \\ {x}'
    town = [(operator, 1842.5, 10 + n / 500, 50) for n in range(4)]
    rest = [
        (operator, 1842.5, 9, 50),
        (operator, 800, 10, 50),
        ("B", 800, 10, 50),
        ("B", 800, 0, 0),
    ]
    frame = pd.DataFrame(rest + town, columns=["operator", "frequency_mhz", "lon", "lat"])
    frame.to_csv("my sites.csv", index=False)
    run("init", "my sites.csv", "--out", "plans/p.toml")
    text = Path("plans/p.toml").read_text()
    assert tomllib.loads(text)["sites"] == {
        "file": "../my sites.csv",
        "skip_invalid": True,
        "where": {"operator": operator, "frequency_mhz": 1842.5},
    }
    assert '# where = { operator = "B", frequency_mhz = 800 }' in text
    run("coverage", "plans/p.toml", "--out", "out", "--no-report", "--set", "area.pixel_m=200")
    assert gpd.read_file("out/cells.geojson")["in_area"].tolist() == [True] * 4


def test_a_run_lists_the_rows_that_it_set_aside():
    Path("sites.csv").write_text(CLEAN + "C,0,0,20\n")
    run("init", "sites.csv")
    run("coverage", "project.toml", "--out", "out", "--no-report", "--set", "area.pixel_m=200")
    assert pd.read_csv("out/set_aside.csv")["row"].tolist() == [4]
    assert "set_aside.csv" in json.loads(Path("out/summary.json").read_text())["files"]


@given(st.dictionaries(st.text(), st.text() | st.lists(st.integers(-9, 9) | st.floats(0, 1e9))))
def test_any_value_survives_the_project_file(value):
    text = toml_value(value)
    assert tomllib.loads(f"# {text}\nkey = {text}") == {"key": value}


def test_sitefinder_goes_from_init_to_a_plan(real_data):
    project = geoplan.init(real_data / "sites/sitefinder_london.csv").save()
    assert len(geoplan.deploy(project).deployment) == 20
