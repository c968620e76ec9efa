import geopandas as gpd
import pytest
import shapely
from pyproj import CRS

from geoplan import InputError
from geoplan.io.geometry.positions import read_layer
from geoplan.io.project.sources import Source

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
        ("lat;lon\n52°39'28.83\"N;1°42'57.87\"E", None),
        ("latitude_dms,longitude_dms\n52N392883,01E425787", None),
        (f'id,Coordinates\n1,"{LAT}, {LON}"', None),
        (f'id,lon_lat\n1,"{LON}, {LAT}"', None),
        (f"id,WKT\n1,POINT ({LON} {LAT})", None),
        (f"id,geometry\n1,POINT Z ({X} {Y} 3)", "EPSG:27700"),
        ("location,NGR\n12 High Street,TG 51409 13177", None),
        ("lon,lat,ngr\n,,TG5140913177", None),
        (f"lon,lat,x,y\n{LON},{LAT},0,0", "EPSG:27700"),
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
        ("lon,lat\n1,52\n0,0", "row 3: its position is 0, 0"),
        (f"x,y\n{X},{Y}\n{X},{Y}\n0,0", "row 4: its position is 0, 0"),
        ("lon,lat\n52 39 N,1 42 E", "is a latitude. Check that the columns are not swapped"),
        ("lon,lat\n1,52\n1,52 61 N", 'row 3: lat "52 61 N" is not a number'),
        ("id,ngr\n1,TG51401317\n2,TG51401", "row 3: .* not a British or Irish grid reference"),
        (f"lon,lat,ngr\n{LON},{LAT},TG5140914177", "disagree: lon/lat and ngr are 1.0 km apart"),
        (f"lon,lat,ngr\n{LAT},{LON},TG5140913177", "One has its axes swapped"),
        ("lon,lat,x,y" + f"\n{LON},{LAT},{X},{Y}" * 2 + f"\n1,52,{X},{Y}", "row 4: its two"),
        ("id,wkt\n1,POINT (1 52)\n2,POINT (1)", "row 3: wkt is not well-known text"),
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
    with pytest.raises(
        InputError, match=f"{name}[:,] .*(cannot be read|cannot be unpacked|missing)"
    ):
        read(write('{"type": "FeatureCollection", "features": [{', name))


def test_an_irish_reference_lands_on_the_spire_of_dublin(read, write):
    spire = gpd.GeoSeries([shapely.Point(-6.26025, 53.34980)], crs=4326).to_crs(27700).item()
    assert read(write("id,ngr\n1,O 15904 34671")).distance(spire).item() < 15
    assert read(write("id,ngr\n1,O 15904 34671\n2,TQ300800")).distance(spire).iloc[0] < 15


def test_coordinates_in_feet_become_metres(inputs, write):
    source = Source(file=write("x,y\n988000,212000\n989000,212000"), crs="EPSG:2263")
    first, second = read_layer(source, "lamps", inputs, CRS(32618)).frame.geometry
    assert first.distance(second) == pytest.approx(304.8, abs=0.2)


@pytest.mark.parametrize("prj", [None, CRS(27700).to_wkt("WKT1_ESRI").replace("012717", "01272")])
def test_a_shapefile_with_no_crs_or_an_esri_one_is_placed(read, tmp_path, prj):
    gpd.GeoSeries([shapely.Point(X, Y)], crs=27700).to_file(tmp_path / "a.shp")
    (tmp_path / "a.prj").unlink()
    if prj:
        (tmp_path / "a.prj").write_text(prj)
    assert read(tmp_path / "a.shp").distance(shapely.Point(X, Y)).item() < 0.01
