import json
import re
from pathlib import Path

import pytest
from typer.testing import CliRunner

import geoplan
from geoplan.cli import app
from geoplan.io.propagation.sg3 import read_sg3

MANUAL = (Path(__file__).parents[3] / "docs/methods/p1812.md").read_text(encoding="utf-8")
SAMPLE = re.search(r"```csv\n(Tx LAT.*?)```", MANUAL, re.DOTALL)[1]


@pytest.fixture
def write(tmp_path):
    def written(text=SAMPLE, encoding="utf-8"):
        (tmp_path / "hill.csv").write_text(text, encoding=encoding)
        return tmp_path / "hill.csv"

    return written


def test_the_manual_s_example(write):
    found = read_sg3(write())
    assert found.ground_m.tolist() == [100, 180, 90]
    assert found.clutter_m.tolist() == [0, 10, 0]
    assert found.links[0][:8] == pytest.approx((900, 50, 30, 10, 1, 51.045, 45, 325), abs=0.001)


def test_a_profile_from_the_receiver_is_turned_round(write):
    found = read_sg3(write(SAMPLE.replace("RX:,T", "RX:,R")))
    assert found.distance_km.tolist() == [0, 6, 10]
    assert found.ground_m.tolist() == [90, 180, 100]


@pytest.mark.parametrize(("delimiter", "encoding"), [(";", "utf-8-sig"), ("\t", "utf-16")])
def test_a_spreadsheet_s_copy_reads_the_same(write, delimiter, encoding):
    expected = geoplan.link(write())
    text = SAMPLE.replace(",", delimiter).replace(".", ",").replace("\n", f"{delimiter}\r\n")
    assert geoplan.link(write(text, encoding)) == expected


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("4,180", "0,180", 'line 11, column 1: the distance in km is "0". Give more than'),
        ("180", "nan", 'line 11, column 2: the ground height in m is "nan"'),
        ("180", "-32768", "Give a number from -500 to 9000"),
        (",10,4", ",10,2", 'the zone is "2". Give 1 (sea) or'),
        ("4,180,,10,4\n", "", "has 2 points"),
        ("0,100,", "Number of Points:,4\n0,100,", 'points is "4". Give 3'),
        ("900,", "0.9,", "Give a number from 30 to 6000"),
        (",10,2,", ",10,3,", "Give 1 (horizontal) or 2 (vertical)"),
        (",50\n", "\n", "column 15: the time percentage is empty"),
        ("900,", "#", "there is no case"),
        ("{End of Measurements}", "", "0 lines say {End of Measurements}"),
        ("values dN", "", '0 lines start with "Average annual values dN"'),
        ("RX:,T", "RX:,X", "Give T (transmitter) or R"),
        (SAMPLE, "", "0 lines say {Begin of Profile}"),
    ],
    ids=lambda text: text[:12],
)
def test_a_bad_file_is_refused_with_its_place(write, old, new, message):
    with pytest.raises(geoplan.InputError, match=rf"hill\.csv.*{re.escape(message)}"):
        geoplan.link(write(SAMPLE.replace(old, new)))


def test_the_command_prints_each_case(write):
    path = write(SAMPLE.replace("900,", "100,30,,10,1,,,,,,,,,,10\n900,"))
    losses_db = [case.basic_loss_db for case in geoplan.link(path).cases]
    printed = json.loads(CliRunner().invoke(app, ["link", str(path), "--json"]).stdout)
    assert [case["basic_loss_db"] for case in printed] == losses_db
    assert [case["frequency_mhz"] for case in printed] == [100, 900]
    assert f"{losses_db[1]:.2f} dB" in CliRunner().invoke(app, ["link", str(path)]).stdout


def test_the_command_warns_of_a_short_path_and_refuses_a_missing_file(write):
    path = write(SAMPLE.replace("\n4,", "\n0.04,").replace("\n10,", "\n0.1,"))
    assert "starts at 0.25 km" in CliRunner().invoke(app, ["link", str(path)]).stderr
    assert CliRunner().invoke(app, ["link", f"{path}x"]).exit_code == 2
