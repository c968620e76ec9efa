import csv
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

import geoplan
from geoplan.propagation.p1812 import COASTAL, INLAND, SEA, Link, basic_loss_db
from geoplan.propagation.p1812.climate import anomaly_of, measure_zones
from geoplan.propagation.p1812.ducting import duct_db
from geoplan.propagation.p1812.geometry import roughness_m, survey
from geoplan.propagation.p1812.maths import normal_exceeded

RADIUS_KM = 6371 * 157 / (157 - 45)


def flat(length_km, n=101, zone=INLAND):
    return np.linspace(0, length_km, n), np.zeros(n), np.zeros(n), np.full(n, zone)


def free_space_db(length_km, frequency_mhz):
    return 92.4 + 20 * math.log10(frequency_mhz / 1000 * length_km)


@st.composite
def paths(draw):
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    n = draw(st.integers(3, 200))
    distance_km = np.r_[0, rng.uniform(0.5, 1.5, n - 1).cumsum()]
    distance_km *= 10 ** rng.uniform(-0.6, 2.7) / distance_km[-1]
    ground_m = rng.normal(0, 10 ** rng.uniform(-2, 1.5), n).cumsum()
    zone = rng.choice([SEA, COASTAL, INLAND], 4)[4 * np.arange(n) // n]
    link = Link(
        30 * 200 ** rng.random(),
        draw(st.sampled_from([1.0, 10.0, 50.0])),
        *10 ** rng.uniform(0, 2.5, 2),
        is_vertical=float(rng.integers(2)),
        latitude_deg=rng.uniform(-80, 80),
    )
    return distance_km, ground_m, rng.choice([0.0, 10.0], n) * rng.integers(2), zone, link


def test_the_validation_set(real_data):
    folder = real_data / "vectors" / "p1812"
    cases = list(csv.DictReader((folder / "cases.csv").read_text().splitlines()))
    results = {path.name: geoplan.link(path) for path in (folder / "profiles").iterdir()}
    found = [results[case["profile"]].cases[int(case["row"])].basic_loss_db for case in cases]
    assert len(cases) == 45
    assert found == pytest.approx([float(case["expected_lb_db"]) for case in cases], abs=0.001)


def test_a_short_clear_path_is_free_space():
    loss_db = basic_loss_db(*flat(1), Link(1000.0, tx_height_m=50.0, rx_height_m=50.0))
    assert loss_db == pytest.approx(92.4, abs=0.001)


@pytest.mark.parametrize("above_m", [-5, 0, 10, 60])
@pytest.mark.parametrize("kind", [1, 2], ids=["ground", "clutter"])
def test_a_knife_edge_by_hand(above_m, kind):
    profile = flat(4)
    profile[kind][25] = 100 + above_m - 1000 * 3000 / (2000 * RADIUS_KM)
    nu = above_m * math.sqrt(2 / 0.2998 * (1 / 1000 + 1 / 3000))
    edge_db = 6.9 + 20 * math.log10(math.hypot(nu - 0.1, 1) + nu - 0.1)
    expected_db = free_space_db(4, 1000) + edge_db + (1 - math.exp(-edge_db / 6)) * 10.08
    link = Link(1000.0, tx_height_m=100.0, rx_height_m=100.0)
    # Troposcatter takes a little off the deepest shadow.
    assert basic_loss_db(*profile, link) == pytest.approx(expected_db, abs=0.02)


def test_far_beyond_the_horizon_only_troposcatter_is_left():
    angle_mrad = 1000 * 400 / RADIUS_KM - 2000 * math.sqrt(0.02 / RADIUS_KM)
    expected_db = 190.1 + 25 * math.log10(2) + 20 * math.log10(400) + 0.573 * angle_mrad - 48.75
    link = Link(2000.0, tx_height_m=10.0, rx_height_m=10.0)
    assert basic_loss_db(*flat(400, 1001), link) == pytest.approx(expected_db, abs=0.01)


def test_an_end_near_the_coast_couples_into_a_sea_duct():
    path = survey(*flat(200)[:2], Link(2000.0, 1.0, 40.0, 40.0))
    far_db = duct_db(path, 2.0, 0.9, 500.0, 500.0)
    gain_db = 3 * math.exp(-0.25) * (1 + math.tanh(0.7))
    assert duct_db(path, 2.0, 0.9, 1.0, 500.0) == pytest.approx(far_db - gain_db)
    assert duct_db(path, 2.0, 0.7, 1.0, 500.0) == far_db


def test_an_end_at_sea_is_at_the_coast():
    link = Link(2000.0, 1.0, 40.0, 40.0)
    at_coast = link._replace(tx_coast_km=0.0, rx_coast_km=0.0)
    profile = flat(200, zone=SEA)
    assert basic_loss_db(*profile, link) == basic_loss_db(*profile, at_coast)


@pytest.mark.parametrize(("height_m", "share"), [(1.5, 1), (15.0, 0.5), (25.0, 0)])
def test_locations_vary_less_above_the_clutter(height_m, share):
    profile = flat(20)
    profile[2][-1] = 10
    link = Link(2000.0, rx_height_m=height_m)
    added_db = basic_loss_db(*profile, link._replace(location_percent=95.0))
    added_db -= basic_loss_db(*profile, link)
    assert added_db == pytest.approx(share * 1.645 * 0.568 * 100**0.28, abs=0.01)


def test_indoors_adds_a_median_and_a_spread():
    link = Link(2000.0)
    indoors = link._replace(location_percent=90.0, entry_loss_db=11.0, entry_sigma_db=6.0)
    added_db = basic_loss_db(*flat(20), indoors) - basic_loss_db(*flat(20), link)
    assert added_db == pytest.approx(11 + 1.2816 * math.hypot(6, 0.568 * 100**0.28), abs=0.01)


def test_two_points_are_no_profile():
    assert math.isnan(basic_loss_db(*flat(1, 2), Link(900.0)))


def test_zones_change_midway_between_points():
    zone = np.array([INLAND, INLAND, COASTAL, SEA, SEA, INLAND])
    assert measure_zones(np.array([0.0, 2, 4, 6, 8, 10]), zone) == pytest.approx((0.4, 5, 3))


@pytest.mark.parametrize(("latitude_deg", "percent"), [(-40.0, 10**1.07), (75.0, 4.17)])
def test_anomalies_at_sea_depend_on_latitude_alone(latitude_deg, percent):
    zones = measure_zones(np.arange(3.0), np.full(3, SEA))
    assert anomaly_of(zones, latitude_deg).beta0_percent == pytest.approx(percent)


@given(st.floats(1, 99))
def test_the_normal_deviate_matches_scipy(percent):
    assert normal_exceeded(percent) == pytest.approx(norm.isf(percent / 100), abs=0.00054)


@given(paths())
def test_horizons_match_a_plain_search_by_angle(case):
    x, h, _, _, link = case
    d, hts, hrs = x[-1], h[0] + link.tx_height_m, h[-1] + link.rx_height_m

    def elevation_mrad(rise_m, km):
        return 1000 * np.arctan(rise_m / (1000 * km) - km / (2 * RADIUS_KM))

    path = survey(x, h, link)
    from_tx, from_rx = (elevation_mrad(h[1:-1] - a, b[1:-1]) for a, b in ((hts, x), (hrs, d - x)))
    assert path.tx.horizon_mrad == pytest.approx(max(*from_tx, elevation_mrad(hrs - hts, d)))
    assert path.rx.horizon_mrad == pytest.approx(max(*from_rx, elevation_mrad(hts - hrs, d)))
    if from_tx.max() > elevation_mrad(hrs - hts, d):
        assert (path.tx.horizon, path.rx.horizon) == (from_tx.argmax() + 1, from_rx.argmax() + 1)
    surface_m = np.interp(
        x, [0, d], [hts - path.tx.ducting_height_m, hrs - path.rx.ducting_height_m]
    )
    between = slice(path.tx.horizon, path.rx.horizon + 1)
    assert roughness_m(x, h, path) == pytest.approx((h - surface_m)[between].max(), abs=1e-6)


@given(paths())
def test_the_loss_is_the_same_both_ways(case):
    distance_km, *arrays, link = case
    back = link._replace(tx_height_m=link.rx_height_m, rx_height_m=link.tx_height_m)
    turned = [values[::-1].copy() for values in (distance_km[-1] - distance_km, *arrays)]
    assert basic_loss_db(*turned, back) == pytest.approx(basic_loss_db(*case), abs=1e-4)


@given(paths())
def test_the_median_is_no_less_than_free_space(case):
    *arrays, link = case
    loss_db = basic_loss_db(*arrays, link._replace(time_percent=50.0))
    assert free_space_db(arrays[0][-1], link.frequency_mhz) - 1e-9 <= loss_db < 400


@given(paths())
def test_the_median_s_shortcuts_change_nothing(case):
    *arrays, link = case
    median_db, full_db = (
        basic_loss_db(*arrays, link._replace(time_percent=p)) for p in (50.0, 50 - 1e-8)
    )
    assert median_db == pytest.approx(full_db, abs=1e-4)


@given(paths())
def test_clutter_at_the_ends_is_no_obstacle(case):
    before_db = basic_loss_db(*case)
    case[2][[0, -1]] = 500
    assert basic_loss_db(*case) == before_db
