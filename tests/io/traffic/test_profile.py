import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from geoplan.io.inputs import Inputs
from geoplan.io.project.file import load_project
from geoplan.io.traffic.profile import read_traffic_profile
from geoplan.model.errors import InputError

#: From a Friday to a Saturday, with traffic of 1 to 48.
TWO_DAYS = pd.date_range("2024-03-15", periods=48, freq="h")
THEIR_WEEK = np.concatenate([np.arange(1, 25)] * 5 + [np.arange(25, 49)] * 2) / 48


def settings_with(profile):
    return load_project(None, {"sites": "sites.csv", "demand": {"profile": profile}}).settings


def read(profile):
    inputs = Inputs()
    return read_traffic_profile(settings_with(profile).demand.profile, inputs), inputs.notes


def counts(times, traffic=None, **keys):
    traffic = range(1, len(times) + 1) if traffic is None else traffic
    return {"file": pd.DataFrame({"time": times, "traffic": traffic}), **keys}


@pytest.mark.parametrize("setting", [None, "day"])
def test_the_built_in_day_is_hourly_and_noted_as_assumed(setting):
    profile, notes = read(setting)
    assert (len(profile.level), profile.step_h, profile.level.max()) == (24, 1, 1)
    assert profile.labels[3] == "03:00"
    assert "built-in day" in notes.assumptions[0]


def test_the_built_in_week_has_a_quieter_weekend():
    profile, _ = read("week")
    totals = profile.level.reshape(7, 24).sum(axis=1)
    assert totals[5:].max() < totals[:5].min()
    assert profile.labels[-1] == "Sun 23:00"


def test_a_list_is_spread_over_a_day_and_not_rescaled():
    profile, _ = read([0, 0.5, 0.8])
    assert profile.level.tolist() == [0, 0.5, 0.8]
    assert (profile.step_h, profile.labels) == (8, ["00:00", "08:00", "16:00"])


@pytest.mark.parametrize(
    ("setting", "recorded"), [("week", "week"), ([0.5, 1], [0.5, 1]), (None, None)]
)
def test_the_setting_is_recorded_as_given(setting, recorded):
    assert settings_with(setting).model_dump(mode="json")["demand"]["profile"] == recorded


def test_a_table_in_memory_is_recorded_without_its_rows():
    recorded = settings_with(counts(TWO_DAYS)).model_dump(mode="json")["demand"]["profile"]
    assert recorded["file"] == "(table in memory)"


@pytest.mark.parametrize(
    "times",
    [
        TWO_DAYS,
        TWO_DAYS.tz_localize("Asia/Tokyo"),
        TWO_DAYS.strftime("%Y-%m-%dT%H:%M:%S.000-0500"),
        TWO_DAYS.strftime("%d/%m/%Y %H:%M"),
        TWO_DAYS.strftime("%d-%b-%y %H:%M"),
        TWO_DAYS.strftime("%m/%d/%y %I:%M %p"),
        TWO_DAYS.strftime("%d.%m.%Y %H:%M").str.removesuffix(" 00:00"),
        TWO_DAYS.as_unit("s").astype(int),
        TWO_DAYS.as_unit("ms").astype(int),
    ],
)
def test_every_way_to_write_a_time_gives_the_same_week(times):
    profile, notes = read(counts(times))
    assert profile.level == pytest.approx(THEIR_WEEK)
    assert not notes.warnings


def test_the_date_may_have_a_column_of_its_own(tmp_path):
    rows = [f"{t:%d/%m/%Y};{t.hour};{n},5" for n, t in enumerate(TWO_DAYS)]
    (tmp_path / "t.csv").write_text("\n".join(["Date;Hour;DL volume (GB)", *rows]))
    profile, notes = read(tmp_path / "t.csv")
    assert profile.level == pytest.approx((48 * THEIR_WEEK - 0.5) / 47.5)
    assert '"DL volume (GB)" against "Hour"' in notes.assumptions[0]


