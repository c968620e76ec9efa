import csv

import geopandas as gpd
import numpy as np
import pytest
import shapely

from geoplan import InputError
from geoplan.io.project.radio import RadioSettings
from geoplan.io.project.sources import Source
from geoplan.io.sites.database import network_near, read_sites

MAST = {
    "Operator": "Acme",
    "Opref": "A1",
    "Sitengr": "TQ3000080000",
    "Antennaht": 20,
    "Transtype": "GSM",
    "Freqband": 1800,
    "Anttype": "",
    "Powerdbw": 27.5,
    "Maxpwrdbw": 32,
    "Sitelat": "",
    "Sitelng": "",
}


@pytest.fixture
def read(write, inputs):
    """Read a row for each dict of changes to the mast."""

    def read(*changes, **source):
        rows = [MAST, *((MAST | change).values() for change in changes)]
        path = write("\n".join(",".join(map(str, row)) for row in rows))
        return read_sites(Source(file=path, **source), inputs, None, RadioSettings()).frame

    return read


def test_degrees_are_osgb36(read):
    # Ordnance Survey's worked example: 52°39'27.2531" N, 1°43'4.5177" E.
    cells = read({"Sitengr": "", "Sitelat": 52.657570306, "Sitelng": 1.717921583})
    assert cells.crs == "EPSG:27700"
    assert cells.geometry.iloc[0].coords[0] == pytest.approx((651409.903, 313177.270), abs=0.01)


def test_a_short_reference_agrees_with_its_degrees_and_a_wrong_one_is_refused(read):
    degrees = {"Sitelat": 52.657570306, "Sitelng": 1.717921583}
    assert read(degrees | {"Sitengr": "TG 514 131"}).geometry.iloc[0].x == 651_400
    with pytest.raises(InputError, match='row 2: Sitengr "TQ3000080000" is over 300 m from'):
        read(degrees)


@pytest.mark.parametrize("reference", ["J 338 740", "IJ3380074000"])
def test_an_irish_reference_lands_on_belfast_city_hall(read, reference):
    place = read({"Sitengr": reference}).to_crs(4326).geometry.iloc[0]
    assert (place.x, place.y) == pytest.approx((-5.930, 54.5965), abs=0.002)


@pytest.mark.parametrize(
    "text",
    [
        "Opref,Sitengr\nA,TG5140913177",
        "opref,SITELAT,SITELNG\nA,52.657570306,1.717921583",
    ],
)
def test_either_position_form_is_enough(write, inputs, text):
    cells = read_sites(Source(file=write(text)), inputs, None, RadioSettings()).frame
    assert cells.geometry.iloc[0].coords[0] == pytest.approx((651409, 313177), abs=1)


@pytest.mark.parametrize(("power_dbw", "eirp_dbm"), [(27.5, 57.5), (0, 30), (-4, 26)])
def test_power_is_eirp_with_no_gain_added(read, power_dbw, eirp_dbm):
    cell = read({"Powerdbw": power_dbw}).iloc[0]
    assert cell.eirp_dbm == cell.tx_power_dbm + cell.antenna_gain_dbi == eirp_dbm


@pytest.mark.parametrize(
    ("rows", "tier", "azimuths_deg"),
    [
        ([{}], "macro", [0, 120, 240]),
        ([{}, {}], "macro", [0, 180]),
        ([{}, {"Transtype": "gsm"}, {}], "macro", [0, 120, 240]),
        ([{}, {"Freqband": 900}], "macro", [0, 120, 240] * 2),
        ([{"Antennaht": 0}], "macro", [0, 120, 240]),
        ([{"Anttype": "OMNI"}], "macro", [np.nan]),
        ([{"Antennaht": 6}], "small", [np.nan]),
        ([{"Anttype": "Microcell"}], "small", [np.nan]),
        ([{"Antennaht": 0, "Powerdbw": 5}], "small", [np.nan]),
    ],
)
def test_repeats_are_sectors_and_a_street_site_is_one_omni(read, rows, tier, azimuths_deg):
    cells = read(*rows)
    assert set(cells.tier) == {tier}
    np.testing.assert_array_equal(cells.azimuth_deg, azimuths_deg)
    assert cells.cell_id.is_unique


def test_assumed_lists_what_the_row_did_not_give(read):
    def assumed(change):
        return set(read(change).assumed.iloc[0].split(","))

    assert assumed({}) >= {"tier", "antenna", "azimuth_deg", "bandwidth_mhz", "tx_power_dbm"}
    assert not assumed({}) & {"height_m", "eirp_dbm", "frequency_mhz"}
    assert assumed({"Antennaht": 0, "Powerdbw": ""}) - assumed({}) == {"height_m", "eirp_dbm"}
    assert assumed({}) - assumed({"Anttype": "Macro"}) == {"tier"}


def test_two_places_with_one_reference_stay_two_sites(read):
    assert set(read({}, {"Sitengr": "TQ310800"}).site_id) == {"A1", "A1~2"}


@pytest.mark.parametrize("reference", ["TQ123", ""])
def test_a_bad_position_is_refused_only_if_it_is_selected(read, reference):
    rows = {}, {"Operator": "Other", "Sitengr": reference}
    assert len(read(*rows, where={"operator": "Acme", "frequency_mhz": 1800})) == 3
    with pytest.raises(InputError, match=r"row 3: .*Sitengr"):
        read(*rows)


def test_camdens_67_orange_sites_lie_on_their_grid_references(real_data, inputs):
    path = real_data / "sites/sitefinder_london.csv"
    boroughs = gpd.read_file(real_data / "london/boroughs.gpkg")
    camden = boroughs[boroughs.NAME == "Camden"].union_all()
    with path.open(encoding="utf-8") as stream:
        rows = [row for row in csv.DictReader(stream) if row["Operator"] == "Orange"]
    references = {row["Sitengr"] for row in rows if row["Freqband"] == "1800"}
    in_tq = [(500e3 + int(r[2:7]), 100e3 + int(r[7:])) for r in references if r.startswith("TQ")]
    expected = sorted(xy for xy in in_tq if shapely.contains_xy(camden, *xy))

    source = Source(file=path, where={"operator": "Orange", "frequency_mhz": 1800})
    cells = network_near(read_sites(source, inputs, None, RadioSettings()), camden, 3000)
    found = np.unique(cells[cells.in_area].get_coordinates(), axis=0)
    assert len(found) == len(expected) == 67
    assert np.hypot(*(found - expected).T).max() < 1
