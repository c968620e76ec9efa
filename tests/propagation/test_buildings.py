import geopandas as gpd
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from shapely import affinity

from geoplan.model.grid import Points
from geoplan.propagation.buildings import Buildings
from geoplan.propagation.buildings_rays import OUTSIDE_M, lines_of_sight
from tests.scenes import SOUTH_M, WEST_M, cells_at

USER_M = 1.5


def town(shapes, heights_m):
    return Buildings(
        np.array(shapes), np.array(heights_m, float), shapely.box(-1e7, -1e7, 1e7, 1e7)
    )


def sees(buildings, antenna, users):
    x_m, y_m = (np.array(v, float)[None] for v in zip(*users, strict=True))
    antennas, own = np.array([antenna], float), buildings.at(x_m, y_m)
    return lines_of_sight(buildings.index, antennas, x_m, y_m, USER_M, own)[0].tolist()


def shapely_sees(shapes, heights_m, antenna, user):
    """Cut the ground track with each footprint, and find the ray's height over what is cut."""
    mast, user = shapely.Point(antenna[:2]), shapely.Point(user)
    if (inside := shapely.contains(shapes, user)).any():
        track = shapely.LineString([user, mast])
        wall = track & shapes[np.argmax(heights_m * inside)].boundary
        if wall.is_empty:
            return False
        user = track.interpolate(user.distance(wall) + OUTSIDE_M)
    track = shapely.LineString([user, mast])
    ends, owner = shapely.get_coordinates(shapely.intersection(shapes, track), return_index=True)
    share = shapely.distance(shapely.points(ends), user) / track.length
    return bool((USER_M + share * (antenna[2] - USER_M) >= heights_m[owner]).all())


def random_blocks(rng):
    """Turned blocks that may overlap: plain, with a courtyard, L-shaped or in two parts."""
    shapes = []
    for _ in range(rng.integers(1, 25)):
        w, h = rng.uniform(8, 50, 2)
        cuts = [(0, 0, 0, 0), (2, 2, w - 2, h - 2), (3, 3, w, h), (3, 0, 5, h)]
        shape = shapely.box(0, 0, w, h) - shapely.box(*cuts[rng.integers(4)])
        shape = affinity.rotate(shape, rng.choice([0, rng.uniform(0, 360)]))
        shapes.append(affinity.translate(shape, *np.add(rng.uniform(0, 200, 2), [WEST_M, SOUTH_M])))
    return np.array(shapes), rng.uniform(3, 30, len(shapes))


@given(st.integers(0, 10**6))
def test_sight_and_indoors_agree_with_shapely(seed):
    rng = np.random.default_rng(seed)
    shapes, heights_m = random_blocks(rng)
    buildings = town(shapes, heights_m)
    corner = np.array([WEST_M, SOUTH_M])
    users, mast = corner + rng.uniform(-40, 280, (100, 2)), corner + rng.uniform(-60, 300, 2)
    users[:5, 0], users[5:10, 1] = mast  # paths along the grid
    roof_m = (heights_m * shapely.contains_xy(shapes, *mast)).max()
    antenna = (*mast, roof_m + rng.choice([1, rng.uniform(0.5, 30)]))
    expected = [shapely_sees(shapes, heights_m, antenna, user) for user in users]
    assert sees(buildings, antenna, users) == expected
    roofs_m = heights_m[:, None] * shapely.contains_xy(shapes[:, None], *users.T)
    assert buildings.roof_m(*users.T).tolist() == roofs_m.max(axis=0).tolist()


def test_a_shadow_ends_where_similar_triangles_put_it():
    # The ray falls 10 m in the 30 m to the far edge, and so 20 m in 60 m.
    block = town([shapely.box(20, -10, 30, 10)], [11.5])
    users = [(19, 0), (31, 0), (59.9, 0), (60.1, 0), (40, 30), (0, 0)]
    assert sees(block, (0, 0, 21.5), users) == [True, False, False, True, True, True]


def test_no_ray_slips_through_two_corners():
    assert sees(town([shapely.box(10, 10, 20, 20)], [30]), (0, 0, 5), [(30, 30)]) == [False]


def test_an_indoor_point_is_seen_at_its_outer_wall_and_not_at_a_shared_one():
    terrace = town([shapely.box(10, -5, 20, 5), shapely.box(20, -5, 30, 5)], [2, 20])
    assert sees(terrace, (0, 0, 40), [(15, 0), (25, 0)]) == [True, False]
    assert sees(terrace, (25, 30, 5), [(25, -4), (25, -6)]) == [True, False]


def test_a_roof_hides_only_what_is_below_its_edge():
    block = town([shapely.box(0, 0, 20, 20)], [20])
    users = [(-5, 10), (30, 10), (150, 10), (10, 10)]
    assert sees(block, (0.5, 10, 23), users) == [True, False, True, False]


def test_an_antenna_under_a_roof_looks_from_the_nearest_wall_that_is_not_shared():
    terrace = town([shapely.box(0, 0, 10, 20), shapely.box(10, 0, 20, 20)], [15, 15])
    cells = cells_at([9, 9, -3], [4, 4, 4], small=True, height_m=[6, 18, 6])
    x_m, y_m = terrace.viewpoints_m(cells)
    assert x_m == pytest.approx([8.6, 9, -3], abs=0.2)
    assert y_m == pytest.approx([-0.5, 4, 4])


def test_only_the_taller_roof_has_an_edge_along_a_shared_wall():
    terrace = town([shapely.box(0, 0, 10, 20), shapely.box(10, 0, 20, 20)], [10, 15])
    both, middle = np.arange(2), shapely.Point(10, 10)
    assert shapely.distance(terrace.roof_edges(both), middle) == pytest.approx([9.5, 0.5], abs=0.2)
    assert (shapely.distance(terrace.facades(both), middle) > 10).all()


def test_points_are_never_mistaken_for_earlier_ones():
    block = town([shapely.box(0, 0, 10, 10)], [10])
    for x_m in [5.0, 15.0] * 10:
        found, _ = block.locate(Points.scattered(np.array([x_m]), np.array([5.0])))
        assert found[0, 0] == (0 if x_m < 10 else -1)


def test_fitzrovias_facades_see_what_shapely_says(real_data):
    frame = gpd.read_file(real_data / "london" / "fitzrovia_buildings.geojson").to_crs(27700)
    shapes, rng = frame.make_valid(method="structure").to_numpy(), np.random.default_rng(0)
    heights_m = rng.uniform(6, 25, len(shapes))
    buildings, found, expected = town(shapes, heights_m), [], []
    for mast in rng.choice(shapely.get_coordinates(buildings.facades(np.arange(300))), 10):
        users = mast + rng.uniform(-40, 40, (100, 2))
        near = shapely.dwithin(shapely.Point(mast), shapes, 60)
        found += sees(buildings, (*mast, 9), users)
        expected += [shapely_sees(shapes[near], heights_m[near], (*mast, 9), u) for u in users]
    assert found == expected
    assert 50 < sum(found) < 950
