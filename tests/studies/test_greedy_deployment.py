import numpy as np
import pytest
import shapely

import geoplan
from geoplan.studies.coskun_town import cell_edges, coskun_town
from geoplan.studies.greedy_deployment import against_edges, grid_sweep, peak


def ours(found):
    return {name: value for name, (_, value) in found.items()}


@pytest.mark.parametrize("n_squares", [4, 1024])
def test_the_grid_divides_the_square_evenly(n_squares):
    assert len(geoplan.candidates(**coskun_town(0, n_squares=n_squares)).candidates) == n_squares


def test_a_cell_edge_is_equally_far_from_its_two_nearest_sites():
    sites = coskun_town(0)["sites"]
    middles = cell_edges(sites).centroid.to_numpy()
    distance_m = np.sort(shapely.distance(middles[:, None], sites.geometry.to_numpy()[::3]))
    assert distance_m[:, 0] == pytest.approx(distance_m[:, 1])


def test_the_peak_is_that_of_a_real_plan_and_overstates_what_fresh_users_get():
    found = ours(peak(0, 30, n_squares=64))
    tables = coskun_town(0, n_squares=64)
    plan = geoplan.deploy(**tables, demand={"users": 30}, deploy={"capacity": "sampled"})
    capacity = plan.sampled.planned_after_mbps / plan.sampled.planned_before_mbps
    efficiency = capacity * plan.before.power_w / plan.after.power_w
    assert found["30 users: micros at the peak"] == len(plan.steps)
    assert found["30 users: efficiency gain, %"] == pytest.approx(100 * (efficiency - 1))
    assert found["30 users: efficiency gain for fresh users, %"] < 100 * (efficiency - 1)


@pytest.mark.thorough
def test_a_coarse_grid_is_less_efficient():
    found = ours(grid_sweep(0, (4, 1024), n_sites=2))
    assert found["Efficiency, 4 squares against 1,024, %"] < 0


@pytest.mark.thorough
def test_the_lead_over_cell_edges_shrinks_for_fresh_users():
    found = ours(against_edges(0, n_sites=3))
    lead = found["Greatest capacity, grid above edges, %"]
    assert lead > max(found["Greatest capacity for fresh users, grid above edges, %"], 0)
