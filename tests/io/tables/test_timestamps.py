import pandas as pd
import pytest

from geoplan import InputError
from geoplan.io.project.demand import TrafficProfileSource
from geoplan.io.tables.table import Table
from geoplan.io.tables.timestamps import read_times
from geoplan.model.notes import Notes


def read(**columns):
    frame = pd.DataFrame([columns])
    return read_times(
        Table(frame, "t", "p"), "time", TrafficProfileSource(file=frame), Notes()
    ).iloc[0][["minute", "weekend"]]


@pytest.mark.parametrize(
    "time",
    [
        *("9 Mar 2024 15:00", "09-March-24 15:00", "9th March 2024, 3 pm", "9. Mar 2024 15:00"),
        *("March 9, 2024 3:00 PM", "Sat, 09 Mar 2024 15:00:00 GMT", "Saturday 2024-03-09 15:00"),
        *("2024030915", "202403091500", "20240309T150000", "45360.625", "45360,62499", 45360.625),
    ],
)
def test_spellings_of_three_on_a_saturday_afternoon(time):
    assert read(time=time).tolist() == [900, True]


@pytest.mark.parametrize("date", ["9 Mar 2024", "20240309", 45360])
def test_spellings_of_a_date_in_its_own_column(date):
    assert read(time="15:00", date=date).tolist() == [900, True]


@pytest.mark.parametrize("time", ["9 Foo 2024 15:00", "31 Feb 2024 15:00", "0.625", "99999"])
def test_what_is_no_time_is_refused(time):
    with pytest.raises(InputError, match="can be read"):
        read(time=time)


@pytest.mark.parametrize(
    "clock",
    ["06:00Z", "06:00+00:00", "06:00 GMT", "03:00-03", "11:45+0545", "02:30-03:30", "15:00"],
)
def test_a_time_with_a_zone_is_moved_to_the_profiles(clock):
    frame = pd.DataFrame({"time": [f"2024-03-09 {clock}", "2024-03-09 16:00"]})
    source = TrafficProfileSource(file=frame, time_zone="Asia/Tokyo")
    assert read_times(Table(frame, "t", "p"), "time", source, Notes()).minute.tolist() == [900, 960]
