import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import geoplan
from geoplan.model.grid import Points
from geoplan.propagation.loss import CurveLoss
from geoplan.propagation.pathloss import hata
from geoplan.propagation.tr38901 import sight_probability, tr38901
from tests.scenes import cells_at


def law_38901(scenario, sight, mhz, mast_m, user_m=1.5):
    cells = cells_at([0], [0], small=scenario == "UMi", frequency_mhz=mhz, height_m=mast_m)
    return cells, lambda c: tr38901(
        c, user_height_m=user_m, is_rural=scenario == "RMa", sight=sight
    )


def loss_38901_db(distance_m, *case):
    cells, law_of = law_38901(*case)
    return law_of(cells).loss_db(np.array([float(distance_m)])).item()


@pytest.mark.parametrize(
    ("mhz", "environment", "expected_db"),
    [
        # 46.3 + 110.354 - 20.414 + 10.604, less 0.043 in a medium city or plus 3.001 in a centre.
        (1800, "urban", 146.80),
        (1800, "metropolitan", 149.84),
        # 69.55 + 77.283 - 20.414 + 10.604 - 0.016, less 9.943 in a suburb or 28.506 in the open.
        (900, "urban", 137.01),
        (900, "suburban", 127.06),
        (900, "rural", 108.50),
    ],
)
def test_hata_by_hand(mhz, environment, expected_db):
    cells = cells_at([0], [0], height_m=30, frequency_mhz=mhz)
    law = hata(cells, user_height_m=1.5, environment=environment)
    assert law.loss_db(np.array([2000.0])) == pytest.approx(expected_db, abs=0.01)


def test_hata_vectors(real_data):
    for row in pd.read_csv(real_data / "vectors" / "hata.csv").query("use == 1").itertuples():
        cells = cells_at([0], [0], height_m=row.h_bs_m, frequency_mhz=row.freq_mhz)
        own_db, large_db, medium_db = (
            hata(cells, user_height_m=row.h_ms_m, environment=name).loss_db(row.distance_m)
            for name in (row.environment.replace("open", "rural"), "metropolitan", "urban")
        )
        # Our suburbs and country are reckoned from a medium city; these rows', from a large one.
        found_db = own_db + (large_db - medium_db) * (row.city == "large")
        assert found_db == pytest.approx(row.ns3_loss_db, abs=0.1)


def test_tr38901_vectors(real_data):
    cases = pd.read_csv(real_data / "vectors" / "tr38901" / "expected.csv")
    assert len(cases) == 24
    for row in cases.itertuples():
        case = row.scenario, "los" if row.los else "nlos", 1000 * row.freq_ghz, row.h_bs_m
        assert loss_38901_db(row.d2d_m, *case) == pytest.approx(row.expected_loss_db, abs=0.01)


@pytest.mark.parametrize("scenario", ["UMa", "UMi", "RMa"])
def test_tr38901_agrees_with_pycraf(scenario):
    pathprof = pytest.importorskip("pycraf.pathprof")
    from astropy import units as u

    peer = {
        "UMa": pathprof.imt_urban_macro_losses,
        "UMi": pathprof.imt_urban_micro_losses,
        "RMa": pathprof.imt_rural_macro_losses,
    }[scenario]
    mast_m = {"UMa": 25, "UMi": 10, "RMa": 35}[scenario]
    for ghz, distance_m, user_m in np.random.default_rng(0).uniform(
        (0.6, 20, 1.5), (28, 4900, 10), (50, 3)
    ):
        found = peer(ghz * u.GHz, [distance_m] * u.m, h_bs=mast_m * u.m, h_ue=user_m * u.m)
        los_db, nlos_db, chance = (np.ravel(each.value)[0] for each in found)
        for sight, expected_db in (("los", los_db), ("nlos", nlos_db)):
            ours_db = loss_38901_db(distance_m, scenario, sight, 1000 * ghz, mast_m, user_m)
            assert ours_db == pytest.approx(expected_db, abs=0.02)
        cells, is_rural = law_38901(scenario, "los", 1, 1)[0], scenario == "RMa"
        ours = sight_probability(distance_m, cells, user_height_m=user_m, is_rural=is_rural)
        assert ours == pytest.approx(chance, abs=1e-4)


