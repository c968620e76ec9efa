"""Plans made by regions: against the plan made whole, against their limits, and by `coverage`."""

from functools import cache

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import geoplan
from geoplan.model.errors import InputError
from tests.networks import hot_spots, masts, on_carriers, project

REGIONS, TILES = {"region_cells": 30}, {"region_cells": 30, "tile_pixels": 32}
SIDE_M = 3200


def town(area=None, users=420, **tables):
    """Return 16 masts on two carriers, whose hot spots overload them."""
    rng = np.random.default_rng(1)
    cells = on_carriers(masts(rng, 16, SIDE_M), (806, 10), (1842.5, 10))
    demand = {"file": hot_spots(rng, SIDE_M, 3000), "users": users, "rate_mbps": 2}
    found = project(cells, SIDE_M, 50, candidates={"grid_m": 200})
    found["area"] |= area or {}
    return found | tables | {"demand": demand | tables.get("demand", {})}


def judged(network, area=None, **demand):
    return geoplan.coverage(**town(area, **demand) | {"sites": network}).network


def deployed(area=REGIONS, **deploy):
    deploy = {"objective": "served-traffic", "equipment": "micro-5w"} | deploy
    return geoplan.deploy(**town(area, deploy=deploy))


def gain_mbps(result):
    return result.after.served_mbps - result.before.served_mbps


@cache
def twelve_sites():
    return deployed(max_sites=12)


def test_regions_keep_the_gain_of_the_whole_and_its_limit_on_sites():
    found, whole = twelve_sites(), deployed({}, max_sites=12, search="quick")
    assert any("4 overlapping regions" in own for own in found.assumptions)
    assert not any("regions" in own for own in whole.assumptions)
    assert (len(found.steps), found.stop) == (12, "site-limit")
    assert gain_mbps(found) > 0.95 * gain_mbps(whole) > 0
    assert sum(step.gain for step in found.steps) == pytest.approx(gain_mbps(found))
    assert judged(found.network).served_mbps == pytest.approx(found.after.served_mbps, rel=1e-3)


def test_a_budget_a_spacing_and_a_forced_site_hold_across_regions():
    first = twelve_sites().deployment[:1]
    budget = 6.5 * first["cost"].iloc[0]
    found = deployed(budget=budget, min_spacing_m=700, forced=[first[["geometry"]]])
    assert (len(found.steps), found.stop) == (6, "budget")
    assert found.deployment["forced"].tolist() == [True] + [False] * 5
    assert pdist(found.deployment.get_coordinates()).min() >= 700


@pytest.mark.parametrize(("objective", "target"), [("served-traffic", 1.15), ("user-rate", 1.5)])
def test_a_target_is_met_on_the_whole_area_with_little_to_spare(objective, target):
    found = deployed(objective=objective, target=target)
    today = found.steps[0].value - found.steps[0].gain
    assert (found.stop, found.shortfall) == ("target", None)
    assert found.steps[-3].value < target * today <= found.steps[-1].value


def test_an_area_too_large_to_hold_is_planned_and_judged_in_tiles(monkeypatch, tmp_path):
    whole = twelve_sites()
    monkeypatch.setattr("geoplan.scene.large.overview._OVERVIEW_PIXELS", 1100)
    monkeypatch.setattr("geoplan.io.geometry.area.MOST_PIXELS", 2000)
    found = deployed(TILES, max_sites=12)
    assert gain_mbps(found) == pytest.approx(gain_mbps(whole), rel=0.05)
    assert judged(found.network, TILES).served_mbps == pytest.approx(
        found.after.served_mbps, rel=3e-3
    )
    assert found.rasters["after/sinr_db"].values.shape == (64, 64)
    assert found.at(found.deployment.geometry)["cell_id"].notna().all()
    assert (found.save(tmp_path / "plan") / "after" / "sinr_db.tif").is_file()


def test_a_setting_that_needs_the_whole_area_is_refused_at_once_if_that_is_too_large():
    with pytest.raises(InputError, match=r"with deploy\.refine, .* too many to hold .* Leave that"):
        deployed({"pixel_m": 0.25}, refine=True)
    found = deployed(refine=True, max_sites=0)
    assert any("deploy.refine, the area is planned whole" in own for own in found.warnings)


