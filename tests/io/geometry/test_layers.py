"""Properties, heights and positions of GIS layers that are easily misread."""

import json

import geopandas as gpd
import pandas as pd
import pytest
import shapely
from pyproj import CRS

from geoplan import InputError
from geoplan.io.geometry.antimeridian import cut_at_180
from geoplan.io.geometry.buildings import read_buildings
from geoplan.io.geometry.positions import read_layer, refuse_non_points
from geoplan.io.project.file import load_project
from geoplan.io.project.sources import BuildingSettings, Source
from geoplan.io.rasters.raster import raster_of
from geoplan.io.tables.sources import read_table
from geoplan.model.scales import SINR
from geoplan.report.overlay import overlay
from geoplan.report.webmap import RasterLayer, render_map
from geoplan.scene.places import find_places
from geoplan.scene.scene import Scene


@pytest.fixture
def table_of(inputs, write):
    def table_of(*members):
        point = {"type": "Feature", "geometry": {"type": "Point", "coordinates": [1, 52]}}
        text = json.dumps({"type": "FeatureCollection", "features": [point | m for m in members]})
        return read_table(Source(file=write(text, "a.geojson")), "sites", inputs)

    return table_of


def test_a_property_is_one_column_in_any_case(table_of):
    table = table_of({"properties": {"Name": "a", "H": 1}}, {"properties": {"name": 7, "h": 2.5}})
    assert table.text("name").tolist() == ["a", "7"]
    assert table.numbers("h").tolist() == [1, 2.5]
    frame = table_of({"properties": {"N": None}}, {"properties": {"n": 3}}).frame
    assert frame.iloc[1, 0] == 3


def test_a_feature_s_id_names_it_if_nothing_else_does(table_of):
    table = table_of({"id": 41, "properties": {"m": 9}}, {"id": 7, "properties": None})
    assert table.text("id").tolist() == ["41", "7"]
    assert table_of({"id": 41, "properties": {"site_name": "a"}}).find("id") is None


def test_whole_numbers_and_truths_keep_their_type_beside_nulls(table_of, inputs):
    given = {"n": 2**53 + 1, "lit": True, "m": 2.0}
    frame = table_of({"properties": given}, {"properties": dict.fromkeys(given)}).frame
    frame.to_file(inputs.folder / "a.gpkg", index=False)
    for read in (frame, read_table(Source(file="a.gpkg"), "sites", inputs).frame):
        assert [str(read[name][1]) for name in given] == ["9007199254740993", "True", "2.0"]


def test_several_points_for_one_site_come_with_a_remedy(table_of):
    table = table_of({"geometry": {"type": "MultiPoint", "coordinates": [[1, 52], [2, 52]]}})
    with pytest.raises(InputError, match=r"feature 1: a site must be a single point\. Give each"):
        refuse_non_points(table, "a site")


def test_a_worldwide_export_keeps_its_cells_on_both_sides_of_the_antimeridian(write):
    header = "radio,mcc,net,area,cell,unit,lon,lat,range,samples,changeable,created,updated\n"
    rows = (
        f"LTE,542,1,1,{256 * n},0,{lon},65.005,900,9,1,1,1\n"
        for n, lon in enumerate([179.9999, -179.9999], 1)
    )
    area = {"bounds": [179.9, 64.9, -179.9, 65.1], "crs": "EPSG:4326"}
    project = load_project(None, {"sites": write(header + "".join(rows)), "area": area})
    assert len(Scene.read(project).cells) == 2


def test_one_position_for_all_is_warned_of(inputs):
    for n_warnings, x in enumerate(([1, 2, 1], [1, 1, 1])):
        frame = pd.DataFrame({"lon": x, "lat": 52})
        read_layer(Source(file=frame), "candidates.feasible[1]", inputs, CRS(27700))
        assert sum("same position" in w for w in inputs.notes.warnings) == n_warnings


@pytest.mark.parametrize(
    ("crs", "column", "value", "height_m", "n_warnings"),
    [
        ("EPSG:32618", "Height (ft)", 100, 30.48, 0),
        ("EPSG:2263+6360", "height", 100, 30.48006, 0),
        ("EPSG:2263+6360", "height", "12 m", 12, 0),
        ("EPSG:2263", "height_m", 100, 100, 0),
        ("EPSG:2263", "height", 100, 100, 1),
    ],
)
def test_buildings_in_feet(inputs, crs, column, value, height_m, n_warnings):
    plot = shapely.box(585_000, 4_510_000, 585_030, 4_510_030)
    frame = gpd.GeoDataFrame({column: [value]}, geometry=[plot], crs=32618).to_crs(crs)
    found = read_buildings(BuildingSettings(file=frame), inputs, CRS(32618), plot, 0)
    assert found.height_m == pytest.approx([height_m])
    assert len(inputs.notes.warnings) == n_warnings


HALVES = [shapely.box(179.99, 65, 180, 65.01), shapely.box(-180, 65, -179.99, 65.01)]


@pytest.mark.parametrize(
    "area",
    [
        gpd.GeoDataFrame(geometry=HALVES, crs=4326),
        gpd.GeoDataFrame(geometry=[shapely.MultiPolygon(HALVES)], crs=4326),
        gpd.GeoDataFrame(geometry=[shapely.box(179.99, 65, -179.99, 65.01)], crs=4326),
        {"bounds": [179.99, 65, -179.99, 65.01], "crs": "EPSG:4326"},
    ],
)
def test_an_area_across_the_antimeridian_is_one_town(area):
    sites = pd.DataFrame({"lon": [179.995, -179.995], "lat": 65.005})
    blocks = gpd.GeoSeries.from_xy(sites.lon, sites.lat, crs=4326).to_crs(32660).buffer(9)
    tables = {"sites": sites, "area": area, "candidates": {"mount": ["rooftops"]}}
    tables["buildings"] = gpd.GeoDataFrame(geometry=blocks.to_crs(4326))
    scene = Scene.read(load_project(None, tables))
    # At 65 degrees north, a degree is 47.18 km by 111.49 km.
    assert scene.area.area == pytest.approx(943.6 * 1114.9, rel=0.002)
    assert (scene.area.geom_type, len(scene.cells)) == ("Polygon", 2)
    assert set(find_places(scene).candidates.to_crs(4326).geometry.x.round()) == {-180, 180}
    assert cut_at_180(scene.outline.geometry)[0].area == pytest.approx(0.02 * 0.01, rel=0.002)

    raster = raster_of(scene.demand.users, scene.pixels, scene.crs, "", "")
    image = overlay(raster, SINR)
    assert (image.south_west[1], image.north_east[1]) == pytest.approx((179.99, 180.01), abs=0.004)
    drawn = render_map(scene.outline, [RasterLayer("", raster, SINR)], [])["features"][0]
    outline = shapely.geometry.shape(drawn["shapes"][0])
    assert outline.bounds == pytest.approx((179.99, 65, 180.01, 65.01), abs=1e-4)
