import contextlib
import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from geoplan import InputError
from geoplan.io.inputs import Inputs
from geoplan.io.project.sources import Source
from geoplan.io.tables import archives
from geoplan.io.tables.sources import open_table
from geoplan.io.tables.table import Table

POWER = {"dbm": lambda dbm: dbm, "w": lambda watts: 30 + 10 * np.log10(watts)}


def column(*fields, decimal_comma=False):
    return Table(pd.DataFrame({"n": fields}), "t.csv", "sites", decimal_comma=decimal_comma)


@pytest.fixture
def read(write, inputs):
    return lambda content, **keys: open_table(Source(file=write(content), **keys), "sites", inputs)


def test_units_are_converted_before_the_range_is_checked():
    values = column("43dBm", "100 W", "-3", "N/A", "1e3 w").numbers("n", -10, 60, POWER)
    assert values.tolist() == pytest.approx([43, 50, -3, np.nan, 60], nan_ok=True)
    assert column("120,5°", decimal_comma=True).numbers("n", units={"°": abs})[0] == 120.5


@pytest.mark.parametrize("field", ["20 kW", "0 W", "W", "1,000 W", "20-30 W", "inf", "0x10"])
def test_an_unknown_unit_or_an_unclear_amount_is_refused(field):
    with pytest.raises(InputError, match=r"is not a number.*no unit but dbm, w"):
        column(field).numbers("n", units=POWER)


@pytest.mark.parametrize("field", ["1,234,567.0", "1 234 567", "1'234'567", "1\u202f234\u202f567"])
def test_plain_thousands_marks_are_read(field):
    assert column(field, "0.5").numbers("n").tolist() == [1_234_567, 0.5]


def test_a_lone_thousands_mark_is_read_only_where_its_column_settles_it():
    assert column("1.234", "1.234,5", decimal_comma=True).numbers("n").tolist() == [1234, 1234.5]
    for fields in (["1,234", "12"], ["1,234", "1,234,567", "1,5"]):
        with pytest.raises(InputError, match='"1,234" is not a number'):
            column(*fields).numbers("n")


def test_marks_for_no_value_are_blank_text_but_places_are_not():
    assert column("nan", "N/A", "#N/A", "Nan", "NA").text("n").dropna().tolist() == ["Nan", "NA"]
    assert column("NA", "-", "Yes").flags("n").tolist() == [False, False, True]


def test_quoted_decimal_commas_are_told_from_lists(read):
    assert read('lon,lat\n"2,35","48,85"\n').numbers("lat").tolist() == [48.85]
    with pytest.raises(InputError, match="is not a number"):
        read('x,mhz\n530000,"800,1800"\n').numbers("mhz")


def test_a_stated_code_page_is_used_and_checked(read, inputs):
    content = "name,n\nŁódź,1\n".encode("cp1250")
    assert read(content, encoding="cp1250").text("name").tolist() == ["Łódź"]
    assert not inputs.notes.warnings
    with pytest.raises(InputError, match="not text in utf-8"):
        read(content, encoding="utf-8")


def test_a_row_of_units_joins_the_names(read):
    table = read("id,lat,x,height,power,eirp_dbm\n,deg,m,[ft],W,dBm\na,51,2,30,20,60\n")
    assert list(table.frame) == ["id", "lat", "x", "height (ft)", "power (W)", "eirp_dbm"]
    assert table.frame.index.tolist() == [3]


@pytest.mark.parametrize("totals", ["Total,,30", "TOTAL:,3,30", ",Sum,31"])
def test_totals_are_set_aside_with_a_warning(read, inputs, totals):
    table = read(f"id,x,users\na,1,10\nb,2,20\n{totals}\n")
    assert table.numbers("users").tolist() == [10, 20]
    assert "Row 4 of sites" in inputs.notes.warnings[0]


def test_a_site_called_total_is_kept(read):
    assert len(read("id,x,users\nShell,1,10\nEsso,2,20\nTotal,4,15\n").frame) == 3


@given(
    rows=st.lists(
        st.tuples(
            st.text('a0é ,;"\t|\n', max_size=6).map(str.strip),
            st.floats(allow_nan=False, allow_infinity=False),
        ),
        min_size=1,
        max_size=8,
    ),
    delimiter=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
    ending=st.sampled_from(["\n", "\r\n"]),
    block_bytes=st.sampled_from([1001, 1 << 20]),
)
def test_a_table_round_trips(tmp_path_factory, rows, delimiter, encoding, ending, block_bytes):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator=ending)
    rows = rows * (1 + 60 // len(rows))  # longer than the part that is read whole
    writer.writerows([("k", "name", "n"), *((0.5, *row) for row in rows)])
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_bytes(text.getvalue().encode(encoding))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(archives, "_BLOCK_BYTES", block_bytes)
        table = open_table(Source(file=path), "sites", Inputs())
    assert list(zip(table.text("name").fillna(""), table.numbers("n"), strict=True)) == rows
    assert table.frame.index.tolist() == list(range(2, len(rows) + 2))


@given(
    content=st.binary(max_size=40) | st.text('a1m,;."\n\r Total', max_size=40).map(str.encode),
    suffix=st.sampled_from(["csv"] * 6 + ["gz", "zip", "xlsx", "kml", "geojson", "parquet"]),
)
def test_any_bytes_give_rows_or_our_own_error(tmp_path_factory, content, suffix):
    path = tmp_path_factory.getbasetemp() / f"junk.{suffix}"
    path.write_bytes(content)
    with contextlib.suppress(InputError):
        table = open_table(Source(file=path), "sites", Inputs())
        assert table.n_read >= len(table.frame) > 0
        assert not np.isinf(table.numbers(table.frame.columns[0], units=POWER)).any()
