import numpy as np
import pytest
import shapely

import geoplan
from geoplan.studies.coskun_town import cell_edges, coskun_town
from geoplan.studies.experiment import Run
from geoplan.studies.greedy_deployment import against_edges, grid_sweep, peak


def test_users_attach_only_to_cells_in_the_square():
    cells = geoplan.coverage(**coskun_town(0)).cells
    assert 0 < cells["in_area"].sum() < len(cells) == 30
    assert cells["users"][~cells["in_area"]].sum() == 0
    assert cells["counted"].equals(cells["in_area"])


@pytest.mark.parametrize("n_squares", [4, 1024])
def test_the_grid_divides_the_square_evenly(n_squares):
    assert len(geoplan.candidates(**coskun_town(0, n_squares=n_squares)).candidates) == n_squares


@pytest.mark.parametrize("n_places", [None, 5])
def test_a_cell_edge_is_equally_far_from_its_two_nearest_sites(n_places):
    tables = coskun_town(0)
    sites, middles = tables["sites"], cell_edges(tables, n_places).centroid.to_numpy()
    distance_m = np.sort(shapely.distance(middles[:, None], sites.geometry.to_numpy()[::3]))
    assert distance_m[:, 0] == pytest.approx(distance_m[:, 1])


def test_the_peak_is_that_of_a_real_plan_and_overstates_what_fresh_users_get():
    peak(found := Run(0), 30, n_squares=16)
    tables = coskun_town(0, n_squares=16)
    plan = geoplan.deploy(**tables, demand={"users": 30}, deploy={"capacity": "sampled"})
    capacity = plan.sampled.planned_after_mbps / plan.sampled.planned_before_mbps
    efficiency = capacity * plan.before.power_w / plan.after.power_w
    assert found["30 users: micros at the peak"] == len(plan.steps)
    assert found["30 users: efficiency gain, %"] == pytest.approx(100 * (efficiency - 1))
    assert found["30 users: efficiency gain for fresh users, %"] < 100 * (efficiency - 1)
    curve = found.points["efficiency"]["30 users"]
    assert max(curve, key=curve.get) == len(plan.steps)


def test_figures_on_a_few_places_are_marked_as_fitted():
    against_edges(run := Run(0), 10, n_sites=1)
    assert {name[-8:] for name in [*run.values, *run.points["capacity"]]} == {"(fitted)"}


@pytest.mark.thorough
def test_a_coarse_grid_is_less_efficient():
    grid_sweep(found := Run(0), squares=(4, 1024), n_sites=2)
    assert found["Efficiency, 4 squares against 1,024, %"] < 0


@pytest.mark.thorough
def test_the_lead_over_cell_edges_shrinks_for_fresh_users():
    against_edges(found := Run(0), n_sites=3)
    lead = found["Lead over cell edges, capacity, %"]
    assert lead > max(found["Lead over cell edges, capacity for fresh users, %"], 0)