@pytest.mark.parametrize("area", [REGIONS, pytest.param(TILES, marks=pytest.mark.thorough)])
def test_tuning_keeps_its_limit_on_changes_and_its_users(area):
    found = geoplan.tune(
        **town(area, tune={"max_changes": 10, "change": "tilt", "trials": 0, "effort": 0})
    )
    assert found.changes["rank"].nunique() == len(found.steps) == 10
    assert found.gain > 0.01
    assert found.after.covered >= found.before.covered - 1e-5
    assert found.steps[-1].value == pytest.approx(found.after.served_mbps, rel=1e-3)
    assert judged(found.network).served_mbps == pytest.approx(found.after.served_mbps, rel=3e-3)


@pytest.mark.thorough
def test_tuning_by_regions_keeps_the_gain_of_the_whole():
    found, whole = (geoplan.tune(**town(a, tune={"trials": 1, "effort": 0})) for a in (REGIONS, {}))
    assert found.gain > 0.9 * whole.gain
    assert min(found.unseen_gains) > 0


@pytest.mark.parametrize("area", [REGIONS, pytest.param(TILES, marks=pytest.mark.thorough)])
def test_a_schedule_keeps_the_rules_over_the_whole_area(area, tmp_path):
    levels, rules = [0.1, 0.4], {"coverage_layer": False}
    found, whole = (
        geoplan.operate(**town(own, users=200, demand={"profile": levels}, operate=rules))
        for own in (area, {})
    )
    print(found.saving, whole.saving)
    assert found.saving > 0.7 * whole.saving > 0
    for step, level in zip(found.steps, levels, strict=True):
        network = judged(found.cells_at(step.step), users=200 * step.level)
        assert network.served_mbps == pytest.approx(step.served_mbps, rel=2e-3), level
        awake = found.cells["cell_id"].isin(found.cells_at(step.step)["cell_id"])
        asleep_w = 0.25 * found.cells["max_power_w"][~awake].sum()
        assert network.drawn_w + asleep_w == pytest.approx(step.power_w, rel=5e-3)
        assert step.served_mbps >= (1 - 5e-4) * step.always_on_mbps
        assert step.coverage_kept >= 0.99
    assert found.at(found.cells.geometry[:2], when=0)["cell_id"].notna().all()
    found.save(tmp_path / "sleep", report=area is TILES)


@pytest.mark.parametrize(
    ("area", "actions"),
    [
        (REGIONS, ["small-cell"]),
        pytest.param(
            REGIONS, ["small-cell", "tune", "macro", "carrier"], marks=pytest.mark.thorough
        ),
        pytest.param(TILES, ["small-cell", "tune"], marks=pytest.mark.thorough),
    ],
)
def test_a_roll_out_meets_each_year_within_the_whole_area_s_limits(area, actions, tmp_path):
    rollout = {"years": 2, "growth": 0.3, "target": 0.95, "max_builds": 25}
    rollout["actions"] = actions
    found = geoplan.rollout(**town(area, users=230, rollout=rollout))
    assert found.shortfall is None
    builds = found.actions[found.actions["action"] != "tune"]
    assert 0 < builds.groupby("year").size().max() <= 25
    for year in found.years:
        network = judged(found.networks[year.year], users=230 * 1.3**year.year)
        assert network.served_mbps == pytest.approx(year.network.served_mbps, rel=3e-3)
        assert 0.95 <= year.network.served_mbps / year.network.demand_mbps < 0.97
    found.save(tmp_path / "years", report=area is TILES)


def test_a_limit_on_builds_holds_over_all_the_regions_together():
    rollout = {"years": 1, "target": 0.95, "max_builds": 3, "actions": "small-cell"}
    found = geoplan.rollout(**town(REGIONS, users=250, rollout=rollout))
    assert len(found.actions) == 3
    assert "rollout.max_builds allows no more" in found.shortfall
