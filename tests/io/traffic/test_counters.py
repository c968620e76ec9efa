"""Reading counters: their layouts, names, units and faults."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from geoplan import InputError
from geoplan.io.inputs import Inputs
from geoplan.io.project.demand import CounterSource, TrafficProfileSource
from geoplan.io.project.radio import RadioSettings
from geoplan.io.project.sources import SiteSource
from geoplan.io.sites.database import load_sites
from geoplan.io.traffic.counter_units import likeliest, unit_in
from geoplan.io.traffic.counters import read_counters
from geoplan.io.traffic.profile import read_traffic_profile

SITES = pd.DataFrame(
    {
        "cell_id": ["N1", "N2", "S1"],
        "site_id": ["North", "North", "South"],
        "sector": [1, 2, 1],
        "ECI": [25601, 25602, 51201],
        "lat": [10.01, 10.01, 10],
        "lon": 3,
    }
)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("counters")
    sites = load_sites(SiteSource(file=SITES), Inputs(), None, RadioSettings())

    def read(text, **keys):
        (folder / "kpi.csv").write_text(text, encoding="utf-8")
        inputs = Inputs(folder)
        counters = read_counters(CounterSource(file="kpi.csv", **keys), inputs, sites)
        return counters, "\n".join(inputs.notes.warnings)

    return read


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("Cell,DL traffic (Mbit/s)\nS1,8\nn1,2\nN2,4", {}),
        ("ECI,dl_thp_kbps\n25601,2000\n025602,4000\n51201.0,8000", {}),
        ("eNodeB Name,Local Cell ID,Traffic (GB/h)\nNorth,1,0.9\nNorth,2,1.8\nSouth,1,3.6", {}),
        ("Zelle;Datenvolumen DL (MB)\nN1;225,0\nN2;450,0\nS1;900,0", {"period_minutes": 15}),
        ("N1 (MB/s),N2 (MB/s),S1 (Mbit/s)\n0.25,0.5,8", {}),
        ('Object,Mbps\n"ENB=1,EUtranCellFDD=N1",2\nEUtranCellFDD=N2,4\nEUtranCellTDD=S1,8', {}),
        ("N1 DL Mbps,N1 UL Mbps,N2 DL Mbps,S1 DL Mbps\n2,9,4,8", {}),
        ("Cell,Period (min),MB\nN1,15,225\nN2,15,450\nS1,15,900", {}),
        ("cell,traffic\nN1,2 Mbps\nN2,4000 kbit/s\nS1,1 MB/s", {}),
        ("Cell,KPI,Value\nN1,UL Mbps,1\nN1,DL Mbps,2\nN2,DL Mbps,4\nS1,DL Mbps,8", {}),
        (
            "a,b,c\n25601,2,0\n25602,4,0\n51201,8,0",
            {"cell_column": "a", "column": "b", "unit": "Mbps"},
        ),
        ("Cell,QCI,Mbps\nN1,1,1\nN1,8,\nN1,9,1\nN2,7,1\nN2,8,1\nN2,9,2\nS1,9,8", {}),
        ("Cell,5QI,Mbps\nN1,8,1\nN1,9,1\nN1,Total,2\nN2,All,4\nS1,9,8", {}),
        ("PLMN ID,Bearer,N1,N2,S1\n1,a,1,1,1\n1,b,1,1,2\n2,a,0,2,5", {"unit": "Mbps"}),
        ("Cell,DRB.IPThpDl (kbit/s),DL Mbps\nN1,9,2\nN2,9,4\nS1,9,8", {}),
        ("Cell,Time,Mbps\nN1,2024-03-18 09:00,2\nN2,2024-03-18 21:00,4\nS1,2024-03-18 20:00,8", {}),
    ],
)
def test_the_busy_hour_is_read_however_it_is_written(read, text, keys):
    counters, warnings = read(text, **keys)
    np.testing.assert_allclose(counters.values, [[[2, 4, 8]]])
    assert (counters.is_load, counters.is_daily_mean, warnings) == (False, False, "")


@settings(max_examples=8)
@given(
    st.integers(0, 1000),
    st.sampled_from(["long", "date and hour", "by cell", "by hour"]),
    st.sampled_from([("Mbit/s", 1), ("kbps", 1000), ("GB", 3600 / 8000), ("Mbit", 3600)]),
)
def test_any_layout_unit_and_order_of_rows_gives_the_same_day(read, seed, layout, unit):
    (name, per_mbps), rng = unit, np.random.default_rng(seed)
    mbps = rng.uniform(0, 50, (24, 3))
    times = pd.date_range("2024-03-18", periods=24, freq="h", name="Start time")
    wide = pd.DataFrame(mbps * per_mbps, times, pd.Index(SITES["cell_id"], name="Cell name"))
    long = wide.stack().rename(f"DL volume ({name})").reset_index()
    start = long["Start time"].dt
    table = {
        "long": long,
        "date and hour": long.iloc[:, 1:].assign(Fecha=start.date, Hora=start.hour),
        "by cell": wide.add_suffix(f" [{name}]").reset_index(),
        "by hour": wide.set_axis(times.strftime("%H:%M")).T.reset_index().assign(Unit=name),
    }[layout]
    counters, warnings = read(table.sample(frac=1, random_state=seed).to_csv(index=False))
    np.testing.assert_allclose(counters.values, [mbps])
    assert not warnings


def test_quarter_hours_are_averaged_into_a_weekday_and_a_weekend(read):
    times = pd.date_range("2024-03-21", "2024-03-23 23:45", freq="15min")  # from a Thursday
    table = pd.DataFrame({"time": times, "cell": "N2", "MB": 112.5 * (times.day - 20 + times.hour)})
    counters, _ = read(table.to_csv(index=False))
    np.testing.assert_allclose(counters.values[:, :, 1], np.arange(24) + np.array([[1.5], [3]]))
    assert np.isnan(counters.values[:, :, [0, 2]]).all()


def test_daily_volumes_are_a_mean_and_not_the_busy_hour(read):
    counters, _ = read("Date,Cell,DL GB\n2024-03-18,N1,10.8\n2024-03-19,N1,32.4")
    assert counters.is_daily_mean
    assert counters.values[0, 0, 0] == pytest.approx(2)


@pytest.mark.parametrize(
    "text", ["Cell,DL PRB utilisation (%)\nN1,45", "Cell,load\nN1,0.45", "Cell,PRB usage\nN1,45%"]
)
def test_utilisation_is_a_load(read, text):
    counters, _ = read(text)
    assert counters.is_load
    assert counters.values[0, 0, 0] == pytest.approx(0.45)


def test_the_likeliest_column_is_the_cells_downlink_volume():
    ranked = ["DL Traffic Volume(GB)", "Total traffic (GB)", "Cell DL Throughput (Mbps)"]
    ranked += ["DL PRB Utilization (%)"]
    never = ["UL Traffic Volume(GB)", "DL User Throughput (Mbps)", "Availability (%)", "RRC users"]
    never += ["Max DL throughput (Mbps)", "PDCCH utilisation (%)", "DL UE Thp (kbps)"]
    for n in range(len(ranked) + 1):
        assert likeliest(never + ranked[n:][::-1], None) == ranked[n : n + 1]


def test_units_are_in_megabits():
    sizes = {"TB": 8e6, "GiB": 8 * 2**30 / 1e6, "Go": 8000, "kByte": 0.008, "volume_gb": 8000}
    sizes |= {"L.Thrp.bits.DL": 1e-6, "MBPS": 1, "MBps": 8, "Gb/s": 1000, "DLTrafficMbps": 1}
    assert {name: unit_in(name).size for name in sizes} == pytest.approx(sizes)


@pytest.mark.parametrize(
    ("header", "late_min", "form"),
    [
        ("End time", 59, "%Y-%m-%d %H:%M:59"),
        ("Hour ending", 60, "%H:%M"),
    ],
)
def test_an_end_time_closes_its_period(read, header, late_min, form):
    starts = pd.date_range("2024-03-22", periods=24, freq="h")  # a Friday
    ends = (starts + pd.Timedelta(minutes=late_min)).strftime(form)
    table = pd.DataFrame({header: ends, "cell": "N1", "GB": 0.45 * starts.hour})
    counters, warnings = read(table.to_csv(index=False))
    np.testing.assert_allclose(counters.values[:, :, 0], [np.arange(24)])
    assert not warnings


@pytest.mark.parametrize(("column", "size"), [("GB", 0.45), ("PRB usage (%)", 100)])
def test_an_impossible_value_leaves_a_gap_in_its_sum(read, column, size):
    rows = [f"{hour}:00,N1,{qci},{size * hour / 100}" for hour in range(24) for qci in (8, 9)]
    rows[6] = "3:00,N1,8,65535"
    counters, warnings = read("\n".join([f"time,cell,QCI,{column}", *rows]))
    np.testing.assert_allclose(counters.values[0, :, 0], np.arange(24) / 50)
    assert "could carry, which are left out: 1, for N1 (row 8)" in warnings


def test_hours_picked_out_give_the_busy_hour_and_no_curve(read):
    counters, warnings = read("Cell,Time,GB\nN1,08:00,0.9\nN1,20:00,1.8", period_minutes=60)
    np.testing.assert_allclose(counters.values[:, :, 0], [[4]])
    assert "only 2 of a day's 24 steps" in warnings


def test_unknown_cells_with_much_traffic_suggest_another_network(read):
    few, much = (read(f"Cell,Mbps\nN1,99\nX1,{mbps}")[1] for mbps in (1, 99))
    assert "(X1)" in few
    assert "demand.counters.sites" not in few
    assert "50% of the counters" in much
    assert "demand.counters.sites" in much


def test_each_fault_is_counted_and_named(read):
    rows = [f"{hour}:00,{cell},{hour},Mbps" for cell in ("N1", "N2", "S1") for hour in range(24)]
    rows[3], rows[29], rows[55] = "3:00,N1,-1,Mbps", "5:00,N2,NIL,Mbps", "7:00,S1,99,Erl"
    del rows[60]
    rows += ["9:00,N1,9,Mbps", "9:00,N2,11,Mbps", "9:00,X1,5,Mbps", "9:00,X2,5,Mbps"]
    counters, warnings = read("\n".join(["time,cell,traffic,unit", *rows]))
    expected = np.tile(np.arange(24.0), (3, 1)).T
    expected[9, 1] = 10
    np.testing.assert_allclose(counters.values[0], expected)
    for words in (
        "left out: 2 of 5 (X1, X2)",
        "negative values, which are left out: 1, for N1 (row 5)",
        "unknown unit (traffic Erl), which are left out: 1, for S1 (row 57)",
        "which count once: 1, for N1 (row 73)",
        "averaged with the first: 1, for N2 (row 74)",
        "gaps: 4 of 72 values, for N1, N2, S1",
    ):
        assert words in warnings


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("Cell,traffic\nN1,5", "Set demand.counters.unit"),
        ("Cell,Traffic (Gb)\nN1,5", "could be bits or bytes. Set demand.counters.unit"),
        ("Cell,Traffic (GB)\nN1,5", "Set demand.counters.period_minutes"),
        ("Cell,Time,GB\nN1,2024-03-18 09:00,2\nN1,2024-03-19 09:00,4", "period_minutes"),
        ("Cell,PRB utilisation (%)\nN1,0.5", 'unit to "share" or "%"'),
        ("Cell,load\nN1,40", "Set demand.counters.unit"),
        ("Cell,User throughput (Mbps)\nN1,5", "is about users"),
        ("Cell,DRB.IPThpDl (kbit/s)\nN1,5", "is about users"),
        ("Cell,E-UTRAN IP Throughput DL (Mbps)\nN1,5", "is about users"),
        ("N1 IP Thp (Mbps),N2 IP Thp (Mbps)\n5,6", "is about users"),
        ("Cell,Time,GB\nN1,08:00,2\nN1,20:00,4", "720 minutes apart.*period_minutes"),
        ("Cell,Time,GB\nN1,09:00,2\nN1,19:00,4", "600 minutes apart.*period_minutes"),
        ("Cell,Mbps\nN1,20000\nN2,40000\nS1,800", "could carry. Check demand.counters.unit"),
        ("Cell,LTE DL GB,NR DL GB\nN1,5,6", "Set demand.counters.column to one of: LTE DL GB, NR"),
        ("Cell,Mbps\nQ7,5", '"Cell" holds Q7. Set demand.counters.cell_column'),
        ("Cell,Availability (%)\nN1,99", "no column holds downlink traffic"),
        ("Cell,step,Mbps\nN1,0,1\nN1,1,2\nN1,2,3", "Set demand.counters.time_column"),
        ("Cell,Mbps\nN1,0", "holds no traffic"),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_key(read, text, remedy):
    with pytest.raises(InputError, match=remedy):
        read(text)


def test_a_profile_of_end_times_starts_a_period_earlier():
    table = pd.DataFrame({"End time": ["06:00", "12:00", "18:00", "00:00"], "load": [1, 2, 4, 3]})
    profile = read_traffic_profile(TrafficProfileSource(file=table, step_minutes=360), Inputs())
    assert profile.level.tolist() == [0.25, 0.5, 1, 0.75]


def test_a_profile_says_when_it_averages_several_cells():
    table = pd.DataFrame({"hour": [0, 12, 0, 12], "Cell": [7, 7, 8, 8], "load": [1, 3, 3, 5]})
    inputs = Inputs()
    profile = read_traffic_profile(TrafficProfileSource(file=table, step_minutes=720), inputs)
    assert profile.level.tolist() == [0.5, 1]
    (warning,) = inputs.notes.warnings
    assert '"Cell" (7, 8)' in warning
    assert "demand.counters" in warning
