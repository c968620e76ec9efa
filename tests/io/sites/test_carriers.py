"""Frequencies, bandwidths and powers in the forms that vendors and registers give them."""

from itertools import pairwise

import pytest

from geoplan import InputError
from geoplan.io.sites.spectrum.bands import bands, channel_mhz
from geoplan.io.sites.spectrum.names import band_name


def test_each_lte_band_ends_where_the_next_begins():
    """TS 36.101 numbers channels without a break, but for these few, which checks every edge."""
    runs = sorted((b.first_earfcn, n, b) for n, b in bands().items() if b.first_earfcn is not None)
    breaks = [
        number
        for (first, number, band), (after, _, _) in pairwise(runs)
        if first + round(10 * (band.high_mhz - band.low_mhz)) != after
    ]
    assert breaks == [11, 14, 22, 32, 54]


@pytest.mark.parametrize(
    ("raster", "number", "mhz"),
    [
        *(("LTE", 68961, 463.5), ("LTE", 69866, 1472), ("LTE", 70456, 737), ("LTE", 55990, 3625)),
        *(("UMTS", 10700, 2140), ("UMTS", 3013, 942.6), ("UMTS", 4400, 880), ("UMTS", 687, 1987.5)),
        *(("UMTS", 1087, 887.5), ("UMTS", 1675, 2140), ("UMTS", 4575, 806)),
        *(("GSM", 1, 935.2), ("GSM", 975, 925.2), ("GSM", 128, 869.2), ("GSM", 512, 1805.2)),
        *(("NR", 600000, 3000), ("NR", 2016667, 24250.08), ("PCS", 810, 1989.8)),
    ],
)
def test_channels_of_the_standards(raster, number, mhz):
    assert channel_mhz(number, raster) == mhz


def test_names_of_bands():
    names = {
        700: ["L07", "L700", "B28", "n28", "L28", "700M"],
        800: ["L08", "L20", "LTE 800", "Band 20"],
        900: ["U09", "G9", "L9", "n8", "E-GSM 900"],
        1800: ["L18", "L3", "1.8G", "FDD1800", "DCS", "E-UTRA Band 3 - 20MHz"],
        2100: ["L21", "U21", "N21", "AWS", "1700/2100", "2,1 GHz"],
        2600: ["L26", "B7", "LTE 7", "n7"],
        3500: ["N35", "n78", "5G NR 3500", "3.5G"],
    }
    for mhz, group in names.items():
        assert {name: band_name(name).mhz for name in group} == dict.fromkeys(group, mhz)
    assert not any(band_name(n).choices_mhz for n in ("800/1800", "L18+L21", "L1800 C2", "4G"))


def test_a_name_that_reads_two_ways_is_settled_by_the_channel_or_refused(mast):
    assert mast("Band,Channel", "L7,3050", "L7,9410").frequency_mhz.tolist() == [2650, 778]
    with pytest.raises(InputError, match=r'Band "L7" may be.*Write 2600 or 700'):
        mast("Band", "L7")


def test_one_column_may_hold_every_technologys_channels(mast):
    cells = mast("Tech,EARFCN", "4G,1300", "3G,10700", "2G,50", "5G,640000", ",156510")
    assert cells.frequency_mhz.tolist() == [1815, 2140, 945, 3600, 782.55]
    assert cells.technology.iloc[-1] == "NR"


def test_a_channel_refines_a_nominal_frequency_and_a_contradiction_is_named(mast, warned):
    rows = "2600,2850", "2600,3350", "1815,1300"
    assert mast("Freq,EARFCN", *rows).frequency_mhz.tolist() == [2630, 2680, 1815]
    chosen = mast("Freq,EARFCN", *rows, where={"frequency_mhz": 2600})
    assert (len(chosen), warned()) == (2, "")
    assert mast("Freq,EARFCN", "800,1300").frequency_mhz.tolist() == [800]
    assert 'EARFCN "1300" is 1815 MHz, but its frequency, 800 MHz, is read' in warned()
    mast("Band,EARFCN", "B20,1300")
    assert 'is not in band "B20"' in warned()


