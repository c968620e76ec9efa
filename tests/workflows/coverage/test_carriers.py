"""How traffic is shared among carriers, and the loads' fixed point."""

import numba
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import geoplan
from geoplan.radio import loads
from geoplan.radio.loading import Loading
from tests import networks
from tests.networks import coverage, on_carriers

seeds, crowds = st.integers(0, 10_000), st.sampled_from([40, 200, 600, 2000])
few = settings(max_examples=5)
THREE = (796, 10), (1842.5, 20), (3500, 40)


def town(seed, users):
    rng = np.random.default_rng(seed)
    demand = {"file": networks.hot_spots(rng, 1600), "users": users, "rate_mbps": 1}
    return networks.masts(rng, 4, 1500), demand


@pytest.mark.thorough
@few
@given(seeds, crowds)
def test_two_like_carriers_carry_twice_the_traffic_at_the_same_loads(seed, users):
    cells, demand = town(seed, users)
    # Neither the law nor the walls depend on frequency.
    radio = {"model": "3gpp-36.814", "indoor_loss_db": 15}
    one = coverage(cells, demand=demand, radio=radio)
    both = on_carriers(cells, (1842.5, 10), (2140, 10))
    two = coverage(both, demand=demand | {"users": 2 * users}, radio=radio)
    assert two.network.served_mbps == pytest.approx(2 * one.network.served_mbps, rel=2e-3)
    for _, layer in two.cells.groupby("frequency_mhz"):
        np.testing.assert_allclose(layer["load"], one.cells["load"], rtol=0.01, atol=1e-3)


@few
@given(seeds, crowds, st.sampled_from(["low", "high", "lone"]))
def test_another_carrier_never_lowers_served_traffic(seed, users, kind):
    cells, demand = town(seed, users)
    lone = cells[:1].assign(
        site_id="S", x=networks.X_M, azimuth_deg=np.nan, eirp_dbm=35, height_m=6
    )
    more = {
        "low": on_carriers(cells[:6], (796, 5)),
        "high": on_carriers(cells, (2662, 20)),
        "lone": on_carriers(lone, (3500, 100)),
    }[kind]
    before, after = (coverage(own, demand=demand) for own in (cells, pd.concat([cells, more])))
    assert after.network.served_mbps >= before.network.served_mbps * (1 - 1e-4)


@few
@given(seeds, crowds)
def test_no_traffic_is_lost_beside_a_carrier_with_room(seed, users):
    cells, demand = town(seed, users)
    result = coverage(on_carriers(cells, *THREE), demand=demand | {"indoor_share": 0})
    load, rasters = np.append(result.cells["load"], np.inf), result.rasters
    has_room = np.zeros(rasters["users"].values.shape, bool)
    for mhz, _ in THREE:
        server, sinr_db = (
            rasters[f"carriers/{mhz}/{n}"].values for n in ("best_server", "sinr_db")
        )
        has_room |= (load[server] < 0.7) & (sinr_db > 0)
    # All that is lost can be laid at the door of the other pixels.
    lost_mbps = result.network.demand_mbps - result.network.served_mbps
    assert lost_mbps <= rasters["users"].values[~has_room].sum() + 0.002 * users


def test_a_narrow_carrier_is_not_overloaded_beside_an_empty_wide_one():
    cells, demand = town(0, 300)
    demand["indoor_share"] = 0
    narrow = on_carriers(cells.assign(eirp_dbm=66), (796, 5))
    assert coverage(narrow, demand=demand).network.served_mbps < 150
    both = coverage(pd.concat([narrow, on_carriers(cells, (2140, 20), (3500, 100))]), demand=demand)
    assert both.network.served_mbps > 0.995 * 300


@settings(few, max_examples=2)
@given(seeds, crowds)
def test_the_order_of_rows_and_the_threads_change_nothing(seed, users):
    cells, demand = town(seed, users)
    cells = on_carriers(cells, *THREE).assign(cell_id=range(36))
    found = []
    for n_threads, own in ((1, cells), (5, cells), (5, cells.sample(frac=1, random_state=seed))):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(numba.config, "NUMBA_NUM_THREADS", n_threads)
            result = coverage(own, pixel_m=20, demand=demand)
        found.append(result.cells.set_index("cell_id")["load"].sort_index())
    assert found[0].equals(found[1])
    np.testing.assert_allclose(found[2], found[0], rtol=0.005, atol=0.002)


