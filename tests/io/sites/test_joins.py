"""Atoll's three tables, as files and as the sheets of a workbook."""

import pandas as pd
import pytest
from typer.testing import CliRunner

import geoplan
from geoplan.cli import app

TABLES = {
    "Sites": {"Name": ["North", "South"], "X": [601000, 602000], "Y": [5340000, 5339000]},
    "Transmitters": {
        "Site": ["North", "North", "South"],
        "Transmitter": ["N_1", "N_2", "S_1"],
        "Active": ["True", "False", "True"],
        "DX (m)": [5, 0, 0],
        "DY (m)": [-3, 0, 0],
        "Height (m)": [21, 21, 34],
        "Azimuth (°)": [70, 190, 310],
    },
    "Cells": {
        "Name": ["N_1(0)", "N_1(1)", "N_2(0)", "S_1(0)"],
        "Transmitter": ["N_1", "N_1", "N_2", "S_1"],
        "Frequency Band": ["E-UTRA Band 20 - 10MHz", *["LTE2630 - 20 MHz"] * 3],
        "Channel Number": [6300, 0, 0, 1],
        "Max Power (dBm)": [43, 46, 46, 49],
    },
}
READ = ["cell_id", "site_id", "frequency_mhz", "bandwidth_mhz", "height_m", "tx_power_dbm"]
CELLS = [
    ["N_1(0)", "North", 806, 10, 21, 43],
    ["N_1(1)", "North", 2630, 20, 21, 46],
    ["S_1(0)", "South", 2650, 20, 34, 49],
]


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, columns in TABLES.items():
        pd.DataFrame(columns).to_csv(f"{name}.txt", sep="\t", index=False)


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1), (1, 2, 0)])
def test_three_files_join_in_any_order(files, order):
    first, *others = (f"{list(TABLES)[n]}.txt" for n in order)
    cells = geoplan.import_sites(first, join=others, crs="EPSG:32633").cells
    assert cells[READ].to_numpy().tolist() == CELLS
    assert cells.geometry.iloc[0].coords[0] == (601005, 5339997)


def test_a_workbooks_sheets_join_and_its_notes_are_passed_over(files):
    with pd.ExcelWriter("atoll.xlsx") as book:
        for name, columns in {"Read me": {"Note": ["Exported in May"]}, **TABLES}.items():
            pd.DataFrame(columns).to_excel(book, sheet_name=name, index=False)
    found = geoplan.import_sites("atoll.xlsx", crs="EPSG:32633")
    assert found.cells[READ].to_numpy().tolist() == CELLS
    assert (
        "Sites joined to Transmitters joined to Cells, and not from Read me" in found.assumptions[0]
    )


def test_a_sheet_for_each_technology_is_one_table(files):
    sheets = {
        "Summary": {"Band": ["L800"], "Cells": [1]},
        "3G": {"Site": ["A"], "Lat": 48.2, "Lon": 16.4, "UARFCN": 10700, "Height": "tall"},
        "LTE": {"Site ID": ["A"], "Latitude": 48.2, "Longitude": 16.4, "EARFCN": 6300, "AGL": 30},
    }
    with pd.ExcelWriter("all.xlsx") as book:
        for name, columns in sheets.items():
            pd.DataFrame(columns).to_excel(book, sheet_name=name, index=False)
    with pytest.raises(geoplan.InputError, match=r'row 2 \(3G\): Height "tall"'):
        geoplan.import_sites("all.xlsx")
    cells = geoplan.import_sites("all.xlsx", skip_invalid=True).cells
    assert cells[["technology", "frequency_mhz", "height_m"]].to_numpy().tolist() == [
        ["LTE", 806, 30]
    ]


def test_init_writes_the_joins_and_a_warning_names_its_flag(files):
    pd.DataFrame(TABLES["Sites"] | {"Gain class": [1, 2]}).to_csv("Sites.txt", index=False)
    flags = "--join Transmitters.txt --on Name=Site --join Cells.txt --crs EPSG:32633"
    done = CliRunner().invoke(app, ["init", "Sites.txt", *flags.split()])
    assert "--column 'antenna_gain_dbi=Gain class'" in " ".join(done.output.split())
    assert len(geoplan.coverage("project.toml", area={"pixel_m": 500}).cells) == 3


def test_keys_are_matched_whatever_their_line_breaks(files):
    pd.DataFrame({"Mast\nref": [1, 2], "lon": 3.1, "lat": [44.1, 44.2]}).to_csv(
        "a.csv", index=False
    )
    pd.DataFrame({"Mast \nref": [2, 1], "Azimut": [10, 20]}).to_csv("b.csv", index=False)
    cells = geoplan.import_sites("a.csv", join={"file": "b.csv", "on": "Mast ref"}).cells
    assert (cells.site_id.tolist(), cells.geometry.y.tolist()) == (["2", "1"], [44.2, 44.1])
    with pytest.raises(geoplan.InputError, match="no column links it"):
        geoplan.import_sites("a.csv", join="Cells.txt")
