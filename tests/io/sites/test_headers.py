"""Headers are understood as words, and what is not understood is named."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from geoplan import InputError
from geoplan.io.inputs import Inputs
from geoplan.io.project.radio import RadioSettings
from geoplan.io.project.sources import SiteSource
from geoplan.io.sites.columns.meanings import meaning
from geoplan.io.sites.database import load_sites
from geoplan.io.sites.layouts import catalogue
from geoplan.io.tables.words import readings

NAMES = {
    "height_m": ["Hauteur / sol", "Antennenhöhe", "ALTURA_DA_ANTENA", "Высота подвеса, м", "挂高"],
    "azimuth_deg": ["Dir", "Azymut [°]", "5G azimuth", "方位角", "Bearing (deg T)"],
    "tilt_deg": ["MECHTILT", "Tilt méca", "机械倾角", "Inclinación mecánica", "tiltM"],
    "electrical_tilt_deg": ["ELETILT", "NR E-tilt", "el. Absenkung", "electricalAntennaTilt"],
    "tx_power_dbm": ["Max Power (dBm)", "dBm TX pwr", "Potência (W)", "Sendeleistung [W]"],
    "rs_power_dbm": ["RS Power", "referenceSignalPower (0.1dBm)"],
    "beamwidth_deg": ["Ant_BW", "水平波瓣宽度"],
    "bandwidth_mhz": ["DL_BW_MHz", "dlChannelBandwidth", "Largeur de bande"],
    "site_id": ["N° de support", "code_site", "站号"],
    "uarfcn": ["uarfcnDl"],
    None: ["Tower height", "Altitude (m)", "UL EARFCN", "Power saving", "Azimuth (old)", "Model"],
}
#: For each field, the words of some of its names, and each unit with its value in ours.
SPELLINGS = {
    "height_m": (["antenna height", "hauteur antenne", "ant ht"], {"m": 1, "ft": 0.3048}),
    "azimuth_deg": (["azimuth", "antenna azimut", "azymut"], {"deg": 1, "°": 1, "": 1}),
    "tilt_deg": (["mech tilt", "tilt mecânico", "机械 下倾角"], {"degrees": 1, "0.1deg": 0.1}),
    "electrical_tilt_deg": (["elec downtilt", "tilt électrique"], {"": 1, "0.1deg": 0.1}),
    "frequency_mhz": (["dl freq", "centre frequency", "частота"], {"MHz": 1, "kHz": 1e-3}),
    "bandwidth_mhz": (["channel bandwidth", "bandbreite"], {"MHz": 1, "Hz": 1e-6}),
    "tx_power_dbm": (["tx power", "puissance max"], {"dBm": 1, "W": None}),
    "antenna_gain_dbi": (["antenna gain", "ganho antena"], {"dBi": 1, "dBd": None}),
}
TRUE = pd.DataFrame(
    [[24, 30, 1, 4, 806, 10, 43, 15], [31.5, 250, 0, 6.5, 1815, 20, 46, 17.5]], columns=[*SPELLINGS]
)


@pytest.mark.parametrize("field", NAMES)
def test_names_in_any_order_case_and_language(field):
    assert {name: (m := meaning(name)) and m.field for name in NAMES[field]} == dict.fromkeys(
        NAMES[field], field
    )


def test_every_word_of_the_catalogue_is_in_the_vocabulary():
    for field in catalogue().fields.values():
        phrases = [*field.words, *field.weak, *field.guess, field.also, field.never, field.hints]
        assert [
            w for w in " ".join(phrases).replace("without", "").split() if {w} not in readings(w)
        ] == []


@settings(max_examples=12)
@given(st.data())
def test_a_cell_table_survives_any_respelling_of_its_headers_and_units(data):
    def pick(options):
        return data.draw(st.sampled_from(list(options)))

    columns = {}
    for field in data.draw(st.permutations(list(SPELLINGS))):
        names, units = SPELLINGS[field]
        unit, values = pick(units), TRUE[field]
        words = [*pick(names).split(), pick(["", "LTE", "4G"]), pick(["{}", "({})"]).format(unit)]
        header = pick([" ", "_", "", "-", "\n"]).join(data.draw(st.permutations(words)))
        in_others = {"W": 10 ** (values / 10) / 1000, "dBd": values - 2.15}
        written = in_others[unit] if units[unit] is None else values / units[unit]
        columns[pick([str, str.upper, str.lower, str.title])(header)] = written
    lon, lat = pick([("lon", "lat"), ("经度", "纬度"), ("WGS84 Länge", "Breite (WGS84)")])
    source = SiteSource(file=pd.DataFrame(columns | {lon: 8.5, lat: 47.4}))
    cells = load_sites(source, inputs := Inputs(), None, RadioSettings()).table.frame
    np.testing.assert_allclose(cells[list(TRUE)], TRUE)
    assert (cells.geometry.iloc[0].coords[0], inputs.notes.warnings) == ((8.5, 47.4), [])


def test_columns_for_each_technology_are_taken_by_the_rows(mast):
    cells = mast("Tech,4G Etilt,5G Etilt", "LTE,2,9", "NR,3,8", ",,7")
    assert cells.electrical_tilt_deg.tolist() == [2, 8, 7]


def test_a_choice_between_two_columns_is_named(mast, warned):
    assert mast("Height,Antenna height AGL (m),Azimuth", "40,35,0").height_m.size == 1
    assert 'For another, set sites.columns = { height_m = "' in warned()


def test_a_repeated_column_matters_only_if_it_is_read_and_differs(mast):
    assert mast("Note,Azimuth,Note,Azimuth", "a,10,b,10").azimuth_deg.tolist() == [10]
    with pytest.raises(InputError, match="could each be azimuth_deg, and they differ"):
        mast("Azimuth,Azimuth", "10,20")
    mapped = {"azimuth_deg": "Azimuth (copy 2)"}
    assert mast("Azimuth,Azimuth", "10,20", columns=mapped).azimuth_deg.tolist() == [20]


def test_a_name_understood_in_part_is_read_if_its_values_fit(mast, warned):
    cell = mast("Surveyed azimuth,Wys. anteny,Grid supply power (W),Ply", "70,28,300,L800").iloc[0]
    assert cell[["azimuth_deg", "height_m", "frequency_mhz"]].tolist() == [70, 28, 800]
    assert "tx_power_dbm" in cell.assumed
    assert 'To confirm it, set sites.columns = { azimuth_deg = "Surveyed azimuth" }' in warned()


@pytest.mark.parametrize(
    ("header", "row", "key"),
    [
        ("Azimuth A,Azimuth B", "10,130", 'azimuth_deg = "Azimuth B"'),
        ("Azimtuh", "10", 'azimuth_deg = "Azimtuh"'),
        ("Tilt setting", "4", 'electrical_tilt_deg = "Tilt setting"'),
        ("Licensed power", "40", 'tx_power_dbm = "Licensed power"'),
        ("Puissance", "40", 'tx_power_w = "Puissance"'),
        ("Mast height", "30", 'height_m = "Mast height"'),
    ],
)
def test_a_column_like_an_assumed_field_is_named_with_its_remedy(mast, warned, header, row, key):
    mast(header, row)
    assert f"sites.columns = {{ {key} }}" in warned()


def test_a_bad_value_under_an_unlisted_name_stops_nothing(mast, warned):
    assert mast("Hauteur", "25", "toit").height_m.tolist() == [25, 32]
    assert 'row 3: Hauteur "toit" is not a number' in warned()


def test_a_carrier_is_a_band_only_if_it_holds_bands(mast):
    assert mast("Carrier", "U2100", "L800").frequency_mhz.tolist() == [2100, 800]
    assert mast("Carrier", "Aster", "O2").operator.tolist() == ["Aster", "O2"]
    assert "frequency_mhz" in mast("Carrier", "1", "3").assumed.iloc[0]


def test_max_power_in_watts_is_transmitted_unless_the_table_has_another(mast, warned):
    assert mast("Max Power (W),EIRP (dBm)", "200,60").max_power_w.tolist() == [200]
    assert mast("Max Power (W)", "20").tx_power_dbm.tolist() == pytest.approx([43.01], abs=0.01)
    assert "is read as transmit power" in warned()


@pytest.mark.parametrize(
    ("header", "row", "epsg", "xy"),
    [
        ("Dł. geogr.,Szer. geogr.,Szer. kanału", "22.5684,51.2465,20", 4326, (22.5684, 51.2465)),
        ("北緯,東経", "38度15分00秒,140度52分30秒", 4326, (140.875, 38.25)),
        ("NZTM_E,NZTM_N", "1800500,5815000", 2193, (1800500, 5815000)),
        ("Easting (UTM 33N),Northing (UTM 33N)", "601000,5340000", 32633, (601000, 5340000)),
        ("UTM_X,UTM_Y,Huso,Datum", "350000,6300000,19S,WGS84", 32719, (350000, 6300000)),
        ('"GPS (Long, Lat)"', '"5.5, 45.1"', 4326, (5.5, 45.1)),
        ("X,Y", "5.50012,45.1", 4326, (5.50012, 45.1)),
        ("geo_shape", "\"{'type': 'Point', 'coordinates': [5.5, 45.1]}\"", 4326, (5.5, 45.1)),
        ("position", "\"{'lon': 5.5, 'lat': 45.1}\"", 4326, (5.5, 45.1)),
    ],
)
def test_positions_under_other_names(cells_of, header, row, epsg, xy):
    cells = cells_of(f"Site,{header}", f"A,{row}")
    assert (cells.crs.to_epsg(), cells.geometry.iloc[0].coords[0]) == (epsg, xy)
