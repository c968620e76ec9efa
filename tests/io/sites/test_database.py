import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from geoplan import InputError
from geoplan.io.inputs import Inputs
from geoplan.io.project.radio import RadioSettings
from geoplan.io.project.sources import SiteSource
from geoplan.io.sites.cell_table import note_assumed
from geoplan.io.sites.database import load_sites
from geoplan.io.sites.layouts import catalogue
from geoplan.io.sites.spectrum.names import band_name

CROWD = [
    "LTE,234,15,7,1001,0,-0.1,51.5,900,4,1,1549846354,1746454382,0",
    "GSM,234,15,7,1001,0,-0.1,51.5,900,4,1,1549846354,1746454382,0",
    "LTE,234,2,8,1001,0,-3.2,55.9,900,4,1,1549846354,1746454382,0",
]


@pytest.fixture
def load(inputs):
    def load(file, near=None, **source):
        return load_sites(SiteSource(file=file, **source), inputs, None, RadioSettings(), near=near)

    return load


@pytest.fixture
def sheet(write, load):
    """Read these lines as cells that all stand at one place."""

    def sheet(header, *rows, **source):
        lines = [f"Latitude,Longitude,{header}", *(f"51.5,-0.1,{row}" for row in rows)]
        return load(write("\n".join(lines)), **source).table.frame

    return sheet


@pytest.mark.parametrize(
    ("header", "value", "field", "expected"),
    [
        ("Power (W)", 20, "tx_power_dbm", 43.01),
        ("TX Power [dBm]", 46, "tx_power_dbm", 46),
        ("pwr_dbw", 13, "tx_power_dbm", 43),
        ("Power", "40 W", "tx_power_dbm", 46.02),
        ("Power (dBm)", "500mW", "tx_power_dbm", 26.99),
        ("EIRP (dBW)", 30, "eirp_dbm", 60),
        ("ERP (kW)", 1, "eirp_dbm", 62.15),
        ("Gain (dBd)", 15, "antenna_gain_dbi", 17.15),
        ("Antenna Gain", 18, "antenna_gain_dbi", 18),
        ("Height (ft)", 100, "height_m", 30.48),
        ("height_m", "20 m", "height_m", 20),
        ("Azimuth (°)", "120°", "azimuth_deg", 120),
        ("M-Tilt", 2, "tilt_deg", 2),
        ("Electrical Tilt", 6, "electrical_tilt_deg", 6),
        ("Frequency (GHz)", 3.5, "frequency_mhz", 3500),
        ("Band", "L800", "frequency_mhz", 800),
        ("Band", 3, "frequency_mhz", 1800),
        # Mid-band test channels of TS 36.508 for bands 1, 3, 7, 20 and 38.
        ("EARFCN", 300, "frequency_mhz", 2140),
        ("EARFCN", 1575, "frequency_mhz", 1842.5),
        ("DL EARFCN", 3100, "frequency_mhz", 2655),
        ("EARFCN", 6300, "frequency_mhz", 806),
        ("EARFCN", 38000, "frequency_mhz", 2595),
        # The edges of n1, n78 and n257 in TS 38.104 tables 5.4.2.3-1 and -2.
        ("NR-ARFCN", 422000, "frequency_mhz", 2110),
        ("NRARFCN", 620000, "frequency_mhz", 3300),
        ("NR ARFCN", 653333, "frequency_mhz", 3799.995),
        ("NR-ARFCN", 2054166, "frequency_mhz", 26500.02),
    ],
)
def test_usual_names_and_units(sheet, header, value, field, expected):
    cell = sheet(header, value).iloc[0]
    assert cell[field] == pytest.approx(expected, abs=0.005)
    assert field not in cell.assumed.split(",")


@pytest.mark.parametrize(
    ("header", "value", "message"),
    [
        ("Power", 40, 'could be in W, dBm or dBW.*tx_power_w = "Power"'),
        ("EIRP", 40, 'eirp_w = "EIRP"'),
        ("Power (W)", 0, r'row 2: Power \(W\) "0" is no power'),
        ("EARFCN", 19575, "is not a downlink EARFCN"),
        ("Band", "800/1800", "is no known band"),
    ],
)
def test_what_is_unclear_is_refused(sheet, header, value, message):
    with pytest.raises(InputError, match=message):
        sheet(header, value)


