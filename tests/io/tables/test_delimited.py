import csv

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from geoplan import InputError
from geoplan.io.inputs import Inputs
from geoplan.io.project.sources import Source
from geoplan.io.tables.delimited import write_csv
from geoplan.io.tables.sources import open_table

PLAIN = "id,name,height\n007,Café Nord,1.5\n008,Mill,20\n"


@pytest.fixture
def read(write, inputs):
    return lambda content: open_table(Source(file=write(content)), "sites", inputs)


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        *(PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        *(PLAIN.replace(",", delimiter) for delimiter in (";", "\t", "|", " , ")),
        *(PLAIN.replace("\n", ending) for ending in ("\r\n", "\r", "\n\n", ",,\n")),
        "sep=;\n" + PLAIN.replace(",", ";").replace(".", ","),
        "Our sites,,\n\n" + PLAIN,
        PLAIN.replace("é ", "e\N{COMBINING ACUTE ACCENT}\N{NO-BREAK SPACE}"),
        PLAIN.replace("height", "HEIGHT").rstrip(),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(read, content):
    table = read(content)
    assert table.text("id").tolist() == ["007", "008"]
    assert table.select({"name": ["café nord"]}).text("name").tolist() == ["Café Nord"]
    assert table.numbers("height").tolist() == [1.5, 20]


def test_a_guessed_encoding_is_warned_of(read, inputs):
    read(PLAIN.encode("cp1252"))
    assert "Windows-1252" in inputs.notes.warnings[0]


@pytest.mark.parametrize("text", ["a;n\nx;1.234\n", "a\tn\nx\t1,234\n", 'a,n\nx,"1,234"\n'])
def test_a_mark_that_may_group_thousands_is_refused(read, text):
    with pytest.raises(InputError, match=r'row 2: n "1.234" is not a number.*thousands'):
        read(text).numbers("n")


@pytest.mark.parametrize("text", ["a;n\n0.5;1.234\n", "a\tn\n0,5\t1,234\n", "a;n\nx;1,234\n"])
def test_other_numbers_or_the_delimiter_settle_the_decimal_mark(read, text):
    assert read(text).numbers("n").tolist() == [1.234]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows under a header"),
        ("a,b\n", "no rows under a header"),
        ("a,b\n1,2\n\n3\n5,6\n", "row 4: it has 1 fields"),
        ("a,b\n1,2\n3,4,5\n", "row 3: it has 3 fields"),
        ("A,30,30,1.5\nB,30,20,1.6\n", "it has no header"),
        ('a,b\n1,x\n2,"Mill\n3,y\n', "a quote in row 3 is never closed"),
        (b"PK\x03\x04\x00\x00\x81", "not text in a known encoding"),
    ],
)
def test_a_broken_table_is_refused_at_its_row(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def written(frame, path):
    write_csv(frame, path)
    with path.open(newline="", encoding="utf-8") as stream:
        return list(csv.reader(stream))


@pytest.mark.parametrize("dtype", ["str", "object", "category"])
def test_formulas_are_defused_and_numbers_left_alone(tmp_path, dtype):
    names = pd.Series(["=1+1", "@SUM(A1)", "-5", "a\r=1+1"], dtype=dtype)
    rows = written(pd.DataFrame({"+name": names, "lon": -0.5}), tmp_path / "out.csv")
    assert [row[0] for row in rows] == ["'+name", "'=1+1", "'@SUM(A1)", "-5", "a\r=1+1"]
    assert rows[1][1] == "-0.5"


@given(st.lists(st.text("=+-@'\",;a1", min_size=1, max_size=5), min_size=1, max_size=4))
def test_defused_text_reads_back_unchanged(tmp_path_factory, names):
    path = tmp_path_factory.getbasetemp() / "round_trip.csv"
    rows = written(pd.DataFrame({"n": 1, "name": names}), path)
    assert all(name[0] not in "=+-@" or name[1:].isdigit() for _, name in rows)
    assert open_table(Source(file=path), "sites", Inputs()).text("name").tolist() == names
