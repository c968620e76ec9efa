"""Tables as people and old programs save them."""

import contextlib
import datetime as dt
import io

import openpyxl
import pandas as pd
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st

import geoplan
from geoplan import InputError
from geoplan.io.project.sources import Source
from geoplan.io.tables.sources import open_table

SHEET = "Site;Lat;Lon;Band;EARFCN;BW;RS Power;Height;Status\nA;48,2;16,4;L18;1300;100;18;30;On\n"
SHEET += "B;48,21;16,41;L08;6300;50;15;0;Off\n"


@pytest.fixture
def read(write, inputs):
    return lambda content, name="t.csv": open_table(Source(file=write(content, name)), "t", inputs)


def old_workbook():
    book = xlwt.Workbook()
    sheet = book.add_sheet("Cells")
    for at, name in enumerate(["Site", "Code", "Lat", "Lon", "Built"]):
        sheet.write(0, at, name)
    sheet.write_merge(1, 2, 0, 0, "Öd")
    for row in (1, 2):
        sheet.write(row, 1, row, xlwt.easyxf(num_format_str="000"))
        sheet.write(row, 2, 48.25)
        sheet.write(row, 3, 16)
        sheet.write(row, 4, dt.datetime(2020, 5, row, 6), xlwt.easyxf(num_format_str="D-MMM-YY"))
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def test_an_old_workbook(read):
    assert read(old_workbook(), "t.xls").frame.to_numpy().tolist() == [
        ["Öd", f"00{n}", "48.25", "16", f"2020-05-0{n} 06:00:00"] for n in (1, 2)
    ]


def test_text_under_an_old_workbooks_name(read):
    assert read("a\tb\nx\t2\n", "t.xls").numbers("b").tolist() == [2]
    with pytest.raises(InputError, match="web page"):
        read("<html><table></table></html>", "t.xls")


def test_decimal_commas_typed_into_a_workbook_as_text(read):
    book = openpyxl.Workbook()
    for row in (["mhz", "m"], ["1842,5", 20.125], ["806", "22,5"], ["1,815", 3]):
        book.active.append(row)
    book.save(stream := io.BytesIO())
    table = read(stream.getvalue(), "t.xlsx")
    assert table.numbers("mhz").tolist() == [1842.5, 806, 1.815]
    assert table.numbers("m").tolist() == [20.125, 22.5, 3]


@pytest.mark.parametrize(
    "text", ['a,n\nx,2.5\ny,"7,25"\n', "a;n\nx;2,5\ny;7.25\n", "n\n\uff12\uff0e\uff15\n7.25\n"]
)
def test_one_value_with_the_other_decimal_mark(read, text):
    assert read(text).numbers("n").tolist() == [2.5, 7.25]


@pytest.mark.parametrize(
    ("text", "n_warnings"),
    [
        ('z,n\na,"3,250"\nb,40\n', 0),
        ("z;n\na;3.250\nb;40\n", 0),
        ("z;n\na;3,250\nb;40\n", 1),
        ("z,n\na,3.250\nb,40\n", 1),
    ],
)
def test_counts_run_to_thousands(read, inputs, text, n_warnings):
    assert read(text).counts("n", inputs.notes).tolist() == [3250, 40]
    assert len(inputs.notes.warnings) == n_warnings


@pytest.mark.parametrize(("second", "people"), [("2.500", [1200, 2500]), ("2.517", [1.2, 2.517])])
def test_people_who_all_have_a_mark_get_a_warning(read, inputs, second, people):
    table = read(f"lat,n\n51.5,1.200\n51.6,{second}\n")
    assert table.counts("n", inputs.notes)[2] == 1.2
    assert not inputs.notes.warnings
    assert table.counts("n", inputs.notes, of_people=True).tolist() == people
    assert f'"1.200" is read as {people[0]}.' in inputs.notes.warnings[0]


def test_counts_may_have_decimals(read, inputs):
    assert read("z,n\na,3.250\nb,0.5\nc,4\n").counts("n", inputs.notes).tolist() == [3.25, 0.5, 4]
    assert not inputs.notes.warnings


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("Period,Counters\nhour,load\n2024-01-01 00:00,5\n2024-01-01 01:00,7\n", ["hour", "load"]),
        ("Site,Tilt,,Lat\n,Mech,Elec,\nA,1,4,48.2\n", ["Site", "Tilt Mech", "Tilt Elec", "Lat"]),
        ("zone,people\nZ1,unknown\nZ2,50\n", ["zone", "people"]),
        ("zone,2020,2021\nZ1,40,50\nZ2,4,5\n", ["zone", "2020", "2021"]),
    ],
)
def test_a_row_of_groups_is_told_from_the_header_and_from_values(read, text, names):
    assert list(read(text).frame) == names


@pytest.mark.parametrize(
    ("names", "code_page"),
    [
        (["经度", "纬度"], "gbk"),
        (["Долгота", "Широта"], "cp1251"),
        (["Długość", "Wysokość"], "cp1250"),
        (["経度", "緯度"], "cp932"),
        (["Höhe", "Azimut (°)"], "cp1252"),
    ],
)
def test_the_code_page_is_the_one_that_spells_known_words(read, inputs, names, code_page):
    assert list(read(f"{','.join(names)}\n1,2\n".encode(code_page)).frame) == names
    assert "is not UTF-8, and was read as" in inputs.notes.warnings[0]


@given(
    st.sampled_from([("csv", SHEET.encode())] * 2 + [("xls", old_workbook())]),
    st.lists(
        st.tuples(
            st.floats(0, 1),
            st.integers(0, 6),
            st.binary(max_size=4) | st.text('0159;,.-eLn"\n ', max_size=6).map(str.encode),
        ),
        max_size=4,
    ),
)
def test_any_damage_to_a_site_table_gives_cells_or_our_own_error(tmp_path_factory, file, edits):
    suffix, content = file
    for share, n_cut, put in edits:
        at = round(share * len(content))
        content = content[:at] + put + content[at + (len(put) if suffix == "xls" else n_cut) :]
    (path := tmp_path_factory.getbasetemp() / f"damaged.{suffix}").write_bytes(content)
    with contextlib.suppress(InputError):
        cells = geoplan.import_sites(path).cells
        assert pd.notna(cells[["cell_id", "eirp_dbm", "frequency_mhz"]]).all(axis=None)
