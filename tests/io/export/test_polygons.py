import numpy as np
import pandas as pd
import shapely
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from pyproj import CRS
from rasterio.transform import from_origin

from geoplan.io.export import polygons
from geoplan.io.rasters.raster import Raster

CELLS = pd.DataFrame({"cell_id": list("abcd")})


def raster(values):
    return Raster(values, from_origin(1000, 2000, 10, 10), CRS(27700), -1, "", "")


@given(arrays(np.int32, (6, 7), elements=st.integers(-1, 3), fill=st.nothing()))
def test_each_pixel_lies_in_its_servers_polygon_alone(values):
    areas = polygons.serving_polygons(raster(values), CELLS)
    rows, cols = np.indices(values.shape)
    assert areas["cell_id"].tolist() == ["abcd"[n] for n in np.unique(values[values >= 0])]
    assert areas.is_valid.all()
    for area in areas.itertuples():
        inside = shapely.contains_xy(area.geometry, 1005 + 10 * cols, 1995 - 10 * rows)
        assert (inside == (values == area.cell_index)).all()
        assert round(area.area_km2 * 1e4, 6) == inside.sum()


def test_a_value_on_an_edge_is_in_the_class_above():
    found = polygons.coverage_polygons(raster(np.array([[-9, 0, 2.9, np.nan, 20]], np.float32)))
    assert found["sinr_db"].tolist() == ["< \N{MINUS SIGN}3", "0 to 3", "≥ 20"]
    assert found.area.tolist() == [100, 200, 100]
    np.testing.assert_equal(found["from_db"].to_numpy(), [np.nan, 0, 20])
    np.testing.assert_equal(found["below_db"].to_numpy(), [-3, 3, np.nan])


def test_no_signal_gives_no_polygon():
    assert polygons.coverage_polygons(raster(np.full((2, 2), np.nan))).empty


def test_speckle_is_traced_on_coarser_pixels_and_says_so(monkeypatch):
    monkeypatch.setattr(polygons, "_MOST_EDGES", 1000)
    values = np.random.default_rng(0).integers(0, 4, (40, 40), np.int32)
    areas = polygons.serving_polygons(raster(values), CELLS)
    assert set(areas["pixel_m"]) == {20}
    assert areas.union_all().equals(shapely.box(1000, 1600, 1400, 2000))