def test_utc_is_noted_or_moved_to_the_zone_given():
    unix = TWO_DAYS.tz_localize("Asia/Tokyo").as_unit("s").astype(int)
    assert read(counts(unix, time_zone="Asia/Tokyo"))[0].level == pytest.approx(THEIR_WEEK)
    assert "UTC" in read(counts(unix))[1].assumptions[-1]


def test_an_ambiguous_date_order_is_asked_for():
    times = pd.date_range("2024-08-02", periods=48, freq="h").strftime("%d/%m/%Y %H:%M")
    with pytest.raises(InputError, match="date_order"):
        read(counts(times))
    assert read(counts(times, date_order="day-first"))[0].level == pytest.approx(THEIR_WEEK)
    assert len(read(counts(times, date_order="month-first"))[0].level) == 24


def test_gaps_are_bridged_round_midnight_and_never_read_as_zero():
    profile, notes = read(counts(["00:10", "06:00", "12:30", "13:00"], [None, 2, 6, 10]))
    assert profile.level.min() == 0.2
    profile, notes = read(counts(["6:00", "12:30", "13:00"], [2, 6, 10], step_minutes=360))
    assert profile.level == pytest.approx(np.array([4, 2, 8, 6]) / 8)
    assert "2 of the 4 steps (00:00, 18:00)" in notes.warnings[0]


def test_counts_that_just_run_into_saturday_make_no_weekend():
    profile, notes = read(counts(TWO_DAYS[:25]))
    assert profile.level == pytest.approx(np.arange(1, 25) / 24)
    assert "weekend" in notes.warnings[0]


@settings(max_examples=12)
@given(st.lists(st.tuples(st.integers(0, 1439), st.integers(1, 99)), max_size=30))
def test_sampled_steps_keep_the_ratios_of_their_means(samples):
    samples = [(0, 5), (720, 9), *samples]
    times = [f"{minute // 60}:{minute % 60:02}" for minute, _ in samples]
    profile, _ = read(counts(times, [traffic for _, traffic in samples]))
    means = {m // 60: np.mean([t for n, t in samples if n // 60 == m // 60]) for m, _ in samples}
    for hour, mean in means.items():
        assert profile.level[hour] == pytest.approx(mean / max(means.values()))


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ([20, 100], "100 is above 1.*Divide"),
        ([0.5, -1], r"demand.profile\[2\] is -1"),
        ([], "no traffic"),
        ({"file": "t.csv", "colum": "x"}, 'Did you mean "column"'),
        ({"file": "t.csv", "step_minutes": 7}, "divide a day"),
        (counts(["1:00", "noon"]), 'row 2: time "noon"'),
        (counts(["1:00", None]), "row 2: it has traffic but no time"),
        (counts(["2024-02-28 1:00", "2024-02-30 2:00"]), "row 2.*no date"),
        (counts(["2024-02-27", "2024-02-28"]), "only one time of day"),
        (counts([202413150100, 202413150200]), "row 1.*not a time"),
        (counts([1710460800, 1710464400], time_zone="Madrid"), "time_zone"),
        (counts(["1:00", "2:00"], [0, 0]), "no traffic"),
        (counts(["1:00", "2:00"], [1, -1]), "row 2"),
        (pd.DataFrame({"time": ["1:00"], "a": [1], "b": [2]}), "which column holds the traffic"),
    ],
)
def test_a_bad_profile_is_explained(setting, message):
    with pytest.raises(InputError, match=message):
        read(setting)


def test_a_scenario_has_no_profile():
    with pytest.raises(InputError, match="unknown key"):
        load_project(None, {"sites": "s.csv", "deploy": {"scenarios": [{"profile": "day"}]}})


def test_barcelona_loads_from_its_path_alone(real_data):
    path = real_data / "traffic" / "barcelona_el_born.csv"
    rows = pd.read_csv(path, parse_dates=["time"])
    means = rows.groupby([rows["time"].dt.day_of_week >= 5, rows["time"].dt.hour])["down"].mean()
    profile, _ = read(path)
    assert profile.level[4 * 24 : 6 * 24] == pytest.approx((means / means.max()).to_numpy())