def test_columns_maps_units_and_overrules_usual_names(sheet):
    columns = {"tx_power_w": "Pwr", "height_ft": "H", "electrical_tilt_deg": "Tilt"}
    cell = sheet("Pwr,H,Height,Tilt", "10,50,99,4", columns=columns).iloc[0]
    assert cell[["tx_power_dbm", "height_m", "tilt_deg", "electrical_tilt_deg"]].tolist() == (
        pytest.approx([40, 15.24, 0, 4])
    )


def test_a_power_with_no_unit_is_left_unread_beside_a_stated_eirp(load, write):
    found = load(write("lon,lat,eirp_dbm,Power\n1,52,60,mains"))
    assert (found.table.frame.eirp_dbm.tolist(), found.unread) == ([60], ["Power"])


def test_each_row_takes_its_most_exact_frequency(sheet):
    cells = sheet("Band,EARFCN,NR-ARFCN", "B3,1300,", "n78,,640000", "GSM900,,")
    assert cells.frequency_mhz.tolist() == [1815, 3600, 900]


@pytest.mark.parametrize("name", ["Sector", "Cell ID"])
def test_sector_numbers_that_repeat_give_unique_ids(sheet, name):
    assert sheet(f"Site,{name}", "007,1", "007,2", "B,1").cell_id.tolist() == [
        *("007-1", "007-2", "B-1")
    ]
    cells = sheet(f"Site,{name},Band", "A,1,800", "A,1,1800", "B,1,800")
    assert cells.cell_id.tolist() == ["A-800-1", "A-1800-1", "B-800-1"]


def test_a_model_name_is_no_pattern_file_and_stops_nothing(sheet, inputs):
    cells = sheet("Antenna,Azimuth", "K742215,10", "OMNI,")
    assert cells.antenna.tolist() == ["sector", "omni"]
    assert cells.electrical_tilt_deg.isna().all()
    assert "K742215" in inputs.notes.warnings[0]


def test_a_pattern_file_is_kept_as_written_and_gives_the_gain(sheet, write):
    cut = "".join(f"{angle} 0\n" for angle in range(360))
    write(f"GAIN 16 dBi\nHORIZONTAL 360\n{cut}VERTICAL 360\n{cut}", "Panel.MSI")
    cell = sheet("Antenna Model,Pattern File,Power (dBm)", "K1,Panel.MSI,40").iloc[0]
    assert cell[["antenna", "eirp_dbm", "azimuth_deg"]].tolist() == ["Panel.MSI", 56, 0]


@pytest.mark.parametrize("has_header", [True, False])
def test_a_crowd_export(load, write, inputs, has_header):
    header = "radio,mcc,net,area,cell,unit,lon,lat,range,samples,changeable,created,updated,avg"
    file = write("\n".join([header] * has_header + CROWD))
    cells = load(file).table.frame
    assert cells.operator.tolist() == ["234-15", "234-15", "234-02"]
    assert cells.cell_id.tolist() == ["LTE-7-1001", "GSM-7-1001", "LTE-8-1001"]
    note_assumed(cells, inputs.notes)
    for words in ("crowd estimates", "2 cells of unknown frequency", "Choose one technology"):
        assert words in " ".join(inputs.notes.warnings)
    assert "was not read" not in " ".join(inputs.notes.warnings)

    near = gpd.GeoSeries([shapely.box(520e3, 170e3, 540e3, 190e3)], crs=27700)
    found = load(file, near)
    assert (len(found.table.frame), found.n_rows) == (2, 3)
    assert "1 of the 3 rows of sites lie beyond" in inputs.notes.assumptions[-1]
    with pytest.raises(InputError, match="none of its 3 rows is near"):
        load(file, near.translate(100e3))


@pytest.mark.parametrize("files", [("sites.csv", "sectors.csv"), ("sectors.csv", "sites.csv")])
def test_a_join_accounts_for_every_row(load, write, files):
    write("Ref,lat,lon,Height\nA,51.5,0.1,20\nB,51.6,0.1,30\nC,51.7,0.1,tall", "sites.csv")
    write("Ref,Sector,Height\nA,1,\nA,2,25\nC,1,\nD,1,", "sectors.csv")
    join = {"file": files[1], "on": "Ref"}
    with pytest.raises(InputError, match=r"sites\.csv, row 4"):
        load(files[0], join=join)
    found = load(files[0], join=join, skip_invalid=True)
    assert found.table.frame.set_index("cell_id").height_m.to_dict() == {"A-1": 20, "A-2": 25}
    assert found.set_aside[["file", "row", "Ref"]].to_numpy().tolist() == [
        *(["sectors.csv", 4, "C"], ["sectors.csv", 5, "D"]),
        *(["sites.csv", 3, "B"], ["sites.csv", 4, "C"]),
    ]
    assert found.n_rows == 7


