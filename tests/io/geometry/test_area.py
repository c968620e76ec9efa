import re

import geopandas as gpd
import pytest
import shapely
from pyproj import CRS, Geod

from geoplan import InputError
from geoplan.io.geometry.area import MOST_PIXELS, bounded_area, pixels_of, read_area
from geoplan.io.project.sources import AreaSettings
from geoplan.model.grid import Grid


def test_pixels_lie_on_multiples_of_their_size_and_count_by_their_centres():
    pixels = pixels_of(
        shapely.box(1004, 2004, 1034, 2026) - shapely.box(1012, 2012, 1018, 2018), 10
    )
    assert (pixels.grid.west_m, pixels.grid.north_m) == (1000, 2030)
    assert pixels.inside.tolist() == [[1, 1, 1, 0], [1, 0, 1, 0], [1, 1, 1, 0]]


def test_bounds_in_degrees_enclose_their_area_on_the_ground():
    bounds = (-0.2, 51.5, -0.1, 51.6)
    expected_m2, _ = Geod(ellps="WGS84").geometry_area_perimeter(shapely.box(*bounds))
    assert bounded_area(bounds, "EPSG:4326", CRS(27700)).area == pytest.approx(expected_m2, 1e-3)


def test_too_many_pixels_are_refused_with_a_size_that_fits():
    area = shapely.box(0, 0, 300e3, 200e3)
    with pytest.raises(InputError, match="300,000 x 200,000 pixels") as refusal:
        pixels_of(area, 1)
    grid = Grid.covering(area.bounds, int(re.search(r"pixel_m to (\d+)", str(refusal.value))[1]))
    assert 0.9 * MOST_PIXELS < grid.n_rows * grid.n_cols <= MOST_PIXELS


def test_an_area_smaller_than_a_pixel_is_refused():
    with pytest.raises(InputError, match="holds no pixel's centre"):
        pixels_of(shapely.box(-0.2, 51.5, -0.1, 51.6), 25)


def test_an_area_must_be_polygons(inputs):
    line = gpd.GeoDataFrame(geometry=[shapely.box(0, 0, 500, 500).boundary], crs=27700)
    with pytest.raises(InputError, match="row 1: this is not a polygon"):
        read_area(AreaSettings(file=line), inputs, None)
