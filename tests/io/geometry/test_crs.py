import geopandas as gpd
import pytest

from geoplan import InputError
from geoplan.io.geometry.crs import working_crs


def at(lon, lat):
    return gpd.GeoSeries.from_xy([lon], [lat], crs=4326)


@pytest.mark.parametrize(
    ("lon", "lat", "epsg"),
    [
        pytest.param(-0.13, 51.51, 27700, id="London"),
        pytest.param(1.31, 51.13, 27700, id="Dover"),
        pytest.param(-1.15, 60.15, 27700, id="Lerwick"),
        pytest.param(-6.31, 49.92, 27700, id="Scilly"),
        pytest.param(1.85, 50.95, 32631, id="Calais"),
        pytest.param(-5.93, 54.60, 32630, id="Belfast"),
        pytest.param(-34.88, -8.05, 32725, id="Recife"),
    ],
)
def test_the_default_is_the_national_grid_or_the_utm_zone(lon, lat, epsg):
    assert working_crs(None, at(lon, lat)).to_epsg() == epsg


@pytest.mark.parametrize(
    ("crs", "cause"),
    [("EPSG:4326", "not in metres"), ("EPSG:2263", "not in metres"), ("EPSG:3857", "by 61%")],
)
def test_a_crs_whose_units_are_not_true_metres_is_refused(crs, cause):
    with pytest.raises(InputError, match=f'{cause}.*Set crs = "EPSG:27700"'):
        working_crs(crs, at(-0.13, 51.51))
