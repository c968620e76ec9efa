"""From counters to demand, judged by coverage."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import geoplan
from geoplan.io.project.file import load_project
from geoplan.scene.scene import Scene
from tests import networks
from tests.networks import X_M, Y_M, coverage, project

BANDS = (796, 10), (1842.5, 20), (3500, 40)
#: Mirror images, which each serve half of the area.
PAIR = pd.DataFrame({"cell_id": ["W", "E"], "x": [X_M - 200, X_M + 200], "y": Y_M, "eirp_dbm": 60})
SMALL = {"side_m": 800, "pixel_m": 50}


def town(seed, n_bands=3, users=300):
    rng = np.random.default_rng(seed)
    cells = networks.on_carriers(networks.masts(rng, 4, 1500), *BANDS[:n_bands])
    cells["cell_id"] = [f"C{n}" for n in range(len(cells))]
    return cells, {"file": networks.hot_spots(rng, 1600), "users": users, "rate_mbps": 1}


def counters(cells, values, column="DL traffic (Mbit/s)", **keys):
    return {"counters": {"file": pd.DataFrame({"cell": cells, column: values})} | keys}


def error(found, wanted):
    return abs(found - wanted).sum() / wanted.sum()


def day(**curves):
    table = pd.DataFrame(curves).assign(hour=np.arange(4) * 6)
    return {"file": table, "unit": "Mbit/s"}


def scene_of(cells, **tables):
    return Scene.read(load_project(None, project(cells, **SMALL, **tables)))


@settings(max_examples=2)
@example(1, 3, 600, False)
@example(2, 2, 200, True)
@given(st.integers(0, 10_000), st.integers(1, 3), st.sampled_from([60, 400, 1500]), st.booleans())
def test_each_cell_gets_back_what_a_hidden_demand_gave_it(seed, n_bands, users, is_load):
    cells, hidden = town(seed, n_bands, users)

    def measured(result):
        return 100 * result.cells["load"].clip(upper=1) if is_load else result.cells["served_mbps"]

    wanted = measured(coverage(cells, pixel_m=100, demand=hidden))
    keys = {"unit": "%" if is_load else "Mbit/s"}
    result = coverage(
        cells, pixel_m=100, demand=counters(cells["cell_id"], wanted, "value", **keys)
    )
    assert error(measured(result), wanted) < 0.03
    stated = result.summary()["counters"]["error"]
    assert stated == pytest.approx(error(measured(result), wanted), abs=2e-3)


def test_the_prior_places_traffic_within_a_cell_and_the_counters_set_its_amount():
    people = pd.DataFrame({"x": X_M + np.array([-325, -125]), "y": Y_M + 25, "n": [1, 3]})
    demand = {"file": people, "column": "n", "users": 999, "rate_mbps": 2}
    result = coverage(PAIR, **SMALL, demand=demand | counters(["W", "E"], [4, 1], scale=2))
    west, east = np.hsplit(result.rasters["users"].values, 2)
    np.testing.assert_allclose(west[west > 0], [1, 3], rtol=1e-3)
    np.testing.assert_allclose(east, 1 / east.size, rtol=1e-3)
    assert result.cells["counter_mbps"].tolist() == [4, 1]
    warnings = "\n".join(result.warnings)
    assert "demand.users is not used" in warnings
    assert "demand.file has nobody, so it is spread evenly over what they serve: 1 (E)" in warnings


def test_scale_multiplies_the_demand_of_every_place_and_step():
    source = day(W=[5, 20, 8, 2], E=[4, 15, 12, 2]) | {"unit": "%"}
    today, grown = (scene_of(PAIR, demand={"counters": source | {"scale": n}}) for n in (1, 6))
    np.testing.assert_allclose(grown.demand.users, 6 * today.demand.users, rtol=1e-5)
    np.testing.assert_allclose(grown.profile.users_at(2), 6 * today.profile.users_at(2), rtol=1e-5)
    assert grown.notes.figures == today.notes.figures


def test_a_cell_with_no_counters_has_the_density_of_the_rest():
    result = coverage(PAIR, **SMALL, demand=counters(["W"], [4]))
    np.testing.assert_allclose(result.cells["served_mbps"], 4, rtol=1e-3)
    assert any("have no counters: 1 (E)" in warning for warning in result.warnings)


def test_the_strongest_carrier_alone_takes_its_sectors_whole_traffic():
    cells = networks.on_carriers(PAIR.assign(site_id=["W", "E"]), *BANDS[:2])
    cells = cells.assign(cell_id=["W8", "E8", "W18", "E18"], eirp_dbm=[60, 60, 30, 30])
    demand = counters(cells["cell_id"], [1, 2, 3, 5])
    result = coverage(cells, **SMALL, demand=demand, radio={"carriers": "strongest"})
    np.testing.assert_allclose(result.cells["served_mbps"], [4, 7, 0, 0], atol=0.01)
    assert any("strongest: 2 (W18, E18)" in warning for warning in result.warnings)


def test_more_than_a_cell_can_carry_is_reported():
    result = coverage(PAIR, **SMALL, demand=counters(["W", "E"], [400, 2]))
    assert result.summary()["counters"]["unmatched_cells"] == ["W"]
    assert result.network.demand_mbps == pytest.approx(402, rel=0.1)
    assert any("No demand gives every cell its counters" in each for each in result.warnings)


def test_cells_on_the_edge_bring_only_their_share():
    x_m, y_m = np.meshgrid(np.arange(-4, 5) * 400, np.arange(-4, 5) * 400)
    grid = pd.DataFrame({"x": X_M + x_m.ravel(), "y": Y_M + y_m.ravel(), "eirp_dbm": 60})
    grid["cell_id"] = [f"C{n}" for n in grid.index]
    # The area holds one whole square, four halves and four quarters.
    for edge, n_squares in ("auto", 4), ("inside", 9):
        demand = counters(grid["cell_id"], 2, edge=edge)
        result = coverage(grid, **SMALL, demand=demand)
        assert result.network.demand_mbps == pytest.approx(2 * n_squares, rel=0.01)


def test_each_place_follows_its_own_curve():
    west, east = [1, 6, 2, 0], [1, 0, 3, 9]
    scene = scene_of(PAIR, demand={"counters": day(W=west, E=east), "rate_mbps": 1})
    profile = scene.profile
    assert profile.labels == ["00:00", "06:00", "12:00", "18:00"]
    np.testing.assert_allclose(profile.level, np.add(west, east) / 9, atol=1e-3)
    np.testing.assert_allclose(profile.users_at(3), scene.demand.users, rtol=1e-4)
    for step in range(4):
        users = scene.pixels.unpack(profile.demand_at(step, scene.demand).users, outside=0)
        halves = [half.sum() for half in np.hsplit(users, 2)]
        np.testing.assert_allclose(halves, [west[step], east[step]], atol=1e-3)


def test_a_quiet_hour_gets_its_own_utilisation_back():
    source = day(W=[20, 80, 30, 10], E=[15, 70, 60, 10]) | {"unit": "%"}
    scene = scene_of(PAIR, demand={"counters": source})
    users, (x_m, y_m) = scene.profile.users_at(0).ravel(), scene.pixels.points.positions_m()
    points = pd.DataFrame({"x": x_m.ravel(), "y": y_m.ravel(), "n": users})
    result = coverage(PAIR, **SMALL, demand={"file": points, "column": "n"})
    np.testing.assert_allclose(result.cells["load"], [0.2, 0.15], rtol=0.01)


def test_a_daily_volume_is_raised_to_the_busy_hour_by_the_profile():
    demand = counters(["W", "E"], [10.8, 21.6], "GB per day") | {"profile": [0.25, 0.25, 1, 0.5]}
    demand = scene_of(PAIR, demand=demand).demand
    assert demand.users.sum() * demand.rate_mbps == pytest.approx((1 + 2) / 0.5, rel=1e-3)


def test_tiles_keep_the_fit_of_a_coarser_overview(monkeypatch):
    monkeypatch.setattr("geoplan.scene.large.overview._OVERVIEW_PIXELS", 100)
    tables = project(PAIR, 800, 25, demand=counters(["W", "E"], [5, 1]))
    tables["area"]["tile_pixels"] = 20
    result = geoplan.coverage(**tables)
    np.testing.assert_allclose(result.cells["served_mbps"], [5, 1], rtol=0.01)
    assert any("fitted on pixels of 100 m" in warning for warning in result.warnings)


def test_a_plan_and_its_scenarios_keep_the_demand_that_was_measured(tmp_path):
    demand = counters(["W", "E"], [25, 2]) | {"rate_mbps": 1}
    deploy = {"max_sites": 1, "scenarios": [{}, {"users": 54}]}
    plan = geoplan.deploy(**project(PAIR, **SMALL, demand=demand, deploy=deploy))
    same, double = (plan.rasters[f"scenarios/users_{n}"].values for n in (1, 2))
    np.testing.assert_allclose(same, plan.rasters["users"].values, rtol=1e-5)
    np.testing.assert_allclose(double, 2 * same, rtol=0.01)
    assert len(plan.deployment) == 1
    again = coverage(plan.network, **SMALL, demand=demand)
    np.testing.assert_allclose(again.rasters["users"].values, same, rtol=1e-3)


def test_a_plan_that_removes_cells_is_judged_on_the_network_that_was_measured(tmp_path):
    demand = counters(["W", "E"], [3, 1])
    dimension = {"small_cells": False, "method": "greedy"}
    tables = project(PAIR, 800, 200, demand=demand, dimension=dimension)
    plan = geoplan.dimension(**tables, candidates={"grid_m": 800})
    assert len(plan.network) == 1
    plan.network.to_csv(network := tmp_path / "network.csv", index=False)
    PAIR.to_csv(tmp_path / "sites.csv", index=False)
    demand["counters"]["sites"] = str(tmp_path / "sites.csv")
    again = coverage(network, side_m=800, pixel_m=200, demand=demand).network
    assert again.demand_mbps == pytest.approx(4, rel=1e-3)
    assert again.served_mbps == pytest.approx(plan.after.served_mbps, rel=1e-3)
    assert again.drawn_w == pytest.approx(plan.after.drawn_w, rel=1e-3)


def test_operate_fits_without_planned_cells_and_says_when_it_has_one_curve():
    planned = pd.DataFrame({"cell_id": ["New"], "x": X_M - 300, "y": Y_M + 200, "eirp_dbm": 60})
    demand = {"counters": day(W=[1, 6, 2, 0], E=[1, 0, 3, 9])}
    operate = {"deployment": planned, "association": "strongest", "method": "all-on"}
    result = geoplan.operate(**project(PAIR, **SMALL, demand=demand, operate=operate))
    assert [step.demand_mbps for step in result.steps] == pytest.approx([2, 6, 5, 9], abs=0.01)
    assert any("the whole network's daily curve" in warning for warning in result.warnings)
    assert not any("no counters" in warning for warning in result.warnings)