def test_skipping_every_row_is_refused(sheet):
    with pytest.raises(InputError, match="row 2"):
        sheet("Height", "tall", skip_invalid=True)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.lists(st.tuples(*[st.sampled_from(["12", "", "x", "9999"])] * 2), max_size=6))
def test_every_row_is_a_cell_or_set_aside(rows):
    rows = [("12", "12"), *rows]
    frame = pd.DataFrame(rows, columns=["Height", "Azimuth"]).assign(lon=1.0, lat=52.0)
    found = load_sites(SiteSource(file=frame, skip_invalid=True), Inputs(), None, RadioSettings())
    bad = [n for n, row in enumerate(rows, start=1) if {"x", "9999"} & set(row)]
    assert found.set_aside.row.tolist() == bad
    assert sorted([*found.table.frame.index, *bad]) == list(range(1, len(rows) + 1))


@settings(derandomize=True)
@given(st.text("bnl0123456789., ghz", max_size=8))
def test_any_band_name_is_a_frequency_or_unknown(name):
    assert not band_name(name).mhz < 0


def test_no_name_in_the_catalogue_means_two_fields():
    names = [name for field in catalogue().fields.values() for name in field.names]
    assert len(names) == len(set(names))


def test_sitefinder_files(real_data, load):
    london = load(real_data / "sites/sitefinder_london.csv")
    assert london.table.frame.index.nunique() == london.n_rows == 9184
    first = load(real_data / "sites/sitefinder_oxford.csv").table.frame.iloc[0]
    assert (first.geometry.x, first.geometry.y) == (450527, 206240)
    assert first[["tier", "height_m", "eirp_dbm"]].tolist() == ["small", 13.89, 57.5]


def test_opencellid_file(real_data, load):
    cells = load(real_data / "sites/opencellid_313.csv").table.frame
    assert len(cells) == 6710
    assert (cells.operator == "313-340").sum() == 5892
    assert cells.geometry.iloc[0].coords[0] == (-97.4368, 32.8843)


def test_anatels_184_bad_rows_are_reported(real_data, load):
    path = real_data / "sites/anatel_lavras.csv"
    every_service = {"num_servico": [10, 19, 53]}
    with pytest.raises(InputError, match="row 932: its two positions disagree"):
        load(path, where=every_service)
    found = load(path, where=every_service, skip_invalid=True)
    assert found.set_aside.row.tolist() == list(np.flatnonzero(pd.read_csv(path).latitude > -3) + 2)
    cells = found.table.frame
    assert (len(found.set_aside), len(cells), cells.operator.nunique()) == (184, 706, 4)
    assert load(path).table.frame.equals(cells)  # none of the bad rows is of the mobile service
    assert cells.geometry.iloc[0].coords[0] == (-45.004139, -21.254389)
    names = ["frequency_mhz", "bandwidth_mhz", "azimuth_deg", "height_m", "eirp_dbm"]
    assert cells.iloc[0][names].tolist() == pytest.approx([2160, 10, 300, 70, 62.02], abs=0.01)


def test_recifes_slipped_longitudes_are_reported(real_data, load):
    found = load(real_data / "drivetest/recife_cells.csv", skip_invalid=True)
    assert found.set_aside.row.tolist() == [2, 3, 4]
    assert "-34.89272 would put it" in found.set_aside.reason[0]
    names = ["cell_id", "height_m", "eirp_dbm", "electrical_tilt_deg", "tilt_deg"]
    assert found.table.frame[names].to_numpy().tolist() == [["BTS_04", 40, 70.1, 2, 0]]


def test_bnetza_files(real_data, load):
    sites, antennas = (real_data / f"sites/bnetza_{name}.csv" for name in ("sites", "antennas"))
    alone = load(sites).table.frame
    assert alone.operator[alone.site_id == "10002"].tolist() == ["Telekom", "Vodafone"]
    assert alone.geometry.iloc[0].coords[0] == (12.31237, 51.34764)
    join = {"file": antennas, "on": "site_id"}
    cells = load(sites, join=join).table.frame
    assert len(cells) == 2633
    assert cells.azimuth_deg.iloc[:3].tolist() == [0, 120, 240]
    assert cells.geometry.iloc[0] == alone.geometry[alone.site_id == "10054"].iloc[0]
    assert len(load(sites, join=join, where={"operator": "Telefonica"}).table.frame) == 914
