import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from geoplan.planning.candidates import select_candidates

NONE = np.array([])


def chosen(area, feasible, excluded=NONE):
    found = select_candidates(area, np.array(feasible), np.array(excluded), grid_m=100)
    return np.column_stack([found.x_m, found.y_m])


def test_squares_outside_the_area_do_not_pull():
    area = shapely.box(0, 0, 200, 200) - shapely.box(100, 100, 200, 200)
    centres = [[50, 150], [50, 50], [150, 50]]
    assert chosen(area, [area]).tolist() == centres


def test_an_empty_neighbour_pulls_but_the_point_stays_in_its_square():
    area, lake = shapely.box(0, 0, 300, 100), shapely.box(200, 0, 300, 100)
    found = chosen(area, [area], [lake])
    assert found == pytest.approx(np.array([[50, 50], [200, 50]]), abs=0.1)
    assert found[1, 0] < 200


def test_a_line_offers_its_nearest_point():
    street = shapely.LineString([(-50, 20), (500, 20)])
    assert chosen(shapely.box(0, 0, 200, 100), [street]).tolist() == [[50, 20], [150, 20]]


@given(st.integers(0, 10_000))
def test_points_are_chosen_as_a_loop_over_squares_would(seed):
    lamps = np.random.default_rng(seed).uniform(1, 499, (30, 2))
    park = shapely.Point(250, 250).buffer(90)
    usable = lamps[shapely.distance(park, shapely.points(lamps)) > 0.06]
    held = {tuple(square) for square in (usable // 100).astype(int).tolist()}
    expected = []
    for i, j in held:
        around = {(a, b) for a in range(5) for b in range(5) if max(abs(a - i), abs(b - j)) == 1}
        aim = 100 * np.mean([(i, j), *(around - held)], axis=0) + 50
        own = usable[(usable // 100 == (i, j)).all(axis=1)]
        expected.append(own[np.hypot(*(own - aim).T).argmin()].tolist())
    found = chosen(shapely.box(0, 0, 500, 500), shapely.points(lamps), [park])
    assert sorted(found.tolist()) == sorted(expected)
