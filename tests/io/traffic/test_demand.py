import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import CRS
from rasterio.transform import Affine

from geoplan import InputError
from geoplan.io.geometry.area import pixels_of
from geoplan.io.inputs import Inputs
from geoplan.io.project.demand import DemandSettings
from geoplan.io.traffic.demand import read_demand

X, Y = 530_000, 180_000


def box(west, south, east, north):
    return shapely.box(X + west, Y + south, X + east, Y + north)


AREA = box(0, 0, 1000, 1000)
HALVES = [box(0, 0, 500, 1000), box(500, 0, 1000, 1000)]


def users(**settings):
    """Return the users in each of the area's 20 x 20 pixels."""
    pixels = pixels_of(AREA, 50)
    demand = read_demand(DemandSettings(**settings), "demand", Inputs(), AREA, pixels, CRS(27700))
    return pixels.unpack(demand.users, outside=0)


def layer(shapes, **columns):
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=27700)


def joined(shapes, zones, rows):
    join = {"file": pd.DataFrame(rows, columns=["zone", "n"]), "on": "zone"}
    return users(file=layer(shapes, zone=zones), join=join, column="n")


def geotiff(folder, counts, west, north, size, crs="EPSG:27700", nodata=None):
    path, (height, width) = folder / "counts.tif", counts.shape
    transform = Affine(size, 0, west, 0, -size, north)
    with rasterio.open(
        path, "w", "GTiff", width, height, 1, crs, transform, "float64", nodata
    ) as f:
        f.write(counts, 1)
    return path


def test_without_a_file_users_are_spread_evenly():
    assert users(users=800) == pytest.approx(np.full((20, 20), 2))


def test_users_scales_the_counts_and_keeps_their_shape():
    found = users(file=layer(HALVES, n=[10, 30]), column="n", users=800)
    assert found == pytest.approx(np.tile(np.repeat([1, 3], 10), (20, 1)))


@settings(max_examples=12)
@given(st.lists(st.integers(1, 999), unique=True, max_size=6), st.randoms())
def test_a_join_conserves_the_total_whatever_the_zones_and_the_order(cuts, random):
    edges = [0, *sorted(cuts), 1000]
    strips = [box(edges[n], 0, edges[n + 1], 1000) for n in range(len(cuts) + 1)]
    rows = [(f"Z{n}", random.randint(1, 5000)) for n in range(len(strips))]
    table = random.sample([*rows, ("elsewhere", 77)], len(rows) + 1)
    found = joined(strips, [zone for zone, _ in rows], table)
    assert found.sum() == pytest.approx(sum(n for _, n in rows), rel=1e-5)


def test_the_parts_of_a_zone_share_its_count_even_outside_the_area():
    found = joined([*HALVES, box(2000, 0, 3500, 1000)], ["a", "b", "a"], [("b", 7), ("a", 400)])
    assert (found[:, :10].sum(), found[:, 10:].sum()) == pytest.approx((100, 7))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([("a", 1)], 'row 2: zone "b" is not in'),
        ([("a", 1), ("b", 1), ("b", 2)], 'row 3: zone "b" is there twice'),
        ([("a", 1), ("b", None)], "row 2: .* is not a count"),
        ([("a", 1), ("b", -5)], 'n "-5" is outside 0'),
        ([("a", 0), ("b", 0)], "no demand inside the area"),
    ],
)
def test_a_join_that_would_lose_or_double_people_is_refused(rows, message):
    with pytest.raises(InputError, match=message):
        joined(HALVES, ["a", "b"], rows)


def test_zones_far_from_the_area_are_refused():
    with pytest.raises(InputError, match="no demand inside the area"):
        joined([box(5000, 0, 6000, 1000)], ["a"], [("a", 5)])


def test_polygons_need_a_column():
    with pytest.raises(InputError, match=r"set demand\.column"):
        users(file=layer(HALVES))


@settings(max_examples=12)
@given(st.lists(st.tuples(st.integers(-300, 1300), st.integers(-300, 1300)), max_size=20))
def test_each_point_in_the_area_counts_for_one(offsets):
    offsets = np.array([(500, 500), *offsets])
    found = users(file=layer(shapely.points(offsets + np.array([X, Y]))))
    assert found.sum() == pytest.approx(((offsets >= 0) & (offsets <= 1000)).all(axis=1).sum())


@settings(max_examples=12)
@given(st.integers(7, 190), st.integers(0, 200), st.integers(1, 4), st.integers(1, 4))
def test_a_raster_within_the_area_keeps_its_total(tmp_path_factory, size_m, inset_m, rows, cols):
    counts = np.arange(1.0, rows * cols + 1).reshape(rows, cols)
    path = geotiff(tmp_path_factory.getbasetemp(), counts, X + inset_m, Y + 1000 - inset_m, size_m)
    assert users(file=path).sum() == pytest.approx(counts.sum(), rel=1e-5)


@pytest.mark.parametrize("size_m", [10, 30, 300, 1500, 3000])
def test_a_raster_beyond_the_area_brings_only_the_share_inside(tmp_path, size_m):
    one_per_pixel = np.full((3000 // size_m,) * 2, (size_m / 50) ** 2)
    path = geotiff(tmp_path, one_per_pixel, X - 1013, Y + 1987, size_m)
    assert users(file=path) == pytest.approx(np.ones((20, 20)), rel=1e-4)


def test_a_raster_in_degrees_keeps_its_total_and_skips_nodata(tmp_path):
    counts = np.array([[10, 20, -99], [np.nan, 30, 40]])
    path = geotiff(tmp_path, counts, -0.124, 51.510, 0.002, "EPSG:4326", nodata=-99)
    assert users(file=path).sum() == pytest.approx(100, rel=1e-3)


@pytest.mark.parametrize(
    ("count", "west", "crs", "message"),
    [
        (-99.0, X, "EPSG:27700", "negative counts, such as -99"),
        (1.0, X, None, r"Set demand\.crs"),
        (1.0, X + 9000, "EPSG:27700", "no demand inside the area"),
    ],
)
def test_a_doubtful_raster_is_refused(tmp_path, count, west, crs, message):
    with pytest.raises(InputError, match=message):
        users(file=geotiff(tmp_path, np.full((2, 2), count), west, Y + 1000, 500, crs))
