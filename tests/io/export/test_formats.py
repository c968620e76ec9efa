import io
import json
import zipfile
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageColor
from pyproj import CRS, Transformer
from rasterio.transform import from_origin

from geoplan.io.export import vector
from geoplan.io.export.kmz import write_kmz
from geoplan.io.export.shapefile import SHORT_NAMES, short_names, write_shapefiles
from geoplan.io.export.vector import write_geojson, write_geopackage, write_geoparquet
from geoplan.io.rasters.raster import Raster
from geoplan.model.scales import SINR

NAMES = st.text("aA_2 é名", max_size=13) | st.sampled_from([*SHORT_NAMES, *SHORT_NAMES.values()])


def points(**columns):
    return gpd.GeoDataFrame(columns, geometry=[shapely.Point(530e3, 180e3)] * 2, crs=27700)


@given(st.lists(NAMES, unique=True, max_size=30))
def test_short_names_fit_and_never_clash(columns):
    names = short_names(columns)
    assert len({name.lower() for name in names.values()}) == len(columns)
    for column, name in names.items():
        assert name.isascii()
        assert name.isidentifier()
        assert len(name) <= 10
        assert (name in SHORT_NAMES.values()) == (column in SHORT_NAMES)


def test_the_short_names_are_documented():
    manual = (Path(__file__).parents[3] / "layers/README.md").read_text(encoding="utf-8")
    assert [n for n, short in SHORT_NAMES.items() if f"`{n}` | `{short}`" not in manual] == []


@pytest.mark.filterwarnings("error")
def test_a_shapefile_keeps_awkward_columns_and_has_a_key(tmp_path):
    own = {"Lamp height 1": [1e12, 2], "Lamp height 2": ["é" * 200, None], "mixed": [1, "a"]}
    write_shapefiles({"a": points(**own, when=pd.to_datetime(["2020-01-02"] * 2))}, tmp_path / "s")
    key = pd.read_csv(tmp_path / "s/columns.csv").set_index("short_name")
    back = gpd.read_file(tmp_path / "s/a.shp").rename(columns=key["name"])
    assert back.iloc[0].tolist()[:4] == [1e12, "é" * 127, "1", "2020-01-02"]
    assert list(back.columns[:3]) == list(own)
    assert key["texts_cut"].tolist() == [0, 1, 0, 0]


def test_geoparquet_takes_a_mixed_column(tmp_path):
    write_geoparquet(points(mixed=[1, "a"]), tmp_path / "a.parquet")
    assert gpd.read_parquet(tmp_path / "a.parquet")["mixed"].tolist() == ["1", "a"]


def test_text_stays_text_in_kml(tmp_path):
    name = "]]></name><b>$[x]&amp;"
    write_kmz({"cells": points(cell_id=[name, "\x01"], **{"<i>": 1})}, None, tmp_path / "a.kmz")
    with zipfile.ZipFile(tmp_path / "a.kmz") as archive:
        mark = ElementTree.fromstring(archive.read("doc.kml")).find(".//{*}Placemark")
    assert mark.findtext(".//{*}value") == name
    assert "<" not in mark.findtext("{*}name")
    balloon, shown = HTMLParser(), []
    balloon.handle_data = shown.append
    balloon.feed(mark.findtext("{*}description"))
    assert shown == ["cell_id", name, "<i>", "1"]
    assert "$[" not in mark.findtext("{*}description")


@pytest.mark.parametrize("corner", [(610_000, 320_000), (250_000, 675_000)])
def test_the_ground_overlay_is_within_a_pixel_in_norwich_and_glasgow(corner, tmp_path):
    values, transform = np.full((400, 400), -9, np.float32), from_origin(*corner, 50, 50)
    values[10, 380] = 30
    write_kmz({}, Raster(values, transform, CRS(27700), np.nan, "dB", ""), tmp_path / "a.kmz")
    with zipfile.ZipFile(tmp_path / "a.kmz") as archive:
        box = ElementTree.fromstring(archive.read("doc.kml")).find(".//{*}LatLonBox")
        image = np.array(Image.open(io.BytesIO(archive.read("sinr_db.png"))))
    north, south, east, west = (float(side.text) for side in box)
    marked = np.argwhere((image == ImageColor.getcolor(SINR.colours[-1], "RGBA")).all(axis=2))
    down, across = (marked.mean(axis=0) + 0.5) / image.shape[:2]
    place = west + across * (east - west), north - down * (north - south)
    found = Transformer.from_crs(4326, 27700, always_xy=True).transform(*place)
    assert np.hypot(*np.subtract(found, np.add(corner, [380.5 * 50, -10.5 * 50]))) < 25
    assert image[0, 0, 3] == 0


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (["é", 2], '["é", 2]'),
        (np.array([1, 2]), "[1, 2]"),
        ({"a": b"x"}, '{"a": "x"}'),
        (b"lamp", "lamp"),
        (b"\x00\xff", "00ff"),
        (2**63, "9223372036854775808"),
        (-(2**70), "-1180591620717411303424"),
    ],
)
def test_a_value_that_no_format_holds_is_text_in_each(value, text, tmp_path):
    layer = points(odd=[value, value])
    write_kmz({"a": layer}, None, tmp_path / "a.kmz")
    write_shapefiles({"a": layer}, tmp_path / "s")
    write_geopackage({"a": layer}, tmp_path / "a.gpkg")
    write_geoparquet(layer, tmp_path / "a.parquet")
    write_geojson(layer, tmp_path / "a.geojson")
    with zipfile.ZipFile(tmp_path / "a.kmz") as archive:
        found = [ElementTree.fromstring(archive.read("doc.kml")).findtext(".//{*}value")]
    found += [gpd.read_file(tmp_path / name)["odd"][0] for name in ("s/a.shp", "a.gpkg")]
    found.append(gpd.read_parquet(tmp_path / "a.parquet")["odd"][0])
    first = json.loads((tmp_path / "a.geojson").read_bytes())["features"][0]
    assert [*found, first["properties"]["odd"]] == [text] * 5


@pytest.mark.parametrize("n_rows", [0, 1, 2])
def test_geojson_written_in_pieces_is_one_collection(n_rows, tmp_path, monkeypatch):
    monkeypatch.setattr(vector, "_FEATURES_AT_ONCE", 1)
    names = ['"features": [', "]"]
    write_geojson(points(name=names).iloc[:n_rows], tmp_path / "a.geojson")
    found = json.loads((tmp_path / "a.geojson").read_bytes())
    assert found["name"] == "a"
    assert [feature["properties"]["name"] for feature in found["features"]] == names[:n_rows]
