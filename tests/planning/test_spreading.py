import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from geoplan.model.grid import Grid, Pixels
from geoplan.planning.spreading import spread_points, spread_polygons

# Its edges cut through pixels, so that some of the area lies in pixels that are not its own.
AREA = shapely.box(0, 0, 93, 93)
GRID = Grid.covering(AREA.bounds, 10)
PIXELS = Pixels(GRID, shapely.contains_xy(AREA, *GRID.centres_m(*np.indices(GRID.shape))))

places = st.integers(-40, 260).map(lambda n: n / 2)
sizes = st.floats(0.1, 80)
counts = st.integers(0, 1000)


def spread(how, shapes, counts):
    return how(np.array(shapes, object), np.array(counts, float), AREA, PIXELS)


@given(st.lists(st.tuples(places, places, sizes, sizes, counts), max_size=6))
def test_polygons_bring_exactly_their_share_inside_the_area(rows):
    x, y, width, height, count = np.reshape(rows, (-1, 5)).T
    raster = spread(spread_polygons, shapely.box(x, y, x + width, y + height), count)

    def share(start, size):
        return (np.clip(start + size, 0, 93) - np.clip(start, 0, 93)) / size

    assert raster.sum() == pytest.approx((count * share(x, width) * share(y, height)).sum())
    assert not raster[~PIXELS.inside].any()


@given(st.lists(st.tuples(places, places, counts), max_size=12))
def test_no_point_in_the_area_is_lost(rows):
    x, y, count = np.reshape(rows, (-1, 3)).T
    raster = spread(spread_points, shapely.points(x, y), count)
    assert raster[PIXELS.inside].sum() == sum(n for *xy, n in rows if 0 <= min(xy) <= max(xy) <= 93)
    assert not raster[~PIXELS.inside].any()


def test_a_polygon_fills_its_pixels_evenly_and_a_tiny_one_is_a_point():
    raster = spread(
        spread_polygons, [shapely.box(0, 0, 30, 20), shapely.box(51, 1, 52, 2)], [12, 5]
    )
    expected = np.zeros(GRID.shape)
    expected[8:, :3], expected[9, 5] = 2, 5
    np.testing.assert_array_equal(raster, expected)


def test_a_multipoint_shares_its_count_and_an_edge_point_moves_to_the_nearest_pixel():
    raster = spread(spread_points, [shapely.MultiPoint([(5, 5), (92, 45), (200, 0)])], [9])
    assert (raster[9, 0], raster[5, 8], raster.sum()) == (3, 3, 6)
