import geopandas as gpd
import pytest
import shapely
from pyproj import CRS

from geoplan import InputError
from geoplan.io.positions import read_layer
from geoplan.io.settings import Source

# Ordnance Survey's worked example, in WGS84 and on the grid.
LON, LAT, X, Y = 1.716073972, 52.658007833, 651409.804, 313177.450


@pytest.fixture
def read(inputs):
    return lambda file, **source: (
        read_layer(Source(file=file, **source), "lamps", inputs, CRS(27700)).frame
    )


@pytest.mark.parametrize(
    ("text", "crs"),
    [
        (f"Latitude,Longitude\n{LAT},{LON}", None),
        (f"lon,lat\n{LON},{LAT}", "EPSG:27700"),
        ("lon,lat\n1.717921583,52.657570306", "EPSG:4277"),
        (f"x,y\n{LON},{LAT}", "EPSG:4326"),
        (f"Easting,Northing\n{X},{Y}", None),
        (f"lon,lat,x,y\n{LON},{LAT},413000,5835000", None),
    ],
)
def test_every_form_of_a_position_lands_in_the_same_place(read, write, text, crs):
    # 5 m allows for a datum shift without OSTN15; the wrong datum is over 100 m off.
    assert read(write(text), crs=crs).distance(shapely.Point(X, Y)).item() < 5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2", r"no positions among its columns \(a, b\)"),
        ("lon,lat\n1,52\n1,", "row 3: it has no position"),
        (f"lon,lat\n{X},{Y}", "look like grid coordinates: set lamps.crs"),
        ("lon,lat\n35,139", "not swapped"),
        (f"x,y\n{LON},{LAT}", "does not say which CRS"),
    ],
)
def test_a_doubtful_position_is_refused(read, write, text, message):
    with pytest.raises(InputError, match=message):
        read(write(text))


def test_a_self_crossing_polygon_is_mended(read):
    bow_tie = shapely.Polygon([(0, 0), (10, 10), (10, 0), (0, 10)])
    assert read(gpd.GeoDataFrame(geometry=[bow_tie], crs=27700)).area.item() == 50


def test_a_file_of_several_layers_needs_one_named(read, tmp_path):
    path = tmp_path / "town.gpkg"
    for n, name in enumerate(["lamps", "poles"]):
        gpd.GeoSeries([shapely.Point(X + n, Y)], crs=27700).to_file(path, layer=name)
    assert read(path, layer="poles").geometry.x.item() == X + 1
    with pytest.raises(InputError, match="one of its layers: lamps, poles"):
        read(path)
    with pytest.raises(InputError, match='Did you mean "poles"'):
        read(path, layer="pole")


@pytest.mark.parametrize("name", ["a.geojson", "a.gpkg", "a.shp", "a.zip"])
def test_a_damaged_gis_file_is_refused(read, write, name):
    with pytest.raises(InputError, match="cannot be read as a table or a GIS layer"):
        read(write('{"type": "FeatureCollection", "features": [{', name))