@pytest.mark.thorough
@few
@given(seeds, crowds)
def test_the_fixed_point_is_the_same_from_idle_and_from_full_load(seed, users):
    cells, demand = town(seed, users)
    cells = on_carriers(cells, *THREE)
    from_full = coverage(cells, demand=demand)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Loading, "full", lambda floor: Loading(0 * floor, 0 * floor, floor))
        from_idle = coverage(cells, demand=demand)
    assert from_idle.network.served_mbps == pytest.approx(from_full.network.served_mbps, rel=1e-3)
    np.testing.assert_allclose(from_idle.cells["load"], from_full.cells["load"], 0.005, 0.002)


def test_overlapping_channels_interfere_by_the_share_that_overlaps():
    def sinr_db(other_mhz):
        cells = pd.DataFrame({"x": networks.X_M + np.array([-200, 200]), "y": networks.Y_M})
        cells = cells.assign(antenna="omni", tier="macro", height_m=30, eirp_dbm=70)
        cells = cells.assign(technology="LTE", frequency_mhz=[788, other_mhz], bandwidth_mhz=10)
        radio = {"model": "3gpp-36.814", "interference": "full"}
        return coverage(cells, radio=radio).rasters["carriers/788/sinr_db"].values[20, 15]

    assert sinr_db(793) - sinr_db(788) == pytest.approx(3.01, abs=0.02)
    assert sinr_db(798) - sinr_db(788) > 30


def test_cells_outside_the_area_are_as_busy_as_those_inside():
    cells, demand = town(0, 80)
    outside = cells.assign(x=cells["x"] + 1700, site_id=cells["site_id"] + "o")
    both = pd.concat([cells, outside], ignore_index=True)
    usual = coverage(both, demand=demand)
    like = usual.cells["load"][usual.cells["in_area"]].clip(0.1, 1).mean()
    stated, silent = (coverage(both, demand=demand, radio={"outside_load": n}) for n in (like, 0))
    assert usual.network.sinr_db.p50 == pytest.approx(stated.network.sinr_db.p50, abs=0.02)
    assert usual.network.sinr_db.p50 < silent.network.sinr_db.p50 - 0.1


@few
@given(seeds, st.sampled_from([500, 1500, 20_000]), st.sampled_from([1.4, 10]))
def test_loads_converge_around_a_swamped_cell_on_its_own_carrier(seed, users, width_mhz):
    cells, demand = town(seed, users)
    lone = on_carriers(
        cells[:1].assign(site_id="S", azimuth_deg=np.nan, eirp_dbm=40), (800, width_mhz)
    )
    result = coverage(pd.concat([cells, lone]), demand=demand)
    assert not any("converge" in text for text in result.warnings)


def test_sectors_that_tie_behind_their_mast_share_that_ground():
    cells = networks.masts(np.random.default_rng(0), 1, 0, electrical_tilt_deg=6)[:2]
    cells = cells.assign(azimuth_deg=[30, 150], cell_id=["a", "b"])
    for own in (cells, cells[::-1]):
        first, second = coverage(own, demand={"users": 60}).cells["load"]
        assert first == pytest.approx(second, rel=0.01)


def test_lte_and_nr_on_one_channel_and_antenna_are_one_cell():
    cells, demand = town(0, 200)
    both = coverage(pd.concat([cells.assign(technology="NR"), cells]), demand=demand)
    one = coverage(cells, demand=demand).network
    assert both.network.served_mbps == one.served_mbps
    assert both.network.power_w == pytest.approx(one.power_w)
    assert any("12 pairs of LTE and NR" in text for text in both.assumptions)