@pytest.mark.parametrize(
    ("header", "rows", "words"),
    [
        ("Band,EARFCN", ["B3,1300", "B3,"], "only the band, 1800 MHz, and others a channel"),
        ("Frequency", ["1617", "6275"], "in no band's downlink"),
    ],
)
def test_doubtful_frequencies_are_warned_of(mast, warned, header, rows, words):
    mast(header, *rows)
    assert words in warned()


@pytest.mark.parametrize(
    ("header", "rows", "widths_mhz"),
    [
        ("EARFCN,BW", ["1300,75", "6300,25", "3500,15"], [15, 5, 3]),
        ("EARFCN,BW", ["1300,15"], [15]),
        ("Tech,Freq,BW", ["NR,3600,100", "LTE,1815,100"], [100, 20]),
        ("Tech,Freq,DL PRBs", ["NR,3600,273", "NR,780,52", "LTE,806,50"], [100, 10, 10]),
        ("EARFCN,Bandwidth", ["1300,CELL_BW_N100", "6300,50 RB", "300,15M"], [20, 10, 15]),
        ("EARFCN,dlChannelBandwidth", ["1300,20000", "3500,1400"], [20, 1.4]),
        ("Band", ["LTE2655 - 20 MHz"], [20]),
    ],
)
def test_bandwidths(mast, header, rows, widths_mhz):
    assert mast(header, *rows).bandwidth_mhz.tolist() == pytest.approx(widths_mhz)


@pytest.mark.parametrize(
    ("header", "row", "tx_dbm", "eirp_dbm"),
    [
        ("RS Power,BW,Gain", "15.2,15,17", 44.74, 61.74),  # 900 subcarriers are 29.54 dB
        ("RS Power,BW,Gain", "152,15,17", 44.74, 61.74),
        ("Power,Gain", "46,17", 46, 63),
        ("Power,Gain", "2x20W,17", 46.02, 63.02),
        ("Power,Gain", "80,17", 49.03, 66.03),
        ("Power,Power unit,Gain", "10,dBW,17", 40, 57),
        ("Power (dBm),Feeder loss (dB),Gain", "46,2.5,17", 46, 60.5),
        ("EIRP (dBm),Feeder loss (dB),Gain", "60.5,2.5,17", 46, 60.5),
    ],
)
def test_powers(mast, header, row, tx_dbm, eirp_dbm):
    cell = mast(header, row).iloc[0]
    assert (cell.tx_power_dbm, cell.eirp_dbm) == pytest.approx((tx_dbm, eirp_dbm), abs=0.01)


def test_a_unit_that_is_guessed_is_named(mast, warned):
    mast("Tx Power", "43")
    assert (
        "read in dBm. If that is wrong, name the unit, as in sites.columns = { tx_power_w"
        in warned()
    )


def test_the_tilt_that_a_total_leaves_is_worked_out(mast):
    cells = mast("M-tilt,E-tilt,Total tilt", "2,,8", ",5,6")
    assert cells[["tilt_deg", "electrical_tilt_deg"]].to_numpy().tolist() == [[2, 6], [1, 5]]


@pytest.mark.parametrize("lines", [("Tilt (M/E)", "2/6"), ("Elec/Mech tilt", "6 / 2")])
def test_both_tilts_in_one_column(mast, lines):
    assert mast(*lines)[["tilt_deg", "electrical_tilt_deg"]].to_numpy().tolist() == [[2, 6]]


def test_a_registers_uplink_rows_are_no_cells(mast, inputs):
    rows = "0,1.710,1.730,G", "0,1805,1825,MHz", "90,1710,1730,MHz", "0,3410,3490,MHz"
    cells = mast("Azimut,Début,Fin,Unité", *rows)
    assert cells.frequency_mhz.tolist() == [1815, 1720, 3450]
    assert "uplink of another row, and are left out: rows 2." in " ".join(inputs.notes.assumptions)
