"""What a sheet says outside a column's own name and values, and the remedies that it is given."""

import math

import openpyxl
import pytest

from geoplan.io.project.radio import RadioSettings
from geoplan.io.project.sources import SiteSource, Source
from geoplan.io.sites.database import load_sites
from geoplan.io.tables.sources import open_table


def test_a_frequency_is_checked_against_its_band(mast, warned):
    assert mast("Frequency,Band", "1850,B3", "2600,B7").frequency_mhz.tolist() == [1850, 2600]
    assert not warned()
    cells = mast("Frequency,Band", "1300,B3", "1850,B3", "3050,B7", "636666,n78")
    assert cells.frequency_mhz.tolist() == [1815, 1870, 2650, 3549.99]
    assert "is read as a channel number in rows 2, 3, 4" in warned()
    assert mast("Frequency,Band", "2655,B3").frequency_mhz.tolist() == [2655]
    assert '2655 MHz, is read, but is not in band "B3"' in warned()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "Site,Position,,RS,Tower/Name,Lat,Lon,Power (dBm),Height/A,48,16,15,60",
            {"tx_power_dbm": 15 + 10 * math.log10(600), "height_m": 32},
        ),
        (",,Electrical,/Lat,Lon,Tilt,Height/48,16,6,20", {"tilt_deg": 0, "height_m": 20}),
        (",,Tilt,/Lat,Lon,Mech,Elec/48,16,2,6", {"tilt_deg": 2, "electrical_tilt_deg": 6}),
        (",,,Mechanical,Electrical/Site,Lat,Lon,Tilt,Tilt/A,48,16,2,6", {"electrical_tilt_deg": 6}),
        (",,Tilt,,/Lat,Lon,M,E,Type/48,16,2,6,Micro", {"electrical_tilt_deg": 6, "tier": "small"}),
        ("Tower,,/Lat,Lon,Height/48,16,20", {"height_m": 20}),
        (",deg,deg,ft/Site,Lat,Lon,Height/A,48,16,100", {"height_m": 30.48}),
        (",,ft/Lat,Lon,Height/48,16,100", {"height_m": 30.48}),
        ("Lat,Lon,Height,Height Unit/48,16,100,feet", {"height_m": 30.48}),
        ("Lat,Lon,Gain,Unit/48,16,15,dBd", {"antenna_gain_dbi": 17.15}),
        ("Lat,Lon,Height (')/48,16,100", {"height_m": 30.48}),
        ("Lat,Lon,E-Tilt (0.1°)/48,16,20", {"electrical_tilt_deg": 2}),
        ("Lat,Lon,Ground Height (m)/48,16,75", {"height_m": 32}),
        ("Lat,Lon,Height above ground/48,16,75", {"height_m": 75}),
        (
            "Lat,Lon,RS Power,BW,NR-ARFCN,SCS/48,16,15,20,636666,15",
            {"tx_power_dbm": 15 + 10 * math.log10(106 * 12)},
        ),
        ("Lat,Lon,PRBs,Band,SCS/48,16,106,n78,15 kHz", {"bandwidth_mhz": 20}),
    ],
)
def test_a_meaning_or_a_unit_that_is_stated_apart(cells_of, text, expected):
    cell = cells_of(*text.split("/")).iloc[0]
    assert cell[list(expected)].to_dict() == pytest.approx(expected)


def test_an_assumed_spacing_is_listed_and_a_bad_one_stops_nothing(mast, inputs):
    cells = mast("RS Power,BW,Band,SCS", "15,20,n78,7")
    assert cells.tx_power_dbm.iloc[0] == pytest.approx(15 + 10 * math.log10(51 * 12))
    assert "30 kHz apart at 3500 MHz" in " ".join(inputs.notes.assumptions)


def test_each_sheet_and_each_cells_format_has_its_unit(inputs):
    book = openpyxl.Workbook()
    for name, header in (("NR", "Antenna Height (ft)"), ("LTE", "Height")):
        sheet = book.create_sheet(name)
        for row in (["Lat", "Lon", header], [48.2, 16.4, 50], [48.21, 16.4, 100]):
            sheet.append(row)
    sheet["C3"].number_format = '0" ft"'
    book.save(inputs.folder / "a.xlsx")
    cells = load_sites(SiteSource(file="a.xlsx"), inputs, None, RadioSettings()).table.frame
    assert cells.height_m.tolist() == pytest.approx([15.24, 30.48, 50, 30.48])


def test_a_column_is_found_without_the_unit_under_it(write, inputs, cells_of):
    source = Source(file=write("zone,residents\n,(persons)\nA,7\nB,9\n"))
    assert open_table(source, "t", inputs).numbers("residents").tolist() == [7, 9]
    cells = cells_of("Lat,Lon,H", "deg,deg,ft", "48,16,100", columns={"height_m": "H"})
    assert cells.height_m.tolist() == pytest.approx([30.48])


@pytest.mark.parametrize(
    "lines",
    [
        ("Lat,N/S,Lon,E/W", "23.51,S,46.6,W"),
        ("Lat (S),Longitude W", "23.51,46.6"),
        ("Lat (S),Lon (E/W)", "-23.51,-46.6"),
        ("Lat D,Lat M,Lat S,Lon D,Lon M,Lon S", "-23,30,36,-46,36,0"),
        ("Lat,Min,Sec,Dir,Lon,Min,Sec,Dir", "23,30,36,S,46,36,0,W"),
    ],
)
def test_hemispheres_minutes_and_seconds_apart(cells_of, warned, lines):
    point = cells_of(*lines).geometry.iloc[0]
    assert (point.x, point.y) == pytest.approx((-46.6, -23.51))
    assert not warned()


def test_a_letter_on_both_axes_is_no_hemisphere(cells_of):
    assert cells_of("lat_s,lon_s", "23.5123,46.6123").geometry.iloc[0].y == 23.5123


def test_a_status_is_of_its_own_technology(mast):
    rows = "a,LTE,Dismantled,On Air", "b,GSM,Dismantled,On Air", "c,LTE,On Air,Planned"
    assert mast("Cell,Tech,2G Status,4G Status", *rows).cell_id.tolist() == ["a"]
    lines = "Cell,Tech,Status,5G Status", "a,LTE,On Air,Planned", "b,NR,On Air,Planned"
    assert mast(*lines).cell_id.tolist() == ["a"]
    assert mast(*lines, where={"Status": "On Air"}).cell_id.tolist() == ["a", "b"]


def test_a_suggested_key_reads_the_column_rightly(mast, warned):
    mast("Power Consumption (W),Tower Height (ft),Tilt (rad)", "800,90,0.1")
    assert '{ max_power_w = "Power Consumption (W)" }' in warned()
    assert '{ height_ft = "Tower Height (ft)" }' in warned()
    assert '= "Tilt (rad)"' not in warned()


def test_what_is_no_such_field_is_not_suggested(mast, warned):
    names = "Upgrade Status,Oper State,DL Bandwidth,UL Bandwidth,Ground Height"
    mast(names, "Done,ENABLED,20,20,45")
    assert not warned()


def test_grouped_channels_wide_digits_and_a_respelt_site(cells_of, warned):
    wide = "".join(chr(ord(character) + 0xFEE0) for character in "48.2")
    cells = cells_of("Site,Lat,Lon,EARFCN", 'Mill,48.2,16,"1,300"', f"MILL,{wide},16,6.300")
    assert cells.frequency_mhz.tolist() == [1815, 806]
    assert "differ only in spelling: Mill, MILL" in warned()