@pytest.mark.parametrize(
    ("carrier", "share"),
    [
        ({"earfcn": 38050}, 0.74),
        ({"earfcn": 3100}, 1),
        ({"band": "B39"}, 0.74),
        ({"band": "B30"}, 1),
        ({"band": "B38", "frequency_mhz": 2600}, 0.74),
        ({"band": "B38", "downlink_share": 0.6}, 0.6),
        ({"band": "2300"}, 0.74),
    ],
)
def test_a_band_s_number_tells_tdd_from_fdd(carrier, share):
    cells = coverage(town(0, 1)[0].drop(columns="frequency_mhz").assign(**carrier)).cells
    assert (cells["downlink_share"] == share).all()
    assert cells["assumed"].str.contains("downlink_share").all() == (share != 0.6)


@pytest.mark.parametrize(
    ("carrier", "technology"),
    [({"band": "n28"}, "NR"), ({"nr_arfcn": 152600}, "NR"), ({"band": "B28"}, "LTE")],
)
def test_a_band_or_channel_of_nr_names_the_technology(carrier, technology):
    cells = town(0, 1)[0].drop(columns=["frequency_mhz", "technology"]).assign(**carrier)
    assert set(coverage(cells).cells["technology"]) == {technology}


def test_a_network_that_points_upward_gets_a_warning():
    cells = town(0, 1)[0].assign(electrical_tilt_deg=-4)
    assert any("above the horizon" in text for text in coverage(cells).warnings)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"technology": "WiMAX"}, "unknown technology"),
        ({"electrical_tilt_deg": 80}, "tilt by over"),
        ({"frequency_mhz": 1845}, "jam themselves"),
    ],
)
def test_unlikely_cells_get_a_warning(changes, words):
    cells = town(0, 1)[0]
    odd = cells[:1].assign(frequency_mhz=2140).assign(**changes)
    assert not any(words in text for text in coverage(cells).warnings)
    assert any(words in text for text in coverage(pd.concat([cells, odd])).warnings)


def test_loads_that_do_not_converge_are_a_warning(monkeypatch):
    cells, demand = town(0, 400)
    assert not any("converge" in text for text in coverage(cells, demand=demand).warnings)
    monkeypatch.setattr(loads, "MOST_ITERATIONS", 2)
    assert any("did not converge" in text for text in coverage(cells, demand=demand).warnings)


@pytest.mark.parametrize(
    ("column", "value"),
    [
        ("electrical_tilt_deg", 120),
        ("tilt_deg", "steep"),
        ("beamwidth_deg", 0),
        ("vertical_beamwidth_deg", 200),
        ("mimo", "3x7"),
        ("bandwidth_mhz", 37),
        ("downlink_share", 1.5),
    ],
)
def test_an_impossible_value_names_its_file_row_and_column(column, value, tmp_path):
    cells = town(0, 1)[0].reindex(columns=[*town(0, 1)[0].columns.union([column])]).astype(object)
    cells.loc[4, column] = value
    cells.to_csv(tmp_path / "cells.csv", index=False)
    with pytest.raises(
        geoplan.InputError, match=rf"cells\.csv.*row 6.*{column.removesuffix('_mhz')}"
    ):
        coverage(tmp_path / "cells.csv")


def test_format_1_warns_of_the_carriers_and_tilts_that_it_ignores():
    cells = on_carriers(town(0, 1)[0], *THREE)
    assert any("format = 2" in text for text in coverage(cells, format=1).warnings)
    assert not any("format = 2" in text for text in coverage(cells).warnings)


@pytest.mark.thorough
def test_rio_branco_needs_every_band(real_data):
    project, area = real_data / "rio_branco.toml", {"pixel_m": 100}
    whole = geoplan.coverage(project, area=area)
    band = pd.cut(whole.cells["frequency_mhz"], [0, 1000, 2000, 2300, 3000, 4000])
    assert (whole.cells.groupby(band, observed=False)["served_mbps"].sum() > 200).all()
    for _, own in whole.cells.groupby(band, observed=False):
        rest = whole.cells.drop(own.index)
        without = geoplan.coverage(project, area=area, sites={"file": rest, "where": {}})
        print(own["frequency_mhz"].unique(), without.network.served_mbps, whole.network.served_mbps)
        assert without.network.served_mbps < whole.network.served_mbps