def test_mixed_sight_by_hand():
    chance = 0.18 + 0.82 * np.exp(-100 / 63)
    los_db, nlos_db, mixed_db = (
        loss_38901_db(100, "UMa", sight, 2000, 25) for sight in ("los", "nlos", "mixed")
    )
    assert los_db == pytest.approx(28 + 22 * np.log10(np.hypot(100, 23.5)) + 6.0206, abs=1e-3)
    assert mixed_db == pytest.approx(chance * los_db + (1 - chance) * nlos_db)


@given(
    st.sampled_from(["UMa", "UMi", "RMa"]),
    st.sampled_from(["los", "nlos", "mixed"]),
    st.floats(500, 30_000),
    st.floats(10, 60),
)
def test_a_curve_follows_its_law(scenario, sight, mhz, mast_m):
    cells, law_of = law_38901(scenario, sight, mhz, mast_m)
    distance_m, first = np.geomspace(0.1, 90_000, 64), np.zeros(1, np.int64)
    found_db = CurveLoss(cells, law_of).loss_db(
        Points.scattered(distance_m, 0 * distance_m), first, first
    )
    assert found_db[0] == pytest.approx(law_of(cells).loss_db(distance_m), abs=0.02)


def town(tier, **radio):
    site = {"x": 400_000, "y": 300_000, "tier": tier, "height_m": 25, "frequency_mhz": 2000}
    area = {"bounds": [400_000, 300_000, 402_000, 302_000], "pixel_m": 50}
    return geoplan.coverage(crs="EPSG:27700", sites=pd.DataFrame([site]), area=area, radio=radio)


@pytest.mark.parametrize("sight", ["los", "nlos", "mixed"])
def test_a_model_for_each_tier_and_walls(sight):
    radio = {"small_model": "3gpp-38.901", "line_of_sight": sight, "walls": "low-loss"}
    distance_m = np.hypot(25, 50 * np.arange(40) + 25)
    small_db, macro_db = (
        town(tier, **radio).rasters["path_loss_db"].values[-1] for tier in ("small", "macro")
    )
    umi_db = np.array([loss_38901_db(each, "UMi", sight, 2000, 25) for each in distance_m])
    # 5 - 10 log10(0.3 * 10**-0.24 + 0.7 * 10**-1.3) through the wall, and 0.5 * 25 / 3 inside.
    assert small_db == pytest.approx(umi_db + 15.99, abs=0.01)
    assert macro_db == pytest.approx(128.1 + 37.6 * np.log10(distance_m / 1e3) + 15.99, abs=0.01)


def test_a_model_out_of_its_range_warns_once_with_the_share_of_links():
    assert not town("macro").warnings
    site = pd.DataFrame([{"x": 400_000, "y": 300_000, "height_m": 40}])
    area = {"bounds": [400_000, 300_000, 402_000, 302_000], "pixel_m": 20}
    result = geoplan.coverage(
        crs="EPSG:27700", sites=site, area=area, radio={"model": "cost231-hata"}
    )
    (warning,) = result.warnings
    share = float(re.search(r"([\d.]+)% of its serving links", warning)[1])
    assert share == pytest.approx(100 * np.pi / 16, abs=0.2)  # a quarter circle of 1 km, in 4 km2
    assert "distance of 1,000 to 20,000 m" in warning


def test_a_rural_user_is_less_deep_indoors():
    radio = {"model": "3gpp-38.901", "environment": "rural"}
    outside_db, inside_db = (
        town("macro", **radio, **walls).rasters["path_loss_db"].values
        for walls in ({}, {"walls": "low-loss"})
    )
    depth_m = np.random.default_rng(0).uniform(0, 10, (2, 100_000)).min(axis=0).mean()
    assert inside_db - outside_db == pytest.approx(11.825 + 0.5 * depth_m, abs=0.02)


@pytest.mark.parametrize(("sight", "warns"), [("los", False), ("nlos", True), ("mixed", True)])
def test_rma_reaches_past_5_km_only_in_sight_and_a_few_links_are_not_none(sight, warns):
    site = pd.DataFrame([{"x": 400_000, "y": 300_000, "height_m": 60, "frequency_mhz": 800}])
    # Only the far corner's pixel, of 72 x 72, is beyond 5 km.
    area = {"bounds": [399_950, 299_950, 403_550, 303_550], "pixel_m": 50}
    site[["x", "y"]] -= 20
    radio = {"model": "3gpp-38.901", "environment": "rural", "line_of_sight": sight}
    result = geoplan.coverage(crs="EPSG:27700", sites=site, area=area, radio=radio)
    assert any("0.02% of its serving links" in each for each in result.warnings) == warns
    assert len(result.warnings) == warns
